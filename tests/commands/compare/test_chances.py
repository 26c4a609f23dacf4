"""The chances and the range follow closed forms, since every error is lognormal about 1."""

import math

import pytest
from pytest import approx
from scipy.stats import norm

import geo_risk
from tests.commands.compare.made_up_lines import BENT, bent, compare, even_world, with_columns
from tests.made_up import straight
from tests.routes.track_map.drawn_map import LINE, line

MIX_SIGMA = geo_risk.read_library().fit.mix_sigma
Z_95 = norm.ppf(0.95)


def sigma_of(route):
    return math.log(route["ael_p95"] / route["ael_p5"]) / (2 * Z_95)


def test_an_assumed_mix_widens_the_range_by_its_own_error():
    world = even_world({"A": LINE})
    [assumed] = geo_risk.assess(LINE, **world).summary["routes"]
    [stated] = geo_risk.assess(LINE, **world, mix=assumed["mix"]).summary["routes"]
    assert stated["ael"] == approx(assumed["ael"])
    assert sigma_of(assumed) == approx(math.hypot(sigma_of(stated), MIX_SIGMA), rel=0.03)
    middles = [math.sqrt(route["ael_p5"] * route["ael_p95"]) for route in (assumed, stated)]
    assert middles[0] == approx(middles[1], rel=0.04)


@pytest.mark.parametrize("aside_m", [700, 1100, 2500])
def test_a_known_line_against_an_assumed_one_wins_as_often_as_its_lead_says(aside_m):
    lines = {"Known": LINE, "Assumed": bent(aside_m)}
    usual_mix = compare(lines).summary["routes"][0]["mix"]
    shares = {f"share_{name}": [share, None] for name, share in usual_mix.items()}
    known, assumed = compare(with_columns(lines, **shares)).summary["routes"]
    assert (known["mix_assumed"], assumed["mix_assumed"]) == (0, 1)
    expected = norm.cdf(math.log(assumed["ael"] / known["ael"]) / MIX_SIGMA)
    assert known["win_probability"] == approx(expected, abs=0.005)
    assert known["win_probability"] > 0.5


@pytest.mark.parametrize("library", ["japan-observed", "omine-2011"])
@pytest.mark.parametrize(
    ("dearer", "error", "outcome"),
    [(1.02, None, "too_close"), (1.5, None, "clear"), (1.02, 0.01, "clear")],
)
def test_construction_costs_have_an_error(dearer, error, outcome, library):
    costs = {"A": 1e7, "B": 1e7 * dearer}  # so large that the earthquakes are nothing beside them
    result = compare({"A": LINE, "B": BENT}, costs=costs, cost_error=error, library=library)
    comparison = result.summary["comparison"]
    stated_error = error or 0.3
    sigma_of_ratio = math.sqrt(2 * math.log(1 + stated_error**2))
    expected = norm.cdf(math.log(dearer) / sigma_of_ratio)
    assert comparison["best_probability"] == approx(expected, abs=0.02)
    assert (comparison["outcome"], comparison["cost_error"]) == (outcome, stated_error)
    assert any(f"of {stated_error:.0%}" in text for text in result.summary["assumptions"])


def test_the_earthquakes_share_is_their_present_value_over_the_total():
    result = compare({"A": LINE, "B": BENT}, cost_per_km=1000, years=2, discount_rate=0.1)
    route = result.summary["routes"][0]
    present_value = route["ael"] / 1.1 + route["ael"] / 1.21
    assert route["earthquake_share"] == approx(present_value / (6000 + present_value), rel=1e-4)


def test_a_lead_within_the_noise_is_too_close_however_likely():
    lines = {"A": LINE, "B": bent(400)}  # 0.9% longer
    comparison = compare(lines, mix="viaduct=1").summary["comparison"]
    assert comparison["best_probability"] == 1
    assert (comparison["outcome"], comparison["winner"]) == ("too_close", None)


@pytest.mark.parametrize("length_m", [430, 1070, 2340, 4150])
def test_no_line_beats_its_own_reverse_on_uneven_ground(small_world, length_m):
    there = straight(length_m, 10)
    lines = {"There": there, "Back": there.reverse()}
    result = geo_risk.compare(lines, **small_world, mix="viaduct=1", samples=2)
    assert result.summary["comparison"]["winner"] is None


def test_a_shorter_line_that_stops_elsewhere_is_ranked_first_and_does_not_win():
    comparison = compare({"Whole": LINE, "Part": line((0, 0), (0, 2000))}).summary["comparison"]
    assert (comparison["best"], comparison["rankings"]["ael"]) == ("Part", ["Part", "Whole"])
    assert (comparison["winner"], comparison["contests"]) == (None, [])
    assert comparison["ends_apart"]["km"] == approx(4, rel=0.005)
