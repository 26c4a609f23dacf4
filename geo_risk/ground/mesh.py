"""This module converts between positions, cells and codes of the 250 m quarter mesh of JIS X 0410.

Cells are addressed by row and column, counted from the equator and from 100 degrees east.
A first-level mesh, with a code of four digits, is a block of 320 x 320 cells.
"""

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import KM_PER_DEGREE

ROWS_PER_DEGREE = 480
COLUMNS_PER_DEGREE = 320
SIDE = 320
"""A first-level mesh has this many cells along each side."""
EDGE_NUDGE = 1e-7
"""This part of a cell keeps a point that lies on its south or west edge inside it."""
_SECOND_LEVEL_SIDE = 40
_THIRD_LEVEL_SIDE = 4
_WEST_LON = 100

# For each row of first-level meshes, these are the columns that hold Japanese land.
_LAND_COLUMNS = {
    30: "36", 36: "22-24 31 41 53", 37: "24-25 41", 38: "23-24 31 41", 39: "26-28 42",
    40: "27-28 40 42", 41: "28-29 42", 42: "29-30", 43: "28-29", 44: "29 40",
    45: "29-31 40", 46: "29-31", 47: "28-31 39-40", 48: "28-31 39", 49: "28-34 39",
    50: "29-36 38-39", 51: "29-39", 52: "29 31-40", 53: "32-40", 54: "32-33 35-40",
    55: "31 36-41", 56: "36-41", 57: "38-41", 58: "39-41", 59: "39-42",
    60: "39-41", 61: "39-41", 62: "39-41 43", 63: "39-43", 64: "39-45",
    65: "40-46", 66: "41-47", 67: "40-42 47-48", 68: "40-42 47-48",
}  # fmt: skip
LAND_MESHES = frozenset(
    row * 100 + column
    for row, runs in _LAND_COLUMNS.items()
    for run in runs.split()
    for column in range(int(run[:2]), int(run[-2:]) + 1)
)


def cell_at(lon: ArrayLike, lat: ArrayLike, side: int = _THIRD_LEVEL_SIDE) -> tuple[Ints, Ints]:
    """Return the row and column of the cell that holds each point.

    For cells of another size than 250 m, `side` is their number along a side of the 1 km mesh.
    """
    scale = side / _THIRD_LEVEL_SIDE
    row = np.floor(np.asarray(lat) * ROWS_PER_DEGREE * scale + EDGE_NUDGE)
    column = np.floor((np.asarray(lon) - _WEST_LON) * COLUMNS_PER_DEGREE * scale + EDGE_NUDGE)
    return row.astype(np.int64), column.astype(np.int64)


def centre_of(
    row: ArrayLike, column: ArrayLike, side: int = _THIRD_LEVEL_SIDE
) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of each cell's centre. `side` is as in `cell_at`."""
    scale = side / _THIRD_LEVEL_SIDE
    lon = _WEST_LON + (np.asarray(column) + 0.5) / (COLUMNS_PER_DEGREE * scale)
    lat = (np.asarray(row) + 0.5) / (ROWS_PER_DEGREE * scale)
    return lon, lat


def mesh_of(row: Ints, column: Ints) -> Ints:
    """Return each cell's first-level mesh code, or -1 in parts of the world that have none."""
    mesh_row = row // SIDE
    mesh_column = column // SIDE
    has_code = (mesh_row >= 10) & (mesh_row < 100) & (mesh_column >= 0) & (mesh_column < 80)
    return np.where(has_code, mesh_row * 100 + mesh_column, -1)


def degrees_of(distance_km: ArrayLike, lat: Floats) -> tuple[Floats, Floats]:
    """Return a distance as degrees north and as degrees east."""
    north = np.asarray(distance_km, float) / KM_PER_DEGREE
    east = north / np.cos(np.radians(lat))
    return north, east


def meshes_within(lon: Floats, lat: Floats, radius_km: ArrayLike) -> set[int]:
    """Return the first-level meshes that a square around each point meets.

    The squares must be smaller than a mesh, since only their corners are looked up.
    """
    north, east = degrees_of(radius_km, lat)
    meshes = [
        mesh_of(*cell_at(corner_lon, corner_lat))
        for corner_lon in (lon - east, lon + east)
        for corner_lat in (lat - north, lat + north)
    ]
    return set(np.unique(meshes).tolist())


def origin_of(mesh: int) -> tuple[int, int]:
    """Return the row and column of a first-level mesh's south-west cell."""
    mesh_row, mesh_column = divmod(mesh, 100)
    return mesh_row * SIDE, mesh_column * SIDE


def code_of_cell(row: Ints, column: Ints) -> Ints:
    """Return each cell's mesh code of ten digits."""
    digits = (
        row % SIDE // _SECOND_LEVEL_SIDE,
        column % SIDE // _SECOND_LEVEL_SIDE,
        row % _SECOND_LEVEL_SIDE // _THIRD_LEVEL_SIDE,
        column % _SECOND_LEVEL_SIDE // _THIRD_LEVEL_SIDE,
        _quadrant(row // 2, column // 2),  # the 500 m half mesh
        _quadrant(row, column),
    )
    code = mesh_of(row, column)
    for digit in digits:
        code = code * 10 + digit
    return code


def km_mesh_at(lon: ArrayLike, lat: ArrayLike) -> Ints:
    """Return the code of each point's 1 km mesh. A cell's code is that, and two more digits."""
    return code_of_cell(*cell_at(lon, lat)) // 100


def centre_of_km_mesh(code: ArrayLike) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of the centre of each 1 km mesh."""
    first_level, lower_levels = np.divmod(code, 10_000)
    second_level, third_level = np.divmod(lower_levels, 100)
    row = first_level // 100 * SIDE
    row += second_level // 10 * _SECOND_LEVEL_SIDE + third_level // 10 * _THIRD_LEVEL_SIDE
    column = first_level % 100 * SIDE
    column += second_level % 10 * _SECOND_LEVEL_SIDE + third_level % 10 * _THIRD_LEVEL_SIDE
    to_centre = (_THIRD_LEVEL_SIDE - 1) / 2
    return centre_of(row + to_centre, column + to_centre)


def _quadrant(row: Ints, column: Ints) -> Ints:
    """Number the cells of a 2 x 2 block from 1 to 4: south-west, south-east, and then north."""
    return row % 2 * 2 + column % 2 + 1
