"""`fetch` imports what was downloaded by hand, and downloads the rest of what routes need."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import ArchiveError, fetch_archive
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.cache_lock import changing_the_cache
from geo_risk.commands.fetch.check import check_connection
from geo_risk.commands.fetch.curves import curves_stand_in, fetch_curves, km_meshes_along
from geo_risk.commands.fetch.findings import (
    CurveCounts,
    FetchFindings,
    FetchResult,
    FetchTally,
    TileCounts,
)
from geo_risk.commands.fetch.for_study import (
    curve_meshes_in,
    fetch_archives_of_study,
    notes_on_study,
)
from geo_risk.commands.fetch.holdings import holdings, notes_on_damage
from geo_risk.commands.fetch.jshis import JshisFetcher, meshes_in, points_along
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.fetch.store import Store, is_jshis_name, tables_in
from geo_risk.commands.fetch.tiles import (
    TERRAIN,
    TRACK_MAP,
    fetch_tiles,
    terrain_tiles,
    track_tiles,
)
from geo_risk.commands.keywords import FetchOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, NO_MAP, is_in_cache
from geo_risk.common.limits import MOST_SPAN_KM
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import Progress, RunLog, applied
from geo_risk.files.download import Connection
from geo_risk.routes.national.network import (
    NetworkMissingError,
    fetched_network,
    holds_network,
    import_network,
)
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

_USE_CURVES = msg(
    "Everything else is kept. To go on without the source model, fetch again with `curves=True`. "
    "J-SHIS's official hazard curves then give the annual expected loss."
)


class _Inputs(NamedTuple):
    archives: list[Path]
    lines: list[Any]


class _Counts(NamedTuple):
    tiles: TileCounts | None
    terrain: TileCounts | None
    curves: CurveCounts | None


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
    """Download the ground, the source model, the track map and the terrain that routes need.

    With ``line``, ``operator`` or a name in ``along``, the national railway network comes first.
    With ``start`` and ``end`` and no routes, the data is for the area that `corridor` searches.

    Parameters
    ----------
    routes
        As in `assess`. Paths of J-SHIS archives among them are imported.
    archives
        Zips, tar.gz files or folders of J-SHIS or N02, downloaded by hand. They are imported
        first; without routes, nothing is downloaded.
    edition
        The source model's year. By default the one in the cache, or else 2017. Another one
        replaces it. J-SHIS's models from 2018 on cannot be read, and are refused before anything
        is downloaded.
    base_url
        In place of J-SHIS's address, or of the one in the environment variable GEO_RISK_JSHIS_URL.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``line``, ``curves``, ``status`` or ``check``. The manual lists them all.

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
    geo_risk.common.errors.InputError: ...line.geojson: there is no such file. Check the path.
    """
    named = {"archives": archives, "edition": edition, "base_url": base_url}
    with start_run(FetchSettings, study, progress, options, **named) as run:
        store = Store.in_cache()
        if run.settings.check:
            return FetchResult._of(store.folder, _check(routes, store, run))
        return FetchResult._of(store.folder, _fetch(routes, store, run))


def _check(routes: Lines, store: Store, run: Run[FetchSettings]) -> FetchFindings:
    settings = run.settings
    notes = []
    if routes is not None or settings.line or settings.operator or settings.archives:
        text = msg("With `check=True`, nothing is downloaded or imported.")
        notes.append(Note(Code.OPTION_IDLE, text))
    return FetchFindings(
        edition=store.edition,
        notes=notes,
        holdings=holdings(store) if settings.status else None,
        check=check_connection(settings, run.log),
    )


def _fetch(routes: Lines, store: Store, run: Run[FetchSettings]) -> FetchFindings:
    settings = run.settings
    year = _year_of(settings.edition)
    earlier_edition = store.edition
    archives, lines = _sorted_inputs(routes, settings)
    along_names = [item for item in settings.along if isinstance(item, str)]
    has_names = bool(settings.line or settings.operator or along_names)
    has_lines = bool(lines or settings.routes)
    needs_lines = not (archives or settings.status)
    area = _area_of(settings) if needs_lines and not (has_lines or has_names) else None

    # Files are read first, so that a bad one stops the run before it has changed anything.
    layout = None
    # A study of sites has no lines, and names its files itself.
    is_for_sites = needs_lines and not has_lines and bool(_files_of_study(run))
    if not (has_names or area or is_for_sites) and (has_lines or needs_lines):
        try:
            layout = _layout_of(lines or None, run)
        except NetworkMissingError:
            # With `along`, `start` and `end` may name any station of the national network.
            has_names = True
    tally = FetchTally()
    if archives:
        with changing_the_cache(run.log):
            tally.imported += _import_all(archives, store, run.log)

    counts = _Counts(None, None, None)
    if layout or area or has_names or year or is_for_sites:
        _require_readable(year, store)
        with downloading(settings.base_url, tally, run.log) as jshis:
            if has_names:
                fetch_network(settings.network_url, jshis.connection, tally)
                layout = _layout_of(lines or None, run)
            fetch_archives_of_study(_files_of_study(run), jshis)
            counts = _download(layout, area, year, jshis, settings, _curves_of_study(run))
        tally.notes += notes_on_study(_files_of_study(run))

    edition = store.edition
    held = None
    if settings.status:
        held = holdings(store)
        tally.notes += notes_on_damage(store)
    if earlier_edition and earlier_edition != edition:
        text = msg(
            "The {new} source model has replaced the {old} one.", new=edition, old=earlier_edition
        )
        tally.notes.append(Note(Code.DOWNLOAD, text))
    return FetchFindings(
        edition=edition,
        meshes=tally.meshes,
        downloaded=tally.downloaded,
        imported=tally.imported,
        present=tally.present,
        notes=[*run.idle_warnings(run.given), *tally.notes],
        tiles=counts.tiles,
        terrain=counts.terrain,
        curves=counts.curves,
        holdings=held,
    )


def _files_of_study(run: Run[FetchSettings]) -> Mapping[str, str]:
    """Return the study's files in the cache, unless it serves only as defaults for other lines."""
    return {} if run.study_inputs.is_elsewhere else run.cached_inputs


