"""What shorter closures are worth, where the user counts them in the benefit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.settings import RetrofitSettings
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.route_risk import RouteRisk
from geo_risk.study.run.run import Run


@dataclass(frozen=True)
class ClosureValue:
    by_revenue: bool
    per_passenger_day: float

    @classmethod
    def of(cls, run: Run[RetrofitSettings]) -> Self | None:
        settings = run.settings
        if settings.passenger_day_value and settings.passengers is None:
            raise InputError(
                msg("no riders are given"), msg("Give `passengers`."), place="passenger_day_value"
            )
        if settings.count_closure and not (settings.daily_revenue or settings.passenger_day_value):
            remedy = msg("Give `daily_revenue`, or `passengers` with `passenger_day_value`.")
            raise InputError(msg("a day closed has no value"), remedy, place="count_closure")
        if not (settings.count_closure or settings.passenger_day_value):
            return None
        return cls(
            settings.count_closure and bool(settings.daily_revenue),
            settings.passenger_day_value or 0,
        )

    def yearly_cost(self, route: RouteRisk) -> float:
        """Of one route's closures."""
        revenue = route.closure.indirect_ael if route.closure else None
        passenger_days = route.riders.passenger_days if route.riders else None
        priced = [(float(self.by_revenue), revenue), (self.per_passenger_day, passenger_days)]
        if any(price and amount is None for price, amount in priced):
            cause = msg("the closures of {name} cannot be valued", name=route.name)
            raise InputError(
                cause, msg("Give each route revenue or riders, and each structure repair days.")
            )
        return sum(price * (amount or 0) for price, amount in priced)

    def saved(self, before: Evaluation, after: Evaluation) -> float:
        return sum(map(self.yearly_cost, before.routes)) - sum(map(self.yearly_cost, after.routes))

    def first_guess(self, before: Evaluation, candidates: pd.DataFrame) -> Floats:
        """Closure is not a sum over packages. Each is taken to cut it as it cuts repairs, by its riders."""
        guess, sections = np.zeros(len(candidates)), before.sections
        for route in before.routes:
            own, weight = (candidates["route"] == route.name).to_numpy(), np.ones(1)
            if sections is not None and "passengers" in sections and self.per_passenger_day:
                line = sections[sections["route"] == route.name]
                flows = np.fmax(line["passengers"].ffill(), line["passengers"].bfill()).to_numpy()
                middles = candidates[own][["start_km", "end_km"]].mean(axis=1)
                weight = flows[np.searchsorted(line["start_km"], middles) - 1] / (flows.mean() or 1)
            guess[own] = (
                candidates["ael_saved"][own]
                * weight
                * self.yearly_cost(route)
                / (route.loss.ael or 1)
            )
        return guess
