"""These tests read small GIS files of the kinds that people publish."""

import json
import re
from pathlib import Path

import geopandas as gpd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from tests.routes.drawing import WRITERS, east, lengths, line, said, summary

CASES = Path(__file__).parents[2] / "cases"
pytestmark = pytest.mark.filterwarnings("error", "ignore::geo_risk.GeoRiskWarning")


@pytest.mark.parametrize(
    ("name", "options", "routes", "warning"),
    [
        ("name-nan.geojson", {}, {"name-nan": 5}, None),
        ("two-layers.gpkg", {}, {"north_option": 5.25, "south_option": 5.546}, None),
        ("two-layers.gpkg", {"layers": "South_Option"}, {"south_option": 5.546}, None),
        (
            "route-field.geojson",
            {},
            {"North": 5.25, "South": 5.546},
            "'route' tells separate lines apart",
        ),
        ("gtfs-empty-shapes.zip", {}, {"Amber line": 2, "Beryl line": 2}, "from stop to stop"),
        ("gtfs-no-shapes.zip", {}, {"Amber line": 2, "Beryl line": 2}, "from stop to stop"),
        ("spur-retraced.geojson", {}, {"Amber": 5}, "2.40 km are second tracks"),
        ("carriageways-open.geojson", {}, {"Amber": 5}, "out and back, up to 60 m apart"),
        ("measured.shp", {}, {"Amber": 5}, None),
        ("antimeridian.geojson", {}, {"Date": 4.264}, None),
        ("lon-over-180.geojson", {}, {"Date": 4.264}, "past 180"),
        ("esri.json", {}, {"Amber": 5}, None),
        ("topo.json", {}, {"Amber": 5}, None),
        ("zm.geojson", {}, {"Z": 5}, "fourth number"),
        ("amber.osm.pbf", {}, {"Amber line": 5}, None),
        ("centreline.dxf", {"crs": "EPSG:6677"}, {"centreline": 5}, None),
        ("n02-style.xml", {}, {"こはく鉄道 こはく線": 5}, None),
        ("shared-track.osm", {"name_field": "relation"}, {"A Line": 6.66, "B Line": 7.95}, None),
        ("shared-track.osm", {}, {"A Line": 6.66, "B Line": 7.95}, None),
        ("shared-track.osm", {"where": "relation=B Line"}, {"B Line": 7.95}, None),
        ("missing-member.osm", {}, {"A Line": 4.44}, "list ways that the file lacks.*A Line"),
        ("abandoned.osm", {}, {"A Line": 2.22}, "abandoned, proposed, razed"),
        ("abandoned.osm", {"where": "railway=razed"}, {"A Line": 2.22}, None),
        ("empty-coord.kml", {}, {"ride": 6.36}, None),
        ("multitrack.kml", {}, {"ride": 6.66}, None),
    ],
)
def test_routes_and_warnings(name, options, routes, warning):
    result = summary(CASES / name, **options)
    assert lengths(result) == approx(routes, abs=0.005)
    if warning:
        assert re.search(warning, said(result))
    else:
        assert not result["warnings"]


def test_the_text_nan_is_no_bridge():
    (route,) = summary(CASES / "bridge-nan.geojson", mix="embankment=1")["routes"]
    assert route["mix"] == approx({"bridge": 0.02, "embankment": 0.98}, abs=1e-4)


@pytest.mark.parametrize("as_text", [False, True])
def test_an_edge_with_lists_stays_in_its_line(tmp_path, as_text):
    path = CASES / "osmnx-lists.geojson"
    if as_text:
        features = json.loads(path.read_text("utf-8"))["features"]
        for feature in features:
            feature["properties"] = {
                key: str(value[::-1] if isinstance(value, list) else value)
                for key, value in feature["properties"].items()
            }
        path = tmp_path / "edges.gpkg"
        gpd.GeoDataFrame.from_features(features, crs=4326).to_file(path)
    for options in ({}, {"where": "name=Amber Road"}):
        result = summary(path, mix="embankment=1", **options)
        assert lengths(result) == {"Amber Road": 5}
        assert result["routes"][0]["mix"]["embankment"] == approx(1 - 0.016, abs=1e-4)
        assert "gaps between" not in said(result)


