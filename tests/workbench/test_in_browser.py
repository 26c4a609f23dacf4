"""These tests do a planner's work, with real clicks and drags."""

import json
import re
import zipfile

import geopandas as gpd
import numpy as np
import pytest
from playwright.sync_api import expect
from pyproj import Geod
from pytest import approx
from shapely import LineString

import geo_risk
from tests.workbench.running import SKETCH, Planner, Server, collection, feature, on_empty_project

pytestmark = pytest.mark.slow
BENT = [(139.62, 35.68), (139.68, 35.64), (139.76, 35.66)]
HOSTILE = '</script><img src=x onerror="window.hit=1">{name}'
COLOURS_OF_LINES = "() => drawnLines.getLayers().map(layer => layer.options.color)"
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bench") / "project", *SKETCH) as running:
        yield running


@pytest.fixture
def planner(browser, server):
    with on_empty_project(browser, server) as planner:
        yield planner
        assert not planner.page.evaluate("window.hit")


def points_of(server, index=0):
    return server.lines()[index]["geometry"]["coordinates"]


def ael_of(points, is_drawn=True, **options):
    line = gpd.GeoDataFrame({"drawn": [is_drawn]}, geometry=[LineString(points)], crs=4326)
    result = geo_risk.assess(line, sources="sketch", ground="sketch", samples=2, **options)
    return result.table["ael"][0]


def test_a_line_is_drawn_edited_and_undone(planner, server):
    page = planner.page
    (drawn,) = planner.draw(*BENT)
    assert np.array(points_of(server)) == approx(np.array(BENT), abs=1e-3)
    assert drawn == approx(ael_of(points_of(server)), rel=1e-4)
    colours = page.evaluate(COLOURS_OF_LINES)
    profile = page.locator("#profile").inner_html()
    assert len(set(colours)) >= 4

    planner.drag(planner.handle("point", 1), planner.pixel(139.70, 35.58))
    (moved,) = planner.settled()
    assert points_of(server)[1] == approx([139.70, 35.58], abs=1e-3)
    assert moved == approx(ael_of(points_of(server)), rel=1e-4)
    assert page.evaluate(COLOURS_OF_LINES) != colours
    assert page.locator("#profile").inner_html() != profile

    planner.drag(planner.handle("between", 0), planner.pixel(139.62, 35.61))
    planner.settled()
    assert points_of(server)[1] == approx([139.62, 35.61], abs=1e-3)
    page.mouse.click(*planner.handle("point", 2), button="right")
    (cut_short,) = planner.settled()
    remaining = np.array([BENT[0], (139.62, 35.61), BENT[2]])
    assert np.array(points_of(server)) == approx(remaining, abs=1e-3)

    planner.press("Undo")
    page.keyboard.press("Control+z")
    assert planner.settled() == [moved]
    page.keyboard.press("Control+z")
    assert planner.settled() == [drawn]
    assert np.array(points_of(server)) == approx(np.array(BENT), abs=1e-3)
    for _ in range(3):
        planner.press("Redo")
    assert planner.settled() == [cut_short]


def test_a_copy_stands_beside_its_line(planner, server):
    (first,) = planner.draw(*BENT)
    planner.press("Copy")
    planner.drag(planner.handle("point", 1), planner.pixel(139.68, 35.70))
    same, other = planner.settled()
    assert same == first
    change = f"{other / first - 1:+.1%}".replace("-", "−")
    expect(planner.page.locator("#lines tbody tr").last).to_contain_text(change)
    name = planner.page.get_by_label("Name", exact=True)
    name.fill("Line 1")
    name.press("Enter")
    expect(planner.page.locator("#message")).to_contain_text("a name of its own")
    planner.press("Delete")
    assert planner.settled() == [first]
    planner.press("Undo")
    assert planner.settled() == [first, other]


def test_dropped_files_show_what_was_understood_and_names_stay_text(planner, server):
    page = planner.page
    lines = collection(feature(HOSTILE, BENT, structure="viaduct", colour="red"))
    points = "経度,緯度\n139.6,35.7\n139.7,35.7".encode("cp932")
    planner.drop({"plan.geojson": json.dumps(lines).encode(), "点.csv": points})
    expect(page.locator("#reading")).to_contain_text("viaduct 100%")
    for text in (HOSTILE, "colour", "点.csv"):
        expect(page.locator("#reading")).to_contain_text(text)
    planner.press("Add to the map")
    assert planner.settled()[0] == approx(ael_of(BENT, is_drawn=False, mix="viaduct=1"), rel=1e-4)
    planner.press("Copy")
    planner.settled()
    names = page.locator("#lines tbody td:first-child").all_inner_texts()
    assert names == [HOSTILE, "点", f"{HOSTILE}, copy"]


