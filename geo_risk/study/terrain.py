"""This module gives a run the height of the ground."""

from geo_risk.common.arrays import Floats
from geo_risk.common.folders import FETCHED, NO_MAP
from geo_risk.ground.terrain.height_raster import HeightRaster
from geo_risk.study.run.loaded_data import kept
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import StructureSettings


def heights_at(run: Run[CommandSettings], lon_lat: Floats) -> Floats | None:
    """Return the metres at n x 2 points, NaN where they are missing, or None without terrain."""
    settings = run.group(StructureSettings)
    path = settings.terrain
    if path is None or path in (NO_MAP, FETCHED):
        run.record(terrain=NO_MAP)
        return None
    crs = settings.crs
    terrain = kept("terrain", path, crs, run.log, lambda log: HeightRaster(path, crs, log))
    return terrain.heights_at(lon_lat).metres.round(2)
