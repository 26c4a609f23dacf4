"""This module rasterises the built-in landform polygons of Greater Tokyo to the 250 m mesh."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.gis.vectors import read_features
from geo_risk.ground import mesh
from geo_risk.ground.base import Describe, GroundSample
from geo_risk.ground.grid import Bounds, GroundGrid
from geo_risk.ground.meshed import MeshedGround
from geo_risk.ground.sketch_extent import require_inside_sketch

ASSUMPTION = msg("Ground: the sketch's landform outlines and their amplifications are assumed.")
_JSHIS_CODES = {
    "mountain": 1,
    "hill": 3,
    "terrace": 9,
    "fan": 11,
    "lowland": 15,
    "fill": 20,
    "water": np.nan,
}
"""Each of the sketch's landforms is assumed to be of this class."""
_RIM_DEGREES = 0.005
"""A picture stops this far inside the sketch, or the cells beyond its edge would show as water."""
_UNTHINNED_SIZE = 10**6


class SketchGround(MeshedGround):
    """A SketchGround stands in for real ground data, in Greater Tokyo alone."""

    def __init__(self, log: RunLog) -> None:
        path = builtin_layer("tokyo-landforms.geojson")
        super().__init__(msg("sketch data"))
        self._landforms = read_features(path)
        log.used("ground", path)
        log.sketch("ground")
        log.assume(ASSUMPTION, code=Code.GROUND_ASSUMED)

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        require_inside_sketch(lon, lat, describe, "ground")
        return super().sample(lon, lat, describe)

    def backdrop(self, bounds: Bounds, max_size: int) -> GroundGrid:
        sketched = shapely.box(*self._landforms.total_bounds).buffer(-_RIM_DEGREES)
        drawn = shapely.intersection(shapely.box(*bounds), sketched)
        grid = self.grid(drawn.bounds, max_size)
        return replace(grid, amplification=np.nan_to_num(grid.amplification))

    def sea(self, bounds: Bounds) -> GroundGrid:
        return self.backdrop(bounds, _UNTHINNED_SIZE)

    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        painted = ((code, self._paint(code)) for code in codes)
        return {code: grid for code, grid in painted if not np.isnan(grid).all()}

    def _paint(self, code: int) -> Floats:
        """Return a mesh's amplification, and keep its landforms. Later polygons lie on top."""
        first_row, first_column = mesh.origin_of(code)
        rows, columns = np.indices((mesh.SIDE, mesh.SIDE))
        lon, lat = mesh.centre_of(rows + first_row, columns + first_column)
        amplification = np.full(lon.shape, np.nan)
        landforms = np.full(lon.shape, np.nan, np.float16)
        for area in self._landforms.itertuples():
            inside = shapely.intersects_xy(area.geometry, lon, lat)
            amplification[inside] = area.amplification or np.nan
            landforms[inside] = _JSHIS_CODES[area.landform]
        self.landform_meshes[code] = landforms
        return amplification
