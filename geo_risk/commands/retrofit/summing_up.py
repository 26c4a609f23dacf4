"""This module gathers the findings of a plan that has been carried out."""

from collections.abc import Sequence

from geo_risk.commands.retrofit.assets import AssetGroup, AssetsWithWorks
from geo_risk.commands.retrofit.findings import (
    BenefitCurve,
    LossesByStage,
    Offer,
    RetrofitFindings,
    RetrofittedPortfolio,
    RetrofittedRoute,
    RiskAfter,
    SpendingOnDesign,
    Work,
)
from geo_risk.commands.retrofit.measures import RetrofitMeasure
from geo_risk.commands.retrofit.outcome import PlanOutcome
from geo_risk.commands.retrofit.packages import SITE
from geo_risk.commands.retrofit.payback import Payback, WorksSum
from geo_risk.commands.retrofit.plan import Plan, along_line
from geo_risk.commands.retrofit.programme import Programme
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.study.closure.joint_marks import rests_on_longer_closures
from geo_risk.study.company.earthquakes import sampled_whole
from geo_risk.study.company.scenarios import costliest_events
from geo_risk.study.company.table import CompanyLosses
from geo_risk.study.register.findings import ProbableMaximumLoss
from geo_risk.study.register.pml import probable_maximum_loss
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import Library

_MOST_PAYING = 30


def findings_of(
    outcome: PlanOutcome,
    measures: Sequence[RetrofitMeasure],
    asset_table: AssetsWithWorks | None,
    run: Run[RetrofitSettings],
) -> RetrofitFindings:
    plan = outcome.plan
    spent = plan.choice.spent
    ael_before = sum(route.ael for route in outcome.before.routes)
    ael_saved = float(plan.works["ael_saved"].sum())
    benefit = (ael_saved + (outcome.closure_saved or 0)) * run.settings.annuity
    curve = BenefitCurve(plan.curve["budget"].to_numpy(), plan.curve["benefit"].to_numpy())
    cheapest = WorksSum.of(plan.cheapest)
    return RetrofitFindings(
        budget=plan.budget.total,
        spent=spent,
        ael_before=ael_before,
        ael_after=sum(route.ael for route in outcome.after.routes),
        ael_saved=ael_saved,
        closure_saved=outcome.closure_saved,
        beyond_records=_beyond_records(outcome, ael_saved),
        benefit=benefit,
        benefit_cost_ratio=benefit / spent if spent else None,
        years=run.settings.years,
        discount_rate=run.settings.discount_rate,
        cheapest_work=cheapest.cost or None,
        break_even_budget=plan.break_even_budget,
        full_budget=float(curve.budget[-1]),
        optimality_gap=plan.choice.gap,
        payback=Payback.of(plan),
        spent_by_design=_by_design(outcome),
        programme=Programme.of(plan, ael_before, run.settings.discount_rate),
        asset_plan=AssetGroup.all_of(asset_table.figures) if asset_table else None,
        pml_after=_pml_after(outcome),
        loss_summary=_losses(outcome, run),
        portfolio=_portfolio(outcome),
        options=[_offer(measure, plan, run.library) for measure in measures],
        works=Work.all_of(plan.works),
        works_along_line=Work.all_of(along_line(plan.works)),
        paying_works=_paying_works(plan),
        chosen=WorksSum.of(plan.works),
        cheapest=cheapest,
        strongest=WorksSum.of(plan.strongest),
        assumed_designs=_assumed_designs(outcome),
        benefit_curve=curve,
        routes=_routes(outcome),
    )


def _beyond_records(outcome: PlanOutcome, ael_saved: float) -> list[str]:
    """Mark the saving in closures as the routes' yearly days are, and the benefit if it counts."""
    saved = outcome.closure_saved
    with_works = set(outcome.plan.works["route"])
    closures = [route.closure for route in outcome.before.routes if route.name in with_works]
    if not saved or not any(closure and closure.means_are_beyond for closure in closures):
        return []
    if rests_on_longer_closures(ael_saved + saved, ael_saved):
        return ["closure_saved", "benefit", "benefit_cost_ratio"]
    return ["closure_saved"]


def _paying_works(plan: Plan) -> list[tuple[Work, str | None]]:
    first = plan.paying.head(_MOST_PAYING).drop(columns="chosen")
    option_by_site = plan.works.set_index(SITE)["option"].to_dict()
    return [
        (work, option_by_site.get((work.stretch, work.structure))) for work in Work.all_of(first)
    ]


def _assumed_designs(outcome: PlanOutcome) -> set[str]:
    parts = outcome.packages.parts
    has_option = parts["structure"].isin(outcome.plan.candidates["structure"])
    return set(parts["design"][has_option & parts["design_counts"] & parts["design_assumed"]])


def _by_design(outcome: PlanOutcome) -> list[SpendingOnDesign]:
    treated = outcome.packages.treated(outcome.plan.works)
    treated["design"] = treated["design"].where(treated["design_counts"], "")
    treated["design_assumed"] &= treated["design_counts"]
    return [
        SpendingOnDesign(
            design=design or None,
            assumed=bool(is_assumed),
            structure_m=float(parts["length_m"].sum()),
            cost=float(parts["cost"].sum()),
        )
        for (design, is_assumed), parts in treated.groupby(["design", "design_assumed"])
    ]


def _losses(outcome: PlanOutcome, run: Run[RetrofitSettings]) -> LossesByStage:
    # Both stages have the same earthquakes, although the works may change which is the costliest.
    ruptures = costliest_events(outcome.before, run.settings.scenarios)
    before = CompanyLosses.of(outcome.before, ruptures).summary()
    if outcome.after is outcome.before:
        return LossesByStage(before, before)
    with run.side_calculation():
        return LossesByStage(before, CompanyLosses.of(outcome.after, ruptures).summary())


def _pml_after(outcome: PlanOutcome) -> ProbableMaximumLoss | None:
    after = outcome.after
    if not (after.layout.register and after.layout.register.has_values):
        return None
    return probable_maximum_loss(after.exposure, sampled_whole(after).events)


def _routes(outcome: PlanOutcome) -> list[RetrofittedRoute]:
    plan = outcome.plan
    cost_by_route = plan.works.groupby("route")["cost"].sum()
    return [
        RetrofittedRoute(
            **vars(before),
            # A sum of floats can lie a hair above the plan's exact total.
            spent=min(float(cost_by_route.get(before.name, 0)), plan.choice.spent),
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


def _offer(measure: RetrofitMeasure, plan: Plan, library: Library) -> Offer:
    option = library.options[measure.option]
    candidates = plan.candidates
    is_of_option = candidates["option"] == measure.option
    offered = candidates[is_of_option & (candidates["structure"] == measure.structure)]
    taken = offered[offered["chosen"]]
    return Offer(
        measure=measure,
        description=option.description,
        median_factor=option.median_factor,
        assumed=option.assumed,
        structure_m=float(taken["structure_m"].sum()),
        cost=float(taken["cost"].sum()),
        ael_saved=float(taken["ael_saved"].sum()),
        highest_ratio=float(offered["benefit_cost_ratio"].max()) if len(offered) else None,
    )
