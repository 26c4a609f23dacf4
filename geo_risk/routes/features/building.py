"""This module reads and writes the attributes that say what of a line is new, and how it is built.

Other people's files may use the same names for something else, so no value is ever an error.
"""

import json
import math
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.account import Account
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.text import key_of, plain
from geo_risk.routes.profile.ways import build_named
from geo_risk.routes.ranges import joined, ranges_of, total_m
from geo_risk.routes.route import LEVEL_LIMIT_M, PROFILE_FIELD, NewSpan, RailLevels, Route

DRAWN_FIELD = "drawn"
MOVED_FIELD = "moved_km"
BUILD_FIELD = "build"
LEVELS_FIELD = "rail_levels"
_FIELD_OF_KEY = {
    key_of(DRAWN_FIELD): DRAWN_FIELD,
    key_of(MOVED_FIELD): MOVED_FIELD,
    key_of(BUILD_FIELD): BUILD_FIELD,
    key_of("建設方式"): BUILD_FIELD,
    key_of(LEVELS_FIELD): LEVELS_FIELD,
    # A shapefile cuts a name to ten letters.
    key_of(LEVELS_FIELD[:10]): LEVELS_FIELD,
}
# Formats without booleans hold them as numbers or as text.
_TRUTH_OF_WORD = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
_END_SLACK_M = 2.0
"""A distance this close to an end of the line is taken to be that end."""
_LEVEL_TOLERANCE_M = 0.02


def stated_parts(parts: gpd.GeoDataFrame, account: Account) -> list[Route]:
    """Return each part as it is drawn, with its new track, its build and its rail levels.

    The list is empty if the parts have no such attribute.
    """
    columns = [column for column in parts.columns if key_of(str(column)) in _FIELD_OF_KEY]
    if not columns and PROFILE_FIELD not in parts:
        return []
    cells = {column: parts[column].tolist() for column in columns}
    profiles = list(parts.get(PROFILE_FIELD, [None] * len(parts)))
    # Distances from the start of a feature in several pieces could mean several places.
    is_whole = ~parts.index.duplicated(keep=False)
    routes = []
    for row, shape in enumerate(parts.geometry):
        route = Route("", shapely.get_coordinates(shape))
        if isinstance(profiles[row], RailLevels):
            route = replace(route, rail_levels=_from_shares(profiles[row], route))
        for column in columns:
            field = _FIELD_OF_KEY[key_of(column)]
            if field in (MOVED_FIELD, LEVELS_FIELD) and not is_whole[row]:
                continue
            stated = _READERS[field](route, cells[column][row])
            if stated is not None:
                route = stated
                account.used("columns", [column])
        routes.append(route)
    return routes


def suspect_unread_levels(parts: gpd.GeoDataFrame, account: Account) -> None:
    """Make sure that the user hears of rail levels that could not be read."""
    hint = msg(
        "Give pairs of km and level in metres, with the km rising. Export it as GeoJSON, since "
        "other formats may cut the text short."
    )
    for column in parts.columns:
        is_levels = _FIELD_OF_KEY.get(key_of(str(column))) == LEVELS_FIELD
        if is_levels and parts[column].notna().any():
            account.suspect(column, hint)


def building_attributes(route: Route) -> dict[str, Any]:
    """Return the attributes that read back as the route's new track, build and rail levels."""
    attributes: dict[str, Any] = {}
    drawn_m = ranges_of(span for span in route.new if span.reason == "drawn")
    moved_m = ranges_of(span for span in route.new if span.reason == "moved")
    if total_m(drawn_m) > route.length_m - _END_SLACK_M:
        attributes[DRAWN_FIELD] = True
    elif drawn_m or moved_m:
        # A line that is drawn only in part must not read back as new from end to end.
        ranges_m = np.array(joined([*drawn_m, *moved_m]))
        attributes[MOVED_FIELD] = (ranges_m / 1000).round(6).tolist()
    if route.build:
        attributes[BUILD_FIELD] = route.build
    if route.rail_levels:
        attributes[LEVELS_FIELD] = _as_pairs(route.rail_levels)
    return attributes


