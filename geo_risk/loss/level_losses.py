"""What each level of bedrock PGV costs a strip. The levels' rates, wherever they come from, make it risk."""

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
    """Arrays with a row per segment."""

    ael_by_structure: Floats
    ael_by_group: Floats
    ael_by_band: Floats
    at_return_periods: dict[str, Floats]
    unshaken: Bools
    ael_other_occurrence: Floats
    """Under the other of Poisson and renewal."""
    ael_shifted: Floats
    """Segments x structures x 2: with weaker and with stronger medians. It is 0 where no structure is fitted."""
    liquefaction_rate: Floats
    """NaN where the landform is not known."""
    ael_if_typical: Floats
    """Segments x 2, per 100 m: with the typical structures on its own ground, and on the typical ground too."""

    def __getitem__(self, rows: slice) -> "SegmentRisk":
        arrays = {
            name: value[rows] for name, value in vars(self).items() if name != "at_return_periods"
        }
        return SegmentRisk(
            at_return_periods={key: value[rows] for key, value in self.at_return_periods.items()},
            **arrays,
        )

    @property
    def ael(self) -> Floats:
        return np.asarray(self.ael_by_structure.sum(axis=1))


@dataclass(frozen=True)
class LevelLosses:
    """Rates are given at the strip's anchors, with the levels on the last axis."""

    damage: DamageFunctions
    strip: Strip
    levels: LatticeAxis
    present: Ints
    """The damage functions that the strip has. A network has many, and each strip few."""
    per_100m: Floats
    """Those functions x grounds x levels. Neighbours share their cell, so grounds are few."""
    ground: Ints
    """Of each segment."""

    @classmethod
    def on(cls, levels: LatticeAxis, damage: DamageFunctions, strip: Strip) -> Self:
        grounds, ground = np.unique(strip.amplification, return_inverse=True)
        present = np.flatnonzero(strip.amounts.any(axis=0))
        return cls(
            damage,
            strip,
            levels,
            present,
            damage.at(levels.nodes + np.log(grounds)[:, None], present),
            ground,
        )

    @cached_property
    def total(self) -> Floats:
        """Segments x levels."""
        return _total(
            self.per_100m, self.ground, np.ascontiguousarray(self.strip.amounts[:, self.present])
        )

    def ael_by_structure(self, rates: Floats) -> Floats:
        """From several sets of rates: segments x all the damage functions x sets."""
        ael = np.zeros((*self.strip.amounts.shape, len(rates)))
        ael[:, self.present] = _integrals(
            self.per_100m, self.ground, rates, self.strip.anchor_positions
        )
        return ael * self.strip.amounts[..., None]

    def ael(self, rates: Floats) -> Floats:
        """From several sets of rates: segments x sets."""
        return _integrals(
            self.total[None], np.arange(len(self.total)), rates, self.strip.anchor_positions
        )[:, 0]

    def risk(
        self, rates_by_group: Floats, curves: HazardCurves, return_periods: Sequence[int]
    ) -> SegmentRisk:
        """The hazard curves are those of every segment."""
        rates = rates_by_group.sum(axis=0)
        # Weaker medians are the same as stronger shaking.
        moved = (_moved(rates, sign * MEDIAN_STEP / self.levels.step) for sign in (1, -1))
        by_structure = self.ael_by_structure(np.array([rates, *moved]))
        is_fitted = any(self.damage.structures[column].family for column in self.present)
        limits = np.array([np.finfo(float).max, *(1 / years for years in BAND_EDGES_YEARS), 0])
        rarer = _ael_below_rates(curves.shallow, curves.subduction, self.total, limits)
        return SegmentRisk(
            ael_by_structure=by_structure[..., 0].copy(),
            ael_by_group=self.ael(np.ascontiguousarray(rates_by_group)),
            ael_by_band=np.maximum(-np.diff(rarer), 0),
            at_return_periods=self._at_return_periods(curves, return_periods),
            unshaken=curves.unshaken,
            ael_other_occurrence=np.full(len(self.ground), np.nan),
            ael_shifted=(by_structure[..., 1:] * is_fitted).astype(np.float32),
            liquefaction_rate=liquefaction.annual_rate(
                curves, self.strip.amplification, self.strip.liquefaction_groups
            ),
            ael_if_typical=self._if_typical(rates),
        )

    def _if_typical(self, rates: Floats) -> Floats:
        if not (typical := self.strip.typical):
            return np.zeros((len(self.ground), 2))
        grounds = np.log(np.append(np.unique(self.strip.amplification), typical.amplification))
        losses = self.damage.axis.read(
            (typical.shares @ self.damage.table)[None], self.levels.nodes + grounds[:, None]
        )
        positions = self.strip.anchor_positions
        on_own_ground = _integrals(losses, self.ground, rates[None], positions)[:, 0, 0]
        return np.column_stack(
            [on_own_ground, np.interp(positions, np.arange(len(rates)), rates @ losses[0, -1])]
        )

    def _at_return_periods(
        self, curves: HazardCurves, return_periods: Sequence[int]
    ) -> dict[str, Floats]:
        values = curves.at_return_periods(return_periods, self.strip.amplification)
        for years in return_periods:
            pgv = values[f"pgv_{years}"]
            per_100m = self.damage.at(np.log(np.maximum(pgv, 1e-9)))
            values[f"loss_{years}"] = (per_100m.T * self.strip.amounts).sum(axis=1) * (pgv > 0)
        return values


