import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.commands.corridor.constraints import Constraints
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.fetch.area import SearchArea
from geo_risk.commands.fetch.needs import needs_of_any_line
from geo_risk.commands.fetch.settings import FetchSettings
from geo_risk.commands.fetch.tiles import terrain_tiles
from geo_risk.commands.registry import Settings, start_run
from geo_risk.common.folders import terrain_folder
from geo_risk.ground.terrain.height_tiles import CREDIT
from geo_risk.routes.route import Route
from tests.ground.terrain.made_up import place_of, png_of, slope, tile_at, tile_of
from tests.loopback import serving
from tests.routes.national.made_up_network import archive

X, Y = tile_at(12, 139.70, 35.60)
LINE = shapely.LineString([(139.70, 35.60), (139.76, 35.60)])
FIRST = f"/12/{X}/{Y}.png"
SECOND = f"/12/{X + 1}/{Y}.png"
ISLAND = png_of(np.pad(np.full((200, 200), 5.0), 28, constant_values=np.nan))
ENDS = {"start": "139.70,35.60", "end": "139.76,35.60"}


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        server.files[FIRST] = [tile_of(slope, 12, X, Y)]
        server.files[SECOND] = [tile_of(slope, 12, X + 1, Y)]
        monkeypatch.setenv("GEO_RISK_TERRAIN_URL", server.url)
        yield server


def held():
    files = terrain_folder().rglob("*.*")
    return sorted(f"/{file.relative_to(terrain_folder()).as_posix()}" for file in files)


def test_tiles_are_fetched_once_and_then_used(server, cli):
    assert geo_risk.fetch(LINE).terrain == {"downloaded": 2, "present": 0, "empty": 0, "missing": 0}
    request_count = len(server.asked)
    assert geo_risk.fetch(LINE).terrain["present"] == 2
    assert len(server.asked) == request_count
    segments = geo_risk.route(LINE).segments
    expected = slope(segments["lon"], segments["lat"])
    assert list(segments["ground_m"]) == approx(list(expected), abs=0.011)
    holding = geo_risk.fetch(status=True).holdings[-1]
    assert (holding["kind"], holding["files"], holding["credit"]) == ("terrain", 2, CREDIT)
    assert "Terrain" in cli("fetch", "--status").output


def test_a_tile_without_land_is_remembered_and_yet_asked_for_again(server):
    server.files |= {FIRST: [404], SECOND: [ISLAND]}
    assert geo_risk.fetch(LINE).terrain["empty"] == 1
    assert held() == [FIRST, SECOND]
    server.files[FIRST] = [ISLAND]
    assert geo_risk.fetch(LINE).terrain == {"downloaded": 1, "present": 1, "empty": 0, "missing": 0}


def test_land_does_not_end_where_a_tile_does(server):
    del server.files[FIRST]
    assert "known to be land" in geo_risk.fetch(LINE).warnings[-1]
    assert held() == [SECOND]


def test_a_station_does_not_stand_in_the_sea(server, tmp_path):
    (tmp_path / "network.zip").write_bytes(archive())
    server.files |= {FIRST: [404], SECOND: [ISLAND]}
    assert (
        "known to be land" in geo_risk.fetch(LINE, archives=tmp_path / "network.zip").warnings[-1]
    )
    assert held() == [SECOND]


@pytest.mark.parametrize("answer", [403, 500, "cut", b"", b"<html>Sorry</html>", png_of(50_000.0)])
def test_a_failure_is_a_warning_and_is_not_remembered(server, answer):
    server.files[SECOND] = [answer]
    result = geo_risk.fetch(LINE)
    assert "elevation tiles were not fetched" in result.warnings[-1]
    assert result.edition == "2017"
    assert held() == [FIRST]


@pytest.mark.parametrize(("path", "expected"), [("", [FIRST, SECOND]), ("/wrong", [FIRST])])
def test_no_land_is_believed_only_of_a_server_that_still_has_tiles(server, path, expected):
    server.files[FIRST] = [ISLAND]
    geo_risk.fetch(shapely.LineString([(139.70, 35.60), (139.701, 35.60)]))
    del server.files[SECOND]
    geo_risk.fetch(LINE, terrain_url=server.url + path)
    assert held() == expected


