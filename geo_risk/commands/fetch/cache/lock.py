"""Only one fetch at a time changes the cache, and it first clears what killed runs have left."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download_failures import DownloadError
from geo_risk.files.writing import STAGING_PATTERN, remove_abandoned

LOCK = ".lock"
_POLL_S = 0.25
_FOLDERS_OF_RUNS = ("parsed", "unfinished")
"""Any run writes to these folders, without the lock."""
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class CacheError(DownloadError):
    """The cache cannot be written."""


@contextlib.contextmanager
def changing_the_cache(log: RunLog) -> Iterator[None]:
    """Wait for any other fetch to end, and report an error of the disk as one of the cache."""
    lock = FileLock(cache_folder() / LOCK)
    try:
        if _acquire(lock, log):
            _remove_leftovers(cache_folder())
        yield
    except DownloadError:
        raise
    except OSError as error:
        if not _is_about_the_cache(error):
            raise
        raise cache_error(error) from None
    finally:
        lock.release()


def _acquire(lock: FileLock, log: RunLog) -> bool:
    """Take the lock, and say whether this disk has one to take."""
    while True:
        try:
            lock.acquire(timeout=_POLL_S)
        except Timeout:
            log.progress(msg("Waiting for another download or import to end"), 0, 1)
        except (OSError, NotImplementedError):
            # A cache that may only be read can still hold all that is needed.
            return False
        else:
            return True


def _remove_leftovers(cache: Path) -> None:
    for name in _FOLDERS_OF_RUNS:
        remove_abandoned(cache / name)
    # The cache may have been moved into a folder that also holds the user's own work.
    leftovers = list(cache.glob(STAGING_PATTERN))
    for publisher in ("jshis", "gsi", "mlit"):
        leftovers += (cache / publisher).rglob(STAGING_PATTERN)
    for folder in leftovers:
        shutil.rmtree(folder, ignore_errors=True)


def _is_about_the_cache(error: OSError) -> bool:
    if error.filename is None:
        return error.errno in _DISK_FULL
    path = Path(os.fsdecode(error.filename))
    return path.is_relative_to(cache_folder()) or cache_folder().is_relative_to(path)


def cache_error(error: OSError) -> CacheError:
    if error.errno in _DISK_FULL:
        text = msg(
            "The disk that holds the cache is full: {folder}. Make room there, or name a folder "
            "on another disk in the environment variable GEO_RISK_CACHE.",
            folder=cache_folder(),
        )
    else:
        text = msg(
            "The cache cannot be written: {folder} ({reason}). Name a folder that you may write "
            "to in the environment variable GEO_RISK_CACHE.",
            folder=cache_folder(),
            reason=error.strerror or str(error),
        )
    failure = CacheError(text)
    failure.errno = error.errno
    return failure
