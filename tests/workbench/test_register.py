"""These tests send the server what the page would, and hold its figures against `assess`."""

import io
import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import geo_risk
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.project import ChangedElsewhereError
from tests.workbench import railways, registers
from tests.workbench.in_process import client_of
from tests.workbench.registers import HEADER, ROWS, as_csv
from tests.workbench.running import collection, feature

SKETCH = {"sources": "sketch", "ground": "sketch", "samples": 20}
FIGURES = ["start_km", "end_km", "value", "ael"]
WORDS = ["asset_id", "name", "route", "structure", "design", "value_assumed"]
CLOSE = 1e-4
"""An asset that is laid again by its shape moves by some centimetres."""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "lines.geojson").write_bytes(registers.lines_file())
    (folder / "台帳.csv").write_bytes(as_csv())
    return folder / "lines.geojson", folder / "台帳.csv"


@pytest.fixture(scope="module")
def expected(files):
    return geo_risk.assess(files[0], assets=files[1], **SKETCH)


@pytest.fixture
def bench(tmp_path, files):
    return Bench.open(tmp_path / "project", None, SKETCH | {"routes": [files[0]]})


@pytest.fixture
def with_register(tmp_path, files):
    options = SKETCH | {"routes": [files[0]], "assets": files[1]}
    return Bench.open(tmp_path / "project", None, options)


def drop(bench, files, **fields):
    uploads = [("files", named_content) for named_content in files.items()]
    return client_of(bench).post("/api/files", files=uploads, data=fields).json()


def lay(bench, answer):
    document, revision = bench.project.read()
    assets = {laid["name"]: laid["assets"] for laid in answer["laid"]}
    for line in document["features"]:
        if line["properties"]["name"] in assets:
            line["assets"] = assets[line["properties"]["name"]]
    bench.project.save(document, revision)


def estimate(bench, line, others=()):
    body = collection(line) | {"other_registers": list(others)}
    query = {"token": "secret", "profiles": 1}
    return client_of(bench).post("/api/estimate", json=body, params=query).json()


def lines_of(bench):
    return bench.project.read().document["features"]


def listed(result):
    return result.assets[result.assets["kind"] == "asset"]


def assert_same_assets(result, expected):
    assert listed(result)[WORDS].to_numpy().tolist() == listed(expected)[WORDS].to_numpy().tolist()
    assert listed(result)[FIGURES].to_numpy() == approx(listed(expected)[FIGURES].to_numpy(), CLOSE)
    assert result.table["ael"].tolist() == approx(expected.table["ael"].tolist(), CLOSE)


def as_layer(expected, path):
    layer = listed(expected)[[*HEADER[:3], *HEADER[5:], "geometry"]]
    layer.to_crs(6677).to_file(path, encoding="cp932" if path.suffix == ".shp" else None)
    return {file.name: file.read_bytes() for file in path.parent.glob(f"{path.stem}.*")}


@pytest.mark.parametrize("form", ["cp932", "utf-16", "xlsx", "gpkg"])
def test_a_dropped_register_gives_the_figures_of_assess(bench, expected, form, tmp_path):
    if form == "xlsx":
        dropped = {"a.xlsx": registers.as_workbook()}
    elif form == "gpkg":
        dropped = as_layer(expected, tmp_path / "a.gpkg")
    else:
        dropped = {"a.csv": as_csv(encoding=form)}
    answer = drop(bench, dropped)
    assert answer["lines"] == []
    assert [row[:2] for row in answer["tables"][0]["rows"]] == [["北線", "3"], ["南線", "2"]]
    lay(bench, answer)

    content = json.dumps(bench.project.read().document).encode()
    report = bench.compare(content, True, "en", lambda *_: None)
    assert listed(report)["保線区"].tolist() == [row[-1] for row in ROWS]
    assert listed(report)["ael"].tolist() == approx(listed(expected)["ael"].tolist(), CLOSE)
    assert not [warning for warning in report.summary["warnings"] if "not used" in warning]
    assert listed(report)["input_竣工年"].tolist() == [row[7] for row in ROWS]
    project = bench.project
    from_files = geo_risk.assess(project.lines_file, assets=project.assets_file, **SKETCH)
    assert_same_assets(from_files, expected)
    assert_same_assets(geo_risk.assess(study=project.study_archive("comparison")), expected)


