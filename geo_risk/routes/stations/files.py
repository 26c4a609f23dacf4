"""This module reads files of stations, and checks their chainages against their positions.

Stations come from a file of points, platforms or chainages, or from N02's file beside its lines.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.errors import InputError, listing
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
from geo_risk.routes.route import Route
from geo_risk.routes.stations.intervals import INTERVAL_HEADERS, distances_along
from geo_risk.routes.stations.places import (
    LINE_HEADERS,
    NAME_HEADERS,
    OPERATOR_HEADERS,
    line_fit,
    station_key,
)
from geo_risk.routes.structures import chainage_table

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_CHAINAGE_HEADERS = chainage_table.with_units(
    "chainage", "km", "キロ程", "営業キロ", "中心", "distance", "station km", "kp", "累計",
    "累計距離", "距離",
)  # fmt: skip
_TABLE = Wanted(
    {
        "station": Label(NAME_HEADERS),
        **point_table.COLUMNS,
        "interval": INTERVAL_HEADERS,
        "chainage": _CHAINAGE_HEADERS,
        "route": LINE_HEADERS,
        "operator": OPERATOR_HEADERS,
    },
    ("station", "lon|chainage|interval", "lat|chainage|interval"),
    joins=lambda earlier, rows: "lon" in rows[0].headers and "lon" in earlier[0].headers,
    has_wordy_rows=True,
)
# A chainage may lie past an end of its route by these metres or this share, whichever is more.
_OVERRUN_M = 50
_OVERRUN_SHARE = 0.015
# A chainage and a position agree within these metres plus this share of the route's length.
_SLACK_M = 400
_SLACK_SHARE = 0.02


@dataclass(frozen=True)
class StationFile:
    """A StationFile holds stations either as features or as rows of chainages."""

    path: Path
    features: gpd.GeoDataFrame | None = None
    chainages: Sequence[Row] = ()
    posted_m: dict[str, float] = field(default_factory=dict)
    """These are the chainages of a table that has positions too, by the stations' names."""
    is_trusted: bool = False
    """The table is to be taken as it lies, even if its chainages are in doubt."""

    def posted_on(self, route: Route, alone: bool, log: RunLog) -> pd.DataFrame:
        """Return the name and the metres `along` of each row that is for this route.

        `alone` says that the run has no other route.
        """
        rows = self._rows_for(route, alone)
        distances_m = distances_along(rows, route, self.is_trusted, log) if rows else []
        half_length_m = route.length_m / 2
        overrun_m = max(_OVERRUN_M, _OVERRUN_SHARE * route.length_m)
        stations = []
        for row, along_m in zip(rows, distances_m, strict=True):
            if abs(along_m - half_length_m) <= half_length_m + overrun_m:
                on_route_m = min(max(along_m, 0), route.length_m)
                stations.append((printable(row.text("station")), on_route_m, 0))
            else:
                warning = msg(
                    "{file}, {place}: {name} lies outside {route}, and is left out. `start_km` "
                    "moves the chainage.",
                    file=row.file,
                    place=row.place,
                    name=row.text("station"),
                    route=route.name,
                )
                log.warn(Code.INPUT_LEFT_OUT, warning, routes=[route.name])
        return pd.DataFrame(stations, columns=["name", "along", "aside"])

    def _rows_for(self, route: Route, alone: bool) -> Sequence[Row]:
        """Return the rows whose line best fits the route's name."""
        rows = self.chainages
        if not alone and not any(row.text("route") for row in rows):
            cause = msg("there are several routes, and the row names none")
            raise rows[0].error(cause, msg("Add a 'route' column, or use `where`."))
        # A blank cell continues the line above.
        cells = pd.Series([row.text("route") or None for row in rows], dtype=object)
        lines = cells.ffill().fillna("")
        if alone and lines.nunique() == 1:
            return rows
        fits = [
            line_fit(route.name, row.text("operator"), line)
            for row, line in zip(rows, lines, strict=True)
        ]
        best_fit = max(fits, default=0)
        return [row for row, fit in zip(rows, fits, strict=True) if fit > 0 and fit == best_fit]


def read_stations(path: Path, reading: Reading, log: RunLog) -> StationFile:
    """Read the stations of a table or of a GIS file."""
    if path.suffix.lower() not in _TABLE_SUFFIXES:
        return StationFile(path, read_route_file(path, reading, log, role="stations"))
    rows = read_table(path, _TABLE, reading.encoding)
    log.used("stations", path)
    unnamed_rows = [row for row in rows if not row.text("station")]
    if unnamed_rows:
        remedy = msg("Name the station, or remove the row.")
        raise unnamed_rows[0].error(msg("the cell is empty"), remedy, "station")
    headers = rows[0].headers
    has_positions = {"lon", "lat"} <= headers.keys()
    if "interval" in headers and (has_positions or "chainage" in headers):
        rows[0].table.account.leave("columns", [headers["interval"]])
    if not has_positions:
        return StationFile(path, chainages=rows, is_trusted=reading.keep_direction)

    fields = [{role: row.text(role) for role in ("station", "route", "operator")} for row in rows]
    points = shapely.points(point_table.positions(rows, reading, log))
    posted_m = _chainages_by_name(rows)
    features = features_from(list(zip(fields, points, strict=True)), path)
    return StationFile(path, features, posted_m=posted_m)


