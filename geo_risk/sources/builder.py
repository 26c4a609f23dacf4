"""This module collects the ruptures that readers find into a source model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geo_risk.common import limits
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Note
from geo_risk.sources.geometry.patches import CENTRE, extent_km
from geo_risk.sources.model import Group, Ruptures, Source, SourceModel

MAGNITUDE_STEP = 0.1
_COLUMN_TYPES = {
    "source": np.int32,
    "group": np.int32,
    "tectonic": np.int8,
    "correction": np.int8,
    "shallow": np.bool_,
    "rate": np.float64,
    "other_rate": np.float64,
    "magnitude": np.float32,
    "depth_km": np.float32,
    "extent_km": np.float32,
    "first_patch": np.int32,
    "patch_count": np.int32,
    "rake": np.float32,
}
_POSSIBLE = {"rate": (0, 1e4), "other_rate": (0, 1e4), "magnitude": (2, 10), "depth_km": (0, 800)}


def gutenberg_richter(lowest: float, highest: float, b_value: float) -> tuple[Floats, Floats]:
    """Return the bin centres and each bin's share, for a distribution cut at both ends."""
    edges = np.linspace(lowest, highest, max(1, round((highest - lowest) / MAGNITUDE_STEP)) + 1)
    shares = -np.diff(10.0 ** (-b_value * (edges - lowest)))
    return (edges[:-1] + edges[1:]) / 2, shares / shares.sum()


def disc_radius_km(magnitude: ArrayLike) -> Floats:
    """Return a rupture's radius by Utsu's relation, in which its area is 10^(M - 4) square km."""
    return np.asarray(np.sqrt(10.0 ** (np.asarray(magnitude) - 4) / np.pi))


