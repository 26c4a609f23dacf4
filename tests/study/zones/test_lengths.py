"""A route's length in the zones is exact, and is not known where the map ends."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from tests.made_up import GEOD, START, geojson, straight
from tests.study.zones.bands import band, landslide_file, tsunami_file

CENTIMETRE_KM = 1e-5


def km(expected):
    return pytest.approx(expected, abs=CENTIMETRE_KM, nan_ok=True)


def test_a_zone_counts_by_its_exact_length_and_not_by_whole_segments(tmp_path):
    zones = tsunami_file(tmp_path, (130, 160, "1.0～2.0m"), (390, 520, "5.0m～"))
    result = geo_risk.route(straight(800), tsunami=zones)
    [route] = result.summary["routes"]
    assert route["tsunami_km"] == km(0.160)
    assert route["landslide_km"] is None
    assert result.segments["tsunami_km"].tolist() == km([0, 0.03, 0, 0.01, 0.1, 0.02, 0, 0])
    assert result.segments["tsunami_depth"].tolist() == [
        *["outside", "1 to 2 m", "outside"],
        *["5 m or more"] * 3,
        *["outside"] * 2,
    ]


def test_overlapping_zones_count_once_as_the_worse(tmp_path):
    zones = landslide_file(tmp_path, (100, 400, 2, 1), (300, 500, 1, 2), (100, 400, 2, 1))
    result = geo_risk.route(straight(800), landslide=zones)
    [route] = result.summary["routes"]
    assert route["landslide_km"] == km(0.4)
    by_class = {length["label"]: length["km"] for length in route["landslide"]["by_class"]}
    assert by_class == km({"steep_slope_special": 0.2, "debris_flow": 0.2})
    assert result.zones["zone"].tolist() == ["debris_flow", "steep_slope_special"]
    assert result.zones["start_km"].tolist() == km([0.1, 0.3])


def test_a_hole_is_outside(tmp_path):
    island = band(300, 400).buffer(-1e-5).envelope
    zones = geojson(tmp_path / "zone.geojson", band(100, 600).difference(island))
    [route] = geo_risk.route(straight(800), tsunami=zones).summary["routes"]
    assert route["tsunami_km"] == pytest.approx(0.4022, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_any_polygons_give_the_length_of_the_intersection_with_their_union(seed):
    random = np.random.default_rng(seed)
    line = shapely.LineString(START + random.uniform(-0.004, 0.006, (8, 2)).cumsum(axis=0))
    centres = shapely.line_interpolate_point(line, random.random(40), normalized=True)
    corners = shapely.get_coordinates(centres)[:, None] + random.normal(0, 4e-4, (40, 6, 2))
    polygons = shapely.convex_hull(shapely.multipoints(corners))
    # The union of the polygons comes first, so no length can be counted twice.
    expected_km = GEOD.geometry_length(line.intersection(shapely.union_all(polygons))) / 1000
    zones = gpd.GeoDataFrame(geometry=polygons, crs=4326)
    result = geo_risk.route(line, landslide=zones, keep_order=True)
    assert result.summary["routes"][0]["landslide_km"] == pytest.approx(expected_km, rel=1e-4)
    assert result.segments["landslide_km"].sum() == pytest.approx(expected_km, rel=1e-4)


def test_track_beyond_the_map_is_not_known_and_never_zero(tmp_path):
    zones = tsunami_file(tmp_path, (100, 200, "0.3m未満"))
    lines = {
        "leaves": straight(10_000),
        "clear": straight(300, start=(START[0] + 0.003, START[1])),
        "far": straight(1000, start=(139.0, 35.6)),
    }
    result = geo_risk.route(lines, tsunami=zones)
    routes = {route["name"]: route for route in result.summary["routes"]}
    assert routes["leaves"]["tsunami_km"] == km(0.1)
    assert 8 < routes["leaves"]["tsunami"]["unknown_km"] < 9.3
    assert routes["clear"]["tsunami_km"] == 0
    assert routes["far"]["tsunami_km"] is None
    far = result.segments[result.segments["route"] == "far"]
    assert far["tsunami_km"].isna().all()
    assert set(far["tsunami_depth"]) == {"not known"}


def test_a_map_of_another_place_is_warned_of(tmp_path):
    zones = tsunami_file(tmp_path, (100, 200, "0.3m未満"))
    result = geo_risk.route(straight(1000, start=(139.0, 35.6)), tsunami=zones)
    assert any("covers none of the routes" in warning for warning in result.summary["warnings"])


def test_without_a_map_nothing_is_known():
    result = geo_risk.route(straight(500))
    [route] = result.summary["routes"]
    assert route["tsunami_km"] is route["landslide_km"] is result.zones is None


def test_track_on_the_ground_is_told_from_raised_track_and_tunnel(tmp_path):
    structures = pd.DataFrame(
        [
            (0.00, 0.25, "embankment"),
            (0.25, 0.42, "viaduct"),
            (0.42, 0.55, "tunnel"),
            (0.55, 0.61, "bridge"),
            (0.61, 1.00, "tunnel"),
        ],
        columns=["start_km", "end_km", "structure"],
    )
    zones = tsunami_file(tmp_path, (210, 580, "3m以上5m未満"))
    result = geo_risk.route(straight(1000), structures=structures, tsunami=zones)
    inside = result.summary["routes"][0]["tsunami"]
    assert inside["ground_km"] == km(0.04)
    assert inside["raised_km"] == km(0.17 + 0.03)
    assert inside["tunnel_km"] == km(0.13)
    assert inside["portals"] == 2
    assert inside["assumed_km"] == km(0)


def test_an_assumed_mix_has_no_known_portals(tmp_path):
    zones = tsunami_file(tmp_path, (200, 600, "3m以上5m未満"))
    result = geo_risk.route(straight(1000), mix="viaduct=0.25,tunnel=0.75", tsunami=zones)
    inside = result.summary["routes"][0]["tsunami"]
    assert (inside["raised_km"], inside["tunnel_km"]) == km((0.1, 0.3))
    assert inside["portals"] is None


def test_sections_stations_and_assets_get_their_class(tmp_path):
    places = {"Heron": 0, "Crane": 450, "Ibis": 1000}
    stations = pd.DataFrame(
        [(name, *GEOD.fwd(*START, 0, metres)[:2]) for name, metres in places.items()],
        columns=["name", "lon", "lat"],
    )
    assets = pd.DataFrame(
        [("V1", 0.10, 0.33, "viaduct"), ("V2", 0.70, 0.80, "viaduct")],
        columns=["asset_id", "start_km", "end_km", "structure"],
    )
    zones = tsunami_file(tmp_path, (300, 400, "5～10m"), (400, 520, "1～3m"))
    result = geo_risk.route(straight(1000), stations=stations, assets=assets, tsunami=zones)
    assert result.sections["tsunami_km"].tolist() == km([0.15, 0.07])
    assert result.sections["tsunami_depth"].tolist() == ["5 to 10 m", "1 to 3 m"]
    [route] = result.summary["routes"]
    depths = [station["tsunami_depth"] for station in route["stations"]]
    assert depths == ["outside", "1 to 3 m", "outside"]
    assert route["tsunami"]["stations"] == 1
    listed = result.assets[result.assets["kind"] == "asset"].set_index("asset_id")
    assert listed["tsunami_km"].to_dict() == km({"V1": 0.03, "V2": 0})
    assert listed["tsunami_depth"].to_dict() == {"V1": "5 to 10 m", "V2": "outside"}


def test_zones_change_no_amount_and_no_closure(tmp_path, small_world):
    zones = {
        "tsunami": tsunami_file(tmp_path, (0, 900, "20m以上")),
        "landslide": landslide_file(tmp_path, (0, 900, 1, 2)),
    }
    [without] = geo_risk.assess(straight(1000), samples=4, **small_world).summary["routes"]
    [within] = geo_risk.assess(straight(1000), samples=4, **small_world, **zones).summary["routes"]
    changed = {key for key in within if within[key] != without.get(key)}
    assert changed == {"tsunami_km", "tsunami", "landslide_km", "landslide"}


@pytest.mark.parametrize(
    ("line", "peril", "file", "expected_km"),
    [
        ("根室線", "tsunami", "tsunami-kushiro.geojson", 34.0),
        ("釧網線", "tsunami", "tsunami-kushiro.geojson", 2.9),
        # These two were measured in the plane system of Shizuoka, with a point every 10 cm.
        ("東海道線", "landslide", "landslide-yaizu.shp", 0.562),
        ("東海道新幹線", "landslide", "landslide-yaizu.shp", 0.0757),
    ],
)
def test_real_zones_hold_their_measured_lengths(
    line, peril, file, expected_km, reference, national_network
):
    result = geo_risk.route(line=line, **{peril: reference / "zones" / file})
    inside_km = sum(route[f"{peril}_km"] or 0 for route in result.summary["routes"])
    assert inside_km == pytest.approx(expected_km, rel=0.02)
