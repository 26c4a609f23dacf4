"""This module samples the repairs and the closures of all the routes in the same earthquakes.

A case is one rupture under one residual field, with one draw of each route's closure. The cases
are far fewer than those behind the risk curves, so they only say which losses come together. How
large each loss is comes from its rank: the repairs follow the risk curve, and a route's days
follow its own closure curve.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.common.messages import msg
from geo_risk.loss.closure.annual import representatives
from geo_risk.loss.closure.models import ClosureModel
from geo_risk.loss.curves import LossCurve
from geo_risk.loss.sampling import Sampler, phased
from geo_risk.study.closure.days_closed import model_for
from geo_risk.study.closure.revenue import daily_revenues
from geo_risk.study.company.draws import drawn_closures, uniform_draws
from geo_risk.study.company.ranks import curve_of_cases, curve_of_days, held_to

if TYPE_CHECKING:
    from geo_risk.study.evaluation import Evaluation, Sampled

_MOST_CASES = 200_000
_LEAST_CASES = 40_000
_CASES_PER_SAMPLE = 2000
"""Between those bounds, a run with few samples stays quick."""
_MOST_DAYS_KEPT = 20_000_000
"""A network of more than 100 routes gets fewer cases, so that its days fit in 80 MB."""
INDEPENDENT_REOPENING = msg(
    "Closure of several lines: given the shaking, each is assumed to reopen independently of the "
    "others, and to lose only its own revenue."
)


@dataclass(frozen=True)
class JointEarthquakes:
    """Each array of JointEarthquakes has an entry for every case."""

    event_ids: Ints
    """These are the ids of the ruptures. Each has the same number of cases, one after another."""
    rates: Floats
    """These are annual rates, or probabilities for a single earthquake."""
    repairs: Floats
    """This is the cost of repairing all the routes."""
    days: Mapping[str, Floats | None]
    """Each route has its days closed here, or None if they are not known."""
    daily_revenues: Mapping[str, float]
    """Only the routes that have a revenue are here."""

    @classmethod
    def of(cls, evaluation: "Evaluation") -> Self:
        """Sample the earthquakes of an evaluation that has risk curves, and any portfolio."""
        exposure = evaluation.exposure
        whole = sampled_whole(evaluation)
        sampler = exposure.sampler(whole.strips)
        closing = list(_closing_routes(evaluation, sampler))
        if len(closing) > 1:
            exposure.run.log.assume(INDEPENDENT_REOPENING)

        # The routes of a run share one limit for stopping trains.
        stop_pgv = closing[0].model.stop_pgv if closing else None
        ids, rupture_rates = representatives(sampler, whole.events, stop_pgv)
        plan = _CasePlan.of(ids, rupture_rates, sampler.fields.samples, len(closing))
        days: dict[str, Floats | None] = {route.name: None for route in evaluation.routes}
        step = msg("Repairs and closures together")
        drawn = exposure.run.runner.map(partial(_days_closed, plan), closing, step)
        for route_days, route in zip(drawn, closing, strict=True):
            days[route.name] = route_days
        return cls(
            event_ids=np.repeat(ids, plan.per_rupture),
            rates=plan.rates,
            repairs=_repairs(plan, sampler, whole.risk.mean_curve),
            days=days,
            daily_revenues=daily_revenues(evaluation.layout, exposure),
        )

    def lost_revenue_of(self, route: str, waiting_days: float = 0) -> Floats | None:
        """Return what a route loses after so many days. It is None without days or a revenue."""
        days = self.days[route]
        if days is None or route not in self.daily_revenues:
            return None
        return np.asarray(self.daily_revenues[route] * (days.astype(float) - waiting_days).clip(0))

    def lost_revenue_after(self, waiting_days: float) -> Floats | None:
        """Return what the routes with a revenue lose, each after so many days of its own closure.

        It is None if no route has a revenue, or if the days of any that has one are not known.
        """
        if not self.daily_revenues:
            return None
        lost = np.zeros(len(self.rates))
        for route in self.daily_revenues:
            of_route = self.lost_revenue_of(route, waiting_days)
            if of_route is None:
                return None
            lost += of_route
        return lost

    @cached_property
    def lost_revenue(self) -> Floats | None:
        """Return all the revenue that is lost, or None where `lost_revenue_after` is."""
        return self.lost_revenue_after(0)

    @cached_property
    def total(self) -> Floats:
        """Return the repairs and the lost revenue, or the repairs alone if that is None."""
        return self.repairs if self.lost_revenue is None else self.repairs + self.lost_revenue

    def within(self, record_days: Mapping[str, float]) -> Self:
        """Return the same cases, with no route closed for longer than its record."""
        days = {
            name: None if of_route is None else np.minimum(of_route, record_days[name])
            for name, of_route in self.days.items()
        }
        return replace(self, days=days)

    def curve(self, losses: Floats) -> LossCurve:
        """Return the occurrence curve (OEP) of anything that has a value in each case."""
        return curve_of_cases(losses, self.rates)


def sampled_whole(evaluation: "Evaluation") -> "Sampled":
    """Return the sampled portfolio, or the only route."""
    assert evaluation.portfolio or len(evaluation.routes) == 1
    whole = evaluation.portfolio or evaluation.routes[0]
    return evaluation.sampled[whole.name]


@dataclass(frozen=True)
class _CasePlan:
    """The cases run through the ruptures, then their fields, and then the draws of closure."""

    ids: Ints
    rupture_rates: Floats
    field_count: int
    draw_count: int

    @classmethod
    def of(cls, ids: Ints, rupture_rates: Floats, samples: int, route_count: int) -> Self:
        """Spend the cases on fields first, and on further draws if the fields run out."""
        wanted = max(_CASES_PER_SAMPLE * samples, _LEAST_CASES)
        case_count = min(wanted, _MOST_CASES, _MOST_DAYS_KEPT // max(route_count, 1))
        per_rupture = max(case_count // max(len(ids), 1), 1)
        field_count = min(per_rupture, samples)
        return cls(ids, rupture_rates, field_count, per_rupture // field_count)

    @property
    def per_rupture(self) -> int:
        return self.field_count * self.draw_count

    @property
    def rates(self) -> Floats:
        return np.repeat(self.rupture_rates.astype(float) / self.per_rupture, self.per_rupture)


class _ClosingRoute(NamedTuple):
    """A _ClosingRoute is a route whose days closed are known."""

    name: str
    model: ClosureModel
    curve: LossCurve
    """This is the route's own closure curve, in days."""
    sampler: Sampler
    """This has the route's strips, under the residual fields of all the routes together."""


