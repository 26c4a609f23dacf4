"""These tests check the server's answers and refusals, without a browser."""

import io
import json
import socket
from dataclasses import replace

import geopandas as gpd
import pytest
from pytest import approx

import geo_risk
from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.notes import Code
from geo_risk.study import hazard
from geo_risk.workbench import uploads
from geo_risk.workbench.app import Api
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.project import Project
from geo_risk.workbench.server import listen
from tests import made_up
from tests.workbench.in_process import client_of
from tests.workbench.running import collection, feature

NORTH = [list(point) for point in made_up.straight(3000, 0).coords]
EAST = [list(point) for point in made_up.straight(3000, 80).coords]
LINES = collection(
    feature("North", NORTH, structure="viaduct"), feature("East", EAST, design="modern")
)
PROJECT_LINES = LINES | {"format": 1}


@pytest.fixture
def bench(tmp_path, small_world):
    return Bench.open(tmp_path / "project", None, small_world)


@pytest.fixture
def client(bench):
    return client_of(bench)


def test_an_estimate_is_the_assessments(client, tmp_path, small_world):
    (tmp_path / "lines.geojson").write_text(json.dumps(LINES))
    full = geo_risk.assess(tmp_path / "lines.geojson", **small_world, samples=2)
    for _ in range(2):  # cold, then warm
        answer = client.post("/api/estimate", json=LINES).json()
        for key in ("name", "ael", "ael_p95", "length_km", "fault_crossings"):
            column = "route" if key == "name" else key
            assert [route[key] for route in answer["routes"]] == approx(full.table[column].tolist())
        segments = answer["segments"]["features"]
        segment_ael = [segment["properties"]["ael"] for segment in segments]
        assert segment_ael == approx(full.segments["ael"].tolist(), rel=1e-5)
        assert set(answer["credits"]) == set(full.summary["credits"])


def test_data_stays_loaded_until_its_files_change(tmp_path, small_world, monkeypatch):
    ground = made_up.striped_ground(tmp_path / "ground")
    opened = []
    open_ground = hazard.open_ground

    def open_and_count(*arguments):
        opened.append(arguments)
        return open_ground(*arguments)

    monkeypatch.setattr(hazard, "open_ground", open_and_count)
    client = client_of(Bench.open(tmp_path / "project", None, small_world | {"ground": ground}))
    assert client.post("/api/estimate", json=LINES).status_code == 200
    assert len(opened) == 1
    (ground / "notes.txt").write_text("new")
    assert client.post("/api/estimate", json=LINES).status_code == 200
    assert len(opened) == 2


def test_the_risk_layer_is_classed_around_what_a_line_there_loses(client):
    area = {"west": 139.66, "south": 35.58, "east": 139.76, "north": 35.66}
    labels = client.post("/api/layers/risk", json=area).json()["labels"]
    estimate = client.post("/api/estimate", json=feature("East", EAST)).json()
    per_km = [segment["properties"]["ael_per_km"] for segment in estimate["segments"]["features"]]
    assert min(per_km) < float(labels[-1].lstrip("> "))
    assert max(per_km) > float(labels[0].lstrip("≤ "))
    too_wide = client.post("/api/layers/risk", json=area | {"west": 125, "north": 45})
    assert "Zoom in" in too_wide.json()["error"]


@pytest.mark.parametrize(
    ("token", "headers"),
    [
        (None, {}),
        ("", {}),
        ("secreT", {}),
        ("秘密", {}),
        ("secret", {"Host": "rebound.invalid:8000"}),
        ("secret", {"Host": "127.0.0.1.rebound.invalid:8000"}),
        ("secret", {"Host": "127.0.0.1:8001"}),
        ("secret", {"Origin": "http://other.invalid"}),
        ("secret", {"Origin": "http://127.0.0.1:8001"}),
        ("secret", {"Origin": "null"}),
    ],
)
def test_strangers_are_refused_at_every_address(bench, client, token, headers):
    client.params = {} if token is None else {"token": token}
    for route in Api(bench).app().routes:
        for method in route.methods:
            answer = client.request(method, route.path, headers=headers, json=PROJECT_LINES)
            assert answer.status_code == 403
    assert not bench.project.lines_file.exists()


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "localhost:8000"])
def test_its_own_page_is_let_in(client, host):
    assert client.get("/", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


def test_it_listens_on_loopback_and_says_when_a_port_is_taken(cli):
    with listen(0) as listener:
        assert listener.family == socket.AF_INET
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        result = cli("serve", "--no-browser", port=port)
    assert result.exit_code == 2
    assert f"--port: port {port} cannot be used" in result.stderr


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[]",
        b"7",
        b'"route.geojson"',
        b"\xff\xfe\x00",
        b'{"type": "Point", "coordinates": [1, 2]}',
    ],
)
@pytest.mark.parametrize(
    "path", ["/api/estimate", "/api/corridor", "/api/legend", "/api/layers/risk"]
)
def test_a_bad_request_gets_a_clear_error(client, path, body):
    answer = client.post(path, content=body)
    assert answer.status_code == 400
    assert answer.json()["error"]


