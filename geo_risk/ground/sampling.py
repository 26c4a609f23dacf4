"""This module samples a raster at points, and reads only the blocks of cells that they lie in."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Floats, Ints, groups_of

ReadBlock: TypeAlias = Callable[[int, int], NDArray[Any] | None]
"""This returns the square block in a row and column of blocks, or None if it has no data."""

_POINTS_AT_ONCE = 50_000


class BlockedRaster:
    """A BlockedRaster has `shape` rows and columns of cells, in blocks of `side` cells a side."""

    def __init__(self, shape: tuple[int, int], side: int, read_block: ReadBlock) -> None:
        self._shape = shape
        self._side = side
        self._read_block = read_block

    def holds(self, row: NDArray[Any], column: NDArray[Any]) -> Bools:
        height, width = self._shape
        return (row >= 0) & (row < height) & (column >= 0) & (column < width)

    def values_at(self, row: NDArray[Any], column: NDArray[Any]) -> Floats:
        """Return the values of the cells in these rows and columns, and NaN off the raster."""
        values = np.full(len(row), np.nan)
        points = np.flatnonzero(self.holds(row, column))
        rows = row[points].astype(np.int64)
        columns = column[points].astype(np.int64)
        for group in groups_of(self._block_numbers(rows, columns)):
            block_rows, rows_within = np.divmod(rows[group], self._side)
            block_columns, columns_within = np.divmod(columns[group], self._side)
            block = self._read_block(int(block_rows[0]), int(block_columns[0]))
            if block is not None:
                values[points[group]] = block[rows_within, columns_within]
        return values

    def interpolated_at(self, row: Floats, column: Floats) -> Floats:
        """Interpolate bilinearly between the cells' centres. Cell (0, 0) spans 0 to 1 each way.

        Neighbours without data are left out. A point whose own cell has none gets NaN.
        """
        values = np.full(len(row), np.nan)
        points = np.flatnonzero(self.holds(row, column))
        # In this order each batch needs few blocks, and no block is needed again much later.
        blocks = self._block_numbers(row[points].astype(np.int64), column[points].astype(np.int64))
        points = points[blocks.argsort(kind="stable")]
        for start in range(0, len(points), _POINTS_AT_ONCE):
            batch = points[start : start + _POINTS_AT_ONCE]
            values[batch] = self._bilinear(row[batch], column[batch])
        return values

    def _bilinear(self, row: Floats, column: Floats) -> Floats:
        own_row = np.floor(row)
        own_column = np.floor(column)
        down = row - own_row - 0.5
        across = column - own_column - 0.5
        next_row = own_row + np.sign(down)
        next_column = own_column + np.sign(across)
        rows = np.concatenate([own_row, own_row, next_row, next_row])
        columns = np.concatenate([own_column, next_column, own_column, next_column])
        corners = self.values_at(rows, columns).reshape(4, -1)

        row_weights = np.stack([1 - abs(down), abs(down)])
        column_weights = np.stack([1 - abs(across), abs(across)])
        weights = (row_weights[:, None] * column_weights).reshape(4, -1)
        # The point's own cell keeps its NaN, and so the sum is NaN too.
        is_left_out = np.isnan(corners)
        is_left_out[0] = False
        weights[is_left_out] = 0
        corners[is_left_out] = 0
        return np.asarray((weights * corners).sum(axis=0) / weights.sum(axis=0))

    def _block_numbers(self, rows: Ints, columns: Ints) -> Ints:
        blocks_in_row = self._shape[1] // self._side + 1
        return rows // self._side * blocks_in_row + columns // self._side
