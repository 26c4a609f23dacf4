"""This module reads a J-SHIS parameter file line by line, and says where it goes wrong."""

import math
import re

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.files.disk import StoredFile, decode

REMEDY = msg("Use the files as J-SHIS publishes them, in the layout of the 2017 edition.")
UNDEFINED = "-"
_EPOCH = re.compile(r"^\s*#\s*EPOCH\s*=\s*(\d{4})", re.MULTILINE)
_EDITION = re.compile(r"P-Y(\d{4})", re.IGNORECASE)


class Records:
    """Records are the lines of a file without its comments, to be taken one after another."""

    def __init__(self, member: StoredFile) -> None:
        self.member = member
        self._text = decode(member.read(), member).replace('"', "")
        lines = enumerate(self._text.splitlines(), 1)
        trimmed = ((number, line.strip().rstrip(", \t\x1a")) for number, line in lines)
        self._lines = [
            (number, line) for number, line in trimmed if line and not line.startswith("#")
        ]
        self._next = 0

    @property
    def epoch_year(self) -> int:
        """Return the year from which the file's chances count, which is else its edition's."""
        year = _EPOCH.search(self._text) or _EDITION.match(self.member.name)
        assert year
        return int(year[1])

    @property
    def remaining(self) -> int:
        return len(self._lines) - self._next

    def fields(self, least: int) -> list[str]:
        """Take the next line, which must have at least so many fields."""
        if not self.remaining:
            raise self.error(msg("the file ends before all that it announces"))
        fields = self.peek()
        self._next += 1
        if len(fields) < least:
            raise self.error(
                msg("there are {count} fields where {due} are due", count=len(fields), due=least)
            )
        return fields

    def peek(self) -> list[str]:
        """Return the fields of the next line without taking it."""
        return [field.strip() for field in self._lines[self._next][1].split(",")]

    def skip_numbered_rows(self) -> None:
        while self.remaining and self.peek()[0].isdecimal():
            self._next += 1

    def number(self, text: str) -> float:
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.error(msg("{text!r} is not a number", text=text))

    def count(self, text: str) -> int:
        if not text.isdecimal() or not int(text):
            raise self.error(msg("{text!r} is not a count", text=text))
        return int(text)

    def table(self, rows: int, columns: int) -> Floats:
        """Take the next lines as numbers, and return one array per column."""
        values = []
        for _ in range(rows):
            fields = self.fields(columns)
            if len(fields) > columns:
                cause = msg(
                    "there are {count} fields where {due} are due", count=len(fields), due=columns
                )
                raise self.error(cause)
            values.append([self.number(field) for field in fields])
        return np.array(values).reshape(rows, columns).T

    def require_end(self) -> None:
        if self.remaining:
            self._next += 1
            raise self.error(msg("the file goes on past all that it announces"))

    def error(self, cause: Message, remedy: Message = REMEDY) -> InputError:
        place = msg("line {line}", line=self._lines[self._next - 1][0]) if self._next else None
        return InputError(cause, remedy, file=self.member, place=place)
