"""A source model is a short table of sources, and columns of arrays for their ruptures."""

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
    """A Correction is one of J-SHIS's two for the anomalous intensity of deep earthquakes."""

    NONE = 0
    NORTH_EAST = 1
    SOUTH_WEST = 2


@dataclass(frozen=True)
class Group:
    """A Group is a set of sources whose losses are reported together."""

    name: str
    shallow: bool
    """Shallow is J-SHIS's category III, on land and under shallow seas.

    It has its own sigma and its own formula of intensity.
    """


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
        """Return the words by which an error points at this source."""
        return msg("source {id}", id=self.id)


def default_group(tectonic: Tectonic, kind: str) -> Group:
    """Return the group of sources that name none. `kind` is "faults" or "zones"."""
    return Group(f"{tectonic.name.capitalize()} {kind}", tectonic == Tectonic.CRUSTAL)


@dataclass(frozen=True)
class Ruptures:
    """Ruptures have one entry each in every array except `patches`, which they share."""

    id: Ints
    source: Ints
    group: Ints
    tectonic: Ints
    correction: Ints
    shallow: Bools
    rate: Floats
    """This rate is per year, under the occurrence model in use."""
    other_rate: Floats
    """This rate is under the other of Poisson and renewal."""
    magnitude: Floats
    """This is the moment magnitude."""
    rake: Floats
    """The rake is in degrees, after Aki and Richards, and NaN if the source does not say."""
    depth_km: Floats
    centre: Floats
    extent_km: Floats
    first_patch: Ints
    patch_count: Ints
    patches: Floats

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, which: Ints | slice) -> Self:
        """Return some of the ruptures. A slice shares these arrays."""
        if isinstance(which, slice):
            columns = {name: getattr(self, name)[which] for name in RUPTURE_COLUMNS}
        else:
            columns = {name: getattr(self, name).take(which, axis=0) for name in RUPTURE_COLUMNS}
        return replace(self, **columns)

    def near(self, sites_xyz: Floats, distance_km: float) -> Ints:
        """Return the positions of all ruptures within a distance of some site, and a few more."""
        middle = sites_xyz.mean(axis=0)
        spread_km = np.linalg.norm(sites_xyz - middle, axis=1).max()
        reach_km = np.float32(distance_km + spread_km + 0.01)
        return _within(self.centre, self.extent_km, middle.astype(np.float32), reach_km)

    def distances_km(self, sites_xyz: Floats) -> Floats:
        """Return the shortest distance from each site (rows) to each rupture (columns)."""
        sites = np.ascontiguousarray(sites_xyz, np.float32)
        return shortest_distances(self.patches, self.first_patch, self.patch_count, sites)

    def joyner_boore_km(self, sites_xyz: Floats) -> Floats:
        """Return the distance from each site (rows) to the ground above each rupture (columns)."""
        sites = np.ascontiguousarray(sites_xyz, np.float32)
        return footprint_distances(self.patches, self.first_patch, self.patch_count, sites)


@compiled
def _within(centres: Floats, extents_km: Floats, middle: Floats, reach_km: np.float32) -> Ints:
    positions = np.empty(len(centres), np.int64)
    count = 0
    for i in range(len(centres)):
        x = centres[i, 0] - middle[0]
        y = centres[i, 1] - middle[1]
        z = centres[i, 2] - middle[2]
        if x * x + y * y + z * z <= (extents_km[i] + reach_km) ** 2:
            positions[count] = i
            count += 1
    return positions[:count]


RUPTURE_COLUMNS = tuple(field.name for field in fields(Ruptures) if field.name != "patches")


@dataclass(frozen=True)
class SourceModel:
    """A SourceModel holds sources and their ruptures, with the notes made in reading them."""

    sources: tuple[Source, ...]
    groups: tuple[Group, ...]
    ruptures: Ruptures
    """The ruptures are in order of group."""
    warnings: tuple[Note, ...] = ()
    assumptions: tuple[Message, ...] = ()
    credits: tuple[Message, ...] = ()
    start_year: int | None = None
    """The renewal rates are those of the 30 years from this year, if the model says when."""
    renewal_notes: tuple[Note, ...] = ()
    """These tell how those rates were found, to a run that uses rates."""

    @cached_property
    def traced(self) -> dict[int, Any]:
        """Return the store in which traces.py keeps what it has worked out for each source."""
        return {}

    @cached_property
    def renewed(self) -> list[int]:
        """Return the sources whose rates differ between Poisson and renewal."""
        differs = self.ruptures.rate != self.ruptures.other_rate
        return list(np.unique(self.ruptures.source[differs]).tolist())

    def with_other_occurrence(self) -> Self:
        """Return the model with its two rates swapped. A model is built with Poisson rates."""
        swapped = replace(
            self.ruptures, rate=self.ruptures.other_rate, other_rate=self.ruptures.rate
        )
        return replace(self, ruptures=swapped)
