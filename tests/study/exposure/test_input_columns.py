import json

import geopandas as gpd
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from pandas.testing import assert_frame_equal

import geo_risk
from geo_risk.report.output import gis
from tests.made_up import START, geojson, straight

AWKWARD = {
    "保線区": "=北",
    "Owner": "A",
    "owner": "b",
    "fid": "x",
    "GEOM": "y",
    "AEL": 7,
    "ael_structure_viaduct": 99.5,
    "p_major": "often",
    "amplification": "loud",
    "rail_m": "UIC60",
    "data": "2019",
    "self": "http://example.org/1",
    "=sum": 1,
    "tags": ["a", "b"],
    "record": {"k": 1},
    "code": 1234567890123,
    "checked": True,
    "story": "x" * 40_000,
    "last": "end",
}
RENAMED = {"owner", "fid", "GEOM", "AEL", "ael_structure_viaduct", "p_major", "amplification"}
RENAMED |= {"rail_m", "data"}


def in_parts(*lengths_m, start=START, azimuth=0):
    parts = []
    for length_m in lengths_m:
        parts.append(straight(length_m, azimuth, start))
        start = parts[-1].coords[-1]
    return parts


def layer(parts, **columns):
    return gpd.GeoDataFrame(
        {"name": "North", **columns}, range(len(parts)), geometry=parts, crs=4326
    )


@pytest.mark.parametrize("start", [START, (179.997, 35.6)])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_each_segment_takes_the_feature_that_it_lies_on(start, is_reversed):
    first, second, third = in_parts(320, 160, 520, start=start, azimuth=80)
    lines = layer([first, third, second.reverse()], depot=["a", "c", "b"], speed=[90, None, 70])
    segments = geo_risk.route(lines, reverse=["North"] if is_reversed else []).segments
    step = -1 if is_reversed else 1
    assert "".join(segments["depot"])[::step] == "aaabbccccc"
    assert segments["speed"].fillna(0).tolist()[::step] == [90] * 3 + [70] * 2 + [0] * 5
    assert list(segments)[-3:] == ["depot", "speed", "geometry"]


def test_long_edges_are_followed_as_geodesics():
    lines = layer(in_parts(150_000, 150_000, azimuth=90), depot=["a", "b"])
    segments = geo_risk.route(lines, segment_length_m=1000).segments
    assert "".join(segments["depot"]) == "a" * 150 + "b" * 150


def test_a_gap_between_features_has_no_values():
    first, _, last = in_parts(500, 100, 400)
    segments = geo_risk.route(layer([first, last], depot=["a", "b"]), max_gap_m=150).segments
    assert "".join(segments["depot"].fillna("-")) == "aaaaa-bbbb"


def test_routes_from_files_with_unlike_columns_and_types(tmp_path):
    north = geojson(tmp_path / "north.geojson", (straight(200), {"code": 7, "depot": "a"}))
    east = geojson(tmp_path / "east.geojson", (straight(100, 90), {"code": "7a", "blank": None}))
    segments = geo_risk.route([north, shapely.reverse(straight(100, 200)), east]).segments
    by_route = segments.fillna({"code": "-", "depot": "-"}).groupby("route", sort=False).first()
    assert by_route.loc[["north", "east"], ["code", "depot"]].to_numpy().tolist() == [
        ["7", "a"],
        ["7a", "-"],
    ]
    assert segments["code"].isna().sum() == 1
    assert "blank" not in segments


