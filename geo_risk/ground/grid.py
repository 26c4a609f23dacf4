"""This module holds the amplification over an area, as a grid of cells."""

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
"""Bounds are west, south, east and north, in degrees."""

GRID_CELLS = Limit(
    200_000_000, msg("ground cells"), msg("Take a smaller area at a time, or use a coarser raster.")
)


def bounds_around(lon: Floats, lat: Floats, margin_km: float) -> Bounds:
    """Return the bounds that hold some points and a margin around them."""
    margin_north, margin_east = mesh.degrees_of(margin_km, lat)
    west = float(np.min(lon - margin_east))
    south = float(np.min(lat - margin_north))
    east = float(np.max(lon + margin_east))
    north = float(np.max(lat + margin_north))
    return west, south, east, north


@dataclass(frozen=True)
class GroundGrid:
    """A GroundGrid is a raster of amplification."""

    amplification: Floats
    """Rows run from north to south, as in an image. Water and missing data are NaN."""
    transform: tuple[float, ...]
    """These are a to f of x = a column + b row + c and y = d column + e row + f, at corners."""
    crs: str = LON_LAT

    @property
    def bounds(self) -> Bounds:
        a, b, c, d, e, f = self.transform
        height, width = self.amplification.shape
        corner_rows = np.array([0, 0, height, height])
        corner_columns = np.array([0, width, 0, width])
        x = a * corner_columns + b * corner_rows + c
        y = d * corner_columns + e * corner_rows + f
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())


@dataclass(frozen=True)
class GridWindow:
    """A GridWindow has the rows and columns of the mesh cells that a grid shows.

    A coarse grid shows the middle cell of each block of `step` x `step`.
    """

    rows: Ints
    columns: Ints
    step: int

    @classmethod
    def covering(cls, bounds: Bounds, max_size: int | None) -> Self:
        """Return the window over some bounds, with at most `max_size` cells a side."""
        west, south, east, north = bounds
        is_in_order = west <= east and south <= north
        if not is_in_order or (max_size is not None and max_size < 1):
            remedy = msg("Give west, south, east, north, and a size of at least 1.")
            raise InputError(msg("{bounds} makes no grid", bounds=bounds), remedy)
        (bottom, top), (left, right) = mesh.cell_at([west, east], [south, north])
        height = int(top - bottom + 1)
        width = int(right - left + 1)
        step = math.ceil(max(height, width) / max_size) if max_size else 1
        GRID_CELLS.check(height * width / step**2)
        rows = top - np.arange(0, height, step) - step // 2
        columns = left + np.arange(0, width, step) + step // 2
        return cls(rows, columns, step)

    def filled(self, value: float) -> GroundGrid:
        """Return a grid over this window that has one value everywhere."""
        cell_width = 1 / mesh.COLUMNS_PER_DEGREE
        cell_height = 1 / mesh.ROWS_PER_DEGREE
        top_row = self.rows[0] + self.step // 2
        left_column = self.columns[0] - self.step // 2
        lon, lat = mesh.centre_of(top_row, left_column)
        west = float(lon) - cell_width / 2
        north = float(lat) + cell_height / 2
        transform = (cell_width * self.step, 0, west, 0, -cell_height * self.step, north)
        return GroundGrid(np.full((len(self.rows), len(self.columns)), value), transform)
