"""The project folder: lines.geojson holds the work, and options.toml the data and options that it rests on."""

import contextlib
import hashlib
import itertools
import json
import os
import threading
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict, validate
from geo_risk.files.gis.vectors import read_json
from geo_risk.files.writing import write_whole
from geo_risk.report.output.folder import require_usable
from geo_risk.report.output.gis import DEGREES
from geo_risk.routes.structures.km_ranges import KmRange


class LastComparison(Strict):
    of_lines: str
    """The page's own digest of the lines, by which it knows that they have changed."""
    by_language: dict[str, dict[str, list[str]]]


class PageView(Strict):
    format: Literal[1] = 1
    lang: Literal["en", "ja"] | None = None
    hidden: list[str | int] = Field(default_factory=list)
    unticked: list[str | int] = Field(default_factory=list)
    comparison: LastComparison | None = None


class SavedView:
    def __init__(self, path: Path) -> None:
        self._path, self._lock, self.now = path, threading.Lock(), PageView()
        with contextlib.suppress(
            OSError, ValidationError
        ):  # it holds nothing that a click cannot bring back
            self.now = PageView.model_validate_json(path.read_bytes())

    def change(self, changes: dict[str, Any]) -> None:
        with self._lock:
            self.now = validate(PageView, self.now.model_dump() | changes)
            write_whole(self._path, self.now.model_dump_json(indent=1).encode())


FORMAT = 1
Document = dict[str, Any]
_Position = Annotated[list[FiniteFloat], Field(min_length=2, max_length=3)]


class _Open(BaseModel):
    """Whatever else a GIS or a user has added is kept."""

    model_config = ConfigDict(extra="allow", strict=True, defer_build=True)


class _LineShape(_Open):
    type: Literal["LineString"]
    coordinates: Annotated[list[_Position], Field(min_length=2)]


class _PointShape(_Open):
    type: Literal["Point"]
    coordinates: _Position


class _Properties(_Open):
    name: str
    km_ranges: list[KmRange] = []


class _Feature(_Open):
    geometry: Annotated[_LineShape | _PointShape, Field(discriminator="type")]
    properties: _Properties


class _Collection(_Open):
    type: Literal["FeatureCollection"]
    features: list[_Feature]


class ChangedElsewhereError(InputError):
    """Another window, server or program has saved since this one read."""


class Project:
    def __init__(self, folder: Path) -> None:
        require_usable(folder)
        self.folder = folder.resolve()
        self.lines_file, self.options_file = (
            self.folder / "lines.geojson",
            self.folder / "options.toml",
        )
        self.comparison_folder, self.study_archive = (
            self.folder / "comparison",
            self.folder / "comparison-study.zip",
        )
        self.view = SavedView(self.folder / "view.json")
        self._lock = threading.Lock()
        self._spares: dict[str, Path] = {}

    def read(self) -> tuple[Document, str]:
        """The lines, and the revision that a change of them must name."""
        with self._lock:
            if not (revision := self._revision()):
                return {
                    "type": "FeatureCollection",
                    "format": FORMAT,
                    "crs": DEGREES,
                    "features": [],
                }, ""
            return _checked(read_json(self.lines_file), self.lines_file), revision

    def save(self, document: Any, revision: str, window: str = "") -> str:
        """Gives the new revision. If the file is no longer that one, both versions are kept."""
        content = _text(_checked(document, self.lines_file.name))
        with self._lock:
            if revision != self._revision():
                names = (self.folder / f"lines-{number}.geojson" for number in itertools.count(2))
                spare = self._spares.setdefault(
                    window, next(path for path in names if not os.path.lexists(path))
                )
                write_whole(spare, content)
                cause = msg(
                    "the lines were changed elsewhere, so this window's are saved as {name}",
                    name=spare.name,
                )
                raise ChangedElsewhereError(
                    cause, msg("Reload the page, and drop that file in if you need it.")
                )
            write_whole(self.lines_file, content)
            return hashlib.sha256(content).hexdigest()

    def _revision(self) -> str:
        return (
            hashlib.sha256(self.lines_file.read_bytes()).hexdigest()
            if self.lines_file.exists()
            else ""
        )


def _checked(document: Any, file: object) -> Document:
    if not isinstance(document, dict) or "format" not in document:
        remedy = msg("Move it out of the project folder, and name it as a route file.")
        raise InputError(msg("this is not the workbench's own file"), remedy, file=file)
    if document["format"] != FORMAT:
        cause = msg(
            "format {number} is unknown to this version, which reads up to format {newest}",
            number=repr(document["format"]),
            newest=FORMAT,
        )
        raise InputError(cause, msg("Upgrade geo-risk."), file=file)
    features = validate(_Collection, document, file).features
    limits.FEATURES.check(len(features), file)
    limits.VERTICES.check(sum(len(feature.geometry.coordinates) for feature in features), file)
    return document


def _text(document: Document) -> bytes:
    """A feature to a line, so that versions can be compared."""
    head = json.dumps(
        {key: value for key, value in document.items() if key != "features"}, ensure_ascii=False
    )
    rows = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in document["features"])
    return f'{head[:-1]}, "features": [\n{rows}\n]}}\n'.encode(errors="backslashreplace")
