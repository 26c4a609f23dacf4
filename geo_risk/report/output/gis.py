"""Segments, ground and risk surfaces in GIS formats."""

import contextlib
import io
import json
import math
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.messages import say
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import without_controls
from geo_risk.ground.base import BEDROCK_VS_M_S
from geo_risk.ground.grid import GroundGrid
from geo_risk.report.maps.views import View
from geo_risk.report.output.exports import RESULT_FORMAT, Stamp, marked, significant

_ROWS_AT_ONCE = 5_000
_LAYER = "segments"
_DATE = "2000-01-01T00:00:00.000Z"
DEGREES = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
Writer = Callable[[Path], None]


def geojson(lines: gpd.GeoDataFrame, stamp: Stamp) -> Writer:
    """RFC 7946, one feature to a line."""

    def write(path: Path) -> None:
        with path.open("wb") as stream:
            stream.write(
                f'{{"type": "FeatureCollection", "format": {RESULT_FORMAT}, "features": ['.encode()
            )
            for start in range(0, len(lines), _ROWS_AT_ONCE):
                stream.write(b",\n" if start else b"\n")
                stream.write(
                    line_features(marked(lines.iloc[start : start + _ROWS_AT_ONCE], stamp), b",\n")
                )
            stream.write(b"\n]}\n")

    return write


def line_features(table: gpd.GeoDataFrame, between: bytes) -> bytes:
    """The features as JSON. Values are printed column by column, which is several times quicker than row by row."""
    columns = {name: column.array for name, column in table.items() if name != "geometry"}
    numbers = [name for name, column in columns.items() if column.dtype.kind == "f"]
    printed = _items(
        significant(np.array([columns[name].to_numpy(float) for name in numbers]).ravel()), b","
    )
    texts = {name: printed.slice(at * len(table), len(table)) for at, name in enumerate(numbers)}
    parts: list[pa.Scalar | pa.Array] = []
    for name, column in columns.items():
        key = pa.scalar(b"," * bool(parts) + _dumped(name) + b":", pa.binary())
        parts += key, texts[name] if name in texts else _labels(column)
    shapes = _shapes(table.geometry.to_numpy())
    features = pc.binary_join_element_wise(
        b'{"type":"Feature","properties":{', *parts, b'},"geometry":', shapes, b"}", b""
    )
    return bytes(
        pc.binary_join(pa.ListArray.from_arrays([0, len(table)], features), between)[0].as_py()
    )


def _items(values: Floats, separator: bytes) -> pa.Array:
    """The numbers of an array as JSON, or with "],[" its rows. Arrow spares Python an object for each."""
    listed = _dumped(values)[values.ndim : -values.ndim]
    return pc.split_pattern(pa.array([listed], pa.binary()), separator).flatten()


def _labels(column: ExtensionArray) -> pa.Array:
    codes, values = column.factorize()
    texts = [*map(_dumped, values.tolist()), b"null"]
    return pa.array(texts, pa.binary()).take(codes % len(texts))


def _shapes(lines: NDArray[Any]) -> pa.Array:
    points, owner = shapely.get_coordinates(lines, return_index=True)
    points, starts = points.round(8), np.searchsorted(owner, np.arange(len(lines) + 1))
    positions = pc.binary_join(pa.ListArray.from_arrays(starts, _items(points, b"],[")), b"],[")
    shapes = pc.binary_join_element_wise(
        b'{"type":"LineString","coordinates":[[', positions, b"]]}", b""
    )
    if not (across := _across_antimeridian(points, owner).tolist()):
        return shapes
    cut = (_cut_at_antimeridian(points[starts[row] : starts[row + 1]].tolist()) for row in across)
    texts = pa.array([_dumped(shapely.geometry.mapping(line)) for line in cut])
    return pc.replace_with_mask(shapes, pa.array(np.isin(np.arange(len(lines)), across)), texts)


def _dumped(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _across_antimeridian(points: Floats, owner: Ints) -> Ints:
    return np.unique(owner[1:][(np.abs(np.diff(points[:, 0])) > 180) & (np.diff(owner) == 0)])


def _cut_at_antimeridian(line: Sequence[Sequence[float]]) -> shapely.Geometry:
    """As RFC 7946 asks in 3.1.9, or a GIS would draw the line round the world."""
    parts = [[tuple(line[0])]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            crossing = lat + (next_lat - lat) * (edge - lon) / (next_lon + 2 * edge - lon or 1)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_lon, next_lat))
    parts = [part for part in parts if len(set(part)) > 1] or parts[:1]
    return shapely.MultiLineString(parts) if len(parts) > 1 else shapely.LineString(parts[0])


def _for_gis(segments: gpd.GeoDataFrame, stamp: Stamp) -> gpd.GeoDataFrame:
    shapes = segments.geometry.to_numpy().copy()
    for row in _across_antimeridian(*shapely.get_coordinates(shapes, return_index=True)):
        shapes[row] = _cut_at_antimeridian(shapely.get_coordinates(shapes[row]).tolist())
    return marked(segments.set_geometry(shapes, crs=segments.crs), stamp)


