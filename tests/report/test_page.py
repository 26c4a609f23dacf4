"""These tests open the page in a real browser, with no network."""

import re
from itertools import combinations
from pathlib import Path

import folium
import pytest
from PIL import Image
from pytest import approx
from shapely import MultiLineString, box
from xstatic.pkg import leaflet

import geo_risk
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog
from geo_risk.report.blocks import Page
from geo_risk.report.maps import risk_map
from geo_risk.report.render import render
from geo_risk.report.words import Words
from tests.commands.test_separate_pieces import FULL_NAME, write_coast
from tests.made_up import straight

HOSTILE = '</script><img src=x onerror="window.hit=1">{{ 7*7 }}'
LINES = {"North": straight(6000), HOSTILE: straight(4000, 70, start=(139.72, 35.6))}
PIXEL_OF = """index => {
    const { map, features } = window.riskMap;
    const [lon, lat] = features[index].geometry.coordinates[0];
    const [farLon, farLat] = features[index].geometry.coordinates.at(-1);
    map.getContainer().scrollIntoView();
    const box = map.getContainer().getBoundingClientRect();
    const at = map.latLngToContainerPoint([(lat + farLat) / 2, (lon + farLon) / 2]);
    return [box.left + at.x, box.top + at.y];
}"""
COLOURS_DRAWN = """() => {
    const canvas = document.querySelector(".leaflet-overlay-pane canvas");
    const image = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const counts = {};
    for (const pixel of new Uint32Array(image.data.buffer)) {
        if (pixel >>> 24 === 255) counts[pixel] = (counts[pixel] || 0) + 1;
    }
    const most = Math.max(...Object.values(counts));
    return Object.values(counts).filter((count) => count > most / 10).length;
}"""
LABEL_FAULTS = """() => [...document.querySelectorAll(".plot")].flatMap((plot) => {
    const frame = plot.getBoundingClientRect();
    const labels = [...plot.querySelectorAll("text")];
    const boxes = labels.map((label) => label.getBoundingClientRect());
    const meet = (a, b) =>
        a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom;
    const isCut = (box) => box.left < frame.left - 4 || box.right > frame.right + 4;
    const overlaps = (box) => boxes.some((other) => other !== box && meet(box, other));
    const isBad = (box) => box.width && (box.height < 12 || isCut(box) || overlaps(box));
    return labels.filter((_, i) => isBad(boxes[i])).map((label) => label.textContent);
})"""


def middle_of(locator):
    bounds = locator.bounding_box()
    return [bounds["x"] + bounds["width"] / 2, bounds["y"] + bounds["height"] / 2]


def outline_of(locator):
    bounds = locator.bounding_box()
    left = bounds["x"]
    top = bounds["y"]
    return box(left, top, left + bounds["width"], top + bounds["height"])


@pytest.fixture
def show(browser):
    contexts = []
    problems = []

    def keep_errors(message):
        if message.type == "error":
            problems.append(message.text)

    def open_page(folder, width=1100):
        context = browser.new_context(offline=True, viewport={"width": width, "height": 1000})
        contexts.append(context)
        page = context.new_page()
        page.on("console", keep_errors)
        page.on("pageerror", problems.append)
        page.goto((folder / "report.html").as_uri())
        page.wait_for_function("!document.querySelector('#profile:empty')")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture(scope="module")
def result(small_world):
    return geo_risk.assess(LINES, **small_world, samples=40)


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("page"))


def test_the_page_opens_with_the_answer_and_draws_its_map(show, report, result):
    page = show(report)
    ael = result.summary["portfolio"]["ael"]
    assert f"{ael:.2g} million JPY a year" in page.locator(".answer").first.inner_text()
    assert "fitted to a few recorded earthquakes" in page.locator(".cautions").inner_text()
    assert page.evaluate(COLOURS_DRAWN) >= 4
    assert page.evaluate("document.querySelector('.risk-ground').naturalWidth") > 10
    assert page.locator(".risk-km").count() >= 3
    assert page.evaluate("riskMap.data.faults.map(f => f.properties.name)")[0] == "Heron fault"
    assert page.locator(".blocks .plot path:visible").count() >= 10


def test_the_switch_recolours_the_map(show, report):
    page = show(report)
    page.locator(".risk-legend select").select_option(label="Main structure")
    page.wait_for_function(f"({COLOURS_DRAWN})() === 1")
    assert "mixed" in page.locator(".risk-key").inner_text()


