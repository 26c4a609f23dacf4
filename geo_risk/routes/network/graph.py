"""This module makes a graph of the fragments of one line.

Besides track, the graph has links: across small gaps, and between tracks that run side by side.
With those, no shortest path can run out on one track of a double line and back on the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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
    """A Fragment is one unbroken piece of a line, as a file draws it."""

    lon_lat: Floats
    mix: dict[str, float] | None = None
    traits: tuple[Traits, ...] = (Traits(),)
    """There is one entry for the whole fragment, or one that holds from each vertex on."""


class DensePoints(NamedTuple):
    """These are the points of one line after another, at most STEP_M apart."""

    lon_lat: Floats
    is_vertex: Bools
    """A vertex is a point that the line already had."""
    line: Ints


def metres_of(lon_lat: Floats) -> Floats:
    """Return the points in Earth-centred Cartesian coordinates, in metres."""
    return cartesian_km(lon_lat[..., 0], lon_lat[..., 1]) * 1000


def densified(lon_lat: Floats) -> DensePoints:
    """Return the line with a point at least every STEP_M."""
    return _all_densified([lon_lat])


def _all_densified(lines: Sequence[Floats]) -> DensePoints:
    lon_lat = np.concatenate(lines)
    line_of_vertex = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    xyz = metres_of(lon_lat)
    # Each vertex gives some points: itself, and those that are added before the next vertex.
    counts = np.ceil(np.linalg.norm(np.diff(xyz, axis=0), axis=1) / STEP_M).astype(int).clip(1)
    counts = np.append(np.where(np.diff(line_of_vertex), 1, counts), 1)
    limits.VERTICES.check(counts.sum())

    vertex = np.repeat(np.arange(len(counts)), counts)
    first_points = np.cumsum(counts) - counts
    fraction = (np.arange(len(vertex)) - first_points[vertex]) / counts[vertex]
    points = lon_lat[vertex].astype(float)
    added = np.flatnonzero(fraction)
    before = vertex[added]
    weight = fraction[added, None]
    added_xyz = xyz[before] * (1 - weight) + xyz[before + 1] * weight
    points[added] = np.column_stack(lon_lat_of(added_xyz))
    return DensePoints(points, fraction == 0, line_of_vertex[vertex])


class TrackGraph:
    """A TrackGraph has a node at least every STEP_M along the fragments, and edges between them."""

    def __init__(
        self,
        fragments: Sequence[Fragment],
        max_gap_m: float,
        side_by_side_m: float = SIDE_BY_SIDE_M,
    ) -> None:
        self.max_gap_m = max_gap_m
        self._side_by_side_m = side_by_side_m

        points = _all_densified([fragment.lon_lat for fragment in fragments])
        xyz = metres_of(points.lon_lat)
        node_of_point = _merged_points(xyz, points.line)
        _, first_points = np.unique(node_of_point, return_index=True)
        self.lon_lat: Floats = points.lon_lat[first_points]
        self.xyz: Floats = xyz[first_points]
        self.is_vertex = np.bincount(node_of_point, points.is_vertex) > 0

        starts = _edge_starts(fragments, points.line, node_of_point)
        drawn = np.column_stack([node_of_point[starts], node_of_point[starts + 1]])
        self._keys, kept = np.unique(self._key(drawn), return_index=True)
        self.track: Ints = drawn[kept]
        """Each edge of track is a pair of nodes, in the direction in which it was drawn."""
        self.drawn_twice_m = float(self.lengths_m(drawn).sum() - self.lengths_m(self.track).sum())
        self.position: Ints = starts[kept]
        """The positions give the order of the edges in the file."""
        self.fragment_of_edge: Ints = points.line[self.position]

        self.traits, trait_number_of_vertex = _numbered_traits(fragments)
        vertex_of_edge = points.is_vertex.cumsum()[self.position] - 1
        self.trait_number: Ints = trait_number_of_vertex[vertex_of_edge]
        """This is each edge's index in `traits`."""

    def __len__(self) -> int:
        return len(self.lon_lat)

    def lengths_m(self, pairs: Ints) -> Floats:
        """Return the distance between the nodes of each pair."""
        x, y, z = (self.xyz.take(pairs[:, 0], axis=0) - self.xyz.take(pairs[:, 1], axis=0)).T
        return np.asarray(np.sqrt(x * x + y * y + z * z))

    def corners_of(self, path: Ints) -> Bools:
        """Return True for the nodes of a path that are drawn vertices, or at which it reverses."""
        is_corner = self.is_vertex[path]
        is_corner[1:-1] |= path[:-2] == path[2:]
        return np.asarray(is_corner)

    def edges_along(self, path: Ints) -> Ints:
        """Return the edge of track under each step of a path, or -1 where it takes a link."""
        return self._edges_of(self._key(np.column_stack([path[:-1], path[1:]])))

    def track_off(self, path: Ints) -> Ints:
        """Return the edges of track that a path does not take."""
        edges = self.edges_along(path)
        return np.delete(self.track, edges[edges >= 0], axis=0)

    def costs(self, link_penalty_m: float) -> "scipy.sparse.csr_array":
        """Return the matrix of the lengths of track and links, with a penalty on each link."""
        link_costs = self.lengths_m(self._links) + link_penalty_m + 0.01
        costs = np.concatenate([self.lengths_m(self.track), link_costs])
        return graph_of(np.vstack([self.track, self._links]), costs + 1e-6, len(self))

    @cached_property
    def degree(self) -> Ints:
        """The degree is the number of edges of track that meet at each node."""
        return np.bincount(self.track.ravel(), minlength=len(self))

    @cached_property
    def tree(self) -> "scipy.spatial.KDTree":
        return scipy.spatial.KDTree(self.xyz, **_QUICK_BUILD)

    @cached_property
    def doubled_share(self) -> float:
        """This is the share of nodes that have another track beside them."""
        return int(np.count_nonzero(np.bincount(self.rungs.ravel()))) / len(self)

    @cached_property
    def rungs(self) -> Ints:
        """The rungs are the pairs of nodes that lie abreast of each other on parallel tracks."""
        piece = _components(self.track, len(self))
        nodes = self._thinned_nodes(piece)
        tree = scipy.spatial.KDTree(self.xyz[nodes], **_QUICK_BUILD)
        pairs = nodes[tree.query_pairs(self._side_by_side_m, output_type="ndarray")]
        direction = self._direction.take(pairs[:, 0], axis=0)
        offset = self.xyz.take(pairs[:, 1], axis=0) - self.xyz.take(pairs[:, 0], axis=0)
        ahead_m = np.abs(np.einsum("ij,ij->i", offset, direction))

        abreast = np.flatnonzero(ahead_m <= STEP_M / 2 + 1)
        pairs = pairs[abreast]
        direction = direction[abreast]
        offset = offset[abreast]
        ahead_m = ahead_m[abreast]

        aside_m = np.sqrt(((offset**2).sum(axis=1) - ahead_m**2).clip(0))
        cosine = np.abs((direction * self._direction[pairs[:, 1]]).sum(axis=1))
        is_other_track = (aside_m > ahead_m / 3) | (piece[pairs[:, 0]] != piece[pairs[:, 1]])
        pairs = pairs[(cosine > _PARALLEL_COSINE) & is_other_track]
        is_track = self._edges_of(self._key(pairs)) >= 0
        return np.asarray(pairs[~is_track])

    def _thinned_nodes(self, piece: Ints) -> Ints:
        """Return one node of each piece per few metres.

        That is enough, and keeps a finely drawn track from being its own only neighbour.
        """
        cells = np.column_stack([np.floor(self.xyz / (STEP_M / 4)), piece])
        order = np.lexsort(cells.T[::-1])
        is_first_in_cell = np.append(True, np.diff(cells[order], axis=0).any(axis=1))
        return np.asarray(order[is_first_in_cell])

    @cached_property
    def _direction(self) -> Floats:
        """The direction is along the track at each node, and at a loose end points away from it."""
        starts, ends = self.track.T
        lengths_m = self.lengths_m(self.track)[:, None].clip(1e-9)
        forward = (self.xyz[ends] - self.xyz[starts]) / lengths_m
        direction = np.zeros_like(self.xyz)
        direction[starts] = -forward
        direction[ends] = forward
        return direction

    @cached_property
    def _links(self) -> Ints:
        """The links are the pairs of nodes that a path may step between without track."""
        links = self._facing_ends()
        # On a plain chain, a few parallel pieces are hairpins and switchbacks, which must not be
        # cut short.
        is_plain_chain = self.degree.max() <= 2 and self.doubled_share < 0.3
        if not is_plain_chain:
            links = np.vstack([self.rungs, links])
        links = np.vstack([links, self._joins(np.vstack([self.track, links]))])
        keys, distinct = np.unique(self._key(links), return_index=True)
        is_track = self._edges_of(keys) >= 0
        return np.asarray(links[distinct[~is_track]])

    def _facing_ends(self) -> Ints:
        """Pair the loose ends that point at each other across a gap, the nearest first.

        Each end is used once.
        """
        ends = np.flatnonzero(self.degree == 1)
        tree = scipy.spatial.KDTree(self.xyz[ends])
        pairs = ends[tree.query_pairs(self.max_gap_m, output_type="ndarray")]
        offset = self.xyz[pairs[:, 1]] - self.xyz[pairs[:, 0]]
        gap_m = self.lengths_m(pairs)
        first_faces_second = (offset * self._direction[pairs[:, 0]]).sum(axis=1) > gap_m / 2
        second_faces_first = (offset * self._direction[pairs[:, 1]]).sum(axis=1) < -gap_m / 2
        is_facing = first_faces_second & second_faces_first
        nearest_first = pairs[is_facing][np.argsort(gap_m[is_facing])]

        used_ends: set[int] = set()
        links = []
        for first, second in nearest_first.tolist():
            if first not in used_ends and second not in used_ends:
                used_ends |= {first, second}
                links.append((first, second))
        return np.array(links, int).reshape(-1, 2)

    def _joins(self, edges: Ints) -> Ints:
        """Return the shortest links from loose ends to the pieces that these edges leave apart."""
        piece = _components(edges, len(self))
        has_several_pieces = piece.any()
        ends = np.flatnonzero(self.degree == 1) if has_several_pieces else np.empty(0, int)
        nodes_near_ends = self.tree.query_ball_point(self.xyz[ends], self.max_gap_m)
        candidates = []
        for end, near in zip(ends, nodes_near_ends, strict=True):
            on_other_pieces = np.array(near)[piece[near] != piece[end]]
            candidates += [(end, node) for node in on_other_pieces]
        pairs = np.array(candidates, int).reshape(-1, 2)
        pairs = pairs[np.argsort(self.lengths_m(pairs), kind="stable")]

        joined = scipy.cluster.hierarchy.DisjointSet(range(piece.max() + 1))
        # `merge` returns False for two pieces that a shorter link has already joined.
        is_needed = [joined.merge(first, second) for first, second in piece[pairs].tolist()]
        return np.asarray(pairs[is_needed].reshape(-1, 2))

    def _key(self, pairs: Ints) -> Ints:
        """Return a number for each pair of nodes, which is the same in either direction."""
        return np.asarray(np.minimum(*pairs.T).astype(np.int64) * len(self) + np.maximum(*pairs.T))

    def _edges_of(self, keys: Ints) -> Ints:
        """Return the edge of track that has each key, or -1 where there is none."""
        edges = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[edges] == keys, edges, -1)


