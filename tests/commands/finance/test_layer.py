"""These tests put covers on loss distributions whose answers are known in closed form."""

from dataclasses import asdict, astuple
from math import exp, log, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import gamma, poisson

from geo_risk.commands.finance import layer as insurance
from geo_risk.commands.finance.layer import Layer
from geo_risk.commands.finance.parametric import Cover
from geo_risk.commands.finance.years import Timeline
from geo_risk.loss.curves import LossCurve

RATE = 0.8
MEAN = 100.0
COUNTS = np.arange(1, 40)


def exponential(rate=RATE, mean=MEAN):
    loss = np.linspace(0, 25 * mean, 4001)
    return LossCurve(loss, rate * np.exp(-loss / mean))


def always(loss, rate):
    return LossCurve.from_events(np.array([loss]), np.array([rate]))


def ceded(curve, layer):
    return insurance.ceded_part(curve, layer) * curve.ael


def year_above(loss, rate=RATE):
    """A sum of n exponential losses is gamma distributed."""
    return poisson.pmf(COUNTS, rate) @ gamma.sf(loss, COUNTS, scale=MEAN)


def year_excess(loss, rate=RATE):
    mean_beyond = COUNTS * MEAN * gamma.sf(loss, COUNTS + 1, scale=MEAN)
    excess = mean_beyond - loss * gamma.sf(loss, COUNTS, scale=MEAN)
    return poisson.pmf(COUNTS, rate) @ excess


def year_var(rate=RATE):
    return brentq(lambda loss: year_above(loss, rate) - 0.01, 0, 5000)


@pytest.mark.parametrize("share", [1, 0.3])
def test_a_layer_per_event(share):
    layer = Layer(151, 200, share=share)  # a loss at its mean would never reach it
    assert ceded(exponential(), layer) == approx(
        share * RATE * MEAN * (exp(-1.51) - exp(-3.51)), rel=1e-4
    )
    assert asdict(insurance.probabilities(exponential(), layer)) == approx(
        {
            "attachment_probability": 1 - exp(-RATE * exp(-1.51)),
            "exhaustion_probability": 1 - exp(-RATE * exp(-3.51)),
            "used_up_probability": 0,
        },
        rel=1e-4,
    )
    gross_var = MEAN * log(RATE / -log(0.99))
    assert insurance.retained(exponential(), layer, 0).largest.var_99 == approx(
        gross_var - share * 200, rel=1e-4
    )


def test_a_layer_through_the_tail_leaves_the_attachment():
    kept = insurance.retained(exponential(), Layer(151, 1e6), 0).largest
    assert (kept.var_99, kept.tvar_99) == approx((151, 151))


def test_a_layer_per_year():
    layer = Layer(150, 200, "year", 0.5)
    var = year_var()
    assert ceded(exponential(), layer) == approx(
        0.5 * (year_excess(150) - year_excess(350)), rel=1e-4
    )
    odds = insurance.probabilities(exponential(), layer)
    assert astuple(odds) == approx([year_above(150), year_above(350), year_above(350)], rel=1e-4)
    kept = insurance.retained(exponential(), layer, 0)
    assert kept.largest is None
    assert (kept.total.var_99, kept.total.tvar_99) == approx(
        (var - 100, var + year_excess(var) / 0.01 - 100), rel=1e-4
    )
    assert insurance.ceded(exponential(), layer).var_99 == approx(100)


@pytest.mark.parametrize("reinstatements", [0, 1, 3, 1000])
def test_reinstatements_pay_so_many_whole_limits(reinstatements):
    curve = always(500.0, RATE)
    layer = Layer(100, 300, share=0.5, reinstatements=reinstatements)
    limits = poisson.pmf(COUNTS, RATE) @ np.minimum(COUNTS, reinstatements + 1)
    assert ceded(curve, layer) == approx(0.5 * 300 * limits, rel=1e-4)
    used_up = insurance.probabilities(curve, layer).used_up_probability
    assert used_up == approx(poisson.sf(reinstatements, RATE), abs=1e-7)


def test_partial_claims_wear_down_the_limit():
    curve = always(220.0, RATE)
    layer = Layer(100, 300, reinstatements=0)
    assert ceded(curve, layer) == approx(
        poisson.pmf(COUNTS, RATE) @ np.minimum(120 * COUNTS, 300), rel=1e-4
    )
    assert insurance.probabilities(curve, layer).used_up_probability == approx(
        poisson.sf(2, RATE), rel=1e-4
    )


