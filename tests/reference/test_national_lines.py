"""Every line of the national network is read by its name."""

import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

import geo_risk
from geo_risk.routes.national.tables import railway_ways
from geo_risk.study.exposure.layout import Layout

# The lengths are the operators' own, as recalled.
PUBLISHED = [
    ("函館線", "函館", "旭川", 423.1),
    ("長崎本線", "鳥栖", "長崎", 125.3),
    ("JR東日本 東海道線", "東京", "熱海", 104.6),
    ("南武線", "川崎", "立川", 35.5),
    ("京浜東北線", "大宮", "大船", 81.2),
    ("東海道本線", "東京", "神戸", 589.5),
    ("山陽本線", "神戸", "門司", 534.4),
    ("中央本線", "東京", "名古屋", 396.9),
    ("北陸新幹線", "高崎", "金沢", 345.5),
    ("成田線", "佐倉", "松岸", 75.4),
    ("中村線", "窪川", "中村", 43.0),
    ("ゆりかもめ", "新橋", "豊洲", 14.7),
    ("小田急江ノ島線", "相模大野", "片瀬江ノ島", 27.4),
    ("おおさか東線", "新大阪", "久宝寺", 20.2),
]
SWITCHBACKS = {
    "一畑電車 北松江線": {"一畑口"},
    "九州旅客鉄道 佐世保線": {"早岐"},
    "九州旅客鉄道 豊肥線": {"立野"},
    # The signal station 常紋 lies between these two.
    "北海道旅客鉄道 石北線": {"遠軽", "西留辺蘂"},
    "名古屋鉄道 三河線": {"知立"},
    "名古屋鉄道 広見線": {"新可児"},
    "富山地方鉄道 本線": {"上市"},
    "小田急電鉄 江ノ島線": {"藤沢"},
    "東日本旅客鉄道 磐越西線": {"会津若松"},
    "東日本旅客鉄道 花輪線": {"十和田南"},
    "東武鉄道 野田線": {"柏"},
    "松浦鉄道 西九州線": {"伊万里"},
    # The signal station 出山 is nearest to 塔ノ沢.
    "箱根登山鉄道 鉄道線": {"大平台", "塔ノ沢"},
    "西日本旅客鉄道 木次線": {"出雲坂根"},
    "西武鉄道 池袋線": {"飯能"},
    "養老鉄道 養老線": {"大垣"},
}
SECOND_TRACK_M = 120
"""What is counted as second track lies this near to track that is kept."""


@pytest.fixture(scope="module")
def network(national_network):
    return national_network


def read(**options):
    with warnings.catch_warnings(action="ignore"):
        return geo_risk.route(track_map="none", terrain="none", segment_length_m=10_000, **options)


@pytest.mark.parametrize(("name", "first", "last", "published_km"), PUBLISHED)
def test_a_line_has_its_published_ends_and_length(network, name, first, last, published_km):
    (route,) = read(line=name).summary["routes"]
    assert {route["stations"][0]["name"], route["stations"][-1]["name"]} == {first, last}
    assert route["length_km"] == approx(published_km, rel=0.02)


@pytest.mark.parametrize(
    ("name", "station", "published_km"),
    [("山手線(運転系統)", "品川", 34.5), ("名城線", "金山", 26.4), ("札幌市電", "西4丁目", 8.9)],
)
def test_a_ring_of_several_lines_is_closed(network, name, station, published_km):
    (route,) = read(line=name).summary["routes"]
    assert route["start"] == route["end"]
    assert route["start_station"] == route["end_station"] == station
    assert route["length_km"] == approx(published_km, rel=0.02)


@pytest.mark.parametrize(
    ("name", "published_kms"),
    [("鹿児島線", [232.3, 49.3]), ("信越線", [136.3, 29.7, 9.3]), ("筑肥線", [42.6, 25.7])],
)
def test_a_line_keeps_its_separate_pieces(network, name, published_kms):
    pieces_m = read(line=name).segments.groupby("branch")["length_m"].sum()
    assert list(pieces_m / 1000) == approx(published_kms, rel=0.02, abs=0.4)


def test_chainage_keeps_its_released_direction(network):
    starts = {"東横線": "横浜", "函館線": "函館", "長崎線": "長崎", "JR東日本東海道線": "熱海"}
    for name, start in starts.items():
        assert read(line=name).summary["routes"][0]["stations"][0]["name"] == start


