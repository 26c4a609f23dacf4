"""This module reads the features of GeoJSON, TopoJSON and Esri JSON, as pairs of attributes and
geometry.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import shapely
from pyproj import CRS

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import account_of, warn
from geo_risk.common.text import parse_number, printable
from geo_risk.files import unsupported_formats
from geo_risk.files.gis import gdal
from geo_risk.files.gis.coordinate_systems import parse_crs
from geo_risk.files.gis.counting import Tally
from geo_risk.files.gis.layers import LAYER_FIELD, chosen_layers

_Object: TypeAlias = dict[str, Any]

NO_MEASURE = -1e38
"""As in a shapefile, any M below this is none."""
_ERRORS_OF_MALFORMED_JSON = (
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
    OverflowError,
    RecursionError,
)
_GEOJSON_KEYS = frozenset({"geometry", "coordinates", "geometries", "type"})
_MOST_NUMBERS_IN_POSITION = 5
"""More than X, Y, Z, M and a time is no position, but a whole line without its brackets."""
_ESRI_TYPE_BY_KEY = {"paths": "Polyline", "rings": "Polygon", "points": "Multipoint", "x": "Point"}
_FIRST_ESRI_CODE = 32768
"""Esri's codes of coordinate systems below this are EPSG's."""
_BLANK_START = " " * 8192
"""GDAL picks a driver by the start of a file, so a copy starts with nothing of the user's."""


class Feature(NamedTuple):
    fields: _Object
    shape: shapely.Geometry | None


