"""This module chooses the plan, and assesses the routes as they are once it is carried out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geo_risk.commands.retrofit.budget import Budget
from geo_risk.commands.retrofit.closure_benefit import ClosureValue
from geo_risk.commands.retrofit.packages import WorkPackages
from geo_risk.commands.retrofit.plan import Plan
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.notes import Note
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.run.run import Run

_ROUNDING = 1e-12


@dataclass(frozen=True)
class PlanOutcome:
    """A PlanOutcome is a plan, with the risk of the routes before and after its works."""

    plan: Plan
    packages: WorkPackages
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
    budget: Budget,
    candidates: pd.DataFrame,
    packages: WorkPackages,
    before: Evaluation,
    closure: ClosureValue | None,
    run: Run[RetrofitSettings],
) -> PlanOutcome:
    """Choose the works and carry them out."""
    if closure:
        candidates = candidates.assign(closure_saved=closure.first_guess(before, candidates))
    first_plan = Plan.within(budget, candidates, run.settings)
    first = _carried_out(first_plan, packages, before, closure, run)
    if first.closure_saved is None or first_plan.works.empty:
        return first

    # Scale the guesses to what the works really save in closures, and choose again.
    scaled = first_plan.with_closure_saved(max(first.closure_saved, 0))
    plan = Plan.within(budget, scaled.offered, run.settings)
    outcome = first
    if not plan.has_the_works_of(first_plan):
        outcome = _carried_out(plan, packages, before, closure, run)
    # The works' savings must add up to the plan's, even where that is a loss.
    plan = replace(plan, offered=candidates).with_closure_saved(outcome.closure_saved or 0)
    return replace(outcome, plan=plan)


def segments_with_works(outcome: PlanOutcome) -> gpd.GeoDataFrame:
    """Return the segments as they stand, with what is done on each and what that saves."""
    before = outcome.before.segments
    ael_after = outcome.after.segments["ael"]
    treated = outcome.packages.treated(outcome.plan.works)
    table = before.assign(
        stretch=outcome.packages.of_segments, **_work_columns(treated, len(before))
    )
    is_treated = table["cost"] > 0
    table = table.assign(ael_after=ael_after, ael_saved=(before["ael"] - ael_after) * is_treated)
    return table[[*table.columns.drop("geometry"), "geometry"]]


def _carried_out(
    plan: Plan,
    packages: WorkPackages,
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
        # The assumptions would only repeat those of the routes and of the options.
        with run.side_calculation():
            after = Evaluation.of(_strengthened(before.layout, packages, plan.works), run)
            warnings = list(run.log.warnings)
    closure_saved = closure.saved(before, after) if closure else None
    return PlanOutcome(plan, packages, before, after, closure_saved, warnings)


def _strengthened(layout: Layout, packages: WorkPackages, works: pd.DataFrame) -> Layout:
    """Return the layout with the structures that it has after the works."""
    segments = layout.segments.copy()
    treatments = packages.treated(works).groupby(["option", "structure", "becomes"])
    for (_, structure, becomes), parts in treatments:
        share = np.bincount(parts["segment"], parts["share"], len(segments))
        rest = segments[f"share_{structure}"] - share
        segments[f"share_{structure}"] = rest.where(rest > _ROUNDING, 0.0)
        segments[f"share_{becomes}"] = segments.get(f"share_{becomes}", 0) + share
    register = layout.register
    if register:
        structure_by_asset = dict(zip(works["stretch"] - 1, works["becomes"], strict=True))
        register = register.with_structures(structure_by_asset)
    return replace(layout, segments=segments, register=register)


def _work_columns(treated: pd.DataFrame, segment_count: int) -> dict[str, object]:
    """Say what is done on each segment. `main_option` is the one on which most is spent there."""
    # The option without a name comes first, and so is the main one where nothing is spent.
    cost_by_option: dict[str, ArrayLike] = {"": np.zeros(segment_count)}
    for option, parts in treated.groupby("option"):
        cost_by_option[option] = np.bincount(parts["segment"], parts["cost"], segment_count)
    options = np.array(list(cost_by_option))
    costs = np.column_stack(list(cost_by_option.values()))
    columns = {
        "options": [", ".join(options[of_segment > 0]) for of_segment in costs],
        "main_option": options[costs.argmax(axis=1)],
        "cost": costs.sum(axis=1),
    }
    rows = pd.RangeIndex(segment_count)
    by_segment = treated.groupby("segment")
    if "year" in treated:
        columns["work_year"] = by_segment["year"].max().reindex(rows, fill_value=0).to_numpy()
    if "asset_id" in treated:
        ids = by_segment["asset_id"].agg(", ".join)
        columns["work_assets"] = ids.reindex(rows, fill_value="").to_numpy()
    return columns
