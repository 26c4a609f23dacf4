"""These tests follow `geo-risk corrosion` from its input files to its output folder."""

import json

import numpy as np
import pytest
from shapely import LineString

import geo_risk
from geo_risk.commands.corrosion import command as pier_corrosion
from geo_risk.common.errors import InputError
from geo_risk.common.runlog import RunLog
from geo_risk.vulnerability.corrosion.motions import read_record
from geo_risk.vulnerability.library import load_library
from tests.small_pier import KNET, QUICK, TABLE


def written(folder, text, name="pier.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = written(tmp_path_factory.mktemp("pier"), QUICK)
    return geo_risk.corrosion(path, target_probability=0.002)


def test_the_papers_findings(result):
    sites = result.summary["sites"]
    sakata, maizuru, fukuoka = sites
    mean_losses = [site["mass_loss_mean_50y"] for site in sites]
    assert mean_losses[0] > mean_losses[1] > mean_losses[2]
    assert all(site["mass_loss_deviation_50y"] > 3 * site["mass_loss_mean_50y"] for site in sites)
    assert fukuoka["probability_50y_sound"] > sakata["probability_50y_sound"]
    assert maizuru["probability_50y_sound"] == pytest.approx(
        sakata["probability_50y_sound"], rel=0.2
    )
    rises = [site["probability_50y"] / site["probability_50y_sound"] for site in sites]
    assert min(rises[:2]) > rises[2] > 1
    median = {
        curve["mass_loss_percent"]: curve["median_pgv"] for curve in result.summary["fragility"]
    }
    assert median[20] - median[40] > 2 * (median[0] - median[20])
    assert 20 < result.summary["rupture_governs_from_percent"] < 30


def test_the_target_year_and_better_concrete(result):
    years = result.lifetime.query("site == 'Sakata'").set_index("year")["probability"]
    year = result.summary["sites"][0]["target_year"]
    assert years[year - 1] <= 0.002 < years[year]
    by_kind = result.alternatives.query("site == 'Sakata'").groupby("varied")["probability_50y"]
    assert by_kind.get_group("cover_mm").is_monotonic_decreasing
    assert by_kind.get_group("water_cement").is_monotonic_increasing


def test_without_corrosion_the_years_are_alike(tmp_path):
    summary = geo_risk.corrosion(written(tmp_path, QUICK.replace("year = 6.1", "year = 0"))).summary
    for site in summary["sites"]:
        expected = 1 - (1 - site["annual_probability_sound"]) ** 50
        assert site["probability_50y"] == pytest.approx(expected)
        assert site["probability_50y_sound"] == pytest.approx(expected)


def test_the_example_saves_its_input_and_replays(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(pier_corrosion, "EXAMPLE", written(tmp_path, QUICK))
    first = cli("corrosion", "--example", "--json", output="a", lang="ja", seed=3)
    again = cli("corrosion", "--json", study="a/study.toml", output="b", workers=1)
    assert json.loads(again.stdout)["sites"] == json.loads(first.stdout)["sites"]
    assert (tmp_path / "a/pier.toml").read_text(encoding="utf-8") == QUICK
    assert "累積損傷確率" in (tmp_path / "a/report.html").read_text(encoding="utf-8")
    library = load_library(tmp_path / "a/library.toml", RunLog())
    assert library.structures["corroding_pier"].concrete.cover_mm == 84


def test_own_hazard_and_records_agree_with_the_entry_on_a_route(tmp_path):
    without_sites = QUICK[: QUICK.index("[[sites]]")]
    tokyo = '[[sites]]\nname = "Tokyo"\ncoast_km = 1\nlon = 139.771\nlat = 35.681\n'
    path = written(tmp_path, without_sites + tokyo + "[dynamics]\ntrials = 100\n")
    data = {"sources": "sketch", "vs30": 200}
    record = written(tmp_path, KNET.replace("N-S", "1"), "motion.NS1")
    pier = geo_risk.corrosion(path, records=[record], **data)
    assert any("borehole" in text for text in pier.summary["warnings"])
    library = pier.save(tmp_path / "out") / "library.toml"
    line = LineString([(139.77078, 35.681), (139.77122, 35.681)])
    assessed = geo_risk.assess(line, library=library, mix="corroding_pier=1", samples=10, **data)
    route = assessed.summary["routes"][0]
    annual_probability = pier.summary["sites"][0]["annual_probability_sound"]
    expected = 100 * annual_probability * route["length_km"] / 0.04
    assert route["ael"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5, 0.15", "0.5, 0.6", "sites > item 1 > hazard: the hazard curve rises at 20"),
        ("[2, 10, 20", "[2, 30, 20", "pgv goes from 30 to 20"),
        ("[0.99, 0.5,", "[0.5,", "differ in length"),
        ("\nhazard.", "\n#", "no seismic hazard"),
        ("load_mn = 12", "load_mn = 12000", "crushing load"),
        ("water_cement = 0.45", "water_cement = 45", "pier > water_cement"),
        ("coast_km = 1.0", "coast_km = -1", "item 3 > coast_km"),
        ('"Maizuru"', '"Sakata"', "same name"),
        ("height_m", "hieght_m", "Did you mean 'height_m'"),
        ("format = 1", "format = 2", "format 2"),
    ],
)
def test_bad_input(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        geo_risk.corrosion(written(tmp_path, QUICK.replace(old, new)))


def test_one_input_is_needed(cli):
    assert cli("corrosion").exit_code == cli("corrosion", "pier.toml", "--example").exit_code == 2


def test_both_kinds_of_record_give_one_motion(tmp_path):
    knet = read_record(written(tmp_path, KNET, "a.NS"))
    table = read_record(written(tmp_path, TABLE, "a.csv"))
    assert knet.step_s == pytest.approx(table.step_s)
    assert knet.acceleration_m_s2 == pytest.approx(table.acceleration_m_s2)
    assert np.abs(knet.acceleration_m_s2).max() == pytest.approx(0.01 * 100 / 7, rel=0.03)


@pytest.mark.parametrize(
    ("channel", "borehole"), [("1", True), ("2", True), ("4", False), ("5", False), ("E-W", False)]
)
def test_a_borehole_channel_is_noted(tmp_path, channel, borehole):
    log = RunLog()
    read_record(written(tmp_path, KNET.replace("N-S", channel), "record.txt"), log=log)
    if borehole:
        [warning] = log.warnings
        assert "record.txt is KiK-net's borehole" in warning
    else:
        assert not log.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KNET[:1500], "header promises 400"),
        (KNET.replace("N-S", "U-D"), "vertical"),
        (KNET.replace("100Hz", "0Hz"), "line 2"),
        (KNET + "x\n", "'x' is not a count"),
        (TABLE.replace("\n0.05,", "\n0.5,"), "row 7, column time"),
        ("time,acc\n" + "".join(f"{i / 100},0\n" for i in range(200)), "flat"),
        ("time,acc\n0,1\n10,2\n", "time step is 10 s"),
    ],
    ids=range(7),
)
def test_bad_records(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_record(written(tmp_path, text, "record.txt"))
