import geopandas as gpd
import numpy as np
import pytest
from pytest import approx

import geo_risk
from tests.made_up import straight
from validation import plain_engine as plain

LINE = straight(3000)


def compare(lines, world, **options):
    return geo_risk.compare(lines, **{"samples": 20, **world, **options})


def difference(lines, world):
    """Return how the second of two lines differs from the best, and why."""
    (row,) = compare(lines, world).summary["comparison"]["differences"]
    return row


def test_a_line_against_itself_differs_by_nothing(paper_world):
    result = compare({"a": LINE, "b": LINE}, paper_world)
    first, second = result.table.drop(columns=["route", "name", "rank"]).to_numpy()
    assert first.tolist() == second.tolist()
    assert result.summary["comparison"]["robust"]


def test_a_small_shift_moves_the_tail_far_less_than_sampling_error(paper_world):
    lines = {"a": LINE, "b": straight(3000, start=(139.7002, 35.6))}
    first, shifted = compare(lines, paper_world, samples=100).summary["routes"]
    assert abs(first["tvar_99"] - shifted["tvar_99"]) < first["tvar_99_error"] / 3


def test_a_difference_of_one_kind_is_put_down_to_it(paper_world):
    uniform = {"sources": paper_world["sources"], "vs30": 300}
    structures = gpd.GeoDataFrame(
        {"name": ["a", "b"], "structure": ["viaduct", "tunnel"]}, geometry=[LINE] * 2, crs=4326
    )
    elsewhere = straight(3000, start=(139.3, 35.9))
    for factor, lines in (("structure_mix", structures), ("hazard", {"a": LINE, "b": elsewhere})):
        row = difference(lines, uniform)
        assert row[factor] == approx(row["ael_difference"])
    row = difference({"a": straight(100), "b": straight(200)}, uniform)
    assert row["length"] == approx(row["ael_difference"], rel=0.01)
    # This lies one stripe of ground further north.
    soft = straight(100, start=(139.7, 35.6 + 1 / 480))
    row = difference({"a": straight(100), "b": soft}, paper_world)
    assert row["ground"] == approx(row["ael_difference"], rel=0.03)
    all_causes = sum(row[cause] for cause in ("length", "ground", "structure_mix", "hazard"))
    assert all_causes == approx(row["ael_difference"])


def test_life_cycle_cost_can_overturn_the_ranking(paper_world):
    lines = {"short": straight(1000), "long": straight(2000)}
    result = compare(
        lines, paper_world, costs=["short=900", "long=100"], years=30, discount_rate=0.03
    )
    long, short = result.table.itertuples()
    assert (long.route, short.route) == ("long", "short")
    assert result.summary["comparison"]["rankings"]["ael"][0] == "short"
    assert long.life_cycle_cost == approx(100 + sum(long.ael / 1.03**year for year in range(1, 31)))
    with pytest.raises(geo_risk.InputError, match="long has no cost"):
        compare(lines, paper_world, costs={"short": 1})


def test_each_sensitivity_case_equals_a_run_with_that_change(paper_world):
    lines = {"a": LINE, "b": straight(2000, 80)}
    sensitivity = compare(lines, paper_world).summary["comparison"]["sensitivity"]
    cases = {(case["change"], case["case"]): case["values"]["a"] for case in sensitivity}
    renewal = geo_risk.assess(LINE, **paper_world, occurrence="renewal")
    assert cases["occurrence", "renewal"] == approx(renewal.summary["routes"][0]["ael"])
    full = geo_risk.assess(LINE, **paper_world, correlation="full", samples=20)
    assert cases["correlation", "full"] == full.summary["routes"][0]["tvar_99"]
    slow = plain.Plain(full)
    slow.ln_pgv -= np.log(1.25)
    assert cases["stronger", "all"] == approx((slow.mean_losses() @ slow.rate).sum(), rel=0.005)


def test_a_close_race_between_structures_is_not_called_firm(paper_world):
    lines = gpd.GeoDataFrame(
        {"name": ["a", "b"], "structure": ["tunnel", "embankment"]}, geometry=[LINE] * 2, crs=4326
    )
    comparison = compare(lines, paper_world).summary["comparison"]
    assert not comparison["robust"]
    overturning = {case["case"] for case in comparison["sensitivity"] if not case["holds"]}
    assert overturning >= {"tunnel", "embankment"}


def test_a_portfolio_of_two_halves_is_the_whole_line(paper_world):
    whole = geo_risk.assess(straight(6000), **paper_world).summary["routes"][0]
    halves = [straight(3000), straight(3000, start=straight(3000).coords[-1])]
    portfolio = geo_risk.assess(halves, **paper_world).summary["portfolio"]
    for key in ("ael", "var_99", "tvar_99"):
        assert portfolio[key] == approx(whole[key], rel=0.002)


def test_tail_shares_are_the_mean_losses_beyond_var(paper_world):
    result = geo_risk.assess(
        straight(8000, 20), **paper_world, correlation="full", segment_length_m=1000
    )
    slow = plain.Plain(result)
    var = result.summary["routes"][0]["var_99"]
    fields = (slow.losses(z) for z in plain.RESIDUAL.ppf((np.arange(200) + 0.5) / 200))
    tail = sum(losses @ (slow.rate * (losses.sum(axis=0) > var)) for losses in fields)
    assert result.segments["tvar_99_share"].to_numpy() == approx(tail / tail.sum(), rel=0.02)
