"""This module reads and writes lines.geojson, also after a GIS has saved it again.

A GIS keeps attributes and shapes, and little else. It drops `format`, `of`, `origin`, `railway`
and `first_course`, turns the ids into an attribute, fills the gaps of its table with null, and may
reproject the shapes.
"""

import contextlib
import json
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import geopandas as gpd
import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from geo_risk.common import limits
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.files.documents import validate
from geo_risk.files.gis import json_shapes
from geo_risk.files.gis.coordinate_systems import off_the_globe
from geo_risk.files.gis.vectors import read_json
from geo_risk.report.output.gis import DEGREES
from geo_risk.routes.features.building import BUILD_FIELD, DRAWN_FIELD, LEVELS_FIELD, MOVED_FIELD
from geo_risk.routes.features.select import text_of
from geo_risk.routes.profile.ways import build_named
from geo_risk.routes.structures.km_ranges import RANGES_FIELD, KmRange, ranges_in
from geo_risk.workbench.station_ties import tie_stations

Document = dict[str, Any]
_Json = dict[str, Any]
_Position = Annotated[list[FiniteFloat], Field(min_length=2, max_length=3)]

BUILDING_FIELDS = (DRAWN_FIELD, MOVED_FIELD, BUILD_FIELD, LEVELS_FIELD)
_FORMAT = 1
_ID_FROM_PAGE = re.compile("[0-9a-f]{8}")
_ID_FROM_FILE = re.compile("[0-9a-f]{16}")
"""The id of a line that the command line added is also its `origin`."""


class _Extensible(BaseModel):
    """This model lets pass whatever else a GIS or a user has added, so that it is kept."""

    model_config = ConfigDict(extra="allow", strict=True, defer_build=True)


class _LineShape(_Extensible):
    type: Literal["LineString"]
    coordinates: Annotated[list[_Position], Field(min_length=2)]


class _PointShape(_Extensible):
    type: Literal["Point"]
    coordinates: _Position


class _Properties(_Extensible):
    name: str
    km_ranges: list[KmRange] = Field(default_factory=list)


class _Feature(_Extensible):
    geometry: Annotated[_LineShape | _PointShape, Field(discriminator="type")]
    properties: _Properties
    first_course: list[list[_Position]] = Field(default_factory=list)
    """These are the parts of an edited line as they ran before, from which it has moved."""


class _Collection(_Extensible):
    type: Literal["FeatureCollection"]
    features: list[_Feature]


def without_lines() -> Document:
    return {"type": "FeatureCollection", "format": _FORMAT, "crs": DEGREES, "features": []}


def read_lines(path: Path) -> Document:
    """Return the file's content in the form in which the workbench writes it."""
    document = read_json(path)
    _require_own(document, path)
    if not isinstance(document.get("features"), list):
        return checked(document, path)

    parsed, system = json_shapes.features_and_system(document, path)
    shapes = gpd.GeoSeries([feature.shape for feature in parsed], crs=system or LON_LAT)
    features = []
    for index, shape in enumerate(shapes.to_crs(LON_LAT)):
        feature = _without_bounds(document["features"][index])
        place = msg("feature {number}", number=index + 1)
        feature["geometry"] = _geometry(feature.get("geometry"), shape, path, place)
        is_line = feature["geometry"]["type"] == "LineString"
        spare_name = f"{path.stem} {index + 1}" if is_line else ""
        feature["properties"] = _properties(parsed[index].fields, spare_name, path)
        features.append(_with_own_id(feature) if is_line else feature)
    tie_stations(features)

    restored = _without_bounds(document) | {"format": _FORMAT, "features": features}
    if system or "format" not in document:
        restored["crs"] = DEGREES
    return checked(restored, path)


def checked(document: Any, file: object) -> Document:
    """Return the document as it is, if it has the form in which the workbench writes it."""
    _require_own(document, file)
    features = validate(_Collection, document, file).features
    limits.FEATURES.check(len(features), file)
    limits.VERTICES.check(sum(len(feature.geometry.coordinates) for feature in features), file)
    return dict(document)


def file_content(document: Document) -> bytes:
    """Return the JSON with each feature on a line of its own, so that versions can be compared."""
    other_members = {key: value for key, value in document.items() if key != "features"}
    opening = json.dumps(other_members, ensure_ascii=False).removesuffix("}")
    rows = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in document["features"])
    return f'{opening}, "features": [\n{rows}\n]}}\n'.encode(errors="backslashreplace")


def _require_own(document: Any, file: object) -> None:
    """Refuse a newer version's file, and a user's route file that only has the same name."""
    if not isinstance(document, dict) or not ("format" in document or _has_ranges(document)):
        remedy = msg("Move it out of the project folder, and name it as a route file.")
        raise InputError(msg("this is not the workbench's own file"), remedy, file=file)
    require_known_format(document, _FORMAT, file)


