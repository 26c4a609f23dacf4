"""A RiskSurface holds the expected loss per km on the 250 m mesh."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.ndimage import uniform_filter

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.ground.grid import Bounds

_NUDGE_CELLS = 1e-7


@dataclass(frozen=True)
class RiskSurface:
    """The grids are in longitude and latitude, with rows from north to south.

    NaN marks the cells outside the data.
    """

    on_land: Floats
    """This is the AEL per km of the default mix of structures."""
    on_bridge: Floats
    water: Bools
    price: Floats
    """The search charges this per km. As an AEL, it is on water at least the softest land's."""
    transform: tuple[float, ...]
    """This is as in `GroundGrid`, so the height of a cell is negative."""
    by_structure: Mapping[str, Floats] = field(default_factory=dict)
    """This is the AEL per km of each structure. It is empty unless the cost of building counts."""
    tunnel_surcharge: Floats | None = None
    """Without such costs, a tunnel's AEL on like structures is raised by this share of it."""
    zone_charge: Floats | None = None
    """The search adds this to the price in the zones that it avoids. Its cells are finer."""

    @property
    def ael_per_km(self) -> Floats:
        return np.where(self.water, self.on_bridge, self.on_land)

    @property
    def bounds(self) -> Bounds:
        width, _, west, _, height, north = self.transform
        rows, columns = self.price.shape
        return west, north + rows * height, west + columns * width, north

    @property
    def cell_km(self) -> tuple[float, float]:
        """Return the height and the width of a cell in the middle of the area."""
        width, _, _, _, height, _ = self.transform
        _, south, _, north = self.bounds
        narrowing = math.cos(math.radians((south + north) / 2))
        return -height * KM_PER_DEGREE, width * KM_PER_DEGREE * narrowing

    def centres_of(self, cells: Bools) -> Floats:
        """Return the longitude and latitude of each cell that is marked."""
        width, _, west, _, height, north = self.transform
        rows, columns = np.nonzero(cells)
        return np.column_stack([west + (columns + 0.5) * width, north + (rows + 0.5) * height])

    def look_up(self, grid: Floats | Bools, lon_lat: Floats) -> Floats:
        """Return a grid's values at some points, and NaN for those off the grid."""
        width, _, west, _, height, north = self.transform
        row_and_column = (lon_lat[:, ::-1] - [north, west]) / [height, width]
        row_and_column *= len(grid) // len(self.price)
        # As on the mesh, a point on a cell's south or west edge lies inside that cell.
        nudge = np.array([-_NUDGE_CELLS, _NUDGE_CELLS])
        cells = np.floor(row_and_column + nudge).astype(np.intp)
        nearest = cells.clip(0, np.array(grid.shape) - 1)
        is_on_grid = (cells == nearest).all(axis=1)
        return np.where(is_on_grid, grid[nearest[:, 0], nearest[:, 1]], np.nan)

    def price_at(self, lon_lat: Floats, across_km: float = 0.0) -> Floats:
        """Return all that the search charges per km, with the zones averaged over some width."""
        price = self.look_up(self.price, lon_lat)
        if self.zone_charge is None:
            return price
        fine_cell_km = self.cell_km[0] * len(self.price) / len(self.zone_charge)
        charge = self.zone_charge
        if across_km > fine_cell_km:
            # A window of an even width would move the zones by half a cell.
            window = 2 * round(across_km / fine_cell_km / 2) + 1
            charge = uniform_filter(charge, window).clip(0)
        return price + self.look_up(charge, lon_lat)

    def unknown(self) -> shapely.Geometry:
        """Return the area of the cells outside the data."""
        width, _, west, _, height, north = self.transform
        # One box stands for each run of such cells in a row. The padding closes runs at the edges.
        is_unknown = np.pad(np.isnan(self.price), ((0, 0), (1, 1)))
        change = np.diff(is_unknown.astype(np.int8))
        rows, start_columns = np.nonzero(change == 1)
        _, end_columns = np.nonzero(change == -1)
        runs = shapely.box(
            west + start_columns * width,
            north + (rows + 1) * height,
            west + end_columns * width,
            north + rows * height,
        )
        return shapely.union_all(runs)
