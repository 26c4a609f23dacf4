"""These records hold what `retrofit` finds. Its page reads them as they are."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal, Self

import pandas as pd

from geo_risk.commands.retrofit.assets import AssetGroup
from geo_risk.commands.retrofit.measures import RetrofitMeasure
from geo_risk.commands.retrofit.payback import Payback, WorksSum
from geo_risk.commands.retrofit.programme import Programme
from geo_risk.common.arrays import Floats
from geo_risk.common.records import IfKnown, Inline, Unwritten
from geo_risk.loss.tables import RiskCurves
from geo_risk.study.closure.days_closed import AnnualClosure, Riders
from geo_risk.study.company.table import LossSummary
from geo_risk.study.findings import Portfolio, RouteRisk
from geo_risk.study.register.findings import ProbableMaximumLoss


@dataclass(frozen=True, kw_only=True)
class Work:
    """A Work is one measure on one work package, and a row of works.csv."""

    rank: IfKnown[int] = None
    """Neighbouring works that are joined into one have no rank."""
    year: IfKnown[int] = None
    """In a programme, the work is finished in this year, counted from 1."""
    first_year: IfKnown[int] = None
    stretch: int
    """This is the number of the work package."""
    asset_id: IfKnown[str] = None
    asset_name: IfKnown[str] = None
    route: str
    branch: IfKnown[int] = None
    piece: IfKnown[str] = None
    start_km: float
    end_km: float
    start_station_km: IfKnown[float] = None
    end_station_km: IfKnown[float] = None
    lon: float
    lat: float
    structure: str
    column_count: IfKnown[int] = None
    option: str
    becomes: str
    structure_m: float
    ael_before: float
    ael_saved: float
    cost: float
    closure_saved: IfKnown[float] = None
    benefit: float
    benefit_cost_ratio: float
    pays: Literal["yes", "partly", "no"]
    """A work pays partly if a cheaper one at its site pays, and what it adds to that does not."""

    @property
    def label(self) -> str:
        """Return the ID and the name of the work's asset, or "" if it is no asset."""
        return f"{self.asset_id or ''} {self.asset_name or ''}".strip()

    @classmethod
    def all_of(cls, table: pd.DataFrame) -> list[Self]:
        return [cls(**row) for row in table.to_dict("records")]


@dataclass(frozen=True, kw_only=True)
class Offer:
    """An Offer is a measure that the plan could use, with how much of it is taken."""

    measure: Inline[RetrofitMeasure]
    description: str
    median_factor: float | None
    assumed: dict[str, str]
    """This gives the reason for each value of the option that the library marks as assumed."""
    structure_m: float
    cost: float
    ael_saved: float
    highest_ratio: float | None
    """This is the best benefit-cost ratio of its candidates, whether they are chosen or not."""


@dataclass(frozen=True)
class SpendingOnDesign:
    design: str | None
    """It is None for the structures whose damage does not depend on a design."""
    assumed: bool
    structure_m: float
    cost: float


@dataclass(frozen=True)
class LossesByStage:
    """This is the company's table by return period, before the works and after them all."""

    before: LossSummary
    after: LossSummary

    def as_frame(self) -> pd.DataFrame:
        """Return loss_summary.csv, which has no use for the columns of a cover."""
        stages = {"before": self.before, "after": self.after}
        tables = [losses.as_frame().assign(stage=stage) for stage, losses in stages.items()]
        labels = ["stage", "return_period_years"]
        if self.before.has_scenarios:
            labels += ["source_id", "source_name", "magnitude"]
        figures = ["repairs", "lost_revenue", "total", "loss_p5", "loss_p95", "beyond_records"]
        return pd.concat(tables, ignore_index=True)[[*labels, *figures]]


@dataclass(frozen=True)
class ClosureAfter:
    annual_days: float | None
    days_99: float | None
    indirect_ael: float | None
    beyond_records: list[str] | None
    means_are_beyond: Unwritten[bool]

    @classmethod
    def of(cls, closure: AnnualClosure) -> Self:
        marks = closure.beyond_records
        kept = {field.name for field in fields(cls)}
        return cls(
            annual_days=closure.annual_days,
            days_99=closure.days_99,
            indirect_ael=closure.indirect_ael,
            beyond_records=None if marks is None else [name for name in marks if name in kept],
            means_are_beyond=closure.means_are_beyond,
        )


