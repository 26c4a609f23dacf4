"""Whether groups of fragments, such as a file's layers, are one line or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import chainage_m
from geo_risk.routes.network.alongside import Edges
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M, Fragment, TrackGraph, metres_of
from geo_risk.routes.network.paths import Paths

_ASTRAY_M = 50.0
"""The two tracks of a line seldom end abreast."""
_MARGIN_DEGREES = 0.005
_MOST_OVERLAP, _LEAST_ON_PATH = 0.2, 0.6
_HEADING_STEPS = 5
MOST_ALTERNATIVES = 12
_NEAR_ENDS = 0.03
"""Of the distance between them: lines that are drawn by eye do not end on the same spot."""


@dataclass(frozen=True)
class PieceGroup:
    shapes: Sequence[shapely.LineString]

    @cached_property
    def lines(self) -> list[Floats]:
        return [shapely.get_coordinates(shape) for shape in self.shapes]

    @cached_property
    def length_m(self) -> float:
        return float(sum(chainage_m(line)[-1] for line in self.lines))

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.lines)

    @cached_property
    def bounds(self) -> tuple[float, ...]:
        return tuple(shapely.total_bounds(self.shapes).tolist())

    @cached_property
    def longest_run(self) -> Floats:
        runs = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(self.lines)))
        return np.asarray(shapely.get_coordinates(runs[shapely.length(runs).argmax()]))

    def lies_along(self, other: "PieceGroup") -> bool:
        """As a copy does, or a second track."""
        sides = zip(self.bounds, other.bounds, (-1, -1, 1, 1), strict=True)
        if any((own - outer) * side > _MARGIN_DEGREES for own, outer, side in sides):
            return False
        astray = 1 - other.edges.share_along(self.lines, SIDE_BY_SIDE_M)
        return astray < 0.1 and astray * self.length_m <= _ASTRAY_M


def without_copies(groups: Sequence[PieceGroup]) -> list[PieceGroup]:
    kept: list[PieceGroup] = []
    for group in sorted(groups, key=lambda group: -group.length_m):
        if not any(group.lies_along(other) for other in kept):
            kept.append(group)
    return kept


def are_one_line(
    groups: Sequence[PieceGroup], max_gap_m: float, of_structures: Sequence[int] = ()
) -> bool:
    """Pieces take turns along one path, and each carries on from the last. Alternatives overlap, or meet at an angle.

    `of_structures` are the places of the groups that hold one structure each. These may also make a network or a
    ring, which shows in their taking many turns.
    """
    if len(groups) == 1:
        return True
    graph = TrackGraph([Fragment(line) for group in groups for line in group.lines], max_gap_m)
    if not len(graph.track):
        return False
    path = Paths(graph).main()
    edges = graph.edges_along(path)
    steps = np.flatnonzero(edges >= 0)
    group_of = np.repeat(np.arange(len(groups)), [len(group.lines) for group in groups])[
        graph.owner[edges[steps]]
    ]
    changes = np.flatnonzero(np.diff(group_of))
    if not len(changes) or _overlap(groups):
        return False
    xyz = graph.xyz[path]
    with_path = graph.track[edges[steps], 0] == path[steps]
    may_bend = (with_path[changes] == with_path[changes + 1]) | np.isin(
        group_of[changes], of_structures
    )
    if (
        _cosines(xyz, steps[changes] + 1, steps[changes + 1]) < np.where(may_bend, -0.3, 0.7)
    ).any():
        return False
    turns = np.bincount(group_of[np.append(changes, -1)], minlength=len(groups))
    if len(changes) <= len(groups):
        if np.linalg.norm(xyz[0] - xyz[-1]) <= SIDE_BY_SIDE_M:
            return False
    elif of_structures and (np.delete(turns, of_structures) > 1).all():
        return True
    along = Edges([graph.lon_lat[path]])
    return all(along.share_along(group.lines, SIDE_BY_SIDE_M) >= _LEAST_ON_PATH for group in groups)


def are_alternatives(shapes: Sequence[shapely.LineString]) -> bool:
    """Each is a way of its own between the same two places. The halves of a ring carry on from each other instead."""
    if not 1 < len(shapes) <= MOST_ALTERNATIVES:
        return False
    lines = [
        metres_of(shapely.get_coordinates(shapely.remove_repeated_points(shape)))
        for shape in shapes
    ]
    first, chord_m = lines[0], float(np.linalg.norm(lines[0][0] - lines[0][-1]))
    for line in lines[1:]:
        same_way = np.linalg.norm(line[0] - first[0]) <= np.linalg.norm(line[-1] - first[0])
        turned = line if same_way else line[::-1]
        if np.linalg.norm(turned[[0, -1]] - first[[0, -1]], axis=1).max() >= _NEAR_ENDS * chord_m:
            return False
        one, other = (xyz[[1, -2]] - xyz[[0, -1]] for xyz in (first, turned))
        cosines = (
            (one * other).sum(axis=1) / np.linalg.norm(one, axis=1) / np.linalg.norm(other, axis=1)
        )
        if len(lines) == 2 and cosines.max() < (-0.5 if same_way else 0.1):
            return False
    return len(without_copies([PieceGroup([shape]) for shape in shapes])) == len(shapes)


def _overlap(groups: Sequence[PieceGroup]) -> bool:
    boxes = shapely.box(*np.transpose([group.bounds for group in groups]))
    near = shapely.STRtree(boxes).query(boxes, "dwithin", _MARGIN_DEGREES).T.tolist()
    pairs = (
        (groups[a], groups[b]) for a, b in near if (groups[a].length_m, a) < (groups[b].length_m, b)
    )
    return any(
        long.edges.share_along(short.lines, SIDE_BY_SIDE_M) > _MOST_OVERLAP for short, long in pairs
    )


def _cosines(xyz: Floats, arrivals: Ints, departures: Ints) -> Floats:
    before = xyz[arrivals] - xyz[(arrivals - _HEADING_STEPS).clip(0)]
    after = xyz[(departures + _HEADING_STEPS).clip(max=len(xyz) - 1)] - xyz[departures]
    lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    return np.asarray((before * after).sum(axis=1) / lengths.clip(1e-9))
