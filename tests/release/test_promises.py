"""What was released keeps working, and what it stored keeps opening, with the same numbers."""

import dataclasses
import inspect
import json
import re
import shlex
import shutil

import pytest

import geo_risk
from tests.release.figures import (
    JOURNEYS_TOLERANCE,
    SEARCH_TOLERANCE,
    TOLERANCE,
    corrected,
    differences,
    expected_summary,
    read,
    replace_at,
)
from tests.release.record import (
    CACHED_RUNS,
    FIT,
    HERE,
    INPUTS,
    RUNS_OF,
    estimate_of,
    fields_in,
)
from tests.release.replaying import (
    replaying_command,
    reports_changed_input,
    unpack,
    use_pinned_cache,
)
from tests.workbench.running import Server

INTERFACES = [read(HERE / release / "interface.json") for release in RUNS_OF]
QUICK_STUDIES = ("assess", "scenario", "route-mapped", "cached-assess")
STUDIES = [
    pytest.param(release, name, marks=[] if name in QUICK_STUDIES else pytest.mark.slow)
    for release, runs in RUNS_OF.items()
    for name in runs
]
POSITIONAL = ("routes", "file", "start", "end")
REQUIRED = {"fit": ["records"]}
"""Every other parameter of a public function has a default."""

every_release = pytest.mark.parametrize("release", RUNS_OF)
every_interface = pytest.mark.parametrize("interface", INTERFACES, ids=RUNS_OF)


def of_all_releases(part):
    return [pair for interface in INTERFACES for pair in interface[part].items()]


@pytest.mark.parametrize(("release", "name"), STUDIES)
def test_a_study_replays_to_its_own_numbers(release, name, cli, tmp_path, monkeypatch):
    folder = unpack(release, name, tmp_path)
    if name in CACHED_RUNS:
        use_pinned_cache(release, tmp_path, monkeypatch)
    # A study keeps what it took from the track map, and must not need the tiles again.
    (tmp_path / "tiles.zip").unlink()

    result = cli(replaying_command(release, name), study=folder / "study.toml", output="again")

    assert result.exit_code == 0, result.output
    summary = read(tmp_path / "again/summary.json")
    assert not reports_changed_input(summary), summary["warnings"]
    expected = expected_summary(release, name)
    tolerance = SEARCH_TOLERANCE if name == "corridor-avoiding" else TOLERANCE
    if name == "assess-riders":
        # Only a table of riders has journeys that come from drawn closures.
        journeys = expected["routes"][0].pop("passenger_days")
        assert summary["routes"][0]["passenger_days"] == pytest.approx(journeys, JOURNEYS_TOLERANCE)
    changes = list(differences(expected, summary, tolerance))
    assert not changes, "\n".join(changes)
    fields = fields_in(tmp_path / "again")
    for file, columns in read(folder / "fields.json").items():
        if file in expected["files"]:
            assert set(columns) <= set(fields[file]), file


def test_every_correction_has_a_reason_and_concerns_pinned_studies():
    for correction in read(HERE / "corrections.json"):
        assert correction["reason"]
        for study in correction["studies"]:
            results = "estimate.json" if study.endswith("/workbench") else "summary.json"
            assert (HERE / study / results).is_file()


@pytest.mark.parametrize("factor", [0.95, 0.98, 1.02, 1.05])
def test_a_small_change_of_any_corrected_figure_is_noticed(factor):
    for correction in read(HERE / "corrections.json"):
        for study, values in correction["studies"].items():
            release, name = study.split("/")
            figures = {
                place: value
                for place, value in values.items()
                if re.search("days|closure|indirect", place) and value > 1e-6
            }
            if not figures:
                continue
            changed = expected_summary(release, name)
            for place, value in figures.items():
                replace_at(changed, place, value * factor)
            changes = differences(expected_summary(release, name), changed, SEARCH_TOLERANCE)
            assert {change.partition(":")[0] for change in changes} == set(figures), study


@every_release
@pytest.mark.parametrize(
    "name", ["viaduct", "viaduct-frame", "corrosion", "buildings", "buildings-table"]
)
def test_a_stored_library_opens(release, name):
    library = HERE / release / name / "library.toml"
    entry = re.search(r"--mix (\S+)=1", library.read_text("utf-8"))[1]
    mix = {entry: 0.5, "viaduct": 0.5}
    result = geo_risk.route(INPUTS / "line.csv", library=library, mix=mix)
    assert result.summary["routes"][0]["mix"] == pytest.approx(mix)


