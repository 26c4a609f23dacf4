"""The workbench lists named earthquakes, runs the chosen one, and prepares it for the map."""

import json

import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.earthquakes.shaking_picture import intensities_on
from tests import made_up
from tests.workbench.in_process import client_of
from tests.workbench.running import collection, feature
from tests.workbench.test_zones import OPTIONS, finished

POINTS = [(139.76, 35.70), (139.86, 35.70), (139.92, 35.70), (139.98, 35.70)]
STATIONS = [
    {
        "type": "Feature",
        "properties": {"name": name, "station_of": "East"},
        "geometry": {"type": "Point", "coordinates": point},
    }
    for name, point in zip("ABCD", POINTS, strict=True)
]
LINES = collection(feature("East", POINTS), *STATIONS)
# The 10 km mesh 533946 runs from 139.75 to 139.875 E.
OFFICIAL_MAP = "# CODE, AVE_SI\n" + "".join(f"533946{cell:02d},6.3\n" for cell in range(100))


@pytest.fixture
def bench(tmp_path):
    return Bench.open(tmp_path / "project", None, OPTIONS)


@pytest.fixture
def client(bench):
    return client_of(bench)


@pytest.fixture
def lines_file(tmp_path):
    path = tmp_path / "lines.geojson"
    path.write_text(json.dumps(LINES))
    return path


def run(bench, client, **choice):
    return finished(bench, client, "/api/scenario", params=choice, json=LINES)


def km_by_class(on_map, view):
    [(_, parts)] = on_map["lines"]
    lengths = {}
    for position, points in (run for part in parts for run in part["runs"][view]):
        km = made_up.GEOD.geometry_length(shapely.LineString(points)) / 1000
        lengths[position] = lengths.get(position, 0) + km
    return lengths


def test_the_list_gives_the_reason_for_those_that_cannot_be_run(client):
    listed = client.post("/api/earthquakes").json()
    assert "toshin-nanbu" in [row["source"] for row in listed["named"]]
    refused = {row["source"]: row["about"] for row in listed["refused"]}
    assert "No position is known" in refused["kuril-trench"]
    assert "J-SHIS" in refused["uemachi"]
    assert not any("geo-risk" in about or "--" in about for about in refused.values())


def test_with_lines_the_list_has_the_losses_that_a_scenario_gives(client, lines_file):
    listed = client.post("/api/earthquakes", json=LINES).json()
    for group in ("named", "faults"):
        losses = [float(row["figures"][-1].replace(",", "")) for row in listed[group]]
        assert losses == sorted(losses, reverse=True)
        alone = geo_risk.scenario(lines_file, source=listed[group][0]["source"], **OPTIONS)
        assert losses[0] == approx(alone.summary["loss_mean"], rel=0.05)


def test_the_map_has_the_figures_of_the_report(bench, client, lines_file):
    report = run(bench, client, source="toshin-nanbu")["result"]
    assert "our own approximation" in " ".join(report["by_language"]["en"]["answer"])
    assert "our own approximation" in client.get("/scenario/report.html").text
    alone = geo_risk.scenario(lines_file, source="toshin-nanbu", **OPTIONS)
    replayed = geo_risk.scenario(study=bench.project.study_archive("scenario"))
    assert replayed.summary["loss_mean"] == approx(alone.summary["loss_mean"])

    on_map = client.get("/api/scenario-map").json()
    worded = on_map["by_language"]["en"]
    assert "our own approximation" in worded["stand_in"]
    labels = worded["legends"]["shaking"]["labels"]
    shaking = {labels[position]: km for position, km in km_by_class(on_map, "shaking").items()}
    segments = alone.segments
    is_6_lower = segments["intensity"].between(5.5, 6.0)
    assert shaking["6 lower"] == approx(segments["length_m"][is_6_lower].sum() / 1000, abs=1e-3)
    for view in ("shaking", "loss", "closure"):
        assert sum(km_by_class(on_map, view).values()) == approx(19.91, abs=0.01)

    [(_, parts)] = on_map["lines"]
    assert [part["texts"]["en"][0] for part in parts] == ["A–B", "B–C", "C–D"]
    limits_days = [0, 1, 3, 7, 30, 90, np.inf]
    for part, days in zip(parts, alone.sections["days_p50"], strict=True):
        [(position, _)] = part["runs"]["closure"]
        assert limits_days[position] <= days <= limits_days[position + 1]


def test_the_land_has_the_intensity_that_a_line_on_it_would_have(lines_file):
    result = geo_risk.scenario(lines_file, source="toshin-nanbu", **OPTIONS)
    grid = result._assets.ground.backdrop((139.5, 35.5, 140.1, 35.9), 1000)
    width, _, west, _, height, north = grid.transform
    on_land = result.segments[~result.segments["ground_filled"]]
    rows = ((on_land["lat"] + 1e-9 - north) / height).astype(int)
    columns = ((on_land["lon"] - west) / width).astype(int)
    pictured = intensities_on(grid, result._assets.ground_motion)[rows, columns]
    assert pictured == approx(on_land["intensity"].to_numpy(), abs=0.01)


def test_an_official_map_is_kept_and_track_off_it_is_not_known(bench, client):
    sent = client.post("/api/intensity-maps", files={"files": ("想定.csv", OFFICIAL_MAP)})
    assert client.get("/api/intensity-maps").json() == [sent.json()["name"]] == ["想定.csv"]
    assert run(bench, client, map="想定.csv")["state"] == "done"
    on_map = client.get("/api/scenario-map").json()
    six_upper = 4
    not_known = -1
    expected_km = {six_upper: 10.4, not_known: 9.5}
    assert km_by_class(on_map, "shaking") == approx(expected_km, abs=0.4)
    [(_, parts)] = on_map["lines"]
    assert parts[-1]["texts"]["en"][2] == "Mean loss: not known"
    assert [position for position, _ in parts[-1]["runs"]["closure"]] == [not_known]
    [row] = on_map["by_language"]["en"]["table"]["rows"]
    assert row[1] == "6.3"
    assert row[2].startswith("≥")
    assert on_map["picture"] is None
    assert client.delete("/api/intensity-maps", params={"name": "想定.csv"}).json() == []


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"source": "kuril-trench"}, "no position"),
        ({"map": "../options.toml"}, "no such file"),
        ({}, "no earthquake is given"),
    ],
)
def test_a_run_that_fails_leaves_the_last_earthquake(choice, cause, bench, client):
    run(bench, client, source="tachikawa")
    assert cause in run(bench, client, **choice)["error"].lower()
    assert client.get("/api/scenario-map").json()["choice"]["source"] == "tachikawa"


def test_the_choice_of_rates_has_no_bearing_on_an_earthquake(bench, client):
    usual = run(bench, client, source="tachikawa")["result"]["by_language"]
    choices = {"hazard_curves": "fetched", "start_year": 2040}
    client.put("/api/options", json=choices).raise_for_status()
    assert client.post("/api/earthquakes", json=LINES).json()["named"]
    assert run(bench, client, source="tachikawa")["result"]["by_language"] == usual
