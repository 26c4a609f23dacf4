"""Files from the browser. It gives their content and bare names; where they go is the server's choice."""

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.gis.vectors import SIDECARS
from geo_risk.routes.formats import gtfs

TEXT_OPTIONS = (
    "where",
    "name_field",
    "start",
    "end",
    "crs",
    "encoding",
    "sheets",
    "layers",
    "columns",
    "max_gap_m",
)
SWITCHES = ("keep_order", "ignore_qualifiers")
REPEATABLE = ("where", "sheets", "layers", "columns")
TABLES = ("structures", "stations")
"""These name one of the uploaded files."""
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)", re.IGNORECASE)
"""Names that Windows keeps for its devices, whatever their ending."""
_OF_A_SHAPEFILE = (*SIDECARS, ".qix", ".sbn", ".sbx", ".qmd", ".shp.xml")


def stored(files: Sequence[tuple[str, IO[bytes]]], folder: Path) -> dict[str, Path]:
    """By the names that the browser gave."""
    paths = {}
    for name, content in files:
        bare = re.sub(r'[\0-\x1f<>:"|?*]', "_", PureWindowsPath(name).name).strip(". ") or "file"
        path = folder / (f"_{bare}" if _DEVICE.match(bare) else bare)
        if path.exists():
            raise InputError(
                msg("two files have this name"), msg("Drop them in one at a time."), file=bare
            )
        with path.open("xb") as stream:
            shutil.copyfileobj(content, stream)
        paths[name] = path
    return paths


def arguments(
    paths: Mapping[str, Path], fields: Mapping[str, str]
) -> tuple[list[Path], dict[str, Any]]:
    """The route files, and the options to read them with."""
    options: dict[str, Any] = {}
    for name, text in fields.items():
        if name not in (*TEXT_OPTIONS, *SWITCHES, *TABLES) or (
            text and name in TABLES and text not in paths
        ):
            raise InputError(
                msg("the page cannot set this"),
                msg("Give it when you start the server."),
                place=name,
            )
        if text.strip():
            listed = [line for line in text.splitlines() if line.strip()]
            options[name] = (
                paths[text] if name in TABLES else listed if name in REPEATABLE else text
            )
    routes = [path for path in paths.values() if path not in (options.get(name) for name in TABLES)]
    shapefiles = tuple(f"{path.stem}." for path in routes if path.suffix.lower() == ".shp")
    routes = [
        p
        for p in routes
        if not (p.name.startswith(shapefiles) and p.name.lower().endswith(_OF_A_SHAPEFILE))
    ]
    if feed := [path for path in routes if path.name.lower() in (gtfs.SHAPES, gtfs.STOP_TIMES)]:
        routes = [feed[0], *(path for path in routes if path.suffix.lower() != ".txt")]
    return routes, options
