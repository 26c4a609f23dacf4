"""The cells of a CSV file or a workbook, as text. Only cells that hold values cost anything."""

import csv
import io
import re
import warnings
import zipfile
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.files.disk import StoredFile, decode

_DELIMITERS = ",;\t|"
_HEADER_ROWS = 100
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)[\"']")
_POSTED_FORMAT = re.compile(r"""0["\\]?(km?|K[Mm]?|\+)"?000""")
Line: TypeAlias = tuple[int, list[str]]
"""A row's number, and its cells."""


class Merged(str):
    """The text that a merge carries down from the cell above."""


@dataclass(frozen=True)
class Worksheet:
    name: str
    lines: list[Line]
    """Those that are not blank."""
    numbers: list[int] | None = None
    """Each column's number, if the empty ones are left out."""
    hidden: bool = False

    def letter(self, column: int) -> str:
        number, letters = self.numbers[column] if self.numbers else column + 1, ""
        while number:
            number, rest = divmod(number - 1, 26)
            letters = chr(ord("A") + rest) + letters
        return letters


def is_workbook(data: bytes, file: StoredFile) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(msg("this is an old or encrypted Excel workbook"), msg("Save it as xlsx or CSV."), file=file)
    return data.startswith(b"PK\x03\x04")


def delimited(data: bytes, file: StoredFile, encoding: str | None) -> Iterator[Worksheet]:
    """The text split by each likely delimiter in turn; the header tells which one is right."""
    _require_few_rows(data, file)
    text = decode(data, file, encoding)
    present = [mark for mark in _DELIMITERS if mark in text[:100_000]] or [","]
    for delimiter in sorted(present, key=text[:10_000].count, reverse=True):
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            yield Worksheet("", [(reader.line_num, row) for row in reader if any(map(plain, row))])
        except csv.Error as error:
            cause, place = msg("this is not CSV ({error})", error=str(error)), msg("row {row}", row=reader.line_num)
            raise InputError(cause, msg("Check its quotes."), file=file, place=place) from None


def _require_few_rows(data: bytes, file: StoredFile) -> None:
    """Before the text is decoded and split, which takes many times its size."""
    most, count, quoted = limits.FEATURES.most + _HEADER_ROWS, 0, False
    lines = max(data.count(b"\n"), data.count(b"\r"))
    for line in re.finditer(rb"[^\r\n]+", data) if lines > most else ():
        count += not quoted and bool(line[0].strip(b'\0 ",;\t|'))
        quoted ^= bool(line[0].count(b'"') % 2)
        if count > most:
            limits.FEATURES.check(lines, file)
    limits.CELLS.check(max(data.count(mark.encode()) for mark in _DELIMITERS), file)


def worksheets(data: bytes, file: StoredFile) -> list[Worksheet]:
    """Those that hold anything."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in archive.infolist()), file)
            if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
                raise InputError(msg("this is an ODS or XLSB workbook"), msg("Save it as xlsx or CSV."), file=file)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            found: list[Worksheet] = []
            for sheet in book.worksheets:
                found.append(_worksheet(sheet, file, sum(len(one.lines) for one in found)))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        cause = msg("the workbook cannot be read ({error})", error=str(error))
        raise InputError(cause, msg("Save it again as xlsx."), file=file) from None
    return [sheet for sheet in found if sheet.lines]


def _worksheet(sheet: Any, file: StoredFile, rows_before: int) -> Worksheet:
    # openpyxl's public rows are padded out to the last formatted cell; its parser gives the cells that there are.
    from openpyxl.utils import column_index_from_string
    from openpyxl.worksheet._reader import WorkSheetParser

    book, rows, count = sheet.parent, dict[int, dict[int, str]](), 0
    formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats, "epoch": book.epoch}
    posted = _posted_styles(book)
    with sheet._get_source() as source:
        for line, cells in WorkSheetParser(source, sheet._shared_strings, data_only=True, **formats).parse():
            texts = {cell["column"]: _text(cell, posted) for cell in cells if cell["value"] is not None}
            if texts := {column: text for column, text in texts.items() if plain(text)}:
                rows[line] = texts
                limits.FEATURES.check(rows_before + len(rows) - _HEADER_ROWS, file)
                limits.CELLS.check(count := count + len(texts), file)
    lines = sorted(rows)
    for letters, top, bottom in _merges(sheet):
        if text := rows.get(int(top), {}).get(column := column_index_from_string(letters.decode())):
            for line in lines[bisect(lines, int(top)) : bisect(lines, int(bottom))]:
                rows[line][column] = Merged(text)
    numbers = sorted({column for cells in rows.values() for column in cells})
    limits.CELLS.check(len(numbers) * len(rows), file)
    filled = [(line, [rows[line].get(column, "") for column in numbers]) for line in lines]
    return Worksheet(sheet.title, filled, numbers, sheet.sheet_state != "visible")


def _merges(sheet: Any) -> set[tuple[bytes, bytes, bytes]]:
    found, tail = set(), b""
    with sheet._get_source() as source:
        while chunk := source.read(1 << 22):
            found.update(_MERGE.findall(tail + chunk))
            tail = chunk[-200:]
    return found


def _posted_styles(book: Any) -> set[int]:
    """The styles that show 12300 as 12k300m. Their own formats are numbered from 164."""
    posted = {number for number, text in enumerate(book._number_formats, 164) if _POSTED_FORMAT.search(text)}
    return {number for number, style in enumerate(book._cell_styles) if style.numFmtId in posted}


def _text(cell: dict[str, Any], posted: set[int]) -> str:
    value = cell["value"]
    return f"{value}m" if cell["style_id"] in posted and isinstance(value, int | float) else str(value)
