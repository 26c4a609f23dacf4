"""A study of an older format gets what were then the defaults, so that it keeps its numbers."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from geo_risk.common.checksums import released_values
from geo_risk.common.folders import FIRST_OBSERVED, NO_MAP, OBSERVED, PAPER, SECOND_OBSERVED
from geo_risk.common.runlog import BUILT_IN
from geo_risk.common.text import plain
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.hazard import FIRST_START_YEAR

FORMAT = 4
_DEFAULTS_OF_FORMAT_1 = {
    "library": str(PAPER),
    "damage_chance": False,
    "ignore_qualifiers": True,
    "plain_sums": True,
}
_DEFAULTS_OF_FORMAT_2 = {
    "library": str(FIRST_OBSERVED),
    "track_map": str(NO_MAP),
    "separate_classes": True,
}
_DEFAULTS_OF_FORMAT_3 = {
    "library": str(SECOND_OBSERVED),
    "terrain": str(NO_MAP),
    "build": "existing",
}
_WITHOUT_ZONES = {"tsunami": str(NO_MAP), "landslide": str(NO_MAP)}
"""A project is left free to show the zones that it fetches, since they change no amount."""
SET_BY_MIGRATION = (
    "ignore_qualifiers",
    "plain_sums",
    "track_map",
    "separate_classes",
    "one_class",
    "terrain",
    "tsunami",
    "landslide",
    "build",
    "keep_direction",
    "literal_track_map",
    "longest_way",
    "start_year",
)
"""A study has these although no user chose them, so they are never called idle."""


def migrations_for(
    command_settings: type[CommandSettings],
) -> list[Callable[[dict[str, Any]], None]]:
    """Return the steps from each format to the next, for the command that replays a study."""
    steps = (_from_format_1, _from_format_2, _from_format_3)
    return [partial(step, command_settings) for step in steps]


def keep_start_year(document: dict[str, Any]) -> None:
    """Every run saves its start year, so a study of any format that has none counted from 2017."""
    if not any(folded(key) == "start_year" for key in document):
        document["start_year"] = FIRST_START_YEAR


def _from_format_1(command_settings: type[CommandSettings], document: dict[str, Any]) -> None:
    _keep_defaults(_DEFAULTS_OF_FORMAT_1, command_settings, document)
    if _had_routes_in_memory(document):
        _drop_spent_datum(document)
    checksums = document.get("checksums")
    if isinstance(checksums, dict):
        # The examples were reworded after format 1, and are still checked by their bytes.
        document["checksums"] = {
            name: checksum
            for name, checksum in checksums.items()
            if not name.startswith(BUILT_IN) or released_values(str(checksum))
        }


def _from_format_2(command_settings: type[CommandSettings], document: dict[str, Any]) -> None:
    _keep_defaults(_DEFAULTS_OF_FORMAT_2, command_settings, document)
    _pin_edition(FIRST_OBSERVED, document)


def _pin_edition(edition: Path, document: dict[str, Any]) -> None:
    """Name the edition that japan-observed meant when the study was saved."""
    for key, value in document.items():
        if folded(key) == "library" and folded(value) == str(OBSERVED):
            document[key] = str(edition)
    # That library's file has another name now.
    checksums = document.get("checksums")
    old_name = f"{BUILT_IN}{OBSERVED}.toml"
    if isinstance(checksums, dict) and old_name in checksums:
        checksums[f"{BUILT_IN}{edition}.toml"] = checksums.pop(old_name)


def _from_format_3(command_settings: type[CommandSettings], document: dict[str, Any]) -> None:
    """Keep the structures, the classes and the exact costs of format 3.

    Then no line was new, `compare` gave all its routes one class, and only the workbench went by
    their ends. A route could go round a bypass and come back.
    """
    _keep_defaults(_DEFAULTS_OF_FORMAT_3, command_settings, document)
    _pin_edition(SECOND_OBSERVED, document)
    _keep_tables_and_matches(command_settings, document)
    # The workbench keeps its lines as they were read.
    if command_settings.command != "serve":
        _keep_defaults({"longest_way": True}, command_settings, document)
        _keep_defaults(_WITHOUT_ZONES, command_settings, document)
    if command_settings.command == "compare":
        _keep_defaults({"one_class": True}, command_settings, document)
        if any(folded(key) in ("costs", "cost_per_km") for key in document):
            _keep_defaults({"cost_error": 0.0}, command_settings, document)
    elif command_settings.command != "serve":
        # A study of `compare` has this key, but no other command heeded it.
        if "one_class" in command_settings.model_fields:
            document.pop("separate_classes", None)
        _keep_defaults({"separate_classes": True}, command_settings, document)


def _keep_tables_and_matches(
    command_settings: type[CommandSettings], document: dict[str, Any]
) -> None:
    """Refuse no table of format 3 for its direction, and match a project's lines as it did.

    A study has its matches in mapped-track.json, but a project makes them again each time.
    """
    if any(folded(key) in ("structures", "stations") for key in document):
        _keep_defaults({"keep_direction": True}, command_settings, document)
    if command_settings.command == "serve":
        _keep_defaults({"literal_track_map": True}, command_settings, document)


def _keep_defaults(
    defaults: Mapping[str, Any], command_settings: type[CommandSettings], document: dict[str, Any]
) -> None:
    """Write in what were then the defaults or the only ways, so that a study keeps its numbers."""
    stated = {folded(key) for key in document}
    for name, value in defaults.items():
        is_used = name in command_settings.model_fields and name not in command_settings.unused
        if is_used and name not in stated:
            document[name] = value


def _had_routes_in_memory(document: dict[str, Any]) -> bool:
    routes = document.get("routes")
    if not routes or not isinstance(routes, list):
        return False
    return all(re.fullmatch(r"route(-\d+)?\.geojson", str(name)) for name in routes)


def _drop_spent_datum(document: dict[str, Any]) -> None:
    """Drop `crs` for lines from memory, which were saved in WGS84 and must not be shifted again."""
    serves_other_inputs = document.keys() & {"buildings", "trigger_region"}
    if "crs" in document and "checksums" in document and not serves_other_inputs:
        from geo_risk.files.gis.coordinate_systems import parse_crs

        if parse_crs(str(document["crs"])).is_geographic:
            del document["crs"]


def folded(value: object) -> str:
    return plain(str(value)).casefold()
