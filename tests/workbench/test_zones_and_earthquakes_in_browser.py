"""A planner adds maps of zones and chooses an earthquake, with real clicks."""

import json

import geopandas as gpd
import pytest
import shapely
from playwright.sync_api import expect

from tests.workbench.running import SKETCH, Planner, Server, collection, feature
from tests.workbench.test_earthquakes import LINES, OFFICIAL_MAP
from tests.workbench.test_zones import BY_THE_BAY, INLAND, NORTH, SOUTH, zone_file

pytestmark = pytest.mark.slow
expect.set_options(timeout=90_000)
HOSTILE = '<img src=x onerror="window.hit=1">'
COLOURS = "() => [...new Set(drawnLines.getLayers().map(layer => layer.options.color))]"
GREY = "#c9cfd6"


@pytest.fixture
def planner_of(browser, tmp_path):
    """Yield a function that opens a project with some lines, whose page must have no problem."""
    planners = []

    def open_project(lines):
        folder = tmp_path / "project"
        with_ranges = [
            line | {"properties": {"km_ranges": []} | line["properties"]}
            for line in lines["features"]
        ]
        (tmp_path / "lines.geojson").write_text(json.dumps(collection(*with_ranges)))
        planner = Planner(browser, Server(folder, *SKETCH, tmp_path / "lines.geojson"))
        planners.append(planner)
        planner.page.set_default_timeout(90_000)
        planner.page.locator("#dismiss").click()
        planner.settled()
        return planner

    yield open_project
    for planner in planners:
        was_hit = planner.page.evaluate("window.hit")
        planner.context.close()
        planner.server.kill()
        assert not planner.problems
        assert not was_hit


def choose_file(planner, button, name, content):
    with planner.page.expect_file_chooser() as chooser:
        button.click()
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})


def test_a_map_of_zones_is_added_shown_and_removed(planner_of):
    planner = planner_of(collection(BY_THE_BAY, INLAND))
    page = planner.page
    cells = page.locator("#lines td.zones")
    amounts = planner.settled()
    expect(cells.first).to_have_text("not knownnot known")
    expect(page.locator("#tsunami-note")).to_contain_text("leave out the tsunami")

    page.locator("#tsunami-note button").click()
    row = page.locator("#zone-maps [data-peril=tsunami]")
    choose_file(planner, row.locator(".add"), "empty.geojson", b"{}")
    expect(page.locator("#zone-maps .bad")).to_contain_text("empty.geojson")
    choose_file(planner, row.locator(".add"), "bay.geojson", zone_file(SOUTH | NORTH))
    expect(row).to_contain_text("bay.geojson")
    page.keyboard.press("Escape")
    expect(cells).to_have_text(["1.7not known", "not knownnot known"])
    assert planner.settled() == amounts
    expect(page.locator("#zone-key")).to_contain_text("Tsunami zone")
    expect(page.locator(".leaflet-zones-pane svg path")).to_have_count(1)
    planner.picture("zones")

    # The first zone ends a third of the way along the line, and so along the profile.
    band = page.locator("#zone-strips i").first.bounding_box()
    plot = page.locator("#profile .plot > svg").first.bounding_box()
    assert band["x"] == pytest.approx(plot["x"], abs=1)
    assert band["width"] / plot["width"] == pytest.approx(1 / 3, abs=0.03)

    planner.reload()
    expect(cells.first).to_have_text("1.7not known")
    page.locator("#layers .open-zone-maps").click()
    row.locator(".remove").click()
    expect(cells.first).to_have_text("not knownnot known")
    expect(page.locator("#zone-strips i")).to_have_count(0)
    expect(page.locator(".leaflet-zones-pane svg")).to_have_count(0)


