"""Downloads J-SHIS's ground meshes and source model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from geo_risk.commands.fetch.archives import ArchiveError, fetch_archive
from geo_risk.commands.fetch.result import FetchResult
from geo_risk.commands.fetch.store import Store
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection, DownloadError
from geo_risk.ground import mesh
from geo_risk.ground.base import MAX_FILL_KM
from geo_risk.ground.coast import INLAND_KM, nearest_sea
from geo_risk.ground.jshis import JshisGround
from geo_risk.routes.route import Route

_STEP_DEGREES = 0.0002
SPARE_KM = 0.2
"""Around a line, since another segment length puts the midpoints elsewhere."""


def points_along(routes: Iterable[Route]) -> tuple[Floats, Floats]:
    lines = [
        shapely.LineString(part.lon_lat) for route in routes for part in (route, *route.branches)
    ]
    lon, lat = shapely.get_coordinates(shapely.segmentize(lines, _STEP_DEGREES)).T
    if not mesh.LAND_MESHES & mesh.meshes_within(lon, lat, MAX_FILL_KM):
        remedy = msg(
            "Check the coordinates. Abroad, give `geo-risk assess` your own `sources` and `ground`."
        )
        raise InputError(msg("the routes lie outside Japan, where J-SHIS has no data"), remedy)
    return lon, lat


@dataclass(frozen=True)
class JshisFetcher:
    store: Store
    url: str
    connection: Connection
    log: RunLog
    result: FetchResult

    def ground(self, lon: Floats, lat: Floats) -> None:
        self._meshes(mesh.meshes_within(lon, lat, SPARE_KM))
        # Only the meshes under the line tell where it is over water, and so how far filling may reach.
        reach_km: Floats = np.full(len(lon), MAX_FILL_KM)
        if self.store.ground_files():
            self.log.progress(msg("Looking for water under the routes"), 0, 1)
            _, fill_km = JshisGround(self.store.ground, RunLog()).look_up(lon, lat)
            reach_km = np.minimum(fill_km, MAX_FILL_KM)
        self._meshes(mesh.meshes_within(lon, lat, reach_km + SPARE_KM))
        held = self.store.ground_files()
        if held and (mesh.meshes_within(lon, lat, INLAND_KM) & mesh.LAND_MESHES) - held.keys():
            self._coast(lon, lat)

    def _coast(self, lon: Floats, lat: Floats) -> None:
        """Only ageing needs these meshes, so the fetch does not fail without them."""
        _, missing = nearest_sea(JshisGround(self.store.ground, RunLog()), lon, lat)
        for code in missing:
            try:
                self._meshes({code})
            except DownloadError:
                self.result.meshes.remove(code)
                text = msg(
                    "Mesh {mesh} was not fetched. Only `year` needs it, for the distance to the sea.",
                    mesh=code,
                )
                self.result._notes.append(text)

    def sources(self, edition: str) -> None:
        name = f"P-Y{edition}-PRM.zip"
        if self.store.edition == edition:
            self._skip(name)
        else:
            self._download(f"P/Y{edition}", name, [])

    def _meshes(self, codes: set[int]) -> None:
        held = self.store.ground_files()
        wanted = sorted((codes & mesh.LAND_MESHES) - set(self.result.meshes))
        self.result.meshes = sorted(self.result.meshes + wanted)
        for code in wanted:
            if code in held:
                self._skip(held[code].name)
            else:
                later = [other for other in wanted if other > code and other not in held]
                self._download(
                    "Z/V4/JAPAN/AMP/VS400_M250", f"Z-V4-JAPAN-AMP-VS400_M250-{code}.zip", later
                )

    def _skip(self, name: str) -> None:
        if name not in self.result.present + self.result.imported:
            self.result.present.append(name)

    def _download(self, folder: str, name: str, later_meshes: Iterable[int]) -> None:
        try:
            fetch_archive(f"{self.url}/{folder}/{name}", self.store.keep, self.connection)
        except ArchiveError as error:
            later = listing(later_meshes, 40)
            raise (
                error.followed_by(msg("The routes also need the meshes {meshes}.", meshes=later))
                if later
                else error
            ) from None
        self.result.downloaded.append(name)
