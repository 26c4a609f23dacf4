"""The portfolio's closures, lost revenue and riders follow from those of its routes."""

import math

import pandas as pd
import pytest
from pytest import approx

import geo_risk
from tests.commands.scenario.test_company import LINES, RIDERS, STATIONS
from tests.made_up import straight


@pytest.fixture(scope="module", params=["japan-observed", "omine-2011"])
def result(request, small_world):
    options = {"stations": STATIONS, "passengers": RIDERS, "company_revenue": 40, **small_world}
    return geo_risk.assess(LINES, samples=40, library=request.param, **options)


def test_means_add_up_exactly(result):
    portfolio = result.summary["portfolio"]
    for key in ("annual_days", "indirect_ael", "indirect_ael_by_section", "passenger_days"):
        assert portfolio[key] == approx(result.table[key].sum(), rel=1e-12)
    assert portfolio["total_ael"] == approx(portfolio["ael"] + portfolio["indirect_ael"])
    assert portfolio["daily_revenue"] == approx(40)
    assert portfolio["left_out"]["riders"] == ["Ring"]


def test_a_year_s_sections_add_up_and_an_only_section_is_its_line(result):
    routes = result.table.set_index("route")
    by_route = result.sections.groupby("route")
    lost = by_route["indirect_ael_by_section"].sum()
    assert lost.to_dict() == approx(routes["indirect_ael_by_section"].to_dict())
    assert lost["Shuttle"] == approx(routes["indirect_ael"]["Shuttle"])
    assert lost["Ring"] < routes["indirect_ael"]["Ring"]
    assert by_route["annual_days"].max()["Shuttle"] == approx(routes["annual_days"]["Shuttle"])


def test_the_files_and_the_page_have_the_portfolio(result, tmp_path):
    portfolio = result.summary["portfolio"]
    result.save(tmp_path)
    closures = pd.read_csv(tmp_path / "closures.csv").set_index("route")
    assert closures.index.tolist() == [*LINES, "(portfolio)"]
    assert closures["total_var_99"]["(portfolio)"] == approx(portfolio["total_var_99"])
    curve = pd.read_csv(tmp_path / "closure_curves.csv").query("route == '(portfolio)'")
    assert curve["annual_rate"].is_monotonic_decreasing
    assert "of revenue a year on all the routes" in (tmp_path / "report.html").read_text("utf-8")


def test_lines_that_no_earthquake_shares_add_their_rates_and_not_their_losses():
    """No rupture reaches both, so the portfolio's curve is the sum of the two."""
    lines = {
        "South": straight(3000, start=(139.25, 35.3)),
        "North": straight(3000, start=(140.25, 36.15)),
    }
    options = {"sources": "sketch", "vs30": 250, "max_distance_km": 40, "samples": 40}
    summary = geo_risk.assess(lines, daily_revenue=5, passengers=100, **options).summary
    portfolio = summary["portfolio"]
    curves = [pd.DataFrame(route["closure_curve"]) for route in summary["routes"]]
    summed = (curves[0]["annual_rate"] + curves[1]["annual_rate"]).set_axis(curves[0]["days"])
    joint = pd.DataFrame(portfolio["closure_curve"]).set_index("days")["annual_rate"]
    assert joint[:30].tolist() == approx(summed[:30].tolist(), rel=0.05)

    is_more_frequent = summed > -math.log(0.99)
    assert summed.index[is_more_frequent][-1] < portfolio["days_99"]
    assert portfolio["days_99"] < summed.index[~is_more_frequent][0]
    assert portfolio["indirect_var_99"] == approx(5 * portfolio["days_99"], rel=0.05)
    assert portfolio["passenger_days_99"] == approx(100 * portfolio["days_99"], rel=0.05)


def test_without_days_closed_the_portfolio_has_none_either(small_world):
    options = {"line_class": "road", "company_revenue": 5, "samples": 4, **small_world}
    portfolio = geo_risk.assess(LINES, **options).summary["portfolio"]
    assert [portfolio[key] for key in ("annual_days", "indirect_ael", "total_var_99")] == [None] * 3
