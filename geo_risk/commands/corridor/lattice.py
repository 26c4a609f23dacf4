"""Least-cost paths on a lattice, which settle the way round hills of risk and closed areas."""

import math
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from geo_risk.commands.corridor.plane import Field, chainage_km, lengths
from geo_risk.commands.corridor.rules import Rules
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.graphs import graph_of

_STEP_KM = 0.25
_MOST_NODES = 30_000
_REACH = 3
# With their opposites these are 32 headings, on which no path is over 1.4% longer than the line it follows.
_MOVES = [
    (i, j)
    for i in range(_REACH + 1)
    for j in range(-_REACH, _REACH + 1)
    if math.gcd(i, j) == 1 and (i or j > 0)
]
_SAMPLES_PER_EDGE = 8
_BISECTIONS = 6


class SearchLattice:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        half_axes = rules.plane.reach(rules.max_length_km)
        self.step_km = max(
            min(_STEP_KM, rules.plane.span_km / 40),
            math.sqrt(np.pi * half_axes.prod() / _MOST_NODES),
        )
        grid, edges = _grid_within(half_axes + self.step_km, self.step_km)
        self.nodes = np.vstack([grid, rules.stops])
        self._stops = np.arange(len(grid), len(self.nodes))
        around = KDTree(grid).query_ball_point(rules.stops, _REACH * self.step_km)
        links = [
            (stop, node) for stop, near in zip(self._stops, around, strict=True) for node in near
        ]
        direct = np.column_stack([self._stops[:-1], self._stops[1:]])
        close = lengths(np.diff(rules.stops, axis=0)) < _REACH * self.step_km
        self._edges = self._open(
            np.vstack([edges, np.array(links, int).reshape(-1, 2), direct[close]])
        )
        self._lengths_km = (
            lengths(self.nodes[self._edges[:, 1]] - self.nodes[self._edges[:, 0]]) + 1e-9
        )
        # Paths keep a little away from closed ground where they can, to leave room for their curves.
        room_km = 1.5 * self.step_km
        self._crowding = (
            2 - rules.clearance(self.nodes, room_km)[0][self._edges].mean(axis=1) / room_km
        )

    def shortest(self) -> list[Floats] | None:
        """A path for each leg between stops; None if closed ground bars the way."""
        return self._path(self._lengths_km)

    def cheapest(self, price: Field, max_length_km: float) -> list[Floats] | None:
        """Length is charged for, just enough to keep within the limit. If nothing does, nearly the shortest path."""
        start, end = self.nodes[self._edges[:, 0]], self.nodes[self._edges[:, 1]]
        shares = (np.arange(_SAMPLES_PER_EDGE) + 0.5) / _SAMPLES_PER_EDGE
        risk = (
            sum(price.nearest(start + share * (end - start)) for share in shares)
            / _SAMPLES_PER_EDGE
        )

        def path(weight_of_length: float) -> list[Floats] | None:
            return self._path(
                self._lengths_km * self._crowding * (risk + weight_of_length * (1 - risk))
            )

        best = path(1e-6)
        if best is None or length_of(best) <= max_length_km:
            return best
        low, high, best = 0.0, 1.0, path(1.0)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if (legs := path(middle)) and length_of(legs) <= max_length_km:
                high, best = middle, legs
            else:
                low = middle
        return best

    def _open(self, edges: Ints) -> Ints:
        if self.rules.closed.is_empty:
            return edges
        longest_km = 1.5 * _REACH * self.step_km
        clear_km = self.rules.clearance(self.nodes, longest_km)[0][edges].min(axis=1)
        is_open, doubtful = clear_km > 0, (clear_km > 0) & (clear_km < longest_km / 2)
        is_open[doubtful] = ~shapely.intersects(
            self.rules.closed, shapely.linestrings(self.nodes[edges[doubtful]])
        )
        return np.asarray(edges[is_open])

    def _path(self, costs: Floats) -> list[Floats] | None:
        graph = graph_of(self._edges, costs, len(self.nodes))
        legs = []
        for first, last in pairwise(self._stops):
            total, onward = dijkstra(graph, directed=False, indices=last, return_predecessors=True)
            if np.isinf(total[first]):
                return None
            path = [first]
            while path[-1] != last:
                path.append(onward[path[-1]])
            legs.append(self.nodes[path])
        return legs


def length_of(legs: list[Floats]) -> float:
    return float(sum(chainage_km(leg)[-1] for leg in legs))


def _grid_within(half_axes: Floats, step_km: float) -> tuple[Floats, Ints]:
    """The nodes in an ellipse, and the edges between them."""
    half = np.ceil(half_axes / step_km).astype(int) + _REACH
    xy = (np.moveaxis(np.indices(2 * half + 1), 0, -1) - half) * step_km
    inside = ((xy / half_axes) ** 2).sum(axis=-1) <= 1
    number = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1)
    i, j = np.nonzero(inside)
    edges = np.vstack(
        [np.column_stack([number[i, j], number[i + di, j + dj]]) for di, dj in _MOVES]
    )
    return xy[inside], edges[edges[:, 1] >= 0]
