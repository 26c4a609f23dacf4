"""Options on top of a study."""

import json
import tomllib

import pytest
import shapely

import geo_risk
from tests.made_up import geojson, straight

QUAKE = {"magnitude": 5.5, "at": [(139.75, 35.6)], "depth_km": 70, "tectonic": "slab"}


@pytest.fixture
def line(tmp_path):
    return geojson(tmp_path / "line.geojson", (straight(400), {"name": "A"}))


@pytest.fixture
def rupture(tmp_path):
    point = {"geometry": shapely.geometry.mapping(shapely.Point(139.8, 35.7))}
    path = tmp_path / "rupture.json"
    path.write_text(
        json.dumps(
            {"metadata": {"mag": 6.9, "lon": 139.8, "lat": 35.7, "depth": 15}, "features": [point]}
        )
    )
    return path


def earthquake(line, tmp_path, stored, given, **common):
    study = (
        geo_risk.scenario(line, samples=2, vs30=300, **stored, **common).save(tmp_path / "first")
        / "study.toml"
    )
    return geo_risk.scenario(study=study, **given).summary["earthquake"]


def test_a_new_rupture_replaces_all_of_the_studys_earthquake(line, rupture, tmp_path):
    found = earthquake(line, tmp_path, QUAKE, {"rupture": rupture})
    assert (found["magnitude"], found["tectonic"], found["depth_km"]) == (6.9, "crustal", 15)


def test_a_new_epicentre_replaces_a_rupture(line, rupture, tmp_path):
    found = earthquake(
        line,
        tmp_path,
        {"rupture": rupture, "tectonic": "slab"},
        {"magnitude": 6, "at": [(139.5, 35.5)]},
    )
    assert (found["magnitude"], found["tectonic"], found["lon"]) == (
        6,
        "crustal",
        pytest.approx(139.5, abs=0.01),
    )


def test_a_new_magnitude_or_epicentre_keeps_the_rest_of_a_described_earthquake(line, tmp_path):
    assert earthquake(line, tmp_path, QUAKE, {"magnitude": 7})["depth_km"] == 70
    assert earthquake(line, tmp_path, QUAKE, {"at": [(139.6, 35.6)]})["magnitude"] == 5.5


def test_an_event_and_a_described_earthquake_replace_each_other(line, tmp_path, small_world):
    sources = small_world["sources"]
    assert earthquake(line, tmp_path, QUAKE, {"event": 0, "sources": sources})["id"] != "scenario"
    assert earthquake(line, tmp_path, {"event": 0}, QUAKE, sources=sources)["id"] == "scenario"


def test_a_file_and_the_example_replace_each_other(tmp_path):
    folder = geo_risk.buildings(example=True).save(tmp_path / "first")
    (tmp_path / "own.csv").write_text("is,floor_area_m2\n0.5,77\n")
    from_file = geo_risk.buildings(tmp_path / "own.csv", pgv=50, study=folder / "study.toml")
    assert from_file.summary["floor_area_m2"] == 77
    assert (
        geo_risk.buildings(
            example=True, study=from_file.save(tmp_path / "second") / "study.toml"
        ).settings.file
        is None
    )


def test_a_yearly_basis_drops_the_studys_reinstatements(line, tmp_path, small_world):
    first = geo_risk.finance(
        line, attachment=1, limit=5, reinstatements=2, samples=2, **small_world
    ).save(tmp_path / "a")
    assert (
        geo_risk.finance(study=first / "study.toml", basis="event").summary["layer"][
            "reinstatements"
        ]
        == 2
    )
    assert (
        geo_risk.finance(study=first / "study.toml", basis="year").summary["layer"][
            "reinstatements"
        ]
        == 0
    )


def test_new_routes_are_told_what_of_the_study_still_applies(line, tmp_path):
    study = geo_risk.route(line, start_km=12).save(tmp_path / "first") / "study.toml"
    assert geo_risk.route(study=study).summary["warnings"] == []
    (warning,) = geo_risk.route(straight(900), study=study).summary["warnings"]
    assert "still apply: `start_km`" in warning


def test_a_study_holds_its_commands_settings_and_what_was_given_for_others(line, tmp_path):
    study = geo_risk.route(line, budget=5).save(tmp_path / "out") / "study.toml"
    values = tomllib.loads(study.read_text("utf-8"))
    assert (values["budget"], values["segment_length_m"], "samples" in values) == (5, 100, False)


def test_a_study_cannot_choose_machines(line, tmp_path):
    (tmp_path / "study.toml").write_text('scheduler = "mock"\nbase_url = "mock"\n')
    settings = geo_risk.route(line, study=tmp_path / "study.toml").settings
    assert (settings.scheduler, settings.base_url) == (None, None)
