"""This module finds the way of a legal line between its termini, and those of its other pieces."""

import numpy as np

from geo_risk.common.arrays import Ints
from geo_risk.routes.national.detours import as_trains_run
from geo_risk.routes.network.paths import Paths

_OVERRUN_M = 500.0
"""A way keeps the track past its terminus, if that ends within this distance."""
_ON_TRACK_M = 100.0
"""A platform lies at most this far from the track that it serves."""
_SHORTEST_PIECE_M = 1000.0
"""Shorter loose track with one station is only a platform, as a closed line leaves behind."""


def paths_of_line(paths: Paths, stops: Ints, listed: Ints | None) -> list[Ints]:
    """Return the line's way, and then that of each separate piece, the longest first.

    `listed` is the way that the table of termini gives. Without one, the way runs between the two
    stations that lie farthest apart. Loose track without a station is no piece.
    """
    found = []
    for piece in np.unique(paths.piece):
        own_stops = stops[paths.piece[stops] == piece]
        is_listed = listed is not None and paths.piece[listed[0]] == piece
        if is_listed or (len(stops) and not len(own_stops)):
            continue
        path = _between_farthest(own_stops, piece, paths)
        if len(set(own_stops.tolist())) > 1 or paths.length_m(path) >= _SHORTEST_PIECE_M:
            found.append(path)
    found.sort(key=paths.length_m, reverse=True)
    if listed is not None:
        found.insert(0, _with_overruns(listed, paths))
    found = [path for path in found if len(path) > 1] or [paths.main()]
    return [as_trains_run(path, stops, paths) for path in found]


def _between_farthest(stops: Ints, piece: int, paths: Paths) -> Ints:
    """Return the main way of a piece, unless that misses a terminus for track without stations."""
    main = paths.main(piece)
    if len(set(stops.tolist())) < 2 or len(set(main.tolist())) < len(main):
        return main
    start = _farthest_stop(_farthest_stop(stops[0], stops, paths), stops, paths)
    end = _farthest_stop(start, stops, paths)
    if _passes(main, start, paths) and _passes(main, end, paths):
        return main
    return as_longest_runs(_with_overruns(paths.between(start, end), paths), paths)


def _farthest_stop(start: int, stops: Ints, paths: Paths) -> int:
    return int(stops[paths.distances_m([start])[stops].argmax()])


def _passes(path: Ints, node: int, paths: Paths) -> bool:
    xyz = paths.graph.xyz
    return bool(np.linalg.norm(xyz[path] - xyz[node], axis=1).min() <= _ON_TRACK_M)


def _with_overruns(path: Ints, paths: Paths) -> Ints:
    """Return the path with the track that runs on from each of its ends to a buffer stop."""
    if path[0] == path[-1]:
        return path
    for _ in range(2):
        path = np.concatenate([path, _overrun(path, paths)])[::-1]
    return path


def _overrun(path: Ints, paths: Paths) -> Ints:
    beyond_m = paths.distances_m(path[-1:])
    is_ahead = (beyond_m <= _OVERRUN_M) & (paths.distances_m(path[:-1]) > beyond_m)
    is_dead_end = is_ahead & (paths.graph.degree == 1)
    if not is_dead_end.any():
        return path[:0]
    overrun = paths.between(path[-1], int(np.where(is_dead_end, beyond_m, -1).argmax()))
    is_all_track = (paths.graph.edges_along(overrun) >= 0).all()
    return overrun[1:] if is_all_track else path[:0]


def as_longest_runs(path: Ints, paths: Paths) -> Ints:
    """Return the path in the direction of its piece's longest way, from which chainage counts."""
    longest = paths.longest(paths.piece[path[0]])
    # A way round a loop passes some nodes twice, and its first visit is the one that counts.
    _, on_path, on_longest = np.intersect1d(path, longest, return_indices=True)
    steps = np.sign(np.diff(on_longest[np.argsort(on_path)]))
    return path if steps.sum() >= 0 else path[::-1]
