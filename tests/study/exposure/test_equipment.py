"""A line carries only the equipment that its electrification and its kind of railway give it."""

import json

import geopandas as gpd
import pytest
from pytest import approx

import geo_risk
from geo_risk.commands.route.command import editable_lines
from geo_risk.common.errors import InputError
from geo_risk.common.notes import Code
from tests.made_up import geojson, straight

LINE = straight(2000)
OVERHEAD = {"overhead_line", "overhead_line_at_grade"}


def line_with(name="Amber", shape=LINE, **attributes):
    return gpd.GeoDataFrame([{"name": name, **attributes}], geometry=[shape], crs=4326)


def described(lines, **options):
    return geo_risk.route(lines, **options).summary["routes"]


def codes_of(result):
    return {note.code for note in result._notes}


@pytest.fixture(scope="module")
def world(small_world):
    return small_world | {"samples": 4}


@pytest.fixture(scope="module")
def assumed(world):
    return geo_risk.assess(line_with(), **world)


def test_a_diesel_line_loses_all_but_its_overhead_line(assumed, world):
    [wired] = assumed.summary["routes"]
    [diesel] = geo_risk.assess(line_with(), electrified=False, **world).summary["routes"]
    parts = wired["ael_by_structure"]
    others = {name: ael for name, ael in parts.items() if name not in OVERHEAD}
    assert diesel["ael_by_structure"] == approx(others)
    assert wired["ael_assumed_electrified"] == approx(sum(parts[name] for name in OVERHEAD))
    assert diesel["annual_days"] < wired["annual_days"]
    assert ("electrified" in wired["assumed"], "electrified" in diesel["assumed"]) == (True, False)


def test_the_page_gives_the_share_that_rests_on_the_assumption(assumed, tmp_path):
    [route] = assumed.summary["routes"]
    share = sum(route["ael_by_structure"][name] for name in OVERHEAD) / route["ael"]
    assumed.save(tmp_path)
    assert f"adds is {share:.0%} of the annual loss" in (tmp_path / "report.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"electrified": False}, "no"),
        ({"electrified": 0}, "no"),
        ({"electrified": 1.0}, "yes"),
        ({"電化": "非電化"}, "no"),
        ({"電化の有無": "無"}, "no"),
        ({"電化区分": "直流１５００Ｖ"}, "yes"),
        ({"電化方式": "交流"}, "yes"),
        ({"railway": "rail", "electrified": "contact_line"}, "yes"),
        ({"railway": "rail", "electrified": "rail"}, "third-rail"),
        ({"railway": "rail", "other_tags": '"gauge"=>"1067","electrified"=>"no"'}, "no"),
    ],
)
def test_an_attribute_states_it_and_outranks_the_option(attributes, expected):
    option = "yes" if expected == "no" else "no"
    [route] = described(line_with(**attributes), electrified=option)
    assert (route["electrified"], "electrified" in route["assumed"]) == (expected, False)


def test_an_unknown_word_is_not_taken_for_an_answer():
    result = geo_risk.route(line_with(electrified="partly"))
    assert "electrified" in result.summary["routes"][0]["assumed"]
    assert Code.INPUT_NOT_UNDERSTOOD in codes_of(result)
    with pytest.raises(InputError, match="third-rail"):
        geo_risk.route(LINE, electrified="partly")


def test_it_may_change_along_a_line(assumed, world, tmp_path):
    table = tmp_path / "table.csv"
    table.write_text("起点,終点,電化\n0,0.5,電化\n0.5,1.5,非電化\n", "utf-8")
    result = geo_risk.assess(line_with(), structures=table, **world)
    segments = result.segments
    is_diesel = segments["start_km"].between(0.45, 1.45)
    overhead = assumed.segments.filter(like="ael_structure_overhead").sum(axis=1)
    assert segments["ael"].tolist() == approx(list(assumed.segments["ael"] - overhead * is_diesel))
    at_stake = overhead[segments["start_km"] > 1.45].sum()
    assert result.summary["routes"][0]["ael_assumed_electrified"] == approx(at_stake)

    [line] = editable_lines(geo_risk.route(line_with(), structures=table))
    read_back = geo_risk.route(geojson(tmp_path / "line.geojson", (LINE, line["properties"])))
    columns = ["electrified", "electrified_assumed"]
    assert read_back.segments[columns].equals(segments[columns])


def test_in_a_point_list_a_value_holds_until_the_next(tmp_path):
    path = tmp_path / "points.csv"
    rows = ["139.7,35.60,有", "139.7,35.61,", "139.7,35.62,無", "139.7,35.63,"]
    path.write_text("\n".join(["経度,緯度,電化", *rows]), "utf-8")
    segments = geo_risk.route(path).segments
    assert (segments["electrified"] == "no").tolist() == (segments["lat"] > 35.62).tolist()


