"""This module finds where a route comes back beside itself, or turns about."""

from dataclasses import dataclass

import numpy as np
import scipy

from geo_risk.common.arrays import Floats
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.route import Route

_SAMPLE_M = 20.0
_WIDEST_M = 200.0
_SHORTEST_M = 1000.0
_ONE_TRACK_M = 15.0


@dataclass(frozen=True)
class Retraced:
    """Retraced describes the part of a route where it runs back beside itself."""

    share: float = 0.0
    width_m: float = 0.0
    """Along nine tenths of that part, the two ways lie at most this far apart."""
    on_one_track_m: float = 0.0
    """For this length, the two ways are so close that they must be the same track."""


def retraced(route: Route) -> Retraced:
    """Return how much of a route comes back beside itself, and how closely."""
    if route.length_m < _SHORTEST_M:
        return Retraced()
    xyz = _xyz_at(route, np.arange(0, route.length_m, _SAMPLE_M))
    heading = np.gradient(xyz, axis=0) / _SAMPLE_M
    # To come back, a route must turn about somewhere. Most routes never do.
    if not _turns_about(heading):
        return Retraced()

    first, second = scipy.spatial.KDTree(xyz).query_pairs(_WIDEST_M, output_type="ndarray").T
    offset = xyz[second] - xyz[first]
    ahead_m = np.abs((offset * heading[first]).sum(axis=1))
    is_opposite = (heading[first] * heading[second]).sum(axis=1) < -0.9
    is_way_back = is_opposite & (ahead_m <= _SAMPLE_M * 0.6)
    aside_m = np.sqrt(((offset**2).sum(axis=1) - ahead_m**2).clip(0))[is_way_back]
    width_m = np.full(len(xyz), np.inf)
    np.minimum.at(width_m, first[is_way_back], aside_m)
    np.minimum.at(width_m, second[is_way_back], aside_m)

    is_retraced = np.isfinite(width_m)
    if not is_retraced.any():
        return Retraced()
    return Retraced(
        share=float(is_retraced.mean()),
        width_m=float(np.quantile(width_m[is_retraced], 0.9)),
        on_one_track_m=float((width_m <= _ONE_TRACK_M).sum() * _SAMPLE_M / 2),
    )


def sharp_joint(route: Route, fragment_ends: Floats) -> Floats | None:
    """Return the first of these ends of fragments at which the route turns back, if any."""
    tree = scipy.spatial.KDTree(metres_of(fragment_ends))
    to_end_m, _ = tree.query(metres_of(route.lon_lat), distance_upper_bound=1)
    reach_m = min(100, route.length_m / 10)
    half_length_m = route.length_m / 2
    has_room = np.abs(route.chainage_m - half_length_m) < half_length_m - reach_m
    joints = np.flatnonzero((to_end_m < 1) & has_room)

    joints_m = route.chainage_m[joints]
    before = _xyz_at(route, joints_m - reach_m)
    here = _xyz_at(route, joints_m)
    after = _xyz_at(route, joints_m + reach_m)
    is_sharp = ((here - before) * (after - here)).sum(axis=1) < -0.3 * reach_m**2
    if not is_sharp.any():
        return None
    return np.asarray(route.lon_lat[joints[is_sharp.argmax()]])


def _turns_about(heading: Floats) -> bool:
    for lag in (4, 20, 40):
        cosines = np.einsum("ij,ij->i", heading[:-lag], heading[lag:])
        if (cosines < -0.8).any():
            return True
    return False


def _xyz_at(route: Route, distances_m: Floats) -> Floats:
    axes = metres_of(route.lon_lat).T
    return np.column_stack([np.interp(distances_m, route.chainage_m, axis) for axis in axes])
