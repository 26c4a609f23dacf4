"""This module sums up a company's losses in one table, by return period and by scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Protocol, Self, TypeAlias

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.records import as_rows
from geo_risk.loss.curves import LossCurve, annual_aggregate
from geo_risk.study.closure.days_closed import figures_beyond
from geo_risk.study.closure.joint_marks import record_days_of, rests_on_longer_closures
from geo_risk.study.closure.revenue import daily_revenues
from geo_risk.study.company.earthquakes import JointEarthquakes, sampled_whole
from geo_risk.study.company.model_error import ModelErrors
from geo_risk.study.company.scenarios import NamedEarthquake
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.one_rupture import ChosenRupture

RETURN_PERIODS = (50, 100, 200, 475, 1000)
Basis: TypeAlias = Literal["event", "year"]
"""A return period is that of a year's costliest earthquake, or of all its earthquakes together."""
_PROBABILITIES = 1 / np.array(RETURN_PERIODS)
_RANGE_ASSUMED = msg(
    "Range by return period: the hazard's error is assumed to scale all rates alike. The errors of "
    "the damage functions and of an assumed mix are assumed to scale all losses, lost revenue too, "
    "as they scale the annual expected loss."
)


class Indemnity(Protocol):
    """An Indemnity is a cover, as the table sees it."""

    def retained_shares(self, probabilities: Floats) -> Floats:
        """Return the retained loss over the whole loss, each at these annual probabilities."""

    def payments(self, earthquakes: JointEarthquakes) -> Floats:
        """Return what is paid in each case, if it is the only earthquake of its year."""


@dataclass(frozen=True, kw_only=True)
class LossRow:
    """A LossRow is a return period, or else a scenario, whose figures are then means."""

    return_period_years: int | None = None
    source_id: str | None = None
    source_name: str | None = None
    magnitude: float | None = None
    repairs: float
    lost_revenue: float | None
    total: float | None
    """This is None where the lost revenue is."""
    loss_p5: float | None
    """This and `loss_p95` are the range of `loss`.

    For a return period it is that of the model's error, and for a scenario that of its outcomes.
    """
    loss_p95: float | None
    cover_pays: float | None
    """This and `retained` add up to `loss`. They are None without a cover."""
    retained: float | None
    beyond_records: tuple[str, ...] = ()
    """These figures rest on closures that are longer than any on record."""

    def marked(self, lost_revenue: bool, total: bool, loss_p95: bool) -> Self:
        """Return the row with its marks. What a cover leaves follows from the total."""
        is_beyond_by_figure = {
            "lost_revenue": lost_revenue,
            "total": total,
            "loss_p95": loss_p95,
            "retained": total,
        }
        return replace(self, beyond_records=tuple(figures_beyond(self, is_beyond_by_figure)))

    @property
    def lost_revenue_is_beyond(self) -> bool:
        return "lost_revenue" in self.beyond_records

    @property
    def total_is_beyond(self) -> bool:
        return "total" in self.beyond_records

    @property
    def range_is_beyond(self) -> bool:
        return "loss_p95" in self.beyond_records

    @property
    def loss(self) -> float:
        """Return the total, or the repairs where the lost revenue is not known."""
        return self.repairs if self.total is None else self.total


@dataclass(frozen=True, kw_only=True)
class LossSummary:
    """This is the table of repairs, lost revenue and cover, with what is needed to read it."""

    basis: Basis
    routes_without_revenue: list[str]
    """The lost revenue leaves these out."""
    routes_without_days: list[str]
    """These have a revenue but no days closed, so the lost revenue is not known."""
    rows: list[LossRow]

    @property
    def has_revenue(self) -> bool:
        return self.rows[0].total is not None

    @property
    def has_scenarios(self) -> bool:
        return self.rows[-1].source_id is not None

    def at(self, return_period_years: int) -> LossRow:
        return next(row for row in self.rows if row.return_period_years == return_period_years)

    def as_frame(self) -> pd.DataFrame:
        """Return the rows as they are written to a CSV file."""
        table = pd.DataFrame(as_rows(self.rows))
        labels = {"return_period_years": "Int64", "source_id": object, "source_name": object}
        marks = table.pop("beyond_records").str.join(" ")
        table = table.astype({name: labels.get(name, float) for name in table})
        return table.assign(beyond_records=marks)


