"""This module chooses an axis's range and its round ticks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats
from geo_risk.report.blocks import Axis

_SLACK = 1e-9
"""Numbers that differ by this fraction are taken as equal, so that rounding adds no tick."""
_TINY = 1e-300


@dataclass(frozen=True)
class Scale:
    """A Scale places values along an axis."""

    low: float
    high: float
    log: bool
    ticks: list[float]

    def __call__(self, values: ArrayLike) -> Floats:
        """Return shares of the axis, from 0 at its low end to 1 at its high end.

        On a log axis, a value of 0 lies far below the low end.
        """
        numbers = np.asarray(values, float)
        if not self.log:
            return np.asarray((numbers - self.low) / (self.high - self.low))
        ln_numbers = np.log(np.maximum(numbers, self.low * 1e-3))
        ln_low = math.log(self.low)
        ln_high = math.log(self.high)
        return np.asarray((ln_numbers - ln_low) / (ln_high - ln_low))

    @property
    def labels(self) -> list[str]:
        return [f"{tick:,.12g}".replace("e-0", "e-") for tick in self.ticks]


def scale_of(axis: Axis, columns: Iterable[ArrayLike], most_steps: float) -> Scale:
    """Return a scale for some data. An end that the axis leaves open goes out to the next tick."""
    low, high = _ends(axis, columns)
    step = 1 if axis.log else _round_step((high - low) / most_steps)
    if axis.lowest is None:
        low = math.floor(low / step + _SLACK) * step
    if axis.highest is None:
        high = math.ceil(high / step - _SLACK) * step
    multiples = range(math.ceil(low / step - _SLACK), math.floor(high / step + _SLACK) + 1)
    if not axis.log:
        return Scale(low, high, log=False, ticks=[multiple * step for multiple in multiples])

    # If there are too many decades, they are thinned from the highest down.
    decades_per_tick = math.ceil((high - low) / most_steps)
    powers = sorted(multiples[::-decades_per_tick])
    return Scale(10.0**low, 10.0**high, log=True, ticks=[10.0**power for power in powers])


def distance_scale(start_km: float, end_km: float) -> Scale:
    return scale_of(Axis("", lowest=start_km, highest=end_km), [], most_steps=12)


def _ends(axis: Axis, columns: Iterable[ArrayLike]) -> tuple[float, float]:
    """Return two distinct ends for an axis. On a log axis they are powers of ten."""
    least, greatest = _range_of(columns, axis.log)
    low = least if axis.lowest is None else axis.lowest
    high = greatest if axis.highest is None else axis.highest
    if axis.log:
        low = math.log10(low if low > 0 else least)
        high = math.log10(high if high > 0 else greatest)
    if high - low <= _SLACK * abs(low) + _TINY:
        if axis.log and axis.highest is not None:
            low = high - 1
        else:
            high = low + 1
    return low, high


def _range_of(columns: Iterable[ArrayLike], log: bool) -> tuple[float, float]:
    """Return the least and the greatest value that an axis can show. A linear axis includes 0."""
    values = np.concatenate([[0.0], *(np.asarray(column, float) for column in columns)])
    values = values[np.isfinite(values)]
    if log:
        values = values[values > _TINY]
    if not len(values):
        return 0.1, 1.0
    return float(values.min()), float(values.max())


def _round_step(least: float) -> float:
    """Return the smallest step of at least this size that is 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(least))
    steps = [factor * decade for factor in (1, 2, 5, 10)]
    return next(step for step in steps if step >= least * (1 - _SLACK))
