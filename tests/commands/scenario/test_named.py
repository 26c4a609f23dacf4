"""Earthquakes are called by name, say what stands in for them, and can be listed."""

import json
import re

import pytest
from pytest import approx

import geo_risk
from geo_risk.common.messages import say, term
from geo_risk.sources import named
from geo_risk.sources.named import name_key, planning_earthquake, planning_earthquakes
from tests import made_up
from tests.made_up import straight

LINE = straight(1000)
QUICK = {"vs30": 300, "samples": 10}
UNDER_TOKYO = {"magnitude": 7.3, "at": (139.73, 35.58), "depth_km": 35, "tectonic": "slab"}
SPELLINGS = {
    "nankai": [
        "南海トラフ",
        "南海トラフ地震",
        "南海トラフ　巨大地震",
        "南海トラフの巨大地震",
        "南海ﾄﾗﾌ",
        "南海とらふ",
        "南海トラフ（最大クラス）",
        "南海トラフ (Nankai, largest class)",
        " NANKAI ",
        "Ｎａｎｋａｉ",
        "nankai-trough",
        "The Nankai Trough Earthquake",
    ],
    "toshin-nanbu": [
        "都心南部直下",
        "都心南部直下地震",
        "首都直下",
        "首都直下型地震",
        "Tokyo Inland",
    ],
    "taisho-kanto": [
        "大正関東",
        "関東大震災",
        "大正型関東地震",
        "Great Kantō Earthquake",
        "１９２３",
    ],
    "tachikawa": ["立川断層帯", "立川断層", "立川断層帯の地震", "Tachikawa fault zone"],
    "uemachi": ["上町断層帯", "上町断層帯地震", "UEMACHI"],
    "tama-tobu": ["多摩東部直下"],
    "japan-trench": ["日本海溝", "Japan Trench"],
    "kuril-trench": ["千島海溝", "Kuril Trench"],
}


@pytest.mark.parametrize("earthquake", SPELLINGS)
def test_the_usual_spellings(earthquake):
    assert {planning_earthquake(word).id for word in SPELLINGS[earthquake]} == {earthquake}


def test_no_name_is_empty_or_shared():
    keys = [key for entry in planning_earthquakes() for key in set(map(name_key, entry.names))]
    assert all(keys)
    assert len(keys) == len(set(keys))


@pytest.mark.parametrize("entry", planning_earthquakes(), ids=lambda entry: entry.id)
def test_the_table_has_its_japanese(entry):
    assert planning_earthquake(say(term(entry.name), "ja")) is entry
    for text in (entry.official_size, entry.difference):
        assert not text or text.startswith("Mw") or say(term(text), "ja") != text


def test_the_earthquake_under_tokyo_needs_no_model_and_is_called_our_own():
    result = geo_risk.scenario(LINE, source="首都直下", **QUICK)
    typed = geo_risk.scenario(LINE, **UNDER_TOKYO, **QUICK)
    assert result.summary["loss_mean"] == typed.summary["loss_mean"] > 0
    assert not result.summary["sketch_data"]
    about = result.summary["earthquake"]["named"]
    assert about["kind"] == "approximation"
    assert len(about["assumed"]) == 2
    assert "our own approximation" in " ".join(result._page.answer)
    assert "named" not in typed.summary["earthquake"]


def test_a_name_runs_its_stand_in_and_says_how_that_differs(small_world):
    options = small_world | {"samples": 10}
    result = geo_risk.scenario(LINE, source="関東大震災", **options)
    by_code = geo_risk.scenario(LINE, source="ASG01", **options)
    assert result.summary["routes"] == by_code.summary["routes"]
    assert result.summary["earthquake"]["id"] == "ASG01"
    assert result.summary["earthquake"]["named"]["official_size"] == "Mw 8.2"
    assert by_code.summary["earthquake"]["name"] == "Trough (west)"
    answer = " ".join(result._page.answer)
    for words in ("ASG01, of Mw 7.9", "Mw 8.2 (second-hand)", "may understate"):
        assert words in answer


def test_the_sketch_has_stand_ins_of_its_own():
    result = geo_risk.scenario(LINE, source="Nankai", **QUICK)
    assert result.summary["earthquake"]["named"]["kind"] == "sketch"
    assert result.summary["sketch_data"]
    with pytest.raises(geo_risk.InputError, match=r"F008001.*geo-risk fetch"):
        geo_risk.scenario(LINE, source="上町断層帯", **QUICK)


@pytest.mark.parametrize(
    ("word", "source_id"),
    [
        ("heron", "F900001"),
        ("ＨＥＲＯＮ fault zone", "F900001"),
        ("f900001_eqthr", "F900001_EQTHR"),
        ("trough east", "ASG02"),
    ],
)
def test_a_fault_by_name(small_world, word, source_id):
    result = geo_risk.scenario(LINE, source=word, samples=2, **small_world)
    assert result.summary["earthquake"]["id"] == source_id


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("多摩東部直下", r"no position.*official map.*`shaking`"),
        ("Kuril Trench", r"no position.*official map.*`shaking`"),
        ("南海トラフ", r"needs the source ANN11"),
        ("Herron fault", r"nearest names are: F900001 \(Heron fault\)"),
        ("南海トラク", r"nearest names are: Nankai Trough megaquake"),
        ("直下", r"Use one of: .*south of the centre.*eastern Tama"),
        ("地震", r"no single source.*scenario --list"),
        ("", r"no single source"),
        ("x = Mw 70 slab at 139,35 depth 5 km", r"magnitude"),
    ],
)
def test_a_name_that_stands_for_no_earthquake(small_world, word, message):
    with pytest.raises(geo_risk.InputError, match=message):
        geo_risk.scenario(LINE, source=word, **small_world)