def features_and_system(document: Any, path: Path) -> tuple[list[Feature], CRS | None]:
    """Return a document's features, and its coordinate system if it declares one."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "CityJSON":
        raise unsupported_formats.refusal(kind, unsupported_formats.FROM_GIS, path)
    if isinstance(document, dict):
        if isinstance(document.get("features"), list):
            _warn_if_one_page(document, path)
        else:
            _refuse_server_error(document, path)
    try:
        if kind == "Topology":
            return _topojson_features(document, path), _declared_crs(document, path)
        if _is_esri(document):
            return _esri_features(document, path), _esri_crs(document, path)
    except InputError:
        raise
    except _ERRORS_OF_MALFORMED_JSON as error:
        cause = msg("the file cannot be read ({error})", error=str(error))
        raise InputError(cause, msg("Export the layer as GeoJSON."), file=path) from None
    return _geojson_features(document, path), _declared_crs(document, path)


def _refuse_server_error(document: _Object, path: Path) -> None:
    """Refuse a reply in which a server says that it has failed."""
    error = document.get("error") or document.get("exceptions")
    if "type" in document or not error:
        return
    explanation = error.get("message", error) if isinstance(error, dict) else error
    cause = msg(
        "this is a server's error message, not data: {text}", text=printable(str(explanation))[:200]
    )
    raise InputError(cause, msg("Download it again."), file=path)


def _warn_if_one_page(document: _Object, path: Path) -> None:
    """Warn of a reply in which a server says that it has sent only some of the features."""
    count = len(document["features"])
    totals = (parse_number(str(document.get(key))) for key in ("numberMatched", "totalFeatures"))
    total = next((total for total in totals if total is not None), None)
    exceeded_limit = any(
        isinstance(holder, dict) and holder.get("exceededTransferLimit")
        for holder in (document, document.get("properties"))
    )
    if total and total > count:
        warning = msg(
            "{file}: the server sent only {count:,} of {total:,.0f} features, "
            "so lines may be cut short.",
            file=path,
            count=count,
            total=total,
        )
        warn(Code.INPUT_INCOMPLETE, warning)
    elif exceeded_limit or (total is None and _links_to_next_page(document)):
        warning = msg(
            "{file}: the server sent only the first {count} features.", file=path, count=count
        )
        warn(Code.INPUT_INCOMPLETE, warning)


def _links_to_next_page(document: _Object) -> bool:
    links = document.get("links")
    if not isinstance(links, list):
        return False
    return any(isinstance(link, dict) and link.get("rel") == "next" for link in links)


def _geojson_features(document: Any, path: Path) -> list[Feature]:
    """Parse GeoJSON without GDAL, which drops malformed features in silence and needs UTF-8."""
    items = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(items, list):
        cause = msg("this JSON is not GeoJSON")
        raise InputError(cause, msg("Export the layer as GeoJSON."), file=path)
    if items and all(isinstance(item, dict) and _GEOJSON_KEYS.isdisjoint(item) for item in items):
        if isinstance(document, list):
            cause = msg("this is a JSON list of records, and no GeoJSON")
        else:
            cause = msg("this JSON is not GeoJSON")
        remedy = msg("Give GeoJSON, or a table with the columns lon and lat.")
        raise InputError(cause, remedy, file=path)
    limits.FEATURES.check(len(items), path)
    position_sizes: set[int] = set()
    features = [
        _geojson_feature(item, path, number, position_sizes) for number, item in enumerate(items, 1)
    ]
    if max(position_sizes, default=0) > 3:
        account_of(path).found("units", ["M"])
        warning = msg(
            "{file}: the fourth number of each position is ignored, as GeoJSON gives it no "
            "meaning. For M as the chainage, use a GeoPackage or a shapefile.",
            file=path,
        )
        warn(Code.INPUT_LEFT_OUT, warning)
    return features


def _geojson_feature(item: Any, path: Path, number: int, position_sizes: set[int]) -> Feature:
    """Parse a feature, or a geometry that stands in place of one."""
    try:
        is_bare_geometry = "geometry" not in item and item["type"] != "Feature"
        geometry = item if is_bare_geometry else item.get("geometry")
        fields = dict(_properties_of(item).items())
        if not geometry:
            return Feature(fields, None)
        with np.errstate(invalid="ignore"):
            try:
                return Feature(fields, shapely.geometry.shape(_with_arrays(geometry)))
            except (ValueError, TypeError, shapely.errors.ShapelyError):
                return Feature(fields, shapely.geometry.shape(_in_2d(geometry, position_sizes)))
    except (*_ERRORS_OF_MALFORMED_JSON, shapely.errors.ShapelyError) as error:
        if isinstance(error, ValueError | shapely.errors.ShapelyError):
            reason = str(error).strip()
        else:  # the other errors speak only of Python
            reason = msg("its type or a coordinate is missing, or has the wrong form")
        cause = msg("this is not a valid GeoJSON feature ({error})", error=reason)
        place = msg("feature {number}", number=number)
        raise InputError(cause, msg("Mend or remove it."), file=path, place=place) from None


def _with_arrays(geometry: Any) -> Any:
    """Turn a polygon's rings into arrays, which shapely takes whole and not number by number."""
    if geometry.get("type") == "Polygon":
        return geometry | {"coordinates": list(map(np.array, geometry["coordinates"]))}
    if geometry.get("type") == "MultiPolygon":
        polygons = [list(map(np.array, rings)) for rings in geometry["coordinates"]]
        return geometry | {"coordinates": polygons}
    return geometry


def _properties_of(item: _Object) -> _Object:
    return item.get("properties") or {}


def _in_2d(node: Any, position_sizes: set[int]) -> Any:
    """Cut each position of a geometry to two numbers, and gather how many they had."""
    if isinstance(node, dict):
        keys = [key for key in ("coordinates", "geometries") if key in node]
        return node | {key: _in_2d(node[key], position_sizes) for key in keys}
    if not isinstance(node, list) or not node:
        return node
    if isinstance(node[0], list | dict):
        return [_in_2d(inner, position_sizes) for inner in node]
    position_sizes.add(len(node))
    return node[:2] if len(node) <= _MOST_NUMBERS_IN_POSITION else node


