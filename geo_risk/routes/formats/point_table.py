"""This module reads tables of points, in degrees or plane coordinates, and tables of WKT."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.files.gis.coordinate_systems import are_degrees, off_the_globe, parse_crs
from geo_risk.files.gis.vectors import LAYER_FIELD, features_from, features_from_wkt
from geo_risk.files.tables.angles import AXES, TOKYO, datum_of, degrees_of
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Angle, Columns, Shaped
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.read_options import Reading

ROW_FIELD = "_row"
# A header may name an angle, name a direction, or be a letter that does not tell which it is.
_DEGREE_HEADERS = {
    "lon": (
        "lon", "longitude", "lng", "long", "経度", "東経",
        "lon deg", "longitude deg", "stop lon", "station lon",
    ),
    "lat": (
        "lat", "latitude", "緯度", "北緯",
        "lat deg", "latitude deg", "stop lat", "station lat",
    ),
}  # fmt: skip
_EAST_HEADERS = ("easting", "east", "easting m", "e")
_NORTH_HEADERS = ("northing", "north", "northing m", "n")
_LETTER_HEADERS = {
    "lon": ("x", "x座標", "x m", "point x", "xcoord"),
    "lat": ("y", "y座標", "y m", "point y", "ycoord"),
}
COLUMNS: Columns = {
    "lon": Angle(
        (*_DEGREE_HEADERS["lon"], "経度度", "東経度", *_EAST_HEADERS, *_LETTER_HEADERS["lon"])
    ),
    "lat": Angle(
        (*_DEGREE_HEADERS["lat"], "緯度度", "北緯度", *_NORTH_HEADERS, *_LETTER_HEADERS["lat"])
    ),
    "datum": ("datum", "測地系"),
}
_WKT = re.compile(r"(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON)\s*[ZM]*\s*\(", re.IGNORECASE)
_ROUTE_TABLE = Wanted(
    {
        **COLUMNS,
        "wkt": Shaped(("wkt", "geometry", "geom", "the geom", "shape", "wkt geom", "ジオメトリ")),
    },
    ("lon|wkt", "lat|wkt"),
    like={"wkt": _WKT.match},
    joins=lambda earlier, rows: len(rows) > 1 or "wkt" in rows[0].headers,
)
_METRES_PER_UNIT = {
    "m": 1.0,
    "metres": 1,
    "meters": 1,
    "メートル": 1,
    "km": 1000,
    "mm": 0.001,
    "ft": 0.3048,
}
_DIRECTION_OR_DATUM = re.compile(
    r"[(\[][^)\]]*(北|東|north|east|測地|jgd|系)[^)\]]*[)\]]|\([nexy]\)"
)
"""Besides its unit, a plane coordinate's header may give its direction and datum in brackets."""