def test_a_doubt_is_settled_in_the_page(planner):
    page = planner.page
    with page.expect_file_chooser() as choosing:
        planner.press("Add files")
    table = b"X,Y\n-37000,-12000\n-38000,-14000\n"
    choosing.value.set_files({"name": "survey.csv", "mimeType": "text/csv", "buffer": table})
    expect(page.locator("#reading .bad")).to_contain_text("“Coordinate system”")
    expect(page.locator("#reading .bad")).to_contain_text(re.compile(r"^survey\.csv"))
    page.get_by_label("Coordinate system").fill("EPSG:6677")
    planner.press("Read again")
    planner.press("Add to the map")
    planner.settled()
    expect(page.locator("#lines tbody td").nth(1)).to_have_text("2.2")  # 1 km by 2 km


def test_layers_show_the_risk_before_any_line(planner):
    page = planner.page
    pictures = set()
    labels = {"risk": "Risk per km", "ground": "Soft ground", "liquefaction": "Liquefaction"}
    for kind, label in labels.items():
        page.get_by_label(label, exact=True).check()
        page.locator(f"#layer-key[data-layer={kind}]").wait_for()
        pictures.add(page.evaluate("surfaceLayer.group.getLayers()[0].getElement().src"))
    assert len(pictures) == 3
    planner.search("35.72, 139.35").press("Enter")
    expect(page.locator("#layer-key")).to_contain_text("traces are rough")
    assert "Tachikawa" in str(page.evaluate("faultLayer.answer.traces"))
    page.get_by_label("Faults", exact=True).uncheck()
    assert page.evaluate("faultLayer.group.getLayers().length") == 0


def test_class_design_and_a_range_of_structure(planner, server, tmp_path):
    page = planner.page
    planner.draw(*BENT)
    page.get_by_label("Line class").select_option("shinkansen")
    page.get_by_label("Design era").select_option("modern")
    planner.settled()
    box = page.locator("#profile .plot > svg").nth(1).bounding_box()
    y = box["y"] + 20
    planner.drag((box["x"] + 0.6 * box["width"], y), (box["x"] + 0.8 * box["width"], y))
    page.get_by_label("Structure", exact=True).select_option("tunnel")
    planner.press("Set the structure")
    (ael,) = planner.settled()

    def km_to(vertex):
        lon, lat = np.array(points_of(server))[: vertex + 1].T
        return Geod(ellps="GRS80").line_length(lon, lat) / 1000

    (tunnel,) = server.lines()[0]["properties"]["km_ranges"]
    start_km = tunnel["start_km"]
    end_km = tunnel["end_km"]
    assert [start_km, end_km] == approx([0.6 * km_to(2), 0.8 * km_to(2)], abs=0.05)
    table = tmp_path / "own.csv"
    table.write_text(f"start,end,structure\n{start_km},{end_km},tunnel\n")
    stated = {"line_class": "shinkansen", "design": "modern", "structures": table}
    assert ael == approx(ael_of(points_of(server), **stated), rel=1e-4)

    km_past_the_bend = start_km - km_to(1)
    planner.drag(planner.handle("point", 0), planner.pixel(139.55, 35.66))
    planner.settled()
    moved_tunnel = server.lines()[0]["properties"]["km_ranges"][0]
    assert moved_tunnel["start_km"] - km_to(1) == approx(km_past_the_bend, abs=1e-3)


def test_electrification_is_chosen_saved_and_shared_with_an_alternative(planner, server):
    page = planner.page
    planner.draw(*BENT)
    control = page.locator("#line [name=electrified]")
    expect(control.locator("option").first).to_have_text("yes (assumed)")
    planner.press("Copy")
    planner.settled()
    control.select_option("no")
    expected = ael_of(points_of(server), electrified="no")
    expect(page.locator("#lines tbody tr.pending")).to_have_count(0)
    page.wait_for_function(
        "ael => [...document.querySelectorAll('#lines tbody tr')]"
        ".every(row => Math.abs(row.dataset.ael / ael - 1) < 1e-4)",
        arg=float(expected),
    )
    assert planner.settled() == approx([expected] * 2, rel=1e-4)
    assert [line["properties"].get("electrified") for line in server.lines()] == [None, "no"]
    planner.picture("electrified")


