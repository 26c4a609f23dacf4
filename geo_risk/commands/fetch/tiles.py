"""This module downloads any map's tiles into the cache, and describes the track and the terrain."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.findings import TileCounts
from geo_risk.commands.fetch.small_files import Asking, forget, is_recent
from geo_risk.common.folders import terrain_folder, track_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.files.download import Connection
from geo_risk.files.download_failures import DownloadError, NotFoundError
from geo_risk.files.gis.tiles import (
    DamagedTileError,
    Tile,
    TileKind,
    TileSource,
    box_of,
    in_degrees,
    mercator,
    rows_by_tile,
    tile_position,
    unpacked,
)
from geo_risk.files.writing import write_whole
from geo_risk.ground.terrain.empty_tiles import has_land_at_its_edge
from geo_risk.ground.terrain.height_tiles import FETCHED_ZOOM, HEIGHT_TILES, heights_in
from geo_risk.routes.cut import points_at
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.empty_tiles import must_have_track
from geo_risk.routes.track_map.features import layers_of
from geo_risk.routes.track_map.matching import RoutePoints
from geo_risk.routes.track_map.tiles import TRACK_TILES
from geo_risk.study.run.loaded_data import FileStamp, file_stamps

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
    failure: Callable[[int, str, DownloadError], Message]
    cannot_be_empty: Callable[[Tile, TileSource], bool] = lambda tile, source: False
    contradiction: Message | None = None
    """This is the cause to give if the server calls such a tile empty."""
    overview: Tile | None = None
    """A map that may be empty all along a line names this tile, which the server always has."""

    def file_of(self, tile: Tile) -> Path:
        return self.folder() / self.kind.name_of(tile)

    def read(self, tile: Tile) -> bytes | None:
        """Return a tile's file, which has no bytes if the server has called the tile empty."""
        try:
            return self.file_of(tile).read_bytes()
        except OSError:
            return None

    def holds_whole(self, tile: Tile) -> bool:
        file = self.file_of(tile)
        return any(_is_whole_file(stamp, self.decode) for stamp in file_stamps(file))

    def is_known_empty(self, tile: Tile) -> bool:
        return self.read(tile) == b"" and is_recent(self.file_of(tile))

    def contradicts_any(self, empty: Iterable[Tile]) -> bool:
        """One empty tile that cannot be right discredits the others, which came the same way."""
        return any(self.cannot_be_empty(tile, self.read) for tile in empty)

    def lacks_any(self, tiles: Sequence[Tile]) -> bool:
        without_tile = [tile for tile in tiles if not self.holds_whole(tile)]
        if len(without_tile) == len(tiles) and not self.overview:
            return bool(tiles)
        return not all(map(self.is_known_empty, without_tile)) or self.contradicts_any(without_tile)


@lru_cache(20_000)  # the workbench asks at every edit
def _is_whole_file(stamp: FileStamp, decode: Callable[[bytes], object]) -> bool:
    try:
        return _is_whole(Path(stamp.path).read_bytes(), decode)
    except OSError:
        return False


def _is_whole(content: bytes, decode: Callable[[bytes], object]) -> bool:
    try:
        decode(content)
    except DamagedTileError:
        return False
    return bool(content)


def _must_have_land(tile: Tile, source: TileSource) -> bool:
    """Track may run under the sea, so of the national network only a station shows land."""
    network = fetched_network()
    if network and network.platforms.sindex.query(in_degrees(box_of(tile, 0)), "contains").size:
        return True
    return has_land_at_its_edge(tile, source)


def _track_failure(count: int, url: str, failure: DownloadError) -> Message:
    return msg(
        "{count:,} tiles of the track map were not fetched from {url}: {cause}. "
        "Structures are assumed there. {remedy} Finished tiles are kept.",
        count=count,
        url=url,
        cause=failure.cause,
        remedy=failure.remedy,
    )


def _terrain_failure(count: int, url: str, failure: DownloadError) -> Message:
    return msg(
        "{count:,} elevation tiles were not fetched from {url}: {cause}. "
        "Heights are missing there. {remedy} Finished tiles are kept.",
        count=count,
        url=url,
        cause=failure.cause,
        remedy=failure.remedy,
    )


TRACK_MAP = CachedMap(
    kind=TRACK_TILES,
    folder=track_folder,
    decode=lambda content: layers_of(unpacked(content)),
    may_come_empty=True,
    cannot_be_empty=must_have_track,
    contradiction=msg("the server has no tile in a place where a railway is known to run"),
    step=msg("Downloading the track map"),
    failure=_track_failure,
)
TERRAIN = CachedMap(
    kind=HEIGHT_TILES,
    folder=terrain_folder,
    decode=heights_in,
    may_come_empty=False,
    cannot_be_empty=_must_have_land,
    contradiction=msg("the server has no tile in a place that is known to be land"),
    step=msg("Downloading the terrain"),
    failure=_terrain_failure,
)


