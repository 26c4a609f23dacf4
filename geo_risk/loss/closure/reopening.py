"""Closure as inspection, then repair that grows with the amount of damage.

Inspection takes longer the harder and the farther the line shook. Damaged sites are grouped by the days that one of
them takes, and the groups are repaired side by side: n sites take those days times n to a power. The line reopens
after its inspection and the slowest group that has any damage. So given the shaking, its days are a mixture of
distributions: one for each group, and one for inspection alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from geo_risk.common.arrays import Floats
from geo_risk.loss.closure.scatter import SCATTERS, Scatter
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.vulnerability.lines import Reopening

YEAR_DAYS = 365.0
_LN_DAYS = LatticeAxis.covering(math.log(1e-3), math.log(1e6), 0.02)
_ROUND_DAYS = (
    0.05,
    0.1,
    0.2,
    0.3,
    0.5,
    1,
    2,
    3,
    5,
    7,
    10,
    15,
    20,
    30,
    50,
    70,
    100,
    150,
    200,
    300,
    500,
    1000,
)
_SURE_STOP_KM = 5.0
_SHARED_CREW_RATIO = 2.0
"""Repairs of equal length queue for one crew, and share it less and less until they differ by this factor."""
_TYPICAL_PGV, _TYPICAL_KM, _STRONGEST_PGV = 20.0, 10.0, 100.0
"""`inspection_days` are those of so many km at that PGV. Shaking beyond the last adds nothing to them."""
_PEAKEDNESS = 4
"""Inspection follows this power mean of the PGV, so that the worst places count most."""


def stops_per_km(length_km: Floats | float) -> Floats:
    """Trains stop once about 1 km exceeds the limit, or a fifth of a line that is shorter than 5 km."""
    return np.asarray(np.maximum(1, _SURE_STOP_KM / np.maximum(length_km, 1e-9)))


@dataclass(frozen=True)
class DaysMixture:
    """Kinds of closure, each with its annual rate; for one earthquake, with its probability."""

    weights: Floats
    ln_medians: Floats
    sigmas: Floats
    scatter: Scatter

    def rate_from(self, days: Floats | float) -> Floats:
        """Of closures that last so long or longer."""
        return np.asarray(
            self.scatter.beyond((np.log(days)[..., None] - self.ln_medians) / self.sigmas)
            @ self.weights
        )

    @property
    def days(self) -> Floats:
        return np.array(_ROUND_DAYS, float)

    @property
    def rate(self) -> Floats:
        return self.rate_from(self.days)

    @property
    def any_rate(self) -> float:
        return float(self.weights.sum())

    @property
    def mean_days(self) -> float:
        return float(
            self.weights @ (np.exp(self.ln_medians) * self.scatter.mean_over_median(self.sigmas))
        )

    @property
    def annual_days(self) -> float:
        """Closures that overlap count once: a day is open if none of a Poisson number is under way."""
        return -YEAR_DAYS * math.expm1(-self.mean_days / YEAR_DAYS)

    def days_at(self, rate: float) -> float:
        """The longest closure that comes at least this often."""
        if self.rate_from(math.exp(-30)) <= rate:
            return 0.0
        low, high = -30.0, 50.0
        while (
            high - low > 1e-10
        ):  # bisection, since scipy.optimize takes longer to load than all of closure
            middle = (low + high) / 2
            low, high = (middle, high) if self.rate_from(math.exp(middle)) > rate else (low, middle)
        return math.exp(low)


@dataclass(frozen=True)
class InspectionAndRepair:
    rule: Reopening
    damage: DamageFunctions
    repair_days: Sequence[Sequence[float]]
    """For each damage function, the days of each state; 0 or none where it closes nothing."""
    inspected: Sequence[bool]
    """Which functions make up the line's length, unlike equipment and buildings."""
    length_km: float = math.inf

    @property
    def stop_pgv(self) -> float:
        return self.rule.stop_pgv

    @property
    def scatter(self) -> Scatter:
        return SCATTERS[self.rule.scatter]

    @cached_property
    def days(self) -> Floats:
        return np.array(
            sorted({days for states in self.repair_days for days in states} - {0}), float
        )

    def tables(self, ln_pgv: Floats) -> Floats:
        """Per 100 m: each group's damaged sites, the load on inspection, and the stops. Tables x functions x levels."""
        table = np.zeros((len(self.days) + 2, len(self.repair_days), len(ln_pgv)))
        for column, reached in enumerate(self.damage.fragilities(ln_pgv)):
            sites = (
                -np.diff(reached, append=0)
                * 100
                / self.damage.structures[column].reference_length_m
            )
            for state, days in enumerate(self.repair_days[column]):
                if days:
                    table[np.searchsorted(self.days, days), column] += sites[:, state]
        km = 0.1 * np.array(self.inspected)
        load = (np.minimum(np.exp(ln_pgv), _STRONGEST_PGV) / _TYPICAL_PGV) ** _PEAKEDNESS
        table[-2] = np.outer(km / _TYPICAL_KM, load)
        table[-1] = np.outer(
            km * stops_per_km(self.length_km), ndtr((ln_pgv - math.log(self.rule.stop_pgv)) / 0.03)
        )
        return table

    def parts(self, sums: Floats) -> tuple[Floats, Floats]:
        """From the tables' sums in some cases, the chance and ln median of each kind of closure; inspection is last."""
        rule, sites = self.rule, np.maximum(sums[:-2], 1e-30, dtype=float)
        load = np.maximum(sums[-2:-1], 1e-12, dtype=float)
        inspection = rule.inspection_days * load ** (rule.inspection_exponent / _PEAKEDNESS)
        apart = np.abs(np.log(self.days[:, None] / self.days)) / math.log(_SHARED_CREW_RATIO)
        queue = np.tensordot((1 - apart**2).clip(0), sites, 1)
        days = self.days.reshape(-1, *[1] * (sums.ndim - 1))
        medians = inspection + days * (queue / -np.expm1(-queue)) ** rule.exponent
        slowest_first = np.argsort(-medians, axis=0)
        medians, sites = (
            np.take_along_axis(values, slowest_first, 0) for values in (medians, sites)
        )
        hit = -np.expm1(-np.concatenate([sites, sums[-1:]]))
        none_slower = np.cumprod(np.concatenate([np.ones_like(hit[:1]), 1 - hit[:-1]]), axis=0)
        return hit * none_slower, np.log(np.concatenate([medians, inspection]))

    @property
    def sigmas(self) -> Floats:
        """Of each kind of closure."""
        return np.append(np.full(len(self.days), self.rule.sigma), self.rule.inspection_sigma)

    def drawn_days(self, sums: Floats, uniform: Floats) -> Floats:
        """The mean days of the kind of closure that each draw gives its case: draws x cases."""
        chances, ln_medians = self.parts(sums)
        means = np.pad(
            np.exp(ln_medians) * self.scatter.mean_over_median(self.sigmas)[:, None],
            [(0, 1), (0, 0)],
        )
        return np.asarray(
            np.take_along_axis(means, (uniform[:, None] >= chances.cumsum(axis=0)).sum(axis=1), 0)
        )

    def curve(self, sums: Floats, weights: Floats) -> DaysMixture:
        """`sums` are tables x cases, and each case has a weight."""
        chances, ln_medians = self.parts(sums)
        chances *= weights
        binned = np.array([_binned(ln_medians[kinds], chances[kinds]) for kinds in (slice(-1), -1)])
        kind, node = np.nonzero(binned)
        sigmas = np.array([self.rule.sigma, self.rule.inspection_sigma])
        return DaysMixture(binned[kind, node], _LN_DAYS.nodes[node], sigmas[kind], self.scatter)


def _binned(ln_days: Floats, weights: Floats) -> Floats:
    position, weights = _LN_DAYS.position(ln_days).ravel(), weights.ravel()
    node = position.astype(np.intp)
    below = np.bincount(node, weights * (node + 1 - position), _LN_DAYS.size)
    return np.asarray(below + np.bincount(node + 1, weights * (position - node), _LN_DAYS.size))
