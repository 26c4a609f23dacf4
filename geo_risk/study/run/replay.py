"""study.toml: the settings of a run, from which it can be replayed."""

import contextlib
import json
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar

import tomli_w

from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import (
    FETCHED,
    FIRST_OBSERVED,
    NO_MAP,
    OBSERVED,
    PAPER,
    SKETCH,
    cache_folder,
)
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import plain
from geo_risk.files.documents import read_toml, validate
from geo_risk.report.output.folder import SUMMARY
from geo_risk.study.settings.base import CommandSettings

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
                log.warn(Code.STUDY_INPUT_MOVED, note)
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
            log.warn(Code.STUDY_INPUT_CHANGED, text)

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


FORMAT = 3
_OF_FORMAT_1 = {
    "library": str(PAPER),
    "damage_chance": False,
    "ignore_qualifiers": True,
    "plain_sums": True,
}
_OF_FORMAT_2 = {"library": str(FIRST_OBSERVED), "track_map": str(NO_MAP), "separate_classes": True}
SET_BY_MIGRATION = ("ignore_qualifiers", "plain_sums", "track_map", "separate_classes")
"""No user chose these, so a study's are never called idle."""
_BUILT_IN_NAMES = {
    "library": (OBSERVED, FIRST_OBSERVED, PAPER),
    "track_map": (NO_MAP, FETCHED),
    "hazard_curves": (FETCHED,),
}
S = TypeVar("S", bound=CommandSettings)


def read_study(path: Path, kind: type[S], own: type[CommandSettings]) -> tuple[S, StoredPaths]:
    """The study's settings, and where its inputs were found. `own` are those of the command that replays it."""
    document = read_toml(path, FORMAT, partial(_from_format_1, own), partial(_from_format_2, own))
    checksums = document.pop("checksums", {})
    if not isinstance(checksums, dict):
        raise InputError(
            msg("this should be a table"), msg("Remove it."), file=path, place="checksums"
        )
    paths = StoredPaths(path.parent.resolve(), checksums)
    settings = with_paths(validate(kind, document, path), paths.find)
    # A study from elsewhere must not choose the machines that a run talks to.
    unsaved = {
        name: field.default
        for name, field in kind.model_fields.items()
        if not kind.option(name).saved
    }
    return settings.model_copy(update=unsaved), paths


def _keep_defaults(
    defaults: Mapping[str, Any], own: type[CommandSettings], document: dict[str, Any]
) -> None:
    """An old study replays to its own numbers: it keeps what were then the defaults, or the only ways."""
    stated = {plain(key).casefold() for key in document}
    for name, value in defaults.items():
        if name in own.model_fields and name not in own.unused and name not in stated:
            document[name] = value


def _from_format_2(own: type[CommandSettings], document: dict[str, Any]) -> None:
    _keep_defaults(_OF_FORMAT_2, own, document)
    for key, value in document.items():
        if (plain(key).casefold(), plain(str(value)).casefold()) == ("library", str(OBSERVED)):
            document[key] = str(FIRST_OBSERVED)
    if isinstance(checksums := document.get("checksums"), dict):
        checksums.pop("built-in:japan-observed.toml", None)  # that file has another name now


def _from_format_1(own: type[CommandSettings], document: dict[str, Any]) -> None:
    _keep_defaults(_OF_FORMAT_1, own, document)
    routes = document.get("routes")
    if (
        isinstance(routes, list)
        and routes
        and all(re.fullmatch(r"route(-\d+)?\.geojson", str(one)) for one in routes)
    ):
        _drop_spent_datum(document)
    if isinstance(
        checksums := document.get("checksums"), dict
    ):  # the built-in files have since been reworded
        document["checksums"] = {
            path: digest for path, digest in checksums.items() if not path.startswith("built-in:")
        }


def _drop_spent_datum(document: dict[str, Any]) -> None:
    """Lines from memory were saved in WGS84 without saying so, and must not be shifted a second time."""
    if (
        "crs" in document
        and "checksums" in document
        and not document.keys() & {"buildings", "trigger_region"}
    ):
        from geo_risk.files.gis.coordinate_systems import parse_crs

        if parse_crs(str(document["crs"])).is_geographic:
            del document["crs"]


def on_top_of(saved: S, own: type[CommandSettings], given: Mapping[str, Any]) -> S:
    """Checked values on top of a study's. One that replaces a choice of the study replaces all of that choice."""
    study, kept = own.taken_from(saved), changed_in(saved)
    for name, value in given.items():
        if name in own.model_fields and says_something(value) and value != getattr(saved, name):
            for replaced in study.replaced_by(name):
                kept.pop(replaced, None)
    return validate(type(saved), kept | dict(given))


def says_something(value: Any) -> bool:
    """An unset switch and an empty list are no choice; 0 is one."""
    return value is not False and value != ()


def changed_in(settings: CommandSettings) -> dict[str, Any]:
    """The values that are not the defaults."""
    return {
        name: value
        for name, value in settings
        if value != type(settings).model_fields[name].default
    }


def with_paths(settings: S, find: Callable[[Path], Path]) -> S:
    """Each path as `find` gives it. The names of built-in data stay."""

    def anchor(value: Any, built_in: tuple[Path, ...] = (SKETCH,)) -> Any:
        if isinstance(value, tuple):
            return tuple(map(anchor, value))
        if not isinstance(value, Path):
            return value
        named = Path(plain(str(value)).casefold())
        return named if named in built_in else find(value)

    paths = {name: anchor(value, _BUILT_IN_NAMES.get(name, (SKETCH,))) for name, value in settings}
    return settings.model_copy(update=paths)


@dataclass(frozen=True)
class Study:
    """A study to be saved. Its text depends on the folder, at which its paths start."""

    settings: CommandSettings
    names: Collection[str]
    heading: str
    inputs: Sequence[Mapping[str, str]] = ()

    def text(self, folder: Path) -> str:
        values = {
            name: value for name, value in self.settings.saved().items() if name in self.names
        }
        for name in values:
            if isinstance(value := getattr(self.settings, name), Path):
                values[name] = stored(value, folder)
            elif isinstance(value, tuple) and value and isinstance(value[0], Path):
                values[name] = [stored(path, folder) for path in value]
        checksums = {stored(Path(entry["path"]), folder): entry["sha256"] for entry in self.inputs}
        return self.heading + tomli_w.dumps(
            {"format": FORMAT, **values} | ({"checksums": checksums} if checksums else {})
        )
