"""Inspection and repair is held against a simulation that breaks and mends sites one by one."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import gumbel_l, norm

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


def simulated_days(pgv, random, ln_days=norm):
    """Return one closure for each column of PGV, which is segments x cases.

    Every span and wire has a strength of its own.
    """
    span_pgv = np.repeat(pgv, 2, axis=0)
    spans = np.log(span_pgv) - 0.5 * random.standard_normal(span_pgv.shape)
    wires = np.log(pgv) - 0.6 * random.standard_normal(pgv.shape)
    slow = (spans > np.log(260)).sum(axis=0)
    quick = (spans > np.log(120)).sum(axis=0) - slow + (wires > np.log(90)).sum(axis=0)
    repairs = np.maximum(2 * np.sqrt(quick), 30 * np.sqrt(slow))
    noise = (ln_days.rvs(size=pgv.shape[1], random_state=random) - ln_days.median()) / ln_days.std()
    stopped = np.median(pgv, axis=0) > 12
    repair_days = (0.25 + repairs) * np.exp(0.8 * noise)
    inspection_days = np.where(stopped, 0.25 * np.exp(0.5 * noise), 0)
    return np.where(repairs > 0, repair_days, inspection_days)


@pytest.mark.parametrize(
    "scatter, ln_days", [("", norm), ("scatter = 'weibull'", gumbel_l)], ids=["default", "weibull"]
)
@pytest.mark.parametrize("magnitude", [5.6, 6.3, 7.4])
def test_one_earthquake(options, magnitude, scatter, ln_days):
    options["library"].write_text(LIBRARY + scatter)
    even = options | {"ground": None, "vs30": 200}
    result = geo_risk.scenario(
        straight(2000), **even, magnitude=magnitude, at=["139.85,35.6"], samples=2000
    )
    pgv = result.segments[["pgv"]].to_numpy()
    sigma = result.segments[["sigma_ln"]].to_numpy()
    route = result.summary["routes"][0]
    random = np.random.default_rng(1)
    residuals = plain.RESIDUAL.rvs(100_000, random_state=random)
    days = simulated_days(pgv * np.exp(sigma * residuals), random, ln_days)
    # The product takes the mean number of damaged sites, which makes its closures a little longer.
    assert route["days_mean"] == approx(days.mean(), rel=0.08)
    assert route["days_p50"] == approx(np.percentile(days, 50), rel=0.12)
    assert route["days_p95"] == approx(np.percentile(days, 95), rel=0.12)
    assert route["closure_probability"] == approx((days > 0).mean(), abs=0.03)
    nodes, weights = plain.residual_grid(200)
    poles = 3 * norm.cdf(np.log(pgv * np.exp(sigma * nodes) / 90) / 0.6).sum(axis=0) @ weights
    assert route["damage_counts"] == approx({"poles": poles}, rel=0.005)


@pytest.mark.parametrize("steep", [False, True])
def test_a_year(options, steep):
    """With steep, strong curves, nearly every closure is an inspection that finds no damage."""
    if steep:
        library = LIBRARY.replace("beta = 0.5", "beta = 0.05").replace("beta = 0.6", "beta = 0.05")
        options["library"].write_text(library.replace("median = ", "median = 9"))
    result = geo_risk.assess(straight(1000), **options | {"ground": None, "vs30": 200}, samples=100)
    slow = plain.Plain(result)
    random = np.random.default_rng(2)
    summed = 0
    for residual, weight in zip(*plain.residual_grid(60), strict=True):
        pgv = np.exp(slow.ln_pgv + slow.sigma * residual)
        if steep:
            days = np.where(np.median(pgv, axis=0) > 12, 0.25 * np.exp(0.5**2 / 2), 0)
        else:
            days = np.mean([simulated_days(pgv, random) for _ in range(6)], axis=0)
        summed += weight * days @ slow.rate
    assert result.summary["routes"][0]["annual_days"] == approx(summed, rel=0.1)


def evenly_shaken(folder, pgv, length_m=3000, **options):
    stations = "".join(f"139.70,{35.595 + step / 400},{pgv}\n" for step in range(20))
    (folder / "records.csv").write_text("lon,lat,pgv\n" + stations)
    options |= {"ground": None, "sources": None, "vs30": 300, "shaking": folder / "records.csv"}
    return geo_risk.scenario(straight(length_m), **options).summary["routes"][0]


def test_the_operators_limit_stops_the_trains(tmp_path, options):
    """A PGV of 15 is an SI of 18."""
    assert evenly_shaken(tmp_path, 15, **options, stop_at="SI=6")["closure_probability"] > 0.95
    assert evenly_shaken(tmp_path, 15, **options, stop_at="SI=40")["closure_probability"] < 0.15


@pytest.mark.parametrize("length_m", [100, 500, 3000])
def test_any_line_stops_at_three_times_the_limit(tmp_path, options, length_m):
    assert evenly_shaken(tmp_path, 36, length_m, **options)["closure_probability"] > 0.98


def test_repairs_of_nearly_equal_length_share_a_crew(tmp_path, options):
    def days(step):
        kinds = "".join(
            f"[structures.s{i}]\nshare = 0.25\nbeta = 0.5\nstates = "
            f"[{{median = 30, loss = 1, days = {10 + i * step}}}]\n"
            for i in range(4)
        )
        closure_rule = LIBRARY[LIBRARY.index("[closure]") :]
        options["library"].write_text("format = 2\n" + kinds + closure_rule)
        return evenly_shaken(tmp_path, 80, **options)["days_p50"]

    assert days(0.001) == approx(days(0), rel=0.01)
    assert days(0) == approx(0.25 + 10 * np.sqrt(30), rel=0.08)  # nearly all 30 sites are damaged


@pytest.mark.parametrize(("pgv", "crews"), [(10, 1), (200, 4)])
def test_each_damaged_length_brings_a_further_crew(tmp_path, options, pgv, crews):
    """All 30 sites of 3 km are damaged, but only the harder shaking reaches intensity 6 lower."""
    weak = "[structures.deck]\nbeta = 0.5\nstates = [{median = 1, loss = 1, days = 10}]\n"
    closure_rule = LIBRARY[LIBRARY.index("[closure]") :]
    options["library"].write_text("format = 4\n" + weak + closure_rule + "crew_km = 1\n")
    days = evenly_shaken(tmp_path, pgv, **options)["days_p50"]
    assert days == approx(0.25 + 10 * np.sqrt(30 / crews), rel=0.02)


@pytest.mark.parametrize("magnitude", [5.2, 6.5])
def test_no_section_closes_more_often_than_its_line(tmp_path, options, magnitude):
    (tmp_path / "stations.csv").write_text("name,km\nA,0\nB,0.3\nC,1.2\nD,8\n")
    quake = {"magnitude": magnitude, "at": ["139.7,35.55"], "stations": tmp_path / "stations.csv"}
    result = geo_risk.scenario(straight(8000), **options, **quake)
    line = result.summary["routes"][0]["closure_probability"]
    assert 0.2 * line < result.sections["closure_probability"].max() <= line + 1e-6


def test_more_damage_takes_longer(options):
    hit = options | {
        "magnitude": 7.5,
        "at": ["139.7,35.6"],
        "vs30": 200,
        "ground": None,
        "samples": 50,
    }
    short, long = (
        geo_risk.scenario(straight(length_m), **hit).summary["routes"][0]["days_mean"]
        for length_m in (1000, 4000)
    )
    # Four times the sites, to the power of a half; more where the short line may escape.
    assert 1.9 < long / short < 3


@pytest.mark.parametrize("rule", [LIBRARY, LIBRARY.partition("[closure]")[0]])
def test_a_year_has_at_most_365_days(options, rule):
    endless = rule.replace("days = 2", "days = 90000").replace("days = 30", "days = 90000")
    options["library"].write_text(endless)
    (route,) = geo_risk.assess(straight(2000), **options, samples=10).summary["routes"]
    assert 364 < route["annual_days"] <= 365


def test_the_loss_range_includes_which_sites_fail(tmp_path):
    """Ten sites under one shaking are binomial."""
    (tmp_path / "own.toml").write_text(
        "[structures.deck]\nbeta = 30\nstates = [{median = 40, loss = 1}]\n"
    )
    quake = {
        "library": tmp_path / "own.toml",
        "vs30": 300,
        "magnitude": 7,
        "at": ["139.8,35.6"],
        "samples": 4000,
    }
    route = geo_risk.scenario(straight(1000), **quake).summary["routes"][0]
    chance = route["loss_mean"] / 10
    assert route["loss_std"] == approx(np.sqrt(10 * chance * (1 - chance)), rel=0.04)
    assert (route["loss_p5"], route["loss_p95"]) == approx((2, 8), abs=1.01)
    without_chance = geo_risk.scenario(straight(1000), **quake, damage_chance=False)
    assert without_chance.summary["routes"][0]["loss_std"] < 0.1
