"""Getting the data that routes need."""

import contextlib
import os
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import shapely

from geo_risk.commands.fetch.settings import FetchOptions, FetchSettings
from geo_risk.commands.fetch.store import Store, is_jshis_name, tables_in
from geo_risk.commands.fetch.track_tiles import fetch_tiles
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import FETCHED, NO_MAP, cache_folder
from geo_risk.common.messages import msg, say
from geo_risk.common.runlog import Progress, RunLog, applied
from geo_risk.files.download import Connection, DownloadError, require_web_address
from geo_risk.ground import mesh
from geo_risk.ground.base import MAX_FILL_KM
from geo_risk.ground.coast import INLAND_KM, nearest_sea
from geo_risk.ground.jshis import JshisGround
from geo_risk.sources.jshis.inventory import UnknownLayoutError
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import SUMMARY_FORMAT, Run
from geo_risk.study.settings.option import PathLike

JSHIS_URL = "https://www.j-shis.bosai.go.jp/map/JSHIS2/data"
URL_VARIABLE = "GEO_RISK_JSHIS_URL"
TRACK_URL, TRACK_VARIABLE = "https://cyberjapandata.gsi.go.jp/xyz/experimental_bvmap", "GEO_RISK_TRACK_URL"
DEFAULT_EDITION = "2017"
_UNREADABLE_EDITIONS = ("2024",)
# The whole line counts, with room to spare, since another segment length puts the midpoints elsewhere.
_STEP_DEGREES, _SPARE_KM = 0.001, 0.2


@dataclass
class FetchResult:
    """What a fetch did, by file name."""

    folder: Path
    edition: str | None = None
    meshes: list[int] = field(default_factory=list)
    downloaded: list[str] = field(default_factory=list)
    imported: list[str] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tiles: dict[str, int] = field(default_factory=dict)
    """Of the track map: how many were downloaded, present or empty, and how many are still missing."""
    _notes: list[str] = field(default_factory=list, repr=False, compare=False, kw_only=True)

    @property
    def summary(self) -> dict[str, Any]:
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {"format": SUMMARY_FORMAT, "command": "fetch", **public, "folder": str(self.folder)}


def fetch(
    routes: Lines = None,
    *,
    archives: PathLike | Sequence[PathLike] = (),
    edition: int | str | None = None,
    base_url: str | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[FetchOptions],
) -> FetchResult:
    """Download the ground, the source model and the track map that routes need, into the cache.

    Parameters
    ----------
    routes
        As in `assess`. Paths of J-SHIS archives among them are imported.
    archives
        Zips, tar.gz files or folders downloaded by hand. They are imported first; without routes, nothing is
        downloaded.
    edition
        The source model's year. By default the one in the cache, or else 2017. Another one replaces it.
        J-SHIS's 2024 model cannot be read, and is refused before anything is downloaded.
    base_url
        In place of J-SHIS's address, or of the one in the environment variable GEO_RISK_JSHIS_URL.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``where`` or ``crs``. docs/options.md lists them all.

    Returns
    -------
    FetchResult
        What was downloaded, imported and already present.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.
    DownloadError
        If a download fails. Files that were complete by then are kept.

    Examples
    --------
    >>> fetch("no-such-line.geojson", base_url="http://127.0.0.1:1")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    geo_risk.common.errors.InputError: ...no-such-line.geojson: there is no such file. Check the path.
    """
    with start_run(
        FetchSettings, study, progress, options, archives=archives, edition=edition, base_url=base_url
    ) as run:
        return _fetch(routes, run)


def _fetch(routes: Lines, run: Run[FetchSettings]) -> FetchResult:
    edition = run.settings.edition
    url = (run.settings.base_url or os.environ.get(URL_VARIABLE) or JSHIS_URL).strip().rstrip("/")
    require_web_address(url)
    year = None if edition is None else str(edition).upper().removeprefix("Y")
    if year is not None and not re.fullmatch(r"[0-9]{4}(_M[0-9]+)?", year):
        raise InputError(
            msg("{edition!r} is no edition", edition=edition), msg("Give its year, such as 2017."), place="edition"
        )
    items = [] if routes is None else list(routes) if isinstance(routes, list | tuple) else [routes]
    by_hand: list[Any] = [*run.settings.archives]
    lines: list[Any] = []
    for item in items:
        (by_hand if _is_archive(item) else lines).append(item)
    track_url = _track_url(run.settings, url)
    layout = _layout_of(lines or None, run) if lines or run.settings.routes or not by_hand else None
    points = _points_along(layout) if layout else None

    store = Store(cache_folder() / "jshis")
    result, earlier = FetchResult(store.folder), store.edition
    for done, path in enumerate(by_hand):
        run.log.progress(msg("Importing {name}", name=Path(path).name), done, len(by_hand))
        result.imported += store.take_in(Path(path).expanduser())
    if year in _UNREADABLE_EDITIONS and year != store.edition:
        raise _unreadable(year)
    with contextlib.closing(Connection(run.log)) as connection:
        fetcher = _Fetcher(store, url, connection, run.log, result)
        if points:
            fetcher.ground(*points)
        if points or year:
            fetcher.sources(year or store.edition or DEFAULT_EDITION)
        if layout and track_url:
            counts, note = fetch_tiles(layout.routes.values(), track_url, connection, run.log)
            result.tiles = vars(counts)
            result._notes += [note] if note else []
    result.edition = store.edition
    if earlier and earlier != result.edition:
        result._notes.append(msg("The {new} source model has replaced the {old} one.", new=result.edition, old=earlier))
    result._notes[:0] = run.idle_warnings()
    result.warnings = [*map(say, result._notes)]
    return result


