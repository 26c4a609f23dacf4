"""This module reads the lines and stops of a GTFS feed."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely

from geo_risk.common import limits
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.common.text import key_of, parse_number
from geo_risk.files.disk import StoredFile, decode
from geo_risk.files.gis.counting import check_rows
from geo_risk.files.gis.vectors import features_from, line_through, note_system
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.read_options import Reading

SHAPES = "shapes.txt"
STOP_TIMES = "stop_times.txt"
_REQUIRED_COLUMNS = {
    SHAPES: ("shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"),
    STOP_TIMES: ("trip_id", "stop_id", "stop_sequence"),
    "trips.txt": ("route_id",),
    "routes.txt": ("route_id",),
    "stops.txt": ("stop_id",),
}
_OPTIONAL_COLUMNS = {
    "trips.txt": ("shape_id", "trip_id"),
    "routes.txt": ("route_long_name", "route_short_name", "route_type"),
    "stops.txt": ("stop_name", "stop_lon", "stop_lat"),
}
_FIRST_ROW = 2
"""This is the number that the user sees for the first row below the header."""
_LONGEST_DETOUR = 1.8
"""The way through the stops that an express passes is at most this many times its straight hop.

The way round a ring is longer.
"""

_Position: TypeAlias = tuple[float, float]
_Features: TypeAlias = list[tuple[dict[str, Any], Any]]
"""Each feature is its attributes and its shape."""
_RouteAttributes: TypeAlias = dict[str, dict[str, str]]
"""These are the attributes that each route gives to its features, by its route_id."""


class _Stop(NamedTuple):
    name: str
    position: _Position


@dataclass(frozen=True)
class _FeedTable:
    """A feed table is one file of a feed."""

    file: StoredFile | None
    rows: pd.DataFrame
    """The rows are text, with every required and optional column. The index counts lines."""

    def numbers(self, column: str) -> Floats:
        cells = self.rows[column]
        values = np.array(pd.to_numeric(cells, errors="coerce"), float)
        # Our own parser is slower than that of pandas, but understands more ways to write numbers.
        for position in np.flatnonzero(~np.isfinite(values)):
            value = parse_number(cells.iloc[position])
            if value is None:
                row = cells.index[position] + _FIRST_ROW
                place = msg("row {row}, column {column}", row=row, column=column)
                cause = msg("{text!r} is not a number", text=cells.iloc[position][:40])
                remedy = msg("Mend the value, or export the file again.")
                raise InputError(cause, remedy, file=self.file, place=place)
            values[position] = value
        return values


def is_part(name: str) -> bool:
    """Return whether a file of this name is one that is read from a feed."""
    return name.lower() in _REQUIRED_COLUMNS


def is_feed(files: Sequence[StoredFile]) -> bool:
    """Return whether the files include one from which a feed's lines can be drawn."""
    return any(file.name.lower() in (SHAPES, STOP_TIMES) for file in files)


def read(
    files: Sequence[StoredFile], path: Path, reading: Reading, log: RunLog
) -> gpd.GeoDataFrame:
    """Return the feed's lines, and then its stops.

    Shapes carry their route's name if trips.txt ties them to one. Without shapes, lines run from
    stop to stop.
    """
    feed_files = [file for file in files if is_part(file.name)]
    file_named = {file.name.lower(): file for file in feed_files}
    if len(file_named) < len(feed_files):
        cause = msg("it holds several feeds")
        raise InputError(cause, msg("Give one feed with shapes."), file=path)
    account = account_of(path)
    account.found("files", (file.name for file in files))

    @cache
    def table(name: str) -> _FeedTable:
        file = file_named.get(name)
        account.used("files", [file.name] if file else [])
        return _read_table(name, file, reading.encoding)

    shapes = table(SHAPES)
    trips = table("trips.txt").rows
    stops = _located_stops(table("stops.txt"))
    routes = _route_attributes(table("routes.txt"))
    if len(shapes.rows):
        lines = _lines_along_shapes(shapes, trips, routes)
        _warn_of_routes_without_shape(lines, trips, routes, path, log)
    else:
        lines = _lines_through_stops(table(STOP_TIMES), trips, stops, routes)
        if not lines:
            cause = msg("the feed has no shapes.txt, so it holds no lines")
            remedy = msg("Add shapes.txt, or else stops.txt, trips.txt and stop_times.txt.")
            raise InputError(cause, remedy, file=path)
        warning = msg(
            "{file}: the feed has no shapes, so its lines run straight from stop to stop. They are "
            "shorter than the track, and may cross other ground.",
            file=path,
        )
        log.warn(Code.INPUT_INCOMPLETE, warning)

    routes_by_stop = _routes_by_stop(table(STOP_TIMES), trips) if len(routes) > 1 else {}
    points = _stop_points(stops, routes_by_stop, routes)
    note_system(path)
    return features_from(lines + points, file_named.get(SHAPES, path))


