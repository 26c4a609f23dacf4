"""Finds the header among a sheet's first rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.files.choices import chosen
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.cells import Worksheet
from geo_risk.files.tables.headers import (
    Columns,
    Label,
    Likeness,
    Matching,
    could_continue_header,
    headings_of,
    is_unit,
    own_cells,
)
from geo_risk.files.tables.rows import Row

HEADER_SEARCH_ROWS, SAMPLE_ROWS, _MOST_HEADER_ROWS = 50, 200, 3


class NoHeaderError(InputError):
    """The table may still be of another kind."""


@dataclass(frozen=True)
class Wanted:
    columns: Columns
    required: Sequence[str]
    """Roles. "end|length" needs either."""
    like: Likeness = field(default_factory=dict)
    of_sheet: Likeness = field(default_factory=dict)
    """The roles that a sheet's name may give."""
    joins: Callable[[Sequence[Row], Sequence[Row]], bool] = lambda earlier, rows: False
    """Whether a further sheet's rows belong with those before them."""


@dataclass(frozen=True)
class Header:
    sheet: Worksheet
    first: int
    depth: int
    matching: Matching
    from_name: dict[str, str]

    @property
    def rank(self) -> tuple[int, int]:
        """By the roles that it finds, and then by its rows."""
        return sum(not role.twins for role in self.matching.roles.values()), self.depth


def find_header(sheet: Worksheet, wanted: Wanted, guessing: bool) -> Header | None:
    for first in range(min(len(sheet.lines), HEADER_SEARCH_ROWS)):
        if found := [*_headers_from(sheet, first, wanted, guessing)]:
            # A row of facts about the table is no row of groups, if the header is better without it.
            lower = _headers_from(sheet, first + 1, wanted, guessing) if found[0].depth > 1 else ()
            return max(chain(found, lower), key=lambda header: header.rank)
    return (
        _header_at(sheet, 0, 0, wanted, False) if guessing else None
    )  # columns chosen by letter need none


def _headers_from(sheet: Worksheet, first: int, wanted: Wanted, guessing: bool) -> Iterator[Header]:
    for depth, (line, cells) in enumerate(sheet.lines[first : first + _MOST_HEADER_ROWS], 1):
        own, top = own_cells(cells), sheet.lines[first]
        is_heading = len(own) > 1 or all(map(is_unit, own))
        follows = line - top[0] < depth + 1 and len(own_cells(top[1])) > 1
        follows &= first + depth < len(sheet.lines)
        if depth > 1 and not (follows and is_heading and could_continue_header(cells)):
            return
        if header := _header_at(sheet, first, depth, wanted, guessing):
            yield header


def _header_at(
    sheet: Worksheet, first: int, depth: int, wanted: Wanted, guessing: bool
) -> Header | None:
    sample = [cells for _, cells in sheet.lines[first + depth : first + depth + SAMPLE_ROWS]]
    block = [cells for _, cells in sheet.lines[first : first + depth]] or [
        [""] * max(map(len, sample), default=0)
    ]
    letters = [*map(sheet.letter, range(max(map(len, block))))]
    matching = Matching(headings_of(block, letters), sample)
    matching.match(wanted.columns, wanted.like)
    from_name = {
        role: sheet.name
        for role, like in wanted.of_sheet.items()
        if role not in matching.roles and like(sheet.name)
    }
    for either in (role.split("|") for role in wanted.required):
        for role in (
            either if guessing and depth and not {*either} & {*matching.roles, *from_name} else ()
        ):
            matching.guess(role, wanted.columns[role], wanted.like.get(role))
        if not {*either} & {*matching.roles, *from_name}:
            return None
    picked = {
        name: matching.headings[role.places[0]]
        for name, role in matching.roles.items()
        if role.is_chosen
    }
    by_letter = [
        one.name
        for name, one in picked.items()
        if (chosen().columns or {})[name].upper() == one.letter
    ]
    if (
        depth
        and picked
        and (len(own_cells(block[0])) < 2 or any(re.match(r"[+-]?\d", name) for name in by_letter))
    ):
        return None
    for role, aliases in wanted.columns.items():
        if isinstance(aliases, Label):
            matching.guess(role, aliases, None)
    return Header(sheet, first, depth, matching, from_name)


def no_header(sheets: Sequence[Worksheet], wanted: Wanted, file: StoredFile) -> NoHeaderError:
    lines = (own_cells(cells) for sheet in sheets for _, cells in sheet.lines[:HEADER_SEARCH_ROWS])
    likeliest = max(
        lines, key=lambda cells: sum(not cell[:1].isdigit() for cell in cells), default=[]
    )
    roles = [*dict.fromkeys(role.split("|")[0] for role in wanted.required)]
    needed = [
        msg("{column} ({headers})", column=name, headers=listing(wanted.columns[name], 4))
        for name in roles
    ]
    seen = listing(map(repr, likeliest), 12)
    cause = (
        msg("no header row was found among {cells}", cells=seen)
        if likeliest
        else msg("the table is empty")
    )
    remedy = msg(
        "The table needs the columns {columns}. `columns` names others, as {role}=HEADER.",
        columns=needed,
        role=roles[0],
    )
    return NoHeaderError(cause, remedy, file=file)
