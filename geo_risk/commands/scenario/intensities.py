"""This module sums up the track by JMA's classes of intensity."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.commands.scenario.stop_limit import CLASS_FLOORS
from geo_risk.common.arrays import Floats, Ints

CLASSES = ("0", *CLASS_FLOORS)
_FLOORS = np.array(list(CLASS_FLOORS.values()))
_ROUNDING = 1e-6


@dataclass(frozen=True)
class TrackByIntensity:
    """This gives the length of track in each of JMA's classes, by its median shaking."""

    km_by_intensity: dict[str, float]
    """Only the classes that occur are given, from the lowest up."""
    unknown_km: float
    """This much lies off a planning map."""

    @classmethod
    def of(cls, segments: pd.DataFrame) -> Self:
        intensity = segments["intensity"].to_numpy()
        length_km = segments["length_m"].to_numpy() / 1000
        is_known = np.isfinite(intensity)
        km = np.bincount(_positions(intensity[is_known]), length_km[is_known], len(CLASSES))
        by_class = {name: float(km) for name, km in zip(CLASSES, km, strict=True) if km}
        return cls(by_class, float(length_km[~is_known].sum()))

    @property
    def highest(self) -> str:
        return list(self.km_by_intensity)[-1]

    def km_from(self, jma_class: str) -> float:
        """Return the length in this class and above."""
        classes = CLASSES[CLASSES.index(jma_class) :]
        return sum(km for name, km in self.km_by_intensity.items() if name in classes)

    @property
    def telling_class(self) -> str | None:
        """Return the class from which a page counts the track, or None below class 5.

        Structures are commonly damaged from 6 lower.
        """
        return next((name for name in ("6-", "5+", "5-") if self.km_from(name)), None)


def _positions(intensity: Floats) -> Ints:
    return np.searchsorted(_FLOORS, intensity + _ROUNDING)
