import numpy as np
from pytest import approx
from scipy.stats import poisson

from geo_risk.loss import histogram
from geo_risk.loss.curves import LossCurve, annual_aggregate


def test_indices_of_two_events():
    curve = LossCurve.from_events(np.array([100.0, 10.0]), np.array([0.004, 0.02]))
    rare = 1 - np.exp(-0.004)
    assert curve.ael == approx(0.6)
    assert curve.var_99 == approx(10)
    assert curve.tvar_99 == approx((rare * 100 + (0.01 - rare) * 10) / 0.01)


def test_an_event_rarer_than_100_years_has_no_var_but_a_tail():
    curve = LossCurve.from_events(np.array([100.0]), np.array([0.004]))
    assert curve.var_99 == 0
    assert curve.tvar_99 == approx((1 - np.exp(-0.004)) * 100 / 0.01)


def test_a_histogram_places_losses_within_its_bin_width():
    for loss in np.geomspace(0.01, 1000, 30):
        counts = histogram.count_once(np.array([loss]), 1000.0, np.array([0.5]))
        curve = LossCurve.from_histogram(histogram.EDGES * 1000, counts)
        assert curve.ael == approx(0.5 * loss, rel=0.004)


def test_the_annual_aggregate_of_equal_losses_is_poisson():
    curve = annual_aggregate(LossCurve.from_events(np.array([10.0]), np.array([3.0])))
    tail = (np.arange(100_000) + 0.5) * 1e-7
    assert curve.var_99 == approx(10 * poisson.isf(0.01, 3), rel=0.001)
    assert curve.tvar_99 == approx(10 * poisson.isf(tail, 3).mean(), rel=0.001)
