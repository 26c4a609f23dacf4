"""This module picks the rows of some 1 km meshes out of a table by mesh code.

A national map has millions of rows. Those of other meshes are dropped in blocks, undecoded.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geo_risk.common.arrays import Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import account_of
from geo_risk.files.choices import chosen
from geo_risk.files.disk import encoding_of
from geo_risk.files.tables.cells import SheetRow, Worksheet, is_workbook, workbook_sheets
from geo_risk.shaking.recorded.meshes.codes import KM_DIGITS
from geo_risk.shaking.recorded.meshes.columns import MeshColumns, mesh_columns
from geo_risk.shaking.recorded.packing import Content

OPENING_BYTES = 1 << 16
"""A table is told by this much of its start."""
_BLOCK_BYTES = 1 << 22
_DELIMITERS = ",\t; "


class MeshTable(Protocol):
    @property
    def file(self) -> Content: ...

    @property
    def columns(self) -> MeshColumns: ...

    def rows_in(self, km_meshes: Ints) -> Iterator[SheetRow]:
        """Yield the rows below the header, but perhaps not those that are plainly elsewhere."""
        ...


def mesh_table(content: Content, encoding: str | None) -> MeshTable | None:
    """Return a CSV file or a workbook as a table by mesh code, or None if it is no such table."""
    if is_workbook(content.data, content):
        return _in_workbook(content)
    opening = content.data[:OPENING_BYTES]
    if b"\0" not in opening and len(content.data) > OPENING_BYTES:
        opening = opening[: max(opening.rfind(b"\n"), opening.rfind(b"\r")) + 1]
    try:
        codec = encoding_of(opening, content, encoding)
    except InputError:
        return None  # the reader of stations says what is wrong
    lines = opening.decode(codec).lstrip("\ufeff").splitlines()
    for delimiter in _DELIMITERS:
        rows = [SheetRow(number, _cells(line, delimiter)) for number, line in enumerate(lines, 1)]
        if columns := mesh_columns(Worksheet("", [row for row in rows if any(row.cells)])):
            return _MeshText(content, columns, codec, delimiter)
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.replace("# ", "#").split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


@dataclass(frozen=True)
class _MeshText:
    file: Content
    columns: MeshColumns
    codec: str
    delimiter: str

    def rows_in(self, km_meshes: Ints) -> Iterator[SheetRow]:
        if self.codec.startswith(("utf-16", "utf-32")):
            data = self.file.data.decode(self.codec, "replace").encode()
            in_utf8 = replace(self, file=replace(self.file, data=data), codec="utf-8")
            yield from in_utf8.rows_in(km_meshes)
            return
        wanted = pa.array([b"%d" % code for code in km_meshes.tolist()], pa.binary())
        first_number = 1
        for lines in self._blocks():
            km_codes = pc.struct_field(pc.extract_regex(lines, self._start_of_row), "km")
            is_kept = pc.or_(pc.is_null(km_codes), pc.is_in(km_codes, wanted))
            numbers = first_number + np.flatnonzero(is_kept.to_numpy(zero_copy_only=False))
            for number, line in zip(
                numbers.tolist(), lines.filter(is_kept).to_pylist(), strict=True
            ):
                if number >= self.columns.first_line:
                    text = line.decode(self.codec, "replace").strip("\r\ufeff")
                    yield SheetRow(number, _cells(text, self.delimiter))
            first_number += len(lines)

    @property
    def _start_of_row(self) -> str:
        """This matches an ordinary row, as far as the digits of its 1 km mesh."""
        cell = rf' *(?:"[^"]*"|[^"{self.delimiter}]*){self.delimiter}'
        if self.delimiter == " ":
            cell = " *[^ ]+ "
        return rf"""^(?:{cell}){{{self.columns.code}}}[ "']*(?P<km>\d{{{KM_DIGITS}}})"""

    def _blocks(self) -> Iterator[pa.Array]:
        data = self.file.data
        line_end = b"\n" if b"\n" in data[:OPENING_BYTES] else b"\r"
        start = 0
        while start < len(data):
            end = data.find(line_end, start + _BLOCK_BYTES)
            end = len(data) if end < 0 else end
            yield pc.split_pattern(pa.array([data[start:end]], pa.binary()), line_end).flatten()
            start = end + 1


@dataclass(frozen=True)
class _MeshSheet:
    file: Content
    columns: MeshColumns
    sheet: Worksheet

    def rows_in(self, km_meshes: Ints) -> Iterator[SheetRow]:
        return (line for line in self.sheet.lines if line.number >= self.columns.first_line)


def _in_workbook(content: Content) -> MeshTable | None:
    sheets = workbook_sheets(content.data, content)
    names = [sheet.name for sheet in sheets]
    chosen_names = chosen().among("sheets", names)
    tables = [
        _MeshSheet(content, columns, sheet)
        for sheet in sheets
        if (sheet.name in chosen_names if chosen_names else not sheet.hidden)
        and (columns := mesh_columns(sheet))
    ]
    if len(tables) > 1:
        cause = msg(
            "several sheets hold a map: {names}", names=[repr(table.sheet.name) for table in tables]
        )
        raise InputError(cause, msg("Choose one with `sheets`."), file=content)
    if not tables:
        return None
    account = account_of(content.path)
    account.passed_over("sheets", names)
    account.used("sheets", [tables[0].sheet.name])
    return tables[0]
