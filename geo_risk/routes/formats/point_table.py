"""Tables of points, in degrees or in plane coordinates, and tables of WKT."""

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
_DEGREES = {
    "lon": (
        "lon",
        "longitude",
        "lng",
        "long",
        "経度",
        "東経",
        "lon deg",
        "longitude deg",
        "stop lon",
        "station lon",
    ),
    "lat": (
        "lat",
        "latitude",
        "緯度",
        "北緯",
        "lat deg",
        "latitude deg",
        "stop lat",
        "station lat",
    ),
}
_LETTERS = {
    "lon": ("x", "x座標", "x m", "point x", "xcoord"),
    "lat": ("y", "y座標", "y m", "point y", "ycoord"),
}
COLUMNS: Columns = {
    "lon": Angle(
        (
            *_DEGREES["lon"],
            "経度度",
            "東経度",
            "easting",
            "east",
            "easting m",
            "e",
            *_LETTERS["lon"],
        )
    ),
    "lat": Angle(
        (
            *_DEGREES["lat"],
            "緯度度",
            "北緯度",
            "northing",
            "north",
            "northing m",
            "n",
            *_LETTERS["lat"],
        )
    ),
    "datum": ("datum", "測地系"),
}
_IS_WKT = re.compile(
    r"(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON)\s*[ZM]*\s*\(", re.IGNORECASE
).match
_ROUTE = Wanted(
    {
        **COLUMNS,
        "wkt": Shaped(("wkt", "geometry", "geom", "the geom", "shape", "wkt geom", "ジオメトリ")),
    },
    ("lon|wkt", "lat|wkt"),
    like={"wkt": _IS_WKT},
    joins=lambda earlier, rows: len(rows) > 1 or "wkt" in rows[0].headers,
)
_METRES = {"m": 1.0, "metres": 1, "meters": 1, "メートル": 1, "km": 1000, "mm": 0.001, "ft": 0.3048}


def read(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    """A feature per row, with every column as an attribute. Each sheet is a layer."""
    rows, parts = read_table(path, _ROUTE, reading.encoding), []
    sheets = [list(part) for _, part in groupby(rows, lambda row: row.table.sheet)]
    for own in sheets:
        layer = {LAYER_FIELD: own[0].table.sheet} if len(sheets) > 1 else {}
        fields = [{**row.by_header, ROW_FIELD: row.line, **layer} for row in own]
        shapes = [row.text("wkt") for row in own]
        has_lines = any(_IS_WKT(text) and "LINE" in text[:40].upper() for text in shapes)
        if has_lines or not {*AXES} <= own[0].headers.keys():
            own[0].table.account.leave(
                "columns", [own[0].headers[axis] for axis in AXES if axis in own[0].headers]
            )
            parts.append(
                features_from_wkt(list(zip(fields, shapes, strict=True)), path, reading.crs)
            )
        else:
            points = shapely.points(positions(own, reading, log))
            parts.append(features_from(list(zip(fields, points, strict=True)), path))
    return pd.concat(parts, ignore_index=True)


def positions(rows: list[Row], reading: Reading, log: RunLog) -> Floats:
    """Longitude and latitude, from rows that were read with COLUMNS."""
    parts = groupby(rows, lambda row: (id(row.table), row.text("datum")))
    return np.concatenate([_positions(list(part), reading, log) for _, part in parts])


def _positions(rows: list[Row], reading: Reading, log: RunLog) -> Floats:
    first, crs, datum = rows[0], parse_crs(reading.crs or LON_LAT), datum_of(rows[0])
    if crs.is_projected and not _hold_degrees(rows, crs):
        if datum and (datum == TOKYO) != (crs.geodetic_crs == parse_crs(TOKYO)):
            cause = msg("the table names another datum than that of {system}", system=crs.name)
            raise first.error(
                cause, msg("The plane zones on the Tokyo datum are EPSG:30161 to EPSG:30179.")
            )
        applied("crs")
        unit_m = crs.axis_info[0].unit_conversion_factor
        factors = [(_unit_m(first, axis) or unit_m) / unit_m for axis in AXES]
        points = np.array([(row.amount("lon"), row.amount("lat")) for row in rows]) * factors
        points = _east_first(points, crs, first, log) if _is_headed(first, _LETTERS) else points
    else:
        # A datum of the table's own, like degrees under a plane system, shows that `crs` is meant for another file.
        if datum or crs.is_projected:
            crs = parse_crs(datum or LON_LAT)
        else:
            applied("crs")
        points = degrees_of(rows)
    first.table.account.used("datum", [crs.name])
    lon, lat = Transformer.from_crs(crs, LON_LAT, always_xy=True).transform(*points.T)
    for wrong in np.flatnonzero(~((np.abs(lon) <= 180) & (np.abs(lat) <= 90))):
        raise off_the_globe(points[wrong, 0], points[wrong, 1], first.file, rows[wrong].place)
    return np.column_stack([lon, lat])


def _hold_degrees(rows: Sequence[Row], crs: CRS) -> bool:
    numbers = np.array([[parse_number(row.text(axis)) for axis in AXES] for row in rows], float)
    if _is_headed(rows[0], _DEGREES):
        return not (np.abs(numbers) > 180).any() or bool(
            re.search("度.?分|dms", rows[0].headers["lon"].casefold())
        )
    return are_degrees(numbers, crs)


def _unit_m(row: Row, axis: str) -> float | None:
    """A plane coordinate's header may also say which way it points, and its datum."""
    header = re.sub(
        r"[(\[][^)\]]*(北|東|north|east|測地|jgd|系)[^)\]]*[)\]]|\([nexy]\)",
        "",
        plain(row.headers[axis]).casefold(),
    )
    return replace(row, headers={axis: header}).unit(axis, _METRES)


def _is_headed(row: Row, headers: Columns) -> bool:
    return key_of(row.headers["lon"]) in map(key_of, headers["lon"])


def _east_first(points: Floats, crs: CRS, row: Row, log: RunLog) -> Floats:
    """In Japan's plane zones, and in some others, surveyors call the northing X. GIS exports call it Y."""
    header = plain(row.headers["lon"]).casefold()
    if re.search("北|north|東|east", header):
        return points[:, ::-1] if re.search("北|north", header) else points
    if not any(axis.abbrev == "X" and axis.direction == "north" for axis in crs.axis_info):
        return points
    remedy = msg("Head the columns easting and northing to settle it.")
    if area := crs.area_of_use:
        to_degrees = Transformer.from_crs(crs, LON_LAT, always_xy=True).transform
        zone = shapely.box(*area.bounds).buffer(0.2)
        as_surveyed, as_exported = (
            shapely.contains_xy(zone, *to_degrees(*xy.T)).all() for xy in (points[:, ::-1], points)
        )
        if as_exported and not as_surveyed:
            cause = msg("with X as northing, the points lie outside {system}", system=crs.name)
            raise InputError(cause, remedy, file=row.file)
    log.warn(
        Code.INPUT_INTERPRETED,
        msg(
            "{file}: X is read as northing and Y as easting, as {system} defines them. {remedy}",
            file=row.file,
            system=crs.name,
            remedy=remedy,
        ),
    )
    return points[:, ::-1]
