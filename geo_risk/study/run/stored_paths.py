"""The paths in a study, written and found so that a project can be copied, moved, or taken to another system."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from geo_risk.common.errors import listing
from geo_risk.common.folders import cache_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.runlog import RunLog
from geo_risk.report.output.ownership import SUMMARY

_CACHE = "cache:"
_LEVELS_ABOVE = 3
"""How far above a study its project's folder is looked for."""


def stored(path: Path, folder: Path) -> str:
    """As a study in this folder names an input."""
    if not path.is_absolute():  # a built-in name, or a file that is saved beside the study
        return path.as_posix()
    cache, folder = cache_folder().resolve(), folder.resolve()
    if path.is_relative_to(cache / "jshis"):
        return _CACHE + path.relative_to(cache).as_posix()
    if path.parts[:2] != folder.parts[:2]:  # they share no folder that could travel
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


@dataclass
class StoredPaths:
    """Finds the inputs of the study in `folder`."""

    folder: Path
    checksums: Mapping[str, str]
    _notes: dict[Path, Message] = field(default_factory=dict)
    _found: dict[str, Path] = field(default_factory=dict)

    def find(self, given: Path) -> Path:
        text = _slashed(str(given))
        named = self._as_named(text)
        found = named if _exists(named) or not self._checked(text) else self._moved(text, named)
        if found != named:
            self._notes[found] = msg(
                "The study's {named} is gone, so {found} is read.", named=text, found=found
            )
        elif (
            _is_absolute(text)
            and self._checked(text)
            and (twin := next(self._in_project(text), named)) != named
        ):
            self._notes[found] = msg(
                "The study names {named} by its full path, so that is read, and not {twin} in this project. "
                "To use this one, edit the study.",
                named=named,
                twin=twin,
            )
        self._found[text] = found
        return found

    def tell(self, log: RunLog) -> None:
        """Warn of the inputs that the run read from a doubtful place, and of those that have changed."""
        for path, note in self._notes.items():
            if any(Path(entry["path"]).is_relative_to(path) for entry in log.inputs):
                log.warn(note)
        saved = self._checksums_by_place()
        if changed := [
            one["path"]
            for one in log.inputs
            if saved.get(one["path"], one["sha256"]) != one["sha256"]
        ]:
            text = msg(
                "Changed since the study was saved, so the numbers may differ: {files}.",
                files=listing(changed),
            )
            log.warn(text)

    def _checksums_by_place(self) -> dict[str, str]:
        """By the paths that the inputs have now."""

        def now(key: str) -> str:
            for text, found in self._found.items():
                if _is_within(key, text):
                    return str(found / key[len(text) :].lstrip("/"))
            return str(self._as_named(key))

        return {
            key if key.startswith("built-in:") else now(_slashed(key)): digest
            for key, digest in self.checksums.items()
        }

    def _as_named(self, text: str) -> Path:
        if text.startswith(_CACHE):
            return (cache_folder() / text.removeprefix(_CACHE)).resolve()
        path = Path(text).expanduser()
        return (
            path
            if _is_absolute(text) and not path.is_absolute()
            else (self.folder / path).resolve()
        )

    def _checked(self, text: str) -> dict[str, str]:
        """The checksums of an input, or of the files in it. One that was typed into the study has none."""
        return {
            _slashed(key): digest
            for key, digest in self.checksums.items()
            if _is_within(_slashed(key), text)
        }

    def _moved(self, text: str, named: Path) -> Path:
        return next(
            self._in_project(text) if _is_absolute(text) else self._where_it_was(text), named
        )

    def _in_project(self, text: str) -> Iterator[Path]:
        """Files that end as this path does: the nearest to the study first, and of those the most alike."""
        parts = PureWindowsPath(text).parts[1:]
        roots = [self.folder, *self.folder.parents[:_LEVELS_ABOVE]]
        if parts[-2:-1] == ("jshis",) and "geo-risk" in parts:  # another machine's cache
            roots.append(cache_folder())
        candidates = (
            root.joinpath(*parts[start:]) for start in range(len(parts)) for root in roots
        )
        found = [path.resolve() for path in candidates if _exists(path)]
        yield from sorted(found, key=lambda path: -_shared_parts(path, self.folder))

    def _where_it_was(self, text: str) -> Iterator[Path]:
        """For a result that was moved without its inputs: its summary has their full paths."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, IndexError):
            inputs = json.loads((self.folder / SUMMARY).read_bytes())["inputs"]
            for key, digest in self._checked(text).items():
                for path in (Path(entry["path"]) for entry in inputs if entry["sha256"] == digest):
                    if path.name == Path(key).name and path.exists():
                        yield [path, *path.parents][key[len(text) :].count("/")]


def _shared_parts(one: Path, other: Path) -> int:
    return sum(one.is_relative_to(parent) for parent in (other, *other.parents))


def _slashed(text: str) -> str:
    return text.replace("\\", "/")


def _is_absolute(text: str) -> bool:
    """On Windows or on Linux."""
    return text.startswith("/") or PureWindowsPath(text).is_absolute()


def _is_within(key: str, text: str) -> bool:
    return key == text or key.startswith(f"{text}/")


def _exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (a name that this system forbids must not raise)
