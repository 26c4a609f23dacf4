"""The chainage of a route, from the M values of the lines that it is made of."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m
from geo_risk.files.gis.vectors import MEASURES_FIELD
from geo_risk.routes.network.alongside import Edges
from geo_risk.routes.route import Route, Stationing

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_MOST_STRETCH = 0.15
_ON_THE_LINE_M = 1.0


def measured_lines(features: gpd.GeoDataFrame) -> list[Floats]:
    """Longitude, latitude and M, for each part that has M on two vertices or more. It is interpolated between them."""
    lines = []
    for shape, measures in zip(features.geometry, features[MEASURES_FIELD], strict=True):
        if isinstance(measures, np.ndarray):
            lon_lat, part = shapely.get_coordinates(shapely.get_parts(shape), return_index=True)
            for line in np.split(
                np.column_stack([lon_lat, measures]), np.flatnonzero(np.diff(part)) + 1
            ):
                if len(known := np.flatnonzero(~np.isnan(line[:, 2]))) > 1:
                    along_m = chainage_m(line[:, :2])
                    line[:, 2] = np.interp(along_m, along_m[known], line[known, 2])
                    lines.append(line[known[0] : known[-1] + 1])
    return lines


def stationing_of(route: Route, lines: Sequence[Floats]) -> tuple[Stationing, str] | None:
    """With the unit, which no format states: the one in which M keeps pace with the length. None if there is none."""
    edges = Edges([line[:, :2] for line in lines])
    first, last = (
        np.concatenate([line[part, 2] for line in lines]) for part in (slice(-1), slice(1, None))
    )
    points = edges.in_plane(route.lon_lat)
    under = edges.nearest((points[:-1] + points[1:]) / 2, _ON_THE_LINE_M)
    steps = np.flatnonzero(
        (under >= 0) & (np.diff(route.chainage_m) > 0.01) & (first[under] != last[under])
    )
    if not len(steps):
        return None
    under, step_m = under[steps], np.diff(route.chainage_m)[steps]
    start, end = (
        first[under] + edges.fractions(points[at], under) * (last - first)[under]
        for at in (steps, steps + 1)
    )
    rates = (end - start) / step_m
    order = np.argsort(np.abs(rates))
    usual = abs(rates[order[np.searchsorted(np.cumsum(step_m[order]), step_m.sum() / 2)]])
    unit = next(
        (unit for unit, metres in _METRES.items() if abs(usual * metres - 1) <= _MOST_STRETCH), None
    )
    # A time or a count may keep pace on the whole, but does not run one way at one rate.
    is_steady = np.abs(np.abs(rates) / max(usual, 1e-12) - 1) < 0.5
    if unit is None or step_m[is_steady].sum() < 0.8 * step_m.sum():
        return None
    distances_m, stations_m = route.chainage_m[steps][is_steady], start[is_steady] * _METRES[unit]
    rates = rates[is_steady] * _METRES[unit]
    stations_m[0] -= distances_m[0] * rates[0]
    distances_m[0] = 0
    marks = tuple(zip(distances_m.tolist(), stations_m.tolist(), strict=True))
    return Stationing(marks, tuple(rates.tolist())), unit
