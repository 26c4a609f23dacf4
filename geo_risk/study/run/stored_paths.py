"""This module names a study's inputs from its folder, and finds them again when it is replayed.

What a run saved beside its study is held in memory, as the members of a zipped study are. So the
replay saves copies of its own, and no output folder depends on another.
"""

import contextlib
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from geo_risk.common.errors import InputError
from geo_risk.common.folders import cache_folder, is_in_cache, jshis_folder
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import BUILT_IN, GIVEN, RunLog, no_inputs
from geo_risk.files.disk import StoredFile, read_bytes
from geo_risk.report.output.folder import SUMMARY, is_of_result
from geo_risk.study.run.zipped_study import ZippedStudy, content_of

_CACHE = "cache:"
_LEVELS_ABOVE = 3
"""A project's folder is looked for this far above its study."""
_SAVED_NAME = re.compile(
    rf"(route|along)(-\d+)?\.geojson|mapped-track\.json|terrain-heights\.json|{GIVEN}.+"
    r"|(tsunami|landslide)-zones\.json|strengthened(\.geojson|-library\.toml)"
)


def stored(path: Path, folder: Path) -> str:
    """Return the name by which a study in this folder knows an input."""
    # This is a built-in name, or a file that is saved beside the study.
    if not path.is_absolute():
        return path.as_posix()
    if is_in_cache(path):
        return _CACHE + path.relative_to(cache_folder().resolve()).as_posix()
    folder = folder.resolve()
    # They share no folder that could travel.
    if path.parts[:2] != folder.parts[:2]:
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def is_named_as_saved(file_name: str) -> bool:
    """Say whether runs save inputs under this name beside their studies."""
    return bool(_SAVED_NAME.fullmatch(file_name))