def _read_table(name: str, file: StoredFile | None, encoding: str | None) -> _FeedTable:
    """Read one file of a feed. The table has no rows if the file is missing or empty."""
    required = _REQUIRED_COLUMNS[name]
    columns = [*required, *_OPTIONAL_COLUMNS.get(name, ())]
    column_by_key = {key_of(column): column for column in columns}
    content = ""
    if file:
        check_rows(file, limits.VERTICES if name in (SHAPES, STOP_TIMES) else limits.FEATURES)
        content = decode(file.read(), file, encoding).strip("\x1a\0 \r\n")
    if not content:
        return _FeedTable(file, pd.DataFrame(columns=columns, dtype=str))
    header_line = content[:10_000].splitlines()[0]
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = pd.read_csv(
                io.BytesIO(content.encode()),
                sep=max(",;\t", key=header_line.count),
                usecols=lambda header: key_of(header) in column_by_key,
                dtype=str,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
    except ValueError as error:
        cause = msg("the file cannot be read ({error})", error=str(error).strip())
        raise InputError(cause, msg("Export it again."), file=file) from None

    rows = rows.rename(columns=lambda header: column_by_key[key_of(header)])
    if missing := [column for column in required if list(rows.columns).count(column) != 1]:
        cause = msg("GTFS needs one column of each of these names: {names}", names=missing)
        raise InputError(cause, msg("Export it again."), file=file, place=msg("row {row}", row=1))
    rows = rows.loc[:, ~rows.columns.duplicated()]
    rows = rows.reindex(columns=columns, fill_value="").fillna("")
    rows = rows.assign(**{column: rows[column].str.strip() for column in rows})
    is_filled = (rows != "").any(axis=1)
    return _FeedTable(file, rows[is_filled])


def _route_attributes(routes: _FeedTable) -> _RouteAttributes:
    return {
        route.route_id: {
            "name": route.route_long_name or route.route_short_name or route.route_id,
            "route_short_name": route.route_short_name,
            "route_type": route.route_type,
        }
        for route in routes.rows.itertuples()
    }


def _attributes_of(route_id: str, routes: _RouteAttributes) -> dict[str, str]:
    """Return a route's attributes. One that routes.txt lacks is named by its id."""
    return {"route_id": route_id, **routes.get(route_id, {"name": route_id})}


def _located_stops(stops: _FeedTable) -> pd.DataFrame:
    """Return the id, name, lon and lat of each stop that has a position."""
    located = _FeedTable(stops.file, stops.rows[stops.rows["stop_lon"] != ""])
    return pd.DataFrame(
        {
            "id": located.rows["stop_id"],
            "name": located.rows["stop_name"],
            "lon": located.numbers("stop_lon"),
            "lat": located.numbers("stop_lat"),
        }
    )


def _routes_by_stop(stop_times: _FeedTable, trips: pd.DataFrame) -> dict[str, list[str]]:
    calls = stop_times.rows[["trip_id", "stop_id"]].merge(trips, on="trip_id")
    calls = calls.drop_duplicates(["stop_id", "route_id"])
    return dict(calls.groupby("stop_id")["route_id"].agg(list))


def _stop_points(
    stops: pd.DataFrame, routes_by_stop: dict[str, list[str]], routes: _RouteAttributes
) -> _Features:
    """Return a point for each named stop and each route that calls at it."""
    points: _Features = []
    for stop in stops[stops["name"] != ""].itertuples():
        for route_id in routes_by_stop.get(stop.id, [""]):
            attributes = {"name": stop.name, "line": _attributes_of(route_id, routes)["name"]}
            points.append((attributes, shapely.Point(stop.lon, stop.lat)))
    return points


def _lines_along_shapes(
    shapes: _FeedTable, trips: pd.DataFrame, routes: _RouteAttributes
) -> _Features:
    """Return each shape once for every route that uses it, and then those that no route uses."""
    lon_lat = np.column_stack([shapes.numbers("shape_pt_lon"), shapes.numbers("shape_pt_lat")])
    sequence = shapes.numbers("shape_pt_sequence")
    line_of_shape = {}
    for shape_id, rows in shapes.rows.groupby("shape_id", sort=False).indices.items():
        in_order = rows[np.argsort(sequence[rows], kind="stable")]
        line_of_shape[shape_id] = line_through(lon_lat[in_order].tolist())

    lines: _Features = []
    uses = dict.fromkeys(zip(trips["shape_id"], trips["route_id"], strict=True))
    for shape_id, route_id in uses:
        if shape_id in line_of_shape:
            attributes = {"shape_id": shape_id, **_attributes_of(route_id, routes)}
            lines.append((attributes, line_of_shape[shape_id]))

    used_shapes = {shape_id for shape_id, _ in uses}
    route_types = {attributes["route_type"] for attributes in routes.values()}
    shared_attributes = {"route_type": route_types.pop()} if len(route_types) == 1 else {}
    for shape_id, line in line_of_shape.items():
        if shape_id not in used_shapes:
            lines.append(({"shape_id": shape_id, **shared_attributes}, line))
    return lines


def _warn_of_routes_without_shape(
    lines: _Features, trips: pd.DataFrame, routes: _RouteAttributes, path: Path, log: RunLog
) -> None:
    drawn_routes = {attributes.get("route_id") for attributes, _ in lines}
    no_shape_has_route = drawn_routes == {None}
    names = [
        _attributes_of(route_id, routes)["name"]
        for route_id in trips["route_id"].unique()
        if route_id not in drawn_routes
    ]
    if no_shape_has_route or not names:
        return
    account_of(path).found("features", [msg("routes without a shape: {count}", count=len(names))])
    warning = msg(
        "{file}: these routes have no shape, and are left out: {names}. Without shapes.txt, every "
        "route is drawn through its stops.",
        file=path,
        names=listing(names),
    )
    log.warn(Code.INPUT_LEFT_OUT, warning)


def _lines_through_stops(
    stop_times: _FeedTable, trips: pd.DataFrame, stops: pd.DataFrame, routes: _RouteAttributes
) -> _Features:
    """Return a feature for each route, which runs straight from stop to stop."""
    calls = stop_times.rows.iloc[np.argsort(stop_times.numbers("stop_sequence"), kind="stable")]
    # On-demand services call at areas, which have no stop.
    calls = calls[calls["stop_id"] != ""]
    stop_by_id = {
        stop.id: _Stop(stop.name or stop.id, (stop.lon, stop.lat)) for stop in stops.itertuples()
    }
    unknown_stops = calls["stop_id"][~calls["stop_id"].isin(list(stop_by_id))]
    if len(unknown_stops):
        cause = msg("stops.txt gives no position for the stop {name!r}", name=unknown_stops.iloc[0])
        place = msg("row {row}", row=int(unknown_stops.index[0]) + _FIRST_ROW)
        raise InputError(cause, msg("Add it."), file=stop_times.file, place=place)

    stop_ids = calls["stop_id"].to_numpy(object)
    pattern_of_trip = {
        trip_id: tuple(stop_ids[rows])
        for trip_id, rows in calls.groupby("trip_id", sort=False).indices.items()
    }
    lines: _Features = []
    for route_id, route_trips in trips.groupby("route_id", sort=False):
        trip_ids = [trip_id for trip_id in route_trips["trip_id"] if trip_id in pattern_of_trip]
        patterns = dict.fromkeys(pattern_of_trip[trip_id] for trip_id in trip_ids)
        hops = _hops([[stop_by_id[stop_id] for stop_id in pattern] for pattern in patterns])
        if hops:
            line = shapely.line_merge(shapely.MultiLineString(hops), directed=True)
            lines.append((_attributes_of(route_id, routes), line))
    return lines


def _hops(patterns: list[list[_Stop]]) -> list[list[_Position]]:
    """Return the straight hops from stop to stop of a route's stopping patterns.

    The platforms of a station share its name, and count as one stop.
    """
    longest_first = sorted(patterns, key=len, reverse=True)
    # The longest pattern comes last here, and so decides where each station lies.
    position_of = {
        stop.name: stop.position for pattern in reversed(longest_first) for stop in pattern
    }
    number_of = {name: number for number, name in enumerate(position_of)}
    positions = list(position_of.values())
    # Each pair of stations has one hop, in the direction in which it is first run.
    hop_of_pair: dict[frozenset[int], tuple[int, int]] = {}
    for pattern in longest_first:
        for start, end in pairwise(number_of[stop.name] for stop in pattern):
            if positions[start] != positions[end]:
                hop_of_pair.setdefault(frozenset((start, end)), (start, end))
    if not hop_of_pair:
        return []
    hops = _without_express_hops(list(hop_of_pair.values()), metres_of(np.array(positions)))
    return [[positions[start], positions[end]] for start, end in hops]


def _without_express_hops(hops: list[tuple[int, int]], xyz: Floats) -> list[tuple[int, int]]:
    """Leave out the hops that a chain of shorter ones nearly matches."""
    length_m = {(start, end): float(np.linalg.norm(xyz[start] - xyz[end])) for start, end in hops}
    track = scipy.sparse.lil_array((len(xyz), len(xyz)))
    kept = set()
    for start, end in sorted(hops, key=length_m.__getitem__):
        limit_m = _LONGEST_DETOUR * length_m[start, end]
        by_track_m = scipy.sparse.csgraph.dijkstra(
            track, directed=False, indices=start, limit=limit_m
        )
        if np.isinf(by_track_m[end]):
            track[start, end] = length_m[start, end]
            kept.add((start, end))
    return [hop for hop in hops if hop in kept]
