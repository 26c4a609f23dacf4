"""The features of GeoJSON, TopoJSON and Esri JSON, as pairs of attributes and geometry."""

import json
from pathlib import Path
from typing import Any, TypeAlias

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

Rows: TypeAlias = list[tuple[dict[str, Any], Any]]
_MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError)
NO_MEASURE = -1e38
"""As in a shapefile, any M below this is none."""
_ESRI_TYPES = {"paths": "Polyline", "rings": "Polygon", "points": "Multipoint", "x": "Point"}


def rows_and_system(document: Any, path: Path) -> tuple[Rows, CRS | None]:
    """The system is None where none is declared."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "CityJSON":
        raise unsupported_formats.refusal(kind, unsupported_formats.FROM_GIS, path)
    if isinstance(document, dict):
        _check_reply(document, path)
    try:
        if kind == "Topology":
            return _topojson(document, path), _declared_crs(document, path)
        if _is_esri(document):
            return _esri(document, path), _esri_crs(document, path)
    except InputError:
        raise
    except _MALFORMED as error:
        cause = msg("the file cannot be read ({error})", error=str(error))
        raise InputError(cause, msg("Export the layer as GeoJSON."), file=path) from None
    return _geojson(document, path), _declared_crs(document, path)


def _check_reply(document: dict[str, Any], path: Path) -> None:
    """A server says in its reply when it has failed, or has sent only one page of the features."""
    features = document.get("features")
    if not isinstance(features, list):
        if "type" not in document and (
            error := document.get("error") or document.get("exceptions")
        ):
            said = error.get("message", error) if isinstance(error, dict) else error
            cause = msg(
                "this is a server's error message, not data: {text}",
                text=printable(str(said))[:200],
            )
            raise InputError(cause, msg("Download it again."), file=path)
        return
    totals = (parse_number(str(document.get(key))) for key in ("numberMatched", "totalFeatures"))
    holders = [one for one in (document, document.get("properties")) if isinstance(one, dict)]
    links = links if isinstance(links := document.get("links"), list) else []
    has_next = any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
    total = next((one for one in totals if one is not None), None)
    if total and total > len(features):
        text = msg(
            "{file}: the server sent only {count:,} of {total:,.0f} features, so lines may be cut short.",
            file=path,
            count=len(features),
            total=total,
        )
        warn(Code.INPUT_INCOMPLETE, text)
    elif any(one.get("exceededTransferLimit") for one in holders) or (has_next and total is None):
        warn(
            Code.INPUT_INCOMPLETE,
            msg(
                "{file}: the server sent only the first {count} features.",
                file=path,
                count=len(features),
            ),
        )


def _geojson(document: Any, path: Path) -> Rows:
    """Parsed here because GDAL drops malformed features in silence and reads UTF-8 only."""
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise InputError(
            msg("this JSON is not GeoJSON"), msg("Export the layer as GeoJSON."), file=path
        )
    if features and all(
        isinstance(one, dict) and not {"geometry", "coordinates", "geometries", "type"} & one.keys()
        for one in features
    ):
        cause = (
            msg("this is a JSON list of records, and no GeoJSON")
            if isinstance(document, list)
            else msg("this JSON is not GeoJSON")
        )
        raise InputError(
            cause, msg("Give GeoJSON, or a table with the columns lon and lat."), file=path
        )
    limits.FEATURES.check(len(features), path)
    widths: set[int] = set()
    rows = [_feature(feature, path, number, widths) for number, feature in enumerate(features, 1)]
    if max(widths, default=0) > 3:
        account_of(path).found("units", ["M"])
        warn(
            Code.INPUT_LEFT_OUT,
            msg(
                "{file}: the fourth number of each position is ignored, as GeoJSON gives it no meaning. "
                "For M as the chainage, use a GeoPackage or a shapefile.",
                file=path,
            ),
        )
    return rows


def _feature(feature: Any, path: Path, number: int, widths: set[int]) -> tuple[dict[str, Any], Any]:
    try:
        bare = "geometry" not in feature and feature["type"] != "Feature"
        shape = feature if bare else feature.get("geometry")
        fields = dict((feature.get("properties") or {}).items())
        with np.errstate(invalid="ignore"):
            try:
                return fields, shapely.geometry.shape(shape) if shape else None
            except (ValueError, TypeError, shapely.errors.ShapelyError):
                return fields, shapely.geometry.shape(_flat(shape, widths))
    except (*_MALFORMED, shapely.errors.ShapelyError) as error:
        is_worded = isinstance(
            error, ValueError | shapely.errors.ShapelyError
        )  # the others speak only of Python
        reason = (
            str(error).strip()
            if is_worded
            else msg("its type or a coordinate is missing, or has the wrong form")
        )
        cause = msg("this is not a valid GeoJSON feature ({error})", error=reason)
        place = msg("feature {number}", number=number)
        raise InputError(cause, msg("Mend or remove it."), file=path, place=place) from None


def _flat(part: Any, widths: set[int]) -> Any:
    """With two numbers to each position. `widths` gathers how many they had."""
    if isinstance(part, dict):
        return part | {
            key: _flat(part[key], widths) for key in ("coordinates", "geometries") if key in part
        }
    if not isinstance(part, list) or not part:
        return part
    if isinstance(part[0], list | dict):
        return [_flat(inner, widths) for inner in part]
    widths.add(len(part))
    # More than X, Y, Z, M and a time is no position, but a whole line without its brackets.
    return part[:2] if len(part) <= 5 else part


def _declared_crs(document: Any, path: Path) -> CRS | None:
    """The `crs` member of GeoJSON's first edition, which Japanese data still carries."""
    member = document.get("crs") if isinstance(document, dict) else None
    if isinstance(member, dict) and isinstance(member.get("properties"), dict):
        member = member["properties"].get("name") or member["properties"].get("code") or member
    return parse_crs(str(member), path) if member else None


