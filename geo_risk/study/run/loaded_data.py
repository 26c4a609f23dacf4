"""A front end that makes many runs keeps their data loaded from one to the next."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from geo_risk.common.runlog import RunLog

Data = TypeVar("Data")


class _Entry(NamedTuple):
    key: object
    data: Any
    log: RunLog
    """This holds the notes of loading the data, which every run that uses it must repeat."""


class FileStamp(NamedTuple):
    path: str
    size: int
    modified_ns: int


class LoadedData:
    """LoadedData holds one thing of each kind, so it cannot grow.

    Runs that save a study do without it, and take the checksums of their files afresh.
    """

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._lock = threading.RLock()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        token = _LOADED.set(self)
        try:
            yield
        finally:
            _LOADED.reset(token)

    def get(self, kind: str, key: object, load: Callable[[RunLog], Data]) -> tuple[Data, RunLog]:
        """Return the data of this kind and its log. It is loaded again if the key has changed."""
        with self._lock:
            entry = self._entries.get(kind)
            if entry is None or entry.key != key:
                log = RunLog()
                entry = _Entry(key, load(log), log)
                self._entries[kind] = entry
            return cast(Data, entry.data), entry.log


_LOADED: ContextVar[LoadedData | None] = ContextVar("loaded", default=None)


def kept(kind: str, path: Path, rules: object, log: RunLog, load: Callable[[RunLog], Data]) -> Data:
    """Return what `load` reads from `path` by these rules, and again if a file there changes."""
    loaded = _LOADED.get()
    if loaded is None:
        return load(log)
    key = (path, rules, file_stamps(path))
    data, log_of_data = loaded.get(kind, key, load)
    log.share(log_of_data)
    return data


def reused(kind: str, data: Data) -> Data:
    """Return the last run's `data` if it was equal, with whatever that has worked out since."""
    loaded = _LOADED.get()
    if loaded is None:
        return data
    kept_data, _ = loaded.get(kind, key=data, load=lambda _: data)
    return kept_data


def file_stamps(path: Path) -> list[FileStamp]:
    """Return the size and time of a file, or of a folder and of all the files in it."""
    # A folder has hundreds of files and this runs on every redraw, so it makes no Path objects.
    files = [str(path)]
    for folder, _, names in os.walk(path):
        files += [f"{folder}/{name}" for name in names]
    stamps = []
    for file in sorted(files):
        with contextlib.suppress(OSError):
            status = os.stat(file)  # noqa: PTH116
            stamps.append(FileStamp(file, status.st_size, status.st_mtime_ns))
    return stamps
