"""This module reads the polygons of a GIS file, each with its attributes or as one shape."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from geo_risk.common.arrays import Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.disk import members
from geo_risk.files.gis import vectors
from geo_risk.files.markup import read_xml
from geo_risk.routes.formats import archive, kml
from geo_risk.routes.read_options import Reading


class NoPolygonsError(InputError):
    """A file was read, but holds no polygon with an area."""


def read_areas(path: Path, reading: Reading, log: RunLog) -> shapely.Geometry:
    """Return the union of the file's polygons, in longitude and latitude. It is never empty."""
    return shapely.union_all(read_polygons(path, reading, log, "areas").geometry.to_numpy())


def read_polygons(path: Path, reading: Reading, log: RunLog, role: str) -> gpd.GeoDataFrame:
    """Return a row for each of the file's polygons, repaired, with its feature's attributes."""
    features = _read_features(path, reading, log)
    polygons, feature_of_polygon = _polygons_in(features.geometry.to_numpy())
    polygons = shapely.force_2d(polygons)
    # Each polygon is mended alone, since polygons that overlap would otherwise cancel.
    is_invalid = ~shapely.is_valid(polygons)
    polygons[is_invalid] = shapely.make_valid(
        polygons[is_invalid], method="structure", keep_collapsed=False
    )
    has_area = shapely.area(polygons) > 0
    if not has_area.any():
        cause = msg("there is no polygon with an area")
        raise NoPolygonsError(cause, msg("Draw polygons, or buffer points and lines."), file=path)
    unusable_count = len(features) - len(np.unique(feature_of_polygon[has_area]))
    mended_count = len(np.unique(feature_of_polygon[is_invalid]))
    if unusable_count:
        warning = msg(
            "{file}: {count} features are points, lines or empty, so they cover no area and are "
            "left out.",
            file=path,
            count=unusable_count,
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    if mended_count:
        warning = msg(
            "{file}: {count} polygons cross themselves or are otherwise invalid; all they enclose "
            "is taken.",
            file=path,
            count=mended_count,
        )
        log.warn(Code.INPUT_CONTRADICTS, warning)
    for file in vectors.with_sidecars(path):
        log.used(role, file)
    rows = features.iloc[feature_of_polygon[has_area]].reset_index(drop=True)
    return rows.set_geometry(polygons[has_area], crs=features.crs)


def _read_features(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    suffix = path.suffix.lower()
    if suffix in archive.SUFFIXES:
        return archive.read(
            path, members(path), lambda copy: _read_features(copy, reading, log), log
        )
    if suffix == ".kml":
        vectors.note_system(path)
        return kml.read_polygons(read_xml(path), path, log)
    return vectors.read_features(path, reading.crs, reading.encoding)


def _polygons_in(shapes: NDArray[np.object_]) -> tuple[NDArray[np.object_], Ints]:
    """Return the simple polygons of some shapes, however deeply nested, and the shape of each."""
    shape_of_part = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, whole_of_part = shapely.get_parts(shapes, return_index=True)
        shape_of_part = shape_of_part[whole_of_part]
    is_polygon = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    return shapes[is_polygon], shape_of_part[is_polygon]
