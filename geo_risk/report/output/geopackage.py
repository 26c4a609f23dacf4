"""This module writes several layers as one GeoPackage, each with the style that QGIS applies.

It is made in memory, since GDAL may pass over a full disk and leave half a file. There GDAL writes
only one layer to a package, so the packages are joined afterwards.
"""

import contextlib
import io
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geo_risk.files.gis.layers import COMPANION_MARK
from geo_risk.report.output.exports import Stamp
from geo_risk.report.output.fields import GEOPACKAGE_COLUMNS, distinct_names, of_one_type
from geo_risk.report.output.gis import Writer, for_gis
from geo_risk.report.output.qgis_styles import LayerStyle

_FIXED_DATE = "2000-01-01T00:00:00.000Z"
"""A GeoPackage has this date in place of today's, so that the same run gives the same bytes."""
_REGISTERS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_ogr_contents")
"""Each of these tables has a row for each layer."""


@dataclass(frozen=True)
class StyledLayer:
    name: str
    features: gpd.GeoDataFrame
    style: LayerStyle
    title: str
    """This says what the colours stand for."""


def geopackage(layers: Sequence[StyledLayer], stamp: Stamp) -> Writer:
    """Return a writer of a GeoPackage. A program that names no layer gets the first."""

    def write(path: Path) -> None:
        first, *companions = layers
        with contextlib.closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(_package_of(first, stamp, is_companion=False))
            for layer in companions:
                _copy_layer(_package_of(layer, stamp, is_companion=True), layer.name, database)
            _add_styles(layers, database)
            path.write_bytes(database.serialize())

    return write


def _package_of(layer: StyledLayer, stamp: Stamp, is_companion: bool) -> bytes:
    import pyogrio

    features = _with_valid_fields(for_gis(layer.features, stamp))
    geometry_type = None
    if features.empty:
        geometry_type = "Point" if layer.style.is_of_points else "LineString"
    # An empty layer has no row to carry the mark, so the description does too.
    marks = [
        COMPANION_MARK if is_companion else "",
        layer.title,
        f"unit: {stamp.unit}" if stamp.unit else "",
        "sketch data" if stamp.sketch_data else "",
    ]
    layer_options = {
        "DESCRIPTION": "; ".join(mark for mark in marks if mark),
        # An index lives in further tables, and the other layers are too small to need one.
        "SPATIAL_INDEX": "NO" if is_companion else "YES",
    }
    content = io.BytesIO()
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _FIXED_DATE})
    try:
        pyogrio.write_dataframe(
            features,
            content,
            layer=layer.name,
            driver="GPKG",
            geometry_type=geometry_type,
            # Version 1.2 opens without a warning in older GIS programs too.
            dataset_options={"VERSION": "1.2"},
            layer_options=layer_options,
        )
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
    return content.getvalue()


def _with_valid_fields(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give each column one type, and a name that SQL can tell from the others."""
    table = pd.DataFrame(features.drop(columns="geometry"))
    names = distinct_names(list(table.columns), [*GEOPACKAGE_COLUMNS, "geometry"])
    columns = {}
    for name, (_, column) in zip(names, table.items(), strict=True):
        is_plain = column.dtype.kind in "bif" or isinstance(column.dtype, pd.StringDtype)
        columns[name] = column if is_plain else of_one_type(column)
    return gpd.GeoDataFrame(columns, geometry=features.geometry)


def _copy_layer(package: bytes, name: str, database: sqlite3.Connection) -> None:
    """Copy the one layer of another package, with the triggers that keep its count of features."""
    database.execute("ATTACH ':memory:' AS other")
    database.deserialize(package, name="other")
    query = "SELECT sql FROM other.sqlite_master WHERE tbl_name = ? AND type = ?"
    (definition,) = database.execute(query, [name, "table"]).fetchone()
    triggers = database.execute(query, [name, "trigger"]).fetchall()
    database.execute(definition)
    for table in (name, *_REGISTERS):
        database.execute(f'INSERT INTO main."{table}" SELECT * FROM other."{table}"')
    database.commit()
    database.execute("DETACH other")
    for (trigger,) in triggers:
        database.execute(trigger)


def _add_styles(layers: Sequence[StyledLayer], database: sqlite3.Connection) -> None:
    """Add the table layer_styles, in which QGIS finds a layer's default style."""
    styles = [_style_row(layer) for layer in layers]
    columns = ", ".join(
        f"{name} {'BOOLEAN' if value is True else 'TEXT'}" for name, value in styles[0].items()
    )
    placeholders = ", ".join("?" for _ in styles[0])
    database.execute(
        f"CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})"
    )
    database.executemany(
        f"INSERT INTO layer_styles VALUES (NULL, {placeholders})",
        [list(style.values()) for style in styles],
    )
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, last_change, srs_id) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles', ?, 0)",
        [_FIXED_DATE],
    )
    database.commit()


def _style_row(layer: StyledLayer) -> dict[str, str | bool]:
    return {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer.name,
        "f_geometry_column": "geom",
        "styleName": "geo-risk",
        "styleQML": layer.style.as_qml(),
        "styleSLD": "",
        "useAsDefault": True,
        "description": layer.title,
        "owner": "",
        "ui": "",
        "update_time": "",
    }