def test_m_is_the_chainage():
    segments = geo_risk.route(CASES / "measured.shp", segment_length_m=1000).segments
    assert segments["station_km"].tolist() == approx([12, 13, 14, 15, 16], abs=1e-3)


def test_decreasing_stations(tmp_path):
    table = tmp_path / "s.csv"
    table.write_text("start,end,structure\n4.3,4.5,bridge\n")
    segments = geo_risk.route(CASES / "decreasing.xml", structures=table, mix="tunnel=1").segments
    assert segments["station_km"][[9, 10, 15]].tolist() == approx([0.9, 5, 4.5])
    assert segments["share_bridge"][14:18].tolist() == approx([0, 1, 1, 0])


@pytest.mark.parametrize("name", ["antimeridian.geojson", "lon-over-180.geojson"])
def test_the_segment_on_the_antimeridian_is_cut(tmp_path, name):
    geo_risk.route(CASES / name, exports=["gpkg", "parquet"]).save(tmp_path)
    files = [
        path
        for path in tmp_path.glob("segments.*")
        if path.suffix in (".geojson", ".gpkg", ".parquet")
    ]
    assert len(files) == 3
    for path in files:
        segments = (
            gpd.read_parquet(path) if path.suffix == ".parquet" else gpd.read_file(path, layer=0)
        )
        parts = segments.explode().bounds
        assert len(parts) == len(segments) + 1
        assert (parts["maxx"] - parts["minx"]).max() < 0.001


def test_faults_whose_fields_have_a_prefix(tmp_path):
    def ael(sources):
        result = geo_risk.assess(CASES / "line5km.geojson", sources=sources, vs30=400, samples=20)
        return result.summary["routes"][0]["ael"]

    prefixed = CASES / "faults-ns-prefix.geojson"
    bare = tmp_path / "faults.geojson"
    bare.write_text(prefixed.read_text("utf-8").replace("ns_", ""))
    assert ael(prefixed) == ael(bare) > 0


MEANINGFUL = [
    ("kind", "tunnel"),
    ("種別", "橋梁"),
    ("is_bridge", "Y"),
    ("トンネル有無", "有"),
    ("STRUCT_CD", "3"),
    ("from_km", "12.5"),
    ("起点キロ程", "3k200m"),
    ("category", "shinkansen"),
    ("era", "pre-1995"),
    ("竣工年", "1964"),
]
labels = st.text("abcxyz北南", min_size=3, max_size=6).map("plan {}".format)


@given(
    write=st.sampled_from(WRITERS),
    label=labels,
    name=st.sampled_from([{}, {"name": "Amber"}]),
    data=st.data(),
)
def test_an_added_layer_is_a_route_or_is_named_in_a_warning(tmp_path, write, label, name, data):
    start = data.draw(st.sampled_from([0, 1000, 5000, 9000]))
    end = data.draw(st.sampled_from([2000, 5000, 7000]))
    bend = data.draw(st.sampled_from([0, 10, 60, 900, -3000]))
    added = line((start, 0), ((start + end) / 2 + 100, bend), (end, 0))
    result = summary(write(tmp_path, {"first": [(east(0, 5000), name)], label: [(added, name)]}))
    assert label in " ".join(lengths(result)) + said(result)


@given(write=st.sampled_from(WRITERS), added=st.sampled_from(MEANINGFUL), everywhere=st.booleans())
def test_an_added_attribute_that_means_something_is_named_in_a_warning(
    tmp_path, write, added, everywhere
):
    plain = {"name": "Amber", "colour": "red"}
    field, value = added
    marked = plain | {field: value}
    rows = [(east(0, 2000), marked), (east(2000, 5000), marked if everywhere else plain)]
    result = summary(write(tmp_path, {"first": rows}))
    assert repr(field) in said(result)
    assert "colour" not in said(result)
    assert {"colour", field} <= set(result["inputs"][0]["left"]["columns"])
    assert "name" in result["inputs"][0]["read"]["columns"]
