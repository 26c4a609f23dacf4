"""This is the one reader of GIS vector files. Whatever it returns is in longitude and latitude."""

import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import orjson
import pandas as pd
import shapely
from pyproj import CRS

from geo_risk.common import limits
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import account_of, applied, opened, warn
from geo_risk.files import unsupported_formats
from geo_risk.files.disk import StoredFile, decode, encoding_of, read_bytes, require_file
from geo_risk.files.gis import dxf, gdal, json_shapes
from geo_risk.files.gis.coordinate_systems import (
    LEAST_PLANE_EXTENT,
    are_degrees,
    off_the_globe,
    parse_crs,
    system_of,
)
from geo_risk.files.gis.counting import Tally, check_json
from geo_risk.files.gis.layers import COMPANION_MARK, chosen_layers
from geo_risk.files.gis.layers import LAYER_FIELD as LAYER_FIELD

# GDAL goes by content, and some of its formats point at other files and hosts. So the content must
# fit the name.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a", ".fgb": b"fgb\x03"}
JSON_SUFFIXES = (".geojson", ".json", ".topojson")
SUFFIXES = (*JSON_SUFFIXES, *_SIGNATURES, ".parquet", ".geoparquet", ".dxf")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
MEASURES_FIELD = "_measures"
"""This field has the M value of each of a feature's vertices, where it has any."""
_WGS84_RADIUS_M = 6378137
_LONGEST_STEP_DEGREES = 5
_FURTHEST_LON = 180 + 3 * 360
_SRID_PREFIX = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)
_DBF_DESCRIPTOR_BYTES = 32
_DBF_NAME_BYTES = 11


def read_features(
    path: Path, crs: str | None = None, encoding: str | None = None
) -> gpd.GeoDataFrame:
    """Return every feature of the chosen layers, indexed from 0 in the order of the file."""
    suffix = path.suffix.lower()
    # A folder can be a format too, as a File Geodatabase is.
    is_dataset = path.is_file() or (path.exists() and unsupported_formats.is_known(path.name))
    if is_dataset and suffix not in SUFFIXES:
        raise unsupported_formats.by_suffix(path.suffix, path, SUFFIXES)
    require_file(path)
    if suffix in JSON_SUFFIXES:
        return from_json(read_json(path, encoding), path, crs)
    if suffix in _SIGNATURES:
        layers = _read_layers(path, encoding)
    elif suffix == ".dxf":
        layers = [dxf.read_entities(path, crs, encoding)]
    else:
        layers = [_read_parquet(path)]
    if not layers:
        cause = msg("the file holds no geometry")
        raise InputError(cause, msg("Export the layer again."), file=path)
    return pd.concat([_file_in_lon_lat(layer, crs, path) for layer in layers], ignore_index=True)


def read_json(path: Path, encoding: str | None = None) -> Any:
    """Parse a JSON file, after checking that it does not hold too many features."""
    check_json(StoredFile(path))
    text = decode(read_bytes(path), path, encoding).rstrip("\x1a\0")
    # orjson is twice as fast on a large file, but refuses the NaN that some programs write.
    with contextlib.suppress(orjson.JSONDecodeError):
        return orjson.loads(text)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = msg("line {line}, column {column}", line=error.lineno, column=error.colno)
        cause = msg("this is not JSON ({error})", error=error.msg)
        raise InputError(cause, msg("Mend it there."), file=path, place=place) from None
    except RecursionError:
        cause = msg("the JSON is nested too deeply")
        raise InputError(cause, msg("Export it again."), file=path) from None


def from_json(document: Any, path: Path, crs: str | None) -> gpd.GeoDataFrame:
    """Return the features of parsed GeoJSON, TopoJSON or Esri JSON."""
    features, system = json_shapes.features_and_system(document, path)
    if system is None:
        system = system_of(shapely.get_coordinates([feature.shape for feature in features]), crs)
        radius_m = system.ellipsoid.semi_major_metre if system.ellipsoid else 0
        if system.is_geographic and radius_m != _WGS84_RADIUS_M:
            warning = msg(
                "{file}: GeoJSON is WGS84 by its standard, but this is read in {system}, "
                "as `crs` says.",
                file=path,
                system=system.name,
            )
            warn(Code.OPTION_DECIDES, warning)
    return _file_in_lon_lat(_frame(features, system), None, path)


def features_from(
    rows: Sequence[tuple[Mapping[str, Any], Any]], file: object, crs: CRS | None = None
) -> gpd.GeoDataFrame:
    """Make features from pairs of attributes and geometry."""
    return in_lon_lat(_frame(rows, crs or parse_crs(LON_LAT)), None, file)


