"""Expected loss per km on the 250 m mesh."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Floats
from geo_risk.ground.grid import Bounds


@dataclass(frozen=True)
class RiskSurface:
    """Grids in longitude and latitude, with rows from north to south. NaN marks cells outside the data."""

    on_land: Floats
    """AEL per km of the default mix of structures."""
    on_bridge: Floats
    water: Bools
    price: Floats
    """What the search charges per km: the AEL on land, and over water no less than on the softest land."""
    transform: tuple[float, ...]
    """As in `GroundGrid`."""

    @property
    def ael_per_km(self) -> Floats:
        return np.where(self.water, self.on_bridge, self.on_land)

    @property
    def bounds(self) -> Bounds:
        width, _, west, _, height, north = self.transform
        rows, columns = self.price.shape
        return west, north + rows * height, west + columns * width, north

    def look_up(self, grid: Floats, lon_lat: Floats) -> Floats:
        """NaN off the grid."""
        width, _, west, _, height, north = self.transform
        # As on the mesh, a point on a cell's south or west edge lies inside that cell.
        cells = np.floor(
            (lon_lat[:, ::-1] - [north, west]) / [height, width] + [-1e-7, 1e-7]
        ).astype(np.intp)
        inside = cells.clip(0, np.array(grid.shape) - 1)
        return np.where((cells == inside).all(axis=1), grid[inside[:, 0], inside[:, 1]], np.nan)

    def unknown(self) -> shapely.Geometry:
        """The cells outside the data."""
        width, _, west, _, height, north = self.transform
        change = np.diff(np.pad(np.isnan(self.price), ((0, 0), (1, 1))).astype(np.int8))
        (rows, first), (_, last) = np.nonzero(change == 1), np.nonzero(change == -1)
        runs = shapely.box(
            west + first * width,
            north + (rows + 1) * height,
            west + last * width,
            north + rows * height,
        )
        return shapely.union_all(runs)
