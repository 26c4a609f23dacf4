"""The lines and stops of a GTFS feed."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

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

SHAPES, STOP_TIMES = "shapes.txt", "stop_times.txt"
# The required columns of each file, and the optional ones.
COLUMNS = {
    SHAPES: (("shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"), ()),
    STOP_TIMES: (("trip_id", "stop_id", "stop_sequence"), ()),
    "trips.txt": (("route_id",), ("shape_id", "trip_id")),
    "routes.txt": (("route_id",), ("route_long_name", "route_short_name", "route_type")),
    "stops.txt": (("stop_id",), ("stop_name", "stop_lon", "stop_lat")),
}


@dataclass(frozen=True)
class FeedTable:
    file: StoredFile | None
    rows: pd.DataFrame
    """Text, with every column that COLUMNS lists. The index counts the lines below the header."""

    def numbers(self, column: str) -> Floats:
        texts = self.rows[column]
        values = np.array(pd.to_numeric(texts, errors="coerce"), float)
        for odd in np.flatnonzero(~np.isfinite(values)):
            if (value := parse_number(texts.iloc[odd])) is None:
                place = msg("row {row}, column {column}", row=texts.index[odd] + 2, column=column)
                cause = msg("{text!r} is not a number", text=texts.iloc[odd][:40])
                raise InputError(
                    cause,
                    msg("Mend the value, or export the file again."),
                    file=self.file,
                    place=place,
                )
            values[odd] = value
        return values


def read_table(name: str, file: StoredFile | None, encoding: str | None) -> FeedTable:
    """Without rows if the file is missing or empty."""
    required, optional = COLUMNS[name]
    columns = {key_of(column): column for column in (*required, *optional)}
    if file:
        check_rows(file, limits.VERTICES if name in (SHAPES, STOP_TIMES) else limits.FEATURES)
    text = decode(file.read(), file, encoding).strip("\x1a\0 \r\n") if file else ""
    if not text:
        return FeedTable(file, pd.DataFrame(columns=list(columns.values()), dtype=str))
    header = text[:10_000].splitlines()[0]
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=max(",;\t", key=header.count),
                usecols=lambda column: key_of(column) in columns,
                dtype=str,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
    except ValueError as error:
        cause = msg("the file cannot be read ({error})", error=str(error).strip())
        raise InputError(cause, msg("Export it again."), file=file) from None
    rows = rows.rename(columns=lambda column: columns[key_of(column)])
    if missing := [column for column in required if list(rows.columns).count(column) != 1]:
        cause = msg("GTFS needs one column of each of these names: {names}", names=missing)
        raise InputError(cause, msg("Export it again."), file=file, place=msg("row {row}", row=1))
    rows = (
        rows.loc[:, ~rows.columns.duplicated()]
        .reindex(columns=list(columns.values()), fill_value="")
        .fillna("")
    )
    rows = rows.assign(**{column: rows[column].str.strip() for column in rows})
    return FeedTable(file, rows[(rows != "").any(axis=1)])


_LONGEST_DETOUR = 1.8
"""Through the stops that an express passes. The way round a ring is longer."""
_Rows: TypeAlias = list[tuple[dict[str, Any], Any]]
_Routes: TypeAlias = dict[str, dict[str, str]]


def is_part(name: str) -> bool:
    return name.lower() in COLUMNS


def is_feed(files: Sequence[StoredFile]) -> bool:
    return any(file.name.lower() in (SHAPES, STOP_TIMES) for file in files)


def read(
    files: Sequence[StoredFile], path: Path, reading: Reading, log: RunLog
) -> gpd.GeoDataFrame:
    """Shapes carry their route's name if trips.txt ties them to one. Without shapes, lines run from stop to stop."""
    parts = {file.name.lower(): file for file in files if is_part(file.name)}
    if len(parts) < sum(is_part(file.name) for file in files):
        raise InputError(
            msg("it holds several feeds"), msg("Give one feed with shapes."), file=path
        )
    account = account_of(path)
    account.found("files", (file.name for file in files))

    @cache
    def table(name: str) -> FeedTable:
        account.used("files", [parts[name].name] if name in parts else [])
        return read_table(name, parts.get(name), reading.encoding)

    shapes, trips, stops = table(SHAPES), table("trips.txt").rows, _located(table("stops.txt"))
    routes = {row["route_id"]: _about(row) for row in table("routes.txt").rows.to_dict("records")}
    if len(shapes.rows):
        rows = _along_shapes(shapes, trips, routes)
        drawn = {fields.get("route_id") for fields, _ in rows}
        lacking = [
            routes.get(key, {}).get("name", key)
            for key in trips["route_id"].unique()
            if key not in drawn
        ]
        if lacking and drawn != {None}:
            account.found("features", [msg("routes without a shape: {count}", count=len(lacking))])
            text = msg(
                "{file}: these routes have no shape, and are left out: {names}. Without shapes.txt, every route is "
                "drawn through its stops.",
                file=path,
                names=listing(lacking),
            )
            log.warn(Code.INPUT_LEFT_OUT, text)
    elif rows := _through_stops(table(STOP_TIMES), trips, stops, routes):
        text = msg(
            "{file}: the feed has no shapes, so its lines run straight from stop to stop. They are shorter than the "
            "track, and may cross other ground.",
            file=path,
        )
        log.warn(Code.INPUT_INCOMPLETE, text)
    else:
        cause = msg("the feed has no shapes.txt, so it holds no lines")
        raise InputError(
            cause,
            msg("Add shapes.txt, or else stops.txt, trips.txt and stop_times.txt."),
            file=path,
        )
    served = _routes_by_stop(table(STOP_TIMES), trips) if len(routes) > 1 else {}
    rows += [
        (
            {"name": stop.name, "line": routes.get(route, {}).get("name", route)},
            shapely.Point(stop.lon, stop.lat),
        )
        for stop in stops.itertuples()
        if stop.name
        for route in served.get(stop.id, [""])
    ]
    note_system(path)
    return features_from(rows, parts.get(SHAPES, path))


