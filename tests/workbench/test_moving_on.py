"""An old project keeps its numbers until the user moves it on."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from geo_risk.workbench.bench import Bench
from geo_risk.workbench.moving_on import with_drawn_marked
from tests.workbench.in_process import client_of
from tests.workbench.running import collection, feature

RELEASES = Path(__file__).parents[1] / "release"
SKETCH = {"sources": "sketch", "ground": "sketch"}
MIGRATED = {"build": "existing", "terrain": "none", "library": "japan-observed-2"}
CLICKED = [[139.7012345, 35.6012341], [139.7123457, 35.6234569]]
TYPED = [[139.70, 35.60], [139.71, 35.62]]
DRAWN = json.dumps(feature("Plan", CLICKED, drawn=True)).encode()


def old_project(tmp_path, release="b5fc12c"):
    return shutil.copytree(RELEASES / release / "workbench", tmp_path / "project")


def options_in(folder):
    return tomllib.loads((folder / "options.toml").read_text("utf-8"))


def drawn_route(bench):
    return client_of(bench).post("/api/estimate", content=DRAWN).json()["routes"][0]


@pytest.mark.parametrize("release", ["1a8c008", "b5fc12c"])
def test_saving_the_options_keeps_an_old_projects_numbers(tmp_path, release):
    folder = old_project(tmp_path, release)
    before = drawn_route(Bench.open(folder, None, {}))
    Bench.open(folder, None, {"samples": 7}).set_options({"max_gradient": 30})
    after = drawn_route(Bench.open(folder, None, {}))
    assert options_in(folder)["samples"] == 7
    assert after["ael"] == before["ael"]
    assert after["new_km"] == 0


def test_old_lines_without_their_options_are_an_old_project(tmp_path):
    folder = old_project(tmp_path)
    (folder / "options.toml").unlink()
    Bench.open(folder, None, SKETCH)
    assert options_in(folder).items() >= MIGRATED.items()


def test_lines_with_a_mark_of_new_track_are_no_old_project(tmp_path):
    lines = collection(feature("Plan", CLICKED, drawn=True, km_ranges=[]))
    (tmp_path / "lines.geojson").write_text(json.dumps(lines))
    Bench.open(tmp_path, None, SKETCH)
    assert not options_in(tmp_path).keys() & MIGRATED


@pytest.mark.parametrize("release", ["1a8c008", "b5fc12c"])
def test_moving_on_drops_the_migrated_options_and_keeps_a_copy(tmp_path, release):
    folder = old_project(tmp_path, release)
    old_options = (folder / "options.toml").read_bytes()
    old_lines = (folder / "lines.geojson").read_bytes()
    bench = Bench.open(folder, None, {})
    stamp = bench.data_stamp()
    client = client_of(bench)
    assert "options-2.toml" in client.get("/api/moving-on").json()[-1]
    for _ in range(2):
        assert client.post("/api/moving-on").is_success

    assert [path.read_bytes() for path in folder.glob("options-*")] == [old_options]
    assert not options_in(folder).keys() & MIGRATED
    assert options_in(folder)["design"] == "pre-1995"
    assert (folder / "lines.geojson").read_bytes() == old_lines
    assert stamp != bench.data_stamp() == Bench.open(folder, None, {}).data_stamp()
    assert drawn_route(bench)["new_km"] > 2


@pytest.mark.parametrize("library", ["omine-2011", "japan-observed-1"])
def test_a_library_of_the_users_own_choosing_stays(tmp_path, library):
    (tmp_path / "options.toml").write_text(f'format = 3\nlibrary = "{library}"')
    bench = Bench.open(tmp_path, None, SKETCH)
    assert "library" not in " ".join(bench.changes_of_moving_on())
    bench.move_on()
    assert options_in(tmp_path)["library"] == library


def test_only_lines_that_were_made_on_the_page_are_marked():
    surveyed = [[139.7012345 + n * 2e-4, 35.6012341] for n in range(5)]
    station = {"properties": {"name": "Heron"}, "geometry": {"type": "Point"}, "of": "a"}
    made = [
        feature("Renamed", CLICKED),
        feature("Safer line 2, copy", TYPED),
        feature("低リスク案 1", TYPED),
        feature("Example B", TYPED),
    ]
    read = [
        feature("From the command line", CLICKED) | {"origin": "0" * 16},
        feature("With stations", CLICKED) | {"id": "a"},
        feature("By name", CLICKED, assumed_class="urban"),
        feature("Line 1", TYPED),
        feature("Example Branch", TYPED),
        feature("Projected", [[lon + 1e-9, lat] for lon, lat in CLICKED]),
        feature("From a map", [[round(lon, 7), lat] for lon, lat in surveyed]),
    ]
    marked = with_drawn_marked(collection(*made, *read, station))["features"]
    assert [line["properties"].get("drawn") for line in marked[: len(made)]] == [True] * len(made)
    assert marked[len(made) :] == [*read, station]


def test_a_file_that_an_old_project_holds_is_not_added_again(tmp_path):
    path = tmp_path / "plan.geojson"
    origins = []
    marks = {"drawn": True, "build": "underground", "rail_levels": [[0, 10], [1, 12]]}
    # Earlier versions passed over these attributes, so they read the file as if it had none.
    for properties in ({}, marks, {"moved_km": [[0.5, 1]]}):
        path.write_text(json.dumps(feature("Plan", TYPED, **properties)))
        bench = Bench.open(tmp_path / f"project-{len(origins)}", None, SKETCH | {"routes": [path]})
        [line] = bench.project.read().document["features"]
        assert line["properties"].keys() >= properties.keys()
        origins.append(line["origin"])
    assert len(set(origins)) == 1