def _chainages_by_name(rows: Sequence[Row]) -> dict[str, float]:
    """Return the stated chainages in metres, or none at all if two rows have one name."""
    stated_m = {
        printable(row.text("station")): chainage_table.parse_metres(row.text("chainage"), 1000)
        for row in rows
    }
    if len(stated_m) < len(rows):
        return {}
    return {name: metres for name, metres in stated_m.items() if metres is not None}


def n02_stations_beside(path: Path, given: Sequence[Path], log: RunLog) -> gpd.GeoDataFrame | None:
    """Return the stations that MLIT publishes beside a file of lines, under the same edition."""
    edition = re.match(r"(N02-\d+)_RailroadSection", path.name)
    beside = path.with_name(f"{edition[1]}_Station{path.suffix}") if edition else path
    if beside in given or not beside.is_file():
        return None
    try:
        features = read_features(beside)
    except InputError as error:
        warning = msg(
            "{file} is not used for stations: {cause}.", file=beside.name, cause=error.cause
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
        return None
    for file in with_sidecars(beside):
        log.used("stations", file)
    account_of(beside).used("features", [msg("stations")])
    return features


def fitted_to_points(
    posted: pd.DataFrame, located: pd.DataFrame, route: Route, file: str, log: RunLog
) -> pd.DataFrame:
    """Return the posted stations, turned round if they count from the route's other end.

    `posted` comes from chainages and `located` from positions. Both have a `name`, and the metres
    `along` the route.
    """
    along_by_name = located.groupby(located["name"].map(station_key))["along"].first()
    located_m = posted["name"].map(station_key).map(along_by_name).astype(float)

    def disagrees(along_m: pd.Series) -> pd.Series:
        return (along_m - located_m).abs() > _slack_m(route)

    is_astray = disagrees(posted["along"])
    if not is_astray.any():
        return posted
    turned_m = route.length_m - posted["along"]
    if disagrees(turned_m).sum() < is_astray.sum() / 2:
        warning = msg(
            "{file} counts from the other end of {route} than the route's own points show, so its "
            "stations are turned round. Other tables of chainage are not; `start` moves km 0 for "
            "all of them.",
            file=file,
            route=route.name,
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
        turned_m += np.nanmedian(located_m - turned_m)
        posted = posted.assign(along=turned_m.clip(0, route.length_m))
        is_astray = disagrees(turned_m)
    if is_astray.any():
        warning = msg(
            "{file}: the chainages of these stations do not fit their points in the file of "
            "{route}: {names}. The chainages are used.",
            file=file,
            route=route.name,
            names=listing(posted["name"][is_astray]),
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
    return posted


def check_chainages(
    posted_m: dict[str, float], located: pd.DataFrame, route: Route, file: str, log: RunLog
) -> None:
    """Warn if a table that has both chainages and positions contradicts itself.

    Its positions place the stations, but other tables may count their chainage as it does.
    """
    stations = located.assign(posted=located["name"].map(posted_m))
    stations = stations.dropna(subset="posted").sort_values("along")
    along_m = stations["along"].to_numpy(float)
    table_chainage_m = stations["posted"].to_numpy(float)
    route_chainage_m = route.stationing.at(along_m) if route.stationing else along_m
    step_products = np.diff(table_chainage_m) * np.diff(route_chainage_m)
    is_opposite = (step_products < 0).sum() > (step_products > 0).sum()
    if is_opposite:
        warning = msg(
            "{file} counts its chainage from the other end of {route}, which starts near {name}. "
            "If the table of structures does too, move km 0 with `start`.",
            file=file,
            route=route.name,
            name=stations["name"].iloc[0],
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])

    # Any origin will do, as long as the stations agree on it.
    if is_opposite:
        origins_m = table_chainage_m + route_chainage_m
    else:
        origins_m = table_chainage_m - route_chainage_m
    apart_m = np.abs(origins_m[:, None] - origins_m)
    # On a ring, the table's origin may lie anywhere along the route.
    if np.allclose(route.lon_lat[0], route.lon_lat[-1], rtol=0, atol=1e-3):
        apart_m = np.minimum(apart_m, np.abs(apart_m - route.length_m))
    agrees = apart_m <= _slack_m(route)
    if agrees.all():
        return
    most_agreed_with = agrees.sum(axis=1).argmax()
    is_astray = ~agrees[most_agreed_with]
    if is_astray.any():
        warning = msg(
            "{file}: the chainages and the positions of these stations disagree on {route}: "
            "{names}. The positions are used.",
            file=file,
            route=route.name,
            names=listing(stations["name"][is_astray]),
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])


def _slack_m(route: Route) -> float:
    return _SLACK_M + _SLACK_SHARE * route.length_m