def features_from_wkt(
    rows: Sequence[tuple[Mapping[str, Any], str]], path: Path, crs: str | None
) -> gpd.GeoDataFrame:
    """Make features from pairs of attributes and WKT. A blank text gives one without geometry.

    The WKT is in the system that a prefix such as SRID=6677; names, or else in `crs`.
    """
    tally = Tally(path)
    srids = set()
    features = []
    for number, (fields, wkt) in enumerate(rows, 1):
        tally.add(features=1, vertices=wkt.count(",") + 1)
        if prefix := _SRID_PREFIX.match(wkt):
            srids.add(int(prefix[1]))
            wkt = wkt[prefix.end() :]
        features.append((fields, _parse_wkt(wkt, path, number)))
    srids.discard(0)  # which stands for an unknown system
    if len(srids) > 1:
        cause = msg("the WKT names several coordinate systems")
        raise InputError(cause, msg("Export the layer again."), file=path)
    if srids:
        system = parse_crs(f"EPSG:{srids.pop()}", path)
    else:
        system = system_of(shapely.get_coordinates([shape for _, shape in features]), crs)
    return _file_in_lon_lat(_frame(features, system), None, path)


def in_lon_lat(features: gpd.GeoDataFrame, crs: str | None, file: object) -> gpd.GeoDataFrame:
    """Reproject features to longitude and latitude. `crs` serves those that declare no system."""
    if shapely.has_m(features.geometry.to_numpy()).any():
        warning = msg("{file}: M values are read only from files, and are ignored here.", file=file)
        warn(Code.INPUT_LEFT_OUT, warning)
        features = features.set_geometry(features.geometry.force_2d())
    return _reprojected(_with_system(features, crs, file), file)


def with_sidecars(path: Path) -> list[Path]:
    """Return a file, followed by the other parts of a shapefile if it is one."""
    if path.suffix.lower() != ".shp":
        return [path]
    namesakes = (file for file in path.parent.iterdir() if file.stem == path.stem)
    return [path, *sorted(file for file in namesakes if file.suffix.lower() in SIDECARS)]


def note_system(path: Path, system: CRS | None = None) -> None:
    """List the system in the file's account. Without one, the format lays down WGS 84."""
    system = system or parse_crs(LON_LAT)
    account_of(path).used("datum", [system.name])
    account_of(path).used("units", [axis.unit_name for axis in system.axis_info[:1]])


def line_through(positions: Sequence[Any]) -> shapely.LineString:
    """Return the line through some positions, which is empty if there are fewer than two."""
    with np.errstate(invalid="ignore"):
        return shapely.LineString(positions if len(positions) > 1 else None)


def _parse_wkt(wkt: str, path: Path, number: int) -> shapely.Geometry | None:
    try:
        with np.errstate(invalid="ignore"):
            return shapely.from_wkt(wkt.strip() or None)
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError) as error:
        cause = msg("this is not valid WKT ({error})", error=str(error).strip())
        remedy = msg("Write LINESTRING (x y, x y). Excel cuts a cell off at 32,767 characters.")
        place = msg("feature {number}", number=number)
        raise InputError(cause, remedy, file=path, place=place) from None


def _frame(rows: Sequence[tuple[Mapping[str, Any], Any]], crs: CRS) -> gpd.GeoDataFrame:
    table = pd.DataFrame([fields for fields, _ in rows], dtype=object)
    if "geometry" in table:
        del table["geometry"]
    return gpd.GeoDataFrame(table, geometry=[geometry for _, geometry in rows], crs=crs)


def _file_in_lon_lat(features: gpd.GeoDataFrame, crs: str | None, path: Path) -> gpd.GeoDataFrame:
    """Reproject a file's features, set their M values aside, and put their system on account."""
    features = _with_system(features, crs, path)
    note_system(path, features.crs)
    shapes = features.geometry.to_numpy()
    if shapely.has_z(shapes).any():
        account_of(path).found("units", ["Z"])
    if shapely.has_m(shapes).any():
        measures = pd.Series(list(map(_measures, shapes)), index=features.index, dtype=object)
        features = features.set_geometry(features.geometry.force_2d())
        if measures.notna().any():
            account_of(path).found("units", ["M"])
            features[MEASURES_FIELD] = measures
    return _reprojected(features, path)


def _measures(shape: shapely.Geometry | None) -> Floats | None:
    """Return a shape's M values, or None if a program has filled them with zeros or no data."""
    values = shapely.get_coordinates(shape, include_m=True)[:, 2]
    values[~np.isfinite(values) | (values < json_shapes.NO_MEASURE)] = np.nan
    distinct = np.unique(values[~np.isnan(values)])
    return values if len(distinct) > 1 else None


