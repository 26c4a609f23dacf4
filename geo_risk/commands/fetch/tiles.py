"""This module downloads GSI's tiles into the cache: those of the track map, and of the terrain."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.findings import TileCounts
from geo_risk.common.folders import terrain_folder, track_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.files.download import Connection, DownloadError, NotFoundError
from geo_risk.files.gis.tiles import (
    DamagedTileError,
    Tile,
    TileKind,
    mercator,
    rows_by_tile,
    tile_position,
    unpacked,
)
from geo_risk.files.writing import write_whole
from geo_risk.ground.terrain.height_tiles import FETCHED_ZOOM, HEIGHT_TILES, heights_in
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.features import layers_of
from geo_risk.routes.track_map.matching import RoutePoints
from geo_risk.routes.track_map.tiles import TRACK_TILES

_MOST_EMPTY_AT_FIRST = 20
"""A server that lacks more tiles than this, before any has come, is asked for no more."""
_STEP_M = 50.0
_MARGIN_CORNERS = np.array([[-100, -100], [-100, 100], [100, -100], [100, 100]])
"""In Web Mercator, this margin covers half a step and the pixels that a height is taken between."""


@dataclass(frozen=True)
class CachedMap:
    """A CachedMap says how the cache keeps one map's tiles, and how a fetch speaks of them."""

    kind: TileKind
    folder: Callable[[], Path]
    decode: Callable[[bytes], object]
    """This raises DamagedTileError unless the content is a whole tile."""
    may_come_empty: bool
    """A vector tile without features has no bytes, but a picture always has some."""
    step: Message
    failure: Callable[[int, str, Message], Message]

    def file_of(self, tile: Tile) -> Path:
        return self.folder() / self.kind.name_of(tile)

    def lacks_any(self, tiles: Iterable[Tile]) -> bool:
        return not all(self.file_of(tile).is_file() for tile in tiles)

    def holds_whole(self, tile: Tile) -> bool:
        try:
            self.decode(self.file_of(tile).read_bytes())
        except (OSError, DamagedTileError):
            return False
        return True


def _track_failure(count: int, url: str, cause: Message) -> Message:
    return msg(
        "{count:,} tiles of the track map were not fetched from {url}: {cause}. "
        "Structures are assumed there. Fetch again later; finished tiles are kept.",
        count=count,
        url=url,
        cause=cause,
    )


def _terrain_failure(count: int, url: str, cause: Message) -> Message:
    return msg(
        "{count:,} elevation tiles were not fetched from {url}: {cause}. "
        "Heights are missing there. Fetch again later; finished tiles are kept.",
        count=count,
        url=url,
        cause=cause,
    )


TRACK_MAP = CachedMap(
    kind=TRACK_TILES,
    folder=track_folder,
    decode=lambda content: layers_of(unpacked(content)),
    may_come_empty=True,
    step=msg("Downloading the track map"),
    failure=_track_failure,
)
TERRAIN = CachedMap(
    kind=HEIGHT_TILES,
    folder=terrain_folder,
    decode=heights_in,
    may_come_empty=False,
    step=msg("Downloading the terrain"),
    failure=_terrain_failure,
)


def track_tiles(routes: Iterable[Route]) -> list[Tile]:
    """Return each tile under the routes and their branches once, in the order of the routes."""
    tiles = (tile for line in _lines_of(routes) for tile in RoutePoints.along(line).by_tile)
    return list(dict.fromkeys(tiles))


def terrain_tiles(routes: Iterable[Route], area: SearchArea | None) -> list[Tile]:
    """Return each elevation tile under the routes, and then each of the area, once."""
    tiles: list[Tile] = []
    for line in _lines_of(routes):
        chainages_m = np.linspace(0, line.length_m, math.ceil(line.length_m / _STEP_M) + 1)
        xy = mercator(points_at(line, chainages_m))
        with_margin = (xy[:, None] + _MARGIN_CORNERS).reshape(-1, 2)
        tiles += rows_by_tile(with_margin, FETCHED_ZOOM)
    if area:
        in_area = rows_by_tile(mercator(area.points_on_land()), FETCHED_ZOOM)
        start = tile_position(mercator(np.array([area.start])), FETCHED_ZOOM)[0]
        # The first tiles must be on land, or the server would seem to have none.
        tiles += sorted(in_area, key=lambda tile: math.dist((tile.x + 0.5, tile.y + 0.5), start))
    return list(dict.fromkeys(tiles))


def _lines_of(routes: Iterable[Route]) -> list[Route]:
    return [line for route in routes for line in (route, *route.branches)]


def fetch_tiles(
    cached: CachedMap, tiles: Sequence[Tile], url: str, connection: Connection, notes: list[Note]
) -> TileCounts:
    """Download the tiles that the cache lacks, and add a note if some are still missing.

    Each is kept as it comes, so a fetch can resume.
    """
    is_held = {tile: cached.holds_whole(tile) for tile in tiles}
    wanted = [tile for tile in tiles if not is_held[tile]]
    held = [tile for tile in tiles if is_held[tile]]
    download = partial(_download_tile, cached, url, connection)
    downloaded = 0
    not_found = []
    cause = None
    # The server answers 404 for an empty tile, but a wrong address does so too. So that answer is
    # believed only of a server that gives some tile, if need be one that the cache has already.
    is_believed = False
    witness = next((tile for tile in held if cached.file_of(tile).stat().st_size), None)
    try:
        for done, tile in enumerate(wanted):
            connection.log.progress(cached.step, done, len(wanted))
            if download(tile):
                downloaded += 1
                is_believed = True
                continue
            not_found.append(tile)
            if witness and not is_believed:
                is_believed = download(witness)
                witness = None
            if len(not_found) > _MOST_EMPTY_AT_FIRST and not is_believed:
                break
    except DamagedTileError:
        cause = msg("the server sent something that is no tile")
    except DownloadError as error:
        cause = error.cause

    empty = 0
    if is_believed:
        for tile in not_found:
            write_whole(cached.file_of(tile), b"")
        empty = len(not_found)
    elif not_found and not cause:
        cause = msg("the server has none of the tiles")

    counts = TileCounts(downloaded, len(held), empty, missing=len(wanted) - downloaded - empty)
    if cause:
        notes.append(Note(Code.DOWNLOAD, cached.failure(counts.missing, url, cause)))
    return counts


def _download_tile(cached: CachedMap, url: str, connection: Connection, tile: Tile) -> bool:
    """Put a tile in the cache, and return whether the server has it."""
    name = cached.kind.name_of(tile)
    try:
        content = connection.content(f"{url}/{name}", name)
    except NotFoundError:
        return False
    if not (content or cached.may_come_empty):
        raise DamagedTileError
    cached.decode(content)
    write_whole(cached.file_of(tile), content)
    return True
