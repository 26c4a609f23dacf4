"""A Python caller may pass objects in place of files.

Each is turned into a file's bytes. So it meets the same reader and the same checks, and is saved
for the replay.
"""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.runlog import GIVEN, RunLog
from geo_risk.files.documents import validate
from geo_risk.files.gis.vectors import in_lon_lat
from geo_risk.report.output import gis
from geo_risk.report.output.exports import FIXED_DATE
from geo_risk.vulnerability.library import Library, stated_library_text


@dataclass(frozen=True)
class GeoJsonText:
    """These are routes that a front end received, and never wrote to a file."""

    content: bytes


def stand_in(name: str, value: Any, holds: str | None, log: RunLog) -> Any:
    """Return the path by which the run knows an object. Any other value becomes plain Python.

    `holds` says what the file of the option `name` would hold.
    """
    if isinstance(value, str | os.PathLike):
        return value
    if holds == "table or layer":
        holds = "features" if isinstance(value, gpd.GeoDataFrame) else "table"
    if holds == "table" and isinstance(value, pd.DataFrame):
        suffix = "xlsx"
        content = _workbook(value, name)
    elif holds == "areas" and isinstance(value, gpd.GeoDataFrame):
        suffix = "geojson"
        content = _geojson(value[[value.geometry.name]], name)
    elif holds == "features" and isinstance(value, gpd.GeoDataFrame):
        suffix = "geojson"
        content = _geojson(_with_named_index_as_columns(value), name)
    elif holds == "library" and isinstance(value, Library | Mapping):
        suffix = "toml"
        content = _library_toml(value, name)
    else:
        return _plain_value(name, value)
    path = Path(f"{GIVEN}{name}.{suffix}")
    log.in_memory[path] = content
    return path


def as_given(error: InputError, log: RunLog) -> InputError:
    """Return an error that names the argument, in place of a file that the caller never made."""
    path = Path(str(error.file))
    if path not in log.in_memory:
        return error
    argument = path.stem.removeprefix(GIVEN)
    if path.suffix == ".xlsx":
        argument = msg("the table given as {name} (its header is row 1)", name=argument)
    return InputError(error.cause, error.remedy, file=argument, place=error.place)


def _plain_value(name: str, value: Any) -> Any:
    """Turn points into pairs of degrees, or into text if they are the ends of a route.

    An array becomes a list. So does a Series, unless it has labels, which make it a dict.
    """
    if isinstance(value, gpd.GeoDataFrame | gpd.GeoSeries):
        shapes = value.geometry if value.crs is None else value.geometry.to_crs(LON_LAT)
        value = list(shapes)
    if isinstance(value, pd.Series):
        return value.tolist() if pd.api.types.is_integer_dtype(value.index) else value.to_dict()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, shapely.Point | shapely.MultiPoint):
        value = shapely.get_coordinates(value).squeeze().tolist()
    if not isinstance(value, list | tuple):
        return value
    if any(isinstance(item, shapely.Point) for item in value):
        value = [_plain_value("", item) for item in value]
    if name in ("start", "end"):
        return ",".join(str(number) for number in np.ravel(value).tolist())
    return value


def _workbook(table: pd.DataFrame, name: str) -> bytes:
    """Return a table as xlsx, since a spreadsheet would run a name in a CSV file as a formula."""
    if isinstance(table, gpd.GeoDataFrame):
        places = _in_degrees(table, name).geometry
        table = pd.DataFrame(table.drop(columns=table.geometry.name))
        if (places.geom_type == "Point").all():
            table = table.assign(lon=places.x.to_numpy(), lat=places.y.to_numpy())
    stream = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with pd.ExcelWriter(stream, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        writer.book.set_properties({"created": FIXED_DATE})
        _with_named_index_as_columns(table).to_excel(writer, index=False)
    return stream.getvalue()


def _geojson(features: gpd.GeoDataFrame, name: str) -> bytes:
    return gis.input_geojson(_in_degrees(features, name)).encode()


def _library_toml(library: Library | Mapping[str, object], name: str) -> bytes:
    """Return a library as TOML. A mapping holds structures to add to the built-in ones."""
    if not isinstance(library, Library):
        library = validate(Library, {"include_builtin": True, "structures": library}, place=name)
    return stated_library_text(library).encode()


def _in_degrees(features: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
    if features.crs is None:
        cause = msg("no coordinate system is declared")
        raise InputError(cause, msg("Set the GeoDataFrame's own."), place=name)
    return in_lon_lat(features.reset_index(drop=True), None, name)


def _with_named_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    names = table.index.names
    if any(names) and set(names).isdisjoint(table.columns):
        return table.reset_index()
    return table
