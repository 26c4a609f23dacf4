"""The one reader of users' tables: CSV and xlsx, as people type them and spreadsheets save them.

Every sheet, column and row is either used or goes into the file's account as left.
"""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

from geo_risk.common import limits
from geo_risk.common.account import Account
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of, warn
from geo_risk.common.text import key_of, parse_number, printable
from geo_risk.files.choices import chosen
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.cells import UNCALCULATED, Worksheet, delimited, is_workbook
from geo_risk.files.tables.header_search import (
    HEADER_SEARCH_ROWS,
    SAMPLE_ROWS,
    Header,
    Wanted,
    find_header,
    no_header,
)
from geo_risk.files.tables.headers import Angle, Chainage, Label, Matching, own_cells
from geo_risk.files.tables.records import records
from geo_risk.files.tables.rows import Row, TableContext
from geo_risk.files.tables.workbook import worksheets

_EXAMPLE_SHEET = re.compile(
    r"(記入|入力|記載|作成)例|^例|凡例|見本|サンプル|example|sample|template", re.IGNORECASE
)


def read_table(source: Path | StoredFile, wanted: Wanted, encoding: str | None = None) -> list[Row]:
    """The records below the first header that has all the required columns."""
    file = StoredFile(source) if isinstance(source, Path) else source
    data, account = file.read(), account_of(file.path)
    if is_workbook(data, file):
        return _from_workbook(worksheets(data, file), file, wanted, account)
    tried = []
    for guessing in (False, True):
        for sheet in delimited(data, file, encoding):
            if header := find_header(sheet, wanted, guessing):
                return _filled(_rows(header, file, wanted, TableContext("", account)), file)
            tried.append(Worksheet("", sheet.lines[:HEADER_SEARCH_ROWS]))
    raise no_header(tried, wanted, file)


def _from_workbook(
    sheets: list[Worksheet], file: StoredFile, wanted: Wanted, account: Account
) -> list[Row]:
    names = [sheet.name for sheet in sheets]
    picked = chosen().among("sheets", names)
    account.found("sheets", names)
    account.passed_over("sheets", [name for name in names if picked and name not in picked])
    rows: list[Row] = []
    sheets = sorted((sheet for sheet in sheets if sheet.name in (picked or names)), key=_is_aside)
    headers = [find_header(sheet, wanted, False) for sheet in sheets]
    guessing = not any(header and not _is_aside(header.sheet) for header in headers)
    for sheet, header in zip(sheets, headers, strict=True):
        header = header or (find_header(sheet, wanted, True) if guessing or picked else None)
        if picked and not header:
            raise no_header([sheet], wanted, file)
        if not header or (
            rows and not picked and (_is_aside(sheet) or not _joins(header, rows, file, wanted))
        ):
            continue
        found = _rows(header, file, wanted, TableContext(sheet.name * (len(names) > 1), account))
        account.used("sheets", [sheet.name] * bool(found))
        if found and _is_aside(sheet) and len(names) > 1 and not picked:
            warn(
                Code.INPUT_INTERPRETED,
                msg(
                    "{file}: the rows come from {name!r}, a hidden sheet or an example.",
                    file=file,
                    name=sheet.name,
                ),
            )
        rows += found
    if not rows and not any(headers):
        raise no_header(sheets, wanted, file)
    return _filled(rows, file)


def _is_aside(sheet: Worksheet) -> bool:
    return sheet.hidden or bool(_EXAMPLE_SHEET.search(sheet.name))


def _joins(header: Header, earlier: list[Row], file: StoredFile, wanted: Wanted) -> bool:
    """Tried in silence, since a sheet that is left needs no more than its name."""
    with RunLog().listening():
        try:
            rows = _rows(header, file, wanted, TableContext(header.sheet.name))
            return bool(rows) and wanted.joins(earlier, rows)
        except InputError:
            return False


def _filled(rows: list[Row], file: StoredFile) -> list[Row]:
    limits.FEATURES.check(len(rows), file)
    if not rows:
        raise InputError(msg("the table has a header and no rows"), msg("Add the data."), file=file)
    return rows


