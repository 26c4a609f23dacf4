"""The two closure models turn the damage along a line into days closed.

A library with a rule for reopening uses InspectionAndRepair, and any other uses SlowestRepair. Both
work in two steps, so that the loss engine can do the heavy part:

1. `tables` gives quantities per 100 m that add up along a line, for each damage function and level
   of shaking. The engine sums each table over the segments, once for each case. A case is one
   earthquake under one residual field.
2. `curve` turns those sums, as tables x cases, into a closure curve. `line_damage` gives what a
   closure of each case is drawn from instead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from scipy.special import ndtr

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.intensity import subduction_pgv
from geo_risk.loss.closure.curves import ClosureCurve, DaysMixture
from geo_risk.loss.closure.scatter import SCATTERS, Scatter
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.vulnerability.lines import Reopening

_LEAST_CHANCE_OF_ESCAPE = 1e-12
"""This keeps the hazard of a structure finite where it is sure to be damaged."""

_LN_DAYS = LatticeAxis.covering(math.log(1e-3), math.log(1e6), 0.02)
"""The median days of all the cases are gathered on this axis."""
_SURE_STOP_KM = 5.0
_LIMIT_SIGMA = 0.03
"""A limit of shaking, such as the operator's, is blurred by this much in ln PGV."""
_DAMAGING_PGV_CM_S = float(subduction_pgv(np.array(5.5)))
"""Line that shakes harder than this, which is intensity 6 lower, counts as damaged length."""
_SHARED_CREW_RATIO = 2.0
"""Repairs of equal length queue for one crew. They share it less and less up to this ratio."""
_TYPICAL_KM = 10.0
_TYPICAL_PGV_CM_S = 20.0
"""A rule's `inspection_days` are those of `_TYPICAL_KM` of line at this PGV."""
_STRONGEST_PGV_CM_S = 100.0
"""Shaking beyond this adds nothing to the days of inspection."""
_PEAKEDNESS = 4
"""Inspection follows this power mean of the PGV, so that the worst places count most."""


@dataclass(frozen=True)
class LineDamage:
    """LineDamage is what each case does to a line. Repairs that take equally long are one group.

    A case can close the line in several ways, or kinds. There is a kind for each group of repairs,
    the slowest first. The last is inspection alone.
    """

    sites: Floats
    """This is the mean number of damaged sites, as groups x cases."""
    repair_days: Floats
    """A group that has any damage takes these median days, after the inspection."""
    inspection_days: Floats
    stops: Floats
    """Shaking alone lets trains run on with a chance of e^-stops."""

    @cached_property
    def slowest_first(self) -> Ints:
        """Return the group of each kind but the last, as kinds x cases."""
        return np.argsort(-self.repair_days, axis=0)

    @property
    def chances(self) -> Floats:
        """Return the chance that each kind decides the days: it occurs, and no slower kind does."""
        sites = np.take_along_axis(self.sites, self.slowest_first, axis=0)
        occurs = -np.expm1(-np.concatenate([sites, self.stops[None]]))
        previous_is_absent = np.concatenate([np.ones_like(occurs[:1]), 1 - occurs[:-1]])
        return np.asarray(occurs * np.cumprod(previous_is_absent, axis=0))

    @property
    def median_days(self) -> Floats:
        """Return the median days of each kind, as kinds x cases."""
        repair_days = np.take_along_axis(self.repair_days, self.slowest_first, axis=0)
        no_repair = np.zeros_like(self.inspection_days[None])
        return np.asarray(self.inspection_days + np.concatenate([repair_days, no_repair]))


