"""`fetch --check` asks each server for a little, and words the outcome for an IT department."""

import contextlib
import platform
import shutil
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import geo_risk
from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.cache.lock import cache_error
from geo_risk.commands.fetch.curves import curve_address
from geo_risk.commands.fetch.findings import TITLES, ConnectionCheck, DataKind, ServerCheck
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.fetch.zones import OVERVIEW, perils_to_fetch
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection, host_of
from geo_risk.files.download_failures import DownloadError, remedy_for_stand_in
from geo_risk.files.office_network import proxy_for, trusted_certificates, without_login
from geo_risk.files.writing import staging_folder
from geo_risk.ground.zones.portal_layers import LAYERS, ZONE_TILES

_POLL_S = 0.25
_ZIP = (b"PK\x03\x04",)
_JSON = (b"{", b"[")
_PNG = (b"\x89PNG",)
_VECTOR_TILE = (b"\x1a", b"\x1f\x8b")
"""A vector tile starts with the tag of a layer, unless it is gzipped."""
# The files are of Tokyo Station or of all Japan, so the servers learn of no user's line.
_GROUND_MESH = 5339
_CURVE_MESH = 53394611
_TRACK_TILE = "14/14552/6451.pbf"
_TERRAIN_TILE = "12/3638/1612.png"
_PLACE = "東京駅"


class _Sample(NamedTuple):
    """A _Sample is one file of a server. Only its first kilobytes are read."""

    kind: str
    title: Message
    url: str
    signatures: tuple[bytes, ...]
    """The file starts with one of these."""


class _StoppedError(Exception):
    pass


def check_connection(settings: FetchSettings, log: RunLog) -> ConnectionCheck:
    """Try all the servers at once, since each may keep the user waiting."""
    samples = _samples(settings)
    stop = threading.Event()
    with ThreadPoolExecutor(len(samples)) as pool:
        try:
            futures = [pool.submit(_try, sample, stop) for sample in samples]
            while waiting := wait(futures, _POLL_S).not_done:
                log.progress(msg("Trying the servers"), len(futures) - len(waiting), len(futures))
        finally:
            stop.set()
    _, certificate_notes = trusted_certificates()
    cache_state, is_writable = _state_of_cache()
    return ConnectionCheck(
        servers=[future.result() for future in futures],
        program=f"geo-risk {geo_risk.__version__}, Python {platform.python_version()}, "
        f"{platform.platform(terse=True)}",
        notes=[*certificate_notes, cache_state],
        is_cache_writable=is_writable,
    )


def _samples(settings: FetchSettings) -> list[_Sample]:
    jshis_url = servers.JSHIS.address(settings.base_url)
    network_url = servers.NETWORK.address(settings.network_url)
    curves_url = servers.CURVES.address(settings.curves_url)
    samples = [
        _sample_of("network", servers.network_address(network_url), _ZIP),
        _sample_of("ground", servers.ground_address(jshis_url, _GROUND_MESH), _ZIP),
        _sample_of("sources", servers.sources_address(jshis_url, servers.DEFAULT_EDITION), _ZIP),
        _sample_of("curves", curve_address(curves_url, _CURVE_MESH), _JSON),
    ]
    if url := servers.tiles_address(servers.TRACK, settings.track_url, jshis_url):
        samples.append(_sample_of("track_map", f"{url}/{_TRACK_TILE}", _VECTOR_TILE))
    if url := servers.tiles_address(servers.TERRAIN, settings.terrain_url, jshis_url):
        samples.append(_sample_of("terrain", f"{url}/{_TERRAIN_TILE}", _PNG))
    if servers.may_ask_portal(settings):
        url = servers.ZONES.address(settings.zones_url)
        for peril in perils_to_fetch(settings):
            name = f"{LAYERS[peril][0].name}/{ZONE_TILES.name_of(OVERVIEW)}"
            samples.append(_sample_of(peril, f"{url}/{name}", _PNG))
    places = _Sample("places", msg("Search for places"), servers.place_address(_PLACE), _JSON)
    return [*samples, places]


def _sample_of(kind: DataKind, url: str, signatures: tuple[bytes, ...]) -> _Sample:
    return _Sample(kind, TITLES[kind], url, signatures)


def _try(sample: _Sample, stop: threading.Event) -> ServerCheck:
    def stop_if_asked(*_: object) -> None:
        if stop.is_set():
            raise _StoppedError

    failure: DownloadError | None = None
    try:
        with contextlib.closing(Connection(RunLog(stop_if_asked))) as connection:
            opening = connection.opening(sample.url)
        if not opening.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(sample.signatures):
            cause = msg("something else came in place of the data")
            failure = DownloadError(cause, remedy_for_stand_in(host_of(sample.url)))
    except DownloadError as error:
        failure = error
    proxy = proxy_for(sample.url)
    return ServerCheck(
        kind=sample.kind,
        title=sample.title,
        url=without_login(sample.url),
        proxy=proxy.shown if proxy else None,
        works=failure is None,
        cause=failure.cause if failure else None,
        remedy=failure.remedy if failure else None,
    )


def _state_of_cache() -> tuple[Message, bool]:
    """Return a sentence on the cache, and whether it can be written."""
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as staging:
            (staging / "trial").write_bytes(b"trial")
        free_gb = shutil.disk_usage(folder).free / 1e9
    except OSError as error:
        return cache_error(error).cause, False
    state = msg(
        "Data is kept in {folder}, which has {free:,.1f} GB free.", folder=folder, free=free_gb
    )
    return state, True


def report_of(check: ConnectionCheck) -> list[Message | str]:
    """Return the lines of a text that the user can send on as it is. It holds no password."""
    failed = [server for server in check.servers if not server.works]
    lines: list[Message | str] = [_verdict(check.servers, failed), check.program, ""]
    for server in check.servers:
        if server.works:
            lines.append(msg("Works: {title}", title=server.title))
        else:
            lines.append(msg("Fails: {title}: {cause}.", title=server.title, cause=server.cause))
        lines.append(f"    {server.url}")
    if failed:
        remedies = dict.fromkeys(server.remedy for server in failed if server.remedy)
        lines += ["", msg("What to do:"), *remedies]
    return [*lines, "", *_lines_for_it(check.servers), *check.notes]


def _verdict(checked: Sequence[ServerCheck], failed: Sequence[ServerCheck]) -> Message:
    if not failed:
        return msg("Connection check: all {total} downloads work.", total=len(checked))
    return msg(
        "Connection check: {count} of {total} downloads failed.",
        count=len(failed),
        total=len(checked),
    )


def _lines_for_it(checked: Sequence[ServerCheck]) -> list[Message]:
    hosts = list(dict.fromkeys(host_of(server.url) for server in checked))
    proxies = list(dict.fromkeys(server.proxy for server in checked if server.proxy))
    needs = msg(
        "For your IT department: this program downloads public data from {hosts}. It sends only "
        "GET requests, uploads nothing, and trusts the certificates that the system trusts.",
        hosts=hosts,
    )
    if proxies:
        return [needs, msg("It goes through the proxy {proxies}.", proxies=proxies)]
    return [needs, msg("It has found no proxy, and connects directly.")]
