"""Cuts routes into segments of equal geodesic length."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common import limits
from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.geodesy import GRS80, LON_LAT
from geo_risk.routes.route import Route, Span, Stationing
from geo_risk.routes.structures.traits import Traits

UNSTATED, MAPPED = "_unstated", "_mapped"
# Rounded coordinates and map projections leave centimetres over; the last segment absorbs them.
_SLIVER_SHARE = 0.005


def cut_routes(
    routes: Sequence[Route], length_m: float, structures: Collection[str]
) -> gpd.GeoDataFrame:
    """One row per segment, with the stated share of each structure in `share_<structure>`, and the rest in UNSTATED."""
    parts = [part for route in routes for part in (route, *route.branches)]
    limits.SEGMENTS.check(sum(part.length_m for part in parts) / length_m)
    has_stations, has_branches = any(route.stationing for route in routes), len(parts) > len(routes)
    tables = []
    for index, route in enumerate(routes):
        first = 1
        for number, part in enumerate([route, *route.branches]):
            stationing = (part.stationing or Stationing()) if has_stations else None
            cut = _cut(replace(part, stationing=stationing), length_m, structures)
            numbers = np.arange(first, first := first + len(cut["lon"]))
            labels = {"route": np.full(len(numbers), index), "segment": numbers}
            tables.append(
                labels | ({"branch": np.full(len(numbers), number)} if has_branches else {}) | cut
            )
    columns = {
        name: np.concatenate(
            [part[name] if name in part else np.zeros(len(part["lon"])) for part in tables]
        )
        for name in dict.fromkeys(name for part in tables for name in part)
    }
    return table_of(
        columns
        | {"route": pd.Series([route.name for route in routes]).array.take(columns["route"])}
    )


def columns_of(segments: pd.DataFrame) -> dict[str, Any]:
    """Working on these and calling `table_of` once is several times quicker than changing a table step by step."""
    return {str(name): column.array for name, column in segments.items()}


def table_of(columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """The geometry comes last."""
    others = {name: column for name, column in columns.items() if name != "geometry"}
    return gpd.GeoDataFrame(others, geometry=columns["geometry"], crs=LON_LAT)


def by_route(segments: gpd.GeoDataFrame) -> list[gpd.GeoDataFrame]:
    """Each route's rows, which follow one another, without a copy."""
    starts = np.flatnonzero(np.diff(segments["route"].factorize()[0], prepend=-1))
    if len(starts) == 1:
        return [segments]
    return [segments.iloc[first:last] for first, last in pairwise([*starts, len(segments)])]


def points_at(route: Route, distances_m: Floats) -> Floats:
    """Longitude and latitude at distances along a route."""
    edge = (
        np.searchsorted(route.chainage_m, distances_m, side="right").clip(1, len(route.lon_lat) - 1)
        - 1
    )
    start, (used, among_used) = route.lon_lat[edge].T, np.unique(edge, return_inverse=True)
    # As lists, since pyproj may take an array of one number for a scalar.
    ends = np.hstack([route.lon_lat[used], route.lon_lat[used + 1]]).T.tolist()
    azimuth = np.array(GRS80.inv(*ends)[0])[among_used]
    return np.column_stack(
        GRS80.fwd(start[0], start[1], azimuth, distances_m - route.chainage_m[edge])[:2]
    )


def line_between(route: Route, start_m: float, end_m: float) -> shapely.LineString:
    start, end = points_at(route, np.array([start_m, end_m]))
    return shapely.LineString(
        [start, *route.lon_lat[(route.chainage_m > start_m) & (route.chainage_m < end_m)], end]
    )


def _cut(route: Route, length_m: float, structures: Collection[str]) -> dict[str, Any]:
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
    shares = _shares(route, cuts_m, structures)
    return {**columns, **shares, **_years_built(route, cuts_m), "geometry": _pieces(route, cuts_m)}


def _pieces(route: Route, cuts_m: Floats) -> object:
    """The line between each pair of cuts, bends included."""
    ends = points_at(route, cuts_m)
    segments = np.arange(len(cuts_m) - 1)
    bends_m = route.chainage_m[1:-1]
    bend_owner = np.searchsorted(cuts_m, bends_m, side="right").clip(1, len(segments)) - 1
    owner = np.concatenate([segments, bend_owner, segments])
    order = np.argsort(owner, kind="stable")
    points = np.concatenate([ends[:-1], route.lon_lat[1:-1], ends[1:]])
    return shapely.linestrings(points[order], indices=owner[order])


