"""These tests compare real lines in the workbench, as a planner would."""

import json
import random
import re

import pytest
from playwright.sync_api import expect
from pytest import approx

import geo_risk
from geo_risk.common.wording import fine_percent
from tests.release.figures import differences
from tests.release.replaying import reports_changed_input
from tests.workbench.running import SKETCH, Planner, Server, collection, feature, flags_of

pytestmark = pytest.mark.slow
expect.set_options(timeout=90_000)
SHIBUYA_TO_YOKOHAMA = {
    "West": [[139.701, 35.658], [139.645, 35.61], [139.6, 35.53], [139.622, 35.466]],
    "East": [[139.701, 35.658], [139.73, 35.59], [139.69, 35.52], [139.622, 35.466]],
}
ELSEWHERE = [[139.55, 35.70], [139.60, 35.69], [139.65, 35.72]]


def add_by_name(planner, name):
    planner.search(name).press("Enter")
    expect(planner.page.locator("#lines tbody tr").last).to_contain_text(name)
    return planner.settled()


def add_drawn(planner, lines):
    features = [feature(name, points) for name, points in lines.items()]
    planner.drop({"plan.geojson": json.dumps(collection(*features)).encode()})
    planner.press("Add to the map")
    return planner.settled()


def rename(planner, row, name):
    planner.page.locator("#lines tbody tr").nth(row).locator("td").first.click()
    field = planner.page.get_by_label("Name", exact=True)
    field.fill(name)
    field.press("Enter")
    return planner.settled()


def compared(planner):
    """Compare the ticked lines in full, and return the summary."""
    planner.press("Compare in full")
    expect(planner.page.locator("#job")).to_be_visible()
    planner.page.locator("#job").wait_for(state="hidden", timeout=300_000)
    expect(planner.page.locator("#result")).to_be_visible()
    expect(planner.page.locator("#outdated")).to_be_hidden()
    return json.loads((planner.server.folder / "comparison/summary.json").read_bytes())


def ael_in(summary):
    return approx([route["ael"] for route in summary["routes"]], rel=1e-4)


def test_lines_found_by_name_keep_their_own_figures_and_have_no_winner(planner, data):
    for name in ("東横線", "井の頭線", "東海道新幹線"):
        rows = add_by_name(planner, name)
    summary = compared(planner)
    planner.picture("three-by-name")
    assert rows == ael_in(summary)
    assert [route["line_class"] for route in summary["routes"]] == ["urban", "urban", "shinkansen"]
    assert rows[:1] == ael_in(geo_risk.assess(line="東横線", **data).summary)
    expect(planner.page.locator("#result")).to_contain_text("none is called the best")
    assert "%" not in planner.page.locator("#lines tbody").inner_text()

    downloaded = planner.server.ask("GET", "/comparison/segments.geojson").json()["features"]
    assert sum(segment["properties"]["ael"] for segment in downloaded) == approx(
        sum(rows), rel=1e-4
    )


def test_a_name_that_shows_a_class_counts_alike_everywhere_until_its_line_is_unticked(planner):
    as_urban = add_drawn(planner, SHIBUYA_TO_YOKOHAMA)
    as_shinkansen = rename(planner, 1, "新幹線接続案")
    assert all(new > 1.1 * old for old, new in zip(as_urban, as_shinkansen, strict=True))
    assert as_shinkansen == ael_in(compared(planner))

    planner.page.get_by_label("Compare 新幹線接続案").uncheck()
    assert planner.settled() == [as_urban[0], as_shinkansen[1]]
    expect(planner.page.locator("#outdated")).to_contain_text("the lines have changed")


def test_a_drag_off_the_track_is_shown_and_wins_nothing(planner, tmp_path):
    page = planner.page
    add_by_name(planner, "東横線")
    planner.press("Copy")
    planner.settled()
    stations = page.evaluate("project.selected.stations")
    [motosumiyoshi] = [point for point in stations if point["properties"]["name"] == "元住吉"]
    station_x, station_y = planner.pixel(*motosumiyoshi["geometry"]["coordinates"])
    handles = [planner.handle("point", n) for n in range(page.locator(".handle.point").count())]
    x, y = min(handles, key=lambda at: abs(at[0] - station_x) + abs(at[1] - station_y))
    pixels_per_km = planner.pixel(139.66105, 35.56)[0] - planner.pixel(139.65, 35.56)[0]
    # A drag begins only after a few pixels, so the pointer goes further and comes back.
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 20, y)
    page.mouse.move(x + max(round(0.15 * pixels_per_km), 2), y)
    page.mouse.up()

    original, copy = planner.settled()
    planner.picture("off-the-track")
    assert copy < 0.9 * original
    expect(page.locator("#map").get_by_text("Off the mapped track")).to_be_visible()
    change = page.locator("#lines tbody tr").last.locator("td").nth(3)
    expect(change).to_contain_text("like terms")
    percent = float(re.search(r"[+−]?[\d.]+", change.inner_text())[0].replace("−", "-"))
    assert abs(percent) < 4

    summary = compared(planner)
    planner.picture("off-the-track-compared")
    assert [original, copy] == ael_in(summary)
    on_like_terms = [route["ael_on_like_terms"] for route in summary["routes"]]
    assert 100 * (on_like_terms[1] / on_like_terms[0] - 1) == approx(percent, abs=0.06)
    expect(page.locator("#result")).to_contain_text("too close to tell apart")

    with page.expect_download() as download:
        page.get_by_role("link", name="Study", exact=True).click()
    download.value.save_as(tmp_path / "study.zip")
    replayed = geo_risk.compare(study=tmp_path / "study.zip").summary
    assert list(differences(summary["comparison"], replayed["comparison"], 1e-6)) == []
    assert not reports_changed_input(replayed)


