"""Data that stays loaded from one run to the next, for a front end that makes many."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

from geo_risk.common.runlog import RunLog

Data = TypeVar("Data")


class LoadedData:
    """Holds one thing of each kind, so it cannot grow. Runs that save a study do without it, and checksum afresh."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any, RunLog]] = {}
        self._lock = threading.RLock()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        token = _LOADED.set(self)
        try:
            yield
        finally:
            _LOADED.reset(token)

    def get(self, kind: str, key: object, load: Callable[[RunLog], Data]) -> tuple[Data, RunLog]:
        with self._lock:
            if kind not in self._kept or self._kept[kind][0] != key:
                self._kept[kind] = key, load(log := RunLog()), log
            return cast(Data, self._kept[kind][1]), self._kept[kind][2]


_LOADED: ContextVar[LoadedData | None] = ContextVar("loaded", default=None)


def kept(kind: str, path: Path, rules: object, log: RunLog, load: Callable[[RunLog], Data]) -> Data:
    """What `load` reads from `path` by these rules. It is read again once a file there changes."""
    if (loaded := _LOADED.get()) is None:
        return load(log)
    data, own_log = loaded.get(kind, (path, rules, _stamps(path)), load)
    log.share(own_log)
    return data


def reused(kind: str, data: Data) -> Data:
    """The last run's `data` if it was equal, with whatever that has worked out since."""
    loaded = _LOADED.get()
    return data if loaded is None else loaded.get(kind, data, lambda _: data)[0]


def _stamps(path: Path) -> list[tuple[str, int, int]]:
    files = [
        str(path),
        *(f"{folder}/{name}" for folder, _, names in os.walk(path) for name in names),
    ]
    stamps = []
    for file in sorted(files):
        with contextlib.suppress(OSError):
            status = os.stat(file)  # noqa: PTH116 (a folder has hundreds, and this runs on every redraw)
            stamps.append((file, status.st_size, status.st_mtime_ns))
    return stamps
