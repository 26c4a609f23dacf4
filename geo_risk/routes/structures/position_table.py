"""This module reads structures by position and length, as inspection registers list them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Angle
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.formats import point_table
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import Route, Span
from geo_risk.routes.stations.places import beside
from geo_risk.routes.structures import chainage_table
from geo_risk.routes.structures.chainage_table import PlacedRow, metres, year_built
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames
from geo_risk.routes.structures.vocabulary import vocabulary

REACH_M = 100
COLUMNS = {
    **point_table.COLUMNS,
    "lon": Angle((*point_table.COLUMNS["lon"], "起点側経度", "起点側位置経度")),
    "lat": Angle((*point_table.COLUMNS["lat"], "起点側緯度", "起点側位置緯度")),
    "length": (
        *chainage_table.COLUMNS["length"],
        "bridge length",
        "bridge length m",
        "tunnel length",
        "トンネル延長",
    ),
    "structure": (*STRUCTURE_FIELDS, "type", "kind", "施設区分"),
    "built": (*chainage_table.COLUMNS["built"], "架設年度", "建設年度", "完成年度"),
    "route": chainage_table.COLUMNS["route"],
}


def placed_by_position(
    path: Path, routes: Sequence[Route], names: StructureNames, reading: Reading, log: RunLog
) -> dict[str, list[PlacedRow]]:
    """Return each route's rows and where they lie. A position is its structure's middle."""
    wanted = Wanted(COLUMNS, ("lon", "lat", "length"), like={"structure": names.known})
    rows = read_table(path, wanted, reading.encoding)
    name_structures_by_headers(rows, names, log)
    places = pd.DataFrame(point_table.positions(rows, reading, log), columns=["lon", "lat"])
    places = places.assign(east=0.0, north=0.0)
    by_route = {route.name: _placed_on(route, rows, places, path, log) for route in routes}

    taken = {id(row) for placed in by_route.values() for _, row in placed}
    if not taken:
        cause = msg("no row lies within {metres} m of a route", metres=REACH_M)
        raise InputError(cause, msg("Check the positions and their datum."), file=path)
    if left_out := [row.line for row in rows if id(row) not in taken]:
        warning = msg(
            "{file}: these rows are not on a route, and are left out: {rows}.",
            file=path.name,
            rows=listing(left_out),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    log.assume(
        msg("{file}: each position is assumed to be the middle of its structure.", file=path.name),
        routes=[name for name, placed in by_route.items() if placed],
    )
    return {
        name: [PlacedRow(span, row) for span, row in placed if span.end_m > span.start_m]
        for name, placed in by_route.items()
    }


def name_structures_by_headers(rows: list[Row], names: StructureNames, log: RunLog) -> None:
    """Fill in the one structure that a register lists, which shows in a header such as 橋長."""
    if "structure" in rows[0].headers:
        return
    file = rows[0].file
    headers = " ".join(rows[0].by_header).casefold()
    kinds = {kind for word, kind in vocabulary().register_words.items() if word in headers}
    if len(kinds) != 1:
        remedy = msg("Add a column 'structure', or choose one with `columns`: structure=HEADER.")
        raise InputError(msg("the table does not say what its structures are"), remedy, file=file)
    kind = names.in_own_terms(kinds.pop())
    assumption = msg(
        "{file}: by its headers, every row is taken to be a {kind}.", file=file, kind=term(kind)
    )
    log.assume(assumption)
    for row in rows:
        row.cells["structure"] = kind


def _placed_on(
    route: Route, rows: list[Row], places: pd.DataFrame, path: Path, log: RunLog
) -> list[PlacedRow]:
    near = beside(route, places).query("aside <= @REACH_M")
    line_names = [rows[index].text("route") for index in near.index]
    # A bridge that crosses over the route is near it too, so rows that name the route come first.
    names_route = np.array([_is_name_of(route, name) for name in line_names], bool)
    other_lines = sorted(set(line_names) - {""})
    if names_route.any():
        near = near[names_route]
    elif len(other_lines) > 1:
        warning = msg(
            "{file}: the rows on {route} name several lines, and all are used: {names}.",
            file=path.name,
            route=route.name,
            names=listing(other_lines),
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
    placed = [
        PlacedRow(span_about(middle_m, rows[index], route), rows[index])
        for index, middle_m in near["along"].items()
    ]
    return _without_overlaps(placed)


def _is_name_of(route: Route, line_name: str) -> bool:
    key = key_of(line_name)
    return bool(key) and key_of(route.name).endswith(key)


def span_about(middle_m: float, row: Row, route: Route) -> Span:
    """Return the span of a row's length that has its middle so far along the route."""
    length_m = metres(row, "length")
    if length_m <= 0:
        cause = msg("{value:g} is not above 0", value=length_m)
        raise row.error(cause, msg("Check the number and its unit."), "length")
    start_m = max(middle_m - length_m / 2, 0)
    end_m = min(middle_m + length_m / 2, route.length_m)
    return Span(start_m, end_m, {}, year_built(row.text("built")))


def _without_overlaps(placed: list[PlacedRow]) -> list[PlacedRow]:
    """Start each span no sooner than the last one ends.

    Positions are rough, and each track may have a bridge of its own.
    """
    in_order = sorted(placed, key=lambda entry: (entry.span.start_m, entry.span.built or 0))
    trimmed = []
    reached_m = 0.0
    for span, row in in_order:
        start_m = max(span.start_m, reached_m)
        reached_m = max(span.end_m, reached_m)
        trimmed.append(PlacedRow(replace(span, start_m=start_m, end_m=reached_m), row))
    return trimmed
