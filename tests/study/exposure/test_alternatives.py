"""Only lines that join the same places share a class, in every command."""

import geopandas as gpd
import pytest
from shapely import LineString

import geo_risk
from geo_risk.commands.route.command import editable_lines
from geo_risk.common.notes import Code
from tests.made_up import geojson, straight

TOKYO = straight(6000)
N02_LINE = {"N02_001": "12", "N02_002": "4", "N02_003": "琥珀線", "N02_004": "琥珀電鉄"}


def classes_of(lines, **options):
    table = geo_risk.route(lines, **options).route_table
    return dict(zip(table["route"], table["line_class"], strict=True))


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (TOKYO.reverse(), "shinkansen"),
        (straight(6950), "shinkansen"),
        (straight(7050), "urban"),
        (straight(6000, 90), "urban"),
    ],
)
def test_a_class_is_shared_only_between_the_same_ends(other, expected):
    assert classes_of({"Amber Shinkansen": TOKYO, "Plan": other})["Plan"] == expected


def test_the_ends_of_short_lines_must_be_closer():
    lines = {"Amber Shinkansen": straight(1000), "Near": straight(1150), "Far": straight(1500)}
    assert list(classes_of(lines).values()) == ["shinkansen", "shinkansen", "urban"]


def test_a_class_does_not_pass_along_a_chain_of_lines():
    lines = {"Amber Shinkansen": TOKYO, "Near": straight(6800), "Far": straight(7600)}
    assert list(classes_of(lines).values()) == ["shinkansen", "shinkansen", "urban"]


def test_a_copy_does_not_change_the_class_of_its_line():
    # Both ends lie in Sendai, but most of the line does not.
    loop = LineString([(140.88, 38.26), (140.88, 38.60), (140.95, 38.60), (140.95, 38.26)])
    assert set(classes_of({"Line": loop, "Copy": loop}).values()) == {"regional"}


def test_a_line_that_takes_another_class_than_it_would_alone_is_told_so():
    result = geo_risk.route({"Amber Shinkansen": TOKYO, "Plan": TOKYO})
    [note] = [note for note in result._notes if note.code is Code.CLASS_SHARED]
    assert note.routes == ("Plan",)


def test_a_line_of_the_national_data_keeps_its_own_class_and_lends_it():
    existing = gpd.GeoDataFrame([N02_LINE], geometry=[TOKYO], crs=4326)
    beside_shinkansen = classes_of([existing, {"Amber Shinkansen": TOKYO}])
    assert list(beside_shinkansen.values()) == ["urban", "shinkansen"]
    # This runs mostly outside the city, between ends that lie inside it.
    detour = LineString([TOKYO.coords[0], (138.0, 35.6), TOKYO.coords[-1]])
    assert classes_of({"Detour": detour}) == {"Detour": "regional"}
    assert classes_of([existing, {"Detour": detour}])["Detour"] == "urban"


def test_it_keeps_that_class_in_the_workbench_under_any_name(tmp_path):
    existing = gpd.GeoDataFrame([N02_LINE], geometry=[TOKYO], crs=4326)
    [line] = editable_lines(geo_risk.route(existing))
    renamed = line["properties"] | {"name": "新幹線接続案"}
    path = geojson(tmp_path / "lines.geojson", (TOKYO, renamed))
    result = geo_risk.route([path, {"Amber Shinkansen": TOKYO}])
    route = result.summary["routes"][0]
    assert (route["line_class"], "line_class" in route["assumed"]) == ("urban", True)
    assert not result.summary["warnings"]
    assert classes_of(path, line_class="regional") == {"新幹線接続案": "regional"}


@pytest.mark.parametrize(
    ("command", "stated", "expected"),
    [
        ("compare", "separate_classes = false", ["shinkansen", "shinkansen", "shinkansen"]),
        ("compare", "separate_classes = true", ["shinkansen", "urban", "urban"]),
        ("route", "", ["shinkansen", "urban", "urban"]),
        ("route", "separate_classes = false", ["shinkansen", "urban", "urban"]),
    ],
)
def test_a_study_of_format_3_keeps_its_classes(tmp_path, small_world, command, stated, expected):
    lines = {"Amber Shinkansen": straight(500), "Plan": straight(500), "Other": straight(500, 90)}
    geojson(tmp_path / "lines.geojson", *((line, {"name": name}) for name, line in lines.items()))
    study = tmp_path / "study.toml"
    study.write_text(f'format = 3\nroutes = ["lines.geojson"]\nsamples = 2\n{stated}')
    for _ in range(2):  # as it was stored, and as it is saved again
        result = getattr(geo_risk, command)(study=study, **small_world)
        assert result.route_table["line_class"].tolist() == expected
        study = result.save(tmp_path / "again") / "study.toml"


def test_track_that_is_listed_as_both_kinds_is_shinkansen():
    codes = [{"rr_code": 11, "inst_code": 2}, {"rr_code": 11, "inst_code": 1}]
    twice = gpd.GeoDataFrame(codes, geometry=[TOKYO, TOKYO], crs=4326).assign(name="Amber")
    assert classes_of(twice) == {"Amber": "shinkansen"}


def test_the_alternative_of_a_subway_takes_its_class_and_not_its_tunnel():
    in_the_country = straight(3000, start=(138.0, 36.5))
    columns = {"name": ["Tube", "Plan"], "line_class": ["subway", None]}
    lines = gpd.GeoDataFrame(columns, geometry=[in_the_country] * 2, crs=4326)
    tube, plan = geo_risk.route(lines).summary["routes"]
    assert (tube["line_class"], plan["line_class"]) == ("urban", "urban")
    assert (tube["mix"], len(plan["mix"]) > 1) == ({"tunnel": 1}, True)
