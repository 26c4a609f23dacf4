"""The tutorial can be followed in each language, on the built-in sketch.

`make pictures` keeps the screenshots that this test takes.
"""

import re
from pathlib import Path

import geopandas as gpd
import pytest
from playwright.sync_api import expect

from geo_risk.common.messages import msg, say
from tests.loopback import serving
from tests.workbench.running import Planner, Server

pytestmark = pytest.mark.slow
DOCS = Path(__file__).parents[2] / "docs"
PAGES = {"en": DOCS / "tutorial.md", "ja": DOCS / "ja/tutorial.md"}


@pytest.fixture
def planner(lang, browser, tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch, also=True) as stand_in:
        for name in ("TRACK", "CURVES", "NETWORK", "PLACES"):
            monkeypatch.setenv(f"GEO_RISK_{name}_URL", stand_in.url)
        with Server(tmp_path / "project") as server:
            planner = Planner(browser, server, lang)
            yield planner
            planner.context.close()
            assert not planner.problems
        assert stand_in.asked == []


@pytest.mark.parametrize("lang", PAGES)
def test_the_tutorial_can_be_followed(lang, planner, tmp_path):
    page = planner.page
    page.set_default_timeout(120_000)
    in_bold = re.findall(r"\*\*(.+?)\*\*", PAGES[lang].read_text("utf-8"))

    def label(english, **values):
        text = say(msg(english, **values), lang)
        assert text in in_bold, "The tutorial must call a button what the page calls it."
        return text

    def open_comparison():
        planner.press(label("Compare in full"))
        expect(page.locator("#job")).to_be_visible()
        page.locator("#job").wait_for(state="hidden")
        with page.context.expect_page() as opened:
            page.get_by_role("link", name=label("Open the report")).click()
        opened.value.locator("h1").wait_for()
        return opened.value

    planner.search("東横線")
    planner.press(label("Get the data to find {name}", name="東横線"))
    expect(page.get_by_role("button", name=label("Download"), exact=True)).to_be_visible()
    page.keyboard.press("Escape")
    planner.search("")

    planner.press(label("Show an example"))
    page.locator("#lines tbody tr").nth(1).click()
    planner.press(label("Delete"))
    page.locator("#lines tbody tr").first.click()
    (assumed_ael,) = planner.settled()
    planner.picture(f"{lang}/line")
    report = open_comparison()
    expect(report.locator("body")).to_contain_text(label("sketch data"))
    report.close()

    page.locator("#range [name=start]").fill("8")
    page.locator("#range [name=end]").fill("12")
    page.locator("#range select").select_option("bored_tunnel")
    planner.press(label("Set the structure"))
    (corrected_ael,) = planner.settled()
    assert corrected_ael < assumed_ael
    page.locator("#lines").scroll_into_view_if_needed()
    planner.picture(f"{lang}/structure")

    route = page.evaluate("estimates.of(project.selected).route")
    expect(page.locator("#draw")).to_have_text(label("Draw a line"))
    assert len(planner.draw(route["start"], (139.56, 35.62), (139.55, 35.53), route["end"])) == 2
    planner.picture(f"{lang}/alternative")
    as_drawn = planner.settled()
    page.get_by_label(label("Way of building")).select_option("underground")
    assert planner.settled()[1] < as_drawn[1]
    page.keyboard.press("Control+z")
    assert planner.settled() == as_drawn

    report = open_comparison()
    planner.picture(f"{lang}/comparison", report)
    with page.expect_download() as download:
        page.get_by_role("link", name=label("GeoJSON"), exact=True).click()
    saved = tmp_path / download.value.suggested_filename
    download.value.save_as(saved)
    assert saved.name == "segments.geojson"
    segments = gpd.read_file(saved)
    assert segments["route"].nunique() == 2
    assert (segments["ael_per_km"] > 0).all()
    stated = segments.query("structure_source == 'stated'")
    assert stated["length_m"].sum() == pytest.approx(4000, abs=100)
