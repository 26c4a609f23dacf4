"""J-SHIS has no hazard curve for a mesh at sea. The nearest curve stands in, as for ground."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import cartesian_km
from geo_risk.ground import mesh
from geo_risk.ground.base import MAX_FILL_KM

_DECIMALS_OF_A_TIE = 3


class StandIn(NamedTuple):
    mesh: int
    distance_km: float


def nearest_meshes(at_sea: Collection[int], with_curves: Collection[int]) -> dict[int, StandIn]:
    """Return the stand-in of each 1 km mesh that has one in reach. The lower code wins a tie."""
    if not with_curves:
        return {}
    candidates = np.array(sorted(with_curves))
    candidates_xyz = _centres_xyz(candidates)
    stand_ins = {}
    for code in at_sea:
        distances_km = np.linalg.norm(candidates_xyz - _centres_xyz(np.array([code])), axis=1)
        nearest = distances_km.round(_DECIMALS_OF_A_TIE).argmin()
        if distances_km[nearest] <= MAX_FILL_KM:
            stand_ins[code] = StandIn(int(candidates[nearest]), float(distances_km[nearest]))
    return stand_ins


def _centres_xyz(codes: Ints) -> Floats:
    return cartesian_km(*mesh.centre_of_km_mesh(codes))
