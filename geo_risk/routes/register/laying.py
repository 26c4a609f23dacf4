"""This module makes assets of a register's rows, and lays them on their routes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg, msg_n, say
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, parse_number, plain, printable, states_nothing
from geo_risk.files.tables.rows import Row
from geo_risk.routes.read_options import Reading
from geo_risk.routes.register import places
from geo_risk.routes.register.asset import ListedAsset
from geo_risk.routes.register.designs import design_of, strengthening_of
from geo_risk.routes.register.rows import read_register
from geo_risk.routes.register.values import values_of
from geo_risk.routes.route import Route, Span, TraitSpan
from geo_risk.routes.stations.termini import Termini
from geo_risk.routes.structures.chainage import LaidTable, side_by_side, trait_spans
from geo_risk.routes.structures.chainage_table import PlacedRow, year_built
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.position_table import REACH_M
from geo_risk.routes.structures.traits import HEADERS

_LEAST_OVERLAP_M = 0.5
"""A shorter overlap comes from rounding, and is not reported."""
_TRAITS_OF_THE_LINE = tuple(trait for trait in HEADERS if trait != "design")


def lay_register(
    routes: Sequence[Route],
    path: Path,
    names: StructureNames,
    with_traits: bool,
    reading: Reading,
    termini_of: Callable[[Route], Termini],
    log: RunLog,
    *,
    unit: str,
    designed: Collection[str],
) -> list[LaidTable]:
    """Lay the assets on the routes, in place of any other structure there.

    `unit` is the library's unit of money, and `designed` has the structures whose design matters.
    """
    route_names = [route.name for route in routes]
    rows, shapes = read_register(path, names, route_names, with_traits, reading, log)
    if shapes is None:
        by_route = places.by_chainage(rows, routes, termini_of, log)
    else:
        by_route = places.by_shape(rows, shapes, routes, log)
    lengths_m: dict[int, float] = defaultdict(float)
    for placed in by_route.values():
        for span, row in placed:
            lengths_m[id(row)] += span.end_m - span.start_m
    if not lengths_m:
        cause = msg("no row lies within {metres} m of a route", metres=REACH_M)
        raise InputError(cause, msg("Check the positions and their datum."), file=path)

    assets = _assets_of(rows, lengths_m, names, unit, designed)
    _warn_of_left_out([row for row in rows if id(row) not in assets], shapes is None, log)
    _warn_of_ids([row for row in rows if id(row) in assets], log)
    tables = []
    for route in routes:
        placed = sorted(by_route[route.name], key=lambda placed_row: placed_row.span.start_m)
        _warn_of_overlaps(placed, assets, route.name, log)
        spans = side_by_side([_with_asset(span, assets[id(row)]) for span, row in placed])
        traits = _traits_of_the_line(placed, names) if with_traits else []
        described = replace(route.overlaid(spans), traits=(*route.traits, *traits))
        tables.append(LaidTable(described, spans, placed if shapes is None else []))
    return tables


def _assets_of(
    rows: Sequence[Row],
    lengths_m: Mapping[int, float],
    names: StructureNames,
    unit: str,
    designed: Collection[str],
) -> dict[int, ListedAsset]:
    """Return an asset for each row that has a length on a route, under the row's `id`."""
    values = _shared_out(values_of(rows, unit), rows, lengths_m)
    has_marks = any(strengthening_of(row) is not None for row in rows)
    assets = {}
    for number, (row, value) in enumerate(zip(rows, values, strict=True)):
        if id(row) not in lengths_m:
            continue
        built = year_built(row.text("built"))
        structure = _structure_of(row, names)
        design = design_of(row, built, names.traits, has_marks and structure in designed)
        assets[id(row)] = ListedAsset(
            number=number,
            asset_id=_id_of(row),
            name=printable(row.text("asset_name")),
            structure=structure,
            design=design.name,
            is_design_assumed=design.is_assumed,
            built=built,
            is_strengthened=design.is_strengthened,
            column_count=_column_count(row),
            value=value,
            cells=row.by_header,
        )
    return assets


def _shared_out(
    values: Sequence[float | None], rows: Sequence[Row], lengths_m: Mapping[int, float]
) -> list[float | None]:
    """Share the value of a merged cell among its rows by their lengths, so that it counts once."""
    groups: list[list[int]] = []
    for index, row in enumerate(rows):
        if groups and row.is_merged("value"):
            groups[-1].append(index)
        else:
            groups.append([index])
    shared = list(values)
    for group in groups:
        value = values[group[0]]
        group_lengths_m = [lengths_m.get(id(rows[index]), 0.0) for index in group]
        if value and len(group) > 1 and any(group_lengths_m):
            for index, length_m in zip(group, group_lengths_m, strict=True):
                shared[index] = value * length_m / sum(group_lengths_m)
    return shared


def _id_of(row: Row) -> str:
    """Return the asset's ID. A row without one goes by its place in the file."""
    return printable(row.text("asset_id")) or say(row.place, "en")


