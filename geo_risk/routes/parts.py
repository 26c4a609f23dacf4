"""This module cuts, turns and joins routes. What is known along them stays on its ground."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import scipy
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m
from geo_risk.routes.cut import line_between
from geo_risk.routes.network.graph import densified, metres_of
from geo_risk.routes.route import AlongSpan, NewSpan, RailLevels, Route, Span, Stationing, TraitSpan

AnySpan = TypeVar("AnySpan", Span, TraitSpan, AlongSpan, NewSpan)
_SAME_PLACE_M = 0.01
_LEVELS_MEET_M = 20.0
"""The rail runs straight across a gap in its levels that is shorter than this."""


class Feet(NamedTuple):
    """A point's foot is the nearest place to it on a route."""

    along_m: Floats
    aside_m: Floats


def feet_on(route: Route, lon_lat: Floats) -> Feet:
    """Return how far along the route, and how far from it, each point lies."""
    dense = densified(route.lon_lat).lon_lat
    dense_m = chainage_m(dense)
    xyz = metres_of(dense)
    points = metres_of(lon_lat)
    _, nearest = scipy.spatial.KDTree(xyz).query(points)

    # The foot lies on one of the two steps that meet at the nearest of the dense points.
    first = np.stack([nearest - 1, nearest]).clip(0, len(dense) - 2)
    step = xyz[first + 1] - xyz[first]
    offset = points - xyz[first]
    squared_step = (step**2).sum(axis=-1).clip(1e-12)
    fraction = ((offset * step).sum(axis=-1) / squared_step).clip(0, 1)
    aside_m = np.linalg.norm(offset - fraction[..., None] * step, axis=-1)
    along_m = dense_m[first] + fraction * np.diff(dense_m)[first]
    nearer = (aside_m.argmin(axis=0), np.arange(len(points)))
    return Feet(along_m[nearer].clip(0, route.length_m), aside_m[nearer])


def part_of(route: Route, start_m: float, end_m: float) -> Route:
    """Return the part between two distances from the route's start."""
    if start_m <= 0 and end_m >= route.length_m:
        return route
    levels = route.rail_levels and route.rail_levels.between(start_m, end_m)
    part = replace(
        route,
        lon_lat=shapely.get_coordinates(line_between(route, start_m, end_m)),
        spans=_clipped(route.spans, start_m, end_m),
        traits=_clipped(route.traits, start_m, end_m),
        along=route.along and _clipped(route.along, start_m, end_m),
        stationing=route.stationing and _stationing_within(route.stationing, start_m, end_m),
        new=_clipped(route.new, start_m, end_m),
    )
    return replace(part, rail_levels=levels and levels.shifted(-start_m).fitted(part.length_m))


def turned(route: Route) -> Route:
    """Return the route as it runs from its end to its start."""
    length_m = route.length_m
    return replace(
        route,
        lon_lat=route.lon_lat[::-1],
        spans=_mirrored(route.spans, length_m)[::-1],
        # Their order says which of them wins where they overlap, so it stays.
        traits=_mirrored(route.traits, length_m),
        along=route.along and _mirrored(route.along, length_m)[::-1],
        stationing=route.stationing and _turned_stationing(route.stationing, length_m),
        new=_mirrored(route.new, length_m)[::-1],
        rail_levels=route.rail_levels and _turned_levels(route.rail_levels, length_m),
    )