def test_a_line_fills_its_blanks_from_the_lines_that_are_sent_with_it(with_register, expected):
    north, south = lines_of(with_register)
    alone = estimate(with_register, south)
    assert alone["ties"] == {"needs": ["values", "marks"], "gives": ["values"]}
    assert estimate(with_register, north)["ties"] == {"needs": [], "gives": ["values", "marks"]}

    answer = estimate(with_register, south, others=[north])
    assert answer["ties"] == alone["ties"]
    assert answer["routes"][0]["ael"] == approx(expected.table["ael"][1], CLOSE)
    (viaduct,) = [asset for asset in answer["assets"] if asset["value_assumed"]]
    assert viaduct["asset_id"] == "0041"
    assert viaduct["value"] == approx(400 * (5200 + 9000) / (650 + 1000), CLOSE)
    assert any("0041" in warning and "no value" in warning for warning in answer["warnings"])


def test_assets_stay_on_their_ground_when_the_line_grows_and_turns(with_register):
    north, _ = lines_of(with_register)
    before = estimate(with_register, north)
    points = north["geometry"]["coordinates"]
    north["geometry"]["coordinates"] = [[139.60, 35.68], *points][::-1]
    after = estimate(with_register, north)
    for old, new in zip(before["assets"], after["assets"], strict=True):
        assert new["middle"] == approx(old["middle"], abs=1e-5)
        assert new["end_km"] == approx(before["routes"][0]["length_km"] - old["start_km"], abs=1e-3)


def test_assets_that_the_line_leaves_are_named(with_register):
    north, _ = lines_of(with_register)
    north["geometry"]["coordinates"] = registers.NORTH[:2]
    answer = estimate(with_register, north)
    assert len(answer["assets"]) == 2
    assert any("N-003" in warning for warning in answer["warnings"])
    north["geometry"]["coordinates"] = registers.SOUTH
    assert "remove the register" in estimate(with_register, north)["error"]


def test_lines_that_come_with_a_register_are_as_they_would_be_without_it(tmp_path):
    bench = Bench.open(tmp_path, None, SKETCH)
    lines = {"lines.geojson": registers.lines_file()}
    header = ["何" if name == "構造種別" else name for name in HEADER]
    answer = drop(bench, lines | {"a.csv": as_csv(header=header)}, columns="structure=何")
    assert [len(line.pop("assets")) for line in answer["lines"]] == [3, 2]
    assert answer["lines"] == drop(bench, lines)["lines"]


@pytest.mark.parametrize(
    ("content", "is_register"),
    [
        ("No,起点,終点,構造種別\n1,0,0.5,高架橋\n", False),
        ("id,lon,lat\n1,139.6,35.6\n2,139.61,35.6\n", False),
        ("管理番号,経度,緯度\n1,139.6,35.6\n2,139.61,35.6\n", False),
        ("資産番号,起点,終点,構造種別\nA,0,0.5,高架橋\n", True),
        ("起点,終点,構造種別,再調達価額（億円）\n0,0.5,高架橋,30\n", True),
        ("id,start,end,structure,value\nA,0,0.5,viaduct,3000\n", True),
        ("", False),
    ],
)
def test_a_register_is_told_by_its_columns(bench, tmp_path, content, is_register):
    path = tmp_path / "a.csv"
    path.write_text(content, "utf-8")
    assert bench.registers_among([path], {}) == [path] * is_register


def test_the_user_may_say_what_a_file_is(bench, expected, tmp_path):
    layer = as_layer(expected, tmp_path / "a.gpkg")
    assert drop(bench, layer)["laid"]
    as_lines = drop(bench, layer, assets="/", name_field="資産番号")
    assert len(as_lines["lines"]) == len(ROWS)
    plain = {"b.csv": "起点,終点,構造種別\n0,0.5,高架橋\n".encode()}
    answer = drop(bench, plain, assets="b.csv", chosen_line="南線")
    assert [laid["name"] for laid in answer["laid"]] == ["南線"]


def test_a_bad_cell_is_named(bench):
    rows = [[*ROWS[0][:6], "高い", *ROWS[0][7:]]]
    error = drop(bench, {"a.csv": as_csv(rows)})["error"]
    assert error.startswith("a.csv, row 2")
    assert "高い" in error


def test_a_register_before_its_lines_says_what_to_do(tmp_path):
    error = drop(Bench.open(tmp_path, None, SKETCH), {"a.csv": as_csv()})["error"]
    assert "北線, 南線" in error
    assert "Add its lines first" in error


def test_a_register_brings_the_lines_that_it_names_and_their_pieces(tmp_path, monkeypatch):
    railways.put_in_cache(tmp_path, monkeypatch)
    bench = Bench.open(tmp_path / "project", None, SKETCH)
    names = ["若葉線", "離島線", "海岸線"]
    rows = [[f"A{number}", "", name, 0.1, 0.4, "高架橋"] for number, name in enumerate(names)]
    answer = drop(bench, {"a.csv": as_csv(rows, HEADER[:6])})
    counts = {line["properties"]["name"]: len(line.get("assets", ())) for line in answer["lines"]}
    assert sorted(counts.values()) == [0, 1, 1]
    assert counts["北星鉄道 若葉線"] == counts["北星鉄道 離島線"] == 1
    assert any("海岸線" in note for note in answer["notes"])


