"""This module values shorter closures, where the user counts them in the benefit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.routes.stations.passengers import filled_in
from geo_risk.routes.stations.sections import branches_of
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.findings import RouteRisk


@dataclass(frozen=True)
class ClosureValue:
    counts_revenue: bool
    per_passenger_day: float

    @classmethod
    def of(cls, settings: RetrofitSettings) -> Self | None:
        """Return None if the benefit does not count closure."""
        if settings.passenger_day_value and settings.passengers is None:
            remedy = msg("Give `passengers`.")
            raise InputError(msg("no riders are given"), remedy, place="passenger_day_value")
        if settings.count_closure and not (settings.has_revenue or settings.passenger_day_value):
            remedy = msg(
                "Give `daily_revenue` or `company_revenue`, or `passengers` with "
                "`passenger_day_value`."
            )
            raise InputError(msg("a day closed has no value"), remedy, place="count_closure")
        if not (settings.count_closure or settings.passenger_day_value):
            return None
        return cls(
            counts_revenue=settings.count_closure and settings.has_revenue,
            per_passenger_day=settings.passenger_day_value or 0,
        )

    def saved(self, before: Evaluation, after: Evaluation) -> float:
        """Return what the works save a year in closures."""
        cost_before = sum(self._yearly_cost(route) for route in before.routes)
        cost_after = sum(self._yearly_cost(route) for route in after.routes)
        return cost_before - cost_after

    def first_guess(self, before: Evaluation, candidates: pd.DataFrame) -> Floats:
        """Guess what each candidate saves a year in closures.

        Closure is not a sum over packages. Each package is taken to cut it as it cuts repairs,
        weighted by its riders.
        """
        guess = np.zeros(len(candidates))
        ael_saved, ael_by_route = _at_library_costs(before, candidates)
        for route in before.routes:
            is_on_route = (candidates["route"] == route.name).to_numpy()
            on_route = candidates[is_on_route]
            weight = self._weight_of_riders(on_route, before.sections, route.name)
            weighted_saving = ael_saved[is_on_route] * weight
            ael = ael_by_route[route.name] or 1
            guess[is_on_route] = weighted_saving * self._yearly_cost(route) / ael
        return guess

    def _yearly_cost(self, route: RouteRisk) -> float:
        cost = 0.0
        # A road's closures are not known, so the plan counts only its repairs.
        if route.description.is_road:
            return cost
        if self.counts_revenue:
            if route.closure is None or route.closure.indirect_ael is None:
                raise _cannot_be_valued(route)
            cost += route.closure.indirect_ael
        if self.per_passenger_day:
            if route.passenger_days is None:
                raise _cannot_be_valued(route)
            cost += self.per_passenger_day * route.passenger_days
        return cost

    def _weight_of_riders(
        self, candidates: pd.DataFrame, sections: pd.DataFrame | None, route: str
    ) -> Floats:
        """Return the riders at each of a route's candidates, over the mean of its sections."""
        if sections is None or "passengers" not in sections or not self.per_passenger_day:
            return np.ones(len(candidates))
        sections = sections[sections["route"] == route]
        riders = filled_in(sections).fillna(0).to_numpy()
        middle_km = candidates[["start_km", "end_km"]].mean(axis=1).to_numpy()
        at_candidates = np.zeros(len(candidates))
        for branch, rows in sections.groupby(branches_of(sections)).indices.items():
            is_on_line = branches_of(candidates) == branch
            positions = np.searchsorted(sections["start_km"].iloc[rows], middle_km[is_on_line]) - 1
            at_candidates[is_on_line] = riders[rows[positions]]
        return np.asarray(at_candidates / (riders.mean() or 1))


def _at_library_costs(
    before: Evaluation, candidates: pd.DataFrame
) -> tuple[Floats, dict[str, float]]:
    """Return the candidates' savings and the routes' AEL, as they would be without any values.

    A dearer asset costs more to repair, but closes its line no longer.
    """
    ael_saved = candidates["ael_saved"].to_numpy(float)
    ael_by_route = {route.name: route.ael for route in before.routes}
    register = before.layout.register
    if not (register and before.asset_table):
        return ael_saved, ael_by_route
    assets = before.asset_table.figures.iloc[: len(register.table)]
    added_by_values = assets["ael"] * (1 - 1 / register.value_ratios)
    for name, added in added_by_values.groupby(assets["route"]).sum().items():
        ael_by_route[name] -= added
    return ael_saved / register.value_ratios[candidates["stretch"] - 1], ael_by_route


def _cannot_be_valued(route: RouteRisk) -> InputError:
    cause = msg("the closures of {name} cannot be valued", name=route.name)
    remedy = msg("Give each route revenue or riders, and each structure repair days.")
    return InputError(cause, remedy)