def track_tiles(routes: Iterable[Route]) -> list[Tile]:
    """Return each tile under the routes and their branches once, in the order of the routes."""
    tiles = (tile for line in _lines_of(routes) for tile in RoutePoints.along(line).by_tile)
    return list(dict.fromkeys(tiles))


def terrain_tiles(routes: Iterable[Route], area: SearchArea | None) -> list[Tile]:
    """Return each elevation tile under the routes, and then each of the area, once."""
    in_area = tiles_of_area(area, FETCHED_ZOOM) if area else []
    return list(dict.fromkeys(tiles_along(routes, FETCHED_ZOOM) + in_area))


def tiles_along(routes: Iterable[Route], zoom: int) -> list[Tile]:
    """Return each tile under the routes or right beside them once, in the order of the routes."""
    tiles: list[Tile] = []
    for line in _lines_of(routes):
        chainages_m = np.linspace(0, line.length_m, math.ceil(line.length_m / _STEP_M) + 1)
        xy = mercator(points_at(line, chainages_m))
        with_margin = (xy[:, None] + _MARGIN_CORNERS).reshape(-1, 2)
        tiles += rows_by_tile(with_margin, zoom)
    return list(dict.fromkeys(tiles))


def tiles_of_area(area: SearchArea, zoom: int) -> list[Tile]:
    in_area = rows_by_tile(mercator(area.points_on_land()), zoom)
    start = tile_position(mercator(np.array([area.start])), zoom)[0]
    # The first tiles must be on land, or the server would seem to have none.
    return sorted(in_area, key=lambda tile: math.dist((tile.x + 0.5, tile.y + 0.5), start))


def _lines_of(routes: Iterable[Route]) -> list[Route]:
    return [line for route in routes for line in (route, *route.branches)]


def fetch_tiles(
    cached: CachedMap, tiles: Sequence[Tile], url: str, connection: Connection, notes: list[Note]
) -> TileCounts:
    """Download the tiles that the cache lacks or has as empty, and note any that are missing."""
    counts, failure = download_tiles(cached, tiles, url, connection)
    if failure and counts.missing:
        notes.append(Note(Code.DOWNLOAD, cached.failure(counts.missing, url, failure)))
    return counts


def download_tiles(
    cached: CachedMap, tiles: Sequence[Tile], url: str, connection: Connection
) -> tuple[TileCounts, DownloadError | None]:
    """Return what became of the tiles, and the failure that ended the download, if any."""
    is_held = {tile: cached.holds_whole(tile) for tile in tiles}
    wanted = [tile for tile in tiles if not is_held[tile]]
    asking = Asking(
        ask=partial(_ask_for_tile, cached, url, connection),
        file_of=cached.file_of,
        witness=next((tile for tile in tiles if is_held[tile]), cached.overview),
        step=cached.step,
        connection=connection,
        is_sparse=cached.overview is not None,
    )
    asking.ask_for(wanted)
    if not asking.failure and cached.contradicts_any(asking.empty):
        doubted = asking.empty
        asking.empty = []
        asking.ask_for(doubted)

    downloaded = set(asking.downloaded)
    without_tile = [tile for tile in wanted if tile not in downloaded]
    empty = [tile for tile in without_tile if tile in asking.empty or cached.is_known_empty(tile)]
    failure = asking.failure
    if cached.contradiction and cached.contradicts_any(empty):
        empty = []
        failure = failure or DownloadError(cached.contradiction)
    else:
        for tile in asking.empty:
            write_whole(cached.file_of(tile), b"")
    missing = [tile for tile in without_tile if tile not in empty]
    forget(cached.file_of(tile) for tile in missing if cached.read(tile) == b"")
    return TileCounts(len(downloaded), len(tiles) - len(wanted), len(empty), len(missing)), failure


def _ask_for_tile(cached: CachedMap, url: str, connection: Connection, tile: Tile) -> bytes | None:
    """Return a whole tile, or None if the server says that it is empty."""
    name = cached.kind.name_of(tile)
    try:
        content = connection.content(f"{url}/{name}", name)
    except NotFoundError:
        return None
    if not content and cached.may_come_empty:
        return None
    if not _is_whole(content, cached.decode):
        raise DownloadError(msg("the server sent something that is no tile"))
    return content