def _structure_of(row: Row, names: StructureNames) -> str:
    word = row.text("structure")
    if states_nothing(word):
        remedy = msg("Say what the asset is: {names}.", names=listing(names.aliases))
        raise row.error(msg("the cell is empty"), remedy, "structure")
    return names.known(word) or names.find(word, row.file, row.place)


def _column_count(row: Row) -> int | None:
    text = plain(row.text("column_count")).removesuffix("本").removesuffix("基")
    if states_nothing(text) or not any(map(str.isdigit, text)):
        return None
    count = parse_number(text.replace(",", ""))
    if count is None or not 0 <= count < 1e6 or count % 1:
        cause = msg("{text!r} is no count of columns", text=row.text("column_count"))
        raise row.error(
            cause, msg("Write a whole number, or leave the cell empty."), "column_count"
        )
    return int(count)


def _with_asset(span: Span, asset: ListedAsset) -> Span:
    return Span(span.start_m, span.end_m, {asset.structure: 1.0}, asset.built, assets=(asset,))


def _traits_of_the_line(placed: Sequence[PlacedRow], names: StructureNames) -> list[TraitSpan]:
    """Return the classes and the like that rows state. A design stays with its own asset."""
    stating = []
    for span, row in placed:
        cells = {trait: row.text(trait) for trait in _TRAITS_OF_THE_LINE}
        if any(cells.values()):
            stating.append(PlacedRow(replace(span, built=None), replace(row, cells=cells)))
    return trait_spans(stating, names.traits)


def _warn_of_left_out(rows: Sequence[Row], is_by_chainage: bool, log: RunLog) -> None:
    if not rows:
        return
    if is_by_chainage:
        warning = msg_n(
            "{file}: {count:,} asset is left out, since its line is not among the routes: {names}.",
            "{file}: {count:,} assets are left out, since their lines are not among the routes: "
            "{names}.",
            count=len(rows),
            file=rows[0].file,
            names=listing(dict.fromkeys(row.text("route") for row in rows if row.text("route"))),
        )
    else:
        warning = msg_n(
            "{file}: {count:,} asset is left out, since it does not lie along a route: {names}.",
            "{file}: {count:,} assets are left out, since they do not lie along a route: {names}.",
            count=len(rows),
            file=rows[0].file,
            names=listing([_id_of(row) for row in rows]),
        )
    log.warn(Code.ASSETS_LEFT_OUT, warning)


def _warn_of_ids(rows: Sequence[Row], log: RunLog) -> None:
    file = rows[0].file
    rows_by_id: dict[str, list[Row]] = {}
    for row in rows:
        rows_by_id.setdefault(plain(row.text("asset_id")).casefold(), []).append(row)
    if without_id := rows_by_id.pop("", None):
        warning = msg_n(
            "{file}: {count:,} asset has no ID, and is named by its row. An ID goes in a column "
            "'asset_id' or 資産番号.",
            "{file}: {count:,} assets have no ID, and are named by their rows. An ID goes in a "
            "column 'asset_id' or 資産番号.",
            count=len(without_id),
            file=file,
        )
        log.warn(Code.INPUT_INCOMPLETE, warning)
    repeated = [
        msg("{name} (rows {rows})", name=_id_of(same[0]), rows=listing([row.line for row in same]))
        for same in rows_by_id.values()
        if len(same) > 1 and not all(row.is_merged("asset_id") for row in same[1:])
    ]
    if repeated:
        warning = msg(
            "{file}: these IDs are repeated, and each row counts as an asset with its own value: "
            "{names}.",
            file=file,
            names=listing(repeated),
        )
        log.warn(Code.REGISTER_DOUBTFUL, warning)


def _warn_of_overlaps(
    placed: Sequence[PlacedRow], assets: Mapping[int, ListedAsset], route: str, log: RunLog
) -> None:
    """Warn of the assets of one track that overlap. The rows are in the order of their starts."""
    overlaps: list[Message] = []
    farthest_by_track: dict[str, PlacedRow] = {}
    for later in placed:
        track = key_of(later.row.text("track"))
        earlier = farthest_by_track.setdefault(track, later)
        overlap_m = min(earlier.span.end_m, later.span.end_m) - later.span.start_m
        if earlier is not later and overlap_m > _LEAST_OVERLAP_M:
            overlap = msg(
                "{first} and {second} ({metres:,.0f} m)",
                first=assets[id(earlier.row)].asset_id,
                second=assets[id(later.row)].asset_id,
                metres=overlap_m,
            )
            overlaps.append(overlap)
        if later.span.end_m > earlier.span.end_m:
            farthest_by_track[track] = later
    if overlaps:
        warning = msg(
            "{route}: these assets overlap: {pairs}. They take equal shares of the line there, "
            "and each keeps its whole value. A column 'track' tells up and down lines apart.",
            route=route,
            pairs=listing(overlaps),
        )
        log.warn(Code.REGISTER_DOUBTFUL, warning, routes=[route])
