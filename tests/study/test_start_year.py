"""A run counts from this year, and a study from the year that it was made with."""

import datetime
import tomllib
from types import SimpleNamespace

import pytest

import geo_risk
from geo_risk.study.run import replay
from geo_risk.workbench.bench import Bench
from tests.made_up import START, straight

LINE = straight(300)


@pytest.fixture
def set_year(monkeypatch):
    monkeypatch.delenv(replay.START_YEAR_VARIABLE)

    def set_to(year):
        clock = SimpleNamespace(date=SimpleNamespace(today=lambda: datetime.date(year, 6, 1)))
        monkeypatch.setattr(replay, "datetime", clock)

    return set_to


def ahead(result):
    return result.summary["routes"][0]["ael_renewal"]


def test_a_new_study_saves_this_year_and_replays_it_later(small_world, set_year, tmp_path):
    set_year(2031)
    first = geo_risk.screen(LINE, **small_world)
    study = first.save(tmp_path) / "study.toml"
    assert tomllib.loads(study.read_text("utf-8"))["start_year"] == 2031
    assert first.summary["start_year"] == 2031

    set_year(2044)
    again = geo_risk.screen(study=study)
    assert again.summary["routes"] == first.summary["routes"]
    assert not [text for text in again.summary["warnings"] if "no effect" in text]
    today = geo_risk.screen(LINE, **small_world)
    assert ahead(today) > ahead(first)
    assert ahead(geo_risk.screen(study=study, start_year=2044)) == ahead(today)


@pytest.mark.parametrize("saved_format", [1, 2, 3, 4])
def test_a_study_without_the_year_keeps_2017(small_world, set_year, tmp_path, saved_format):
    set_year(2031)
    of_2017 = geo_risk.screen(LINE, **small_world, start_year=2017)
    study = of_2017.save(tmp_path) / "study.toml"
    text = study.read_text("utf-8").replace("start_year = 2017\n", "")
    text = text.replace("format = 4", f"format = {saved_format}").partition("[checksums]")[0]
    study.write_text(text.replace("japan-observed", "omine-2011"), "utf-8")
    again = geo_risk.screen(study=study)
    assert again.summary["start_year"] == again.settings.start_year == 2017
    assert ahead(again) < ahead(geo_risk.screen(study=study, start_year=2031))


def test_a_project_keeps_the_year_in_which_it_was_made(small_world, set_year, tmp_path):
    set_year(2031)
    stamp = Bench.open(tmp_path, None, small_world).data_stamp()
    set_year(2044)
    reopened = Bench.open(tmp_path, None, {})
    assert (reopened.settings.start_year, reopened.data_stamp()) == (2031, stamp)

    options = tmp_path / "options.toml"
    options.write_text(options.read_text("utf-8").replace("start_year = 2031\n", ""), "utf-8")
    assert Bench.open(tmp_path, None, {}).settings.start_year == 2017


@pytest.mark.parametrize(("lang", "words"), [("en", "30 years from 2035"), ("ja", "2035年から")])
def test_pages_say_which_years_they_mean(small_world, lang, words):
    options = {"occurrence": "renewal", "start_year": 2035, "lang": lang}
    assessed = geo_risk.assess(LINE, samples=4, **small_world, **options)._page
    at_site = geo_risk.hazard(at=[START], sources=small_world["sources"], **options)._page
    assert words in assessed.answer[0]
    assert words in assessed.cards[0].label
    assert words in at_site.answer[0]


def test_stated_chances_are_not_passed_off_as_those_of_a_later_year():
    result = geo_risk.screen(LINE, sources="sketch", ground="sketch", start_year=2035)
    assert result.summary["start_year"] == 2017
    assert any("`start_year` has no effect" in text for text in result.summary["warnings"])
    assert any("cannot be moved on to 2035" in text for text in result.summary["assumptions"])


@pytest.mark.parametrize("year", [9, 2016, 2201, 2026.5, "soon"])
def test_an_impossible_year_is_refused(year, monkeypatch):
    with pytest.raises(geo_risk.InputError, match="start_year: .* cannot be used"):
        geo_risk.screen(LINE, start_year=year)
    monkeypatch.setenv(replay.START_YEAR_VARIABLE, str(year))
    with pytest.raises(geo_risk.InputError, match=replay.START_YEAR_VARIABLE):
        geo_risk.screen(LINE)
