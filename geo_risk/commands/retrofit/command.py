"""Strengthening within a budget."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.keywords import RetrofitOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.retrofit import plan as planning
from geo_risk.commands.retrofit.closure_benefit import ClosureValue
from geo_risk.commands.retrofit.measures import ael_if_wholly, measures_for
from geo_risk.commands.retrofit.page import retrofit_page
from geo_risk.commands.retrofit.plan import Plan, RetrofitMeasure
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.commands.retrofit.strengthened import STUDY, strengthened_files
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import Progress
from geo_risk.loss import tables
from geo_risk.report.blocks import Page
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.run.replay import Study
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

_INDICES = (
    "ael",
    "ael_per_km",
    "var_99",
    "var_99_error",
    "tvar_99",
    "tvar_99_error",
    "annual_days",
    "days_99",
    "indirect_ael",
    "passenger_days",
)
_GAP_WORTH_TELLING = 1e-3


@dataclass(repr=False, eq=False)
class RetrofitResult(Assessment):
    """The chosen `works`, out of all `candidates`, and the `benefit_curve`.

    `curves` holds the risk before and after. `events` and `sample_curves` are those of the routes as they stand.
    """

    works: pd.DataFrame = field(kw_only=True)
    candidates: pd.DataFrame = field(kw_only=True)
    benefit_curve: pd.DataFrame = field(kw_only=True)
    _after: Evaluation = field(kw_only=True)
    _strengthened: dict[str, str] = field(kw_only=True)
    _study_after: Study = field(kw_only=True)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The content of risk_curves.csv: as in `assess`, for the `stage` before and the one after."""
        parts = [
            tables.curve_table(
                {name: route.risk for name, route in evaluation.sampled.items()}
            ).assign(stage=stage)
            for stage, evaluation in (("before", self._evaluation), ("after", self._after))
        ]
        return pd.concat(parts, ignore_index=True)

    def _compose(self, t: Words) -> Page:
        structures, around = self._evaluation.assets.entries, self._surroundings()
        return retrofit_page(
            t,
            self.summary,
            self.segments,
            self.works,
            self.benefit_curve,
            self.curves,
            structures,
            around,
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        plan = {
            "works": self.works,
            "candidates": self.candidates,
            "benefit_curve": self.benefit_curve,
        }
        return plan | {"risk_curves": self.curves}

    def _files(self) -> dict[str, Content]:
        return {**super()._files(), **self._strengthened}

    def _studies(self) -> dict[str, Study]:
        return {**super()._studies(), STUDY: self._study_after}


def retrofit(
    routes: Lines = None,
    *,
    budget: float | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[RetrofitOptions],
) -> RetrofitResult:
    """Choose the work packages whose strengthening cuts AEL most within a budget.

    The options come from the library. Benefit-cost ratios count the savings of ``years`` at ``discount_rate``.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a dict of shapely
        lines by name.
    budget
        The most to spend, in the library's unit. Required, unless the study gives it.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``stretch_length_m`` (of a work package), ``library`` or ``sources``. The manual lists them all.

    Returns
    -------
    RetrofitResult
        An assessment, with the chosen `works`, all `candidates` and the `benefit_curve`.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> result = retrofit(line, budget=200, mix="viaduct=1", sources="sketch", ground="sketch", samples=10)
    >>> result.summary["spent"], result.works["option"].tolist()
    (200.0, ['column_jacketing'])
    """
    with start_run(RetrofitSettings, study, progress, options, budget=budget) as run:
        return _retrofit(routes, run)


def _retrofit(routes: Lines, run: Run[RetrofitSettings]) -> RetrofitResult:
    settings = run.settings
    if settings.budget is None:
        remedy = msg("Give the most to spend, as in `budget=1000`.")
        raise InputError(msg("no budget is given"), remedy, place="budget")
    layout = Layout.read(routes, run)
    measures, library = measures_for(layout.segments, run)
    closure = ClosureValue.of(run)
    _note_benefit(closure, run)
    before = Evaluation.of(layout, run)
    segments = layout.segments.assign(
        stretch=planning.number_packages(layout.segments, _segments_a_package(run))
    )
    candidates = planning.candidates_of(
        segments, measures, ael_if_wholly(before.exposure, measures, library)
    )
    run.log.progress(msg("Choosing the works"), 0, 1)
    run.library = library

    def carried_out(plan: Plan) -> Evaluation:
        rebuilt = planning.strengthened(segments, plan.works).drop(columns="stretch")
        return (
            _assessed_again(replace(layout, segments=rebuilt), run) if len(plan.works) else before
        )

    if closure:
        candidates = candidates.assign(closure_saved=closure.first_guess(before, candidates))
    plan = Plan.within(settings.budget, candidates, settings.annuity)
    after = carried_out(plan)
    if closure and len(
        plan.works
    ):  # scale the guesses to what the works really save, and choose again
        scale = max(closure.saved(before, after), 0) / (plan.works["closure_saved"].sum() or 1)
        first, candidates = (
            plan,
            candidates.assign(closure_saved=candidates["closure_saved"] * scale),
        )
        plan = Plan.within(settings.budget, candidates, settings.annuity)
        chosen = (
            {*one.works[["stretch", "structure", "option"]].itertuples(index=False)}
            for one in (first, plan)
        )
        after = after if next(chosen) == next(chosen) else carried_out(plan)
    _warn(plan, settings.budget, run)
    files, study = strengthened_files(after.layout.segments, run)
    closure_saved = closure.saved(before, after) if closure else None
    content = _totals(before, after, plan, closure_saved, run) | {
        "options": _options(measures, plan, run)
    }
    content["works"] = plan.works.to_dict("records")
    _add_to_routes(before, after, plan, segments)
    frames = {"works": plan.works, "candidates": plan.candidates, "benefit_curve": plan.curve}
    return RetrofitResult._of(
        before, content, _after=after, _strengthened=files, _study_after=study, **frames
    )


def _note_benefit(closure: ClosureValue | None, run: Run[RetrofitSettings]) -> None:
    years, rate = run.settings.years, run.settings.discount_rate
    if closure:
        text = msg(
            "Benefit: repair and closure costs saved over {years} years, at an assumed discount rate of {rate:.1%}. "
            "The saving in closure is that of the whole plan, and is assumed to split as the repairs and riders do.",
            years=years,
            rate=rate,
        )
    else:
        text = msg(
            "Benefit: repair costs saved over {years} years, at an assumed discount rate of {rate:.1%}. "
            "Lost revenue and lives are not counted.",
            years=years,
            rate=rate,
        )
    run.log.assume(text)


def _segments_a_package(run: Run[RetrofitSettings]) -> int:
    wanted_m, segment_m = run.settings.stretch_length_m, run.settings.segment_length_m
    count = max(1, round(wanted_m / segment_m))
    if not math.isclose(count * segment_m, wanted_m):
        run.log.warn(
            Code.RETROFIT_LIMITED,
            msg(
                "A work package is made of whole segments, so it is {length_m:g} m long, not {wanted_m:g} m. "
                "`segment_length_m` changes the segments.",
                length_m=count * segment_m,
                wanted_m=wanted_m,
            ),
        )
    return count


def _assessed_again(layout: Layout, run: Run[RetrofitSettings]) -> Evaluation:
    """The loss after the works, on the same earthquakes and fields, and not taken from the optimiser."""
    # The inputs are the same and the options' assumptions are listed, so a second run would only repeat them.
    earlier = [*run.log.assumptions]
    evaluation = Evaluation.of(layout, run)
    run.log.assumptions = earlier
    return evaluation


def _warn(plan: Plan, budget: float, run: Run[RetrofitSettings]) -> None:
    most_saved = plan.candidates.groupby("option")["ael_saved"].max()
    if useless := most_saved.index[most_saved <= 0].tolist():
        run.log.warn(
            Code.RETROFIT_LIMITED,
            msg(
                "These options lower the loss nowhere, and are never chosen: {names}.",
                names=listing(useless),
            ),
        )
    if budget and plan.works.empty and (cheapest := _cheapest(plan)):
        run.log.warn(
            Code.RETROFIT_LIMITED,
            msg(
                "The budget is too small for any work: the cheapest costs {cost:g} {unit}. "
                "A shorter `stretch_length_m` makes smaller works.",
                cost=cheapest,
                unit=term(run.library.unit),
            ),
        )
    if plan.gap > _GAP_WORTH_TELLING:
        run.log.warn(
            Code.SEARCH_LIMITED,
            msg(
                "The search stopped at its limit; another plan may save up to {gap:.1%} more.",
                gap=plan.gap,
            ),
        )


def _cheapest(plan: Plan) -> float | None:
    costs = plan.candidates["cost"][plan.candidates["ael_saved"] > 0]
    return float(costs.min()) if len(costs) else None


def _totals(
    before: Evaluation,
    after: Evaluation,
    plan: Plan,
    closure_saved: float | None,
    run: Run[RetrofitSettings],
) -> dict[str, Any]:
    settings, ael_saved = run.settings, float(plan.works["ael_saved"].sum())
    benefit = (ael_saved + (closure_saved or 0)) * settings.annuity
    content = {
        "budget": settings.budget,
        "spent": plan.spent,
        "ael_before": sum(route.loss.ael for route in before.routes),
        "ael_after": sum(route.loss.ael for route in after.routes),
        "ael_saved": ael_saved,
        "closure_saved": closure_saved,
        "benefit": benefit,
        "benefit_cost_ratio": benefit / plan.spent if plan.spent else None,
        "years": settings.years,
        "discount_rate": settings.discount_rate,
        "cheapest_work": _cheapest(plan),
        "break_even_budget": plan.break_even_budget,
        "full_budget": float(plan.curve["budget"].iloc[-1]),
        "optimality_gap": plan.gap,
    }
    if len(before.entries) == 1:
        return content
    whole = before.portfolio()
    return content | {
        "portfolio": whole | {"after": _indices(whole if after is before else after.portfolio())}
    }


def _indices(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: entry[key] for key in _INDICES if key in entry}


def _options(
    measures: list[RetrofitMeasure], plan: Plan, run: Run[RetrofitSettings]
) -> list[dict[str, Any]]:
    """Each measure that was on offer, and how much of it is taken."""
    rows = []
    for measure in measures:
        option, works = run.library.options[measure.option], plan.works
        taken = works[
            (works["option"] == measure.option) & (works["structure"] == measure.structure)
        ]
        sums = {key: float(taken[key].sum()) for key in ("structure_m", "cost", "ael_saved")}
        rows.append(
            vars(measure)
            | option.model_dump(include={"description", "median_factor", "assumed"})
            | sums
        )
    return rows


def _add_to_routes(
    before: Evaluation, after: Evaluation, plan: Plan, segments: pd.DataFrame
) -> None:
    spent = plan.works.groupby("route")["cost"].sum()
    for entry, later in zip(before.entries, after.entries, strict=True):
        losses = {"ael_before": entry["ael"], "ael_after": later["ael"], "after": _indices(later)}
        entry |= {"spent": min(float(spent.get(entry["name"], 0)), plan.spent), **losses}
    columns = planning.work_columns(segments, plan.works)
    ael_after = after.segments["ael"]
    saved = (before.segments["ael"] - ael_after) * (pd.Series(columns["cost"]) > 0)
    table = before.segments.assign(
        stretch=segments["stretch"], **columns, ael_after=ael_after, ael_saved=saved
    )
    before.segments = table[[*table.columns.drop("geometry"), "geometry"]]
