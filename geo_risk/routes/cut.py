"""This module cuts routes into segments of equal geodesic length, and finds rows among them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geo_risk.common import limits
from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.geodesy import GRS80, LON_LAT
from geo_risk.routes.route import Route, Span, Stationing
from geo_risk.routes.structures.traits import Traits

UNSTATED = "_unstated"
"""This column holds the share of each segment whose structures are unknown."""
MAPPED = "_mapped"
"""This column holds the share of each segment whose structures come from the track map."""
PROFILED = "_profiled"
"""This column holds the share of each segment whose structures follow from its profile."""
# Rounded coordinates and map projections leave centimetres over; the last segment absorbs them.
PART_COLUMNS = ("branch", "piece")
"""These say which part of its route a chainage is on. A table has them only if it needs them."""
_SLIVER_SHARE = 0.005
_SHORTEST_GAP_M = 1


class _Cover(NamedTuple):
    """A _Cover has the segments that a span may touch, and its metres in each."""

    span: Span
    rows: slice
    covered_m: Floats


def cut_routes(
    routes: Sequence[Route], length_m: float, structures: Collection[str]
) -> gpd.GeoDataFrame:
    """Return a table with one row per segment.

    The stated share of each structure is in `share_<structure>`, and the rest is in UNSTATED.
    """
    lines = _routes_and_branches(routes)
    limits.SEGMENTS.check(sum(line.length_m for line in lines) / length_m)
    has_stationing = any(route.stationing for route in routes)
    has_branches = len(lines) > len(routes)
    has_pieces = any(line.piece for line in lines)

    tables = []
    for route_index, route in enumerate(routes):
        first_segment = 1
        for branch_number, line in enumerate(route.lines):
            stationing = (line.stationing or Stationing()) if has_stationing else None
            line_columns = _cut_line(replace(line, stationing=stationing), length_m, structures)
            count = len(line_columns["lon"])
            labels = {
                "route": np.full(count, route_index),
                "segment": np.arange(first_segment, first_segment + count),
            }
            if has_branches:
                labels["branch"] = np.full(count, branch_number)
            if has_pieces:
                labels["piece"] = np.full(count, line.piece, object)
            tables.append(labels | line_columns)
            first_segment += count

    columns = _concatenated(tables)
    route_names = pd.Series([route.name for route in routes]).array
    columns["route"] = route_names.take(columns["route"])
    return table_of(columns)


def columns_of(segments: pd.DataFrame) -> dict[str, Any]:
    """Return the columns of a table as arrays.

    To work on these and call `table_of` once is several times quicker than to change a table step
    by step.
    """
    return {str(name): column.array for name, column in segments.items()}


def table_of(columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """Return the columns as a table, in which the geometry comes last."""
    others = {name: column for name, column in columns.items() if name != "geometry"}
    return gpd.GeoDataFrame(others, geometry=columns["geometry"], crs=LON_LAT)


def points_at(route: Route, distances_m: Floats) -> Floats:
    """Return the longitude and latitude at each of these distances along a route."""
    next_vertex = np.searchsorted(route.chainage_m, distances_m, side="right")
    edge = next_vertex.clip(1, len(route.lon_lat) - 1) - 1
    used_edges, among_used = np.unique(edge, return_inverse=True)
    edge_ends = np.hstack([route.lon_lat[used_edges], route.lon_lat[used_edges + 1]])
    # They are passed as lists, since pyproj may take an array of one number for a scalar.
    used_azimuths = GRS80.inv(*edge_ends.T.tolist())[0]
    azimuth = np.array(used_azimuths)[among_used]
    start_lon, start_lat = route.lon_lat[edge].T
    lon, lat, _ = GRS80.fwd(start_lon, start_lat, azimuth, distances_m - route.chainage_m[edge])
    return np.column_stack([lon, lat])


def line_between(route: Route, start_m: float, end_m: float) -> shapely.LineString:
    """Return the part of a route between two distances along it."""
    start, end = points_at(route, np.array([start_m, end_m]))
    is_between = (route.chainage_m > start_m) & (route.chainage_m < end_m)
    return shapely.LineString([start, *route.lon_lat[is_between], end])


def lines_between(route: Route, starts_m: Floats, ends_m: Floats) -> NDArray[np.object_]:
    """Return the parts of a route between pairs of distances, which may overlap."""
    first_bends = np.searchsorted(route.chainage_m, starts_m, side="right")
    bend_counts = (np.searchsorted(route.chainage_m, ends_m) - first_bends).clip(0)
    lines = np.arange(len(starts_m))
    line_of_bend = np.repeat(lines, bend_counts)
    earlier_bends = bend_counts.cumsum() - bend_counts
    bends = (first_bends - earlier_bends)[line_of_bend] + np.arange(len(line_of_bend))
    # A stable sort leaves each line with its start, then its bends, and then its end.
    starts, ends = np.split(points_at(route, np.append(starts_m, ends_m)), 2)
    points = np.concatenate([starts, route.lon_lat[bends], ends])
    line_of_point = np.concatenate([lines, line_of_bend, lines])
    order = np.argsort(line_of_point, kind="stable")
    return np.asarray(shapely.linestrings(points[order], indices=line_of_point[order]))


def gaps_of(route: Route) -> list[tuple[float, float]]:
    """Return the start and end, in metres, of each part of a route whose structures are unknown."""
    span_ends_m = [end_m for span in route.spans for end_m in (span.start_m, span.end_m)]
    bounds_m = np.array([0, *span_ends_m, route.length_m]).clip(0, route.length_m)
    return [
        (start_m, end_m)
        for start_m, end_m in bounds_m.reshape(-1, 2).tolist()
        if end_m - start_m > _SHORTEST_GAP_M
    ]


def by_route(segments: gpd.GeoDataFrame) -> list[gpd.GeoDataFrame]:
    """Return each route's rows, which follow one another, without copying them."""
    route_numbers, _ = segments["route"].factorize()
    starts = np.flatnonzero(np.diff(route_numbers, prepend=-1))
    if len(starts) == 1:
        return [segments]
    return [segments.iloc[first:last] for first, last in pairwise([*starts, len(segments)])]


