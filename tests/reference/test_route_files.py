"""Route files are read as their authors saved them."""

import geopandas as gpd
import pytest
from pytest import approx

import geo_risk


@pytest.fixture
def file(reference):
    return lambda pattern: next((reference / "routes").glob(pattern))


@pytest.mark.parametrize(
    ("pattern", "options", "name", "km"),
    [
        ("n02/*Section2.shp", {"where": "N02_003=東横線"}, "東横線", 24.35),
        ("n02/*Section2.shp", {"where": "N02_003=小田原線"}, "小田原線", 82.5),
        ("n02/tokyo_railway.geojson", {"where": "N02_003=田園都市線"}, "田園都市線", 31.5),
        ("n02/tokyo_railway.geojson", {"where": "N02_003=井の頭線"}, "井の頭線", 12.8),
        ("osm/yamanote-loop.geojson", {}, "yamanote-loop", 34.4),
        ("osm/jr_east-yamanote.geojson", {}, "山手線", 34.4),
        ("lod/*上越*", {}, "上越新幹線", 269.5),
        ("lod/*大江戸*", {}, "大江戸線", 40.7),
        ("kml/*", {}, "", 1308),
        ("gpx/*", {}, "Astram Line", 17.84),
        ("gtfs/*", {}, "utsunomiya_lrt", 14.67),
        ("landxml/j_*", {}, "○○路線", 1.086),
        ("landxml/BC*", {"crs": "EPSG:2056", "where": "name=A50068A"}, "A50068A", 17.765),
    ],
)
def test_lengths(file, pattern, options, name, km):
    (route,) = geo_risk.route(file(pattern), **options).summary["routes"]
    assert route["name"].endswith(name)
    assert route["length_km"] == approx(km, rel=0.015)


def test_the_shinkansen(file):
    routes = geo_risk.route(file("osm/shink*")).summary["routes"]
    lengths_km = {route["name"]: route["length_km"] for route in routes}
    assert len(lengths_km) == 13
    assert lengths_km["Tokaido"] == approx(515.5, abs=0.1)
    assert lengths_km["Chuo"] == approx(285.1, abs=0.1)


def test_station_names_without_a_cpg(file):
    files = [file("n02/*Section2.shp"), file("n02/*Station.shp")]
    result = geo_risk.route(files, where="N02_003=東横線", start="渋谷", end="横浜")
    (route,) = result.summary["routes"]
    assert route["length_km"] == approx(24.2, rel=0.015)


def test_structures_from_osm_tags(file):
    england = geo_risk.route(file("osm/uk*"), mix="embankment=1").segments
    largest_shares = england[["share_viaduct", "share_bridge", "share_tunnel"]].max()
    assert largest_shares.tolist() == approx([1, 1, 1])
    nagoya = geo_risk.route(file("osm/nagoya*"), mix="embankment=1").segments
    assert nagoya["share_tunnel"].mean() > 0.9


def test_the_start_of_the_japanese_alignment(file):
    segments = geo_risk.route(file("landxml/j_*")).segments
    assert segments.geometry[0].coords[0] == approx((138.3164, 35.9471), abs=1e-4)


def test_the_yamanote_stations_in_order(file):
    result = geo_risk.route(file("csv/yamanote*"), segment_length_m=10_000)
    # Each of the three cuts adds two points.
    assert result.segments.count_coordinates().sum() == 30 + 2 * 3


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("landxml/BC*", "`crs`"),
        ("landxml/landxml_road*", "`crs`"),
        ("csv/station_locations.csv", "not in route order"),
    ],
)
def test_refusals(file, pattern, message):
    with pytest.raises(geo_risk.InputError, match=message):
        geo_risk.route(file(pattern))


def test_a_line_in_china_is_out_of_coverage(file, paper_jshis):
    with pytest.raises(geo_risk.InputError, match="coverage"):
        geo_risk.assess(file("kml/*"), **paper_jshis)


def test_the_toyoko_line_in_four_coordinate_systems(file, paper_jshis, tmp_path):
    line = gpd.read_file(file("n02/*Section2.shp")).query("N02_003 == '東横線'")
    paths = [tmp_path / f"{epsg}.gpkg" for epsg in (4326, 6668, 6677, 3857)]
    for path in paths:
        line.to_crs(int(path.stem)).to_file(path)
    first, *others = geo_risk.assess(paths, **paper_jshis).summary["routes"]
    assert (first["ael"], first["var_99"], first["tvar_99"]) == approx((407, 5809, 7796), rel=0.05)
    for key in ("length_km", "ael", "tvar_99"):
        assert [route[key] for route in others] == approx([first[key]] * 3, rel=1e-4)
