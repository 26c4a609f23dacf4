"""New lines take their structures from the land, and hot spots are put down to their causes."""

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx
from shapely import LineString, box

import geo_risk
from tests.made_up import ZONE, straight

SKETCH = {"sources": "sketch", "ground": "sketch"}
TO_THE_BAY = LineString([(139.66, 35.62), (139.84, 35.60)])


def test_each_segment_takes_the_mix_of_its_landform():
    table = geo_risk.read_library().line_classes["urban"].mix_by_landform
    segments = geo_risk.screen(TO_THE_BAY, **SKETCH).segments
    on_terrace = segments.iloc[0]
    on_water = segments[segments["ground_filled"]].iloc[0]
    for segment, mix in ((on_terrace, table["terrace"]), (on_water, table["water"])):
        assert {name: segment[f"share_{name}"] for name in mix} == approx(mix)
    assert on_water["share_embankment"] < 0.3 < 0.7 < on_terrace["share_embankment"]
    assert set(segments["structure_source"]) == {"landform"}


@pytest.mark.parametrize(
    "options", [{"vs30": 300, "ground": None}, {"library": "japan-observed-1"}]
)
def test_without_landforms_or_their_table_the_class_has_one_mix(options):
    segments = geo_risk.screen(TO_THE_BAY, **SKETCH | options).segments
    assert (segments["share_embankment"].tolist(), set(segments["structure_source"])) == (
        approx([0.708] * len(segments)),
        {"default"},
    )


def test_a_library_of_format_2_keeps_its_edition(tmp_path):
    (tmp_path / "own.toml").write_text("format = 2\ninclude_builtin = true\n")
    assert (
        geo_risk.read_library(tmp_path / "own.toml").line_classes
        == geo_risk.read_library("japan-observed-1").line_classes
    )


def test_the_corridors_surface_and_its_exported_lines_agree_with_their_assessment(tmp_path):
    found = geo_risk.corridor((139.70, 35.62), (139.76, 35.60), **SKETCH, candidates=1, samples=2)
    on_land = found.segments[~found.segments["ground_filled"]]
    from_surface = found.surface.look_up(found.surface.on_land, on_land[["lon", "lat"]].to_numpy())
    assert from_surface == approx(on_land["ael_per_km"].to_numpy(), rel=0.02)
    again = geo_risk.screen(found.save(tmp_path) / "alignments.geojson", **SKETCH).table.set_index(
        "route"
    )
    assert again["ael"].to_dict() == approx(
        found.route_table.set_index("route")["ael"].to_dict(), rel=0.002
    )


def worst(line, **options):
    spot = geo_risk.screen(line, **options).summary["routes"][0]["worst_stretches"][0]
    assert spot["excess_hazard"] + spot["excess_ground"] + spot["excess_structure"] == approx(
        spot["excess"]
    )
    return spot["main_cause"], spot[f"excess_{spot['main_cause']}"] / spot["excess"]


def zone(*bounds):
    return gpd.GeoDataFrame([ZONE], geometry=[box(*bounds)], crs=4326)


def test_the_one_thing_that_varies_along_a_line_is_the_cause(small_world):
    all_round = zone(138.7, 34.6, 140.7, 36.6)
    line = straight(4000)
    table = pd.DataFrame(
        {"start_km": [0, 3], "end_km": [3, 4], "structure": ["bored_tunnel", "viaduct"]}
    )
    assert worst(line, sources=zone(139.6, 35.75, 139.8, 35.8), vs30=300) == ("hazard", approx(1))
    assert worst(line, sources=all_round, vs30=300, structures=table) == (
        "structure",
        approx(1, abs=0.03),
    )
    assert worst(line, sources=all_round, ground=small_world["ground"], mix="viaduct=1") == (
        "ground",
        approx(1, abs=0.03),
    )
