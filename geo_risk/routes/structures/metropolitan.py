"""Japan's large metropolitan areas, as circles. The centres and radii are assumed."""

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import cartesian_km

AREAS = {
    "Tokyo": (139.767, 35.681, 50.0),
    "Osaka": (135.498, 34.702, 45.0),
    "Nagoya": (136.882, 35.171, 30.0),
    "Fukuoka": (130.421, 33.590, 20.0),
    "Sapporo": (141.351, 43.069, 15.0),
    "Hiroshima": (132.475, 34.398, 15.0),
    "Kitakyushu": (130.883, 33.887, 15.0),
    "Sendai": (140.882, 38.260, 12.0),
}
"""Longitude and latitude of the main station, and the radius in km."""
_LON, _LAT, _RADIUS_KM = np.array([*AREAS.values()]).T
_CENTRES = cartesian_km(_LON, _LAT)


def class_by_place(lon: Floats, lat: Floats, length_m: Floats) -> str:
    """For a line of segments with these middles and lengths: urban if most of it lies in the areas."""
    inside = (np.linalg.norm(cartesian_km(lon, lat)[:, None] - _CENTRES, axis=2) <= _RADIUS_KM).any(
        axis=1
    )
    return "urban" if length_m[inside].sum() > length_m.sum() / 2 else "regional"
