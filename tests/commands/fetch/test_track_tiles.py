import os
import time
import zipfile

import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.commands.fetch.needs import needs_of
from geo_risk.commands.registry import Settings
from geo_risk.common.folders import track_folder
from geo_risk.common.notes import Code
from geo_risk.routes.route import Route
from tests.loopback import serving
from tests.routes.national.made_up_network import archive
from tests.routes.track_map.drawn_map import LINE, TRACKS, line, tiles_of

TILES = {name.rpartition("/")[2]: content for name, content in tiles_of(TRACKS).items() if content}
FIRST, SECOND, *_ = sorted(TILES)
OUT_TO_SEA = line((0, 0), (0, 12_000))


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        server.files |= {name: [content] for name, content in TILES.items()}
        monkeypatch.setenv("GEO_RISK_TRACK_URL", server.url)
        yield server


def held():
    return sorted(path.name for path in track_folder().rglob("*") if path.is_file())


def test_tiles_are_fetched_once_and_then_used(server):
    counts = geo_risk.fetch(LINE).tiles
    assert counts == {"downloaded": len(TILES), "present": 0, "empty": 0, "missing": 0}
    request_count = len(server.asked)
    assert geo_risk.fetch(LINE).tiles["present"] == len(TILES)
    assert len(server.asked) == request_count
    assert geo_risk.route(LINE).table["mapped_km"][0] == approx(6)


def tile_warnings(route):
    return [text for text in geo_risk.route(route).summary["warnings"] if "track map" in text]


def is_offered(drawn):
    return "track_map" in needs_of([Route("", shapely.get_coordinates(drawn))], Settings())


def test_an_empty_tile_is_remembered_and_is_not_called_missing(server):
    counts = geo_risk.fetch(OUT_TO_SEA).tiles
    assert counts["empty"] >= 2
    assert counts["missing"] == 0
    assert not any("tiles" in text for text in tile_warnings(OUT_TO_SEA))
    assert not is_offered(OUT_TO_SEA)


def test_an_empty_answer_expires(server):
    empty_count = geo_risk.fetch(OUT_TO_SEA).tiles["empty"]
    for name in TILES:
        server.files[name] = [503]
    result = geo_risk.fetch(OUT_TO_SEA)
    assert (result.tiles["empty"], result.warnings) == (empty_count, [])
    for file in track_folder().rglob("*.pbf"):
        os.utime(file, (0, time.time() - 31 * 86400))
    assert is_offered(OUT_TO_SEA)
    assert geo_risk.fetch(OUT_TO_SEA).tiles["missing"] == empty_count
    assert held() == sorted(TILES)


@pytest.mark.parametrize("answer", [404, b""])
def test_an_empty_tile_into_which_track_runs_is_reported_and_asked_for_again(server, answer):
    server.files[SECOND] = [answer]
    result = geo_risk.fetch(LINE)
    assert "where a railway is known to run" in result.warnings[-1]
    assert result.tiles == {"downloaded": len(TILES) - 1, "present": 0, "empty": 0, "missing": 1}
    assert sum(path.endswith(SECOND) for path in server.asked) == 2
    assert "no tiles under" in tile_warnings(LINE)[0]
    server.files[SECOND] = [answer, TILES[SECOND]]
    assert geo_risk.fetch(LINE).warnings == []
    assert geo_risk.route(LINE).table["mapped_km"][0] == approx(6)


def test_an_empty_tile_under_the_national_network_is_not_believed(server, tmp_path):
    far_line = {("東急電鉄", "東横線"): {"A": (0, 9000), "B": (0, 11000)}}
    (tmp_path / "network.zip").write_bytes(archive(stops_by_line=far_line))
    geo_risk.fetch(OUT_TO_SEA)
    geo_risk.fetch(archives=tmp_path / "network.zip")
    assert "wrongly empty" in tile_warnings(OUT_TO_SEA)[0]
    assert is_offered(OUT_TO_SEA)
    assert "where a railway is known to run" in geo_risk.fetch(OUT_TO_SEA).warnings[-1]
    assert held() == sorted(TILES)


