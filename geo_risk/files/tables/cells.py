"""This module reads the cells of a CSV file or an xlsx workbook, as text.

Of a workbook, only the cells that hold values are kept.
"""

import csv
import io
import operator
import posixpath
import re
import warnings
import zipfile
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, repeat
from typing import Any, NamedTuple, TypeAlias

from defusedxml import ElementTree

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.files.disk import StoredFile, decode

HEADER_ROWS = 100
"""A table may pass the limit on features by this many rows, for its titles and headers."""
UNCALCULATED = "=?"
"""This text stands for a formula that was saved without its value."""
_DELIMITERS = ",;\t|"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\x03\x04"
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


class SheetRow(NamedTuple):
    """A SheetRow is a row of a sheet, with the number that the user sees beside it."""

    number: int
    cells: list[str]


class Merged(str):
    """A Merged cell holds the text that a merge carries down from the cell above."""


@dataclass(frozen=True)
class Worksheet:
    """A Worksheet is a sheet of a workbook, or a whole CSV file, without its blank rows."""

    name: str
    lines: list[SheetRow]
    column_numbers: list[int] | None = None
    """Where the empty columns are left out, this gives the number of each column that is kept."""
    hidden: bool = False

    def letter(self, column: int) -> str:
        """Return the letters by which a spreadsheet calls a column, such as A or AB."""
        number = self.column_numbers[column] if self.column_numbers else column + 1
        letters = ""
        while number:
            number, remainder = divmod(number - 1, 26)
            letters = chr(ord("A") + remainder) + letters
        return letters


def filled_cells(cells: Sequence[str]) -> list[str]:
    """Return the texts of a row, without blanks and without what a merge carries down."""
    texts = (plain(cell) for cell in cells if not isinstance(cell, Merged))
    return [text for text in texts if text]


def is_workbook(data: bytes, file: StoredFile) -> bool:
    """Tell a workbook from text by its first bytes, and refuse the old Excel format."""
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        cause = msg("this is an old or encrypted Excel workbook")
        raise InputError(cause, msg("Save it as xlsx or CSV."), file=file)
    return data.startswith(_ZIP_SIGNATURE)


def csv_sheets(data: bytes, file: StoredFile, encoding: str | None) -> Iterator[Worksheet]:
    """Yield the text as each likely delimiter splits it. The header will tell which is right."""
    _check_size(data, file)
    text = decode(data, file, encoding)
    delimiters = [mark for mark in _DELIMITERS if mark in text[:100_000]] or [","]
    for delimiter in sorted(delimiters, key=text[:10_000].count, reverse=True):
        yield Worksheet("", _split(text, delimiter, file))


def _split(text: str, delimiter: str, file: StoredFile) -> list[SheetRow]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    usual_limit = csv.field_size_limit()
    # One cell may hold the WKT of a whole line.
    csv.field_size_limit(max(len(text), usual_limit))
    try:
        return [SheetRow(reader.line_num, cells) for cells in reader if any(map(plain, cells))]
    except csv.Error as error:
        cause = msg("this is not CSV ({error})", error=str(error))
        place = msg("row {row}", row=reader.line_num)
        raise InputError(cause, msg("Check its quotes."), file=file, place=place) from None
    finally:
        csv.field_size_limit(usual_limit)


def _check_size(data: bytes, file: StoredFile) -> None:
    """Refuse too large a table before it is decoded and split, which takes many times its size."""
    most_rows = limits.FEATURES.most + HEADER_ROWS
    line_count = max(data.count(b"\n"), data.count(b"\r"))
    if line_count > most_rows and _has_more_rows_than(most_rows, data):
        limits.FEATURES.check(line_count, file)
    cell_count = max(data.count(mark.encode()) for mark in _DELIMITERS)
    limits.CELLS.check(cell_count, file)


def _has_more_rows_than(most_rows: int, data: bytes) -> bool:
    """Count the rows up to a limit. Blank lines and lines inside a quoted cell are no rows."""
    row_count = 0
    is_in_quotes = False
    for line in re.finditer(rb"[^\r\n]+", data):
        if not is_in_quotes and line[0].strip(b'\0 ",;\t|'):
            row_count += 1
        if line[0].count(b'"') % 2:
            is_in_quotes = not is_in_quotes
        if row_count > most_rows:
            return True
    return False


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
