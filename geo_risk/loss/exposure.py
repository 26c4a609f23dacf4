"""This module lays out what is at risk for the engine: damage functions, and strips of segments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled
from geo_risk.shaking.ground_motion import SITES_PER_BLOCK
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.models.interface import Sites
from geo_risk.vulnerability.structure import Structure

FINE_STEP = 0.0025
"""Damage functions are tabulated at this step of ln PGV."""
_MOST_SEGMENTS_PER_STRIP = 256
_NEIGHBOURHOOD_KM = 24.0
_MOST_ANCHORS_PER_NEIGHBOURHOOD = 3 * SITES_PER_BLOCK


@dataclass(frozen=True)
class DamageFunctions:
    """DamageFunctions holds the damage functions of a run, tabulated finely on ln surface PGV."""

    structures: Sequence[Structure]
    capacities: Sequence[float] = ()
    """These multiply each structure's medians for corrosion, class and design, by default by 1."""
    cost_factors: Sequence[float] = ()
    """These multiply each structure's losses. The default is 1."""
    conditions_of: Sequence[int] = ()
    """Functions that share a number here are the possible conditions of one structure.

    They are not lengths that lie side by side.
    """
    axis = LatticeAxis.covering(math.log(1e-5), math.log(1e6), FINE_STEP)

    @cached_property
    def table(self) -> Floats:
        """Return the loss per 100 m, as functions x nodes of the axis."""
        losses = [
            structure.loss_per_100m(ln_pgv)
            for structure, ln_pgv in self.on_own_scales(self.axis.nodes)
        ]
        return np.asarray(losses * self.costs[:, None])

    @property
    def costs(self) -> Floats:
        return np.array(self.cost_factors or [1.0] * len(self.structures))

    @property
    def top(self) -> Floats:
        """Return the most that 100 m can lose under each function."""
        top_losses = [structure.top_loss_per_100m for structure in self.structures]
        return np.asarray(top_losses * self.costs)

    @cached_property
    def fragility_tables(self) -> list[Floats]:
        return self.fragilities(self.axis.nodes)

    def fragilities(self, ln_pgv: Floats) -> list[Floats]:
        """Return each function's chance of each state or worse, as levels x states.

        A structure that is given as a bare curve of loss has no states.
        """
        return [
            structure.fragility(scaled) if structure.state_names else np.zeros((len(scaled), 0))
            for structure, scaled in self.on_own_scales(ln_pgv)
        ]

    def on_own_scales(self, ln_pgv: Floats) -> list[tuple[Structure, Floats]]:
        """Return each structure with the logarithm of the PGV divided by its capacity."""
        capacities = self.capacities or [1.0] * len(self.structures)
        return [
            (structure, ln_pgv - math.log(capacity))
            for structure, capacity in zip(self.structures, capacities, strict=True)
        ]

    def at(self, ln_pgv: Floats, which: Ints | slice = slice(None)) -> Floats:
        """Return the loss per 100 m, with the functions on a new first axis."""
        return self.axis.read(self.table[which], ln_pgv)


@dataclass(frozen=True)
class Typical:
    """Typical is the mean structures and ground of a route, which help to explain its hot spots."""

    shares: Floats
    amplification: float


@dataclass(frozen=True)
class Strip:
    """A Strip is a run of consecutive segments of one route.

    Bedrock motion is smooth, so it is computed at a few anchors and interpolated between them.
    Ground, structures and residuals stay each segment's own.
    """

    segments: Sites
    amplification: Floats
    amounts: Floats
    """The amounts are segments x structures, in lengths of 100 m."""
    anchor_rows: Ints
    liquefaction_groups: Ints | None = None
    typical: Typical | None = None
    cost_factors: Floats | None = None
    """These multiply the losses of the amounts, where an owner's values set the repair costs."""

    @cached_property
    def priced(self) -> Floats:
        """Return the amounts by which losses count. Damage and closure go by `amounts`."""
        return self.amounts if self.cost_factors is None else self.amounts * self.cost_factors

    @cached_property
    def anchors(self) -> Sites:
        return Sites(self.segments.lon[self.anchor_rows], self.segments.lat[self.anchor_rows])

    @cached_property
    def anchor_positions(self) -> Floats:
        """Return each segment's place among the anchors, as a fractional number."""
        rows = np.arange(len(self.segments))
        return np.interp(rows, self.anchor_rows, np.arange(len(self.anchor_rows)))

    @property
    def blend(self) -> Floats:
        """Return the weight of each anchor at each segment, as segments x anchors."""
        anchors_away = abs(self.anchor_positions[:, None] - np.arange(len(self.anchor_rows)))
        return np.asarray(np.maximum(1 - anchors_away, 0))

    def blended(self, at_anchors: Floats) -> Floats:
        """Return `blend @ at_anchors`, without multiplying by the zeros."""
        return _blended(np.ascontiguousarray(at_anchors), self.anchor_positions)


