"""Several distinct alignments across a risk surface."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from geo_risk.commands.corridor.curves import smoothed
from geo_risk.commands.corridor.lattice import SearchLattice, length_of
from geo_risk.commands.corridor.plane import Field, chainage_km, spaced
from geo_risk.commands.corridor.rules import Rules
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog

APART_SHARE_OF_SPAN, APART_SHARE_OF_LINE = 0.025, 0.3
"""Two lines are distinct if this much of one lies so far from the other."""
_FIELD_STEP_KM, _MOST_FIELD_NODES = 0.1, 500_000
_SURCHARGES = (0.15, 0.5, 2.0)
_LATTICE_EXCESS = 1.03


def propose(surface: RiskSurface, rules: Rules, count: int, log: RunLog) -> list[Floats]:
    """Up to `count` lines in longitude and latitude, cheapest first. Each keeps to all the rules."""
    with threadpool_limits(1):  # the arrays are too small to share out
        search = _Search(surface, rules)
        step = msg("Seeking alignments")
        log.progress(step, 0, count)
        found = [search.best()]
        # The same search with half the extra length shows what that length buys.
        if (
            count > 2
            and (shorter := search.shorter_than(found[0])) is not None
            and search.is_new(shorter, found)
        ):
            found.append(shorter)
        while len(found) < count and (other := search.away_from(found)) is not None:
            log.progress(step, len(found), count)
            found.append(other)
    return [rules.as_written(line) for line in sorted(found, key=search.price_of)]


class _Search:
    def __init__(self, surface: RiskSurface, rules: Rules) -> None:
        self.surface, self.rules, self.lattice = surface, rules, SearchLattice(rules)
        self.apart_km = APART_SHARE_OF_SPAN * rules.plane.span_km
        shortest = self.lattice.shortest()
        if shortest is None:
            cause = msg(
                "no path keeps within the detour: areas to avoid, or without data, bar the way"
            )
            raise InputError(
                cause,
                msg("Raise `max_detour`, or leave a gap between the areas."),
                place="max_detour",
            )
        self.shortest = shortest
        self.price = _price_field(surface, rules)

    def price_of(self, line: Floats) -> float:
        """On the cells themselves, which the search sees blurred."""
        points = spaced(line, self.rules.vertex_step_km / 2)
        rates = self.surface.look_up(
            self.surface.price, self.rules.plane.lon_lat((points[:-1] + points[1:]) / 2)
        )
        return float(np.nanmean(rates) * chainage_km(line)[-1])

    def best(self) -> Floats:
        rules = self.rules
        detour = length_of(self.shortest) / rules.plane.span_km
        too_long = detour * rules.plane.span_km > rules.max_length_km
        if (
            detour * rules.plane.span_km
            < _LATTICE_EXCESS * rules.max_length_km + 2 * self.lattice.step_km
        ):
            straight = spaced(rules.stops[[0, -1]], rules.vertex_step_km)
            lines = [
                self._cheapest(self.price, rules),
                None if rules.broken_by(rules.as_written(straight)) else straight,
            ]
            if lines[0] is None:
                lines.append(self._finished(self.shortest, self.price, rules))
            if valid := [line for line in lines if line is not None]:
                return min(valid, key=self.price_of)
        if too_long:
            cause = msg(
                "no path keeps within the detour: the shortest way is about {ratio:.2f} times the straight line",
                ratio=detour,
            )
            raise InputError(
                cause, msg("Raise `max_detour`, or ease `via` and `avoid`."), place="max_detour"
            )
        cause = msg(
            "no line was found that keeps within the detour on curves of {radius_m:g} m or more",
            radius_m=rules.min_radius_km * 1000,
        )
        raise InputError(
            cause, msg("Lower `min_radius_m`, raise `max_detour`, or ease `via` and `avoid`.")
        )

    def shorter_than(self, line: Floats) -> Floats | None:
        halfway_km = (length_of(self.shortest) + chainage_km(line)[-1]) / 2
        if halfway_km < 1.005 * length_of(self.shortest):
            return None
        return self._cheapest(self.price, replace(self.rules, max_length_km=halfway_km))

    def away_from(self, found: list[Floats]) -> Floats | None:
        """The cheapest line under a surcharge near the earlier ones, raised until the line is a new one."""
        earlier = KDTree(np.vstack([spaced(line, self.apart_km / 4) for line in found]))
        gap_km = earlier.query(self.price.nodes, distance_upper_bound=3 * self.apart_km)[0]
        nearness = np.exp(-((gap_km / (1.3 * self.apart_km)) ** 4)).reshape(self.price.values.shape)
        for surcharge in _SURCHARGES:
            price = replace(self.price, values=self.price.values * (1 + surcharge * nearness))
            if (line := self._cheapest(price, self.rules)) is not None and self.is_new(line, found):
                return line
        return None

    def is_new(self, line: Floats, found: list[Floats]) -> bool:
        points = spaced(line, self.rules.vertex_step_km)
        gaps_km = (KDTree(other).query(points)[0] for other in found)
        return all(np.mean(gap_km > self.apart_km) >= APART_SHARE_OF_LINE for gap_km in gaps_km)

    def _cheapest(self, price: Field, rules: Rules) -> Floats | None:
        legs = self.lattice.cheapest(price, rules.max_length_km)
        return None if legs is None else self._finished(legs, price, rules)

    def _finished(self, legs: list[Floats], price: Field, rules: Rules) -> Floats | None:
        for stage, line in enumerate(smoothed(legs, price, rules)):
            if stage and not rules.broken_by(rules.as_written(line)):
                return line
        return None


def _price_field(surface: RiskSurface, rules: Rules) -> Field:
    """The surface's prices on the plane, with a mean of 1, and blurred just enough to have a slope."""
    half_axes = rules.plane.reach(rules.max_length_km) + 0.5
    step_km = max(_FIELD_STEP_KM, math.sqrt(4 * half_axes.prod() / _MOST_FIELD_NODES))
    empty = Field(np.empty(2 * np.ceil(half_axes / step_km).astype(int) + 1), step_km)
    values = surface.look_up(surface.price, rules.plane.lon_lat(empty.nodes)).reshape(
        empty.values.shape
    )
    # Where nothing is ever damaged, length alone decides.
    values = values / mean if (mean := np.nanmean(values)) else values + 1
    return Field(np.nan_to_num(values, nan=float(np.nanmax(values))), step_km).blurred(
        0.7 * step_km
    )