def test_a_server_that_answers_404_for_a_day_leaves_no_trace(server):
    geo_risk.fetch(line((0, 0), (0, 300)))
    before = held()
    server.files |= {name: [404] for name in TILES}
    assert geo_risk.fetch(OUT_TO_SEA).tiles["empty"] == 0
    assert held() == before


@pytest.mark.parametrize("names", [[SECOND], list(TILES)], ids=["one", "all"])
def test_a_file_cut_to_nothing_is_noticed_and_fetched_again(server, names):
    """Earlier releases have also left such files, for a server's wrong 404."""
    geo_risk.fetch(LINE)
    for name in names:
        next(track_folder().rglob(name)).write_bytes(b"")
    assert "wrongly empty" in tile_warnings(LINE)[0]
    assert geo_risk.route(LINE).summary["routes"][0]["new_km"] == 0
    assert is_offered(LINE)
    assert geo_risk.fetch(LINE).tiles["downloaded"] == len(names)
    assert geo_risk.route(LINE).table["mapped_km"][0] == approx(6)


def test_the_remedy_for_a_study_without_tiles_works(server, cli):
    server.files[SECOND] = [503]
    geo_risk.fetch(LINE)
    study = geo_risk.route(LINE).save("first") / "study.toml"
    server.files[SECOND] = [TILES[SECOND]]
    assert "--track-map fetched" in cli("route", study=study).stderr
    assert cli("fetch", study=study, track_map="fetched").exit_code == 0
    assert geo_risk.route(study=study, track_map="fetched").table["mapped_km"][0] == approx(6)


def test_a_server_without_any_tile_is_not_believed(server):
    for name in TILES:
        del server.files[name]
    assert "none of the files" in geo_risk.fetch(LINE).warnings[-1]
    assert held() == []


@pytest.mark.parametrize(
    ("answer", "cause"), [(403, "403"), ("cut", "cut off"), (b"<html>Sorry</html>", "a web page")]
)
def test_a_failure_keeps_whole_tiles_and_the_next_fetch_resumes(server, answer, cause):
    server.files[SECOND] = [answer]
    result = geo_risk.fetch(LINE)
    assert cause in result.warnings[-1]
    assert result._findings.notes[-1].code is Code.DOWNLOAD
    assert held() == [FIRST]
    assert result.edition == "2017"
    server.files[SECOND] = [TILES[SECOND]]
    counts = geo_risk.fetch(LINE).tiles
    assert counts == {"downloaded": len(TILES) - 1, "present": 1, "empty": 0, "missing": 0}


def test_a_cancelled_fetch_leaves_whole_tiles(server):
    def cancel(step, done, _):
        if "track map" in step and done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        geo_risk.fetch(LINE, progress=cancel)
    assert held() == [FIRST]


def test_a_damaged_tile_in_the_cache_is_fetched_again(server):
    geo_risk.fetch(LINE)
    next(track_folder().rglob(FIRST)).write_bytes(TILES[FIRST][:-3])
    assert is_offered(LINE)
    assert geo_risk.fetch(LINE).tiles["downloaded"] == 1


def test_none_fetches_no_tile(server):
    assert geo_risk.fetch(LINE, track_map="none").tiles == {}
    assert held() == []


def test_real_tiles(server, reference):
    with zipfile.ZipFile(reference / "track/gsi-2019-kanto-z14.zip") as archive:
        names = [name for name in archive.namelist() if "/1454" in name or "/1455" in name]
        server.files |= {f"/{name}": [archive.read(name)] for name in names}
    stretch = {"where": "N02_003=東横線", "start": "139.6685,35.6075", "end": "139.6595,35.5760"}
    lines = reference / "routes/n02/N02-19_RailroadSection2.shp"
    assert geo_risk.fetch(lines, **stretch).tiles["missing"] == 0
    route = geo_risk.route(lines, **stretch).summary["routes"][0]
    assert route["mapped_km"] == approx(route["length_km"])
