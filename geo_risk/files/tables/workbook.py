"""Reads the cells of an xlsx workbook as text. Only cells that hold values are kept."""

import io
import operator
import posixpath
import re
import warnings
import zipfile
from bisect import bisect
from itertools import compress, repeat
from typing import Any, NamedTuple, TypeAlias

from defusedxml import ElementTree

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.cells import HEADER_ROWS, UNCALCULATED, Merged, SheetRow, Worksheet

_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)[\"']")
"""The groups are a merged range's first column, top row and bottom row."""
_BARE_FORMULA = re.compile(
    rb"<(?:\w+:)?c r=\"([A-Z]{1,3})(\d+)\"(?![^>]*t=\"str\")[^>]*>"  # the cell opens
    rb"\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[\w:]+>)"  # its formula
    rb"\s*(?:<(?:\w+:)?v\s*(?:/>|>(0?)</[\w:]+>)\s*)?"  # its value
    rb"</(?:\w+:)?c>"
)
"""This finds a formula without a value, or with the 0 of a program that cannot calculate.

The groups are its column, its row, and the 0 if it has one.
"""
_JAPANESE_DATE_FORMATS = {*range(27, 32), 34, 35, 36, *range(50, 59)}
"""These formats are built in, so a workbook gives only their numbers, unknown to openpyxl."""
_CHAINAGE_FORMAT = re.compile(r"""0["\\]?(km?|K[Mm]?|\+)"?000""")
"""Such a number format shows 12300 as 12k300m."""
_CHUNK_BYTES = 1 << 22
_CHUNK_OVERLAP_BYTES = 10_000

_Texts: TypeAlias = dict[int, dict[int, str]]
"""These are the texts of a sheet, by the numbers of their row and their column."""
_Matches: TypeAlias = set[tuple[bytes, ...]]


class _Contents(NamedTuple):
    """The _Contents are what the workbook's own XML says of its sheets."""

    member_of_sheet: dict[str, str]
    is_calculated: bool


class _Link(NamedTuple):
    """A _Link leads from one member of the zip to another, by the Open Packaging Conventions."""

    kind: str
    target: str


def workbook_sheets(data: bytes, file: StoredFile) -> list[Worksheet]:
    """Return the sheets that hold anything."""
    import openpyxl

    sheets: list[Worksheet] = []
    try:
        # The warnings are of styles and extensions, which hold no values.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            _require_ordinary_xlsx(archive, file)
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            contents = _contents(archive)
            for sheet in book.worksheets:
                rows_before = sum(len(earlier.lines) for earlier in sheets)
                texts = _texts_of(sheet, file, rows_before)
                member = contents.member_of_sheet[sheet.title]
                merges, formulas = _merges_and_bare_formulas(archive, member)
                texts = _with_uncalculated(texts, formulas, contents.is_calculated)
                _carry_merges_down(texts, merges)
                sheets.append(_as_worksheet(sheet, texts, file))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        cause = msg("the workbook cannot be read ({error})", error=str(error))
        raise InputError(cause, msg("Save it again as xlsx."), file=file) from None
    return [sheet for sheet in sheets if sheet.lines]


def _require_ordinary_xlsx(archive: zipfile.ZipFile, file: StoredFile) -> None:
    limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in archive.infolist()), file)
    names = archive.namelist()
    if "content.xml" in names or "xl/workbook.bin" in names:
        cause = msg("this is an ODS or XLSB workbook")
        raise InputError(cause, msg("Save it as xlsx or CSV."), file=file)
    if b"purl.oclc.org/ooxml" in archive.read("_rels/.rels"):
        cause = msg("this is a Strict Open XML workbook")
        raise InputError(cause, msg("Save it as an ordinary xlsx, or as CSV."), file=file)


def _as_worksheet(sheet: Any, texts: _Texts, file: StoredFile) -> Worksheet:
    """Lay the texts out in rows of equal width, leaving out the columns that are empty."""
    columns = sorted({column for cells in texts.values() for column in cells})
    limits.CELLS.check(len(columns) * len(texts), file)
    lines = [
        SheetRow(number, [cells.get(column, "") for column in columns])
        for number, cells in texts.items()
    ]
    return Worksheet(sheet.title, lines, columns, hidden=sheet.sheet_state != "visible")