def require_known_format(document: Document, newest: int, file: object) -> None:
    if document.get("format", newest) != newest:
        cause = msg(
            "format {number} is unknown to this version, which reads up to format {newest}",
            number=repr(document["format"]),
            newest=newest,
        )
        raise InputError(cause, msg("Upgrade geo-risk."), file=file)


def _has_ranges(document: Document) -> bool:
    """Tell whether a layer is empty, or has the attribute that the workbench gives every line."""
    features = document.get("features")
    if not isinstance(features, list):
        return False
    tables = [feature.get("properties") for feature in features if isinstance(feature, dict)]
    return not features or any(RANGES_FIELD in table for table in tables if isinstance(table, dict))


def _without_bounds(item: _Json) -> _Json:
    """Leave out the bounding box, which the first edit would make false."""
    return {key: value for key, value in item.items() if key != "bbox"}


def _geometry(stored: Any, shape: shapely.Geometry | None, path: Path, place: str) -> _Json:
    """Return a feature's shape as one line or one point, in degrees."""
    positions = _positions(shape, path, place)
    for lon, lat, *_ in positions[~(np.abs(positions[:, :2]) <= [180, 90]).all(axis=1)]:
        cause = off_the_globe(lon, lat, path, place).cause
        raise InputError(cause, msg("Save the layer in EPSG:4326."), file=path, place=place)
    if len(positions) == 1:
        return {"type": "Point", "coordinates": positions[0].tolist()}
    # An edited line may have heights at only some of its points, which a shape cannot hold.
    is_plain = isinstance(stored, dict) and stored.get("type") == "LineString"
    if is_plain and [point[:2] for point in stored["coordinates"]] == positions[:, :2].tolist():
        return _without_bounds(stored)
    return {"type": "LineString", "coordinates": positions.tolist()}


def _positions(shape: shapely.Geometry | None, path: Path, place: str) -> Floats:
    """Return the positions of a point, or of a line whose parts follow each other."""
    if shape is None or shape.is_empty or shapely.get_dimensions(shape) > 1:
        remedy = msg("Remove it, or move it to another file.")
        raise InputError(msg("this is neither a line nor a point"), remedy, file=path, place=place)
    parts = [part for part in shapely.get_parts(shape) if not part.is_empty]
    positions = shapely.get_coordinates(parts[0], include_z=shape.has_z)
    for part in parts[1:]:
        following = shapely.get_coordinates(part, include_z=shape.has_z)
        if not np.array_equal(following[0, :2], positions[-1, :2]):
            remedy = msg("Join them, or make each a feature with a name of its own.")
            raise InputError(msg("its parts do not join"), remedy, file=path, place=place)
        positions = np.concatenate([positions, following[1:]])
    return np.asarray(positions)


def _properties(fields: _Json, spare_name: str, path: Path) -> _Json:
    """Return a feature's attributes without the empty ones, and with its ranges as a list."""
    properties = {key: value for key, value in fields.items() if not _is_null(value)}
    name = properties.get("name")
    if not (isinstance(name, str) and name.strip()):
        properties["name"] = text_of(name) or spare_name
    if RANGES_FIELD in properties:
        ranges = ranges_in(properties[RANGES_FIELD], path, properties["name"]) or []
        listed = [km_range.model_dump(exclude_none=True) for km_range in ranges]
        # Equal ranges keep the order of their keys, on which the last comparison's digest rests.
        if listed != properties[RANGES_FIELD]:
            properties[RANGES_FIELD] = listed
    return _with_building_restored(properties)


def _with_building_restored(properties: _Json) -> _Json:
    """Undo what a format without lists or booleans has made of the attributes of new track."""
    restored = dict(properties)
    for field in (MOVED_FIELD, LEVELS_FIELD):
        if isinstance(restored.get(field), str):
            # geopandas writes a list as Python would print it.
            text = restored[field].replace("None", "null")
            with contextlib.suppress(ValueError, RecursionError):
                restored[field] = json.loads(text)
    if DRAWN_FIELD in restored:
        word = str(restored[DRAWN_FIELD]).strip().casefold()
        restored[DRAWN_FIELD] = word in ("true", "1", "1.0")
    if build := build_named(restored.get(BUILD_FIELD)):
        restored[BUILD_FIELD] = build
    return restored


def _is_null(value: object) -> bool:
    return value is None or (isinstance(value, float) and bool(np.isnan(value)))


def _with_own_id(line: _Json) -> _Json:
    """Take back the id that GDAL has made an attribute. view.json knows the line by it."""
    properties = dict(line["properties"])
    own_id = properties.pop("id", None)
    if isinstance(own_id, str) and _ID_FROM_FILE.fullmatch(own_id):
        return line | {"id": own_id, "origin": own_id, "properties": properties}
    if isinstance(own_id, str) and _ID_FROM_PAGE.fullmatch(own_id):
        return line | {"id": own_id, "properties": properties}
    return line
