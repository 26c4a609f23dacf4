"""The workbench keeps the user's maps of zones with the project, and measures its lines on them."""

import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pytest import approx

import geo_risk
from geo_risk.workbench.bench import Bench
from tests import made_up
from tests.workbench.in_process import client_of
from tests.workbench.running import collection, feature

OPTIONS = {"sources": "sketch", "ground": "sketch", "samples": 10}
BY_THE_BAY = feature("Bay", [(139.745, 35.60), (139.745, 35.63)])
INLAND = feature("Inland", [(139.55, 35.68), (139.55, 35.70)])
SOUTH = shapely.box(139.74, 35.595, 139.75, 35.61)
NORTH = shapely.box(139.74, 35.625, 139.75, 35.635)
KM_PER_DEGREE = 110.95
"""This is a degree of latitude at 35.6 degrees north."""


def zone_file(shape, **attributes):
    geometry = shapely.geometry.mapping(shape)
    zone = {"type": "Feature", "properties": attributes, "geometry": geometry}
    return json.dumps(collection(zone)).encode()


def add(client, peril, files, **fields):
    named = [("files", (name, content)) for name, content in files.items()]
    return client.post("/api/zones", data={"peril": peril, **fields}, files=named)


def zones_of(client, line):
    answer = client.post("/api/estimate", params={"profiles": 1}, json=line)
    return answer.raise_for_status().json()["zones"]


def finished(bench, client, path, **request):
    job = client.post(path, **request).raise_for_status().json()
    bench.job.wait()
    return client.get(f"/api/jobs/{job['id']}").json()


@pytest.fixture
def bench(tmp_path):
    return Bench.open(tmp_path / "project", None, OPTIONS)


@pytest.fixture
def client(bench):
    return client_of(bench)


def test_without_a_map_the_lengths_are_not_known_and_the_coast_is_told_apart(client):
    unknown = {"tsunami": "not known", "landslide": "not known"}
    assert zones_of(client, BY_THE_BAY) == {"lengths": unknown, "bands": {}, "is_coastal": True}
    assert zones_of(client, INLAND) == {"lengths": unknown, "bands": {}, "is_coastal": False}


def test_files_add_up_to_one_map_which_changes_no_amount(client):
    before = client.post("/api/estimate", json=BY_THE_BAY).json()
    add(client, "tsunami", {"south.geojson": zone_file(SOUTH, A40_003="1.0～2.0m")})
    answer = add(client, "tsunami", {"north.json": zone_file(NORTH, A40_003="5.0m～")}).json()
    assert answer["maps"]["tsunami"]["in_use"] == "north.geojson, south.geojson"

    after = client.post("/api/estimate", json=BY_THE_BAY).json()
    assert after.keys() == before.keys()
    assert after["routes"][0]["ael"] == before["routes"][0]["ael"]
    assert after["routes"][0]["tsunami_km"] == approx(0.015 * KM_PER_DEGREE, rel=1e-3)
    zones = zones_of(client, BY_THE_BAY)
    assert zones["lengths"] == {"tsunami": "1.7", "landslide": "not known"}
    assert [band[:3] for band in zones["bands"]["tsunami"]] == [
        [0, approx(1.11, abs=0.1), "1 to 2 m"],
        [approx(2.77, abs=0.1), approx(3.33, abs=0.01), "5 m or more"],
    ]


def test_a_line_beyond_the_map_is_not_known_and_one_that_leaves_it_has_a_lower_bound(client):
    add(client, "tsunami", {"south.geojson": zone_file(SOUTH)})
    assert zones_of(client, INLAND)["lengths"]["tsunami"] == "not known"
    zones = zones_of(client, BY_THE_BAY)
    assert zones["lengths"]["tsunami"] == "≥1.1"
    assert zones["bands"]["tsunami"][-1][2] == "not known"


