"""The one reader of GIS vector files."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geo_risk.common import limits
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import account_of, applied, opened, warn
from geo_risk.files import unsupported_formats
from geo_risk.files.disk import StoredFile, decode, encoding_of, read_bytes, require_file
from geo_risk.files.gis import dxf, gdal, json_shapes
from geo_risk.files.gis.coordinate_systems import are_degrees, off_the_globe, parse_crs, system_of
from geo_risk.files.gis.counting import Tally, check_json
from geo_risk.files.gis.layers import LAYER_FIELD as LAYER_FIELD
from geo_risk.files.gis.layers import chosen_layers

# GDAL goes by content, and some of its formats point at other files and hosts; so the content must fit the name.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a", ".fgb": b"fgb\x03"}
JSON_SUFFIXES, _PARQUET_SUFFIXES = (".geojson", ".json", ".topojson"), (".parquet", ".geoparquet")
SUFFIXES = (*JSON_SUFFIXES, *_SIGNATURES, *_PARQUET_SUFFIXES, ".dxf")
_WGS84_RADIUS_M = 6378137
_LONGEST_STEP_DEGREES = 5
MEASURES_FIELD = "_measures"
"""The M value of each of a feature's vertices, where it has any."""
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def read_features(
    path: Path, crs: str | None = None, encoding: str | None = None
) -> gpd.GeoDataFrame:
    """Every feature of the chosen layers in longitude and latitude, indexed from 0 in file order."""
    suffix = path.suffix.lower()
    if (
        suffix not in SUFFIXES
        and path.exists()
        and (path.is_file() or unsupported_formats.is_known(path.name))
    ):
        raise unsupported_formats.by_suffix(path.suffix, path, SUFFIXES)
    require_file(path)
    if suffix in JSON_SUFFIXES:
        return from_json(read_json(path, encoding), path, crs)
    if suffix in _SIGNATURES:
        layers = _read_layers(path, encoding)
    else:
        layers = [
            dxf.read_entities(path, crs, encoding) if suffix == ".dxf" else _read_parquet(path)
        ]
    if not layers:
        raise InputError(
            msg("the file holds no geometry"), msg("Export the layer again."), file=path
        )
    return pd.concat([_placed(layer, crs, path) for layer in layers], ignore_index=True)


def with_sidecars(path: Path) -> list[Path]:
    """A shapefile is several files."""
    if path.suffix.lower() != ".shp":
        return [path]
    return [
        path,
        *sorted(
            p for p in path.parent.iterdir() if p.stem == path.stem and p.suffix.lower() in SIDECARS
        ),
    ]


def features_from(
    rows: Sequence[tuple[Mapping[str, Any], Any]], file: object, crs: CRS | None = None
) -> gpd.GeoDataFrame:
    """Features in longitude and latitude from pairs of attributes and geometry."""
    return in_lon_lat(_frame(rows, crs or parse_crs(LON_LAT)), None, file)


def features_from_wkt(
    rows: Sequence[tuple[Mapping[str, Any], str]], path: Path, crs: str | None
) -> gpd.GeoDataFrame:
    """The same from WKT in the system `crs`, or in the one that a prefix such as SRID=6677; names.

    A blank text gives a feature without geometry.
    """
    tally, systems, parsed = Tally(path), set(), []
    for number, (fields, text) in enumerate(rows, 1):
        tally.add(1, text.count(",") + 1)
        if prefix := re.match(r"\s*SRID=(\d+);", text, re.IGNORECASE):
            systems.add(int(prefix[1]))
        try:
            with np.errstate(invalid="ignore"):
                parsed.append(
                    (
                        fields,
                        shapely.from_wkt(text[prefix.end() if prefix else 0 :].strip() or None),
                    )
                )
        except (shapely.errors.ShapelyError, NotImplementedError, ValueError) as error:
            cause = msg("this is not valid WKT ({error})", error=str(error).strip())
            remedy = msg("Write LINESTRING (x y, x y). Excel cuts a cell off at 32,767 characters.")
            raise InputError(
                cause, remedy, file=path, place=msg("feature {number}", number=number)
            ) from None
    if len(systems := systems - {0}) > 1:
        cause = msg("the WKT names several coordinate systems")
        raise InputError(cause, msg("Export the layer again."), file=path)
    if systems:
        system = parse_crs(f"EPSG:{systems.pop()}", path)
    else:
        system = system_of(shapely.get_coordinates([shape for _, shape in parsed]), crs)
    return _placed(_frame(parsed, system), None, path)


def note_system(path: Path, system: CRS | None = None) -> None:
    """List the system in the file's account. Without one, it is the WGS 84 that the format lays down."""
    system = system or parse_crs(LON_LAT)
    account_of(path).used("datum", [system.name])
    account_of(path).used("units", [axis.unit_name for axis in system.axis_info[:1]])


def line_through(positions: Sequence[Any]) -> shapely.LineString:
    """Empty if there are too few positions."""
    with np.errstate(invalid="ignore"):
        return shapely.LineString(positions if len(positions) > 1 else None)


