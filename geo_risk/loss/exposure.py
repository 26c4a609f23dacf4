"""What is at risk, laid out for the engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled
from geo_risk.shaking.ground_motion import SITES_PER_BLOCK
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.models.interface import Sites
from geo_risk.vulnerability.structure import Structure

FINE_STEP = 0.0025
_MOST_SEGMENTS_PER_STRIP = 256
_NEIGHBOURHOOD_KM = 24.0


@dataclass(frozen=True)
class DamageFunctions:
    """Damage functions, tabulated finely on ln surface PGV."""

    structures: Sequence[Structure]
    capacities: Sequence[float] = ()
    """What each structure's medians are multiplied by, for corrosion, line class and design. By default 1."""
    cost_factors: Sequence[float] = ()
    conditions_of: Sequence[int] = ()
    """Functions that share a number here are the possible conditions of one structure, and not lengths side by side."""
    axis = LatticeAxis.covering(math.log(1e-5), math.log(1e6), FINE_STEP)

    @cached_property
    def table(self) -> Floats:
        losses = [
            structure.loss_per_100m(ln_pgv)
            for structure, ln_pgv in self.on_own_scales(self.axis.nodes)
        ]
        return np.asarray(losses * self.costs[:, None])

    @property
    def costs(self) -> Floats:
        return np.array(self.cost_factors or [1.0] * len(self.structures))

    @cached_property
    def fragility_tables(self) -> list[Floats]:
        return self.fragilities(self.axis.nodes)

    def fragilities(self, ln_pgv: Floats) -> list[Floats]:
        """For each structure, the chance of each state or worse: levels x states. A bare curve has no states."""
        return [
            structure.fragility(own) if structure.state_names else np.zeros((len(own), 0))
            for structure, own in self.on_own_scales(ln_pgv)
        ]

    def on_own_scales(self, ln_pgv: Floats) -> list[tuple[Structure, Floats]]:
        capacities = self.capacities or [1.0] * len(self.structures)
        return [
            (one, ln_pgv - math.log(capacity))
            for one, capacity in zip(self.structures, capacities, strict=True)
        ]

    def at(self, ln_pgv: Floats, which: Ints | slice = slice(None)) -> Floats:
        """Loss per 100 m, with the structures on a new first axis."""
        return self.axis.read(self.table[which], ln_pgv)

    @property
    def top(self) -> Floats:
        return np.asarray(
            [structure.top_loss_per_100m for structure in self.structures] * self.costs
        )


@dataclass(frozen=True)
class Typical:
    """The mean structures and ground of a route, against which its hot spots are explained."""

    shares: Floats
    amplification: float


@dataclass(frozen=True)
class Strip:
    """Consecutive segments of one route.

    Bedrock motion is smooth, so it is computed at a few anchors and interpolated between them.
    Ground, structures and residuals stay each segment's own.
    """

    segments: Sites
    amplification: Floats
    amounts: Floats
    """Segments x structures, in lengths of 100 m."""
    anchor_rows: Ints
    liquefaction_groups: Ints | None = None
    typical: Typical | None = None

    @cached_property
    def anchors(self) -> Sites:
        return Sites(self.segments.lon[self.anchor_rows], self.segments.lat[self.anchor_rows])

    @cached_property
    def anchor_positions(self) -> Floats:
        """Each segment's place among the anchors, as a fractional number."""
        return np.interp(
            np.arange(len(self.segments)), self.anchor_rows, np.arange(len(self.anchor_rows))
        )

    @property
    def blend(self) -> Floats:
        """Segments x anchors: the weight of each anchor at each segment."""
        return np.asarray(
            np.maximum(
                1 - abs(self.anchor_positions[:, None] - np.arange(len(self.anchor_rows))), 0
            )
        )

    def blended(self, at_anchors: Floats) -> Floats:
        """As `blend @ at_anchors`, without the zeros."""
        return _blended(np.ascontiguousarray(at_anchors), self.anchor_positions)


@compiled
def _blended(at_anchors: Floats, positions: Floats) -> Floats:
    values = np.empty((len(positions), at_anchors.shape[1]))
    for segment in range(len(positions)):
        anchor = int(positions[segment])
        onward = positions[segment] - anchor
        own, behind, ahead = values[segment], at_anchors[anchor], at_anchors[anchor + (onward > 0)]
        for i in range(len(own)):
            own[i] = (1 - onward) * behind[i] + onward * ahead[i]
    return values


def joined(strips: Sequence[Strip]) -> Strip:
    """Each begins and ends on an anchor, so nothing is interpolated from one to the next."""
    firsts = np.cumsum([0, *(len(strip.segments) for strip in strips)])
    groups = [
        strip.liquefaction_groups for strip in strips if strip.liquefaction_groups is not None
    ]
    return Strip(
        Sites(*np.hstack([(strip.segments.lon, strip.segments.lat) for strip in strips])),
        np.concatenate([strip.amplification for strip in strips]),
        np.concatenate([strip.amounts for strip in strips]),
        np.concatenate(
            [strip.anchor_rows + first for strip, first in zip(strips, firsts, strict=False)]
        ),
        np.concatenate(groups) if len(groups) == len(strips) else None,
        strips[0].typical,
    )


def neighbourhoods(strips: Sequence[Strip]) -> list[list[int]]:
    """Groups of strips that fit in a small circle, by their positions in the list."""
    middles = np.array([strip.anchors.xyz.mean(axis=0) for strip in strips])
    radii_km = np.array(
        [
            np.linalg.norm(s.anchors.xyz - at, axis=1).max()
            for s, at in zip(strips, middles, strict=True)
        ]
    )
    sizes, is_free, groups = (
        np.array([len(strip.anchor_rows) for strip in strips]),
        np.ones(len(strips), bool),
        [],
    )
    for largest in np.argsort(-radii_km, kind="stable").tolist():
        if is_free[largest]:
            is_free[largest] = False
            free = np.flatnonzero(is_free)
            reach_km = np.linalg.norm(middles[free] - middles[largest], axis=1) + radii_km[free]
            near = np.flatnonzero(reach_km <= _NEIGHBOURHOOD_KM)
            others = free[near[np.argsort(reach_km[near], kind="stable")]]
            others = others[sizes[largest] + sizes[others].cumsum() <= 3 * SITES_PER_BLOCK]
            is_free[others] = False
            groups.append([largest, *others.tolist()])
    return groups


def strips_of(
    segments: Sites,
    amplification: Floats,
    amounts: Floats,
    anchor_every: int,
    liquefaction_groups: Ints | None = None,
) -> list[Strip]:
    """Split one route evenly, with an anchor at least every so many segments."""
    most = min((SITES_PER_BLOCK - 1) * anchor_every + 1, _MOST_SEGMENTS_PER_STRIP)
    strips = []
    for rows in np.array_split(np.arange(len(segments)), math.ceil(len(segments) / most)):
        last = len(rows) - 1
        anchors = np.linspace(0, last, math.ceil(last / anchor_every) + 1).round().astype(int)
        sites = Sites(segments.lon[rows], segments.lat[rows])
        groups = None if liquefaction_groups is None else liquefaction_groups[rows]
        strips.append(Strip(sites, amplification[rows], amounts[rows], anchors, groups))
    return strips
