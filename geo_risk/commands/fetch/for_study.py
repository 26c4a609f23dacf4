"""`fetch --study` gets the very files that a study took from the cache, wherever it can."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path, PurePosixPath

from geo_risk.commands.fetch import servers
from geo_risk.commands.fetch.archives import fetch_archive
from geo_risk.commands.fetch.cache.store import edition_in, mesh_in
from geo_risk.commands.fetch.jshis import JshisFetcher
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.common.errors import listing
from geo_risk.common.folders import FETCHED, is_in_cache
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code, Note
from geo_risk.files.table_checksums import has_checksum
from geo_risk.ground.jshis import is_downloadable
from geo_risk.study.run.run import Run
from geo_risk.study.run.study_inputs import cache_holds

_WHOLE_MODEL = "jshis/sources"
"""A study of format 3 or earlier knows its source model only by this name."""


def files_of_study(run: Run[FetchSettings]) -> Mapping[str, str]:
    """Return the study's files in the cache, unless it serves only as defaults for other lines."""
    return {} if run.study_inputs.is_elsewhere else run.cached_inputs


def curves_of_study(run: Run[FetchSettings]) -> list[int] | None:
    """Return the meshes of the study's curves, or None unless it runs on those of the cache."""
    path: Path | None = run.inherited.get("hazard_curves")
    if path is None or not (path == FETCHED or is_in_cache(path)):
        return None
    files = map(PurePosixPath, files_of_study(run))
    return [int(file.stem) for file in files if "curves" in file.parts and file.stem.isdecimal()]


def fetch_archives_of_study(cached_inputs: Mapping[str, str], jshis: JshisFetcher) -> None:
    """Download the study's ground and source model, as far as J-SHIS serves them."""
    for name, checksum in cached_inputs.items():
        if cache_holds(name, checksum):
            continue
        if name == _WHOLE_MODEL and not jshis.store.edition:
            jshis.sources(servers.DEFAULT_EDITION)
        elif url := _address_of(Path(name), jshis.url):
            fetch_archive(url, partial(_keep_if_it_is, checksum, jshis), jshis.connection)


def _address_of(file: Path, jshis_url: str) -> str | None:
    mesh_code = mesh_in(file.name)
    if mesh_code and is_downloadable(file):
        return servers.ground_address(jshis_url, mesh_code)
    edition = edition_in(file.name)
    if edition and servers.is_readable(edition):
        return servers.sources_address(jshis_url, edition)
    return None


def _keep_if_it_is(checksum: str, jshis: JshisFetcher, archive: Path) -> None:
    """Replace nothing in the cache by a file that would not serve the study either."""
    if has_checksum(archive, checksum):
        jshis.store.keep(archive)
        jshis.tally.downloaded.append(archive.name)


def notes_on_study(cached_inputs: Mapping[str, str]) -> list[Note]:
    """Tell of the study's files that no download has brought."""
    lacking = [name for name, checksum in cached_inputs.items() if not cache_holds(name, checksum)]
    if not lacking:
        return []
    text = msg(
        "The study cannot be replayed yet, since the servers do not have these files as it used "
        "them: {names}. Copy them from the cache of the computer that made the study, and import "
        "them with `geo-risk fetch --import FILE`. Hazard curves are copied into the cache itself.",
        names=listing(PurePosixPath(name).name for name in lacking),
    )
    return [Note(Code.DOWNLOAD, text)]