def test_a_damaged_tile_in_the_cache_is_fetched_again(server):
    geo_risk.fetch(LINE)
    (terrain_folder() / FIRST[1:]).write_bytes(server.files[FIRST][0][:-30])
    assert geo_risk.fetch(LINE).terrain["downloaded"] == 1


@pytest.mark.parametrize("terrain", ["none", "own.tif"])
def test_other_terrain_fetches_no_tile(server, terrain):
    assert geo_risk.fetch(LINE, terrain=terrain).terrain == {}
    assert held() == []


def test_beside_a_mirror_of_jshis_no_other_server_is_asked(server, monkeypatch):
    monkeypatch.delenv("GEO_RISK_TERRAIN_URL")
    assert geo_risk.fetch(LINE).warnings == []
    assert not any(path.endswith(".png") for path in server.asked)
    assert "terrain" not in needs_of_any_line(Settings())


def test_a_line_beside_the_edge_of_a_tile_needs_the_next_one_too():
    lon, lat = place_of(12, X + np.array([0.2, 0.8]), Y + np.array([0.001, 0.001]))
    tiles = terrain_tiles([Route("", np.column_stack([lon, lat]))], None)
    assert set(tiles) == {(12, X, Y), (12, X, Y - 1)}


@pytest.mark.parametrize("max_detour", [1.0, 1.25, 2.0])
def test_an_area_has_every_tile_that_the_corridor_searches(max_detour):
    start = (138.3, 35.7)
    end = (138.7, 36.2)
    options = {"start": start, "end": end, "max_detour": max_detour}
    with start_run(CorridorSettings, None, None, options) as run:
        west, south, east, north = Constraints.read(run).bounds
    left, top = tile_at(12, west, north)
    right, bottom = tile_at(12, east, south)
    searched = {(12, x, y) for x in range(left, right + 1) for y in range(top, bottom + 1)}
    tiles = terrain_tiles([], SearchArea(start, end, max_detour))
    assert searched <= set(tiles)
    assert len(tiles) <= (right - left + 3) * (bottom - top + 3)
    assert tiles[0] == (12, *tile_at(12, *start))


def test_both_commands_have_the_same_detour():
    of_fetch = FetchSettings.model_fields["max_detour"]
    of_corridor = CorridorSettings.model_fields["max_detour"]
    assert of_fetch.default == of_corridor.default
    assert of_fetch.metadata[:2] == of_corridor.metadata[:2]


def test_two_places_without_a_line_fetch_an_area(server, cli):
    server.files |= {FIRST: [ISLAND], SECOND: [ISLAND]}
    result = cli("fetch", "--from", ENDS["start"], "--to", ENDS["end"], "--max-detour", 3)
    assert "Terrain: 2 tiles downloaded" in result.output
    assert "no effect" not in result.output
    assert f"/12/{X}/{Y - 1}.png" in held()
    kinds = [holding["kind"] for holding in geo_risk.fetch(status=True).holdings]
    assert kinds == ["ground", "sources", "terrain"]


def test_the_study_of_a_corridor_names_its_area(server, tmp_path):
    sketch = {"sources": "sketch", "ground": "sketch", "samples": 4, "candidates": 1}
    folder = geo_risk.corridor(**ENDS, **sketch).save(tmp_path / "out")
    counts = geo_risk.fetch(study=folder / "study.toml", terrain="fetched").terrain
    assert counts["downloaded"] == 2
    assert geo_risk.fetch(**ENDS).terrain["present"] == counts["downloaded"] + counts["empty"]


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [("2.3,48.8", "2.4,48.9", "outside Japan"), ("139.7,35.6", "13.97,35.6", "km apart")],
)
def test_an_impossible_area_is_refused(server, start, end, cause):
    with pytest.raises(geo_risk.InputError, match=cause):
        geo_risk.fetch(start=start, end=end)
    assert server.asked == []