def _topojson(document: dict[str, Any], path: Path) -> Rows:
    objects = document["objects"]
    members = [
        (name, one)
        for name in chosen_layers(path, list(objects))
        for one in _members(objects[name])
    ]
    # An arc may be used any number of times.
    sizes = [len(arc) for arc in document.get("arcs", [])]
    Tally(path).add(len(members), sum(_vertices(one.get("arcs", []), sizes) for _, one in members))
    bare = [
        {key: one[key] for key in ("type", "arcs", "coordinates") if key in one}
        | {"properties": {"n": number}}
        for number, (_, one) in enumerate(members)
        if one.get("type")
    ]
    copy: dict[str, Any] = {key: document[key] for key in ("type", "transform") if key in document}
    copy |= {
        "objects": {"all": {"type": "GeometryCollection", "geometries": bare}},
        "arcs": document.get("arcs", []),
    }
    shapes = _shapes_by_number("TopoJSON", copy, path) if bare else {}
    rows = []
    for number, (name, one) in enumerate(members):
        fields = ({"id": one["id"]} if "id" in one else {}) | (one.get("properties") or {})
        rows.append(
            (fields | ({LAYER_FIELD: name} if len(objects) > 1 else {}), shapes.get(number))
        )
    return rows


def _members(shape: dict[str, Any]) -> list[dict[str, Any]]:
    if shape.get("type") != "GeometryCollection":
        return [shape]
    shared = shape.get("properties") or {}
    inner = (one for member in shape["geometries"] for one in _members(member))
    return [one | {"properties": shared | (one.get("properties") or {})} for one in inner]


def _vertices(arcs: Any, sizes: list[int]) -> int:
    return (
        sum(_vertices(arc, sizes) for arc in arcs)
        if isinstance(arcs, list)
        else sizes[max(arcs, ~arcs)]
    )


