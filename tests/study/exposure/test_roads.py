"""A road has a class of its own, no railway equipment and no days closed."""

import pytest
from pytest import approx

import geo_risk
from geo_risk.common.errors import InputError
from geo_risk.common.notes import Code
from tests.routes.track_map.drawn_map import line, tiles_of, track, written
from tests.study.exposure.test_equipment import LINE, codes_of, described, line_with

ROAD = line_with("Route 55", highway="trunk")
RAILWAY = line_with("Amber", railway="rail")


@pytest.fixture(scope="module")
def world(small_world):
    return small_world | {"samples": 4}


@pytest.mark.parametrize(
    ("attributes", "is_road"),
    [
        ({"highway": "trunk"}, True),
        ({"other_tags": '"highway"=>"motorway"'}, True),
        ({"highway": "primary", "railway": "razed"}, True),
        ({"N06_007": "琥珀道", "N06_003": 9999}, True),
        ({"line_class": "道路"}, True),
        ({"name": "国道５５号"}, True),
        ({"name": "国道55号沿いの案"}, False),
        ({"highway": "primary", "railway": "tram"}, False),
        ({"highway": "no"}, False),
    ],
)
def test_a_road_is_known_by_its_tags_its_fields_or_its_name(attributes, is_road):
    result = geo_risk.route(line_with(**attributes))
    assert (result.summary["routes"][0]["line_class"] == "road") == is_road
    assert (Code.ROAD in codes_of(result)) == is_road


def test_a_road_that_is_given_a_railways_class_is_told_so():
    assert Code.ROAD_AS_RAILWAY in codes_of(geo_risk.route(ROAD, line_class="urban"))


def test_it_loses_what_the_structures_of_a_regional_railway_do(world):
    options = world | {"mix": "viaduct=0.5,embankment=0.5"}
    [road] = geo_risk.screen(LINE, line_class="road", **options).summary["routes"]
    [railway] = geo_risk.screen(LINE, line_class="regional", **options).summary["routes"]
    structures = {name: railway["ael_by_structure"][name] for name in ("viaduct", "embankment")}
    assert road["ael_by_structure"] == approx(structures)


@pytest.mark.parametrize("command", [geo_risk.assess, geo_risk.compare, geo_risk.screen])
def test_beside_a_railway_only_the_railway_has_days_closed(command, world):
    options = world | {"passengers": 1000, "daily_revenue": 2}
    routes = {
        route["name"]: route for route in command([ROAD, RAILWAY], **options).summary["routes"]
    }
    road = routes["Route 55"]
    assert [road["annual_days"], road["indirect_ael"], road["passenger_days"]] == [None] * 3
    assert routes["Amber"]["passenger_days"] == approx(1000 * routes["Amber"]["annual_days"])


def test_nor_does_one_earthquake_close_it():
    result = geo_risk.scenario(ROAD, source="SAGAMI-TAISHO", sources="sketch", ground="sketch")
    [road] = result.summary["routes"]
    assert road["days_mean"] is None
    assert road["loss_mean"] > 0


def test_a_plan_values_only_the_closures_of_railways(world):
    options = world | {"budget": 100, "daily_revenue": 2, "count_closure": True}
    road, railway = geo_risk.retrofit([ROAD, RAILWAY], **options).summary["routes"]
    assert (road["indirect_ael"], railway["indirect_ael"] > 0) == (None, True)
    with pytest.raises(InputError, match="road"):
        geo_risk.retrofit(ROAD, **options)


@pytest.mark.parametrize("options", [{}, {"one_class": True}])
def test_it_neither_lends_nor_borrows(options):
    road, plan = described([ROAD, {"Plan": LINE}], **options)
    assert (plan["line_class"], plan["electrified"]) == ("urban", "yes")
    road, _ = described([ROAD, {"Amber Shinkansen": LINE}], **options)
    assert (road["line_class"], road["electrified"]) == ("road", "no")


def test_it_takes_nothing_from_the_track_map(tmp_path):
    tiles = written(tmp_path / "tiles", tiles_of([track("raised", 0, 3000)]))
    # Both follow the track, and then leave it.
    shape = line((0, 0), (0, 2000), (700, 2300), (700, 3000))
    [railway] = described(line_with(shape=shape), track_map=tiles)
    assert min(railway["mapped_km"], railway["new_km"]) > 0
    [road] = described(line_with(shape=shape, highway="trunk"), track_map=tiles)
    assert (road["mapped_km"], road["new_km"]) == (0, 0)

    table = tmp_path / "classes.csv"
    table.write_text(f"start,end,line_class\n1,{road['length_km']:.3f},road\n")
    [partly] = described(line_with(shape=shape), track_map=tiles, structures=table)
    assert (partly["mapped_km"], partly["new_km"]) == approx((1, 0), abs=0.01)


@pytest.mark.parametrize("library", ["japan-observed-2", "omine-2011"])
def test_an_older_library_takes_it_as_a_railway_and_says_so(library, world):
    as_road = geo_risk.screen(ROAD, library=library, **world)
    as_railway = geo_risk.screen(RAILWAY, library=library, **world)
    assert as_road.segments["ael"].tolist() == as_railway.segments["ael"].tolist()
    assert Code.ROAD_AS_RAILWAY in codes_of(as_road) - codes_of(as_railway)


def test_the_roads_of_a_real_extract(reference):
    extract = reference / "routes/osm/nagoya_Sample.osm"
    assert {route["line_class"] for route in described(extract, where="highway=trunk")} == {"road"}
    assert {route["electrified"] for route in described(extract)} == {"yes", "third-rail"}
