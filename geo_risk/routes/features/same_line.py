"""This module tells whether groups of fragments, such as layers, are one line or several."""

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
_MOST_OVERLAP_SHARE = 0.2
_LEAST_SHARE_ON_PATH = 0.6
_HEADING_STEPS = 5
# These are the cosines of the sharpest turn from one group to the next. The looser one holds where
# both were drawn the same way, or where a group of structures ends.
_LOOSE_BEND_COSINE = -0.3
_STRICT_BEND_COSINE = 0.7
MOST_ALTERNATIVES = 12
_NEAR_ENDS_SHARE = 0.03
"""Alternatives drawn by eye end up to this share of the distance between their ends apart."""


@dataclass(frozen=True)
class PieceGroup:
    """A PieceGroup is some simple lines that share a layer, or a value in some field."""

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
        """Return whether this group lies along another, as a copy or a second track does."""
        west, south, east, north = self.bounds
        other_west, other_south, other_east, other_north = other.bounds
        overhangs = (other_west - west, other_south - south, east - other_east, north - other_north)
        if max(overhangs) > _MARGIN_DEGREES:
            return False
        astray_share = 1 - other.edges.share_along(self.lines, SIDE_BY_SIDE_M)
        return astray_share < 0.1 and astray_share * self.length_m <= _ASTRAY_M


def without_copies(groups: Sequence[PieceGroup]) -> list[PieceGroup]:
    """Return the groups that lie along no longer one, the longest first."""
    kept: list[PieceGroup] = []
    for group in sorted(groups, key=lambda group: -group.length_m):
        if not any(group.lies_along(other) for other in kept):
            kept.append(group)
    return kept


def are_one_line(
    groups: Sequence[PieceGroup], max_gap_m: float, of_structures: Sequence[int] = ()
) -> bool:
    """Return whether the groups are the pieces of one line.

    Pieces take turns along one path, and each carries on from the last. Alternatives overlap, or
    meet at an angle.

    `of_structures` are the indices of the groups that hold one structure each. These may also make
    a network or a ring, which shows in their taking many turns.
    """
    if len(groups) == 1:
        return True
    graph = TrackGraph([Fragment(line) for group in groups for line in group.lines], max_gap_m)
    if not len(graph.track):
        return False
    path = Paths(graph).longest()
    edges = graph.edges_along(path)
    steps = np.flatnonzero(edges >= 0)
    group_of_fragment = np.repeat(np.arange(len(groups)), [len(group.lines) for group in groups])
    group_of_step = group_of_fragment[graph.fragment_of_edge[edges[steps]]]
    # Each change is the last step before the path passes on to another group.
    changes = np.flatnonzero(np.diff(group_of_step))
    if not len(changes) or _any_overlap(groups):
        return False

    xyz = graph.xyz[path]
    is_drawn_forward = graph.track[edges[steps], 0] == path[steps]
    is_drawn_same_way = is_drawn_forward[changes] == is_drawn_forward[changes + 1]
    may_bend = is_drawn_same_way | np.isin(group_of_step[changes], of_structures)
    cosines = _turn_cosines(xyz, arrivals=steps[changes] + 1, departures=steps[changes + 1])
    if (cosines < np.where(may_bend, _LOOSE_BEND_COSINE, _STRICT_BEND_COSINE)).any():
        return False

    takes_many_turns = len(changes) > len(groups)
    is_closed = np.linalg.norm(xyz[0] - xyz[-1]) <= SIDE_BY_SIDE_M
    if is_closed and not takes_many_turns:
        return False
    turn_counts = np.bincount(group_of_step[np.append(changes, -1)], minlength=len(groups))
    if takes_many_turns and of_structures and (np.delete(turn_counts, of_structures) > 1).all():
        return True
    path_edges = Edges([graph.lon_lat[path]])
    return all(
        path_edges.share_along(group.lines, SIDE_BY_SIDE_M) >= _LEAST_SHARE_ON_PATH
        for group in groups
    )


def are_alternatives(shapes: Sequence[shapely.LineString]) -> bool:
    """Return whether each line is a way of its own between the same two places."""
    if not 1 < len(shapes) <= MOST_ALTERNATIVES:
        return False
    first, *others = [
        metres_of(shapely.get_coordinates(shapely.remove_repeated_points(shape)))
        for shape in shapes
    ]
    chord_m = float(np.linalg.norm(first[0] - first[-1]))
    for line in others:
        is_same_way = np.linalg.norm(line[0] - first[0]) <= np.linalg.norm(line[-1] - first[0])
        aligned = line if is_same_way else line[::-1]
        end_gaps_m = np.linalg.norm(aligned[[0, -1]] - first[[0, -1]], axis=1)
        if end_gaps_m.max() >= _NEAR_ENDS_SHARE * chord_m:
            return False
        # The two halves of a ring carry on from each other at both ends.
        ring_cosine = -0.5 if is_same_way else 0.1
        if len(shapes) == 2 and _cosines_at_ends(first, aligned).max() < ring_cosine:
            return False
    return len(without_copies([PieceGroup([shape]) for shape in shapes])) == len(shapes)


def _cosines_at_ends(first: Floats, second: Floats) -> Floats:
    """Return the cosine of the angle at which two lines leave each of the ends that they share."""
    first_inward = first[[1, -2]] - first[[0, -1]]
    second_inward = second[[1, -2]] - second[[0, -1]]
    dot_products = (first_inward * second_inward).sum(axis=1)
    first_m = np.linalg.norm(first_inward, axis=1)
    second_m = np.linalg.norm(second_inward, axis=1)
    return np.asarray(dot_products / first_m / second_m)


def _any_overlap(groups: Sequence[PieceGroup]) -> bool:
    """Return whether much of any group runs beside a longer one."""
    boxes = shapely.box(*np.transpose([group.bounds for group in groups]))
    near_pairs = shapely.STRtree(boxes).query(boxes, "dwithin", _MARGIN_DEGREES).T.tolist()
    for index, other_index in near_pairs:
        group = groups[index]
        other = groups[other_index]
        # The indices break ties, so that each pair is measured once.
        if (group.length_m, index) >= (other.length_m, other_index):
            continue
        if other.edges.share_along(group.lines, SIDE_BY_SIDE_M) > _MOST_OVERLAP_SHARE:
            return True
    return False


def _turn_cosines(xyz: Floats, arrivals: Ints, departures: Ints) -> Floats:
    """Return the cosine between a path's heading into each arrival and out of its departure."""
    before = xyz[arrivals] - xyz[(arrivals - _HEADING_STEPS).clip(0)]
    after = xyz[(departures + _HEADING_STEPS).clip(max=len(xyz) - 1)] - xyz[departures]
    lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    return np.asarray((before * after).sum(axis=1) / lengths.clip(1e-9))
