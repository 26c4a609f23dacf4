import geopandas as gpd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import geo_risk
from tests.made_up import GEOD, START, geojson, straight


@pytest.mark.parametrize(
    ("length", "expected"),
    [
        (250, [100, 100, 50]),
        (300, [100] * 3),
        (300.04, [100, 100, 100.04]),
        (302, [100, 100, 100, 2]),
        (40, [40]),
    ],
)
def test_lengths(length, expected):
    assert geo_risk.route(straight(length, 37)).segments["length_m"].tolist() == approx(expected)


@given(steps=st.lists(st.tuples(st.floats(10, 80), st.floats(5, 900)), min_size=1, max_size=8))
def test_segments_keep_the_bends_and_tile_the_line(steps):
    points = [START]
    for azimuth, metres in steps:
        points.append(GEOD.fwd(*points[-1], azimuth, metres)[:2])
    segments = geo_risk.route(shapely.LineString(points)).segments
    assert [GEOD.geometry_length(piece) for piece in segments.geometry] == approx(
        segments["length_m"].tolist()
    )
    assert segments["length_m"].sum() == approx(sum(metres for _, metres in steps))
    middles = shapely.line_interpolate_point(segments.to_crs(6677).geometry, 0.5, normalized=True)
    listed = gpd.points_from_xy(segments["lon"], segments["lat"], crs=4326).to_crs(6677)
    assert shapely.distance(middles, listed).max() < 0.01


def test_each_segment_has_its_own_mix(tmp_path):
    a, b, c, d = (GEOD.fwd(*START, 0, metres)[:2] for metres in (0, 130, 170, 300))
    line = shapely.LineString
    parts = (
        (line([a, b]), {"structure": "Viaduct"}),
        line([d, c]),
        (line([b, c]), {"structure": "橋梁"}),
    )
    segments = geo_risk.route(geojson(tmp_path / "r.geojson", *parts), mix="tunnel=1").segments
    assert segments["share_viaduct"].tolist() == approx([1, 0.3, 0])
    assert segments["share_bridge"].tolist() == approx([0, 0.4, 0])
    assert segments["share_tunnel"].tolist() == approx([0, 0.3, 1])


@pytest.mark.parametrize(
    ("mix", "message"),
    [
        ("viaduct=0.3", "add up to 0.3"),
        ("viadukt=1", "Did you mean 'viaduct'"),
        ("viaduct", "is no mix"),
        ("a=x", "'x'"),
    ],
)
def test_a_bad_mix(mix, message):
    with pytest.raises(geo_risk.InputError, match=message):
        geo_risk.route(straight(100), mix=mix)
