"""Alignments are new lines. These tests seek them on a plain with one mountain, on even ground."""

import numpy as np
import pytest
import rasterio
import shapely
from pytest import approx

import geo_risk
from geo_risk.commands.corridor import command
from geo_risk.commands.route.command import editable_lines
from tests import made_up
from tests.ground.test_raster import tiff

START = (139.70, 35.58)
END = (139.70, 35.66)
ACROSS = (139.70, 35.62)
BESIDE = (139.714, 35.62)
RADIUS_KM = 1.0
MOUNTAIN = 1
LOWLAND = 13
DEAR_TUNNELS = {"embankment": 1000, "viaduct": 2000, "bridge": 2500, "bored_tunnel": 9000}
CHEAP_TUNNELS = DEAR_TUNNELS | {"bored_tunnel": 900, "tunnel": 2500}
STRAIGHT = "Straight line"


def km_from(centre, lon, lat):
    return np.hypot((lon - centre[0]) * 90.6, (lat - centre[1]) * 111.0)


def terrain_file(path, height_at):
    lon, lat = np.meshgrid(139.65 + np.arange(0.5, 200) / 2000, 35.7 - np.arange(0.5, 300) / 2000)
    return tiff(path, height_at(lon, lat), rasterio.Affine(0.0005, 0, 139.65, 0, -0.0005, 35.7))


