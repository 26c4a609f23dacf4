import numpy as np
import pytest
from pytest import approx

from geo_risk.common.geodesy import cartesian_km, travel
from geo_risk.sources.geometry import patches

ORIGIN = (139.0, 35.0)


def distance(surface, east_km, north_km):
    site = cartesian_km(*travel(*travel(*ORIGIN, 0, north_km), 90, east_km))[None].astype(
        np.float32
    )
    return patches.shortest_distances(
        surface, np.zeros(1, np.int32), np.full(1, len(surface), np.int32), site
    )[0, 0]


@pytest.mark.parametrize(
    ("east", "north", "expected"),
    [
        (0, 5, 2),
        (-3, 5, 13**0.5),
        (6, 5, 8 / 2**0.5),
        (0, 24, 20**0.5),
        (40, 5, np.hypot(40 - 50**0.5, 2 + 50**0.5)),
    ],
)
def test_a_plane_dips_to_the_right_of_its_strike(east, north, expected):
    assert distance(patches.planes(*ORIGIN, 2, 20, 10, 0, 45), east, north) == approx(
        expected, abs=0.05
    )


@pytest.mark.parametrize(
    ("dip", "east", "north", "expected"),
    [(0, 3, 0, 12), (0, 6, 8, 13), (90, 0, 0, 7), (90, 24, 0, 25)],
)
def test_discs(dip, east, north, expected):
    assert distance(patches.discs(*ORIGIN, 12, 0, dip, 5), east, north) == approx(
        expected, abs=0.05
    )


def test_a_point_cloud_is_as_near_as_its_nearest_point():
    assert distance(patches.points([139.5, 139.0, 139.0], [35.0] * 3, [1, 4, 9]), 3, 0) == approx(
        5, abs=0.01
    )
