"""Alternatives side by side."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from geo_risk.commands.assess.command import Assessment
from geo_risk.commands.compare import fairness
from geo_risk.commands.compare import ranking as plan
from geo_risk.commands.compare.page import with_comparison
from geo_risk.commands.compare.settings import CompareOptions, CompareSettings, Costs
from geo_risk.commands.registry import start_run
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import Progress
from geo_risk.loss.risk import sample_risk
from geo_risk.report.blocks import Page
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.ground_failure.along_routes import ROUTE_COLUMNS
from geo_risk.study.run.run import Run
from geo_risk.study.settings.option import PathLike

_COLUMNS = (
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
    """An assessment of alternatives, ranked in `table` and explained in ``summary["comparison"]``."""

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        """The content of comparison.csv, best first."""
        routes = (
            pd.DataFrame(self.summary["routes"]).filter(_COLUMNS).rename(columns={"name": "route"})
        )
        parts = pd.DataFrame(self.summary["comparison"]["differences"]).drop(columns="reference")
        parts = parts.rename(columns={factor: f"due_to_{factor}" for factor in plan.FACTORS})
        table = routes.dropna(axis=1, how="all").merge(parts, how="left")
        table[[*ROUTE_COLUMNS]] = pd.DataFrame(self.summary["routes"])[
            [*ROUTE_COLUMNS]
        ]  # kept even if not known
        return table.fillna(dict.fromkeys(parts.columns, 0)).sort_values("rank", ignore_index=True)

    def _compose(self, t: Words) -> Page:
        return with_comparison(
            t, super()._compose(t), self.summary, self.curves if self._evaluation.sampled else None
        )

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

    They rank by AEL, or with construction costs by life-cycle cost, over ``years`` at ``discount_rate``.

    Parameters
    ----------
    routes
        A path, GeoDataFrame, DataFrame of points, GeoSeries or shapely line; a list of them; or a dict of shapely
        lines by name.
    costs
        Each route's construction cost, by name, in the library's unit.
    cost_per_km
        The construction cost of routes that `costs` leaves out.
    study
        A study.toml whose settings serve as defaults.
    progress
        Called with a step's name, its parts done and its parts in all.
    **options
        Such as ``sources``, ``ground``, ``library``, ``mix`` or ``samples``. The manual lists them all.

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
        raise InputError(
            msg("there is only one route"), msg("Give several files, or lines of different names.")
        )
    evaluation = Evaluation.of(layout, run)
    return Comparison._of(evaluation, {"comparison": _ranked(evaluation, run)})


def _ranked(evaluation: Evaluation, run: Run[CompareSettings]) -> dict[str, Any]:
    """Adds ranks and costs to the routes' entries, and gives the summary's `comparison`."""
    settings, entries = run.settings, evaluation.entries
    costs = plan.life_cycle_costs(entries, settings)
    fairness.warn_of_differences([route.description for route in evaluation.routes], run.log)
    for entry, route in zip(entries, evaluation.routes, strict=True):
        entry |= costs.get(route.name, {}) | fairness.lengths_of_works(route.description)
    run.log.assume(
        msg(
            "Present values: {years} years and a discount rate of {discount_rate:.1%} are assumed.",
            years=settings.years,
            discount_rate=settings.discount_rate,
        )
    )
    run.log.assume(
        msg(
            "Sensitivity: fragility medians are assumed to be uncertain by a factor of {factor}.",
            factor=plan.MEDIAN_SHIFT,
        )
    )
    rankings = plan.rankings(entries)
    index, order = next(iter(rankings.items()))
    chances = plan.win_probabilities(entries, fairness.draws_with_mix(evaluation), settings.annuity)
    best_ael = next(entry["ael"] for entry in entries if entry["name"] == order[0])
    for entry, chance in zip(entries, chances, strict=True):
        entry |= {"rank": order.index(entry["name"]) + 1, "win_probability": chance}
        entry["ael_difference_present_value"] = settings.annuity * (entry["ael"] - best_ael)

    what_if = plan.what_ifs(evaluation)
    tails = {
        kind: {
            name: sample_risk(
                evaluation.exposure.sampler(route.strips, kind), route.events, run.runner, name
            )
            .indices["mean"]
            .tvar_99
            for name, route in evaluation.sampled.items()
        }
        for kind in ("none", "spatial", "full")
        if kind != settings.correlation and evaluation.sampled
    }
    cases = plan.sensitivity(entries, what_if, evaluation.assets.structures, tails, settings)
    like_terms = fairness.on_like_terms(evaluation, settings.assumed_class, run)
    return {
        "best": order[0],
        "best_probability": next(
            entry["win_probability"] for entry in entries if entry["rank"] == 1
        ),
        "by": index,
        "years": settings.years,
        "discount_rate": settings.discount_rate,
        "like_terms": like_terms,
        "rankings": rankings,
        "reversals": plan.reversals(entries),
        "differences": plan.differences(
            entries, what_if, next(entry for entry in entries if entry["rank"] == 1)
        ),
        "sensitivity": cases,
        "robust": all(case["holds"] for case in cases)
        and (not like_terms or like_terms["best"] == order[0]),
    }