def _declared_crs(document: Any, path: Path) -> CRS | None:
    """Read the `crs` member of GeoJSON's first edition, which Japanese data still carries."""
    member = document.get("crs") if isinstance(document, dict) else None
    if isinstance(member, dict) and isinstance(member.get("properties"), dict):
        properties = member["properties"]
        member = properties.get("name") or properties.get("code") or member
    return parse_crs(str(member), path) if member else None


def _topojson_features(document: _Object, path: Path) -> list[Feature]:
    """Read the chosen objects of a topology, each of which is a layer."""
    objects = document["objects"]
    layers = []
    geometries = []
    for layer in chosen_layers(path, list(objects)):
        for geometry in _single_geometries(objects[layer]):
            layers.append(layer)
            geometries.append(geometry)
    shapes = _topojson_shapes(document, geometries, path)
    features = []
    for number, (layer, geometry) in enumerate(zip(layers, geometries, strict=True)):
        fields = {"id": geometry["id"]} if "id" in geometry else {}
        fields = fields | _properties_of(geometry)
        if len(objects) > 1:
            fields[LAYER_FIELD] = layer
        features.append(Feature(fields, shapes.get(number)))
    return features


def _single_geometries(geometry: _Object) -> list[_Object]:
    """Take a collection apart. Its members inherit its properties."""
    if geometry.get("type") != "GeometryCollection":
        return [geometry]
    inherited = _properties_of(geometry)
    return [
        single | {"properties": inherited | _properties_of(single)}
        for member in geometry["geometries"]
        for single in _single_geometries(member)
    ]


def _topojson_shapes(document: _Object, geometries: list[_Object], path: Path) -> dict[int, Any]:
    """Return the shape of each geometry that has one, by its place in the list."""
    arcs = document.get("arcs", [])
    # An arc may be used any number of times, so the size of the file says little.
    arc_sizes = [len(arc) for arc in arcs]
    vertices = sum(_count_vertices(geometry.get("arcs", []), arc_sizes) for geometry in geometries)
    Tally(path).add(len(geometries), vertices)
    numbered = [
        _only(geometry, "type", "arcs", "coordinates") | {"properties": {"n": number}}
        for number, geometry in enumerate(geometries)
        if geometry.get("type")
    ]
    if not numbered:
        return {}
    copy = _only(document, "type", "transform")
    copy["objects"] = {"all": {"type": "GeometryCollection", "geometries": numbered}}
    copy["arcs"] = arcs
    return _shapes_by_number("TopoJSON", copy, path)


def _only(item: _Object, *keys: str) -> _Object:
    return {key: item[key] for key in keys if key in item}


def _count_vertices(arcs: Any, arc_sizes: list[int]) -> int:
    """Count the vertices of nested lists of arcs. The index ~i is arc i in reverse."""
    if isinstance(arcs, list):
        return sum(_count_vertices(arc, arc_sizes) for arc in arcs)
    index: int = max(arcs, ~arcs)
    return arc_sizes[index]


def _is_esri(document: Any) -> bool:
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        return False
    first = features[0] if features and isinstance(features[0], dict) else {}
    geometry = first.get("geometry")
    if isinstance(geometry, dict) and any(key in geometry for key in _ESRI_TYPE_BY_KEY):
        return True
    return str(document.get("geometryType")).startswith("esri") and "type" not in first


