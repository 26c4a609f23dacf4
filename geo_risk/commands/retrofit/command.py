"""`retrofit` chooses the strengthening that saves most within a budget."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Unpack

import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.keywords import RetrofitOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.retrofit.closure_benefit import ClosureValue
from geo_risk.commands.retrofit.findings import RetrofitFindings
from geo_risk.commands.retrofit.map_layers import works_map
from geo_risk.commands.retrofit.measures import ael_if_wholly, measures_for
from geo_risk.commands.retrofit.outcome import (
    PlanOutcome,
    best_outcome,
    findings_of,
    segments_with_works,
)
from geo_risk.commands.retrofit.page import retrofit_page
from geo_risk.commands.retrofit.plan import Plan, candidates_of, number_packages
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.commands.retrofit.strengthened import STUDY_FILE, strengthened_files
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

_GAP_WORTH_TELLING = 1e-3


@dataclass(repr=False, eq=False)
class RetrofitResult(Assessment):
    """This holds the chosen `works`, out of all `candidates`, and the `benefit_curve`.

    `curves` holds the risk before and after. `events` and `sample_curves` are those of the routes
    as they stand.
    """

    works: pd.DataFrame = field(kw_only=True)
    candidates: pd.DataFrame = field(kw_only=True)
    benefit_curve: pd.DataFrame = field(kw_only=True)
    _plan: RetrofitFindings = field(kw_only=True)
    _after: Evaluation = field(kw_only=True)
    _strengthened_files: dict[str, str] = field(kw_only=True)
    _strengthened_study: Study = field(kw_only=True)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """This is risk_curves.csv, as in `assess`, for the `stage` before and the one after."""
        by_stage = []
        for stage, evaluation in (("before", self._evaluation), ("after", self._after)):
            risks = {name: route.risk for name, route in evaluation.sampled.items()}
            by_stage.append(tables.curve_table(risks).assign(stage=stage))
        return pd.concat(by_stage, ignore_index=True)

    def _compose(self, t: Words) -> Page:
        unit = t.name(self._unit)
        around = self._surroundings()
        risk_map = works_map(t, unit, self._plan, self.segments, around, self._run.sketch_data)
        structures = self._evaluation.assets.entries
        return retrofit_page(t, self._findings, self._plan, structures, risk_map)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "works": self.works,
            "candidates": self.candidates,
            "benefit_curve": self.benefit_curve,
            "risk_curves": self.curves,
        }

    def _files(self) -> dict[str, Content]:
        return {**super()._files(), **self._strengthened_files}

    def _studies(self) -> dict[str, Study]:
        return {**super()._studies(), STUDY_FILE: self._strengthened_study}


def retrofit(
    routes: Lines = None,
    *,
    budget: float | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[RetrofitOptions],
) -> RetrofitResult:
    """Choose the work packages whose strengthening cuts AEL most within a budget.

    The options come from the library. Benefit-cost ratios count the savings of ``years`` at
    ``discount_rate``.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    budget
        The most to spend, in the library's unit. Required, unless the study gives it.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``stretch_length_m`` (of a work package), ``library`` or ``sources``. The manual
        lists them all.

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
    >>> sketch = {"sources": "sketch", "ground": "sketch", "samples": 10}
    >>> result = retrofit(line, budget=200, mix="viaduct=1", **sketch)
    >>> result.summary["spent"], result.works["option"].tolist()
    (200.0, ['column_jacketing'])
    """
    with start_run(RetrofitSettings, study, progress, options, budget=budget) as run:
        return _retrofit(routes, run)


def _retrofit(routes: Lines, run: Run[RetrofitSettings]) -> RetrofitResult:
    budget = run.settings.budget
    if budget is None:
        remedy = msg("Give the most to spend, as in `budget=1000`.")
        raise InputError(msg("no budget is given"), remedy, place="budget")
    layout = Layout.read(routes, run)
    measures, extended_library = measures_for(layout.segments, run)
    closure = ClosureValue.of(run.settings)
    if closure and len(layout.roads) == len(layout.routes):
        cause = msg("the days closed of a road are not known, so they cannot be valued")
        raise InputError(cause, msg("Leave out `count_closure` and `passenger_day_value`."))
    _note_benefit(closure, run)
    before = Evaluation.of(layout, run)
    packages = number_packages(layout.segments, _segments_per_package(run))
    packaged = layout.segments.assign(stretch=packages)
    ael_by_structure = ael_if_wholly(before.exposure, measures, extended_library)
    candidates = candidates_of(packaged, measures, ael_by_structure)

    run.log.progress(msg("Choosing the works"), 0, 1)
    # From here on, the run must also know the structures that the works make.
    run.library = extended_library
    outcome = best_outcome(budget, candidates, packaged, before, closure, run).with_portfolios()
    for warning in outcome.warnings:
        run.log.add(warning)
    _warn_of_plan(outcome.plan, budget, run)
    return _result(outcome, findings_of(outcome, budget, measures, run), packaged, run)


def _result(
    outcome: PlanOutcome,
    findings: RetrofitFindings,
    packaged: pd.DataFrame,
    run: Run[RetrofitSettings],
) -> RetrofitResult:
    files, study = strengthened_files(outcome.after.layout.segments, run)
    evaluation = replace(
        outcome.before,
        routes=findings.routes,
        segments=segments_with_works(outcome, packaged),
        # summary.json has the portfolio among the plan's findings, and not after the routes.
        portfolio=None,
    )
    return RetrofitResult._of(
        evaluation,
        findings,
        works=outcome.plan.works,
        candidates=outcome.plan.candidates,
        benefit_curve=outcome.plan.curve,
        _plan=findings,
        _after=outcome.after,
        _strengthened_files=files,
        _strengthened_study=study,
    )


def _note_benefit(closure: ClosureValue | None, run: Run[RetrofitSettings]) -> None:
    years = run.settings.years
    rate = run.settings.discount_rate
    if closure:
        assumption = msg(
            "Benefit: repair and closure costs saved over {years} years, at an assumed discount "
            "rate of {rate:.1%}. The saving in closure is that of the whole plan, and is assumed "
            "to split as the repairs and riders do.",
            years=years,
            rate=rate,
        )
    else:
        assumption = msg(
            "Benefit: repair costs saved over {years} years, at an assumed discount rate of "
            "{rate:.1%}. Lost revenue and lives are not counted.",
            years=years,
            rate=rate,
        )
    run.log.assume(assumption)


def _segments_per_package(run: Run[RetrofitSettings]) -> int:
    wanted_m = run.settings.stretch_length_m
    segment_m = run.settings.segment_length_m
    count = max(1, round(wanted_m / segment_m))
    if not math.isclose(count * segment_m, wanted_m):
        warning = msg(
            "A work package is made of whole segments, so it is {length_m:g} m long, "
            "not {wanted_m:g} m. `segment_length_m` changes the segments.",
            length_m=count * segment_m,
            wanted_m=wanted_m,
        )
        run.log.warn(Code.RETROFIT_LIMITED, warning)
    return count


def _warn_of_plan(plan: Plan, budget: float, run: Run[RetrofitSettings]) -> None:
    most_saved = plan.candidates.groupby("option")["ael_saved"].max()
    if useless := most_saved.index[most_saved <= 0].tolist():
        warning = msg(
            "These options lower the loss nowhere, and are never chosen: {names}.",
            names=listing(useless),
        )
        run.log.warn(Code.RETROFIT_LIMITED, warning)
    if budget and plan.works.empty and plan.cheapest_work:
        warning = msg(
            "The budget is too small for any work: the cheapest costs {cost:g} {unit}. "
            "A shorter `stretch_length_m` makes smaller works.",
            cost=plan.cheapest_work,
            unit=term(run.library.unit),
        )
        run.log.warn(Code.RETROFIT_LIMITED, warning)
    if plan.gap > _GAP_WORTH_TELLING:
        warning = msg(
            "The search stopped at its limit; another plan may save up to {gap:.1%} more.",
            gap=plan.gap,
        )
        run.log.warn(Code.SEARCH_LIMITED, warning)
