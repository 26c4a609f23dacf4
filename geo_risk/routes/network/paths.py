"""This module finds paths through a track graph: the main one, and the branches off it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import scipy
import shapely

from geo_risk.common.arrays import Bools, Floats, Ints, ranges
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.graphs import graph_of
from geo_risk.routes.network.graph import Fragment, TrackGraph

_LINK_PENALTY_M = 1000.0
"""The penalty keeps a path on its track wherever it can stay there."""
_OFF_THE_WAY_FACTOR = 1.2
_RING_WIDTH_M = 100.0
"""A thinner loop is the two tracks of one line."""
_RING_ROUNDNESS = 0.05
"""A ring encloses at least this share of what a circle of its length does."""
_SHORTEST_TAIL_SHARE = 0.1
"""Depot spurs and second tracks are shorter than this share of a ring, and are no tail."""
_SHORTEST_STEM_M = 500.0
"""Track this long that leaves a loop at a cusp is the line itself, and the loop is a bypass."""
_CUSP_REACH_M = 200.0
_SHORTEST_M = 100.0
_UNNAMED_DOUBLE_M = 15.0
"""Unnamed features may be different lines, so only tracks this close count as one double line."""


class Paths:
    """Paths finds ways through a graph. Each way is an array of nodes."""

    def __init__(self, graph: TrackGraph) -> None:
        self.graph = graph
        self._lengths = graph.costs(0)
        self._costs = graph.costs(_LINK_PENALTY_M)
        _, piece = scipy.sparse.csgraph.connected_components(self._lengths, directed=False)
        self.piece: Ints = piece
        """This is the number of the connected piece that each node is on."""

    def main(self, piece: int | None = None) -> Ints:
        """Return the longest way that does not come back by a bypass, on one piece or on any."""
        return self._longest(piece, may_come_back=False)

    def longest(self, piece: int | None = None) -> Ints:
        """Return the longest way from end to end.

        If it is longer, return the way along a loop's longest tail and then round the loop.
        """
        return self._longest(piece, may_come_back=True)

    def _longest(self, only_piece: int | None, may_come_back: bool) -> Ints:
        graph = self.graph
        piece_of_edge = self.piece[graph.track[:, 0]]
        track_m = np.bincount(piece_of_edge, graph.lengths_m(graph.track))
        longest = np.zeros(1, int)
        pieces = np.argsort(-track_m, kind="stable") if only_piece is None else [only_piece]
        for piece in pieces:
            if track_m[piece] <= self.length_m(longest) / 2:
                break
            edges = np.flatnonzero(piece_of_edge == piece)
            first_drawn = graph.track[edges[graph.position[edges].argmin()], 0]
            # Going to the farthest node a few times over leads to an end of the longest way.
            start = self._farthest(self._farthest(self._farthest(first_drawn)))
            end_to_end = self.between(start, self._farthest(start))
            round_ring = self._round_ring(first_drawn, with_tail=True)
            longest = max(longest, end_to_end, key=self.length_m)
            if self.length_m(round_ring) <= self.length_m(longest):
                continue
            if may_come_back or not self._is_bypass(round_ring):
                longest = round_ring
        return self._in_drawn_direction(longest)

    def _is_bypass(self, round_ring: Ints) -> bool:
        """Return whether the line comes to a loop at one place, and carries on from another."""
        ring = _loop_of(round_ring)
        tails = self._two_tails(ring)
        shorter_m = min(map(self.length_m, tails))
        if shorter_m > _SHORTEST_TAIL_SHARE * self.length_m(ring):
            return True
        return shorter_m > _SHORTEST_STEM_M and all(self._is_cusp(ring, tail[0]) for tail in tails)

    def _two_tails(self, ring: Ints) -> tuple[Ints, Ints]:
        """Return a loop's longest tail, and the longest that leaves it elsewhere, both outward."""
        costs, towards_ring, roots = scipy.sparse.csgraph.dijkstra(
            self._costs, directed=False, indices=ring, return_predecessors=True, min_only=True
        )
        first = path_to(self._farthest(*ring), towards_ring)
        xyz = self.graph.xyz
        apart_m = np.linalg.norm(xyz[roots.clip(0)] - xyz[first[0]], axis=1)
        is_elsewhere = np.isfinite(costs) & (apart_m > _SHORTEST_STEM_M)
        tip = np.where(is_elsewhere, self.distances_m(ring), -1).argmax()
        return first, path_to(int(tip), towards_ring) if is_elsewhere.any() else first[:1]

    def _is_cusp(self, ring: Ints, node: int) -> bool:
        """Return whether a train on a loop would have to reverse at a node."""
        xyz = self.graph.xyz[self._ring_starting_at(ring, node)]
        offsets = xyz - xyz[0]
        clear = np.flatnonzero(np.linalg.norm(offsets, axis=1) > _CUSP_REACH_M)
        return bool(len(clear) and offsets[clear[0]] @ offsets[clear[-1]] > 0)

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
        return path_to(end, predecessors)

    def between_along(self, start: int, end: int, preferred: Sequence[Ints]) -> Ints:
        """Return the cheapest way between two nodes, where track off some paths costs more."""
        factors = np.full(len(self.graph), _OFF_THE_WAY_FACTOR)
        for path in preferred:
            factors[path] = 1.0
        costs = self._costs.multiply(factors).tocsr()
        _, predecessors = scipy.sparse.csgraph.dijkstra(
            costs, directed=False, indices=start, return_predecessors=True
        )
        return path_to(end, predecessors)

    def towards(self, goals: Sequence[int]) -> tuple[Floats, Ints]:
        """Return the cost from each node to the nearest goal, and the next node on that way."""
        costs, next_nodes, _ = scipy.sparse.csgraph.dijkstra(
            self._costs, directed=False, indices=goals, return_predecessors=True, min_only=True
        )
        return costs, next_nodes

    def length_m(self, path: Ints) -> float:
        return float(self.graph.lengths_m(np.column_stack([path[:-1], path[1:]])).sum())

    def _cheapest_from(self, start: int) -> tuple[Floats, Ints]:
        """Return the cost of reaching each node, and the node before it on the way there."""
        costs, predecessors = scipy.sparse.csgraph.dijkstra(
            self._costs, directed=False, indices=start, return_predecessors=True
        )
        return costs, predecessors

    def distances_m(self, starts: Sequence[int] | Ints) -> Floats:
        """Return how far each node is from the nearest of some nodes, by track."""
        distances_m = scipy.sparse.csgraph.dijkstra(
            self._lengths, directed=False, indices=starts, min_only=True
        )
        return np.asarray(distances_m)

    def _farthest(self, *starts: int) -> int:
        distance_m = self.distances_m(starts)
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
            tail = path_to(self._farthest(*ring), towards_ring)
            if self.length_m(tail) > _SHORTEST_TAIL_SHARE * self.length_m(ring):
                return self._along_tail_and_ring(tail, ring)
        to_start = path_to(start, towards_ring)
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
        way_out = path_to(first[edge], predecessors)
        way_back = path_to(second[edge], predecessors)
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