def test_retained_loss_when_cover_runs_out():
    """Losses of 70 stay under the layer. Of a year's losses of 500, only the first is paid 300."""
    curve = LossCurve.from_events(np.array([70.0, 500.0]), np.array([2.0, 0.3]))
    kept = insurance.retained(curve, Layer(100, 300, reinstatements=0), 0)
    small, large = np.meshgrid(np.arange(30), np.arange(30))
    odds = (poisson.pmf(small, 2.0) * poisson.pmf(large, 0.3)).ravel()
    net = (70 * small + 500 * large - 300 * (large > 0)).ravel()
    var = min(loss for loss in net if odds[net > loss].sum() <= 0.01)
    assert kept.total.var_99 == approx(var, rel=1e-3)
    assert kept.total.tvar_99 == approx(var + odds @ (net - var).clip(0) / 0.01, rel=0.01)
    assert kept.largest.loss_at([0.01, 0.1, 0.5]) == approx([500, 200, 70])


def test_one_limit_from_the_ground_up_is_a_layer_on_the_year():
    layer = Layer(0, 400, reinstatements=0)
    var = year_var()
    assert insurance.retained(exponential(), layer, 0).total.var_99 == approx(var - 400, abs=3)


@pytest.mark.parametrize("terms", [{}, {"basis": "year"}, {"reinstatements": 0}])
def test_layers_that_take_all_or_nothing(terms):
    everything = Layer(0, 1e12, **terms)
    nothing = Layer(1e9, 100, **terms)
    assert insurance.ceded_part(exponential(), everything) == approx(1, abs=1e-6)
    assert insurance.retained(exponential(), everything, 0).total.tvar_99 == 0
    assert insurance.ceded_part(exponential(), nothing) == 0
    assert set(astuple(insurance.probabilities(exponential(), nothing))) == {0}
    assert insurance.retained(exponential(), nothing, 0).total.var_99 == approx(
        year_var(), rel=1e-4
    )


@pytest.mark.parametrize(
    ("layer", "paid"),
    [
        (Layer(10, 30), [15, 30, 30, 0, 30]),
        (Layer(10, 30, reinstatements=1, share=0.5), [7.5, 15, 7.5, 0, 15]),
        (Layer(40, 60, "year"), [0, 35, 25, 0, 5]),
    ],
)
def test_payments_in_order_of_time(layer, paid):
    years = np.array([0, 0, 0, 4, 4])
    losses = np.array([25.0, 50, 50, 5, 40])
    assert layer.recoveries(years, losses) == approx(paid)


def test_basis_risk():
    """Of 0.06 triggers a year, 0.01 do no damage. Other earthquakes are smaller and commoner."""
    cover = Cover(
        150, 0.06, exponential(0.05, 200), exponential(0.5, 40), paid_ael=10, unpaid_ael=20
    )
    hit = 0.05 * exp(-0.5)
    missed = 0.5 * exp(-2.5)
    shortfall = 10 * exp(-0.75)
    expected = {
        "large_loss": 100,
        "miss_probability": 1 - exp(-missed),
        "missed_share": missed / (missed + hit),
        "false_alarm_probability": 1 - exp(hit - 0.06),
        "false_alarm_share": 1 - hit / 0.06,
        "ael_untriggered": 20,
        "ael_shortfall": shortfall,
        "overpayment": 9 - (10 - shortfall),
        "correlation": 10 / sqrt(0.06 * 2 * (0.05 * 200**2 + 0.5 * 40**2)),
    }
    assert asdict(cover.basis_risk(100)) == approx(expected, rel=1e-4)
    var = brentq(lambda x: 0.05 * exp(-(x + 150) / 200) + 0.5 * exp(-x / 40) + log(0.99), 0, 1000)
    assert cover.retained().largest.var_99 == approx(var, rel=1e-4)


def test_a_timeline_has_poisson_years():
    rates = np.array([0.5, 0.002, 1.0])
    timeline = Timeline.draw(rates, np.array([3.0, 9.0, 1.0]), 20, seed=1)
    assert np.bincount(timeline.event) == approx(rates * timeline.years, abs=1)
    a_year = np.bincount(timeline.year, minlength=timeline.years)
    assert np.bincount(a_year)[:5] / timeline.years == approx(
        poisson.pmf(range(5), rates.sum()), abs=0.005
    )
