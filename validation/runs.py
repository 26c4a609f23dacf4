"""This module has the runs of the product, and the files, that several sections share."""

import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import shapely
import tomli_w

import geo_risk
from geo_risk.common.folders import builtin_layer
from geo_risk.vulnerability.measures import MEASURES

PAPER = "omine-2011"
OBSERVED = "japan-observed"

# These paths are inside the folder of reference data.
TRACK_MAP = "track/gsi-2019-kanto-z14.zip"
N02_LINES = "routes/n02/N02-19_RailroadSection2.shp"

LINE_3 = shapely.LineString([(139.701, 35.659), (139.631, 35.487)])

Structures: TypeAlias = dict[str, dict[str, Any]]
"""These are the structures of a library file, by name."""
Edit: TypeAlias = Callable[[Structures], None]
"""An Edit changes the structures in place."""


def jshis(data: Path) -> dict[str, Any]:
    """Return the options that choose J-SHIS's sources and ground."""
    return {"sources": data / "jshis/sources-2017", "ground": data / "jshis/ground"}


@cache
def four_lines(data: Path) -> geo_risk.Assessment:
    """Assess the lines of Omine et al. with independent segments, which fit their table best."""
    return geo_risk.assess(
        builtin_layer("demo-routes.geojson"), **jshis(data), library=PAPER, correlation="none"
    )


def line_3(data: Path, edit: Edit | None = None, **options: Any) -> geo_risk.Assessment:
    """Assess Line-3 with the library omine-2011, after an edit if one is given."""
    with edited_library(edit) as path:
        return geo_risk.assess(LINE_3, **jshis(data), library=path, **options)


@contextmanager
def edited_library(edit: Edit | None) -> Iterator[Path]:
    """Yield the path of an edited copy of the library omine-2011."""
    document = tomllib.loads(builtin_layer("structures.toml").read_text(encoding="utf-8"))
    # These tables name structures that an edit may remove. The retrofits are not needed, and the
    # structures' own names imply `structure_for`.
    document.pop("options", None)
    document.pop("structure_for", None)
    if edit:
        edit(document["structures"])
    with TemporaryDirectory() as folder:
        path = Path(folder) / "library.toml"
        path.write_text(tomli_w.dumps(document), encoding="utf-8")
        yield path


def site_factor(factor: float) -> Edit:
    """Return an edit that sets the site factor of the viaduct and the tunnel."""

    def edit(structures: Structures) -> None:
        for name in ("viaduct", "tunnel"):
            structures[name]["site_factor"] = factor

    return edit


def stronger(factor: float, *names: str) -> Edit:
    """Return an edit that multiplies the median PGVs of these structures, or of all."""

    def edit(structures: Structures) -> None:
        for name in names or structures:
            structure = structures[name]
            measure = MEASURES[structure.get("measure", "pgv")]
            for state in structure["states"]:
                state["median"] *= factor**measure.slope

    return edit
