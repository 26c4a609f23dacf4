"""A line may state the ways through its track, each as a few waypoints.

Lines by name do so, and their studies keep the waypoints. The first way is the route, and any
others are its separate pieces.
"""

import json
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.network.graph import STEP_M, metres_of
from geo_risk.routes.network.paths import Paths

WAYS_FIELD = "_ways"
"""One feature of a line holds all its ways in this field, as JSON text."""
_DECIMALS = 7


def ways_as_text(ways: Iterable[Floats]) -> str:
    return json.dumps([way.round(_DECIMALS).tolist() for way in ways])


def ways_in(cells: Iterable[object]) -> list[Floats]:
    """Return the ways that some features state. Text of any other kind states none."""
    ways = []
    for cell in cells:
        try:
            listed = json.loads(cell) if isinstance(cell, str) else cell
            stated = [np.array(way, float) for way in listed]
        except (ValueError, TypeError, RecursionError):
            continue
        ways += [way for way in stated if _are_waypoints(way)]
    return ways


def _are_waypoints(way: Floats) -> bool:
    return way.shape[1:] == (2,) and len(way) > 1 and bool((np.abs(way) <= 180).all())


def waypoints_of(path: Ints, paths: Paths) -> Floats:
    """Return a few points of a path, between which it takes the cheapest way."""
    return np.asarray(paths.graph.lon_lat[path[waypoint_steps(path, paths)]])


def waypoint_steps(path: Ints, paths: Paths) -> list[int]:
    """Return where in a path its waypoints are."""
    steps = [0]
    while steps[-1] < len(path) - 1:
        first = steps[-1]
        # The next waypoint is where the path stops following the tree of the cheapest ways.
        _, towards_first = paths.towards([path[first]])
        strays = np.flatnonzero(towards_first[path[first + 1 :]] != path[first:-1])
        steps.append(first + max(int(strays[0]), 1) if len(strays) else len(path) - 1)
    return steps


def paths_of(ways: Sequence[Floats], paths: Paths) -> list[Ints]:
    """Return the path of each way, or none at all if the track no longer leads along one."""
    found = []
    for way in ways:
        gaps_m, nodes = paths.graph.tree.query(metres_of(way))
        if gaps_m.max() > STEP_M or np.ptp(paths.piece[nodes]):
            return []
        legs = [paths.between(start, end)[1:] for start, end in pairwise(nodes)]
        found.append(np.concatenate([nodes[:1], *legs]))
    return [path for path in found if len(path) > 1]


def path_through(nodes: Sequence[int], paths: Paths) -> Ints:
    """Return the cheapest way through some nodes in turn.

    It does not enter a stub only to come back.
    """
    path = [nodes[0]]
    for start, end in pairwise(nodes):
        for node in paths.between(start, end)[1:].tolist():
            if len(path) > 1 and node == path[-2]:
                path.pop()
            else:
                path.append(node)
    return np.array(path)


def part_between(path: Ints, start: int, end: int, paths: Paths) -> Ints:
    """Return the part of a path between two of its nodes, from the one to the other.

    On a ring this is the shorter way, or the whole ring if the nodes are the same.
    """
    if path[0] != path[-1]:
        # A path with a loop passes a node twice.
        steps = [
            (first, last)
            for first in np.flatnonzero(path == start).tolist()
            for last in np.flatnonzero(path == end).tolist()
        ]
        first, last = min(steps, key=lambda step: abs(step[1] - step[0]))
        return path[first : last + 1] if first <= last else path[last : first + 1][::-1]

    first = int((path == start).argmax())
    ring = np.concatenate([path[first:-1], path[: first + 1]])
    if start == end:
        return ring
    last = int((ring == end).argmax())
    return min(ring[: last + 1], ring[last:][::-1], key=paths.length_m)
