"""`fetch --check` says what works, in words that can be sent on."""

import json
from urllib.parse import parse_qs, urlsplit

import pytest

import geo_risk
from geo_risk.files import download
from tests.commands.fetch.made_up_servers import TRACK_TILES, cache_contents, serve_everything
from tests.ground.terrain.made_up import png_of, tile_at
from tests.loopback import GROUND, SOURCES, Page, serving
from tests.made_up import mesh_code

TOKYO_STATION = (139.7671, 35.6812)
KINDS = ["network", "ground", "sources", "curves", "track_map", "terrain", "places"]


def serve_tokyo_station(server):
    server.files["/14/{}/{}.pbf".format(*tile_at(14, *TOKYO_STATION))] = [max(TRACK_TILES.values())]
    server.files["/12/{}/{}.png".format(*tile_at(12, *TOKYO_STATION))] = [png_of(3.0)]
    server.files["AddressSearch"] = [b"[]"]


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        serve_everything(server, monkeypatch)
        serve_tokyo_station(server)
        yield server


def test_each_server_is_asked_once_and_nothing_is_kept(server, cli):
    run = cli("fetch", "--check")
    assert run.exit_code == 0
    assert run.output.startswith("Connection check: all 7 downloads work.")
    assert f"geo-risk {geo_risk.__version__}" in run.output
    assert len(server.asked) == 7
    assert cache_contents() == {}
    (query,) = (parse_qs(urlsplit(path).query) for path in server.asked if "hzcv" in path)
    position = map(float, query["position"][0].split(","))
    assert mesh_code(*position)[:8] == mesh_code(*TOKYO_STATION)[:8]


def test_of_a_large_file_only_the_beginning_is_read(server):
    server.files[SOURCES.format(2017)] = [Page(200, b"PK\x03\x04" + bytes(50_000))]
    server.files[GROUND.format(5339)] = ["stalled"]
    checks = geo_risk.fetch(check=True).checks
    assert [check["kind"] for check in checks] == KINDS
    assert checks[2]["works"]
    assert "something else came" in checks[1]["cause"]


def test_each_failure_has_its_cause_and_its_remedy(server, cli, monkeypatch):
    monkeypatch.setattr(download, "SILENCE_S", 3)
    server.files[SOURCES.format(2017)] = [404]
    server.files["hzcv.json"] = [b"<title>Blocked</title>"]
    server.files["AddressSearch"] = ["silent"]
    run = cli("fetch", "--check")
    assert run.exit_code == 1
    for words in (
        "3 of 7 downloads failed",
        "Works: Ground amplification",
        "Fails: Source model: the server answered 404",
        "Fails: Official hazard curves: a web page titled “Blocked”",
        "Fails: Search for places: the server was silent",
        "ask your IT department to allow 127.0.0.1",
        "connects directly",
    ):
        assert words in run.output


def test_the_check_speaks_japanese_and_json(server, cli):
    server.files["hzcv.json"] = [407]
    assert "情報システム部門" in cli("fetch", "--check", lang="ja").output
    checks = json.loads(cli("fetch", "--check", "--json").stdout)["checks"]
    assert [check["kind"] for check in checks if not check["works"]] == ["curves"]


def test_the_password_of_a_mirror_is_not_told(server, cli):
    report = cli("fetch", "--check", base_url=server.url.replace("://", "://taro:secret@")).output
    assert "Works: Source model" in report
    assert "secret" not in report


def test_with_a_line_it_still_only_checks(server, cli):
    run = cli("fetch", "--check", line="東横線")
    assert "nothing is downloaded" in run.stderr
    assert cache_contents() == {}


def test_a_check_can_be_cancelled(server, monkeypatch):
    monkeypatch.setattr(download, "SILENCE_S", 600)
    server.files["hzcv.json"] = ["silent"]

    def cancel(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        geo_risk.fetch(check=True, progress=cancel)
