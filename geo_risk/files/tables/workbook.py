"""The cells of an xlsx workbook, as text. Only cells that hold values are kept."""

import io
import operator
import posixpath
import re
import warnings
import zipfile
from bisect import bisect
from itertools import compress, repeat
from typing import Any

from defusedxml import ElementTree

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.files.disk import StoredFile
from geo_risk.files.tables.cells import HEADER_ROWS, UNCALCULATED, Merged, Worksheet

_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)[\"']")
_BARE_FORMULA = re.compile(
    rb"<(?:\w+:)?c r=\"([A-Z]{1,3})(\d+)\"(?![^>]*t=\"str\")[^>]*>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[\w:]+>)"
    rb"\s*(?:<(?:\w+:)?v\s*(?:/>|>(0?)</[\w:]+>)\s*)?</(?:\w+:)?c>"
)
"""Its value is missing, or is the 0 that a program writes where it cannot calculate."""
_JAPANESE_DATE_FORMATS = {*range(27, 32), 34, 35, 36, *range(50, 59)}
"""The numbers of built-in formats, which a workbook does not spell out and openpyxl does not know."""
_POSTED_FORMAT = re.compile(r"""0["\\]?(km?|K[Mm]?|\+)"?000""")
"""A number format that shows 12300 as 12k300m."""


def worksheets(data: bytes, file: StoredFile) -> list[Worksheet]:
    """Those that hold anything."""
    import openpyxl

    found: list[Worksheet] = []
    try:
        # The warnings are of styles and extensions, which hold no values.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in archive.infolist()), file)
            if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
                raise InputError(
                    msg("this is an ODS or XLSB workbook"),
                    msg("Save it as xlsx or CSV."),
                    file=file,
                )
            if b"purl.oclc.org/ooxml" in archive.read("_rels/.rels"):
                cause = msg("this is a Strict Open XML workbook")
                raise InputError(cause, msg("Save it as an ordinary xlsx, or as CSV."), file=file)
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            members, is_calculated = _contents(archive)
            for sheet in book.worksheets:
                rows = _rows(sheet, file, sum(len(one.lines) for one in found))
                merges, formulas = _found_in(archive, members[sheet.title], _MERGE, _BARE_FORMULA)
                rows = _with_uncalculated(rows, formulas, is_calculated)
                _carry_down(rows, merges)
                numbers = sorted({column for cells in rows.values() for column in cells})
                limits.CELLS.check(len(numbers) * len(rows), file)
                lines = [
                    (line, [cells.get(column, "") for column in numbers])
                    for line, cells in rows.items()
                ]
                found.append(Worksheet(sheet.title, lines, numbers, sheet.sheet_state != "visible"))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        cause = msg("the workbook cannot be read ({error})", error=str(error))
        raise InputError(cause, msg("Save it again as xlsx."), file=file) from None
    return [sheet for sheet in found if sheet.lines]


def _rows(sheet: Any, file: StoredFile, rows_before: int) -> dict[int, dict[int, str]]:
    from openpyxl.cell.read_only import EMPTY_CELL

    rows, count = dict[int, dict[int, str]](), 0
    sheet.reset_dimensions()  # or one stray cell pads every row out to its column
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = compress(row, map(operator.is_not, row, repeat(EMPTY_CELL))) if row else ()
        if texts := {
            cell.column: text
            for cell in cells
            if cell.value is not None and plain(text := _text(cell))
        }:
            rows[line] = texts
            limits.FEATURES.check(rows_before + len(rows) - HEADER_ROWS, file)
            limits.CELLS.check(count := count + len(texts), file)
    return rows


def _text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and cell.value > 0 and _shows_japanese_date(cell):
        from openpyxl.utils.datetime import from_excel

        return str(from_excel(cell.value, cell.parent.parent.epoch))
    is_posted = isinstance(cell.value, int | float) and _POSTED_FORMAT.search(cell.number_format)
    return f"{cell.value}m" if is_posted else str(cell.value)


def _shows_japanese_date(cell: Any) -> bool:
    return (
        cell.style_array.numFmtId in _JAPANESE_DATE_FORMATS
        or "ge" in cell.number_format.partition('"')[0]
    )


def _with_uncalculated(
    rows: dict[int, dict[int, str]], formulas: set[tuple[bytes, ...]], is_calculated: bool
) -> dict[int, dict[int, str]]:
    from openpyxl.utils import column_index_from_string

    for letters, line, zero in formulas:
        if not (zero and is_calculated):
            rows.setdefault(int(line), {})[column_index_from_string(letters.decode())] = (
                UNCALCULATED
            )
    return dict(sorted(rows.items()))


def _carry_down(rows: dict[int, dict[int, str]], merges: set[tuple[bytes, ...]]) -> None:
    from openpyxl.utils import column_index_from_string

    lines = [*rows]
    for letters, top, bottom in merges:
        if text := rows.get(int(top), {}).get(column := column_index_from_string(letters.decode())):
            for line in lines[bisect(lines, int(top)) : bisect(lines, int(bottom))]:
                rows[line][column] = Merged(text)


def _found_in(
    archive: zipfile.ZipFile, member: str, *patterns: re.Pattern[bytes]
) -> list[set[tuple[bytes, ...]]]:
    """openpyxl gives merges only if it loads every cell of their ranges, and formulas only in place of values."""
    found, tail = [set[tuple[bytes, ...]]() for _ in patterns], b""
    with archive.open(member) as source:
        while chunk := source.read(1 << 22):
            for own, pattern in zip(found, patterns, strict=True):
                own.update(pattern.findall(tail + chunk))
            tail = chunk[-10_000:]
    return found


def _contents(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """The file of each sheet, by the Open Packaging Conventions, and whether the formulas were calculated."""

    def related(part: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(
            archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        )
        return {
            link.get("Id"): (
                link.get("Type"),
                posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/"),
            )
            for link in links
        }

    book = next(target for kind, target in related("").values() if kind.endswith("/officeDocument"))
    parts, root = related(book), ElementTree.fromstring(archive.read(book))
    sheets = root.iterfind(".//{*}sheet")
    members = {
        one.get("name"): parts[id_][1]
        for one in sheets
        for key, id_ in one.items()
        if key.endswith("}id")
    }
    # openpyxl takes an absent fullCalcOnLoad for true.
    return members, all(
        one.get("fullCalcOnLoad") not in ("1", "true") for one in root.iterfind("{*}calcPr")
    )
