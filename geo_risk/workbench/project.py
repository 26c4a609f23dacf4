"""A Project is the folder in which the workbench keeps its work.

lines.geojson holds the lines, options.toml the data and the options that they rest on, and
view.json the state of the page.
"""

import contextlib
import hashlib
import itertools
import json
import os
import threading
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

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

_FORMAT = 1
_Document = dict[str, Any]
_Position = Annotated[list[FiniteFloat], Field(min_length=2, max_length=3)]


class _Extensible(BaseModel):
    """This model lets pass whatever else a GIS or a user has added, so that it is kept."""

    model_config = ConfigDict(extra="allow", strict=True, defer_build=True)


class _LineShape(_Extensible):
    type: Literal["LineString"]
    coordinates: Annotated[list[_Position], Field(min_length=2)]


class _PointShape(_Extensible):
    type: Literal["Point"]
    coordinates: _Position


class _Properties(_Extensible):
    name: str
    km_ranges: list[KmRange] = Field(default_factory=list)


class _Feature(_Extensible):
    geometry: Annotated[_LineShape | _PointShape, Field(discriminator="type")]
    properties: _Properties


class _Collection(_Extensible):
    type: Literal["FeatureCollection"]
    features: list[_Feature]


class SavedLines(NamedTuple):
    document: _Document
    revision: str
    """A change of the lines must name this. It is empty while there is no file."""


class ChangedElsewhereError(InputError):
    """Another window, server or program has saved the lines since this one read them."""


class LastComparison(Strict):
    of_lines: str
    """This is the page's own digest of the lines, by which it knows that they have changed."""
    of_data: str = ""
    """This is the stamp of the data and the options. Without one, the comparison is outdated."""
    by_language: dict[str, dict[str, list[str]]]


class PageView(Strict):
    """A PageView is the content of view.json. It lists lines by their ids."""

    format: Literal[1] = 1
    lang: Literal["en", "ja"] | None = None
    hidden: list[str | int] = Field(default_factory=list)
    unticked: list[str | int] = Field(default_factory=list)
    comparison: LastComparison | None = None


class SavedView:
    """A SavedView is the state of the page, which is written to its file at each change."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self.now = PageView()
        # A lost or damaged file held nothing that a click cannot bring back.
        with contextlib.suppress(OSError, ValidationError):
            self.now = PageView.model_validate_json(path.read_bytes())

    def change(self, changes: dict[str, Any]) -> None:
        with self._lock:
            self.now = validate(PageView, self.now.model_dump() | changes)
            write_whole(self._path, self.now.model_dump_json(indent=1).encode())


class Project:
    def __init__(self, folder: Path) -> None:
        require_usable(folder)
        self.folder = folder.resolve()
        self.lines_file = self.folder / "lines.geojson"
        self.options_file = self.folder / "options.toml"
        self.comparison_folder = self.folder / "comparison"
        self.study_archive = self.folder / "comparison-study.zip"
        self.view = SavedView(self.folder / "view.json")
        self._lock = threading.Lock()
        self._spare_file_by_window: dict[str, Path] = {}

    def read(self) -> SavedLines:
        with self._lock:
            revision = self._revision()
            if revision:
                return SavedLines(_checked(read_json(self.lines_file), self.lines_file), revision)
        empty = {"type": "FeatureCollection", "format": _FORMAT, "crs": DEGREES, "features": []}
        return SavedLines(empty, "")

    def save(self, document: Any, revision: str, window: str = "") -> str:
        """Save the lines in place of this revision, and return the new revision.

        If the file is no longer that revision, both versions are kept.
        """
        content = _file_content(_checked(document, self.lines_file.name))
        with self._lock:
            if revision == self._revision():
                write_whole(self.lines_file, content)
                return _revision_of(content)
            spare_file = self._spare_file_by_window.setdefault(window, self._unused_file())
            write_whole(spare_file, content)
        cause = msg(
            "the lines were changed elsewhere, so this window's are saved as {name}",
            name=spare_file.name,
        )
        remedy = msg("Reload the page, and drop that file in if you need it.")
        raise ChangedElsewhereError(cause, remedy)

    def _revision(self) -> str:
        if not self.lines_file.exists():
            return ""
        return _revision_of(self.lines_file.read_bytes())

    def _unused_file(self) -> Path:
        paths = (self.folder / f"lines-{number}.geojson" for number in itertools.count(2))
        return next(path for path in paths if not os.path.lexists(path))


def _revision_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _checked(document: Any, file: object) -> _Document:
    """Return the document as it is, if it is a usable lines.geojson."""
    if not isinstance(document, dict) or "format" not in document:
        remedy = msg("Move it out of the project folder, and name it as a route file.")
        raise InputError(msg("this is not the workbench's own file"), remedy, file=file)
    if document["format"] != _FORMAT:
        cause = msg(
            "format {number} is unknown to this version, which reads up to format {newest}",
            number=repr(document["format"]),
            newest=_FORMAT,
        )
        raise InputError(cause, msg("Upgrade geo-risk."), file=file)
    features = validate(_Collection, document, file).features
    limits.FEATURES.check(len(features), file)
    limits.VERTICES.check(sum(len(feature.geometry.coordinates) for feature in features), file)
    return document


def _file_content(document: _Document) -> bytes:
    """Return the JSON with each feature on a line of its own, so that versions can be compared."""
    other_members = {key: value for key, value in document.items() if key != "features"}
    opening = json.dumps(other_members, ensure_ascii=False).removesuffix("}")
    rows = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in document["features"])
    return f'{opening}, "features": [\n{rows}\n]}}\n'.encode(errors="backslashreplace")