def test_a_click_shows_the_segment_and_names_stay_text(show, report, result):
    page = show(report)
    page.mouse.click(*page.evaluate(PIXEL_OF, 80))
    details = page.locator(".risk-details").inner_text()
    start_km = float(details.removeprefix(HOSTILE + ", km ").partition("–")[0])
    segments = result.segments[result.segments["route"] == HOSTILE]
    segment = segments.set_index("start_km").loc[start_km]
    assert start_km == approx(2.0, abs=0.25)
    assert f"Ground amplification\t{segment['amplification']:g}" in details
    assert page.evaluate("window.hit") is None


def test_the_profile_and_the_map_point_at_each_other(show, report):
    page = show(report)
    # This shows the map and the profile at once.
    page.set_viewport_size({"width": 1200, "height": 2400})
    x, y = page.evaluate(PIXEL_OF, 30)
    page.mouse.move(x, y)
    assert page.locator("#route").input_value() == "North"
    labels = page.locator("#profile .plot").locator("[text-anchor=middle]").last
    km_1, km_3 = (middle_of(labels.get_by_text(km, exact=True)) for km in "13")
    per_km = (km_3[0] - km_1[0]) / 2
    assert middle_of(page.locator("#profile .cursor"))[0] == approx(km_3[0], abs=0.3 * per_km)

    page.mouse.move(km_1[0] + 0.03 * per_km, middle_of(page.locator("#profile .plot").first)[1])
    assert middle_of(page.locator("#profile .cursor"))[0] == approx(km_1[0] + 0.05 * per_km, abs=2)
    assert page.locator("#readout").inner_text().startswith("North, km 1–1.1")
    assert middle_of(page.locator(".risk-ring")) == approx(page.evaluate(PIXEL_OF, 10), abs=3)

    page.mouse.move(*page.evaluate(PIXEL_OF, 80))
    assert page.locator("#route").input_value() == HOSTILE
    assert page.locator("section:visible h2").inner_text() == f"{HOSTILE} in detail"


def test_the_selector_and_a_branch_change_the_profile(show, tmp_path, small_world):
    junction = straight(3000).coords[-1]
    fork = MultiLineString(
        [straight(3000), straight(3000, start=junction), straight(1000, 90, start=junction)]
    )
    result = geo_risk.screen({"Fork": fork, "Other": LINES[HOSTILE]}, **small_world)
    page = show(result.save(tmp_path))
    axis = page.locator("#profile .plot").locator("[text-anchor=middle] text")
    for name, end_km in [("Other", "4"), ("Fork", "6")]:
        page.locator("#route").select_option(name)
        assert axis.last.text_content() == end_km
    page.mouse.move(*page.evaluate(PIXEL_OF, 67))
    assert page.locator("#readout").inner_text().startswith("Fork branch 1")
    assert axis.last.text_content() == "1"


def test_the_selector_offers_the_profile_of_a_separate_piece(show, tmp_path):
    page = show(geo_risk.route(write_coast(tmp_path / "coast.geojson")).save(tmp_path / "out"))
    assert "km 0 is at Auk" in page.locator("#profile").inner_text()
    page.locator("#route").select_option(FULL_NAME)
    assert "km 0 is at Dove" in page.locator("#profile").inner_text()
    page.mouse.move(*page.evaluate(PIXEL_OF, 10))
    assert page.locator("#route").input_value() == "Coast"
    page.mouse.click(*page.evaluate(PIXEL_OF, 55))
    assert page.locator("#readout").inner_text().startswith(f"{FULL_NAME}, km 1.")


@pytest.mark.parametrize("width", [360, 760, 1400])
def test_labels_keep_their_size_and_stay_apart(show, report, width):
    assert show(report, width).evaluate(LABEL_FAULTS) == []


