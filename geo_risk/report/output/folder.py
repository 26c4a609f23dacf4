"""This module writes an output folder whole, or leaves it as it was.

A manifest of checksums tells which files of an earlier result nobody has changed. Only those are
replaced, and any other file in the way is kept.
"""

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
from typing import Any, NamedTuple, TypeAlias

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, say
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import sha256
from geo_risk.files.writing import move, patiently, staging_folder

SUMMARY = "summary.json"
LOCK = ".geo-risk-lock"
_MANIFEST = "geo-risk.sha256"
_MANIFEST_HEADING = "# geo-risk replaces a file of this folder only if it still has this checksum. "
_MANIFEST_ENTRY = re.compile(r"(?m)^(\w{64})  ([^/\\\n]+)$")
_KEYS_OF_EVERY_SUMMARY = {"format", "version", "command", "sketch_data"}
_CONTROLS_AND_SURROGATES = re.compile("[\x7f-\x9f\ud800-\udfff]")
_ELSEWHERE = msg("Name another folder for the output.")
_ABANDONED_SECONDS = 60
_POLL_SECONDS = 0.05

Content: TypeAlias = str | bytes | Callable[[Path], None]
"""This is a file's text or bytes, or a function that writes it."""


class _Move(NamedTuple):
    source: Path
    target: Path


def summary_text(summary: Mapping[str, Any]) -> str:
    """Return the text of summary.json. It may go to a terminal, so controls are escaped."""
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    return _CONTROLS_AND_SURROGATES.sub(lambda character: f"\\u{ord(character[0]):04x}", text)


def require_usable(folder: Path) -> None:
    """Let a command fail before its long work, not after. Only trying tells what a disk allows."""
    with _writing_to(folder):
        folder = folder.absolute()
        existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not existing.is_dir():
            cause = msg("this is a file, not a folder")
            raise InputError(cause, msg("Name a folder for the output."), file=existing)
        new_names = [name for name in folder.relative_to(existing).parts if name != ".."]
        with staging_folder(existing) as staging:
            trial = Path(staging, *new_names)
            trial.mkdir(parents=True, exist_ok=True)
            (trial / SUMMARY).write_text("{}")


def write_folder(
    folder: Path, files: Mapping[str, Content], summary: dict[str, Any], inputs: Sequence[Path]
) -> list[Note]:
    """Write the files in place of the untouched ones of the folder's earlier result.

    Return notes on the other files, which are kept. `summary` gains these notes and the list of
    files.
    """
    require_usable(folder)
    names = [*files, _MANIFEST, SUMMARY]
    summary["files"] = sorted(names)
    with contextlib.ExitStack() as cleanup:
        if not folder.exists():
            cleanup.callback(_remove_if_empty, folder)
        with _writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            staging = cleanup.enter_context(staging_folder(folder))
        new = staging / "new"
        new.mkdir()
        for name, content in files.items():
            _write(new / name, content)
        with _locked(folder):
            moves_out, notes = _moves_to_make_way(folder, staging, names, inputs)
            updates = {}
            if notes:
                updates["warnings"] = [*summary.get("warnings", ()), *(say(note) for note in notes)]
            _write(new / SUMMARY, summary_text(summary | updates))
            sketch_data = summary.get("sketch_data", False)
            _write(new / _MANIFEST, _manifest_text(new.iterdir(), sketch_data))
            # The summary leaves first and arrives last. So a folder that has one is whole, even
            # after a power cut.
            moves_in = [_Move(new / name, folder / name) for name in names]
            _move_all_or_none(moves_out + moves_in)
    summary |= updates
    return notes


@contextlib.contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    """Report an error of the disk as one in the user's choice of folder."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        cause = msg("cannot write here ({reason})", reason=reason)
        raise InputError(cause, _ELSEWHERE, file=folder) from None


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        patiently(folder.rmdir)


def _write(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    elif isinstance(content, str):
        path.write_bytes(content.encode(errors="replace"))
    else:
        path.write_bytes(content)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Wait for any other run to finish moving its files in.

    The lock is a folder, since making one is atomic on network drives too.
    """
    lock = folder / LOCK
    waiting_since = time.monotonic()
    while True:
        try:
            lock.mkdir()
            break
        except FileExistsError:
            time.sleep(_POLL_SECONDS)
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