@dataclass(frozen=True)
class SlowestRepair:
    """In this model, a line is closed until its slowest repair is done.

    Given the shaking, each reference length of a structure is damaged independently. The chance
    that none needs d days or more is then exp(-sum of their hazards).
    """

    damage: DamageFunctions
    repair_days: Sequence[Sequence[float]]
    """Each damage function has the days of each state: 0 or none where it closes nothing."""
    amounts: Floats | None = None
    """The route's amount of each function weighs the possible conditions of one structure."""
    stop_pgv: ClassVar[None] = None
    """Only damage stops trains."""
    repair_power: ClassVar[float] = 0.0
    """Many sites take no longer than one."""

    @cached_property
    def days(self) -> Floats:
        return _distinct_days(self.repair_days)

    def tables(self, ln_pgv: Floats) -> Floats:
        """Return -ln(the chance that 100 m escapes so many days), as days x functions x levels."""
        tables = np.zeros((len(self.days), len(self.repair_days), len(ln_pgv)))
        fragilities = self.damage.fragilities(ln_pgv)
        for function, reached in enumerate(fragilities):
            state_days = self.repair_days[function]
            length_m = self.damage.structures[function].reference_length_m
            # Conditions mix as probabilities, so each takes its part of the hazard of their mean.
            mean = self._mean_fragility(function, fragilities)
            mean = mean.clip(1e-300, 1 - _LEAST_CHANCE_OF_ESCAPE)
            hazard = -np.log1p(-mean) / mean * reached
            for row, state in enumerate(np.searchsorted(state_days, self.days)):
                if state < len(state_days):
                    tables[row, function] = hazard[:, state] * 100 / length_m
        return tables

    def curve(self, sums: Floats, weights: Floats) -> ClosureCurve:
        """Return the curve of some cases, each of which has a weight."""
        return ClosureCurve(self.days, -np.expm1(-sums) @ weights)

    def damaged_sites(self, sums: Floats) -> Floats:
        """Return the hazard of each length of repair, which acts as a mean number of sites."""
        return np.asarray(-np.diff(sums, axis=0, append=0)).clip(0)

    def line_damage(self, sums: Floats) -> LineDamage:
        sites = self.damaged_sites(sums).astype(float)
        nothing = np.zeros(sums.shape[1])
        return LineDamage(sites, self.days[:, None] + nothing, nothing, nothing)

    @property
    def mean_over_median(self) -> Floats:
        """Return this ratio for each kind of closure. The days of a repair do not scatter."""
        return np.ones(len(self.days) + 1)

    def over_median(self, kinds: Ints, chances: Floats) -> Floats:
        """Return the factor on the median days that closures exceed with these chances."""
        return np.ones(len(kinds))

    def _mean_fragility(self, function: int, fragilities: list[Floats]) -> Floats:
        """Return the fragility of a function's structure, averaged over its possible conditions."""
        structure_of = self.damage.conditions_of
        if self.amounts is None or not structure_of or not self.amounts[function]:
            return fragilities[function]
        conditions = np.flatnonzero(np.equal(structure_of, structure_of[function]))
        curves = [fragilities[condition] for condition in conditions]
        return np.asarray(np.average(curves, axis=0, weights=self.amounts[conditions]))


class ClosureSums(NamedTuple):
    """ClosureSums names the quantities that InspectionAndRepair sums along a line.

    The engine sums any tables without knowing what they hold, so it takes and returns these stacked
    in one array. The axes after the first are cases, or else functions x levels for 100 m of line.
    """

    damaged_sites: Floats
    """This is the mean number of damaged sites, with a first axis for the groups of repairs."""
    damaged_km: Floats
    """This length shakes hard enough for damage to be widespread, and so brings in more crews."""
    inspection_load: Floats
    """This grows with the length and the shaking, and is 1 for a typical inspection."""
    stops: Floats
    """This counts shaking above the operator's limit. Trains run on with a chance of e^-stops."""

    @classmethod
    def unstack(cls, stacked: Floats) -> Self:
        """Return views of a stacked array, so that writing into a field changes that array."""
        return cls(
            stacked[:-3], damaged_km=stacked[-3], inspection_load=stacked[-2], stops=stacked[-1]
        )

    def stack(self) -> Floats:
        return np.concatenate(
            [self.damaged_sites, [self.damaged_km, self.inspection_load, self.stops]]
        )


