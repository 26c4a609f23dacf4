"""This module asks a server for many small files, of which it may rightly lack some.

A server answers 404 for a tile or a curve at sea, but a broken server does so too. So that answer
is believed only if the server gives a file afterwards, and it is never final: every fetch asks
again.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from geo_risk.common.messages import Message, msg
from geo_risk.files.download import Connection
from geo_risk.files.download_failures import DownloadError
from geo_risk.files.writing import write_whole

Key = TypeVar("Key")

EMPTY_ANSWER_DAYS = 30
"""After this long, a file that the server lacked counts as missing from the cache."""
_MOST_EMPTY_IN_A_ROW = 20
"""After this many empty answers, the server must show that it still works."""


class NoFilesError(DownloadError):
    """The server answers, but lacks even a file that it is known to have had."""


@dataclass
class Asking(Generic[Key]):
    """An Asking keeps each file as it comes, so that a fetch can resume."""

    ask: Callable[[Key], bytes | None]
    """This returns a checked file, or None if the server has none."""
    file_of: Callable[[Key], Path]
    witness: Key | None
    """The server is known to have this file."""
    step: Message
    connection: Connection
    is_sparse: bool = False
    """The server lacks most files, so it need not show that it works until the end."""
    downloaded: list[Key] = field(default_factory=list)
    empty: list[Key] = field(default_factory=list)
    """The server is believed to lack these."""
    failure: DownloadError | None = None

    def ask_for(self, keys: Sequence[Key]) -> None:
        """Ask for each file in turn, until the server fails."""
        unconfirmed: list[Key] = []
        try:
            for done, key in enumerate(keys):
                self.connection.report(self.step, done, len(keys))
                if not self._keep(key):
                    unconfirmed.append(key)
                    is_last = done == len(keys) - 1
                    is_usual = self.is_sparse or len(unconfirmed) <= _MOST_EMPTY_IN_A_ROW
                    if is_usual and not is_last:
                        continue
                    self._require_witness()
                self.empty += unconfirmed
                unconfirmed = []
        except DownloadError as error:
            self.failure = error

    def _keep(self, key: Key) -> bool:
        content = self.ask(key)
        if content is None:
            return False
        write_whole(self.file_of(key), content)
        self.downloaded.append(key)
        self.witness = key
        return True

    def _require_witness(self) -> None:
        if self.witness is None or self.ask(self.witness) is None:
            remedy = msg("Try again later. If this lasts, the publisher has moved them.")
            raise NoFilesError(msg("the server has none of the files"), remedy)


def is_recent(marker: Path) -> bool:
    """Say whether the cache has this mark of an empty answer, and it has not expired."""
    try:
        age_days = (time.time() - marker.stat().st_mtime) / 86400
    except OSError:
        return False
    # A date far ahead comes from a wrong clock, and must not make the answer last for ever.
    return abs(age_days) < EMPTY_ANSWER_DAYS


def forget(markers: Iterable[Path]) -> None:
    for marker in markers:
        marker.unlink(missing_ok=True)
