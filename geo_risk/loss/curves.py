"""This module holds the exceedance curves of loss, and the indices that are read from them."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats, stable_order
from geo_risk.shaking.hazard import exceedance

TAIL_PROBABILITY = 0.01
_AGGREGATE_POINTS = 2**17
_TRANSFORM_NOISE = 1e-11
"""A probability below this is taken for the rounding error of the Fourier transform."""


@dataclass(frozen=True)
class LossCurve:
    """A LossCurve is the annual rate at which each loss is exceeded, linear between its points."""

    loss: Floats
    rate: Floats

    @classmethod
    def from_histogram(cls, edges: Floats, rates: Floats) -> Self:
        return cls(edges, np.append(exceedance(rates), 0.0))

    @classmethod
    def from_events(cls, losses: Floats, rates: Floats) -> Self:
        """Return the exact staircase of events that have one loss each."""
        order = stable_order(losses)
        steps = np.append(exceedance(rates[order]), 0.0)
        corner_losses = np.append(0.0, np.repeat(losses[order], 2))
        corner_rates = np.repeat(steps, 2)[:-1]
        return cls(corner_losses, corner_rates)

    @property
    def probability(self) -> Floats:
        return np.asarray(-np.expm1(-self.rate))

    def loss_at(self, probability: ArrayLike) -> Floats:
        """Return the loss with this annual exceedance probability, or 0 if none comes so often."""
        rate = -np.log1p(-np.asarray(probability, float))
        return np.asarray(np.interp(rate, self.rate[::-1], self.loss[::-1], right=0.0))

    @property
    def ael(self) -> float:
        return float(np.trapezoid(self.rate, self.loss) + self.rate[0] * self.loss[0])

    @property
    def var_99(self) -> float:
        return float(self.loss_at(TAIL_PROBABILITY))

    @property
    def tvar_99(self) -> float:
        """Return the mean of the curve over probabilities below 1%."""
        var = self.var_99
        # The curve is continued level to a loss of 0.
        probability = np.append(self.probability[0], self.probability)
        loss = np.append(0.0, self.loss)
        excess = np.trapezoid(np.minimum(probability, TAIL_PROBABILITY), np.maximum(loss, var))
        return float(var + excess / TAIL_PROBABILITY)


def annual_aggregate(events: LossCurve) -> LossCurve:
    """Return the aggregate curve (AEP), which is that of a year's summed loss.

    The sum has a compound Poisson distribution, which a Fourier transform gives on an even grid.
    """
    rates = -np.diff(events.rate)
    losses = (events.loss[:-1] + events.loss[1:]) / 2
    if not rates.any():
        return events

    # The transform wraps round, so the grid must reach beyond any likely sum.
    mean = rates @ losses
    deviation = math.sqrt(rates @ losses**2)
    largest = events.loss[1:][rates > 0].max()
    step = (mean + 12 * deviation + 8 * largest) / _AGGREGATE_POINTS

    # Sharing each rate between two neighbouring points keeps the mean.
    node, fraction = np.divmod(np.minimum(losses, largest) / step, 1)
    nodes = np.concatenate([node, node + 1]).astype(int)
    shared_rates = np.concatenate([rates * (1 - fraction), rates * fraction])
    severity = np.bincount(nodes, shared_rates, _AGGREGATE_POINTS)

    chances = np.fft.irfft(np.exp(np.fft.rfft(severity) - severity.sum()))
    exceeded = np.minimum.accumulate(exceedance(chances)[1:].clip(0, 1 - 1e-15))
    exceeded[exceeded < _TRANSFORM_NOISE] = 0
    exceeded = exceeded[: np.count_nonzero(exceeded) + 1]
    return LossCurve((np.arange(len(exceeded)) + 0.5) * step, -np.log1p(-exceeded))