def test_the_browser_can_name_no_path(client, tmp_path):
    table = tmp_path / "own.csv"
    table.write_text("start,end,structure\n0,1,tunnel\n")
    line = {"files": ("line.geojson", json.dumps(feature("North", NORTH)))}
    for name in ("structures", "stations", "library", "sources", "routes", "study"):
        answer = client.post("/api/files", files=line, data={name: str(table)})
        assert "cannot set this" in answer.json()["error"]
    search = {"start": NORTH[0], "end": EAST[-1], "avoid": str(table)}
    assert client.post("/api/corridor", json=search).status_code == 400
    assert client.get("/comparison/..%2Foptions.toml").status_code == 404


@pytest.mark.parametrize(
    "name", ["../up.csv", "/root.csv", "..\\up.csv", "C:\\up.csv", "..", "", "NUL.csv", "a\0:b"]
)
def test_an_upload_stays_in_its_folder(tmp_path, name):
    (path,) = uploads.stored([(name, io.BytesIO(b"x"))], tmp_path).values()
    assert list(tmp_path.iterdir()) == [path]


def test_uploads_have_the_limits_of_files(client, monkeypatch):
    monkeypatch.setattr(limits, "VERTICES", replace(limits.VERTICES, most=3))
    assert "over the limit" in client.post("/api/estimate", json=LINES).json()["error"]
    monkeypatch.setattr(limits, "FILE_BYTES", replace(limits.FILE_BYTES, most=1000))
    assert client.post("/api/files", files={"files": ("big.csv", b"0" * 2000)}).status_code == 413
    assert client.post("/api/estimate", content=iter([b" " * 600] * 2)).status_code == 413


def test_a_shapefile_with_its_side_files_and_a_table_of_structures(client, tmp_path):
    plan = gpd.GeoDataFrame.from_features([feature("北線", NORTH)], "EPSG:4326")
    plan.to_file(tmp_path / "plan.shp")
    files = [("files", (path.name, path.read_bytes())) for path in tmp_path.glob("plan.*")]
    files.append(("files", ("台帳.csv", "start,end,structure\n1,2,tunnel\n")))
    answer = client.post("/api/files", files=files, data={"structures": "台帳.csv"})
    (line,) = answer.json()["lines"]
    assert line["properties"] == {
        "name": "北線",
        "km_ranges": [{"start_km": 1, "end_km": 2, "structure": "tunnel"}],
    }


@pytest.mark.parametrize(
    "content", ["{", json.dumps(LINES), json.dumps(PROJECT_LINES | {"format": 2}), '{"format": 1}']
)
def test_a_file_that_it_cannot_take_as_its_own_is_left_alone(cli, tmp_path, content):
    (tmp_path / "lines.geojson").write_text(content)
    result = cli("serve", "--no-browser", output=tmp_path)
    assert result.exit_code == 2
    assert "lines.geojson" in result.stderr
    assert (tmp_path / "lines.geojson").read_text("utf-8") == content


def test_a_failed_save_leaves_the_last_one(tmp_path, monkeypatch):
    project = Project(tmp_path)
    revision = project.save(PROJECT_LINES | {"note": "kept"}, "")
    with pytest.raises(InputError):
        project.save(PROJECT_LINES | {"features": [feature("Dot", NORTH[:1])]}, revision)

    def fail_as_full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", fail_as_full)
    with pytest.raises(OSError, match="No space"):
        project.save(PROJECT_LINES | {"features": []}, revision)
    assert project.read() == (PROJECT_LINES | {"note": "kept"}, revision)
    assert [path.name for path in tmp_path.iterdir()] == ["lines.geojson"]


def test_options_are_kept_and_a_new_one_replaces_its_own(bench):
    folder = bench.project.folder
    Bench.open(folder, None, {"design": "modern"})
    again = Bench.open(folder, None, {"where": ["name=North"]})
    assert again.settings.design == "modern"
    assert again.settings.sources == bench.settings.sources
    assert "have no effect: `where`" in again.notes[0]
    assert [note.code for note in again.notes] == [Code.OPTION_IDLE, Code.STUDY_SETTINGS_INHERITED]
