"""These tests run the search alone, on surfaces whose best path is known in closed form."""

import math

import numpy as np
import pytest
import shapely
from pyproj import Proj
from scipy.optimize import minimize_scalar

from geo_risk import InputError
from geo_risk.commands.corridor.plane import Plane
from geo_risk.commands.corridor.rules import Rules
from geo_risk.commands.corridor.search import propose
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.runlog import RunLog

LON = 139.5
LAT = 35.5
MAP = Proj(proj="tmerc", lon_0=LON, lat_0=LAT, ellps="GRS80", units="km")
NOWHERE = shapely.Polygon()


def degrees(xy):
    return np.column_stack(MAP(*np.transpose(xy), inverse=True))


def uniform(x, y):
    return np.ones_like(x)


def lines_between(stops, rate=uniform, avoid=NOWHERE, detour=1.25, radius_km=0.6, count=1):
    """Everything is in km on a transverse Mercator map."""
    lon, lat = np.meshgrid(
        LON + (np.arange(-48, 48) + 0.5) / 320, LAT - (np.arange(-60, 60) + 0.5) / 480
    )
    price = rate(*MAP(lon, lat))
    transform = (1 / 320, 0, LON - 48 / 320, 0, -1 / 480, LAT + 60 / 480)
    surface = RiskSurface(price, price, price < 0, price, transform)
    places = degrees(stops)
    plane = Plane.between(places[0], places[-1])
    closed = plane.shape(shapely.transform(avoid, degrees).union(surface.unknown()))
    rules = Rules(plane, plane.xy(places), closed, detour * plane.span_km, radius_km)
    return [
        shapely.LineString(np.column_stack(MAP(*line.T)))
        for line in propose(surface, rules, count, RunLog())
    ]


def cost_of(line, rate):
    middles = shapely.line_interpolate_point(line, (np.arange(2000) + 0.5) / 2000, normalized=True)
    return rate(*shapely.get_coordinates(middles).T).mean() * line.length


def tightest_km(line):
    """Return the radius of the smallest circle through three vertices in a row: R = abc / 4A."""
    points = shapely.get_coordinates(line)
    a = points[1:-1] - points[:-2]
    b = points[2:] - points[1:-1]
    sides = np.prod(np.linalg.norm([a, b, a + b], axis=2), axis=0)
    return 1 / np.max(2 * np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / sides)


@pytest.mark.parametrize("bearing", [0, 9, 22.5, 45, 100, 237])
def test_uniform_risk_gives_the_straight_line(bearing):
    end = 4 * np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])
    (line,) = lines_between([-end, end])
    assert line.length == pytest.approx(8, rel=1e-4)


def test_legs_off_the_lattices_headings_are_straight_too():
    (line,) = lines_between([(-5, 0), (0, 0.8), (5, 0)])
    assert line.length == pytest.approx(2 * math.hypot(5, 0.8), rel=1e-3)


def test_the_line_refracts_by_snells_law():
    def rate(x, y):
        return np.where(y > 0, 2.0, 1.0)

    least = minimize_scalar(lambda x: math.hypot(x + 4, 3) + 2 * math.hypot(4 - x, 3)).fun
    (line,) = lines_between([(-4, -3), (4, 3)], rate)
    assert cost_of(line, rate) == pytest.approx(least, rel=0.003)


def test_a_round_area_is_passed_on_tangents():
    area = shapely.Point(0, 0).buffer(2)
    (line,) = lines_between([(-5, 0), (5, 0)], avoid=area)
    assert not line.intersects(area)
    assert line.length == pytest.approx(2 * math.sqrt(25 - 4) + 2 * 2 * math.asin(2 / 5), rel=0.005)


@pytest.mark.parametrize("radius_km", [0.3, 4])
def test_every_candidate_keeps_to_every_rule(radius_km):
    wall = shapely.box(-2.005, -1, -2, 0.7)
    stops = [(-6, 0), (2, 1), (6, 0)]
    lines = lines_between(stops, avoid=wall, detour=1.15, radius_km=radius_km, count=3)
    assert len(lines) > 1
    for line in lines:
        assert not line.intersects(wall)
        assert shapely.distance(line, shapely.points(stops)).max() < 0.001
        assert line.length <= 1.15 * 12
        assert tightest_km(line) >= radius_km


@pytest.mark.parametrize("detour", [1, 1.02, 1.1])
def test_the_detour_is_used_up_where_risk_falls_steeply_to_one_side(detour):
    (line,) = lines_between([(-5, 0), (5, 0)], lambda x, y: np.exp(-y / 2), detour=detour)
    assert 0.995 * detour < line.length / 10 < detour + 1e-5
    assert line.bounds[1] > -0.01


def test_candidates_pass_on_both_sides_of_a_hill_of_risk():
    lines = lines_between(
        [(-5, 0), (5, 0)], lambda x, y: 1 + 4 * np.exp(-(x**2 + (y - 0.1) ** 2)), count=2
    )
    assert lines[0].centroid.y < -0.5 and lines[1].centroid.y > 0.5


def test_cells_without_data_are_closed():
    (line,) = lines_between(
        [(-5, 0), (5, 0)], lambda x, y: np.where(np.hypot(x, y) < 1.5, np.nan, 1)
    )
    assert line.distance(shapely.Point(0, 0)) > 1.3


def test_without_any_risk_length_decides():
    (line,) = lines_between([(-3, 0), (3, 0)], lambda x, y: 0 * x)
    assert line.length == pytest.approx(6, rel=1e-3)


@pytest.mark.parametrize(
    ("stops", "options", "message"),
    [
        ([(-2, 0), (2, 0)], {"avoid": shapely.box(0, -9, 0.01, 9)}, "bar the way"),
        (
            [(-2, 0), (2, 0)],
            {"avoid": shapely.box(-1.5, -0.9, 1.5, 0.9)},
            "no path keeps within the detour",
        ),
        # The circle through these stops has a radius of 2.5 km.
        ([(-2, 0), (0, 1), (2, 0)], {"radius_km": 5}, "`min_radius_m`"),
    ],
)
def test_rules_that_cannot_be_met(stops, options, message):
    with pytest.raises(InputError, match=message):
        lines_between(stops, **options)
