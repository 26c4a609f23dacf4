"""A planner draws, moves and builds lines on made-up terrain, with real clicks and drags."""

import json
import re
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from playwright.sync_api import expect
from pyproj import Geod
from pytest import approx

import geo_risk
from tests.workbench.hills import RIDGE_HALF_WIDTH, RIDGE_LON, write_terrain
from tests.workbench.running import SKETCH, Planner, Server, collection, feature, on_empty_project

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)
GEOD = Geod(ellps="GRS80")
ACROSS = [(139.62, 35.65), (139.74, 35.65)]
OLD = [[139.60, 35.62], [139.60, 35.64], [139.60, 35.66], [139.60, 35.68], [139.60, 35.70]]
RELEASED = Path(__file__).parents[1] / "release/b5fc12c/workbench"


@pytest.fixture(scope="module")
def terrain(tmp_path_factory):
    return write_terrain(tmp_path_factory.mktemp("terrain") / "hills.tif")


@pytest.fixture(scope="module")
def server(tmp_path_factory, terrain):
    with Server(
        tmp_path_factory.mktemp("bench") / "project", *SKETCH, "--terrain", terrain
    ) as running:
        yield running


@pytest.fixture
def planner(browser, server):
    server.ask("PUT", "/api/options", json={"max_gradient": None, "unit_costs": None})
    with on_empty_project(browser, server) as planner:
        planner.page.set_default_timeout(120_000)
        yield planner


def route_of(planner):
    planner.settled()
    return planner.page.evaluate("estimates.of(project.selected).route")


def properties_of(planner):
    planner.settled()
    return planner.server.lines()[-1]["properties"]


def add_from_file(planner, **properties):
    planner.drop({"old.geojson": json.dumps(feature("Old", OLD, **properties)).encode()})
    planner.press("Add to the map")
    return planner.settled()


def choose_way(planner, way):
    planner.page.get_by_label("Way of building").select_option(way)
    return planner.settled()[-1]


def bend(planner, by_degrees=0.02):
    lon, lat = planner.server.lines()[-1]["geometry"]["coordinates"][2]
    planner.drag(planner.pixel(lon, lat), planner.pixel(lon + by_degrees, lat))
    return planner.settled()


def assessed(server, terrain, **options):
    data = {"sources": "sketch", "ground": "sketch", "terrain": terrain, "samples": 2}
    return geo_risk.assess(server.folder / "lines.geojson", **data, **options)


def test_a_drawn_line_is_built_in_the_chosen_way(planner, server, terrain):
    page = planner.page
    (automatic,) = planner.draw(*ACROSS)
    planner.picture("drawn")
    control = page.get_by_label("Way of building")
    expect(control.locator("option:checked")).to_have_text("automatic: elevated")
    expect(page.locator("#new-track")).to_contain_text("whole line is taken as new (drawn")
    expect(page.locator("#lines tbody td small").first).to_have_text("new")

    by_way = {way: choose_way(planner, way) for way in ("elevated", "underground", "existing")}
    assert by_way["underground"] < by_way["elevated"] == automatic != by_way["existing"]
    expect(page.locator("#new-track")).to_contain_text("taken as existing")
    planner.press("Undo")
    expect(control).to_have_value("underground")
    assert planner.settled() == approx(list(assessed(server, terrain).table["ael"]), rel=1e-4)
    planner.press("Copy")
    assert properties_of(planner).items() >= {"drawn": True, "build": "underground"}.items()


@pytest.mark.parametrize("height", [768, 620])
def test_the_section_fits_a_laptop_and_a_stretch_is_chosen_on_it(planner, height):
    page = planner.page
    planner.draw(*ACROSS)
    page.set_viewport_size({"width": 1280, "height": height})
    section, _, risk, *_ = page.locator("#profile .plot > svg").all()
    for part in (section, risk, page.locator("#readout"), page.locator("#editor")):
        expect(part).to_be_in_viewport(ratio=0.99)

    # The ridge is at the middle of the line, and its top is 220 m high.
    box = section.bounding_box()
    y = box["y"] + 30
    planner.drag((box["x"] + 0.1 * box["width"], y), (box["x"] + 0.5 * box["width"], y))
    planner.picture(f"section-{height}")
    expect(page.locator("#readout")).to_contain_text(re.compile(r"Ground level: 2[01]\d m · Rail"))
    page.get_by_label("Structure", exact=True).select_option("bored_tunnel")
    planner.press("Set the structure")
    [tunnel] = properties_of(planner)["km_ranges"]
    length_km = route_of(planner)["length_km"]
    wanted = [0.1 * length_km, 0.5 * length_km]
    assert [tunnel["start_km"], tunnel["end_km"]] == approx(wanted, abs=0.05)


