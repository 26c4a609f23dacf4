import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import geo_risk
from geo_risk.common.notes import Code
from geo_risk.files import download
from tests.commands.fetch.test_by_name_and_curves import curve
from tests.loopback import GROUND, SOURCES, ground_zip, serving, sources_zip, zipped
from tests.made_up import SOURCE_FILES, geojson, ground_text, source_model, straight, tarred


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        yield server


@pytest.fixture
def line(tmp_path):
    return geojson(tmp_path / "line.geojson", straight(500))


def kept(tmp_path):
    folder = tmp_path / "cache/jshis"
    assert not list(folder.glob(".*"))
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def test_fetched_data_is_used_and_not_fetched_twice(cli, server, line, tmp_path):
    assert cli("fetch", line).exit_code == 0
    assert server.asked == [
        f"/Z/V4/JAPAN/AMP/VS400_M250/{GROUND.format(5339)}",
        "/P/Y2017/P-Y2017-PRM.zip",
    ]
    assert kept(tmp_path) == [f"ground/{GROUND.format(5339)}", "sources/P-Y2017-PRM.zip"]
    again = json.loads(cli("fetch", line, "--json").stdout)
    assert again["downloaded"] == []
    assert len(again["present"]) == 2
    assert len(server.asked) == 2
    result = geo_risk.assess(line, samples=2)
    assert result.summary["sketch_data"] is False
    assert set(result.segments["amplification"]) == {1.5}
    with pytest.raises(geo_risk.InputError, match=r"lacks mesh 5340.*geo-risk fetch"):
        geo_risk.assess(straight(500, start=(140.1, 35.6)))


@pytest.mark.parametrize(("land", "meshes"), [(139.98, [5339]), (139.9, [5339, 5340])])
def test_a_neighbour_is_fetched_only_if_filling_may_need_it(server, land, meshes):
    server.files |= {
        GROUND.format(5339): [ground_zip(5339, land)],
        GROUND.format(5340): [ground_zip(5340, 140.0)],
    }
    line = straight(500, start=(139.99, 35.6))
    assert geo_risk.fetch(line, base_url=f"{server.url}/mirror/").meshes == meshes
    assert [path[:8] for path in server.asked] == ["/mirror/"] * (len(meshes) + 1)


