"""This module reads zones from GIS files of polygons: one file, a zip or a folder of them."""

from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.disk import files_under
from geo_risk.files.gis import vectors
from geo_risk.ground.zones.attributes import ZoneLayer
from geo_risk.ground.zones.kinds import Peril, ZoneClass
from geo_risk.ground.zones.polygons import MARGIN_KM, WIDEST_GAP_KM, PolygonZones
from geo_risk.routes.areas import NoPolygonsError, read_polygons
from geo_risk.routes.formats import archive
from geo_risk.routes.read_options import Reading

_SUFFIXES = (*vectors.SUFFIXES, *archive.SUFFIXES, ".kml")
_NOTES_AND_DRAWINGS = (".json", ".dxf")
"""In a folder, such files seldom hold zones."""


def read_zone_polygons(path: Path, peril: Peril, reading: Reading, log: RunLog) -> PolygonZones:
    shapes = []
    classes: list[ZoneClass | None] = []
    for file, features in _polygons_by_file(path, peril, reading, log):
        for name, layer in _layers_of(features, file):
            table = layer.drop(columns="geometry").dropna(axis="columns", how="all")
            shapes.append(layer.geometry.to_numpy())
            classes += ZoneLayer(table, file, name, log).classes(peril)
    assumption = msg(
        "Zones: a file of polygons is assumed to cover the land within about {margin} km of them, "
        "and the gaps of up to {gap} km between them. Beyond that, the zones are not known.",
        margin=MARGIN_KM,
        gap=WIDEST_GAP_KM,
    )
    log.assume(assumption)
    return PolygonZones(np.concatenate(shapes), classes)


def _polygons_by_file(
    path: Path, peril: Peril, reading: Reading, log: RunLog
) -> Iterator[tuple[Path, gpd.GeoDataFrame]]:
    """Yield each file's polygons. MLIT's folders also hold files of points and of lines."""
    if not path.is_dir():
        yield path, read_polygons(path, reading, log, role=peril)
        return
    files = [file for file in files_under(path) if file.suffix.lower() in _SUFFIXES]
    files = [file for file in files if file.suffix.lower() not in _NOTES_AND_DRAWINGS] or files
    without_polygons = 0
    for file in files:
        try:
            yield file, read_polygons(file, reading, log, role=peril)
        except NoPolygonsError:
            without_polygons += 1
            warning = msg("{file} holds no polygons, so it is left out.", file=file)
            log.warn(Code.INPUT_LEFT_OUT, warning)
    if without_polygons == len(files):
        cause = msg("the folder holds no polygons and no tiles of zones")
        remedy = msg("Give a GIS file of polygons, or a folder or a zip of such files.")
        raise InputError(cause, remedy, file=path)


def _layers_of(features: gpd.GeoDataFrame, file: Path) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
    """Yield each layer with its name, since each has its own columns."""
    if vectors.LAYER_FIELD not in features:
        yield file.stem, features
        return
    for name, layer in features.groupby(vectors.LAYER_FIELD, sort=False, dropna=False):
        yield str(name), layer.drop(columns=vectors.LAYER_FIELD)