def test_the_maps_move_with_the_project_and_go_into_its_reports(client, bench, tmp_path):
    add(client, "tsunami", {"south.geojson": zone_file(SOUTH | NORTH)})
    moved = shutil.move(bench.project.folder, tmp_path / "moved")
    bench = Bench.open(moved, None, {})
    client = client_of(bench)
    report = finished(bench, client, "/api/comparison", json=BY_THE_BAY)["result"]
    answer = " ".join(report["by_language"]["en"]["answer"])
    assert "leave out the tsunami" in answer
    assert "1.7 km lie in the tsunami zone" in answer
    replayed = geo_risk.assess(study=bench.project.study_archive("comparison"))
    assert replayed.table["tsunami_km"][0] == approx(0.015 * KM_PER_DEGREE, rel=1e-3)


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_shapefile_is_read_with_its_side_files(is_zipped, client, tmp_path):
    slope = gpd.GeoDataFrame({"A33_001": [2], "A33_002": [2]}, geometry=[SOUTH], crs=4326)
    slope.to_crs(6677).to_file(tmp_path / "土砂.shp")
    files = {path.name: path.read_bytes() for path in tmp_path.glob("土砂.*")}
    if is_zipped:
        with zipfile.ZipFile(tmp_path / "A33.zip", "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        files = {"A33.zip": (tmp_path / "A33.zip").read_bytes()}
    maps = add(client, "landslide", files).json()["maps"]
    assert maps["landslide"]["in_use"] == ("A33.zip" if is_zipped else "土砂.shp")
    assert zones_of(client, BY_THE_BAY)["bands"]["landslide"][0][2] == "debris flow (special zone)"


def test_a_file_without_a_coordinate_system_can_be_given_one(client, tmp_path):
    columns = {"fid": [7], "A40_003": ["1.0～2.0m"]}
    zone = gpd.GeoDataFrame(columns, geometry=[SOUTH | NORTH], crs=4326)
    zone.to_crs(6677).to_file(tmp_path / "A40.shp")
    files = {path.name: path.read_bytes() for path in tmp_path.glob("A40.*")}
    del files["A40.prj"]
    assert "“Coordinate system”" in add(client, "tsunami", files).json()["error"]
    assert add(client, "tsunami", files, crs="no such system").status_code == 400
    add(client, "tsunami", files, crs="EPSG:6677").raise_for_status()
    zones = zones_of(client, BY_THE_BAY)
    assert zones["lengths"]["tsunami"] == "1.7"
    assert zones["bands"]["tsunami"][0][2] == "1 to 2 m"


def test_a_raster_of_depths_is_a_map_by_itself(client, tmp_path):
    grid = {"width": 10, "height": 40, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    transform = rasterio.Affine(0.001, 0, 139.74, 0, -0.001, 35.635)
    with rasterio.open(tmp_path / "depths.tif", "w", transform=transform, **grid) as raster:
        raster.write(np.where(np.arange(40)[:, None] < 25, 0.0, np.full((40, 10), 2.0)), 1)
    add(client, "tsunami", {"depths.tif": (tmp_path / "depths.tif").read_bytes()})
    assert zones_of(client, BY_THE_BAY)["lengths"]["tsunami"] == "1.1"
    refusal = add(client, "tsunami", {"north.geojson": zone_file(NORTH)}).json()
    assert "cannot be read together with other files" in refusal["error"]
    assert zones_of(client, BY_THE_BAY)["lengths"]["tsunami"] == "1.1"


@pytest.mark.parametrize("content", [b"", b"<html>", json.dumps(collection(INLAND)).encode()])
def test_a_file_without_zones_is_refused_and_leaves_the_map_as_it_was(content, client, bench):
    add(client, "tsunami", {"south.geojson": zone_file(SOUTH)})
    refusal = add(client, "tsunami", {"south.geojson": content})
    assert refusal.status_code == 400
    assert refusal.json()["error"].startswith("south.geojson")
    assert zones_of(client, BY_THE_BAY)["lengths"]["tsunami"] == "≥1.1"


def test_removing_a_map_deletes_only_the_projects_own_copy(tmp_path):
    users_file = made_up.geojson(tmp_path / "own.geojson", SOUTH)
    bench = Bench.open(tmp_path / "project", None, OPTIONS | {"tsunami": users_file})
    client = client_of(bench)
    add(client, "landslide", {"slopes.geojson": zone_file(SOUTH)})
    assert client.get("/api/zones").json()["maps"]["tsunami"]["in_use"] == "own.geojson"
    stamp = client.get("/api/stamp").json()
    for peril in ("tsunami", "landslide"):
        assert not client.delete(f"/api/zones/{peril}").json()["maps"][peril]["can_remove"]
    assert users_file.exists()
    assert not list(bench.project.folder.rglob("slopes.*"))
    assert client.get("/api/stamp").json() != stamp
    assert (
        zones_of(client_of(Bench.open(tmp_path / "project", None, {})), BY_THE_BAY)["bands"] == {}
    )


def test_the_layer_has_the_part_of_the_zones_that_is_in_view(client):
    view = {"west": 139.745, "south": 35.55, "east": 139.8, "north": 35.65}
    assert client.post("/api/layers/zones", json=view).json()["overlays"] == []
    add(client, "tsunami", {"south.geojson": zone_file(SOUTH, A40_003="1.0～2.0m")})
    [overlay] = client.post("/api/layers/zones", json=view).json()["overlays"]
    [[[ring]]] = overlay["fills"]
    assert shapely.Polygon(ring).bounds == approx((35.595, 139.745, 35.61, 139.75))
    assert overlay["labels"] == ["1 to 2 m"]
    assert overlay["edge"]
    far = {"west": 135.0, "south": 34.0, "east": 135.1, "north": 34.1}
    [overlay] = client.post("/api/layers/zones", json=far).json()["overlays"]
    assert overlay["fills"] == overlay["edge"] == []


def test_the_search_avoids_zones_and_says_when_it_has_no_map(client, bench):
    search = {"start": [139.55, 35.68], "end": [139.55, 35.72], "avoid_landslide": True}
    error = finished(bench, client, "/api/corridor", json=search)["error"]
    assert "no map of the landslide zones" in error
    assert "“Maps of zones”" in error

    zone = shapely.box(139.546, 35.695, 139.556, 35.705)
    add(client, "landslide", {"slopes.geojson": zone_file(zone)})
    found = finished(bench, client, "/api/corridor", json=search)["result"]
    assert not shapely.LineString(found["line"]["coordinates"]).intersects(zone)
    assert "landslide zones are not known" in found["answer"]