def _loop_of(path: Ints) -> Ints:
    """Return the loop with which a path ends, or begins."""
    if (path[:-1] == path[-1]).any():
        return path[(path == path[-1]).argmax() :]
    return _loop_of(path[::-1])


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


def path_to(end: int, predecessors: Ints) -> Ints:
    """Return the path from the root of a tree of cheapest paths to one of its nodes."""
    path = [int(end)]
    while predecessors[path[-1]] >= 0:
        path.append(int(predecessors[path[-1]]))
    return np.array(path[::-1])


def branches_of(
    graph: TrackGraph, path: Ints, fragments: Sequence[Fragment], is_one_line: bool
) -> list[Fragment]:
    """Return the branches off a path, the longest first.

    Each is joined up as far as its structures, class and design stay the same. `is_one_line` says
    that the fragments are known to belong to one line, as they are when they share a name.
    """
    rungs = graph.rungs
    if not is_one_line:
        rungs = rungs[graph.lengths_m(rungs) <= _UNNAMED_DOUBLE_M]
    both_ways = np.vstack([rungs, rungs[:, ::-1]])
    beside = graph_of(both_ways, np.ones(len(both_ways)), len(graph))
    is_covered = np.zeros(len(graph), bool)

    def cover(nodes: Ints) -> None:
        """Mark these nodes, and those beside them, as counted."""
        # `beside[nodes]` would take ten times as long.
        firsts = beside.indptr[nodes]
        counts = beside.indptr[nodes + 1] - firsts
        is_covered[nodes] = True
        is_covered[beside.indices[ranges(firsts, counts)]] = True

    cover(path)
    pieces_by_kind = defaultdict(list)
    for run in sorted(_runs_off_path(graph, path), key=len, reverse=True):
        mix = fragments[graph.fragment_of_edge[run[0]]].mix or {}
        traits = graph.traits[graph.trait_number[run[0]]]
        for nodes in _uncovered_pieces(graph, run, is_covered):
            cover(nodes)
            is_kept = graph.is_vertex[nodes]
            is_kept[[0, -1]] = True
            pieces_by_kind[tuple(mix.items()), traits].append(graph.lon_lat[nodes[is_kept]])

    branches = []
    for (shares, traits), pieces in pieces_by_kind.items():
        for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces))):
            lon_lat = shapely.get_coordinates(line)
            branches.append(Fragment(lon_lat, dict(shares) or None, (traits,)))
    lengths_m = [chainage_m(branch.lon_lat)[-1] for branch in branches]
    longest_first = np.argsort(lengths_m, kind="stable")[::-1]
    return [branches[index] for index in longest_first if lengths_m[index] >= _SHORTEST_M / 2]


def _runs_off_path(graph: TrackGraph, path: Ints) -> list[Ints]:
    """Return the edges off the path, in unbroken runs along their fragments."""
    on_path = graph.edges_along(path)
    edges = np.delete(np.arange(len(graph.track)), on_path[on_path >= 0])
    if not len(edges):
        return []
    edges = edges[np.argsort(graph.position[edges])]
    is_break = graph.track[edges[1:], 0] != graph.track[edges[:-1], 1]
    is_break |= np.diff(graph.fragment_of_edge[edges]) != 0
    is_break |= np.diff(graph.trait_number[edges]) != 0
    return np.split(edges, np.flatnonzero(is_break) + 1)


def _uncovered_pieces(graph: TrackGraph, run: Ints, is_covered: Bools) -> list[Ints]:
    """Return the nodes of each piece of a run that does not lie beside track already counted."""
    nodes = np.append(graph.track[run, 0], graph.track[run[-1], 1])
    is_node_covered = is_covered[nodes]
    # A run that only touches other track keeps its whole length, however short.
    if not is_node_covered[1:-1].any():
        return [nodes]
    free_steps = np.flatnonzero(~(is_node_covered[:-1] & is_node_covered[1:]))
    pieces = []
    for steps in np.split(free_steps, np.flatnonzero(np.diff(free_steps) > 1) + 1):
        is_whole_run = len(steps) == len(run)
        if is_whole_run or graph.lengths_m(graph.track[run[steps]]).sum() >= _SHORTEST_M:
            pieces.append(nodes[steps[0] : steps[-1] + 2])
    return pieces
