"""Every command replays to its own numbers when the cache has moved on, or stops with a remedy."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from geo_risk.commands.registry import COMMANDS
from geo_risk.common.folders import jshis_folder
from tests.made_up import geojson
from tests.release.figures import read
from tests.routes.track_map.drawn_map import line
from tests.small_pier import QUICKEST
from tests.study.run import made_up_cache
from tests.study.run.made_up_cache import V3

BY_NAME = "--line 東横線"
QUICK = "--samples 4 --segment-length 250"
RUNS = {
    "route": f"route {BY_NAME}",
    "assess": f"assess {BY_NAME} {QUICK}",
    "assess-curves": f"assess {BY_NAME} --hazard-curves fetched",
    "assess-new-line": f"assess plan.geojson --build elevated {QUICK}",
    "assess-along": f"assess plan.geojson --along 東横線 --to 渋谷 {QUICK}",
    "compare": f"compare {BY_NAME} --line 目黒線 {QUICK}",
    "screen": "screen --operator 東急",
    "scenario": f"scenario {BY_NAME} --event 0 {QUICK}",
    "scenario-grid": f"scenario {BY_NAME} --shaking grid.xml {QUICK}",
    "retrofit": f"retrofit {BY_NAME} --budget 100 {QUICK}",
    "finance": f"finance {BY_NAME} --attachment 10 --limit 400 {QUICK}",
    "corridor": f"corridor --from 139.70,35.60 --to 139.71,35.62 --candidates 1 {QUICK}",
    "hazard": "hazard --at 139.70,35.61 --ground fetched",
    "buildings": "buildings buildings.csv --pgv 80",
    "viaduct": "viaduct --example --at 139.70,35.61",
    "corrosion": "corrosion pier.toml",
}
WITHOUT_SOURCES = ("route", "assess-curves", "scenario-grid")
NO_FIGURES = ("warnings", "assumptions", "credits", "inputs", "files")


def shakemap():
    """Return a ShakeMap of 40 cm/s all over the made-up lines."""
    rows = [f"{lon} {lat} 40" for lat in (35.7, 35.6, 35.5) for lon in (139.6, 139.7, 139.8)]
    fields = [
        f'<grid_field index="{index}" name="{name}" units="{unit}"/>'
        for index, (name, unit) in enumerate([("LON", "dd"), ("LAT", "dd"), ("PGV", "cms")], 1)
    ]
    extent = 'lon_min="139.6" lon_max="139.8" lat_min="35.5" lat_max="35.7" nlon="3" nlat="3"'
    parts = [f"<grid_specification {extent}/>", *fields, "<grid_data>", *rows, "</grid_data>"]
    return "\n".join(["<shakemap_grid>", *parts, "</shakemap_grid>"])


@pytest.fixture
def project(tmp_path, monkeypatch, cli):
    """Work in a folder of the user's inputs, with a cache of older data."""
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    made_up_cache.fill()
    folder = tmp_path / "project"
    folder.mkdir()
    geojson(folder / "plan.geojson", line((-900, 300), (0, 2000)))
    (folder / "buildings.csv").write_text("is,floor_area_m2,lon,lat\n0.5,800,139.70,35.61\n")
    (folder / "grid.xml").write_text(shakemap())
    pier = re.sub(r"hazard\.pgv.*\nhazard.*", "lon = 139.70\nlat = 35.61", QUICKEST)
    (folder / "pier.toml").write_text(pier, "utf-8")
    monkeypatch.chdir(folder)
    return folder


def summary_of(cli, command, output):
    result = cli(*shlex.split(command), "-o", output)
    assert result.exit_code == 0, result.output
    return read(Path(output, "summary.json"))


def figures(summary):
    return {key: value for key, value in summary.items() if key not in NO_FIGURES}


def test_every_command_that_reads_the_cache_is_tried():
    tried = {command.split()[0] for command in RUNS.values()}
    assert COMMANDS.keys() - tried == {"demo", "fetch"}


