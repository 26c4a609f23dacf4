"""A FetchResult gives the findings of a fetch to a caller, as plain lists and dicts."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from geo_risk.commands.fetch.findings import FetchFindings
from geo_risk.common.messages import say
from geo_risk.common.records import as_json, as_rows
from geo_risk.report.output.exports import RESULT_FORMAT


@dataclass
class FetchResult:
    """A FetchResult says what a fetch did, by file name."""

    folder: Path
    edition: str | None = None
    meshes: list[int] = field(default_factory=list)
    downloaded: list[str] = field(default_factory=list)
    imported: list[str] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tiles: dict[str, int] = field(default_factory=dict)
    """This counts the track map's tiles that were downloaded, present or empty, or are missing."""
    curves: dict[str, int] = field(default_factory=dict)
    """This counts the official hazard curves that were downloaded or present, or are missing."""
    holdings: list[dict[str, Any]] = field(default_factory=list)
    """With `status`, this has each kind of data in the cache, with its edition, size and credit."""
    _findings: FetchFindings = field(
        default_factory=FetchFindings, repr=False, compare=False, kw_only=True
    )

    @classmethod
    def _of(cls, folder: Path, findings: FetchFindings) -> Self:
        return cls(
            folder=folder,
            edition=findings.edition,
            meshes=list(findings.meshes),
            downloaded=list(findings.downloaded),
            imported=list(findings.imported),
            present=list(findings.present),
            warnings=[say(note) for note in findings.notes],
            tiles=as_json(findings.tiles) if findings.tiles else {},
            curves=as_json(findings.curves) if findings.curves else {},
            holdings=as_rows(findings.holdings or ()),
            _findings=findings,
        )

    @property
    def summary(self) -> dict[str, Any]:
        """This is what `geo-risk fetch --json` prints."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {"format": RESULT_FORMAT, "command": "fetch", **public, "folder": str(self.folder)}