def _moved(rates: Floats, steps: float) -> Floats:
    """Every rate so many levels higher. What would leave the axis is too weak or too rare to count."""
    whole, reach = math.floor(steps), math.ceil(abs(steps)) + 1
    padded, part = np.pad(rates, [(0, 0), (reach, reach)]), steps - whole
    lower, upper = (padded[:, reach - by :][:, : rates.shape[1]] for by in (whole, whole + 1))
    return np.asarray((1 - part) * lower + part * upper)


@compiled
def _total(per_100m: Floats, ground: Ints, amounts: Floats) -> Floats:
    total = np.zeros((len(ground), per_100m.shape[2]))
    for segment in range(len(ground)):
        for function in range(len(per_100m)):
            row, losses, amount = (
                total[segment],
                per_100m[function, ground[segment]],
                amounts[segment, function],
            )
            for level in range(len(row) if amount else 0):
                row[level] += amount * losses[level]
    return total


@compiled
def _integrals(losses: Floats, rows: Ints, rates: Floats, anchor_positions: Floats) -> Floats:
    """Each segment's row of every table of losses, under every set of rates: segments x tables x sets."""
    sums = np.empty((len(rows), len(losses), len(rates)))
    for segment in range(len(rows)):
        anchor = int(anchor_positions[segment])
        onward = anchor_positions[segment] - anchor
        for table in range(len(losses)):
            loss = losses[table, rows[segment]]
            for case in range(len(rates)):
                behind, ahead = rates[case, anchor], rates[case, anchor + (onward > 0)]
                total = 0.0
                for level in range(len(loss)):
                    total += loss[level] * ((1 - onward) * behind[level] + onward * ahead[level])
                sums[segment, table, case] = total
    return sums


@compiled
def _ael_below_rates(shallow: Floats, subduction: Floats, losses: Floats, limits: Floats) -> Floats:
    """Integrating by parts: each step in loss counts as often as it is exceeded, up to the limit."""
    sums = np.empty((len(losses), len(limits)))
    for segment in range(len(losses)):
        first, second, loss = shallow[segment], subduction[segment], losses[segment]
        for band, limit in enumerate(limits):
            total = min(first[0] + second[0], limit) * loss[0]
            for level in range(len(loss) - 1):
                total += min(first[level + 1] + second[level + 1], limit) * (
                    loss[level + 1] - loss[level]
                )
            sums[segment, band] = total
    return sums
