"""A length that a feature states is checked against its line."""

import pytest
import shapely

import geo_risk
from tests.made_up import GEOD, START, geojson, straight


def stretch(start_km, end_km, east_m=0):
    lon, lat, _ = GEOD.fwd(*START, 90, east_m)
    return shapely.LineString([GEOD.fwd(lon, lat, 0, km * 1000)[:2] for km in (start_km, end_km)])


def told(tmp_path, *features):
    result = geo_risk.route(geojson(tmp_path / "line.geojson", *features))
    return " ".join(result.summary["warnings"])


@pytest.mark.parametrize(
    ("field", "right", "wrong"),
    [
        ("length", 9000, 12_400),
        ("length", 9.1, 12.4),
        ("LENGTH_KM", 9, 12.4),
        ("lengthMeters", 9010, 12_400),
        ("km", 9.0, 12.4),
        ("延長", "9.0km", "１２．４ｋｍ"),
        ("延長", "9k000m", "12k400m"),
        ("路線延長（ｍ）", "9,000", "12,400"),
        ("営業キロ", 8.9, 12.4),
        ("length (mi)", 5.6, 7.705),
        ("length_ft", 29_528, 40_682),
    ],
)
def test_a_length_in_any_unit(tmp_path, field, right, wrong):
    assert field not in told(tmp_path, (straight(9000), {field: right}))
    warnings = told(tmp_path, (straight(9000), {field: wrong}))
    assert "feature 1 (12.40 km stated, 9.00 km drawn)" in warnings


def test_a_stated_unit_is_believed(tmp_path):
    assert "9000.00 km stated" in told(tmp_path, (straight(9000), {"length_km": 9000}))


def test_pieces_state_their_own_length_or_that_of_the_whole(tmp_path):
    def with_lengths(*lengths_km):
        pieces = (stretch(0, 2), stretch(2, 9))
        attributes = ({"name": "Amber", "延長": km} for km in lengths_km)
        return told(tmp_path, *zip(pieces, attributes, strict=True))

    assert "disagrees" not in with_lengths(2, 7) + with_lengths(9, 9) + with_lengths(None, 0)
    assert "drawn: feature 2 (4.00 km stated, 7.00 km drawn)." in with_lengths(2, 4)
    assert "feature 1, 2 (14.00 km stated, 9.00 km drawn)" in with_lengths(14, 14)


def test_a_second_track_and_other_lengths_raise_no_alarm(tmp_path):
    tracks = shapely.MultiLineString([stretch(0, 9), stretch(0, 9, east_m=8)])
    attributes = {"length_km": 9, "platform_length": 210, "Shape_Leng": 0.16}
    assert "disagrees" not in told(tmp_path, (tracks, attributes))
