"""Where a route comes back beside itself, or turns about."""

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
    """Of a route, the part that has the route itself beside it, running the other way."""

    share: float = 0.0
    width_m: float = 0.0
    on_one_track_m: float = 0.0


def retraced(route: Route) -> Retraced:
    if route.length_m < _SHORTEST_M:
        return Retraced()
    xyz = _at(route, np.arange(0, route.length_m, _SAMPLE_M))
    heading = np.gradient(xyz, axis=0) / _SAMPLE_M
    # To come back, it must turn about somewhere. Most routes never do.
    if not any(
        (np.einsum("ij,ij->i", heading[:-lag], heading[lag:]) < -0.8).any() for lag in (4, 20, 40)
    ):
        return Retraced()
    first, second = scipy.spatial.KDTree(xyz).query_pairs(_WIDEST_M, output_type="ndarray").T
    offset = xyz[second] - xyz[first]
    ahead = np.abs((offset * heading[first]).sum(axis=1))
    facing = ((heading[first] * heading[second]).sum(axis=1) < -0.9) & (ahead <= _SAMPLE_M * 0.6)
    aside_m = np.sqrt(((offset**2).sum(axis=1) - ahead**2).clip(0))[facing]
    width_m = np.full(len(xyz), np.inf)
    np.minimum.at(width_m, np.append(first[facing], second[facing]), np.tile(aside_m, 2))
    if not (beside := np.isfinite(width_m)).any():
        return Retraced()
    on_one_track_m = float((width_m <= _ONE_TRACK_M).sum() * _SAMPLE_M / 2)
    return Retraced(float(beside.mean()), float(np.quantile(width_m[beside], 0.9)), on_one_track_m)


def sharp_joint(route: Route, ends: Floats) -> Floats | None:
    """One of these ends of fragments at which the route turns back."""
    vertices = np.flatnonzero(
        scipy.spatial.KDTree(metres_of(ends)).query(
            metres_of(route.lon_lat), distance_upper_bound=1
        )[0]
        < 1
    )
    reach_m = min(100, route.length_m / 10)
    vertices = vertices[
        np.abs(route.chainage_m[vertices] - route.length_m / 2) < route.length_m / 2 - reach_m
    ]
    before, here, after = (
        _at(route, route.chainage_m[vertices] + shift) for shift in (-reach_m, 0, reach_m)
    )
    is_sharp = ((here - before) * (after - here)).sum(axis=1) < -0.3 * reach_m**2
    return np.asarray(route.lon_lat[vertices[is_sharp.argmax()]]) if is_sharp.any() else None


def _at(route: Route, distances_m: Floats) -> Floats:
    return np.column_stack(
        [np.interp(distances_m, route.chainage_m, axis) for axis in metres_of(route.lon_lat).T]
    )
