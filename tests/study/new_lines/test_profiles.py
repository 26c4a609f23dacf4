"""On simple land, a new line gets the structures that geometry calls for."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import geo_risk
from tests.made_up import geojson, ground_text, straight
from tests.study.new_lines.hills import LINE, RULES, km_of, peak, plain, steepest, terrain

SKETCH = {"sources": "sketch", "vs30": 300}
LEVEL_STEP_M = 0.26
# At this gradient the rail stays nearly level, so the ground alone decides the structures.
LEVEL = {"build": "at-grade", "max_gradient": 1}


def heights(result):
    return (result.segments["rail_m"] - result.segments["ground_m"]).to_numpy()


def warnings_with(words, result):
    return [warning for warning in result.summary["warnings"] if words in warning]


def stated(*rows):
    return pd.DataFrame(rows, columns=["start_km", "end_km", "structure"])


@pytest.mark.parametrize(
    ("way", "structure", "height_m"),
    [
        ("elevated", "viaduct", RULES.clearance_m),
        ("at-grade", "embankment", 0),
        ("underground", "tunnel", -RULES.subway_depth_m),
    ],
)
@pytest.mark.parametrize("level_m", [50, -3])
def test_a_plain_is_crossed_level_and_as_the_planner_says(
    way, structure, height_m, level_m, tmp_path
):
    land = terrain(tmp_path, lambda north_m: 0 * north_m + level_m)
    result = geo_risk.route(LINE, terrain=land, build=way)
    assert km_of(result) == approx({structure: 10})
    assert result.segments["ground_m"].tolist() == [level_m] * 100
    assert result.segments["rail_m"].to_numpy() == approx(level_m + height_m, abs=LEVEL_STEP_M)
    assert set(result.segments["structure_source"]) == {"profile"}
    assert not result.summary["warnings"]


def test_an_even_slope_within_the_gradient_is_followed(tmp_path):
    land = terrain(tmp_path, lambda north_m: 20 + 0.01 * north_m)
    result = geo_risk.route(LINE, terrain=land, build="at-grade")
    assert heights(result) == approx(0, abs=1)


def test_one_hill_is_tunnelled_between_the_points_of_enough_cover(tmp_path):
    result = geo_risk.route(LINE, terrain=terrain(tmp_path, peak(200, 1000)), **LEVEL)
    # The hill rises 1 in 5, and a rail at 1 per mille can gain only a few metres on it.
    rail_m = result.segments["rail_m"].max()
    assert 300 <= rail_m <= 305
    half_tunnel_km = 1 - (rail_m - 300 + RULES.tunnel_from_m) * 5 / 1000
    km = km_of(result)
    assert km["bored_tunnel"] == approx(2 * half_tunnel_km, abs=0.05)
    assert km["cutting"] == approx(2 * (RULES.tunnel_from_m - 1) * 5 / 1000, abs=0.05)
    assert km.keys() == {"bored_tunnel", "cutting", "embankment"}


def test_a_tunnel_runs_straight_from_portal_to_portal(tmp_path):
    result = geo_risk.route(LINE, terrain=terrain(tmp_path, peak(900, 3000)), build="at-grade")
    assert result.segments["rail_m"][22:78].to_numpy() == approx(300, abs=6)
    assert steepest(result.segments[22:78]) < 0.1


def test_one_valley_is_spanned_between_the_points_of_enough_height(tmp_path):
    result = geo_risk.route(LINE, terrain=terrain(tmp_path, peak(-50, 500)), **LEVEL)
    sunk_m = 300 - result.segments["rail_m"].min()
    assert 0 <= sunk_m <= 5
    half_viaduct_km = 0.5 - (sunk_m + RULES.raised_from_m) * 10 / 1000
    assert km_of(result)["viaduct"] == approx(2 * half_viaduct_km, abs=0.05)
    assert not result.summary["warnings"]


def test_a_low_hill_is_climbed_only_if_the_gradient_allows(tmp_path):
    options = {"terrain": terrain(tmp_path, peak(60, 3000)), "build": "at-grade"}
    steep = geo_risk.route(LINE, max_gradient=25, **options)
    gentle = geo_risk.route(LINE, max_gradient=3, **options)
    assert abs(heights(steep)).max() < 2
    # At 3 per mille, the rail cannot rise more than 15 m in the 5 km from either end.
    highest_rail_m = 300 + RULES.clearance_m + 5 + 15
    covered_km = 2 * (360 - highest_rail_m - RULES.tunnel_from_m) / 20
    assert sum(km for name, km in km_of(gentle).items() if "tunnel" in name) >= covered_km
    assert steepest(gentle.segments) <= 3 + 1e-9


def test_a_line_has_the_same_structures_in_both_directions(tmp_path):
    def rough(north_m):
        return peak(90, 900, 3000)(north_m) + peak(-30, 400, 7100)(north_m)

    options = {"terrain": terrain(tmp_path, rough), "build": "elevated"}
    there = km_of(geo_risk.route(LINE, **options))
    assert km_of(geo_risk.route(shapely.reverse(LINE), **options)) == approx(there, abs=0.06)


@pytest.mark.parametrize(("line_class", "gradient"), [("shinkansen", 15), ("urban", 25)])
def test_each_class_has_its_working_gradient(line_class, gradient, tmp_path):
    ramp = terrain(tmp_path, lambda north_m: 0.04 * (north_m - 4000).clip(0, 2000))
    result = geo_risk.route(LINE, terrain=ramp, build="elevated", line_class=line_class)
    assert steepest(result.segments) == approx(gradient)
    assert result.summary["routes"][0]["new_track"][0]["max_gradient"] == gradient


def test_a_stated_tunnel_goes_underground_with_its_ramps(tmp_path):
    land = terrain(tmp_path, plain)
    options = {"structures": stated((4, 6, "tunnel")), "max_gradient": 20}
    result = geo_risk.route(LINE, terrain=land, build="elevated", **options)
    assert heights(result)[40:60].max() < -RULES.tunnel_from_m
    assert set(result.segments["structure_source"][40:60]) == {"stated"}
    assert steepest(result.segments) <= 20 + 1e-9
    # Each ramp passes through these heights in the open, at 20 m in a km.
    km = km_of(result)
    ramps_km = 2 * (RULES.raised_from_m + RULES.tunnel_from_m) / 20
    assert ramps_km - 0.05 <= km["cutting"] + km["embankment"] <= 1.15 * ramps_km
    assert heights(result)[[0, -1]] == approx(RULES.clearance_m, abs=LEVEL_STEP_M)


def test_a_stated_viaduct_lifts_a_subway_and_wins_where_it_cannot(tmp_path):
    options = {"structures": stated((4.8, 5.2, "viaduct")), "build": "underground"}
    on_plain = geo_risk.route(LINE, terrain=terrain(tmp_path, plain), **options)
    assert heights(on_plain)[48:52].min() >= RULES.raised_from_m
    on_peak = geo_risk.route(LINE, terrain=terrain(tmp_path, peak(900, 1000)), **options)
    assert on_peak.segments["share_viaduct"][48:52].to_numpy() == approx(1)
    assert warnings_with("from where the stated structure could carry it", on_peak)


def test_a_files_own_rail_levels_are_used_and_the_rest_joins_them(tmp_path):
    levels = {"rail_levels": json.dumps([[0, 70], [4, 30]])}
    path = geojson(tmp_path / "line.geojson", (LINE, levels))
    result = geo_risk.route(path, terrain=terrain(tmp_path, plain), line_class="urban")
    assert result.segments["rail_m"][:40].to_numpy() == approx(69.5 - np.arange(40))
    assert result.segments["share_viaduct"][:13].to_numpy() == approx(1)
    assert result.segments["share_tunnel"][33:40].to_numpy() == approx(1)
    assert steepest(result.segments) <= 25.2
    assert heights(result)[-1] == approx(RULES.clearance_m, abs=LEVEL_STEP_M)


def test_rail_levels_on_another_datum_are_doubted(tmp_path):
    path = geojson(tmp_path / "line.geojson", (LINE, {"rail_levels": "[[0, 0], [10, 20]]"}))
    result = geo_risk.route(path, terrain=terrain(tmp_path, peak(0, 1)))
    assert warnings_with("at least 280 m below the ground throughout", result)


def test_a_viaduct_over_80_m_is_called_unrealistic(tmp_path):
    result = geo_risk.route(LINE, terrain=terrain(tmp_path, peak(-200, 500)), **LEVEL)
    [warning] = warnings_with("not realistic", result)
    assert "km 4.7-5.3" in warning


def test_ends_that_the_gradient_cannot_join_are_told_and_it_is_still_kept(tmp_path):
    land = terrain(tmp_path, lambda north_m: 0.03 * north_m)
    result = geo_risk.route(LINE, terrain=land, build="at-grade", max_gradient=25)
    assert warnings_with("25 per mille cannot join the ends", result)
    assert steepest(result.segments) <= 25 + 1e-9
    steeper = geo_risk.route(LINE, terrain=land, build="at-grade", max_gradient=30)
    assert not steeper.summary["warnings"]


def with_hole(north_m):
    return np.where((north_m > 4000) & (north_m < 5000), np.nan, 400.0)


def test_missing_heights_are_told_and_are_not_sea_level(tmp_path):
    land = terrain(tmp_path, with_hole)
    result = geo_risk.screen(LINE, terrain=land, build="elevated", **SKETCH)
    hole = result.segments[40:50]
    assert hole[["ground_m", "rail_m"]].isna().all(axis=None)
    assert set(hole["structure_source"]) == {"default"}
    assert (hole["ael"] > 0).all()
    assert np.delete(heights(result), range(40, 50)) == approx(RULES.clearance_m, abs=LEVEL_STEP_M)
    assert warnings_with("no height under 1.00 km: km 4.0-5.0", result)


def test_a_short_gap_in_the_heights_is_bridged_as_a_river(tmp_path):
    land = terrain(tmp_path, lambda north_m: np.where(abs(north_m - 4150) < 150, np.nan, 400.0))
    result = geo_risk.route(LINE, terrain=land, build="at-grade")
    river = result.segments[40:43]
    assert river["share_bridge"].to_numpy() == approx(1)
    assert river["ground_m"].isna().all()
    assert river["rail_m"].min() > 400 + RULES.raised_from_m
    assert warnings_with("no height under 0.30 km", result)


def test_a_line_outside_the_terrain_takes_the_mix_of_new_lines(tmp_path):
    far_away = straight(3000, start=(139.8, 35.6))
    result = geo_risk.route(far_away, terrain=terrain(tmp_path, plain), build="elevated")
    without = geo_risk.route(far_away, terrain="none", build="elevated")
    assert km_of(result) == approx(km_of(without))
    assert warnings_with("no height under 3.00 km", result)


@pytest.mark.parametrize(("way", "structure"), [("at-grade", "bridge"), ("underground", "tunnel")])
@pytest.mark.parametrize("has_heights", [True, False])
def test_water_is_bridged_or_tunnelled(way, structure, has_heights, tmp_path):
    def amplification(lon, lat):
        return None if 35.6375 < lat < 35.64375 else 1.5

    ground = tmp_path / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv"
    ground.write_text(ground_text(amplification))
    land = terrain(tmp_path, plain if has_heights else with_hole)
    result = geo_risk.screen(LINE, terrain=land, build=way, sources="sketch", ground=ground)
    over_water = result.segments[42:48]
    assert over_water[f"share_{structure}"].to_numpy() == approx(1)
    assert set(over_water["structure_source"]) == {"profile"}


def test_dear_tunnels_make_the_line_climb(tmp_path):
    options = {"terrain": terrain(tmp_path, peak(70, 1000)), "build": "at-grade"}

    def tunnel_km(cost):
        costs = ["embankment=1000", "viaduct=3000", f"トンネル={cost}"]
        return km_of(geo_risk.route(LINE, unit_costs=costs, **options)).get("bored_tunnel", 0)

    assert tunnel_km(2000) > 1.2
    assert tunnel_km(500_000) == 0


def test_no_cost_overrules_the_way_of_building(tmp_path):
    costs = "embankment=1,viaduct=900,tunnel=5000"
    land = terrain(tmp_path, plain)
    for way, structure in (("elevated", "viaduct"), ("underground", "tunnel")):
        result = geo_risk.route(LINE, terrain=land, build=way, unit_costs=costs)
        assert km_of(result) == approx({structure: 10})


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        ("tunnel=3200", "no cost for embankment"),
        ("tunel=3200", "no structure 'tunel'"),
        ("tunnel=3,200", "no commas in numbers"),
        ("tunnel=0", "unit_costs"),
    ],
)
def test_bad_unit_costs_are_refused(costs, cause, tmp_path):
    with pytest.raises(geo_risk.InputError, match=cause):
        geo_risk.route(LINE, terrain=terrain(tmp_path, plain), build="elevated", unit_costs=costs)


def test_a_library_without_rules_for_new_lines_borrows_them(tmp_path):
    options = {"terrain": terrain(tmp_path, peak(200, 1000)), **LEVEL}
    borrowed = geo_risk.route(LINE, library="omine-2011", **options)
    assert borrowed.segments["rail_m"].equals(geo_risk.route(LINE, **options).segments["rail_m"])


def test_a_given_mix_leaves_no_room_for_a_profile(tmp_path):
    land = terrain(tmp_path, plain)
    result = geo_risk.route(LINE, terrain=land, build="underground", mix="viaduct=1")
    assert km_of(result) == approx({"viaduct": 10})
    assert "rail_m" not in result.segments
