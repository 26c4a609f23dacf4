"""`fetch` imports what was downloaded by hand, and downloads the rest of what routes need."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.cache.holdings import holdings, notes_on_damage
from geo_risk.commands.fetch.cache.lock import changing_the_cache
from geo_risk.commands.fetch.cache.store import Store, is_jshis_name, tables_in
from geo_risk.commands.fetch.check import check_connection
from geo_risk.commands.fetch.downloading import (
    SmallFileCounts,
    download_for,
    downloading,
    fetch_network,
)
from geo_risk.commands.fetch.findings import (
    FetchFindings,
    FetchResult,
    FetchTally,
)
from geo_risk.commands.fetch.for_study import (
    curves_of_study,
    fetch_archives_of_study,
    files_of_study,
    notes_on_study,
)
from geo_risk.commands.fetch.jshis import meshes_in
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.keywords import FetchOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.errors import InputError
from geo_risk.common.folders import NO_MAP
from geo_risk.common.limits import MOST_SPAN_KM
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import Progress, RunLog, applied
from geo_risk.routes.national.network import (
    NetworkMissingError,
    holds_network,
    import_network,
)
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike


class _Inputs(NamedTuple):
    archives: list[Path]
    lines: list[Any]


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
    """Download the ground, the source model, the track map, the terrain and the zones for routes.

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
    is_for_sites = needs_lines and not has_lines and bool(files_of_study(run))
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

    counts = SmallFileCounts()
    if layout or area or has_names or year or is_for_sites:
        _require_readable(year, store)
        with downloading(settings.base_url, tally, run.log) as jshis:
            if has_names:
                fetch_network(settings.network_url, jshis.connection, tally)
                layout = _layout_of(lines or None, run)
            fetch_archives_of_study(files_of_study(run), jshis)
            counts = download_for(layout, area, year, jshis, settings, curves_of_study(run))
        tally.notes += notes_on_study(files_of_study(run))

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
        zones=counts.zones,
        curves=counts.curves,
        holdings=held,
    )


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
    applied("track_map", "terrain", "tsunami", "landslide")
    # Structures are idle here, so they must not stop the run. `screen` will want the branches too.
    run.record(reverse=(), structures=None, mix=None, totals=None, track_map=NO_MAP)
    run.record(terrain=NO_MAP, build="existing", max_gradient=None, unit_costs=None)
    run.record(tsunami=NO_MAP, landslide=NO_MAP)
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
