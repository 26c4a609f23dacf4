import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import pyogrio
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.report.output.exports import Stamp
from geo_risk.report.output.geopackage import StyledLayer, geopackage
from geo_risk.report.output.qgis_styles import LayerStyle, LineLook
from tests.made_up import GEOD, straight

# The line crosses the sketch's Tachikawa fault.
LINE = straight(9000, 90, (139.33, 35.73))
STATIONS = {"西": 0, "中": 4000, "東": 9000}
SKETCH = {"sources": "sketch", "ground": "sketch"}
ALL = ["segments", "sections", "hot_spots", "stations", "fault_crossings"]
RUNS = {
    "route": ({}, ["segments", "sections", "stations"]),
    "assess": (SKETCH | {"samples": 10}, ALL),
    "screen": (SKETCH, ALL),
    "compare": (SKETCH | {"samples": 10}, ALL),
    "scenario": (SKETCH | {"magnitude": 7, "at": [(139.4, 35.7)], "samples": 10}, ALL[:-1]),
    "finance": (SKETCH | {"samples": 10, "attachment": 100, "limit": 1000}, ALL[:-1]),
    "retrofit": (SKETCH | {"samples": 10, "budget": 500}, ALL[:-1]),
}


@pytest.fixture(scope="module")
def stations():
    places = [LINE.interpolate(along_m / 9000, normalized=True) for along_m in STATIONS.values()]
    return gpd.GeoDataFrame({"name": list(STATIONS)}, geometry=places, crs=4326)


@pytest.fixture(scope="module", params=RUNS)
def saved(request, stations, tmp_path_factory):
    options, layers = RUNS[request.param]
    lines = {"甲線": LINE}
    if request.param == "compare":
        lines["乙線"] = shapely.LineString([LINE.coords[0], (139.38, 35.75), LINE.coords[1]])
    result = getattr(geo_risk, request.param)(lines, stations=stations, exports="gpkg", **options)
    return result, result.save(tmp_path_factory.mktemp("gpkg")) / "segments.gpkg", layers


def test_each_command_writes_the_layers_that_it_has(saved):
    _, path, layers = saved
    assert pyogrio.list_layers(path)[:, 0].tolist() == [*layers, "layer_styles"]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []


@pytest.mark.filterwarnings("ignore:More than one layer")
def test_whoever_names_no_layer_gets_the_segments(saved):
    result, path, _ = saved
    assert gpd.read_file(path)["segment"].tolist() == result.segments["segment"].tolist()
    again = geo_risk.route(path)
    assert again.table["length_km"].tolist() == approx(result.route_table["length_km"].tolist())
    assert not [warning for warning in again.summary["warnings"] if "left out" in warning]


def test_every_feature_is_drawn_labelled_and_marked(saved):
    result, path, layers = saved
    styles = pyogrio.read_dataframe(path, layer="layer_styles").set_index("f_table_name")
    assert styles.index.tolist() == layers
    for name in layers:
        features = gpd.read_file(path, layer=name)
        assert len(features)
        style = ElementTree.fromstring(styles.loc[name, "styleQML"])
        field = style.find("renderer-v2").get("attr")
        if bounds := [(tag.get("lower"), tag.get("upper")) for tag in style.iter("range")]:
            assert features[field].between(float(bounds[0][0]), float(bounds[-1][1])).all()
        assert all(tag.get("fieldName") in features for tag in style.iter("text-style"))
        assert ("data" in features) == result.summary["sketch_data"]
        description = pyogrio.read_info(path, layer=name)["layer_metadata"]["DESCRIPTION"]
        assert ("million JPY" in description) == ("unit" in result.summary)


def test_the_layers_lie_where_their_chainage_says(saved):
    result, path, layers = saved
    for name in {"sections", "hot_spots"}.intersection(layers):
        features = gpd.read_file(path, layer=name)
        lengths_km = [GEOD.geometry_length(line) / 1000 for line in features.geometry]
        assert lengths_km == approx((features["end_km"] - features["start_km"]).tolist())
    stations = gpd.read_file(path, layer="stations").query("route == '甲線'")
    assert stations["name"].tolist() == list(STATIONS)
    assert stations["km"].tolist() == approx([0, 4, 9], abs=0.01)
    if "ael" in result.segments:
        sections = gpd.read_file(path, layer="sections")
        assert sections["ael"].sum() == approx(result.segments["ael"].sum())


@pytest.mark.parametrize("command", ["route", "screen", "scenario"])
def test_the_assets_layer_has_the_register_with_its_own_columns(command, tmp_path):
    register = tmp_path / "台帳.csv"
    register.write_text(
        "資産番号,起点,終点,構造種別,fid,Geom,備考\nA-1,1,1.5,高架橋,7,x,古い\nA-2,2,2.1,橋梁,7,,\n",
        "cp932",
    )
    options, _ = RUNS[command]
    result = getattr(geo_risk, command)(LINE, assets=register, exports="gpkg", **options)
    path = result.save(tmp_path / "out") / "segments.gpkg"
    assets = gpd.read_file(path, layer="assets")
    assert assets[["asset_id", "input_fid", "備考"]].iloc[0].tolist() == ["A-1", 7, "古い"]
    assert [GEOD.geometry_length(line) for line in assets.geometry] == approx([500, 100])
    styles = pyogrio.read_dataframe(path, layer="layer_styles").set_index("f_table_name")
    field = ElementTree.fromstring(styles["styleQML"]["assets"]).find("renderer-v2").get("attr")
    assert field == {"route": "structure", "screen": "ael", "scenario": "loss_mean"}[command]
    assert assets[field].tolist() == result.assets[field][:2].tolist()


def test_a_companion_is_read_if_it_is_named(stations, tmp_path):
    geo_risk.route({"甲線": LINE}, stations=stations, exports="gpkg").save(tmp_path)
    result = geo_risk.route(
        tmp_path / "segments.gpkg", layers=["sections"], name_field="to_station"
    )
    assert result.table["route"].tolist() == ["中", "東"]


def test_no_crossing_is_an_empty_layer_that_keeps_its_mark(tmp_path):
    folder = geo_risk.screen(straight(500), **SKETCH, exports="gpkg").save(tmp_path)
    layer = pyogrio.read_info(folder / "segments.gpkg", layer="fault_crossings")
    assert (layer["features"], layer["geometry_type"]) == (0, "Point")
    assert {"fault", "km"} <= set(layer["fields"])
    assert layer["layer_metadata"]["DESCRIPTION"].endswith("sketch data")


def test_any_layer_may_have_awkward_columns(tmp_path):
    columns = {"FID": ["a", "a"], "geom": [1, "b"], "Name": [[1, 2], None], "name": ["甲", "乙"]}
    features = gpd.GeoDataFrame(columns | {"data": "mine"}, geometry=[LINE, None], crs=4326)
    style = LayerStyle(LineLook(), "#000000")
    layers = [StyledLayer(name, features, style, "") for name in ("segments", "assets")]
    geopackage(layers, Stamp(sketch_data=True))(tmp_path / "a.gpkg")
    assert gpd.read_file(tmp_path / "a.gpkg", layer="assets").iloc[0].to_dict() == {
        "input_FID": "a",
        "input_geom": "1",
        "Name": "1, 2",
        "input_name": "甲",
        "input_data": "mine",
        "data": "sketch data",
        "geometry": LINE,
    }
