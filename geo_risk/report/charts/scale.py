"""An axis's range and its round ticks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats
from geo_risk.report.blocks import Axis

_SLACK = 1e-9


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool
    ticks: list[float]

    def __call__(self, values: ArrayLike) -> Floats:
        """From 0 at the low end to 1 at the high end. On a log axis, 0 lies far below the low end."""
        numbers = np.asarray(values, float)
        if not self.log:
            return np.asarray((numbers - self.low) / (self.high - self.low))
        low, high = math.log(self.low), math.log(self.high)
        return np.asarray((np.log(np.maximum(numbers, self.low * 1e-3)) - low) / (high - low))

    @property
    def labels(self) -> list[str]:
        return [f"{tick:,.12g}".replace("e-0", "e-") for tick in self.ticks]


def scale_of(axis: Axis, columns: Iterable[ArrayLike], most_steps: float) -> Scale:
    """An end that the axis leaves open goes out to the next tick."""
    values = np.concatenate([[0.0], *(np.asarray(column, float) for column in columns)])
    values = values[np.isfinite(values) & (values > (1e-300 if axis.log else -np.inf))]
    least, greatest = (float(values.min()), float(values.max())) if len(values) else (0.1, 1.0)
    low, high = (
        least if axis.lowest is None else axis.lowest,
        greatest if axis.highest is None else axis.highest,
    )
    if axis.log:
        high = high if high > 0 else greatest
        low = low if low > 0 else least
        low, high = math.log10(low), math.log10(high)
    if high - low <= _SLACK * abs(low) + 1e-300:
        low, high = (low, low + 1) if axis.highest is None or not axis.log else (high - 1, high)
    unit = 1 if axis.log else _round_step((high - low) / most_steps)
    low = math.floor(low / unit + _SLACK) * unit if axis.lowest is None else low
    high = math.ceil(high / unit - _SLACK) * unit if axis.highest is None else high
    steps = range(math.ceil(low / unit - _SLACK), math.floor(high / unit + _SLACK) + 1)
    if not axis.log:
        return Scale(low, high, False, [step * unit for step in steps])
    powers = steps[:: -math.ceil((high - low) / most_steps)][::-1]
    return Scale(10.0**low, 10.0**high, True, [10.0**power for power in powers])


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(
        factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least * (1 - _SLACK)
    )
