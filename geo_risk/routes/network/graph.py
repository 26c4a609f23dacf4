"""The fragments of one line as a graph.

Besides track, the graph has links: across small gaps, and between tracks that run side by side. With
those, no shortest path can run out on one track of a double line and back on the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from geo_risk.common import limits
from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.geodesy import cartesian_km, lon_lat_of
from geo_risk.common.graphs import graph_of
from geo_risk.routes.structures.traits import Traits

STEP_M = 20.0
SIDE_BY_SIDE_M = 40.0
_SAME_PLACE_M = 0.5
_PARALLEL_COSINE = 0.9
_QUICK_BUILD = {"balanced_tree": False, "compact_nodes": False}


@dataclass(frozen=True)
class Fragment:
    lon_lat: Floats
    mix: dict[str, float] | None = None
    traits: tuple[Traits, ...] = (Traits(),)
    """One for the whole of it, or one from each vertex on."""


def metres_of(lon_lat: Floats) -> Floats:
    return cartesian_km(lon_lat[..., 0], lon_lat[..., 1]) * 1000


def densified(lon_lat: Floats) -> tuple[Floats, Bools]:
    """The line with a vertex at least every STEP_M, and which vertices are its own."""
    return _all_densified([lon_lat])[:2]


def _all_densified(lines: Sequence[Floats]) -> tuple[Floats, Bools, Ints]:
    """The points of one line after another, which of them are their own, and the line of each."""
    lon_lat, line = (
        np.concatenate(lines),
        np.repeat(np.arange(len(lines)), [len(one) for one in lines]),
    )
    xyz = metres_of(lon_lat)
    steps = np.ceil(np.linalg.norm(np.diff(xyz, axis=0), axis=1) / STEP_M).astype(int).clip(1)
    steps = np.append(np.where(np.diff(line), 1, steps), 1)
    limits.VERTICES.check(steps.sum())
    edge = np.repeat(np.arange(len(steps)), steps)
    fraction = (np.arange(len(edge)) - np.repeat(np.cumsum(steps) - steps, steps)) / steps[edge]
    points, added = lon_lat[edge].astype(float), np.flatnonzero(fraction)
    start, part = edge[added], fraction[added, None]
    points[added] = np.column_stack(lon_lat_of(xyz[start] * (1 - part) + xyz[start + 1] * part))
    return points, fraction == 0, line[edge]


class TrackGraph:
    def __init__(
        self,
        fragments: Sequence[Fragment],
        max_gap_m: float,
        side_by_side_m: float = SIDE_BY_SIDE_M,
    ) -> None:
        self.max_gap_m, self._side_by_side_m = max_gap_m, side_by_side_m
        points, own, owner = _all_densified([fragment.lon_lat for fragment in fragments])
        xyz = metres_of(points)
        close = scipy.spatial.KDTree(xyz, **_QUICK_BUILD).query_pairs(
            _SAME_PLACE_M, output_type="ndarray"
        )
        # Neighbours on one fragment stay apart, or a finely drawn line would shrink to a point.
        close = close[(owner[close[:, 0]] != owner[close[:, 1]]) | _far(xyz, close)]
        node = _components(close, len(points))
        firsts = np.unique(node, return_index=True)[1]
        self.lon_lat: Floats = points[firsts]
        self.xyz: Floats = xyz[firsts]
        self.is_vertex = np.bincount(node, own) > 0

        steps = np.flatnonzero((owner[:-1] == owner[1:]) & (node[:-1] != node[1:]))
        # Of duplicates, the one that knows its structure is kept, and then the one that knows its class and design.
        unknown = np.array(
            [(-sum(map(bool, vars(one.traits[0]).values())), one.mix is None) for one in fragments]
        )
        steps = steps[np.lexsort(unknown[owner[steps]].T)]
        drawn = np.column_stack([node[steps], node[steps + 1]])
        self._keys, kept = np.unique(self._key(drawn), return_index=True)
        self.track: Ints = drawn[kept]
        """Pairs of nodes, in the direction in which they were drawn."""
        self.drawn_twice_m = float(self.lengths_m(drawn).sum() - self.lengths_m(self.track).sum())
        self.owner: Ints = owner[steps[kept]]
        self.position: Ints = steps[kept]
        """The order of the edges in the file."""
        numbers: dict[Traits, int] = {}
        at_vertices = [
            np.broadcast_to(
                [numbers.setdefault(traits, len(numbers)) for traits in one.traits],
                len(one.lon_lat),
            )
            for one in fragments
        ]
        self.traits = list(numbers)
        self.trait_number: Ints = np.concatenate(at_vertices)[own.cumsum()[self.position] - 1]
        """Each edge's place in `traits`."""

    def __len__(self) -> int:
        return len(self.lon_lat)

    def lengths_m(self, pairs: Ints) -> Floats:
        x, y, z = (self.xyz.take(pairs[:, 0], axis=0) - self.xyz.take(pairs[:, 1], axis=0)).T
        return np.asarray(np.sqrt(x * x + y * y + z * z))

    def edges_along(self, path: Ints) -> Ints:
        """The track edge under each step of a path; -1 where it takes a link."""
        return self._edges_of(self._key(np.column_stack([path[:-1], path[1:]])))

    def _edges_of(self, keys: Ints) -> Ints:
        found = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def costs(self, link_penalty_m: float) -> "scipy.sparse.csr_array":
        links = self._links
        weights = np.concatenate(
            [self.lengths_m(self.track), self.lengths_m(links) + link_penalty_m + 0.01]
        )
        return graph_of(np.vstack([self.track, links]), weights + 1e-6, len(self))

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(self.track.ravel(), minlength=len(self))

    @cached_property
    def tree(self) -> "scipy.spatial.KDTree":
        return scipy.spatial.KDTree(self.xyz, **_QUICK_BUILD)

    @cached_property
    def doubled_share(self) -> float:
        """The share of nodes that have another track beside them."""
        return int(np.count_nonzero(np.bincount(self.rungs.ravel()))) / len(self)

    @cached_property
    def _links(self) -> Ints:
        # On a plain chain, a few parallel pieces are hairpins and switchbacks, which must not be cut short.
        plain = self.degree.max() <= 2 and self.doubled_share < 0.3
        links = np.vstack([self.rungs[: 0 if plain else None], self._facing_ends()])
        links = np.vstack([links, self._joins(np.vstack([self.track, links]))])
        keys, kept = np.unique(self._key(links), return_index=True)
        return np.asarray(links[kept[self._edges_of(keys) < 0]])

    @cached_property
    def _direction(self) -> Floats:
        """Along the track at each node; at a loose end, pointing away from the track."""
        along = (self.xyz[self.track[:, 1]] - self.xyz[self.track[:, 0]]) / self.lengths_m(
            self.track
        )[:, None].clip(1e-9)
        direction = np.zeros_like(self.xyz)
        direction[self.track[:, 0]], direction[self.track[:, 1]] = -along, along
        return direction

    @cached_property
    def rungs(self) -> Ints:
        """Pairs of nodes abreast of each other on parallel tracks."""
        # One node per few metres is enough, and keeps a finely drawn track from being its own only neighbour.
        piece = _components(self.track, len(self))
        cells = np.column_stack([np.floor(self.xyz / (STEP_M / 4)), piece])
        order = np.lexsort(cells.T[::-1])
        nodes = order[np.append(True, np.diff(cells[order], axis=0).any(axis=1))]
        tree = scipy.spatial.KDTree(self.xyz[nodes], **_QUICK_BUILD)
        pairs = nodes[tree.query_pairs(self._side_by_side_m, output_type="ndarray")]
        first = self._direction.take(pairs[:, 0], axis=0)
        offset = self.xyz.take(pairs[:, 1], axis=0) - self.xyz.take(pairs[:, 0], axis=0)
        ahead = np.abs(np.einsum("ij,ij->i", offset, first))
        abreast = np.flatnonzero(ahead <= STEP_M / 2 + 1)
        pairs, first, offset, ahead = (
            pairs[abreast],
            first[abreast],
            offset[abreast],
            ahead[abreast],
        )
        second = self._direction[pairs[:, 1]]
        aside = np.sqrt(((offset**2).sum(axis=1) - ahead**2).clip(0))
        parallel = np.abs((first * second).sum(axis=1)) > _PARALLEL_COSINE
        pairs = pairs[parallel & ((aside > ahead / 3) | (piece[pairs[:, 0]] != piece[pairs[:, 1]]))]
        return np.asarray(pairs[self._edges_of(self._key(pairs)) < 0])

    def _facing_ends(self) -> Ints:
        """Loose ends that point at each other across a gap, nearest first, each used once."""
        ends = np.flatnonzero(self.degree == 1)
        pairs = ends[
            scipy.spatial.KDTree(self.xyz[ends]).query_pairs(self.max_gap_m, output_type="ndarray")
        ]
        offset, gap_m = self.xyz[pairs[:, 1]] - self.xyz[pairs[:, 0]], self.lengths_m(pairs)
        forward = (offset * self._direction[pairs[:, 0]]).sum(axis=1) > gap_m / 2
        back = (offset * self._direction[pairs[:, 1]]).sum(axis=1) < -gap_m / 2
        used: set[int] = set()
        chosen = []
        for first, second in pairs[forward & back][np.argsort(gap_m[forward & back])].tolist():
            if not used & {first, second}:
                used |= {first, second}
                chosen.append((first, second))
        return np.array(chosen, int).reshape(-1, 2)

    def _joins(self, edges: Ints) -> Ints:
        """The shortest links from loose ends to pieces that are still apart."""
        piece = _components(edges, len(self))
        ends = np.flatnonzero(self.degree == 1) if piece.any() else np.empty(0, int)
        candidates = []
        for end, around in zip(
            ends, self.tree.query_ball_point(self.xyz[ends], self.max_gap_m), strict=True
        ):
            candidates += [(end, node) for node in np.array(around)[piece[around] != piece[end]]]
        pairs = np.array(candidates, int).reshape(-1, 2)
        joined = scipy.cluster.hierarchy.DisjointSet(range(piece.max() + 1))
        by_length = pairs[np.argsort(self.lengths_m(pairs), kind="stable")]
        return np.asarray(
            by_length[[joined.merge(*pieces) for pieces in piece[by_length].tolist()]].reshape(
                -1, 2
            )
        )

    def _key(self, pairs: Ints) -> Ints:
        return np.asarray(np.minimum(*pairs.T).astype(np.int64) * len(self) + np.maximum(*pairs.T))


def _far(xyz: Floats, pairs: Ints) -> Bools:
    """Whether two points lie well apart along the list."""
    along_m = np.append(0, np.cumsum(np.linalg.norm(np.diff(xyz, axis=0), axis=1)))
    return np.asarray(np.abs(along_m[pairs[:, 0]] - along_m[pairs[:, 1]]) > STEP_M)


def _components(pairs: Ints, size: int) -> Ints:
    matrix = graph_of(pairs, np.ones(len(pairs)), size)
    return np.asarray(scipy.sparse.csgraph.connected_components(matrix, directed=False)[1])
