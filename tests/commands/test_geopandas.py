"""These tests call the functions as a user of geopandas does."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from shapely import LineString, Point, box

import geo_risk
from tests.made_up import GEOD, START, ZONE, geojson, straight

AREA = box(139.6, 35.5, 139.8, 35.7)


@pytest.fixture
def alternatives():
    columns = {"name": ["North", "East"], "owner": ["A", "B"], "ael": [7, 8]}
    return gpd.GeoDataFrame(columns, geometry=[straight(3000), straight(2000, 80)], crs=4326)


def lengths_km(table):
    return [GEOD.geometry_length(line) / 1000 for line in table.geometry]


@pytest.mark.parametrize(
    ("indexed", "names"),
    [
        (lambda lines: lines.set_index("name"), ["North", "East"]),
        (lambda lines: lines.set_index("owner"), ["A", "B"]),
        (lambda lines: lines.set_index("name").geometry, ["North", "East"]),
        (lambda lines: lines.set_index(["owner", "name"]), ["A North", "B East"]),
        (lambda lines: lines.drop(columns="name").set_index("ael"), ["7", "8"]),
        (lambda lines: lines.rename_axis("fid"), ["North", "East"]),
    ],
)
def test_a_named_index_names_the_routes_also_in_a_replay(alternatives, indexed, names, tmp_path):
    result = geo_risk.route(indexed(alternatives))
    replayed = geo_risk.route(study=result.save(tmp_path / "out") / "study.toml")
    for table in (result.table, replayed.table):
        assert table["route"].tolist() == names
        assert table["length_km"].tolist() == approx([3, 2])


def test_the_inputs_columns_follow_their_routes_into_a_ranking(alternatives, small_world):
    table = geo_risk.compare(alternatives, **small_world, samples=2).table
    rows = table[["route", "owner", "ael_input"]].to_numpy().tolist()
    assert rows == [["East", "B", 8], ["North", "A", 7]]


def test_a_column_that_varies_along_a_route_is_left_empty():
    first = straight(1000)
    second = straight(1000, 0, first.coords[-1])
    columns = {"name": "Line", "owner": "A", "gauge": [1067, 1435]}
    table = geo_risk.route(gpd.GeoDataFrame(columns, geometry=[first, second], crs=4326)).table
    assert table[["owner", "gauge"]].to_numpy().tolist() == [["A", None]]


def test_tables_of_places_have_their_geometry(small_world, tmp_path):
    stations = pd.DataFrame({"station": ["Alder", "Birch", "Cedar"], "km": [0, 1.2, 3]})
    trace = gpd.GeoDataFrame(
        {"name": ["Slip"]}, geometry=[LineString([(139.6, 35.61), (139.8, 35.61)])], crs=4326
    )
    result = geo_risk.screen(straight(3000), **small_world, stations=stations, fault_traces=trace)
    assert lengths_km(result.sections) == approx([1.2, 1.8])
    assert lengths_km(result.lines) == approx([3])
    assert lengths_km(result.hot_spots) == approx(result.hot_spots["length_km"].tolist())
    assert result.fault_crossings.get_coordinates().to_numpy() == approx(np.array([[139.7, 35.61]]))
    for table in (result.sections, result.lines, result.hot_spots, result.fault_crossings):
        assert table.crs.to_epsg() == 4326
    assert not any(
        "geometry" in path.read_text("utf-8") for path in result.save(tmp_path).glob("*.csv")
    )


@pytest.mark.parametrize(
    "at",
    [
        START,
        Point(START),
        [Point(START)],
        np.array([START]),
        "139.7,35.6",
        gpd.GeoSeries([Point(START)], crs=4326).to_crs(6677),
    ],
)
def test_a_place_is_given_in_any_usual_way(at, small_world):
    sites = geo_risk.hazard(at=at, **small_world).sites
    assert sites[["lon", "lat"]].to_numpy() == approx(np.array([START]))


def test_ends_may_be_points():
    middle = straight(1000).coords[-1]
    result = geo_risk.route(straight(3000), start=Point(START), end=middle)
    assert result.table["length_km"][0] == approx(1, abs=0.02)


def test_sources_may_be_a_geodataframe_and_the_mix_a_series(tmp_path):
    zones = gpd.GeoDataFrame([ZONE], geometry=[AREA], crs=4326)
    mix = {"viaduct": 0.25, "tunnel": 0.75}
    given = geo_risk.screen(straight(500), sources=zones, vs30=300, mix=pd.Series(mix))
    of_file = geo_risk.screen(
        straight(500), sources=geojson(tmp_path / "z.geojson", (AREA, ZONE)), vs30=300, mix=mix
    )
    replayed = geo_risk.screen(study=given.save(tmp_path / "out") / "study.toml")
    assert given.table["ael"][0] == of_file.table["ael"][0] == replayed.table["ael"][0] > 0


def test_a_runs_warnings_reach_the_line_that_called_it():
    with pytest.warns(geo_risk.GeoRiskWarning) as heard:
        result = geo_risk.screen(straight(500), sources="sketch", ground="sketch", budget=5)
    heard = [warning for warning in heard if warning.category is geo_risk.GeoRiskWarning]
    assert [str(warning.message) for warning in heard] == result.summary["warnings"]
    assert "sketch data" in str(heard[0].message)
    assert "`budget`" in str(heard[1].message)
    assert {warning.filename for warning in heard} == {__file__}


def test_the_command_line_shows_them_as_notes_alone(cli, tmp_path):
    with warnings.catch_warnings(action="error", category=geo_risk.GeoRiskWarning):
        run = cli("route", geojson(tmp_path / "a.geojson", straight(500)), encoding="gbk")
    assert "Note:" in run.stderr
