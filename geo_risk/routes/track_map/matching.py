"""This module follows a route along the mapped track.

It goes by distance, by heading, and by staying on one line.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Floats, Ints, runs_in
from geo_risk.files.gis.tiles import Tile, mercator, rows_by_tile
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.features import SHINKANSEN_CODES, TileFeatures, TrackState
from geo_risk.routes.track_map.tiles import ZOOM

_STEP_M = 10.0
_REACH_M = 40.0
_MOST_DEGREES = 30.0

# The cost of a point is its distance from the track, as a share of the reach. These costs and
# penalties are on the same scale.
_OFF_TRACK_COST = 1.1
_IN_A_GAP_COST = 1.6
_WRONG_KIND_PENALTY = 0.5
_NEW_LINE_PENALTY = 6.0
_NEW_STATE_PENALTY = 0.3

# A line that is mostly off the mapped track is a plan. It takes only the track that it follows
# for this long, and this closely.
_LEAST_EXISTING_SHARE = 0.5
_FOLLOWING_M = 1000.0
_FOLLOWING_WITHIN_M = 12.0


class _Choice(NamedTuple):
    """A choice is the track that a point of the route may be matched to."""

    line_code: str
    state: int


class _EdgeBeside(NamedTuple):
    """This is an edge of the map that runs beside a point of the route."""

    row: int
    line_codes: str
    state: int
    is_station: bool
    distance_m: float


class MatchedTrack(NamedTuple):
    """This says how the map draws the track at each point of a route."""

    states: Ints
    is_station: Bools


_NO_TRACK = _Choice("\0", TrackState.UNKNOWN)


@dataclass(frozen=True)
class RoutePoints:
    """RoutePoints are evenly spaced along a route, each in the middle of one step."""

    step_m: float
    xy: Floats
    heading: Floats
    scale: Floats
    """The scale is the number of Web Mercator units per metre at each point."""
    by_tile: dict[Tile, Ints]

    @classmethod
    def along(cls, route: Route) -> Self:
        count = math.ceil(route.length_m / _STEP_M)
        lon_lat = points_at(route, np.linspace(0, route.length_m, count + 1))
        ends = mercator(lon_lat)
        steps = np.diff(ends, axis=0)
        middles = (ends[1:] + ends[:-1]) / 2
        return cls(
            step_m=route.length_m / count,
            xy=middles,
            heading=steps / np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-9),
            scale=1 / np.cos(np.radians(lon_lat[1:, 1])),
            by_tile=rows_by_tile(middles, ZOOM),
        )


def track_along(
    samples: RoutePoints,
    tiles: Mapping[Tile, TileFeatures],
    is_shinkansen: bool,
    splits_codes: bool = True,
) -> MatchedTrack:
    """Return how the map draws the track at each point.

    The state is unknown off the track, and in tiles that are not given. Track with a list of codes
    belongs to each of those lines, unless `splits_codes` is off.
    """
    in_stations: set[tuple[int, _Choice]] = set()
    distances_by_point: dict[int, dict[_Choice, float]] = defaultdict(dict)
    has_tile = np.zeros(len(samples.xy), bool)
    for tile, features in tiles.items():
        rows = samples.by_tile[tile]
        has_tile[rows] = True
        for row, codes, state, is_station, distance_m in _candidates(samples, rows, features):
            for code in codes.split(",") if splits_codes else [codes]:
                choice = _Choice(code, state)
                if choice not in distances_by_point[row]:
                    distances_by_point[row][choice] = distance_m
                    if is_station:
                        in_stations.add((row, choice))
    no_candidates: dict[_Choice, float] = {}
    candidates = [distances_by_point.get(row, no_candidates) for row in range(len(has_tile))]

    path = _cheapest_path(candidates, is_shinkansen)
    states = np.where(has_tile, [choice.state for choice in path], TrackState.UNKNOWN)
    on_track = np.array([choice != _NO_TRACK for choice in path]) & has_tile
    offsets_m = np.array(
        [near.get(choice, _REACH_M) for near, choice in zip(candidates, path, strict=True)]
    )
    is_plan = bool(on_track.sum() < _LEAST_EXISTING_SHARE * has_tile.sum())
    for run in runs_in(on_track):
        if _is_false_match(offsets_m[run], samples, is_plan):
            states[run] = TrackState.UNKNOWN
    return MatchedTrack(states, np.array([point in in_stations for point in enumerate(path)]))


def _is_false_match(offsets_m: Floats, samples: RoutePoints, is_plan: bool) -> bool:
    """Return whether a run of points, this far from their track, lies near it only by chance."""
    is_short = len(offsets_m) * samples.step_m < _FOLLOWING_M
    is_loose = bool(np.median(offsets_m) > _FOLLOWING_WITHIN_M)
    # A planned line crosses track by chance, so it needs more evidence than an existing one.
    if is_plan:
        return is_short or is_loose
    is_whole_route = len(offsets_m) > 0.9 * len(samples.xy)
    return is_short and is_loose and not is_whole_route


def _candidates(samples: RoutePoints, rows: Ints, features: TileFeatures) -> Iterator[_EdgeBeside]:
    """Pair each point with each parallel edge in reach, the nearest first."""
    track = features.track
    reach = _REACH_M * samples.scale[rows, None]
    south_west = samples.xy[rows] - reach
    north_east = samples.xy[rows] + reach
    box, edge = track.tree.query(shapely.box(*south_west.T, *north_east.T))
    row = rows[box]

    edge_start = track.edges[edge, 0]
    edge_vector = track.edges[edge, 1] - edge_start
    edge_length = np.linalg.norm(edge_vector, axis=1)
    offset = samples.xy[row] - edge_start
    fraction = ((offset * edge_vector).sum(axis=1) / edge_length**2).clip(0, 1)
    aside = offset - fraction[:, None] * edge_vector
    distance_m = np.linalg.norm(aside, axis=1) / samples.scale[row]
    cosine = abs((edge_vector * samples.heading[row]).sum(axis=1)) / edge_length
    is_parallel = cosine >= math.cos(math.radians(_MOST_DEGREES))

    kept = np.flatnonzero(is_parallel & (distance_m <= _REACH_M))
    kept = kept[distance_m[kept].argsort(kind="stable")]
    return map(
        _EdgeBeside,
        row[kept].tolist(),
        track.codes[edge[kept]].tolist(),
        track.states[edge[kept]].tolist(),
        track.is_station[edge[kept]].tolist(),
        distance_m[kept].tolist(),
    )


def _cheapest_path(candidates: list[dict[_Choice, float]], is_shinkansen: bool) -> list[_Choice]:
    """Choose the track at each point by Viterbi's algorithm, given the distances to candidates.

    A line may be kept through a short gap, such as where a station hides the track.
    """
    # The total is the cost of the cheapest path that ends in each choice.
    totals = {_NO_TRACK: 0.0}
    previous_by_point: list[dict[_Choice, _Choice]] = []
    stay_off_track = {_NO_TRACK: _NO_TRACK}
    for distances_m in candidates:
        # Along most of a planned line there is nothing to choose.
        if not distances_m and len(totals) == 1:
            previous_by_point.append(stay_off_track)
            continue
        costs = dict.fromkeys(totals, _IN_A_GAP_COST)
        costs[_NO_TRACK] = _OFF_TRACK_COST
        for choice, distance_m in distances_m.items():
            costs[choice] = distance_m / _REACH_M
            if is_shinkansen and choice.line_code not in SHINKANSEN_CODES:
                costs[choice] += _WRONG_KIND_PENALTY
        new_line_penalty = _NEW_LINE_PENALTY if previous_by_point else 0.0
        totals, previous_of = _next_totals(totals, costs, distances_m, new_line_penalty)
        previous_by_point.append(previous_of)

    path = [min(totals, key=totals.__getitem__)]
    for previous_of in reversed(previous_by_point[1:]):
        path.append(previous_of[path[-1]])
    return path[::-1]


def _next_totals(
    totals: dict[_Choice, float],
    costs: dict[_Choice, float],
    distances_m: dict[_Choice, float],
    new_line_penalty: float,
) -> tuple[dict[_Choice, float], dict[_Choice, _Choice]]:
    """Extend the paths by one point. Return each choice's total, and the choice before it."""
    best = min(totals, key=totals.__getitem__)
    new_totals = {}
    previous_of = {}
    for choice, cost in costs.items():
        previous = best
        lowest_total = totals[best] + new_line_penalty
        for other, total in totals.items():
            if other.line_code != choice.line_code:
                continue
            if other != choice:
                total += _NEW_STATE_PENALTY
            if total < lowest_total:
                previous = other
                lowest_total = total
        # Track that is out of reach can be kept through a gap, but cannot be entered there.
        if choice in distances_m or choice == _NO_TRACK or previous == choice:
            new_totals[choice] = lowest_total + cost
            previous_of[choice] = previous
    return new_totals, previous_of
