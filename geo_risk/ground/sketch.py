"""The built-in landform polygons of Greater Tokyo, rasterised to the 250 m mesh."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.folders import builtin_layer
from geo_risk.common.messages import msg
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
"""The class that each of the sketch's landforms is assumed to be."""


class SketchGround(MeshedGround):
    def __init__(self, log: RunLog) -> None:
        path = builtin_layer("tokyo-landforms.geojson")
        super().__init__(msg("sketch data"))
        self._landforms = read_features(path)
        log.used("ground", path)
        log.sketch("ground")
        log.assume(ASSUMPTION)

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        require_inside_sketch(lon, lat, describe, "ground")
        return super().sample(lon, lat, describe)

    def backdrop(self, bounds: Bounds, max_size: int) -> GroundGrid:
        drawn = shapely.intersection(
            shapely.box(*bounds), shapely.box(*self._landforms.total_bounds).buffer(-0.005)
        )
        grid = self.grid(drawn.bounds, max_size)
        return replace(grid, amplification=np.nan_to_num(grid.amplification))

    def sea(self, bounds: Bounds) -> GroundGrid:
        return self.backdrop(bounds, 10**6)

    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        return {code: grid for code in codes if not np.isnan(grid := self._paint(code)).all()}

    def _paint(self, code: int) -> Floats:
        first_row, first_column = mesh.origin_of(code)
        rows, columns = np.indices((mesh.SIDE, mesh.SIDE))
        lon, lat = mesh.centre_of(rows + first_row, columns + first_column)
        grid, landforms = np.full(lon.shape, np.nan), np.full(lon.shape, np.nan, np.float16)
        for area in self._landforms.itertuples():
            inside = shapely.intersects_xy(area.geometry, lon, lat)
            grid[inside], landforms[inside] = (
                area.amplification or np.nan,
                _JSHIS_CODES[area.landform],
            )
        self.landform_meshes[code] = landforms
        return grid
