"""Where stations come from: a file of points, platforms or chainages, and N02's file beside its lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.common.text import printable
from geo_risk.files.gis.vectors import features_from, read_features, with_sidecars
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Label
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.formats import point_table
from geo_risk.routes.formats.by_format import read_route_file
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import Route, Stationing
from geo_risk.routes.stations.places import LINE_HEADERS, NAME_HEADERS, OPERATOR_HEADERS, line_fit
from geo_risk.routes.structures import chainage_table

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_TABLE = Wanted(
    {
        "station": Label(NAME_HEADERS),
        **point_table.COLUMNS,
        "chainage": chainage_table.with_units(
            "chainage", "km", "キロ程", "営業キロ", "中心", "distance", "station km", "kp"
        ),
        "route": LINE_HEADERS,
        "operator": OPERATOR_HEADERS,
    },
    ("station", "lon|chainage", "lat|chainage"),
    joins=lambda earlier, rows: "lon" in rows[0].headers and "lon" in earlier[0].headers,
)


@dataclass(frozen=True)
class StationFile:
    path: Path
    features: gpd.GeoDataFrame | None = None
    chainages: Sequence[Row] = ()
    posted_m: dict[str, float] = field(default_factory=dict)
    """The chainages of a table that has positions too."""

    def posted_on(self, route: Route, alone: bool, log: RunLog) -> pd.DataFrame:
        """The name and the metres `along` of each row that is for this route."""
        if not alone and not any(row.text("route") for row in self.chainages):
            remedy = msg("Add a 'route' column, or use `where`.")
            raise self.chainages[0].error(
                msg("there are several routes, and the row names none"), remedy
            )
        lines = (
            pd.Series([row.text("route") or None for row in self.chainages], dtype=object)
            .ffill()
            .fillna("")
        )
        fits = [
            line_fit(route.name, row.text("operator"), line)
            for row, line in zip(self.chainages, lines, strict=True)
        ]
        is_only_line, found = alone and lines.nunique() == 1, []
        for row in (
            row
            for row, fit in zip(self.chainages, fits, strict=True)
            if is_only_line or fit == max(fits) > 0
        ):
            along_m = (route.stationing or Stationing()).distances_of(
                chainage_table.metres(row, "chainage")
            )[0]
            if abs(along_m - route.length_m / 2) <= route.length_m / 2 + max(
                50, 0.015 * route.length_m
            ):
                found.append(
                    (printable(row.text("station")), min(max(along_m, 0), route.length_m), 0)
                )
            else:
                text = msg(
                    "{file}, {place}: {name} lies outside {route}, and is left out. `start_km` moves the chainage.",
                    file=row.file,
                    place=row.place,
                    name=row.text("station"),
                    route=route.name,
                )
                log.warn(Code.INPUT_LEFT_OUT, text)
        return pd.DataFrame(found, columns=["name", "along", "aside"])


def read_stations(path: Path, reading: Reading, log: RunLog) -> StationFile:
    if path.suffix.lower() not in _TABLES:
        return StationFile(path, read_route_file(path, reading, log, role="stations"))
    rows = read_table(path, _TABLE, reading.encoding)
    log.used("stations", path)
    for row in (row for row in rows if not row.text("station")):
        raise row.error(
            msg("the cell is empty"), msg("Name the station, or remove the row."), "station"
        )
    if not {"lon", "lat"} <= rows[0].headers.keys():
        return StationFile(path, chainages=rows)
    fields = [{role: row.text(role) for role in ("station", "route", "operator")} for row in rows]
    points = shapely.points(point_table.positions(rows, reading, log))
    stated = {
        printable(row.text("station")): chainage_table.parse_metres(row.text("chainage"), 1000)
        for row in rows
    }
    posted_m = {
        name: metres
        for name, metres in stated.items()
        if metres is not None and len(stated) == len(rows)
    }
    return StationFile(
        path, features_from(list(zip(fields, points, strict=True)), path), posted_m=posted_m
    )


def n02_stations_beside(path: Path, given: Sequence[Path], log: RunLog) -> gpd.GeoDataFrame | None:
    """MLIT publishes them with the lines, under the same edition's name."""
    edition = re.match(r"(N02-\d+)_RailroadSection", path.name)
    beside = path.with_name(f"{edition[1]}_Station{path.suffix}") if edition else path
    if beside in given or not beside.is_file():
        return None
    try:
        features = read_features(beside)
    except InputError as error:
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg("{file} is not used for stations: {cause}.", file=beside.name, cause=error.cause),
        )
        return None
    for file in with_sidecars(beside):
        log.used("stations", file)
    account_of(beside).used("features", [msg("stations")])
    return features
