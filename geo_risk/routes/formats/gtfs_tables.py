"""The tables of a GTFS feed."""

import io
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geo_risk.common import limits
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.text import key_of, parse_number
from geo_risk.files.disk import StoredFile, decode
from geo_risk.files.gis.counting import check_rows

SHAPES, STOP_TIMES = "shapes.txt", "stop_times.txt"
# The required columns of each file, and the optional ones.
COLUMNS = {
    SHAPES: (("shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"), ()),
    STOP_TIMES: (("trip_id", "stop_id", "stop_sequence"), ()),
    "trips.txt": (("route_id",), ("shape_id", "trip_id")),
    "routes.txt": (("route_id",), ("route_long_name", "route_short_name", "route_type")),
    "stops.txt": (("stop_id",), ("stop_name", "stop_lon", "stop_lat")),
}


@dataclass(frozen=True)
class FeedTable:
    file: StoredFile | None
    rows: pd.DataFrame
    """Text, with every column that COLUMNS lists. The index counts the lines below the header."""

    def numbers(self, column: str) -> Floats:
        texts = self.rows[column]
        values = np.array(pd.to_numeric(texts, errors="coerce"), float)
        for odd in np.flatnonzero(~np.isfinite(values)):
            if (value := parse_number(texts.iloc[odd])) is None:
                place = msg("row {row}, column {column}", row=texts.index[odd] + 2, column=column)
                cause = msg("{text!r} is not a number", text=texts.iloc[odd][:40])
                raise InputError(
                    cause,
                    msg("Mend the value, or export the file again."),
                    file=self.file,
                    place=place,
                )
            values[odd] = value
        return values


def read_table(name: str, file: StoredFile | None, encoding: str | None) -> FeedTable:
    """Without rows if the file is missing or empty."""
    required, optional = COLUMNS[name]
    columns = {key_of(column): column for column in (*required, *optional)}
    if file:
        check_rows(file, limits.VERTICES if name in (SHAPES, STOP_TIMES) else limits.FEATURES)
    text = decode(file.read(), file, encoding).strip("\x1a\0 \r\n") if file else ""
    if not text:
        return FeedTable(file, pd.DataFrame(columns=list(columns.values()), dtype=str))
    header = text[:10_000].splitlines()[0]
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=max(",;\t", key=header.count),
                usecols=lambda column: key_of(column) in columns,
                dtype=str,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
    except ValueError as error:
        cause = msg("the file cannot be read ({error})", error=str(error).strip())
        raise InputError(cause, msg("Export it again."), file=file) from None
    rows = rows.rename(columns=lambda column: columns[key_of(column)])
    if missing := [column for column in required if list(rows.columns).count(column) != 1]:
        cause = msg("GTFS needs one column of each of these names: {names}", names=missing)
        raise InputError(cause, msg("Export it again."), file=file, place=msg("row {row}", row=1))
    rows = (
        rows.loc[:, ~rows.columns.duplicated()]
        .reindex(columns=list(columns.values()), fill_value="")
        .fillna("")
    )
    rows = rows.assign(**{column: rows[column].str.strip() for column in rows})
    return FeedTable(file, rows[(rows != "").any(axis=1)])