def _merged_points(xyz: Floats, fragment_of_point: Ints) -> Ints:
    """Return the node of each point. Points at the same place share a node."""
    tree = scipy.spatial.KDTree(xyz, **_QUICK_BUILD)
    pairs = tree.query_pairs(_SAME_PLACE_M, output_type="ndarray")
    first, second = pairs.T
    # Neighbours on one fragment stay apart, or a finely drawn line would shrink to a point.
    along_m = np.append(0, np.cumsum(np.linalg.norm(np.diff(xyz, axis=0), axis=1)))
    are_far_along = np.abs(along_m[first] - along_m[second]) > STEP_M
    are_on_two_fragments = fragment_of_point[first] != fragment_of_point[second]
    return _components(pairs[are_on_two_fragments | are_far_along], len(xyz))


def _edge_starts(
    fragments: Sequence[Fragment], fragment_of_point: Ints, node_of_point: Ints
) -> Ints:
    """Return the points at which an edge starts, in the order in which duplicates are preferred.

    An edge that knows its structure comes first, and then one that knows its class and design.
    """
    stays_on_fragment = fragment_of_point[:-1] == fragment_of_point[1:]
    changes_node = node_of_point[:-1] != node_of_point[1:]
    starts = np.flatnonzero(stays_on_fragment & changes_node)
    lacks_mix = np.array([fragment.mix is None for fragment in fragments])
    known_traits = np.array([_known_count(fragment.traits[0]) for fragment in fragments])
    fragment_of_edge = fragment_of_point[starts]
    # lexsort sorts by its last key first.
    order = np.lexsort([-known_traits[fragment_of_edge], lacks_mix[fragment_of_edge]])
    return np.asarray(starts[order])


def _known_count(traits: Traits) -> int:
    """Count what the traits name. To be conventional is the least that can be known of track."""
    return sum(bool(value) for value in vars(traits).values()) - traits.is_conventional


def _numbered_traits(fragments: Sequence[Fragment]) -> tuple[list[Traits], Ints]:
    """Return the distinct traits of the fragments, and each vertex's index among them."""
    numbers: dict[Traits, int] = {}
    at_vertices = []
    for fragment in fragments:
        fragment_numbers = [numbers.setdefault(traits, len(numbers)) for traits in fragment.traits]
        at_vertices.append(np.broadcast_to(fragment_numbers, len(fragment.lon_lat)))
    return list(numbers), np.concatenate(at_vertices)


def _components(pairs: Ints, node_count: int) -> Ints:
    """Return the number of the connected piece that each node is on."""
    matrix = graph_of(pairs, np.ones(len(pairs)), node_count)
    _, piece = scipy.sparse.csgraph.connected_components(matrix, directed=False)
    return np.asarray(piece)
