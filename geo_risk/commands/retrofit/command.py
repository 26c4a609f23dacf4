"""`retrofit` chooses the strengthening that saves most within a budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Unpack

import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.keywords import RetrofitOptions
from geo_risk.commands.registry import start_run
from geo_risk.commands.retrofit.assets import AssetsWithWorks
from geo_risk.commands.retrofit.budget import Budget
from geo_risk.commands.retrofit.candidates import candidates_of
from geo_risk.commands.retrofit.closure_benefit import ClosureValue
from geo_risk.commands.retrofit.findings import RetrofitFindings
from geo_risk.commands.retrofit.measures import RetrofitMeasure, measures_for
from geo_risk.commands.retrofit.notes import note_benefit, warn_of_plan
from geo_risk.commands.retrofit.outcome import PlanOutcome, best_outcome, segments_with_works
from geo_risk.commands.retrofit.packages import WorkPackages
from geo_risk.commands.retrofit.page.compose import add_pml_after, retrofit_page
from geo_risk.commands.retrofit.page.map_layers import with_works, works_map
from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.commands.retrofit.strengthened import STUDY_FILE, strengthened_files
from geo_risk.commands.retrofit.summing_up import findings_of
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress, applied
from geo_risk.loss import tables
from geo_risk.report.blocks import Page
from geo_risk.report.output.folder import Content
from geo_risk.report.words import Words
from geo_risk.study.company.scenarios import require_sources
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.register.findings import RegisterFindings
from geo_risk.study.run.replay import Study
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike


@dataclass(repr=False, eq=False)
class RetrofitResult(Assessment):
    """This holds the chosen `works`, out of all `candidates`, and the `benefit_curve`.

    `curves` holds the risk before and after. `events` and `sample_curves` are those of the routes
    as they stand. `loss_summary` has the losses by return period before and after, and `programme`
    a row for each year, or None if the works are not spread over years.
    """

    works: pd.DataFrame = field(kw_only=True)
    candidates: pd.DataFrame = field(kw_only=True)
    benefit_curve: pd.DataFrame = field(kw_only=True)
    programme: pd.DataFrame | None = field(kw_only=True)
    loss_summary: pd.DataFrame = field(kw_only=True)
    _plan: RetrofitFindings = field(kw_only=True)
    _after: Evaluation = field(kw_only=True)
    _strengthened_files: dict[str, Content] = field(kw_only=True)
    _strengthened_study: Study = field(kw_only=True)
    _leads_with_assets: ClassVar[bool] = False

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

    def _add_register(self, t: Words, page: Page, register: RegisterFindings) -> None:
        super()._add_register(t, page, register)
        add_pml_after(t, page, self._findings, self._plan)
        if page.map and page.map.asset_layer:
            layer = with_works(t, t.name(self._unit), page.map.asset_layer, self.assets)
            page.map = replace(page.map, asset_layer=layer)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "works": self.works,
            "candidates": self.candidates,
            "benefit_curve": self.benefit_curve,
            "risk_curves": self.curves,
            "loss_summary": self.loss_summary,
        }
        if self.programme is not None:
            tables["programme"] = self.programme
        return tables

    def _files(self) -> dict[str, Content]:
        return {**super()._files(), **self._strengthened_files}

    def _studies(self) -> dict[str, Study]:
        return {**super()._studies(), STUDY_FILE: self._strengthened_study}


def retrofit(
    routes: Lines = None,
    *,
    budget: float | None = None,
    source: str | Sequence[str] | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[RetrofitOptions],
) -> RetrofitResult:
    """Choose the work packages whose strengthening cuts AEL most within a budget.

    The options come from the library. Benefit-cost ratios count the savings of ``years`` at
    ``discount_rate``. With a register as ``assets``, the works are whole assets. With
    ``budget_per_year`` and ``programme_years``, each work also gets a year.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    budget
        The most to spend, in the library's unit. It is required, unless the study gives it or
        ``budget_per_year`` and ``programme_years`` are given.
    source
        One or more sources of the model, by id or name, whose costliest earthquakes join the
        table of losses. A study keeps them as ``scenarios``.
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
    scenarios = source or options.get("scenarios")
    with start_run(
        RetrofitSettings, study, progress, options, budget=budget, scenarios=scenarios
    ) as run:
        return _retrofit(routes, run)


def _retrofit(routes: Lines, run: Run[RetrofitSettings]) -> RetrofitResult:
    budget = Budget.of(run.settings)
    require_sources(run.settings.scenarios, run)
    layout = Layout.read(routes, run)
    packages = _packages(layout, run)
    measures, extended_library = measures_for(packages.structures, run)
    closure = ClosureValue.of(run.settings)
    if closure and len(layout.roads) == len(layout.routes):
        cause = msg("the days closed of a road are not known, so they cannot be valued")
        raise InputError(cause, msg("Leave out `count_closure` and `passenger_day_value`."))
    note_benefit(closure is not None, run)
    before = Evaluation.of(layout, run)
    candidates = candidates_of(packages, measures, before.exposure, extended_library)

    run.log.progress(msg("Choosing the works"), 0, 1)
    # From here on, the run must also know the structures that the works make.
    run.library = extended_library
    outcome = best_outcome(budget, candidates, packages, before, closure, run).with_portfolios()
    for warning in outcome.warnings:
        run.log.add(warning)
    return _result(outcome, measures, run)


def _result(
    outcome: PlanOutcome, measures: Sequence[RetrofitMeasure], run: Run[RetrofitSettings]
) -> RetrofitResult:
    asset_table = AssetsWithWorks.of(outcome)
    findings = findings_of(outcome, measures, asset_table, run)
    warn_of_plan(outcome.plan, findings, run)
    files, study = strengthened_files(outcome.after.layout, run)
    evaluation = replace(
        outcome.before,
        routes=findings.routes,
        segments=segments_with_works(outcome),
        asset_table=asset_table,
        # summary.json has the portfolio among the plan's findings, and not after the routes.
        portfolio=None,
    )
    programme = findings.programme
    return RetrofitResult._of(
        evaluation,
        findings,
        works=outcome.plan.works,
        candidates=outcome.plan.candidates,
        benefit_curve=outcome.plan.curve,
        programme=pd.DataFrame(as_rows(programme.years)) if programme else None,
        loss_summary=findings.loss_summary.as_frame(),
        _plan=findings,
        _after=outcome.after,
        _strengthened_files=files,
        _strengthened_study=study,
    )


def _packages(layout: Layout, run: Run[RetrofitSettings]) -> WorkPackages:
    if layout.register:
        return WorkPackages.of_assets(layout, run.library)
    applied("stretch_length_m")
    design = run.settings.given_traits.design
    return WorkPackages.along(layout, _segments_per_package(run), design, run.library)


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
