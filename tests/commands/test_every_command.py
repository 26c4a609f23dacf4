import json
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import geo_risk
from tests.made_up import geojson, straight


@pytest.fixture
def line(tmp_path):
    return geojson(tmp_path / "line.geojson", (straight(1250), {"name": "北線"}))


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_assess_writes_files_that_agree_with_each_other(cli, line, small_world):
    run = cli("assess", line, "-o", "out", "--json", **small_world)
    summary = json.loads(run.stdout)
    route = summary["routes"][0]
    assert summary == json.loads(Path("out/summary.json").read_bytes())
    assert (summary["format"], summary["sketch_data"]) == (1, False)
    assert (route["name"], route["segments"]) == ("北線", 13)
    roles = {entry["role"] for entry in summary["inputs"]}
    assert roles == {"route", "library", "ground", "sources"}
    assert any("bridge: median fitted" in text for text in summary["assumptions"])
    segments = gpd.read_file("out/segments.geojson")
    assert {"route", "segment", "start_km", "end_km", "length_m", "share_viaduct"} <= set(segments)
    assert {"amplification", "pbv_475", "pgv_475", "loss_475", "ael", "ael_per_km"} <= set(segments)
    assert segments["ael"].sum() == approx(route["ael"])
    events = pd.read_parquet("out/events.parquet")
    assert (events["annual_rate"] * events["loss_mean"]).sum() == approx(route["ael"])
    curves = pd.read_csv("out/risk_curves.csv")
    var_99 = curves.query("annual_probability == 0.01").set_index("curve")["loss"]
    assert var_99["mean"] == approx(route["var_99"])
    assert var_99["p50"] == approx(route["p50"]["var_99"])
    assert var_99["p90"] == approx(route["p90"]["var_99"])


def test_the_same_seed_gives_the_same_files_on_any_number_of_workers(cli, line, small_world):
    for folder, seed, workers in (("a", 5, 1), ("b", 5, 3), ("c", 6, 1)):
        run = cli("assess", line, "-o", folder, seed=seed, workers=workers, **small_world)
        assert run.exit_code == 0
    assert files("a") == files("b")
    assert files("a")["risk_curves.csv"] != files("c")["risk_curves.csv"]


def test_a_study_replays_and_options_override_it(cli, line, small_world):
    options = {"seed": 3, "samples": 40, "mix": "viaduct=0.3,embankment=0.7"}
    cli("assess", line.name, "-o", "a", **options, **small_world)
    cli("assess", "-o", "b", study="a/study.toml")
    assert files("a") == files("b")
    changed = json.loads(cli("assess", "--json", study="a/study.toml", vs30=400).stdout)
    assert changed["seed"] == 3
    assert set(gpd.read_file("geo-risk-output/assess/segments.geojson")["amplification"]) == {1}
    geojson(line, straight(900))
    assert "Changed since the study was saved" in cli("assess", study="a/study.toml").stderr


def test_lines_from_memory_replay_from_a_moved_folder(tmp_path, small_world):
    result = geo_risk.assess([straight(700), straight(900, 45)], **small_world, samples=20)
    moved = result.save(tmp_path / "a").rename(tmp_path / "b")
    assert geo_risk.assess(study=moved / "study.toml").summary["routes"] == result.summary["routes"]


def test_route_shows_what_was_understood(cli, line):
    run = cli("route", line, segment_length=500)
    assert run.stdout.split("北線")[1].split()[:2] == ["1.25", "3"]
    assert len(gpd.read_file("geo-risk-output/route/segments.geojson")) == 3


def test_hazard_is_on_bedrock_until_ground_is_given(cli, small_world):
    Path("sites.csv").write_text("name,lat,lon\n=1+1,35.605,139.7\n")
    cli("hazard", "-o", "rock", at="139.7,35.605", levels="10,1", sources=small_world["sources"])
    cli("hazard", "-o", "soil", sites="sites.csv", levels="1,10", **small_world)
    rock, soil = (pd.read_csv(f"{folder}/hazard_curves.csv") for folder in ("rock", "soil"))
    assert list(rock)[:5] == ["site", "lon", "lat", "pgv", "annual_rate"]
    assert rock["annual_rate"].tolist() == soil["annual_rate_bedrock"].tolist()
    assert (soil["annual_rate"] > rock["annual_rate"]).all()
    assert soil["site"][0] == "'=1+1"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["assess"], "no route is given"),
        (["assess", "absent.geojson"], "absent.geojson: there is no such file"),
        (["assess", "line.geojson", "--samples", "0"], "--samples: 0 cannot be used"),
        (["assess", "line.geojson", "--correlation", "some"], "'spatial', 'none' or 'full'"),
        (["assess", "line.geojson", "--vs30", "300", "--ground", "."], "Keep one"),
        (["assess", "line.geojson", "--sources", "line.geojson"], "source model|feature 1"),
        (["assess", "line.geojson", "-o", "line.geojson"], "this is a file"),
        (["hazard", "--at", "35.6,139.7"], "swapped"),
        (["hazard", "--at", "139.7"], "--at: a point needs two numbers"),
        (["hazard", "--at", "135.5,34.7"], "outside the built-in sketch data.*J-SHIS"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, line, arguments, message):
    run = cli(*arguments)
    assert (run.exit_code, run.stdout, len(run.stderr.splitlines())) == (2, "", 1)
    assert pd.Series([run.stderr]).str.contains(message).all()
    assert not Path("geo-risk-output").exists()


def test_the_demo_says_sketch_data_everywhere(cli):
    run = cli("demo", "-o", "out", samples=20, library="omine-2011")
    assert "sketch data" in run.stdout
    for name, content in files("out").items():
        if name != "route.geojson":  # the demo's input
            assert b"sketch data" in content, name
    routes = json.loads(Path("out/summary.json").read_bytes())["routes"]
    aels = {route["name"]: route["ael"] for route in routes}
    real = {"Line-1": 340, "Line-2": 203, "Line-3": 337, "Line-4": 524}
    assert aels == approx(real, rel=0.2)
    assert (max(aels, key=aels.get), min(aels, key=aels.get)) == ("Line-4", "Line-2")


def test_fetched_data_is_preferred_to_the_sketch(tmp_path, monkeypatch, small_world):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path))
    for kind, folder in small_world.items():
        shutil.copytree(folder, tmp_path / "jshis" / kind)
    fetched = geo_risk.assess(straight(300))
    named = geo_risk.assess(straight(300), **small_world)
    assert not fetched.summary["sketch_data"]
    assert fetched.summary["routes"] == named.summary["routes"]


def test_a_route_that_leaves_the_sketch_is_refused():
    with pytest.raises(
        geo_risk.InputError,
        match=r"at km 2\.\d.*outside the built-in sketch.*`sources` and `ground`",
    ):
        geo_risk.assess(straight(5000, start=(139.7, 36.18)))


def test_names_stay_text_in_the_page(tmp_path, small_world):
    name = "</script><img src=x>{{ 7*7 }}{% raw %}$_$"
    result = geo_risk.assess({name: straight(300)}, **small_world, samples=2)
    page = (result.save(tmp_path) / "report.html").read_text("utf-8")
    assert "<img src=x>" not in page
    assert "&lt;/script&gt;&lt;img src=x&gt;{{ 7*7 }}" in page
    assert '<script src="' not in page
