"""`compare` assesses alternatives on the same earthquakes, and ranks them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import ClassVar, Unpack

import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.compare import chances, fairness, ranking
from geo_risk.commands.compare.building.other_ways import with_other_ways
from geo_risk.commands.compare.contests import contests_of
from geo_risk.commands.compare.findings import (
    LEAST_CHANCE,
    Alternative,
    Causes,
    CompareFindings,
    Contest,
    Verdict,
)
from geo_risk.commands.compare.page import with_comparison
from geo_risk.commands.compare.settings import CompareSettings, Costs
from geo_risk.commands.compare.terms import Terms
from geo_risk.commands.keywords import CompareOptions
from geo_risk.commands.registry import Settings, start_run
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress, applied
from geo_risk.report.blocks import Page
from geo_risk.report.words import Words
from geo_risk.study.closure.tables import with_marks_as_text
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.ground_failure.along_routes import ROUTE_COLUMNS
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

_RANKING_COLUMNS = (
    "name",
    "rank",
    "length_km",
    "ael",
    "ael_per_km",
    "var_99",
    "tvar_99",
    "annual_days",
    "indirect_ael",
    "beyond_records",
    "construction_cost",
    "life_cycle_cost",
    "ael_p5",
    "ael_p95",
    "win_probability",
    "tunnel_km",
    "viaduct_km",
    "bridge_km",
    "ael_difference_present_value",
)
_VERDICT_COLUMNS = ("wins", "ael_on_like_terms", "earthquake_share")


@dataclass(repr=False, eq=False)
class Comparison(Assessment):
    """A Comparison ranks alternatives in `table`, and says why in ``summary["comparison"]``."""

    _alternatives: list[Alternative] = field(kw_only=True)
    _verdict: Verdict = field(kw_only=True)
    _sections_in_appendix: ClassVar[bool] = True

    @property
    def _routes_in_order(self) -> list[Alternative]:
        """Return the routes as the page lists them: each contest in its order, then the rest."""
        by_name = {route.name: route for route in self._alternatives}
        in_contests = [name for contest in self._verdict.contests for name in contest.order]
        return [by_name[name] for name in dict.fromkeys([*in_contests, *by_name])]

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        """Return the content of comparison.csv, with the best route first."""
        routes = with_marks_as_text(pd.DataFrame(as_rows(self._alternatives)))
        known = routes.filter(_RANKING_COLUMNS).dropna(axis=1, how="all")
        known = known.rename(columns={"name": "route"})
        differences = pd.DataFrame(as_rows(self._verdict.differences)).drop(columns="reference")
        due_to = {cause.name: f"due_to_{cause.name}" for cause in fields(Causes)}
        differences = differences.rename(columns=due_to)
        table = known.merge(differences, how="left")
        table = table.join(routes.filter([*ROUTE_COLUMNS, *_VERDICT_COLUMNS]))
        # A number keeps the table's figures of one type, so that it can be turned and rounded.
        table["wins"] = table["wins"].astype(int)
        # The best route does not differ from itself.
        table = table.fillna(dict.fromkeys(differences.columns, 0))
        if of_building := _columns_of_building(self._verdict.contests):
            table = table.join(pd.DataFrame(of_building), on="route")
        return table.sort_values("rank", ignore_index=True)

    def _compose(self, t: Words) -> Page:
        page = super()._compose(t)
        return with_comparison(t, page, self._findings, self._routes_in_order, self._verdict)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self._ranking, **super()._tables()}


def _columns_of_building(contests: Sequence[Contest]) -> dict[str, dict[str, float]]:
    """Return the columns on the ways of building, each with its values by route."""
    columns: dict[str, dict[str, float]] = defaultdict(dict)
    for contest in contests:
        for parts in contest.lead_parts or ():
            columns["lead_from_route"] |= {parts.reference: 0, parts.route: parts.from_route}
            columns["lead_from_building"] |= {parts.reference: 0, parts.route: parts.from_building}
        for case in contest.ways or ():
            way = case.way.replace("-", "_")
            for rank, standing in enumerate(case.standings, 1):
                columns[f"rank_if_{way}"][standing.route] = rank
                columns[f"ael_if_{way}"][standing.route] = standing.ael
                if standing.construction_cost is not None:
                    columns[f"life_cycle_cost_if_{way}"][standing.route] = standing.value
    return columns


def compare(
    routes: Lines = None,
    *,
    costs: Costs | None = None,
    cost_per_km: float | None = None,
    study: PathLike | None = None,
    progress: Progress | None = None,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Assess alternatives on the same earthquakes and fields, and rank them.

    They rank by AEL, or with construction costs by life-cycle cost, over ``years`` at
    ``discount_rate``. A winner is named only among routes that join the same places, and only if
    its lead on like terms is clear. Alternatives with new track are also ranked under each way of
    building.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    costs
        Each route's construction cost, by name, in the library's unit.
    cost_per_km
        The construction cost of routes that `costs` leaves out, unless ``unit_costs`` are given.
    study
        A study.toml, or a zip with one, whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``sources``, ``ground``, ``library``, ``mix`` or ``samples``. The manual lists
        them all.

    Returns
    -------
    Comparison
        An assessment, ranked in `table` and explained in ``summary["comparison"]``.

    Raises
    ------
    InputError
        For input that cannot be used, with the file, the place, the cause and the remedy.

    Examples
    --------
    >>> from shapely import LineString
    >>> line = LineString([(139.70, 35.66), (139.70, 35.67)])
    >>> longer = LineString([(139.70, 35.66), (139.70, 35.69)])
    >>> result = compare({"long": longer, "short": line}, sources="sketch", vs30=300, samples=10)
    >>> result.table["route"].tolist()
    ['short', 'long']
    """
    with start_run(
        CompareSettings, study, progress, options, costs=costs, cost_per_km=cost_per_km
    ) as run:
        return _compare(routes, run)