def _with_system(features: gpd.GeoDataFrame, crs: str | None, file: object) -> gpd.GeoDataFrame:
    """Give features a system if they lack one, and refuse one that plainly cannot be theirs."""
    shapes = features.geometry.to_numpy()
    Tally(file).add(len(features), int(shapely.get_num_coordinates(shapes).sum()))
    points = shapely.get_coordinates(shapes)
    declared = features.crs
    if declared is None or not (declared.is_geographic or declared.is_projected):
        if crs is None:
            remedy = msg(
                "Name it with `crs`, such as EPSG:4326 (degrees) or EPSG:6677 (Tokyo's plane zone)."
            )
            raise InputError(msg("no coordinate system is declared"), remedy, file=file)
        return features.set_crs(system_of(points, crs), allow_override=True)
    is_tiny = len(points) > 1 and np.ptp(points, axis=0).max() < LEAST_PLANE_EXTENT
    if is_tiny and are_degrees(points, declared):
        cause = msg(
            "the coordinates are degrees, but are declared to be in {system}", system=declared.name
        )
        remedy = msg("Declare longitude and latitude (EPSG:4326) instead.")
        raise InputError(cause, remedy, file=file)
    return features


def _reprojected(features: gpd.GeoDataFrame, file: object) -> gpd.GeoDataFrame:
    """Reproject features, and mend or refuse the positions that then lie off the globe."""
    features = features.to_crs(LON_LAT)
    if features.geometry.name != "geometry":
        features = features.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    shapes = features.geometry.to_numpy()
    points, feature_of_point = shapely.get_coordinates(shapes, return_index=True)
    off_globe = np.flatnonzero(~(np.abs(points) <= [180, 90]).all(axis=1))
    if not off_globe.size:
        return features
    if not _runs_past_180(shapes):
        lon, lat = points[off_globe[0]]
        place = msg("feature {number}", number=feature_of_point[off_globe[0]] + 1)
        raise off_the_globe(lon, lat, file, place)
    if np.abs(points[:, 0]).min() > 360:
        warning = msg(
            "{file}: longitudes are read less whole turns of 360 degrees, "
            "which a panned web map adds.",
            file=file,
        )
    else:
        warning = msg(
            "{file}: longitudes past 180 degrees are read as lying across the antimeridian.",
            file=file,
        )
    warn(Code.INPUT_INTERPRETED, warning)
    points[off_globe, 0] -= 360 * np.round(points[off_globe, 0] / 360)
    wrapped = shapely.set_coordinates(shapely.force_2d(shapes), points)
    return features.set_geometry(wrapped, crs=LON_LAT)


def _runs_past_180(shapes: Any) -> bool:
    """Tell whether these are lines in longitudes of up to three turns.

    A small local grid has such numbers too, but takes long steps.
    """
    points, line_of_point = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
    are_lines = shapely.get_dimensions(shapes).max() == 1
    if not are_lines or not (np.abs(points) <= [_FURTHEST_LON, 90]).all():
        return False
    is_within_line = np.diff(line_of_point) == 0
    steps = np.abs(np.diff(points, axis=0))[is_within_line]
    return bool((steps < _LONGEST_STEP_DEGREES).all())


def _read_layers(path: Path, encoding: str | None) -> list[gpd.GeoDataFrame]:
    """Read the chosen layers of a GeoPackage, a shapefile or a FlatGeobuf."""
    suffix = path.suffix.lower()
    remedy = msg("Export it again; a shapefile needs its .shx and .dbf beside it.")
    with path.open("rb") as stream:
        if not stream.read(16).startswith(_SIGNATURES[suffix]):
            raise InputError(msg("this is no {suffix} file", suffix=path.suffix), remedy, file=path)
    for file in with_sidecars(path):
        opened(file)
    with gdal.reading(path, remedy), gdal.plainly_named(with_sidecars(path)) as source:
        import pyogrio

        geometry_types = dict(pyogrio.list_layers(source))
        names = [name for name, kind in geometry_types.items() if kind]
        _note_plain_tables(path, [name for name, kind in geometry_types.items() if not kind])
        # The one layer of a shapefile or a FlatGeobuf is the file itself.
        taken = names
        companions = []
        if suffix == ".gpkg":
            companions = _companions(source, names)
            taken = chosen_layers(path, names, companions=companions)
        has_several = len(taken) > 1 or len(names) - len(companions) > 1
        shapes_by_layer = _counted_shapes(source, taken, path)
        encoding = _dbf_encoding(path, encoding)
        layers = []
        for name, shapes in shapes_by_layer.items():
            # This reading turns curves into lines, but drops M.
            layer = pyogrio.read_dataframe(source, layer=name, encoding=encoding)
            with_measures = np.where(shapely.has_m(shapes), shapes, layer.geometry)
            layer.geometry = gpd.GeoSeries(with_measures, crs=layer.crs)
            if has_several:
                layer[LAYER_FIELD] = name
            layers.append(layer)
        return layers


