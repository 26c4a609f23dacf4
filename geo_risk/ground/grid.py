"""Amplification over an area."""

import math
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.limits import Limit
from geo_risk.common.messages import msg
from geo_risk.ground import mesh

Bounds: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

GRID_CELLS = Limit(
    200_000_000, msg("ground cells"), msg("Take a smaller area at a time, or use a coarser raster.")
)


@dataclass(frozen=True)
class GroundGrid:
    amplification: Floats
    """Rows from north to south, as in an image; NaN over water and where data is missing."""
    transform: tuple[float, ...]
    """a to f of x = a column + b row + c and y = d column + e row + f, which give the cells' corners."""
    crs: str = LON_LAT

    @property
    def bounds(self) -> Bounds:
        a, b, c, d, e, f = self.transform
        rows, columns = np.indices((2, 2)) * np.reshape(self.amplification.shape, (2, 1, 1))
        x, y = a * columns + b * rows + c, d * columns + e * rows + f
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())


@dataclass(frozen=True)
class GridWindow:
    """The mesh cells that a grid shows. A coarse grid shows the middle one of each block of `step` x `step`."""

    rows: Ints
    columns: Ints
    step: int

    @classmethod
    def covering(cls, bounds: Bounds, max_size: int | None) -> Self:
        west, south, east, north = bounds
        if not (west <= east and south <= north) or (max_size is not None and max_size < 1):
            remedy = msg("Give west, south, east, north, and a size of at least 1.")
            raise InputError(msg("{bounds} makes no grid", bounds=bounds), remedy)
        (bottom, top), (left, right) = mesh.cell_at([west, east], [south, north])
        height, width = int(top - bottom + 1), int(right - left + 1)
        step = math.ceil(max(height, width) / max_size) if max_size else 1
        GRID_CELLS.check(height * width / step**2)
        return cls(
            top - np.arange(0, height, step) - step // 2,
            left + np.arange(0, width, step) + step // 2,
            step,
        )

    def filled(self, value: float) -> GroundGrid:
        width, height = 1 / mesh.COLUMNS_PER_DEGREE, 1 / mesh.ROWS_PER_DEGREE
        lon, lat = mesh.centre_of(self.rows[0] + self.step // 2, self.columns[0] - self.step // 2)
        transform = (
            width * self.step,
            0,
            float(lon) - width / 2,
            0,
            -height * self.step,
            float(lat) + height / 2,
        )
        return GroundGrid(np.full((len(self.rows), len(self.columns)), value), transform)