@pytest.mark.parametrize("has_tiles", [False, True], ids=["without tiles", "with tiles"])
@pytest.mark.parametrize("name", RUNS)
def test_a_moved_study_keeps_its_numbers_on_newer_data(name, has_tiles, project, cli, monkeypatch):
    if has_tiles:
        made_up_cache.write_tiles("raised", height_m=20)
    replay = f"{RUNS[name].split()[0]} --study"
    first = summary_of(cli, RUNS[name], "first")

    made_up_cache.gain_newer_data()
    monkeypatch.chdir(project.parent)
    monkeypatch.chdir(project.rename(project.with_name("moved")))
    second = summary_of(cli, f"{replay} first/study.toml", "second")
    # Today's data gives other numbers, and the run that shows it takes over the first folder.
    today = summary_of(cli, RUNS[name], "first")
    in_place = summary_of(cli, f"{replay} second/study.toml", "second")
    archive = shutil.make_archive("second", "zip", "second")
    shutil.rmtree("second")
    from_zip = summary_of(cli, f"{replay} {Path(archive).name}", "third")

    assert figures(today) != figures(first)
    for summary in (second, in_place, from_zip):
        assert figures(summary) == figures(first)
        assert not any("may differ" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("name", [name for name in RUNS if name != "route"])
def test_lost_data_stops_a_replay_until_the_remedy_is_followed(name, project, cli):
    replay = f"{RUNS[name].split()[0]} --study first/study.toml"
    first = summary_of(cli, RUNS[name], "first")
    made_up_cache.gain_newer_data()
    made_up_cache.import_other_edition()
    (jshis_folder("ground") / f"{V3}.zip").unlink()

    stopped = cli(*replay.split(), "-o", "second")
    assert (stopped.exit_code, Path("second").exists()) == (2, False)
    assert f"Import {V3}.zip with `geo-risk fetch --import FILE`" in stopped.stderr
    assert "add --ground fetched" in stopped.stderr
    made_up_cache.import_ground(V3, 1.2)

    if name not in WITHOUT_SOURCES:
        stopped = cli(*replay.split(), "-o", "second")
        assert stopped.exit_code == 2
        assert "P-Y2017-PRM.zip. Run `geo-risk fetch --study first/study.toml`" in stopped.stderr
        on_todays = summary_of(cli, f"{replay} --sources fetched", "second")
        assert any("Changed since" in warning for warning in on_todays["warnings"])
        made_up_cache.import_sources(2017)
    assert figures(summary_of(cli, replay, "second")) == figures(first)


def test_a_grid_that_did_without_ground_takes_none_later(project, cli):
    shutil.rmtree(jshis_folder("ground"))
    first = summary_of(cli, RUNS["scenario-grid"], "first")
    made_up_cache.import_ground(V3, 1.2)
    assert figures(summary_of(cli, "scenario --study first/study.toml", "second")) == figures(first)
    assert figures(summary_of(cli, RUNS["scenario-grid"], "today")) != figures(first)


def test_buildings_beyond_the_sketch_stay_without_a_loss(project, cli):
    shutil.rmtree(jshis_folder("sources"))
    Path("buildings.csv").write_text("is,floor_area_m2,lon,lat\n0.5,800,141.0,36.5\n")
    command = f"{RUNS['buildings']} --vs30 300"
    first = summary_of(cli, command, "first")
    made_up_cache.import_sources(2017)
    again = summary_of(cli, "buildings --study first/study.toml", "second")
    assert figures(again) == figures(first)
    assert figures(summary_of(cli, command, "today")) != figures(first)


@pytest.mark.parametrize("is_of_release", [False, True])
def test_the_strengthened_study_keeps_its_ground_and_stands_alone(is_of_release, project, cli):
    summary_of(cli, RUNS["retrofit"], "plan")
    study = Path("plan/strengthened-study.toml")
    if is_of_release:
        study.write_text(study.read_text("utf-8").partition("[checksums]")[0], "utf-8")
    first = summary_of(cli, f"assess --study {study}", "first")
    made_up_cache.gain_newer_data()
    second = summary_of(cli, f"assess --study {study}", "second")
    shutil.rmtree("plan")
    third = summary_of(cli, "assess --study second/study.toml", "third")
    assert figures(first) == figures(second) == figures(third)
