"""A source model: a short table of sources, and columns of arrays for their ruptures."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints, compiled
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Note
from geo_risk.sources.geometry.footprints import footprint_distances
from geo_risk.sources.geometry.patches import shortest_distances


class Tectonic(IntEnum):
    CRUSTAL = 1
    INTERFACE = 2
    SLAB = 3


class Correction(IntEnum):
    """J-SHIS's corrections for anomalous intensity from deep earthquakes."""

    NONE = 0
    NORTH_EAST = 1
    SOUTH_WEST = 2


@dataclass(frozen=True)
class Group:
    """Sources whose losses are reported together."""

    name: str
    shallow: bool
    """J-SHIS's category III, on land and under shallow seas. It has its own sigma and intensity formula."""


@dataclass(frozen=True)
class Source:
    id: str
    name: str
    group: Group
    tectonic: Tectonic
    correction: Correction = Correction.NONE
    japanese_name: str = ""

    @property
    def place(self) -> Message:
        """How an error points at it."""
        return msg("source {id}", id=self.id)


def default_group(tectonic: Tectonic, kind: str) -> Group:
    """For sources that name none. `kind` is "faults" or "zones"."""
    return Group(f"{tectonic.name.capitalize()} {kind}", tectonic == Tectonic.CRUSTAL)


@dataclass(frozen=True)
class Ruptures:
    """One entry per rupture in every array except `patches`, which ruptures share."""

    id: Ints
    source: Ints
    group: Ints
    tectonic: Ints
    correction: Ints
    shallow: Bools
    rate: Floats
    """Per year, under the occurrence model in use."""
    other_rate: Floats
    """Under the other of Poisson and renewal."""
    magnitude: Floats
    """Moment magnitude."""
    rake: Floats
    """Degrees, after Aki and Richards. NaN where the source does not say."""
    depth_km: Floats
    centre: Floats
    extent_km: Floats
    first_patch: Ints
    patch_count: Ints
    patches: Floats

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, which: Ints | slice) -> Self:
        """A slice shares these arrays."""
        if isinstance(which, slice):
            return replace(self, **{name: getattr(self, name)[which] for name in RUPTURE_COLUMNS})
        return replace(
            self, **{name: getattr(self, name).take(which, axis=0) for name in RUPTURE_COLUMNS}
        )

    def near(self, sites_xyz: Floats, distance_km: float) -> Ints:
        """Positions of all ruptures that may come within a distance of some site, and a few more."""
        middle = sites_xyz.mean(axis=0)
        spread_km = np.linalg.norm(sites_xyz - middle, axis=1).max()
        return _within(
            self.centre,
            self.extent_km,
            middle.astype(np.float32),
            np.float32(distance_km + spread_km + 0.01),
        )

    def distances_km(self, sites_xyz: Floats) -> Floats:
        """Shortest distance from each site (rows) to each rupture (columns)."""
        sites = np.ascontiguousarray(sites_xyz, np.float32)
        return shortest_distances(self.patches, self.first_patch, self.patch_count, sites)

    def joyner_boore_km(self, sites_xyz: Floats) -> Floats:
        """As `distances_km`, to the ground above each rupture."""
        sites = np.ascontiguousarray(sites_xyz, np.float32)
        return footprint_distances(self.patches, self.first_patch, self.patch_count, sites)


@compiled
def _within(centres: Floats, extents_km: Floats, middle: Floats, reach_km: np.float32) -> Ints:
    found, count = np.empty(len(centres), np.int64), 0
    for i in range(len(centres)):
        x, y, z = centres[i, 0] - middle[0], centres[i, 1] - middle[1], centres[i, 2] - middle[2]
        if x * x + y * y + z * z <= (extents_km[i] + reach_km) ** 2:
            found[count] = i
            count += 1
    return found[:count]


RUPTURE_COLUMNS = tuple(field.name for field in fields(Ruptures) if field.name != "patches")


@dataclass(frozen=True)
class SourceModel:
    sources: tuple[Source, ...]
    groups: tuple[Group, ...]
    ruptures: Ruptures
    """In order of group."""
    warnings: tuple[Note, ...] = ()
    assumptions: tuple[Message, ...] = ()
    credits: tuple[Message, ...] = ()

    @cached_property
    def traced(self) -> dict[int, Any]:
        """Where traces.py keeps what it has worked out for each source."""
        return {}

    @cached_property
    def renewed(self) -> list[int]:
        """The sources whose rates differ between Poisson and renewal."""
        return list(
            np.unique(self.ruptures.source[self.ruptures.rate != self.ruptures.other_rate]).tolist()
        )

    def with_other_occurrence(self) -> Self:
        """A model is built with Poisson rates; this gives the renewal ones, and back."""
        swapped = replace(
            self.ruptures, rate=self.ruptures.other_rate, other_rate=self.ruptures.rate
        )
        return replace(self, ruptures=swapped)