def test_a_line_that_is_no_safer_is_not_called_so(planner):
    page = planner.page
    add_by_name(planner, "井の頭線")
    planner.press("Find a safer line")
    planner.press("Between the chosen line's ends")
    page.locator("#lines").get_by_text("Found line 1").wait_for()
    existing, found = planner.settled()
    planner.picture("none-safer")
    message = page.locator("#message")
    expect(message).to_contain_text("loses more than 京王電鉄 井の頭線 does today")
    assert found > existing
    expect(message).to_contain_text(f"(+{fine_percent(found / existing - 1)})")


def test_a_comparison_is_outdated_by_another_library_and_not_by_a_restart(browser, data, tmp_path):
    folder = tmp_path / "project"
    with Server(folder, *flags_of(data)) as first:
        planner = Planner(browser, first)
        add_drawn(planner, SHIBUYA_TO_YOKOHAMA)
        compared(planner)
        planner.context.close()
    for options, is_outdated in (((), False), (("--library", "omine-2011"), True)):
        with Server(folder, *options) as again:
            planner = Planner(browser, again)
            expect(planner.page.locator("#result")).to_be_visible()
            planner.settled()
            assert planner.page.locator("#outdated").is_visible() == is_outdated
            with planner.page.expect_download() as download:
                planner.page.get_by_role("link", name="Report", exact=True).click()
            assert download.value.suggested_filename.startswith("outdated") == is_outdated
            planner.picture("outdated")
            planner.context.close()


@pytest.mark.parametrize("seed", [1, 2])
def test_after_random_edits_the_table_is_still_that_of_assess(browser, tmp_path, seed):
    chance = random.Random(seed)
    with Server(tmp_path / "project", *SKETCH) as server:
        planner = Planner(browser, server)
        page = planner.page
        add_drawn(planner, SHIBUYA_TO_YOKOHAMA | {"Elsewhere": ELSEWHERE})
        for step in range(8):
            edit_at_random(planner, chance, step)
            rows = planner.settled()
            unticked = page.evaluate("project.view.unticked")
            lines = server.lines()
            ticked = [row for row, line in enumerate(lines) if line["id"] not in unticked]
            path = tmp_path / "ticked.geojson"
            path.write_text(json.dumps(collection(*(lines[row] for row in ticked))))
            result = geo_risk.assess(path, sources="sketch", ground="sketch", samples=2)
            assert [rows[row] for row in ticked] == ael_in(result.summary)
        planner.context.close()


def test_adding_hiding_unticking_or_renaming_an_unrelated_line_changes_no_row(planner):
    rows = add_drawn(planner, SHIBUYA_TO_YOKOHAMA)
    assert add_drawn(planner, {"Elsewhere": ELSEWHERE})[:2] == rows
    assert rename(planner, 2, "新幹線接続案")[:2] == rows
    for box in ("Show", "Compare"):
        planner.page.get_by_label(f"{box} 新幹線接続案").uncheck()
        assert planner.settled()[:2] == rows


def edit_at_random(planner, chance, step):
    page = planner.page
    rows = page.locator("#lines tbody tr")
    row = chance.randrange(rows.count())
    rows.nth(row).locator("td").first.click()
    match chance.choice(["drag", "class", "name", "tick", "copy", "reverse"]):
        case "drag":
            x, y = planner.handle("point", chance.randrange(3))
            planner.drag((x, y), (x + chance.randint(-30, 5), y + chance.randint(5, 20)))
        case "class":
            page.get_by_label("Line class").select_option(chance.choice(["regional", ""]))
        case "name":
            rename(planner, row, f"新幹線 {step}")
        case "tick":
            # The first line stays ticked, so that there is always one to assess.
            rows.nth(max(row, 1)).get_by_label("Compare").click()
        case "copy":
            planner.press("Copy")
        case "reverse":
            planner.press("Reverse")
