"""This module writes tables as CSV, xlsx and Parquet, each marked if it is of sketch data."""

import contextlib
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.limits import Limit
from geo_risk.common.messages import msg, say
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import printable
from geo_risk.report.output.fields import distinct_names

if TYPE_CHECKING:
    from xlsxwriter.worksheet import Worksheet

RESULT_FORMAT = 1
SIGNIFICANT_DIGITS = 9
FIXED_DATE = datetime(2000, 1, 1)
"""A workbook has this date in place of today's, so that the same run gives the same bytes."""
_LARGEST_EXACT_POWER_OF_TEN = 22
_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_SHEET_NAME = 31
_LONGEST_CELL = 32_767
_COLUMN_WIDTH = 15
_NEVER_REPEATING_COLUMNS = ("loss", "ael", "event_id")
_SHEET_ROWS = Limit(
    1_048_575, msg("rows in a worksheet"), msg("Export csv or gpkg in place of xlsx.")
)


@dataclass(frozen=True)
class Stamp:
    """A Stamp is what an output file says of the run that made it."""

    sketch_data: bool
    unit: str = ""
    """This is empty for a result that holds no money."""
    occurrence: str = ""


def marked(table: pd.DataFrame, stamp: Stamp) -> pd.DataFrame:
    """Add a column that says so to a table that was made from sketch data."""
    if not stamp.sketch_data:
        return table
    if "data" in table:
        (free_name,) = distinct_names(["data"], taken=map(str, table.columns))
        table = table.rename(columns={"data": free_name})
    return table.assign(data="sketch data")


def rounded(column: pd.Series, digits: int = SIGNIFICANT_DIGITS) -> list[Any]:
    """Return plain Python values. Floats are rounded to significant digits, to print short."""
    if column.dtype.kind == "f":
        return list(significant(column.to_numpy(float), digits).tolist())
    if column.hasnans:
        column = column.astype(object).where(column.notna(), None)
    return list(column.tolist())


def significant(values: Floats, digits: int = SIGNIFICANT_DIGITS) -> Floats:
    """Round the values to so many significant digits."""
    exponent = np.floor(np.log10(np.abs(values), where=values != 0, out=np.zeros(len(values))))
    scale = 10 ** (digits - 1 - exponent).clip(0, _LARGEST_EXACT_POWER_OF_TEN)
    return np.ascontiguousarray(np.rint(values * scale) / scale)


def csv(table: pd.DataFrame, stamp: Stamp) -> bytes:
    table = marked(table, stamp).copy(deep=False)
    for name, column in table.items():
        if pd.api.types.is_string_dtype(column.dtype):
            table[name] = column.map(_never_a_formula)
    content: str = table.rename(columns=_never_a_formula).to_csv(
        index=False, float_format=f"%.{SIGNIFICANT_DIGITS}g", lineterminator="\n"
    )
    # Excel needs the byte-order mark to read Japanese; plain ASCII is spared it.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _never_a_formula(cell: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def workbook(sheets: Mapping[str, pd.DataFrame], stamp: Stamp, log: RunLog) -> bytes:
    """Return an xlsx file with a sheet for each table, and one of notes."""
    import xlsxwriter

    all_sheets = {**sheets, "notes": _notes_table(stamp, log)}
    stream = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with _as_disk_error(), xlsxwriter.Workbook(stream, options) as book:
        book.set_properties({"created": FIXED_DATE})
        bold = book.add_format({"bold": True})
        for name, table in all_sheets.items():
            _SHEET_ROWS.check(len(table), place=msg("sheet {name}", name=name))
            sheet = book.add_worksheet(name[:_LONGEST_SHEET_NAME])
            _fill_sheet(sheet, marked(table, stamp), header_format=bold)
    return stream.getvalue()


def _notes_table(stamp: Stamp, log: RunLog) -> pd.DataFrame:
    rows = [("unit", stamp.unit)]
    rows += [("warnings", say(note)) for note in log.warnings]
    rows += [("assumptions", say(note)) for note in log.assumptions]
    rows += [("credits", say(credit)) for credit in log.credits]
    return pd.DataFrame(rows, columns=["kind", "text"])


def _fill_sheet(sheet: "Worksheet", table: pd.DataFrame, header_format: object) -> None:
    sheet.add_write_handler(str, _write_text)
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, table.shape[1], _COLUMN_WIDTH)
    sheet.write_row(0, 0, list(table.columns), header_format)
    cells = table.astype(object).where(table.notna(), None)
    for number, row in enumerate(cells.itertuples(index=False), 1):
        sheet.write_row(number, 0, row)


def _write_text(sheet: "Worksheet", row: int, column: int, text: str, *style: object) -> object:
    # XlsxWriter would give up the rest of the row at a longer text.
    return sheet.write_string(row, column, printable(text)[:_LONGEST_CELL], *style)


@contextlib.contextmanager
def _as_disk_error() -> Iterator[None]:
    """XlsxWriter works through temporary files, and wraps their errors in its own."""
    from xlsxwriter.exceptions import FileCreateError

    try:
        yield
    except FileCreateError as error:
        raise OSError(str(error)) from None


def parquet(parts: Iterable[pd.DataFrame], stamp: Stamp) -> Callable[[Path], None]:
    """Return a function that writes a table part by part, so that only one part is in memory."""

    def write(path: Path) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        tables = (
            pa.Table.from_pandas(marked(part, stamp), preserve_index=False, nthreads=1)
            for part in parts
        )
        first = next(tables)
        metadata = {"format": RESULT_FORMAT, "unit": stamp.unit, "occurrence": stamp.occurrence}
        schema = first.schema.with_metadata({"geo_risk": json.dumps(metadata)})
        # Numbers that never repeat gain nothing from a dictionary, and trying one is slow.
        repeating = [name for name in schema.names if not name.startswith(_NEVER_REPEATING_COLUMNS)]
        with pq.ParquetWriter(
            path, schema, compression="zstd", use_dictionary=repeating, write_statistics=False
        ) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table.cast(first.schema))

    return write