def strips_of(
    segments: Sites,
    amplification: Floats,
    amounts: Floats,
    anchor_every: int,
    liquefaction_groups: Ints | None = None,
    cost_factors: Floats | None = None,
) -> list[Strip]:
    """Split one route evenly, with an anchor at least every so many segments."""
    most_segments = min((SITES_PER_BLOCK - 1) * anchor_every + 1, _MOST_SEGMENTS_PER_STRIP)
    strip_count = math.ceil(len(segments) / most_segments)
    strips = []
    for rows in np.array_split(np.arange(len(segments)), strip_count):
        last = len(rows) - 1
        anchor_count = math.ceil(last / anchor_every) + 1
        anchor_rows = np.linspace(0, last, anchor_count).round().astype(int)
        sites = Sites(segments.lon[rows], segments.lat[rows])
        groups = None if liquefaction_groups is None else liquefaction_groups[rows]
        factors = None if cost_factors is None else cost_factors[rows]
        strip = Strip(sites, amplification[rows], amounts[rows], anchor_rows, groups)
        strips.append(replace(strip, cost_factors=factors))
    return strips


def joined(strips: Sequence[Strip]) -> Strip:
    """Return several strips as one.

    Each begins and ends on an anchor, so nothing is interpolated from one to the next.
    """
    anchor_rows = []
    first = 0
    for strip in strips:
        anchor_rows.append(strip.anchor_rows + first)
        first += len(strip.segments)
    lon = np.concatenate([strip.segments.lon for strip in strips])
    lat = np.concatenate([strip.segments.lat for strip in strips])
    groups = [
        strip.liquefaction_groups for strip in strips if strip.liquefaction_groups is not None
    ]
    cost_factors = None
    if any(strip.cost_factors is not None for strip in strips):
        cost_factors = np.concatenate(
            [
                np.ones_like(strip.amounts) if strip.cost_factors is None else strip.cost_factors
                for strip in strips
            ]
        )
    return Strip(
        segments=Sites(lon, lat),
        amplification=np.concatenate([strip.amplification for strip in strips]),
        amounts=np.concatenate([strip.amounts for strip in strips]),
        anchor_rows=np.concatenate(anchor_rows),
        liquefaction_groups=np.concatenate(groups) if len(groups) == len(strips) else None,
        typical=strips[0].typical,
        cost_factors=cost_factors,
    )


def neighbourhoods(strips: Sequence[Strip]) -> list[list[int]]:
    """Return groups of strips that fit in a small circle, by their positions in the list.

    The widest strip that is still free starts a group, and the nearest free strips join it.
    """
    middles = np.array([strip.anchors.xyz.mean(axis=0) for strip in strips])
    radii_km = np.empty(len(strips))
    for index, strip in enumerate(strips):
        radii_km[index] = np.linalg.norm(strip.anchors.xyz - middles[index], axis=1).max()
    anchor_counts = np.array([len(strip.anchor_rows) for strip in strips])

    is_free = np.ones(len(strips), bool)
    groups = []
    for widest in np.argsort(-radii_km, kind="stable").tolist():
        if not is_free[widest]:
            continue
        is_free[widest] = False
        free = np.flatnonzero(is_free)
        reach_km = np.linalg.norm(middles[free] - middles[widest], axis=1) + radii_km[free]
        near = np.flatnonzero(reach_km <= _NEIGHBOURHOOD_KM)
        nearest_first = free[near[np.argsort(reach_km[near], kind="stable")]]
        anchors_so_far = anchor_counts[widest] + anchor_counts[nearest_first].cumsum()
        joining = nearest_first[anchors_so_far <= _MOST_ANCHORS_PER_NEIGHBOURHOOD]
        is_free[joining] = False
        groups.append([widest, *joining.tolist()])
    return groups


@compiled
def _blended(at_anchors: Floats, positions: Floats) -> Floats:
    values = np.empty((len(positions), at_anchors.shape[1]))
    for segment in range(len(positions)):
        anchor = int(positions[segment])
        onward = positions[segment] - anchor
        # A segment that lies on an anchor reads no further, as that anchor may be the last.
        next_anchor = anchor + (onward > 0)
        row = values[segment]
        behind = at_anchors[anchor]
        ahead = at_anchors[next_anchor]
        for i in range(len(row)):
            row[i] = (1 - onward) * behind[i] + onward * ahead[i]
    return values
