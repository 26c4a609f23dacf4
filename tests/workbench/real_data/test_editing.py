"""Editing keeps what the planner placed. These tests use real clicks, and the real data."""

import json

import geopandas as gpd
import numpy as np
import shapely
from playwright.sync_api import expect
from pyproj import Geod
from pytest import approx

import geo_risk
from tests.workbench.running import Planner, Server, flags_of

GEOD = Geod(ellps="GRS80")
DRAWN = [(139.55, 35.66), (139.52, 35.60), (139.50, 35.53), (139.52, 35.46)]
TOYOKO = "東急電鉄 東横線"
MOTOSUMIYOSHI = (139.6540, 35.5645)
BROKEN_HEADINGS = """() => {
    const broken = [];
    const texts = document.createTreeWalker(document.querySelector("#lines thead"), 4);
    while (texts.nextNode()) {
        const text = texts.currentNode;
        const size = parseFloat(getComputedStyle(text.parentElement).fontSize);
        for (const word of text.data.matchAll(/[^\\s\\u200b・（]+/g)) {
            const range = new Range();
            range.setStart(text, word.index);
            range.setEnd(text, word.index + word[0].length);
            if (size < 11 || range.getClientRects().length > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""
expect.set_options(timeout=90_000)


def look_at(planner, lon, lat, zoom):
    planner.page.evaluate(f"void map.setView([{lat}, {lon}], {zoom}, {{ animate: false }})")


def set_structure(planner, start_km, end_km, structure):
    form = planner.page.locator("#range")
    form.locator("select").select_option(structure)
    form.locator("[name=start]").fill(str(start_km))
    form.locator("[name=end]").fill(str(end_km))
    form.locator("[name=end]").press("Enter")
    planner.settled()


def draw_with_bridge(planner):
    look_at(planner, 139.52, 35.53, 10.75)
    planner.draw(*DRAWN)
    set_structure(planner, 2, 3, "bridge")


def add_toyoko(planner):
    planner.search("東横線").press("Enter")
    expect(planner.page.locator("#lines")).to_contain_text(TOYOKO)
    planner.settled()


def points_of(planner, index=0):
    return planner.server.lines()[index]["geometry"]["coordinates"]


def ranges_of(planner, index=0):
    planner.settled()
    ranges = planner.server.lines()[index]["properties"]["km_ranges"]
    return [km for km_range in ranges for km in (km_range["start_km"], km_range["end_km"])]


def names_of(planner):
    planner.settled()
    return [line["properties"]["name"] for line in planner.server.lines()]


def stations_of(planner):
    """Return the stations of the chosen line's estimate."""
    planner.settled()
    return planner.page.evaluate("estimates.of(project.selected).route.stations")


def drag_start_along_line(planner, outward_km):
    first, second = points_of(planner)[:2]
    azimuth = GEOD.inv(*first, *second)[0]
    target = GEOD.fwd(*first, azimuth, -1000 * outward_km)[:2]
    planner.drag(planner.pixel(*first), planner.pixel(*target))
    planner.settled()
    return GEOD.inv(*first, *points_of(planner)[0])[2] / 1000


def type_name(planner, name):
    field = planner.page.locator("#line [name=name]")
    field.click()
    field.press("Control+a")
    field.press_sequentially(name)
    return field


def slow_click(planner, locator):
    """Click as a hand does, which gives the page time to redraw between press and release."""
    box = locator.bounding_box()
    planner.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=150)


def test_a_bridge_stays_on_its_ground_and_its_loss_is_told(planner):
    draw_with_bridge(planner)
    moved_km = drag_start_along_line(planner, 3.6)
    assert moved_km == approx(3.6, abs=0.15)  # a pixel is 74 m
    assert ranges_of(planner) == approx([2 + moved_km, 3 + moved_km], abs=0.02)
    message = planner.page.locator("#message")
    expect(message).to_be_hidden()

    left_km = 3 + moved_km - drag_start_along_line(planner, -6.1)
    assert ranges_of(planner) == approx([0, left_km], abs=0.02)
    expect(message).to_contain_text("(bridge) is now only 0.")
    planner.picture("cut-short")
    planner.page.mouse.click(*planner.handle("point", 0), button="right")
    expect(message).to_contain_text("(bridge) is no longer on the line")
    assert ranges_of(planner) == []


