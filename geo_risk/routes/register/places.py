"""This module finds where the rows of a register lie, by their chainages or by their shapes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.tables.rows import Row
from geo_risk.routes.cut import points_at
from geo_risk.routes.network.alongside import Edges
from geo_risk.routes.route import Route, Span
from geo_risk.routes.stations.termini import Termini
from geo_risk.routes.structures.chainage import placed_on, route_named, route_of
from geo_risk.routes.structures.chainage_table import PlacedRow
from geo_risk.routes.structures.position_table import REACH_M, span_about

_STEP_DEGREES = 5e-4
_STEP_M = 56.0
"""A shape is followed in steps that are at most this long."""
_JUMP_M = 500.0
"""Where a shape's chainage jumps by this much, it has crossed the start of a ring."""
_LONGEST_EDGE_M = 500.0
_SHORTEST_M = 0.1
_LEAST_SHARE_BESIDE = 0.5


def by_chainage(
    rows: Sequence[Row],
    routes: Sequence[Route],
    termini_of: Callable[[Route], Termini],
    log: RunLog,
) -> dict[str, list[PlacedRow]]:
    """Return each route's rows. A company's register also has rows of lines that are not run."""
    rows_by_route: dict[str | None, list[Row]] = {route.name: [] for route in routes}
    route_by_word: dict[str, str | None] = {}
    word = ""
    for row in rows:
        # A blank cell continues the one above.
        word = row.text("route") or word
        if word not in route_by_word:
            route_by_word[word] = route_named(word, routes) if word else route_of(row, "", routes)
        rows_by_route.setdefault(route_by_word[word], []).append(row)
    if rows and not any(route_by_word.values()):
        route_of(rows[0], rows[0].text("route"), routes)  # which raises the error
    return {
        route.name: [
            PlacedRow(_within(span, route), row)
            for span, row in placed_on(route, rows_by_route[route.name], termini_of, log)
        ]
        for route in routes
    }


def _within(span: Span, route: Route) -> Span:
    """Keep an asset on its route, although a drawn line may be shorter than its chainage says."""
    if span.start_m >= 0 and span.end_m <= route.length_m:
        return span
    length_m = min(span.end_m - span.start_m, route.length_m)
    start_m = max(span.start_m, 0.0)
    end_m = min(span.end_m, route.length_m)
    if end_m - start_m >= min(_SHORTEST_M, length_m):
        return replace(span, start_m=start_m, end_m=end_m)
    if span.start_m < 0:
        return replace(span, start_m=0.0, end_m=length_m)
    return replace(span, start_m=route.length_m - length_m, end_m=route.length_m)


class _Feet(NamedTuple):
    """These are the places on one route that are nearest to some points."""

    along_m: Floats
    aside_m: Floats
    """This is NaN for a point that is out of reach."""

    @classmethod
    def on(cls, route: Route, lon_lat: Floats) -> "_Feet":
        # A long edge is a geodesic, which is not straight in degrees.
        steps_m = np.arange(0, route.length_m, _LONGEST_EDGE_M)
        chainage_m = np.union1d(route.chainage_m, steps_m)
        edges = Edges([points_at(route, chainage_m)])
        points = edges.in_plane(lon_lat)
        nearest = edges.nearest(points, REACH_M)
        fractions = edges.fractions(points, nearest).clip(0, 1)
        feet = edges.starts[nearest] + edges.steps[nearest] * fractions[:, None]
        aside_m = np.where(nearest >= 0, np.linalg.norm(points - feet, axis=1), np.nan)
        edge_lengths_m = np.diff(chainage_m)
        return cls(chainage_m[nearest] + fractions * edge_lengths_m[nearest], aside_m)


