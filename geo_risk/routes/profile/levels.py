"""This module chooses the rail levels of one stretch of new track."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from geo_risk.common.arrays import Bools, Floats, Ints, runs_in
from geo_risk.routes.profile.costs import CostCurves, HeightRange
from geo_risk.routes.profile.land import SAMPLES_PER_GRADE, Land
from geo_risk.routes.profile.rules import TUNNELS, Carrier, ProfileRules
from geo_risk.routes.profile.search import (
    Band,
    Prices,
    cheapest_levels,
    highest_under,
    lowest_over,
)
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.route import RailLevels

NOT_STATED = -1
_LEVEL_SPACING_M = 0.25
"""Levels lie about this far apart: as many as fit exactly into the steepest rise of one grade."""
_CLOSEST_LEVELS_M = 0.05
_HIGHEST_PIER_M = 250.0
_BEYOND_USUAL_M = 10.0
"""No rail is sought, and no station built, further than this beyond the usual height or depth."""
_REFERENCE_GRADIENT = 0.025
_FLATNESS_STEPS = 4
_NO_LIMIT = 2**30
_IN_THE_OPEN = [carrier for carrier in Carrier if carrier not in TUNNELS]


@dataclass(frozen=True)
class Brief:
    """A Brief is what the profile of some new track must keep to, and what its structures cost."""

    way: Way
    max_gradient: float
    """This is in per mille."""
    rules: ProfileRules
    unit_costs: Mapping[Carrier, float]

    @property
    def at_a_terminus(self) -> HeightRange:
        """A line ends at a station, which must be within reach of the street."""
        rules = self.rules
        if self.way == "underground":
            return HeightRange(-rules.subway_depth_m - _BEYOND_USUAL_M, -rules.subway_depth_m)
        return HeightRange(-rules.tunnel_from_m / 2, rules.clearance_m + _BEYOND_USUAL_M / 2)

    def at_unknown_track(self, is_flat: bool) -> HeightRange:
        """Existing track of an unknown structure is on the ground, or in hills may be under it."""
        return HeightRange(0.0 if is_flat else -np.inf, self.rules.raised_from_m)


class ChosenLevels(NamedTuple):
    rail: RailLevels
    unreached_m: float
    """The gradient leaves the rail this far below its place at the higher end. It is often 0."""


def chosen_levels(
    land: Land, stated: Ints, ends: tuple[HeightRange, HeightRange], brief: Brief
) -> ChosenLevels:
    """Return the cheapest rail levels that keep to the gradient.

    `stated` has the Carrier that is known at each step, or else NOT_STATED. `ends` says how high
    over the ground the rail may start and end.
    """
    grade_points_m = land.bounds_m[::SAMPLES_PER_GRADE]
    grade_length_m = land.step_m * SAMPLES_PER_GRADE
    steepest_rise_m = brief.max_gradient / 1000 * grade_length_m
    spacing_m = steepest_rise_m / max(1, round(steepest_rise_m / _LEVEL_SPACING_M))
    # A very short stretch stays level, or it would need a great many levels.
    spacing_m = max(spacing_m, _CLOSEST_LEVELS_M)
    most_rise = math.floor(steepest_rise_m / spacing_m + 1e-9)

    ground = np.round(land.surface_m / spacing_m).astype(np.int64)
    grade_point = (np.arange(len(ground)) + SAMPLES_PER_GRADE // 2) // SAMPLES_PER_GRADE
    band, unreached = _band(ground, grade_point, ends, spacing_m, most_rise, brief.rules)

    lowest_height = int((band.floor[grade_point] - ground).min())
    highest_height = int((band.ceiling[grade_point] - ground).max())
    heights_m = np.arange(lowest_height, highest_height + 1) * spacing_m
    curves = CostCurves(heights_m, brief.way, brief.rules, brief.unit_costs)
    row, by_height = _cost_table(land, stated, curves)
    gradients = np.arange(most_rise + 1) * spacing_m / grade_length_m
    per_step = brief.rules.gradient_weight * (gradients / _REFERENCE_GRADIENT) ** 2
    by_rise = per_step * SAMPLES_PER_GRADE

    prices = Prices(grade_point, ground, row, by_height, lowest_height, by_rise)
    levels_m = cheapest_levels(band, prices) * spacing_m
    heights_at_steps_m = levels_m[grade_point] - land.surface_m
    is_deep = heights_at_steps_m < -brief.rules.subway_depth_m - _BEYOND_USUAL_M / 2
    is_held_up = ~is_deep | np.isin(stated, _IN_THE_OPEN)
    is_free = np.bincount(grade_point, is_held_up) == 0
    levels_m = _without_humps(levels_m, is_free)
    rail = RailLevels(tuple(grade_points_m.tolist()), tuple(levels_m.tolist()))
    return ChosenLevels(rail, unreached * spacing_m)


def _without_humps(levels_m: Floats, is_free: Bools) -> Floats:
    """Pull the rail straight in deep tunnels, where the band's floor has made it climb the hills.

    It only sinks, so it stays in tunnel, and no gradient grows steeper.
    """
    levels_m = levels_m.copy()
    for run in runs_in(is_free[1:-1]):
        # With the point before it and the point after it, which both stay where they are.
        tunnel_m = levels_m[run.start : run.stop + 2]
        rises_m = scipy.optimize.isotonic_regression(np.diff(tunnel_m)).x
        tunnel_m[1:-1] = tunnel_m[0] + np.cumsum(rises_m[:-1])
    return levels_m


def _band(
    ground: Ints,
    grade_point: Ints,
    ends: tuple[HeightRange, HeightRange],
    spacing_m: float,
    most_rise: int,
    rules: ProfileRules,
) -> tuple[Band, int]:
    """Return the levels worth searching, and by how many of them the higher end is out of reach.

    No structure is cheaper below a line that is underground everywhere, or above one that is raised
    everywhere.
    """

    def in_levels(height_m: float) -> int:
        return round(height_m / spacing_m)

    first_sample = np.flatnonzero(np.diff(grade_point, prepend=-1))
    deepest = in_levels(rules.subway_depth_m + _BEYOND_USUAL_M)
    highest = in_levels(rules.clearance_m + _BEYOND_USUAL_M)
    floor = highest_under(np.minimum.reduceat(ground, first_sample) - deepest, most_rise)
    ceiling = lowest_over(np.maximum.reduceat(ground, first_sample) + highest, most_rise)

    at_least = np.full(len(floor), -_NO_LIMIT)
    at_most = np.full(len(floor), _NO_LIMIT)
    for end, heights in zip((0, -1), ends, strict=True):
        if math.isfinite(heights.lowest_m):
            at_least[end] = ground[end] + in_levels(heights.lowest_m)
        if math.isfinite(heights.highest_m):
            at_most[end] = ground[end] + in_levels(heights.highest_m)
    at_least = lowest_over(at_least, most_rise)
    at_most = highest_under(at_most, most_rise)
    unreached = max(0, int((at_least - at_most).max()))

    floor = np.minimum(np.maximum(floor, at_least), at_most)
    ceiling = np.minimum(ceiling, floor + in_levels(_HIGHEST_PIER_M))
    return Band(floor, ceiling.clip(floor, at_most)), unreached


def _cost_table(land: Land, stated: Ints, curves: CostCurves) -> tuple[Ints, Floats]:
    """Return each step's row in a table of costs by height, and that table."""
    row = np.zeros(len(stated), np.int64)
    # Where the land is unknown, any level is as good as another.
    table: list[Floats] = [np.zeros(len(curves.heights_m))]

    def add(steps: Bools, curve: Floats) -> None:
        row[steps] = len(table)
        table.append(curve)

    flatness = land.flatness(curves.rules.flat_up_to_m(curves.way))
    flatness = np.round(flatness * _FLATNESS_STEPS) / _FLATNESS_STEPS
    for is_terrace in (False, True):
        is_alike = land.is_terrace == is_terrace
        for value in np.unique(flatness[is_alike]):
            add(is_alike & (flatness == value), curves.on_land(float(value), is_terrace))
    if land.is_water.any():
        add(land.is_water, curves.on_water())
    for carrier in np.unique(stated[stated != NOT_STATED]):
        add(stated == carrier, curves.where_stated(Carrier(carrier)))
    row[land.is_unknown] = 0
    return row, np.array(table)
