"""study.toml holds the settings of a run, from which it can be replayed."""

import contextlib
import datetime
import hashlib
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from geo_risk.common.errors import InputError
from geo_risk.common.folders import (
    FETCHED,
    FIRST_OBSERVED,
    NO_MAP,
    OBSERVED,
    PAPER,
    SECOND_OBSERVED,
    SKETCH,
    jshis_folder,
)
from geo_risk.common.messages import msg
from geo_risk.common.runlog import LoggedInput, holding
from geo_risk.files.documents import read_toml, validate
from geo_risk.study.run.migrations import FORMAT, folded, keep_start_year, migrations_for
from geo_risk.study.run.stored_paths import StoredPaths, shown, slashed, stored
from geo_risk.study.run.zipped_study import ZippedStudy, content_of
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.hazard import FIRST_START_YEAR, HazardSettings

S = TypeVar("S", bound=CommandSettings)

_BUILT_IN_NAMES = {
    "library": (OBSERVED, FIRST_OBSERVED, SECOND_OBSERVED, PAPER),
    "track_map": (NO_MAP, FETCHED),
    "terrain": (NO_MAP, FETCHED),
    "tsunami": (NO_MAP, FETCHED),
    "landslide": (NO_MAP, FETCHED),
    "hazard_curves": (FETCHED,),
}
_ZONES = ("tsunami", "landslide")
_NAMING_SETTINGS = ("routes", "along", "library", "track_map", "terrain", *_ZONES)
_FETCHED_FOLDERS = ("ground", "sources")
STRENGTHENED_STUDY = "strengthened-study.toml"
START_YEAR_VARIABLE = "GEO_RISK_START_YEAR"


# Saving a study


@dataclass(frozen=True)
class Study:
    """A Study is ready to be saved. Its text depends on the folder, at which its paths start."""

    settings: CommandSettings
    names: Collection[str]
    heading: str
    inputs: Sequence[LoggedInput] = ()
    beside: Mapping[str, object] = field(default_factory=dict)
    """These files go into the study's folder. It keeps a checksum of those that it names."""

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
        if checksums := self._checksums(folder):
            document["checksums"] = checksums
        if saved_beside := self._checksums_beside():
            document["saved_beside"] = saved_beside
        return self.heading + tomli_w.dumps(document)

    def _checksums(self, folder: Path) -> dict[str, str]:
        checksums = {}
        for entry in self.inputs:
            checksums[stored(Path(entry.path), folder)] = entry.study_checksum
            checksums |= {stored(file, folder): value for file, value in entry.parts.items()}
        return checksums

    def _checksums_beside(self) -> dict[str, str]:
        checksums = {}
        for path in paths_in(self.settings, self.names):
            content = self.beside.get(path.as_posix())
            if isinstance(content, str):
                content = content.encode(errors="replace")
            if isinstance(content, bytes):
                checksums[path.name] = hashlib.sha256(content).hexdigest()
        return checksums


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
        path = shown(archive.study)
    with holding(path, content_of(archive.study)) if archive else contextlib.nullcontext():
        document = read_toml(path, FORMAT, *migrations_for(command_settings))
    keep_start_year(document)
    checksums = _taken_table(document, "checksums", path)
    saved_beside = _taken_table(document, "saved_beside", path)
    if path.name == STRENGTHENED_STUDY and not checksums:
        checksums = _checksums_of_plan(path.with_name("study.toml"), command_settings)
    saved = validate(kind, document, path)
    folder = path.parent.resolve()
    if archive:
        folder = archive.likely_folder(slashed(str(given)) for given in paths_in(saved))
    naming_files = paths_in(saved, only=_NAMING_SETTINGS)
    paths = StoredPaths(folder, checksums | saved_beside, saved_beside, archive, naming_files)
    paths.fills_cache = command_settings.command == "fetch"
    settings = with_paths(saved, paths.find)
    # A study from elsewhere must not choose the machines that a run talks to.
    unsaved = {
        name: setting.default
        for name, setting in kind.model_fields.items()
        if not kind.option(name).saved
    }
    return settings.model_copy(update=unsaved), paths


def _taken_table(document: dict[str, Any], key: str, path: Path) -> dict[str, str]:
    table = document.pop(key, {})
    if not isinstance(table, dict):
        raise InputError(msg("this should be a table"), msg("Remove it."), file=path, place=key)
    return table


def _checksums_of_plan(path: Path, command_settings: type[CommandSettings]) -> dict[str, str]:
    """Return the checksums of a plan's study, since earlier releases gave its second study none."""
    with contextlib.suppress(InputError):
        document = read_toml(path, FORMAT, *migrations_for(command_settings))
        return _taken_table(document, "checksums", path)
    return {}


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


def with_start_year(settings: S) -> S:
    """Give settings that have no start year this year, so that their study outlives the year."""
    if getattr(settings, "start_year", None):
        return settings
    if stated := os.environ.get(START_YEAR_VARIABLE):
        checked = validate(HazardSettings, {"start_year": stated}, file=START_YEAR_VARIABLE)
        return settings.model_copy(update={"start_year": checked.start_year})
    # A computer whose clock has been reset must still save a study that can be read.
    this_year = max(datetime.date.today().year, FIRST_START_YEAR)
    return settings.model_copy(update={"start_year": this_year})


def paths_in(settings: CommandSettings, only: Collection[str] | None = None) -> list[Path]:
    """Return the paths in all the settings, or in those that are named."""
    paths = []
    for name, value in settings:
        if only is None or name in only:
            items = value if isinstance(value, tuple) else (value,)
            paths += [item for item in items if isinstance(item, Path)]
    return paths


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
    for name in _FETCHED_FOLDERS:
        # A folder of the user's own may have that name.
        if getattr(settings, name, None) == FETCHED and not values[name].exists():
            values[name] = jshis_folder(name)
    return settings.model_copy(update=values)
