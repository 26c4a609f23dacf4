"""Downloads a zip, and keeps it only if it is whole and usable."""

import zipfile
from collections.abc import Callable
from pathlib import Path

from geo_risk.common.errors import InputError
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import Message, msg
from geo_risk.files.download import Connection, DownloadError
from geo_risk.files.writing import staging_folder
from geo_risk.sources.jshis.inventory import UnknownLayoutError


class ArchiveError(DownloadError):
    """The user may still get the archive with a browser."""

    def __init__(self, text: Message, url: str, reason: Message) -> None:
        super().__init__(text)
        self.url, self.reason = url, reason

    def followed_by(self, advice: Message) -> "ArchiveError":
        return ArchiveError(
            msg("{text}\n{advice}", text=self.cause, advice=advice), self.url, self.reason
        )


def fetch_archive(url: str, keep: Callable[[Path], object], connection: Connection) -> None:
    name = url.rpartition("/")[2]
    cache_folder().mkdir(parents=True, exist_ok=True)
    with staging_folder(cache_folder()) as staging:
        try:
            connection.download(url, staging / name)
            _require_zip(staging / name)
            connection.log.progress(msg("Checking {name}", name=name), 0, 1)
            keep(staging / name)
        except UnknownLayoutError as error:
            text = msg(
                "{url} was not kept: {cause}. {remedy}",
                url=url,
                cause=error.cause,
                remedy=error.remedy,
            )
            raise ArchiveError(text, url, error.cause) from None
        except (DownloadError, InputError) as error:
            cause = error.cause
            if isinstance(error, InputError):
                cause = msg("what arrived cannot be used: {cause}", cause=cause)
            text = msg(
                "{url} was not fetched: {cause}. Run the command again later; finished files are kept. "
                "Or download the file by hand and import it: geo-risk fetch --import {name}",
                url=url,
                cause=cause,
                name=name,
            )
            raise ArchiveError(text, url, cause) from None


def _require_zip(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        with path.open("rb") as stream:
            is_page = b"<" in stream.read(16)
        raise DownloadError(
            msg("the server sent a web page, not a zip")
            if is_page
            else msg("what arrived is no whole zip")
        )
