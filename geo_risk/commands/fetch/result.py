"""What `fetch` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geo_risk.report.output.exports import RESULT_FORMAT


@dataclass
class FetchResult:
    """What a fetch did, by file name."""

    folder: Path
    edition: str | None = None
    meshes: list[int] = field(default_factory=list)
    downloaded: list[str] = field(default_factory=list)
    imported: list[str] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tiles: dict[str, int] = field(default_factory=dict)
    """Of the track map: how many were downloaded, present or empty, and how many are still missing."""
    curves: dict[str, int] = field(default_factory=dict)
    """Likewise of the official hazard curves."""
    holdings: list[dict[str, Any]] = field(default_factory=list)
    """With `status`: each kind of data in the cache, with its edition, size and credit."""
    _notes: list[str] = field(default_factory=list, repr=False, compare=False, kw_only=True)

    @property
    def summary(self) -> dict[str, Any]:
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {"format": RESULT_FORMAT, "command": "fetch", **public, "folder": str(self.folder)}
