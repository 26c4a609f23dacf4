"""The runs of the product that several sections share."""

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

PAPER, OBSERVED = "omine-2011", "japan-observed"
LINE_3 = shapely.LineString([(139.701, 35.659), (139.631, 35.487)])
Structures: TypeAlias = dict[str, dict[str, Any]]
Edit: TypeAlias = Callable[[Structures], None]


def jshis(data: Path) -> dict[str, Any]:
    return {"sources": data / "jshis/sources-2017", "ground": data / "jshis/ground"}


@cache
def four_lines(data: Path) -> geo_risk.Assessment:
    """With independent segments, which fit Omine et al.'s table best."""
    return geo_risk.assess(
        builtin_layer("demo-routes.geojson"), **jshis(data), library=PAPER, correlation="none"
    )


def line_3(data: Path, edit: Edit | None = None, **options: Any) -> geo_risk.Assessment:
    with library(edit) as path:
        return geo_risk.assess(LINE_3, **jshis(data), library=path, **options)


@contextmanager
def library(edit: Edit | None) -> Iterator[Path]:
    """An edited copy of the library omine-2011."""
    document = tomllib.loads(builtin_layer("structures.toml").read_text(encoding="utf-8"))
    document.pop("options", None)  # retrofits, which name structures that an edit may remove
    if edit:
        edit(document["structures"])
    with TemporaryDirectory() as folder:
        path = Path(folder) / "library.toml"
        path.write_text(tomli_w.dumps(document), encoding="utf-8")
        yield path


def site_factor(factor: float) -> Edit:
    def edit(structures: Structures) -> None:
        for name in ("viaduct", "tunnel"):
            structures[name]["site_factor"] = factor

    return edit


def stronger(factor: float, *names: str) -> Edit:
    """Multiplies the median PGVs of these structures, or of all."""

    def edit(structures: Structures) -> None:
        for name in names or structures:
            entry = structures[name]
            for state in entry["states"]:
                state["median"] *= factor ** MEASURES[entry.get("measure", "pgv")].slope

    return edit
