"""A project can be copied, moved, or taken to another system."""

import shutil
import tomllib

import pytest

import geo_risk
from tests.made_up import geojson, straight

TUNNEL = "start,end,structure\n0,1,tunnel\n"


@pytest.fixture
def project(tmp_path):
    data = tmp_path / "a/data"
    data.mkdir(parents=True)
    (data / "structures.csv").write_text("start,end,structure\n0,1,viaduct\n")
    line = geojson(data / "line.geojson", straight(1000))
    geo_risk.route(line, structures=data / "structures.csv").save(tmp_path / "a/results/first")
    return tmp_path / "a"


def replay(project):
    summary = geo_risk.route(study=project / "results/first/study.toml").summary
    return [*summary["routes"][0]["mix"]], " ".join(summary["warnings"])


def rewrite(project, old, new):
    study = project / "results/first/study.toml"
    study.write_text(study.read_text("utf-8").replace("format = 2", "format = 1").replace(old, new))


def test_a_copy_reads_its_own_inputs(project, tmp_path):
    assert str(tmp_path) not in (project / "results/first/study.toml").read_text("utf-8")
    copy = shutil.copytree(project, tmp_path / "b")
    (copy / "data/structures.csv").write_text(TUNNEL)
    mix, warnings = replay(copy)
    assert (mix, warnings.startswith("Changed since")) == (["tunnel"], True)


def test_a_moved_project_replays_without_a_word(project, tmp_path):
    (tmp_path / "deeper").mkdir()
    assert replay(project.rename(tmp_path / "deeper/c")) == (["viaduct"], "")


def test_a_result_moved_without_its_inputs_finds_them_and_says_so(project, tmp_path):
    shutil.copytree(project / "results", tmp_path / "b/results")
    mix, warnings = replay(tmp_path / "b")
    assert (mix, f"so {project / 'data/structures.csv'} is read" in warnings) == (["viaduct"], True)


@pytest.mark.parametrize("old_place", ["/gone/a/data/", r"C:\\Users\\planner\\a\\data\\"])
def test_a_moved_study_of_full_paths_finds_the_inputs_beside_it(project, old_place):
    rewrite(project, "../../data/", old_place)
    mix, warnings = replay(project)
    assert (mix, "is gone" in warnings, "Changed" in warnings) == (["viaduct"], True, False)


def test_a_copied_study_of_full_paths_keeps_its_numbers_and_names_the_file_it_passes_over(
    project, tmp_path
):
    rewrite(project, "../../", f"{project.as_posix()}/")
    assert replay(project) == (["viaduct"], "")
    copy = shutil.copytree(project, tmp_path / "b")
    (copy / "data/structures.csv").write_text(TUNNEL)
    mix, warnings = replay(copy)
    assert (mix, f"not {copy / 'data/structures.csv'}" in warnings) == (["viaduct"], True)


def test_backslashes_are_read_on_any_system(project):
    rewrite(project, "../../data/", r"..\\..\\data\\")
    assert replay(project) == (["viaduct"], "")


def test_fetched_data_is_taken_from_the_cache_of_the_machine_that_replays(
    project, small_world, tmp_path, monkeypatch
):
    for kind, folder in small_world.items():
        shutil.copytree(folder, tmp_path / "cache/jshis" / kind)
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    first = geo_risk.screen(project / "data/line.geojson")
    study = first.save(project / "out") / "study.toml"
    monkeypatch.setenv("GEO_RISK_CACHE", str((tmp_path / "cache").rename(tmp_path / "other")))
    again = geo_risk.screen(study=study).summary
    assert (again["routes"], again["warnings"]) == (
        first.summary["routes"],
        first.summary["warnings"],
    )


def test_the_strengthened_study_travels_too(project, small_world, tmp_path):
    ground = shutil.copytree(small_world["ground"], project / "ground")
    result = geo_risk.retrofit(project / "data/line.geojson", budget=100, ground=ground, samples=2)
    assert (
        tomllib.loads(
            (result.save(project / "out") / "strengthened-study.toml").read_text("utf-8")
        )["ground"]
        == "../ground"
    )
