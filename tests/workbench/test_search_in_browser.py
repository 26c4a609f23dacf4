"""A planner finds railways of a made-up network, and chooses the stations at their ends."""

import json

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.workbench import railways
from tests.workbench.running import SKETCH, Server, on_empty_project

pytestmark = pytest.mark.slow
expect.set_options(timeout=30_000)
PLATFORM_KM = 0.06


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        railways.put_in_cache(tmp_path_factory.mktemp("cache"), patch)
        with Server(tmp_path_factory.mktemp("bench") / "project", *SKETCH) as running:
            yield running


@pytest.fixture
def planner(browser, server):
    with on_empty_project(browser, server) as planner:
        yield planner


def rows(planner):
    return planner.page.locator("#lines tbody tr")


def add(planner, name):
    planner.search(name).press("Enter")
    expect(rows(planner).last).to_contain_text(name)
    planner.settled()


def add_valley_line(planner):
    """Add the line with a branch, running north from 一番 to 四番."""
    add(planner, "若葉線")
    planner.choose_ends("一番", "四番")


def ranges_of(planner):
    ranges = planner.server.lines()[0]["properties"]["km_ranges"]
    return [km for km_range in ranges for km in (km_range["start_km"], km_range["end_km"])]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("海岸線", "can mean more than one"),
        ("葉線", "only a part"),
        ("青葉線", "No line or station is called"),
        ("わかばせん", "kanji"),
        ("wakaba", "a station on the line"),
    ],
)
def test_enter_adds_nothing_that_is_in_doubt_and_says_why(planner, text, advice):
    asked = []
    planner.page.on("request", lambda request: asked.append(request.url))
    planner.search(text).press("Enter")
    expect(planner.page.locator("#found .caution")).to_contain_text(advice)
    assert not [url for url in asked if "/api/line" in url or "/api/places" in url]


def test_a_guess_is_added_by_moving_to_it(planner):
    box = planner.search("青葉線")
    guesses = planner.page.get_by_role("group", name="Guesses")
    expect(guesses.get_by_role("button").first).to_contain_text("若葉線")
    planner.picture("guesses")
    box.press("ArrowDown")
    planner.page.keyboard.press("Enter")
    expect(rows(planner)).to_contain_text(["若葉線"])


def test_enter_that_ends_a_composition_adds_nothing(planner):
    page = planner.page
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    box = planner.search("若葉線")
    expect(page.locator("#found")).to_contain_text("Legal line")
    box.dispatch_event("keydown", {"key": "Enter", "isComposing": True})
    box.dispatch_event("keydown", {"key": "Enter", "keyCode": 229})
    planner.search("海岸線")
    expect(page.locator("#found")).to_contain_text("南風電鉄")
    assert not [url for url in asked if "/api/line" in url]


def test_a_station_is_gone_to_and_offers_its_lines(planner):
    page = planner.page
    planner.search("工場")
    page.get_by_role("button", name="工場前").click()
    assert page.evaluate("map.getZoom()") == 13
    page.get_by_role("group", name="Lines at 工場前").get_by_role("button").click()
    expect(rows(planner)).to_contain_text(["若葉線"])


def test_the_note_on_a_branch_outlasts_a_reload_and_follows_the_language(planner):
    notes = planner.page.locator("#railway-notes")
    add(planner, "若葉線")
    expect(notes).to_contain_text("“From” and “To”")
    expect(notes).to_be_in_viewport()
    planner.press("日本語")
    expect(notes).to_contain_text("「起点」")


def test_a_line_is_shortened_lengthened_turned_and_led_onto_its_branch(planner):
    page = planner.page
    add_valley_line(planner)
    page.locator("#line [name=design]").select_option(index=1)
    page.locator("#line [name=name]").fill("Mine")
    page.locator("#range [name=start]").fill("3")
    page.locator("#range [name=end]").fill("7")
    planner.press("Set the structure")
    planner.settled()
    (before,) = planner.server.lines()

    assert planner.choose_ends("二番", "四番") == approx(7, abs=PLATFORM_KM)
    assert ranges_of(planner) == approx([1, 5], abs=PLATFORM_KM)
    expect(page.locator("#message")).to_be_hidden()

    planner.reload()
    assert planner.choose_ends("一番", "四番") == approx(9, abs=PLATFORM_KM)
    page.locator("#ends [name=from]").select_option("四番")
    expect(page.locator("#profile")).to_contain_text("km 0 is at 四番")
    planner.settled()
    expect(page.locator("#ends [name=to]")).to_have_value("一番")
    assert ranges_of(planner) == approx([2, 6], abs=PLATFORM_KM)

    assert planner.choose_ends("工場前", "一番") == approx(7, abs=PLATFORM_KM)
    assert ranges_of(planner) == approx([2, 4], abs=0.1)
    expect(page.locator("#message")).to_contain_text("is now only 2.0")
    (after,) = planner.server.lines()
    assert after["id"] == before["id"]
    assert after["properties"] | {"km_ranges": []} == before["properties"] | {"km_ranges": []}

    page.keyboard.press("Control+z")
    expect(page.locator("#ends [name=from]")).to_have_value("四番")
    planner.settled()
    assert ranges_of(planner) == approx([2, 6], abs=PLATFORM_KM)


def test_a_ring_is_opened_and_closed_again(planner):
    add(planner, "城郭線")
    side_km = 8**0.5
    assert planner.choose_ends("東門", "北門") == approx(side_km, abs=0.1)
    assert planner.choose_ends("東門", "東門") == approx(4 * side_km, abs=0.1)


def test_ends_on_separate_pieces_leave_the_line_until_both_are_on_one(planner):
    page = planner.page
    add(planner, "離島線")
    rows(planner).first.click()
    count = rows(planner).count()
    assert planner.choose_ends("島口", "島奥") == approx(2, abs=PLATFORM_KM)
    assert rows(planner).count() == count
    expect(page.locator("#message")).to_be_hidden()


def test_changes_by_hand_are_dropped_only_on_the_users_word(planner):
    page = planner.page
    start = page.locator("#ends [name=from]")
    add_valley_line(planner)
    x, y = planner.handle("between", 0)
    planner.drag((x, y), (x + 40, y))
    planner.settled()
    (moved,) = planner.server.lines()

    start.select_option("三番")
    planner.picture("own-changes")
    page.keyboard.press("Escape")
    expect(start).to_have_value("一番")
    start.select_option("三番")
    planner.press("Add as another line")
    expect(rows(planner)).to_have_count(2)
    planner.settled()
    assert planner.server.lines()[0] == moved

    rows(planner).first.click()
    start.select_option("二番")
    planner.press("Drop my changes")
    expect(page.locator("#profile")).to_contain_text("km 0 is at 二番")
    planner.settled()
    assert "moved_km" not in planner.server.lines()[0]["properties"]


def test_a_line_of_an_older_project_has_ends_by_its_name_and_opens_unchanged(planner):
    add_valley_line(planner)
    path = planner.server.folder / "lines.geojson"
    document = json.loads(path.read_text("utf-8"))
    del document["features"][0]["railway"]
    path.write_text(json.dumps(document), "utf-8")
    old_content = path.read_bytes()
    planner.reload()
    expect(planner.page.locator("#ends [name=to]")).to_have_value("四番")
    assert path.read_bytes() == old_content
    assert planner.choose_ends("一番", "三番") == approx(5, abs=PLATFORM_KM)
