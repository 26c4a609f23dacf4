"""Follows a route along the mapped track: by distance, by heading, and by staying on one line."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.features import SHINKANSEN_CODES, TileFeatures, TrackState
from geo_risk.routes.track_map.tiles import Tile, mercator, rows_by_tile

STEP_M = 10.0
REACH_M, MOST_DEGREES = 40.0, 30.0
# The cost of a sample is its distance from the track, as a share of the reach. These are on the same scale.
_OFF_TRACK, _IN_A_GAP, _WRONG_KIND = 1.1, 1.6, 0.5
_NEW_LINE, _NEW_STATE = 6.0, 0.3
_EXISTING_SHARE = 0.5
_FOLLOWING_M, _FOLLOWING_WITHIN_M = 1000.0, 12.0
"""A line that is mostly off the map is a plan. It takes only what it follows for this long, and this closely."""
_Choice = tuple[str, int]
"""A line's code, and its state."""
_NO_TRACK: _Choice = ("\0", TrackState.UNKNOWN)


@dataclass(frozen=True)
class RoutePoints:
    """Points along a route, each in the middle of one step."""

    step_m: float
    xy: Floats
    heading: Floats
    scale: Floats
    """Of Web Mercator: its units to a metre."""
    by_tile: dict[Tile, Ints]

    @classmethod
    def along(cls, route: Route) -> Self:
        count = math.ceil(route.length_m / STEP_M)
        lon_lat = points_at(route, np.linspace(0, route.length_m, count + 1))
        ends = mercator(lon_lat)
        steps, xy = np.diff(ends, axis=0), (ends[1:] + ends[:-1]) / 2
        heading = steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-9)
        return cls(
            route.length_m / count,
            xy,
            heading,
            1 / np.cos(np.radians(lon_lat[1:, 1])),
            rows_by_tile(xy),
        )


def states_along(
    samples: RoutePoints, tiles: Mapping[Tile, TileFeatures], is_shinkansen: bool
) -> Ints:
    """The state of the track at each sample. It is unknown off the track, and in tiles that are not given."""
    near_track, has_tile = (
        defaultdict[int, dict[_Choice, float]](dict),
        np.zeros(len(samples.xy), bool),
    )
    for tile, features in tiles.items():
        has_tile[rows := samples.by_tile[tile]] = True
        for row, code, state, distance_m in zip(*_candidates(samples, rows, features), strict=True):
            near_track[row].setdefault((code, state), distance_m)
    nothing: dict[_Choice, float] = {}
    options = [near_track.get(row, nothing) for row in range(len(has_tile))]
    path = _cheapest_path(options, is_shinkansen)
    states = np.array([state for _, state in path]) * has_tile
    on_track = np.array([choice != _NO_TRACK for choice in path]) & has_tile
    offset_m = np.array(
        [near.get(choice, REACH_M) for near, choice in zip(options, path, strict=True)]
    )
    is_plan = on_track.sum() < _EXISTING_SHARE * has_tile.sum()
    for run in runs_in(on_track):
        is_short = (run.stop - run.start) * samples.step_m < _FOLLOWING_M
        is_loose = np.median(offset_m[run]) > _FOLLOWING_WITHIN_M
        is_whole = run.stop - run.start > 0.9 * len(states)
        if (is_short or is_loose) if is_plan else (is_short and is_loose and not is_whole):
            states[run] = TrackState.UNKNOWN
    return np.asarray(states)


def runs_in(chosen: Bools) -> list[slice]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return [slice(*run) for run in pairwise(edges)][::2]


def _candidates(
    samples: RoutePoints, rows: Ints, features: TileFeatures
) -> tuple[list[int], list[str], list[int], list[float]]:
    """Each sample with each parallel edge in reach, the nearest first."""
    track, reach = features.track, REACH_M * samples.scale[rows, None]
    point, edge = track.tree.query(
        shapely.box(*(samples.xy[rows] - reach).T, *(samples.xy[rows] + reach).T)
    )
    row, start = rows[point], track.edges[edge, 0]
    along, offset = track.edges[edge, 1] - start, samples.xy[row] - start
    length = np.linalg.norm(along, axis=1)
    share = ((offset * along).sum(axis=1) / length**2).clip(0, 1)
    distance_m = np.linalg.norm(offset - share[:, None] * along, axis=1) / samples.scale[row]
    is_parallel = abs((along * samples.heading[row]).sum(axis=1)) / length >= math.cos(
        math.radians(MOST_DEGREES)
    )
    kept = np.flatnonzero(is_parallel & (distance_m <= REACH_M))
    kept = kept[distance_m[kept].argsort(kind="stable")]
    return (
        row[kept].tolist(),
        track.codes[edge[kept]].tolist(),
        track.states[edge[kept]].tolist(),
        distance_m[kept].tolist(),
    )


def _cheapest_path(options: list[dict[_Choice, float]], is_shinkansen: bool) -> list[_Choice]:
    """Viterbi's algorithm. A line may be kept through a short gap, such as where a station hides the track."""
    totals, origins = {_NO_TRACK: 0.0}, list[dict[_Choice, _Choice]]()
    off_track = {_NO_TRACK: _NO_TRACK}
    for near in options:
        if (
            not near and len(totals) == 1
        ):  # most of a planned line, where there is nothing to choose
            origins.append(off_track)
            continue
        costs = dict.fromkeys(totals, _IN_A_GAP) | {_NO_TRACK: _OFF_TRACK}
        for choice, distance_m in near.items():
            costs[choice] = distance_m / REACH_M + _WRONG_KIND * (
                is_shinkansen and choice[0] not in SHINKANSEN_CODES
            )
        best = min(totals, key=totals.__getitem__)
        reached, origin = {}, {}
        for choice, cost in costs.items():
            before, least = best, totals[best] + _NEW_LINE * bool(origins)
            for other, total in totals.items():
                if (
                    other[0] == choice[0]
                    and (total := total + _NEW_STATE * (other != choice)) < least
                ):
                    before, least = other, total
            if choice in near or choice == _NO_TRACK or before == choice:
                reached[choice], origin[choice] = least + cost, before
        totals = reached
        origins.append(origin)
    path = [min(totals, key=totals.__getitem__)]
    for origin in reversed(origins[1:]):
        path.append(origin[path[-1]])
    return path[::-1]
