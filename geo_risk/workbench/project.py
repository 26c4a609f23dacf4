"""A Project is the folder in which the workbench keeps its work.

lines.geojson holds the lines, assets-on-lines.geojson their register, options.toml the data and the
options that they rest on, and view.json the state of the page.
"""

import contextlib
import hashlib
import itertools
import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from pydantic import Field, ValidationError

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict, validate
from geo_risk.files.writing import write_whole
from geo_risk.report.output.folder import require_usable
from geo_risk.workbench.lines_file import Document, checked, file_content, read_lines, without_lines
from geo_risk.workbench.register import assets_file

ReportKind: TypeAlias = Literal["comparison", "finance", "retrofit", "scenario"]


class SavedLines(NamedTuple):
    document: Document
    revision: str
    """A change of the lines must name this. It is empty while there is no file."""


class ChangedElsewhereError(InputError):
    """Another window, server or program has saved the lines since this one read them."""


class LastReport(Strict):
    of_lines: str
    """This is the page's own digest of the lines, by which it knows that they have changed."""
    of_data: str = ""
    """This is the stamp of the data and the options. Without one, the report is outdated."""
    by_language: dict[str, dict[str, list[str]]]
    figures: dict[str, float] = Field(default_factory=dict)
    """These are the options that the page's form gave."""
    files: Sequence[str] = ("report.html", "segments.geojson", "study.zip")
    """These can be downloaded. The default is what a report of an earlier release has."""


class PageView(Strict):
    """A PageView is the content of view.json. It lists lines by their ids."""

    format: Literal[1] = 1
    lang: Literal["en", "ja"] | None = None
    hidden: list[str | int] = Field(default_factory=list)
    unticked: list[str | int] = Field(default_factory=list)
    comparison: LastReport | None = None
    finance: LastReport | None = None
    retrofit: LastReport | None = None
    scenario: LastReport | None = None
    is_offer_dismissed: bool = False
    """The user has turned down the offer to move an old project on."""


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
        # The user may well have a file of their own here that is called assets.geojson.
        self.assets_file = self.folder / "assets-on-lines.geojson"
        self.zones_folder = self.folder / "zone-maps"
        self.intensity_maps_folder = self.folder / "intensity-maps"
        self.scenario_map_file = self.folder / "scenario-map.json"
        self.view = SavedView(self.folder / "view.json")
        self._lock = threading.Lock()
        self._spare_file_by_window: dict[str, Path] = {}

    def report_folder(self, kind: ReportKind) -> Path:
        return self.folder / kind

    def study_archive(self, kind: ReportKind) -> Path:
        return self.folder / f"{kind}-study.zip"

    def read(self) -> SavedLines:
        """Return the lines, each with its assets."""
        with self._lock:
            revision = self._revision()
            document = read_lines(self.lines_file) if self.lines_file.exists() else without_lines()
            if self.assets_file.exists():
                document = assets_file.with_assets(document, self.assets_file)
        return SavedLines(document, revision)

    def save(self, document: Any, revision: str, window: str = "") -> str:
        """Save the lines in place of this revision, and return the new revision.

        If the file is no longer that revision, both versions are kept.
        """
        name = self.lines_file.name
        lines, assets = assets_file.split(checked(document, name), name)
        with self._lock:
            if revision == self._revision():
                _write(lines, self.lines_file, assets, self.assets_file)
                return self._revision()
            spare_file = self._spare_file_by_window.setdefault(
                window, self.unused_file(self.lines_file)
            )
            spare_assets_file = spare_file.with_name(f"assets-on-{spare_file.name}")
            _write(lines, spare_file, assets, spare_assets_file)
        cause = msg(
            "the lines were changed elsewhere, so this window's are saved as {name}",
            name=spare_file.name,
        )
        remedy = msg("Reload the page, and drop that file in if you need it.")
        raise ChangedElsewhereError(cause, remedy)

    def _revision(self) -> str:
        files = [path for path in (self.lines_file, self.assets_file) if path.exists()]
        if not files:
            return ""
        return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()

    def unused_file(self, original: Path) -> Path:
        """Return a free path for another version of a file, such as lines-2.geojson."""
        paths = (original.with_stem(f"{original.stem}-{number}") for number in itertools.count(2))
        return next(path for path in paths if not os.path.lexists(path))


def _write(lines: Document, lines_path: Path, assets: Document | None, assets_path: Path) -> None:
    """Write both files, in an order in which a failure between them loses no asset."""
    if assets:
        write_whole(assets_path, file_content(assets))
    write_whole(lines_path, file_content(lines))
    if not assets:
        assets_path.unlink(missing_ok=True)
