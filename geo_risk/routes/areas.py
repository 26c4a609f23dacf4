"""Polygons from a GIS file, as one shape."""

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

_AREA = 2


def read_areas(path: Path, reading: Reading, log: RunLog) -> shapely.Geometry:
    """The union of every polygon in the file, in longitude and latitude. Never empty."""
    areas, unusable, mended = [], 0, 0
    for shape in _features(path, reading, log).geometry:
        # Each part alone, since parts that overlap would otherwise cancel.
        parts = [part for part in _simple_parts(shape) if shapely.get_dimensions(part) == _AREA]
        valid = [
            shapely.make_valid(part, method="structure", keep_collapsed=False) for part in parts
        ]
        areas += valid
        unusable += not any(part.area for part in valid)
        mended += not all(part.is_valid for part in parts)
    whole = shapely.force_2d(shapely.union_all(areas))
    if not whole.area:
        cause = msg("there is no polygon with an area")
        raise InputError(cause, msg("Draw polygons, or buffer points and lines."), file=path)
    if unusable:
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg(
                "{file}: {count} features are points, lines or empty, so they cover no area and are left out.",
                file=path,
                count=unusable,
            ),
        )
    if mended:
        log.warn(
            Code.INPUT_CONTRADICTS,
            msg(
                "{file}: {count} polygons cross themselves or are otherwise invalid; all they enclose is taken.",
                file=path,
                count=mended,
            ),
        )
    for file in vectors.with_sidecars(path):
        log.used("areas", file)
    return whole


def _features(path: Path, reading: Reading, log: RunLog) -> gpd.GeoDataFrame:
    suffix = path.suffix.lower()
    if suffix in archive.SUFFIXES:
        return archive.read(path, members(path), lambda copy: _features(copy, reading, log), log)
    if suffix == ".kml":
        vectors.note_system(path)
        return kml.read_polygons(read_xml(path), path, log)
    return vectors.read_features(path, reading.crs, reading.encoding)


def _simple_parts(shape: shapely.Geometry | None) -> list[shapely.Geometry]:
    if shape is None or shape.is_empty:
        return []
    return (
        [part for inner in shape.geoms for part in _simple_parts(inner)]
        if hasattr(shape, "geoms")
        else [shape]
    )