def test_only_the_moved_stretch_of_a_line_from_a_file_is_new(planner, server, terrain):
    page = planner.page
    before = add_from_file(planner)
    planner.page.locator(".handle.between").first.click()
    assert planner.settled() == approx(before, rel=1e-4)
    assert "moved_km" not in properties_of(planner)
    planner.press("Undo")
    planner.settled()

    after = bend(planner)
    planner.picture("moved")
    lon, lat = np.array(server.lines()[0]["geometry"]["coordinates"]).T
    km = np.cumsum([0, *GEOD.line_lengths(lon, lat)]) / 1000
    assert properties_of(planner)["moved_km"] == [approx([km[1], km[3]], abs=0.05)]
    assert route_of(planner)["new_km"] == approx(km[3] - km[1], abs=0.1)
    expect(page.locator("#new-track")).to_contain_text("(moved or extended)")
    assert after == approx(list(assessed(server, terrain).table["ael"]), rel=1e-4)

    choose_way(planner, "underground")
    assert route_of(planner)["new_km"] == approx(km[3] - km[1], abs=0.1)
    page.get_by_label("New line", exact=True).check()
    assert route_of(planner)["new_km"] == approx(km[-1], abs=0.01)
    for _ in range(3):
        planner.press("Undo")
    assert planner.settled() == before
    assert "moved_km" not in properties_of(planner)


def test_a_line_that_its_way_made_new_stays_new_when_it_is_dragged(planner):
    add_from_file(planner)
    choose_way(planner, "underground")
    bend(planner)
    choose_way(planner, "elevated")
    route = route_of(planner)
    assert route["new_km"] == approx(route["length_km"], abs=0.01)
    choose_way(planner, "")
    assert [stretch["reason"] for stretch in route_of(planner)["new_track"]] == ["moved"]


def test_rail_levels_are_dropped_where_the_line_moves_and_the_user_is_told(planner):
    add_from_file(planner, rail_levels=[[0, 30], [8.87, 30]])
    bend(planner)
    expect(planner.page.locator("#message")).to_contain_text("rail levels, so those are dropped")
    levels = [level for _, level in properties_of(planner)["rail_levels"]]
    assert set(levels) == {30, None}
    route = route_of(planner)
    assert route["profile_km"] == approx(route["length_km"], abs=0.01)


def test_an_absurd_profile_is_told_in_the_words_of_the_page(planner):
    planner.page.evaluate("void map.setView([35.72, 139.6], 12, { animate: false })")
    planner.draw((139.60, 35.70), (139.60, 35.76))
    planner.picture("absurd")
    doubts = planner.page.locator("#doubts")
    expect(doubts).to_be_in_viewport()
    expect(doubts).to_contain_text("raise “Steepest gradient”")
    expect(planner.page.locator("#lines .doubted")).to_be_visible()
    choose_way(planner, "existing")
    expect(doubts).to_be_hidden()


def test_the_gradient_and_the_unit_costs_are_set_on_the_page(planner, server, terrain):
    page = planner.page
    before = planner.draw(*ACROSS)
    page.get_by_text("Gradient and costs of new track").click()
    page.get_by_label("Steepest gradient").fill("60")
    page.locator("[data-structure=viaduct]").fill("3000")
    planner.press("Apply to all lines")
    expect(page.locator("#standards .bad")).to_contain_text("“Unit costs”: there is no cost for")
    planner.picture("standards")
    assert "max_gradient" not in (server.folder / "options.toml").read_text()

    costs = {"viaduct": 3000, "embankment": 500, "bored_tunnel": 9000}
    for structure, cost in costs.items():
        page.locator(f"[data-structure={structure}]").fill(str(cost))
    planner.press("Apply to all lines")
    page.wait_for_function(
        "() => estimates.of(project.selected).route.new_track[0].max_gradient === 60"
    )
    wanted = assessed(server, terrain, max_gradient=60, unit_costs=costs).table["ael"]
    assert before != planner.settled() == approx(list(wanted), rel=1e-4)
    page.reload()
    expect(page.locator("[data-structure=embankment]")).to_have_value("500")


