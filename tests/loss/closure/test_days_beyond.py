"""A curve knows how much of its mean comes from closures longer than some days."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from geo_risk.loss.closure.curves import ClosureCurve, DaysMixture
from geo_risk.loss.closure.scatter import SCATTERS


def lognormal(median, sigma):
    return stats.lognorm(sigma, scale=median)


def weibull(median, sigma):
    shape = math.pi / math.sqrt(6) / sigma
    return stats.weibull_min(shape, scale=median / stats.weibull_min(shape).median())


@pytest.mark.parametrize("distribution", [lognormal, weibull])
def test_a_mixture_agrees_with_quadrature(distribution):
    weights = np.array([0.3, 0.02])
    medians = np.array([4.0, 150.0])
    sigmas = np.array([0.7, 1.3])
    curve = DaysMixture(weights, np.log(medians), sigmas, SCATTERS[distribution.__name__])
    kinds = list(map(distribution, medians, sigmas))
    assert curve.rate_beyond(81) == approx(weights @ [kind.sf(81) for kind in kinds])
    assert curve.mean_days_beyond(81) == approx(weights @ [kind.expect(lb=81) for kind in kinds])


def test_a_step_that_equals_the_days_is_not_beyond_them():
    """Closures of 10, 81 and 200 days come at rates of 0.3, 0.15 and 0.05."""
    curve = ClosureCurve(np.array([10.0, 81.0, 200.0]), np.array([0.5, 0.2, 0.05]))
    assert curve.rate_beyond(81) == 0.05
    assert curve.mean_days_beyond(81) == approx(10)
    assert curve.mean_days_beyond(80) == approx(22.15)
    assert curve.mean_days_beyond(200) == 0
