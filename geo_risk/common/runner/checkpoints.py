"""This module keeps the finished blocks of a long run in the cache, so that it can resume if
interrupted.
"""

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
"""Blocks are saved only once a run has lasted this long."""
_KEPT_SECONDS = 7 * 24 * 3600
_CHECKSUM_BYTES = 32
_KEY_LENGTH = 32
_LIBRARIES = ("numba", "numpy", "pandas", "pyproj", "scipy", "shapely")
_logger = logging.getLogger("geo_risk")


class Checkpoints:
    """Checkpoints give each step of a run a folder for its blocks.

    A run's steps come in a fixed order, so its inputs and a step's number identify that step.
    """

    def __init__(self, inputs: Callable[[], bytes]) -> None:
        self._inputs = inputs
        self._started = time.monotonic()
        self._steps: list[SavedStep] = []

    def next_step(self) -> "SavedStep":
        identity = f"{_code_version()} {len(self._steps)}".encode() + self._inputs()
        key = hashlib.sha256(identity).hexdigest()[:_KEY_LENGTH]
        folder = cache_folder() / "unfinished" / key
        resumed = folder.is_dir()
        if resumed and not any(step.resumed for step in self._steps):
            _logger.info(msg("Resuming an interrupted run from its finished blocks."))
        step = SavedStep(folder, saves_from=self._started + LONG_RUN_SECONDS, resumed=resumed)
        self._steps.append(step)
        return step

    def clear(self) -> None:
        """Delete the blocks of this run, now finished, and of runs abandoned a week ago."""
        finished = {step.folder for step in self._steps}
        with contextlib.suppress(OSError):
            for folder in list((cache_folder() / "unfinished").iterdir()):
                if folder in finished or time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)


@dataclass(frozen=True)
class SavedStep:
    """A SavedStep saves and recalls the blocks of one step."""

    folder: Path
    saves_from: float
    """Blocks that finish before this time, by `time.monotonic`, are not saved."""
    resumed: bool

    def recall(self, index: int, start: Callable[[], Callable[[], Any]]) -> Callable[[], Any]:
        """Return a function that gives a block's result.

        If none is saved, the block is started, and the function waits for its result and saves it.
        """
        path = self.folder / f"{index}.pickle"
        if self.resumed:
            with contextlib.suppress(Exception):  # a block that does not load is computed again
                saved = path.read_bytes()
                if saved == _with_checksum(saved[_CHECKSUM_BYTES:]):
                    result = pickle.loads(saved[_CHECKSUM_BYTES:])
                    return lambda: result
        wait = start()

        def wait_and_save() -> Any:
            result = wait()
            if time.monotonic() >= self.saves_from:
                self._save(result, path)
            return result

        return wait_and_save

    def _save(self, result: Any, path: Path) -> None:
        # A full or read-only cache only costs the chance to resume.
        with contextlib.suppress(OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            unfinished = path.with_suffix(f".{os.getpid()}.part")
            unfinished.write_bytes(_with_checksum(pickle.dumps(result, pickle.HIGHEST_PROTOCOL)))
            unfinished.replace(path)


@cache
def _code_version() -> str:
    """Return a text that changes when the package, Python or a library does.

    Old blocks might then not load, or hold other numbers.
    """
    package = Path(__file__).parents[2]
    files = [(file.name, file.stat().st_mtime_ns) for file in sorted(package.rglob("*.py"))]
    return str([files, sys.version, *map(metadata.version, _LIBRARIES)])


def _with_checksum(data: bytes) -> bytes:
    """Put a checksum before some data, since a damaged block could load as other numbers."""
    return hashlib.sha256(data).digest() + data