def test_a_line_is_extended_at_either_end(planner):
    add_toyoko(planner)
    set_structure(planner, 2, 3, "bridge")
    before = points_of(planner)
    stations = stations_of(planner)
    look_at(planner, 139.66, 35.56, 10.5)
    for end in (before[0], before[-1]):
        outward = np.sign(end[1] - 35.56) * 0.015
        planner.press("Extend")
        planner.page.mouse.click(*planner.pixel(end[0], end[1] + outward))
        planner.picture("extending")
        planner.page.mouse.dblclick(*planner.pixel(end[0] - 0.02, end[1] + outward))
        expect(planner.page.locator("#extend")).to_have_attribute("aria-pressed", "false")
        planner.settled()

    after = points_of(planner)
    assert after[2:-2] == before
    added_km = GEOD.line_length(*np.array(after[:3]).T) / 1000
    assert ranges_of(planner) == approx([2 + added_km, 3 + added_km], abs=0.001)
    km_by_station = {station["name"]: station["km"] + added_km for station in stations}
    found = {station["name"]: station["km"] for station in stations_of(planner)}
    assert found == approx(km_by_station, abs=0.02)


def test_stations_that_a_drag_leaves_behind_are_named_everywhere(planner, data):
    page = planner.page
    add_toyoko(planner)
    original = stations_of(planner)
    planner.press("Copy")
    planner.settled()
    handles = [planner.handle("point", n) for n in range(page.locator(".handle.point").count())]
    target = planner.pixel(*MOTOSUMIYOSHI)
    x, y = min(handles, key=lambda handle: np.hypot(*np.subtract(handle, target)))
    planner.drag((x, y), (x + 16, y + 6))
    kept = stations_of(planner)

    places = shapely.points([[station["lon"], station["lat"]] for station in original])
    shapes = gpd.GeoSeries([shapely.LineString(points_of(planner, 1)), *places], crs=4326)
    line, *places = shapes.to_crs(6677)
    aside_m = shapely.distance(line, places)
    lost = [station["name"] for station, m in zip(original, aside_m, strict=True) if m > 200]
    assert len(lost) >= 2
    assert len(kept) == len(original) - len(lost)
    told = (
        f"{TOYOKO}, copy: these stations are no longer on the line, and are left out: "
        f"{', '.join(lost)}."
    )
    expect(page.locator("#warnings li", has_text=told)).to_be_in_viewport()
    planner.picture("stations-left")

    planner.press("Compare in full")
    expect(page.locator("#result")).to_be_visible()
    folder = planner.server.folder
    compared = json.loads((folder / "comparison/summary.json").read_bytes())
    assessed = geo_risk.assess(folder / "lines.geojson", **data).summary
    for summary in (compared, assessed):
        assert [route["stations"] for route in summary["routes"]] == [original, kept]
        assert told in summary["warnings"]
    page.keyboard.press("Control+z")
    assert stations_of(planner) == original


def test_the_first_click_or_drag_after_typing_a_name_counts(planner):
    page = planner.page
    draw_with_bridge(planner)
    type_name(planner, "A")
    planner.drag(planner.handle("point", 1), planner.pixel(139.56, 35.59))
    assert names_of(planner) == ["A"]
    assert points_of(planner)[1] == approx([139.56, 35.59], abs=2e-3)

    type_name(planner, "B")
    slow_click(planner, page.locator(".handle.between").first)
    assert names_of(planner) == ["B"]
    assert len(points_of(planner)) == 5

    long_name = "A name that is long enough to take several lines of the table"
    type_name(planner, long_name)
    slow_click(planner, page.locator("#copy"))
    assert names_of(planner) == [long_name, f"{long_name}, copy"]

    type_name(planner, "C")
    slow_click(planner, page.locator("#lines tbody td").first)
    assert names_of(planner) == [long_name, "C"]
    expect(page.locator("#line [name=name]")).to_have_value(long_name)

    type_name(planner, "D")
    slow_click(planner, page.get_by_label("Compare C"))
    expect(page.get_by_label("Compare C")).not_to_be_checked()
    assert names_of(planner) == ["D", "C"]