def _closing_routes(evaluation: "Evaluation", of_all: Sampler) -> Iterator[_ClosingRoute]:
    """`of_all` has the strips of the routes in their order."""
    end = 0
    for route in evaluation.routes:
        rows = slice(end, end + len(evaluation.sampled[route.name].strips))
        end = rows.stop
        if route.closure is None or route.closure.curve is None:
            continue
        sampler = replace(of_all, strips=of_all.strips[rows], residuals=of_all.residuals[rows])
        amounts = np.sum([strip.amounts.sum(axis=0) for strip in sampler.strips], axis=0)
        model = model_for(evaluation.exposure, amounts, route.name)
        assert model
        yield _ClosingRoute(route.name, model, curve_of_days(route.closure.curve), sampler)


def _repairs(plan: _CasePlan, sampler: Sampler, curve: LossCurve) -> Floats:
    sampled = sampler.losses(plan.ids, slice(plan.field_count)).ravel()
    sampled = np.repeat(sampled, plan.draw_count)
    damaging = np.flatnonzero(sampled)
    return held_to(curve, damaging[stable_order(sampled[damaging])], plan.rates)


def _days_closed(plan: _CasePlan, route: _ClosingRoute) -> Floats:
    sampler = route.sampler
    rates = plan.rates
    tables = route.model.tables(sampler.damage.axis.nodes)
    if not tables.size or not rates.size:
        return np.zeros(len(rates), np.float32)
    sums = sampler.sums(plan.ids, phased(tables), slice(plan.field_count))
    uniform = uniform_draws(sampler.fields.seed, route.name, len(plan.ids), plan.per_rupture)
    by_draw = uniform.reshape(-1, plan.draw_count).T
    drawn = drawn_closures(route.model, sums.reshape(len(tables), -1), by_draw)

    # Among equal days, the case that came nearest to a longer closure ranks highest.
    days = drawn.days.T.ravel()
    nearness = drawn.nearness.T.ravel()
    shaken = np.flatnonzero(nearness)
    rising = shaken[np.lexsort((nearness[shaken], days[shaken]))]
    return held_to(route.curve, rising, rates).astype(np.float32)
