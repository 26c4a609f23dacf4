"""The shortest way cuts across spirals and switchbacks. This module puts them back."""

import numpy as np
import scipy

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.graphs import graph_of
from geo_risk.routes.network.paths import Paths, path_to

_SHORTEST_SPIRAL_M = 400.0
_LONGEST_SPIRAL_M = 6000.0
_CROSSING_M = 150.0
"""A spiral comes back to the way within this distance of where it leaves it."""
_SMOOTH_COSINE = 0.7
_LONGEST_STUB_M = 1500.0
_ON_THE_WAY_M = 60.0
_CUSP_REACH_M = 200.0
_CUSP_COSINE = 0.3


def as_trains_run(path: Ints, stops: Ints, paths: Paths) -> Ints:
    """Return the path round its spirals, and into the stations at which trains reverse."""
    if paths.graph.degree.max() <= 2:
        return path
    path = _round_spirals(path, paths)
    for stop in np.unique(stops[paths.distances_m(path)[stops] <= _LONGEST_STUB_M]).tolist():
        path = _into_switchback(path, stop, paths)
    return path


def _round_spirals(path: Ints, paths: Paths) -> Ints:
    """N02 joins a spiral to itself where it crosses itself, so a path can pass it by."""
    graph = paths.graph
    off_path = graph.track_off(path)
    along_m = chainage_m(graph.lon_lat[path])
    # The last junction comes first, so that the places of the others stay the same.
    reached = len(path)
    for step in np.flatnonzero(np.isin(path[1:-1], off_path))[::-1] + 1:
        is_near = np.abs(along_m - along_m[step]) <= _CROSSING_M
        rejoins = np.flatnonzero(is_near[: reached - 1]).tolist()
        spiral = _spiral_from(path, step, rejoins, off_path, paths)
        if spiral is not None:
            rejoin = next(at for at in rejoins if path[at] == spiral[-1])
            path = np.concatenate([path[:step], spiral, path[rejoin + 1 :]])
            reached = int(is_near.argmax()) + 1
    return path


def _spiral_from(
    path: Ints, step: int, rejoins: list[int], off_path: Ints, paths: Paths
) -> Ints | None:
    """Return track that leads smoothly off a path at one step, and back to it close by."""
    graph = paths.graph
    junction = path[step]
    for edge in np.flatnonzero((off_path == junction).any(axis=1)):
        first = off_path[edge].sum() - junction
        if not _is_smooth(graph.xyz[[path[step - 1], junction, first]]):
            continue
        others = np.delete(off_path, edge, axis=0)
        lengths_m, predecessors = scipy.sparse.csgraph.dijkstra(
            graph_of(others, graph.lengths_m(others), len(graph)),
            directed=False,
            indices=first,
            return_predecessors=True,
            limit=_LONGEST_SPIRAL_M,
        )
        for at in rejoins:
            node = path[at]
            if not _SHORTEST_SPIRAL_M < lengths_m[node] < np.inf:
                continue
            if _is_smooth(graph.xyz[[predecessors[node], node, path[at + 1]]]):
                return np.append(junction, path_to(node, predecessors))
    return None


def _is_smooth(corner: Floats) -> bool:
    before, after = np.diff(corner, axis=0)
    return _cosine(before, after) > _SMOOTH_COSINE


def _cosine(first: Floats, second: Floats) -> float:
    return float(first @ second / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-9))


def _into_switchback(path: Ints, stop: int, paths: Paths) -> Ints:
    """Return the path by way of a stop, if it turns back just short of that."""
    xyz = paths.graph.xyz
    if np.linalg.norm(xyz[path] - xyz[stop], axis=1).min() <= _ON_THE_WAY_M:
        return path
    step = int(paths.distances_m([stop])[path].argmin())
    along_m = chainage_m(paths.graph.lon_lat[path])
    before, after = np.searchsorted(along_m, along_m[step] + np.array([-1, 1]) * _CUSP_REACH_M)
    if before == 0 or after >= len(path):
        return path
    back, onward, to_stop = xyz[[path[before], path[after], stop]] - xyz[path[step]]
    if _cosine(back, onward) < _CUSP_COSINE or _cosine(back, to_stop) > 0:
        return path
    way_in = paths.between(path[before], stop)
    way_out = paths.between(stop, path[after])
    return np.concatenate([path[:before], way_in, way_out[1:], path[after + 1 :]])
