"""A lines.geojson that a GIS has saved again opens whole, and each line has its own stations."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from pyproj import Geod
from pytest import approx

import geo_risk
from geo_risk.common.errors import InputError
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.project import Project
from tests.workbench.in_process import client_of
from tests.workbench.running import collection, feature

GEOD = Geod(ellps="GRS80")
RELEASED = Path(__file__).parents[1] / "release/b5fc12c/workbench/lines.geojson"
RANGES = [
    {"start_km": 0.5, "end_km": 1.0, "structure": "bridge"},
    {"start_km": 1.0, "end_km": 2.0, "structure": {"viaduct": 0.5, "tunnel": 0.5}},
]
STATION_KM = {"日吉": 0, "綱島": 1, "大倉山": 2, "菊名": 3}


def at(north_km, east_km=0):
    lon, lat, _ = GEOD.fwd(139.7, 35.6, 0, north_km * 1000)
    return list(GEOD.fwd(lon, lat, 90, east_km * 1000)[:2])


def point(name, position, **properties):
    geometry = {"type": "Point", "coordinates": position}
    return {"type": "Feature", "properties": {"name": name, **properties}, "geometry": geometry}


def with_stations(line):
    name = line["properties"]["name"]
    stations = [point(station, at(km), station_of=name) for station, km in STATION_KM.items()]
    return [line, *(station | {"of": line["id"]} for station in stations)]


OLD = feature("本線", [at(0), at(3)], km_ranges=RANGES, line_class="urban", 担当="佐藤")
BENT = feature("別案", [at(0), at(1), at(2, 0.5), at(3)], km_ranges=[], cost=120.5)
DRAWN = feature("Drawn", [at(0, 0.05), at(3, 0.05)], km_ranges=[])
FEATURES = [
    *with_stations(OLD | {"id": "0123456789abcdef", "origin": "0123456789abcdef"}),
    *with_stations(BENT | {"id": "0a1b2c3d"}),
    DRAWN | {"id": "12345678"},
]


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "project")
    project.save(project.read().document | {"features": FEATURES}, "")
    return project


def through_geopackage(layer, path):
    layer.to_file(path.with_suffix(".gpkg"))
    gpd.read_file(path.with_suffix(".gpkg")).to_file(path)


def with_ranges_as_text(layer, path):
    texts = [json.dumps(cell) if isinstance(cell, list) else None for cell in layer["km_ranges"]]
    layer.assign(km_ranges=texts).to_file(path, AUTODETECT_JSON_STRINGS="NO")


SAVINGS = {
    "plain": lambda layer, path: layer.to_file(path),
    "RFC 7946": lambda layer, path: layer.to_file(path, RFC7946="YES", WRITE_BBOX="YES"),
    "GeoPackage": through_geopackage,
    "plane zone": lambda layer, path: layer.to_crs(6677).to_file(path),
    "JGD2011": lambda layer, path: layer.to_crs(6668).to_file(path),
    "multi": lambda layer, path: layer.to_file(path, promote_to_multi=True),
    "ranges as text": with_ranges_as_text,
    "BOM": lambda layer, path: path.write_text(layer.to_json(), "utf-8-sig"),
    "Shift JIS": lambda layer, path: path.write_text(layer.to_json(ensure_ascii=False), "cp932"),
}


def stations_by_line(features):
    return {
        line["properties"]["name"]: [
            station["properties"]["name"]
            for station in features
            if "of" in station and station["of"] == line.get("id")
        ]
        for line in features
        if line["geometry"]["type"] == "LineString"
    }


def edited_in_gis(project, edit):
    edit(gpd.read_file(project.lines_file)).to_file(project.lines_file)
    return project.read().document["features"]


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_that_was_saved_again_opens_whole(project, saving):
    SAVINGS[saving](gpd.read_file(project.lines_file), project.lines_file)
    content = project.lines_file.read_bytes()
    document, revision = project.read()
    assert project.lines_file.read_bytes() == content

    for found, saved in zip(document["features"], FEATURES, strict=True):
        assert found["properties"] == saved["properties"]
        assert found["geometry"]["type"] == saved["geometry"]["type"]
        positions = np.array(saved["geometry"]["coordinates"])
        assert np.array(found["geometry"]["coordinates"]) == approx(positions, abs=1e-7)
        assert all(found[key] == saved[key] for key in ("id", "of", "origin") if key in saved)
    project.save(document, revision)
    assert project.read().document == document
    assert gpd.read_file(project.lines_file).crs.is_geographic


def test_a_released_file_keeps_its_stations_through_a_gis(tmp_path):
    project = Project(tmp_path)
    shutil.copy(RELEASED, project.lines_file)
    released = json.loads(RELEASED.read_bytes())["features"]
    assert stations_by_line(edited_in_gis(project, lambda layer: layer)) == stations_by_line(
        released
    )


def without(*fields):
    return lambda layer: layer.drop(columns=list(fields))


@pytest.mark.parametrize(
    "edit",
    [
        without("id"),
        without("id", "station_of"),
        lambda layer: layer.iloc[::-1],
        lambda layer: layer.assign(id=range(len(layer))),
    ],
)
def test_stations_find_their_lines_on_shared_track(project, edit):
    by_line = stations_by_line(edited_in_gis(project, edit))
    assert {name: set(stations) for name, stations in by_line.items()} == {
        "本線": set(STATION_KM),
        "別案": set(STATION_KM),
        "Drawn": set(),
    }


def test_a_line_that_is_renamed_in_a_gis_keeps_its_stations(project):
    features = edited_in_gis(project, lambda layer: layer.replace({"name": {"別案": "B案"}}))
    assert stations_by_line(features)["B案"] == list(STATION_KM)


def test_a_line_and_a_point_that_were_added_in_a_gis(project):
    added = [
        feature(None, [at(0, 2), at(3, 2)], km_ranges=None),
        point("新駅", at(2, 0.5), station_of=None),
        point("Far", at(9), station_of=None),
    ]
    project.lines_file.write_text(json.dumps(collection(*FEATURES, *added)))
    features = project.read().document["features"]
    by_line = stations_by_line(features)
    assert by_line["別案"] == [*STATION_KM, "新駅"]
    assert by_line["lines 12"] == []
    assert features[-1]["properties"] == {"name": "Far"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"geometry": None}, "feature 2: this is neither a line nor a point. Remove"),
        (
            {"geometry": {"type": "Polygon", "coordinates": [[at(0), at(1), at(1, 1), at(0)]]}},
            "feature 2: this is neither",
        ),
        (
            {"geometry": {"type": "MultiLineString", "coordinates": [[at(0), at(1)]] * 2}},
            "feature 2: its parts do not join. Join",
        ),
        (
            {"geometry": {"type": "LineString", "coordinates": [[-9000, 400], [-8000, 500]]}},
            "feature 2: .* is no longitude and latitude. Save the layer in EPSG:4326",
        ),
        (
            {"properties": {"name": "Cut", "km_ranges": '[{"start_km": 0, "en'}},
            "line 'Cut': km_ranges is no list of ranges. Export",
        ),
    ],
)
def test_what_cannot_be_used_is_named_and_left_alone(tmp_path, change, words):
    content = json.dumps(collection(OLD, DRAWN | change))
    (tmp_path / "lines.geojson").write_text(content)
    with pytest.raises(InputError, match=f"lines.geojson, {words}"):
        Bench.open(tmp_path, None, {})
    assert [path.read_text() for path in tmp_path.iterdir()] == [content]


def station_names(routes):
    return {route["name"]: [stop["name"] for stop in route.get("stations", [])] for route in routes}


def test_a_line_has_its_own_stations_alone_and_in_company(project, small_world):
    wanted = {"本線": list(STATION_KM), "別案": ["日吉", "綱島", "菊名"], "Drawn": []}
    told = "別案: these stations are no longer on the line, and are left out: 大倉山."
    together = geo_risk.assess(project.lines_file, **small_world, samples=2).summary
    assert station_names(together["routes"]) == wanted
    assert [text for text in together["warnings"] if "station" in text] == [told]
    for stop in together["routes"][0]["stations"]:
        assert stop["km"] == approx(STATION_KM[stop["name"]], abs=0.002)

    client = client_of(Bench.open(project.folder, None, small_world))
    alone = client.post("/api/estimate", json=collection(*FEATURES[5:10])).json()
    assert alone["routes"][0]["stations"] == together["routes"][1]["stations"]
    assert told in alone["warnings"]


def test_a_line_that_has_left_all_its_stations_says_so(tmp_path):
    stations = [point("Aside", at(1, 0.25), station_of="本線")]
    stations.append(point("Beyond", at(3.45), station_of="本線"))
    (tmp_path / "a.geojson").write_text(json.dumps(collection(OLD, *stations)))
    summary = geo_risk.route(tmp_path / "a.geojson").summary
    assert station_names(summary["routes"]) == {"本線": []}
    assert any(text.endswith("are left out: Aside, Beyond.") for text in summary["warnings"])


def test_lines_of_one_name_in_two_files_keep_their_own_stations(tmp_path):
    for stem, km in (("a", 1), ("b", 2)):
        features = [OLD, point(f"Stop {stem}", at(km), station_of="本線")]
        features.append(point("Stray", at(3), station_of="Gone"))
        (tmp_path / f"{stem}.geojson").write_text(json.dumps(collection(*features)))
    summary = geo_risk.route([tmp_path / "a.geojson", tmp_path / "b.geojson"]).summary
    assert station_names(summary["routes"]) == {"本線 (a)": ["Stop a"], "本線 (b)": ["Stop b"]}
    assert any(text.endswith("are left out: Stray.") for text in summary["warnings"])


@pytest.mark.parametrize("saving", SAVINGS)
def test_what_is_new_and_how_it_is_built_outlives_a_gis(tmp_path, saving):
    marks = [
        {"drawn": True, "build": "underground"},
        {"moved_km": [[0.5, 1.0]]},
        {"moved_km": [[0.0, 0.4], [1.25, 2.0]], "build": "at-grade"},
        {"drawn": True, "rail_levels": [[0, 10.5], [1, 12], [1.5, None], [2, 14], [3, 9]]},
        {},
    ]
    lines = [
        feature(f"Line {number}", [at(0), at(3)], km_ranges=RANGES, **mark)
        for number, mark in enumerate(marks)
    ]
    lines[1]["first_course"] = [[at(0), at(3)]]
    project = Project(tmp_path)
    project.save(project.read().document | {"features": lines}, "")
    SAVINGS[saving](gpd.read_file(project.lines_file), project.lines_file)
    found = [line["properties"] for line in project.read().document["features"]]
    assert found == [line["properties"] for line in lines]
    assert found[0]["drawn"] is True
