"""This module downloads J-SHIS's ground meshes and its source model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import ArchiveError, fetch_archive
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.cache.store import Store
from geo_risk.commands.fetch.findings import FetchTally
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection
from geo_risk.files.download_failures import DownloadError
from geo_risk.files.writing import patiently
from geo_risk.ground import mesh
from geo_risk.ground.base import MAX_FILL_KM
from geo_risk.ground.coast import INLAND_KM, nearest_sea
from geo_risk.ground.jshis import JshisGround
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Route

SPARE_KM = 0.2
"""This margin is kept around a line, since another segment length puts the midpoints elsewhere."""
_STEP_M = 20.0
_MOST_MESHES_NAMED = 40


class Points(NamedTuple):
    lon: Floats
    lat: Floats


def points_along(routes: Iterable[Route]) -> Points:
    """Return close-set points along the routes and their branches, which must touch Japan."""
    lines = [line for route in routes for line in (route, *route.branches)]
    lon, lat = np.concatenate([_points_on(line) for line in lines]).T
    if not land_meshes_within(lon, lat, MAX_FILL_KM):
        remedy = msg(
            "Check the coordinates. Abroad, give `geo-risk assess` your own `sources` and `ground`."
        )
        raise InputError(msg("the routes lie outside Japan, where J-SHIS has no data"), remedy)
    return Points(lon, lat)


def _points_on(line: Route) -> Floats:
    """Follow the geodesic between the vertices, as the segments do, and miss no vertex."""
    steps_m = np.arange(0, line.length_m, _STEP_M)
    return points_at(line, np.union1d(steps_m, line.chainage_m))


def land_meshes_within(lon: Floats, lat: Floats, reach_km: float | Floats) -> set[int]:
    """Return the 80 km meshes near these points for which J-SHIS has a file of ground."""
    return mesh.meshes_within(lon, lat, reach_km) & mesh.LAND_MESHES


def meshes_in(area: SearchArea) -> set[int]:
    lon, lat = area.points_on_land().T
    return land_meshes_within(lon, lat, 0.0) if len(lon) else set()


@dataclass(frozen=True)
class JshisFetcher:
    """A JshisFetcher downloads what the store lacks, and lists every file in the tally."""

    store: Store
    url: str
    connection: Connection
    tally: FetchTally

    def remove_damaged(self) -> None:
        """Take the damaged archives out of the store, so that they count as missing."""
        self.connection.report(msg("Checking the files in the cache"))
        for file in self.store.damaged_files():
            patiently(file.unlink)
            text = msg("{name} was damaged, and has been removed from the cache.", name=file.name)
            self.tally.notes.append(Note(Code.DOWNLOAD, text))

    def ground(self, lon: Floats, lat: Floats) -> None:
        """Get the meshes under these points, those that fill their gaps, and those of the coast."""
        self._get_meshes(land_meshes_within(lon, lat, SPARE_KM))
        reach_km = self._filling_reach_km(lon, lat)
        self._get_meshes(land_meshes_within(lon, lat, reach_km + SPARE_KM))
        held = self.store.ground_files()
        if held and land_meshes_within(lon, lat, INLAND_KM) - held.keys():
            self._get_coast(lon, lat)

    def ground_in(self, area: SearchArea) -> None:
        """Get every mesh of an area that has land."""
        self._get_meshes(meshes_in(area))

    def sources(self, edition: str) -> None:
        """Get this edition of the source model."""
        url = servers.sources_address(self.url, edition)
        if self.store.edition == edition:
            self.tally.add_present(servers.file_name(url))
        else:
            self._download(url)

    def _filling_reach_km(self, lon: Floats, lat: Floats) -> Floats:
        """Return how far each point may have to look for ground.

        Only the meshes under a line tell where it is over water, so they must be there first.
        """
        if not self.store.ground_files():
            return np.full(len(lon), MAX_FILL_KM)
        self.connection.report(msg("Looking for water under the routes"))
        _, fill_km = JshisGround(self.store.ground, RunLog()).look_up(lon, lat)
        return np.minimum(fill_km, MAX_FILL_KM)

    def _get_coast(self, lon: Floats, lat: Floats) -> None:
        """Get the meshes where the sea may be nearest. They may fail, as only ageing needs them."""
        _, missing = nearest_sea(JshisGround(self.store.ground, RunLog()), lon, lat)
        for code in missing:
            try:
                self._get_meshes({code} & mesh.LAND_MESHES)
            except DownloadError:
                self.tally.meshes.remove(code)
                text = msg(
                    "Mesh {mesh} was not fetched. "
                    "Only `year` needs it, for the distance to the sea.",
                    mesh=code,
                )
                self.tally.notes.append(Note(Code.DOWNLOAD, text))

    def _get_meshes(self, codes: set[int]) -> None:
        held = self.store.ground_files()
        wanted = sorted(codes - set(self.tally.meshes))
        self.tally.meshes = sorted(self.tally.meshes + wanted)
        for code in wanted:
            if code in held:
                self.tally.add_present(held[code].name)
            else:
                later = [other for other in wanted if other > code and other not in held]
                self._download(servers.ground_address(self.url, code), later)

    def _download(self, url: str, later_meshes: Sequence[int] = ()) -> None:
        """Download an archive. If it fails, the user hears of the meshes that were to follow."""
        try:
            fetch_archive(url, self.store.keep, self.connection)
        except ArchiveError as error:
            if not later_meshes:
                raise
            meshes = listing(later_meshes, _MOST_MESHES_NAMED)
            advice = msg("The routes also need the meshes {meshes}.", meshes=meshes)
            raise error.followed_by(advice) from None
        self.tally.downloaded.append(servers.file_name(url))
