"""These distributions say how the days of a closure scatter about their median.

Sigma is the standard deviation of the logarithm of the days.
"""

import math
from typing import Protocol

import numpy as np
from scipy.special import gamma, gammaincc, ndtr, ndtri

from geo_risk.common.arrays import Floats

_GUMBEL_DEVIATION = math.pi / math.sqrt(6)


class Scatter(Protocol):
    def beyond(self, sigmas_above: Floats) -> Floats:
        """Return the chance that ln days exceeds its median by so many sigmas."""

    def sigmas_above(self, chance: Floats) -> Floats:
        """Return the inverse of `beyond`."""

    def mean_over_median(self, sigma: Floats) -> Floats:
        """Return the ratio of the mean days to the median days."""

    def share_of_mean_beyond(self, sigmas_above: Floats, sigma: Floats) -> Floats:
        """Return the share of the mean days that comes from closures so far above the median."""


class Lognormal:
    def beyond(self, sigmas_above: Floats) -> Floats:
        return np.asarray(ndtr(-sigmas_above))

    def sigmas_above(self, chance: Floats) -> Floats:
        return np.asarray(-ndtri(chance))

    def mean_over_median(self, sigma: Floats) -> Floats:
        return np.asarray(np.exp(sigma**2 / 2))

    def share_of_mean_beyond(self, sigmas_above: Floats, sigma: Floats) -> Floats:
        return np.asarray(ndtr(sigma - sigmas_above))


class Weibull:
    """The Weibull distribution has a shorter upper tail than the lognormal.

    A line may reopen far sooner than usual, but is seldom closed far longer.
    """

    def beyond(self, sigmas_above: Floats) -> Floats:
        return np.asarray(np.exp2(-np.exp(_GUMBEL_DEVIATION * np.minimum(sigmas_above, 10))))

    def sigmas_above(self, chance: Floats) -> Floats:
        return np.asarray(np.log(-np.log2(chance)) / _GUMBEL_DEVIATION)

    def mean_over_median(self, sigma: Floats) -> Floats:
        shape = _GUMBEL_DEVIATION / sigma
        return np.asarray(gamma(1 + 1 / shape) / math.log(2) ** (1 / shape))

    def share_of_mean_beyond(self, sigmas_above: Floats, sigma: Floats) -> Floats:
        hazard = math.log(2) * np.exp(_GUMBEL_DEVIATION * np.minimum(sigmas_above, 10))
        return np.asarray(gammaincc(1 + sigma / _GUMBEL_DEVIATION, hazard))


SCATTERS: dict[str, Scatter] = {"lognormal": Lognormal(), "weibull": Weibull()}
