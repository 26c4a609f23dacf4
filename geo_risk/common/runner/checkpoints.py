"""Keeps the finished blocks of a long run in the cache, so that it resumes after an interruption."""

import contextlib
import hashlib
import logging
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import msg

LONG_RUN_SECONDS = 2.0
_KEPT_SECONDS = 7 * 24 * 3600
_CHECKSUM_BYTES = 32
_LIBRARIES = ("numba", "numpy", "pandas", "pyproj", "scipy", "shapely")
_logger = logging.getLogger("geo_risk")


class Checkpoints:
    """A run's steps come in a fixed order, so its inputs and a step's number identify that step."""

    def __init__(self, inputs: Callable[[], bytes]) -> None:
        self._inputs, self._started = inputs, time.monotonic()
        self._steps: list[SavedStep] = []

    def next_step(self) -> "SavedStep":
        key = hashlib.sha256(f"{_code()} {len(self._steps)}".encode() + self._inputs()).hexdigest()[
            :32
        ]
        folder = cache_folder() / "unfinished" / key
        if folder.is_dir() and not any(step.resumed for step in self._steps):
            _logger.info(msg("Resuming an interrupted run from its finished blocks."))
        self._steps.append(SavedStep(folder, self._started + LONG_RUN_SECONDS, folder.is_dir()))
        return self._steps[-1]

    def clear(self) -> None:
        """After a finished run. Runs that were abandoned a week ago go too."""
        own = {step.folder for step in self._steps}
        with contextlib.suppress(OSError):
            for folder in list((cache_folder() / "unfinished").iterdir()):
                if folder in own or time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)


@dataclass(frozen=True)
class SavedStep:
    folder: Path
    saves_from: float
    resumed: bool

    def recall(self, index: int, start: Callable[[], Callable[[], Any]]) -> Callable[[], Any]:
        """A block's saved result; or else start it, and save its result when it comes."""
        path = self.folder / f"{index}.pickle"
        if self.resumed:
            with contextlib.suppress(Exception):  # a block that does not load is computed again
                saved = path.read_bytes()
                if saved == _with_checksum(saved[_CHECKSUM_BYTES:]):
                    part = pickle.loads(saved[_CHECKSUM_BYTES:])
                    return lambda: part
        wait = start()
        return lambda: self._saved(wait(), path)

    def _saved(self, part: Any, path: Path) -> Any:
        if time.monotonic() >= self.saves_from:
            with contextlib.suppress(
                OSError
            ):  # a full or read-only cache only costs the chance to resume
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                unfinished = path.with_suffix(f".{os.getpid()}.part")
                unfinished.write_bytes(_with_checksum(pickle.dumps(part, pickle.HIGHEST_PROTOCOL)))
                unfinished.replace(path)
        return part


@cache
def _code() -> str:
    """Changes when the package, Python or a library does. Old blocks might then not load, or hold other numbers."""
    files = [
        (file.name, file.stat().st_mtime_ns)
        for file in sorted(Path(__file__).parents[2].rglob("*.py"))
    ]
    return str([files, sys.version, *map(metadata.version, _LIBRARIES)])


def _with_checksum(data: bytes) -> bytes:
    """A damaged block could otherwise load as other numbers."""
    return hashlib.sha256(data).digest() + data
