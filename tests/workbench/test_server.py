"""The server's answers and refusals, without a browser."""

import asyncio
import io
import json
import socket
from dataclasses import replace

import geopandas as gpd
import httpx
import pytest
from pytest import approx

import geo_risk
from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.study import hazard
from geo_risk.workbench import uploads
from geo_risk.workbench.app import Api
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.project import Project
from geo_risk.workbench.server import Guard, listen
from tests import made_up
from tests.workbench.running import collection, feature

NORTH, EAST = ([*map(list, made_up.straight(3000, bearing).coords)] for bearing in (0, 80))
LINES = collection(
    feature("North", NORTH, structure="viaduct"), feature("East", EAST, design="modern")
)
OWN = LINES | {"format": 1}


class InProcess(httpx.BaseTransport):
    """Hands requests to the application, with no socket."""

    def __init__(self, app):
        self.inner = httpx.ASGITransport(app)

    def handle_request(self, request):
        async def answered():
            sent = httpx.Request(
                request.method,
                request.url,
                headers=request.headers.raw,
                stream=httpx.ByteStream(request.read()),
            )
            response = await self.inner.handle_async_request(sent)
            return httpx.Response(
                response.status_code, headers=response.headers, content=await response.aread()
            )

        return asyncio.run(answered())


def client_of(bench):
    transport = InProcess(Guard(Api(bench).app(), 8000, "secret", "en"))
    return httpx.Client(
        transport=transport, base_url="http://127.0.0.1:8000", params={"token": "secret"}
    )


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
            assert [route[key] for route in answer["routes"]] == approx(
                full.table[key.replace("name", "route")].tolist()
            )
        segments = [one["properties"]["ael"] for one in answer["segments"]["features"]]
        assert segments == approx(full.segments["ael"].tolist(), rel=1e-5)
        assert set(answer["credits"]) == set(full.summary["credits"])


def test_data_stays_loaded_until_its_files_change(tmp_path, small_world, monkeypatch):
    ground, opened, opening = made_up.striped_ground(tmp_path / "ground"), [], hazard.open_ground
    monkeypatch.setattr(
        hazard, "open_ground", lambda *arguments: opened.append(1) or opening(*arguments)
    )
    client = client_of(Bench.open(tmp_path / "project", None, small_world | {"ground": ground}))
    assert client.post("/api/estimate", json=LINES).status_code == 200
    assert len(opened) == 1
    (ground / "notes.txt").write_text("new")
    assert client.post("/api/estimate", json=LINES).status_code == 200
    assert len(opened) == 2


def test_the_risk_layer_is_classed_around_what_a_line_there_loses(client):
    area = {"west": 139.66, "south": 35.58, "east": 139.76, "north": 35.66}
    labels = client.post("/api/layers/risk", json=area).json()["labels"]
    segments = client.post("/api/estimate", json=feature("East", EAST)).json()["segments"][
        "features"
    ]
    per_km = [one["properties"]["ael_per_km"] for one in segments]
    assert min(per_km) < float(labels[-1].lstrip("> "))
    assert max(per_km) > float(labels[0].lstrip("≤ "))
    assert (
        "Zoom in"
        in client.post("/api/layers/risk", json=area | {"west": 125, "north": 45}).json()["error"]
    )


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
            assert client.request(method, route.path, headers=headers, json=OWN).status_code == 403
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
    (table := tmp_path / "own.csv").write_text("start,end,structure\n0,1,tunnel\n")
    line = {"files": ("line.geojson", json.dumps(feature("North", NORTH)))}
    for name in ("structures", "stations", "library", "sources", "routes", "study"):
        assert (
            "cannot set this"
            in client.post("/api/files", files=line, data={name: str(table)}).json()["error"]
        )
    search = {"start": NORTH[0], "end": EAST[-1], "avoid": str(table)}
    assert client.post("/api/corridor", json=search).status_code == 400
    assert client.get("/comparison/..%2Foptions.toml").status_code == 404


@pytest.mark.parametrize(
    "name", ["../up.csv", "/root.csv", "..\\up.csv", "C:\\up.csv", "..", "", "NUL.csv", "a\0:b"]
)
def test_an_upload_stays_in_its_folder(tmp_path, name):
    (path,) = uploads.stored([(name, io.BytesIO(b"x"))], tmp_path).values()
    assert [*tmp_path.iterdir()] == [path]


def test_uploads_have_the_limits_of_files(client, monkeypatch):
    monkeypatch.setattr(limits, "VERTICES", replace(limits.VERTICES, most=3))
    assert "over the limit" in client.post("/api/estimate", json=LINES).json()["error"]
    monkeypatch.setattr(limits, "FILE_BYTES", replace(limits.FILE_BYTES, most=1000))
    assert client.post("/api/files", files={"files": ("big.csv", b"0" * 2000)}).status_code == 413
    assert client.post("/api/estimate", content=iter([b" " * 600] * 2)).status_code == 413


def test_a_shapefile_with_its_side_files_and_a_table_of_structures(client, tmp_path):
    gpd.GeoDataFrame.from_features([feature("北線", NORTH)], "EPSG:4326").to_file(
        tmp_path / "plan.shp"
    )
    files = [("files", (path.name, path.read_bytes())) for path in tmp_path.glob("plan.*")]
    files.append(("files", ("台帳.csv", "start,end,structure\n1,2,tunnel\n")))
    (line,) = client.post("/api/files", files=files, data={"structures": "台帳.csv"}).json()[
        "lines"
    ]
    assert line["properties"] == {
        "name": "北線",
        "km_ranges": [{"start_km": 1, "end_km": 2, "structure": "tunnel"}],
    }


@pytest.mark.parametrize(
    "content", ["{", json.dumps(LINES), json.dumps(OWN | {"format": 2}), '{"format": 1}']
)
def test_a_file_that_it_cannot_take_as_its_own_is_left_alone(cli, tmp_path, content):
    (tmp_path / "lines.geojson").write_text(content)
    result = cli("serve", "--no-browser", output=tmp_path)
    assert result.exit_code == 2
    assert "lines.geojson" in result.stderr
    assert (tmp_path / "lines.geojson").read_text("utf-8") == content


def test_a_failed_save_leaves_the_last_one(tmp_path, monkeypatch):
    project = Project(tmp_path)
    revision = project.save(OWN | {"note": "kept"}, "")
    with pytest.raises(InputError):
        project.save(OWN | {"features": [feature("Dot", NORTH[:1])]}, revision)

    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        project.save(OWN | {"features": []}, revision)
    assert project.read() == (OWN | {"note": "kept"}, revision)
    assert [path.name for path in tmp_path.iterdir()] == ["lines.geojson"]


def test_options_are_kept_and_a_new_one_replaces_its_own(bench):
    folder = bench.project.folder
    Bench.open(folder, None, {"design": "modern"})
    again = Bench.open(folder, None, {"where": ["name=North"]})
    assert (again.settings.design, again.settings.sources) == ("modern", bench.settings.sources)
    assert "have no effect: `where`" in again.notes[0]