def _moves_to_make_way(
    folder: Path, staging: Path, new_names: list[str], inputs: Sequence[Path]
) -> tuple[list[_Move], list[Note]]:
    """Return the moves that clear the folder for a new result, and notes on the files it keeps."""
    untouched = _untouched_files(folder)
    candidates = [SUMMARY, *new_names, *sorted(untouched), *_files_of_earlier_result(folder)]
    moves = []
    backups = []
    left_in_place = []
    for name in dict.fromkeys(candidates):
        path = folder / name
        if not os.path.lexists(path):
            continue
        if Path(os.path.realpath(path)) in inputs:
            if name in new_names:
                raise InputError(msg("the output would replace this input"), _ELSEWHERE, file=path)
        elif name in untouched or _has_same_content(path, staging / "new" / name):
            # It is deleted with the staging folder.
            moves.append(_Move(path, staging / f"old-{name}"))
        elif name in new_names:
            backup = _free_backup_path(folder, name)
            moves.append(_Move(path, backup))
            backups.append(backup.name)
        else:
            left_in_place.append(name)
    return moves, _notes_on_kept_files(folder, backups, left_in_place)


def _free_backup_path(folder: Path, name: str) -> Path:
    backups = (folder / f"{name}.{number}.bak" for number in itertools.count(1))
    return next(backup for backup in backups if not os.path.lexists(backup))


def _notes_on_kept_files(folder: Path, backups: list[str], left_in_place: list[str]) -> list[Note]:
    notes = []
    if backups:
        note = msg(
            "Files in the way may hold your own work, so they are kept in {folder} as: {names}.",
            folder=folder,
            names=backups,
        )
        notes.append(Note(Code.FILES_KEPT, note))
    if left_in_place:
        note = msg(
            "These files of an earlier result may hold your own work, so they stay in {folder}. "
            "They are no part of the new result: {names}.",
            folder=folder,
            names=left_in_place,
        )
        notes.append(Note(Code.FILES_KEPT, note))
    return notes


def _has_same_content(old: Path, new: Path) -> bool:
    with contextlib.suppress(OSError):
        return not old.is_symlink() and filecmp.cmp(old, new, shallow=False)
    return False


def _move_all_or_none(moves: list[_Move]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append(_Move(source, target))
            move(source, target)
    except BaseException as error:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                move(target, source)
        if isinstance(error, PermissionError):
            cause = msg("the file cannot be replaced")
            remedy = msg("Close it in other programs, or name another folder for the output.")
            raise InputError(cause, remedy, file=error.filename) from None
        raise


def _manifest_text(files: Iterable[Path], sketch_data: bool) -> str:
    """Return the files' checksums, as `sha256sum --check` reads them."""
    lines = ["# Made from sketch data.\n"] if sketch_data else []
    lines += [f"{sha256(path)}  {path.name}\n" for path in sorted(files)]
    return _with_heading("".join(lines))


def _with_heading(body: str) -> str:
    """The manifest cannot list itself, so its heading holds a checksum of the rest of it."""
    checksum = hashlib.sha256(body.encode()).hexdigest()[:16]
    return f"{_MANIFEST_HEADING}{checksum}\n{body}"


def _untouched_files(folder: Path) -> set[str]:
    """Return the files that still have their checksums. A changed manifest vouches for none."""
    with contextlib.suppress(OSError, ValueError):
        manifest = (folder / _MANIFEST).read_text("utf-8")
        _, _, body = manifest.partition("\n")
        if manifest == _with_heading(body):
            entries = _MANIFEST_ENTRY.findall(manifest)
            names = {name for checksum, name in entries if _has_checksum(folder / name, checksum)}
            return names | {_MANIFEST}
    return set()


def is_untouched(file: Path) -> bool:
    """Say whether a file is part of the result in its folder, and is still as that was written."""
    return file.name in _untouched_files(file.parent)


def is_of_result(file: Path) -> bool:
    """Say whether a run wrote this file, as part of the result that is in its folder."""
    return file.name in _files_of_earlier_result(file.parent)


def _has_checksum(path: Path, checksum: str) -> bool:
    with contextlib.suppress(OSError):
        return path.is_file() and not path.is_symlink() and sha256(path) == checksum
    return False


def _files_of_earlier_result(folder: Path) -> list[str]:
    """Return the files that the folder's summary lists, if it is ours. They may have changed."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        earlier = json.loads((folder / SUMMARY).read_bytes())
        if _KEYS_OF_EVERY_SUMMARY.issubset(earlier):
            return [name for name in earlier["files"] if name == Path(name).name]
    return []
