"""`compare` assesses alternatives on the same earthquakes, and ranks them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import ClassVar, Unpack

import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.compare import fairness, ranking
from geo_risk.commands.compare.findings import (
    Alternative,
    Causes,
    CompareFindings,
    CostedRoute,
    Verdict,
)
from geo_risk.commands.compare.page import with_comparison
from geo_risk.commands.compare.settings import CompareSettings, Costs
from geo_risk.commands.keywords import CompareOptions
from geo_risk.commands.registry import start_run
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.records import as_rows
from geo_risk.common.runlog import Progress
from geo_risk.report.blocks import Page
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.findings import RouteRisk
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


@dataclass(repr=False, eq=False)
class Comparison(Assessment):
    """A Comparison ranks alternatives in `table`, and says why in ``summary["comparison"]``."""

    _alternatives: list[Alternative] = field(kw_only=True)
    _verdict: Verdict = field(kw_only=True)
    _sections_in_appendix: ClassVar[bool] = True

    @property
    def _routes_in_order(self) -> list[Alternative]:
        return sorted(self._alternatives, key=lambda route: route.rank)

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        """Return the content of comparison.csv, with the best route first."""
        routes = pd.DataFrame(as_rows(self._alternatives))
        known = routes.filter(_RANKING_COLUMNS).dropna(axis=1, how="all")
        known = known.rename(columns={"name": "route"})
        differences = pd.DataFrame(as_rows(self._verdict.differences)).drop(columns="reference")
        due_to = {cause.name: f"due_to_{cause.name}" for cause in fields(Causes)}
        differences = differences.rename(columns=due_to)
        table = known.merge(differences, how="left")
        table[list(ROUTE_COLUMNS)] = routes[list(ROUTE_COLUMNS)]
        # The best route does not differ from itself.
        table = table.fillna(dict.fromkeys(differences.columns, 0))
        return table.sort_values("rank", ignore_index=True)

    def _compose(self, t: Words) -> Page:
        page = super()._compose(t)
        return with_comparison(t, page, self._findings, self._routes_in_order, self._verdict)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self._ranking, **super()._tables()}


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
    ``discount_rate``.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a
        dict of shapely lines by name.
    costs
        Each route's construction cost, by name, in the library's unit.
    cost_per_km
        The construction cost of routes that `costs` leaves out.
    study
        A study.toml whose settings serve as defaults.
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
    layout = Layout.read(routes, run, assumed_class=run.settings.assumed_class)
    if len(layout.routes) < 2:
        remedy = msg("Give several files, or lines of different names.")
        raise InputError(msg("there is only one route"), remedy)
    evaluation = Evaluation.of(layout, run)
    costs = ranking.construction_costs(evaluation.routes, run.settings)
    fairness.warn_of_differences([route.description for route in evaluation.routes], run.log)
    _note_assumptions(run)
    costed = [_costed(route, costs.get(route.name), run) for route in evaluation.routes]
    alternatives = _ranked(costed, fairness.draws_with_mix(evaluation), run.settings.annuity)
    verdict = _verdict(alternatives, evaluation, costs, run)
    return Comparison._of(
        replace(evaluation, routes=alternatives),
        CompareFindings(verdict),
        _alternatives=alternatives,
        _verdict=verdict,
    )


def _note_assumptions(run: Run[CompareSettings]) -> None:
    present_values = msg(
        "Present values: {years} years and a discount rate of {discount_rate:.1%} are assumed.",
        years=run.settings.years,
        discount_rate=run.settings.discount_rate,
    )
    run.log.assume(present_values)
    sensitivity = msg(
        "Sensitivity: fragility medians are assumed to be uncertain by a factor of {factor}.",
        factor=ranking.MEDIAN_SHIFT,
    )
    run.log.assume(sensitivity)


def _costed(
    route: RouteRisk, construction_cost: float | None, run: Run[CompareSettings]
) -> CostedRoute:
    """Add a route's costs and its lengths of works.

    Life-cycle cost adds the present value of each year's loss, paid at that year's end.
    """
    life_cycle_cost = None
    if construction_cost is not None:
        life_cycle_cost = construction_cost + run.settings.annuity * route.ael
    works = run.library.lengths_of_works(route.description.mix, route.length_km)
    return CostedRoute(
        **vars(route),
        construction_cost=construction_cost,
        life_cycle_cost=life_cycle_cost,
        tunnel_km=works.tunnel_km,
        viaduct_km=works.viaduct_km,
        bridge_km=works.bridge_km,
    )


def _ranked(
    routes: Sequence[CostedRoute], ael_draws: Mapping[str, Floats | None], annuity: float
) -> list[Alternative]:
    """Give the routes their ranks, and leave them in the order in which they came."""
    order = ranking.order_by(ranking.deciding_index(routes), routes)
    best = next(route for route in routes if route.name == order[0])
    chances = ranking.win_probabilities(routes, ael_draws, annuity)
    return [
        Alternative(
            **vars(route),
            rank=order.index(route.name) + 1,
            win_probability=chance,
            ael_difference_present_value=annuity * (route.ael - best.ael),
        )
        for route, chance in zip(routes, chances, strict=True)
    ]


def _verdict(
    routes: Sequence[Alternative],
    evaluation: Evaluation,
    construction_costs: Mapping[str, float],
    run: Run[CompareSettings],
) -> Verdict:
    best = min(routes, key=lambda route: route.rank)
    what_if = ranking.what_ifs(evaluation)
    sensitivity = ranking.sensitivity(routes, what_if, evaluation, run.settings)
    like_terms = fairness.on_like_terms(evaluation, construction_costs, run)
    wins_on_like_terms = like_terms is None or like_terms.best == best.name
    return Verdict(
        best=best.name,
        best_probability=best.win_probability,
        by=ranking.deciding_index(routes),
        years=run.settings.years,
        discount_rate=run.settings.discount_rate,
        like_terms=like_terms,
        rankings=ranking.rankings(routes),
        reversals=ranking.reversals(routes),
        differences=ranking.differences(routes, what_if, best),
        sensitivity=sensitivity,
        robust=wins_on_like_terms and all(case.holds for case in sensitivity),
    )