def test_every_listed_way_passes_its_stations_in_order(network):
    for name, listed in railway_ways().ways.items():
        summary = read(line=name).summary
        stations = [station["name"] for station in summary["routes"][0]["stations"]]
        calls = [station for station in stations if station in listed]
        assert calls in (list(listed), list(listed[::-1])), name
        assert (stations[0], stations[-1]) == (calls[0], calls[-1]), name
        assert any("model-compiled table" in text for text in summary["assumptions"]), name


def test_every_full_name_gives_itself(network):
    catalogue = network.catalogue
    for name in [*catalogue.lines, *catalogue.services]:
        assert catalogue.find(str(name)) == name


def in_metres(shapes, crs):
    return gpd.GeoSeries(shapes, crs="EPSG:4326").to_crs(crs).to_numpy()


def reversals(line):
    """Return the points at which a line turns by more than 135 degrees within 80 m."""
    points = shapely.get_coordinates(line.interpolate(np.arange(0, line.length, 10.0)))
    before = points[4:-4] - points[:-8]
    after = points[8:] - points[4:-4]
    lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
    return shapely.points(points[4:-4][(before * after).sum(axis=1) < -0.7 * lengths])


def test_every_line_accounts_for_its_track_and_turns_back_only_at_switchbacks(network, monkeypatch):
    read_layout = Layout.read
    turning = {}
    checked = 0
    for operator in sorted({name.operator for name in network.catalogue.lines}):
        alone = read(operator=operator)._layout.routes
        with monkeypatch.context() as as_screen_reads:
            as_screen_reads.setattr(
                Layout, "read", lambda routes, run: read_layout(routes, run, with_branches=True)
            )
            with_branches = read(operator=operator)._layout.routes
        for name in network.catalogue.of_operator(operator):
            features = network.features_of([name])
            route = alone[str(name)]
            check_account(route, with_branches[str(name)], features)
            if stations := reversing_stations(route, features):
                turning[str(name)] = stations
            checked += 1
    assert checked == 590
    assert turning == SWITCHBACKS


def local_plane(route):
    lon, lat = route.lon_lat.mean(axis=0)
    return f"+proj=tmerc +lon_0={lon} +lat_0={lat} +ellps=GRS80"


def lines_of(route):
    lines = [shapely.LineString(part.lon_lat) for part in (route, *route.branches)]
    return in_metres(lines, local_plane(route))


def check_account(route, with_branches, features):
    """Check the product's account of a line's track against one made with shapely."""
    track = in_metres(features.geometry[features["N02_005"].isna()].to_numpy(), local_plane(route))
    track = track[shapely.length(track) > 0]
    steps = shapely.get_coordinates(shapely.segmentize(track, 50))

    def distances_m(lines):
        pieces = [
            np.stack([points[:-1], points[1:]], axis=1)
            for points in map(shapely.get_coordinates, lines)
        ]
        tree = shapely.STRtree(shapely.linestrings(np.concatenate(pieces)))
        return tree.query_nearest(shapely.points(steps), return_distance=True, all_matches=False)[1]

    # Whatever is not the route, a piece or a branch runs beside one of them.
    assert distances_m(lines_of(with_branches)).max() < SECOND_TRACK_M, route.name
    assert np.array_equal(with_branches.lon_lat, route.lon_lat), route.name

    # The route, its pieces and what is said to be left out are all the track that there is.
    whole_m = shapely.union_all(track, grid_size=0.01).length
    kept_m = shapely.union_all(lines_of(route), grid_size=0.01).length
    borrowed_m = 2000 if route.name in railway_ways().borrowed else 0
    slack_m = 100 + 0.002 * whole_m + route.bridged_m + borrowed_m
    assert kept_m + route.left_out_m == approx(whole_m, abs=slack_m), route.name
    branches_m = sum(part.length_m for part in with_branches.branches[len(route.branches) :])
    assert route.left_out_branches_m == approx(branches_m, abs=100), route.name


def reversing_stations(route, features):
    platforms = features[features["N02_005"].notna()]
    shapes = in_metres(platforms.geometry.to_numpy(), local_plane(route))
    points = [point for line in lines_of(route) for point in reversals(line)]
    return {platforms["N02_005"].iloc[shapely.distance(shapes, point).argmin()] for point in points}
