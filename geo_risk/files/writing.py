"""This module puts files in place whole, in ways that also hold on Windows and on shared drives."""

import contextlib
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

PAUSES_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
"""These pauses come between the attempts on a file that another program holds."""


@contextlib.contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """Make a folder for unfinished files on the disk where they will stay, and remove it after.

    It is made as any other folder is, so its files get the permissions that their neighbours have.
    On Windows, `tempfile` would keep them private to their owner, and would try almost without end
    where it may not write.
    """
    folder = parent / f".geo-risk-{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            patiently(lambda: shutil.rmtree(folder))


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