def _frame(rows: Sequence[tuple[Mapping[str, Any], Any]], crs: CRS) -> gpd.GeoDataFrame:
    table = pd.DataFrame([fields for fields, _ in rows], dtype=object)
    if "geometry" in table:
        del table["geometry"]
    return gpd.GeoDataFrame(table, geometry=[geometry for _, geometry in rows], crs=crs)


def _placed(features: gpd.GeoDataFrame, crs: str | None, path: Path) -> gpd.GeoDataFrame:
    """A file's features in longitude and latitude, with their M values set aside and their system on account."""
    features = _with_system(features, crs, path)
    note_system(path, features.crs)
    shapes = features.geometry.to_numpy()
    if shapely.has_z(shapes).any():
        account_of(path).found("units", ["Z"])
    if shapely.has_m(shapes).any():
        measures = pd.Series(
            [_measures(shape) for shape in shapes], index=features.index, dtype=object
        )
        features = features.set_geometry(features.geometry.force_2d())
        if measures.notna().any():
            account_of(path).found("units", ["M"])
            features[MEASURES_FIELD] = measures
    return _reprojected(features, path)


def _measures(shape: shapely.Geometry | None) -> Any:
    """None where they say nothing: programs fill M with zeros or with a mark for no data."""
    values = shapely.get_coordinates(shape, include_m=True)[:, 2]
    values[~np.isfinite(values) | (values < json_shapes.NO_MEASURE)] = np.nan
    return values if len(np.unique(values[~np.isnan(values)])) > 1 else None


def in_lon_lat(features: gpd.GeoDataFrame, crs: str | None, file: object) -> gpd.GeoDataFrame:
    """Reproject. `crs` serves features that declare none."""
    if shapely.has_m(features.geometry.to_numpy()).any():
        warn(
            Code.INPUT_LEFT_OUT,
            msg("{file}: M values are read only from files, and are ignored here.", file=file),
        )
        features = features.set_geometry(features.geometry.force_2d())
    return _reprojected(_with_system(features, crs, file), file)


def _with_system(features: gpd.GeoDataFrame, crs: str | None, file: object) -> gpd.GeoDataFrame:
    Tally(file).add(
        len(features), int(shapely.get_num_coordinates(features.geometry.to_numpy()).sum())
    )
    given = shapely.get_coordinates(features.geometry.to_numpy())
    if features.crs is None or not (features.crs.is_geographic or features.crs.is_projected):
        if crs is None:
            remedy = msg(
                "Name it with `crs`, such as EPSG:4326 (degrees) or EPSG:6677 (Tokyo's plane zone)."
            )
            raise InputError(msg("no coordinate system is declared"), remedy, file=file)
        return features.set_crs(system_of(given, crs), allow_override=True)
    if len(given) > 1 and np.ptp(given, axis=0).max() < 5 and are_degrees(given, features.crs):
        cause = msg(
            "the coordinates are degrees, but are declared to be in {system}",
            system=features.crs.name,
        )
        raise InputError(
            cause, msg("Declare longitude and latitude (EPSG:4326) instead."), file=file
        )
    return features


def _reprojected(features: gpd.GeoDataFrame, file: object) -> gpd.GeoDataFrame:
    features = features.to_crs(LON_LAT)
    if features.geometry.name != "geometry":
        features = features.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    shapes = features.geometry.to_numpy()
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    wrong = np.flatnonzero(~(np.abs(points) <= [180, 90]).all(axis=1))
    if wrong.size and _runs_past_180(shapes):
        if np.abs(points[:, 0]).min() > 360:
            warn(
                Code.INPUT_INTERPRETED,
                msg(
                    "{file}: longitudes are read less whole turns of 360 degrees, which a panned web map adds.",
                    file=file,
                ),
            )
        else:
            warn(
                Code.INPUT_INTERPRETED,
                msg(
                    "{file}: longitudes past 180 degrees are read as lying across the antimeridian.",
                    file=file,
                ),
            )
        points[wrong, 0] -= 360 * np.round(points[wrong, 0] / 360)
        return features.set_geometry(
            shapely.set_coordinates(shapely.force_2d(shapes), points), crs=LON_LAT
        )
    if wrong.size:
        lon, lat = points[wrong[0]]
        raise off_the_globe(lon, lat, file, msg("feature {number}", number=owner[wrong[0]] + 1))
    return features


def _runs_past_180(shapes: Any) -> bool:
    """Lines in longitudes of up to three turns. A small local grid has such numbers too, but takes long steps."""
    points, part = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
    if shapely.get_dimensions(shapes).max() != 1 or not (np.abs(points) <= [1260, 90]).all():
        return False
    return bool((np.abs(np.diff(points, axis=0))[np.diff(part) == 0] < _LONGEST_STEP_DEGREES).all())


