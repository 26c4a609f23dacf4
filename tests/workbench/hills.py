"""This made-up terrain lies under the sketch: a plain, with one ridge that runs north and south."""

import numpy as np
import rasterio

PLAIN_M = 20.0
RIDGE_LON = 139.68
RIDGE_HALF_WIDTH = 0.015
PLATEAU_LAT = 35.74
"""North of this lies a plateau, which no railway could climb."""
_WEST = 139.5
_NORTH = 35.8
_PIXEL = 0.0005


def write_terrain(path):
    lon = _WEST + (np.arange(700) + 0.5) * _PIXEL
    lat = _NORTH - (np.arange(800) + 0.5) * _PIXEL
    ridge_m = 200 * np.clip(1 - np.abs(lon - RIDGE_LON) / RIDGE_HALF_WIDTH, 0, None)
    plateau_m = np.where(lat > PLATEAU_LAT, 900, 0)
    heights_m = PLAIN_M + ridge_m[None, :] + plateau_m[:, None]
    transform = rasterio.Affine(_PIXEL, 0, _WEST, 0, -_PIXEL, _NORTH)
    size = {"width": len(lon), "height": len(lat), "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:4326", transform=transform, **size) as raster:
        raster.write(heights_m.astype("float32"), 1)
    return path
