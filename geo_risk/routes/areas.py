"""This module reads the polygons of a GIS file as one shape."""

from pathlib import Path

import geopandas as gpd
import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.disk import members
from geo_risk.files.gis import vectors
from geo_risk.files.markup import read_xml
from geo_risk.routes.formats import archive, kml
from geo_risk.routes.read_options import Reading


def read_areas(path: Path, reading: Reading, log: RunLog) -> shapely.Geometry:
    """Return the union of the file's polygons, in longitude and latitude. It is never empty."""
    areas = []
    unusable_count = 0
    mended_count = 0
    for shape in _read_features(path, reading, log).geometry:
        # Each polygon is mended alone, since polygons that overlap would otherwise cancel.
        polygons = _polygons_in(shape)
        valid_polygons = [
            shapely.make_valid(polygon, method="structure", keep_collapsed=False)
            for polygon in polygons
        ]
        areas += valid_polygons
        if not any(polygon.area for polygon in valid_polygons):
            unusable_count += 1
        if not all(polygon.is_valid for polygon in polygons):
            mended_count += 1

    union = shapely.force_2d(shapely.union_all(areas))
    if not union.area:
        cause = msg("there is no polygon with an area")
        raise InputError(cause, msg("Draw polygons, or buffer points and lines."), file=path)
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
        log.used("areas", file)
    return union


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


def _polygons_in(shape: shapely.Geometry | None) -> list[shapely.Geometry]:
    """Return the simple polygons of a shape, however deeply its collections are nested."""
    if shape is None or shape.is_empty:
        return []
    if hasattr(shape, "geoms"):
        return [polygon for inner in shape.geoms for polygon in _polygons_in(inner)]
    return [shape] if isinstance(shape, shapely.Polygon) else []