def test_only_alternatives_share_it():
    lines = [line_with(electrified="no"), {"Plan": LINE, "Elsewhere": straight(2000, 90)}]
    assert [route["electrified"] for route in described(lines)] == ["no", "no", "yes"]


def test_a_short_stretch_lends_nothing():
    ranges = json.dumps([{"start_km": 0, "end_km": 0.5, "electrified": False}])
    lines = [line_with(km_ranges=ranges), {"Plan": LINE}]
    assert [route["electrified"] for route in described(lines)] == ["yes", "yes"]


def test_a_comparison_warns_if_only_one_has_an_overhead_line(world):
    lines = [line_with(electrified="no"), line_with("Plan", electrified="yes")]
    assert Code.EQUIPMENT_DIFFERS in codes_of(geo_risk.compare(lines, **world))


def test_a_plan_of_works_reads_back_without_an_overhead_line(world, tmp_path):
    plan = geo_risk.retrofit(line_with(), electrified="no", budget=100, **world)
    plan.save(tmp_path)
    [after] = geo_risk.assess(study=tmp_path / "strengthened-study.toml").summary["routes"]
    assert not OVERHEAD & after["ael_by_structure"].keys()
    assert after["ael"] == approx(plan.summary["routes"][0]["ael_after"])


@pytest.mark.parametrize(
    ("attributes", "kind"),
    [
        ({"N02_001": "13"}, "cable-car"),
        ({"N02_001": "14"}, "monorail"),
        ({"N02_001": "24"}, "guideway"),
        ({"N02_001": "21", "N02_002": "3", "N02_004": "東京都", "N02_003": "荒川線"}, "tram"),
        ({"N02_001": "21", "N02_002": "4", "N02_004": "大阪市高速電気軌道"}, "ordinary"),
        ({"N02_001": "21", "N02_002": "4", "N02_003": "けいはんな線"}, "ordinary"),
        ({"N02_001": "21", "N02_002": "4", "N02_003": "豊川線"}, "ordinary"),
        ({"N02_001": "12"}, "ordinary"),
        ({"railway": "funicular"}, "cable-car"),
        ({"railway": "tram", "highway": "primary"}, "tram"),
        ({"route_type": 12}, "monorail"),
        ({"N02_001": "21", "railway_kind": "普通鉄道"}, "ordinary"),
    ],
)
def test_codes_and_tags_show_the_kind_of_railway(attributes, kind):
    result = geo_risk.route(line_with(**attributes))
    assert result.summary["routes"][0]["railway_kind"] == kind
    assert (Code.KIND_NOT_FITTED in codes_of(result)) == (kind != "ordinary")


@pytest.mark.parametrize(
    ("kind", "lacks"),
    [("monorail", {"track", *OVERHEAD}), ("cable-car", OVERHEAD), ("tram", set())],
)
def test_each_kind_has_its_own_equipment(kind, lacks, assumed, world):
    parts = assumed.summary["routes"][0]["ael_by_structure"]
    [route] = geo_risk.screen(line_with(), railway_kind=kind, **world).summary["routes"]
    kept = {name: ael for name, ael in parts.items() if name not in lacks}
    assert route["ael_by_structure"] == approx(kept, rel=1e-3)
    assert "electrified" not in route["assumed"]


def test_a_monorail_lends_its_kind_to_a_plan_but_not_to_an_existing_railway():
    lines = [line_with(railway="monorail"), {"Plan": LINE}, line_with("Old", railway="rail")]
    kinds = [route["railway_kind"] for route in described(lines)]
    assert kinds == ["monorail", "monorail", "ordinary"]


@pytest.mark.parametrize("library", ["japan-observed-1", "japan-observed-2", "omine-2011"])
def test_an_older_library_keeps_its_numbers_and_says_so(library, world):
    options = world | {"library": library}
    plain = geo_risk.screen(line_with(), **options)
    by_option = geo_risk.screen(line_with(), electrified="no", **options)
    by_attribute = geo_risk.screen(line_with(electrified="no"), **options)
    for result in (by_option, by_attribute):
        assert result.segments["ael"].tolist() == plain.segments["ael"].tolist()
        assert "electrified" not in result.segments
        assert any("Electrification has no effect" in text for text in result.summary["warnings"])


def test_a_library_must_have_the_equipment_that_it_names(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('format = 4\ninclude_builtin = true\nelectrification.equipment = ["poles"]')
    with pytest.raises(InputError, match="poles"):
        geo_risk.read_library(path)
