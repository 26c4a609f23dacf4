import math

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geo_risk
from tests.made_up import GEOD, geojson, straight

SOUTH = (139.70, 35.50)
MIDDLE = GEOD.fwd(*SOUTH, 0, 11_500)[:2]
FAULT = {
    "id": "F",
    "name": "Heron",
    "tectonic": "crustal",
    "magnitude": 6.6,
    "recurrence_years": 30_000,
}
PLANE = {"top_depth_km": 2, "width_km": 15, "dip": 90}
# These are Takao's P1 and P2 about the middle of 22 km, from a separate calculation.
ANY_OFFSET = 0.57689 * 0.61979 / 30_000


def through(azimuth, half_m=3050, east_m=0):
    """Return a line through the middle of the fault, or through a place east of that."""
    middle = GEOD.fwd(*MIDDLE, 90, east_m)[:2]
    return shapely.LineString([GEOD.fwd(*middle, azimuth + turn, half_m)[:2] for turn in (180, 0)])


@pytest.fixture
def world(tmp_path):
    def with_faults(*changes):
        """Return options with a fault for each set of changes, or with one plain fault."""
        faults = [
            (straight(22_000, start=SOUTH), FAULT | PLANE | change) for change in changes or [{}]
        ]
        return {"sources": geojson(tmp_path / "faults.geojson", *faults), "vs30": 300}

    return with_faults


def test_a_crossing_has_its_place_angle_and_rates(world, tmp_path):
    result = geo_risk.assess(through(60), samples=2, **world())
    (row,) = pd.read_csv(result.save(tmp_path / "out") / "fault_crossings.csv").to_dict("records")
    assert (row["fault"], row["trace"]) == ("Heron", "source model (rough)")
    assert (row["lon"], row["lat"]) == pytest.approx(MIDDLE, abs=1e-4)
    assert row["km"] == pytest.approx(3.05, rel=0.005)
    assert row["angle_deg"] == pytest.approx(60, rel=0.005)
    assert row["annual_rate"] == pytest.approx(ANY_OFFSET, rel=0.005)
    assert (
        row["annual_rate"]
        > row["annual_rate_0_1m"]
        > row["annual_rate_0_5m"]
        > row["annual_rate_1m"]
        > 0
    )


def test_a_dipping_plane_is_carried_up_to_the_ground(world):
    crossings = geo_risk.screen(through(90), **world({"dip": 50})).fault_crossings
    expected_km = 3.05 - 2 / math.tan(math.radians(50))
    assert crossings["km"].tolist() == pytest.approx([expected_km], abs=0.03)


def test_sources_on_one_plane_make_one_crossing(world):
    two_sources = world({}, {"id": "G", "recurrence_years": 15_000})
    crossings = geo_risk.screen(through(90), **two_sources).fault_crossings
    assert crossings["annual_rate"].tolist() == pytest.approx([3 * ANY_OFFSET], rel=0.001)


def test_no_crossing_is_zero_and_no_trace_is_not_known(world, tmp_path):
    beside = geo_risk.screen(through(0, east_m=900), **world())
    assert (beside.lines["fault_crossings"][0], beside.lines["fault_offset_rate"][0]) == (0, 0)
    folder = beside.save(tmp_path / "out")
    assert (folder / "fault_crossings.csv").read_text("utf-8").startswith("route,")
    assert geo_risk.screen(through(90), **world({"top_depth_km": 25})).fault_crossings is None


def test_strands_share_their_faults_rate_and_a_stray_trace_has_none(world, tmp_path):
    strands = [through(0, east_m=east_m) for east_m in (-800, 600)]
    strays = [
        (through(0, east_m=7000), {"name": "=far"}),
        through(80, east_m=2000),
        shapely.Point(MIDDLE),
    ]
    traces = geojson(tmp_path / "traces.geojson", *strands, *strays)
    result = geo_risk.screen(through(90, 8000), fault_traces=traces, **world())
    table = pd.read_csv(result.save(tmp_path / "out") / "fault_crossings.csv")
    expected = [ANY_OFFSET / 2, ANY_OFFSET / 2, math.nan, math.nan]
    assert table["annual_rate"].tolist() == pytest.approx(expected, rel=0.001, nan_ok=True)
    assert table["fault"].fillna("").tolist() == ["Heron", "Heron", "", "'=far"]
    assert result.summary["routes"][0]["fault_offset_rate"] == pytest.approx(ANY_OFFSET, rel=0.001)
    assert any("1 feature is no line" in warning for warning in result.summary["warnings"])


def test_a_fault_that_the_map_lacks_is_warned_of(world):
    traces = gpd.GeoDataFrame(geometry=[through(0, east_m=9000)], crs=4326)
    result = geo_risk.screen(through(90), fault_traces=traces, **world())
    warnings = result.summary["warnings"]
    assert any("no mapped trace" in warning and "Heron" in warning for warning in warnings)


def test_traces_must_be_lines_and_near(world, tmp_path):
    points = geojson(tmp_path / "points.geojson", shapely.Point(MIDDLE))
    with pytest.raises(geo_risk.InputError, match="points.geojson.*holds no line"):
        geo_risk.screen(through(90), fault_traces=points, **world())
    far = geojson(tmp_path / "far.geojson", straight(900, start=(130, 32)))
    assert geo_risk.screen(through(90), fault_traces=far, **world()).fault_crossings is None


def test_a_corridor_goes_round_a_trace_only_if_asked(world, tmp_path):
    options = world() | {
        "fault_traces": geojson(tmp_path / "short.geojson", through(0, 900)),
        "samples": 2,
    }
    start, end = through(90, 5000).coords
    usual = geo_risk.corridor(start, end, avoid_faults=False, candidates=1, **options).table
    avoiding = geo_risk.corridor(start, end, avoid_faults=True, candidates=1, **options).table
    assert usual["fault_crossings"][0] == 1
    assert avoiding["fault_crossings"][0] == 0
