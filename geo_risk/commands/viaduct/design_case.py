"""This module works out the figures of a design under a hazard, and compares designs.

Designs are compared as Noguchi, Hattori and Yoshikawa do: at equal probabilities, and by their
seismic coefficient.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geo_risk.commands.viaduct.findings import (
    ByShaking,
    DesignComparison,
    DirectionFindings,
    EventRisk,
    LossFunction,
    ReturnPeriodLosses,
    StrengthSweep,
)
from geo_risk.commands.viaduct.hazard import ViaductHazard, shown_levels
from geo_risk.common.arrays import Floats, Ints
from geo_risk.vulnerability.viaduct.capacity import GAL_PER_G
from geo_risk.vulnerability.viaduct.fragility import LossModel, Quantity
from geo_risk.vulnerability.viaduct.inputs import Viaduct

_RETURN_PERIODS = (50, 100, 200, 475, 1000, 2475)
_SWEEP_POINTS = 25


@dataclass(frozen=True)
class DesignCase:
    """A DesignCase is one direction of one design under a hazard."""

    design: str
    direction: str
    model: LossModel
    hazard: ViaductHazard
    viaduct: Viaduct

    @cached_property
    def findings(self) -> DirectionFindings:
        capacity = self.model.capacity
        ael = self._annual("cost")
        annual_days = self._annual("days")
        return DirectionFindings(
            direction=self.direction,
            ael=ael,
            annual_days=annual_days,
            cost_in_years=self.viaduct.years * ael,
            days_in_years=self.viaduct.years * annual_days,
            yield_gal=capacity.yield_gal,
            yield_mm=capacity.yield_mm,
            cost_of_largest=self._of_largest("cost"),
            full_cost=self._full("cost"),
            pga_90_cost=self._pga_90("cost"),
            peak_pga_cost=self._peak_pga("cost"),
            days_of_largest=self._of_largest("days"),
            full_days=self._full("days"),
            pga_90_days=self._pga_90("days"),
            peak_pga_days=self._peak_pga("days"),
            events=self._events(),
            pushover_mm=capacity.displacement_mm,
            pushover_kh=capacity.kh,
            by_shaking=self._by_shaking(),
        )

    @property
    def extrapolated_share(self) -> float:
        """Return the share of the expected cost that comes from outside the hazard's data."""
        points = self.hazard.points
        pga = self.hazard.pga_gal
        cost_by_level = self.model.mean("cost", pga) * self.hazard.site.rates
        if points is None or not cost_by_level.any():
            return 0.0
        is_outside = (pga < points.pga_gal[0]) | (pga > points.pga_gal[-1])
        return float(cost_by_level[is_outside].sum() / cost_by_level.sum())

    def ael_at_yield(self, yield_gal: float) -> float:
        """Return the AEL at this strength, with the design's own displacements and repair costs."""
        capacity = self.model.capacity
        model = replace(self.model, capacity=capacity.scaled(yield_gal / capacity.yield_gal))
        return replace(self, model=model)._annual("cost")

    def _annual(self, quantity: Quantity) -> float:
        length_m = self.viaduct.length_m
        return self.hazard.site.ael(self.model.structure(length_m, quantity), length_m)

    def _of_largest(self, quantity: Quantity) -> float:
        """Return the papers' t-year expectation, which counts only the strongest shaking."""
        exceeded = -np.expm1(-self.viaduct.years * self.hazard.rate_above)
        chance_of_strongest = -np.diff(exceeded, append=0)
        return float(chance_of_strongest @ self.model.mean(quantity, self.hazard.pga_gal))

    def _full(self, quantity: Quantity) -> float:
        return float(self.model.losses(quantity)[-1])

    def _pga_90(self, quantity: Quantity) -> float | None:
        """Return the PGA at which the mean loss is 90% of the full loss, if it gets there."""
        pga = self.hazard.pga_gal
        mean = self.model.mean(quantity, pga)
        nearly_full = 0.9 * self._full(quantity)
        if mean[-1] > nearly_full:
            return float(np.interp(nearly_full, mean, pga))
        return None

    def _peak_pga(self, quantity: Quantity) -> float:
        return float(self.hazard.pga_gal[self._density(quantity).argmax()])

    def _density(self, quantity: Quantity) -> Floats:
        """Return the expected loss per year and gal."""
        pga = self.hazard.pga_gal
        loss_by_level = self.model.mean(quantity, pga) * self.hazard.site.rates
        return np.asarray(loss_by_level / np.gradient(pga))

    def _events(self) -> list[EventRisk]:
        events = self.model.capacity.events
        rates = self.hazard.site.rates @ self.model.fragility(self.hazard.pga_gal)
        return [
            EventRisk(
                number=number,
                displacement_mm=event.displacement_mm,
                cost=event.cost,
                days=event.days,
                annual_rate=float(rate),
                damage=event.damage,
            )
            for number, (event, rate) in enumerate(zip(events, rates, strict=True), 1)
        ]

    def _by_shaking(self) -> ByShaking:
        pga = self.hazard.pga_gal
        shown = shown_levels(pga)
        return ByShaking(
            pga_gal=pga[shown],
            displacement_mm=self.model.displacement_mm(pga)[shown],
            cost=self._loss_function("cost", shown),
            days=self._loss_function("days", shown),
            reached=np.vstack([np.ones(len(shown)), self.model.fragility(pga[shown]).T]),
            last_reached=self.model.states(pga[shown]).T,
        )

    def _loss_function(self, quantity: Quantity, levels: Ints) -> LossFunction:
        pga = self.hazard.pga_gal
        return LossFunction(
            mean=self.model.mean(quantity, pga)[levels],
            variance=self.model.variance(quantity, pga)[levels],
            density=self._density(quantity)[levels],
        )


def compare_designs(cases: Sequence[DesignCase]) -> DesignComparison:
    """Compare the designs, given the costlier direction of each. The first's strength is varied."""
    yields_gal = [case.model.capacity.yield_gal for case in cases]
    swept_gal = np.geomspace(0.75 * min(yields_gal), 1.35 * max(yields_gal), _SWEEP_POINTS)
    swept_ael = np.array([cases[0].ael_at_yield(yield_gal) for yield_gal in swept_gal])
    return DesignComparison(
        losses=[_at_return_periods(case) for case in cases],
        sweep=StrengthSweep(swept_gal / GAL_PER_G, swept_ael),
    )


def _at_return_periods(case: DesignCase) -> ReturnPeriodLosses:
    probability = 1 / np.array(_RETURN_PERIODS)
    pga_gal = _pga_exceeded(case.hazard, probability)
    return ReturnPeriodLosses(
        design=case.design,
        direction=case.direction,
        return_period_years=_RETURN_PERIODS,
        annual_probability=probability,
        pga_gal=pga_gal,
        cost_mean=case.model.mean("cost", pga_gal),
        days_mean=case.model.mean("days", pga_gal),
    )


def _pga_exceeded(hazard: ViaductHazard, annual_probability: Floats) -> Floats:
    """Return the PGA of each probability. It is 0 where no earthquake comes that often."""
    rates = hazard.rate_above
    occurs = rates > 0
    if not occurs.any():
        return np.zeros_like(annual_probability)
    wanted_rates = -np.log1p(-annual_probability)
    edges_gal = hazard.lower_edges_gal[occurs]
    return np.interp(-np.log(wanted_rates), -np.log(rates[occurs]), edges_gal, left=0)