def _compare(routes: Lines, run: Run[CompareSettings]) -> Comparison:
    layout = Layout.read(routes, run)
    if len(layout.routes) < 2:
        remedy = msg("Give several files, or lines of different names.")
        raise InputError(msg("there is only one route"), remedy)
    evaluation = Evaluation.of(layout, run)
    terms = Terms.of(evaluation, ranking.prices(evaluation, layout.routes, run), run)
    contests = with_other_ways(contests_of(terms, run), terms, run)
    alternatives = _ranked(terms, contests, run.settings)
    verdict = _verdict(alternatives, contests, terms, run)
    _note_assumptions(verdict, run)
    return Comparison._of(
        replace(evaluation, routes=alternatives),
        CompareFindings(verdict),
        _alternatives=alternatives,
        _verdict=verdict,
    )


@dataclass(frozen=True)
class QuickVerdict:
    ael: dict[str, float]
    """This has every route as it stands, in the order in which they came."""
    contests: list[Contest]

    @property
    def ael_on_like_terms(self) -> dict[str, float]:
        return _ael_on_like_terms(self.contests)


def quick_verdict(routes: Lines, settings: Settings) -> QuickVerdict:
    """Judge the alternatives among some routes by AEL alone, without sampling or reasons."""
    without_riders = settings.model_copy(update={"passengers": None, "daily_revenue": None})
    with start_run(CompareSettings, without_riders, None, {}) as run:
        evaluation = Evaluation.of(Layout.read(routes, run), run, sample=False)
        contests = contests_of(Terms.of(evaluation, {}, run), run, with_reasons=False)
        return QuickVerdict({route.name: route.ael for route in evaluation.routes}, contests)


def _ael_on_like_terms(contests: Sequence[Contest]) -> dict[str, float]:
    """Return the AEL of the routes that are not on like terms as they stand."""
    ael: dict[str, float] = {}
    for contest in contests:
        if contest.like_terms:
            ael |= contest.like_terms.ael
    return ael


def _note_assumptions(verdict: Verdict, run: Run[CompareSettings]) -> None:
    run.log.assume(run.settings.discounting_assumption)
    sensitivity = msg(
        "Sensitivity: fragility medians are assumed to be uncertain by a factor of {factor}.",
        factor=ranking.MEDIAN_SHIFT,
    )
    run.log.assume(sensitivity)
    too_close = msg(
        "Verdict: a lead is assumed to be too close to tell if its chance is under {chance:.0%}, "
        "or if it is within the noise of the segments, which is at least {noise:.0%} of the loss.",
        chance=LEAST_CHANCE,
        noise=chances.LEAST_NOISE,
    )
    run.log.assume(too_close)
    if verdict.cost_error is not None:
        applied("cost_error")
        cost_error = msg(
            "Construction costs: each is assumed to have an error of its own, of {error:.0%}. "
            "`cost_error` sets it.",
            error=verdict.cost_error,
        )
        run.log.assume(cost_error)


def _ranked(
    terms: Terms, contests: Sequence[Contest], settings: CompareSettings
) -> list[Alternative]:
    """Give the routes their ranks, and leave them in the order in which they came."""
    routes = list(terms.routes.values())
    order = ranking.order_by(ranking.deciding_index(routes), routes)
    best = terms.routes[order[0]]
    win_probabilities = chances.win_probabilities(routes, terms.evaluation.segments, settings)
    winners = {contest.winner for contest in contests}
    ael_on_like_terms = _ael_on_like_terms(contests)
    return [
        Alternative(
            **vars(route),
            rank=order.index(route.name) + 1,
            win_probability=win_probabilities[route.name],
            wins=route.name in winners,
            ael_on_like_terms=ael_on_like_terms.get(route.name),
            ael_difference_present_value=settings.annuity * (route.ael - best.ael),
        )
        for route in routes
    ]


def _verdict(
    routes: Sequence[Alternative], contests: list[Contest], terms: Terms, run: Run[CompareSettings]
) -> Verdict:
    settings = run.settings
    evaluation = terms.evaluation
    ends_apart = fairness.ends_apart(evaluation.layout, contests, run.log)
    descriptions = [route.description for route in routes]
    fairness.warn_of_pieces(descriptions, contests, run.log)
    fairness.warn_of_differences(descriptions, contests, run.log)

    best = min(routes, key=lambda route: route.rank)
    sensitivity = ranking.sensitivity(routes, terms.what_ifs, evaluation, settings)
    sensitivity += ranking.under_other_correlations(routes, evaluation, settings)
    like_terms = None if ends_apart else contests[0].like_terms
    wins_on_like_terms = like_terms is None or like_terms.best == best.name
    wins_in_every_way = all(case.holds for contest in contests for case in contest.ways or ())
    return Verdict(
        outcome="different_ends" if ends_apart else contests[0].outcome,
        winner=None if ends_apart else contests[0].winner,
        contests=contests,
        ends_apart=ends_apart,
        best=best.name,
        best_probability=best.win_probability,
        by=ranking.deciding_index(routes),
        years=settings.years,
        discount_rate=settings.discount_rate,
        cost_error=None if best.construction_cost is None else settings.cost_error,
        like_terms=like_terms,
        rankings=ranking.rankings(routes),
        reversals=ranking.reversals(routes),
        differences=ranking.differences(routes, terms.what_ifs, best),
        sensitivity=sensitivity,
        robust=wins_on_like_terms and wins_in_every_way and all(case.holds for case in sensitivity),
    )
