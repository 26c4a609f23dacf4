"""This module downloads a zip, and keeps it only if it is whole and usable."""

import zipfile
from collections.abc import Callable
from pathlib import Path

from geo_risk.common.errors import InputError
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import Message, msg
from geo_risk.files.download import Connection, DownloadError
from geo_risk.files.writing import staging_folder
from geo_risk.sources.jshis.inventory import UnknownLayoutError

_OPENING_BYTES = 16
"""A web page shows its first tag within this many bytes."""


class ArchiveError(DownloadError):
    """An archive did not arrive whole and usable. The user may still get it with a browser."""

    def __init__(self, text: Message, url: str, reason: Message) -> None:
        super().__init__(text)
        self.url = url
        self.reason = reason

    def followed_by(self, advice: Message) -> "ArchiveError":
        text = msg("{text}\n{advice}", text=self.cause, advice=advice)
        return ArchiveError(text, self.url, self.reason)


def fetch_archive(url: str, keep: Callable[[Path], object], connection: Connection) -> None:
    """Download a zip to a staging folder. `keep` then checks it and moves it into the cache."""
    name = url.rpartition("/")[2]
    cache_folder().mkdir(parents=True, exist_ok=True)
    with staging_folder(cache_folder()) as staging:
        archive = staging / name
        try:
            connection.download(url, archive)
            _require_zip(archive)
            connection.log.progress(msg("Checking {name}", name=name), 0, 1)
            keep(archive)
        except UnknownLayoutError as error:
            text = msg(
                "{url} was not kept: {cause}. {remedy}",
                url=url,
                cause=error.cause,
                remedy=error.remedy,
            )
            raise ArchiveError(text, url, error.cause) from None
        except InputError as error:
            cause = msg("what arrived cannot be used: {cause}", cause=error.cause)
            raise _not_fetched(url, name, cause) from None
        except DownloadError as error:
            raise _not_fetched(url, name, error.cause) from None


def _not_fetched(url: str, name: str, cause: Message) -> ArchiveError:
    text = msg(
        "{url} was not fetched: {cause}. Run the command again later; finished files are kept. "
        "Or download the file by hand and import it: geo-risk fetch --import {name}",
        url=url,
        cause=cause,
        name=name,
    )
    return ArchiveError(text, url, cause)


def _require_zip(path: Path) -> None:
    if zipfile.is_zipfile(path):
        return
    with path.open("rb") as stream:
        opening = stream.read(_OPENING_BYTES)
    if b"<" in opening:
        raise DownloadError(msg("the server sent a web page, not a zip"))
    raise DownloadError(msg("what arrived is no whole zip"))
