"""This module gives the closures, lost revenue and riders of several routes together.

Means are the sums of the routes' own. Figures of once in 100 years are read from earthquakes that
are sampled for all the routes at once, since those of the routes do not add up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.study.closure.days_closed import AnnualClosure, AnnualExceedance, figures_beyond
from geo_risk.study.closure.joint_marks import record_days_of, rests_on_longer_closures
from geo_risk.study.closure.left_out import RoutesLeftOut, sum_of_known
from geo_risk.study.closure.portfolio_marks import PortfolioMarks
from geo_risk.study.findings import Portfolio, PortfolioClosure, RouteRisk

if TYPE_CHECKING:
    from geo_risk.study.company.earthquakes import JointEarthquakes

_SINGLE_PRECISION = 1e-6
"""Sampled days may fall short of a step of the curve by this share, and still reach it."""


def portfolio_closure(
    routes: Sequence[RouteRisk], portfolio: Portfolio, joint: "JointEarthquakes"
) -> PortfolioClosure:
    """Sum the routes that have each figure, and name the figures that are beyond the records."""
    whole = _summed(routes, portfolio, joint)
    record_days = record_days_of(routes)
    held_routes = [_within_record(route) for route in routes]
    within = _summed(held_routes, portfolio, joint.within(record_days))
    closing = [(route, route.closure) for route in routes if route.closure]
    marked = [(route, closure) for route, closure in closing if closure.means_are_beyond]
    revenue_is_beyond = any(closure.indirect_ael for _, closure in marked)

    def owes_much(loss: float | None, loss_within: float | None) -> bool:
        return rests_on_longer_closures(loss or 0, loss_within or 0)

    marks = PortfolioMarks(
        annual_days=bool(marked),
        days_99=owes_much(whole.days_99, within.days_99),
        indirect_ael=revenue_is_beyond,
        indirect_var_99=owes_much(whole.indirect_var_99, within.indirect_var_99),
        indirect_ael_by_section=revenue_is_beyond,
        total_ael=revenue_is_beyond,
        total_var_99=owes_much(whole.total_var_99, within.total_var_99),
        passenger_days=any(route.passenger_days for route, _ in marked),
        passenger_days_99=owes_much(whole.passenger_days_99, within.passenger_days_99),
    )
    return replace(whole, beyond_records=figures_beyond(whole, vars(marks)), marks=marks)


def _within_record(route: RouteRisk) -> RouteRisk:
    """Return a route whose 100-year closure ends at its record."""
    closure = route.closure
    if closure is None or not closure.days_99_are_beyond:
        return route
    return replace(route, closure=replace(closure, days_99=closure.record_days))


def _summed(
    routes: Sequence[RouteRisk], portfolio: Portfolio, joint: "JointEarthquakes"
) -> PortfolioClosure:
    """Sum the routes that have each figure, and name those that do not."""
    closures = {route.name: route.closure or AnnualClosure() for route in routes}
    days = {name: closure.annual_days for name, closure in closures.items()}
    revenue = {name: closure.indirect_ael for name, closure in closures.items()}
    by_section = {name: closure.indirect_ael_by_section for name, closure in closures.items()}
    riders = {route.name: route.passenger_days for route in routes}
    drawn = {name: of_route for name, of_route in joint.days.items() if of_route is not None}

    def once_in_100_years(losses: Floats, of_parts: Sequence[float | None]) -> float:
        """Sampling error must not put the whole below one of its parts."""
        return max(joint.curve(losses).var_99, *(part or 0 for part in of_parts))

    def priced(yearly: Mapping[str, float | None]) -> tuple[Floats, float | None]:
        """Give each day closed its route's mean price, and return the cases and the 1-in-100."""
        losses = np.zeros(len(joint.rates))
        of_routes = []
        for name, amount in yearly.items():
            if amount is not None:
                per_day = amount / (days[name] or 1)
                losses += per_day * drawn[name]
                of_routes.append(per_day * (closures[name].days_99 or 0))
        return losses, once_in_100_years(losses, of_routes) if of_routes else None

    days_99 = None
    curve = None
    if drawn:
        longest = np.max(list(drawn.values()), axis=0)
        days_99 = once_in_100_years(longest, [closure.days_99 for closure in closures.values()])
        curve = _curve(longest, joint.rates, list(closures.values()))

    indirect_ael = sum_of_known(revenue)
    lost_revenue, indirect_var_99 = priced(revenue)
    total_ael = None
    total_var_99 = None
    if indirect_ael is not None:
        total_ael = portfolio.ael + indirect_ael
        parts = [portfolio.loss.var_99, indirect_var_99]
        total_var_99 = once_in_100_years(joint.repairs + lost_revenue, parts)
    _, passenger_days_99 = priced(riders)
    return PortfolioClosure(
        annual_days=sum_of_known(days),
        days_99=days_99,
        daily_revenue=sum(joint.daily_revenues.values()) if joint.daily_revenues else None,
        indirect_ael=indirect_ael,
        indirect_var_99=indirect_var_99,
        indirect_ael_by_section=sum_of_known(by_section),
        total_ael=total_ael,
        total_var_99=total_var_99,
        passenger_days=sum_of_known(riders),
        passenger_days_99=passenger_days_99,
        closure_curve=curve,
        left_out=RoutesLeftOut.of(days, revenue, riders),
        beyond_records=[],
        marks=PortfolioMarks(),
    )


def _curve(
    longest: Floats, rates: Floats, closures: Sequence[AnnualClosure]
) -> list[AnnualExceedance]:
    """Return how often the last line to reopen takes so many days, or longer."""
    curves = [closure.closure_curve for closure in closures if closure.closure_curve]
    points = []
    for days in sorted({point.days for curve in curves for point in curve}):
        sampled = float(rates[longest >= days * (1 - _SINGLE_PRECISION)].sum())
        of_routes = [_rate_from(days, curve) for curve in curves]
        # The true rate lies between that of the worst route and the sum of all.
        rate = min(max(sampled, *of_routes), sum(of_routes))
        points.append(AnnualExceedance.of(days, rate))
    return points


def _rate_from(days: float, curve: Sequence[AnnualExceedance]) -> float:
    return max((point.annual_rate for point in curve if point.days >= days), default=0.0)
