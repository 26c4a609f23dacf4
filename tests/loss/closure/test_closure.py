import re

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import geo_risk
from tests.made_up import straight
from validation import plain_engine as plain

LIBRARY = """
[structures.deck]
share = 0.4
reference_length_m = 40
beta = 0.4
states = [{median = 40, loss = 1, days = 5}, {median = 90, loss = 9, days = 60}]
[structures.bank]
share = 0.6
reference_length_m = 500
beta = 0.5
states = [{median = 60, loss = 5, days = 20}]
"""


@pytest.fixture
def options(tmp_path, small_world):
    (tmp_path / "own.toml").write_text(LIBRARY)
    return small_world | {"library": tmp_path / "own.toml", "correlation": "full"}


def chances(pgv):
    """Return the chances of 5, 20 and 60 days or more, from PGV as segments x anything.

    Each segment has one deck and 0.12 of a bank.
    """

    def all_escape(median, beta):
        return norm.sf(np.log(pgv / median) / beta).prod(axis=0)

    slight = all_escape(40, 0.4)
    major = all_escape(90, 0.4)
    bank = all_escape(60, 0.5)
    return 1 - np.array([slight * bank**0.12, major * bank**0.12, major])


@pytest.mark.parametrize("representatives", [150, 10**6])
def test_days_follow_the_last_repair(options, representatives, monkeypatch):
    monkeypatch.setattr("geo_risk.loss.closure.annual._RUPTURES", representatives)
    result = geo_risk.assess(straight(2000), **options, daily_revenue=7, samples=100)
    slow = plain.Plain(result)
    route = result.summary["routes"][0]
    rates = sum(
        weight * chances(np.exp(slow.ln_pgv + slow.sigma * residual)) @ slow.rate
        for residual, weight in zip(*plain.residual_grid(40), strict=True)
    )
    assert [row["annual_rate"] for row in route["closure_curve"]] == approx(rates, rel=0.05)
    assert route["annual_days"] == approx(rates @ [5, 15, 40], rel=0.05)
    assert route["sampling"]["ruptures"] > 300
    assert route["indirect_ael"] == approx(7 * route["annual_days"])
    barely_sampled = geo_risk.assess(straight(2000), **options, samples=2)
    assert route["ael"] == barely_sampled.summary["routes"][0]["ael"]


def test_one_earthquake(options):
    result = geo_risk.scenario(
        straight(2000), **options, magnitude=6.3, at=["139.9,35.6"], daily_revenue=["route=2"]
    )
    pgv = result.segments[["pgv"]].to_numpy()
    sigma = result.segments[["sigma_ln"]].to_numpy()
    nodes, weights = plain.residual_grid(200)
    expected = chances(pgv * np.exp(sigma * nodes)) @ weights
    route = result.summary["routes"][0]
    assert route["days_mean"] == approx(expected @ [5, 15, 40], rel=0.01)
    assert route["indirect_loss"] == approx(2 * route["days_mean"])


def test_days_do_not_add_up_along_the_line(options):
    direct_hit = options | {"magnitude": 8, "at": ["139.7,35.6"]}
    short, long = (
        geo_risk.scenario(straight(length_m), **direct_hit).summary["routes"][0]["days_mean"]
        for length_m in (100, 9000)
    )
    assert short < long <= 60


def test_mild_states_can_be_left_out_but_not_a_structures_worst(options):
    result = geo_risk.assess(straight(500), **options, closing_state=2, samples=10)
    (route,) = result.summary["routes"]
    assert [row["days"] for row in route["closure_curve"]] == [20, 60]


def test_repairs_that_take_no_days_close_nothing(options, tmp_path):
    options["library"].write_text(re.sub(r"days = \d+", "days = 0", LIBRARY))
    result = geo_risk.assess(straight(500), **options, samples=10, exports="svg")
    assert result.summary["routes"][0]["annual_days"] == 0
    assert (result.save(tmp_path / "out") / "report.html").exists()


def test_unknown_days_are_not_zero_days(options):
    options["library"].write_text(LIBRARY.replace(", days = 20", ""))
    summary = geo_risk.assess(straight(500), **options, samples=10).summary
    assert summary["routes"][0]["annual_days"] is None
    assert any("no repair days for bank" in warning for warning in summary["warnings"])