def test_the_page_asks_for_a_coordinate_system_that_a_file_lacks(planner_of, tmp_path):
    planner = planner_of(collection(BY_THE_BAY))
    page = planner.page
    gpd.GeoSeries([SOUTH | NORTH], crs=4326).to_crs(6677).to_file(tmp_path / "bay.shp")
    page.locator("#layers .open-zone-maps").click()
    files = [tmp_path / f"bay.{suffix}" for suffix in ("shp", "shx", "dbf")]
    page.locator("#zone-maps [data-peril=tsunami] input").set_input_files(files)
    page.locator("#zone-maps").get_by_label("Coordinate system").fill("EPSG:6677")
    planner.picture("zones-without-system")
    planner.press("Read again")
    expect(page.locator("#lines td.zones")).to_have_text("1.7not known")
    assert page.locator("#listing").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_dropped_polygons_become_zones_which_the_search_avoids(planner_of):
    planner = planner_of(collection(feature("Plan", [(139.55, 35.68), (139.55, 35.72)])))
    page = planner.page
    expect(page.locator("#lines th.zones")).to_be_hidden()
    zone = shapely.box(139.546, 35.695, 139.556, 35.705)
    planner.drop({"slopes.geojson": zone_file(zone)})
    page.locator("#as-zones [value=landslide]").click()
    expect(page.locator("#lines td.zones")).to_have_text("not known≥1.1")
    page.keyboard.press("Escape")

    planner.press("Find a safer line")
    page.get_by_label("Avoid landslide zones").check()
    planner.press("Between the chosen line's ends")
    expect(page.locator("#message")).to_contain_text("As to shaking alone")
    planner.settled()
    found = planner.server.lines()[1]["geometry"]["coordinates"]
    assert not shapely.LineString(found).intersects(zone)


def test_an_earthquake_is_chosen_shown_and_outdated_by_an_edit(planner_of):
    planner = planner_of(collection(feature(HOSTILE, [(139.76, 35.70), (139.98, 35.70)])))
    page = planner.page
    annual_colours = page.evaluate(COLOURS)
    planner.press("Choose an earthquake")
    expect(page.locator("#refused-earthquakes")).to_contain_text("No position is known")
    expect(page.locator("#refused-earthquakes button")).to_have_count(0)
    expect(page.locator("#costliest-faults")).to_be_visible()
    planner.picture("earthquakes")
    page.locator("#earthquake-list [type=search]").fill("toshin")
    page.locator("#earthquake-list tbody button").click()

    box = page.locator("#earthquake")
    expect(box).to_contain_text("our own approximation")
    expect(box.locator(".risk-key")).to_contain_text("6 lower")
    expect(page.locator("#earthquake-table")).to_contain_text(HOSTILE)
    shaking_colours = page.evaluate(COLOURS)
    box.get_by_label("Loss").check()
    expect(box).to_contain_text("Expected loss per km")
    assert page.evaluate(COLOURS) != shaking_colours
    box.get_by_label("Closure").check()
    page.mouse.move(*planner.pixel(139.80, 35.70))
    expect(page.locator(".leaflet-tooltip .asset-card")).to_contain_text("Closure, the median")
    planner.picture("earthquake")
    with page.expect_download() as download:
        page.locator("#scenario-result").get_by_role("link", name="Report", exact=True).click()
    assert download.value.suggested_filename == "scenario-report.html"

    planner.press("Reverse")
    expect(box.locator(".caution")).to_be_visible()
    expect(page.locator("#scenario-result .why-outdated")).to_be_visible()
    assert page.evaluate(COLOURS)[1:] == [GREY]
    planner.press("Run it again")
    expect(box.locator(".current")).to_be_visible()

    planner.press("日本語")
    expect(box).to_contain_text("震度")
    planner.reload()
    page.locator("#undo").wait_for()
    expect(box).to_be_hidden()
    page.locator("#earthquake-layer input").check()
    expect(box.locator(".current")).to_be_visible()
    page.locator("#close-earthquake").click()
    planner.settled()
    assert set(page.evaluate(COLOURS)) == set(annual_colours)


def test_an_official_map_is_given_without_a_terminal(planner_of):
    planner = planner_of(LINES)
    page = planner.page
    add = page.locator("#add-intensity-map")
    planner.press("Choose an earthquake")
    choose_file(planner, add, "notes.csv", b"a,b\n1,2\n")
    expect(page.locator("#message")).to_contain_text("notes.csv")

    planner.press("Choose an earthquake")
    choose_file(planner, add, "plan.csv", OFFICIAL_MAP.encode())
    expect(page.locator("#earthquake .risk-key")).to_contain_text("not known")
    expect(page.locator("#scenario-result")).to_contain_text("The map does not cover")
    planner.picture("official-map")
    planner.press("Choose an earthquake")
    expect(page.locator("#intensity-maps button.link")).to_have_text(["plan.csv"])