def _read_layers(path: Path, encoding: str | None) -> list[gpd.GeoDataFrame]:
    import pyogrio

    remedy = msg("Export it again; a shapefile needs its .shx and .dbf beside it.")
    with path.open("rb") as stream:
        if not stream.read(16).startswith(_SIGNATURES[path.suffix.lower()]):
            raise InputError(msg("this is no {suffix} file", suffix=path.suffix), remedy, file=path)
    for file in with_sidecars(path):
        opened(file)
    with gdal.reading(path, remedy), gdal.plainly_named(with_sidecars(path)) as source:
        kinds = dict(pyogrio.list_layers(source))
        names = [name for name, kind in kinds.items() if kind]
        _note_tables(path, [name for name, kind in kinds.items() if not kind])
        # The one layer of a shapefile or a FlatGeobuf is the file itself.
        taken = chosen_layers(path, names) if path.suffix.lower() == ".gpkg" else names
        # Latin-1 takes any bytes, and the count must not wait for the true encoding.
        raw = {"encoding": "ISO-8859-1"} if path.suffix.lower() == ".shp" else {}
        limits.FEATURES.check(
            sum(pyogrio.read_info(source, layer=name, **raw)["features"] for name in taken), path
        )
        tally = Tally(path)
        counted = {
            name: gdal.streamed(source, tally, layer=name, columns=[], **raw).geometry.to_numpy()
            for name in taken
        }
        encoding, layers = _dbf_encoding(path, encoding), []
        for name, shapes in counted.items():
            # This reading turns curves into lines, but drops M.
            layer = pyogrio.read_dataframe(source, layer=name, encoding=encoding)
            layer.geometry = gpd.GeoSeries(
                np.where(shapely.has_m(shapes), shapes, layer.geometry), crs=layer.crs
            )
            layers.append(layer.assign(**{LAYER_FIELD: name}) if len(names) > 1 else layer)
        return layers


def _note_tables(path: Path, names: list[str]) -> None:
    account_of(path).passed_over("layers", names)
    if names := [name for name in names if not name.startswith(("layer_styles", "qgis_"))]:
        text = msg(
            "{file}: these tables have no geometry, and are not read: {names}. A table of chainages goes in "
            "`structures`, as CSV.",
            file=path,
            names=listing(map(repr, names)),
        )
        warn(Code.INPUT_LEFT_OUT, text)


def _dbf_encoding(path: Path, stated: str | None) -> str | None:
    """Without a .cpg, GDAL would garble Japanese in silence."""
    sidecars = {file.suffix.lower(): file for file in with_sidecars(path)}
    if ".dbf" not in sidecars:
        return None
    if stated or ".cpg" in sidecars:
        applied("encoding")
        return stated
    table = read_bytes(sidecars[".dbf"])
    header_size = int.from_bytes(table[8:10], "little")
    names = [
        table[start : start + 11].partition(b"\0")[0] for start in range(32, header_size - 31, 32)
    ]
    return encoding_of(
        b" ".join([*names, table[header_size:].replace(b"\0", b" ")]), sidecars[".dbf"]
    )


def _read_parquet(path: Path) -> gpd.GeoDataFrame:
    import pyarrow.parquet

    try:
        metadata = pyarrow.parquet.read_metadata(path)
        limits.FEATURES.check(metadata.num_rows, path)
        limits.UNPACKED_BYTES.check(
            sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups)), path
        )
        geo = json.loads((metadata.metadata or {}).get(b"geo", "{}"))
        if (column := geo.get("primary_column")) and geo["columns"][column]["encoding"] == "WKB":
            tally = Tally(path)
            with pyarrow.parquet.ParquetFile(path) as file:
                for batch in file.iter_batches(100, columns=[column]):
                    tally.shapes(batch[column].to_numpy(zero_copy_only=False))
        return gpd.read_parquet(path).reset_index(drop=True)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, shapely.errors.ShapelyError) as error:
        cause = msg("this is not GeoParquet ({error})", error=str(error).splitlines()[0])
        raise InputError(cause, msg("Export it with its geometry."), file=path) from None


def read_json(path: Path, encoding: str | None = None) -> Any:
    check_json(StoredFile(path))
    try:
        return json.loads(decode(read_bytes(path), path, encoding).rstrip("\x1a\0"))
    except json.JSONDecodeError as error:
        place = msg("line {line}, column {column}", line=error.lineno, column=error.colno)
        cause = msg("this is not JSON ({error})", error=error.msg)
        raise InputError(cause, msg("Mend it there."), file=path, place=place) from None
    except RecursionError:
        raise InputError(
            msg("the JSON is nested too deeply"), msg("Export it again."), file=path
        ) from None


def from_json(document: Any, path: Path, crs: str | None) -> gpd.GeoDataFrame:
    """GeoJSON, TopoJSON or Esri JSON."""
    parsed, system = json_shapes.rows_and_system(document, path)
    if system is None:
        system = system_of(shapely.get_coordinates([shape for _, shape in parsed]), crs)
        if (
            system.is_geographic
            and (system.ellipsoid.semi_major_metre if system.ellipsoid else 0) != _WGS84_RADIUS_M
        ):
            text = msg(
                "{file}: GeoJSON is WGS84 by its standard, but this is read in {system}, as `crs` says.",
                file=path,
                system=system.name,
            )
            warn(Code.INPUT_INTERPRETED, text)
    return _placed(_frame(parsed, system), None, path)
