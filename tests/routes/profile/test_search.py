"""The search finds the cheapest of all the profiles that keep to the gradient."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import geo_risk
from geo_risk.routes.profile.costs import CostCurves, HeightRange
from geo_risk.routes.profile.land import Land, sample_bounds_m
from geo_risk.routes.profile.levels import NOT_STATED, Brief, chosen_levels
from geo_risk.routes.profile.search import Band, Prices, cheapest_levels
from geo_risk.routes.profile.ways import WAYS

RULES = geo_risk.read_library().new_lines.profile
ANY_HEIGHT = HeightRange(-np.inf, np.inf)


def total_of(levels, prices):
    total = sum(prices.by_rise[abs(rise)] for rise in np.diff(levels))
    for point, ground, row in zip(prices.grade_point, prices.ground, prices.row, strict=True):
        total += prices.by_height[row, levels[point] - ground - prices.lowest_height]
    return total


@pytest.mark.parametrize("seed", range(30))
def test_brute_force_finds_nothing_cheaper_under_any_prices(seed):
    random = np.random.default_rng(seed)
    most_rise = random.integers(1, 3)
    floor = np.cumsum(random.integers(-most_rise, most_rise + 1, 5))
    band = Band(floor, floor + 4)
    prices = Prices(
        grade_point=np.sort(random.integers(0, 5, 12)),
        ground=random.integers(-5, 6, 12),
        row=random.integers(0, 3, 12),
        by_height=random.random((3, 41)),
        lowest_height=-20,
        by_rise=random.random(most_rise + 1),
    )
    profiles = product(*(range(low, high + 1) for low, high in zip(*band, strict=True)))
    allowed = [levels for levels in profiles if abs(np.diff(levels)).max() <= most_rise]
    cheapest = min(allowed, key=lambda levels: total_of(levels, prices))
    assert tuple(cheapest_levels(band, prices)) == cheapest


def land_of(ground_m):
    return Land(sample_bounds_m(0, 25 * len(ground_m)), ground_m, np.zeros(len(ground_m), bool))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("way", WAYS)
def test_nothing_cheaper_lies_outside_the_band_that_is_searched(seed, way):
    """Try every profile of two grades within 150 m of rough ground, at 10 per mille."""
    ground_m = np.random.default_rng(seed).integers(-160, 160, 8) / 4
    ground_m[:2] = [-40, 40]
    brief = Brief(way, 10, RULES, RULES.weights.by_carrier())
    rail = chosen_levels(land_of(ground_m), np.full(8, NOT_STATED), (ANY_HEIGHT,) * 2, brief).rail

    def costs_of(profiles_m):
        heights_m = profiles_m[:, [0, 0, 1, 1, 1, 1, 2, 2]] - ground_m
        curves = CostCurves(heights_m.ravel(), way, RULES, brief.unit_costs)
        building = curves.on_land(0.0, False).reshape(-1, 8).sum(axis=1)
        per_mille = np.diff(profiles_m) * 10
        return building + 4 * RULES.gradient_weight * ((per_mille / 25) ** 2).sum(axis=1)

    rises_m = np.arange(-4, 5) / 4
    every = np.array(list(product(np.arange(-600, 601) / 4, rises_m, rises_m))).cumsum(axis=1)
    assert costs_of(np.array([rail.levels_m]))[0] == approx(costs_of(every).min())


@pytest.mark.parametrize("seed", range(40))
def test_every_profile_keeps_to_the_gradient(seed):
    random = np.random.default_rng(seed)
    length_m = random.choice([3, 80, 1234, 9000])
    bounds_m = sample_bounds_m(500, 500 + length_m)
    count = len(bounds_m) - 1
    ground_m = random.normal(0, random.choice([0.1, 3, 40]), count).cumsum()
    ground_m[1:][random.random(count - 1) < 0.1] = np.nan
    land = Land(bounds_m, ground_m, random.random(count) < 0.05)
    stated = np.repeat(random.integers(NOT_STATED, 6, count // 4), 4)
    gradient = random.choice([1, 3.3, 15, 35, 200])
    brief = Brief(random.choice(WAYS), gradient, RULES, RULES.weights.by_carrier())
    rail = chosen_levels(land, stated, (brief.at_a_terminus,) * 2, brief).rail
    per_mille = 1000 * np.diff(rail.levels_m) / np.diff(rail.distances_m)
    assert abs(per_mille).max() <= gradient * (1 + 1e-9)
    assert (rail.distances_m[0], rail.distances_m[-1]) == (500, 500 + length_m)
