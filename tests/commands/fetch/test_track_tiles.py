import zipfile

import pytest
from pytest import approx

import geo_risk
from geo_risk.common.folders import track_folder
from geo_risk.common.notes import Code
from tests.loopback import serving
from tests.routes.track_map.drawn_map import LINE, TRACKS, tiles_of

TILES = {name.rpartition("/")[2]: content for name, content in tiles_of(TRACKS).items() if content}
FIRST, SECOND, *_ = sorted(TILES)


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


def test_an_empty_tile_is_remembered_and_is_not_called_missing(server):
    del server.files[SECOND]
    assert geo_risk.fetch(LINE).tiles["empty"] == 1
    assert geo_risk.fetch(LINE).tiles["present"] == len(TILES)
    assert not any("no tiles" in text for text in geo_risk.route(LINE).summary["warnings"])


def test_a_server_without_any_tile_is_not_believed(server):
    for name in TILES:
        del server.files[name]
    assert "none of the tiles" in geo_risk.fetch(LINE).warnings[-1]
    assert held() == []


@pytest.mark.parametrize(
    ("answer", "cause"), [(403, "403"), ("cut", "cut off"), (b"<html>Sorry</html>", "no tile")]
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