def ground_folder(folder, code_at):
    """Return a folder of ground data that has the same amplification on all its land."""
    rows = ["# CODE, JCODE, AVS, ARV"]
    for lat in 35.55 + np.arange(0.5, 72) / 480:
        for lon in 139.65 + np.arange(0.5, 32) / 320:
            code = code_at(lon, lat)
            rows.append(f"{made_up.mesh_code(lon, lat)},{code},{'177,2' if code else '0,0'}")
    (folder / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text("\n".join(rows) + "\n")
    return folder


@pytest.fixture(scope="module")
def world(small_world, tmp_path_factory):
    """Return a function that gives the options for a mountain at some place."""

    def with_mountain(centre, has_terrain=True):
        folder = tmp_path_factory.mktemp("mountain")

        def code_at(lon, lat):
            return MOUNTAIN if km_from(centre, lon, lat) < RADIUS_KM else LOWLAND

        def height_at(lon, lat):
            return 10 + 400 * (1 - km_from(centre, lon, lat) / RADIUS_KM).clip(0)

        terrain = tmp_path_factory.mktemp("terrain") / "heights.tif"
        return small_world | {
            "ground": ground_folder(folder, code_at),
            "terrain": terrain_file(terrain, height_at) if has_terrain else "none",
            "samples": 2,
        }

    return with_mountain


def sought(**options):
    return geo_risk.corridor(START, END, **{"candidates": 1, **options})


def by_name(result):
    return {route["name"]: route for route in result.summary["routes"]}


def best_of(result):
    return by_name(result)[result.summary["corridor"]["best"]]


def km_in_mountain(result, name, centre):
    segments = result.segments[result.segments["route"] == name]
    is_inside = km_from(centre, segments["lon"], segments["lat"]) < 0.9 * RADIUS_KM
    return segments.loc[is_inside, "length_m"].sum() / 1000


@pytest.fixture(scope="module")
def across(world):
    return world(ACROSS)


@pytest.fixture(scope="module")
def uncosted(across):
    return sought(candidates=2, **across)


@pytest.fixture(scope="module")
def costed(across):
    return sought(candidates=2, unit_costs=DEAR_TUNNELS, years=30, discount_rate=0.02, **across)


def test_alignments_are_modern_lines_on_a_profile(uncosted):
    segments = uncosted.segments
    assert set(segments["design"]) == {"modern"}
    assert set(segments["structure_source"]) == {"profile"}
    straight = by_name(uncosted)[STRAIGHT]
    assert [track["reason"] for track in straight["new_track"]] == ["proposed"]
    assert straight["tunnel_km"] == approx(2 * RADIUS_KM, abs=0.3)


def test_they_follow_the_way_of_building_and_the_gradient(across):
    segments = sought(build="underground", max_gradient=5, **across).segments
    assert (segments["rail_m"] < segments["ground_m"]).all()
    assert segments.groupby("route")["rail_m"].diff().abs().max() <= 0.005 * 100 + 1e-6


def test_existing_lines_are_ranked_by_their_ael_alone(across):
    result = sought(build="existing", unit_costs=DEAR_TUNNELS, **across)
    assert result.summary["corridor"]["ranked_by"] == "ael"
    assert set(result.segments["design"]) == {"retrofitted"}
    assert set(result.segments["structure_source"]) == {"landform"}
    assert result.table["ael"].is_monotonic_increasing
    assert any("unit_costs" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("has_terrain", [True, False])
@pytest.mark.parametrize("build", ["elevated", "at-grade"])
def test_without_costs_a_mountain_does_not_draw_the_line(world, has_terrain, build):
    result = sought(build=build, **world(BESIDE, has_terrain))
    assert km_in_mountain(result, "Candidate A", BESIDE) == 0
    assert best_of(result)["detour"] < 1.005


@pytest.mark.parametrize("has_terrain", [True, False])
def test_nor_does_the_firm_ground_inside_it(world, has_terrain):
    options = world(BESIDE, has_terrain)
    [file] = options["ground"].iterdir()
    file.write_text(file.read_text().replace(f",{MOUNTAIN},177,2", f",{MOUNTAIN},640,0.67"))

    def km_from_summit(result):
        segments = result.segments[result.segments["route"] == best_of(result)["name"]]
        return km_from(BESIDE, segments["lon"], segments["lat"]).min()

    # The foot of the mountain is firm too, and a line can follow it in the open.
    assert km_from_summit(sought(**options | {"candidates": 3})) > 0.8 * RADIUS_KM
    assert km_from_summit(sought(mix="viaduct=1", **options)) < 0.7 * RADIUS_KM


def test_a_mountain_does_draw_an_existing_line(world):
    """This shows that the mountain of the test above is near enough to tempt a search."""
    result = sought(build="existing", **world(BESIDE, has_terrain=False))
    assert km_in_mountain(result, "Candidate A", BESIDE) > 0


def test_without_costs_the_ranking_does_not_reward_tunnel(world, tmp_path):
    options = world(BESIDE) | {"candidates": 4}
    result = sought(**options)
    table = result.table
    assert table["ael_on_like_structures"].is_monotonic_increasing
    assert table["tunnel_km"][0] == 0
    assert table["tunnel_km"][table["ael"].idxmin()] > 1
    page = (result.save(tmp_path) / "report.html").read_text("utf-8")
    assert "Building costs are not counted" in page
    assert "Tunnel, km" in page


def test_like_structures_are_those_of_flat_land(uncosted, across):
    lines = dict(zip(uncosted.alignments["name"], uncosted.alignments.geometry, strict=True))
    on_viaduct = geo_risk.assess(lines, mix="viaduct=1", design="modern", **across)
    for name, route in by_name(on_viaduct).items():
        assert by_name(uncosted)[name]["ael_on_like_structures"] == approx(route["ael"], rel=1e-3)


@pytest.mark.parametrize("has_terrain", [True, False])
def test_dear_tunnels_are_gone_round_and_cheap_ones_through(world, has_terrain):
    options = world(ACROSS, has_terrain)
    dear = sought(unit_costs=DEAR_TUNNELS, **options)
    segments = dear.segments[dear.segments["route"] == best_of(dear)["name"]]
    # The line may graze the mountain's foot in a cutting.
    assert km_from(ACROSS, segments["lon"], segments["lat"]).min() > 0.8 * RADIUS_KM
    cheap = sought(unit_costs=CHEAP_TUNNELS, **options)
    assert km_in_mountain(cheap, best_of(cheap)["name"], ACROSS) > 1.5 * RADIUS_KM


def test_the_way_round_costs_what_its_tangents_do(across):
    result = sought(build="at-grade", unit_costs=DEAR_TUNNELS, **across)
    half_km = by_name(result)[STRAIGHT]["length_km"] / 2
    tangents_km = 2 * np.sqrt(half_km**2 - RADIUS_KM**2)
    arc_km = 2 * RADIUS_KM * np.arcsin(RADIUS_KM / half_km)
    on_the_ground = (tangents_km + arc_km) * DEAR_TUNNELS["embankment"]
    assert best_of(result)["construction_cost"] == approx(on_the_ground, rel=0.02)


def test_the_costs_agree_with_a_sum_over_the_segments(costed):
    costs = DEAR_TUNNELS | {"cutting": 1000, "tunnel": 9000}
    present_value = sum(1.02**-year for year in range(1, 31))
    for name, segments in costed.segments.groupby("route"):
        km = segments["length_m"] / 1000
        building = sum((segments.get(f"share_{of}", 0) * km).sum() * costs[of] for of in costs)
        route = by_name(costed)[name]
        assert route["construction_cost"] == approx(building)
        assert route["life_cycle_cost"] == approx(building + present_value * segments["ael"].sum())
    assert costed.table["life_cycle_cost"].is_monotonic_increasing


def test_losses_steer_the_line_where_building_is_cheap(small_world, tmp_path):
    def amplification(lon, lat):
        return 2.5 if km_from(ACROSS, lon, lat) < RADIUS_KM else 1.0

    (tmp_path / "Z-V3-JAPAN-AMP-VS400_M250-5339.csv").write_text(made_up.ground_text(amplification))
    options = small_world | {"ground": tmp_path, "samples": 2}

    def km_on_soft_ground(cost):
        result = sought(unit_costs=dict.fromkeys(DEAR_TUNNELS, cost), **options)
        return km_in_mountain(result, "Candidate A", ACROSS)

    assert km_on_soft_ground(0.001) == 0
    assert km_on_soft_ground(1e7) > RADIUS_KM


def test_fitting_to_the_profile_saves_on_hills_and_keeps_to_the_rules(
    across, tmp_path, monkeypatch
):
    def height_at(lon, lat):
        return 60 + 50 * np.sin(lon * 700) * np.sin(lat * 500)

    options = across | {"terrain": terrain_file(tmp_path / "hills.tif", height_at)}
    options |= {"unit_costs": DEAR_TUNNELS, "via": [(139.705, 35.63)]}
    fitted = by_name(sought(**options))["Candidate A"]
    monkeypatch.setattr(command, "improved", lambda lines, *_: lines)
    as_found = by_name(sought(**options))["Candidate A"]
    assert fitted["life_cycle_cost"] < as_found["life_cycle_cost"]
    assert fitted["admissible"]


def test_a_cheap_bridge_does_not_draw_the_line_along_a_lake(across, tmp_path):
    ground = ground_folder(tmp_path, lambda lon, _: LOWLAND if lon < 139.706 else 0)
    result = sought(unit_costs=DEAR_TUNNELS | {"bridge": 100}, **across | {"ground": ground})
    assert not result.table["bridge_km"].any()


def test_an_absurd_profile_is_not_recommended_silently(across, tmp_path):
    def height_at(_, lat):
        return 10 + 8000 * (lat - 35.55)

    terrain = terrain_file(tmp_path / "slope.tif", height_at)
    result = sought(unit_costs=DEAR_TUNNELS, **across | {"terrain": terrain})
    assert best_of(result)["profile_doubtful"]
    assert "But its profile is not realistic" in repr(result)


@pytest.mark.parametrize("has_terrain", [True, False])
def test_the_alignments_read_back_with_their_figures(costed, across, tmp_path, has_terrain):
    file = costed.save(tmp_path) / "alignments.geojson"
    options = across if has_terrain else across | {"terrain": "none"}
    for again in (geo_risk.assess(file, **options), geo_risk.compare(file, **options)):
        for name, route in by_name(again).items():
            assert route["ael"] == approx(by_name(costed)[name]["ael"], rel=1e-3)


def test_the_study_replays(costed, tmp_path):
    again = geo_risk.corridor(study=costed.save(tmp_path) / "study.toml")
    assert again.summary["routes"] == costed.summary["routes"]


@pytest.mark.parametrize("has_terrain", [True, False])
def test_an_editable_line_is_drawn_and_has_no_frozen_structures(world, tmp_path, has_terrain):
    river = ground_folder(tmp_path, lambda _, lat: 0 if 35.59 < lat < 35.595 else LOWLAND)
    result = sought(**world(ACROSS, has_terrain) | {"ground": river})
    assert result.segments["share_bridge"].max() == approx(1)
    for line in editable_lines(result):
        assert line["properties"]["drawn"] is True
        assert line["properties"]["km_ranges"] == []


def test_an_editable_line_gets_the_same_profile_again(uncosted, across, tmp_path):
    features = [
        (shapely.LineString(line["coordinates"]), line["properties"])
        for line in editable_lines(uncosted)
    ]
    again = geo_risk.assess(made_up.geojson(tmp_path / "lines.geojson", *features), **across)
    for name, route in by_name(again).items():
        assert route["ael"] == approx(by_name(uncosted)[name]["ael"], rel=1e-3)


def test_one_alignment_cannot_be_built_in_a_way_of_its_own(across):
    with pytest.raises(geo_risk.InputError, match="all built in the same way"):
        sought(build={"Candidate A": "underground"}, **across)
