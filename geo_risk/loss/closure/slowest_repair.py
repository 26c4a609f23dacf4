"""How long a line is closed, where its library has no rule of its own: until its slowest repair is done.

Given the shaking, each reference length of a structure is damaged independently. The chance that none needs
d days or more is then exp(-sum of their hazards), and a sum over segments is what the sampler computes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import Message
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss.closure.reopening import YEAR_DAYS, DaysMixture, InspectionAndRepair
from geo_risk.loss.closure.representatives import representatives
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.loss.sampling import Sampler, phased

_FIELDS = 100
"""Closure is a probability, and so is smooth enough for fewer fields than the loss needs."""
_NEVER_ESCAPED = 1e-12


@dataclass(frozen=True)
class ClosureCurve:
    days: Floats
    rate: Floats
    """Of closures that last so many days or more. For one earthquake, their probability."""

    @property
    def any_rate(self) -> float:
        return float(self.rate.max(initial=0))

    @property
    def mean_days(self) -> float:
        return float(self.rate @ np.diff(self.days, prepend=0))

    @property
    def annual_days(self) -> float:
        """Closures that overlap count twice, up to the whole year."""
        return min(self.mean_days, YEAR_DAYS)

    def days_at(self, rate: float) -> float:
        """The longest closure that comes at least this often."""
        return float(self.days[self.rate >= rate].max(initial=0))


@dataclass(frozen=True)
class SlowestRepair:
    damage: DamageFunctions
    repair_days: Sequence[Sequence[float]]
    """For each damage function, the days of each state; 0 or none where it closes nothing."""
    amounts: Floats | None = None
    """Of each function on the route. They weigh the possible conditions of one structure."""
    stop_pgv: ClassVar[None] = None
    """Only damage stops trains."""

    @cached_property
    def days(self) -> Floats:
        return np.array(
            sorted({days for states in self.repair_days for days in states} - {0}), float
        )

    def tables(self, ln_pgv: Floats) -> Floats:
        """-ln(the chance that 100 m escapes so many days): days x functions x levels."""
        table = np.zeros((len(self.days), len(self.repair_days), len(ln_pgv)))
        fragilities = self.damage.fragilities(ln_pgv)
        for column, reached in enumerate(fragilities):
            states, length_m = (
                self.repair_days[column],
                self.damage.structures[column].reference_length_m,
            )
            # Conditions mix as probabilities, so each takes its part of the hazard of their mean.
            mean = self._mean_fragility(column, fragilities).clip(1e-300, 1 - _NEVER_ESCAPED)
            hazard = -np.log1p(-mean) / mean * reached
            for row, state in enumerate(np.searchsorted(states, self.days)):
                if state < len(states):
                    table[row, column] = hazard[:, state] * 100 / length_m
        return table

    def _mean_fragility(self, column: int, fragilities: list[Floats]) -> Floats:
        owners = self.damage.conditions_of
        if self.amounts is None or not owners or not self.amounts[column]:
            return fragilities[column]
        alike = np.flatnonzero(np.equal(owners, owners[column]))
        return np.asarray(np.average([fragilities[one] for one in alike], 0, self.amounts[alike]))

    def curve(self, sums: Floats, weights: Floats) -> ClosureCurve:
        """`sums` are tables x cases, and each case has a weight."""
        return ClosureCurve(self.days, -np.expm1(-sums) @ weights)

    def drawn_days(self, sums: Floats, uniform: Floats) -> Floats:
        """The closure that each draw gives its case: draws x cases."""
        return np.asarray(
            np.append(0, self.days)[(uniform[:, None] < -np.expm1(-sums)).sum(axis=1)]
        )


ClosureModel: TypeAlias = SlowestRepair | InspectionAndRepair
Closures: TypeAlias = ClosureCurve | DaysMixture


def closures(
    model: ClosureModel, sampler: Sampler, events: EventLosses, runner: Runner, step: Message
) -> Closures:
    """Over all the ruptures that reach a route."""
    ids, rates = representatives(sampler, events, model.stop_pgv)
    starts = sampler.fields.batch_starts  # whole batches, since each is stratified by itself
    fields = int(starts[-1] if len(ids) == 1 else starts[starts >= min(_FIELDS, starts[-1])][0])
    tables = model.tables(sampler.damage.axis.nodes)
    sums = np.zeros((len(tables), len(ids) * fields), np.float32)
    if sums.size:
        halves = np.array_split(phased(tables), min(2, len(tables)))
        parts = runner.map(partial(sampler.sums, ids, fields=slice(fields)), halves, step)
        sums = np.concatenate([*parts]).reshape(sums.shape)
    return model.curve(sums, np.repeat(rates / fields, fields))
