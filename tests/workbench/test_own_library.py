"""The workbench offers the structures and the classes of the library in use."""

import re

import pytest
from playwright.sync_api import expect
from pytest import approx
from shapely import LineString

import geo_risk
from geo_risk.workbench.bench import Bench
from tests.workbench.in_process import client_of
from tests.workbench.running import SKETCH, Planner, Server, feature

POINTS = [(139.62, 35.68), (139.68, 35.64), (139.76, 35.66)]
ROADS = """
[structures.flyover]
role = "raised"
share = 0.5
beta = 0.5
states = [{median = 60, loss = 100}]

[structures.underpass]
role = "tunnel"
share = 0.5
beta = 0.5
states = [{median = 120, loss = 100}]

[line_classes.street]
mix = {flyover = 0.2, underpass = 0.8}

[line_classes.motorway]
aliases = ["高速道路"]
mix = {flyover = 1}
cost_factor = 2
"""
SUBWAYS_ARE_STREETS = '\n[class_for]\nsubway = "street"\n'
SUBWAYS_OF_THEIR_OWN = "\n[line_classes.subway]\nmix = {underpass = 1}\n"


def library_file(tmp_path, content=ROADS):
    path = tmp_path / "roads.toml"
    path.write_text(content, "utf-8")
    return path


@pytest.mark.parametrize(
    ("content", "choices", "subway_class"),
    [
        (None, ["shinkansen", "urban", "regional", "road", "subway"], "urban"),
        (ROADS, ["street", "motorway"], ""),
        (ROADS + SUBWAYS_ARE_STREETS, ["street", "motorway", "subway"], "street"),
        (ROADS + SUBWAYS_OF_THEIR_OWN, ["street", "motorway", "subway"], ""),
    ],
    ids=["built-in", "no-subways", "wider-class", "own-class"],
)
def test_the_page_offers_the_librarys_classes(
    tmp_path, small_world, content, choices, subway_class
):
    library = library_file(tmp_path, content) if content else None
    bench = Bench.open(tmp_path / "project", None, small_world | {"library": library})
    page = client_of(bench).get("/").text
    select = re.search(r'<select name="line_class">(.*?)</select>', page)[1]
    assert re.findall(r'value="(\w+)"', select) == choices
    assert bench.data.trait_names.subway_class == subway_class


@pytest.mark.parametrize(("like", "expected"), [("motorway", "motorway"), ("urban", "street")])
def test_an_alternative_takes_its_fellows_class_if_the_library_has_it(tmp_path, like, expected):
    options = {"sources": "sketch", "ground": "sketch", "library": library_file(tmp_path)}
    client = client_of(Bench.open(tmp_path / "project", None, options))
    query = {"token": "secret", "like": like}
    answer = client.post("/api/estimate", json=feature("A", POINTS), params=query).json()
    assert answer["routes"][0]["line_class"] == expected


def test_a_class_that_the_library_lacks_stops_the_server_at_its_start(cli, tmp_path):
    library = library_file(tmp_path)
    run = cli("serve", "--no-browser", *SKETCH, library=library, line_class="urban", output="out")
    assert run.exit_code == 2
    assert "--line-class" in run.stderr
    assert "street, motorway" in run.stderr
    assert not (tmp_path / "out/options.toml").exists()


def test_a_class_is_kept_by_its_name_and_not_by_its_alias(tmp_path, small_world):
    options = small_world | {"library": library_file(tmp_path), "line_class": "高速道路"}
    bench = Bench.open(tmp_path / "project", None, options)
    assert 'line_class = "motorway"' in bench.project.options_file.read_text("utf-8")


@pytest.mark.slow
def test_a_planner_chooses_the_librarys_own_class_and_structure(browser, tmp_path):
    library = library_file(tmp_path)
    with Server(tmp_path / "project", *SKETCH, "--library", library) as server:
        planner = Planner(browser, server)
        page = planner.page
        planner.draw(*POINTS)
        classes = page.get_by_label("Line class")
        structures = page.get_by_label("Structure", exact=True)
        expect(classes.locator("option")).to_have_text(["street (assumed)", "street", "motorway"])
        offered = ["flyover", "underpass", "from the map, or assumed"]
        expect(structures.locator("option")).to_have_text(offered)
        expect(page.locator("#layer-key")).to_contain_text("street")

        classes.select_option("motorway")
        (ael,) = planner.settled()
        drawn = LineString(server.lines()[0]["geometry"]["coordinates"])
        data = {"sources": "sketch", "ground": "sketch", "library": library}
        assessed = geo_risk.assess(drawn, line_class="motorway", samples=2, **data)
        assert ael == approx(assessed.table["ael"][0], rel=1e-4)

        page.locator("#range").get_by_label("From").fill("2")
        page.locator("#range").get_by_label("To", exact=True).fill("6")
        structures.select_option("underpass")
        planner.press("Set the structure")
        assert planner.settled()[0] < ael
        expect(page.locator("#profile")).to_contain_text("underpass")
        planner.picture("own-library")

        planner.press("日本語")
        expect(page.locator("#compare")).to_have_text("詳しく比較")
        expect(page.locator("[name=line_class] option:checked")).to_have_text("motorway")
        expect(page.locator("#profile")).to_contain_text("underpass")
        planner.picture("own-library-ja")
        planner.context.close()
        assert not planner.problems