@pytest.mark.parametrize("name", ["都心南部直下", "Nankai", "Japan Trench"])
def test_a_users_own_source_keeps_its_name(tmp_path, name):
    about = {"id": "MINE", "name": name, "tectonic": "crustal", "magnitude": 6.5, "dip": 90}
    about |= {"recurrence_years": 1000, "top_depth_km": 2, "width_km": 12}
    sources = made_up.geojson(tmp_path / "faults.geojson", (straight(20_000, 45), about))
    earthquake = geo_risk.scenario(LINE, source=name, sources=sources, **QUICK).summary[
        "earthquake"
    ]
    assert (earthquake["id"], earthquake["magnitude"]) == ("MINE", 6.5)
    assert "named" not in earthquake


def change_the_table(monkeypatch):
    deeper = named.Disc(magnitude=7.0, tectonic="slab", lon=139.9, lat=35.7, depth_km=60)
    changes = {"toshin-nanbu": {"disc": deeper}, "taisho-kanto": {"source": "ASG02"}}
    table = [entry.model_copy(update=changes.get(entry.id)) for entry in planning_earthquakes()]
    monkeypatch.setattr(named, "planning_earthquakes", lambda: table)


@pytest.mark.parametrize("word", ["都心南部直下", "大正関東"])
def test_a_study_outlives_a_change_of_the_table(small_world, tmp_path, monkeypatch, word):
    first = geo_risk.scenario(LINE, source=word, samples=10, **small_world)
    study = first.save(tmp_path) / "study.toml"
    assert geo_risk.scenario(study=study).summary["earthquake"] == first.summary["earthquake"]
    change_the_table(monkeypatch)
    again = geo_risk.scenario(study=study)
    assert again.summary["loss_mean"] == first.summary["loss_mean"]
    assert again._page.title == first._page.title
    assert "a new run would take another" in again.summary["earthquake"]["named"]["difference"]
    fresh = geo_risk.scenario(study=study, source=word)
    assert fresh.summary["loss_mean"] != approx(first.summary["loss_mean"], rel=0.05)


def test_finance_takes_names_and_keeps_them(small_world, tmp_path, monkeypatch):
    options = small_world | {"samples": 10}
    words = ["首都直下", "大正関東"]
    result = geo_risk.finance(LINE, source=[*words, "ASG01"], **options)
    rows = result.loss_summary.dropna(subset="source_id")
    assert rows["source_id"].tolist() == ["toshin-nanbu", "ASG01"]
    alone = [geo_risk.scenario(LINE, source=word, **options) for word in words]
    assert rows["repairs"].tolist() == approx([scenario.summary["loss_mean"] for scenario in alone])
    assert any("our own approximation" in text for text in result.summary["warnings"])
    first_column = " ".join(row[0] for row in result._page.table.rows)
    assert re.search("approximated Mw 7.3 .* as ASG01 Mw 7.9", first_column)
    study = result.save(tmp_path) / "study.toml"
    change_the_table(monkeypatch)
    again = geo_risk.finance(study=study).loss_summary.set_index("source_id")
    assert again["repairs"][rows["source_id"]].tolist() == approx(rows["repairs"].tolist())


def test_retrofit_runs_a_name_before_and_after_its_works(small_world):
    result = geo_risk.retrofit(LINE, budget=5000, source="首都直下", samples=4, **small_world)
    rows = result.loss_summary.query("source_id == 'toshin-nanbu'").set_index("stage")
    alone = geo_risk.scenario(LINE, source="首都直下", samples=4, **small_world)
    assert rows["repairs"]["before"] == approx(alone.summary["loss_mean"])
    assert rows["repairs"]["after"] < rows["repairs"]["before"]


def test_the_list_without_routes(small_world):
    listed = geo_risk.earthquakes(sources=small_world["sources"])
    assert [quake.source for quake in listed.named if quake.can_run] == [
        "toshin-nanbu",
        "taisho-kanto",
    ]
    assert len(listed.named) == 8
    assert all(quake.about and quake.loss_mean is None for quake in listed.named)
    faults = {fault.source: fault for fault in listed.faults}
    assert faults["F900001"].interval_years == approx(2000)
    assert "F900001_EQTHR" not in faults
    assert not [name for name in faults if name.startswith(("PSE_", "LND_"))]


def test_the_list_ranks_by_the_loss_that_each_scenario_gives(small_world):
    listed = geo_risk.earthquakes(LINE, **small_world)
    runnable = [quake for quake in listed.named if quake.can_run]
    assert listed.faults[0].source == "F900001"
    for quakes in (runnable, listed.faults):
        losses = [quake.loss_mean for quake in quakes]
        assert losses == sorted(losses, reverse=True)
        for quake in quakes:
            result = geo_risk.scenario(LINE, source=quake.source, samples=2, **small_world)
            assert quake.loss_mean == approx(result.summary["loss_mean"], rel=1e-3)
            assert quake.distance_km == approx(result.segments["distance_km"].min())


def test_the_list_on_the_command_line(cli, small_world, tmp_path):
    text = cli("scenario", "--list", lang="ja").stdout
    assert re.search("南海トラフ巨大地震.*概略データ", text)
    assert re.search("千島海溝.*--shaking", text)
    line = made_up.geojson(tmp_path / "line.geojson", LINE)
    assert "cost these routes most" in cli("scenario", line, "--list", **small_world).stdout
    summary = json.loads(cli("scenario", line, "--list", "--json", **small_world).stdout)
    assert summary["faults"][0]["name"] == "Heron fault"
    assert not (tmp_path / "geo-risk-output").exists()
