"""This module picks the parts of a grid that lie near some places, and outlines cells as polygons.

A cell is given by its column and row, and spans one unit from there each way.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Floats, Ints, groups_of
from geo_risk.common.proj_data import rasterio_env

_ROWS = 2**31


def points_over(places: Sequence[shapely.Geometry], step: float) -> Floats:
    """Return points at most a step apart, along lines and all over areas."""
    shapes = np.array(places, object)
    points = [shapely.get_coordinates(shapely.segmentize(shapes, step))]
    for area in shapes[shapely.area(shapes) > 0]:
        west, south, east, north = area.bounds
        x, y = np.meshgrid(np.arange(west, east, step), np.arange(south, north, step))
        is_inside = shapely.contains_xy(area, x, y)
        points.append(np.column_stack([x[is_inside], y[is_inside]]))
    return np.concatenate(points)


def cells_around(positions: Floats, width: int, height: int) -> Ints:
    """Return the cells of a grid that hold some positions, or touch a cell that does."""
    is_near = ((positions > -1) & (positions < [width + 1, height + 1])).all(axis=1)
    # Counted from 2, no neighbour's number is negative.
    column, row = np.floor(positions[is_near]).astype(np.int64).T + 2
    keys = np.unique(column * _ROWS + row)
    for step in (1, _ROWS):
        keys = np.unique([keys - step, keys, keys + step])
    cells = np.column_stack(np.divmod(keys, _ROWS)) - 2
    return np.asarray(cells[((cells >= 0) & (cells < [width, height])).all(axis=1)])


def by_block(cells: Ints, side: int) -> Iterator[tuple[int, int, Ints]]:
    """Yield the column and row of each square block of cells, and the positions of those in it."""
    blocks = cells // side
    for positions in groups_of(blocks[:, 0] * _ROWS + blocks[:, 1]) if len(cells) else ():
        column, row = blocks[positions[0]].tolist()
        yield column, row, positions


def marked_in_block(cells: Ints, side: int) -> bytes:
    """Return which cells of one block are among these, in a form that can key a cache."""
    marked = np.zeros((side, side), bool)
    marked[cells[:, 1] % side, cells[:, 0] % side] = True
    return marked.tobytes()


def enlarged(marked: bytes, side: int) -> Bools:
    """Spread what `marked_in_block` gave over a block of this many finer cells a side."""
    count = round(len(marked) ** 0.5)
    coarse = np.frombuffer(marked, bool).reshape(count, count)
    return coarse.repeat(side // count, axis=0).repeat(side // count, axis=1)


def outlines(codes: NDArray[Any], origin: Sequence[int]) -> tuple[NDArray[np.object_], list[int]]:
    """Return valid polygons around the runs of equal cells but 0, and the code of each.

    `origin` is the column and row of the first cell.
    """
    if not codes.any():
        return np.empty(0, object), []
    import rasterio.features  # slow to import, and most runs have no tiles

    with rasterio_env():
        found = list(rasterio.features.shapes(codes.astype(np.uint8), codes > 0))
    rings_of_polygons = [shape["coordinates"] for shape, _ in found]
    rings = [ring for of_polygon in rings_of_polygons for ring in of_polygon]
    corners = np.array([corner for ring in rings for corner in ring]) + origin
    offsets = [np.cumsum([0, *map(len, parts)]) for parts in (rings, rings_of_polygons)]
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, corners, offsets)
    # Some versions of GDAL let a ring touch itself where two cells meet at a corner.
    is_invalid = ~shapely.is_valid(polygons)
    polygons[is_invalid] = shapely.make_valid(polygons[is_invalid], method="structure")
    return polygons, [int(code) for _, code in found]


def area_of_cells(cells: Ints) -> shapely.MultiPolygon:
    if not len(cells):
        return shapely.MultiPolygon()
    origin = cells.min(axis=0)
    column, row = (cells - origin).T
    marked = np.zeros((row.max() + 1, column.max() + 1), bool)
    marked[row, column] = True
    polygons, _ = outlines(marked, origin.tolist())
    return shapely.multipolygons(shapely.get_parts(polygons))
