"""A planner finds railways of the whole country by the names that people use."""

import pytest
from playwright.sync_api import expect
from pytest import approx

pytestmark = pytest.mark.slow
expect.set_options(timeout=90_000)


def stations_of(planner):
    stations = planner.page.evaluate("estimates.of(project.selected).route.stations")
    return [station["name"] for station in stations]


def test_a_service_in_kansai_is_found_and_shortened(planner):
    page = planner.page
    box = planner.search("JR神戸線")
    expect(page.locator("#found button").first).to_contain_text("Service (model-compiled)")
    box.press("Enter")
    expect(page.locator("#lines")).to_contain_text("JR神戸線")
    (whole_ael,) = planner.settled()
    assert {"大阪", "姫路"} <= set(stations_of(planner))

    # The timetable gives 30.6 km.
    assert planner.choose_ends("大阪", "三ノ宮") == approx(30.6, rel=0.02)
    stations = stations_of(planner)
    assert (stations[0], stations[-1]) == ("大阪", "三ノ宮")
    assert "芦屋" in stations
    (shortened_ael,) = planner.settled()
    assert 0 < shortened_ael < whole_ael
    expect(page.locator("#profile")).to_contain_text("km 0 is at 大阪")
    planner.picture("kobe-line")


def test_a_legal_line_and_a_service_of_one_name_are_told_apart(planner):
    found = planner.page.locator("#found")
    planner.search("山手線").press("Enter")
    expect(found.locator(".caution")).to_contain_text("can mean more than one")
    expect(found.get_by_role("button", name="Legal line").first).to_contain_text("田端")
    planner.picture("yamanote")
    found.get_by_role("button", name="a ring").first.click()
    expect(planner.page.locator("#lines")).to_contain_text("山手線")
    planner.settled()
    route = planner.page.evaluate("estimates.of(project.selected).route")
    assert route["length_km"] == approx(34.5, rel=0.02)


def test_a_line_is_led_onto_its_branch(planner):
    planner.search("南武線").press("Enter")
    expect(planner.page.locator("#railway-notes")).to_contain_text("“From” and “To”")
    # The timetable gives 33.8 km from 立川 to 尻手, and 4.1 km on from there.
    assert planner.choose_ends("立川", "浜川崎") == approx(33.8 + 4.1, rel=0.02)
    assert "川崎" not in stations_of(planner)
