"""This module prepares GIS features for the readers of source layers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.gis.vectors import LAYER_FIELD, MEASURES_FIELD, read_features

LINES = ("LineString", "MultiLineString")
POLYGONS = ("Polygon", "MultiPolygon")


def source_features(path: Path) -> gpd.GeoDataFrame:
    try:
        return read_features(path).drop(columns=[LAYER_FIELD, MEASURES_FIELD], errors="ignore")
    except InputError as error:
        if "`crs" not in error.remedy:
            raise
        remedy = msg("Save the layer with its coordinate system; `crs` is for routes only.")
        raise InputError(error.cause, remedy, file=error.file, place=error.place) from None


def field_name(column: object) -> str:
    return re.sub(r"[\s-]+", "_", str(column).strip().lower())


def attributes_of(features: gpd.GeoDataFrame, path: Path) -> Iterator[tuple[dict[str, Any], Any]]:
    """Yield each feature's filled attributes, under names in lower case, and its geometry."""
    table = pd.DataFrame(features.drop(columns="geometry"))
    names = [field_name(column) for column in table.columns]
    rows = zip(table.to_numpy(object), table.notna().to_numpy(), features.geometry, strict=True)
    for number, (cells, filled, geometry) in enumerate(rows, 1):
        values: dict[str, Any] = {}
        for name, cell, present in zip(names, cells, filled, strict=True):
            value = cell.strip() if isinstance(cell, str) else cell
            if not present or (isinstance(value, str) and not value):
                continue
            if name in values and str(values[name]) != str(value):
                cause = msg("it has two values of {name}", name=name)
                place = msg("feature {number}", number=number)
                raise InputError(cause, msg("Keep one."), file=path, place=place)
            values[name] = value
        yield values, geometry
