"""A Project is the folder in which the workbench keeps its work.

lines.geojson holds the lines, options.toml the data and the options that they rest on, and
view.json the state of the page.
"""

import contextlib
import hashlib
import itertools
import os
import threading
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.documents import Strict, validate
from geo_risk.files.writing import write_whole
from geo_risk.report.output.folder import require_usable
from geo_risk.workbench.lines_file import Document, checked, file_content, read_lines, without_lines


class SavedLines(NamedTuple):
    document: Document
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
        self.comparison_folder = self.folder / "comparison"
        self.study_archive = self.folder / "comparison-study.zip"
        self.view = SavedView(self.folder / "view.json")
        self._lock = threading.Lock()
        self._spare_file_by_window: dict[str, Path] = {}

    def read(self) -> SavedLines:
        with self._lock:
            revision = self._revision()
            if revision:
                return SavedLines(read_lines(self.lines_file), revision)
        return SavedLines(without_lines(), "")

    def save(self, document: Any, revision: str, window: str = "") -> str:
        """Save the lines in place of this revision, and return the new revision.

        If the file is no longer that revision, both versions are kept.
        """
        content = file_content(checked(document, self.lines_file.name))
        with self._lock:
            if revision == self._revision():
                write_whole(self.lines_file, content)
                return _revision_of(content)
            spare_file = self._spare_file_by_window.setdefault(
                window, self.unused_file(self.lines_file)
            )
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

    def unused_file(self, original: Path) -> Path:
        """Return a free path for another version of a file, such as lines-2.geojson."""
        paths = (original.with_stem(f"{original.stem}-{number}") for number in itertools.count(2))
        return next(path for path in paths if not os.path.lexists(path))


def _revision_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
