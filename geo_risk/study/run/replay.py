"""study.toml: the settings of a run, from which it can be replayed."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, FIRST_OBSERVED, NO_MAP, OBSERVED, PAPER, SKETCH
from geo_risk.common.messages import msg
from geo_risk.common.text import plain
from geo_risk.files.documents import read_toml, validate
from geo_risk.study.run.stored_paths import StoredPaths, stored
from geo_risk.study.settings.base import CommandSettings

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
