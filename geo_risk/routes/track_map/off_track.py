"""This module tells where a line has left the mapped track from where the map has a flaw.

Its limits are assumed, and were chosen with the existing lines of Kanto in view.
"""

from collections.abc import Iterable

import numpy as np

from geo_risk.common.arrays import Bools, Ints, runs_in
from geo_risk.files.gis.tiles import Tile
from geo_risk.routes.ranges import Range
from geo_risk.routes.track_map.matching import RoutePoints

_SHORTEST_M = 300.0
_SURE_FROM_M = 3000.0
"""This length without track is more than one faulty tile can account for."""
_TILE_MARGIN_M = 100.0


def off_track(is_mapped: Bools, points: RoutePoints, tiles: Iterable[Tile]) -> tuple[Range, ...]:
    """Return the stretches that have no track, given the tiles that could be read."""
    tile_number = np.zeros(len(is_mapped), np.int64)
    for number, tile in enumerate(tiles, 1):
        tile_number[points.by_tile[tile]] = number
    has_tile = tile_number > 0
    is_plan = (~is_mapped & has_tile).sum() > is_mapped.sum()

    ranges = []
    for gap in runs_in(~is_mapped):
        if _is_real(gap, tile_number, points.step_m):
            shown = gap.start + np.flatnonzero(has_tile[gap])
            # An existing line may well run on in the tiles that are missing.
            first, stop = (gap.start, gap.stop) if is_plan else (shown[0], shown[-1] + 1)
            ranges.append((float(first * points.step_m), float(stop * points.step_m)))
    return tuple(ranges)


def _is_real(gap: slice, tile_number: Ints, step_m: float) -> bool:
    has_tile = tile_number[gap] > 0
    shown_m = has_tile.sum() * step_m
    if shown_m >= _SURE_FROM_M:
        return True
    if has_tile.mean() < 0.5:
        return False
    joints = [joint for joint in (gap.start, gap.stop) if 0 < joint < len(tile_number)]
    if not joints:
        return True
    # Track that breaks off just where a tile ends is missing from that tile.
    margin = round(_TILE_MARGIN_M / step_m)
    around_joints = [tile_number[max(joint - margin, 0) : joint + margin] for joint in joints]
    ends_with_tiles = all(len(set(numbers)) > 1 for numbers in around_joints)
    return bool(shown_m >= _SHORTEST_M and not ends_with_tiles)
