"""This module finds paths through a track graph: the main one, or one between given ends."""

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.network.graph import TrackGraph

_LINK_PENALTY_M = 1000.0
"""The penalty keeps a path on its track wherever it can stay there."""
_RING_WIDTH_M = 100.0
"""A thinner loop is the two tracks of one line."""
_RING_ROUNDNESS = 0.05
"""A ring encloses at least this share of what a circle of its length does."""
_SHORTEST_TAIL_SHARE = 0.1
"""Depot spurs and second tracks are shorter than this share of a ring, and are no tail."""


class Paths:
    """Paths finds ways through a graph. Each way is an array of nodes."""

    def __init__(self, graph: TrackGraph) -> None:
        self.graph = graph
        self._lengths = graph.costs(0)
        self._costs = graph.costs(_LINK_PENALTY_M)
        _, piece = scipy.sparse.csgraph.connected_components(self._lengths, directed=False)
        self.piece: Ints = piece
        """This is the number of the connected piece that each node is on."""

    def main(self) -> Ints:
        """Return the longest way from end to end.

        If it is longer, return the way along a ring's longest tail and then round the ring.
        """
        graph = self.graph
        piece_of_edge = self.piece[graph.track[:, 0]]
        track_m = np.bincount(piece_of_edge, graph.lengths_m(graph.track))
        longest = np.zeros(1, int)
        for piece in np.argsort(-track_m, kind="stable"):
            if track_m[piece] <= self.length_m(longest) / 2:
                break
            edges = np.flatnonzero(piece_of_edge == piece)
            first_drawn = graph.track[edges[graph.position[edges].argmin()], 0]
            # Going to the farthest node a few times over leads to an end of the longest way.
            start = self._farthest(self._farthest(self._farthest(first_drawn)))
            end_to_end = self.between(start, self._farthest(start))
            round_ring = self._round_ring(first_drawn, with_tail=True)
            longest = max(longest, end_to_end, round_ring, key=self.length_m)
        return self._in_drawn_direction(longest)

    def on_one_side(self, path: Ints, width_m: float) -> Ints:
        """Return a path like this one that ends on the side of a double line where it starts.

        The longest way along two tracks ends across from where it starts.
        """
        graph = self.graph
        costs = scipy.sparse.csgraph.dijkstra(self._costs, directed=False, indices=path[0])
        near_end = np.array(graph.tree.query_ball_point(graph.xyz[path[-1]], width_m))
        same_side = near_end[costs[near_end] < costs[near_end].min() + _LINK_PENALTY_M / 2]
        end = same_side[costs[same_side].argmax()]
        return self._in_drawn_direction(self.between(path[0], end))

    def onward(self, start: int) -> Ints:
        """Return the longest way from one node."""
        round_ring = self._round_ring(start, with_tail=False)
        return max(self.between(start, self._farthest(start)), round_ring, key=self.length_m)

    def between(self, start: int, end: int) -> Ints:
        """Return the cheapest way between two nodes."""
        _, predecessors = self._cheapest_from(start)
        return _path_to(end, predecessors)

    def length_m(self, path: Ints) -> float:
        return float(self.graph.lengths_m(np.column_stack([path[:-1], path[1:]])).sum())

    def _cheapest_from(self, start: int) -> tuple[Floats, Ints]:
        """Return the cost of reaching each node, and the node before it on the way there."""
        costs, predecessors = scipy.sparse.csgraph.dijkstra(
            self._costs, directed=False, indices=start, return_predecessors=True
        )
        return costs, predecessors

    def _farthest(self, *starts: int) -> int:
        distance_m = scipy.sparse.csgraph.dijkstra(
            self._lengths, directed=False, indices=starts, min_only=True
        )
        return int(np.where(np.isfinite(distance_m), distance_m, -1).argmax())

    def _round_ring(self, start: int, with_tail: bool) -> Ints:
        """Return the way once round the widest ring, or a single node if there is no ring.

        With a tail, it begins at the tip of the ring's longest tail. Otherwise, or if there is no
        tail, it begins at or near `start`.
        """
        ring = self._widest_ring(start)
        if len(ring) == 1:
            return ring
        # Seen from a node on it, a ring has no detours.
        ring = self._widest_ring(ring[len(ring) // 2])
        _, towards_ring, _ = scipy.sparse.csgraph.dijkstra(
            self._costs, directed=False, indices=ring, return_predecessors=True, min_only=True
        )
        if with_tail:
            tail = _path_to(self._farthest(*ring), towards_ring)
            if self.length_m(tail) > _SHORTEST_TAIL_SHARE * self.length_m(ring):
                return self._along_tail_and_ring(tail, ring)
        to_start = _path_to(start, towards_ring)
        if with_tail or self.length_m(to_start) < _RING_WIDTH_M:
            return self._ring_starting_at(ring, to_start[0])
        return self._along_tail_and_ring(to_start, ring)

    def _along_tail_and_ring(self, tail: Ints, ring: Ints) -> Ints:
        """Return the way in along a tail, which is given from the ring outward, and then round."""
        inward = tail[1:][::-1]
        return np.concatenate([inward, self._ring_starting_at(ring, tail[0])])

    def _widest_ring(self, root: int) -> Ints:
        """Return the loop around the most land, or only the root if no loop is wide enough.

        Each edge outside the tree of the cheapest paths from the root closes a loop.
        """
        cost_to_node, predecessors = self._cheapest_from(root)
        offset = self.graph.xyz - self.graph.xyz[root]
        swept = _swept_areas(offset, predecessors)

        first, second = self._costs.nonzero()
        closing = np.flatnonzero((predecessors[first] != second) & (predecessors[second] != first))
        first = first[closing]
        second = second[closing]
        swept_by_edge = np.cross(offset[first], offset[second]) / 2
        area_m2 = np.linalg.norm(swept[first] + swept_by_edge - swept[second], axis=1)
        area_m2[np.isinf(cost_to_node[first])] = 0
        widest = np.flatnonzero(area_m2 > 0.9 * area_m2.max(initial=0))
        if not widest.size:
            return np.array([root])

        loop_costs = cost_to_node[first] + cost_to_node[second] + self._costs.data[closing]
        edge = widest[loop_costs[widest].argmin()]
        way_out = _path_to(first[edge], predecessors)
        way_back = _path_to(second[edge], predecessors)
        fork = np.isin(way_out, way_back).sum() - 1
        ring = np.concatenate([way_out[fork:], way_back[fork:][::-1]])
        length_m = self.length_m(ring)
        is_wide = area_m2[edge] > _RING_WIDTH_M * length_m / 2
        is_round = area_m2[edge] > _RING_ROUNDNESS * length_m**2 / (4 * np.pi)
        return ring if is_wide and is_round else np.array([root])

    def _ring_starting_at(self, ring: Ints, start: int) -> Ints:
        index = int((ring == start).argmax())
        return self._in_drawn_direction(np.concatenate([ring[index:-1], ring[: index + 1]]))

    def _in_drawn_direction(self, path: Ints) -> Ints:
        """Return the path in the direction in which most of it was drawn."""
        edges = self.graph.edges_along(path)
        is_on_track = edges >= 0
        track = self.graph.track[edges[is_on_track]]
        signs: Floats = np.where(track[:, 0] == path[:-1][is_on_track], 1.0, -1.0)
        return path if signs @ self.graph.lengths_m(track) >= 0 else path[::-1]


def _swept_areas(offset: Floats, predecessors: Ints) -> Floats:
    """Return the area, as a vector, that the path from the root to each node sweeps out."""
    ancestor = np.where(predecessors < 0, np.arange(len(offset)), predecessors)
    swept = np.cross(offset.take(ancestor, axis=0), offset) / 2
    # Each round doubles the number of steps towards the root that have been summed.
    while True:
        next_ancestor = ancestor[ancestor]
        if (next_ancestor == ancestor).all():
            return swept
        swept += swept.take(ancestor, axis=0)
        ancestor = next_ancestor


def _path_to(end: int, predecessors: Ints) -> Ints:
    path = [int(end)]
    while predecessors[path[-1]] >= 0:
        path.append(int(predecessors[path[-1]]))
    return np.array(path[::-1])