def _routes_by_stop(times: FeedTable, trips: pd.DataFrame) -> dict[str, list[str]]:
    calls = (
        times.rows[["trip_id", "stop_id"]]
        .merge(trips, on="trip_id")
        .drop_duplicates(["stop_id", "route_id"])
    )
    return dict(calls.groupby("stop_id")["route_id"].agg(list))


def _about(route: dict[str, str]) -> dict[str, str]:
    name = route["route_long_name"] or route["route_short_name"] or route["route_id"]
    return {
        "name": name,
        "route_short_name": route["route_short_name"],
        "route_type": route["route_type"],
    }


def _located(stops: FeedTable) -> pd.DataFrame:
    stops = FeedTable(stops.file, stops.rows[stops.rows["stop_lon"] != ""])
    columns = {"id": stops.rows["stop_id"], "name": stops.rows["stop_name"]}
    return pd.DataFrame(
        columns | {"lon": stops.numbers("stop_lon"), "lat": stops.numbers("stop_lat")}
    )


def _along_shapes(shapes: FeedTable, trips: pd.DataFrame, routes: _Routes) -> _Rows:
    points = np.column_stack(
        [shapes.numbers(f"shape_pt_{name}") for name in ("lon", "lat", "sequence")]
    )
    lines = {
        key: line_through(points[rows[np.argsort(points[rows, 2], kind="stable")], :2].tolist())
        for key, rows in shapes.rows.groupby("shape_id", sort=False).indices.items()
    }
    uses = dict.fromkeys(zip(trips["shape_id"], trips["route_id"], strict=True))
    rows: _Rows = [
        ({"shape_id": shape, "route_id": route, **routes.get(route, {"name": route})}, lines[shape])
        for shape, route in uses
        if shape in lines
    ]
    used = {shape for shape, _ in uses}
    kinds = {route["route_type"] for route in routes.values()}
    of_feed = {"route_type": kinds.pop()} if len(kinds) == 1 else {}
    return rows + [
        ({"shape_id": shape, **of_feed}, line) for shape, line in lines.items() if shape not in used
    ]


def _through_stops(
    times: FeedTable, trips: pd.DataFrame, stops: pd.DataFrame, routes: _Routes
) -> _Rows:
    calls = times.rows.iloc[np.argsort(times.numbers("stop_sequence"), kind="stable")]
    calls = calls[calls["stop_id"] != ""]  # a call at an area, as on-demand services make
    places = {stop.id: (stop.name or stop.id, (stop.lon, stop.lat)) for stop in stops.itertuples()}
    for line, stop in calls["stop_id"][~calls["stop_id"].isin(places)].items():
        cause = msg("stops.txt gives no position for the stop {name!r}", name=stop)
        raise InputError(
            cause, msg("Add it."), file=times.file, place=msg("row {row}", row=line + 2)
        )
    stop_ids = calls["stop_id"].to_numpy(object)
    of_trip = {
        trip: tuple(stop_ids[rows])
        for trip, rows in calls.groupby("trip_id", sort=False).indices.items()
    }
    rows: _Rows = []
    for route, own in trips.groupby("route_id", sort=False):
        patterns = dict.fromkeys(of_trip[trip] for trip in own["trip_id"] if trip in of_trip)
        hops = _hops([[places[stop] for stop in pattern] for pattern in patterns])
        if hops:
            fields = {"route_id": route, **routes.get(route, {"name": route})}
            rows.append((fields, shapely.line_merge(shapely.MultiLineString(hops), directed=True)))
    return rows


def _hops(patterns: list[list[tuple[str, tuple[float, float]]]]) -> list[list[tuple[float, float]]]:
    """From stop to stop, without the chords of an express: the hops that shorter ones nearly match are left out.

    The platforms of a station share its name, and count as one stop.
    """
    patterns = sorted(patterns, key=len, reverse=True)
    places = dict(call for pattern in reversed(patterns) for call in pattern)
    number = {name: at for at, name in enumerate(places)}
    lon_lat = [*places.values()]
    hops: dict[frozenset[int], tuple[int, int]] = {}
    for pattern in patterns:
        for first, second in pairwise(number[name] for name, _ in pattern):
            if lon_lat[first] != lon_lat[second]:
                hops.setdefault(frozenset((first, second)), (first, second))
    if not hops:
        return []
    xyz = metres_of(np.array(lon_lat))
    metres = {hop: float(np.linalg.norm(xyz[hop[0]] - xyz[hop[1]])) for hop in hops.values()}
    track, kept = scipy.sparse.lil_array((len(places), len(places))), set()
    for hop in sorted(metres, key=metres.__getitem__):
        reach = scipy.sparse.csgraph.dijkstra(
            track, False, hop[0], limit=_LONGEST_DETOUR * metres[hop]
        )
        if np.isinf(reach[hop[1]]):
            track[hop] = metres[hop]
            kept.add(hop)
    return [
        [lon_lat[first], lon_lat[second]] for first, second in metres if (first, second) in kept
    ]
