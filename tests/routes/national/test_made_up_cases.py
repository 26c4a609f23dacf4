"""Each made-up line of N02-99_GML.zip holds one trap for a name or a way."""

import json
from pathlib import Path

import geopandas as gpd
import pytest
from pytest import approx

import geo_risk
from geo_risk.routes.national.network import fetched_network, import_network, track_in

ARCHIVE = Path(__file__).with_name("N02-99_GML.zip")


@pytest.fixture(autouse=True)
def _network(tmp_path, monkeypatch):
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "cache"))
    import_network(ARCHIVE)


@pytest.fixture
def route(cli, tmp_path):
    def run(*arguments):
        result = cli("route", "--track-map", "none", *arguments, output="out")
        assert result.exit_code == 0, result.output
        return json.loads((tmp_path / "out/summary.json").read_bytes())

    return run


def only_route(summary):
    (route,) = summary["routes"]
    return route


def stations(route):
    return [station["name"] for station in route["stations"]]


def warned(summary, *words):
    return any(all(word in warning for word in words) for warning in summary["warnings"])


def test_a_main_line_is_jrs_and_the_private_railway_is_offered(route):
    summary = route("--line", "琥珀本線")
    assert only_route(summary)["name"] == "北星旅客鉄道 琥珀線"
    assert only_route(summary)["length_km"] == approx(40, abs=0.1)
    assert warned(summary, "琥珀電気鉄道 本線")


def test_a_company_is_known_by_its_shorter_name(route):
    found = only_route(route("--line", "琥珀電鉄本線"))
    assert (found["name"], found["length_km"]) == ("琥珀電気鉄道 本線", approx(6, abs=0.1))


def test_a_line_with_a_bypass_reaches_its_terminus(route):
    summary = route("--line", "翡翠線")
    assert stations(only_route(summary)) == ["山口台", "分岐", "谷", "合流", "港町"]
    assert only_route(summary)["length_km"] == approx(39, abs=0.1)
    assert warned(summary, "left out", "岬")


def test_a_station_of_a_branch_is_not_put_on_the_route(route):
    summary = route("--line", "瑠璃線")
    assert stations(only_route(summary)) == ["一番", "二番", "三番"]
    assert warned(summary, "left out", "工場前")


def test_from_and_to_choose_a_branch_or_a_bypass(route):
    branch = only_route(route("--line", "瑠璃線", "--from", "工場前", "--to", "一番"))
    assert stations(branch) == ["工場前", "二番", "一番"]
    bypass = only_route(route("--line", "翡翠線", "--from", "山口台", "--to", "岬"))
    assert stations(bypass) == ["山口台", "分岐", "岬"]


def test_a_tram_and_a_railway_of_one_name_stay_apart(route):
    summary = route("--line", "珊瑚鉄道 本線")
    assert stations(only_route(summary)) == ["電鉄珊瑚", "温泉"]
    assert warned(summary, "珊瑚鉄道 本線(軌道)")
    both = route("--operator", "珊瑚鉄道")["routes"]
    assert {found["name"]: found["length_km"] for found in both} == {
        "珊瑚鉄道 本線": approx(12, abs=0.1),
        "珊瑚鉄道 本線(軌道)": approx(2.9, abs=0.1),
    }


def test_a_journey_goes_by_each_line_that_is_named(route):
    summary = route("--line", "本土線", "--line", "海岸線", "--from", "上町", "--to", "下町")
    assert stations(only_route(summary)) == ["上町", "中町", "浜", "下町"]
    assert not warned(summary, "does not use")


@pytest.mark.parametrize(("unused", "end"), [("海岸線", "中町"), ("琥珀線", "下町")])
def test_a_named_line_that_leads_elsewhere_is_said_to_be_unused(route, unused, end):
    summary = route("--line", "本土線", "--line", unused, "--from", "上町", "--to", end)
    assert stations(only_route(summary))[-1] == end
    assert "浜" not in stations(only_route(summary))
    assert warned(summary, "does not use", unused)


def test_a_separate_piece_is_kept(route):
    summary = route("--line", "瑪瑙線")
    assert only_route(summary)["length_km"] == approx(28, abs=0.2)
    assert warned(summary, "separate piece")
    assert not warned(summary, "gap")


def test_from_and_to_choose_one_piece_and_cannot_span_two(route):
    piece = only_route(route("--line", "瑪瑙線", "--from", "丁", "--to", "丙"))
    assert (stations(piece), piece["length_km"]) == (["丁", "丙"], approx(7.9, abs=0.1))
    with pytest.raises(geo_risk.InputError, match="two stations of one piece"):
        geo_risk.route(line="瑪瑙線", start="甲", end="丁")


@pytest.mark.parametrize("ends", [(), ("--from", "東都", "--to", "西都")])
def test_a_line_across_operators_is_one_line(route, ends):
    found = only_route(route("--line", "真珠本線", *ends))
    assert stations(found) == ["東都", "境", "西都"]
    assert found["length_km"] == approx(25, abs=0.2)


def test_an_operator_keeps_its_own_part_of_such_a_line(route):
    for arguments in (
        ["--operator", "南星旅客鉄道", "--line", "真珠線"],
        ["--line", "JR南星真珠線"],
    ):
        assert stations(only_route(route(*arguments))) == ["境", "西都"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["--line", "2号線城郭線", "--line", "4号線城郭線", "--from", "南門", "--to", "南門"],
        ["--line", "城郭線"],
        ["--line", "城郭線", "--from", "北門", "--to", "北門"],
    ],
)
def test_two_lines_make_a_ring(route, arguments):
    ring = only_route(route(*arguments))
    assert ring["length_km"] == approx(14, abs=0.1)
    assert ring["start"] == ring["end"]


@pytest.mark.parametrize("line", ["翡翠線", "瑪瑙線", "真珠本線", "城郭線"])
def test_a_study_replays_its_way_without_the_network(route, line, tmp_path, monkeypatch):
    first = route("--line", line)
    monkeypatch.setenv("GEO_RISK_CACHE", str(tmp_path / "empty"))
    assert geo_risk.route(study=tmp_path / "out/study.toml").summary["routes"] == first["routes"]


def test_a_file_does_not_go_round_a_bypass_unless_its_study_did(tmp_path):
    track = track_in(fetched_network().features)
    gpd.GeoDataFrame(track[track["N02_003"] == "翡翠線"]).to_file(tmp_path / "line.geojson")
    study = tmp_path / "study.toml"
    study.write_text('format = 3\nroutes = ["line.geojson"]\n', "utf-8")

    now = geo_risk.route(tmp_path / "line.geojson")
    then = geo_risk.route(study=study)

    assert only_route(now.summary)["length_km"] == approx(39, abs=0.1)
    # 30 km to the junction, 6 km along the line, and 10.3 km back by the bypass.
    assert only_route(then.summary)["length_km"] == approx(46.3, abs=0.1)
