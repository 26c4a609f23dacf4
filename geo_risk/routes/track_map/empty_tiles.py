"""This module tells a tile that is rightly empty, as on the open sea, from one that is lost."""

from collections.abc import Sequence
from functools import cache

import shapely

from geo_risk.files.gis.tiles import (
    DamagedTileError,
    Tile,
    TileSource,
    box_of,
    in_degrees,
    neighbours_of,
)
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.features import TileFeatures
from geo_risk.routes.track_map.matching import RoutePoints

_NETWORK_MARGIN_M = 100.0
"""N02 and the map may draw one railway this far apart."""
_NEIGHBOUR_MARGIN_M = 10.0
"""A tile's track runs on for about 50 m past its edge."""


def must_have_track(tile: Tile, source: TileSource) -> bool:
    """Say whether the national network, or the track of a tile next to it, runs into a tile."""
    network = fetched_network()
    inner_area = in_degrees(box_of(tile, _NETWORK_MARGIN_M))
    if network and network.track.sindex.query(inner_area, "intersects").size:
        return True
    area = box_of(tile, _NEIGHBOUR_MARGIN_M)
    return any(_has_track_in(area, neighbour, source) for neighbour in neighbours_of(tile))


def _has_track_in(area: shapely.Polygon, tile: Tile, source: TileSource) -> bool:
    try:
        content = source(tile)
        if not content:
            return False
        return bool(TileFeatures(tile, content).track.tree.query(area, "intersects").size)
    except DamagedTileError:
        return False


def with_lost_tiles_damaged(source: TileSource, line: Route) -> TileSource:
    """Return a source in which a line's empty tiles count as damaged, unless they can be right.

    Otherwise an existing line would pass for a new one there, and lose its viaducts in silence.
    """

    @cache
    def are_lost() -> bool:
        return _are_empty_tiles_lost(list(RoutePoints.along(line).by_tile), source)

    def read(tile: Tile) -> bytes | None:
        content = source(tile)
        if content == b"" and are_lost():
            raise DamagedTileError
        return content

    return read


def _are_empty_tiles_lost(tiles: Sequence[Tile], source: TileSource) -> bool:
    """One empty tile that cannot be right discredits the others, which came the same way."""
    empty = [tile for tile in tiles if _is_empty(tile, source)]
    return len(empty) == len(tiles) or any(must_have_track(tile, source) for tile in empty)


def _is_empty(tile: Tile, source: TileSource) -> bool:
    try:
        return source(tile) == b""
    except DamagedTileError:
        return False
