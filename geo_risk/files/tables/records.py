"""This module tells a table's records from its totals, examples and remarks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto

from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of, plain, printable
from geo_risk.files.tables.cells import Merged, filled_cells
from geo_risk.files.tables.header_search import Header
from geo_risk.files.tables.headers import Role
from geo_risk.files.tables.rows import Row

_DITTO_SIGNS = ("〃", "″", '"', "''", "”", "々", "↑")
_DITTO_WORDS = ("同上", "仝", "同", "上に同じ", "ditto", "Ditto", "do.", "idem")
_DITTOS = frozenset(_DITTO_SIGNS + _DITTO_WORDS)
_GRAND_TOTAL = re.compile(r"合計|総計|総合計|計|(grand)?total|sum")
_TOTAL = re.compile(
    rf"{_GRAND_TOTAL.pattern}|.{{0,12}}([合小]計|平均値?)|subtotal|totals|average|mean"
)
_EXAMPLE = re.compile(r"[(\[【]?(記入例|入力例|記載例|例|example|e\.g\.)\d?[)\]】:]?")
_FOOTNOTE = re.compile(
    r"[※*#]|[(【]?(注|備考|出典|資料|単位|凡例|以上|以下余白|(notes?|sources?|units?)\b)"
)
_FIGURE = re.compile(r"-?\d[\d.,km+]*")
_MOST_QUOTED_CHARACTERS = 40


class _RowKind(Enum):
    RECORD = auto()
    REST_OF_MERGED_RECORD = auto()
    TOTAL = auto()
    GRAND_TOTAL = auto()
    EXAMPLE = auto()
    FOOTNOTE = auto()
    TEXT = auto()


def records(
    header: Header, template: Row, labels: Sequence[str], required: Sequence[str]
) -> Iterator[Row]:
    """Yield the records below a header, and enter every other row in the table's account.

    The `template` has what all rows share, and `labels` has a name for each column.
    """
    table = template.table
    roles = header.matching.roles
    header_rows = [line.cells for line in header.sheet.lines[header.first : header.end]]
    required_places = _required_places(roles, required)
    above: list[str] = []
    doubtful: list[Message] = []
    for number, cells in header.sheet.lines[header.end :]:
        if cells in header_rows:  # as on each page of a printed table
            continue
        cells = _without_dittos(cells, above)
        row = replace(
            template,
            line=number,
            cells={name: role.text(cells) for name, role in roles.items()},
            by_header=dict(zip(labels, map(str.strip, cells), strict=False)),
        )
        kind = _kind_of(cells, required_places, len(labels), roles)
        if kind is _RowKind.RECORD:
            _require_a_header_for_each(cells, len(labels), row)
            above = _filled_from(above, cells)
            yield row
            continue
        quotation = quote_row(row.place, cells)
        table.account.found("rows", [quotation])
        if kind in (_RowKind.FOOTNOTE, _RowKind.TEXT):
            table.remarks += filled_cells(cells)
        if kind in (_RowKind.TEXT, _RowKind.EXAMPLE):
            doubtful.append(quotation)
        if kind is _RowKind.GRAND_TOTAL:
            table.total = row
    if doubtful:
        warning = msg(
            "{file}: these rows are no records, and are left out: {rows}.",
            file=template.file,
            rows=listing(doubtful, 5),
        )
        warn(Code.INPUT_LEFT_OUT, warning)


def quote_row(place: Message, cells: Sequence[str]) -> Message:
    """Name a row by its place and the start of its text."""
    text = printable(" ".join(filled_cells(cells)))
    return msg("{place} ({text})", place=place, text=text[:_MOST_QUOTED_CHARACTERS])


def _required_places(roles: Mapping[str, Role], required: Sequence[str]) -> list[int]:
    """Return the columns of the required roles. Of "end|length", the first that exists counts."""
    places: list[int] = []
    for either in required:
        if present := [name for name in either.split("|") if name in roles]:
            places += roles[present[0]].places
    return places


def _without_dittos(cells: list[str], above: Sequence[str]) -> list[str]:
    """Replace each ditto mark by the cell above it."""
    if _DITTOS.isdisjoint(map(str.strip, cells)):
        return cells
    return [
        above[place] if cell.strip() in _DITTOS and place < len(above) else cell
        for place, cell in enumerate(cells)
    ]


def _filled_from(above: Sequence[str], cells: Sequence[str]) -> list[str]:
    """Replace each blank by the cell above it, so that a later ditto mark looks past blanks."""
    return [
        cell if cell.strip() or place >= len(above) else above[place]
        for place, cell in enumerate(cells)
    ]


def _require_a_header_for_each(cells: Sequence[str], width: int, row: Row) -> None:
    if any(map(plain, cells[width:])):
        cause = msg(
            "there are {cells} cells under {headers} headers", cells=len(cells), headers=width
        )
        raise row.error(cause, msg("Put quotes around cells that hold the separator."))


def _kind_of(
    cells: Sequence[str], required_places: Sequence[int], width: int, roles: Mapping[str, Role]
) -> _RowKind:
    if cells[0].startswith("#") and len(cells) < width:
        return _RowKind.FOOTNOTE
    required_cells = [cells[place] if place < len(cells) else "" for place in required_places]
    is_complete = all(required_cells)
    if is_complete and all(map(_starts_with_own_digit, cells[:2])):
        return _RowKind.RECORD  # the usual case, spared the rest

    texts = filled_cells(cells)
    role_cells = [
        cells[place] for role in roles.values() for place in role.places if place < len(cells)
    ]
    has_role_cell = any(plain(cell) for cell in role_cells if not isinstance(cell, Merged))
    if not texts or (any(required_cells) and not has_role_cell):
        return _RowKind.REST_OF_MERGED_RECORD
    if total_kind := _kind_of_total(texts, is_complete):
        return total_kind
    if _EXAMPLE.fullmatch(texts[0].casefold()):
        return _RowKind.EXAMPLE

    footnote_mark = _FOOTNOTE.match(texts[0].casefold())
    if footnote_mark and not all(re.search(r"\d", cell) for cell in required_cells[:2]):
        # A name such as 資料館前 or ※渋谷 starts like a footnote, but has its figures beside it.
        is_name = any(map(str.isalpha, texts[0][footnote_mark.end() :]))
        has_figures = any(_FIGURE.fullmatch(plain(cell)) for cell in role_cells)
        if not (is_name and has_figures and is_complete):
            return _RowKind.FOOTNOTE
    if len(texts) == 1 and not any(re.match(r"[\W]?\d", plain(cell)) for cell in required_cells):
        return _RowKind.FOOTNOTE if footnote_mark else _RowKind.TEXT
    return _RowKind.RECORD


def _starts_with_own_digit(cell: str) -> bool:
    return cell[:1].isdigit() and not isinstance(cell, Merged)


def _kind_of_total(texts: Sequence[str], is_complete: bool) -> _RowKind | None:
    """Look for a total's label at the start of a row, and further if a required cell is blank."""
    first_texts = texts[:2] if is_complete else texts[:4]
    for text in first_texts:
        key = key_of(text).rstrip(":")
        if _GRAND_TOTAL.fullmatch(key):
            return _RowKind.GRAND_TOTAL
        if _TOTAL.fullmatch(key) or (key.endswith("計") and not is_complete):
            return _RowKind.TOTAL
    return None
