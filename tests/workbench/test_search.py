"""The server says what a text means, and reads a railway between two of its stations."""

import pytest
from pytest import approx
from shapely import LineString

from geo_risk.common.geodesy import GRS80
from geo_risk.report.words import Words
from geo_risk.workbench import downloads
from geo_risk.workbench.bench import Bench
from tests.workbench import railways
from tests.workbench.in_process import client_of
from tests.workbench.railways import ISLANDS, RING, VALLEY


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        railways.put_in_cache(tmp_path_factory.mktemp("cache"), patch)
        options = {"sources": "sketch", "ground": "sketch", "samples": 2}
        yield Bench.open(tmp_path_factory.mktemp("bench") / "project", None, options)


def get(bench, path, **query):
    return client_of(bench).get(path, params={"token": "secret", **query}).json()


def read(bench, railway, lang="en", **ends):
    operator, name = railway
    body = {"name": name, "of": operator, **ends}
    return client_of(bench).post("/api/line", json=body, params={"token": "secret", "lang": lang})


def names_of(hits):
    return [(hit["of"], hit["name"]) for hit in hits]


def km_of(line):
    return GRS80.geometry_length(LineString(line["coordinates"])) / 1000


@pytest.mark.parametrize("text", ["若葉線", "若葉", "北星鉄道 若葉線", "北星若葉線"])
def test_a_text_that_means_one_line_is_taken_for_it(bench, text):
    answer = get(bench, "/api/search", q=text)
    meant = answer["found"][0]
    assert answer["reading_count"] == 1
    assert (meant["of"], meant["name"], meant["kind"]) == (*VALLEY, "line")


@pytest.mark.parametrize(
    ("text", "reading_count"), [("海岸線", 2), ("北星", 4), ("葉線", 0), ("工場", 0)]
)
def test_a_text_with_several_readings_or_none_is_taken_for_nothing(bench, text, reading_count):
    answer = get(bench, "/api/search", q=text)
    assert answer["found"]
    assert answer["reading_count"] == reading_count


def test_similar_spellings_are_only_guesses(bench):
    answer = get(bench, "/api/search", q="青葉線")
    assert VALLEY in names_of(answer["guesses"])
    assert (answer["found"], answer["reading_count"]) == ([], 0)


def test_a_station_comes_before_a_line_of_its_name_and_has_its_own_lines(bench):
    answer = get(bench, "/api/search", q="浜辺")
    assert [hit["kind"] for hit in answer["found"]] == ["station", "line"]
    assert answer["reading_count"] == 1
    (station,) = get(bench, "/api/search", q="二番駅")["found"]
    body = {"name": station["name"], "at": station["at"]}
    lines = client_of(bench).post("/api/station", json=body).json()
    assert set(names_of(lines)) == {VALLEY, ("北星鉄道", "海岸線")}


@pytest.mark.parametrize(
    ("text", "count"), [("若葉線", 1), ("青葉線", 0), ("海岸線", 0), ("葉線", 0), ("浜辺", 0)]
)
def test_getting_the_data_adds_only_a_line_that_is_meant(bench, monkeypatch, text, count):
    monkeypatch.setattr(downloads, "fetch_needs", lambda *_: None)
    request = downloads.DataRequest(name=text)
    answer = downloads.download(request, bench, lambda *_: None)(Words("en"))
    assert [line["railway"]["full_name"] for line in answer["lines"]] == ["北星鉄道 若葉線"] * count


def test_a_railway_lists_its_branch_last_and_needs_its_full_name(bench):
    stops = get(bench, "/api/railway", name="北星鉄道 若葉線")
    stations = stops["stations"]
    assert stops["ends"] == [stations[0], stations[3]]
    on_the_way = ["一番", "二番", "三番", "四番"]
    assert stations[:4] in (on_the_way, on_the_way[::-1])
    assert stations[4:] == ["工場前"]
    assert get(bench, "/api/railway", name="若葉線")["stations"] == []


def test_only_a_ring_is_called_one(bench):
    assert get(bench, "/api/railway", name=" ".join(RING))["is_ring"]
    assert not get(bench, "/api/railway", name=" ".join(VALLEY))["is_ring"]


def test_a_railway_is_read_from_a_station_to_one_on_its_branch(bench):
    (line,) = read(bench, VALLEY, start="工場前", end="二番").json()["lines"]
    assert [station[0] for station in line["stations"]] == ["工場前", "三番", "二番"]
    assert km_of(line) == approx(2 + 3, abs=0.06)


@pytest.mark.parametrize(("railway", "count"), [(VALLEY, 2), (ISLANDS, 1)])
def test_track_off_the_way_is_told_in_both_languages_without_flags(bench, railway, count):
    notes = read(bench, railway).json()["lines"][0]["railway"]["notes"]
    assert len(notes["en"]) == len(notes["ja"]) == count
    assert notes["en"] != notes["ja"]
    assert not any(mark in text for text in notes["en"] + notes["ja"] for mark in ("--", "`"))


def test_a_station_of_another_line_is_refused_under_its_label(bench):
    response = read(bench, VALLEY, start="灯台", end="二番")
    assert response.status_code == 400
    assert "“From”" in response.json()["error"]
