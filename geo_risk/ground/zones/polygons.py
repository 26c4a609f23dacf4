"""PolygonZones hold a file's polygons, and assume from them which area the file covers."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.ground.zones.kinds import ZoneClass
from geo_risk.ground.zones.zone_map import Zones

MARGIN_KM = 1
WIDEST_GAP_KM = 10
"""A file does not say where its map ends. So it is assumed to cover its polygons, a margin around
them, and the gaps between them up to this width."""
_CELLS_PER_DEGREE = np.array([160, 240])
"""These are the cells of the 500 m mesh."""
_CELLS_PER_KM = 2
_SHOWN_KM = 1.0
"""The zones this close to a line are returned with it, for the map."""


class PolygonZones:
    def __init__(self, shapes: NDArray[np.object_], classes: Sequence[ZoneClass | None]) -> None:
        """The shapes are valid. One without a class is dry land, which is mapped but no zone."""
        is_zone = np.array([zone_class is not None for zone_class in classes], bool)
        self._shapes = shapes[is_zone]
        self._classes = [zone_class for zone_class in classes if zone_class]
        self._tree = shapely.STRtree(self._shapes)
        self._mapped = _area_around(shapes)

    def zones_near(self, places: Sequence[shapely.Geometry]) -> Zones:
        reach = _SHOWN_KM / KM_PER_DEGREE
        _, near = self._tree.query(_boxes_along(places, reach))
        rows = np.unique(near).tolist()
        classes = [self._classes[row] for row in rows]
        return Zones(list(self._shapes[rows]), classes, self._mapped)


def _boxes_along(places: Sequence[shapely.Geometry], reach: float) -> NDArray[np.object_]:
    """Return boxes that hold all within some degrees of the places. A line gets many small ones."""
    shapes = np.array(places, object)
    is_line = shapely.get_dimensions(shapes) == 1
    points = shapely.get_coordinates(shapely.segmentize(shapes[is_line], reach / 2))
    centres = np.unique(np.round(points / reach), axis=0) * reach
    bounds = np.concatenate([np.hstack([centres, centres]), shapely.bounds(shapes[~is_line])])
    return np.asarray(shapely.box(*(bounds + np.array([-1, -1, 1, 1]) * reach).T))


def _area_around(shapes: NDArray[np.object_]) -> shapely.Geometry:
    """Return the polygons' surroundings, by growing their cells and shrinking the whole again."""
    outlines = shapely.segmentize(shapes, 1 / _CELLS_PER_DEGREE.max())
    cells = np.floor(shapely.get_coordinates(outlines) * _CELLS_PER_DEGREE).astype(np.int64)
    growth = WIDEST_GAP_KM * _CELLS_PER_KM // 2
    runs = runs_of_cells(cells) + np.array([-1, -1, 1, 1]) * growth
    grown = shapely.union_all(shapely.box(*runs.T))
    # A polygon may lie anywhere in its cell, which makes up the rest of the margin.
    margin = MARGIN_KM * _CELLS_PER_KM - 1
    shrunk = shapely.buffer(grown, margin - growth, join_style="mitre")
    area = shapely.transform(shrunk, lambda points: points / _CELLS_PER_DEGREE)
    # The middle of a large polygon is far from its outline.
    is_large = shapely.area(shapes) * _CELLS_PER_DEGREE.prod() > growth**2
    return shapely.union_all([area, *shapes[is_large]])


def runs_of_cells(cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the bounds of each run of neighbouring cells from west to east."""
    origin = cells.min(axis=0)
    column, row = (cells - origin).T
    width = column.max() + 2
    keys = np.unique(row * width + column)
    is_first = np.diff(keys, prepend=-2) != 1
    is_last = np.roll(is_first, -1)
    south, west = np.divmod(keys[is_first], width)
    east = keys[is_last] % width + 1
    return np.asarray(np.column_stack([west, south, east, south + 1]) + np.tile(origin, 2))
