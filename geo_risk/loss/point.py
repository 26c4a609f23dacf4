"""The loss engine at one place, under any hazard curve."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.loss.exposure import DamageFunctions, Strip
from geo_risk.loss.level_losses import LevelLosses
from geo_risk.shaking.hazard import HazardCurves
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.models.interface import Sites
from geo_risk.vulnerability.structure import Structure

_LEVELS = LatticeAxis.covering(np.log(0.01), np.log(5000), 0.01)


@dataclass(frozen=True)
class SiteHazard:
    """One site's curve of bedrock PGV, and the amplification that brings it to the surface."""

    curves: HazardCurves
    amplification: float = 1.0

    @classmethod
    def from_function(
        cls, rate_above: Callable[[Floats], Floats], amplification: float = 1.0
    ) -> Self:
        """From the annual rate at which each PGV is exceeded."""
        exceeded = rate_above(np.exp(_LEVELS.nodes - _LEVELS.step / 2))[None]
        return cls(HazardCurves(_LEVELS, np.zeros_like(exceeded), exceeded), amplification)

    @property
    def pbv(self) -> Floats:
        """The levels of bedrock PGV."""
        return np.exp(self.curves.levels.nodes)

    @property
    def pgv(self) -> Floats:
        """The same levels at the surface."""
        return self.pbv * self.amplification

    @property
    def rates(self) -> Floats:
        """The annual rate of each level."""
        return np.asarray(-np.diff(self.curves.shallow[0] + self.curves.subduction[0], append=0))

    def ael(self, structure: Structure, length_m: float) -> float:
        nowhere = Sites(np.zeros(1), np.zeros(1))
        piece = Strip(
            nowhere, np.array([self.amplification]), np.array([[length_m / 100]]), np.zeros(1, int)
        )
        return float(
            LevelLosses.on(self.curves.levels, DamageFunctions([structure]), piece).total[0]
            @ self.rates
        )
