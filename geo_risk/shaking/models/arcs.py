"""These are the lines that J-SHIS's corrections for deep earthquakes are measured from.

The vertices are parameters of Japan's national hazard maps (NIED), as tabulated for OpenQuake.
"""

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import EARTH_RADIUS_KM, cartesian_km, unit

TRENCH = unit(cartesian_km(
    [143.5, 143.0, 141.9, 142.4, 143.25, 143.8, 144.2, 144.3, 144.65, 146.8, 153.0],
    [24.0, 29.0, 33.8, 35.8, 36.55, 37.7, 39.2, 40.1, 41.0, 42.0, 45.5],
))  # fmt: skip
VOLCANIC_FRONT = unit(cartesian_km(
    [122.0, 124.0, 128.3, 129.7, 130.8, 131.6, 132.0, 133.7, 134.9, 136.9],
    [24.5, 24.5, 27.9, 29.5, 31.5, 33.4, 34.9, 35.3, 35.3, 36.2],
))  # fmt: skip
PACIFIC_FRONT = unit(cartesian_km(
    [141.6, 140.2, 139.7, 138.7, 140.1, 141.0, 141.2, 145.0, 146.9, 150.0],
    [24.0, 31.0, 34.1, 36.1, 37.2, 39.3, 42.6, 43.6, 44.3, 45.9],
))  # fmt: skip
"""This volcanic front is above the Pacific plate, and `VOLCANIC_FRONT` the Philippine Sea's."""


def signed_distance_km(xyz: Floats, line: Floats) -> Floats:
    """Return the distance to a line that runs on past its ends.

    It is positive on the line's right, which is the ocean side.
    """
    site = unit(xyz)[:, None]
    start = line[:-1]
    end = line[1:]
    right = unit(np.cross(end, start))
    perpendicular = np.arcsin((site * right).sum(axis=-1))
    past_start = (site * np.cross(start, right)).sum(axis=-1) >= 0
    before_end = (site * np.cross(right, end)).sum(axis=-1) >= 0
    beside = past_start & before_end
    to_ends = np.arccos(np.maximum(site[:, 0] @ start.T, site[:, 0] @ end.T).clip(-1, 1))
    angles = np.where(beside, np.abs(perpendicular), to_ends)
    row = np.arange(len(site))
    piece = angles.argmin(axis=1)
    overrun = ((piece == 0) & ~past_start[:, 0]) | ((piece == len(start) - 1) & ~before_end[:, -1])
    across = perpendicular[row, piece]
    angle = np.where(overrun, across, np.copysign(angles[row, piece], across))
    return np.asarray(EARTH_RADIUS_KM * angle)
