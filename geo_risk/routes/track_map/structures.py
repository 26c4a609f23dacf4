"""From the map's states to structures. The map knows neither bridge from viaduct, nor how a tunnel was built."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Ints
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict, validate
from geo_risk.files.gis.vectors import read_json
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.features import TileFeatures, TrackState
from geo_risk.routes.track_map.matching import RoutePoints, runs_in, states_along
from geo_risk.routes.track_map.tiles import DamagedTileError, Tile, TileSource

STRUCTURES = ("", "embankment", "viaduct", "bored_tunnel", "tunnel", "bridge")
"""That of each `TrackState`, and then the bridge."""
_BRIDGE = STRUCTURES.index("bridge")
_LONGEST_DRY_BRIDGE_M, _BANK_M, _LEAST_WET_SHARE = 100.0, 20.0, 0.3
CREDIT = msg(
    "Structures: processed from the vector tiles of the Geospatial Information Authority of Japan (GSI)."
)
RULES = (
    msg(
        "Track map: raised track is assumed to be a bridge over water and for {bank:g} m on each side, or all along if "
        "that is {share:.0%} of it or it is at most {length:g} m long. The rest is assumed to be viaduct.",
        bank=_BANK_M,
        share=_LEAST_WET_SHARE,
        length=_LONGEST_DRY_BRIDGE_M,
    ),
    msg(
        "Track map: what the map calls a tunnel is assumed to be bored, and underground track to be a shallow tunnel. "
        "Track on the ground is assumed to be embankment, since the map shows no cuttings."
    ),
)


@dataclass(frozen=True)
class MappedLine:
    stretches: list[tuple[float, float, str]]
    """Start and end in metres, and the structure."""
    missing_m: float = 0.0
    """The length in tiles that the map lacks."""
    damaged_m: float = 0.0
    damaged_tiles: tuple[str, ...] = ()


def mapped_line(route: Route, source: TileSource, is_shinkansen: bool) -> MappedLine:
    samples, tiles, missing, damaged = RoutePoints.along(route), {}, [], []
    for tile in samples.by_tile:
        try:
            if (content := source(tile)) is None:
                missing.append(tile)
            else:
                tiles[tile] = _features(tile, content)
        except DamagedTileError:
            damaged.append(tile)
    kinds = states_along(samples, tiles, is_shinkansen)
    _tell_bridges(kinds, _over_water(samples, tiles, kinds == TrackState.RAISED), samples.step_m)
    edges = [0, *(np.flatnonzero(np.diff(kinds)) + 1).tolist(), len(kinds)]
    stretches = [
        (a * samples.step_m, b * samples.step_m, STRUCTURES[kinds[a]])
        for a, b in pairwise(edges)
        if kinds[a]
    ]
    missing_m, damaged_m = (
        samples.step_m * sum(len(samples.by_tile[one]) for one in lost)
        for lost in (missing, damaged)
    )
    return MappedLine(stretches, missing_m, damaged_m, tuple(tile.name for tile in damaged))


_features = lru_cache(512)(TileFeatures)
"""Lines share tiles, and the workbench matches a line again at every edit."""


def _over_water(samples: RoutePoints, tiles: Mapping[Tile, TileFeatures], raised: Bools) -> Bools:
    wet = np.zeros(len(raised), bool)
    for tile, features in tiles.items():
        if len(rows := samples.by_tile[tile][raised[samples.by_tile[tile]]]):
            half = samples.heading[rows] * samples.scale[rows, None] * samples.step_m / 2
            steps = shapely.linestrings(
                np.stack([samples.xy[rows] - half, samples.xy[rows] + half], axis=1)
            )
            with contextlib.suppress(DamagedTileError):  # then a run's length alone decides
                wet[rows[features.water.query(steps, "intersects")[0]]] = True
    return wet


def _tell_bridges(kinds: Ints, wet: Bools, step_m: float) -> None:
    bank = round(_BANK_M / step_m)
    near_water = np.convolve(wet, np.ones(2 * bank + 1))[bank : bank + len(wet)] > 0
    for run in runs_in(kinds == TrackState.RAISED):
        is_short = (run.stop - run.start) * step_m <= _LONGEST_DRY_BRIDGE_M
        kinds[run][near_water[run] | is_short | (near_water[run].mean() >= _LEAST_WET_SHARE)] = (
            _BRIDGE
        )


FILE = Path("mapped-track.json")
_POINTS, _SAME_DEGREES = 9, 1e-5


class SavedLine(Strict):
    points: list[tuple[float, float]]
    """Evenly spaced along the line, to know it by."""
    found: MappedLine


class SavedTrack(Strict):
    format: Literal[1] = 1
    tiles: str
    """Where they were, for any line that is not among these."""
    lines: list[SavedLine]

    def line_of(self, route: Route) -> MappedLine | None:
        points = np.array(points_of(route))
        near = (
            line
            for line in self.lines
            if len(line.points) == _POINTS and abs(line.points[0][0] - points[0, 0]) < _SAME_DEGREES
        )
        return next(
            (line.found for line in near if abs(points - line.points).max() < _SAME_DEGREES), None
        )

    def text(self) -> bytes:
        return (json.dumps(self.model_dump(mode="json"), ensure_ascii=False) + "\n").encode()


def points_of(route: Route) -> list[tuple[float, float]]:
    return [
        (lon, lat)
        for lon, lat in points_at(route, np.linspace(0, route.length_m, _POINTS)).round(7).tolist()
    ]


def read_saved(path: Path) -> SavedTrack:
    return validate(SavedTrack, read_json(path), path)
