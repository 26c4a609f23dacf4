"""This module adds up one earthquake over all the routes, sample by sample.

A sample has the same shaking and the same cost factor on every route. Means are the sums of the
routes' own, and percentiles are read from the summed samples.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.records import Unwritten
from geo_risk.study.closure.days_closed import EarthquakeClosure
from geo_risk.study.closure.draws import ClosureSamples
from geo_risk.study.closure.joint_marks import SpreadMarks, record_of_last
from geo_risk.study.closure.left_out import RoutesLeftOut, sum_of_known
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.vulnerability.longest_closures import LongestClosure, is_beyond


@dataclass(frozen=True)
class MeanAndRange:
    mean: float
    p5: float
    p50: float
    p95: float

    @classmethod
    def of(cls, mean: float, samples: Floats) -> Self:
        return cls(mean, *np.percentile(samples, (5, 50, 95)).tolist())

    def at_least(self, other: "MeanAndRange") -> Self:
        """Keep sampling error from putting a whole below one of its parts."""
        return replace(
            self,
            mean=max(self.mean, other.mean),
            p5=max(self.p5, other.p5),
            p50=max(self.p50, other.p50),
            p95=max(self.p95, other.p95),
        )

    def times(self, factor: float) -> "MeanAndRange":
        return MeanAndRange(
            self.mean * factor, self.p5 * factor, self.p50 * factor, self.p95 * factor
        )


@dataclass(frozen=True)
class CompanyInEarthquake:
    """These are the figures of all the routes together. One is None if no route has it."""

    loss: MeanAndRange
    indirect_loss: MeanAndRange | None
    total_loss: MeanAndRange | None
    """This is the repairs and the lost revenue."""
    indirect_loss_by_section: MeanAndRange | None
    days: MeanAndRange | None
    """These run until the last line reopens."""
    passenger_days: MeanAndRange | None
    left_out: RoutesLeftOut
    record: Unwritten[LongestClosure | None]
    """This is the longest closure on record for the line that is closed longest."""
    revenue_marks: Unwritten[SpreadMarks]
    rider_marks: Unwritten[SpreadMarks]
    beyond_records: list[str] = field(init=False)
    """These figures rest on a closure that is longer than any on record, as in "days.p50"."""

    def __post_init__(self) -> None:
        figures_and_marks = {
            "indirect_loss": (self.indirect_loss, self.revenue_marks),
            "total_loss": (self.total_loss, self.revenue_marks),
            "indirect_loss_by_section": (self.indirect_loss_by_section, self.revenue_marks),
            "days": (self.days, self._day_marks),
            "passenger_days": (self.passenger_days, self.rider_marks),
        }
        beyond = [
            f"{name}.{statistic}"
            for name, (figures, marks) in figures_and_marks.items()
            for statistic, is_marked in asdict(marks).items()
            if figures and is_marked
        ]
        object.__setattr__(self, "beyond_records", beyond)

    @property
    def _day_marks(self) -> SpreadMarks:
        if self.days is None:
            return SpreadMarks()
        return SpreadMarks(*(is_beyond(days, self.record) for days in astuple(self.days)))

    @classmethod
    def of(
        cls,
        routes: Sequence[RouteInEarthquake],
        losses: Mapping[str, Floats],
        closures: Mapping[str, ClosureSamples],
    ) -> Self:
        """`closures` has only the routes whose days closed are known."""
        days = {route.name: route.closure.days_mean for route in routes}
        revenue = {route.name: route.closure.indirect_loss for route in routes}
        by_section = {route.name: route.closure.indirect_loss_by_section for route in routes}
        riders = {route.name: route.passenger_days for route in routes}
        drawn = closures.values()

        repairs = np.sum(list(losses.values()), axis=0)
        loss = MeanAndRange.of(sum(route.damage.loss_mean for route in routes), repairs)
        lost_revenue = [samples.lost_revenue for samples in drawn]
        indirect_loss = _summed(revenue, lost_revenue)
        total_loss = None
        if indirect_loss:
            indirect_loss = _held_to_routes(indirect_loss, _lost_revenues(routes))
            total = repairs + _sum_of_samples(lost_revenue)
            total_loss = MeanAndRange.of(loss.mean + indirect_loss.mean, total)
            total_loss = total_loss.at_least(loss).at_least(indirect_loss)
        return cls(
            loss=loss,
            indirect_loss=indirect_loss,
            total_loss=total_loss,
            indirect_loss_by_section=_summed(
                by_section, [samples.lost_revenue_by_section for samples in drawn]
            ),
            days=_until_the_last_reopens(routes, closures),
            passenger_days=_summed(riders, [samples.passenger_days for samples in drawn]),
            left_out=RoutesLeftOut.of(days, revenue, riders),
            record=record_of_last(route.closure for route in routes),
            revenue_marks=SpreadMarks.of_sum(route.closure for route in routes if route.revenue),
            rider_marks=SpreadMarks.of_sum(route.closure for route in routes if route.riders),
        )


def _sum_of_samples(samples: Sequence[Floats | None]) -> Floats:
    return np.asarray(np.sum([of_route for of_route in samples if of_route is not None], axis=0))


def _summed(
    means: Mapping[str, float | None], samples: Sequence[Floats | None]
) -> MeanAndRange | None:
    mean = sum_of_known(means)
    return None if mean is None else MeanAndRange.of(mean, _sum_of_samples(samples))


def _until_the_last_reopens(
    routes: Sequence[RouteInEarthquake], closures: Mapping[str, ClosureSamples]
) -> MeanAndRange | None:
    if not closures:
        return None
    longest = np.max([samples.days for samples in closures.values()], axis=0)
    of_routes = [_days(route.closure) for route in routes if route.name in closures]
    mean = min(float(longest.mean()), sum(days.mean for days in of_routes))
    return _held_to_routes(MeanAndRange.of(mean, longest), of_routes)


def _lost_revenues(routes: Sequence[RouteInEarthquake]) -> list[MeanAndRange]:
    return [
        _days(route.closure).times(route.revenue.daily_revenue)
        for route in routes
        if route.revenue and route.closure.days_mean is not None
    ]


def _days(closure: EarthquakeClosure) -> MeanAndRange:
    figures = (closure.days_mean, closure.days_p5, closure.days_p50, closure.days_p95)
    return MeanAndRange(*(figure or 0.0 for figure in figures))


def _held_to_routes(drawn: MeanAndRange, of_routes: Sequence[MeanAndRange]) -> MeanAndRange:
    """The routes' own figures are exact. The whole is no less than any, and equals an only one."""
    if len(of_routes) == 1:
        return of_routes[0]
    for of_route in of_routes:
        drawn = drawn.at_least(of_route)
    return drawn
