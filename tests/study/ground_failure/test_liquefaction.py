import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import norm, truncnorm

import geo_risk
from geo_risk.common.runlog import RunLog
from geo_risk.ground.landforms import landform_grid
from geo_risk.ground.load import open_ground
from tests import made_up
from tests.made_up import START, geojson, straight
from tests.shaking.official.test_jshis_curves import power_law, tokyo_mesh

# The cells north of START are fill, river, fill, back marsh, no class and ash terrace, in turn.
CODES = [20, 23, 20, 13, 99, 9]
RIVER = 23
CURVES = {
    "filled land": (6.960, 0.761),
    "back marsh": (7.906, 0.933),
    "volcanic ash terrace": (9.873, 1.197),
}
LINE = straight(1380, start=(139.7015, 35.6))


def ground_folder(folder, code_at):
    rows = ["# CODE, JCODE, AVS, ARV"]
    for lat in 35.55 + (np.arange(60) + 0.5) / 480:
        for lon in 139.65 + (np.arange(48) + 0.5) / 320:
            code = code_at(lon, lat)
            vs30_and_amplification = "0,0" if code == RIVER else "177,2"
            rows.append(f"{made_up.mesh_code(lon, lat)},{code},{vs30_and_amplification}")
    folder.mkdir(exist_ok=True)
    (folder / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text("\n".join(rows) + "\n")
    return folder


@pytest.fixture(scope="module")
def ground(tmp_path_factory):
    def code_at(_lon, lat):
        cell = math.floor((lat - 35.6) * 480)
        return CODES[cell % len(CODES)]

    return ground_folder(tmp_path_factory.mktemp("landforms"), code_at)


def integrated(segment, shallow):
    """Return the chance of liquefaction, by the midpoint rule on the residual's quantiles."""
    residuals = truncnorm.ppf((np.arange(4000) + 0.5) / 4000, -3, 3)
    level = np.log10(segment.pgv * np.exp(segment.sigma_ln * residuals))
    intensity = 2.002 + 2.603 * level - 0.213 * level**2 if shallow else 2.68 + 1.72 * level
    return norm.cdf(intensity, *CURVES[segment.landform]).mean()


def test_the_chance_in_30_years_and_in_each_earthquake_match_a_direct_integration(ground, tmp_path):
    plane = {"top_depth_km": 3, "width_km": 15, "dip": 90}
    faults = [
        plane | {"id": "near", "tectonic": "crustal", "magnitude": 6.9, "annual_rate": 0.002},
        plane | {"id": "far", "tectonic": "interface", "magnitude": 8.0, "annual_rate": 0.03},
    ]
    lines = straight(30_000, start=(139.6, 35.5)), straight(90_000, start=(140.1, 35.3))
    world = {
        "sources": geojson(tmp_path / "faults.geojson", *zip(lines, faults, strict=True)),
        "ground": ground,
    }
    rate = 0
    for fault in faults:
        scenario = geo_risk.scenario(LINE, source=fault["id"], samples=2, **world)
        segments = scenario.segments.dropna(subset="landform")
        is_shallow = fault["tectonic"] == "crustal"
        chance = np.array([integrated(segment, is_shallow) for segment in segments.itertuples()])
        assert segments["liquefaction_probability"].to_numpy() == pytest.approx(chance, rel=0.005)
        rate += fault["annual_rate"] * chance
    for result in geo_risk.assess(LINE, samples=2, **world), geo_risk.screen(LINE, **world):
        in_30_years = result.segments["liquefaction_30y"].dropna().to_numpy()
        assert in_30_years == pytest.approx(1 - np.exp(-30 * rate), rel=0.005)
        assumptions = result.summary["assumptions"]
        assert any("not checked against the original" in note for note in assumptions)


def test_water_takes_its_banks_class_and_land_of_no_class_is_not_known(
    ground, small_world, tmp_path
):
    result = geo_risk.screen(
        LINE, sources=small_world["sources"], ground=ground, exports=["xlsx", "gpkg", "parquet"]
    )
    folder = result.save(tmp_path / "out")
    features = json.loads((folder / "segments.geojson").read_bytes())["features"]
    segments = [feature["properties"] for feature in features]
    by_cell = {int((segment["lat"] - 35.6) * 480): segment for segment in segments}
    assert [by_cell[cell]["liquefaction_rank"] for cell in range(6)] == [5, 5, 5, 3, None, 2]
    assert by_cell[4]["landform"] is by_cell[4]["liquefaction_30y"] is None
    route = result.summary["routes"][0]
    # A cell is 231 m long.
    assert route["liquefaction_prone_km"] == pytest.approx(0.7)
    assert route["liquefaction_unknown_km"] == pytest.approx(0.3)


def test_ground_without_landforms_is_not_known_everywhere(small_world, tmp_path):
    lines = {"A": LINE, "B": straight(900, 30)}
    exports = ["xlsx", "gpkg", "parquet", "csv", "svg"]
    result = geo_risk.compare(
        lines, sources=small_world["sources"], vs30=200, samples=2, exports=exports
    )
    folder = result.save(tmp_path / "out")
    segments = pd.read_csv(folder / "segments.csv")
    assert segments[["landform", "liquefaction_rank", "liquefaction_30y"]].isna().all(axis=None)
    assert pd.read_csv(folder / "comparison.csv")["liquefaction_prone_km"].isna().all()
    assert "Liquefaction is not known" in (folder / "report.html").read_text("utf-8")


def test_hazard_curves_give_liquefaction_but_no_faults(ground, tmp_path):
    for lon, lat in shapely.get_coordinates(LINE.segmentize(0.001)):
        (tmp_path / f"P-Y2024-HZD-AVR-T30-{tokyo_mesh(lon, lat)}.csv").write_text(power_law())
    result = geo_risk.screen(LINE, hazard_curves=tmp_path, ground=ground)
    assert (result.segments["liquefaction_30y"].dropna() > 0).all()
    assert result.fault_crossings is result.summary["routes"][0]["fault_crossings"] is None


def test_recorded_shaking_gives_the_chance(ground):
    stations = pd.DataFrame({"lon": [139.7015], "lat": [35.601], "intensity": [6.0]})
    result = geo_risk.scenario(LINE, shaking=stations, ground=ground, samples=2)
    segments = result.segments.dropna(subset="landform")
    expected = [integrated(row, shallow=False) for row in segments.itertuples()]
    assert segments["liquefaction_probability"].to_numpy() == pytest.approx(expected, rel=0.005)


def test_the_grid_of_landforms_runs_from_north_to_south(ground):
    grid = landform_grid(open_ground(ground, RunLog()), (139.701, 35.601, 139.702, 35.612))
    assert grid.codes.ravel().tolist() == [9, 0, 13, 20, 0, 20]


def test_a_corridor_goes_round_fill_only_if_asked(small_world, tmp_path):
    fill = shapely.Point(139.715, 35.6).buffer(0.005)
    ground = ground_folder(
        tmp_path / "ground", lambda lon, lat: 20 if shapely.contains_xy(fill, lon, lat) else 9
    )
    options = {
        "sources": small_world["sources"],
        "ground": ground,
        "candidates": 1,
        "samples": 2,
        "mix": "viaduct=1",
    }
    end = (139.74, 35.6)
    usual = geo_risk.corridor(START, end, avoid_liquefaction=False, **options).table
    avoiding = geo_risk.corridor(START, end, avoid_liquefaction=True, **options).table
    assert usual["liquefaction_prone_km"][0] > 0.5
    assert avoiding["liquefaction_prone_km"][0] == 0
