"""A run gets its heights from the terrain, and its study keeps them."""

import json
import shutil

import numpy as np
import pytest
from pytest import approx

import geo_risk
from geo_risk.commands.registry import start_run
from geo_risk.commands.route.settings import RouteSettings
from geo_risk.common.folders import terrain_folder
from geo_risk.common.notes import Code
from geo_risk.ground.terrain.height_tiles import CREDIT
from geo_risk.ground.terrain.saved import FILE
from geo_risk.study.terrain import heights_at
from geo_risk.workbench.bench import Bench
from tests.ground.terrain.made_up import in_cells, png_of, tile_at, write_raster, written

LINE = {"type": "LineString", "coordinates": [[139.70, 35.60], [139.72, 35.62]]}
POINTS = in_cells(*np.linspace((20, 20), (280, 250), 500))
X, Y = tile_at(12, 139.71, 35.61)


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def line(tmp_path):
    path = tmp_path / "line.geojson"
    path.write_text(json.dumps(LINE))
    return path


def write_hills(path, factor=1.0, **options):
    rows, columns = np.indices((300, 300))
    values = factor * (40 + 45 * np.sin(rows / 3) * np.cos(columns / 4))
    values[100:120] = np.nan
    return write_raster(path, values, **options)


@pytest.fixture
def hills(tmp_path):
    return write_hills(tmp_path / "hills.tif")


def fill_cache(metres):
    tiles = {f"12/{X + i}/{Y + j}.png": png_of(metres) for i in (-1, 0, 1) for j in (-1, 0, 1)}
    written(terrain_folder(), tiles)


def asked(terrain, *sets):
    """Return a run that was asked for these sets of points, and its answers."""
    with start_run(RouteSettings, None, None, {"terrain": terrain}) as run:
        return run, [heights_at(run, points) for points in sets]


def saved(run, folder):
    (folder / FILE).write_bytes(run.log.in_memory[FILE])
    return folder / FILE


@pytest.mark.parametrize("terrain", [None, "none"])
def test_a_study_without_terrain_stays_so_after_a_fetch(terrain, line, tmp_path):
    assert asked(terrain, POINTS)[1] == [None]
    folder = geo_risk.route(line, terrain=terrain).save(tmp_path / "out")
    fill_cache(30.0)
    assert geo_risk.route(study=folder / "study.toml").settings.terrain.name == "none"
    assert not (folder / FILE).exists()


def test_fetched_terrain_must_be_there():
    with pytest.raises(geo_risk.InputError, match="no terrain has been fetched"):
        asked("fetched", POINTS)


def test_the_ground_is_no_terrain(hills, line):
    with pytest.raises(geo_risk.InputError, match="both as"):
        geo_risk.route(line, terrain=hills, ground=hills)


def test_heights_are_in_whole_centimetres_and_saved_once(hills):
    run, (first, again, none) = asked(hills, POINTS, POINTS.copy(), POINTS[:0])
    assert first == approx(first.round(2), abs=1e-12, nan_ok=True)
    assert np.nanmin(first) < 0 < np.isnan(first).sum()
    np.testing.assert_array_equal(first, again)
    assert len(none) == 0
    assert len(json.loads(run.log.in_memory[FILE])["sets"]) == 1
    assert run.log.credits == []


def test_a_large_grid_gets_the_heights_that_its_points_get_alone(hills):
    grid = in_cells(*np.random.default_rng(3).uniform(0, 300, (310_000, 2)))
    _, (of_grid, of_few) = asked(hills, grid, grid[::1000])
    np.testing.assert_array_equal(of_grid[::1000], of_few)


def test_saved_points_are_known_in_any_order_of_asking_and_despite_rounding(hills, tmp_path):
    beside = POINTS + 3e-7
    run, before = asked(hills, POINTS, beside, POINTS[::-1])
    write_hills(hills, factor=2)
    _, after = asked(saved(run, tmp_path), POINTS[::-1], beside, POINTS.round(7))
    np.testing.assert_array_equal(after[::-1], before)


def test_a_single_moved_point_is_read_from_the_terrain_itself(hills, tmp_path):
    run, _ = asked(hills, POINTS)
    moved = POINTS.copy()
    moved[7] += 1e-4
    write_hills(hills, factor=2)
    replay, [found] = asked(saved(run, tmp_path), moved)
    np.testing.assert_array_equal(found, asked(hills, moved)[1][0])
    assert json.loads(replay.log.in_memory[FILE])["source"] == hills.as_posix()


