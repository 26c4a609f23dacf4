"""The table of losses has the figures that the other results have, and invents none."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import geo_risk
from geo_risk import InputError
from geo_risk.loss.curves import LossCurve
from geo_risk.study.company.model_error import ModelErrors
from geo_risk.study.company.ranks import curve_of_cases, held_to
from tests.made_up import SOURCE_FILES, source_model
from tests.study.company.small_company import LIBRARIES, LINES, REVENUES, world_in

PERIODS = [50, 100, 200, 475, 1000]


@pytest.fixture(scope="module", params=LIBRARIES)
def world(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("company")
    return world_in(folder, LIBRARIES[request.param]) | {"samples": 40}


@pytest.fixture(scope="module")
def company(world):
    return geo_risk.finance(
        LINES, **world, daily_revenue=REVENUES, scenarios=["Far", "near", "Far"]
    )


def on_curve(result, curve):
    curves = result.curves
    is_wanted = (curves["route"] == result.summary["insured"]) & (curves["curve"] == curve)
    by_period = curves[is_wanted].set_index(curves["return_period_years"][is_wanted].round())
    return by_period["loss"][PERIODS].to_numpy()


def test_the_table_is_read_from_the_risk_curves(company):
    table = company.loss_summary[:5]
    assert table["return_period_years"].tolist() == PERIODS
    assert table["repairs"].to_numpy() == approx(on_curve(company, "mean"), rel=1e-9)
    assert table["lost_revenue"].to_numpy() == approx(on_curve(company, "lost_revenue"))
    assert table["total"].to_numpy() == approx(on_curve(company, "total"), rel=1e-4)
    assert (table["total"] >= table[["repairs", "lost_revenue"]].max(axis=1)).all()
    portfolio = company.summary["portfolio"]
    assert table["repairs"][1] == portfolio["var_99"]
    assert table["lost_revenue"][1] == approx(portfolio["indirect_var_99"], rel=1e-3)
    assert table["total"][1] == approx(portfolio["total_var_99"], rel=1e-3)


def test_each_route_keeps_its_own_closure_curve_and_they_add_up(company):
    joint = company._evaluation.joint
    routes = company.summary["routes"]
    for route in routes:
        days = joint.days[route["name"]]
        for point in route["closure_curve"]:
            rate = joint.rates[days >= point["days"] * (1 - 1e-6)].sum()
            assert rate == approx(point["annual_rate"], rel=0.005, abs=1e-5)
    by_route = [joint.lost_revenue_of(name) for name in LINES]
    assert joint.total == approx(joint.repairs + np.sum(by_route, axis=0))
    indirect_ael = sum(route["indirect_ael"] for route in routes)
    assert joint.rates @ joint.lost_revenue == approx(indirect_ael, rel=0.01)


def test_earthquakes_that_only_stop_trains_count(tmp_path):
    never_damaged = LIBRARIES["inspection-and-repair"].replace("median = ", "median = 9999")
    world = world_in(tmp_path, never_damaged)
    result = geo_risk.finance(LINES["East"], **world, samples=40, daily_revenue=10)
    row = result.loss_summary.iloc[1]
    assert row["repairs"] == approx(0, abs=1e-9)
    assert row["total"] == approx(result.summary["routes"][0]["indirect_var_99"], rel=1e-3)
    assert row["total"] > 0.5 * 10  # the median inspection times the revenue


def test_one_line_has_its_own_lost_revenue(world):
    result = geo_risk.finance(LINES["West"], **world, daily_revenue=3)
    route = result.summary["routes"][0]
    row = result.loss_summary.iloc[1]
    assert row["repairs"] == route["var_99"]
    assert row["lost_revenue"] == approx(route["indirect_var_99"], rel=1e-3)


def test_scenarios_have_the_figures_of_that_command(company, world):
    rows = company.loss_summary[5:].set_index("source_name")
    assert rows.index.tolist() == ["Far", "Near"]
    for name, row in rows.iterrows():
        summary = geo_risk.scenario(LINES, **world, daily_revenue=REVENUES, source=name).summary
        whole = summary["company"]
        assert row["magnitude"] == summary["earthquake"]["magnitude"]
        assert row["repairs"] == approx(whole["loss"]["mean"])
        assert row["lost_revenue"] == approx(whole["indirect_loss"]["mean"])
        total = whole["total_loss"]
        assert row["total"] == approx(total["mean"])
        assert (row["loss_p5"], row["loss_p95"]) == approx((total["p5"], total["p95"]))


def test_a_scenario_counts_the_buildings(tmp_path, paper_world):
    faults = world_in(tmp_path, "")["sources"]
    buildings = pd.DataFrame(
        [("Depot", 0.4, 5000, 139.7, 35.603)], columns=["name", "is", "floor_area_m2", "lon", "lat"]
    )
    options = {"sources": faults, "vs30": 250, "library": paper_world["library"], "samples": 20}
    result = geo_risk.finance(
        LINES["Middle"], **options, buildings=buildings, scenarios="Near", daily_revenue=1
    )
    bare = geo_risk.scenario(LINES["Middle"], **options, source="Near").summary["loss_mean"]
    with_buildings = result.events.set_index("source_name")["loss_mean"]["Near"]
    assert with_buildings > 1.1 * bare
    assert result.loss_summary["repairs"][5] == approx(with_buildings, rel=0.01)


def test_the_figures_depend_on_the_seed_and_not_on_the_workers(company, world):
    options = {**world, "daily_revenue": REVENUES, "scenarios": ["Far", "Near"]}
    again = geo_risk.finance(LINES, **options, workers=1)
    pd.testing.assert_frame_equal(again.loss_summary, company.loss_summary, check_exact=True)
    other = geo_risk.finance(LINES, **options, seed=1)
    assert (other.loss_summary["total"][:5] != company.loss_summary["total"][:5]).all()


def test_without_a_revenue_the_page_says_how_to_give_one(world):
    result = geo_risk.finance(LINES, **world, source="Far")
    assert result.loss_summary[["lost_revenue", "total"]].isna().all(axis=None)
    assert "`company_revenue`" in repr(result)
    assert "Lost revenue" not in result._page.table.headers


def test_routes_without_a_revenue_are_named(world):
    result = geo_risk.finance(LINES, **world, daily_revenue={"West": 5})
    assert result.summary["loss_summary"]["routes_without_revenue"] == ["Middle", "East"]
    assert "no revenue: Middle, East" in repr(result)


def test_unknown_days_are_not_taken_for_none(tmp_path):
    without_days = LIBRARIES["slowest-repair"].replace(", days = 2", "").replace(", days = 30", "")
    options = world_in(tmp_path, without_days) | {"samples": 4, "daily_revenue": 5}
    result = geo_risk.finance(LINES, **options, scenarios="Far")
    assert result.loss_summary[["lost_revenue", "total"]].isna().all(axis=None)
    assert "no days closed for West, Middle, East" in repr(result)
    with pytest.raises(InputError, match="no days closed for West"):
        geo_risk.finance(LINES, **options, cover_revenue=True)


def test_a_library_without_a_fit_has_no_range(company):
    assert company.loss_summary["loss_p5"][:5].isna().all()
    assert "the return periods have no range" in company._page.table.note


def test_the_range_of_a_power_law_is_lognormal():
    """With a rate of loss^-2, a factor on the rates moves every loss by its square root."""
    random = np.random.default_rng(0)
    on_rates, on_losses = np.exp([[0.8], [0.3]] * random.standard_normal((2, 200_000)))
    losses = np.geomspace(0.1, 1e4, 2000)
    low, high = ModelErrors(on_rates, on_losses).range_at(LossCurve(losses, losses**-2), 1e-4)
    spread = np.exp(norm.ppf(0.95) * np.hypot(0.8 / 2, 0.3))
    assert (low, high) == approx((100 / spread, 100 * spread), rel=0.01)


def test_the_errors_are_those_of_the_annual_loss(small_world):
    result = geo_risk.finance(LINES["Middle"], **small_world, samples=20, daily_revenue=1)
    route = result.summary["routes"][0]
    fit = result._run.library.fit
    errors = ModelErrors.of(result._evaluation.routes, fit)
    assert np.log(errors.on_rates).std() == approx(fit.hazard_sigma, rel=0.01)
    # The hazard's error has been taken out of the other factor, and not merely added beside it.
    assert np.corrcoef(np.log([errors.on_rates, errors.on_losses]))[0, 1] == approx(0, abs=0.06)
    ael = route["ael"] * errors.on_rates * errors.on_losses
    assert np.percentile(ael, (5, 95)) == approx((route["ael_p5"], route["ael_p95"]))
    table = result.loss_summary
    assert table["total"].between(table["loss_p5"], table["loss_p95"], inclusive="neither").all()
    assert any(text.startswith("Range by return period") for text in result.summary["assumptions"])


def test_cases_that_are_held_to_a_curve_give_it_again():
    random = np.random.default_rng(0)
    rates = random.random(20_000) / 10_000
    losses = np.linspace(0, 30, 3000)
    held = held_to(LossCurve(losses, np.exp(-losses)), random.permutation(len(rates)), rates)
    probabilities = np.array([0.5, 0.1, 0.01])
    expected = -np.log(-np.log1p(-probabilities))
    assert curve_of_cases(held, rates).loss_at(probabilities) == approx(expected, rel=1e-4)


def test_a_source_is_found_by_the_name_that_a_japanese_page_gives_it(tmp_path):
    japanese = SOURCE_FILES["-ACT_AVR_LND_A98F_EN"].replace("Heron fault", "青鷺断層帯")
    sources = source_model(tmp_path / "sources", {"-ACT_AVR_LND_A98F": japanese.encode("cp932")})
    options = {"sources": sources, "vs30": 250, "samples": 4}
    result = geo_risk.finance(LINES["Middle"], **options, scenarios="青鷺断層帯")
    assert result.loss_summary["source_id"][5] == "F900001"
    with pytest.raises(InputError, match=r"Use one of: F900001 \(青鷺断層帯\)"):
        geo_risk.scenario(LINES["Middle"], **options, source="青鷺")
