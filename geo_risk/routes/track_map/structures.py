"""This module finds what the track map shows along a route, and keeps this for a replay.

The map tells neither a bridge from a viaduct, nor how a tunnel was built. `RULES` says what is
assumed instead.
"""

import contextlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Ints, runs_in
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict, validate
from geo_risk.files.gis.tiles import DamagedTileError, Tile, TileSource
from geo_risk.files.gis.vectors import read_json
from geo_risk.routes.cut import points_at
from geo_risk.routes.parts import part_of
from geo_risk.routes.ranges import Range
from geo_risk.routes.route import Route
from geo_risk.routes.structures.vocabulary import Placement, vocabulary
from geo_risk.routes.track_map.features import TileFeatures, TrackState
from geo_risk.routes.track_map.matching import RoutePoints, track_along
from geo_risk.routes.track_map.off_track import off_track
from geo_risk.routes.track_map.stations import (
    LONGEST_SHORT_BRIDGE_M,
    MOST_APPROACH_M,
    with_stations_settled,
)
from geo_risk.routes.track_map.tiles import TRACK_TILES

FILE = Path("mapped-track.json")
_SAVED_POINTS = 9
_SAME_DEGREES = 1e-5
_SHORTEST_PART_M = 0.01

_OVER_WATER = len(TrackState)
"""This is one more state, which the map itself does not have."""
_PLACEMENTS: dict[int, Placement] = {
    TrackState.GROUND: "ground",
    TrackState.RAISED: "raised",
    TrackState.TUNNEL: "tunnel",
    TrackState.UNDERGROUND: "underground",
    _OVER_WATER: "over_water",
}
_BANK_M = 20.0
_LEAST_WET_SHARE = 0.3

CREDIT = msg(
    "Structures: processed from the vector tiles of the Geospatial Information Authority of Japan "
    "(GSI)."
)
RULES = (
    msg(
        "Track map: raised track is assumed to be a bridge over water and for {bank:g} m on each "
        "side, or all along if that is {share:.0%} of it or it is at most {length:g} m long. "
        "The rest is assumed to be viaduct.",
        bank=_BANK_M,
        share=_LEAST_WET_SHARE,
        length=LONGEST_SHORT_BRIDGE_M,
    ),
    msg(
        "Track map: what the map calls a tunnel is assumed to be bored, and underground track to "
        "be a shallow tunnel. Track on the ground is assumed to be embankment, since the map "
        "shows no cuttings."
    ),
)
STATION_RULE = msg(
    "Track map: a station that is drawn on the ground is assumed to be like the track around it, "
    "if long raised track or two tunnels come within {metres:g} m and no side is on the ground.",
    metres=MOST_APPROACH_M,
)

# Lines share tiles, and the workbench matches a line again at every edit.
_cached_features = lru_cache(512)(TileFeatures)


@dataclass(frozen=True)
class MappedLine:
    """A MappedLine is what the map shows along one line, whatever the library."""

    stretches: list[tuple[float, float, str]]
    """Each has its start and end in metres, and the usual word for its placement."""
    missing_m: float = 0.0
    """The length in tiles that the map lacks."""
    damaged_m: float = 0.0
    damaged_tiles: tuple[str, ...] = ()
    off_track: tuple[Range, ...] = ()
    """Here the map shows that there is no track, for too long to be a flaw of the map."""
    stations_m: float = 0.0
    """This is the length of the stations that took their state from the track around them."""


def mapped_in_parts(
    route: Route, source: TileSource, is_high_speed: Callable[[Route], bool], is_literal: bool
) -> MappedLine:
    """Match a route's own track, and each existing line that completes it, apart from the rest.

    A plan needs more evidence than an existing line, and neither may pass for the other.
    """
    joints_m = [end_m for span in route.along or () for end_m in (span.start_m, span.end_m)]
    stretches = []
    without_track = []
    matches = []
    for start_m, end_m in pairwise(sorted([0.0, *joints_m, route.length_m])):
        if joints_m and end_m - start_m < _SHORTEST_PART_M:
            continue
        part = part_of(route, start_m, end_m)
        match = mapped_line(part, source, is_high_speed(part), is_literal)
        matches.append(match)
        for first_m, last_m, word in match.stretches:
            stretches.append((start_m + first_m, start_m + last_m, word))
        for first_m, last_m in match.off_track:
            without_track.append((start_m + first_m, start_m + last_m))
    return MappedLine(
        stretches,
        missing_m=sum(match.missing_m for match in matches),
        damaged_m=sum(match.damaged_m for match in matches),
        damaged_tiles=tuple(tile for match in matches for tile in match.damaged_tiles),
        off_track=tuple(without_track),
        stations_m=sum(match.stations_m for match in matches),
    )


