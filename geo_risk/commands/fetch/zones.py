"""This module downloads the hazard map portal's tiles of tsunami and landslide zones.

Zones change no amount, so no failure here stops a fetch.
"""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path

import numpy as np

from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.findings import TileCounts
from geo_risk.commands.fetch.small_files import NoFilesError
from geo_risk.commands.fetch.tiles import CachedMap, download_tiles, tiles_along, tiles_of_area
from geo_risk.common.folders import FETCHED, zones_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.files.download import Connection
from geo_risk.files.download_failures import DownloadError
from geo_risk.files.gis.tiles import Tile
from geo_risk.ground.zones.kinds import PERILS, Peril
from geo_risk.ground.zones.portal_layers import (
    AREA_ZOOM,
    FETCHED_ZOOM,
    LAYERS,
    ZONE_TILES,
    PortalLayer,
)
from geo_risk.ground.zones.portal_legend import picture_in
from geo_risk.routes.route import Route
from geo_risk.study.settings.inputs import ZoneSettings

OVERVIEW = Tile(2, 3, 1)
"""This tile holds all of Japan, so every layer has it."""
_STEPS: dict[Peril, Message] = {
    "tsunami": msg("Downloading the tsunami zone"),
    "landslide": msg("Downloading the landslide zones"),
}


def perils_to_fetch(settings: ZoneSettings) -> list[Peril]:
    """Return the perils for which the settings name no map of the user's, and not 'none'."""
    return [peril for peril in PERILS if getattr(settings, peril) in (None, FETCHED)]


def zone_tiles(routes: Iterable[Route], area: SearchArea | None) -> list[Tile]:
    return tiles_along(routes, FETCHED_ZOOM) + (tiles_of_area(area, AREA_ZOOM) if area else [])


def lacks_zones(peril: Peril, tiles: Sequence[Tile]) -> bool:
    return any(_cached(peril, layer).lacks_any(tiles) for layer in LAYERS[peril])


def fetch_zones(
    perils: Sequence[Peril],
    tiles: Sequence[Tile],
    url: str,
    connection: Connection,
    notes: list[Note],
) -> TileCounts:
    """Download these tiles of each layer, and note any that are missing."""
    counts = []
    failure = None
    for peril in perils:
        for layer in LAYERS[peril]:
            cached = _cached(peril, layer)
            # One layer may have been moved. Any other failure would only repeat its long wait.
            if failure and not isinstance(failure, NoFilesError):
                counts.append(_counts_in_cache(cached, tiles))
                continue
            of_layer, error = download_tiles(cached, tiles, f"{url}/{layer.name}", connection)
            counts.append(of_layer)
            failure = error or failure
    total = TileCounts(*np.sum([astuple(of_layer) for of_layer in counts], axis=0).tolist())
    if failure and total.missing:
        notes.append(Note(Code.DOWNLOAD, _failure(total.missing, url, failure)))
    return total


def _counts_in_cache(cached: CachedMap, tiles: Sequence[Tile]) -> TileCounts:
    present = sum(map(cached.holds_whole, tiles))
    empty = sum(map(cached.is_known_empty, tiles))
    return TileCounts(0, present, empty, missing=len(tiles) - present - empty)


def _cached(peril: Peril, layer: PortalLayer) -> CachedMap:
    return CachedMap(
        kind=ZONE_TILES,
        folder=partial(_folder_of, layer),
        decode=picture_in,
        # A mirror that is a copy of a cache has files without bytes for the empty tiles.
        may_come_empty=True,
        step=_STEPS[peril],
        failure=_failure,
        overview=OVERVIEW,
    )


def _folder_of(layer: PortalLayer) -> Path:
    return zones_folder() / layer.name


def _failure(count: int, url: str, failure: DownloadError) -> Message:
    return msg(
        "{count:,} tiles of the tsunami and landslide zones were not fetched from {url}: {cause}. "
        "The zones are not known there, but no amount depends on them. {remedy} Finished tiles "
        "are kept.",
        count=count,
        url=url,
        cause=failure.cause,
        remedy=failure.remedy,
    )