def continued(route: Route, onward: Route) -> Route:
    """Return the route followed by another, whose name and chainage are dropped.

    A gap between them is crossed in a straight line, which is of the class and design before it.
    """
    gap_m = float(chainage_m(np.array([route.lon_lat[-1], onward.lon_lat[0]]))[-1])
    onward_start_m = route.length_m + gap_m
    traits = [
        replace(span, end_m=onward_start_m) if span.end_m > route.length_m - _SAME_PLACE_M else span
        for span in route.traits
    ]
    onward_levels = onward.rail_levels and onward.rail_levels.shifted(onward_start_m)
    new_points = onward.lon_lat[1:] if gap_m < _SAME_PLACE_M else onward.lon_lat
    return replace(
        route,
        lon_lat=np.vstack([route.lon_lat, new_points]),
        spans=(*route.spans, *_shifted(onward.spans, onward_start_m)),
        traits=(*traits, *_shifted(onward.traits, onward_start_m)),
        along=(*(route.along or ()), *_shifted(onward.along or (), onward_start_m)),
        new=(*route.new, *_shifted(onward.new, onward_start_m)),
        rail_levels=joined_levels([part for part in (route.rail_levels, onward_levels) if part]),
    )


def joined_levels(parts: Sequence[RailLevels]) -> RailLevels | None:
    """Return the levels of several parts of one route. Where they overlap, the earlier holds."""
    points: list[tuple[float, float]] = []
    for part in sorted(parts, key=lambda part: part.distances_m[0]):
        reached_m = points[-1][0] if points else -math.inf
        if points and part.distances_m[0] > reached_m + _LEVELS_MEET_M:
            points.append(((reached_m + part.distances_m[0]) / 2, math.nan))
        if onward := part.between(reached_m + _SAME_PLACE_M, math.inf):
            points += zip(onward.distances_m, onward.levels_m, strict=True)
    return RailLevels.through(*np.array(points).T) if points else None


def _turned_levels(levels: RailLevels, length_m: float) -> RailLevels:
    distances_m = length_m - np.array(levels.distances_m[::-1])
    return RailLevels.through(distances_m, np.array(levels.levels_m[::-1]))


def _shifted(spans: Sequence[AnySpan], by_m: float) -> tuple[AnySpan, ...]:
    return tuple(
        replace(span, start_m=span.start_m + by_m, end_m=span.end_m + by_m) for span in spans
    )


def _clipped(spans: Sequence[AnySpan], start_m: float, end_m: float) -> tuple[AnySpan, ...]:
    """Return what lies of the spans between two distances, measured from the first of them."""
    within = [
        replace(span, start_m=max(span.start_m, start_m), end_m=min(span.end_m, end_m))
        for span in spans
        if span.start_m < end_m and span.end_m > start_m
    ]
    return _shifted(within, -start_m)


def _mirrored(spans: Sequence[AnySpan], length_m: float) -> tuple[AnySpan, ...]:
    return tuple(
        replace(span, start_m=length_m - span.end_m, end_m=length_m - span.start_m)
        for span in spans
    )


class _Run(NamedTuple):
    """Chainage changes evenly along a run."""

    start_m: float
    end_m: float
    first_station_m: float
    rate: float


def _runs_of(stationing: Stationing, start_m: float, end_m: float) -> list[_Run]:
    marks_m = [mark_m for mark_m, _ in stationing.marks]
    rates = stationing.rates or (1.0,) * len(marks_m)
    inner_m = [mark_m for mark_m in marks_m[1:] if start_m < mark_m < end_m]
    runs = []
    for first_m, last_m in pairwise([start_m, *inner_m, end_m]):
        mark = int(np.searchsorted(marks_m[1:], first_m, side="right"))
        station_m = float(stationing.at(np.array([first_m]))[0])
        runs.append(_Run(first_m, last_m, station_m, rates[mark]))
    return runs


def _stationing_within(stationing: Stationing, start_m: float, end_m: float) -> Stationing:
    runs = _runs_of(stationing, start_m, end_m)
    marks = tuple((run.start_m - start_m, run.first_station_m) for run in runs)
    return Stationing(marks, tuple(run.rate for run in runs))


def _turned_stationing(stationing: Stationing, length_m: float) -> Stationing:
    runs = _runs_of(stationing, 0.0, length_m)[::-1]
    marks = tuple(
        (length_m - run.end_m, run.first_station_m + run.rate * (run.end_m - run.start_m))
        for run in runs
    )
    return Stationing(marks, tuple(-run.rate for run in runs))
