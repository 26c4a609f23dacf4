"""These functions make up zones that cross a line, which runs north from made_up.START."""

import shapely

from tests.made_up import GEOD, START, geojson

SHORE = (135.77, 33.46)
"""A line north from here starts beside the sea, at the tip of the Kii peninsula."""


def band(start_m, end_m, start=START):
    """Return a box that holds the line between these two distances along it."""
    south, north = (GEOD.fwd(*start, 0, metres)[1] for metres in (start_m, end_m))
    return shapely.box(start[0] - 0.002, south, start[0] + 0.002, north)


def tsunami_file(folder, *bands, start=START):
    """Write bands, each of which is its start, its end and its depth, in the layout of A40."""
    features = [(band(low, high, start), {"A40_003": depth}) for low, high, depth in bands]
    return geojson(folder / "tsunami.geojson", *features)


def landslide_file(folder, *bands):
    """Write bands, each of which is its start, its end, its kind and its level, as A33 does."""
    features = [
        (band(low, high), {"A33_001": kind, "A33_002": level}) for low, high, kind, level in bands
    ]
    return geojson(folder / "landslide.geojson", *features)
