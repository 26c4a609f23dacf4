"""This module lays new track on the terrain, and gives it the structures that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints, runs_in
from geo_risk.ground.landforms import terrains_at
from geo_risk.routes.cut import points_at
from geo_risk.routes.profile.carriers import NOT_KNOWN, carriers_along
from geo_risk.routes.profile.costs import HeightRange, range_of
from geo_risk.routes.profile.land import Land, middles_of, sample_bounds_m
from geo_risk.routes.profile.levels import NOT_STATED, Brief, chosen_levels
from geo_risk.routes.profile.rules import Carrier
from geo_risk.routes.ranges import Range, ranges_of, without
from geo_risk.routes.route import NewSpan, RailLevels, Route, Span
from geo_risk.study.hazard import ground_of
from geo_risk.study.new_lines.standards import Standards
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.terrain import heights_at

_ANY_HEIGHT = HeightRange(-np.inf, np.inf)
_JOINT_M = 2.0
"""What new track joins is looked up this far beyond its end."""


@dataclass(frozen=True)
class LaidStretch:
    """A LaidStretch is some new track on its land. Each array has a row per step of the land."""

    land: Land
    rail: RailLevels
    brief: Brief
    stated: Ints
    """This is the Carrier that the user states, or NOT_STATED."""
    carriers: Ints
    """This is the Carrier that the rail's height calls for, or NOT_KNOWN."""
    is_given: bool
    """The rail levels are those of the route's file."""
    unreached_m: float

    @property
    def heights_m(self) -> Floats:
        """This is the rail's height over the ground, which is NaN where that is not known."""
        return np.asarray(self.rail.at(self.land.middles_m) - self.land.ground_m)


@dataclass(frozen=True)
class Surveyor:
    """A Surveyor lays the new track of a run."""

    run: Run[CommandSettings]
    standards: Standards
    with_landforms: bool

    def laid(self, line: Route, new: NewSpan, line_class: str) -> list[LaidStretch]:
        """Lay one new part of a line. Nothing is laid where the terrain has no height at all."""
        assert new.way
        stretches = []
        for stretch, is_given in _by_source_of_levels(line, new):
            if land := self._land(line, stretch):
                brief = self.standards.brief(line_class, new.way)
                stretches.append(self._laid_on(land, line, brief, is_given))
        return stretches

    def with_structures(self, line: Route, stretches: Sequence[LaidStretch]) -> Route:
        """Return the line with the profile's structures, wherever it has none of its own."""
        spans = []
        for stretch in stretches:
            bounds_m = stretch.land.bounds_m.tolist()
            changes = (np.flatnonzero(np.diff(stretch.carriers)) + 1).tolist()
            for first, stop in pairwise([0, *changes, len(stretch.carriers)]):
                carrier = stretch.carriers[first]
                if carrier != NOT_KNOWN and (name := self.standards.structure_of[carrier]):
                    spans.append(Span(bounds_m[first], bounds_m[stop], {name: 1.0}, profiled=True))
        return replace(line, spans=tuple(spans)).overlaid(line.spans)

    def _land(self, line: Route, stretch: Range) -> Land | None:
        bounds_m = sample_bounds_m(*stretch)
        lon_lat = points_at(line, middles_of(bounds_m))
        ground_m = heights_at(self.run, lon_lat)
        if ground_m is None or np.isnan(ground_m).all():
            return None
        return Land(bounds_m, ground_m, self._is_water(lon_lat)).with_rivers()

    def _is_water(self, lon_lat: Floats) -> Bools:
        if not (self.with_landforms and isinstance(self.run.settings, HazardSettings)):
            return np.zeros(len(lon_lat), bool)
        ground = ground_of(cast("Run[HazardSettings]", self.run))
        return np.asarray(terrains_at(ground, lon_lat[:, 0], lon_lat[:, 1]) == "water")

    def _laid_on(self, land: Land, line: Route, brief: Brief, is_given: bool) -> LaidStretch:
        stated = self._stated_at(line, land.middles_m)
        if is_given:
            assert line.rail_levels
            rail = line.rail_levels
            unreached_m = 0.0
        else:
            start = self._end_heights(line, land, 0, brief)
            end = self._end_heights(line, land, -1, brief)
            rail, unreached_m = chosen_levels(land, stated, (start, end), brief)
        carriers = carriers_along(land, rail.at(land.middles_m), brief.way, brief.rules)
        return LaidStretch(land, rail, brief, stated, carriers, is_given, unreached_m)

    def _stated_at(self, line: Route, distances_m: Floats) -> Ints:
        """Return the Carrier that is known at each of some rising distances, or NOT_STATED."""
        stated = np.full(len(distances_m), NOT_STATED)
        for span in line.spans:
            first, stop = np.searchsorted(distances_m, [span.start_m, span.end_m])
            if first < stop and (carrier := self.standards.carrier_of(span.mix)) is not None:
                stated[first:stop] = carrier
        return stated

    def _end_heights(self, line: Route, land: Land, end: int, brief: Brief) -> HeightRange:
        """Return the heights that the rail may have at the first step (0) or the last (-1)."""
        beyond_m = land.bounds_m[[end]] + (_JOINT_M if end else -_JOINT_M)
        is_terminus = not 0 < beyond_m[0] < line.length_m
        if line.rail_levels and not is_terminus:
            height_m = float(line.rail_levels.at(beyond_m)[0] - land.surface_m[end])
            if not np.isnan(height_m):
                return HeightRange(height_m, height_m)
        if np.isnan(land.ground_m[end]):
            return _ANY_HEIGHT

        [carrier] = self._stated_at(line, land.middles_m[[end]])
        [joined] = self._stated_at(line, beyond_m)
        if carrier != NOT_STATED:
            return range_of(Carrier(carrier), brief.rules)
        if joined != NOT_STATED:
            return range_of(Carrier(joined), brief.rules)
        if is_terminus:
            return brief.at_a_terminus
        return brief.at_unknown_track(is_flat=land.flatness(brief.rules.flat_relief_m)[end] > 0.5)


def _by_source_of_levels(line: Route, new: NewSpan) -> list[tuple[Range, bool]]:
    """Split a new part where the file's rail levels start and end, and say which has them."""
    whole = ranges_of([new])
    if line.rail_levels is None:
        return [(whole[0], False)]
    distances_m = line.rail_levels.distances_m
    runs = runs_in(~np.isnan(line.rail_levels.levels_m))
    to_choose = without(
        whole, [(distances_m[run.start], distances_m[run.stop - 1]) for run in runs]
    )
    given = without(whole, to_choose)
    return sorted([*((part, False) for part in to_choose), *((part, True) for part in given)])
