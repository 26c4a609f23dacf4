"""These records hold what a fetch did. The terminal reads them as they are."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Note

DataKind: TypeAlias = Literal["network", "ground", "sources", "curves", "track_map"]

TITLES: dict[DataKind, Message] = {
    "network": msg("Railway lines and stations"),
    "ground": msg("Ground amplification"),
    "sources": msg("Source model"),
    "curves": msg("Official hazard curves"),
    "track_map": msg("Track map"),
}


@dataclass(frozen=True)
class TileCounts:
    """TileCounts say what became of the tiles of the track map that lie under the routes."""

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
        if name not in self.present and name not in self.imported:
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
    curves: CurveCounts | None = None
    holdings: Sequence[Holding] | None = None
