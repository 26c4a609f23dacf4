"""What the page remembers besides the lines. It is kept in the project folder, as view.json."""

import contextlib
import threading
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from geo_risk.files.documents import Strict, validate
from geo_risk.files.writing import write_whole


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
