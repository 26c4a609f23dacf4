"""This module applies the loss engine at one place, under any hazard curve."""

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
    """A SiteHazard is one site's curve of bedrock PGV, with its amplification to the surface."""

    curves: HazardCurves
    amplification: float = 1.0

    @classmethod
    def from_function(
        cls, rate_above: Callable[[Floats], Floats], amplification: float = 1.0
    ) -> Self:
        """Tabulate a function that gives the annual rate at which each PGV is exceeded."""
        lower_edges = np.exp(_LEVELS.nodes - _LEVELS.step / 2)
        exceeded = rate_above(lower_edges)[None]
        return cls(HazardCurves(_LEVELS, np.zeros_like(exceeded), exceeded), amplification)

    @property
    def pbv(self) -> Floats:
        """Return the levels of bedrock PGV."""
        return np.exp(self.curves.levels.nodes)

    @property
    def pgv(self) -> Floats:
        """Return the same levels at the surface."""
        return self.pbv * self.amplification

    @property
    def rates(self) -> Floats:
        """Return the annual rate of each level."""
        exceeded = self.curves.shallow[0] + self.curves.subduction[0]
        return np.asarray(-np.diff(exceeded, append=0))

    def ael(self, structure: Structure, length_m: float) -> float:
        """Return the AEL of so many metres of a structure at this site."""
        # The hazard is given, so the segment's coordinates do not matter.
        strip = Strip(
            segments=Sites(np.zeros(1), np.zeros(1)),
            amplification=np.array([self.amplification]),
            amounts=np.array([[length_m / 100]]),
            anchor_rows=np.zeros(1, int),
        )
        losses = LevelLosses.on(self.curves.levels, DamageFunctions([structure]), strip)
        return float(losses.total[0] @ self.rates)
