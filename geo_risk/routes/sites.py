"""This module reads single places, from `at` or from a table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import printable
from geo_risk.files.gis.coordinate_systems import system_of
from geo_risk.files.gis.vectors import features_from
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Label
from geo_risk.files.tables.table import read_table
from geo_risk.routes.formats import point_table
from geo_risk.routes.read_options import Reading

_NAMES = Label(
    ("site", "name", "site name", "station", "名称", "地点", "地点名", "駅名", "site id", "id")
)
_TABLE = Wanted({"site": _NAMES, **point_table.COLUMNS}, ("lon", "lat"))


def read_sites(
    at: Sequence[tuple[float, float]], table_path: Path | None, reading: Reading, log: RunLog
) -> pd.DataFrame:
    """Return a table with the columns site, lon and lat."""
    names: list[str] = []
    places: list[shapely.Point] = []
    if at:
        names += [f"{x},{y}" for x, y in at]
        points = [
            ({"site": name}, shapely.Point(point)) for name, point in zip(names, at, strict=True)
        ]
        crs = system_of(np.array(at, float), reading.crs)
        try:
            places += list(features_from(points, None, crs).geometry)
        except InputError as error:
            raise InputError(error.cause, error.remedy, place="at") from None
    if table_path:
        rows = read_table(table_path, _TABLE, reading.encoding)
        log.used("sites", table_path)
        names += [printable(row.text("site")) or str(number) for number, row in enumerate(rows, 1)]
        places += list(shapely.points(point_table.positions(rows, reading, log)))
    if not names:
        remedy = msg("Use `at` with LON,LAT or `sites` with a file.")
        raise InputError(msg("no site is given"), remedy)
    return pd.DataFrame({"site": names, "lon": shapely.get_x(places), "lat": shapely.get_y(places)})
