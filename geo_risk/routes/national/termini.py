"""This module finds the way of a legal line between its termini, and those of its other pieces."""

from collections.abc import Sequence

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.national.track import Track
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.network.paths import Paths

_OVERRUN_M = 500.0
"""A way keeps the track past its terminus, if that ends within this distance."""
_ON_TRACK_M = 100.0
"""A platform lies at most this far from the track that it serves."""


def paths_of_line(track: Track, platforms: Floats, listed: Sequence[Floats]) -> list[Ints]:
    """Return the line's way, and then that of each separate piece, the longest first.

    `listed` are the stations that the table of termini gives. Without them, the way runs between
    the two stations that lie farthest apart. Loose track without a station is no piece.
    """
    paths = track.paths
    gaps_m, nodes = track.graph.tree.query(metres_of(platforms))
    stops = nodes[gaps_m <= _ON_TRACK_M]
    by_table = track.path_by(listed) if listed else None

    found = []
    for piece in np.unique(paths.piece):
        own_stops = stops[paths.piece[stops] == piece]
        if by_table is not None and paths.piece[by_table[0]] == piece:
            by_table = _as_longest_runs(_with_overruns(by_table, paths), paths)
        elif len(own_stops) or not len(stops):
            found.append(_between_farthest(own_stops, piece, paths))
    found.sort(key=paths.length_m, reverse=True)
    if by_table is not None:
        found.insert(0, by_table)
    return [path for path in found if len(path) > 1] or [paths.main()]


def _between_farthest(stops: Ints, piece: int, paths: Paths) -> Ints:
    """Return the main way of a piece, unless that misses a terminus for track without stations."""
    main = paths.main(piece)
    if len(set(stops.tolist())) < 2 or len(set(main.tolist())) < len(main):
        return main
    start = _farthest_stop(_farthest_stop(stops[0], stops, paths), stops, paths)
    end = _farthest_stop(start, stops, paths)
    if _passes(main, np.array([start, end]), paths).all():
        return main
    return _as_longest_runs(_with_overruns(paths.between(start, end), paths), paths)


def _farthest_stop(start: int, stops: Ints, paths: Paths) -> int:
    return int(stops[paths.distances_m([start])[stops].argmax()])


def _passes(path: Ints, nodes: Ints, paths: Paths) -> Ints:
    return np.asarray(paths.distances_m(path)[nodes] <= _ON_TRACK_M)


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


def _as_longest_runs(path: Ints, paths: Paths) -> Ints:
    """Return the path in the direction of its piece's longest way, from which chainage counts."""
    longest = paths.longest(paths.piece[path[0]])
    # A way round a loop passes some nodes twice, and its first visit is the one that counts.
    _, on_path, on_longest = np.intersect1d(path, longest, return_indices=True)
    steps = np.sign(np.diff(on_longest[np.argsort(on_path)]))
    return path if steps.sum() >= 0 else path[::-1]
