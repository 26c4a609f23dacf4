"""study.toml holds the settings of a run, from which it can be replayed."""

import contextlib
import json
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

import tomli_w

from geo_risk.common.checksums import released_values
from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import (
    FETCHED,
    FIRST_OBSERVED,
    NO_MAP,
    OBSERVED,
    PAPER,
    SECOND_OBSERVED,
    SKETCH,
    cache_folder,
)
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import BUILT_IN, LoggedInput, RunLog, holding
from geo_risk.files.disk import StoredFile
from geo_risk.files.documents import read_toml, validate
from geo_risk.report.output.folder import SUMMARY
from geo_risk.study.run.migrations import FORMAT, folded, migrations_for
from geo_risk.study.run.zipped_study import ZippedStudy, content_of
from geo_risk.study.settings.base import CommandSettings

S = TypeVar("S", bound=CommandSettings)

_BUILT_IN_NAMES = {
    "library": (OBSERVED, FIRST_OBSERVED, SECOND_OBSERVED, PAPER),
    "track_map": (NO_MAP, FETCHED),
    "terrain": (NO_MAP, FETCHED),
    "hazard_curves": (FETCHED,),
}
_NAMING_SETTINGS = ("routes", "along", "library", "track_map", "terrain")
_CACHE = "cache:"
_LEVELS_ABOVE = 3
"""A project's folder is looked for this far above its study."""


# Saving a study


@dataclass(frozen=True)
class Study:
    """A Study is ready to be saved. Its text depends on the folder, at which its paths start."""

    settings: CommandSettings
    names: Collection[str]
    heading: str
    inputs: Sequence[LoggedInput] = ()

    def text(self, folder: Path) -> str:
        document: dict[str, Any] = {"format": FORMAT}
        for name, saved_value in self.settings.saved().items():
            if name not in self.names:
                continue
            value = getattr(self.settings, name)
            if isinstance(value, Path):
                document[name] = stored(value, folder)
            elif isinstance(value, tuple) and any(isinstance(item, Path) for item in value):
                document[name] = [
                    stored(item, folder) if isinstance(item, Path) else item for item in value
                ]
            else:
                document[name] = saved_value
        if self.inputs:
            document["checksums"] = {
                stored(Path(entry.path), folder): entry.study_checksum for entry in self.inputs
            }
        return self.heading + tomli_w.dumps(document)


def stored(path: Path, folder: Path) -> str:
    """Return the name by which a study in this folder knows an input."""
    # This is a built-in name, or a file that is saved beside the study.
    if not path.is_absolute():
        return path.as_posix()
    cache = cache_folder().resolve()
    if path.is_relative_to(cache / "jshis"):
        return _CACHE + path.relative_to(cache).as_posix()
    folder = folder.resolve()
    # They share no folder that could travel.
    if path.parts[:2] != folder.parts[:2]:
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


# Finding its inputs again


