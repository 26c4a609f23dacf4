"""These are lines with the same ends, on even ground, for which a verdict can be foreseen."""

import geopandas as gpd
from shapely import box

import geo_risk
from tests.made_up import ZONE
from tests.routes.track_map.drawn_map import line


def bent(aside_m):
    """Return a line from one end of LINE to the other, with its middle so far to the east."""
    return line((0, 0), (aside_m, 3000), (0, 6000))


BENT = bent(1100)
"""This is 6.5% longer than LINE."""
SWERVING = line((0, 0), (0, 2000), (150, 2200), (150, 3800), (0, 4000), (0, 6000))
"""This leaves LINE between km 2 and km 4."""


def even_world(lines):
    first = next(iter(lines.values())) if isinstance(lines, dict) else lines.geometry[0]
    zone = gpd.GeoDataFrame([ZONE], geometry=[box(*first.buffer(0.6).bounds)], crs=4326)
    return {"sources": zone, "vs30": 300, "samples": 4}


def compare(lines, **options):
    return geo_risk.compare(lines, **even_world(lines), **options)


def with_columns(lines, **columns):
    return gpd.GeoDataFrame({"name": list(lines), **columns}, geometry=[*lines.values()], crs=4326)