def _rows(header: Header, file: StoredFile, wanted: Wanted, table: TableContext) -> list[Row]:
    matching, lines, end = header.matching, header.sheet.lines, header.first + header.depth
    roles, labels = matching.roles, _labels(matching)
    table.groups = {name: matching.headings[role.places[0]].group for name, role in roles.items()}
    table.chosen_roles = {name for name, role in roles.items() if role.is_chosen}
    table.remarks = [text for _, cells in lines[: max(end - 1, 0)] for text in own_cells(cells)]
    headers = {name: role.header for name, role in roles.items()} | dict.fromkeys(
        header.from_name, ""
    )
    model = Row(file, lines[header.first][0], {}, headers, {}, table)
    for name, role in roles.items():
        if role.twins:
            twins = [matching.headings[place] for place in (role.places[0], *role.twins)]
            names = [f"{one.name!r} ({one.letter})" for one in twins]
            remedy = msg(
                "Choose one with `columns`, as {role}={letter}.", role=name, letter=twins[0].letter
            )
            raise model.error(
                msg("several columns could be {role}: {names}", role=name, names=names), remedy
            )
        if role.is_guessed:
            warn(
                Code.INPUT_INTERPRETED,
                msg(
                    "{file}: the column {header!r} is read as {role}.",
                    file=file,
                    header=role.header,
                    role=name,
                ),
            )
    required = [
        next((one for one in either.split("|") if one in roles), "") for either in wanted.required
    ]
    rows = list(records(model, labels, roles, required, lines[header.first : end], lines[end:]))
    _check_formulas(rows)
    for row in rows if header.from_name else ():
        row.cells.update(header.from_name)
    if rows:
        account_for_columns(header, labels, rows, wanted)
        span = msg("{place} to {last}", place=rows[0].place, last=rows[-1].line)
        table.account.used("rows", [span])
        above = (
            msg(
                "{place} ({text})",
                place=replace(model, line=line).place,
                text=printable(" ".join(own_cells(cells)))[:40],
            )
            for line, cells in lines[: header.first]
        )
        table.account.found("rows", above)
    return rows


def _check_formulas(rows: list[Row]) -> None:
    remedy = msg("Open the workbook in Excel, let it calculate, and save it again.")
    lacking: dict[str, None] = {}
    for row in (row for row in rows if UNCALCULATED in row.by_header.values()):
        for role in (role for role, text in row.cells.items() if UNCALCULATED in text):
            raise row.error(
                msg("the formula was saved without its value"), remedy, row.headers[role]
            )
        lacking |= (
            own := {header: None for header, text in row.by_header.items() if text == UNCALCULATED}
        )
        row.by_header.update(dict.fromkeys(own, ""))
    if lacking:
        text = msg(
            "{file}: formulas in the columns {names} were saved without their values, and count as empty. {remedy}",
            file=rows[0].file,
            names=listing(map(repr, lacking)),
            remedy=remedy,
        )
        warn(Code.INPUT_INCOMPLETE, text)


def _labels(matching: Matching) -> list[str]:
    """A name of its own for each column."""
    labels: dict[str, None] = {}
    for one in matching.headings:
        labels[f"{one.label} ({one.letter})" if one.label in labels else one.label] = None
    return [*labels]


_COULD_MATTER = re.compile(
    r"測地|座標系|単位|構造|形式|橋|トンネル|隧道|盛土|補強|耐震|撤去|廃止|除外|対象|数量|棟数|割合|比率|訂正|修正|補正"
    r"|\b(datum|crs|epsg|srid|units?|structures?|bridges?|viaducts?|tunnels?|retrofit\w*|strengthened|demolished|removed"
    r"|excluded?|included?|quantity|count|share|fraction|weight|factor|corrected|revised|wkt|geometry)\b"
)


def account_for_columns(header: Header, labels: list[str], rows: list[Row], wanted: Wanted) -> None:
    matching, account = header.matching, rows[0].table.account
    account.used(
        "columns", (labels[place] for role in matching.roles.values() for place in role.places)
    )
    for place in matching.free:
        if values := [
            *islice(filter(None, (row.by_header.get(labels[place]) for row in rows)), SAMPLE_ROWS)
        ]:
            account.found("columns", [labels[place]])
            if role := _role_like(matching, place, values, wanted):
                remedy = msg(
                    "If it holds {role}, choose it with `columns`: {role}={header}.",
                    role=role,
                    header=labels[place],
                )
                account.suspect(labels[place], remedy)
            elif _could_matter(matching.headings[place].name, values):
                account.suspect(labels[place], msg("Check that it changes nothing."))


def _role_like(matching: Matching, place: int, values: list[str], wanted: Wanted) -> str | None:
    """The role that an unused column might have been meant for."""
    heading = matching.headings[place]
    is_name = re.search(r"(名|名称|駅|name|id|番号|no)$", key_of(heading.name))
    for role, aliases in wanted.columns.items():
        like, taken = wanted.like.get(role), matching.roles.get(role)
        if isinstance(aliases, Label) or chosen().is_waived(role) or (taken and taken.is_chosen):
            continue
        if taken:
            if key_of(heading.name) == key_of(taken.header) and isinstance(
                aliases, Angle | Chainage
            ):
                return None  # the same quantity in another unit or datum
            rival = any(key_of(alias) in heading.keys for alias in aliases) or (
                like and role in wanted.of_sheet and all(map(like, values))
            )
            if rival and not is_name and matching.values(place) != matching.values(taken.places[0]):
                return role
        elif not is_name and (
            matching.resembles(place, aliases) or (like and all(map(like, values)))
        ):
            return role
    return None


def _could_matter(name: str, values: list[str]) -> bool:
    words = re.sub(r"[\W_]+", " ", name.casefold())
    if not name:
        numbers = [*map(parse_number, values)]
        counts_rows = any(numbers == [*range(first, first + len(numbers))] for first in (0, 1))
        return None not in numbers and not counts_rows
    return bool(_COULD_MATTER.search(words)) and not re.search(
        r"(名|名称|name|id|番号|no)$", key_of(name)
    )