def _esri_features(document: _Object, path: Path) -> list[Feature]:
    items = document["features"]
    stored = {number: item["geometry"] for number, item in enumerate(items) if item.get("geometry")}
    if any("curvePaths" in geometry or "curveRings" in geometry for geometry in stored.values()):
        cause = msg("the curves of Esri JSON are not read")
        raise InputError(cause, msg("Export the layer as GeoJSON."), file=path)
    transform = document.get("transform")
    geometries = {
        number: _esri_for_gdal(geometry, transform) for number, geometry in stored.items()
    }
    dimensions = {flag: True for flag in ("hasZ", "hasM") if document.get(flag)}
    shapes: dict[int, Any] = {}
    # A layer holds one type of geometry, so each type gets a copy of its own.
    for key, kind in _ESRI_TYPE_BY_KEY.items():
        numbered = [
            _numbered_esri_feature(number, geometry, dimensions)
            for number, geometry in geometries.items()
            if key in geometry
        ]
        if numbered:
            copy = {
                "geometryType": f"esriGeometry{kind}",
                **dimensions,
                "fields": [{"name": "n", "type": "esriFieldTypeInteger"}],
                "features": numbered,
            }
            shapes |= _shapes_by_number("ESRIJSON", copy, path)
    return [
        Feature(dict(item.get("attributes") or {}), shapes.get(number))
        for number, item in enumerate(items)
    ]


def _numbered_esri_feature(number: int, geometry: _Object, dimensions: _Object) -> _Object:
    without_system = {key: value for key, value in geometry.items() if key != "spatialReference"}
    # GDAL looks for hasZ and hasM on each geometry.
    return {"attributes": {"n": number}, "geometry": dimensions | without_system}


def _esri_for_gdal(geometry: _Object, transform: _Object | None) -> _Object:
    """Return a geometry with plain coordinates, and with a number for each missing M.

    GDAL drops a line with a null M, and does not undo quantization.
    """
    if transform and geometry.get("x") is not None:
        x, y = _esri_points([[geometry["x"], geometry["y"]]], transform)[0]
        return geometry | {"x": x, "y": y}
    mended: _Object = {}
    for key in ("paths", "rings"):
        if key in geometry:
            mended[key] = [_esri_points(line, transform) for line in geometry[key]]
    if "points" in geometry:
        mended["points"] = _esri_points(geometry["points"], transform)
    return geometry | mended


def _esri_points(points: list[list[Any]], transform: _Object | None) -> list[list[Any]]:
    if transform and points:
        points = _unquantized(points, transform)
    mended = []
    for point in points:
        z_and_m = [NO_MEASURE * 2 if value in (None, "NaN") else value for value in point[2:]]
        mended.append([*point[:2], *z_and_m])
    return mended


def _unquantized(points: list[list[Any]], transform: _Object) -> list[list[Any]]:
    """Undo Esri's quantization, which stores the steps between vertices on a grid."""
    y_runs_down = transform.get("originPosition", "upperLeft") == "upperLeft"
    scale = np.array(transform["scale"][:2]) * [1, -1 if y_runs_down else 1]
    steps = [point[:2] for point in points]
    positions = np.cumsum(steps, axis=0) * scale + transform["translate"][:2]
    return [[*xy, *point[2:]] for xy, point in zip(positions.tolist(), points, strict=True)]


def _esri_crs(document: _Object, path: Path) -> CRS | None:
    """Return the system of the document, or else that of its first geometry."""
    system = document.get("spatialReference")
    if not system and document["features"]:
        first_geometry = document["features"][0].get("geometry") or {}
        system = first_geometry.get("spatialReference")
    if not system:
        return None
    if code := system.get("latestWkid") or system.get("wkid"):
        authority = "EPSG" if int(code) < _FIRST_ESRI_CODE else "ESRI"
        return parse_crs(f"{authority}:{code}", path)
    return parse_crs(system["wkt"], path) if system.get("wkt") else None


def _shapes_by_number(driver: str, copy: _Object, path: Path) -> dict[int, Any]:
    """Let GDAL read a copy that has only geometries, each with its number in the field "n".

    So nothing else in the user's file can lead GDAL anywhere.
    """
    with (
        gdal.scratch_file("copy", _BLANK_START + json.dumps(copy)) as file,
        gdal.reading(path, msg("Export the layer as GeoJSON.")),
    ):
        table = gdal.read_counted(f"{driver}:{file}", Tally(path))
    return dict(zip(table.get("n", []), table.geometry, strict=True))
