"""Least-cost paths on a lattice settle which way a line goes round risk and closed areas.

A path is a list of legs, with one leg between each stop and the next.
"""

import math
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from geo_risk.commands.corridor.plane import Field, length_of, lengths
from geo_risk.commands.corridor.rules import Rules
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.graphs import graph_of

_STEP_KM = 0.25
_LEAST_STEPS_IN_SPAN = 40
_MOST_NODES = 30_000
_REACH_STEPS = 3
_MOVES = [
    (along_x, along_y)
    for along_x in range(_REACH_STEPS + 1)
    for along_y in range(-_REACH_STEPS, _REACH_STEPS + 1)
    if math.gcd(along_x, along_y) == 1 and (along_x > 0 or along_y > 0)
]
"""With their opposites these are 32 headings, so a path exceeds its line by at most 1.4%."""
_ROOM_STEPS = 1.5
_SAMPLES_PER_EDGE = 8
_USUAL_FIELD_STEP_KM = 0.1
_LEAST_WEIGHT_OF_LENGTH = 1e-6
_BISECTIONS = 6


class SearchLattice:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        half_axes_km = rules.plane.half_axes_km(rules.max_length_km)
        wanted_step_km = min(_STEP_KM, rules.plane.span_km / _LEAST_STEPS_IN_SPAN)
        finest_step_km = math.sqrt(np.pi * half_axes_km.prod() / _MOST_NODES)
        self.step_km = max(wanted_step_km, finest_step_km)

        grid, grid_edges = _grid_within(half_axes_km + self.step_km, self.step_km)
        self._nodes = np.vstack([grid, rules.stops])
        self._stop_nodes = np.arange(len(grid), len(self._nodes))
        self._edges = self._open_edges(np.vstack([grid_edges, self._edges_of_stops(grid)]))
        starts, ends = self._ends_of_edges()
        # A stop can lie on a node, and every edge should still cost something.
        self._edge_km = lengths(ends - starts) + 1e-9
        self._crowding = self._crowding_of_edges()

    def shortest(self) -> list[Floats] | None:
        """Return the shortest path, or None if closed ground bars the way."""
        return self._path(self._edge_km)

    def cheapest(self, price: Field, max_length_km: float) -> list[Floats] | None:
        """Return the cheapest path once length is charged for, just enough to keep to the limit.

        If no charge is enough, the path is nearly the shortest.
        """
        edge_price = self._mean_on_edges(price)

        def path_with(weight_of_length: float) -> list[Floats] | None:
            per_km = edge_price + weight_of_length * (1 - edge_price)
            return self._path(self._edge_km * self._crowding * per_km)

        best = path_with(_LEAST_WEIGHT_OF_LENGTH)
        if best is None or path_length_km(best) <= max_length_km:
            return best
        too_light = 0.0
        heavy_enough = 1.0
        best = path_with(heavy_enough)
        for _ in range(_BISECTIONS):
            weight = (too_light + heavy_enough) / 2
            path = path_with(weight)
            if path and path_length_km(path) <= max_length_km:
                heavy_enough = weight
                best = path
            else:
                too_light = weight
        return best

    def _edges_of_stops(self, grid: Floats) -> Ints:
        """Join each stop to the nodes around it, and to the next stop if that is as near."""
        stops = self._rules.stops
        reach_km = _REACH_STEPS * self.step_km
        nodes_by_stop = KDTree(grid).query_ball_point(stops, reach_km)
        to_grid = [
            (stop, node)
            for stop, nodes in zip(self._stop_nodes, nodes_by_stop, strict=True)
            for node in nodes
        ]
        to_next_stop = np.column_stack([self._stop_nodes[:-1], self._stop_nodes[1:]])
        next_is_near = lengths(np.diff(stops, axis=0)) < reach_km
        return np.vstack([np.array(to_grid, int).reshape(-1, 2), to_next_stop[next_is_near]])

    def _open_edges(self, edges: Ints) -> Ints:
        """Leave out the edges that touch closed ground."""
        closed = self._rules.closed
        if closed.is_empty:
            return edges
        longest_edge_km = 1.5 * _REACH_STEPS * self.step_km
        node_clearance_km = self._rules.clearance(self._nodes, longest_edge_km).distance_km
        clearance_km = node_clearance_km[edges].min(axis=1)
        is_open = clearance_km > 0
        # An edge can cross closed ground between its ends only if one of them is this near.
        is_doubtful = is_open & (clearance_km < longest_edge_km / 2)
        doubtful_lines = shapely.linestrings(self._nodes[edges[is_doubtful]])
        is_open[is_doubtful] = ~shapely.intersects(closed, doubtful_lines)
        return np.asarray(edges[is_open])

    def _ends_of_edges(self) -> tuple[Floats, Floats]:
        return self._nodes[self._edges[:, 0]], self._nodes[self._edges[:, 1]]

    def _crowding_of_edges(self) -> Floats:
        """Return a factor on each edge's cost, which rises from 1 to 2 next to closed ground.

        So paths keep a little away from it where they can, and leave room for their curves.
        """
        room_km = _ROOM_STEPS * self.step_km
        node_clearance_km = self._rules.clearance(self._nodes, room_km).distance_km
        return np.asarray(2 - node_clearance_km[self._edges].mean(axis=1) / room_km)

    def _mean_on_edges(self, price: Field) -> Floats:
        starts, ends = self._ends_of_edges()
        # A finer field has narrower things in it, which an edge must not step over.
        samples = _SAMPLES_PER_EDGE * math.ceil(_USUAL_FIELD_STEP_KM / price.step_km)
        fractions = (np.arange(samples) + 0.5) / samples
        total = sum(price.nearest(starts + fraction * (ends - starts)) for fraction in fractions)
        return np.asarray(total / samples)

    def _path(self, edge_costs: Floats) -> list[Floats] | None:
        graph = graph_of(self._edges, edge_costs, len(self._nodes))
        legs = []
        for first, last in pairwise(self._stop_nodes):
            # The search starts from the leg's end, so a node's predecessor is the next on the way.
            cost, next_node = dijkstra(
                graph, directed=False, indices=last, return_predecessors=True
            )
            if np.isinf(cost[first]):
                return None
            nodes = [first]
            while nodes[-1] != last:
                nodes.append(next_node[nodes[-1]])
            legs.append(self._nodes[nodes])
        return legs


def path_length_km(legs: list[Floats]) -> float:
    return float(sum(length_of(leg) for leg in legs))


def _grid_within(half_axes_km: Floats, step_km: float) -> tuple[Floats, Ints]:
    """Return the nodes in an ellipse, and the edges between them."""
    # The margin keeps every move from a node in the ellipse on the grid.
    half_steps = np.ceil(half_axes_km / step_km).astype(int) + _REACH_STEPS
    indices = np.moveaxis(np.indices(2 * half_steps + 1), 0, -1)
    xy = (indices - half_steps) * step_km
    is_inside = ((xy / half_axes_km) ** 2).sum(axis=-1) <= 1
    node = np.where(is_inside, np.cumsum(is_inside).reshape(is_inside.shape) - 1, -1)
    i, j = np.nonzero(is_inside)
    edges = np.vstack([np.column_stack([node[i, j], node[i + di, j + dj]]) for di, dj in _MOVES])
    ends_inside = edges[:, 1] >= 0
    return xy[is_inside], edges[ends_inside]
