"""This module finds exactly where a line enters and leaves each zone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from geo_risk.common.arrays import Floats, Ints
from geo_risk.ground.zones.kinds import ZoneClass
from geo_risk.ground.zones.zone_map import Zones
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Route

NOT_KNOWN = -2
CLEAR = -1
"""Any other code is the position of a class, from the mildest to the worst."""
_LONGEST_EDGE_M = 100.0
"""Over this length a geodesic is straight in longitude and latitude, to a millimetre."""
_ROUGH_EDGE_M = 1000.0
_SLIVER_M = 1e-3
_END_SLACK = 1e-9


class RangeInZones(NamedTuple):
    """These are the metres of some ranges that lie in zones, and that no map covers."""

    inside_m: Floats
    unknown_m: Floats
    worst: Ints
    """This is the code of the worst class in each range, or else a negative one."""


@dataclass(frozen=True)
class LineInZones:
    """A LineInZones divides a line into pieces, each of which has one code."""

    bounds_m: Floats
    codes: Ints

    def at(self, distances_m: Floats) -> Ints:
        pieces = np.searchsorted(self.bounds_m, distances_m, side="right") - 1
        return np.asarray(self.codes[pieces.clip(0, len(self.codes) - 1)])

    def between(self, starts_m: Floats, ends_m: Floats) -> RangeInZones:
        # A range that only touches a piece takes nothing from it.
        inner_m = np.stack([starts_m + _SLIVER_M, ends_m - _SLIVER_M])
        first, last = (np.searchsorted(self.bounds_m, inner_m) - 1).clip(0, len(self.codes) - 1)
        # reduceat runs from each index to the next, so every second result is that of a range.
        indices = np.column_stack([first, last + 1]).ravel()
        padded = np.append(self.codes, CLEAR)
        worst = np.maximum.reduceat(padded, indices)[::2]
        has_unknown = np.minimum.reduceat(padded, indices)[::2] == NOT_KNOWN
        inside_m = self._metres(self.codes >= 0, starts_m, ends_m)
        unknown_m = self._metres(self.codes == NOT_KNOWN, starts_m, ends_m)
        return RangeInZones(inside_m * (worst >= 0), unknown_m * has_unknown, worst)

    def _metres(self, counts: NDArray[np.bool_], starts_m: Floats, ends_m: Floats) -> Floats:
        so_far_m = np.append(0, np.cumsum(np.diff(self.bounds_m) * counts))
        before_m = np.interp(starts_m, self.bounds_m, so_far_m)
        return np.asarray(np.interp(ends_m, self.bounds_m, so_far_m) - before_m)


@dataclass(frozen=True)
class ZoneIndex:
    """A ZoneIndex holds the zones and the mapped area as simple polygons, each with its code."""

    classes: list[ZoneClass]
    polygons: NDArray[np.object_]
    codes: Ints

    @classmethod
    def of(cls, zones: Zones) -> Self:
        classes = sorted(set(zones.classes), key=lambda zone_class: zone_class.severity)
        code_of = {zone_class: code for code, zone_class in enumerate(classes)}
        codes = np.array([CLEAR, *(code_of[zone_class] for zone_class in zones.classes)])
        shapes = np.array([zones.mapped, *zones.shapes], object)
        polygons, shape_of_polygon = shapely.get_parts(shapes, return_index=True)
        return cls(classes, polygons, codes[shape_of_polygon])

    def crossed_by(self, line: Route) -> LineInZones:
        """Cut a line wherever it crosses an outline, and look at the middle of each piece."""
        marks_m = _marks_m(line, _LONGEST_EDGE_M)
        points = points_at(line, marks_m)
        edges = np.stack([points[:-1], points[1:]], axis=1)
        edge_shapes = shapely.linestrings(edges)
        near = np.unique(self._tree.query(edge_shapes)[1])

        edge, share = _crossings(edges, edge_shapes, self.polygons[near])
        cuts_m = np.sort(marks_m[edge] + share * np.diff(marks_m)[edge])
        bounds_m = _without_slivers(cuts_m, line.length_m)
        middles = shapely.points(points_at(line, (bounds_m[:-1] + bounds_m[1:]) / 2))
        polygon, piece = shapely.STRtree(middles).query(self.polygons[near], "intersects")
        codes = np.full(len(middles), NOT_KNOWN)
        np.maximum.at(codes, piece, self.codes[near][polygon])

        is_first = np.diff(codes, prepend=NOT_KNOWN - 1) != 0
        return LineInZones(np.append(bounds_m[:-1][is_first], line.length_m), codes[is_first])

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.polygons)


def shape_of(line: Route) -> shapely.LineString:
    """Return a line in degrees, to a few centimetres. A long geodesic is not straight in them."""
    if np.diff(line.chainage_m).max() <= _ROUGH_EDGE_M:
        return shapely.LineString(line.lon_lat)
    return shapely.LineString(points_at(line, _marks_m(line, _ROUGH_EDGE_M)))


def _marks_m(line: Route, step_m: float) -> Floats:
    return np.union1d(line.chainage_m, np.arange(0, line.length_m, step_m))


def _crossings(
    edges: Floats, edge_shapes: NDArray[np.object_], polygons: NDArray[np.object_]
) -> tuple[Ints, Floats]:
    """Return the edges that cross an outline, and how far along each edge that is."""
    corners, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    sides = np.stack([corners[:-1], corners[1:]], axis=1)[np.diff(ring) == 0]
    # A prefecture's zone may be one polygon, of which little lies near this line.
    starts_before = (sides.min(axis=1) <= edges.max(axis=(0, 1))).all(axis=1)
    ends_after = (sides.max(axis=1) >= edges.min(axis=(0, 1))).all(axis=1)
    sides = sides[starts_before & ends_after]
    side, edge = shapely.STRtree(edge_shapes).query(shapely.linestrings(sides))

    along_edge = edges[edge, 1] - edges[edge, 0]
    along_side = sides[side, 1] - sides[side, 0]
    apart = sides[side, 0] - edges[edge, 0]
    # A parallel side gives no number, and the sides next to it mark its ends.
    with np.errstate(divide="ignore", invalid="ignore"):
        share_of_edge = _cross(apart, along_side) / _cross(along_edge, along_side)
        share_of_side = _cross(apart, along_edge) / _cross(along_edge, along_side)
    is_on_edge = np.abs(share_of_edge - 0.5) <= 0.5 + _END_SLACK
    is_on_side = np.abs(share_of_side - 0.5) <= 0.5 + _END_SLACK
    crosses = is_on_edge & is_on_side
    return edge[crosses], share_of_edge[crosses]


def _cross(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])


def _without_slivers(cuts_m: Floats, length_m: float) -> Floats:
    """Return the line's ends and its cuts. Neighbouring zones give the same cut twice."""
    is_apart = np.diff(cuts_m, prepend=0) > _SLIVER_M
    inner_m = cuts_m[is_apart & (cuts_m < length_m - _SLIVER_M)]
    return np.concatenate([[0.0], inner_m, [length_m]])
