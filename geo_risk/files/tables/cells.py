"""The cells of a sheet as text, and how a CSV file gives them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.files.disk import StoredFile, decode

_DELIMITERS = ",;\t|"
HEADER_ROWS = 100
UNCALCULATED = "=?"
"""Stands for a formula that was saved without its value."""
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
        raise InputError(
            msg("this is an old or encrypted Excel workbook"),
            msg("Save it as xlsx or CSV."),
            file=file,
        )
    return data.startswith(b"PK\x03\x04")


def delimited(data: bytes, file: StoredFile, encoding: str | None) -> Iterator[Worksheet]:
    """The text split by each likely delimiter in turn; the header tells which one is right."""
    _require_few_rows(data, file)
    text = decode(data, file, encoding)
    present = [mark for mark in _DELIMITERS if mark in text[:100_000]] or [","]
    for delimiter in sorted(present, key=text[:10_000].count, reverse=True):
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        usual_limit = csv.field_size_limit(
            max(len(text), csv.field_size_limit())
        )  # one cell may hold a whole line's WKT
        try:
            lines = [(reader.line_num, row) for row in reader if any(map(plain, row))]
        except csv.Error as error:
            cause, place = (
                msg("this is not CSV ({error})", error=str(error)),
                msg("row {row}", row=reader.line_num),
            )
            raise InputError(cause, msg("Check its quotes."), file=file, place=place) from None
        finally:
            csv.field_size_limit(usual_limit)
        yield Worksheet("", lines)


def _require_few_rows(data: bytes, file: StoredFile) -> None:
    """Before the text is decoded and split, which takes many times its size."""
    most, count, quoted = limits.FEATURES.most + HEADER_ROWS, 0, False
    lines = max(data.count(b"\n"), data.count(b"\r"))
    for line in re.finditer(rb"[^\r\n]+", data) if lines > most else ():
        count += not quoted and bool(line[0].strip(b'\0 ",;\t|'))
        quoted ^= bool(line[0].count(b'"') % 2)
        if count > most:
            limits.FEATURES.check(lines, file)
    limits.CELLS.check(max(data.count(mark.encode()) for mark in _DELIMITERS), file)
