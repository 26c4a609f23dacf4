"""This module holds the cache and a connection, and downloads each kind of data in turn."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import ArchiveError, fetch_archive
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.cache.lock import changing_the_cache
from geo_risk.commands.fetch.cache.store import Store
from geo_risk.commands.fetch.curves import curves_stand_in, fetch_curves, km_meshes_along
from geo_risk.commands.fetch.findings import (
    CurveCounts,
    FetchTally,
    TileCounts,
)
from geo_risk.commands.fetch.jshis import JshisFetcher, points_along
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.fetch.tiles import (
    TERRAIN,
    TRACK_MAP,
    fetch_tiles,
    terrain_tiles,
    track_tiles,
)
from geo_risk.commands.fetch.zones import fetch_zones, perils_to_fetch, zone_tiles
from geo_risk.common.folders import FETCHED
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection
from geo_risk.routes.national.network import (
    fetched_network,
    import_network,
)
from geo_risk.study.exposure.layout import Layout

_USE_CURVES = msg(
    "Everything else is kept. To go on without the source model, fetch again with `curves=True`. "
    "J-SHIS's official hazard curves then give the annual expected loss."
)


class SmallFileCounts(NamedTuple):
    """These count the tiles and the curves. Each is None if it was not asked for."""

    tiles: TileCounts | None = None
    terrain: TileCounts | None = None
    curves: CurveCounts | None = None
    zones: TileCounts | None = None


@contextlib.contextmanager
def downloading(jshis_url: str | None, tally: FetchTally, log: RunLog) -> Iterator[JshisFetcher]:
    """Hold the cache and a connection. Damaged archives leave the cache, to be fetched again."""
    url = servers.JSHIS.address(jshis_url)
    with changing_the_cache(log), contextlib.closing(Connection(log)) as connection:
        jshis = JshisFetcher(Store.in_cache(), url, connection, tally)
        jshis.remove_damaged()
        yield jshis
        tally.notes += connection.notes


def fetch_network(url: str | None, connection: Connection, tally: FetchTally) -> None:
    """Download the national railway network, unless the cache has an edition of it."""
    if network := fetched_network():
        tally.add_present(network.edition)
        return
    address = servers.network_address(servers.NETWORK.address(url))
    fetch_archive(address, import_network, connection)
    tally.downloaded.append(servers.file_name(address))


def download_for(
    layout: Layout | None,
    area: SearchArea | None,
    year: str | None,
    jshis: JshisFetcher,
    settings: FetchSettings,
    curves_of_study: list[int] | None,
) -> SmallFileCounts:
    """Download what the routes or the area need. A source model that fails stops nothing else."""
    notes = jshis.tally.notes
    runs_on_curves = curves_of_study is not None
    routes = list(layout.routes.values()) if layout else []
    points = points_along(routes) if routes else None
    track_url = None
    if settings.track_map in (None, FETCHED):
        track_url = servers.tiles_address(servers.TRACK, settings.track_url, jshis.url)
    terrain_url = None
    if (routes or area) and settings.terrain in (None, FETCHED):
        terrain_url = servers.tiles_address(servers.TERRAIN, settings.terrain_url, jshis.url)
    perils = perils_to_fetch(settings)
    zones_url = None
    if (routes or area) and perils and servers.may_ask_portal(settings):
        zones_url = servers.ZONES.address(settings.zones_url)

    if points:
        jshis.ground(points.lon, points.lat)
    if area:
        jshis.ground_in(area)
    sources_error = None
    if year or ((points or area) and not runs_on_curves):
        try:
            jshis.sources(year or jshis.store.edition or servers.DEFAULT_EDITION)
        except ArchiveError as error:
            sources_error = error

    tiles = None
    if routes and track_url:
        tiles = fetch_tiles(TRACK_MAP, track_tiles(routes), track_url, jshis.connection, notes)
    terrain = None
    if terrain_url:
        wanted = terrain_tiles(routes, area)
        terrain = fetch_tiles(TERRAIN, wanted, terrain_url, jshis.connection, notes)
    zones = None
    if zones_url:
        zones = fetch_zones(perils, zone_tiles(routes, area), zones_url, jshis.connection, notes)

    curves = None
    curve_meshes = curves_of_study or []
    if points and (settings.curves or runs_on_curves):
        curve_meshes = list(dict.fromkeys([*km_meshes_along(*points), *curve_meshes]))
    if curve_meshes:
        curves_url = servers.CURVES.address(settings.curves_url)
        curves = fetch_curves(curve_meshes, curves_url, jshis.connection, notes)
        if sources_error:
            notes.append(curves_stand_in(sources_error))
    elif sources_error:
        # Curves cannot stand in for the model in a corridor.
        if jshis.store.edition or area:
            raise sources_error
        raise sources_error.followed_by(_USE_CURVES)
    return SmallFileCounts(tiles, terrain, curves, zones)
