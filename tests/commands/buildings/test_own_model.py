"""These tests check users' own curves and costs, and stocks fitted to their values of Is."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import geo_risk
from geo_risk.common.notes import Code
from tests.made_up import straight

OWN = """source = "Survey"
states = ["minor", "major"]
reference_is = 0.6
medians = [90, 240]
beta = [0.5, 0.45]
repair_per_m2 = [0.05, 0.4]
"""
TABLE = "name,is,floor_area_m2,lon,lat\nDepot,0.3,2000,139.7,35.601\n"
STOCK = "floor_area_m2 = 1000\n"


@pytest.fixture
def run(tmp_path, small_world):
    def on(text=TABLE, model=None, **options):
        path = tmp_path / ("s.toml" if text.startswith(STOCK) else "b.csv")
        path.write_text(text)
        if model is not None:
            (tmp_path / "m.toml").write_text(model)
            options["building_model"] = tmp_path / "m.toml"
        if text == TABLE:
            options |= small_world
        return geo_risk.buildings(path, pgv=100, **options)

    return on


def own_repair(index):
    reached = stats.norm.cdf(np.log(100 * 0.6 / index / np.array([90, 240])) / [0.5, 0.45])
    return reached @ [0.05, 0.35]


def test_own_curves_reach_the_cost_the_library_and_the_replay(run, tmp_path):
    result = run(model=OWN)
    assert result.summary["repair_cost"] == approx(2000 * own_repair(0.3))
    assert list(result.summary["damage_rates"]) == ["minor", "major"]
    assert not any("RC schools" in text for text in result.summary["assumptions"])
    folder = result.save(tmp_path / "out")
    entry = geo_risk.read_library(folder / "library.toml").structures["building_1"]
    assert entry.source == "Survey"
    assert entry.loss_per_100m(np.log(100)) == approx(2000 * own_repair(0.3))
    replay = geo_risk.buildings(study=folder / "study.toml")
    assert replay.summary["buildings"] == result.summary["buildings"]


@pytest.mark.parametrize("paper_sum", [False, True])
def test_a_stock_on_own_curves(run, paper_sum):
    stock = stats.lognorm(np.sqrt(np.log(1 + 1 / 9)), scale=0.6 / np.sqrt(1 + 1 / 9))
    result = run(STOCK + "mean_is = 0.6\ndeviation_is = 0.2", OWN, paper_sum=paper_sum)
    expected = approx(1000 * stock.expect(own_repair), rel=0.002)
    assert result.summary["repair_cost"] == expected
    assert result.structures["building_stock"].loss_per_100m(np.log(100)) == expected


def test_what_is_left_out_stays_the_papers_and_is_marked(run):
    doubled = run(model="repair_per_m2 = [0.058, 0.075, 0.0854, 0.0914, 0.6]")
    assert doubled.summary["repair_cost"] == approx(2 * run().summary["repair_cost"])
    assert list(doubled.structures["building_1"].assumed) == ["medians", "beta"]
    in_wrong_unit = run(model="repair_per_m2 = [2.9, 3.75, 4.27, 4.57, 30]")
    assert "10,000 JPY" in in_wrong_unit.summary["warnings"][0]


def test_a_building_loses_the_same_beside_a_route_as_alone(run, tmp_path, small_world):
    alone = run(model=OWN).summary["ael"]
    options = {"buildings": tmp_path / "b.csv", "building_model": tmp_path / "m.toml", "samples": 4}
    beside_route = geo_risk.assess(straight(300), **options, **small_world)
    assert beside_route.summary["buildings"][0]["ael"] == approx(alone, 0.005)


@pytest.mark.parametrize(
    ("text", "area"),
    [
        (STOCK + "is_values = [0.2, 0.4, 0.4, 0.4, 0.5, 0.5, 0.7, 0.9]", 1000),
        ("Is\n0.2\n0.4\n0.4\n0.4\n0.5\n0.5\n0.7\n0.9\n", 8000),
        ("is,area\n0.2,100\n0.4,300\n0.5,200\n0.7,100\n0.9,100\n", 800),
    ],
)
def test_a_stock_is_fitted_by_moments(run, text, area):
    summary = run(text, fit_stock=not text.startswith(STOCK)).summary
    fit = summary["stock_fit"]
    assert (fit["mean_is"], fit["deviation_is"]) == approx((0.5, 0.2))
    assert summary["floor_area_m2"] == approx(area)
    given = run(STOCK + "mean_is = 0.5\ndeviation_is = 0.2").summary
    assert summary["repair_cost"] == approx(given["repair_cost"] * area / 1000)
    fitted = stats.lognorm(np.sqrt(np.log(1.16)), scale=0.5 / np.sqrt(1.16))
    kolmogorov = stats.kstest([0.2, 0.4, 0.4, 0.4, 0.5, 0.5, 0.7, 0.9], fitted.cdf)
    assert fit["largest_gap"] == approx(kolmogorov.statistic)


def test_two_clusters_are_no_lognormal(run):
    result = run("is,area\n" + "0.2,10\n1.2,10\n" * 20, fit_stock=True)
    assert "badly" in result.summary["warnings"][0]


def test_the_warnings_about_a_fitted_stock_have_their_own_codes(run):
    table = "is,lon,lat\n" + "0.2,139.7,35.6\n1.2,139.7,35.6\n" * 20
    codes = [note.code for note in run(table, fit_stock=True)._run.log.warnings]
    assert codes == [Code.FIT_DOUBTFUL, Code.FLOOR_AREA_ASSUMED, Code.INPUT_LEFT_OUT]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": ""}, "m.toml.*no curve and no repair cost"),
        ({"model": "medians = [50, 100]"}, "medians has a length of 2"),
        ({"model": "medians = [50, 100, 90, 200, 250]"}, "from 100 to 90"),
        ({"model": 'states = ["major", "minor"]\nbeta = 0.5'}, "out of order"),
        ({"model": "reference_is = 0.6\nbeta = 0.5"}, "without medians"),
        ({"model": "repair_per_m2 = [0, 0, 0, 0, 0]"}, "no state costs"),
        ({"model": "beta = 0"}, "beta"),
        ({"text": "is\n0.3\n0.4\n", "fit_stock": True}, "at least 3"),
        ({"text": STOCK + "is_values = [0.3, 0.3, 0.3]"}, "not all the same"),
        ({"text": STOCK + "is_values = [0.3, 60, 0.4]"}, "is_values > item 2"),
        ({"text": STOCK + "is_values = [0.3, 0.5, 0.4]\nmean_is = 0.4"}, "given twice"),
        ({"text": STOCK + "mean_is = 0.4"}, "missing"),
    ],
)
def test_bad_input(run, options, message):
    with pytest.raises(geo_risk.InputError, match=message):
        run(**options)
