"""What was released keeps working, and what it stored keeps opening, with the same numbers."""

import dataclasses
import inspect
import json
import re
import shlex
import shutil

import pytest

import geo_risk
from tests.release.record import HERE, INPUTS, PROJECT, RUNS_OF, fields_in
from tests.workbench.running import Server

INTERFACES = [json.loads((HERE / release / "interface.json").read_bytes()) for release in RUNS_OF]
WORDING = {"version", "warnings", "assumptions", "credits", "inputs", "description", "assumed"}
STUDIES = [
    pytest.param(release, name, marks=[] if name in ("assess", "scenario") else pytest.mark.slow)
    for release, runs in RUNS_OF.items()
    for name in runs
]
FURTHER_CORRECTED = [  # study, figures, and the least and most of new over old
    # Its high limit never reached the closure model. Now over 5% of the outcomes have no stop.
    ("scenario-stop", "days_p5$", 0, 0),
    ("scenario-stop", "closure_probability|closure_curve/[01]/", 0.8, 0.85),
    # A short line stopped too seldom, which shows in its briefest stops.
    ("scenario-stations", "days_p5$", 1, 1.45),
    ("compare-classes", "days_99$", 1, 1.55),
    ("compare-classes", "routes/1/closure_curve/[0-3]/", 1, 1.2),
]
every_release = pytest.mark.parametrize("release", RUNS_OF)
every_interface = pytest.mark.parametrize("interface", INTERFACES, ids=RUNS_OF)


def of_all_releases(part):
    return [pair for interface in INTERFACES for pair in interface[part].items()]


def read(path):
    return json.loads(path.read_bytes())


def tolerance(place):
    """A change in the last digit of the shaking picks other events, so sampled figures keep only to their own error."""
    # It also moves a corridor's line by decimetres, which shows in its last stretch and in small differences.
    return (
        0.03
        if re.search("tvar_99_share|_error$|closure_curve|/stretches|min_radius_m|ael_saved", place)
        else 1e-3
    )


