"""This module finds the track of a line that is off its main path, without second tracks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Ints, ranges
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.graphs import graph_of
from geo_risk.routes.network.graph import Fragment, TrackGraph

_SHORTEST_M = 100.0
_UNNAMED_DOUBLE_M = 15.0
"""Unnamed features may be different lines, so only tracks this close count as one double line."""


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