@pytest.fixture(scope="module")
def awkward_file(tmp_path_factory):
    first, second = in_parts(300, 300)
    path = tmp_path_factory.mktemp("awkward") / "line.geojson"
    return geojson(path, (first, {"name": "North", **AWKWARD}), (second, {"name": "North"}))


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("assess", {"samples": 10}),
        ("screen", {}),
        ("scenario", {"magnitude": 7, "at": [(139.72, 35.6)], "samples": 10}),
        ("retrofit", {"budget": 500, "samples": 10}),
    ],
)
def test_no_column_is_overwritten_or_taken_for_ours(awkward_file, small_world, command, options):
    run = getattr(geo_risk, command)
    plain = run(gpd.read_file(awkward_file)[["name", "geometry"]], **small_world, **options)
    result = run(awkward_file, **small_world, **options)
    assert_frame_equal(result.segments[list(plain.segments)], plain.segments)
    assert result.summary["routes"] == plain.summary["routes"]
    assert result._page.map.views == plain._page.map.views
    assert result._page.map.panels == plain._page.map.panels
    expected = {f"input_{name}" if name in RENAMED else name for name in AWKWARD}
    assert set(result.segments) - set(plain.segments) == expected


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("assess", {"samples": 10}),
        ("scenario", {"magnitude": 7, "at": [(139.72, 35.6)], "samples": 10}),
        ("retrofit", {"budget": 500, "samples": 10}),
    ],
)
def test_an_earlier_runs_results_are_not_carried(tmp_path, small_world, command, options):
    lines = layer(in_parts(300, 300), depot=["a", "b"], cost=[1, 2])
    getattr(geo_risk, command)(lines, **small_world, **options).save(tmp_path)
    again = geo_risk.route(tmp_path / "segments.geojson").segments
    added = set(again) - set(geo_risk.route(lines).segments)
    assert not [name for name in added if not name.startswith("share_")]
    assert again["input_cost"].tolist() == [1, 1, 1, 2, 2, 2]


def test_every_format_holds_awkward_columns(awkward_file, tmp_path):
    options = {"sources": "sketch", "ground": "sketch", "exports": "gpkg,parquet,csv,xlsx"}
    folder = geo_risk.screen(awkward_file, **options).save(tmp_path)
    header, first_row, *_ = openpyxl.load_workbook(folder / "results.xlsx")["segments"].values
    features = json.loads((folder / "segments.geojson").read_bytes())["features"]
    in_csv = pd.read_csv(folder / "segments.csv", dtype={"input_data": str}).iloc[0]
    rows = [
        features[0]["properties"],
        pyogrio.read_dataframe(folder / "segments.gpkg", layer="segments").iloc[0],
        gpd.read_parquet(folder / "segments.parquet").iloc[0],
        dict(zip(header, first_row, strict=True)),
    ]
    expected = {
        "Owner": "A",
        "input_owner": "b",
        "input_fid": "x",
        "input_data": "2019",
        "data": "sketch data",
        "tags": "a, b",
        "code": 1234567890123,
        "checked": True,
        "last": "end",
    }
    for row in (*rows, in_csv):
        assert {name: row[name] for name in expected} == expected
    assert [row["保線区"] for row in rows] == ["=北"] * 4
    assert (in_csv["保線区"], in_csv["'=sum"]) == ("'=北", 1)
    assert features[-1]["properties"]["code"] is None


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "parquet"])
def test_segments_read_back_as_the_same_route(tmp_path, suffix):
    lines = layer(
        in_parts(600, 600),
        line_id="L1",
        name=["First bridge", "Second bridge"],
        路線名=["甲", "乙"],
        構造種別=["高架橋", "トンネル"],
        設計基準="modern",
        廃止年=[1999, None],
        operator="東海旅客鉄道",
    )
    options = {
        "name_field": "line_id",
        "columns": ["structure="],
        "where": ["廃止年=1999", "廃止年="],
    }
    first = geo_risk.route(lines, exports="gpkg,parquet", **options)
    again = geo_risk.route(first.save(tmp_path) / f"segments.{suffix}")
    assert first.segments["input_name"].iloc[-1] == "Second bridge"
    assert first.segments["operator"].iloc[0] == "東海旅客鉄道"
    measured = ["start_km", "end_km", "length_m", "lon", "lat", "geometry"]
    origins = ["mix_assumed", "structure_source", "electrified_assumed"]
    assert_frame_equal(
        again.segments.drop(columns=[*measured, *origins]),
        first.segments.drop(columns=[*measured, *origins]),
    )


def test_bulky_columns_stay_out_of_the_geojson_alone(awkward_file, tmp_path, monkeypatch):
    monkeypatch.setattr(gis, "_MOST_INPUT_BYTES", 10_000)
    result = geo_risk.route(awkward_file, exports="gpkg")
    folder = result.save(tmp_path)
    in_geojson = set(gpd.read_file(folder / "segments.geojson"))
    assert set(result.segments) - in_geojson == {"story"}
    assert "story" in gpd.read_file(folder / "segments.gpkg", layer="segments")
    assert (
        sum("lacks these columns of the input: story" in w for w in result.summary["warnings"]) == 1
    )