class ClosureKinds(NamedTuple):
    """ClosureKinds holds the ways in which each case can close a line, as kinds x cases."""

    chances: Floats
    ln_medians: Floats


@dataclass(frozen=True)
class InspectionAndRepair:
    """In this model, a line is inspected and then repaired, which takes longer with more damage.

    Inspection takes longer the harder and the farther the line shook. Damaged sites are grouped by
    the days that one of them takes, and the groups are repaired side by side: a crew with n sites
    takes those days times n to a power, and a longer damaged length may bring more crews. The line
    reopens after its inspection and the slowest group that has any damage. So given the shaking,
    its days are a mixture of distributions: one for each group, and one for inspection alone.
    """

    rule: Reopening
    damage: DamageFunctions
    repair_days: Sequence[Sequence[float]]
    """Each damage function has the days of each state: 0 or none where it closes nothing."""
    inspected: Sequence[bool]
    """This marks the functions that make up the line's length, unlike equipment and buildings."""
    length_km: float = math.inf

    @property
    def stop_pgv(self) -> float:
        return self.rule.stop_pgv

    @property
    def scatter(self) -> Scatter:
        return SCATTERS[self.rule.scatter]

    @cached_property
    def days(self) -> Floats:
        """Return the days that one site takes, for each group of repairs."""
        return _distinct_days(self.repair_days)

    @property
    def sigmas(self) -> Floats:
        """Return the sigma of each kind of closure, in the order of ClosureKinds."""
        return np.append(np.full(len(self.days), self.rule.sigma), self.rule.inspection_sigma)

    @property
    def mean_over_median(self) -> Floats:
        """Return this ratio for each kind of closure."""
        return self.scatter.mean_over_median(self.sigmas)

    def over_median(self, kinds: Ints, chances: Floats) -> Floats:
        """Return the factor on the median days that closures exceed with these chances."""
        return np.asarray(np.exp(self.sigmas[kinds] * self.scatter.sigmas_above(chances)))

    @property
    def repair_power(self) -> float:
        """Return the power of the number of sites by which repairs take longer."""
        return self.rule.exponent

    @property
    def inspection_power(self) -> float:
        """Return the power of the load by which an inspection takes longer."""
        return self.rule.inspection_exponent / _PEAKEDNESS

    def tables(self, ln_pgv: Floats) -> Floats:
        """Return the stacked ClosureSums of 100 m, as tables x functions x levels."""
        inspected_km = 0.1 * np.array(self.inspected)
        relative_pgv = np.minimum(np.exp(ln_pgv), _STRONGEST_PGV_CM_S) / _TYPICAL_PGV_CM_S
        exceeds_limit = ndtr((ln_pgv - math.log(self.rule.stop_pgv)) / _LIMIT_SIGMA)
        is_damaging = ndtr((ln_pgv - math.log(_DAMAGING_PGV_CM_S)) / _LIMIT_SIGMA)
        per_100m = ClosureSums(
            damaged_sites=self._damaged_sites_per_100m(ln_pgv),
            damaged_km=np.outer(inspected_km, is_damaging),
            inspection_load=np.outer(inspected_km / _TYPICAL_KM, relative_pgv**_PEAKEDNESS),
            stops=np.outer(inspected_km * stops_per_km(self.length_km), exceeds_limit),
        )
        return per_100m.stack()

    def damaged_sites(self, stacked_sums: Floats) -> Floats:
        return ClosureSums.unstack(stacked_sums).damaged_sites

    def line_damage(self, stacked_sums: Floats) -> LineDamage:
        sums = ClosureSums.unstack(stacked_sums)
        sites = np.maximum(sums.damaged_sites, 1e-30, dtype=float)
        inspection_days = self._inspection_days(sums.inspection_load)
        repair_days = self._group_repair_days(sites / self._crews(sums.damaged_km))
        return LineDamage(sites, repair_days, inspection_days, sums.stops)

    def parts(self, stacked_sums: Floats) -> ClosureKinds:
        """Return the parts of the mixture in each case, from the stacked ClosureSums."""
        line = self.line_damage(stacked_sums)
        return ClosureKinds(line.chances, np.log(line.median_days))

    def curve(self, sums: Floats, weights: Floats) -> DaysMixture:
        """Return the curve of some cases, each of which has a weight."""
        rates, ln_medians = self.parts(sums)
        rates *= weights
        with_repairs = _rates_by_ln_days(ln_medians[:-1], rates[:-1])
        inspection_alone = _rates_by_ln_days(ln_medians[-1], rates[-1])
        binned = np.array([with_repairs, inspection_alone])
        sigmas = np.array([self.rule.sigma, self.rule.inspection_sigma])
        kind, node = np.nonzero(binned)
        return DaysMixture(binned[kind, node], _LN_DAYS.nodes[node], sigmas[kind], self.scatter)

    def _damaged_sites_per_100m(self, ln_pgv: Floats) -> Floats:
        """Return the mean number of damaged sites, as groups x functions x levels."""
        by_group = np.zeros((len(self.days), len(self.repair_days), len(ln_pgv)))
        for function, reached in enumerate(self.damage.fragilities(ln_pgv)):
            length_m = self.damage.structures[function].reference_length_m
            by_state = -np.diff(reached, append=0) * 100 / length_m
            for state, days in enumerate(self.repair_days[function]):
                if days:
                    group = np.searchsorted(self.days, days)
                    by_group[group, function] += by_state[:, state]
        return by_group

    def _inspection_days(self, inspection_load: Floats) -> Floats:
        load = np.maximum(inspection_load, 1e-12, dtype=float)
        return self.rule.inspection_days * load**self.inspection_power

    def _crews(self, damaged_km: Floats) -> Floats | float:
        """Return how many crews share the sites of each group evenly."""
        return 1 + damaged_km / self.rule.crew_km if self.rule.crew_km else 1.0

    def _group_repair_days(self, sites: Floats) -> Floats:
        """Return the median days that one crew takes for each group, given that it has any."""
        apart = np.abs(np.log(self.days[:, None] / self.days)) / math.log(_SHARED_CREW_RATIO)
        crew_sharing = (1 - apart**2).clip(0)
        queue = np.tensordot(crew_sharing, sites, 1)
        queue_if_any = queue / -np.expm1(-queue)
        case_axes = tuple(range(1, sites.ndim))
        days_per_site = np.expand_dims(self.days, case_axes)
        return np.asarray(days_per_site * queue_if_any**self.repair_power)


ClosureModel: TypeAlias = SlowestRepair | InspectionAndRepair


def stops_per_km(length_km: Floats | float) -> Floats:
    """Return how much each km that exceeds the operator's limit counts towards stopping trains.

    Trains stop once about 1 km exceeds the limit, or a fifth of a line that is shorter than 5 km.
    """
    return np.asarray(np.maximum(1, _SURE_STOP_KM / np.maximum(length_km, 1e-9)))


def _distinct_days(repair_days: Sequence[Sequence[float]]) -> Floats:
    """Return the lengths of repair that close the line, each once and in rising order."""
    distinct = {days for state_days in repair_days for days in state_days if days}
    return np.array(sorted(distinct), float)


def _rates_by_ln_days(ln_days: Floats, rates: Floats) -> Floats:
    """Share each rate between the two nodes of `_LN_DAYS` around its days, and sum by node."""
    position = _LN_DAYS.position(ln_days).ravel()
    rates = rates.ravel()
    node = position.astype(np.intp)
    below = np.bincount(node, rates * (node + 1 - position), _LN_DAYS.size)
    above = np.bincount(node + 1, rates * (position - node), _LN_DAYS.size)
    return np.asarray(below + above)
