"""Getting the data that routes need."""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import ArchiveError, fetch_archive
from geo_risk.commands.fetch.curves import fetch_curves
from geo_risk.commands.fetch.holdings import holdings
from geo_risk.commands.fetch.jshis import JshisFetcher, points_along
from geo_risk.commands.fetch.result import FetchResult
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.fetch.store import Store, is_jshis_name, tables_in
from geo_risk.commands.fetch.track_tiles import fetch_tiles
from geo_risk.commands.keywords import FetchOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, NO_MAP, cache_folder
from geo_risk.common.messages import msg, say
from geo_risk.common.runlog import Progress, applied
from geo_risk.files.download import Connection
from geo_risk.routes.national.network import fetched_network, holds_network, import_network
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

DEFAULT_EDITION, NETWORK_EDITION = "2017", "N02-24"
_UNREADABLE_EDITIONS = ("2024",)
_USE_CURVES = msg(
    "Everything else is kept. To go on without the source model, fetch again with `curves=True`. J-SHIS's official "
    "hazard curves then give the annual expected loss."
)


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

    With ``line`` or ``operator``, the national railway network comes first.

    Parameters
    ----------
    routes
        As in `assess`. Paths of J-SHIS archives among them are imported.
    archives
        Zips, tar.gz files or folders of J-SHIS or N02, downloaded by hand. They are imported first; without routes,
        nothing is downloaded.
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
        Such as ``line``, ``curves`` or ``status``. The manual lists them all.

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
        FetchSettings,
        study,
        progress,
        options,
        archives=archives,
        edition=edition,
        base_url=base_url,
    ) as run:
        return _fetch(routes, run)


def _fetch(routes: Lines, run: Run[FetchSettings]) -> FetchResult:
    settings, year, store = (
        run.settings,
        _year_of(run.settings.edition),
        Store(cache_folder() / "jshis"),
    )
    url, result, earlier = (
        servers.JSHIS.address(settings.base_url),
        FetchResult(store.folder),
        store.edition,
    )
    items = [] if routes is None else list(routes) if isinstance(routes, list | tuple) else [routes]
    by_hand: list[Any] = [*settings.archives]
    lines: list[Any] = []
    for item in items:
        (by_hand if _is_archive(item) else lines).append(item)
    is_named = bool(settings.line or settings.operator)
    # Files are read first, so that a bad one stops the run before it has changed anything.
    layout = (
        _layout_of(lines or None, run)
        if not is_named and (lines or settings.routes or not (by_hand or settings.status))
        else None
    )
    for done, path in enumerate(Path(one).expanduser() for one in by_hand):
        run.log.progress(msg("Importing {name}", name=path.name), done, len(by_hand))
        result.imported += [import_network(path)] if holds_network(path) else []
        result.imported += store.take_in(path) if tables_in(path) or not holds_network(path) else []
    if year in _UNREADABLE_EDITIONS and year != store.edition:
        raise _unreadable(year)
    with contextlib.closing(Connection(run.log)) as connection:
        if is_named:
            fetch_network(settings.network_url, connection, result)
            layout = _layout_of(lines or None, run)
        _download(layout, year, JshisFetcher(store, url, connection, run.log, result), settings)
    result.edition, result.holdings = store.edition, holdings(store) if settings.status else []
    if earlier and earlier != result.edition:
        result._notes.append(
            msg(
                "The {new} source model has replaced the {old} one.",
                new=result.edition,
                old=earlier,
            )
        )
    result._notes[:0] = run.idle_warnings()
    result.warnings = [*map(say, result._notes)]
    return result


def fetch_network(url: str | None, connection: Connection, result: FetchResult) -> None:
    if network := fetched_network():
        result.present += [] if network.edition in result.imported else [network.edition]
        return
    name = f"{NETWORK_EDITION}_GML.zip"
    fetch_archive(
        f"{servers.NETWORK.address(url)}/{NETWORK_EDITION}/{name}", import_network, connection
    )
    result.downloaded.append(name)


def _download(
    layout: Layout | None, year: str | None, jshis: JshisFetcher, settings: FetchSettings
) -> None:
    """A source model that fails to come stops nothing else."""
    result, points, failure = jshis.result, layout and points_along(layout.routes.values()), None
    track_url = (
        servers.track_address(settings.track_url, jshis.url)
        if settings.track_map in (None, FETCHED)
        else None
    )
    if points:
        jshis.ground(*points)
    try:
        if points or year:
            jshis.sources(year or jshis.store.edition or DEFAULT_EDITION)
    except ArchiveError as error:
        failure = error
    if layout and track_url:
        counts, note = fetch_tiles(layout.routes.values(), track_url, jshis.connection, jshis.log)
        result.tiles = vars(counts)
        result._notes += [note] if note else []
    if points and settings.curves:
        result.curves = fetch_curves(
            *points, servers.CURVES.address(settings.curves_url), jshis.connection
        )
        if count := result.curves["missing"]:
            result._notes.append(
                msg("J-SHIS gave no hazard curve for {count:,} of the meshes.", count=count)
            )
        if failure:
            result._notes.append(
                msg(
                    "The source model was not fetched: {cause}. The curves stand in for it.",
                    cause=failure.reason,
                )
            )
    elif failure:
        raise failure if jshis.store.edition else failure.followed_by(_USE_CURVES)


def _year_of(edition: str | None) -> str | None:
    year = None if edition is None else edition.upper().removeprefix("Y")
    if year is not None and not re.fullmatch(r"[0-9]{4}(_M[0-9]+)?", year):
        cause = msg("{edition!r} is no edition", edition=edition)
        raise InputError(cause, msg("Give its year, such as 2017."), place="edition")
    return year


def _unreadable(year: str) -> InputError:
    cause = msg("J-SHIS's {year} source model has files of kinds that cannot be read", year=year)
    remedy = msg(
        "Use `edition=2017`. For the hazard of {year}, fetch J-SHIS's finished curves with `curves=True`, and give "
        "them to `geo-risk assess` as `hazard_curves=fetched`.",
        year=year,
    )
    return InputError(cause, remedy, place="edition")


def _is_archive(item: Any) -> bool:
    if not isinstance(item, str | os.PathLike):
        return False
    path = Path(item).expanduser()
    return is_jshis_name(path.name) or bool(tables_in(path))


def _layout_of(routes: Lines, run: Run[FetchSettings]) -> Layout:
    applied("track_map")
    # Structures are idle here, so they must not stop the run. `screen` will want the branches too.
    run.record(structures=None, mix=None, totals=None, track_map=NO_MAP)
    layout = Layout.read(routes, run, with_branches=True)
    run.log.warnings.clear()  # they are for the run that assesses the lines
    return layout
