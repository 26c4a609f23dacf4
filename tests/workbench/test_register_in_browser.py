"""An owner drops a register on the page, looks for assets, edits the lines and orders reports."""

import pytest
from playwright.sync_api import expect
from pytest import approx

import geo_risk
from tests.workbench import registers
from tests.workbench.running import SKETCH, Server, on_empty_project

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)
LINES = {"lines.geojson": registers.lines_file()}
REGISTER = {"台帳.csv": registers.as_csv()}
MIDDLES = "() => estimates.of(project.lines[0]).assets.map(asset => asset.middle).flat()"
CLOSE = 1e-4
"""An asset that is laid again by its shape moves by some centimetres."""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bench") / "project", *SKETCH) as running:
        yield running


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    """Return a function that gives each line's AEL, as the command has it for the same files."""
    folder = tmp_path_factory.mktemp("files")
    for name, content in (LINES | REGISTER).items():
        (folder / name).write_bytes(content)

    def ael(**options):
        data = {"sources": "sketch", "ground": "sketch", "samples": 10}
        paths = {"routes": folder / "lines.geojson", "assets": folder / "台帳.csv"}
        return approx(geo_risk.assess(**paths | options, **data).table["ael"].tolist(), CLOSE)

    return ael


@pytest.fixture
def planner(browser, server):
    with on_empty_project(browser, server) as planner:
        yield planner
        assert not planner.page.evaluate("window.hit")


@pytest.fixture
def owner(planner):
    planner.drop(LINES | REGISTER)
    planner.press("Add to the map")
    planner.settled()
    return planner


def test_a_register_is_laid_undone_saved_and_removed(planner, assessed):
    page = planner.page
    planner.drop(REGISTER)
    expect(page.locator("#reading .bad")).to_contain_text("Add its lines first")
    page.locator("#dismiss").click()
    planner.drop(LINES)
    planner.press("Add to the map")
    without = planner.settled()
    assert without == assessed(assets=None)

    planner.drop(REGISTER)
    planner.press("Lay it on the lines")
    assert planner.settled() == assessed()
    expect(page.locator("#asset-count")).to_contain_text("5")
    page.keyboard.press("Control+z")
    assert planner.settled() == without
    expect(page.locator("#assets")).to_be_hidden()
    page.keyboard.press("Control+y")
    planner.settled()
    planner.reload()
    assert planner.settled() == assessed()

    planner.press("Remove the register")
    assert planner.settled() == without
    assert not (planner.server.folder / "assets-on-lines.geojson").exists()


def test_the_table_follows_the_ticked_lines_as_the_report_does(owner, assessed):
    owner.page.get_by_label("Compare 北線").uncheck()
    assert owner.settled()[1:] == assessed(where="name=南線")


def test_an_asset_is_found_by_its_id_and_its_name_stays_text(owner):
    page = owner.page
    box = page.get_by_label("Find an ID or a name")
    box.fill("ｎ-002")
    expect(page.locator("#assets tbody tr")).to_have_count(1)
    box.press("Enter")
    expect(page.locator(".leaflet-popup .asset-card")).to_contain_text(registers.MARKUP)
    box.fill("南高架")
    page.locator("#assets tbody tr").click()
    expect(page.locator(".leaflet-popup .asset-card").last).to_contain_text("(assumed)")
    assert page.evaluate("project.selected.properties.name") == "南線"


def test_assets_keep_their_ground_through_edits(owner):
    page = owner.page
    before = page.evaluate(MIDDLES)
    owner.press("Reverse")
    name = page.locator("#line [name=name]")
    name.fill("新北線")
    name.press("Enter")
    owner.press("Extend")
    page.mouse.dblclick(*owner.pixel(139.69, 35.67))
    owner.settled()
    assert len(owner.server.lines()[0]["geometry"]["coordinates"]) == 4
    assert page.evaluate(MIDDLES) == approx(before, abs=1e-5)


def test_the_companys_reports_are_made_and_marked_when_outdated(owner):
    page = owner.page
    page.locator("#company summary").click()
    page.get_by_label("Revenue a day").fill("40")
    owner.press("Report on risk finance")
    expect(page.locator("#finance-result")).to_be_visible()
    page.get_by_label("Budget a year").fill("500")
    page.get_by_label("Years of works").fill("3")
    owner.press("Plan the works")
    expect(page.locator("#retrofit-result")).to_be_visible()
    with page.expect_download() as download:
        page.locator("#retrofit-result").get_by_role("link", name="GeoPackage").click()
    assert download.value.suggested_filename == "retrofit-segments.gpkg"

    owner.reload()
    owner.settled()
    expect(page.locator(".report:visible")).to_have_count(2)
    expect(page.locator(".why-outdated:visible")).to_have_count(0)
    page.locator("#company summary").click()
    page.get_by_label("Budget a year").fill("600")
    expect(page.locator(".why-outdated:visible")).to_have_count(1)
    owner.press("Remove the register")
    expect(page.locator("#finance-result .why-outdated")).to_contain_text("lines have changed")
