"""This module turns the rows of a table by mesh code into cells, and refuses those that are bad."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import parse_number, plain
from geo_risk.files.tables.cells import SheetRow, filled_cells
from geo_risk.files.tables.records import quote_row
from geo_risk.shaking.recorded.classes import CLASSES, Level, class_named
from geo_risk.shaking.recorded.meshes.codes import (
    KM_DIGITS,
    division_of,
    is_rounded_code,
    mesh_code_in,
)
from geo_risk.shaking.recorded.meshes.columns import MOST_INTENSITY
from geo_risk.shaking.recorded.meshes.tables import MeshTable

_NO_VALUE = re.compile(
    r"[-–—―ー/*]*|nan|#?n/?a|null|none|9\.9+|99+(\.[09]+)?|欠測|不明|対象外|なし"
)
_NOT_KNOWN = Level(np.nan)
_SAME_INTENSITY = 0.051
_AS_PUBLISHED = msg("Use the file as it was published, or mend that row.")
CODE_FORMS = msg("Give codes of the standard mesh, of 1 km to 125 m, or of the 100 m or 50 m mesh.")


@dataclass(frozen=True)
class MeshCells:
    """MeshCells are those of one size that have an intensity."""

    side: int
    """This is the number of them along a side of the 1 km mesh."""
    row: Ints
    column: Ints
    intensity: Floats
    variance: Floats


class MapExtract(NamedTuple):
    """A MapExtract is the part of a map that lies in some 1 km meshes."""

    by_size: list[MeshCells]
    """The finest cells come first."""
    is_on_tokyo_datum: bool


def extract_of(table: MeshTable, intensity_place: int, km_meshes: Ints, log: RunLog) -> MapExtract:
    """Return the cells of a table that lie in these 1 km meshes."""
    reader = _RowReader(table, intensity_place)
    wanted = set(map(str, km_meshes.tolist()))
    rows_by_digits: dict[int, list[tuple[int, int, float, float]]] = defaultdict(list)
    marks = set()
    remarks = []
    for line in table.rows_in(km_meshes):
        code = mesh_code_in(reader.code_text(line))
        if code is None:
            remarks += reader.as_remark(line)
        elif code.digits[:KM_DIGITS] in wanted:
            level = reader.level(line)
            row = (line.number, int(code.digits), level.intensity, level.variance)
            rows_by_digits[len(code.digits)].append(row)
            marks.add(code.is_on_tokyo_datum)
    if remarks:
        warning = msg(
            "{file}: these rows are no records, and are left out: {rows}.",
            file=table.file.name,
            rows=listing(remarks, 5),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    by_size = [reader.cells(np.array(rows), digits) for digits, rows in rows_by_digits.items()]
    by_size.sort(key=lambda cells: -cells.side)
    # One map has one datum, so a mark on only some of its codes says nothing.
    return MapExtract(by_size, is_on_tokyo_datum=marks == {True})


class _RowReader:
    def __init__(self, table: MeshTable, intensity_place: int) -> None:
        self._table = table
        self._code_place = table.columns.code
        self._intensity_place = intensity_place
        self._width = len(table.columns.matching.headings)
        self._header = table.columns.label(intensity_place)
        texts = table.columns.matching.values(intensity_place)
        has_words = any(class_named(text) and parse_number(text) is None for text in texts)
        self._holds_classes = has_words or bool(re.search("震度階|class", self._header.casefold()))
        self._level_in = cache(self._parsed_level)

    def code_text(self, line: SheetRow) -> str:
        return line.cells[self._code_place] if self._code_place < len(line.cells) else ""

    def as_remark(self, line: SheetRow) -> list[Message]:
        """Quote a row without a code, if it is worth a word. Refuse one whose code is spoilt."""
        texts = filled_cells(line.cells)
        text = plain(self.code_text(line))
        is_header = text == self._table.columns.label(self._code_place)
        if not texts or texts[0].startswith(("#", "※")) or is_header:
            return []
        if is_rounded_code(text):
            cause = msg("a spreadsheet has rounded the mesh code to {text}", text=text)
            remedy = msg(
                "Use the file as it was published. In Excel, format the column as a number "
                "without decimals before you save."
            )
            raise self._error(cause, remedy, line.number)
        if re.fullmatch(r"\d[\dA-Za-z.-]*", text):
            raise self._error(msg("{text!r} is no mesh code", text=text), CODE_FORMS, line.number)
        return [quote_row(msg("row {row}", row=line.number), line.cells)]

    def level(self, line: SheetRow) -> Level:
        cells = line.cells
        if len(cells) <= self._intensity_place or any(map(plain, cells[self._width :])):
            raise self._error(msg("the row does not match the header"), _AS_PUBLISHED, line.number)
        text = cells[self._intensity_place]
        if level := self._level_in(text):
            return level
        if self._holds_classes:
            cause = msg("{text!r} is no JMA class", text=text.strip())
            remedy = msg("Write 0 to 4, 5-, 5+, 6-, 6+ or 7; 5弱 and 5強 will do too.")
        else:
            cause = msg("{text!r} is no JMA instrumental intensity", text=text.strip())
            remedy = msg("Mend the value, or choose the column with `columns`: intensity=HEADER.")
        raise self._error(cause, remedy, line.number)

    def _parsed_level(self, text: str) -> Level | None:
        """Maps write 0 or a negative number over water, so neither is taken for calm."""
        number = parse_number(text)
        if _NO_VALUE.fullmatch(plain(text).casefold()) or (number is not None and number <= 0):
            return _NOT_KNOWN
        if number is None or self._holds_classes:
            name = class_named(plain(text).removesuffix("以下"))
            return CLASSES[name] if name else None
        return Level(number) if number <= MOST_INTENSITY else None

    def cells(self, rows: Floats, digit_count: int) -> MeshCells:
        """Place rows of a line's number, a code, an intensity and its variance."""
        rows = rows[np.argsort(rows[:, 1], kind="stable")]
        numbers, codes = rows[:, :2].T.astype(np.int64)
        intensity, variance = rows[:, 2:].T
        division = division_of(codes, digit_count)
        row, column = division.cells_of(codes, digit_count)
        if (row < 0).any():
            first = int(np.argmax(row < 0))
            cause = msg("{text!r} is no mesh code", text=str(codes[first]))
            raise self._error(cause, CODE_FORMS, numbers[first])
        is_contradicted = (np.diff(codes) == 0) & (np.abs(np.diff(intensity)) > _SAME_INTENSITY)
        if is_contradicted.any():
            first = int(is_contradicted.argmax())
            cause = msg(
                "the mesh {code} has another intensity in row {row}",
                code=str(codes[first]),
                row=int(numbers[first]),
            )
            raise self._error(cause, msg("Keep the rows of one earthquake."), numbers[first + 1])
        known = np.isfinite(intensity)
        return MeshCells(
            division.side, row[known], column[known], intensity[known], variance[known]
        )

    def _error(self, cause: Message, remedy: Message, number: int) -> InputError:
        place = msg("row {row}", row=int(number))
        return InputError(cause, remedy, file=self._table.file, place=place)
