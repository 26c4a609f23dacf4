"""This module downloads a zip, and keeps it only if it is whole and usable."""

import zipfile
from collections.abc import Callable
from pathlib import Path

from geo_risk.commands.fetch.servers import file_name
from geo_risk.common.errors import InputError
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import Message, msg
from geo_risk.files.download import Connection
from geo_risk.files.download_failures import TRY_LATER, DownloadError
from geo_risk.files.writing import staging_folder
from geo_risk.sources.jshis.inventory import UnknownLayoutError


class ArchiveError(DownloadError):
    """An archive did not arrive whole and usable. The user may still get it with a browser."""

    def __init__(self, text: Message, url: str, reason: Message, remedy: Message) -> None:
        super().__init__(text, remedy)
        self.url = url
        self.reason = reason

    def followed_by(self, advice: Message) -> "ArchiveError":
        text = msg("{text}\n{advice}", text=self.cause, advice=advice)
        return ArchiveError(text, self.url, self.reason, self.remedy)


def fetch_archive(url: str, keep: Callable[[Path], object], connection: Connection) -> None:
    """Download a zip to a staging folder. `keep` then checks it and moves it into the cache."""
    name = file_name(url)
    cache_folder().mkdir(parents=True, exist_ok=True)
    with staging_folder(cache_folder()) as staging:
        archive = staging / name
        try:
            connection.download(url, archive)
            if not zipfile.is_zipfile(archive):
                raise DownloadError(msg("what arrived is no whole zip"))
            connection.report(msg("Checking {name}", name=name))
            keep(archive)
        except UnknownLayoutError as error:
            remedy = error.remedy or TRY_LATER
            text = msg(
                "{url} was not kept: {cause}. {remedy}", url=url, cause=error.cause, remedy=remedy
            )
            raise ArchiveError(text, url, error.cause, remedy) from None
        except InputError as error:
            cause = msg("what arrived cannot be used: {cause}", cause=error.cause)
            raise _not_fetched(url, DownloadError(cause)) from None
        except DownloadError as error:
            raise _not_fetched(url, error) from None


def _not_fetched(url: str, failure: DownloadError) -> ArchiveError:
    text = msg(
        "{url} was not fetched: {cause}. {remedy}\n"
        "Finished files are kept. To try every server, run: geo-risk fetch --check\n"
        "You can also download the file by hand and import it: geo-risk fetch --import {name}",
        url=url,
        cause=failure.cause,
        remedy=failure.remedy,
        name=file_name(url),
    )
    return ArchiveError(text, url, failure.cause, failure.remedy)
