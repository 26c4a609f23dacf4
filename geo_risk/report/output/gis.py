"""This module writes segments, ground and risk surfaces in GIS formats."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg, say
from geo_risk.common.notes import Code, Note
from geo_risk.common.proj_data import rasterio_env
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import BEDROCK_VS_M_S
from geo_risk.ground.grid import GroundGrid
from geo_risk.report.output.exports import RESULT_FORMAT, Stamp, marked, significant

DEGREES = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
Writer = Callable[[Path], None]

_ROWS_AT_ONCE = 5_000
_COORDINATE_DECIMALS = 8
_MOST_INPUT_BYTES = 20_000_000
"""The input's own columns may add this much to segments.geojson."""


def input_geojson(table: gpd.GeoDataFrame) -> str:
    """Return features that read back alike whatever `crs` is.

    They keep their full precision, and their coordinate system is declared.
    """
    collection = table.to_geo_dict(drop_id=True) | {"crs": DEGREES}
    return json.dumps(collection, ensure_ascii=False, default=str)


def geojson(lines: gpd.GeoDataFrame, stamp: Stamp) -> Writer:
    """Return a writer of GeoJSON as in RFC 7946, with one feature on each line of text."""

    def write(path: Path) -> None:
        opening = f'{{"type": "FeatureCollection", "format": {RESULT_FORMAT}, "features": ['
        with path.open("wb") as stream:
            stream.write(opening.encode())
            for start in range(0, len(lines), _ROWS_AT_ONCE):
                rows = marked(lines.iloc[start : start + _ROWS_AT_ONCE], stamp)
                stream.write(b",\n" if start else b"\n")
                stream.write(line_features(rows, b",\n"))
            stream.write(b"\n]}\n")

    return write


def without_bulky(
    segments: gpd.GeoDataFrame, input_columns: Sequence[str], log: RunLog
) -> gpd.GeoDataFrame:
    """Leave out the largest of the input's columns, if they would swell the GeoJSON.

    That format repeats every name and value for each segment, even where the value is missing.
    """
    sizes = pd.Series({name: _json_bytes(name, segments[name]) for name in input_columns})
    totals = sizes.sort_values(kind="stable").cumsum()
    bulky = totals.index[totals > _MOST_INPUT_BYTES].tolist()
    if not bulky:
        return segments
    warning = msg(
        "To keep segments.geojson small, it lacks these columns of the input: {names}. The files "
        "that `exports` adds have them all.",
        names=listing(bulky),
    )
    log.warn(Code.COLUMNS_LEFT_OUT, warning)
    return segments.drop(columns=bulky)


def _json_bytes(name: str, column: pd.Series) -> int:
    counts = column.value_counts()
    value_bytes = sum(len(str(value).encode()) * count for value, count in counts.items())
    return int(value_bytes + len(column) * len(f',"{name}":""'.encode()))


def line_features(table: gpd.GeoDataFrame, between: bytes) -> bytes:
    """Return the features as JSON, with `between` as their separator.

    Values are printed column by column, which is several times quicker than row by row. Arrow
    holds the texts, which spares Python an object for each.
    """
    properties: list[pa.Scalar | pa.Array] = []
    for name, values in _json_columns(table).items():
        comma = b"," if properties else b""
        properties.append(pa.scalar(comma + _json(name) + b":", pa.binary()))
        properties.append(values)
    shapes = _json_shapes(table.geometry.to_numpy())
    features = _concatenated(
        b'{"type":"Feature","properties":{', *properties, b'},"geometry":', shapes, b"}"
    )
    all_features = pa.ListArray.from_arrays([0, len(table)], features)
    return bytes(pc.binary_join(all_features, between)[0].as_py())


def _json_columns(table: gpd.GeoDataFrame) -> dict[str, pa.Array]:
    """Return the JSON of each cell, by column. All the columns of floats are printed at once."""
    columns = {name: column.array for name, column in table.items() if name != "geometry"}
    float_names = [name for name, column in columns.items() if column.dtype.kind == "f"]
    floats = significant(np.array([columns[name].to_numpy(float) for name in float_names]).ravel())
    printed = _json_items(floats, separator=b",")
    float_columns = {
        name: printed.slice(position * len(table), len(table))
        for position, name in enumerate(float_names)
    }
    return {
        name: float_columns[name] if name in float_columns else _json_labels(column)
        for name, column in columns.items()
    }


def _json_items(values: Floats, separator: bytes) -> pa.Array:
    """Return the JSON of each number of an array, or with the separator "],[" of each row."""
    without_outer_brackets = _json(values)[values.ndim : -values.ndim]
    return pc.split_pattern(pa.array([without_outer_brackets], pa.binary()), separator).flatten()


def _json_labels(column: ExtensionArray) -> pa.Array:
    """Return the JSON of each cell of a column that has few distinct values."""
    codes, values = column.factorize()
    texts = [_json(value) for value in values.tolist()]
    # A missing value has the code -1, and so takes the last text.
    texts.append(b"null")
    return pa.array(texts, pa.binary()).take(codes % len(texts))


