"""With a register, the works are whole assets."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import geojson, straight

LINE = straight(2000)
HEADER = "資産番号,構造物名,起点,終点,構造種別,再調達価額(百万円),竣工年,耐震補強,柱本数"
# Several assets share a segment, with other designs and values, and there are gaps.
ROWS = [
    ("TY-001", "第一高架橋", 0.03, 0.24, "高架橋", 2500, 1970, "未", 50),
    ("TY-002", "第二高架橋", 0.24, 0.27, "高架橋", 200, 1970, "済", 8),
    ("TY-003", "第三高架橋", 0.27, 0.36, "高架橋", 400, 1975, "未", None),
    ("TY-004", "新高架橋", 0.36, 0.6, "高架橋", 2000, 2005, "", 60),
    ("TY-005", "川の橋梁", 0.65, 0.72, "橋梁", None, 1960, "未", 3),
    ("TY-006", "シールド", 0.72, 0.9, "シールドトンネル", 3000, 1980, "未", None),
    ("TY-007", "長い高架橋", 1.0, 1.85, "高架橋", 9000, 1966, "未", 200),
]
REGISTER = pd.DataFrame(ROWS, columns=HEADER.split(","))
MIX = {"mix": "viaduct=0.5,embankment=0.5"}


@pytest.fixture(scope="module")
def plan(world):
    return geo_risk.retrofit(LINE, assets=REGISTER, budget=200, **MIX, **world)


def check_savings(result, folder):
    """The optimiser, the fresh assessment and `assess` on the saved files must all agree."""
    summary = result.summary
    assert summary["ael_before"] - summary["ael_after"] == approx(summary["ael_saved"], rel=1e-6)
    assets = result.assets
    assert assets["ael_after"].sum() == approx(summary["ael_after"], rel=1e-6)
    assert assets["cost"].sum() == approx(summary["spent"])
    assert result.segments["cost"].sum() == approx(summary["spent"])
    again = geo_risk.assess(study=result.save(folder) / "strengthened-study.toml")
    after = [route["ael_after"] for route in summary["routes"]]
    assert [route["ael"] for route in again.summary["routes"]] == approx(after, rel=1e-5)
    by_id = again.assets.groupby("asset_id")["ael"].sum().to_dict()
    assert by_id == approx(assets.groupby("asset_id")["ael_after"].sum().to_dict(), rel=1e-4)


def test_strengthened_and_modern_assets_and_unlisted_stretches_are_left_alone(world):
    result = geo_risk.retrofit(LINE, assets=REGISTER, budget=1e6, **MIX, **world)
    assert set(result.candidates["asset_id"]) == {"TY-001", "TY-003", "TY-005", "TY-007"}
    assets = result.assets
    plans = ["chosen", "strengthened", "chosen", "modern", "chosen", "no option", "chosen"]
    assert assets["plan"].tolist()[:7] == plans
    untouched = assets[assets["plan"] != "chosen"]
    assert untouched["ael_after"].tolist() == approx(untouched["ael"].tolist(), rel=1e-6)
    assert result.summary["spent"] == approx((2.1 + 0.9 + 8.5) * 75 + 0.7 * 60)
    counts = {group["status"]: group["count"] for group in result.summary["asset_plan"]}
    assert (counts["chosen"], counts["strengthened"], counts["modern"]) == (4, 1, 1)
    answer = " ".join(result._page.answer)
    assert "1 asset is left alone, since it is already strengthened" in answer
    assert "the 0.33 km that the register does not list" in answer
    told = [*result.summary["warnings"], *result._page.cautions]
    assert not any("retrofitted already" in text for text in told)


def test_each_asset_saves_what_the_fresh_assessment_finds(plan, tmp_path):
    assets = plan.assets.set_index("asset_id")
    works = plan.works.set_index("asset_id")
    assert len(works) > 1
    chosen = assets.loc[works.index]
    assert works["ael_before"].tolist() == approx(chosen["ael"].tolist())
    assert works["ael_saved"].tolist() == approx((chosen["ael"] - chosen["ael_after"]).tolist())
    assert works["option"].tolist() == chosen["option"].tolist()
    check_savings(plan, tmp_path)


def test_assets_are_named_everywhere(plan, tmp_path):
    folder = plan.save(tmp_path)
    first = plan.summary["works"][0]
    assert first["asset_name"] == REGISTER.set_index("資産番号")["構造物名"][first["asset_id"]]
    for name in ("works.csv", "candidates.csv", "report.html"):
        assert first["asset_name"] in (folder / name).read_text("utf-8")
    assert f"{first['asset_id']} {first['asset_name']}" in plan._page.table.rows[0]
    assert plan._page.map.markers[0].label == first["asset_id"]
    assert plan.segments["work_assets"].str.contains(first["asset_id"]).any()
    assert plan.summary["pml_after"]["pml"] < plan.summary["assets"]["pml"]


def test_an_asset_that_the_whole_budget_cannot_pay_for_is_named(plan):
    (warning,) = [text for text in plan.summary["warnings"] if "whole budget" in text]
    assert warning.endswith(": TY-007 長い高架橋.")


def test_a_long_viaduct_is_spread_over_years_and_named(world):
    budgets = {"budget_per_year": 120, "programme_years": 3}
    result = geo_risk.retrofit(LINE, assets=REGISTER.tail(1), **budgets, **world)
    (work,) = result.summary["works"]
    assert (work["first_year"], work["year"], work["cost"]) == (1, 3, approx(340))
    assert result.programme["spent"].tolist() == approx([340 / 3] * 3)
    assert result.programme["ael_saved"].tolist() == [0, 0, work["ael_saved"]]
    assert result.assets["year"][0] == 3
    assert any("equal parts" in text and "TY-007" in text for text in result.summary["warnings"])


def test_a_cost_per_column_applies_where_columns_are_counted(world, tmp_path):
    library = tmp_path / "own.toml"
    library.write_text(
        "format = 4\ninclude_builtin = true\n"
        '[options.jacket]\nstructure = "viaduct"\nmedian_factor = 1.5\n'
        "cost_per_100m = 40\ncost_per_column = 2\n"
    )
    result = geo_risk.retrofit(LINE, assets=REGISTER, library=library, budget=1e4, **world)
    costs = result.works.query("option == 'jacket'").set_index("asset_id")["cost"].to_dict()
    assert costs == approx({"TY-001": 100, "TY-003": 36, "TY-007": 400})
    assert "Number of columns" in result._page.table.headers
    check_savings(result, tmp_path / "out")


@pytest.mark.parametrize("budgets", [{"budget": 99}, {"budget": 99, "programme_years": 2}])
def test_a_register_that_needs_no_work(world, tmp_path, budgets):
    options = {"company_revenue": 5, "count_closure": True, **budgets, **world}
    result = geo_risk.retrofit(LINE, assets=REGISTER.assign(耐震補強="済"), **options)
    assert result.candidates.empty
    assert result._page.answer[0] == "No asset is left to strengthen, so nothing is spent."
    check_savings(result, tmp_path)


def test_a_register_that_says_nothing_of_strengthening_is_warned_of(world, tmp_path):
    register = REGISTER.drop(columns=["耐震補強", "再調達価額(百万円)"]).assign(year="x", cost="y")
    result = geo_risk.retrofit(LINE, assets=register, budget=300, programme_years=2, **world)
    assert "TY-002" in set(result.candidates["asset_id"])
    assert any("since the register does not say" in text for text in result.summary["warnings"])
    assert result.assets.loc[0, ["year_input", "cost_input"]].tolist() == ["x", "y"]
    check_savings(result, tmp_path)


def test_closures_are_valued_by_a_companys_revenue_and_not_by_the_assets_values(world):
    options = {"budget": 200, "company_revenue": 50, "count_closure": True, **world}
    register = REGISTER.iloc[[0, 2]]
    dearer = register.assign(**{"再調達価額(百万円)": [2500, 4000]})
    plain, other = (
        geo_risk.retrofit(LINE, assets=table, **options) for table in (register, dearer)
    )
    (route,) = plain.summary["routes"]
    days_saved = route["annual_days"] - route["after"]["annual_days"]
    assert plain.summary["closure_saved"] == approx(50 * days_saved)
    assert days_saved > 0
    shares = [result.candidates["closure_saved"].to_numpy() for result in (plain, other)]
    assert shares[0] / shares[0].sum() == approx(shares[1] / shares[1].sum())


@pytest.mark.parametrize("seed", range(6))
def test_any_register_gives_its_savings_again(world, tmp_path, seed):
    """Assets overlap, on two routes with posted chainage, and an option changes the equipment."""
    random = np.random.default_rng(seed)
    count = 14
    start_km = 10 + random.uniform(0, 0.9, count).round(3)
    register = pd.DataFrame(
        {
            "asset_id": [f"A{number}" for number in range(count)],
            "route": random.choice(["north", "=east"], count),
            "start_km": start_km,
            "end_km": start_km + random.uniform(0.01, 0.25, count).round(3),
            "structure": random.choice(["viaduct", "bridge", "embankment"], count),
            "design": random.choice(["pre-1995", "pre-1995", "retrofitted", ""], count),
            "value (million JPY)": random.uniform(100, 2000, count) * (seed % 3 > 0),
        }
    )
    library = tmp_path / "own.toml"
    library.write_text(
        "format = 4\ninclude_builtin = true\n"
        '[options.bury]\nstructure = "viaduct"\nbecomes = "bored_tunnel"\n'
        "cost_per_100m = 30\n"
    )
    lines = {"north": straight(1200), "=east": straight(1200, 90)}
    options = {"start_km": 10, "library": library, "budget": 300, **MIX, **world}
    result = geo_risk.retrofit(lines, assets=register, **options)
    assert len(result.works)
    check_savings(result, tmp_path / "out")


def test_an_asset_across_the_start_of_a_ring_is_one_work(world, tmp_path):
    corners = [
        (139.7, 35.6),
        (139.705, 35.6),
        (139.705, 35.605),
        (139.695, 35.605),
        (139.695, 35.6),
    ]
    ring = shapely.LineString([*corners, corners[0]])
    across = shapely.LineString([(139.698, 35.6), (139.703, 35.6)])
    cells = {"asset_id": "R-1", "structure": "viaduct", "design": "pre-1995", "value": 3000}
    register = geojson(tmp_path / "assets.geojson", (across, cells))
    result = geo_risk.retrofit(ring, assets=register, budget=999, **world)
    assert result.works["asset_id"].tolist() == ["R-1"]
    check_savings(result, tmp_path / "out")