def _with_drawn(route: Route, cell: Any) -> Route | None:
    is_drawn = _TRUTH_OF_WORD.get(plain(str(cell)).strip().casefold())
    if is_drawn is None:
        return None
    return replace(route, new=(NewSpan(0.0, route.length_m, "drawn"),)) if is_drawn else route


def _with_moved(route: Route, cell: Any) -> Route | None:
    pairs = _pairs_in(cell)
    if pairs is None or not (pairs[:, 0] <= pairs[:, 1]).all():
        return None
    if route.new:
        # A line that is drawn is new already.
        return route
    ranges_m = (pairs * 1000).clip(0, route.length_m)
    ends_m = ranges_m[:, 1]
    ends_m[ends_m > route.length_m - _END_SLACK_M] = route.length_m
    on_line_m = [(start_m, end_m) for start_m, end_m in ranges_m.tolist() if start_m < end_m]
    spans = [NewSpan(start_m, end_m, "moved") for start_m, end_m in joined(on_line_m)]
    return replace(route, new=tuple(spans))


def _with_build(route: Route, cell: Any) -> Route | None:
    build = build_named(cell)
    return replace(route, build=build) if build else None


def _with_levels(route: Route, cell: Any) -> Route | None:
    pairs = _pairs_in(cell)
    if pairs is None or len(pairs) < 2:
        return None
    distances_m = pairs[:, 0] * 1000
    levels_m = pairs[:, 1]
    is_rising = (np.diff(distances_m) > 0).all()
    if not is_rising or (np.abs(levels_m) > LEVEL_LIMIT_M).any():
        return None
    levels = RailLevels.through(distances_m, levels_m).fitted(route.length_m)
    return replace(route, rail_levels=levels) if levels else None


_READERS = {
    DRAWN_FIELD: _with_drawn,
    MOVED_FIELD: _with_moved,
    BUILD_FIELD: _with_build,
    LEVELS_FIELD: _with_levels,
}


def _from_shares(profile: RailLevels, route: Route) -> RailLevels:
    """Return the levels that a reader gave by shares of a line's length."""
    distances_m = np.array(profile.distances_m) * route.length_m
    return RailLevels.through(distances_m, np.array(profile.levels_m))


def _pairs_in(cell: Any) -> Floats | None:
    """Return a list of pairs of numbers as an array. Formats without lists hold JSON text."""
    try:
        # geopandas saves a list as Python's text, in which a gap is None.
        listed = json.loads(cell.replace("None", "null")) if isinstance(cell, str) else cell
        pairs = np.array(list(listed), float)
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None
    if not len(pairs):
        return np.empty((0, 2))
    if pairs.shape[1:] != (2,) or np.isnan(pairs[:, 0]).any() or (np.abs(pairs) > 1e9).any():
        return None
    return pairs


def _as_pairs(levels: RailLevels) -> list[list[float | None]]:
    """Return pairs of km and level, without the points that lie in line with their neighbours."""
    points = np.column_stack([levels.distances_m, levels.levels_m])
    is_gap = np.isnan(points[:, 1])
    run_starts = np.flatnonzero(np.diff(is_gap)) + 1
    pairs: list[list[float | None]] = []
    for run in np.split(points, run_starts):
        if len(run) > 2 and not np.isnan(run[0, 1]):
            section = shapely.LineString(run)
            thinned = shapely.simplify(section, _LEVEL_TOLERANCE_M, preserve_topology=False)
            run = shapely.get_coordinates(thinned)
        for distance_m, level_m in run.tolist():
            km = round(distance_m / 1000, 6)
            if not pairs or km != pairs[-1][0]:
                pairs.append([km, None if math.isnan(level_m) else round(level_m, 3)])
    return pairs