@dataclass
class StoredPaths:
    """StoredPaths finds the inputs of the study in `folder`, and tells which have changed."""

    folder: Path
    checksums: Mapping[str, str]
    archive: ZippedStudy | None = None
    """The study came in this zip, whose files come before any on disk."""
    naming_files: Collection[Path] = ()
    """These keep their names when taken from the zip, since lines and libraries may bear them."""
    _doubts: dict[Path, Message] = field(default_factory=dict)
    _path_by_name: dict[str, Path] = field(default_factory=dict)

    def find(self, given: Path) -> Path:
        """Return where an input that the study names is now."""
        name = _slashed(str(given))
        if self.archive and (held := self.archive.take(name, given in self.naming_files)):
            self._path_by_name[name] = held
            return held
        named_path = self._as_named(name)
        path = named_path
        if self._checksums_within(name):
            if not _exists(named_path):
                elsewhere = self._in_project if _is_absolute(name) else self._where_it_was
                path = next(elsewhere(name), named_path)
            self._note_doubt(name, named_path, path)
        self._path_by_name[name] = path
        return path

    def hold_zipped_inputs(self, settings: CommandSettings, log: RunLog) -> None:
        """Give the log the files of the zip that these settings still name."""
        if not self.archive:
            return
        in_force = set(_paths_in(settings))
        for name, path in self._path_by_name.items():
            if path not in in_force:
                continue
            if path in self.archive.taken:
                log.in_memory.setdefault(path, content_of(self.archive.taken[path]))
            elif self.archive.holds(name) and not _exists(path):
                cause = msg("the study needs {name}, which cannot be read inside a zip", name=name)
                remedy = msg("Unpack the zip, and name the study.toml in it.")
                raise InputError(cause, remedy, file=self.archive.path)

    def as_zipped(self, error: InputError) -> InputError:
        """Return an error that names the zip and its member, if it is about one."""
        member = self.archive.taken.get(Path(str(error.file))) if self.archive else None
        if member is None:
            return error
        return InputError(error.cause, error.remedy, file=_shown(member), place=error.place)

    def _note_doubt(self, name: str, named_path: Path, path: Path) -> None:
        if path != named_path:
            self._doubts[path] = msg(
                "The study's {named} is gone, so {found} is read.", named=name, found=path
            )
        elif _is_absolute(name):
            twin = next(self._in_project(name), named_path)
            if twin != named_path:
                self._doubts[path] = msg(
                    "The study names {named} by its full path, so that is read, and not {twin} in "
                    "this project. To use this one, edit the study.",
                    named=named_path,
                    twin=twin,
                )

    def tell(self, log: RunLog) -> None:
        """Warn of the inputs that were read from a doubtful place, and of those that changed."""
        for path, doubt in self._doubts.items():
            if any(Path(entry.path).is_relative_to(path) for entry in log.inputs):
                log.warn(Code.STUDY_INPUT_MOVED, doubt)
        saved = {self._present_path(name): checksum for name, checksum in self.checksums.items()}
        zipped = map(log.read_from_memory, self.archive.taken if self.archive else ())
        changed = [
            entry.path
            for entry in [*log.inputs, *filter(None, zipped)]
            if entry.path in saved and not _is_unchanged(entry, saved[entry.path])
        ]
        if changed:
            warning = msg(
                "Changed since the study was saved, so the numbers may differ: {files}.",
                files=listing(changed),
            )
            log.warn(Code.STUDY_INPUT_CHANGED, warning)

    def _present_path(self, file_name: str) -> str:
        """Return the path that a file with a checksum has now, as the run's log writes it."""
        if file_name.startswith(BUILT_IN):
            return file_name
        file_name = _slashed(file_name)
        for name, path in self._path_by_name.items():
            if _is_within(file_name, name):
                return str(path / file_name.removeprefix(name).lstrip("/"))
        return str(self._as_named(file_name))

    def _as_named(self, name: str) -> Path:
        if name.startswith(_CACHE):
            return (cache_folder() / name.removeprefix(_CACHE)).resolve()
        path = Path(name).expanduser()
        is_of_another_system = _is_absolute(name) and not path.is_absolute()
        return path if is_of_another_system else (self.folder / path).resolve()

    def _checksums_within(self, name: str) -> dict[str, str]:
        """Return the checksums of an input or of its files. One that was typed in has none."""
        return {
            _slashed(file_name): checksum
            for file_name, checksum in self.checksums.items()
            if _is_within(_slashed(file_name), name)
        }

    def _in_project(self, name: str) -> Iterator[Path]:
        """Yield the files that end as this path does, by nearness to the study, then likeness."""
        parts = PureWindowsPath(name).parts[1:]
        roots = [self.folder, *self.folder.parents[:_LEVELS_ABOVE]]
        is_in_another_cache = parts[-2:-1] == ("jshis",) and "geo-risk" in parts
        if is_in_another_cache:
            roots.append(cache_folder())
        candidates = (
            root.joinpath(*parts[start:]) for start in range(len(parts)) for root in roots
        )
        existing = [path.resolve() for path in candidates if _exists(path)]
        yield from sorted(existing, key=lambda path: -_shared_levels(path, self.folder))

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


def _is_unchanged(entry: LoggedInput, saved_checksum: str) -> bool:
    """Compare an input with a study's checksum, which in older studies is always of bytes."""
    if saved_checksum in (entry.study_checksum, entry.sha256):
        return True
    return released_values(str(saved_checksum)) == entry.study_checksum


def _shown(member: StoredFile) -> Path:
    """Return the path of a file in a zip as Windows shows it, as if the zip were a folder."""
    return member.path / str(member.inner_path).lstrip("/")