@pytest.mark.parametrize(
    ("release", "name"),
    [*((release, "retrofit") for release in RUNS_OF), ("b5fc12c", "retrofit-own-names")],
)
def test_a_strengthened_study_gives_the_loss_that_was_promised(release, name, tmp_path):
    folder = unpack(release, name, tmp_path)
    promised = read(folder / "summary.json")["ael_after"]
    summary = geo_risk.assess(study=folder / "strengthened-study.toml").summary
    assert summary["routes"][0]["ael"] == pytest.approx(promised, rel=1e-4)
    assert not reports_changed_input(summary)


@pytest.mark.slow
def test_the_same_records_are_fitted_to_the_same_library(cli, tmp_path):
    folder = unpack("b5fc12c", "assess-fitted", tmp_path)
    result = cli(*shlex.split(FIT), output="again.toml")
    assert result.exit_code == 0, result.output
    summary = geo_risk.assess(study=folder / "study.toml", library="again.toml").summary
    expected = expected_summary("b5fc12c", "assess-fitted")
    assert list(differences(expected["routes"], summary["routes"])) == []


@pytest.mark.parametrize(("command", "flags"), of_all_releases("flags"))
def test_every_flag_is_still_there(command, flags, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    help_text = cli(command, "--help").output
    assert set(flags) <= set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", help_text))


def check_function(name, released_parameters):
    parameters = inspect.signature(getattr(geo_risk, name)).parameters
    assert set(released_parameters) <= set(parameters)
    required = [
        parameter.name
        for parameter in parameters.values()
        if parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
    ]
    assert set(required) <= set(REQUIRED.get(name, []))
    by_position = [
        parameter
        for parameter in released_parameters
        if parameter in POSITIONAL or parameter in REQUIRED.get(name, [])
    ]
    assert list(parameters)[: len(by_position)] == by_position


def check_class(name, released_attributes):
    public_class = getattr(geo_risk, name)
    attributes = {*dir(public_class), *getattr(public_class, "model_fields", ())}
    if dataclasses.is_dataclass(public_class):
        attributes.update(field.name for field in dataclasses.fields(public_class))
    assert set(released_attributes) <= attributes


@pytest.mark.parametrize(("name", "parts"), of_all_releases("names"))
def test_every_python_name_is_still_there(name, parts):
    if inspect.isfunction(getattr(geo_risk, name)):
        check_function(name, parts)
    else:
        check_class(name, parts)


@every_interface
def test_settings_keep_their_names_and_defaults(interface):
    """A study that leaves a setting out means this default. Changing one takes a migration."""
    defaults = geo_risk.Settings().model_dump(mode="json")
    assert list(differences(interface["settings"], defaults)) == []


@every_interface
def test_every_function_takes_every_setting(interface):
    released = geo_risk.Settings().model_dump(include=set(interface["settings"]) - {"routes"})
    released["budget"] = 5
    result = geo_risk.route(INPUTS / "line.csv", **released)
    assert isinstance(result.settings, geo_risk.Settings)
    assert result.settings.budget == 5


@every_interface
def test_fetch_keeps_its_keys(interface, tmp_path):
    assert set(interface["fetch"]) <= set(geo_risk.FetchResult(tmp_path).summary)


@pytest.mark.parametrize("release", ["1a8c008", "b5fc12c"])
def test_a_workbench_project_opens_whole_and_gives_its_own_estimates(
    release, tmp_path, monkeypatch
):
    folder = shutil.copytree(HERE / release / "workbench", tmp_path / "project")
    if (HERE / release / "cache").is_dir():
        use_pinned_cache(release, tmp_path, monkeypatch)
    lines = (folder / "lines.geojson").read_bytes()
    view_file = folder / "view.json"
    view = read(view_file) if view_file.exists() else {}

    with Server(folder) as server:
        project = server.ask("GET", "/api/project").json()
        estimate = estimate_of(server)

    assert project["document"] == json.loads(lines)
    assert list(differences(view, project["view"])) == []
    assert list(differences(corrected(release, "workbench", "estimate.json"), estimate)) == []
    assert (folder / "lines.geojson").read_bytes() == lines