def test_ctrl_z_undoes_whichever_control_has_the_focus(planner):
    page = planner.page
    draw_with_bridge(planner)
    page.keyboard.press("Control+z")
    assert ranges_of(planner) == []
    page.keyboard.press("Control+y")
    assert ranges_of(planner) == [2, 3]

    field = type_name(planner, "Z")
    page.keyboard.press("Control+z")  # This one belongs to the typing.
    expect(field).to_have_value("Line 1")
    assert ranges_of(planner) == [2, 3]
    type_name(planner, "North").press("Enter")
    assert names_of(planner) == ["North"]
    page.keyboard.press("Control+z")
    assert names_of(planner) == ["Line 1"]
    expect(field).to_have_value("Line 1")

    design = page.get_by_label("Design era")
    design.focus()
    design.select_option("modern")
    page.keyboard.press("Control+z")
    expect(design).to_have_value("")

    add_toyoko(planner)
    page.keyboard.press("Control+z")
    assert names_of(planner) == ["Line 1"]


def test_another_language_keeps_undo_redo_and_the_chosen_line(planner):
    page = planner.page
    draw_with_bridge(planner)
    planner.press("Copy")
    set_structure(planner, 5, 6, "tunnel")
    planner.press("Undo")
    with page.expect_navigation(wait_until="load"):
        planner.press("日本語")
    expect(page.locator("#undo")).to_have_text("元に戻す")
    expect(page.locator("#line [name=name]")).to_have_value("Line 1, copy")
    page.locator("#redo").click()
    assert ranges_of(planner, 1) == [2, 3, 5, 6]
    for _ in range(3):
        page.locator("#undo").click()
    assert names_of(planner) == ["Line 1"]
    assert ranges_of(planner) == []


def test_after_a_comparison_the_table_and_the_controls_are_readable_and_at_hand(planner):
    page = planner.page
    add_toyoko(planner)
    planner.press("Copy")
    planner.draw(*(points_of(planner)[end] for end in (0, -1)))
    planner.press("Compare in full")
    expect(page.locator("#result")).to_be_visible()
    for lang in ("en", "ja"):
        if lang == "ja":
            planner.press("日本語")
        expect(page.locator(f"html[lang={lang}] #result h2")).to_be_in_viewport()
        planner.settled()
        planner.picture(f"editor-{lang}")
        for part in ("#lines", "#line", "#range"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        assert page.evaluate(BROKEN_HEADINGS) == []


def test_a_project_that_geopandas_saved_again_goes_on(planner, browser, data, tmp_path):
    add_toyoko(planner)
    set_structure(planner, 2, 3, "bridge")
    planner.press("Copy")
    stations = stations_of(planner)
    planner.page.get_by_label(f"Compare {TOYOKO}, copy").uncheck()
    before = planner.settled()
    layer = gpd.read_file(planner.server.folder / "lines.geojson")
    layer.assign(担当="佐藤").to_crs(6677).to_file(tmp_path / "lines.geojson")
    for name in ("view.json", "options.toml"):
        (tmp_path / name).write_bytes((planner.server.folder / name).read_bytes())

    with Server(tmp_path, *flags_of(data)) as server:
        again = Planner(browser, server)
        assert again.settled() == approx(before, rel=1e-4)
        assert stations_of(again) == stations
        expect(again.page.get_by_label(f"Compare {TOYOKO}, copy")).not_to_be_checked()
        type_name(again, "本線").press("Enter")
        assert ranges_of(again) == [2, 3]
        assert server.lines()[0]["properties"]["担当"] == "佐藤"
        again.context.close()
    owners = gpd.read_file(tmp_path / "lines.geojson")["station_of"].value_counts().to_dict()
    assert owners == {"本線": len(stations), f"{TOYOKO}, copy": len(stations)}