def input_geojson(table: gpd.GeoDataFrame) -> str:
    """At full precision and with their system declared, so that they read back alike whatever `crs` is."""
    return json.dumps(
        table.to_geo_dict(drop_id=True) | {"crs": DEGREES}, ensure_ascii=False, default=str
    )


def geoparquet(segments: gpd.GeoDataFrame, stamp: Stamp) -> Writer:
    return lambda path: _for_gis(segments, stamp).to_parquet(path, index=False, compression="zstd")


def geopackage(segments: gpd.GeoDataFrame, stamp: Stamp, view: View) -> Writer:
    """QGIS finds the layer's default style in the table layer_styles."""
    import pyogrio

    style = {
        "f_table_catalog": "", "f_table_schema": "", "f_table_name": _LAYER, "f_geometry_column": "geom",
        "styleName": "geo-risk", "styleQML": _qml(view), "styleSLD": "", "useAsDefault": True,
        "description": view.title, "owner": "", "ui": "", "update_time": "",
    }  # fmt: skip

    def write(path: Path) -> None:
        # Made in memory, since GDAL may pass over a full disk and leave half a file.
        content = io.BytesIO()
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _DATE})  # same run, same bytes
        try:
            # Version 1.2 opens without a warning in older GIS programs too.
            _for_gis(segments, stamp).to_file(
                content, layer=_LAYER, driver="GPKG", dataset_options={"VERSION": "1.2"}
            )
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
        path.write_bytes(_with_style(content.getvalue(), style))

    return write


def _with_style(package: bytes, style: Mapping[str, Any]) -> bytes:
    columns = ", ".join(
        f"{name} {'BOOLEAN' if value is True else 'TEXT'}" for name, value in style.items()
    )
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(package)
        database.execute(
            f"CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})"
        )
        database.execute(
            f"INSERT INTO layer_styles VALUES (1{', ?' * len(style)})", [*style.values()]
        )
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, last_change, srs_id) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles', ?, 0)",
            [_DATE],
        )
        database.commit()
        return database.serialize()


def _qml(view: View) -> str:
    root = Element("qgis", version="3.22", styleCategories="Symbology")
    is_graded = view.breaks is not None
    renderer = SubElement(
        root,
        "renderer-v2",
        type="graduatedSymbol" if is_graded else "categorizedSymbol",
        attr=view.field,
    )
    classes, symbols = (
        SubElement(renderer, "ranges" if is_graded else "categories"),
        SubElement(renderer, "symbols"),
    )
    edges = [0, *(view.breaks or ()), 1e15]
    for index, (label, colour) in enumerate(zip(view.labels, view.colours, strict=True)):
        which = (
            {"value": view.values[index]}
            if view.values
            else {"lower": str(edges[index]), "upper": str(edges[index + 1])}
        )
        SubElement(
            classes,
            "range" if is_graded else "category",
            which,
            symbol=str(index),
            label=label,
            render="true",
        )
        symbol = SubElement(symbols, "symbol", name=str(index), type="line", alpha="1")
        options = SubElement(
            SubElement(symbol, "layer", {"class": "SimpleLine", "enabled": "1"}),
            "Option",
            type="Map",
        )
        for name, value in {
            "line_color": colour,
            "line_width": "1.2",
            "line_width_unit": "MM",
            "capstyle": "round",
        }.items():
            SubElement(options, "Option", name=name, value=value, type="QString")
    return without_controls(tostring(root, encoding="unicode"))


def geotiff(grid: GroundGrid, log: RunLog) -> Writer:
    """In double precision, so that reading it back gives the same numbers."""
    tags = {
        "quantity": "amplification",
        "bedrock_vs_m_s": f"{BEDROCK_VS_M_S:g}",
        "data": "sketch data" if "ground" in log.sketched else "",
    }
    for tag, notes in (("credit", log.credits), ("assumed", log.assumptions)):
        tags[tag] = "\n".join(say(note) for note in notes if note.startswith("Ground:"))
    return raster("amplification", grid.amplification, grid.transform, grid.crs, tags)


def raster(
    name: str, values: Floats, transform: Sequence[float], crs: str, tags: Mapping[str, str]
) -> Writer:
    def write(path: Path) -> None:
        import rasterio

        height, width = values.shape
        place = {
            "width": width,
            "height": height,
            "crs": crs,
            "transform": rasterio.Affine(*transform),
        }
        layout = {
            "count": 1,
            "dtype": "float64",
            "nodata": np.nan,
            "compress": "deflate",
            "tiled": True,
        }
        with rasterio.MemoryFile() as memory:
            with memory.open(driver="GTiff", **place, **layout) as file:
                file.write(values, 1)
                file.set_band_description(1, name)
                file.update_tags(**{tag: text for tag, text in tags.items() if text})
            path.write_bytes(memory.read())

    return write