def _is_esri(document: Any) -> bool:
    if not isinstance(document, dict) or not isinstance(features := document.get("features"), list):
        return False
    first = features[0] if features and isinstance(features[0], dict) else {}
    is_esri_shape = isinstance(
        shape := first.get("geometry"), dict
    ) and not _ESRI_TYPES.keys().isdisjoint(shape)
    return is_esri_shape or (
        str(document.get("geometryType")).startswith("esri") and "type" not in first
    )


def _esri(document: dict[str, Any], path: Path) -> Rows:
    features = document["features"]
    drawn = {number: one["geometry"] for number, one in enumerate(features) if one.get("geometry")}
    if any("curvePaths" in shape or "curveRings" in shape for shape in drawn.values()):
        cause = msg("the curves of Esri JSON are not read")
        raise InputError(cause, msg("Export the layer as GeoJSON."), file=path)
    drawn = {
        number: _plain_esri(shape, document.get("transform")) for number, shape in drawn.items()
    }
    shapes: dict[int, Any] = {}
    for key, kind in _ESRI_TYPES.items():
        # GDAL looks for hasZ and hasM on each geometry.
        extra = {flag: True for flag in ("hasZ", "hasM") if document.get(flag)}
        bare = [
            {
                "attributes": {"n": number},
                "geometry": extra | {k: v for k, v in shape.items() if k != "spatialReference"},
            }
            for number, shape in drawn.items()
            if key in shape
        ]
        if bare:
            fields = [{"name": "n", "type": "esriFieldTypeInteger"}]
            copy = {
                "geometryType": f"esriGeometry{kind}",
                **extra,
                "fields": fields,
                "features": bare,
            }
            shapes |= _shapes_by_number("ESRIJSON", copy, path)
    return [
        (dict(one.get("attributes") or {}), shapes.get(number))
        for number, one in enumerate(features)
    ]


def _plain_esri(shape: dict[str, Any], transform: dict[str, Any] | None) -> dict[str, Any]:
    """GDAL drops a line with a null M, and does not undo quantization, which stores steps between vertices."""

    def plain_part(part: list[list[Any]]) -> list[list[Any]]:
        if transform and part:
            downward = transform.get("originPosition", "upperLeft") == "upperLeft"
            scale = np.array(transform["scale"][:2]) * [1, -1 if downward else 1]
            places = (
                np.cumsum([point[:2] for point in part], axis=0) * scale
                + transform["translate"][:2]
            )
            part = [
                [*place, *point[2:]] for place, point in zip(places.tolist(), part, strict=True)
            ]
        return [
            [*point[:2], *(NO_MEASURE * 2 if one in (None, "NaN") else one for one in point[2:])]
            for point in part
        ]

    if transform and shape.get("x") is not None:
        return shape | dict(zip("xy", plain_part([[shape["x"], shape["y"]]])[0], strict=True))
    lines = {key: [*map(plain_part, shape[key])] for key in ("paths", "rings") if key in shape}
    return shape | lines | ({"points": plain_part(shape["points"])} if "points" in shape else {})


def _esri_crs(document: dict[str, Any], path: Path) -> CRS | None:
    holders = [document, *(one.get("geometry") or {} for one in document["features"][:1])]
    system: dict[str, Any] = next(
        filter(None, (holder.get("spatialReference") for holder in holders)), {}
    )
    if code := system.get("latestWkid") or system.get("wkid"):
        return parse_crs(f"{'EPSG' if int(code) < 32768 else 'ESRI'}:{code}", path)
    return parse_crs(system["wkt"], path) if system.get("wkt") else None


def _shapes_by_number(driver: str, copy: dict[str, Any], path: Path) -> dict[int, Any]:
    """GDAL sees only numbered geometries, so nothing else in the file can lead it anywhere."""
    text = " " * 8192 + json.dumps(copy)
    with (
        gdal.scratch_file("copy", text) as file,
        gdal.reading(path, msg("Export the layer as GeoJSON.")),
    ):
        table = gdal.streamed(f"{driver}:{file}", Tally(path))
    return dict(zip(table.get("n", []), table.geometry, strict=True))