def test_other_points_are_missing_once_the_terrain_is_gone(hills, tmp_path):
    run, _ = asked(hills, POINTS)
    hills.unlink()
    replay, [found] = asked(saved(run, tmp_path), POINTS[1:])
    assert np.isnan(found).all()
    assert "its terrain is gone" in replay.log.warnings[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document.update(format=2),
        lambda document: document["sets"][0].update(centimetres="AAAA"),
        lambda document: document["sets"][0].update(centimetres="標高"),
        lambda document: document.pop("source"),
    ],
)
def test_a_damaged_file_of_heights_is_refused(hills, tmp_path, change):
    path = saved(asked(hills, POINTS)[0], tmp_path)
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(geo_risk.InputError, match=FILE.name):
        asked(path, POINTS)


def test_checkpoints_depend_on_every_height_so_far(hills):
    def key():
        return asked(hills, POINTS[:10], POINTS[-10:])[0]._all_inputs()

    first = key()
    assert key() == first
    write_hills(hills, factor=2)
    assert key() != first


def test_damaged_tiles_get_one_warning_which_a_replay_repeats(tmp_path):
    names = [f"12/{X}/{Y}.png", f"12/{X + 2}/{Y}.png"]
    tiles = written(tmp_path / "tiles", dict.fromkeys(names, b"cut"))
    sets = np.array([[139.71, 35.61]]), np.array([[139.71 + 720 / 4096, 35.61]])
    run, _ = asked(tiles, *sets)
    [warning] = run.log.warnings
    assert warning.code is Code.HEIGHTS_MISSING
    assert all(name in warning for name in names)
    shutil.rmtree(tiles)
    assert asked(saved(run, tmp_path), *sets)[0].log.warnings == [warning]


@pytest.mark.parametrize("form", ["folder", "zip", "in place"])
def test_a_study_replays_without_its_geotiff(form, line, tmp_path):
    hills = write_hills(tmp_path / "hills.tif", crs=None)
    first = geo_risk.route(line, terrain=hills, crs="EPSG:4326", build="elevated")
    folder = first.save(tmp_path / "out")
    hills.unlink()
    study = folder / "study.toml"
    if form == "zip":
        study = shutil.make_archive(tmp_path / "packed", "zip", folder)
        shutil.rmtree(folder)
    second = geo_risk.route(study=study)
    again = second.save(folder if form == "in place" else tmp_path / "again")
    if form == "folder":
        shutil.rmtree(folder)
    assert first.segments["ground_m"].std() > 10
    for replay in (second, geo_risk.route(study=again / "study.toml")):
        assert replay.segments.equals(first.segments)
        assert replay.summary["warnings"] == first.summary["warnings"]


def test_a_study_outlives_the_cache_and_still_credits_gsi(line, tmp_path):
    fill_cache(30.0)
    study = geo_risk.route(line).save(tmp_path / "out") / "study.toml"
    fill_cache(50.0)
    assert set(geo_risk.route(study=study, terrain="fetched").segments["ground_m"]) == {50}
    shutil.rmtree(terrain_folder())
    replay = geo_risk.route(study=study)
    assert set(replay.segments["ground_m"]) == {30}
    assert CREDIT in replay.summary["credits"]


def test_the_study_of_the_workbench_replays_without_the_terrain(hills, line, tmp_path):
    options = {"terrain": hills, "samples": 4, "sources": "sketch", "ground": "sketch"}
    bench = Bench.open(tmp_path / "project", None, options | {"build": "elevated"})
    first = bench.compare(line.read_bytes(), False, "en", lambda *_: None)
    hills.unlink()
    replay = geo_risk.assess(study=bench.project.study_archive("comparison"))
    assert replay.segments.equals(first.segments)
    assert replay.segments["ground_m"].std() > 10


def test_the_workbench_notices_new_heights(tmp_path):
    bench = Bench.open(tmp_path / "project", None, {"sources": "sketch", "ground": "sketch"})
    stamp = bench.data_stamp()
    fill_cache(30.0)
    assert bench.data_stamp() != stamp
