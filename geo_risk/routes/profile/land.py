"""This module samples the land under some new track, and says where that land is flat."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from geo_risk.common.arrays import Bools, Floats, runs_in

SAMPLES_PER_GRADE = 4
_GRADE_LENGTH_M = 100.0
_RELIEF_REACH_M = 500.0
_WIDEST_TERRACE_M = 15_000.0
_LOWEST_TERRACE_M = 10.0
_WIDEST_RIVER_M = 500.0
_WIDEST_ESTUARY_M = 3000.0


def sample_bounds_m(start_m: float, end_m: float) -> Floats:
    """Return the ends of the steps of a stretch. The land is sampled in the middle of each."""
    grades = max(1, round((end_m - start_m) / _GRADE_LENGTH_M))
    return np.linspace(start_m, end_m, grades * SAMPLES_PER_GRADE + 1)


def middles_of(bounds_m: Floats) -> Floats:
    return (bounds_m[:-1] + bounds_m[1:]) / 2


@dataclass(frozen=True)
class Land:
    """Land is what lies under a stretch of route, step by step."""

    bounds_m: Floats
    """These come from `sample_bounds_m`."""
    ground_m: Floats
    """This is NaN where the terrain has no height. At least one is known."""
    is_water: Bools

    @property
    def middles_m(self) -> Floats:
        return middles_of(self.bounds_m)

    @property
    def step_m(self) -> float:
        return float(self.bounds_m[1] - self.bounds_m[0])

    def with_rivers(self) -> Self:
        """Take a short gap in the heights for water, since surveys leave rivers out.

        A gap may be longer if some of it is known to be water, which is mapped only coarsely.
        """
        is_water = self.is_water.copy()
        for gap in runs_in(np.isnan(self.ground_m)):
            has_two_banks = gap.start > 0 and gap.stop < len(is_water)
            widest_m = _WIDEST_ESTUARY_M if self.is_water[gap].any() else _WIDEST_RIVER_M
            if has_two_banks and (gap.stop - gap.start) * self.step_m <= widest_m:
                is_water[gap] = True
        return replace(self, is_water=is_water)

    @cached_property
    def is_unknown(self) -> Bools:
        """Nothing tells what is here. Water needs no height, since it is crossed bank to bank."""
        return np.asarray(np.isnan(self.ground_m) & ~self.is_water)

    @cached_property
    def surface_m(self) -> Floats:
        """This is the ground, with each gap closed by a straight line between its two sides."""
        is_known = ~np.isnan(self.ground_m)
        return np.interp(self.middles_m, self.middles_m[is_known], self.ground_m[is_known])

    def flatness(self, flat_relief_m: float) -> Floats:
        """Return 1 where the land nearby varies by at most this much, and 0 from twice as much."""
        window = self._steps_in(2 * _RELIEF_REACH_M)
        highest_m = scipy.ndimage.maximum_filter1d(self.surface_m, window, mode="nearest")
        lowest_m = scipy.ndimage.minimum_filter1d(self.surface_m, window, mode="nearest")
        return np.asarray((2 - (highest_m - lowest_m) / flat_relief_m).clip(0, 1))

    @cached_property
    def is_terrace(self) -> Bools:
        """A terrace stands above the land on both sides, so a cutting through it can drain."""
        window = self._steps_in(_WIDEST_TERRACE_M)
        # Beyond the ends, the land is taken to stay at the height that it has there.
        padded_m = np.pad(self.surface_m, window, mode="edge")
        base_m = scipy.ndimage.grey_opening(padded_m, window)[window:-window]
        return np.asarray(self.surface_m - base_m >= _LOWEST_TERRACE_M)

    def _steps_in(self, length_m: float) -> int:
        """Return an odd number, so that a window looks as far back as ahead."""
        return 2 * min(round(length_m / self.step_m / 2), len(self.ground_m)) + 1