def _paths_in(settings: CommandSettings, only: Collection[str] = ()) -> list[Path]:
    """Return the paths in all the settings, or in those that are named."""
    paths = []
    for name, value in settings:
        if not only or name in only:
            items = value if isinstance(value, tuple) else (value,)
            paths += [item for item in items if isinstance(item, Path)]
    return paths


def _shared_levels(path: Path, folder: Path) -> int:
    return sum(path.is_relative_to(parent) for parent in (folder, *folder.parents))


def _slashed(name: str) -> str:
    return name.replace("\\", "/")


def _is_absolute(name: str) -> bool:
    """Say whether this is a full path on Windows or on Linux."""
    return name.startswith("/") or PureWindowsPath(name).is_absolute()


def _is_within(file_name: str, name: str) -> bool:
    return file_name == name or file_name.startswith(f"{name}/")


def _exists(path: Path) -> bool:
    # Unlike Path.exists, this does not raise for a name that the system forbids.
    return os.path.exists(path)  # noqa: PTH110


# Reading a study, of any format


def read_study(
    path: Path, kind: type[S], command_settings: type[CommandSettings]
) -> tuple[S, StoredPaths]:
    """Return a study's settings, and where its inputs were found.

    The path is that of a study.toml, or of a zip that holds one. `command_settings` are those of
    the command that replays it.
    """
    archive = ZippedStudy.open(path) if path.suffix.lower() == ".zip" else None
    if archive:
        path = _shown(archive.study)
    with holding(path, content_of(archive.study)) if archive else contextlib.nullcontext():
        document = read_toml(path, FORMAT, *migrations_for(command_settings))
    checksums = document.pop("checksums", {})
    if not isinstance(checksums, dict):
        cause = msg("this should be a table")
        raise InputError(cause, msg("Remove it."), file=path, place="checksums")
    saved = validate(kind, document, path)
    paths = _stored_paths(path, archive, saved, checksums)
    settings = with_paths(saved, paths.find)
    # A study from elsewhere must not choose the machines that a run talks to.
    unsaved = {
        name: setting.default
        for name, setting in kind.model_fields.items()
        if not kind.option(name).saved
    }
    return settings.model_copy(update=unsaved), paths


def _stored_paths(
    path: Path, archive: ZippedStudy | None, saved: CommandSettings, checksums: Mapping[str, str]
) -> StoredPaths:
    if archive is None:
        return StoredPaths(path.parent.resolve(), checksums)
    folder = archive.likely_folder(_slashed(str(given)) for given in _paths_in(saved))
    return StoredPaths(folder, checksums, archive, _paths_in(saved, only=_NAMING_SETTINGS))


# Changing its settings


def on_top_of(saved: S, command_settings: type[CommandSettings], given: Mapping[str, Any]) -> S:
    """Return a study's settings with checked values on top.

    A value that replaces a choice of the study replaces all of that choice.
    """
    of_command = command_settings.taken_from(saved)
    kept = changed_in(saved)
    for name, value in given.items():
        is_choice = name in command_settings.model_fields and says_something(value)
        if is_choice and value != getattr(saved, name):
            for replaced in of_command.replaced_by(name):
                kept.pop(replaced, None)
    return validate(type(saved), kept | dict(given))


def says_something(value: Any) -> bool:
    """Say whether a value is a choice. An unset switch and an empty list are none; 0 is one."""
    return value is not False and value != ()


def changed_in(settings: CommandSettings) -> dict[str, Any]:
    """Return the values that are not the defaults."""
    fields = type(settings).model_fields
    return {name: value for name, value in settings if value != fields[name].default}


def with_paths(settings: S, find: Callable[[Path], Path]) -> S:
    """Return the settings with each path as `find` gives it. The names of built-in data stay."""

    def anchored(value: Any, built_in: tuple[Path, ...] = (SKETCH,)) -> Any:
        if isinstance(value, tuple):
            return tuple(anchored(item) for item in value)
        if not isinstance(value, Path):
            return value
        as_built_in = Path(folded(value))
        return as_built_in if as_built_in in built_in else find(value)

    values = {
        name: anchored(value, _BUILT_IN_NAMES.get(name, (SKETCH,))) for name, value in settings
    }
    return settings.model_copy(update=values)