def by_shape(
    rows: Sequence[Row], shapes: Sequence[shapely.Geometry], routes: Sequence[Route], log: RunLog
) -> dict[str, list[PlacedRow]]:
    """Return each route's rows. A row goes to the route that it names, or else to the nearest."""
    dense = shapely.segmentize(shapes, _STEP_DEGREES)
    lon_lat, row_of_point = shapely.get_coordinates(dense, return_index=True)
    bounds = np.searchsorted(row_of_point, np.arange(len(rows) + 1))
    feet = [_Feet.on(route, lon_lat) for route in routes]
    point_counts = np.diff(bounds).clip(1)
    mean_aside_m = np.empty((len(routes), len(rows)))
    for number, (_, aside_m) in enumerate(feet):
        share_beside = np.bincount(row_of_point, ~np.isnan(aside_m), len(rows)) / point_counts
        mean_m = np.bincount(row_of_point, np.nan_to_num(aside_m, nan=REACH_M), len(rows))
        is_beside = share_beside >= _LEAST_SHARE_BESIDE
        mean_aside_m[number] = np.where(is_beside, mean_m / point_counts, np.inf)

    placed: dict[str, list[PlacedRow]] = {route.name: [] for route in routes}
    for index, chosen in enumerate(_chosen_routes(rows, routes, mean_aside_m)):
        if chosen is None:
            continue
        row = rows[index]
        route = routes[chosen]
        points = slice(bounds[index], bounds[index + 1])
        along_m = feet[chosen].along_m[points][~np.isnan(feet[chosen].aside_m[points])]
        if shapely.get_dimensions(shapes[index]) == 0:
            spans = [_span_at(float(along_m[0]), row, route)]
        else:
            spans = _spans_through(along_m, route)
        placed[route.name] += [PlacedRow(span, row) for span in spans]
    if (shapely.get_dimensions(shapes) == 0).any():
        assumption = msg(
            "{file}: each position is assumed to be the middle of its structure.", file=rows[0].file
        )
        log.assume(assumption, routes=[name for name in placed if placed[name]])
    _warn_of_other_names(placed, routes, log)
    return placed


def _chosen_routes(
    rows: Sequence[Row], routes: Sequence[Route], mean_aside_m: Floats
) -> list[int | None]:
    """Return each row's route by its position among them, or None if it lies on none."""
    numbers = {route.name: number for number, route in enumerate(routes)}
    words = [row.text("route") for row in rows]
    named = {word: numbers.get(route_named(word, routes) or "") for word in set(words) - {""}}
    # A route that some rows name takes no row of another line, although that may run beside it.
    is_named = np.isin(np.arange(len(routes)), [n for n in named.values() if n is not None])
    chosen: list[int | None] = []
    for word, aside_m in zip(words, mean_aside_m.T, strict=True):
        number = named.get(word)
        if number is None:
            aside_m = np.where(is_named, np.inf, aside_m) if word else aside_m
            number = int(aside_m.argmin())
        chosen.append(number if np.isfinite(aside_m[number]) else None)
    return chosen


def _span_at(middle_m: float, row: Row, route: Route) -> Span:
    if "length" not in row.headers:
        cause = msg("a point does not say how long its asset is")
        raise row.error(cause, msg("Add a column 'length' in metres, or draw the assets as lines."))
    return span_about(middle_m, row, route)


def _spans_through(along_m: Floats, route: Route) -> list[Span]:
    """Return the spans that a shape covers. One that only crosses the route covers none."""
    along_m = np.sort(along_m)
    runs = np.split(along_m, np.flatnonzero(np.diff(along_m) > _JUMP_M) + 1)
    is_at_both_ends = along_m[0] < _STEP_M and along_m[-1] > route.length_m - _STEP_M
    if len(runs) > 1 and is_at_both_ends:
        runs[0] = np.append(0.0, runs[0])
        runs[-1] = np.append(runs[-1], route.length_m)
    return [Span(float(run[0]), float(run[-1]), {}) for run in runs if np.ptp(run) >= _SHORTEST_M]


def _warn_of_other_names(
    placed: dict[str, list[PlacedRow]], routes: Sequence[Route], log: RunLog
) -> None:
    for route in routes:
        rows = [row for _, row in placed[route.name]]
        words = sorted({row.text("route") for row in rows} - {""})
        if len(words) > 1 and not any(route_named(word, routes) for word in words):
            warning = msg(
                "{file}: the rows on {route} name several lines, and all are used: {names}.",
                file=rows[0].file,
                route=route.name,
                names=listing(words),
            )
            log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
