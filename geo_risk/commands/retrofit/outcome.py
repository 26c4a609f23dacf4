"""This module chooses the plan, and assesses the routes as they are once it is carried out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import pandas as pd

from geo_risk.commands.retrofit.closure_benefit import ClosureValue
from geo_risk.commands.retrofit.findings import (
    BenefitCurve,
    Offer,
    RetrofitFindings,
    RetrofittedPortfolio,
    RetrofittedRoute,
    RiskAfter,
    Work,
)
from geo_risk.commands.retrofit.measures import RetrofitMeasure
from geo_risk.commands.retrofit.plan import Plan, joined, strengthened, work_columns
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.notes import Note
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import Library


@dataclass(frozen=True)
class PlanOutcome:
    """A PlanOutcome is a plan, with the risk of the routes before and after its works."""

    plan: Plan
    before: Evaluation
    after: Evaluation
    closure_saved: float | None
    warnings: Sequence[Note] = ()
    """These come from assessing the strengthened routes, and hold only if this plan is chosen."""

    def with_portfolios(self) -> "PlanOutcome":
        before = self.before.with_portfolio()
        after = before if self.after is self.before else self.after.with_portfolio()
        return replace(self, before=before, after=after)


def best_outcome(
    budget: float,
    candidates: pd.DataFrame,
    packaged: pd.DataFrame,
    before: Evaluation,
    closure: ClosureValue | None,
    run: Run[RetrofitSettings],
) -> PlanOutcome:
    """Choose the works and carry them out. `packaged` has the segments with their packages."""
    annuity = run.settings.annuity
    if closure:
        candidates = candidates.assign(closure_saved=closure.first_guess(before, candidates))
    first_plan = Plan.within(budget, candidates, annuity)
    first = _carried_out(first_plan, packaged, before, closure, run)
    if first.closure_saved is None or first_plan.works.empty:
        return first

    # Scale the guesses to what the works really save in closures, and choose again.
    guessed = first_plan.works["closure_saved"].sum()
    scale = max(first.closure_saved, 0) / (guessed or 1)
    candidates = candidates.assign(closure_saved=candidates["closure_saved"] * scale)
    plan = Plan.within(budget, candidates, annuity)
    if plan.has_the_works_of(first_plan):
        return replace(first, plan=plan)
    return _carried_out(plan, packaged, before, closure, run)


def findings_of(
    outcome: PlanOutcome,
    budget: float,
    measures: Sequence[RetrofitMeasure],
    run: Run[RetrofitSettings],
) -> RetrofitFindings:
    plan = outcome.plan
    ael_saved = float(plan.works["ael_saved"].sum())
    benefit = (ael_saved + (outcome.closure_saved or 0)) * run.settings.annuity
    curve = BenefitCurve(plan.curve["budget"].to_numpy(), plan.curve["benefit"].to_numpy())
    return RetrofitFindings(
        budget=budget,
        spent=plan.spent,
        ael_before=sum(route.ael for route in outcome.before.routes),
        ael_after=sum(route.ael for route in outcome.after.routes),
        ael_saved=ael_saved,
        closure_saved=outcome.closure_saved,
        benefit=benefit,
        benefit_cost_ratio=benefit / plan.spent if plan.spent else None,
        years=run.settings.years,
        discount_rate=run.settings.discount_rate,
        cheapest_work=plan.cheapest_work,
        break_even_budget=plan.break_even_budget,
        full_budget=float(curve.budget[-1]),
        optimality_gap=plan.gap,
        portfolio=_portfolio(outcome),
        options=[_offer(measure, plan.works, run.library) for measure in measures],
        works=Work.all_of(plan.works),
        works_along_line=Work.all_of(joined(plan.works)),
        strengthened_km=plan.works["structure_m"].sum() / 1000,
        benefit_curve=curve,
        routes=_routes(outcome),
    )


def segments_with_works(outcome: PlanOutcome, packaged: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return the segments as they stand, with what is done on each and what that saves."""
    before = outcome.before.segments
    ael_after = outcome.after.segments["ael"]
    table = before.assign(stretch=packaged["stretch"], **work_columns(packaged, outcome.plan.works))
    is_treated = table["cost"] > 0
    table = table.assign(ael_after=ael_after, ael_saved=(before["ael"] - ael_after) * is_treated)
    return table[[*table.columns.drop("geometry"), "geometry"]]


def _carried_out(
    plan: Plan,
    packaged: pd.DataFrame,
    before: Evaluation,
    closure: ClosureValue | None,
    run: Run[RetrofitSettings],
) -> PlanOutcome:
    """Assess the strengthened routes on the same earthquakes and fields.

    So the loss after the works is worked out afresh, and is not taken from the optimiser.
    """
    after = before
    warnings = []
    if not plan.works.empty:
        segments = strengthened(packaged, plan.works).drop(columns="stretch")
        # The assumptions would only repeat those of the routes and of the options.
        with run.side_calculation():
            after = Evaluation.of(replace(before.layout, segments=segments), run)
            warnings = list(run.log.warnings)
    closure_saved = closure.saved(before, after) if closure else None
    return PlanOutcome(plan, before, after, closure_saved, warnings)


def _routes(outcome: PlanOutcome) -> list[RetrofittedRoute]:
    plan = outcome.plan
    cost_by_route = plan.works.groupby("route")["cost"].sum()
    return [
        RetrofittedRoute(
            **vars(before),
            # A sum of floats can lie a hair above the plan's exact total.
            spent=min(float(cost_by_route.get(before.name, 0)), plan.spent),
            ael_before=before.ael,
            ael_after=after.ael,
            after=RiskAfter.of(after),
        )
        for before, after in zip(outcome.before.routes, outcome.after.routes, strict=True)
    ]


def _portfolio(outcome: PlanOutcome) -> RetrofittedPortfolio | None:
    before = outcome.before.portfolio
    after = outcome.after.portfolio
    if before is None or after is None:
        return None
    return RetrofittedPortfolio(**vars(before), after=RiskAfter.of(after))


def _offer(measure: RetrofitMeasure, works: pd.DataFrame, library: Library) -> Offer:
    option = library.options[measure.option]
    taken = works[(works["option"] == measure.option) & (works["structure"] == measure.structure)]
    return Offer(
        measure=measure,
        description=option.description,
        median_factor=option.median_factor,
        assumed=option.assumed,
        structure_m=float(taken["structure_m"].sum()),
        cost=float(taken["cost"].sum()),
        ael_saved=float(taken["ael_saved"].sum()),
    )
