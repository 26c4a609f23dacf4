"""This module finds the header among a sheet's first rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.text import key_of
from geo_risk.files.choices import chosen
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.cells import SheetRow, Worksheet, filled_cells
from geo_risk.files.tables.headers import (
    Columns,
    Label,
    Likeness,
    Matching,
    could_continue_header,
    headings_of,
    is_unit,
)
from geo_risk.files.tables.rows import Row

HEADER_SEARCH_ROWS = 50
"""A header must start within this many rows."""
SAMPLE_ROWS = 200
"""A column is judged by this many of its cells."""
_MOST_HEADER_ROWS = 3


class NoHeaderError(InputError):
    """No header has the wanted columns. The table may still be of another kind."""


@dataclass(frozen=True)
class Wanted:
    """Wanted describes the table that a reader is looking for."""

    columns: Columns
    required: Sequence[str]
    """The table must have these roles. "end|length" needs either of the two."""
    like: Likeness = field(default_factory=dict)
    of_sheet: Likeness = field(default_factory=dict)
    """A sheet's name may stand in for a column of these roles, if it passes their test."""
    joins: Callable[[Sequence[Row], Sequence[Row]], bool] = lambda earlier, rows: False
    """This tells whether a further sheet's rows belong with those before them."""
    has_wordy_rows: bool = False
    """A record may hold no digit, so the lack of one does not make a row part of the header."""


@dataclass(frozen=True)
class Header:
    """A Header is the rows of a sheet that head its table, with the roles that they give."""

    sheet: Worksheet
    first: int
    """This is the index of its top row among the sheet's lines."""
    depth: int
    """This is its number of rows, which is 0 if the user has chosen the columns by letter."""
    matching: Matching
    from_sheet_name: dict[str, str]
    """These roles have no column, and every row has the sheet's name for them."""

    @property
    def end(self) -> int:
        """Return the index of the first line below the header."""
        return self.first + self.depth

    @property
    def rank(self) -> tuple[int, int]:
        """Rank the header by the roles that it finds, and then by its rows."""
        clear_roles = sum(not role.twins for role in self.matching.roles.values())
        return clear_roles, self.depth


def find_header(sheet: Worksheet, wanted: Wanted, *, guessing: bool) -> Header | None:
    """Return the topmost header that has the required roles, which `guessing` lets it guess."""
    for first in range(min(len(sheet.lines), HEADER_SEARCH_ROWS)):
        if headers := list(_headers_from(sheet, first, wanted, guessing)):
            # What looks like a row of groups may hold facts about the table, so try without it.
            if headers[0].depth > 1:
                headers += _headers_from(sheet, first + 1, wanted, guessing)
            return max(headers, key=lambda header: header.rank)
    if guessing:  # columns that are chosen by letter need no header
        return _header_at(sheet, first=0, depth=0, wanted=wanted, guessing=False)
    return None


def no_header_error(sheets: Sequence[Worksheet], wanted: Wanted, file: StoredFile) -> NoHeaderError:
    """Return an error that quotes the row most like a header, and names the needed columns."""
    rows = (
        filled_cells(line.cells) for sheet in sheets for line in sheet.lines[:HEADER_SEARCH_ROWS]
    )
    if likeliest := max(rows, key=_count_words, default=[]):
        cause = msg(
            "no header row was found among {cells}", cells=listing(map(repr, likeliest), 12)
        )
    else:
        cause = msg("the table is empty")
    roles = _lacking_roles(likeliest, wanted)
    needed = [
        msg("{column} ({headers})", column=role, headers=listing(wanted.columns[role], 4))
        for role in roles
    ]
    remedy = msg(
        "The table needs the columns {columns}. `columns` names others, as {role}=HEADER.",
        columns=needed,
        role=roles[0],
    )
    return NoHeaderError(cause, remedy, file=file)


def _lacking_roles(cells: Sequence[str], wanted: Wanted) -> list[str]:
    """Return the required roles that a row does not head, so that no good column is blamed."""
    headed = _roles_headed_by(cells, wanted)
    required = [either.split("|") for either in wanted.required]
    lacking = [roles for roles in required if headed.isdisjoint(roles)]
    return list(dict.fromkeys(roles[0] for roles in lacking or required))


