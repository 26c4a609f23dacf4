"""This module downloads the tiles of GSI's map that lie under some routes."""

from collections.abc import Iterable
from typing import NamedTuple

from geo_risk.commands.fetch.findings import TileCounts
from geo_risk.common.folders import track_folder
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.files.download import Connection, DownloadError, NotFoundError
from geo_risk.files.writing import write_whole
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.features import layers_of
from geo_risk.routes.track_map.matching import RoutePoints
from geo_risk.routes.track_map.tiles import DamagedTileError, Tile, unpacked

_MOST_EMPTY_AT_FIRST = 20
"""A server that lacks more tiles than this, before any has come, is asked for no more."""


class FetchedTiles(NamedTuple):
    counts: TileCounts
    note: Note | None
    """This says why some tiles are still missing."""


def tiles_under(routes: Iterable[Route]) -> list[Tile]:
    """Return each tile under the routes and their branches once, in the order of the routes."""
    lines = (line for route in routes for line in (route, *route.branches))
    tiles = (tile for line in lines for tile in RoutePoints.along(line).by_tile)
    return list(dict.fromkeys(tiles))


def fetch_tiles(routes: Iterable[Route], url: str, connection: Connection) -> FetchedTiles:
    """Download the tiles that the cache lacks. Each is kept as it comes, so a fetch can resume."""
    tiles = tiles_under(routes)
    wanted = [tile for tile in tiles if not _is_held(tile)]
    present = len(tiles) - len(wanted)
    downloaded = 0
    not_found = []
    cause = None
    try:
        for done, tile in enumerate(wanted):
            connection.log.progress(msg("Downloading the track map"), done, len(wanted))
            try:
                _download_tile(tile, url, connection)
            except NotFoundError:
                not_found.append(tile)
                if len(not_found) > _MOST_EMPTY_AT_FIRST and not (downloaded or present):
                    break
            else:
                downloaded += 1
    except DamagedTileError:
        cause = msg("the server sent something that is no tile")
    except DownloadError as error:
        cause = error.cause

    # The server answers 404 for an empty tile. If it does so for all, the address is wrong.
    empty = 0
    if downloaded or present:
        for tile in not_found:
            write_whole(track_folder() / tile.name, b"")
        empty = len(not_found)
    elif not_found and not cause:
        cause = msg("the server has none of the tiles")

    counts = TileCounts(downloaded, present, empty, missing=len(wanted) - downloaded - empty)
    if not cause:
        return FetchedTiles(counts, None)
    text = msg(
        "{count:,} tiles of the track map were not fetched from {url}: {cause}. "
        "Structures are assumed there. Fetch again later; finished tiles are kept.",
        count=counts.missing,
        url=url,
        cause=cause,
    )
    return FetchedTiles(counts, Note(Code.DOWNLOAD, text))


def _download_tile(tile: Tile, url: str, connection: Connection) -> None:
    content = connection.content(f"{url}/{tile.name}", tile.name)
    _require_readable(content)
    write_whole(track_folder() / tile.name, content)


def _is_held(tile: Tile) -> bool:
    try:
        _require_readable((track_folder() / tile.name).read_bytes())
    except (OSError, DamagedTileError):
        return False
    return True


def _require_readable(content: bytes) -> None:
    """Raise DamagedTileError unless this is a whole tile."""
    layers_of(unpacked(content))