def _texts_of(sheet: Any, file: StoredFile, rows_before: int) -> _Texts:
    from openpyxl.cell.read_only import EMPTY_CELL

    texts: _Texts = {}
    cell_count = 0
    sheet.reset_dimensions()  # or one stray cell pads every row out to its column
    for number, row in enumerate(sheet.iter_rows(), 1):
        if not row:
            continue
        # A row may have thousands of empty cells, which this skips without a Python loop.
        is_stored = map(operator.is_not, row, repeat(EMPTY_CELL))
        row_texts = {}
        for cell in compress(row, is_stored):
            text = _text_of(cell)
            if plain(text):
                row_texts[cell.column] = text
        if row_texts:
            texts[number] = row_texts
            cell_count += len(row_texts)
            limits.FEATURES.check(rows_before + len(texts) - HEADER_ROWS, file)
            limits.CELLS.check(cell_count, file)
    return texts


def _text_of(cell: Any) -> str:
    """Return a cell's value as text, with what its number format adds to the meaning."""
    if cell.value is None:
        return ""
    if isinstance(cell.value, int | float):
        if cell.value > 0 and _shows_japanese_date(cell):
            from openpyxl.utils.datetime import from_excel

            workbook = cell.parent.parent
            return str(from_excel(cell.value, workbook.epoch))
        if _CHAINAGE_FORMAT.search(cell.number_format):
            return f"{cell.value}m"
    return str(cell.value)


def _shows_japanese_date(cell: Any) -> bool:
    if cell.style_array.numFmtId in _JAPANESE_DATE_FORMATS:
        return True
    before_quotes = cell.number_format.partition('"')[0]
    return "ge" in before_quotes  # g is the era, and e its year


def _with_uncalculated(texts: _Texts, formulas: _Matches, is_calculated: bool) -> _Texts:
    """Mark the formulas that have no value. In a calculated workbook, a 0 is a real value."""
    from openpyxl.utils import column_index_from_string

    for letters, number, zero in formulas:
        if not (zero and is_calculated):
            column = column_index_from_string(letters.decode())
            texts.setdefault(int(number), {})[column] = UNCALCULATED
    return dict(sorted(texts.items()))


def _carry_merges_down(texts: _Texts, merges: _Matches) -> None:
    """Repeat the text of each merged range in the rows below its top, where these hold anything."""
    from openpyxl.utils import column_index_from_string

    row_numbers = list(texts)
    for letters, top, bottom in merges:
        column = column_index_from_string(letters.decode())
        if text := texts.get(int(top), {}).get(column):
            start = bisect(row_numbers, int(top))
            stop = bisect(row_numbers, int(bottom))
            for number in row_numbers[start:stop]:
                texts[number][column] = Merged(text)


def _merges_and_bare_formulas(archive: zipfile.ZipFile, member: str) -> tuple[_Matches, _Matches]:
    """Search a sheet's XML for its merged ranges and for its formulas without values.

    openpyxl gives merges only if it loads every cell of their ranges, and formulas only in place
    of values.
    """
    merges: _Matches = set()
    formulas: _Matches = set()
    overlap = b""
    with archive.open(member) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            xml = overlap + chunk
            merges.update(_MERGE.findall(xml))
            formulas.update(_BARE_FORMULA.findall(xml))
            overlap = chunk[-_CHUNK_OVERLAP_BYTES:]
    return merges, formulas


def _contents(archive: zipfile.ZipFile) -> _Contents:
    """Find the member that holds each sheet, and whether the formulas were calculated."""
    top_links = _links_of(archive, "").values()
    book_member = next(link.target for link in top_links if link.kind.endswith("/officeDocument"))
    links = _links_of(archive, book_member)
    book = ElementTree.fromstring(archive.read(book_member))
    member_of_sheet = {}
    for sheet in book.iterfind(".//{*}sheet"):
        for attribute, link_id in sheet.items():
            if attribute.endswith("}id"):
                member_of_sheet[sheet.get("name")] = links[link_id].target
    # openpyxl takes an absent fullCalcOnLoad for true.
    needs_calculating = any(
        settings.get("fullCalcOnLoad") in ("1", "true") for settings in book.iterfind("{*}calcPr")
    )
    return _Contents(member_of_sheet, is_calculated=not needs_calculating)


def _links_of(archive: zipfile.ZipFile, member: str) -> dict[str, _Link]:
    """Return the links of a member by their ids. The empty name stands for the whole zip."""
    folder, name = posixpath.split(member)
    xml = archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
    links = {}
    for link in ElementTree.fromstring(xml):
        target = posixpath.normpath(posixpath.join(folder, link.get("Target")))
        links[link.get("Id")] = _Link(link.get("Type"), target.lstrip("/"))
    return links
