"""This module finds what the cache lacks for some lines, and downloads just that."""

from collections.abc import Sequence
from pathlib import Path

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import ArchiveError
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.cache.store import Store, is_jshis_name
from geo_risk.commands.fetch.curves import (
    curves_stand_in,
    fetch_curves,
    km_meshes_along,
    lacks_any_curve,
)
from geo_risk.commands.fetch.downloading import downloading, fetch_network
from geo_risk.commands.fetch.findings import DataKind, FetchTally
from geo_risk.commands.fetch.jshis import (
    SPARE_KM,
    JshisFetcher,
    land_meshes_within,
    meshes_in,
    points_along,
)
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.fetch.tiles import (
    TERRAIN,
    TRACK_MAP,
    fetch_tiles,
    terrain_tiles,
    track_tiles,
)
from geo_risk.commands.fetch.zones import fetch_zones, lacks_zones, perils_to_fetch, zone_tiles
from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, is_in_cache
from geo_risk.common.runlog import RunLog
from geo_risk.files.archives import is_damaged
from geo_risk.files.download_failures import DownloadError
from geo_risk.ground.zones.kinds import PERILS
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.route import Route


def needs_of_any_line(settings: Settings) -> list[DataKind]:
    """Return the kinds of data that a line may lack, before it is known where the line runs.

    Data that the settings name outside the cache is the user's own, and is never missing.
    """
    needs: list[DataKind] = []
    if not fetched_network():
        needs.append("network")
    if not (_is_users_data(settings.ground) or settings.vs30):
        needs.append("ground")
    if not (_is_users_data(settings.sources) or settings.hazard_curves or _holds_source_model()):
        needs.append("sources")
    if settings.hazard_curves and not _is_users_data(settings.hazard_curves):
        needs.append("curves")
    if settings.track_map in (None, FETCHED) and not (settings.mix or settings.totals):
        needs.append("track_map")
    has_server = servers.may_ask(servers.TERRAIN, None, servers.JSHIS.configured)
    if settings.terrain in (None, FETCHED) and has_server:
        needs.append("terrain")
    if servers.may_ask_portal(FetchSettings()):
        needs += perils_to_fetch(settings)
    return needs


def _is_users_data(path: Path | None) -> bool:
    return path is not None and path != FETCHED and not is_in_cache(path)


def _holds_source_model() -> bool:
    """Curves that stand in do not count, since they give only the annual expected loss."""
    files = list(Store.in_cache().sources.glob("*"))
    return bool(files) and not any(is_jshis_name(file.name) and is_damaged(file) for file in files)


def needs_of(
    routes: Sequence[Route], settings: Settings, area: SearchArea | None = None
) -> list[DataKind]:
    """Return the kinds of data that the cache lacks along these routes, or in a search's area."""
    try:
        lon, lat = points_along(routes)
    except InputError:
        # The routes are abroad.
        return []

    def is_missing(kind: DataKind) -> bool:
        if kind == "ground":
            meshes = land_meshes_within(lon, lat, SPARE_KM) | (meshes_in(area) if area else set())
            held = Store.in_cache().ground_files()
            return any(code not in held or is_damaged(held[code]) for code in meshes)
        if kind == "curves":
            return lacks_any_curve(km_meshes_along(lon, lat))
        if kind == "track_map":
            return TRACK_MAP.lacks_any(track_tiles(routes))
        if kind == "terrain":
            return TERRAIN.lacks_any(terrain_tiles(routes, area))
        if kind == "tsunami" or kind == "landslide":
            return lacks_zones(kind, zone_tiles(routes, area))
        return True

    return [kind for kind in needs_of_any_line(settings) if is_missing(kind)]


def fetch_needs(
    needs: Sequence[DataKind], routes: Sequence[Route], log: RunLog, area: SearchArea | None = None
) -> None:
    """Download these kinds of data for the routes and the area. Notes go to the log."""
    tally = FetchTally(notes=log.warnings)
    with downloading(None, tally, log) as jshis:
        connection = jshis.connection
        if "ground" in needs:
            jshis.ground(*points_along(routes))
            if area:
                jshis.ground_in(area)
        if "track_map" in needs:
            tiles = track_tiles(routes)
            fetch_tiles(TRACK_MAP, tiles, servers.TRACK.address(), connection, tally.notes)
        if "terrain" in needs:
            tiles = terrain_tiles(routes, area)
            fetch_tiles(TERRAIN, tiles, servers.TERRAIN.address(), connection, tally.notes)
        _fetch_hazard(needs, routes, jshis)
        if "network" in needs:
            fetch_network(None, connection, tally)
        if perils := [peril for peril in PERILS if peril in needs]:
            tiles = zone_tiles(routes, area)
            fetch_zones(perils, tiles, servers.ZONES.address(), connection, tally.notes)


def _fetch_hazard(needs: Sequence[DataKind], routes: Sequence[Route], jshis: JshisFetcher) -> None:
    """Download the source model or the official curves, which also stand in if the model fails."""
    notes = jshis.tally.notes
    sources_error = None
    if "sources" in needs:
        try:
            jshis.sources(servers.DEFAULT_EDITION)
        except ArchiveError as error:
            sources_error = error
            notes.append(curves_stand_in(error))
    if sources_error or "curves" in needs:
        codes = km_meshes_along(*points_along(routes))
        try:
            fetch_curves(codes, servers.CURVES.address(), jshis.connection, notes)
        except DownloadError as curves_error:
            # The model's error comes first, since the user can get that archive by hand.
            raise (sources_error or curves_error) from None