def test_notes_of_a_kind_fold_and_speak_the_language_of_the_page(show, tmp_path):
    alike = [msg("sheet {name}", name=number) for number in range(43)]
    unlike = [term(f"own {number}") for number in range(41)]
    log = RunLog(
        warnings=[
            Note(Code.INPUT_LEFT_OUT, msg("sheet {name}", name=f"<i>{number}"))
            for number in range(15)
        ],
        assumptions=[Note(Code.ASSUMED, text) for text in alike + unlike],
        credits=[msg("GSI tiles")],
    )
    (tmp_path / "report.html").write_text(render(Page("", []), Words("ja"), log), "utf-8")
    page = show(tmp_path)
    page.locator(".appendix > summary").click()
    warnings, assumptions = page.locator(".fine > ul").all()
    assert warnings.inner_text().splitlines() == ["シート<i>0", "同様のものがほかに14件"]
    warnings.locator("summary").click()
    assert "シート<i>14" in warnings.inner_text()
    left_out = re.findall(r"ほかの(\d+)件は出力ファイルにあります。", assumptions.text_content())
    assert left_out == ["3", "2"]
    assert "地理院タイル" in page.locator(".credits").inner_text()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert "シート39" in assumptions.inner_text()


def test_the_folium_map_draws_the_same_data(browser, show, report, result):
    page = browser.new_context(offline=True).new_page()
    chart = result.map()
    assert isinstance(chart, folium.Map)
    chart.default_js = []
    chart.default_css = []
    page.add_script_tag(path=Path(leaflet.BASE_DIR, "leaflet.js"))
    page.set_content(chart.get_root().render())
    assert page.evaluate("riskMap.data") == show(report).evaluate("riskMap.data")
    assert page.evaluate("riskMap.segments.getLayers().length") == 100


def test_it_fits_a_phone_and_prints(show, report):
    page = show(report, width=380)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert 3 <= page.pdf().count(b"/Type /Page\n") <= 14


def test_tiles_and_their_credit_appear_when_online(browser, report, tmp_path):
    page = browser.new_page()
    page.add_init_script("Object.defineProperty(navigator, 'onLine', {value: true})")
    Image.new("RGB", (256, 256), "white").save(tmp_path / "tile.png")
    page.route(re.compile("^https:"), lambda request: request.fulfill(path=tmp_path / "tile.png"))
    page.goto((report / "report.html").as_uri())
    page.locator(".leaflet-control-attribution", has_text="GSI tiles").wait_for(timeout=5000)
    assert "cyberjapandata.gsi.go.jp" in page.locator(".leaflet-tile").first.get_attribute("src")
    credit = page.locator(".leaflet-control-attribution")
    for zoom, is_credited in ((8.25, True), (8.5, False), (5, True), (4, True)):
        page.evaluate("zoom => { window.riskMap.map.setZoom(zoom, {animate: false}) }", zoom)
        assert ("Vector Map Level 0 (VMAP0)" in credit.inner_text()) == is_credited
    # Scrolling later would close the list.
    page.locator("#map").evaluate("map => map.scrollIntoView()")
    page.locator(".leaflet-control-layers").hover()
    page.get_by_label("GSI map").uncheck()
    assert "VMAP0" not in credit.inner_text()


@pytest.mark.parametrize("command", ["route", "compare", "screen", "scenario"])
def test_every_page_draws_in_japanese(show, tmp_path, small_world, monkeypatch, command):
    monkeypatch.setattr(risk_map, "_MOST_PIECES", 40)
    options = {} if command == "route" else dict(small_world)
    if command == "scenario":
        options["source"] = "F900001"
    result = getattr(geo_risk, command)(LINES, lang="ja", samples=10, **options)
    page = show(result.save(tmp_path))
    assert not page.locator("h1").inner_text().isascii()
    assert page.evaluate("riskMap.features.length") == 20 + 14  # three segments to a piece
    assert page.evaluate(COLOURS_DRAWN) >= 2
    assert page.locator("#profile path[stroke-width], #profile path[fill]").count() >= 4


def test_lines_names_hide_no_mark_on_a_crowded_map(show, small_world, tmp_path):
    lines = {
        f"長い名前の電鉄 第{n}線": straight(1500, 12 * n, start=(139.7 + n / 300, 35.6))
        for n in range(8)
    }
    far = {"長い名前の電鉄 第0線": straight(30_000, 10, start=(139.7, 35.6))}
    page = show(geo_risk.screen(lines | far, **small_world).save(tmp_path))
    marks = page.locator(".risk-marker span").all()
    assert {"1", "第0線"} <= {mark.inner_text() for mark in marks}
    outlines = {mark.inner_text(): outline_of(mark).buffer(-2) for mark in marks}
    for first, second in combinations(outlines, 2):
        if "線" in first or "線" in second:
            assert not outlines[first].intersects(outlines[second]), (first, second)