def _unreadable(year: str) -> InputError:
    cause = msg("J-SHIS's {year} source model has files of kinds that cannot be read", year=year)
    remedy = msg(
        "Use `edition=2017`. For the hazard of {year}, give J-SHIS's finished curves to `geo-risk assess` as "
        "`hazard_curves`.",
        year=year,
    )
    return InputError(cause, remedy, place="edition")


def _is_archive(item: Any) -> bool:
    if not isinstance(item, str | os.PathLike):
        return False
    path = Path(item).expanduser()
    return is_jshis_name(path.name) or bool(tables_in(path))


def _track_url(settings: FetchSettings, jshis_url: str) -> str | None:
    """Whoever uses a mirror of J-SHIS may have no other network, so GSI is then asked only at a given address."""
    url = settings.track_url or os.environ.get(TRACK_VARIABLE) or (TRACK_URL if jshis_url == JSHIS_URL else None)
    if not url or settings.track_map not in (None, FETCHED):
        return None
    require_web_address(url := url.strip().rstrip("/"))
    return url


def _layout_of(routes: Lines, run: Run[FetchSettings]) -> Layout:
    applied("track_map")
    # Structures are idle here, so they must not stop the run. `screen` will want the branches too.
    run.record(structures=None, mix=None, totals=None, track_map=NO_MAP)
    return Layout.read(routes, run, with_branches=True)


def _points_along(layout: Layout) -> tuple[Floats, Floats]:
    segments = layout.segments
    lon, lat = shapely.get_coordinates(shapely.segmentize(segments.geometry.to_numpy(), _STEP_DEGREES)).T
    if not mesh.LAND_MESHES & mesh.meshes_within(lon, lat, MAX_FILL_KM):
        remedy = msg("Check the coordinates. Abroad, give `geo-risk assess` your own `sources` and `ground`.")
        raise InputError(msg("the routes lie outside Japan, where J-SHIS has no data"), remedy)
    return lon, lat


@dataclass(frozen=True)
class _Fetcher:
    store: Store
    url: str
    connection: Connection
    log: RunLog
    result: FetchResult

    def ground(self, lon: Floats, lat: Floats) -> None:
        self._meshes(mesh.meshes_within(lon, lat, _SPARE_KM))
        # Only the meshes under the line tell where it is over water, and so how far filling may reach.
        reach_km: Floats = np.full(len(lon), MAX_FILL_KM)
        if self.store.ground_files():
            self.log.progress(msg("Looking for water under the routes"), 0, 1)
            _, fill_km = JshisGround(self.store.ground, RunLog()).look_up(lon, lat)
            reach_km = np.minimum(fill_km, MAX_FILL_KM)
        self._meshes(mesh.meshes_within(lon, lat, reach_km + _SPARE_KM))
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
                text = msg("Mesh {mesh} was not fetched. Only `year` needs it, for the distance to the sea.", mesh=code)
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
                self._download("Z/V4/JAPAN/AMP/VS400_M250", f"Z-V4-JAPAN-AMP-VS400_M250-{code}.zip", later)

    def _skip(self, name: str) -> None:
        if name not in self.result.present + self.result.imported:
            self.result.present.append(name)

    def _download(self, folder: str, name: str, later_meshes: Iterable[int]) -> None:
        url = f"{self.url}/{folder}/{name}"
        with self.store.staging() as staging:
            try:
                self.connection.download(url, staging / name)
                _require_zip(staging / name)
                self.log.progress(msg("Checking {name}", name=name), 0, 1)
                self.store.keep(staging / name)
            except UnknownLayoutError as error:
                text = msg("{url} was not kept: {cause}. {remedy}", url=url, cause=error.cause, remedy=error.remedy)
                raise DownloadError(text) from None
            except (DownloadError, InputError) as error:
                cause = error.cause
                if isinstance(error, InputError):
                    cause = msg("what arrived cannot be used: {cause}", cause=cause)
                text = msg(
                    "{url} was not fetched: {cause}. Run the command again later; finished files are kept. "
                    "Or download the file by hand from J-SHIS and import it: geo-risk fetch --import {name}",
                    url=url,
                    cause=cause,
                    name=name,
                )
                if later := listing(later_meshes, 40):
                    text = msg("{text}\nThe routes also need the meshes {meshes}.", text=text, meshes=later)
                raise DownloadError(text) from None
        self.result.downloaded.append(name)


def _require_zip(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        with path.open("rb") as stream:
            is_page = b"<" in stream.read(16)
        raise DownloadError(
            msg("the server sent a web page, not a zip") if is_page else msg("what arrived is no whole zip")
        )