def _count_words(cells: Sequence[str]) -> int:
    return sum(not cell[:1].isdigit() for cell in cells)


def _headers_from(sheet: Worksheet, first: int, wanted: Wanted, guessing: bool) -> Iterator[Header]:
    """Yield the headers of one, two and three rows that start at this line."""
    is_found = False
    for depth, line in enumerate(sheet.lines[first : first + _MOST_HEADER_ROWS], 1):
        has_rows_below = first + depth < len(sheet.lines)
        if depth > 1 and not (has_rows_below and _continues(sheet.lines[first], line, depth)):
            return
        if is_found and wanted.has_wordy_rows and not _has_header_words(line, wanted):
            return
        if header := _header_at(sheet, first, depth, wanted, guessing):
            is_found = True
            yield header


def _has_header_words(line: SheetRow, wanted: Wanted) -> bool:
    """Tell whether a row has a unit or an alias. A dash may as well stand for an empty cell."""
    texts = [text for text in filled_cells(line.cells) if text != "-"]
    return not texts or any(map(is_unit, texts)) or bool(_roles_headed_by(texts, wanted))


def _roles_headed_by(cells: Sequence[str], wanted: Wanted) -> set[str]:
    keys = {key_of(cell) for cell in cells}
    return {role for role, aliases in wanted.columns.items() if keys & set(map(key_of, aliases))}


def _continues(top: SheetRow, line: SheetRow, depth: int) -> bool:
    """Tell whether a line could be the last of a header of this depth, which starts at `top`."""
    texts = filled_cells(line.cells)
    is_close = line.number - top.number <= depth  # which allows for one blank row
    top_is_title = len(filled_cells(top.cells)) <= 1
    heads_columns = len(texts) > 1 or all(map(is_unit, texts))
    return is_close and not top_is_title and heads_columns and could_continue_header(line.cells)


def _header_at(
    sheet: Worksheet, first: int, depth: int, wanted: Wanted, guessing: bool
) -> Header | None:
    """Return these lines as a header, or None if they lack a required role."""
    end = first + depth
    sample = [line.cells for line in sheet.lines[end : end + SAMPLE_ROWS]]
    header_rows = [line.cells for line in sheet.lines[first:end]]
    if not header_rows:
        header_rows = [[""] * max(map(len, sample), default=0)]
    width = max(map(len, header_rows))
    letters = [sheet.letter(place) for place in range(width)]
    matching = Matching(headings_of(header_rows, letters), sample)
    matching.match(wanted.columns, wanted.like)
    from_sheet_name = {
        role: sheet.name
        for role, like in wanted.of_sheet.items()
        if role not in matching.roles and like(sheet.name)
    }

    def has_any(roles: list[str]) -> bool:
        return any(role in matching.roles or role in from_sheet_name for role in roles)

    for either in wanted.required:
        alternatives = either.split("|")
        if guessing and depth > 0 and not has_any(alternatives):
            for role in alternatives:
                matching.guess(role, wanted.columns[role], wanted.like.get(role))
        if not has_any(alternatives):
            return None
    if depth > 0 and _is_title_or_data(matching, header_rows[0]):
        return None
    for role, aliases in wanted.columns.items():
        if isinstance(aliases, Label):
            matching.guess(role, aliases, None)
    return Header(sheet, first, depth, matching, from_sheet_name)


def _is_title_or_data(matching: Matching, top_cells: Sequence[str]) -> bool:
    """Tell whether a row fits only because the user has chosen columns. A letter fits any row."""
    user_columns = chosen().columns or {}
    for name, role in matching.roles.items():
        if not role.is_chosen:
            continue
        heading = matching.headings[role.places[0]]
        is_title = len(filled_cells(top_cells)) < 2
        is_chosen_by_letter = user_columns[name].upper() == heading.letter
        if is_title or (is_chosen_by_letter and re.match(r"[+-]?\d", heading.name)):
            return True
    return False