def read(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """Return a feature per row, with every column as an attribute. Each sheet is a layer."""
    all_rows = read_table(path, _ROUTE_TABLE, reading.encoding)
    sheets = [list(rows) for _, rows in groupby(all_rows, lambda row: row.table.sheet)]
    tables = []
    for rows in sheets:
        first_row = rows[0]
        layer = {LAYER_FIELD: first_row.table.sheet} if len(sheets) > 1 else {}
        fields = [{**row.by_header, ROW_FIELD: row.line, **layer} for row in rows]
        wkts = [row.text("wkt") for row in rows]
        has_lines = any(_WKT.match(wkt) and "LINE" in wkt[:40].upper() for wkt in wkts)
        axis_headers = [first_row.headers[axis] for axis in AXES if axis in first_row.headers]
        if has_lines or len(axis_headers) < len(AXES):
            first_row.table.account.leave("columns", axis_headers)
            features = features_from_wkt(list(zip(fields, wkts, strict=True)), path, reading.crs)
        else:
            points = shapely.points(positions(rows, reading, log))
            features = features_from(list(zip(fields, points, strict=True)), path)
        tables.append(features)
    return pd.concat(tables, ignore_index=True)


def positions(rows: list[Row], reading: Reading, log: RunLog) -> Floats:
    """Return the longitude and latitude of rows that were read with COLUMNS."""
    runs = groupby(rows, lambda row: (id(row.table), row.text("datum")))
    return np.concatenate([_positions_on_one_datum(list(run), reading, log) for _, run in runs])


def _positions_on_one_datum(rows: list[Row], reading: Reading, log: RunLog) -> Floats:
    first_row = rows[0]
    crs = parse_crs(reading.crs or LON_LAT)
    datum = datum_of(first_row)
    if crs.is_projected and not _hold_degrees(rows, crs):
        points = _plane_points(rows, crs, datum, log)
    else:
        # A datum of the table's own, like degrees under a plane system, shows that `crs` is meant
        # for another file.
        if datum or crs.is_projected:
            crs = parse_crs(datum or LON_LAT)
        else:
            applied("crs")
        points = degrees_of(rows)
    first_row.table.account.used("datum", [crs.name])
    lon, lat = Transformer.from_crs(crs, LON_LAT, always_xy=True).transform(*points.T)
    is_on_globe = (np.abs(lon) <= 180) & (np.abs(lat) <= 90)
    if not is_on_globe.all():
        wrong = is_on_globe.argmin()
        raise off_the_globe(points[wrong, 0], points[wrong, 1], first_row.file, rows[wrong].place)
    return np.column_stack([lon, lat])


def _plane_points(rows: list[Row], crs: CRS, datum: str | None, log: RunLog) -> Floats:
    """Return the easting and northing of each row, in the units of a plane system."""
    first_row = rows[0]
    if datum and (datum == TOKYO) != (crs.geodetic_crs == parse_crs(TOKYO)):
        cause = msg("the table names another datum than that of {system}", system=crs.name)
        remedy = msg("The plane zones on the Tokyo datum are EPSG:30161 to EPSG:30179.")
        raise first_row.error(cause, remedy)
    applied("crs")
    system_unit_m = crs.axis_info[0].unit_conversion_factor
    factors = [(_header_unit_m(first_row, axis) or system_unit_m) / system_unit_m for axis in AXES]
    points: Floats = np.array([(row.amount("lon"), row.amount("lat")) for row in rows]) * factors
    if _is_headed(first_row, _LETTER_HEADERS):
        return _east_first(points, crs, first_row, log)
    return points


def _hold_degrees(rows: Sequence[Row], crs: CRS) -> bool:
    """Return whether the rows hold degrees, although the user names a plane system."""
    numbers = np.array([[parse_number(row.text(axis)) for axis in AXES] for row in rows], float)
    if not _is_headed(rows[0], _DEGREE_HEADERS):
        return are_degrees(numbers, crs)
    has_minutes = bool(re.search("度.?分|dms", rows[0].headers["lon"].casefold()))
    return has_minutes or not (np.abs(numbers) > 180).any()


def _header_unit_m(row: Row, axis: str) -> float | None:
    """Return the metres in the unit that a plane coordinate's header states, if it states one."""
    header = _DIRECTION_OR_DATUM.sub("", plain(row.headers[axis]).casefold())
    return replace(row, headers={axis: header}).unit(axis, _METRES_PER_UNIT)


def _is_headed(row: Row, headers: Columns) -> bool:
    return key_of(row.headers["lon"]) in map(key_of, headers["lon"])


def _east_first(points: Floats, crs: CRS, row: Row, log: RunLog) -> Floats:
    """Return points that are headed X and Y as easting and northing.

    In Japan's plane zones, and in some others, surveyors call the northing X. GIS exports call it
    Y.
    """
    swapped = points[:, ::-1]
    x_header = plain(row.headers["lon"]).casefold()
    if re.search("北|north", x_header):
        return swapped
    if re.search("東|east", x_header):
        return points
    if not any(axis.abbrev == "X" and axis.direction == "north" for axis in crs.axis_info):
        return points

    remedy = msg("Head the columns easting and northing to settle it.")
    if area := crs.area_of_use:
        to_degrees = Transformer.from_crs(crs, LON_LAT, always_xy=True).transform
        zone = shapely.box(*area.bounds).buffer(0.2)
        fit_as_surveyed = shapely.contains_xy(zone, *to_degrees(*swapped.T)).all()
        fit_as_exported = shapely.contains_xy(zone, *to_degrees(*points.T)).all()
        if fit_as_exported and not fit_as_surveyed:
            cause = msg("with X as northing, the points lie outside {system}", system=crs.name)
            raise InputError(cause, remedy, file=row.file)
    warning = msg(
        "{file}: X is read as northing and Y as easting, as {system} defines them. {remedy}",
        file=row.file,
        system=crs.name,
        remedy=remedy,
    )
    log.warn(Code.INPUT_INTERPRETED, warning)
    return swapped
