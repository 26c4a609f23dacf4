"""This module tells which places lie near the sea, by a rough coastline of Japan.

It needs no ground data, so that every command can say that it leaves out the tsunami.
"""

import json
from functools import cache

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.folders import builtin_layer
from geo_risk.common.geodesy import KM_PER_DEGREE

NEAR_SEA_KM = 2.0
"""This is assumed. A tsunami can run further inland, which only a map of its zone shows."""
_EAST_TO_NORTH = np.array([0.81, 1.0])
"""This makes a degree of longitude as long as one of latitude, to 15% anywhere in Japan."""


def is_near_sea(lon_lat: Floats) -> Bools:
    """Say which of some points lie within `NEAR_SEA_KM` of Japan's coast."""
    points = shapely.points(lon_lat * _EAST_TO_NORTH)
    near, _ = _coast().query(points, "dwithin", distance=NEAR_SEA_KM / KM_PER_DEGREE)
    return np.isin(np.arange(len(points)), near)


@cache
def _coast() -> shapely.STRtree:
    """Return an index of the coast's straight edges."""
    layer = json.loads(builtin_layer("japan-coast.geojson").read_bytes())
    edges = []
    for feature in layer["features"]:
        points = np.array(feature["geometry"]["coordinates"]) * _EAST_TO_NORTH
        edges.append(np.stack([points[:-1], points[1:]], axis=1))
    return shapely.STRtree(shapely.linestrings(np.concatenate(edges)))