def _json_shapes(lines: NDArray[Any]) -> pa.Array:
    points, line_of_point = shapely.get_coordinates(lines, return_index=True)
    points = points.round(_COORDINATE_DECIMALS)
    starts = np.searchsorted(line_of_point, np.arange(len(lines) + 1))
    points_by_line = pa.ListArray.from_arrays(starts, _json_items(points, separator=b"],["))
    coordinates = pc.binary_join(points_by_line, b"],[")
    shapes = _concatenated(b'{"type":"LineString","coordinates":[[', coordinates, b"]]}")

    crossing_rows = _rows_across_antimeridian(points, line_of_point).tolist()
    if not crossing_rows:
        return shapes
    cut_shapes = []
    for row in crossing_rows:
        cut_line = _cut_at_antimeridian(points[starts[row] : starts[row + 1]].tolist())
        cut_shapes.append(_json(shapely.geometry.mapping(cut_line)))
    is_crossing = np.isin(np.arange(len(lines)), crossing_rows)
    return pc.replace_with_mask(shapes, pa.array(is_crossing), pa.array(cut_shapes))


def _concatenated(*texts: bytes | pa.Scalar | pa.Array) -> pa.Array:
    """Join texts row by row. Arrow takes its last argument as the separator."""
    return pc.binary_join_element_wise(*texts, b"")


def _json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _rows_across_antimeridian(points: Floats, line_of_point: Ints) -> Ints:
    is_leap = np.abs(np.diff(points[:, 0])) > 180
    is_within_line = np.diff(line_of_point) == 0
    return np.unique(line_of_point[1:][is_leap & is_within_line])


def _cut_at_antimeridian(line: Sequence[Sequence[float]]) -> shapely.Geometry:
    """Cut a line as RFC 7946 asks in 3.1.9, since a GIS would draw it round the world."""
    pieces = [[tuple(line[0])]]
    for (lon, lat), (next_lon, next_lat) in pairwise(line):
        if abs(next_lon - lon) > 180:
            edge_lon = math.copysign(180, lon)
            lon_step = next_lon + 2 * edge_lon - lon
            edge_lat = lat + (next_lat - lat) * (edge_lon - lon) / (lon_step or 1)
            pieces[-1].append((edge_lon, edge_lat))
            pieces.append([(-edge_lon, edge_lat)])
        pieces[-1].append((next_lon, next_lat))
    with_length = [piece for piece in pieces if len(set(piece)) > 1]
    if len(with_length) > 1:
        return shapely.MultiLineString(with_length)
    return shapely.LineString(with_length[0] if with_length else pieces[0])


def for_gis(features: gpd.GeoDataFrame, stamp: Stamp) -> gpd.GeoDataFrame:
    """Return the features cut at the antimeridian, and marked if they are of sketch data."""
    shapes = features.geometry.to_numpy().copy()
    for row in _rows_across_antimeridian(*shapely.get_coordinates(shapes, return_index=True)):
        shapes[row] = _cut_at_antimeridian(shapely.get_coordinates(shapes[row]).tolist())
    return marked(features.set_geometry(shapes, crs=features.crs), stamp)


def geoparquet(segments: gpd.GeoDataFrame, stamp: Stamp) -> Writer:
    def write(path: Path) -> None:
        for_gis(segments, stamp).to_parquet(path, index=False, compression="zstd")

    return write


def geotiff(grid: GroundGrid, log: RunLog) -> Writer:
    """Return a writer of ground.tif, whose tags hold the ground's credits and assumptions."""
    tags = {
        "quantity": "amplification",
        "bedrock_vs_m_s": f"{BEDROCK_VS_M_S:g}",
        "data": "sketch data" if "ground" in log.sketched else "",
        "credit": _lines_of(Code.GROUND_CREDIT, log.credits),
        "assumed": _lines_of(Code.GROUND_ASSUMED, log.assumptions),
    }
    return raster("amplification", grid.amplification, grid.transform, grid.crs, tags)


def _lines_of(code: Code, notes: Sequence[Note]) -> str:
    return "\n".join(say(note) for note in notes if note.code is code)


def raster(
    name: str, values: Floats, transform: Sequence[float], crs: str, tags: Mapping[str, str]
) -> Writer:
    """Return a writer of a GeoTIFF in double precision, which reads back as the same numbers."""

    def write(path: Path) -> None:
        import rasterio

        height, width = values.shape
        profile = {
            "driver": "GTiff",
            "width": width,
            "height": height,
            "crs": crs,
            "transform": rasterio.Affine(*transform),
            "count": 1,
            "dtype": "float64",
            "nodata": np.nan,
            "compress": "deflate",
            "tiled": True,
        }
        with rasterio_env(), rasterio.MemoryFile() as memory:
            with memory.open(**profile) as file:
                file.write(values, 1)
                file.set_band_description(1, name)
                file.update_tags(**{tag: text for tag, text in tags.items() if text})
            path.write_bytes(memory.read())

    return write
