"""Tables as CSV, xlsx and Parquet. Each carries the mark of sketch data, where that applies."""

import contextlib
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.limits import Limit
from geo_risk.common.messages import msg, say
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import printable

RESULT_FORMAT = 1
SIGNIFICANT_DIGITS = 9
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
    return table.assign(data="sketch data") if stamp.sketch_data else table


def rounded(column: pd.Series, digits: int = SIGNIFICANT_DIGITS) -> list[Any]:
    """Plain Python values. Floats are rounded to significant digits, so that they print short."""
    if column.dtype.kind != "f":
        return list(
            (
                column.astype(object).where(column.notna(), None) if column.hasnans else column
            ).tolist()
        )
    return list(significant(column.to_numpy(float), digits).tolist())


def significant(values: Floats, digits: int = SIGNIFICANT_DIGITS) -> Floats:
    size = np.floor(np.log10(np.abs(values), where=values != 0, out=np.zeros(len(values))))
    scale = 10 ** (digits - 1 - size).clip(0, 22)  # up to here, powers of ten are exact
    return np.ascontiguousarray(np.rint(values * scale) / scale)


def csv(table: pd.DataFrame, stamp: Stamp) -> bytes:
    table = marked(table, stamp)
    texts = {
        name: column.map(as_text)
        for name, column in table.items()
        if pd.api.types.is_string_dtype(column)
    }
    content = table.assign(**texts).to_csv(
        index=False, float_format=f"%.{SIGNIFICANT_DIGITS}g", lineterminator="\n"
    )
    # Excel needs the byte-order mark to read Japanese; plain ASCII is spared it.
    return str(content).encode("ascii" if content.isascii() else "utf-8-sig")


def as_text(cell: Any) -> Any:
    """Keeps a spreadsheet from running a name as a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        else cell
    )


def workbook(sheets: Mapping[str, pd.DataFrame], stamp: Stamp, log: RunLog) -> bytes:
    """A sheet per table, and one of notes."""
    from datetime import datetime

    import xlsxwriter

    notes = [("unit", stamp.unit)]
    notes += [("warnings", say(note)) for note in log.warnings]
    notes += [("assumptions", say(note)) for note in log.assumptions]
    notes += [("credits", say(credit)) for credit in log.credits]
    stream = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with _as_disk_error(), xlsxwriter.Workbook(stream, options) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same run gives the same bytes
        bold = book.add_format({"bold": True})
        for name, table in {
            **sheets,
            "notes": pd.DataFrame(notes, columns=["kind", "text"]),
        }.items():
            _SHEET_ROWS.check(len(table), place=msg("sheet {name}", name=name))
            table, sheet = marked(table, stamp), book.add_worksheet(name[:31])
            sheet.add_write_handler(
                str,
                lambda sheet, row, column, text, *style: sheet.write_string(
                    row, column, printable(text), *style
                ),
            )
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, table.shape[1], 15)
            sheet.write_row(0, 0, list(table.columns), bold)
            for number, row in enumerate(
                table.astype(object).where(table.notna(), None).itertuples(index=False), 1
            ):
                sheet.write_row(number, 0, row)
    return stream.getvalue()


@contextlib.contextmanager
def _as_disk_error() -> Iterator[None]:
    """XlsxWriter works through temporary files, and wraps their errors in its own."""
    from xlsxwriter.exceptions import FileCreateError

    try:
        yield
    except FileCreateError as error:
        raise OSError(str(error)) from None


def parquet(parts: Iterable[pd.DataFrame], stamp: Stamp) -> Callable[[Path], None]:
    """Written part by part, so that only one is in memory."""

    def write(path: Path) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        tables = (
            pa.Table.from_pandas(marked(part, stamp), preserve_index=False, nthreads=1)
            for part in parts
        )
        first = next(tables)
        about = json.dumps(
            {"format": RESULT_FORMAT, "unit": stamp.unit, "occurrence": stamp.occurrence}
        )
        # Numbers that never repeat gain nothing from a dictionary, and trying it is most of the work.
        repeating = [
            name for name in first.schema.names if not name.startswith(("loss", "ael", "event_id"))
        ]
        schema = first.schema.with_metadata({"geo_risk": about})
        with pq.ParquetWriter(
            path, schema, compression="zstd", use_dictionary=repeating, write_statistics=False
        ) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table.cast(first.schema))

    return write
