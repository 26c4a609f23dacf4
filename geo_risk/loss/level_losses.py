"""This module computes what each level of bedrock PGV costs a strip.

The rates of the levels then turn those losses into risk, wherever the rates come from.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints, compiled
from geo_risk.loss.exposure import DamageFunctions, Strip
from geo_risk.loss.uncertainty import MEDIAN_STEP
from geo_risk.shaking import liquefaction
from geo_risk.shaking.hazard import HazardCurves
from geo_risk.shaking.lattice import LatticeAxis

BAND_EDGES_YEARS = (10, 100, 1000)
"""AEL is split by the return period of the shaking that causes it."""


@dataclass(frozen=True)
class SegmentRisk:
    """SegmentRisk holds the expected losses of some segments, in arrays with a row per segment."""

    ael_by_structure: Floats
    ael_by_group: Floats
    ael_by_band: Floats
    at_return_periods: dict[str, Floats]
    unshaken: Bools
    ael_other_occurrence: Floats
    """This is AEL under renewal if the run is Poisson, and the other way round."""
    ael_shifted: Floats
    """This is AEL with weaker and with stronger medians, as segments x structures x 2.

    It is 0 where no structure is fitted.
    """
    liquefaction_rate: Floats
    """The rate is NaN where the landform is not known."""
    ael_if_typical: Floats
    """This is the AEL of 100 m of the typical structures, as segments x 2.

    The first column is on the segment's own ground, and the second on the typical ground.
    """
    level_rates: Floats
    """These are the annual rates of each level of bedrock PGV, if they were asked for."""

    def __getitem__(self, rows: slice) -> "SegmentRisk":
        at_return_periods = {name: values[rows] for name, values in self.at_return_periods.items()}
        arrays = {
            name: values[rows] for name, values in vars(self).items() if name != "at_return_periods"
        }
        return SegmentRisk(at_return_periods=at_return_periods, **arrays)

    @property
    def ael(self) -> Floats:
        return np.asarray(self.ael_by_structure.sum(axis=1))


@dataclass(frozen=True)
class LevelLosses:
    """LevelLosses holds the loss of a strip's segments at each level of bedrock PGV.

    Its methods take rates at the strip's anchors, as sets of rates x anchors x levels.
    """

    damage: DamageFunctions
    strip: Strip
    levels: LatticeAxis
    present: Ints
    """These are the damage functions that the strip has. A network has many, and a strip few."""
    per_100m: Floats
    """The losses are those functions x grounds x levels.

    A ground is one value of amplification. Neighbours share their cell, so grounds are few.
    """
    ground: Ints
    """Each segment has the number of its ground here."""

    @classmethod
    def on(cls, levels: LatticeAxis, damage: DamageFunctions, strip: Strip) -> Self:
        amplifications, ground = np.unique(strip.amplification, return_inverse=True)
        present = np.flatnonzero(strip.amounts.any(axis=0))
        ln_pgv = levels.nodes + np.log(amplifications)[:, None]
        return cls(damage, strip, levels, present, damage.at(ln_pgv, present), ground)

    @cached_property
    def total(self) -> Floats:
        """Return the loss of all the structures together, as segments x levels."""
        amounts = np.ascontiguousarray(self.strip.priced[:, self.present])
        return _total(self.per_100m, self.ground, amounts)

    def ael_by_structure(self, rates: Floats) -> Floats:
        """Return AEL as segments x all the damage functions x sets of rates."""
        positions = self.strip.anchor_positions
        ael_per_100m = np.zeros((*self.strip.amounts.shape, len(rates)))
        ael_per_100m[:, self.present] = _integrals(self.per_100m, self.ground, rates, positions)
        return ael_per_100m * self.strip.priced[..., None]

    def ael(self, rates: Floats) -> Floats:
        """Return AEL as segments x sets of rates."""
        rows = np.arange(len(self.total))
        return _integrals(self.total[None], rows, rates, self.strip.anchor_positions)[:, 0]

    def risk(
        self,
        rates_by_group: Floats,
        curves: HazardCurves,
        return_periods: Sequence[int],
        keeps_rates: bool = False,
    ) -> SegmentRisk:
        """Return the risk of each segment. `curves` has a row for every segment, not anchor."""
        rates = rates_by_group.sum(axis=0)
        # Weaker medians are the same as stronger shaking.
        shift = MEDIAN_STEP / self.levels.step
        if_weaker = _shifted_rates(rates, shift)
        if_stronger = _shifted_rates(rates, -shift)
        by_structure = self.ael_by_structure(np.array([rates, if_weaker, if_stronger]))
        is_fitted = any(self.damage.structures[function].family for function in self.present)
        liquefaction_rate = liquefaction.annual_rate(
            curves, self.strip.amplification, self.strip.liquefaction_groups
        )
        level_rates = self.strip.blended(rates) if keeps_rates else np.empty((len(self.ground), 0))
        return SegmentRisk(
            ael_by_structure=by_structure[..., 0].copy(),
            ael_by_group=self.ael(np.ascontiguousarray(rates_by_group)),
            ael_by_band=self._ael_by_band(curves),
            at_return_periods=self._at_return_periods(curves, return_periods),
            unshaken=curves.unshaken,
            ael_other_occurrence=np.full(len(self.ground), np.nan),
            ael_shifted=(by_structure[..., 1:] * is_fitted).astype(np.float32),
            liquefaction_rate=liquefaction_rate,
            ael_if_typical=self._ael_if_typical(rates),
            level_rates=level_rates.astype(np.float32),
        )

    def _ael_by_band(self, curves: HazardCurves) -> Floats:
        edge_rates = [1 / years for years in BAND_EDGES_YEARS]
        limits = np.array([np.finfo(float).max, *edge_rates, 0])
        ael_of_rarer = _ael_below_rates(curves.shallow, curves.subduction, self.total, limits)
        return np.asarray(np.maximum(-np.diff(ael_of_rarer), 0))

    def _ael_if_typical(self, rates: Floats) -> Floats:
        typical = self.strip.typical
        if typical is None:
            return np.zeros((len(self.ground), 2))
        # The typical ground comes after the strip's own grounds.
        amplifications = np.append(np.unique(self.strip.amplification), typical.amplification)
        ln_pgv = self.levels.nodes + np.log(amplifications)[:, None]
        typical_function = typical.shares @ self.damage.table
        losses = self.damage.axis.read(typical_function[None], ln_pgv)

        positions = self.strip.anchor_positions
        on_own_ground = _integrals(losses, self.ground, rates[None], positions)[:, 0, 0]
        at_anchors = rates @ losses[0, -1]
        on_typical_ground = np.interp(positions, np.arange(len(rates)), at_anchors)
        return np.column_stack([on_own_ground, on_typical_ground])

    def _at_return_periods(
        self, curves: HazardCurves, return_periods: Sequence[int]
    ) -> dict[str, Floats]:
        columns = curves.at_return_periods(return_periods, self.strip.amplification)
        for years in return_periods:
            pgv = columns[f"pgv_{years}"]
            per_100m = self.damage.at(np.log(np.maximum(pgv, 1e-9)))
            losses = (per_100m.T * self.strip.priced).sum(axis=1)
            columns[f"loss_{years}"] = losses * (pgv > 0)
        return columns


def _shifted_rates(rates: Floats, steps: float) -> Floats:
    """Move every rate so many levels higher. What leaves the axis is too weak or rare to count."""
    level_count = rates.shape[1]
    whole_steps = math.floor(steps)
    fraction = steps - whole_steps
    margin = math.ceil(abs(steps)) + 1
    padded = np.pad(rates, [(0, 0), (margin, margin)])
    start = margin - whole_steps
    moved_less = padded[:, start : start + level_count]
    moved_more = padded[:, start - 1 : start - 1 + level_count]
    return np.asarray((1 - fraction) * moved_less + fraction * moved_more)


@compiled
def _total(per_100m: Floats, ground: Ints, amounts: Floats) -> Floats:
    total = np.zeros((len(ground), per_100m.shape[2]))
    for segment in range(len(ground)):
        row = total[segment]
        for function in range(len(per_100m)):
            amount = amounts[segment, function]
            if amount:
                losses = per_100m[function, ground[segment]]
                for level in range(len(row)):
                    row[level] += amount * losses[level]
    return total


@compiled
def _integrals(losses: Floats, rows: Ints, rates: Floats, anchor_positions: Floats) -> Floats:
    """Integrate losses over the rates of their levels, and return segments x tables x sets.

    `losses` are tables x rows x levels, and `rows` gives each segment's row.
    """
    sums = np.empty((len(rows), len(losses), len(rates)))
    for segment in range(len(rows)):
        anchor = int(anchor_positions[segment])
        onward = anchor_positions[segment] - anchor
        for table in range(len(losses)):
            loss = losses[table, rows[segment]]
            for rate_set in range(len(rates)):
                behind = rates[rate_set, anchor]
                ahead = rates[rate_set, anchor + (onward > 0)]
                total = 0.0
                for level in range(len(loss)):
                    total += loss[level] * ((1 - onward) * behind[level] + onward * ahead[level])
                sums[segment, table, rate_set] = total
    return sums


@compiled
def _ael_below_rates(shallow: Floats, subduction: Floats, losses: Floats, limits: Floats) -> Floats:
    """Return the AEL of shaking that is exceeded at less than each limit, as segments x limits.

    This integrates by parts: each step in loss counts as often as it is exceeded, up to the limit.
    """
    sums = np.empty((len(losses), len(limits)))
    for segment in range(len(losses)):
        shallow_rates = shallow[segment]
        subduction_rates = subduction[segment]
        loss = losses[segment]
        for band, limit in enumerate(limits):
            total = min(shallow_rates[0] + subduction_rates[0], limit) * loss[0]
            for level in range(len(loss) - 1):
                exceeded = min(shallow_rates[level + 1] + subduction_rates[level + 1], limit)
                total += exceeded * (loss[level + 1] - loss[level])
            sums[segment, band] = total
    return sums
