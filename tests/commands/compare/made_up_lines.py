"""These are lines with the same ends, on even ground, for which a verdict can be foreseen."""

import geopandas as gpd
import numpy as np
import rasterio
from shapely import box

import geo_risk
from tests.ground.test_raster import tiff
from tests.made_up import START, ZONE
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


def plain_with_a_hill(path):
    """Write a plain 5 m above the sea, with a hill of 150 m that only `bent(2500)` crosses."""
    cell = 0.0005
    west = START[0] - 0.08
    north = START[1] + 0.08
    lon = west + cell * (np.arange(320) + 0.5)
    lat = north - cell * (np.arange(200) + 0.5)
    top_lon, top_lat = bent(2500).coords[1]
    apart = np.hypot(lon - top_lon, lat[:, None] - top_lat)
    heights_m = 5 + 150 * (1 - apart / 0.016).clip(0)
    return tiff(path, heights_m, rasterio.Affine(cell, 0, west, 0, -cell, north))