def test_a_safer_line_is_drawn_and_built_like_the_line_in_hand(planner):
    planner.draw((139.70, 35.66), (139.72, 35.63), (139.70, 35.60))
    choose_way(planner, "underground")
    planner.press("Find a safer line")
    planner.press("Between the chosen line's ends")
    planner.page.locator("#lines tbody tr").nth(1).wait_for()
    in_hand, found = planner.settled()
    assert properties_of(planner).items() >= {"drawn": True, "build": "underground"}.items()
    told = re.search(r"\(([+−][\d.]+)%\)", planner.page.locator("#message").inner_text())[1]
    assert float(told.replace("−", "-")) == approx(100 * (found / in_hand - 1), abs=0.6)


def test_the_table_the_comparison_its_export_and_its_replay_agree(planner, server, tmp_path):
    planner.draw(*ACROSS)
    planner.draw(ACROSS[0], (139.68, 35.62), ACROSS[1])
    choose_way(planner, "at-grade")
    add_from_file(planner)
    rows = bend(planner)
    planner.press("Compare in full")
    planner.page.locator("#result").wait_for(timeout=300_000)

    summary = json.loads((server.folder / "comparison/summary.json").read_bytes())
    assert [route["ael"] for route in summary["routes"]] == approx(rows, rel=1e-4)
    segments = gpd.read_file(server.folder / "comparison/segments.geojson")
    assert list(segments.groupby("route", sort=False)["ael"].sum()) == approx(rows, rel=1e-4)
    in_ridge = segments[(segments["lon"] - RIDGE_LON).abs() < RIDGE_HALF_WIDTH / 3]
    assert (in_ridge["rail_m"] < in_ridge["ground_m"] - 20).all()
    moved_zip = shutil.copy(server.folder / "comparison-study.zip", tmp_path)
    replayed = geo_risk.compare(study=moved_zip).summary["routes"]
    assert [route["ael"] for route in replayed] == approx(rows, rel=1e-4)


def test_an_old_project_keeps_its_numbers_until_it_is_moved_on(browser, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "project")
    clicked = [[139.6234567, 35.6512343], [139.7012349, 35.6623451]]
    lines = [
        feature("Clicked", clicked, km_ranges=[]) | {"id": "0a1b2c3d"},
        feature("Dropped", OLD, km_ranges=[]) | {"id": "1a1b2c3d"},
    ]
    (folder / "lines.geojson").write_text(json.dumps(collection(*lines) | {"format": 1}))
    (folder / "view.json").unlink()
    with Server(folder) as server:
        planner = Planner(browser, server)
        page = planner.page
        before = planner.settled()
        old = geo_risk.assess(folder / "lines.geojson", study=RELEASED / "options.toml")
        assert before == approx(list(old.table["ael"]), rel=1e-4)
        planner.press("Compare in full")
        page.locator("#result").wait_for(timeout=300_000)
        expect(page.locator("#outdated")).to_be_hidden()
        expect(page.get_by_label("Way of building")).to_be_disabled()
        expect(page.locator("#new-track")).to_contain_text("takes every line as existing")
        planner.picture("old-project")

        with page.expect_response("**/api/view*"):
            planner.press("Not now")
        page.reload()
        expect(page.locator("#lines tbody tr")).to_have_count(2)
        expect(page.locator("#old-project")).to_be_hidden()
        planner.press("Move it on…")
        expect(page.locator("#moving-on")).to_contain_text("taken as new: Clicked.")
        planner.picture("moving-on")
        with page.expect_navigation():
            planner.press("Move the project on")
        expect(page.locator("#outdated")).to_be_visible()
        expect(page.get_by_label("Way of building")).to_be_enabled()
        after = planner.settled()
        planner.context.close()
    assert not planner.problems
    # The line from a file stays as it was, but for the library's current edition.
    as_existing = geo_risk.assess(
        folder / "lines.geojson", study=RELEASED / "options.toml", library="japan-observed"
    ).table["ael"]
    assert after[0] != approx(as_existing[0], rel=0.01)
    assert after[1] == approx(as_existing[1], rel=1e-4)
