import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk

QUICK = {"vs30": 300, "samples": 20}
# The 10 km mesh 533946 runs from 139.75 to 139.875 E.
INSIDE = shapely.LineString([(139.76, 35.70), (139.86, 35.70)])
LEAVING = shapely.LineString([(139.76, 35.70), (139.98, 35.70)])
ELSEWHERE = shapely.LineString([(135.50, 34.70), (135.52, 34.70)])


@pytest.fixture
def planning_map(tmp_path):
    rows = "".join(f"533946{cell:02d},6.3\n" for cell in range(100))
    (tmp_path / "想定.csv").write_text("# CODE, AVE_SI\n" + rows)
    return tmp_path / "想定.csv"


def test_a_planning_map_gives_its_own_intensity(planning_map):
    result = geo_risk.scenario(INSIDE, shaking=planning_map, **QUICK)
    assert result.summary["shaking"]["format"] == "planning_map"
    assert result.segments["intensity"].to_numpy() == approx(6.3)


def test_track_off_the_map_is_not_known(planning_map, tmp_path):
    stations = pd.DataFrame({"name": list("ABCD"), "lon": [139.76, 139.86, 139.92, 139.98]})
    lines = {"leaving": LEAVING, "elsewhere": ELSEWHERE}
    result = geo_risk.scenario(
        lines, shaking=planning_map, stations=stations.assign(lat=35.70), **QUICK
    )
    segments = result.segments
    figures = segments[["intensity", "pgv", "loss_mean", "loss_mean_per_km"]]
    assert figures[segments["lon"] < 139.875].notna().all(axis=None)
    assert figures[segments["lon"] > 139.885].isna().all(axis=None)
    assert result.sections["loss_mean"].isna().tolist() == [False, False, True]
    assert result.sections["days_mean"].isna().tolist() == [False, False, True]
    days = result.section_days
    assert days["days"].isna().equals(days["from_station"] == "C")
    assert len(result._page.map.segments) == len(segments)
    assert result.summary["loss_mean"] == approx(segments["loss_mean"].sum())
    assert sorted(result.sections["reopening_order"].dropna()) == [1, 2]
    assert result.table["name"].tolist() == ["leaving"]

    result.save(tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "of the 19.9 km. The damage there is not known" in page
    assert "they are left out: elsewhere." in page
    again = geo_risk.scenario(study=tmp_path / "out/study.toml")
    assert again.summary["loss_mean"] == approx(result.summary["loss_mean"])


def test_an_asset_off_the_map_is_not_known(planning_map, tmp_path):
    register = pd.DataFrame(
        {"asset_id": ["on", "off"], "start_km": [1, 15], "end_km": [2, 16], "structure": "viaduct"}
    )
    result = geo_risk.scenario(LEAVING, shaking=planning_map, assets=register, **QUICK)
    assets = result.assets.set_index("asset_id")[["loss_mean", "p_major", "intensity_max"]]
    assert assets.loc["on"].gt(0).all()
    assert assets.loc["off"].isna().all()
    result.save(tmp_path / "out")