def test_a_safer_line_is_found_and_edited(planner, server):
    page = planner.page
    ends = [(139.70, 35.66), (139.70, 35.57)]
    planner.press("Find a safer line")
    for end in ends:
        page.mouse.click(*planner.pixel(*end))
    expect(page.locator("#lines")).to_contain_text("Safer line 1")
    (safer,) = planner.settled()
    proposed = points_of(server)
    proposed_ends = [proposed[0], proposed[-1]]
    assert np.array(proposed_ends) == approx(np.array(ends), abs=1e-3)
    assert safer < ael_of(proposed_ends)
    x, y = planner.handle("point", 1)
    planner.drag((x, y), (x + 40, y))
    assert planner.settled() != [safer]
    shifts = np.array(points_of(server))[:, 0] - np.array(proposed)[:, 0]
    assert shifts[0] == shifts[-1] == 0
    assert (shifts > 1e-4).sum() > 3  # its neighbours follow, and make no spike


def test_the_full_comparison_is_cancelled_run_and_replayed(planner, server, cli, tmp_path):
    page = planner.page
    planner.draw(*BENT)
    estimates = planner.draw(BENT[0], (139.68, 35.70), BENT[2])
    planner.press("Compare in full")
    planner.press("Cancel")
    expect(page.locator("#message")).to_contain_text("Cancelled")
    assert not (server.folder / "comparison").exists()

    planner.press("Compare in full")
    expect(page.locator("#job progress")).to_have_attribute("value", re.compile(r"\d"))
    expect(page.locator("#result")).to_contain_text("too close to tell apart on annual expected")
    for label in ("Report", "GeoJSON", "Study"):
        with page.expect_download() as download:
            page.get_by_role("link", name=label, exact=True).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator("#profile .plot").first).to_be_visible()
    assert "Line 2" in (tmp_path / "report.html").read_text("utf-8")

    planner.press("Delete")
    expect(page.locator("#outdated")).to_be_visible()
    zipfile.ZipFile(tmp_path / "study.zip").extractall(tmp_path / "elsewhere")
    replay = cli("compare", "--json", study="elsewhere/study.toml", output="again")
    replayed = json.loads(replay.stdout)
    saved = json.loads((server.folder / "comparison/summary.json").read_bytes())
    for index in ("ael", "var_99", "tvar_99", "annual_days", "win_probability"):
        expected = [route[index] for route in saved["routes"]]
        assert [route[index] for route in replayed["routes"]] == approx(expected)
    downloaded = (tmp_path / "segments.geojson").read_bytes()
    assert (tmp_path / "again/segments.geojson").read_bytes() == downloaded
    assert [route["ael"] for route in replayed["routes"]] == approx(estimates, rel=1e-4)


def test_a_slow_answer_does_not_overwrite_a_newer_one(planner, server):
    page = planner.page
    held = []

    def hold_the_first_answer(route):
        if held:
            route.continue_()
        else:
            held.append((route, route.fetch()))

    planner.draw(*BENT)
    # The request cannot be called off, as if its answer were already on the way.
    page.evaluate("AbortController.prototype.abort = () => {}")
    page.route("**/api/estimate*", hold_the_first_answer)
    planner.drag(planner.handle("point", 1), planner.pixel(139.70, 35.58))
    while not held:
        page.wait_for_timeout(20)
    planner.drag(planner.handle("point", 1), planner.pixel(139.68, 35.70))
    newer = planner.settled()
    route, response = held[0]
    with page.expect_response("**/api/estimate*"):
        route.fulfill(response=response)
    page.wait_for_function("() => estimates.byLine.has(project.past.at(-1)[0][0])")
    assert planner.settled() == newer == approx([ael_of(points_of(server))], rel=1e-4)
    assert newer != approx([response.json()["routes"][0]["ael"]], rel=0.01)


def test_an_error_appears_in_both_languages(planner):
    page = planner.page
    osaka = feature("Osaka", [[135.5, 34.7], [135.6, 34.7]])
    planner.drop({"osaka.geojson": json.dumps(osaka).encode()})
    planner.press("Add to the map")
    expect(page.locator("#refusal")).to_contain_text("outside the built-in sketch")
    assert not re.search("geo-risk fetch|--", page.locator("aside").inner_text())
    expect(page.locator("#layer-key")).to_contain_text("Greater Tokyo alone")
    assert page.locator("#lines tbody td").nth(2).inner_text() == "–"
    planner.settled()
    planner.press("日本語")
    expect(page.locator("#refusal")).to_contain_text("首都圏")
    expect(page.locator("#compare")).to_have_text("詳しく比較")


