"""How far to strengthen buildings, if one level of shaking is sure to come."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from geo_risk.common.arrays import Floats
from geo_risk.vulnerability.building_model import PAPER_MODEL, BuildingModel
from geo_risk.vulnerability.buildings import damage_rates, repair_per_m2

PAPER_COST = 0.06
"""Million JPY per m2 and unit of Is."""


@dataclass(frozen=True)
class Strengthening:
    """Raising every building that is below a target Is to that target. Costs are million JPY.

    With a `deviation`, each Is is the mean of a stock, which keeps that standard deviation as the mean rises.
    """

    seismic_index: Floats
    floor_area_m2: Floats
    pgv: float
    unit_cost: float = PAPER_COST
    deviation: float = 0.0
    paper_sum: bool = False
    model: BuildingModel = PAPER_MODEL

    def rates(self, pgv: ArrayLike, seismic_index: ArrayLike) -> Floats:
        return damage_rates(pgv, seismic_index, self.deviation, self.paper_sum, self.model)

    def outlay(self, target: ArrayLike) -> Floats:
        return np.asarray(
            (self._raised(target) - self.seismic_index) @ self.floor_area_m2 * self.unit_cost
        )

    def repair(self, target: ArrayLike) -> Floats:
        rates = self.rates(self.pgv, self._raised(target))
        return np.asarray(repair_per_m2(rates, self.model) @ self.floor_area_m2)

    def break_even(self) -> float:
        """The target whose cost equals the repair cost that remains."""
        weakest, beyond = float(self.seismic_index.min()), self._beyond_reason
        return float(
            brentq(lambda target: self.outlay(target) - self.repair(target), weakest, beyond)
        )

    def cheapest(self) -> float:
        """The target with the least strengthening plus repair: the weakest Is itself if no work pays."""
        # Repair cost is flat at a very low Is, so the sum can have several minima. Grids find the lowest.
        low, high = float(self.seismic_index.min()), self._beyond_reason
        for _ in range(3):
            targets = np.geomspace(low, high, 201)
            best = int(np.argmin(self.outlay(targets) + self.repair(targets)))
            low, high = targets[max(best - 1, 0)], targets[min(best + 1, len(targets) - 1)]
        return float(targets[best])

    @property
    def _beyond_reason(self) -> float:
        """A target that costs more than all of today's repairs."""
        today = self.repair(0) / self.floor_area_m2.sum()
        return float(self.seismic_index.max() + 0.1 + 2 * today / self.unit_cost)

    def _raised(self, target: ArrayLike) -> Floats:
        return np.asarray(np.maximum(np.asarray(target, float)[..., None], self.seismic_index))