def line_starts(segments: pd.DataFrame) -> Bools:
    """Return True where a route or a branch begins. Each has its own chainage, from 0."""
    return np.asarray(segments["start_km"].to_numpy() == 0)


def line_numbers(segments: pd.DataFrame) -> Ints:
    """Return the number of each segment's route or branch, counted from 1."""
    return np.asarray(line_starts(segments).cumsum())


def line_slices(segments: pd.DataFrame) -> list[slice]:
    """Return the rows of each route or branch."""
    starts = np.flatnonzero(line_starts(segments))
    return [slice(first, last) for first, last in pairwise([*starts, len(segments)])]


def runs_of(segments: pd.DataFrame) -> list[pd.DataFrame]:
    """Split some of a route's segments into unbroken runs."""
    starts_run = (segments["segment"].diff() != 1) | line_starts(segments)
    return [run for _, run in segments.groupby(starts_run.cumsum())]


def middles_m_of(segments: pd.DataFrame) -> Floats:
    """Return how far the middle of each segment is from the start of its route or branch."""
    return np.asarray((segments["start_km"].to_numpy() + segments["end_km"].to_numpy()) * 500)


def rows_under(start_m: float, end_m: float, middles_m: Floats, rows: slice) -> slice:
    """Return those of one line's rows whose middles lie between two distances."""
    first, stop = rows.start + np.searchsorted(middles_m[rows], [start_m, end_m])
    return slice(first, stop)


def new_along(routes: Sequence[Route], segments: pd.DataFrame) -> Bools:
    """Return True for each segment whose middle is on new track."""
    middles_m = middles_m_of(segments)
    is_new = np.zeros(len(segments), bool)
    for line, rows in zip(_routes_and_branches(routes), line_slices(segments), strict=True):
        for span in line.new:
            is_new[rows_under(span.start_m, span.end_m, middles_m, rows)] = True
    return is_new


def traits_along(routes: Sequence[Route], segments: pd.DataFrame) -> dict[str, Any]:
    """Return, for each field of Traits, an array of its value at the middle of each segment."""
    middles_m = middles_m_of(segments)
    values = {name: np.full(len(segments), blank, object) for name, blank in vars(Traits()).items()}
    for line, rows in zip(_routes_and_branches(routes), line_slices(segments), strict=True):
        for span in line.traits:
            own_rows = rows_under(span.start_m, span.end_m, middles_m, rows)
            for name, value in vars(span.traits).items():
                if value:
                    values[name][own_rows] = value
    return values


