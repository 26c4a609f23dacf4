"""Downloads the tiles of GSI's map that lie under some routes."""

from collections.abc import Iterable
from dataclasses import dataclass

from geo_risk.common.folders import track_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection, DownloadError, NotFoundError
from geo_risk.files.writing import write_whole
from geo_risk.routes.route import Route
from geo_risk.routes.track_map.features import layers_of
from geo_risk.routes.track_map.matching import RoutePoints
from geo_risk.routes.track_map.tiles import DamagedTileError, Tile, unpacked

_MOST_EMPTY_AT_FIRST = 20


@dataclass
class TileCounts:
    downloaded: int = 0
    present: int = 0
    empty: int = 0
    missing: int = 0


def tiles_under(routes: Iterable[Route]) -> list[Tile]:
    parts = (part for route in routes for part in (route, *route.branches))
    return [*dict.fromkeys(tile for part in parts for tile in RoutePoints.along(part).by_tile)]


def fetch_tiles(
    routes: Iterable[Route], url: str, connection: Connection, log: RunLog
) -> tuple[TileCounts, Message | None]:
    """With the reason why some are still missing. Each tile is kept as it comes, so the next fetch resumes."""
    tiles = tiles_under(routes)
    wanted = [tile for tile in tiles if not _is_held(tile)]
    counts, empty, cause = TileCounts(present=len(tiles) - len(wanted)), [], None
    try:
        for done, tile in enumerate(wanted):
            log.progress(msg("Downloading the track map"), done, len(wanted))
            try:
                layers_of(unpacked(content := connection.content(f"{url}/{tile.name}", tile.name)))
            except NotFoundError:
                empty.append(tile)
                if len(empty) > _MOST_EMPTY_AT_FIRST and not (counts.downloaded or counts.present):
                    break
            else:
                write_whole(track_folder() / tile.name, content)
                counts.downloaded += 1
    except DamagedTileError:
        cause = msg("the server sent something that is no tile")
    except DownloadError as error:
        cause = error.cause
    # The server answers 404 for a tile with nothing in it. But if it does so for all, the address is wrong.
    if counts.downloaded or counts.present:
        for tile in empty:
            write_whole(track_folder() / tile.name, b"")
        counts.empty = len(empty)
    elif empty:
        cause = cause or msg("the server has none of the tiles")
    counts.missing = len(wanted) - counts.downloaded - counts.empty
    text = msg(
        "{count:,} tiles of the track map were not fetched from {url}: {cause}. Structures are assumed there. "
        "Fetch again later; finished tiles are kept.",
        count=counts.missing,
        url=url,
        cause=cause,
    )
    return counts, text if cause else None


def _is_held(tile: Tile) -> bool:
    try:
        layers_of(unpacked((track_folder() / tile.name).read_bytes()))
    except (OSError, DamagedTileError):
        return False
    return True