def _curves_of_study(run: Run[FetchSettings]) -> list[int] | None:
    """Return the meshes of the study's curves, or None unless it runs on those of the cache."""
    path: Path | None = run.inherited.get("hazard_curves")
    if path is None or not (path == FETCHED or is_in_cache(path)):
        return None
    return curve_meshes_in(_files_of_study(run))


def _year_of(edition: str | None) -> str | None:
    if edition is None:
        return None
    year = edition.upper().removeprefix("Y")
    if not re.fullmatch(r"[0-9]{4}(_M[0-9]+)?", year):
        cause = msg("{edition!r} is no edition", edition=edition)
        raise InputError(cause, msg("Give its year, such as 2017."), place="edition")
    return year


def _require_readable(year: str | None, store: Store) -> None:
    """Refuse to download a model that is too new. A converted copy may have been imported."""
    if year is None or year == store.edition or servers.is_readable(year):
        return
    cause = msg("J-SHIS's {year} source model has files of kinds that cannot be read", year=year)
    remedy = msg(
        "Use `edition=2017`. For the hazard of 2024, fetch J-SHIS's finished curves with "
        "`curves=True`, and give them to `geo-risk assess` as `hazard_curves=fetched`."
    )
    raise InputError(cause, remedy, place="edition")


def _sorted_inputs(routes: Lines, settings: FetchSettings) -> _Inputs:
    """Tell the archives from the lines, since users may name both as routes."""
    if routes is None:
        given = []
    elif isinstance(routes, list | tuple):
        given = list(routes)
    else:
        given = [routes]
    archives = list(settings.archives)
    lines = []
    for route in given:
        if isinstance(route, str | os.PathLike) and _is_archive(Path(route).expanduser()):
            archives.append(Path(route))
        else:
            lines.append(route)
    return _Inputs([path.expanduser() for path in archives], lines)


def _is_archive(path: Path) -> bool:
    return is_jshis_name(path.name) or bool(tables_in(path))


def _area_of(settings: FetchSettings) -> SearchArea | None:
    """Return the area between `start` and `end`, if both are given as LON,LAT."""
    start = parse_point(settings.start or "", "start")
    end = parse_point(settings.end or "", "end")
    if start is None or end is None:
        return None
    applied("max_detour")
    area = SearchArea(start, end, settings.max_detour)
    remedy = msg("Check that longitude comes first in both, or plan the line in parts.")
    if area.is_too_long:
        cause = msg(
            "`start` and `end` are {km:,.0f} km apart, and the most is {most:,.0f}",
            km=area.span_km,
            most=MOST_SPAN_KM,
        )
        raise InputError(cause, remedy)
    if not meshes_in(area):
        remedy = msg("Check the coordinates. Abroad, give `geo-risk corridor` your own data.")
        raise InputError(msg("the area lies outside Japan, where J-SHIS has no data"), remedy)
    return area


def _layout_of(routes: Lines, run: Run[FetchSettings]) -> Layout:
    applied("track_map", "terrain")
    # Structures are idle here, so they must not stop the run. `screen` will want the branches too.
    run.record(reverse=(), structures=None, mix=None, totals=None, track_map=NO_MAP)
    run.record(terrain=NO_MAP, build="existing", max_gradient=None, unit_costs=None)
    layout = Layout.read(routes, run, with_branches=True)
    # The reader's warnings are for the run that assesses the lines.
    run.log.warnings.clear()
    return layout


def _import_all(archives: Sequence[Path], store: Store, log: RunLog) -> list[str]:
    """Take archives that were downloaded by hand into the cache, and return their names there."""
    names = []
    for done, path in enumerate(archives):
        log.progress(msg("Importing {name}", name=path.name), done, len(archives))
        has_network = holds_network(path)
        if has_network:
            names.append(import_network(path))
        # A path that holds neither kind goes to the store, which refuses it.
        if tables_in(path) or not has_network:
            names += store.take_in(path)
    return names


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


def _download(
    layout: Layout | None,
    area: SearchArea | None,
    year: str | None,
    jshis: JshisFetcher,
    settings: FetchSettings,
    curves_of_study: list[int] | None,
) -> _Counts:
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
    return _Counts(tiles, terrain, curves)