def test_two_windows_lose_nothing(planner, browser, server):
    other = Planner(browser, server)
    planner.draw(*BENT)
    other.draw(*BENT[:2])
    expect(other.page.locator("#message")).to_contain_text("lines-2.geojson")
    other.context.close()
    assert len(points_of(server)) == 3
    spare = json.loads((server.folder / "lines-2.geojson").read_bytes())
    assert len(spare["features"][0]["geometry"]["coordinates"]) == 2


def test_work_outlives_the_browser_and_a_killed_server(browser, tmp_path):
    given = tmp_path / "given.geojson"
    given.write_text(json.dumps(feature("Given", BENT)))
    with Server(tmp_path / "project", given, *SKETCH, "--design", "pre-1995") as first:
        planner = Planner(browser, first)
        expect(planner.page.locator("#reading")).to_contain_text("given.geojson")
        planner.press("Close")
        planner.drag(planner.handle("point", 1), planner.pixel(139.68, 35.66))
        before = planner.draw((139.64, 35.66), (139.70, 35.645))
    planner.press("Delete")
    expect(planner.page.locator("#message")).to_contain_text("Download the unsaved lines")
    expect(planner.page.locator("#saving")).to_have_text("Not saved")
    planner.context.close()
    with Server(tmp_path / "project", given) as second:
        planner = Planner(browser, second)
        assert planner.settled() == before
        planner.context.close()


def test_the_first_screen_offers_an_example_and_the_map_gets_most_of_the_window(planner, server):
    page = planner.page
    planner.picture("welcome")
    planner.press("Show an example")
    first, second = planner.settled()
    planner.picture("example")
    box = page.locator("#map").bounding_box()
    assert box["width"] * box["height"] > 1366 * 768 / 2
    chosen_class = page.get_by_label("Line class").locator("option:checked")
    expect(chosen_class).to_have_text("urban (assumed)")
    for wanted in (sorted([first, second]), sorted([first, second], reverse=True)):
        page.locator("th[data-sort=ael]").first.click()
        assert planner.settled() == wanted
    page.get_by_label("Show Example B").uncheck()
    assert page.evaluate("project.shown.length") == 1
    start = points_of(server)[0]
    planner.press("Reverse")
    planner.settled()
    assert points_of(server)[-1] == start


def test_lines_of_a_file_are_filtered_and_ticked_and_one_without_data_blocks_nothing(
    planner, server
):
    page = planner.page
    far = [[135.5, 34.7], [135.51, 34.7]]
    lines = [
        feature(f"Near {n}", [[139.6 + n / 100, 35.6], [139.6 + n / 100, 35.62]]) for n in range(9)
    ]
    planner.drop({"many.geojson": json.dumps(collection(*lines, feature("Far", far))).encode()})
    expect(page.locator("#accept")).to_be_disabled()
    page.get_by_label("Filter the lines").fill("ｆａｒ")
    planner.press("Tick all")
    page.get_by_label("Filter the lines").fill("")
    for name in ("Near 1", "Near 2"):
        page.get_by_label(name, exact=True).check()
    planner.picture("file")
    planner.press("Add to the map")
    planner.settled()
    page.get_by_label("Compare Near 2").uncheck()
    planner.press("Compare in full")
    expect(page.locator("#result")).to_contain_text("On Near 1")
    expect(page.locator("#message")).to_contain_text("no result yet: Far")


def test_a_network_failure_is_tried_again(planner):
    planner.page.route("**/api/estimate*", lambda route: route.abort(), times=1)
    assert planner.draw(*BENT[:2])[0] > 0


def test_the_browsers_language_is_the_default_until_another_is_chosen(planner, browser, server):
    japanese = Planner(browser, server, "ja-JP")
    japanese.picture("welcome-ja")
    japanese.press("例を表示")
    japanese.settled()
    japanese.picture("example-ja")
    japanese.press("English")
    expect(japanese.page.locator("#draw")).to_have_text("Draw a line")
    japanese.page.goto(server.address)
    expect(japanese.page.locator("#draw")).to_have_text("Draw a line")
    japanese.context.close()
