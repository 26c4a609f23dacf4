"""Lines are fetched by name, and the official curves are a second way to the hazard."""

import json
import math
from urllib.parse import parse_qs, urlsplit

import pytest
from pytest import approx

import geo_risk
from geo_risk.commands.fetch.cache.lock import LOCK
from geo_risk.common.folders import cache_folder
from geo_risk.routes.national.network import fetched_network
from tests.loopback import SOURCES, serving
from tests.made_up import mesh_code, straight
from tests.routes.national.made_up_network import archive

NETWORK = "N02-24_GML.zip"
LINE = straight(2500)
FAILURES = pytest.mark.parametrize(
    "answer", [403, "cut", b"<html>Sorry</html>"], ids=["refused", "cut", "page"]
)


def curve(path):
    """Make up a reply whose rate falls as the square of PGV, and is 0.01 a year at 20 cm/s."""
    lon, lat = map(float, parse_qs(urlsplit(path).query)["position"][0].split(","))
    levels = [2 * step for step in range(1, 301)]
    chances = [-math.expm1(-30 * 4 / pgv**2) for pgv in levels]
    reply = {
        "status": "Success",
        "sim": {"value": levels},
        "prob": {"value": chances},
        "metaData": {"meshcode": str(mesh_code(lon, lat))[:8]},
    }
    return json.dumps(reply).encode()


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        server.files |= {NETWORK: [archive()], "hzcv.json": [curve]}
        yield server


@pytest.fixture
def imported(server, tmp_path):
    (tmp_path / "download (1).zip").write_bytes(archive("N02-25", "N02-25_GML/"))
    assert geo_risk.fetch(archives=tmp_path / "download (1).zip").imported == ["N02-25"]


def cached():
    files = (path for path in cache_folder().rglob("*") if path.is_file())
    return sorted(path.name for path in files if "parsed" not in path.parts and path.name != LOCK)


def test_a_line_by_name_gets_the_network_once_and_all_else(server, cli):
    assert cli("fetch", line="東横線").exit_code == 0
    assert cached() == ["N02-24.parquet", "P-Y2017-PRM.zip", "Z-V4-JAPAN-AMP-VS400_M250-5339.zip"]
    assert geo_risk.fetch(line="目黒線").downloaded == []
    assert sum(NETWORK in path for path in server.asked) == 1
    result = geo_risk.screen(line="東急東横線")
    sections = result.sections[["from_station", "to_station"]].to_numpy().tolist()
    assert sections == [["日吉", "自由が丘"], ["自由が丘", "渋谷"]]
    assert any("MLIT" in text for text in result.summary["credits"])
    status = cli("fetch", "--status").output
    assert all(word in status for word in ("N02-24", "2017", "V4", "CC BY 4.0", "NIED"))


def test_without_the_network_a_name_says_how_to_get_it(server):
    with pytest.raises(geo_risk.InputError, match="has not been fetched.*geo-risk fetch"):
        geo_risk.route(line="東横線")


def test_an_operator_gives_all_its_lines(imported):
    names = geo_risk.route(operator="東急").table["route"].tolist()
    assert names == ["東急電鉄 東横線", "東急電鉄 目黒線"]


def test_ends_cut_one_line_and_lead_across_several(imported):
    cut = geo_risk.route(line="東横線", start="渋谷", end="自由が丘")
    assert cut.table["length_km"].tolist() == approx([2], abs=0.05)
    across = geo_risk.route(line=["東横線", "井の頭線"], start="自由が丘", end="下北沢")
    (service,) = across.summary["routes"]
    assert [station["name"] for station in service["stations"]] == ["自由が丘", "渋谷", "下北沢"]
    assert service["name"] == "自由が丘–下北沢"
    assert service["length_km"] == approx(2 + 0.2 + 1.22, abs=0.1)


def test_a_study_replays_after_the_network_has_changed(imported, tmp_path):
    first = geo_risk.route(line="東横線")
    study = first.save(tmp_path / "out") / "study.toml"
    new_lines = {("東急電鉄", "東横線"): {"A": (0, 0), "B": (0, 900)}}
    (tmp_path / "new.zip").write_bytes(archive("N02-26", "", new_lines))
    geo_risk.fetch(archives=tmp_path / "new.zip")
    assert geo_risk.route(study=study).summary["routes"] == first.summary["routes"]
    assert geo_risk.route(study=study, line="東横線").table["length_km"].tolist() == approx([0.9])


@FAILURES
def test_a_failed_network_leaves_nothing(server, answer):
    server.files[NETWORK] = [answer]
    with pytest.raises(geo_risk.DownloadError, match=f"--import {NETWORK}"):
        geo_risk.fetch(line="東横線")
    assert cached() == []
    assert fetched_network() is None


@FAILURES
def test_failed_curves_keep_the_whole_ones_and_resume(server, answer):
    server.files["hzcv.json"] = [curve, answer]
    with pytest.raises(geo_risk.DownloadError, match="hazard curves were not fetched"):
        geo_risk.fetch(LINE, curves=True)
    assert sum(name.endswith(".json") for name in cached()) == 1
    server.files["hzcv.json"] = [curve]
    assert geo_risk.fetch(LINE, curves=True).curves["present"] == 1


@pytest.mark.parametrize(("step", "kept"), [(f"{NETWORK}: 0.0", 0), ("hazard curves", 3)])
def test_a_cancelled_download_leaves_no_half_file(server, step, kept):
    def cancel(text, *_):
        if step in text:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        geo_risk.fetch(line="東横線", curves=True, progress=cancel)
    assert len(cached()) == kept


def test_without_a_source_model_the_curves_give_the_loss(server, tmp_path):
    del server.files[SOURCES.format(2017)]
    with pytest.raises(geo_risk.DownloadError, match="(?s)404.*`curves=True`"):
        geo_risk.fetch(LINE)
    assert "curves stand in" in geo_risk.fetch(LINE, curves=True).warnings[-1]
    # Under a rate of k / PGV^2, a lognormal curve is passed k exp(2 beta^2) / median^2 times a
    # year.
    pier = geo_risk.Structure.model_validate(
        {"beta": 0.3, "share": 1, "states": [{"median": 60, "loss": 10}]}
    )
    options = {"vs30": 400, "library": geo_risk.Library(structures={"pier": pier})}
    ael = 25 * 10 * 4 * math.exp(2 * 0.3**2) / 60**2
    for command in (geo_risk.assess, geo_risk.screen):
        result = command(LINE, **options)
        assert result.table["ael"][0] == approx(ael, rel=0.02)
        assert any("official hazard curves are used" in text for text in result.summary["warnings"])
    compared = geo_risk.compare({"Long": LINE, "Short": straight(2000)}, **options)
    assert compared.table["ael"].tolist() == approx([0.8 * ael, ael], rel=0.02)
    replayed = geo_risk.compare(study=compared.save(tmp_path / "out") / "study.toml")
    assert replayed.summary["comparison"] == compared.summary["comparison"]
