"""Closure as inspection and repair, against a simulation of the same story."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import geo_risk
from tests.made_up import straight
from validation import plain_engine as plain

LIBRARY = """
format = 2
[structures.deck]
reference_length_m = 50
beta = 0.5
states = [{median = 120, loss = 1, days = 2}, {median = 260, loss = 9, days = 30}]
equipment = ["wire"]
[equipment.wire]
beta = 0.6
states = [{median = 90, loss = 1, days = 2, counts = {poles = 3}}]
[closure]
stop_pgv = 12
inspection_days = 0.25
inspection_sigma = 0.5
exponent = 0.5
sigma = 0.8
"""


@pytest.fixture
def options(tmp_path, small_world):
    (tmp_path / "own.toml").write_text(LIBRARY)
    return small_world | {"library": tmp_path / "own.toml", "correlation": "full"}


def simulated_days(pgv, random):
    """One closure for each column of segments x cases."""
    slight, major, wire = (norm.cdf(np.log(pgv / m) / b).sum(axis=0) for m, b in ((120, 0.5), (260, 0.5), (90, 0.6)))
    repairs = np.zeros(pgv.shape[1])
    for days, sites in ((2, 2 * (slight - major) + wire + 1e-30), (30, 2 * major + 1e-30)):
        repairs = np.maximum(repairs, (random.poisson(sites) > 0) * days * np.sqrt(sites / -np.expm1(-sites)))
    stopped = random.random(len(repairs)) < -np.expm1(-(pgv > 12).sum(axis=0) / 10)
    noise = random.standard_normal(len(repairs))
    return np.where(repairs > 0, (0.25 + repairs) * np.exp(0.8 * noise), stopped * 0.25 * np.exp(0.5 * noise))


@pytest.mark.parametrize("magnitude", [5.6, 6.3, 7.4])
def test_one_earthquake(options, magnitude):
    result = geo_risk.scenario(straight(2000), **options, magnitude=magnitude, at=["139.85,35.6"], samples=2000)
    pgv, sigma = (result.segments[[name]].to_numpy() for name in ("pgv", "sigma_ln"))
    random, route = np.random.default_rng(1), result.summary["routes"][0]
    days = simulated_days(pgv * np.exp(sigma * plain.RESIDUAL.rvs(200_000, random_state=random)), random)
    assert route["days_mean"] == approx(days.mean(), rel=0.04)
    assert [route[f"days_p{p}"] for p in (5, 50, 95)] == approx(np.percentile(days, [5, 50, 95]), rel=0.05)
    assert route["closure_probability"] == approx((days > 0).mean(), abs=0.01)
    nodes, weights = plain.residual_grid(200)
    poles = 3 * norm.cdf(np.log(pgv * np.exp(sigma * nodes) / 90) / 0.6).sum(axis=0) @ weights
    assert route["damage_counts"] == approx({"poles": poles}, rel=0.005)


def test_a_year(options):
    result = geo_risk.assess(straight(1000), **options, samples=100)
    slow, random = plain.Plain(result), np.random.default_rng(2)
    summed = np.mean(
        [
            sum(
                weight * simulated_days(np.exp(slow.ln_pgv + slow.sigma * z), random) @ slow.rate
                for z, weight in zip(*plain.residual_grid(24), strict=True)
            )
            for _ in range(12)
        ]
    )
    assert result.summary["routes"][0]["annual_days"] == approx(summed, rel=0.08)


def test_more_damage_takes_longer(options):
    hit = options | {"magnitude": 7.5, "at": ["139.7,35.6"], "vs30": 200, "ground": None, "samples": 50}
    short, long = (geo_risk.scenario(straight(m), **hit).summary["routes"][0]["days_mean"] for m in (1000, 4000))
    # Four times the sites, to the power of a half; more where the short line may escape.
    assert 1.9 < long / short < 3


@pytest.mark.parametrize("rule", [LIBRARY, LIBRARY.partition("[closure]")[0]])
def test_a_year_has_at_most_365_days(options, rule):
    options["library"].write_text(rule.replace("days = 2", "days = 90000").replace("days = 30", "days = 90000"))
    assert 364 < geo_risk.assess(straight(2000), **options, samples=10).summary["routes"][0]["annual_days"] <= 365


def test_the_loss_range_includes_which_sites_fail(tmp_path):
    """Ten sites under one shaking are binomial."""
    (tmp_path / "own.toml").write_text("[structures.deck]\nbeta = 30\nstates = [{median = 40, loss = 1}]\n")
    quake = {"library": tmp_path / "own.toml", "vs30": 300, "magnitude": 7, "at": ["139.8,35.6"], "samples": 4000}
    route = geo_risk.scenario(straight(1000), **quake).summary["routes"][0]
    chance = route["loss_mean"] / 10
    assert route["loss_std"] == approx(np.sqrt(10 * chance * (1 - chance)), rel=0.04)
    assert (route["loss_p5"], route["loss_p95"]) == approx((2, 8), abs=1.01)
    assert geo_risk.scenario(straight(1000), **quake, damage_chance=False).summary["routes"][0]["loss_std"] < 0.1
