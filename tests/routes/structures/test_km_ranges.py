"""Structures, classes and designs that one feature lists by distance."""

import json

import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import geo_risk
from geo_risk import InputError
from geo_risk.commands.route.command import editable_lines
from tests.made_up import straight
from tests.workbench.running import collection, feature

LINE = [*straight(2000).coords]
TUNNEL = {"start_km": 0.5, "end_km": 1.25, "structure": "トンネル", "design": "modern"}


@pytest.fixture
def read(tmp_path):
    def route(*features, **options):
        (tmp_path / "line.geojson").write_text(json.dumps(collection(*features)))
        return geo_risk.route(tmp_path / "line.geojson", **options)

    return route


@pytest.mark.parametrize("written", [list, json.dumps])
def test_a_range_replaces_the_features_own_attributes(read, written):
    result = read(
        feature("A", LINE, structure="viaduct", design="pre-1995", km_ranges=written([TUNNEL]))
    )
    assert result.summary["routes"][0]["mix"] == approx(
        {"tunnel": 0.375, "viaduct": 0.625}, abs=1e-4
    )
    assert result.segments["design"][[4, 5, 11, 13]].tolist() == [
        "pre-1995",
        "modern",
        "modern",
        "pre-1995",
    ]
    assert result.summary["warnings"] == []


def test_such_lines_are_taken_as_drawn(read):
    short = list(straight(500).coords)
    back = [*LINE, LINE[0]]
    result = read(feature("Short", short, km_ranges=[]), feature("Back", back, km_ranges=[]))
    assert result.table["length_km"].tolist() == approx([0.5, 4], abs=1e-3)
    assert "both ways count" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("ranges", "cause"),
    [
        ([TUNNEL, TUNNEL | {"start_km": 1}], "overlap"),
        ([TUNNEL | {"end_km": 2.1}], "no part of the line"),
        ([TUNNEL | {"end_km": 0.2}], "no part of the line"),
        ([TUNNEL | {"structure": "ferry"}], "no structure 'ferry'"),
        ([TUNNEL | {"structure": {"tunnel": 0.5}}], "add up to 0.5"),
        ([TUNNEL | {"design": "new"}], "no design"),
        ([TUNNEL | {"desing": "modern"}], "design"),
        ('[{"start_km": 0.5, "end', "no list of ranges"),
    ],
)
def test_a_bad_range_is_refused(read, ranges, cause):
    with pytest.raises(InputError, match=cause):
        read(feature("A", LINE, km_ranges=ranges))


def test_ranges_cannot_move_in_silence(read):
    line = feature("A", LINE, km_ranges=[TUNNEL])
    with pytest.raises(InputError, match="must be one feature"):
        read(line, feature("A", [*straight(1000, start=LINE[-1]).coords]))
    with pytest.raises(InputError, match="cannot cut"):
        read(line, start="{},{}".format(*LINE[-1]))


@pytest.mark.parametrize("options", [{}, {"line_class": "regional", "design": "pre-1995"}])
def test_a_route_reads_back_from_its_editable_form(read, options):
    second = straight(1030, 40, start=LINE[-1])
    parts = [
        feature("A", LINE, share_viaduct=0.25, share_bridge=0.75, design="modern"),
        feature("A", [*second.coords], railway="subway"),
        feature("A", [*straight(700, start=second.coords[-1]).coords], line_class="shinkansen"),
    ]
    original = read(*parts, **options)
    (line,) = editable_lines(original)
    again = read(feature(points=line["coordinates"], **line["properties"]), **options)
    # The editable form has the class in place of the input's own tag.
    assert_frame_equal(
        original.segments.drop(columns=["geometry", "input_railway"]),
        again.segments.drop(columns="geometry"),
        atol=1e-5,
    )