class ModelBuilder:
    """A ModelBuilder gathers ruptures and notes, and refuses ruptures that are impossible."""

    def __init__(self, file: object = None) -> None:
        self.file = file
        self.warnings: list[Note] = []
        self.assumptions: list[Message] = []
        self.credits: list[Message] = []
        self.has_background = False
        """This says whether a reader has added earthquakes away from mapped faults."""
        self._sources: dict[Source, int] = {}
        self._groups: dict[Group, int] = {}
        self._batches: list[dict[str, NDArray[Any]]] = []
        self._patches: list[Floats] = []
        self._patch_total = 0
        self._rupture_total = 0

    def require_room(self, count: float, source: Source) -> None:
        """Refuse so many more ruptures or patches, before they are allocated, if too many."""
        total = max(self._rupture_total, self._patch_total) + count
        limits.RUPTURES.check(total, self.file, source.place)

    def add_whole(
        self,
        source: Source,
        patches: Floats,
        magnitude: ArrayLike,
        depth_km: float,
        rate: ArrayLike,
        renewal_rate: ArrayLike | None = None,
        rake: ArrayLike = np.nan,
    ) -> None:
        """Add one rupture per magnitude, each breaking all the patches together."""
        centre = patches[:, CENTRE].mean(axis=0, dtype=float)
        extent = (np.linalg.norm(patches[:, CENTRE] - centre, axis=1) + extent_km(patches)).max()
        self._add(
            source,
            patches,
            centre,
            rate,
            renewal_rate,
            magnitude=magnitude,
            depth_km=depth_km,
            rake=rake,
            extent_km=extent,
            first_patch=self._patch_total,
            patch_count=len(patches),
        )

    def add_each(
        self,
        source: Source,
        patches: Floats,
        magnitude: ArrayLike,
        depth_km: ArrayLike,
        rate: ArrayLike,
        renewal_rate: ArrayLike | None = None,
        rake: ArrayLike = np.nan,
    ) -> None:
        """Add one rupture per patch."""
        self._add(
            source,
            patches,
            patches[:, CENTRE],
            rate,
            renewal_rate,
            magnitude=magnitude,
            depth_km=depth_km,
            rake=rake,
            extent_km=extent_km(patches),
            first_patch=self._patch_total + np.arange(len(patches)),
            patch_count=1,
        )

    def add_tiled(
        self,
        source: Source,
        patches: Floats,
        counts: Ints,
        magnitude: ArrayLike,
        depth_km: ArrayLike,
        rate: ArrayLike,
        renewal_rate: ArrayLike | None = None,
        rake: ArrayLike = np.nan,
    ) -> None:
        """Add one rupture per count, each breaking the next so many patches."""
        if len(patches) == len(counts):
            self.add_each(source, patches, magnitude, depth_km, rate, renewal_rate, rake)
            return
        first = np.cumsum(counts) - counts
        centre = np.add.reduceat(patches[:, CENTRE].astype(float), first) / counts[:, None]
        offset_km = np.linalg.norm(patches[:, CENTRE] - np.repeat(centre, counts, axis=0), axis=1)
        reach_km = offset_km + extent_km(patches)
        self._add(
            source,
            patches,
            centre,
            rate,
            renewal_rate,
            magnitude=magnitude,
            depth_km=depth_km,
            rake=rake,
            extent_km=np.maximum.reduceat(reach_km, first),
            first_patch=self._patch_total + first,
            patch_count=counts,
        )

    def _add(
        self,
        source: Source,
        patches: Floats,
        centre: Floats,
        rate: ArrayLike,
        renewal_rate: ArrayLike | None,
        **columns: Any,
    ) -> None:
        if Group(source.group.name, not source.group.shallow) in self._groups:
            cause = msg(
                "the group {name!r} holds both crustal and subduction sources",
                name=source.group.name,
            )
            raise InputError(
                cause, msg("Give each kind its own group."), file=self.file, place=source.place
            )
        columns |= {
            "source": self._sources.setdefault(source, len(self._sources)),
            "group": self._groups.setdefault(source.group, len(self._groups)),
            "tectonic": source.tectonic,
            "correction": source.correction,
            "shallow": source.group.shallow,
            "rate": rate,
            "other_rate": rate if renewal_rate is None else renewal_rate,
        }
        arrays = np.broadcast_arrays(
            *(np.ravel(columns[name]).astype(dtype) for name, dtype in _COLUMN_TYPES.items())
        )
        batch = dict(zip(_COLUMN_TYPES, arrays, strict=True))
        batch["centre"] = np.broadcast_to(centre.astype(np.float32), (len(batch["rate"]), 3))
        self._require_possible(source, batch, patches)
        self._batches.append(batch)
        self._patches.append(patches)
        self._patch_total += len(patches)
        self._rupture_total += len(batch["rate"])
        limits.RUPTURES.check(max(self._rupture_total, self._patch_total), self.file)

    def _require_possible(
        self, source: Source, batch: dict[str, NDArray[Any]], patches: Floats
    ) -> None:
        for name, (lowest, highest) in _POSSIBLE.items():
            wrong = batch[name][~((batch[name] >= lowest) & (batch[name] <= highest))]
            if wrong.size:
                cause = _impossible(name, wrong[0])
                remedy = msg(
                    "It should lie between {lowest:g} and {highest:g}.",
                    lowest=lowest,
                    highest=highest,
                )
                raise InputError(cause, remedy, file=self.file, place=source.place)
        if not np.isfinite(patches).all():
            remedy = msg("Give it a position, a length and a width.")
            raise InputError(
                msg("its surface is not valid"), remedy, file=self.file, place=source.place
            )

    def build(self) -> SourceModel:
        if not self._rupture_total:
            raise InputError(
                msg("the source model holds no earthquakes"), msg("Check the path."), file=self.file
            )
        self._batches.sort(key=lambda batch: batch["group"][:1].tolist())
        columns = {
            name: np.concatenate([batch[name] for batch in self._batches])
            for name in self._batches[0]
        }
        ids = np.arange(self._rupture_total, dtype=np.int32)
        ruptures = Ruptures(id=ids, patches=np.concatenate(self._patches), **columns)
        return SourceModel(
            tuple(self._sources),
            tuple(self._groups),
            ruptures,
            warnings=tuple(self.warnings),
            assumptions=tuple(dict.fromkeys(self.assumptions)),
            credits=tuple(dict.fromkeys(self.credits)),
        )


def _impossible(column: str, value: float) -> Message:
    if column == "magnitude":
        return msg("a magnitude of {value:g} is impossible", value=value)
    if column == "depth_km":
        return msg("a depth_km of {value:g} is impossible", value=value)
    return msg("a rate of {value:g} is impossible", value=value)
