"""The 250 m quarter mesh of JIS X 0410.

Cells are addressed by row and column, counted from the equator and from 100 degrees east.
A first-level mesh, with a code of four digits, is a block of 320 x 320 cells.
"""

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import KM_PER_DEGREE

ROWS_PER_DEGREE, COLUMNS_PER_DEGREE = 480, 320
SIDE = 320
_WEST = 100

# The first-level meshes that hold Japanese land: for each row of meshes, its columns.
_LAND_COLUMNS = {
    30: "36", 36: "22-24 31 41 53", 37: "24-25 41", 38: "23-24 31 41", 39: "26-28 42", 40: "27-28 40 42",
    41: "28-29 42", 42: "29-30", 43: "28-29", 44: "29 40", 45: "29-31 40", 46: "29-31", 47: "28-31 39-40",
    48: "28-31 39", 49: "28-34 39", 50: "29-36 38-39", 51: "29-39", 52: "29 31-40", 53: "32-40",
    54: "32-33 35-40", 55: "31 36-41", 56: "36-41", 57: "38-41", 58: "39-41", 59: "39-42", 60: "39-41",
    61: "39-41", 62: "39-41 43", 63: "39-43", 64: "39-45", 65: "40-46", 66: "41-47", 67: "40-42 47-48",
    68: "40-42 47-48",
}  # fmt: skip
LAND_MESHES = frozenset(
    row * 100 + column
    for row, runs in _LAND_COLUMNS.items()
    for run in runs.split()
    for column in range(int(run[:2]), int(run[-2:]) + 1)
)


def cell_at(lon: ArrayLike, lat: ArrayLike) -> tuple[Ints, Ints]:
    # The nudge keeps a point that lies on a cell's south or west edge inside that cell.
    row = np.floor(np.asarray(lat) * ROWS_PER_DEGREE + 1e-7)
    column = np.floor((np.asarray(lon) - _WEST) * COLUMNS_PER_DEGREE + 1e-7)
    return row.astype(np.int64), column.astype(np.int64)


def centre_of(row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
    return _WEST + (np.asarray(column) + 0.5) / COLUMNS_PER_DEGREE, (
        np.asarray(row) + 0.5
    ) / ROWS_PER_DEGREE


def mesh_of(row: Ints, column: Ints) -> Ints:
    """The first-level mesh code, or -1 in parts of the world that have none."""
    north, east = row // SIDE, column // SIDE
    return np.where(
        (north >= 10) & (north < 100) & (east >= 0) & (east < 80), north * 100 + east, -1
    )


def degrees_of(distance_km: ArrayLike, lat: Floats) -> tuple[Floats, Floats]:
    """A distance as degrees north and degrees east."""
    north = np.asarray(distance_km, float) / KM_PER_DEGREE
    return north, north / np.cos(np.radians(lat))


def meshes_within(lon: Floats, lat: Floats, radius_km: ArrayLike) -> set[int]:
    """The first-level meshes that a square around each point meets, for squares smaller than a mesh."""
    north, east = degrees_of(radius_km, lat)
    corners = [cell_at(lon + i * east, lat + j * north) for i in (-1, 1) for j in (-1, 1)]
    return set(np.unique([mesh_of(*corner) for corner in corners]).tolist())


def origin_of(mesh: int) -> tuple[int, int]:
    """Row and column of a first-level mesh's south-west cell."""
    return mesh // 100 * SIDE, mesh % 100 * SIDE


def code_of_cell(row: Ints, column: Ints) -> Ints:
    half, quarter = row // 2 % 2 * 2 + column // 2 % 2 + 1, row % 2 * 2 + column % 2 + 1
    code = mesh_of(row, column)
    for digit in (
        row % SIDE // 40,
        column % SIDE // 40,
        row % 40 // 4,
        column % 40 // 4,
        half,
        quarter,
    ):
        code = code * 10 + digit
    return code