def _companions(source: Path, layers: list[str]) -> list[str]:
    """Return the layers that we wrote beside the segments, which run over the same track again."""
    import pyogrio

    if "segments" not in layers:
        return []
    companions = []
    for name in layers:
        metadata = pyogrio.read_info(source, layer=name)["layer_metadata"] or {}
        if metadata.get("DESCRIPTION", "").startswith(COMPANION_MARK):
            companions.append(name)
    return companions


def _counted_shapes(source: Path, layers: list[str], path: Path) -> dict[str, Any]:
    """Read only the shapes of some layers, with their M values, and refuse too many of them."""
    import pyogrio

    # Latin-1 takes any bytes, and the count must not wait for the true encoding.
    options = {"encoding": "ISO-8859-1"} if path.suffix.lower() == ".shp" else {}
    counts = [pyogrio.read_info(source, layer=name, **options)["features"] for name in layers]
    limits.FEATURES.check(sum(counts), path)
    tally = Tally(path)
    shapes_by_layer = {}
    for name in layers:
        layer = gdal.read_counted(source, tally, layer=name, columns=[], **options)
        shapes_by_layer[name] = layer.geometry.to_numpy()
    return shapes_by_layer


def _note_plain_tables(path: Path, names: list[str]) -> None:
    """List the tables that have no geometry, and warn of those that QGIS has not added itself."""
    account_of(path).passed_over("layers", names)
    if users_tables := [name for name in names if not name.startswith(("layer_styles", "qgis_"))]:
        warning = msg(
            "{file}: these tables have no geometry, and are not read: {names}. "
            "A table of chainages goes in `structures`, as CSV.",
            file=path,
            names=listing(map(repr, users_tables)),
        )
        warn(Code.INPUT_LEFT_OUT, warning)


def _dbf_encoding(path: Path, stated: str | None) -> str | None:
    """Return the encoding of a shapefile's attributes, or None to leave it to GDAL.

    Without a .cpg, GDAL would garble Japanese in silence.
    """
    sidecars = {file.suffix.lower(): file for file in with_sidecars(path)}
    if ".dbf" not in sidecars:
        return None
    if stated or ".cpg" in sidecars:
        applied("encoding")
        return stated
    return encoding_of(_text_in_dbf(read_bytes(sidecars[".dbf"])), sidecars[".dbf"])


def _text_in_dbf(dbf: bytes) -> bytes:
    """Return the names of a dBASE table's fields and its records, without its binary parts."""
    header_size = int.from_bytes(dbf[8:10], "little")
    # After the file's own descriptor, each field has one that starts with its name.
    last_start = header_size - _DBF_DESCRIPTOR_BYTES
    starts = range(_DBF_DESCRIPTOR_BYTES, last_start + 1, _DBF_DESCRIPTOR_BYTES)
    names = [dbf[start : start + _DBF_NAME_BYTES].partition(b"\0")[0] for start in starts]
    records = dbf[header_size:].replace(b"\0", b" ")
    return b" ".join([*names, records])


def _read_parquet(path: Path) -> gpd.GeoDataFrame:
    try:
        _check_parquet_size(path)
        return gpd.read_parquet(path).reset_index(drop=True)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, shapely.errors.ShapelyError) as error:
        cause = msg("this is not GeoParquet ({error})", error=str(error).splitlines()[0])
        raise InputError(cause, msg("Export it with its geometry."), file=path) from None


def _check_parquet_size(path: Path) -> None:
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(path)
    limits.FEATURES.check(metadata.num_rows, path)
    row_groups = map(metadata.row_group, range(metadata.num_row_groups))
    limits.UNPACKED_BYTES.check(sum(group.total_byte_size for group in row_groups), path)
    geo_metadata = json.loads((metadata.metadata or {}).get(b"geo", "{}"))
    column = geo_metadata.get("primary_column")
    if column and geo_metadata["columns"][column]["encoding"] == "WKB":
        tally = Tally(path)
        with pyarrow.parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(100, columns=[column]):
                tally.shapes(batch[column].to_numpy(zero_copy_only=False))