def mapped_line(
    route: Route, source: TileSource, is_high_speed: bool, is_literal: bool = False
) -> MappedLine:
    """Match a line to the map's track, and return what the map shows along it.

    A literal reading takes stations as they are drawn, and a list of codes for a line of its own.
    """
    points = RoutePoints.along(route)
    tiles = {}
    missing = []
    damaged = []
    for tile in points.by_tile:
        try:
            content = source(tile)
            if content is None:
                missing.append(tile)
            else:
                tiles[tile] = _cached_features(tile, content)
        except DamagedTileError:
            damaged.append(tile)

    drawn, is_station = track_along(points, tiles, is_high_speed, splits_codes=not is_literal)
    settled = drawn if is_literal else with_stations_settled(drawn, is_station, points.step_m)
    is_wet = _over_water(points, tiles, settled == TrackState.RAISED)
    states = _with_water_crossings(settled, is_wet, points.step_m)
    return MappedLine(
        stretches=_stretches(states, points.step_m),
        missing_m=_length_in_m(missing, points),
        damaged_m=_length_in_m(damaged, points),
        damaged_tiles=tuple(TRACK_TILES.name_of(tile) for tile in damaged),
        off_track=off_track(states != TrackState.UNKNOWN, points, tiles),
        stations_m=points.step_m * int(np.sum(settled != drawn)),
    )


def _length_in_m(tiles: Sequence[Tile], points: RoutePoints) -> float:
    return points.step_m * sum(len(points.by_tile[tile]) for tile in tiles)


def _stretches(states: Ints, step_m: float) -> list[tuple[float, float, str]]:
    changes = (np.flatnonzero(np.diff(states)) + 1).tolist()
    stretches = []
    for first, stop in pairwise([0, *changes, len(states)]):
        if placement := _PLACEMENTS.get(states[first]):
            stretches.append((first * step_m, stop * step_m, vocabulary().word_for(placement)))
    return stretches


def _over_water(points: RoutePoints, tiles: Mapping[Tile, TileFeatures], is_raised: Bools) -> Bools:
    """Return which of the raised steps cross water."""
    is_wet = np.zeros(len(is_raised), bool)
    for tile, features in tiles.items():
        rows = points.by_tile[tile]
        rows = rows[is_raised[rows]]
        if not len(rows):
            continue
        half_step = points.heading[rows] * points.scale[rows, None] * points.step_m / 2
        ends = np.stack([points.xy[rows] - half_step, points.xy[rows] + half_step], axis=1)
        steps = shapely.linestrings(ends)
        # If the water cannot be read, a run's length alone decides.
        with contextlib.suppress(DamagedTileError):
            crossing, _ = features.water.query(steps, "intersects")
            is_wet[rows[crossing]] = True
    return is_wet


def _with_water_crossings(states: Ints, is_wet: Bools, step_m: float) -> Ints:
    """Return the states, with another for the raised track that `RULES` take to cross water."""
    states = states.copy()
    bank_steps = round(_BANK_M / step_m)
    wet_nearby = np.convolve(is_wet, np.ones(2 * bank_steps + 1))
    near_water = wet_nearby[bank_steps : bank_steps + len(is_wet)] > 0
    for run in runs_in(states == TrackState.RAISED):
        is_short = (run.stop - run.start) * step_m <= LONGEST_SHORT_BRIDGE_M
        if is_short or near_water[run].mean() >= _LEAST_WET_SHARE:
            states[run] = _OVER_WATER
        else:
            states[run][near_water[run]] = _OVER_WATER
    return states


class SavedLine(Strict):
    points: list[tuple[float, float]]
    """These are evenly spaced along the line, to know it by."""
    found: MappedLine


class SavedTrack(Strict):
    """A SavedTrack is the content of mapped-track.json."""

    format: Literal[1] = 1
    tiles: str
    """This says where the tiles were, for any line that is not among these."""
    lines: list[SavedLine]

    def line_of(self, route: Route) -> MappedLine | None:
        """Return what was saved for this very line, if anything was."""
        points = np.array(points_of(route))
        for line in self.lines:
            if len(line.points) != _SAVED_POINTS:
                continue
            # One number rules out most lines, which is quicker than comparing them whole.
            starts_alike = abs(line.points[0][0] - points[0, 0]) < _SAME_DEGREES
            if starts_alike and abs(points - line.points).max() < _SAME_DEGREES:
                return line.found
        return None

    def text(self) -> bytes:
        return (json.dumps(self.model_dump(mode="json"), ensure_ascii=False) + "\n").encode()


def points_of(route: Route) -> list[tuple[float, float]]:
    lon_lat = points_at(route, np.linspace(0, route.length_m, _SAVED_POINTS))
    return [(lon, lat) for lon, lat in lon_lat.round(7).tolist()]


def read_saved(path: Path) -> SavedTrack:
    return validate(SavedTrack, read_json(path), path)