def _routes_and_branches(routes: Sequence[Route]) -> list[Route]:
    return [line for route in routes for line in route.lines]


def _concatenated(tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Join the columns of several lines, with zeros where a line lacks a column."""
    names = dict.fromkeys(name for table in tables for name in table)
    return {
        name: np.concatenate(
            [table[name] if name in table else np.zeros(len(table["lon"])) for table in tables]
        )
        for name in names
    }


def _cut_line(route: Route, length_m: float, structures: Collection[str]) -> dict[str, Any]:
    """Return the columns of the segments of one route or branch."""
    count = max(1, math.ceil(route.length_m / length_m - _SLIVER_SHARE))
    cuts_m = np.append(np.arange(count) * length_m, route.length_m)
    middles = points_at(route, (cuts_m[:-1] + cuts_m[1:]) / 2)
    columns = {
        "start_km": cuts_m[:-1] / 1000,
        "end_km": cuts_m[1:] / 1000,
        "length_m": np.diff(cuts_m),
        "lon": middles[:, 0],
        "lat": middles[:, 1],
    }
    if route.stationing:
        columns["station_km"] = route.stationing.at(cuts_m[:-1]) / 1000
    covers = _covers(route.spans, cuts_m)
    return {
        **columns,
        **_shares(covers, cuts_m, structures),
        **_years_built(covers, count),
        "geometry": _segment_shapes(route, cuts_m),
    }


def _segment_shapes(route: Route, cuts_m: Floats) -> object:
    """Return the line between each pair of cuts, bends included."""
    cut_points = points_at(route, cuts_m)
    segments = np.arange(len(cuts_m) - 1)
    bends_m = route.chainage_m[1:-1]
    segment_of_bend = np.searchsorted(cuts_m, bends_m, side="right").clip(1, len(segments)) - 1
    # A stable sort leaves each segment with its start, then its bends, and then its end.
    points = np.concatenate([cut_points[:-1], route.lon_lat[1:-1], cut_points[1:]])
    segment_of_point = np.concatenate([segments, segment_of_bend, segments])
    order = np.argsort(segment_of_point, kind="stable")
    return shapely.linestrings(points[order], indices=segment_of_point[order])


def _shares(
    covers: Sequence[_Cover], cuts_m: Floats, structures: Collection[str]
) -> dict[str, Floats]:
    """Return each structure's share of each segment, and the shares of each source."""
    lengths_m = np.diff(cuts_m)
    shares = {name: np.zeros(len(lengths_m)) for name in structures}
    unstated = np.ones(len(lengths_m))
    mapped = np.zeros(len(lengths_m))
    profiled = np.zeros(len(lengths_m))
    for span, rows, covered_m in covers:
        covered_share = covered_m / lengths_m[rows]
        unstated[rows] -= covered_share
        if span.mapped:
            mapped[rows] += covered_share
        if span.profiled:
            profiled[rows] += covered_share
        for name, share in span.mix.items():
            shares[name][rows] += share * covered_share
    unstated[unstated < 1e-9] = 0
    columns = {f"share_{name}": share for name, share in shares.items()}
    return columns | {UNSTATED: unstated, MAPPED: mapped, PROFILED: profiled}


def _covers(spans: Sequence[Span], cuts_m: Floats) -> list[_Cover]:
    firsts = (np.searchsorted(cuts_m, [span.start_m for span in spans]) - 1).clip(0)
    lasts = np.searchsorted(cuts_m, [span.end_m for span in spans])
    covers = []
    for span, first, last in zip(spans, firsts.tolist(), lasts.tolist(), strict=True):
        bounds_m = np.minimum(np.maximum(cuts_m[first : last + 1], span.start_m), span.end_m)
        covers.append(_Cover(span, slice(first, last), bounds_m[1:] - bounds_m[:-1]))
    return covers


def _years_built(covers: Sequence[_Cover], segment_count: int) -> dict[str, Floats]:
    """Return each dated structure's earliest year on each segment, or 0 where none is known."""
    years: dict[str, Floats] = {}
    dated = [cover for cover in covers if cover.span.built]
    # The oldest span comes last, and so overwrites the others.
    for span, rows, covered_m in sorted(dated, key=lambda cover: -(cover.span.built or 0)):
        for name in span.mix:
            column = f"built_{name}"
            if column not in years:
                years[column] = np.zeros(segment_count)
            years[column][rows][covered_m > 1e-3] = span.built
    return years