@dataclass(frozen=True, kw_only=True)
class RiskAfter:
    """These are the main indices of a route, or of the portfolio, once the works are done."""

    ael: float
    ael_per_km: float
    var_99: float | None
    var_99_error: float | None
    tvar_99: float | None
    tvar_99_error: float | None
    closure: Inline[ClosureAfter | None]
    riders: Inline[Riders | None]
    curves: Unwritten[RiskCurves]

    @classmethod
    def of(cls, risk: RouteRisk | Portfolio) -> Self:
        closure = None
        riders = None
        if isinstance(risk, RouteRisk):
            riders = risk.riders
            closure = ClosureAfter.of(risk.closure) if risk.closure else None
        assert risk.curves
        loss = risk.loss
        return cls(
            ael=loss.ael,
            ael_per_km=loss.ael_per_km,
            var_99=loss.var_99,
            var_99_error=loss.var_99_error,
            tvar_99=loss.tvar_99,
            tvar_99_error=loss.tvar_99_error,
            closure=closure,
            riders=riders,
            curves=risk.curves,
        )


@dataclass(frozen=True, kw_only=True)
class RetrofittedRoute(RouteRisk):
    """This is a route's risk as it stands, followed by what the works cost and leave."""

    spent: float
    ael_before: float
    ael_after: float
    after: RiskAfter


@dataclass(frozen=True, kw_only=True)
class RetrofittedPortfolio(Portfolio):
    after: RiskAfter


@dataclass(frozen=True)
class BenefitCurve:
    """This is the benefit of the best use of each budget."""

    budget: Floats
    benefit: Floats


@dataclass(frozen=True, kw_only=True)
class RetrofitFindings:
    """Savings are those of a year. The benefit is their present value over `years`."""

    budget: float
    spent: float
    ael_before: float
    ael_after: float
    ael_saved: float
    closure_saved: float | None
    """This is None unless the benefit counts closure."""
    beyond_records: list[str]
    """These figures rest mostly on closures that are longer than any on record."""
    benefit: float
    benefit_cost_ratio: float | None
    years: int
    discount_rate: float
    cheapest_work: float | None
    """This is a cost. It is None if no work lowers the loss."""
    break_even_budget: float
    """Up to this budget, each further sum that is spent saves more than itself."""
    full_budget: float
    """This pays for the strongest option everywhere."""
    optimality_gap: float
    payback: Payback
    spent_by_design: Sequence[SpendingOnDesign]
    programme: IfKnown[Programme]
    asset_plan: IfKnown[Sequence[AssetGroup]]
    pml_after: IfKnown[ProbableMaximumLoss]
    loss_summary: LossesByStage
    portfolio: IfKnown[RetrofittedPortfolio]
    options: Sequence[Offer]
    works: Sequence[Work]
    """They are ranked by benefit-cost ratio."""
    works_along_line: Unwritten[Sequence[Work]]
    """These are the same works in their order along the routes, with like neighbours joined."""
    paying_works: Unwritten[Sequence[tuple[Work, str | None]]]
    """These are the first of the works that pay, each with the plan's option at its site."""
    chosen: Unwritten[WorksSum]
    cheapest: Unwritten[WorksSum]
    strongest: Unwritten[WorksSum]
    assumed_designs: Unwritten[set[str]]
    """These are assumed of some structure that could be strengthened."""
    benefit_curve: Unwritten[BenefitCurve]
    routes: Unwritten[Sequence[RetrofittedRoute]]
    """summary.json has these among the findings that every assessment has."""

    @property
    def has_register(self) -> bool:
        return self.asset_plan is not None

    @property
    def saving_is_beyond(self) -> bool:
        return "closure_saved" in self.beyond_records

    @property
    def benefit_is_beyond(self) -> bool:
        return "benefit" in self.beyond_records

    @property
    def whole(self) -> RetrofittedRoute | RetrofittedPortfolio:
        """Return the risk of all the routes together."""
        return self.portfolio or self.routes[0]
