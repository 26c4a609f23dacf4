"""Writes an output folder whole, or leaves it as it was."""

import contextlib
import filecmp
import hashlib
import itertools
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg, say
from geo_risk.common.runlog import sha256
from geo_risk.files.writing import move, patiently, staging_folder

SUMMARY, MANIFEST = "summary.json", "geo-risk.sha256"
_HEADING = "# geo-risk replaces a file of this folder only if it still has this checksum. "


def manifest_text(files: Iterable[Path], sketch: bool) -> str:
    """As `sha256sum --check` reads it."""
    lines = "".join(f"{sha256(path)}  {path.name}\n" for path in sorted(files))
    return _sealed("# Made from sketch data.\n" * sketch + lines)


def _sealed(lines: str) -> str:
    """The list cannot list itself, so its heading vouches for it."""
    return f"{_HEADING}{hashlib.sha256(lines.encode()).hexdigest()[:16]}\n{lines}"


def untouched(folder: Path) -> set[str]:
    with contextlib.suppress(OSError, ValueError):
        text = (folder / MANIFEST).read_text("utf-8")
        if text == _sealed(text.partition("\n")[2]):
            listed = re.findall(r"(?m)^(\w{64})  ([^/\\\n]+)$", text)
            return {
                MANIFEST,
                *(name for digest, name in listed if _has_checksum(folder / name, digest)),
            }
    return set()


def _has_checksum(path: Path, digest: str) -> bool:
    with contextlib.suppress(OSError):
        return path.is_file() and not path.is_symlink() and sha256(path) == digest
    return False


def of_earlier_result(folder: Path) -> list[str]:
    """The files that the folder's summary lists, if it is ours. They may have been changed."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if {"format", "version", "command", "sketch_data"} <= set(summary):
            return [name for name in summary["files"] if name == Path(name).name]
    return []


Content: TypeAlias = str | bytes | Callable[[Path], None]
"""A file's text or bytes, or a function that writes it."""
_Move: TypeAlias = tuple[Path, Path]
_ELSEWHERE = msg("Name another folder for the output.")
LOCK = ".geo-risk-lock"
_ABANDONED_SECONDS = 60


def summary_text(summary: Mapping[str, Any]) -> str:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    return re.sub(
        "[\x7f-\x9f\ud800-\udfff]", lambda code: f"\\u{ord(code[0]):04x}", text
    )  # it may go to a terminal


def require_usable(folder: Path) -> None:
    """Lets a command fail before its long work, not after. Only trying tells what a disk allows."""
    with _writing_to(folder):
        folder = folder.absolute()
        existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(
                msg("this is a file, not a folder"),
                msg("Name a folder for the output."),
                file=existing,
            )
        with staging_folder(existing) as trial:
            inner = Path(
                trial, *(part for part in folder.relative_to(existing).parts if part != "..")
            )
            inner.mkdir(parents=True, exist_ok=True)
            (inner / SUMMARY).write_text("{}")


@contextlib.contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = msg(
            "cannot write here ({reason})", reason=getattr(error, "strerror", None) or str(error)
        )
        raise InputError(cause, _ELSEWHERE, file=folder) from None


def write_folder(
    folder: Path, files: Mapping[str, Content], summary: dict[str, Any], inputs: Sequence[Path]
) -> list[Message]:
    """Replace the untouched files of the folder's earlier result. Returns a note on the others, which are kept."""
    require_usable(folder)
    names = [*files, MANIFEST, SUMMARY]
    summary["files"] = sorted(names)
    with contextlib.ExitStack() as cleanup:
        if not folder.exists():
            cleanup.callback(_remove_if_empty, folder)
        with _writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            staging = cleanup.enter_context(staging_folder(folder))
        (new := staging / "new").mkdir()
        for name, content in files.items():
            _write(new / name, content)
        with _turn_in(folder):
            moves, notes = _making_way(folder, staging, names, inputs)
            added = {"warnings": [*summary.get("warnings", ()), *map(say, notes)]} if notes else {}
            _write(new / SUMMARY, summary_text(summary | added))
            _write(new / MANIFEST, manifest_text(new.iterdir(), summary.get("sketch_data", False)))
            # The summary leaves first and arrives last, so a folder that has one is whole even after a power cut.
            _move_all(moves + [(new / name, folder / name) for name in names])
    summary |= added
    return notes


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        patiently(folder.rmdir)


def _write(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


@contextlib.contextmanager
def _turn_in(folder: Path) -> Iterator[None]:
    """Wait for any other run to finish moving its files in. Making a folder is atomic on network drives too."""
    lock, waiting_since = folder / LOCK, time.monotonic()
    while True:
        try:
            lock.mkdir()
            break
        except FileExistsError:
            time.sleep(0.05)
        with contextlib.suppress(OSError):
            if time.time() - lock.stat().st_mtime > _ABANDONED_SECONDS:
                lock.rmdir()
        if time.monotonic() - waiting_since > 2 * _ABANDONED_SECONDS:
            remedy = msg("Wait for it, or if there is none, delete {lock}.", lock=lock)
            raise InputError(msg("another run is writing to this folder"), remedy, file=folder)
    try:
        yield
    finally:
        _remove_if_empty(lock)


def _making_way(
    folder: Path, staging: Path, names: list[str], inputs: Sequence[Path]
) -> tuple[list[_Move], list[Message]]:
    ours, moves, renamed, left = untouched(folder), [], [], []
    for name in dict.fromkeys([SUMMARY, *names, *sorted(ours), *of_earlier_result(folder)]):
        path = folder / name
        if not os.path.lexists(path):
            continue
        if Path(os.path.realpath(path)) in inputs:
            if name in names:
                raise InputError(msg("the output would replace this input"), _ELSEWHERE, file=path)
        elif name in ours or _is_alike(path, staging / "new" / name):
            moves.append((path, staging / f"old-{name}"))
        elif name in names:
            spare = (folder / f"{name}.{number}.bak" for number in itertools.count(1))
            moves.append((path, next(backup for backup in spare if not os.path.lexists(backup))))
            renamed.append(moves[-1][1].name)
        else:
            left.append(name)
    notes = [
        msg(
            "Files in the way may hold your own work, so they are kept in {folder} as: {names}.",
            folder=folder,
            names=renamed,
        ),
        msg(
            "These files of an earlier result may hold your own work, so they stay in {folder}. "
            "They are no part of the new result: {names}.",
            folder=folder,
            names=left,
        ),
    ]
    return moves, [note for note in notes if note.values["names"]]


def _is_alike(old: Path, new: Path) -> bool:
    with contextlib.suppress(OSError):
        return not old.is_symlink() and filecmp.cmp(old, new, shallow=False)
    return False


def _move_all(moves: list[_Move]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            move(source, target)
    except BaseException as error:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                move(target, source)
        if isinstance(error, PermissionError):
            remedy = msg("Close it in other programs, or name another folder for the output.")
            raise InputError(
                msg("the file cannot be replaced"), remedy, file=error.filename
            ) from None
        raise
