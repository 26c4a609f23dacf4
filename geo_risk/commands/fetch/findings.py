"""These records hold what `fetch` finds. A FetchResult gives them to a caller as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from geo_risk.common.messages import Message, msg, say
from geo_risk.common.notes import Note
from geo_risk.common.records import as_json, as_rows
from geo_risk.report.output.exports import RESULT_FORMAT

DataKind: TypeAlias = Literal[
    "network", "ground", "sources", "curves", "track_map", "terrain", "tsunami", "landslide"
]

TITLES: dict[DataKind, Message] = {
    "network": msg("Railway lines and stations"),
    "ground": msg("Ground amplification"),
    "sources": msg("Source model"),
    "curves": msg("Official hazard curves"),
    "track_map": msg("Track map"),
    "terrain": msg("Terrain"),
    "tsunami": msg("Tsunami zone"),
    "landslide": msg("Landslide zones"),
}


@dataclass(frozen=True)
class TileCounts:
    """TileCounts say what became of the tiles of one map that were needed."""

    downloaded: int
    present: int
    empty: int
    missing: int


@dataclass(frozen=True)
class CurveCounts:
    """CurveCounts say what became of the official hazard curves along the routes."""

    downloaded: int
    present: int
    missing: int


@dataclass(frozen=True)
class Holding:
    """A Holding is what the cache has of one kind of data."""

    kind: DataKind
    edition: str | None
    files: int
    bytes: int
    credit: Message


@dataclass(frozen=True)
class ServerCheck:
    """A ServerCheck says whether one kind of data can be downloaded, and if not, what helps."""

    kind: str
    title: Message
    url: str
    proxy: str | None
    works: bool
    cause: Message | None
    remedy: Message | None


@dataclass(frozen=True)
class ConnectionCheck:
    """A ConnectionCheck is what `check` has found out about this computer and the servers."""

    servers: Sequence[ServerCheck]
    program: str
    """This names the versions of geo-risk, Python and the system."""
    notes: Sequence[Message]
    is_cache_writable: bool

    @property
    def all_works(self) -> bool:
        return self.is_cache_writable and all(server.works for server in self.servers)


@dataclass
class FetchTally:
    """A FetchTally collects the meshes, the names of files and the notes while a fetch goes on."""

    meshes: list[int] = field(default_factory=list)
    downloaded: list[str] = field(default_factory=list)
    imported: list[str] = field(default_factory=list)
    present: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def add_present(self, name: str) -> None:
        """List a file that needs no download, unless it is listed already."""
        if name not in (*self.present, *self.imported, *self.downloaded):
            self.present.append(name)


@dataclass(frozen=True, kw_only=True)
class FetchFindings:
    """These are the findings of a fetch. A part is None where it was not asked for."""

    edition: str | None = None
    meshes: Sequence[int] = ()
    downloaded: Sequence[str] = ()
    imported: Sequence[str] = ()
    present: Sequence[str] = ()
    notes: Sequence[Note] = ()
    tiles: TileCounts | None = None
    terrain: TileCounts | None = None
    zones: TileCounts | None = None
    curves: CurveCounts | None = None
    holdings: Sequence[Holding] | None = None
    check: ConnectionCheck | None = None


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
    terrain: dict[str, int] = field(default_factory=dict)
    """This counts the elevation tiles, as `tiles` does those of the track map."""
    checks: list[dict[str, Any]] = field(default_factory=list)
    """With `check`, this says of each kind of data whether it `works`, or else why not."""
    zones: dict[str, int] = field(default_factory=dict)
    """This counts the tiles of the tsunami and landslide zones, in all their layers."""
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
            terrain=as_json(findings.terrain) if findings.terrain else {},
            checks=as_rows(findings.check.servers if findings.check else ()),
            zones=as_json(findings.zones) if findings.zones else {},
            _findings=findings,
        )

    @property
    def summary(self) -> dict[str, Any]:
        """This is what `geo-risk fetch --json` prints."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {"format": RESULT_FORMAT, "command": "fetch", **public, "folder": str(self.folder)}
