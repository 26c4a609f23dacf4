"""This module reads users' tables, CSV and xlsx, as people type them and spreadsheets save them.

Every sheet, column and row is either used or goes into the file's account as left. A column that
is left, and looks as if it could change the answer, is marked there for a warning.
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
from geo_risk.common.text import key_of, parse_number
from geo_risk.files.choices import chosen
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.cells import (
    UNCALCULATED,
    Worksheet,
    csv_sheets,
    filled_cells,
    is_workbook,
    workbook_sheets,
)
from geo_risk.files.tables.header_search import (
    HEADER_SEARCH_ROWS,
    SAMPLE_ROWS,
    Header,
    Wanted,
    find_header,
    no_header_error,
)
from geo_risk.files.tables.headers import Angle, Chainage, Label, Matching
from geo_risk.files.tables.records import quote_row, records
from geo_risk.files.tables.rows import Row, TableContext

_EXAMPLE_SHEET = re.compile(
    r"(記入|入力|記載|作成)例|^例|凡例|見本|サンプル|example|sample|template", re.IGNORECASE
)
_HEADER_THAT_COULD_MATTER = re.compile(
    r"測地|座標系|単位|構造|形式|橋|トンネル|隧道|盛土|補強|耐震|撤去|廃止|除外|対象"
    r"|数量|棟数|割合|比率|訂正|修正|補正"
    r"|\b(datum|crs|epsg|srid|units?|structures?|bridges?|viaducts?|tunnels?|retrofit\w*"
    r"|strengthened|demolished|removed|excluded?|included?|quantity|count|share|fraction"
    r"|weight|factor|corrected|revised|wkt|geometry)\b"
)
_HEADER_OF_NAMES = re.compile(r"(名|名称|name|id|番号|no)$")
_HEADER_OF_NAMES_OR_STATIONS = re.compile(r"(名|名称|駅|name|id|番号|no)$")


def read_table(source: Path | StoredFile, wanted: Wanted, encoding: str | None = None) -> list[Row]:
    """Return the records below the first header that has all the required columns."""
    file = StoredFile(source) if isinstance(source, Path) else source
    data = file.read()
    account = account_of(file.path)
    if is_workbook(data, file):
        rows = _read_workbook(workbook_sheets(data, file), file, wanted, account)
    else:
        header = _find_csv_header(data, file, wanted, encoding)
        rows = _rows_below(header, file, wanted, TableContext("", account))
    return _checked(rows, file)


def read_sheet(sheet: Worksheet, path: Path, wanted: Wanted) -> list[Row]:
    """Return the records of a table that a file holds in another form, as a layer does."""
    file = StoredFile(path)
    header = find_header(sheet, wanted, guessing=False) or find_header(sheet, wanted, guessing=True)
    if not header:
        raise no_header_error([sheet], wanted, file)
    return _checked(_rows_below(header, file, wanted, TableContext("", account_of(path))), file)


def _checked(rows: list[Row], file: StoredFile) -> list[Row]:
    limits.FEATURES.check(len(rows), file)
    if not rows:
        raise InputError(msg("the table has a header and no rows"), msg("Add the data."), file=file)
    return rows


def _find_csv_header(data: bytes, file: StoredFile, wanted: Wanted, encoding: str | None) -> Header:
    """Try every delimiter with the known headers, and only then with guessed ones."""
    tried = []
    for guessing in (False, True):
        for sheet in csv_sheets(data, file, encoding):
            if header := find_header(sheet, wanted, guessing=guessing):
                return header
            tried.append(Worksheet("", sheet.lines[:HEADER_SEARCH_ROWS]))
    raise no_header_error(tried, wanted, file)


def _read_workbook(
    sheets: list[Worksheet], file: StoredFile, wanted: Wanted, account: Account
) -> list[Row]:
    """Read the sheets that the user has chosen, or else the first that fits and those it joins."""
    names = [sheet.name for sheet in sheets]
    has_several_sheets = len(names) > 1
    chosen_names = chosen().among("sheets", names)
    account.found("sheets", names)
    if chosen_names:
        account.passed_over("sheets", [name for name in names if name not in chosen_names])
        sheets = [sheet for sheet in sheets if sheet.name in chosen_names]
    sheets = sorted(sheets, key=_is_hidden_or_example)
    headers = [find_header(sheet, wanted, guessing=False) for sheet in sheets]
    has_clear_header = any(header and not _is_hidden_or_example(header.sheet) for header in headers)

    rows: list[Row] = []
    for sheet, header in zip(sheets, headers, strict=True):
        if not header and (chosen_names or not has_clear_header):
            header = find_header(sheet, wanted, guessing=True)
        if not header:
            if chosen_names:
                raise no_header_error([sheet], wanted, file)
            continue
        if rows and not chosen_names and not _joins(header, rows, file, wanted):
            continue
        table = TableContext(sheet.name if has_several_sheets else "", account)
        sheet_rows = _rows_below(header, file, wanted, table)
        if not sheet_rows:
            continue
        account.used("sheets", [sheet.name])
        if _is_hidden_or_example(sheet) and has_several_sheets and not chosen_names:
            warning = msg(
                "{file}: the rows come from {name!r}, a hidden sheet or an example.",
                file=file,
                name=sheet.name,
            )
            warn(Code.INPUT_INTERPRETED, warning)
        rows += sheet_rows
    if not rows and not any(headers):
        raise no_header_error(sheets, wanted, file)
    return rows


def _is_hidden_or_example(sheet: Worksheet) -> bool:
    return sheet.hidden or bool(_EXAMPLE_SHEET.search(sheet.name))


def _joins(header: Header, earlier: list[Row], file: StoredFile, wanted: Wanted) -> bool:
    """Tell whether a further sheet belongs with the rows before it."""
    if _is_hidden_or_example(header.sheet):
        return False
    # The trial has a log of its own, since a sheet that is left needs no more than its name.
    with RunLog().listening():
        try:
            rows = _rows_below(header, file, wanted, TableContext(header.sheet.name))
            return bool(rows) and wanted.joins(earlier, rows)
        except InputError:
            return False


def _rows_below(header: Header, file: StoredFile, wanted: Wanted, table: TableContext) -> list[Row]:
    """Return the records below a header, and fill in the context that they share."""
    matching = header.matching
    _describe(table, header)
    header_of_role = {name: role.header for name, role in matching.roles.items()}
    header_of_role |= dict.fromkeys(header.from_sheet_name, "")
    top_line = header.sheet.lines[header.first]
    template = Row(
        file, top_line.number, cells={}, headers=header_of_role, by_header={}, table=table
    )
    _check_roles(matching, template)

    labels = _distinct_labels(matching)
    rows = list(records(header, template, labels, wanted.required))
    _check_formulas(rows)
    if header.from_sheet_name:
        for row in rows:
            row.cells.update(header.from_sheet_name)
    if rows:
        _account_for_columns(matching, labels, rows, wanted)
        _account_for_rows(header, rows)
    return rows


def _describe(table: TableContext, header: Header) -> None:
    """Enter in a table's context what its header and its titles say."""
    headings = header.matching.headings
    roles = header.matching.roles
    table.groups = {name: headings[role.places[0]].group for name, role in roles.items()}
    table.chosen_roles = {name for name, role in roles.items() if role.is_chosen}
    above_lowest_header_row = header.sheet.lines[: max(header.end - 1, 0)]
    table.remarks = [text for line in above_lowest_header_row for text in filled_cells(line.cells)]


