"""This module prices a metre of track by the rail's height over the ground.

Costs are relative: a viaduct costs 1 at its usual height.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.routes.profile.rules import TUNNELS, Carrier, ProfileRules
from geo_risk.routes.profile.ways import Way

_WRONG_WAY = 2.0
"""Flat land that is crossed against the planner's wish costs this many times the wish on top."""
_IN_THE_WATER = 20.0
_PER_M_OFF_STATED = 20.0
_PER_M_OFF_USUAL = 0.002
"""This settles a tie in favour of the usual height."""
_MARGIN_M = 1.0
"""A rail keeps this far inside a limit, since it is priced at the nearest grade point's level."""
_LEAST_OVERBRIDGE_M = 4.0
"""A road can bridge a cutting of this depth."""


class HeightRange(NamedTuple):
    """This is a range of the rail's height over the ground, in metres."""

    lowest_m: float
    highest_m: float

    def miss_m(self, heights_m: Floats) -> Floats:
        return np.asarray(abs(heights_m - heights_m.clip(self.lowest_m, self.highest_m)))


def range_of(carrier: Carrier, rules: ProfileRules) -> HeightRange:
    """Return the heights that suit a structure which the user or the map gives."""
    if carrier in TUNNELS:
        return HeightRange(-np.inf, -rules.tunnel_from_m - 2 * _MARGIN_M)
    if carrier in (Carrier.VIADUCT, Carrier.BRIDGE):
        return HeightRange(rules.raised_from_m + _MARGIN_M, np.inf)
    if carrier is Carrier.CUTTING:
        return HeightRange(-rules.tunnel_from_m, -2 * _MARGIN_M)
    return HeightRange(0.0, rules.raised_from_m)


@dataclass(frozen=True)
class CostCurves:
    """Each curve has the cost of a metre of track at every one of `heights_m`."""

    heights_m: Floats
    way: Way
    rules: ProfileRules
    unit_costs: Mapping[Carrier, float]

    def on_land(self, flatness: float, is_terrace: bool) -> Floats:
        tunnel = Carrier.SHALLOW_TUNNEL if flatness > 0.5 else Carrier.BORED_TUNNEL
        building = self._building(tunnel, Carrier.VIADUCT)
        return np.asarray(building + flatness * self._against_the_way(is_terrace))

    def on_water(self) -> Floats:
        rules = self.rules
        is_in_water = (self.heights_m > -rules.subway_depth_m) & (
            self.heights_m < rules.clearance_m
        )
        is_under = self.heights_m < 0
        is_wrong_way = ~is_under if self.way == "underground" else is_under
        building = self._building(Carrier.SHALLOW_TUNNEL, Carrier.BRIDGE)
        penalties = _IN_THE_WATER * is_in_water + _WRONG_WAY * is_wrong_way
        return np.asarray(building + penalties * self._dearest)

    def where_stated(self, carrier: Carrier) -> Floats:
        """The structure is settled here, so the rail only has to lie where that can carry it."""
        miss_m = range_of(carrier, self.rules).miss_m(self.heights_m)
        building = self._building(Carrier.BORED_TUNNEL, Carrier.VIADUCT)
        return np.asarray(building + _PER_M_OFF_STATED * self._dearest * miss_m)

    @cached_property
    def _relative(self) -> dict[Carrier, float]:
        viaduct = self.unit_costs[Carrier.VIADUCT]
        return {carrier: cost / viaduct for carrier, cost in self.unit_costs.items()}

    @cached_property
    def _dearest(self) -> float:
        return max(self._relative.values())

    def _building(self, tunnel: Carrier, raised: Carrier) -> Floats:
        """Earthworks and piers grow dearer with the square of their height, and tunnels do not."""
        heights_m = self.heights_m
        rules = self.rules
        cost = self._relative
        earthwork_factor = 1 + (heights_m / rules.earthwork_doubles_at_m) ** 2
        above_usual_m = (heights_m - rules.clearance_m).clip(0)
        pier_factor = 1 + (above_usual_m / rules.raised_doubles_at_m) ** 2
        costs = np.select(
            [heights_m <= -rules.tunnel_from_m, heights_m < 0, heights_m < rules.raised_from_m],
            [
                np.full(len(heights_m), cost[tunnel]),
                cost[Carrier.CUTTING] * earthwork_factor,
                cost[Carrier.EMBANKMENT] * earthwork_factor,
            ],
            cost[raised] * pier_factor,
        )
        return np.asarray(costs)

    def _against_the_way(self, is_terrace: bool) -> Floats:
        """Return what is added on flat land, where the rail is not as the planner wants it."""
        heights_m = self.heights_m
        rules = self.rules
        if self.way == "underground":
            wanted = Carrier.SHALLOW_TUNNEL
            usual_m = -rules.subway_depth_m
            is_wanted = heights_m <= usual_m
        elif self.way == "at-grade":
            wanted = Carrier.EMBANKMENT
            usual_m = 0.0
            is_wanted = (heights_m > -rules.tunnel_from_m) & (heights_m < rules.raised_from_m)
        else:
            wanted = Carrier.VIADUCT
            usual_m = rules.clearance_m
            is_wanted = heights_m >= usual_m
            # The point of raising a line is to have no level crossings, and a cutting has none.
            if is_terrace:
                is_wanted |= heights_m <= -_LEAST_OVERBRIDGE_M
        penalty = _WRONG_WAY * max(1.0, self._relative[wanted])
        # A plateau far above a tunnel must not pull that up.
        off_usual_m = abs(heights_m - usual_m).clip(0, rules.subway_depth_m)
        return np.asarray(penalty * ~is_wanted + _PER_M_OFF_USUAL * off_usual_m)
