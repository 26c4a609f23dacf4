"""Paths through a track graph: the main one, or one between given ends."""

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.network.graph import TrackGraph

_LINK_PENALTY_M = 1000.0
"""Keeps a path on its track wherever it can stay there."""
_RING_WIDTH_M = 100.0
"""A thinner loop is the two tracks of one line."""
_RING_ROUNDNESS = 0.05


class Paths:
    def __init__(self, graph: TrackGraph) -> None:
        self.graph = graph
        self._lengths, self._costs = graph.costs(0), graph.costs(_LINK_PENALTY_M)
        self.piece: Ints = scipy.sparse.csgraph.connected_components(self._lengths, directed=False)[
            1
        ]

    def main(self) -> Ints:
        """The longest way from end to end; or round a ring, after its longest tail, if that is longer."""
        graph = self.graph
        track_m = np.bincount(self.piece[graph.track[:, 0]], graph.lengths_m(graph.track))
        best = np.zeros(1, int)
        for piece in np.argsort(-track_m, kind="stable"):
            if track_m[piece] <= self.length_m(best) / 2:
                break
            edges = np.flatnonzero(self.piece[graph.track[:, 0]] == piece)
            first = graph.track[edges[graph.position[edges].argmin()], 0]
            start = self._farthest(self._farthest(self._farthest(first)))
            through = self.between(start, self._farthest(start))
            best = max(best, through, self._round_ring(first, with_tail=True), key=self.length_m)
        return self._as_drawn(best)

    def on_one_side(self, path: Ints, width_m: float) -> Ints:
        """The longest way along two tracks ends across from where it starts; this one ends on its own side."""
        graph = self.graph
        costs = scipy.sparse.csgraph.dijkstra(self._costs, False, path[0])
        near = np.array(graph.tree.query_ball_point(graph.xyz[path[-1]], width_m))
        own_side = near[costs[near] < costs[near].min() + _LINK_PENALTY_M / 2]
        return self._as_drawn(self.between(path[0], own_side[costs[own_side].argmax()]))

    def onward(self, start: int) -> Ints:
        """The longest way from one node."""
        round_ring = self._round_ring(start, with_tail=False)
        return max(self.between(start, self._farthest(start)), round_ring, key=self.length_m)

    def between(self, start: int, end: int) -> Ints:
        return _walk(
            scipy.sparse.csgraph.dijkstra(self._costs, False, start, return_predecessors=True)[1],
            end,
        )

    def length_m(self, path: Ints) -> float:
        return float(self.graph.lengths_m(np.column_stack([path[:-1], path[1:]])).sum())

    def _farthest(self, *starts: int) -> int:
        distance_m = scipy.sparse.csgraph.dijkstra(self._lengths, False, starts, min_only=True)
        return int(np.where(np.isfinite(distance_m), distance_m, -1).argmax())

    def _round_ring(self, start: int, with_tail: bool) -> Ints:
        """Once round the widest ring, if there is one: from its longest tail, or else from `start`."""
        ring = self._ring_from(start)
        if len(ring) == 1:
            return ring
        ring = self._ring_from(
            ring[len(ring) // 2]
        )  # seen from a node on it, a ring has no detours
        from_ring = scipy.sparse.csgraph.dijkstra(
            self._costs, False, ring, return_predecessors=True, min_only=True
        )[1]
        if with_tail:
            tip = self._farthest(*ring)
            lead = _walk(from_ring, tip)
            # Depot spurs and second tracks are no tail.
            if self.length_m(lead) > 0.1 * self.length_m(ring):
                return np.concatenate([lead[:0:-1], self._turned(ring, lead[0])])
        lead = _walk(from_ring, start)
        short = with_tail or self.length_m(lead) < _RING_WIDTH_M
        return np.concatenate([lead[:0:-1][: 0 if short else None], self._turned(ring, lead[0])])

    def _ring_from(self, root: int) -> Ints:
        """Each edge outside the tree of shortest paths closes a loop; this is the one around the most land."""
        graph = self.graph
        distance_m, before = scipy.sparse.csgraph.dijkstra(
            self._costs, False, root, return_predecessors=True
        )
        offset = graph.xyz - graph.xyz[root]
        parent = np.where(before < 0, np.arange(len(graph)), before)
        swept = np.cross(offset.take(parent, axis=0), offset) / 2
        while (
            parent != (above := parent[parent])
        ).any():  # sums the swept areas up to the root, doubling the reach
            swept += swept.take(parent, axis=0)
            parent = above
        first, second = self._costs.nonzero()
        closing = np.flatnonzero((before[first] != second) & (before[second] != first))
        first, second, costs = first[closing], second[closing], self._costs.data[closing]
        area = np.linalg.norm(
            swept[first] + np.cross(offset[first], offset[second]) / 2 - swept[second], axis=1
        )
        area[np.isinf(distance_m[first])] = 0
        widest = np.flatnonzero(area > 0.9 * area.max(initial=0))
        if not widest.size:
            return np.array([root])
        edge = widest[(distance_m[first] + distance_m[second] + costs)[widest].argmin()]
        out, back = _walk(before, first[edge]), _walk(before, second[edge])
        shared = np.isin(out, back).sum()
        ring = np.concatenate([out[shared - 1 :], back[shared - 1 :][::-1]])
        length_m = self.length_m(ring)
        is_wide = area[edge] > max(
            _RING_WIDTH_M * length_m / 2, _RING_ROUNDNESS * length_m**2 / (4 * np.pi)
        )
        return ring if is_wide else np.array([root])

    def _turned(self, ring: Ints, start: int) -> Ints:
        at = int((ring == start).argmax())
        return self._as_drawn(np.concatenate([ring[at:-1], ring[: at + 1]]))

    def _as_drawn(self, path: Ints) -> Ints:
        """The way in which most of the path was drawn."""
        edges = self.graph.edges_along(path)
        track = self.graph.track[edges[edges >= 0]]
        with_path: Floats = np.where(track[:, 0] == path[:-1][edges >= 0], 1.0, -1.0)
        return path if with_path @ self.graph.lengths_m(track) >= 0 else path[::-1]


def _walk(before: Ints, end: int) -> Ints:
    path = [int(end)]
    while before[path[-1]] >= 0:
        path.append(int(before[path[-1]]))
    return np.array(path[::-1])
