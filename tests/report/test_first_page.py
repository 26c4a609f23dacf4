"""These tests take a report as a manager gets it: printed on A4, in either language."""

import datetime
import re
from typing import NamedTuple

import pandas as pd
import pytest

import geo_risk
from tests import made_up
from tests.made_up import straight
from tests.routes.register.made_up import register

A4_PX = (297 - 2 * 12) / 25.4 * 96
LINES = {"Amber": straight(3000), "Agate": straight(3200, 20)}
AMBER = {"Amber": LINES["Amber"]}
RUNS = {
    "assess": lambda **options: geo_risk.assess(AMBER, samples=10, **options),
    "compare": lambda **options: geo_risk.compare(LINES, samples=10, **options),
    "screen": lambda **options: geo_risk.screen(LINES, **options),
    "scenario": lambda **options: geo_risk.scenario(
        AMBER, magnitude=7, at=(139.72, 35.6), samples=10, **options
    ),
    "retrofit": lambda **options: geo_risk.retrofit(AMBER, budget=500, samples=10, **options),
}
FOR_PROGRAMMERS = r"--[a-z]|`|[A-Za-z]+_[A-Za-z]|\.(csv|json|toml)\b|/tmp/|recalled|記憶"


class Printout(NamedTuple):
    page_count: int
    first_page_px: float
    first_page: str
    body: str


def printed(browser, result, folder):
    page = browser.new_page()
    page.goto((result.save(folder) / "report.html").as_uri())
    page.wait_for_selector("#profile .plot")
    page_count = len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    printout = Printout(
        page_count,
        first_page_px=page.locator(".first").bounding_box()["height"],
        first_page=page.inner_text(".first"),
        body=page.inner_text("main"),
    )
    page.close()
    return printout


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize("command", RUNS)
@pytest.mark.slow
def test_the_first_page_stands_alone(browser, small_world, tmp_path, command, lang):
    result = RUNS[command](**small_world, lang=lang, title="<b>Plan</b> A", author="施設部")
    page_count, height_px, first, body = printed(browser, result, tmp_path)
    assert page_count <= 5
    assert height_px <= A4_PX
    for words in ("<b>Plan</b> A", "施設部", str(datetime.date.today().year)):
        assert words in first
    assert re.search(r"5(–| to |〜)95%", first)
    assert re.search("付近|約\\d+ km" if lang == "ja" else r"near \w|km [\w-]+ of \w", first)
    jargon = re.search(f".*(?:{FOR_PROGRAMMERS}).*", body)
    assert not jargon, jargon[0]
    assert not re.search(r"\d ?百万円", first)


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize("command", ["assess", "scenario", "finance", "retrofit"])
@pytest.mark.slow
def test_an_owners_first_page_fits_too(browser, small_world, tmp_path, command, lang):
    lines = {f"第{number}線": straight(1500, 40 * number) for number in range(8)}
    assets = pd.concat(
        [register(路線名=name, 資産番号=[f"{name}-{n}" for n in "1234"]) for name in lines]
    )
    options = {"assets": assets, "company_revenue": 40, "samples": 10, "lang": lang}
    options |= {
        "scenario": {"magnitude": 7, "at": (139.72, 35.6)},
        "retrofit": {"budget_per_year": 200, "programme_years": 5},
    }.get(command, {})
    result = getattr(geo_risk, command)(lines, **small_world, **options)
    assert printed(browser, result, tmp_path).first_page_px <= A4_PX


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_real_lines_print_on_five_pages(browser, reference, jshis, tmp_path, lang):
    options = {"samples": 20, "lang": lang, **jshis}
    tokaido = geo_risk.assess(
        reference / "routes/osm/shinkansen-lines.json", where="name=Tokaido", **options
    )
    two = ["N02_003=東横線", "N02_003=田園都市線"]
    compared = geo_risk.compare(
        reference / "routes/n02/N02-19_RailroadSection2.shp", where=two, **options
    )
    for name, result in (("tokaido", tokaido), ("compared", compared)):
        printout = printed(browser, result, tmp_path / name)
        assert printout.page_count <= 5
        assert printout.first_page_px <= A4_PX
    assert (tmp_path / "tokaido/report.html").stat().st_size < 1.5e6
    # One card holds both models of occurrence.
    assert len([card for card in tokaido._page.cards if "30" in card.label]) == 1


def test_only_the_page_has_the_date(small_world, tmp_path):
    folder = geo_risk.screen(AMBER, **small_world).save(tmp_path)
    today = datetime.date.today()
    dated = re.compile(f"{today.day} {today:%B %Y}|{today.isoformat()}".encode())
    dated_files = [path.name for path in folder.iterdir() if dated.search(path.read_bytes())]
    assert dated_files == ["report.html"]


def test_caveats_come_in_the_order_of_their_weight(small_world):
    page = geo_risk.screen(AMBER, **small_world)._page
    places = [
        next(place for place, caveat in enumerate(page.caveats) if word in caveat)
        for word in ("both ways", "factor of about 2", "mix is assumed")
    ]
    assert places == sorted(places)


@pytest.mark.parametrize("said", ["do not join the same places", "different designs"])
@pytest.mark.slow
def test_an_unfair_comparison_says_so_on_the_first_page(browser, small_world, tmp_path, said):
    lines = (
        (straight(3000), {"name": "Amber", "design": "modern"}),
        (straight(6000), {"name": "Agate"}),
    )
    path = made_up.geojson(tmp_path / "lines.geojson", *lines)
    result = geo_risk.compare(path, samples=10, **small_world)
    printout = printed(browser, result, tmp_path / "out")
    assert printout.first_page.count(said) == 1
    assert printout.body.count(said) == 1
    assert printout.first_page_px <= A4_PX


def test_a_plan_that_does_not_pay_says_so_first(small_world):
    page = geo_risk.retrofit(AMBER, budget=500, years=1, samples=4, **small_world)._page
    assert page.answer[0].startswith("No work repays its cost.")


def test_faults_have_their_japanese_names_where_the_data_has_them(tmp_path):
    sources = made_up.source_model(tmp_path / "sources")
    (english,) = sources.glob("*ACT_AVR_LND_A98F_EN*")
    rows = [
        line if line.startswith("#") else ",".join([*line.split(",")[:7], "琥珀断層帯"])
        for line in english.read_text("utf-8").splitlines()
    ]
    english.with_name(english.name.replace("_EN", "")).write_bytes("\n".join(rows).encode("cp932"))
    result = geo_risk.assess(AMBER, sources=sources, vs30=300, samples=4, lang="ja")
    assert "琥珀断層帯" in (result.save(tmp_path / "out") / "report.html").read_text("utf-8")
    assert "琥珀" not in (tmp_path / "out/summary.json").read_text("utf-8")


@pytest.mark.parametrize("command", [[], ["assess"], ["fit"]])
def test_help_follows_the_language(cli, command):
    assert re.search("[ぁ-ん]{2}", cli(*command, "--lang", "ja", "--help").output)
    assert not re.search("[ぁ-ん]{2}", cli(*command, "--help").output)


@pytest.mark.parametrize("command", [[], ["assess"], ["viaduct"], ["fit"]])
def test_japanese_help_is_whole_in_a_narrow_window(cli, monkeypatch, command):
    def letters(columns):
        monkeypatch.setenv("COLUMNS", columns)
        text = cli(*command, "--lang", "ja", "--help").output
        assert not re.search(r"Usage|Options|Show |<bool>|\b(of|the) \w", text)
        return sorted("".join(text.split()))

    assert letters("60") == letters("400")