def _check_roles(matching: Matching, header_row: Row) -> None:
    """Refuse a role that several columns could have, and warn of one that is guessed."""
    for name, role in matching.roles.items():
        if role.twins:
            twins = [matching.headings[place] for place in (role.places[0], *role.twins)]
            names = [f"{twin.name!r} ({twin.letter})" for twin in twins]
            cause = msg("several columns could be {role}: {names}", role=name, names=names)
            remedy = msg(
                "Choose one with `columns`, as {role}={letter}.", role=name, letter=twins[0].letter
            )
            raise header_row.error(cause, remedy)
        if role.is_guessed:
            warning = msg(
                "{file}: the column {header!r} is read as {role}.",
                file=header_row.file,
                header=role.header,
                role=name,
            )
            warn(Code.INPUT_INTERPRETED, warning)


def _distinct_labels(matching: Matching) -> list[str]:
    """Return a label for each column. One that repeats an earlier label also has its letter."""
    labels: dict[str, None] = {}
    for heading in matching.headings:
        label = heading.label
        if label in labels:
            label = f"{label} ({heading.letter})"
        labels[label] = None
    return list(labels)


def _check_formulas(rows: list[Row]) -> None:
    """Refuse a formula without a value in a column that has a role, and blank it in any other."""
    remedy = msg("Open the workbook in Excel, let it calculate, and save it again.")
    blanked_headers: dict[str, None] = {}
    for row in rows:
        if UNCALCULATED not in row.by_header.values():
            continue
        if roles := [role for role, text in row.cells.items() if UNCALCULATED in text]:
            cause = msg("the formula was saved without its value")
            raise row.error(cause, remedy, row.headers[roles[0]])
        for header, text in row.by_header.items():
            if text == UNCALCULATED:
                row.by_header[header] = ""
                blanked_headers[header] = None
    if blanked_headers:
        warning = msg(
            "{file}: formulas in the columns {names} were saved without their values, "
            "and count as empty. {remedy}",
            file=rows[0].file,
            names=listing(map(repr, blanked_headers)),
            remedy=remedy,
        )
        warn(Code.INPUT_INCOMPLETE, warning)


