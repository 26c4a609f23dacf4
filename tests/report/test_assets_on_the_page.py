"""An owner finds its own assets on the page, and on its map."""

import pytest

import geo_risk
from tests.routes.register.made_up import LINES, listed, register

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module", params=["en", "ja"])
def assessed(request, small_world, tmp_path_factory):
    assets = register(構造物名=["第1高架橋", MARKUP, "第2高架橋", "鶴山トンネル"])
    result = geo_risk.assess(LINES, assets=assets, samples=20, lang=request.param, **small_world)
    return result, result.save(tmp_path_factory.mktemp("out")) / "report.html"


def test_the_headline_has_the_value_the_pml_and_the_worst_asset(assessed):
    result, path = assessed
    first_page = path.read_text("utf-8").split('<div class="first">')[1].split("<h2>")[0]
    assert {"en": "5,450 million JPY", "ja": "54.5億円"}[result.settings.lang] in first_page
    assert f"{result.summary['assets']['pml']:.0%}"[:-1] in first_page
    assert "475" in first_page
    assert listed(result)["ael"].idxmax() in first_page


@pytest.mark.slow
def test_the_map_finds_an_asset_by_its_id_or_its_row(assessed, browser):
    page = browser.new_page()
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(assessed[1].as_uri())
    page.fill(".risk-search", "ｋ-002")
    page.press(".risk-search", "Enter")
    assert page.inner_text(".risk-details strong") == f"K-002 {MARKUP}"
    assert "1,972" not in page.inner_text(".risk-details")
    page.click("tr:has(td:text-is('K-004 鶴山トンネル')):not(.key tr)")
    page.wait_for_selector(".risk-details strong:text-is('K-004 鶴山トンネル')")
    page.fill(".risk-search", "nowhere")
    page.press(".risk-search", "Enter")
    assert page.locator(".risk-search.missing").count() == 1
    assert page.locator("img[src=x]").count() == 0
    assert errors == []
