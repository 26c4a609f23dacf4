"""This module puts files in place whole, in ways that also hold on Windows and on shared drives."""

import contextlib
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

PAUSES_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
"""These pauses come between the attempts on a file that another program holds."""
_PREFIX = ".geo-risk-"
_RANDOM_BYTES = 6
STAGING_PATTERN = _PREFIX + "[0-9a-f]" * (2 * _RANDOM_BYTES)
_IN_USE = ".in-use"
"""A run holds the lock on this file in its folder. The system frees it if the run is killed."""
_SETTING_UP_S = 2.0
"""A folder that is younger than this may be about to be locked."""
_OWNER_ONLY = 0o700


@contextlib.contextmanager
def staging_folder(parent: Path, mode: int = 0o777) -> Iterator[Path]:
    """Make a folder for unfinished files on the disk where they will stay, and remove it after.

    It is made as any other folder is, so its files get the permissions that their neighbours have.
    On Windows, `tempfile` would keep them private to their owner, and would try almost without end
    where it may not write. What killed runs have left in the same place is removed first.
    """
    remove_abandoned(parent)
    folder = parent / f"{_PREFIX}{secrets.token_hex(_RANDOM_BYTES)}"
    folder.mkdir(mode)
    try:
        with _marked_in_use(folder):
            yield folder
    finally:
        with contextlib.suppress(OSError):
            patiently(lambda: shutil.rmtree(folder))


def temporary_folder() -> contextlib.AbstractContextManager[Path]:
    """Make a private folder for large copies, which even a killed run does not leave for long."""
    return staging_folder(Path(tempfile.gettempdir()), _OWNER_ONLY)


def remove_abandoned(parent: Path) -> None:
    """Remove the staging folders in `parent` that no run is using any more."""
    with contextlib.suppress(OSError):
        for folder in list(parent.glob(STAGING_PATTERN)):
            if _is_abandoned(folder):
                shutil.rmtree(folder, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    try:
        if folder.is_symlink() or time.time() - folder.stat().st_mtime < _SETTING_UP_S:
            return False
    except OSError:
        return False
    with _marked_in_use(folder) as was_free:
        return was_free


@contextlib.contextmanager
def _marked_in_use(folder: Path) -> Iterator[bool]:
    """Hold a folder's lock, and yield whether it could be had. Some shared drives have no locks."""
    from filelock import FileLock

    lock = FileLock(folder / _IN_USE)
    with contextlib.suppress(OSError, NotImplementedError):
        lock.acquire(blocking=False)
    try:
        yield lock.is_locked
    finally:
        lock.release()


def patiently(action: Callable[[], object]) -> None:
    """Do something to a file, and try again for a few seconds if that is not permitted.

    Windows refuses to move or delete a file while a GIS or a virus scanner has it open, often only
    for a moment.
    """
    for pause_s in PAUSES_S:
        try:
            action()
            return
        except PermissionError:
            time.sleep(pause_s)
    action()


def move(source: Path, target: Path) -> None:
    """Move a file in one step, in place of any file that is there."""
    patiently(lambda: source.replace(target))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a stream whose content becomes the file at the end.

    A kill or a power cut leaves either the old file or the new one.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with staging_folder(path.parent) as staging:
        unfinished = staging / path.name
        with unfinished.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        move(unfinished, path)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that nobody can ever see a part of it."""
    with replacing(path) as stream:
        stream.write(content)