def _account_for_rows(header: Header, rows: list[Row]) -> None:
    """Enter the records in the account as used, and the rows above the header as left."""
    first = rows[0]
    account = first.table.account
    account.used("rows", [msg("{place} to {last}", place=first.place, last=rows[-1].line)])
    for line in header.sheet.lines[: header.first]:
        place = replace(first, line=line.number).place
        account.found("rows", [quote_row(place, line.cells)])


def _account_for_columns(
    matching: Matching, labels: list[str], rows: list[Row], wanted: Wanted
) -> None:
    """Enter the columns in the account, and mark the unused ones that could change the answer."""
    account = rows[0].table.account
    for role in matching.roles.values():
        account.used("columns", [labels[place] for place in role.places])
    for place in matching.free_places:
        label = labels[place]
        cells = (row.by_header.get(label) for row in rows)
        values = list(islice(filter(None, cells), SAMPLE_ROWS))
        if not values:
            continue
        account.found("columns", [label])
        if likely_role := _likely_role(matching, place, values, wanted):
            remedy = msg(
                "If it holds {role}, choose it with `columns`: {role}={header}.",
                role=likely_role,
                header=label,
            )
            account.suspect(label, remedy)
        elif _could_matter(matching.headings[place].name, values):
            account.suspect(label, msg("Check that it changes nothing."))


def _likely_role(matching: Matching, place: int, values: list[str], wanted: Wanted) -> str | None:
    """Return the role that an unused column might have been meant for."""
    heading = matching.headings[place]
    holds_names = _HEADER_OF_NAMES_OR_STATIONS.search(key_of(heading.name))

    def looks_like(role: str) -> bool:
        like = wanted.like.get(role)
        return like is not None and all(map(like, values))

    for role, aliases in wanted.columns.items():
        if isinstance(aliases, Label) or chosen().is_waived(role):
            continue
        taken = matching.roles.get(role)
        if taken is None:
            if not holds_names and (matching.resembles(place, aliases) or looks_like(role)):
                return role
        elif not taken.is_chosen:
            has_same_header = key_of(heading.name) == key_of(taken.header)
            if has_same_header and isinstance(aliases, Angle | Chainage):
                return None  # the same quantity in another unit or datum
            has_alias = any(key_of(alias) in heading.keys for alias in aliases)
            is_rival = has_alias or (role in wanted.of_sheet and looks_like(role))
            if is_rival and not holds_names and _columns_differ(matching, place, taken.places[0]):
                return role
    return None


def _columns_differ(matching: Matching, place: int, other_place: int) -> bool:
    return matching.values(place) != matching.values(other_place)


def _could_matter(header: str, values: list[str]) -> bool:
    """Judge an unused column by its header. Without one, any numbers but a count could matter."""
    if not header:
        numbers = [parse_number(value) for value in values]
        counts_rows = any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))
        return None not in numbers and not counts_rows
    if _HEADER_OF_NAMES.search(key_of(header)):
        return False
    words = re.sub(r"[\W_]+", " ", header.casefold())
    return bool(_HEADER_THAT_COULD_MATTER.search(words))
