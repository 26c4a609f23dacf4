"""Holds the cells of a sheet as text, and reads them from a CSV file."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
