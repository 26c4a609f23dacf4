"""A list of structures by position and length, as inspection registers have them."""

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
from geo_risk.routes.structures.chainage_table import COLUMNS, metres, year_built
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames

_REACH_M = 100
_KINDS = {"橋": "bridge", "bridge": "bridge", "トンネル": "tunnel", "tunnel": "tunnel"}
_COLUMNS = {
    **point_table.COLUMNS,
    "lon": Angle((*point_table.COLUMNS["lon"], "起点側経度", "起点側位置経度")),
    "lat": Angle((*point_table.COLUMNS["lat"], "起点側緯度", "起点側位置緯度")),
    "length": (
        *COLUMNS["length"],
        "bridge length",
        "bridge length m",
        "tunnel length",
        "トンネル延長",
    ),
    "structure": (*STRUCTURE_FIELDS, "type", "kind", "施設区分"),
    "built": (*COLUMNS["built"], "架設年度", "建設年度", "完成年度"),
    "route": COLUMNS["route"],
}


def placed_by_position(
    path: Path, routes: Sequence[Route], names: StructureNames, reading: Reading, log: RunLog
) -> dict[str, list[tuple[Span, Row]]]:
    """Each route's rows and where they lie. A position is taken as the middle of its structure."""
    rows = read_table(
        path,
        Wanted(_COLUMNS, ("lon", "lat", "length"), like={"structure": names.known}),
        reading.encoding,
    )
    _name_structures(rows, log)
    places = pd.DataFrame(point_table.positions(rows, reading, log), columns=["lon", "lat"]).assign(
        east=0.0, north=0.0
    )
    found = {}
    for route in routes:
        near = beside(route, places).query("aside <= @_REACH_M")
        # A bridge that crosses over the route is near it too, so the rows that name the route come first.
        stated = [key_of(rows[at].text("route")) for at in near.index]
        fits = np.array([bool(name) and key_of(route.name).endswith(name) for name in stated], bool)
        if (
            not fits.any()
            and len(lines := sorted({rows[at].text("route") for at in near.index} - {""})) > 1
        ):
            text = msg(
                "{file}: the rows on {route} name several lines, and all are used: {names}.",
                file=path.name,
                route=route.name,
                names=listing(lines),
            )
            log.warn(Code.INPUT_CONTRADICTS, text)
        along = (near[fits] if fits.any() else near)["along"]
        found[route.name] = _joined(
            [(_span(rows[at], along_m, route), rows[at]) for at, along_m in along.items()]
        )
    taken = {id(row) for own in found.values() for _, row in own}
    if not taken:
        cause = msg("no row lies within {metres} m of a route", metres=_REACH_M)
        raise InputError(cause, msg("Check the positions and their datum."), file=path)
    if left := [row.line for row in rows if id(row) not in taken]:
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg(
                "{file}: these rows are not on a route, and are left out: {rows}.",
                file=path.name,
                rows=listing(left),
            ),
        )
    log.assume(
        msg("{file}: each position is assumed to be the middle of its structure.", file=path.name)
    )
    return {
        name: [(span, row) for span, row in own if span.end_m > span.start_m]
        for name, own in found.items()
    }


def _name_structures(rows: list[Row], log: RunLog) -> None:
    """A register of one kind of structure says so only in its headers, such as 橋長."""
    first = rows[0]
    if "structure" in first.headers:
        return
    kinds = {kind for word, kind in _KINDS.items() if word in " ".join(first.by_header).casefold()}
    if len(kinds) != 1:
        remedy = msg("Add a column 'structure', or choose one with `columns`: structure=HEADER.")
        raise InputError(
            msg("the table does not say what its structures are"), remedy, file=first.file
        )
    (kind,) = kinds
    log.assume(
        msg(
            "{file}: by its headers, every row is taken to be a {kind}.",
            file=first.file,
            kind=term(kind),
        )
    )
    for row in rows:
        row.cells["structure"] = kind


def _span(row: Row, middle_m: float, route: Route) -> Span:
    if (length_m := metres(row, "length")) <= 0:
        raise row.error(
            msg("{value:g} is not above 0", value=length_m),
            msg("Check the number and its unit."),
            "length",
        )
    start_m, end_m = max(middle_m - length_m / 2, 0), min(middle_m + length_m / 2, route.length_m)
    return Span(start_m, end_m, {}, year_built(row.text("built")))


def _joined(placed: list[tuple[Span, Row]]) -> list[tuple[Span, Row]]:
    """Positions are rough, and each track may have a bridge of its own. So a later span starts where the last ends."""
    kept, reach_m = [], 0.0
    for span, row in sorted(placed, key=lambda pair: (pair[0].start_m, pair[0].built or 0)):
        kept.append(
            (replace(span, start_m=max(span.start_m, reach_m), end_m=max(span.end_m, reach_m)), row)
        )
        reach_m = kept[-1][0].end_m
    return kept
