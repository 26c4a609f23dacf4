"""Made-up vector tiles in GSI's two schemas. Shapes are in metres east and north of `START`."""

import math

import mapbox_vector_tile
import shapely
from pyproj import Transformer

from tests.made_up import START

_TO_DEGREES = Transformer.from_crs(
    f"+proj=tmerc +lon_0={START[0]} +lat_0={START[1]} +ellps=GRS80", 4326, always_xy=True
)
_TO_MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True)
_HALF_M = 20037508.342789244
_SIDE_M = _HALF_M / 2**13
STATES = {
    "ground": (0, "通常部"),
    "raised": (1, "橋・高架 "),
    "tunnel": (2, "トンネル"),
    "underground": (3, "地下"),
}
SHINKANSEN = "40201888888"


def in_degrees(shape):
    return shapely.transform(shape, _TO_DEGREES.transform, interleaved=False)


def line(*points):
    return in_degrees(shapely.LineString(points))


def track(state, start_m, end_m, east_m=0, code="40202000001", tracks=2):
    """Return a piece of track that runs due north."""
    return line((east_m, start_m), (east_m, end_m)), state, code, tracks


def tiles_of(tracks, water=(), schema="experimental"):
    """Return the tiles by name. Every tile within a kilometre of the track is there."""

    def projected(shape):
        return shapely.transform(shape, _TO_MERCATOR.transform, interleaved=False)

    def fields(state, code, count):
        if schema == "experimental":
            return {"railState": STATES[state][0], "rtCode": code, "snglDbl": count}
        return {
            "vt_railstate": STATES[state][1],
            "vt_rtcode": "JR",
            "vt_sngldbl": {3: "側線", 4: "駅部分"}.get(count, "複線以上"),
        }

    rail, wet = ("railway", "waterarea") if schema == "experimental" else ("RailCL", "WA")
    layers = {
        rail: [(projected(shape), fields(*rest)) for shape, *rest in tracks],
        wet: [(projected(in_degrees(area)), {}) for area in water],
    }
    all_track = shapely.MultiLineString([shape for shape, _ in layers[rail]])
    west, south, east, north = all_track.buffer(1200).bounds
    columns = range(math.floor((west + _HALF_M) / _SIDE_M), math.ceil((east + _HALF_M) / _SIDE_M))
    rows = range(math.floor((_HALF_M - north) / _SIDE_M), math.ceil((_HALF_M - south) / _SIDE_M))
    return {f"14/{x}/{y}.pbf": _encoded(layers, x, y) for x in columns for y in rows}


def _encoded(layers, x, y):
    """Return one tile, with the shapes cut a little outside its edges."""
    left = x * _SIDE_M - _HALF_M
    top = _HALF_M - y * _SIDE_M
    box = shapely.box(left, top - _SIDE_M, left + _SIDE_M, top)
    margin = box.buffer(_SIDE_M * 80 / 4096, join_style="mitre")
    content = []
    for name, shapes in layers.items():
        features = [
            {"geometry": shape & margin, "properties": properties}
            for shape, properties in shapes
            if shape & margin
        ]
        if features:
            content.append({"name": name, "features": features})
    return mapbox_vector_tile.encode(content, default_options={"quantize_bounds": box.bounds})


def written(folder, tiles):
    for name, content in tiles.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


LINE = line((0, 0), (0, 6000))
TRACKS = [
    track("ground", 0, 500),
    track("raised", 500, 560),
    track("ground", 560, 1000),
    track("raised", 1000, 3000),
    track("ground", 3000, 4000, code="40201000002"),
    track("tunnel", 4000, 5000, code="40201000002"),
    track("underground", 5000, 6000, code="40201000002"),
]
RIVER = shapely.box(-900, 2000, 900, 2200)
KM = {"embankment": 1.94, "bridge": 0.06 + 0.24, "viaduct": 1.76, "bored_tunnel": 1, "tunnel": 1}
"""The river's bridge reaches 20 m past each bank."""