@dataclass(frozen=True)
class CompanyLosses:
    """CompanyLosses holds the sampled losses from which the table is read, under any cover."""

    basis: Basis
    repairs: LossCurve
    """This is the occurrence curve of the portfolio, or of the only route."""
    joint: JointEarthquakes | None
    """This is None unless the lost revenue is known."""
    scenarios: Sequence[NamedEarthquake]
    errors: ModelErrors | None
    routes_without_revenue: list[str]
    routes_without_days: list[str]
    record_days: Mapping[str, float]
    """This is the longest closure on record for each route."""

    @classmethod
    def of(
        cls, evaluation: Evaluation, ruptures: Sequence[ChosenRupture] = (), basis: Basis = "event"
    ) -> Self:
        """Sample an evaluation that has risk curves, and these ruptures as its scenarios."""
        if evaluation.portfolio is None:
            evaluation = evaluation.with_portfolio()
        exposure = evaluation.exposure
        routes = evaluation.routes
        revenues = daily_revenues(evaluation.layout, exposure)
        without_days = [
            route.name
            for route in routes
            if route.name in revenues and (not route.closure or route.closure.annual_days is None)
        ]
        is_known = bool(revenues) and not without_days
        errors = ModelErrors.of(routes, exposure.run.library.fit)
        if errors:
            exposure.run.log.assume(_RANGE_ASSUMED)
        return cls(
            basis=basis,
            repairs=sampled_whole(evaluation).risk.mean_curve,
            scenarios=[
                NamedEarthquake.of(evaluation, rupture, revenues if is_known else {})
                for rupture in ruptures
            ],
            joint=(evaluation.joint or JointEarthquakes.of(evaluation)) if is_known else None,
            errors=errors,
            routes_without_revenue=[route.name for route in routes if route.name not in revenues],
            routes_without_days=without_days,
            record_days=record_days_of(routes),
        )

    @cached_property
    def lost_revenue(self) -> LossCurve | None:
        """Return the occurrence curve of the lost revenue, if that is known."""
        if self.joint is None or self.joint.lost_revenue is None:
            return None
        return self.joint.curve(self.joint.lost_revenue)

    @cached_property
    def total(self) -> LossCurve:
        """Return the occurrence curve of the total, or of the repairs if only they are known."""
        if self.joint is None or self.lost_revenue is None or not self.lost_revenue.ael:
            return self.repairs
        return self.joint.curve(self.joint.total)

    def on_basis(self, events: LossCurve) -> LossCurve:
        return annual_aggregate(events) if self.basis == "year" else events

    def summary(self, cover: Indemnity | None = None) -> LossSummary:
        rows = [self._with_marks(row) for row in self._return_period_rows(cover)]
        rows += [_scenario_row(scenario, cover, self.record_days) for scenario in self.scenarios]
        return LossSummary(
            basis=self.basis,
            routes_without_revenue=self.routes_without_revenue,
            routes_without_days=self.routes_without_days,
            rows=rows,
        )

    @cached_property
    def _within_records(self) -> tuple[LossCurve, LossCurve] | None:
        """Return the curves of lost revenue and of the total, if no closure outlasts its record."""
        if self.joint is None or self.lost_revenue is None or not self.lost_revenue.ael:
            return None
        cases = self.joint.within(self.record_days)
        assert cases.lost_revenue is not None
        lost_revenue = self.on_basis(cases.curve(cases.lost_revenue))
        return lost_revenue, self.on_basis(cases.curve(cases.total))

    def _with_marks(self, row: LossRow) -> LossRow:
        if self._within_records is None:
            return row
        assert row.return_period_years and row.lost_revenue is not None
        probability = np.array([1 / row.return_period_years])
        lost_within, total_within = (
            float(curve.loss_at(probability)[0]) for curve in self._within_records
        )
        lost_is_beyond = rests_on_longer_closures(row.lost_revenue, lost_within)
        total_is_beyond = rests_on_longer_closures(row.loss, max(total_within, row.repairs))
        return row.marked(lost_is_beyond, total_is_beyond, loss_p95=total_is_beyond)

    def _return_period_rows(self, cover: Indemnity | None) -> list[LossRow]:
        total_curve = self.on_basis(self.total)
        repairs = self.on_basis(self.repairs).loss_at(_PROBABILITIES)
        # A total and its parts are read between different points, which can cross them by a hair.
        losses = np.maximum(total_curve.loss_at(_PROBABILITIES), repairs)
        lost = None
        if self.lost_revenue is not None:
            lost = self.on_basis(self.lost_revenue).loss_at(_PROBABILITIES)
            losses = np.maximum(losses, lost)
        retained = None if cover is None else losses * cover.retained_shares(_PROBABILITIES)

        rows = []
        for index, years in enumerate(RETURN_PERIODS):
            low = high = None
            if self.errors:
                low, high = self.errors.range_at(total_curve, 1 / years)
            row = LossRow(
                return_period_years=years,
                repairs=float(repairs[index]),
                lost_revenue=None if lost is None else float(lost[index]),
                total=None if lost is None else float(losses[index]),
                loss_p5=low,
                loss_p95=high,
                cover_pays=None if retained is None else float(losses[index] - retained[index]),
                retained=None if retained is None else float(retained[index]),
            )
            rows.append(row)
        return rows


def _scenario_row(
    scenario: NamedEarthquake, cover: Indemnity | None, record_days: Mapping[str, float]
) -> LossRow:
    cases = scenario.cases
    lost = cases.lost_revenue
    payments = None if cover is None else cover.payments(cases)
    row = LossRow(
        source_id=scenario.source.id,
        source_name=scenario.source.name,
        magnitude=scenario.magnitude,
        repairs=float(cases.repairs.mean()),
        lost_revenue=None if lost is None else float(lost.mean()),
        total=None if lost is None else float(cases.total.mean()),
        loss_p5=scenario.total_p5,
        loss_p95=scenario.total_p95,
        cover_pays=None if payments is None else float(payments.mean()),
        retained=None if payments is None else float((cases.total - payments).mean()),
    )
    closures = [(days, record_days[name]) for name, days in cases.days.items() if days is not None]
    mean_is_beyond = any(days.mean() > record for days, record in closures)
    p95_is_beyond = any(np.percentile(days, 95) > record for days, record in closures)
    return row.marked(mean_is_beyond, mean_is_beyond, p95_is_beyond)