def _shares(route: Route, cuts_m: Floats, structures: Collection[str]) -> dict[str, Floats]:
    """Each structure's share of each segment, and the share that no span covers."""
    lengths_m = np.diff(cuts_m)
    shares = {name: np.zeros(len(lengths_m)) for name in structures}
    uncovered, mapped = np.ones(len(lengths_m)), np.zeros(len(lengths_m))
    for span in route.spans:
        rows, covered_m = _under(span, cuts_m)
        uncovered[rows] -= covered_m / lengths_m[rows]
        mapped[rows] += span.mapped * covered_m / lengths_m[rows]
        for name, share in span.mix.items():
            shares[name][rows] += share * (covered_m / lengths_m[rows])
    uncovered[uncovered < 1e-9] = 0
    return {f"share_{name}": share for name, share in shares.items()} | {
        UNSTATED: uncovered,
        MAPPED: mapped,
    }


def _under(span: Span, cuts_m: Floats) -> tuple[slice, Floats]:
    """The segments that a span may touch, and its metres in each."""
    first, last = np.searchsorted(cuts_m, [span.start_m, span.end_m])
    first = max(first - 1, 0)
    return slice(first, last), np.diff(cuts_m[first : last + 1].clip(span.start_m, span.end_m))


def _years_built(route: Route, cuts_m: Floats) -> dict[str, Floats]:
    """For each structure that has any, its earliest year on each segment; 0 where none is known."""
    years: dict[str, Floats] = {}
    for span in sorted(
        (span for span in route.spans if span.built), key=lambda span: -(span.built or 0)
    ):
        for name in span.mix:
            rows, covered_m = _under(span, cuts_m)
            if f"built_{name}" not in years:
                years[f"built_{name}"] = np.zeros(len(cuts_m) - 1)
            years[f"built_{name}"][rows][covered_m > 1e-3] = span.built
    return years


def line_starts(segments: pd.DataFrame) -> Bools:
    """True where a route or one of its branches begins: each has its own chainage, from 0."""
    return np.asarray(segments["start_km"].to_numpy() == 0)


def line_numbers(segments: pd.DataFrame) -> Ints:
    """Each segment's route or branch, counted from 1."""
    return np.asarray(line_starts(segments).cumsum())


def line_slices(segments: pd.DataFrame) -> list[slice]:
    """The rows of each route or branch."""
    return [
        slice(*rows) for rows in pairwise([*np.flatnonzero(line_starts(segments)), len(segments)])
    ]


def traits_along(routes: Sequence[Route], segments: pd.DataFrame) -> dict[str, Any]:
    """For each field of Traits, an array of its value at the middle of each of the routes' segments."""
    middles_m = (segments["start_km"].to_numpy() + segments["end_km"].to_numpy()) * 500
    found = {
        name: np.full(len(segments), nothing, object) for name, nothing in vars(Traits()).items()
    }
    parts = (part for route in routes for part in (route, *route.branches))
    for part, rows in zip(parts, line_slices(segments), strict=True):
        for span in part.traits:
            first, last = rows.start + np.searchsorted(middles_m[rows], [span.start_m, span.end_m])
            for name, value in vars(span.traits).items():
                if value:
                    found[name][first:last] = value
    return found


def runs_of(segments: pd.DataFrame) -> list[pd.DataFrame]:
    """Split some of a route's segments into unbroken runs."""
    return [
        run
        for _, run in segments.groupby(
            ((segments["segment"].diff() != 1) | line_starts(segments)).cumsum()
        )
    ]


def gaps_of(route: Route) -> list[tuple[float, float]]:
    """The parts of a route, in metres, whose structures are unknown."""
    edges = np.array(
        [0, *(edge for span in route.spans for edge in (span.start_m, span.end_m)), route.length_m]
    )
    return [
        (start, end)
        for start, end in edges.clip(0, route.length_m).reshape(-1, 2).tolist()
        if end - start > 1
    ]
