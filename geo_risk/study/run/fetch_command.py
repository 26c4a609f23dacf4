"""This module words the `geo-risk fetch` that gets the data for a run's own lines."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from geo_risk.study.settings.base import CommandSettings

OPTIONS_OF_LINES = (
    "line",
    "operator",
    "where",
    "name_field",
    "start",
    "end",
    "along",
    "max_gap_m",
    "keep_order",
    "max_detour",
    "crs",
    "sheets",
    "layers",
    "columns",
)
"""These say where the lines run, and `fetch` has them too."""
_OPTIONS_OF_FILES = ("encoding", "stations")
_NEEDS_NO_QUOTES = re.compile(r"[\w./:=+-]+")


def fetch_command(
    settings: CommandSettings,
    given: Mapping[str, Any],
    routes: Sequence[object],
    study: Path | None,
    curves: bool,
) -> str | None:
    """Return the command for these options and routes, as the caller gave them.

    There is none if the lines came from memory, or if the run is not about lines.
    """
    if "start" not in type(settings).model_fields:
        return None
    if not all(isinstance(route, str | Path) for route in routes):
        return None
    words = ["geo-risk", "fetch", *map(typed, routes)]
    if study:
        words += ["--study", typed(study)]
    for name in (*OPTIONS_OF_LINES, *_OPTIONS_OF_FILES):
        value = given.get(name)
        is_in_memory = isinstance(value, Path) and not value.is_absolute()
        if value and not is_in_memory and name in type(settings).model_fields:
            words += _words_of(settings.option(name).flag, value)
    if not (routes or study or given.keys() & {"line", "operator", "start"}):
        return None
    if curves:
        words.append("--curves")
    return " ".join(words)


def typed(value: object) -> str:
    """Return a value as it is typed in a shell. Double quotes serve on every system."""
    text = str(value)
    return text if _NEEDS_NO_QUOTES.fullmatch(text) else f'"{text}"'


def _words_of(flag: str, value: object) -> list[str]:
    if value is True:
        return [flag]
    if isinstance(value, Mapping):
        value = tuple(f"{key}={item}" for key, item in value.items())
    items = value if isinstance(value, tuple) else (value,)
    return [word for item in items for word in (flag, typed(item))]
