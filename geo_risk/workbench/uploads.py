"""The browser gives the content and the bare names of files. The server chooses where they go."""

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.gis.vectors import SIDECARS
from geo_risk.routes.formats import gtfs

TEXT_OPTIONS = (
    "where",
    "name_field",
    "start",
    "end",
    "reverse",
    "crs",
    "encoding",
    "sheets",
    "layers",
    "columns",
    "max_gap_m",
)
REPEATABLE = ("where", "reverse", "sheets", "layers", "columns")
"""These text options take a value on each line."""
SWITCHES = ("keep_order", "keep_direction", "ignore_qualifiers")
TABLES = ("structures", "stations", "assets")
"""Each of these options names one of the uploaded files."""
NO_REGISTER = "/"
"""This says that no file is a register, whatever its columns are. No file can have this name."""
_WITHOUT_REGISTER = ("assets", NO_REGISTER)
_UNSAFE_IN_NAME = re.compile(r'[\0-\x1f<>:"|?*]')
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
"""Windows keeps these names for its devices, whatever their ending."""
_SIDE_FILE_ENDINGS = (*SIDECARS, ".qix", ".sbn", ".sbx", ".qmd", ".shp.xml")


class SentFile(NamedTuple):
    name: str
    content: IO[bytes]


class Arguments(NamedTuple):
    """These are the route files of an upload, and the options to read them with."""

    routes: list[Path]
    options: dict[str, Any]
    may_hide_register: bool
    """The user has not said which file is the register, nor that there is none."""


def stored(files: Sequence[SentFile], folder: Path) -> dict[str, Path]:
    """Write the files into the folder, and return their paths by the names the browser gave."""
    paths = {}
    for name, content in files:
        bare_name = _UNSAFE_IN_NAME.sub("_", PureWindowsPath(name).name).strip(". ") or "file"
        prefix = "_" if _DEVICE.match(bare_name) else ""
        path = folder / (prefix + bare_name)
        if path.exists():
            remedy = msg("Drop them in one at a time.")
            raise InputError(msg("two files have this name"), remedy, file=bare_name)
        with path.open("xb") as stream:
            shutil.copyfileobj(content, stream)
        paths[name] = path
    return paths


def arguments(paths: Mapping[str, Path], fields: Mapping[str, str]) -> Arguments:
    """Turn the stored files and the fields of the dialog into the arguments of `route`."""
    stated = {name: value for name, value in fields.items() if (name, value) != _WITHOUT_REGISTER}
    options = _options_of(stated, paths)
    tables = [options[name] for name in TABLES if name in options]
    routes = [path for path in _route_files(list(paths.values())) if path not in tables]
    return Arguments(routes, options, may_hide_register=not fields.get("assets"))


def _options_of(fields: Mapping[str, str], paths: Mapping[str, Path]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for name, value in fields.items():
        is_offered = name in (*TEXT_OPTIONS, *SWITCHES, *TABLES)
        names_another_file = name in TABLES and value != "" and value not in paths
        if names_another_file or not is_offered:
            remedy = msg("Give it when you start the server.")
            raise InputError(msg("the page cannot set this"), remedy, place=name)
        if not value.strip():
            continue
        if name in TABLES:
            options[name] = paths[value]
        elif name in REPEATABLE:
            options[name] = [line for line in value.splitlines() if line.strip()]
        else:
            options[name] = value
    return options


def without_side_files(files: Sequence[Path]) -> list[Path]:
    """Return one file for each shapefile, whose reader finds the others beside it."""
    shapefile_stems = tuple(f"{path.stem}." for path in files if path.suffix.lower() == ".shp")

    def is_side_file(name: str) -> bool:
        return name.startswith(shapefile_stems) and name.lower().endswith(_SIDE_FILE_ENDINGS)

    return [path for path in files if not is_side_file(path.name)]


def _route_files(files: Sequence[Path]) -> list[Path]:
    """Return one file for each shapefile or GTFS feed, whose readers find the others beside it."""
    routes = without_side_files(files)
    feed_files = [path for path in routes if path.name.lower() in (gtfs.SHAPES, gtfs.STOP_TIMES)]
    if not feed_files:
        return routes
    outside_feed = [path for path in routes if path.suffix.lower() != ".txt"]
    return [feed_files[0], *outside_feed]
