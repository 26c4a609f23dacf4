"""The attributes that say what of a line is new, how it is built, and how high its rail lies."""

import json

import numpy as np
import pytest
from pytest import approx

import geo_risk
from geo_risk.commands.route.command import editable_lines
from geo_risk.routes.route import NewSpan
from tests.made_up import straight
from tests.workbench.running import collection, feature

LINE = np.array(straight(4000).coords)
LEVELS = [[0, 10], [1, 30], [4, 0]]


def at(km):
    return (LINE[0] + (LINE[-1] - LINE[0]) * km / 4).tolist()


def piece(first_km=0, last_km=4, **attributes):
    return feature("A", [at(first_km), at(last_km)], **attributes)


@pytest.fixture
def read(tmp_path):
    def route(*features, **options):
        (tmp_path / "line.geojson").write_text(json.dumps(collection(*features)))
        return geo_risk.route(tmp_path / "line.geojson", **options)

    return route


def route_of(result):
    return result._layout.routes["A"]


def stated_new_km(result):
    spans = [span for span in route_of(result).new if span.reason in ("drawn", "moved")]
    return [end_m / 1000 for span in spans for end_m in (span.start_m, span.end_m)]


@pytest.mark.parametrize("drawn", [True, 1, "TRUE"])
def test_a_drawn_line_is_new_from_end_to_end(read, drawn):
    result = read(piece(moved_km=[[1, 2]], drawn=drawn))
    (span,) = route_of(result).new
    assert span == NewSpan(0, route_of(result).length_m, "drawn", span.way)
    assert editable_lines(result)[0]["properties"]["drawn"] is True


@pytest.mark.parametrize("written", [list, json.dumps])
def test_moved_stretches_are_sorted_merged_and_clipped(read, written):
    result = read(piece(moved_km=written([[3, 9], [0.5, 1], [-1, 0.7], [7, 8]])))
    assert stated_new_km(result) == approx([0, 1, 3, 4], abs=1e-3)
    assert {span.reason for span in route_of(result).new} == {"moved"}
    moved_km = editable_lines(result)[0]["properties"]["moved_km"]
    assert np.array(moved_km) == approx(np.array([[0, 1], [3, 4]]), abs=1e-3)


@pytest.mark.parametrize("attributes", [{"build": "Underground"}, {"建設方式": "地下"}])
def test_a_build_is_read_and_written_back(read, attributes):
    result = read(piece(**attributes))
    assert route_of(result).build == "underground"
    assert editable_lines(result)[0]["properties"]["build"] == "underground"
    assert not [text for text in result.summary["warnings"] if "is not used" in text]


@pytest.mark.parametrize(
    "attributes",
    [
        {"build": 1985},
        {"build": "yes"},
        {"drawn": "by Sato"},
        {"drawn": 2019},
        {"moved_km": 3.5},
        {"moved_km": "[[1, 2], [3"},
        {"moved_km": [[2, 1]]},
        {"moved_km": [[1, None]]},
        {"moved_km": [1, 2]},
        {"moved_km": {"from": 1}},
    ],
)
def test_other_peoples_values_are_left_unused(read, attributes):
    result = read(piece(**attributes))
    assert route_of(result).new == ()
    assert route_of(result).build is None
    assert result.summary["warnings"] == []
    assert editable_lines(result)[0]["properties"] == {"name": "A", "km_ranges": []}


def test_features_that_disagree_give_no_build(read):
    result = read(piece(0, 2, build="elevated"), piece(2, 4, build="existing"))
    assert route_of(result).build is None
    assert "different ways of building" in result.summary["warnings"][0]


def test_a_drawn_feature_makes_only_its_own_ground_new(read):
    result = read(piece(0, 2.504), piece(4, 2.504, drawn=True), start="{},{}".format(*at(0)))
    assert stated_new_km(result) == approx([2.504, 4], abs=2e-3)
    properties = editable_lines(result)[0]["properties"]
    assert "drawn" not in properties
    assert properties["moved_km"][0] == approx([2.504, 4], abs=2e-3)


def test_they_stay_on_their_ground_when_the_line_is_cut_and_turned(read):
    ends = {"start": "{},{}".format(*at(3)), "end": "{},{}".format(*at(0.5))}
    assert stated_new_km(read(piece(moved_km=[[2, 3.5]]), **ends)) == approx([0, 1], abs=0.01)
    route = route_of(read(piece(rail_levels=LEVELS), **ends))
    levels_m = route.rail_levels.at(np.array([0, 2000, route.length_m]))
    assert levels_m == approx([10, 30, 20], abs=0.15)


def test_a_gap_between_two_features_levels_stays_a_gap(read):
    first = piece(0, 2, rail_levels=[[0, 10], [1, 20]])
    second = piece(4, 2, rail_levels=[[0, 50], [1, 40]])
    result = read(first, second, start="{},{}".format(*at(0)))
    (line,) = editable_lines(result)
    json.dumps(line, allow_nan=False)
    again = read(feature(points=line["coordinates"], **line["properties"]))
    for route in (route_of(result), route_of(again)):
        levels_m = route.rail_levels.at(np.array([500, 1100, 2900, 3500]))
        assert levels_m == approx([15, np.nan, np.nan, 45], abs=0.02, nan_ok=True)


@pytest.mark.parametrize(
    "levels",
    ["[[0, 10], [1,", [[1, 10], [0, 20]], [[0, 10]], [[5, 1], [6, 2]], [[0, 1], [1, 99999]]],
)
def test_unusable_levels_are_reported(read, levels):
    result = read(piece(rail_levels=levels))
    assert route_of(result).rail_levels is None
    assert "'rail_levels' is not used" in result.summary["warnings"][0]
