"""This module finds a route's chainage from the M values of the lines that it is made of."""

from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m
from geo_risk.files.gis.vectors import MEASURES_FIELD
from geo_risk.routes.network.alongside import Edges
from geo_risk.routes.route import Route, Stationing

_METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_MOST_STRETCH = 0.15
"""M may run this much faster or slower than the length, and still be in a given unit."""
_ON_THE_LINE_M = 1.0
_LEAST_STEADY_SHARE = 0.8


class _MeasuredSteps(NamedTuple):
    """These are the steps from vertex to vertex of a route along which M changes."""

    start_m: Floats
    length_m: Floats
    measure_at_start: Floats
    measure_per_m: Floats


def measured_lines(features: gpd.GeoDataFrame) -> list[Floats]:
    """Return longitude, latitude and M for each part that has M on two vertices or more.

    M is interpolated at the vertices between them.
    """
    lines = []
    for shape, measures in zip(features.geometry, features[MEASURES_FIELD], strict=True):
        if not isinstance(measures, np.ndarray):
            continue
        parts = shapely.get_parts(shape)
        lon_lat, part_of_vertex = shapely.get_coordinates(parts, return_index=True)
        part_starts = np.flatnonzero(np.diff(part_of_vertex)) + 1
        for line in np.split(np.column_stack([lon_lat, measures]), part_starts):
            known = np.flatnonzero(~np.isnan(line[:, 2]))
            if len(known) > 1:
                along_m = chainage_m(line[:, :2])
                line[:, 2] = np.interp(along_m, along_m[known], line[known, 2])
                lines.append(line[known[0] : known[-1] + 1])
    return lines


def stationing_of(route: Route, lines: Sequence[Floats]) -> tuple[Stationing, str] | None:
    """Return the route's chainage and the unit of M, or None if M is no chainage.

    No format states the unit, so it is the one in which M keeps pace with the length.
    """
    steps = _measured_steps(route, lines)
    if steps is None:
        return None
    usual_rate = _usual_rate(steps)
    unit = _unit_of(usual_rate)
    # A time or a count may keep pace on the whole, but does not run one way at one rate.
    is_steady = np.abs(np.abs(steps.measure_per_m) / max(usual_rate, 1e-12) - 1) < 0.5
    steady_m = steps.length_m[is_steady].sum()
    if unit is None or steady_m < _LEAST_STEADY_SHARE * steps.length_m.sum():
        return None

    distances_m = steps.start_m[is_steady]
    stations_m = steps.measure_at_start[is_steady] * _METRES_PER_UNIT[unit]
    rates = steps.measure_per_m[is_steady] * _METRES_PER_UNIT[unit]
    # The first mark is carried back to the start of the route.
    stations_m[0] -= distances_m[0] * rates[0]
    distances_m[0] = 0
    marks = tuple(zip(distances_m.tolist(), stations_m.tolist(), strict=True))
    return Stationing(marks, tuple(rates.tolist())), unit


def _measured_steps(route: Route, lines: Sequence[Floats]) -> _MeasuredSteps | None:
    edges = Edges([line[:, :2] for line in lines])
    first_measure = np.concatenate([line[:-1, 2] for line in lines])
    last_measure = np.concatenate([line[1:, 2] for line in lines])
    points = edges.in_plane(route.lon_lat)
    edge = edges.nearest((points[:-1] + points[1:]) / 2, _ON_THE_LINE_M)
    step_m = np.diff(route.chainage_m)
    is_measured = (edge >= 0) & (step_m > 0.01) & (first_measure[edge] != last_measure[edge])
    steps = np.flatnonzero(is_measured)
    if not len(steps):
        return None

    edge = edge[steps]
    edge_change = (last_measure - first_measure)[edge]
    at_start = first_measure[edge] + edges.fractions(points[steps], edge) * edge_change
    at_end = first_measure[edge] + edges.fractions(points[steps + 1], edge) * edge_change
    rates = (at_end - at_start) / step_m[steps]
    return _MeasuredSteps(route.chainage_m[steps], step_m[steps], at_start, rates)


def _usual_rate(steps: _MeasuredSteps) -> float:
    """Return the median, by length, of how much M changes in a metre."""
    rates = np.abs(steps.measure_per_m)
    order = np.argsort(rates)
    middle = np.searchsorted(np.cumsum(steps.length_m[order]), steps.length_m.sum() / 2)
    return float(rates[order[middle]])


def _unit_of(measure_per_m: float) -> str | None:
    for unit, metres in _METRES_PER_UNIT.items():
        if abs(measure_per_m * metres - 1) <= _MOST_STRETCH:
            return unit
    return None