@dataclass
class StoredPaths:
    """StoredPaths finds the inputs of the study in `folder`."""

    folder: Path
    checksums: Mapping[str, str]
    saved_beside: Collection[str] = ()
    """The run saved these inputs beside its study. Studies before format 4 do not list them."""
    archive: ZippedStudy | None = None
    """The study came in this zip, whose files come before any on disk."""
    naming_files: Collection[Path] = ()
    """These keep their names when taken from the zip, since lines and libraries may bear them."""
    fills_cache: bool = False
    """The command downloads into this cache, so a former one does not stand in for it."""
    origins: dict[Path, Path] = field(default_factory=dict)
    """This says where each input that is known by a bare name has come from."""
    held: dict[Path, bytes] = field(default_factory=dict)
    """This is the content of those that the run has been given."""
    _doubts: dict[Path, Message] = field(default_factory=dict)
    _path_by_name: dict[str, Path] = field(default_factory=dict)

    @property
    def paths(self) -> Collection[Path]:
        """These are the paths that the study's settings name, as they have been found."""
        return self._path_by_name.values()

    def find(self, given: Path) -> Path:
        """Return where an input that the study names is now."""
        name = slashed(str(given))
        if self.archive and (held := self.archive.take(name, given in self.naming_files)):
            self._path_by_name[name] = held
            self.origins[held] = shown(self.archive.taken[held])
            return held
        named_path = self._as_named(name)
        path = named_path
        if self._checksums_within(name):
            is_to_be_filled = self.fills_cache and name.startswith(_CACHE)
            if not _exists(named_path) and not is_to_be_filled:
                elsewhere = self._in_project if _is_absolute(name) else self._where_it_was
                path = next(elsewhere(name), named_path)
            self._note_doubt(name, named_path, path)
        if self._was_saved_by_run(name, path):
            self.origins[Path(path.name)] = path
            path = Path(path.name)
        self._path_by_name[name] = path
        return path

    def _was_saved_by_run(self, name: str, path: Path) -> bool:
        """Tell what a run saved from the user's own files, which may have the same names."""
        is_name_free = self.origins.get(Path(path.name), path) == path
        if not (is_name_free and _exists(path) and path.is_file() and path.stat().st_size):
            return False
        is_beside = path.parent == self.folder
        if is_beside and name in self.saved_beside:
            return True
        if not is_named_as_saved(path.name):
            return False
        # Earlier releases kept a checksum of every input but these.
        lacks_checksum = bool(self.checksums) and not self._checksums_within(name)
        return (is_beside and lacks_checksum) or is_of_result(path)

    def hold(self, in_force: Collection[Path], log: RunLog) -> None:
        """Give the log those of these inputs that are known by bare names."""
        for name, path in self._path_by_name.items():
            if path not in in_force or path in log.in_memory:
                continue
            if path in self.origins:
                self.held[path] = log.in_memory[path] = self._content_of(path)
            elif self.archive and self.archive.holds(name) and not _exists(path):
                cause = msg("the study needs {name}, which cannot be read inside a zip", name=name)
                remedy = msg("Unpack the zip, and name the study.toml in it.")
                raise InputError(cause, remedy, file=self.archive.path)

    def _content_of(self, path: Path) -> bytes:
        if self.archive and path in self.archive.taken:
            return content_of(self.archive.taken[path])
        with no_inputs():
            return read_bytes(self.origins[path])

    def at_origin(self, error: InputError) -> InputError:
        """Return an error that says where a file came from, if it is about one held in memory."""
        path = Path(str(error.file))
        if path not in self.held:
            return error
        return InputError(error.cause, error.remedy, file=self.origins[path], place=error.place)

    def _note_doubt(self, name: str, named_path: Path, path: Path) -> None:
        if path != named_path:
            self._doubts[path] = msg(
                "The study's {named} is gone, so {found} is read.", named=name, found=path
            )
        elif _is_absolute(name):
            twin = next(self._in_project(name), named_path)
            if twin != named_path and not is_in_cache(twin):
                self._doubts[path] = msg(
                    "The study names {named} by its full path, so that is read, and not {twin} in "
                    "this project. To use this one, edit the study.",
                    named=named_path,
                    twin=twin,
                )

    def tell_of_doubts(self, log: RunLog) -> None:
        """Warn of the inputs that were read from a doubtful place."""
        read = [Path(entry.path) for entry in log.inputs]
        read += [self.origins[path] for path in self.held if path in log.in_memory]
        for path, doubt in self._doubts.items():
            if any(file.is_relative_to(path) for file in read):
                log.warn(Code.STUDY_INPUT_MOVED, doubt)

    def checksums_by_path(self) -> dict[Path, str]:
        """Return the checksums by the paths that the files have now, as the run's log has them."""
        return {self._present_path(name): checksum for name, checksum in self.checksums.items()}

    def _present_path(self, file_name: str) -> Path:
        if file_name.startswith(BUILT_IN):
            return Path(file_name)
        file_name = slashed(file_name)
        if file_name in self._path_by_name:
            return self._path_by_name[file_name]
        for name, path in self._path_by_name.items():
            if _is_within(file_name, name):
                return Path(os.path.normpath(path / file_name.removeprefix(name).lstrip("/")))
        # A file that was read along with a named one, such as a shapefile's table, moves with it.
        folder_name, _, base_name = file_name.rpartition("/")
        for name, path in self._path_by_name.items():
            has_moved = path.is_absolute() and path != self._as_named(name)
            if has_moved and name.rpartition("/")[0] == folder_name:
                return path.parent / base_name
        return self._as_named(file_name)

    def _as_named(self, name: str) -> Path:
        if name.startswith(_CACHE):
            return (cache_folder() / name.removeprefix(_CACHE)).resolve()
        path = Path(name).expanduser()
        is_of_another_system = _is_absolute(name) and not path.is_absolute()
        return path if is_of_another_system else (self.folder / path).resolve()

    def _checksums_within(self, name: str) -> dict[str, str]:
        """Return the checksums of an input or of its files. One that was typed in has none."""
        return {
            slashed(file_name): checksum
            for file_name, checksum in self.checksums.items()
            if _is_within(slashed(file_name), name)
        }

    def _in_project(self, name: str) -> Iterator[Path]:
        """Yield the files that end as this path does, by nearness to the study, then likeness."""
        parts = PureWindowsPath(name).parts[1:]
        roots = [self.folder, *self.folder.parents[:_LEVELS_ABOVE]]
        candidates = (
            root.joinpath(*parts[start:]) for start in range(len(parts)) for root in roots
        )
        existing = [path.resolve() for path in candidates if _exists(path)]
        yield from sorted(existing, key=lambda path: -_shared_levels(path, self.folder))
        # The first release named the cache by its full path, which differs on every machine.
        if parts[-2:] in (("jshis", "ground"), ("jshis", "sources")):
            yield jshis_folder(parts[-1])

    def _where_it_was(self, name: str) -> Iterator[Path]:
        """Yield an input's full path from the summary, for a result that was moved without it."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, IndexError):
            zipped = self.archive.member(SUMMARY) if self.archive else None
            summary = content_of(zipped) if zipped else (self.folder / SUMMARY).read_bytes()
            inputs = json.loads(summary)["inputs"]
            for file_name, checksum in self._checksums_within(name).items():
                depth = file_name.removeprefix(name).count("/")
                for entry in inputs:
                    # The summary has the checksum of a library's bytes, and not of its values.
                    may_be_it = entry["sha256"] == checksum or entry["role"] == "library"
                    path = Path(entry["path"])
                    if may_be_it and path.name == Path(file_name).name and path.exists():
                        yield [path, *path.parents][depth]


def shown(member: StoredFile) -> Path:
    """Return the path of a file in a zip as Windows shows it, as if the zip were a folder."""
    return member.path / str(member.inner_path).lstrip("/")


def _shared_levels(path: Path, folder: Path) -> int:
    return sum(path.is_relative_to(parent) for parent in (folder, *folder.parents))


def slashed(name: str) -> str:
    return name.replace("\\", "/")


def _is_absolute(name: str) -> bool:
    """Say whether this is a full path on Windows or on Linux."""
    return name.startswith("/") or PureWindowsPath(name).is_absolute()


def _is_within(file_name: str, name: str) -> bool:
    return file_name == name or file_name.startswith(f"{name}/")


def _exists(path: Path) -> bool:
    # Unlike Path.exists, this does not raise for a name that the system forbids.
    return os.path.exists(path)  # noqa: PTH110
