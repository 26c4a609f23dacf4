"""The page of an earthquake that is planned for leads with its loss and its closures."""

import re

import pandas as pd
import pytest
from pytest import approx

import geo_risk
from geo_risk.commands.scenario.intensities import TrackByIntensity
from tests.made_up import mesh_code, straight
from tests.report.test_first_page import A4_PX, printed
from tests.routes.register.made_up import register

LINE = {"Amber": straight(3000)}
LINES = {"Short": straight(500), "Long": straight(4000, 90), "Middle": straight(1500, 200)}
QUICK = {"vs30": 250, "samples": 50}
TYPED = {"magnitude": 7.3, "at": (139.73, 35.58)}


def answer_of(result):
    return " ".join(result._page.answer)


def planning_map(north_to=35.7):
    """Return a map of intensity 6.2 around the lines, in cells of 1 km."""
    places = [(139.6 + east / 100, 35.5 + north / 200) for east in range(25) for north in range(40)]
    codes = {mesh_code(lon, lat)[:8] for lon, lat in places if lat <= north_to}
    return pd.DataFrame({"メッシュコード": sorted(codes), "計測震度": 6.2})


@pytest.mark.parametrize("earthquake", [TYPED, {"source": "首都直下"}, {"shaking": planning_map()}])
def test_the_loss_leads_and_the_lines_follow_in_its_order(earthquake):
    page = geo_risk.scenario(LINES, **earthquake, **QUICK)._page
    assert re.search("these 3 routes about .* The last line reopens after", page.answer[0])
    assert [card.label for card in page.cards[:2]] == ["Expected repair cost", "All reopen, median"]
    assert [row[0] for row in page.table.rows] == ["All these routes", "Long", "Middle", "Short"]
    first_page = " ".join([page.title, *page.answer, *page.cautions])
    assert not re.search("[Ii]nspect|Recorded shaking", first_page)
    assert "Inspection" in [section.title for section in page.last_sections]


def test_inspection_leads_after_a_real_earthquake():
    stations = pd.DataFrame({"lon": [139.69, 139.72], "lat": [35.6, 35.62], "intensity": 5.8})
    page = geo_risk.scenario(LINES, shaking=stations, **QUICK)._page
    assert page.answer[0].startswith("Inspect first")
    assert page.table.title == "Order of inspection"
    assert "never clearance" in page.caveats[0]


def test_the_numbers_on_the_map_are_those_of_the_worst_damage(small_world):
    result = geo_risk.scenario(LINE, **TYPED, **small_world, samples=10)
    page = result._page
    numbered = [(marker.lon, marker.lat) for marker in page.map.markers if marker.label.isdigit()]
    worst = result.summary["routes"][0]["worst_stretches"]
    assert numbered == list(page.map_table.places)
    assert numbered[0] == (worst[0]["lon"], worst[0]["lat"])


def test_a_trifling_loss_has_no_worst_place_and_its_closure_is_in_hours(tmp_path):
    assets = register(路線名="Amber")
    weak = {"magnitude": 5.8, "at": (140.0, 35.6), "depth_km": 60}
    result = geo_risk.scenario(LINE, assets=assets, **weak, **QUICK)
    assert 0 < result.summary["loss_mean"] < 1
    assert re.search(r"closed for \d+ hours?", answer_of(result))
    page = (result.save(tmp_path) / "report.html").read_text("utf-8")
    assert not re.search("Worst damage|The worst damage|likeliest at", page)
    several = geo_risk.scenario(LINES, **weak, **QUICK)
    assert not re.search("most repairs|worst damage", answer_of(several))


@pytest.mark.parametrize(
    ("stated", "other", "said"),
    [
        ({}, {"tectonic": "slab", "depth_km": 40}, "depth and kind are assumed"),
        ({"tectonic": "slab"}, {"tectonic": "slab", "depth_km": 40}, "depth is assumed"),
        ({"depth_km": 40}, {"tectonic": "slab", "depth_km": 40}, "kind is assumed"),
    ],
)
def test_page_one_gives_the_loss_under_the_other_likely_choice(stated, other, said):
    result = geo_risk.scenario(LINE, **TYPED, **stated, **QUICK)
    other_loss = geo_risk.scenario(LINE, **TYPED, **other, **QUICK).summary["loss_mean"]
    assert result.summary["other_choice"]["loss_mean"] == approx(other_loss, rel=1e-4)
    assert not 0.5 < other_loss / result.summary["loss_mean"] < 2
    assert said in answer_of(result)
    assert f"about {float(f'{other_loss:.2g}'):,.0f} million JPY." in answer_of(result)


