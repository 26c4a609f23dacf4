"""An output folder holds all that its run saved for the study, also if the run was a replay."""

import shutil

import pandas as pd
import pytest
from pytest import approx

import geo_risk
from tests.made_up import geojson, straight
from tests.release.replaying import replace_in, unpack, use_pinned_cache

TABLE = pd.DataFrame({"start_km": [0], "end_km": [0.5], "structure": ["tunnel"]})


def length_km(result):
    (route,) = result.summary["routes"]
    return round(route["length_km"], 3)


def replayed(folder):
    return geo_risk.route(study=folder / "study.toml")


def files(folder):
    """The page's appendix says how the lines were read, and the manifest covers the page."""
    contents = {path.name: path.read_bytes() for path in folder.iterdir()}
    return contents | {"report.html": b"", "geo-risk.sha256": b""}


@pytest.fixture
def first(tmp_path):
    return geo_risk.route(straight(900), structures=TABLE).save(tmp_path / "first")


def test_replays_of_replays_have_the_files_of_the_first_run(first, tmp_path):
    expected = files(first)
    second = replayed(first).save(tmp_path / "second")
    geo_risk.route(straight(2000)).save(first)
    third = replayed(second).save(tmp_path / "third")
    shutil.rmtree(second)
    assert files(replayed(third).save(third)) == expected


def test_an_edited_copy_is_told_and_is_never_deleted(first, tmp_path):
    edited = geojson(first / "route.geojson", straight(700)).read_bytes()
    replay = replayed(first)
    assert length_km(replay) == 0.7
    assert any(f"differ: {first / 'route.geojson'}" in text for text in replay.summary["warnings"])
    replay.save(first)
    assert (replayed(first).save(tmp_path / "second") / "route.geojson").read_bytes() == edited
    geo_risk.route(straight(2000)).save(first)
    assert (first / "route.geojson.1.bak").read_bytes() == edited


def test_a_damaged_copy_is_named_where_it_lies(first):
    (first / "route.geojson").write_text("{")
    with pytest.raises(geo_risk.InputError, match="first.route.geojson.*not JSON"):
        replayed(first)


def test_the_users_own_file_of_that_name_is_neither_copied_nor_replaced(tmp_path):
    path = geojson(tmp_path / "route.geojson", straight(900))
    geo_risk.route(path).save(tmp_path)
    second = replayed(tmp_path).save(tmp_path / "second")
    replayed(tmp_path).save(tmp_path)
    geo_risk.route(geojson(tmp_path / "other.geojson", straight(300))).save(tmp_path)
    assert not (second / "route.geojson").exists()
    assert length_km(replayed(second)) == 0.9


def test_new_lines_from_memory_are_told_what_of_the_study_applies(first):
    study = first / "study.toml"
    warnings = geo_risk.route(straight(700), study=study).summary["warnings"]
    assert any("still apply: `structures`" in text for text in warnings)
    warnings = geo_risk.route(first / "route.geojson", study=study).summary["warnings"]
    assert not any("still apply" in text for text in warnings)


def test_a_study_that_points_into_another_folder_copies_from_it_or_stops(first, tmp_path):
    """Earlier releases saved such a study for each replay."""
    pointing = geo_risk.route(first / "route.geojson").save(tmp_path / "pointing")
    alone = replayed(pointing).save(tmp_path / "alone")
    geo_risk.route(straight(2000)).save(first)
    assert length_km(replayed(alone)) == 0.9
    with pytest.raises(geo_risk.InputError, match="route.geojson: a later run has written over"):
        replayed(pointing)
    assert length_km(geo_risk.route(straight(300), study=pointing / "study.toml")) == 0.3


def test_the_replay_of_a_released_study_stands_alone(tmp_path, monkeypatch):
    use_pinned_cache("b5fc12c", tmp_path, monkeypatch)
    stored = unpack("b5fc12c", "cached-assess", tmp_path)
    (stored / "summary.json").unlink()
    replay = replayed(stored)
    second = replay.save(tmp_path / "second")
    shutil.rmtree(stored)
    assert replayed(second).summary["routes"] == replay.summary["routes"]
    assert {"route.geojson", "mapped-track.json"} <= files(second).keys()


def test_a_file_that_was_typed_into_a_study_stays_the_users(first):
    geojson(first / "mine.geojson", straight(600))
    replace_in(first / "study.toml", '    "route.geojson",', '    "mine.geojson",')
    replay = replayed(first)
    replay.save(first)
    geo_risk.route(straight(2000)).save(first)
    assert (length_km(replay), (first / "mine.geojson").exists()) == (approx(0.6), True)