def test_assets_at_the_ends_of_a_ring_keep_their_lengths(tmp_path):
    ring = feature("環状線", [*registers.NORTH, [139.65, 35.70], registers.NORTH[0]])
    path = tmp_path / "ring.geojson"
    path.write_text(json.dumps(collection(ring)))
    bench = Bench.open(tmp_path / "project", None, SKETCH | {"routes": [path]})
    end_km = geo_risk.route(path).table["length_km"][0]
    rows = [
        ["A", "", "環状線", 0, 0.3, "高架橋"],
        ["B", "", "環状線", end_km - 0.03, end_km, "橋梁"],
    ]
    lay(bench, drop(bench, {"a.csv": as_csv(rows, HEADER[:6])}))
    assets = estimate(bench, lines_of(bench)[0])["assets"]
    lengths_km = {asset["asset_id"]: asset["end_km"] - asset["start_km"] for asset in assets}
    assert lengths_km == approx({"A": 0.3, "B": 0.03}, abs=1e-4)


def test_the_lines_file_holds_no_assets_and_removal_leaves_no_trace(bench, files):
    project = bench.project
    before = project.lines_file.read_bytes()
    Bench.open(project.folder, None, {"assets": files[1]})
    assert project.lines_file.read_bytes() == before
    assert "assets" not in project.options_file.read_text("utf-8")
    document, revision = project.read()
    assert [len(line.pop("assets")) for line in document["features"]] == [3, 2]
    project.save(document, revision)
    assert not project.assets_file.exists()


def test_assets_outlast_what_a_gis_does_to_the_lines(with_register):
    project = with_register.project
    layer = gpd.read_file(project.lines_file).iloc[:1]
    layer.assign(name="改称線").to_file(project.lines_file)
    document, revision = project.read()
    assert [len(line["assets"]) for line in document["features"]] == [3]
    project.save(document, revision)
    assert gpd.read_file(project.assets_file)["route"].tolist() == ["改称線"] * 3 + ["南線"] * 2


def test_a_window_that_comes_too_late_keeps_its_assets(with_register):
    project = with_register.project
    document, revision = project.read()
    project.assets_file.unlink()
    with pytest.raises(ChangedElsewhereError):
        project.save(document, revision)
    assert len(gpd.read_file(project.folder / "assets-on-lines-2.geojson")) == len(ROWS)


@pytest.mark.parametrize("change", [{"format": 2}, {"features": [{"geometry": None}]}])
def test_a_file_of_assets_that_cannot_be_used_stops_the_start(with_register, change):
    path = with_register.project.assets_file
    content = json.dumps(json.loads(path.read_bytes()) | change)
    path.write_text(content)
    with pytest.raises(geo_risk.InputError, match=path.name):
        Bench.open(path.parent, None, {})
    assert path.read_text() == content


def test_a_programs_own_member_called_assets_is_ignored(bench):
    line = feature("A", registers.NORTH) | {"assets": {"thumbnail": "a.png"}}
    assert client_of(bench).post("/api/estimate", json=collection(line)).status_code == 200


@pytest.mark.parametrize(
    ("kind", "figures"),
    [
        ("finance", {"company_revenue": 40}),
        ("retrofit", {"budget_per_year": 500, "programme_years": 3}),
    ],
)
def test_the_companys_reports_are_those_of_the_commands(with_register, files, kind, figures):
    client = client_of(with_register)
    document = with_register.project.read().document
    job = client.post(f"/api/{kind}", json=document, params={"token": "secret", **figures}).json()
    with_register.job.wait()
    report = client.get(f"/api/jobs/{job['id']}").json()["result"]
    expected = getattr(geo_risk, kind)(files[0], assets=files[1], **figures, **SKETCH)
    assert report["by_language"]["en"]["answer"][0] == expected._compose(expected._words).answer[0]
    downloads = {name: client.get(f"/{kind}/{name}").content for name in report["files"]}
    assets = pd.read_csv(io.BytesIO(downloads["assets.csv"]))
    assert assets["ael"].sum() == approx(expected.assets["ael"].sum(), CLOSE)
    assert "given-assets.geojson" in zipfile.ZipFile(io.BytesIO(downloads["study.zip"])).namelist()
    assert client.get("/api/project").json()["view"][kind]["figures"] == figures
