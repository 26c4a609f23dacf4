"""This module finds what the cache lacks for some lines, and downloads just that."""

import contextlib
from collections.abc import Sequence

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import ArchiveError
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.command import DEFAULT_EDITION, fetch_network
from geo_risk.commands.fetch.curves import curves_stand_in, fetch_curves
from geo_risk.commands.fetch.findings import DataKind, FetchTally
from geo_risk.commands.fetch.jshis import (
    SPARE_KM,
    JshisFetcher,
    land_meshes_within,
    meshes_in,
    points_along,
)
from geo_risk.commands.fetch.store import Store
from geo_risk.commands.fetch.tiles import (
    TERRAIN,
    TRACK_MAP,
    fetch_tiles,
    terrain_tiles,
    track_tiles,
)
from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection, DownloadError
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.route import Route
from geo_risk.shaking.official.fetched import meshes_without_curves


def needs_of_any_line(settings: Settings) -> list[DataKind]:
    """Return the kinds of data that a line may lack, before it is known where the line runs.

    Data that the settings name is the user's own choice, and is never missing.
    """
    needs: list[DataKind] = []
    if not fetched_network():
        needs.append("network")
    if not (settings.ground or settings.vs30):
        needs.append("ground")
    if not (settings.sources or settings.hazard_curves or any(Store.in_cache().sources.glob("*"))):
        needs.append("sources")
    if settings.hazard_curves == FETCHED:
        needs.append("curves")
    if settings.track_map in (None, FETCHED) and not (settings.mix or settings.totals):
        needs.append("track_map")
    has_server = servers.may_ask(servers.TERRAIN, None, servers.JSHIS.configured)
    if settings.terrain in (None, FETCHED) and has_server:
        needs.append("terrain")
    return needs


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
            return bool(meshes - Store.in_cache().ground_files().keys())
        if kind in ("sources", "curves"):
            # The official curves can stand in for the source model.
            return bool(meshes_without_curves(lon, lat))
        if kind == "track_map":
            return TRACK_MAP.lacks_any(track_tiles(routes))
        if kind == "terrain":
            return TERRAIN.lacks_any(terrain_tiles(routes, area))
        return True

    return [kind for kind in needs_of_any_line(settings) if is_missing(kind)]


def fetch_needs(
    needs: Sequence[DataKind], routes: Sequence[Route], log: RunLog, area: SearchArea | None = None
) -> None:
    """Download these kinds of data for the routes and the area. Notes go to the log."""
    with contextlib.closing(Connection(log)) as connection:
        tally = FetchTally()
        jshis = JshisFetcher(Store.in_cache(), servers.JSHIS.address(), connection, tally)
        if "ground" in needs:
            jshis.ground(*points_along(routes))
            if area:
                jshis.ground_in(area)
        if "track_map" in needs:
            tiles = track_tiles(routes)
            fetch_tiles(TRACK_MAP, tiles, servers.TRACK.address(), connection, log.warnings)
        if "terrain" in needs:
            tiles = terrain_tiles(routes, area)
            fetch_tiles(TERRAIN, tiles, servers.TERRAIN.address(), connection, log.warnings)
        _fetch_hazard(needs, routes, jshis, log)
        if "network" in needs:
            fetch_network(None, connection, tally)


def _fetch_hazard(
    needs: Sequence[DataKind], routes: Sequence[Route], jshis: JshisFetcher, log: RunLog
) -> None:
    """Download the source model or the official curves, which also stand in if the model fails."""
    sources_error = None
    if "sources" in needs:
        try:
            jshis.sources(DEFAULT_EDITION)
        except ArchiveError as error:
            sources_error = error
            log.add(curves_stand_in(error))
    if sources_error or "curves" in needs:
        lon, lat = points_along(routes)
        try:
            fetch_curves(lon, lat, servers.CURVES.address(), jshis.connection)
        except DownloadError as curves_error:
            # The model's error comes first, since the user can get that archive by hand.
            raise (sources_error or curves_error) from None
