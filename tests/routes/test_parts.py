"""New track and rail levels stay on their ground when a route is cut, turned or continued."""

import numpy as np
from pytest import approx

from geo_risk.routes.parts import continued, part_of, turned
from geo_risk.routes.route import NewSpan, RailLevels, Route
from tests.made_up import straight

ROUTE = Route(
    "A",
    np.array(straight(3000).coords),
    new=(NewSpan(200, 600, "moved"), NewSpan(1500, 2500, "build", "underground")),
    rail_levels=RailLevels((500, 1000, 2000), (10, 20, 0)),
)
LENGTH_M = ROUTE.length_m


def bounds_m(route):
    return [end_m for span in route.new for end_m in (span.start_m, span.end_m)]


def test_a_part():
    part = part_of(ROUTE, 750, 1800)
    assert part.new == (NewSpan(750, 1050, "build", "underground"),)
    assert part.rail_levels.at(np.array([0, 250, part.length_m])) == approx([15, 20, 4], abs=1e-3)
    assert part_of(ROUTE, 2100, 2900).rail_levels is None


def test_a_turned_route():
    back = turned(ROUTE)
    assert bounds_m(back) == approx(LENGTH_M - np.array([2500, 1500, 600, 200]))
    levels_m = back.rail_levels.at(LENGTH_M - np.array([400, 750, 1500]))
    assert levels_m == approx([np.nan, 15, 10], nan_ok=True)


def test_two_parts_make_their_whole():
    whole = continued(part_of(ROUTE, 0, 1200), part_of(ROUTE, 1200, LENGTH_M))
    along_m = np.arange(5, 3000, 10)
    assert bounds_m(whole) == approx(bounds_m(ROUTE), abs=1e-3)
    expected_m = ROUTE.rail_levels.at(along_m)
    assert whole.rail_levels.at(along_m) == approx(expected_m, abs=1e-3, nan_ok=True)


def test_no_levels_are_made_up_across_a_gap():
    whole = continued(part_of(ROUTE, 0, 800), part_of(ROUTE, 1400, LENGTH_M))
    levels_m = whole.rail_levels.at(np.array([750, 850, 1350, 1500]))
    assert levels_m == approx([15, np.nan, np.nan, 10], abs=1e-3, nan_ok=True)
