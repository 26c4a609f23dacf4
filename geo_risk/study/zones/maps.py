"""This module gives a run the zones of a peril, from whatever holds them."""

from collections.abc import Sequence
from pathlib import Path

import shapely

from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, NO_MAP, zones_folder
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground.zones.kinds import Peril
from geo_risk.ground.zones.portal_tiles import holds_tiles
from geo_risk.ground.zones.zone_map import ZoneMap, Zones
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import ZoneSettings
from geo_risk.study.zones.polygon_files import read_zone_polygons
from geo_risk.study.zones.saved import is_saved, read_saved, saved_file
from geo_risk.study.zones.saving_tiles import SavingTiles

_RASTERS = (".tif", ".tiff")


def zones_near(
    run: Run[CommandSettings], peril: Peril, places: Sequence[shapely.Geometry]
) -> Zones | None:
    """Return the zones near some lines or areas, or None if the run has no map of them."""
    settings = run.group(ZoneSettings)
    given = settings.tsunami if peril == "tsunami" else settings.landslide
    if peril not in run.zones:
        path = _map_in_use(given, peril)
        if path == NO_MAP:
            run.record(**{peril: NO_MAP})
            return None
        run.zones[peril] = _opened(path, peril, run)
    zone_map = run.zones[peril]
    zones = zone_map.zones_near(places)
    if isinstance(zone_map, SavingTiles):
        run.record(**{peril: saved_file(peril)})
    elif not shapely.intersects(zones.mapped, places).any():
        warning = msg(
            "{file} covers none of the routes, so their length in its zones is not known.",
            file=given,
        )
        run.log.warn(Code.INPUT_INCOMPLETE, warning)
    return zones


def _map_in_use(given: Path | None, peril: Peril) -> Path:
    if given is not None and given != FETCHED:
        return given
    if holds_tiles(zones_folder(), peril):
        return FETCHED
    if given == FETCHED:
        cause = msg("no tiles of these zones have been fetched")
        raise InputError(cause, msg("Run `geo-risk fetch` first."), place=peril)
    return NO_MAP


def _opened(path: Path, peril: Peril, run: Run[CommandSettings]) -> ZoneMap:
    if is_saved(path):
        return SavingTiles(read_saved(path, peril), path, run.log)
    if path == FETCHED or (path.exists() and holds_tiles(path, peril)):
        return SavingTiles.at(path, peril, run.log)
    if path.suffix.lower() in _RASTERS:
        return _raster(path, peril, run)
    run.study_inputs.use(peril, path)

    def read(log: RunLog) -> ZoneMap:
        return read_zone_polygons(path, peril, run.reading, log)

    return kept(peril, path, run.reading, run.log, read)


def _raster(path: Path, peril: Peril, run: Run[CommandSettings]) -> ZoneMap:
    from geo_risk.ground.zones.depth_raster import DepthRaster  # rasterio is slow to import

    if peril == "landslide":
        cause = msg("a raster cannot say which kind of landslide zone a cell is in")
        raise InputError(cause, msg("Give the zones as polygons."), file=path)
    raster = DepthRaster(path, run.reading.crs, run.log)
    if raster.uses_stated_crs:
        applied("crs")
    # The checksum takes longer than the few blocks that a line needs.
    kept(peril, path, None, run.log, lambda log: log.used(peril, path))
    return raster
