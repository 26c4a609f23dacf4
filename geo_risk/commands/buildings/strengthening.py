"""This module finds how far to strengthen buildings, if one level of shaking is sure to come."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from geo_risk.common.arrays import Floats
from geo_risk.vulnerability.building_model import PAPER_MODEL, BuildingModel
from geo_risk.vulnerability.buildings import damage_rates, repair_per_m2

PAPER_COST = 0.06
"""The paper's strengthening costs so many million JPY per m2 and unit of Is."""
_REFINEMENTS = 3
_GRID_POINTS = 201


@dataclass(frozen=True)
class Strengthening:
    """A Strengthening raises every building that is below a target Is to that target.

    Costs are in million JPY. With a `deviation`, each Is is the mean of a stock, which keeps that
    standard deviation as the mean rises.
    """

    seismic_index: Floats
    floor_area_m2: Floats
    pgv: float
    unit_cost: float = PAPER_COST
    deviation: float = 0.0
    paper_sum: bool = False
    model: BuildingModel = PAPER_MODEL

    def of_one_m2(self, seismic_index: float) -> Self:
        """Return the same choice for one square metre of this Is."""
        return replace(self, seismic_index=np.array([seismic_index]), floor_area_m2=np.ones(1))

    def rates(self, pgv: ArrayLike, seismic_index: ArrayLike) -> Floats:
        return damage_rates(pgv, seismic_index, self.deviation, self.paper_sum, self.model)

    def outlay(self, target: ArrayLike) -> Floats:
        rise = self._raised(target) - self.seismic_index
        return np.asarray(rise @ self.floor_area_m2 * self.unit_cost)

    def repair(self, target: ArrayLike) -> Floats:
        """Return the repair cost after strengthening. A target of 0 gives today's."""
        rates = self.rates(self.pgv, self._raised(target))
        return np.asarray(repair_per_m2(rates, self.model) @ self.floor_area_m2)

    def total_cost(self, target: ArrayLike) -> Floats:
        return self.outlay(target) + self.repair(target)

    def break_even(self) -> float:
        """Return the target whose cost equals the repair cost that remains."""

        def excess(target: float) -> Floats:
            return self.outlay(target) - self.repair(target)

        weakest = float(self.seismic_index.min())
        return float(brentq(excess, weakest, self._highest_target))

    def cheapest(self) -> float:
        """Return the target with the least total cost, which is the weakest Is if no work pays."""
        # The repair cost is flat at a very low Is, so the total can have several minima.
        # Ever finer grids find the lowest.
        low = float(self.seismic_index.min())
        high = self._highest_target
        for _ in range(_REFINEMENTS):
            targets = np.geomspace(low, high, _GRID_POINTS)
            best = int(np.argmin(self.total_cost(targets)))
            low = targets[max(best - 1, 0)]
            high = targets[min(best + 1, len(targets) - 1)]
        return float(targets[best])

    @property
    def _highest_target(self) -> float:
        """Return a target that costs more than all of today's repairs."""
        repair_today_per_m2 = self.repair(0) / self.floor_area_m2.sum()
        return float(self.seismic_index.max() + 0.1 + 2 * repair_today_per_m2 / self.unit_cost)

    def _raised(self, target: ArrayLike) -> Floats:
        return np.asarray(np.maximum(np.asarray(target, float)[..., None], self.seismic_index))
