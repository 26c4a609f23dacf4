"""The track of a line that is off its main path, without second tracks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from geo_risk.common.arrays import Ints, ranges
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.graphs import graph_of
from geo_risk.routes.network.graph import Fragment, TrackGraph

_SHORTEST_M = 100.0
_UNNAMED_DOUBLE_M = 15.0
"""Unnamed features may be different lines, so only tracks this close count as one double line."""


def branches_of(
    graph: TrackGraph, path: Ints, fragments: Sequence[Fragment], named: bool
) -> list[Fragment]:
    """Longest first. Each is joined up as far as its structures, class and design stay the same."""
    rungs = graph.rungs if named else graph.rungs[graph.lengths_m(graph.rungs) <= _UNNAMED_DOUBLE_M]
    pairs = np.vstack([rungs, rungs[:, ::-1]])
    beside = graph_of(pairs, np.ones(len(pairs)), len(graph))
    covered, lines = np.zeros(len(graph), bool), defaultdict(list)

    def take(nodes: Ints) -> None:
        """These nodes, and those beside them."""
        first, count = beside.indptr[nodes], beside.indptr[nodes + 1] - beside.indptr[nodes]
        covered[nodes] = covered[beside.indices[ranges(first, count)]] = (
            True  # `beside[nodes]` takes ten times as long
        )

    take(path)
    for run in sorted(_runs(graph, path), key=len, reverse=True):
        nodes = np.append(graph.track[run, 0], graph.track[run[-1], 1])
        shadowed = covered[nodes]
        free = np.flatnonzero(~(shadowed[:-1] & shadowed[1:]))
        # A run that only touches other track keeps its whole length, however short.
        pieces = (
            np.split(free, np.flatnonzero(np.diff(free) > 1) + 1)
            if shadowed[1:-1].any()
            else [np.arange(len(run))]
        )
        for edges in pieces:
            if (
                len(edges) == len(run)
                or graph.lengths_m(graph.track[run[edges]]).sum() >= _SHORTEST_M
            ):
                kept = nodes[edges[0] : edges[-1] + 2]
                take(kept)
                drawn = np.concatenate(
                    [kept[:1], kept[1:-1][graph.is_vertex[kept[1:-1]]], kept[-1:]]
                )
                mix = fragments[graph.owner[run[0]]].mix or {}
                lines[tuple(mix.items()), graph.traits[graph.trait_number[run[0]]]].append(
                    graph.lon_lat[drawn]
                )
    joined = [
        Fragment(shapely.get_coordinates(line), dict(mix) or None, (traits,))
        for (mix, traits), parts in lines.items()
        for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(parts)))
    ]
    lengths_m = [chainage_m(branch.lon_lat)[-1] for branch in joined]
    return [
        joined[i]
        for i in np.argsort(lengths_m, kind="stable")[::-1]
        if lengths_m[i] >= _SHORTEST_M / 2
    ]


def _runs(graph: TrackGraph, path: Ints) -> list[Ints]:
    """The edges off the path, in unbroken runs along their fragments."""
    on_path = graph.edges_along(path)
    edges = np.delete(np.arange(len(graph.track)), on_path[on_path >= 0])
    edges = edges[np.argsort(graph.position[edges])]
    breaks = (graph.track[edges[1:], 0] != graph.track[edges[:-1], 1]) | (
        np.diff(graph.owner[edges]) != 0
    )
    breaks |= np.diff(graph.trait_number[edges]) != 0
    return np.split(edges, np.flatnonzero(breaks) + 1) if len(edges) else []