def differences(old, new, place=""):
    """Keys may be added, and sentences reworded. Nothing may go or change."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{place}/{key} is gone"
            elif key == "files":
                yield from (f"{name} is not written" for name in value if name not in new[key])
            elif key == "damage" and isinstance(
                value, list
            ):  # a frame's twin columns yield together, in either order
                yield from differences(
                    sorted(value, key=str), sorted(new[key], key=str), f"{place}/{key}"
                )
            elif key not in WORDING:
                yield from differences(value, new[key], f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif new != (
        pytest.approx(old, rel=tolerance(place), abs=1e-9) if isinstance(old, float) else old
    ):
        yield f"{place}: {old!r} became {new!r}"


def _is_corrected_closure(change, name):
    found = re.fullmatch(
        r"(.*(?:days|closure_curve|closure_probability|indirect).*): (\S+) became (\S+)", change
    )
    if not found:
        return False
    place, old, new = found[1], float(found[2]), float(found[3])
    lowest, highest = next(
        (
            ratios
            for study, where, *ratios in FURTHER_CORRECTED
            if study == name and re.search(where, place)
        ),
        (0.85, 1.15),
    )
    return lowest * old <= new <= highest * old


@pytest.fixture
def stored(tmp_path, release):
    """A pinned output folder, beside the inputs that its study names."""

    def unpack(name):
        shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
        folder = shutil.copytree(HERE / release / name, tmp_path / "stored")
        for study in folder.glob("*study.toml"):
            study.write_text(
                study.read_text("utf-8").replace(PROJECT, tmp_path.as_posix()), "utf-8"
            )
        return folder

    return unpack


@pytest.mark.parametrize(("release", "name"), STUDIES)
def test_a_study_replays_to_its_own_numbers(release, name, stored, cli, tmp_path):
    folder, command = stored(name), shlex.split(RUNS_OF[release][name])[0].replace("demo", "assess")
    result = cli(command, study=folder / "study.toml", output="again")
    assert result.exit_code == 0, result.output
    assert "Changed since" not in result.output
    old, new = read(folder / "summary.json"), read(tmp_path / "again/summary.json")
    if name == "demo":  # its lines came from memory then, and come from the stored file now
        old["files"].remove("route.geojson")
    changes = list(differences(old | {"command": command}, new))
    if (release, name) == (
        "425d115",
        "assess-aged",
    ):  # a corrected result: corroded structures were repaired again and again
        as_new = geo_risk.assess(study=folder / "study.toml", year=0).summary["routes"][0]["ael"]
        assert as_new < new["routes"][0]["ael"] < old["routes"][0]["ael"]
        changes = [
            change
            for change in changes
            if not (change.startswith("/routes/") and " became " in change)
        ]
    if (
        release == "1a8c008"
    ):  # corrected results: a short line stopped too seldom, and closures were sampled by loss
        changes = [change for change in changes if not _is_corrected_closure(change, name)]
    assert not changes, "\n".join(changes)
    fields = fields_in(tmp_path / "again")
    for file, columns in read(folder / "fields.json").items():
        assert file not in old["files"] or set(columns) <= set(fields[file]), file


@every_release
@pytest.mark.parametrize(
    "name", ["viaduct", "viaduct-frame", "corrosion", "buildings", "buildings-table"]
)
def test_a_stored_library_opens(name, stored):
    library = stored(name) / "library.toml"
    entry = re.search(r"--mix (\S+)=1", library.read_text("utf-8"))[1]
    result = geo_risk.route(INPUTS / "line.csv", library=library, mix={entry: 0.5, "viaduct": 0.5})
    assert result.summary["routes"][0]["mix"] == pytest.approx({entry: 0.5, "viaduct": 0.5})


@every_release
def test_a_strengthened_study_gives_the_loss_that_was_promised(stored):
    folder = stored("retrofit")
    result = geo_risk.assess(study=folder / "strengthened-study.toml")
    assert result.summary["routes"][0]["ael"] == pytest.approx(
        read(folder / "summary.json")["ael_after"], rel=1e-4
    )


@pytest.mark.parametrize(("command", "flags"), of_all_releases("flags"))
def test_every_flag_is_still_there(command, flags, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    assert set(flags) <= set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", cli(command, "--help").output))


@pytest.mark.parametrize(("name", "parts"), of_all_releases("names"))
def test_every_python_name_is_still_there(name, parts):
    thing = getattr(geo_risk, name)
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters
        by_position = [part for part in parts if part in ("routes", "file", "start", "end")]
        assert set(parts) <= set(parameters)
        assert list(parameters)[: len(by_position)] == by_position
        assert all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for p in parameters.values())
    else:
        fields = (
            [field.name for field in dataclasses.fields(thing)]
            if dataclasses.is_dataclass(thing)
            else []
        )
        assert set(parts) <= {*dir(thing), *fields, *getattr(thing, "model_fields", ())}


@every_interface
def test_settings_keep_their_names_and_defaults(interface):
    """A study that leaves a setting out means this default. Changing one takes a migration."""
    assert (
        list(differences(interface["settings"], geo_risk.Settings().model_dump(mode="json"))) == []
    )


@every_interface
def test_every_function_takes_every_setting(interface):
    released = geo_risk.Settings().model_dump(include=set(interface["settings"]) - {"routes"})
    result = geo_risk.route(INPUTS / "line.csv", **released | {"budget": 5})
    assert isinstance(result.settings, geo_risk.Settings)
    assert result.settings.budget == 5


@every_interface
def test_fetch_keeps_its_keys(interface, tmp_path):
    assert set(interface["fetch"]) <= set(geo_risk.FetchResult(tmp_path).summary)


def test_a_workbench_project_opens_whole_and_gives_its_own_estimates(tmp_path):
    folder = shutil.copytree(HERE / "1a8c008/workbench", tmp_path / "project")
    lines = (folder / "lines.geojson").read_bytes()
    with Server(folder) as server:
        assert server.ask("GET", "/api/project").json()["document"] == json.loads(lines)
        answer = server.ask("POST", "/api/estimate", content=lines).json()
    del answer["segments"]["features"][1:]
    assert list(differences(read(folder / "estimate.json"), answer)) == []
    assert (folder / "lines.geojson").read_bytes() == lines