@pytest.mark.parametrize(
    "earthquake",
    [
        TYPED | {"depth_km": 10, "tectonic": "crustal"},
        {"source": "首都直下"},
        {"magnitude": 5.0, "at": (140.5, 35.6)},  # Both losses are trifling.
    ],
)
def test_an_assumption_that_does_not_matter_is_not_on_page_one(earthquake):
    assert "matter" not in answer_of(geo_risk.scenario(LINE, **earthquake, **QUICK))


def test_a_loss_within_a_factor_of_2_is_only_in_the_summary():
    result = geo_risk.scenario(LINE, magnitude=8.2, at=(139.7, 34.6), **QUICK)
    assert result.summary["loss_mean"] > 100
    assert 0.5 < result.summary["other_choice"]["loss_mean"] / result.summary["loss_mean"] < 2
    assert "matter" not in answer_of(result)


def test_a_map_of_unknown_kind_gives_the_loss_of_an_inland_earthquake_too():
    result = geo_risk.scenario(LINE, shaking=planning_map(), samples=10)
    inland = geo_risk.scenario(LINE, shaking=planning_map(), tectonic="crustal", samples=10)
    assert result.summary["other_choice"]["loss_mean"] == approx(inland.summary["loss_mean"])
    assert "inland fault" in answer_of(result)
    assert "other_choice" not in inland.summary


def test_track_off_the_map_is_not_known():
    result = geo_risk.scenario({"Amber": straight(8000)}, shaking=planning_map(35.62), samples=10)
    track = result.summary["track"]
    # The last cell ends at 35.625 N, which is 2.8 km along, and serves up to 0.5 km more.
    assert 8 - 3.3 <= track["unknown_km"] <= 8 - 2.8
    assert track["km_by_intensity"] == {"6+": approx(8 - track["unknown_km"])}
    assert "Off the map, km" in result._page.table.headers
    assert "on the mapped track" in result._page.cards[0].unit


def test_the_track_is_counted_by_jmas_classes():
    segments = pd.DataFrame({"intensity": [0.2, 4.49, 4.5, 5.99, 6.0, 6.5], "length_m": 500.0})
    track = TrackByIntensity.of(segments)
    assert track.km_by_intensity == dict.fromkeys(["0", "4", "5-", "6-", "6+", "7"], 0.5)
    assert (track.highest, track.km_from("6-")) == ("7", 1.5)


def test_a_closure_beyond_the_records_is_marked_wherever_it_stands():
    lines = {"A": straight(30_000), "B": straight(30_000, 90)}
    severe = {"magnitude": 7.8, "at": (139.75, 35.7), "depth_km": 3, "tectonic": "crustal"}
    result = geo_risk.scenario(lines, **severe, vs30=150, samples=20, company_revenue=100)
    company = result.summary["company"]
    # No railway has been closed by shaking for more than 218 days.
    assert company["days"]["p50"] > 218
    assert {"days.p50", "total_loss.mean"} <= set(company["beyond_records"])
    page = result._page
    assert [card.value.endswith("‡") for card in page.cards[:3]] == [False, True, True]
    assert re.search(r"reopens after [\d,]+ days‡", page.answer[0])
    assert page.table.rows[0][-2].endswith("days‡")
    assert page.answer[-1].startswith("‡ Beyond the records")


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize("line_count", [1, 2, 8])
def test_the_fullest_first_pages_fit(browser, national_network, jshis, tmp_path, lang, line_count):
    names = [
        "南海本線",
        "大阪環状線",
        "阪和線",
        "和歌山港線",
        "桜島線",
        "高師浜線",
        "多奈川線",
        "加太線",
    ]
    options = {"source": "南海トラフ", "company_revenue": 300, "samples": 20, "lang": lang}
    result = geo_risk.scenario(line=names[:line_count], **options, **jshis)
    printout = printed(browser, result, tmp_path)
    assert printout.first_page_px <= A4_PX
    assert "ANN11" in printout.first_page
