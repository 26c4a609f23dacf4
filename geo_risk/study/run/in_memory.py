"""Objects that Python passes in place of files.

Each is turned into a file's bytes. So it meets the same reader and the same checks, and is saved for the replay.
"""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.documents import validate
from geo_risk.files.gis.vectors import in_lon_lat
from geo_risk.report.output import gis
from geo_risk.vulnerability.library import Library, stated_library_text


@dataclass(frozen=True)
class GeoJsonText:
    """Routes that a front end received, and never wrote to a file."""

    content: bytes


def stand_in(name: str, value: Any, holds: str | None, log: RunLog) -> Any:
    """The path by which the run knows an object. Any other value becomes plain Python."""
    if isinstance(value, str | os.PathLike):
        return value
    if holds == "table" and isinstance(value, pd.DataFrame):
        suffix, content = "xlsx", _workbook(value, name)
    elif holds == "areas" and isinstance(value, gpd.GeoDataFrame):
        suffix, content = (
            "geojson",
            gis.input_geojson(_in_degrees(value[[value.geometry.name]], name)).encode(),
        )
    elif holds == "features" and isinstance(value, gpd.GeoDataFrame):
        named_index = any(value.index.names) and not set(value.index.names) & set(value.columns)
        features = _in_degrees(value.reset_index() if named_index else value, name)
        suffix, content = "geojson", gis.input_geojson(features).encode()
    elif holds == "library" and isinstance(value, Library | Mapping):
        added = {"include_builtin": True, "structures": value}
        library = value if isinstance(value, Library) else validate(Library, added, place=name)
        suffix, content = "toml", stated_library_text(library).encode()
    else:
        return _plain(name, value)
    path = Path(f"given-{name}.{suffix}")
    log.in_memory[path] = content
    return path


def _plain(name: str, value: Any) -> Any:
    """Points become pairs of degrees, or text for a route's ends. A Series becomes a dict, and an array a list."""
    if isinstance(value, gpd.GeoDataFrame | gpd.GeoSeries):
        value = [*(value.geometry if value.crs is None else value.geometry.to_crs(LON_LAT))]
    if isinstance(value, pd.Series):
        return value.tolist() if pd.api.types.is_integer_dtype(value.index) else value.to_dict()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, shapely.Point | shapely.MultiPoint):
        value = shapely.get_coordinates(value).squeeze().tolist()
    if not isinstance(value, list | tuple):
        return value
    if any(isinstance(item, shapely.Point) for item in value):
        value = [_plain("", item) for item in value]
    if name in ("start", "end"):
        return ",".join(map(str, np.ravel(value).tolist()))
    return value


def as_given(error: InputError, log: RunLog) -> InputError:
    """The error, naming the argument in place of a file that the caller never made."""
    path = Path(str(error.file))
    if path not in log.in_memory:
        return error
    name = path.stem.removeprefix("given-")
    table = msg("the table given as {name} (its header is row 1)", name=name)
    return InputError(
        error.cause, error.remedy, file=table if path.suffix == ".xlsx" else name, place=error.place
    )


def _in_degrees(features: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
    if features.crs is None:
        raise InputError(
            msg("no coordinate system is declared"), msg("Set the GeoDataFrame's own."), place=name
        )
    return in_lon_lat(features.reset_index(drop=True), None, name)


def _workbook(table: pd.DataFrame, name: str) -> bytes:
    """Not CSV, in which a spreadsheet would run a name as a formula."""
    if isinstance(table, gpd.GeoDataFrame):
        places = _in_degrees(table, name).geometry
        table = pd.DataFrame(table.drop(columns=table.geometry.name))
        if (places.geom_type == "Point").all():
            table = table.assign(lon=places.x.to_numpy(), lat=places.y.to_numpy())
    named_index = any(table.index.names) and not set(table.index.names) & set(table.columns)
    stream, options = (
        io.BytesIO(),
        {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True},
    )
    with pd.ExcelWriter(stream, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        writer.book.set_properties(
            {"created": datetime(2000, 1, 1)}
        )  # the same run gives the same bytes
        (table.reset_index() if named_index else table).to_excel(writer, index=False)
    return stream.getvalue()
