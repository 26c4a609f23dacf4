"""What the cache lacks for some lines, and how to get just that."""

import contextlib
from collections.abc import Sequence

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import ArchiveError
from geo_risk.commands.fetch.command import DEFAULT_EDITION, fetch_network
from geo_risk.commands.fetch.curves import fetch_curves
from geo_risk.commands.fetch.jshis import SPARE_KM, JshisFetcher, points_along
from geo_risk.commands.fetch.result import FetchResult
from geo_risk.commands.fetch.store import Store
from geo_risk.commands.fetch.track_tiles import fetch_tiles, tiles_under
from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, cache_folder, track_folder
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection, DownloadError
from geo_risk.ground import mesh
from geo_risk.routes.national.network import fetched_network
from geo_risk.routes.route import Route
from geo_risk.shaking.official.fetched import meshes_without_curves


def needs_of(routes: Sequence[Route] | None, settings: Settings) -> list[str]:
    """The kinds of data that are missing, as in `holdings`. Without routes, those that any line would need.

    Data that the settings name is the user's own choice, and is never missing.
    """
    store = Store(cache_folder() / "jshis")
    needs = {
        "network": not fetched_network(),
        "ground": not (settings.ground or settings.vs30),
        "sources": not (settings.sources or settings.hazard_curves or any(store.sources.glob("*"))),
        "curves": settings.hazard_curves == FETCHED,
        "track_map": settings.track_map in (None, FETCHED)
        and not (settings.mix or settings.totals),
    }
    if routes is not None:
        try:
            lon, lat = points_along(routes)
        except InputError:  # they are abroad
            return []
        if needs["ground"]:
            needs["ground"] = bool(
                (mesh.meshes_within(lon, lat, SPARE_KM) & mesh.LAND_MESHES)
                - store.ground_files().keys()
            )
        for kind in ("sources", "curves"):
            needs[kind] = needs[kind] and bool(meshes_without_curves(lon, lat))
        needs["track_map"] &= not all(
            (track_folder() / tile.name).is_file() for tile in tiles_under(routes)
        )
    return [kind for kind, is_missing in needs.items() if is_missing]


def fetch_needs(needs: Sequence[str], routes: Sequence[Route], log: RunLog) -> None:
    """If the source model fails to come, the official curves are fetched in its place. Notes go to the log."""
    store, wants_curves = Store(cache_folder() / "jshis"), "curves" in needs
    with contextlib.closing(Connection(log)) as connection:
        jshis = JshisFetcher(
            store, servers.JSHIS.address(), connection, log, FetchResult(store.folder)
        )
        if "ground" in needs:
            jshis.ground(*points_along(routes))
        if "track_map" in needs and (
            note := fetch_tiles(routes, servers.TRACK.address(), connection, log)[1]
        ):
            log.warn(Code.DOWNLOAD, note)
        failure = None
        try:
            if "sources" in needs:
                jshis.sources(DEFAULT_EDITION)
        except ArchiveError as error:
            failure = error
            log.warn(
                Code.DOWNLOAD,
                msg(
                    "The source model was not fetched: {cause}. The curves stand in for it.",
                    cause=error.reason,
                ),
            )
        try:
            if failure or wants_curves:
                fetch_curves(*points_along(routes), servers.CURVES.address(), connection)
        except DownloadError as error:
            raise (failure or error) from None
        if "network" in needs:
            fetch_network(None, connection, jshis.result)
