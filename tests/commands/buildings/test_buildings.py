"""These tests follow `geo-risk buildings` from its input files to its output folder."""

import json

import numpy as np
import openpyxl
import pytest
from pyproj import Transformer
from scipy import stats

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.vulnerability.library import load_library

HEADER = "name,is,floor_area_m2,lon,lat\n"
STOCK = "format = 1\nfloor_area_m2 = 10\n"


@pytest.fixture
def run(tmp_path):
    def on(text, name="b.csv", encoding="utf-8", **options):
        (tmp_path / name).write_text(text, encoding)
        return geo_risk.buildings(tmp_path / name, **{"pgv": 100} | options)

    return on


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_the_example_is_saved_and_replays(cli, tmp_path, lang):
    done = cli("buildings", "--example", "--paper-sum", "--json", output="out", lang=lang)
    summary = json.loads(done.stdout)
    assert summary["repair_cost"] == pytest.approx(128.3, abs=0.05)
    assert geo_risk.buildings(study="out/study.toml").summary["buildings"] == summary["buildings"]
    weaker_shaking = geo_risk.buildings("out/example-buildings.toml", pgv=50)
    assert weaker_shaking.summary["repair_cost"] == pytest.approx(71.1, 1e-3)
    assert "building_stock" in load_library(tmp_path / "out/library.toml", RunLog()).structures


def test_totals_of_a_japanese_table(run):
    table = '建物名,Is値,延床面積（㎡）\n本屋,0.4,"1,200"\n車庫,0.8,300\n'
    summary = run(table, encoding="cp932").summary

    def repair(index):
        reached = stats.norm.cdf(np.log(100 / (np.arange(50, 251, 50) * index / 0.4)) / 0.6)
        return reached @ np.diff([0, 2.90, 3.75, 4.27, 4.57, 30]) / 100

    assert summary["repair_cost"] == pytest.approx(1200 * repair(0.4) + 300 * repair(0.8))
    assert summary["ael"] is None
    even = summary["break_even_is"]
    assert even < 0.8
    assert 1200 * 0.06 * (even - 0.4) == pytest.approx(1200 * repair(even) + 300 * repair(0.8))


def test_a_workbook_in_plane_coordinates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "is", "floor_area_m2", "easting", "northing"])
    easting, northing = Transformer.from_crs(4326, 6674, always_xy=True).transform(135.5, 34.7)
    book.active.append(["a", 0.5, 1200, easting, northing])
    book.save(tmp_path / "b.xlsx")
    table = geo_risk.buildings(tmp_path / "b.xlsx", pgv=50, crs="EPSG:6674").buildings
    assert table.loc[0, ["lon", "lat"]].tolist() == pytest.approx([135.5, 34.7])


def test_ael_is_the_integral_over_the_hazard_and_unknown_is_not_zero(run, tmp_path):
    rows = "Tokyo,0.4,1000,139.77,35.68\nOsaka,0.4,1000,135.5,34.7\nNowhere,0.4,1000,,\n"
    result = run(HEADER + rows, vs30=300)
    levels = np.geomspace(1, 1000, 200)
    curves = geo_risk.hazard(at=[(139.77, 35.68)], vs30=300, levels=levels.tolist()).curves
    loss = result.structures["building_1"].loss_per_100m(np.log(levels[1:] * levels[:-1]) / 2)
    in_tokyo = pytest.approx(-np.diff(curves["annual_rate"]) @ loss, 0.01)
    assert [row["ael"] for row in result.summary["buildings"]] == [in_tokyo, None, None]
    assert result.summary["ael"] is None
    assert all(name in " ".join(result.summary["warnings"]) for name in ("Osaka", "Nowhere"))
    replay = geo_risk.buildings(study=result.save(tmp_path / "out") / "study.toml")
    assert replay.summary["buildings"] == result.summary["buildings"]


@pytest.mark.parametrize("area", ["1,200", "1 200", "1,200.0", "1.200,0", "１，２００㎡"])
def test_thousands(run, area):
    assert run(f"name;is;area\na;0.5;{area}\n").summary["floor_area_m2"] == 1200


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER + "a,-0.3,100,,", {}, "row 2, column is: an Is of -0.3"),
        (HEADER + "a,60,100,,", {}, "as a ratio"),
        (HEADER + "a,,100,,", {}, "empty"),
        (HEADER + "a,0.3,0,,", {}, "floor area of 0"),
        (HEADER + "a,0.3,1.200,,", {}, "thousands or decimals"),
        (HEADER + "a,0.3,1,200,,", {}, "no latitude"),
        ("name;is;area\na;0,3;12,500", {}, "thousands or decimals"),
        ("名称,Is,延床面積(畳)\na,0.3,100", {}, "unit '畳' is unknown"),
        (HEADER + "合計,0.3,100,,", {}, "no rows"),
        (HEADER + "a,0.3,100,35.7,139.7", {}, "swapped"),
        ("name,is,area,lon\na,0.3,100,139", {}, "half of a position"),
        (HEADER + "a,0.3,100,,", {"pgv": None}, "`pgv=100`"),
        (HEADER + "a,0.3,100,,", {"paper_sum": True}, "for a stock"),
        (HEADER + "a,0.3,100,,", {"example": True}, "Keep one"),
        (STOCK + "mean_is = -1\ndeviation_is = 0.3", {"name": "s.toml"}, "mean_is"),
        (
            STOCK + "mean_is = 3\ndeviation_is = 0.3",
            {"name": "s.toml", "paper_sum": True},
            "of this stock",
        ),
    ],
)
def test_bad_input(run, text, options, message):
    with pytest.raises(geo_risk.InputError, match=message):
        run(text, **options)