@pytest.mark.parametrize(
    ("answer", "attempts", "message"),
    [
        (403, 1, "403"),
        (404, 1, "404"),
        (503, 3, "503"),
        ("cut", 3, "cut off"),
        ("silent", 1, "silent"),
        (b"<html>Maintenance</html>", 1, "a web page"),
        (ground_zip(5339)[:200], 1, "no whole zip"),
        (ground_zip(5340, 140.0), 1, "no cell of mesh 5339"),
        (ground_zip(5339).replace(b"1.5000", b"1.6000"), 1, "CRC"),
        (b"0" * 20_001, 1, "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_download_keeps_nothing(
    cli, server, line, tmp_path, monkeypatch, answer, attempts, message
):
    monkeypatch.setattr(download, "MOST_BYTES", 20_000)
    monkeypatch.setattr(download, "SILENCE_S", 1 if answer == "silent" else 60)
    server.files[GROUND.format(5339)] = [answer]
    run = cli("fetch", line)
    assert run.exit_code == 1
    assert kept(tmp_path) == []
    assert message in run.stderr
    assert f"geo-risk fetch --import {GROUND.format(5339)}" in run.stderr
    assert answer == "silent" or len(server.asked) == attempts


def test_a_passing_failure_and_a_damaged_copy_are_mended(server, line, tmp_path):
    server.files[GROUND.format(5339)][:0] = ["cut", 503]
    (tmp_path / "cache/jshis/ground").mkdir(parents=True)
    copy = tmp_path / "cache/jshis/ground" / GROUND.format(5339)
    copy.write_text("half")
    geo_risk.fetch(line)
    assert copy.read_bytes() == ground_zip(5339)


def test_an_edition_replaces_another_only_once_it_is_understood(server, line, tmp_path):
    (tmp_path / "cache/jshis/sources").mkdir(parents=True)
    source_model(tmp_path / "cache/jshis/sources/unpacked")
    server.files[SOURCES.format(2016)] = [sources_zip(2016)]
    unknown_table = {"-SHP_TYPE5_PLE_ANNKI": "new layout"}
    server.files[SOURCES.format(2014)] = [sources_zip(2014, **unknown_table)]
    warnings = geo_risk.fetch(line, edition=2016).warnings
    assert warnings == ["The 2016 source model has replaced the 2017 one."]
    with pytest.raises(geo_risk.DownloadError, match=r"TYPE5.*Use that edition.*hazard_curves"):
        geo_risk.fetch(line, edition=2014)
    assert geo_risk.fetch(line).edition == "2016"
    assert kept(tmp_path)[1:] == ["sources/P-Y2016-PRM.zip"]


@pytest.mark.parametrize("edition", ["2018", "2020_M2", "Y2024", "2031"])
def test_a_model_from_2018_on_is_refused_before_anything_is_downloaded(cli, server, line, edition):
    run = cli("fetch", line, edition=edition)
    assert run.exit_code == 2
    assert server.asked == []
    assert "cannot be read. Use --edition 2017" in run.stderr
    assert "--hazard-curves" in run.stderr


def test_a_converted_copy_of_a_newer_model_may_be_imported(server, line, tmp_path):
    (tmp_path / "converted.zip").write_bytes(sources_zip(2024))
    assert geo_risk.fetch(line, archives=tmp_path / "converted.zip", edition=2024).edition == "2024"


def test_meshes_in_which_the_sea_could_be_nearest_are_fetched_if_they_can_be(server, tmp_path):
    def inland(code, south):
        table = ground_text(lambda *_: 1.5, 139.4, south, 32, 16, 4)
        return zipped({GROUND.format(code).replace("zip", "csv"): table})

    line = straight(100, start=(139.45, 35.336))
    server.files[GROUND.format(5339)] = [inland(5339, 35 + 1 / 3)]
    assert "Mesh 5239 was not fetched" in geo_risk.fetch(line).warnings[0]
    server.files[GROUND.format(5239)] = [inland(5239, 35.3)]
    assert geo_risk.fetch(line).downloaded == [GROUND.format(5239)]


@pytest.mark.parametrize("arguments", [["downloads/data.tgz"], ["--import", "downloads"]])
def test_a_tar_is_imported(cli, server, tmp_path, arguments):
    files = {f"P-Y2017-PRM{name}.csv": text for name, text in SOURCE_FILES.items()}
    files["Z-V4-JAPAN-AMP-VS400_M250-5339.csv"] = ground_text(lambda *_: 1.5, version=4)
    (tmp_path / "downloads").mkdir()
    (tmp_path / "downloads/other.tar.gz").write_text("no concern of ours")
    tarred(tmp_path / "downloads/data.tgz", files)
    assert cli("fetch", *arguments).exit_code == 0
    assert server.asked == []
    assert kept(tmp_path) == [f"ground/{GROUND.format(5339)}", "sources/P-Y2017-PRM.zip"]


def test_archives_downloaded_by_hand_need_no_server(cli, server, line, tmp_path):
    (tmp_path / "download (1).zip").write_bytes(ground_zip(5339))
    model = source_model(tmp_path / "model")
    assert cli("fetch", "download (1).zip", "--import", model).exit_code == 0
    assert kept(tmp_path) == [f"ground/{GROUND.format(5339)}", "sources/P-Y2017-PRM.zip"]
    assert cli("fetch", line).exit_code == 0
    assert server.asked == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no route"),
        (["--import", "line.geojson"], "no J-SHIS ground"),
        (["line.geojson", "--edition", "newest"], "no edition"),
        (["line.geojson", "--base-url", "mirror"], "no web address"),
        (["paris.geojson"], "outside Japan"),
    ],
)
def test_bad_input_downloads_nothing(cli, server, line, tmp_path, arguments, message):
    geojson(tmp_path / "paris.geojson", straight(500, start=(2.3, 48.8)))
    run = cli("fetch", *arguments)
    assert run.exit_code == 2
    assert server.asked == []
    assert message in run.stderr


def test_the_findings_are_records_and_the_result_has_them_as_plain_data(server, line):
    server.files["hzcv.json"] = [curve]
    result = geo_risk.fetch(line, curves=True, status=True, segment_length_m=50)
    findings = result._findings
    assert [note.code for note in findings.notes] == [Code.OPTION_IDLE]
    assert result.warnings == [str(note) for note in findings.notes]
    assert result.curves == {"downloaded": findings.curves.downloaded, "present": 0, "missing": 0}
    assert [holding.kind for holding in findings.holdings] == ["ground", "sources", "curves"]
    assert list(result.holdings[0]) == ["kind", "edition", "files", "bytes", "credit"]
    assert json.loads(json.dumps(result.summary))["holdings"] == result.holdings


@given(position=st.integers(-200, 200), byte=st.integers(0, 255))
def test_any_damaged_archive_is_imported_or_refused(tmp_path, position, byte):
    data = bytearray(ground_zip(5339))
    data[position] = byte
    path = tmp_path / "a.zip"
    path.write_bytes(data)
    try:
        assert geo_risk.fetch(archives=path).imported == [GROUND.format(5339)]
    except geo_risk.InputError as error:
        assert "a.zip" in str(error)
