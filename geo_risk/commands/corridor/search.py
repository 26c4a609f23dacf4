"""The search proposes several distinct alignments across a risk surface."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from geo_risk.commands.corridor.curves import smoothed
from geo_risk.commands.corridor.lattice import SearchLattice, path_length_km
from geo_risk.commands.corridor.plane import Field, length_of, spaced
from geo_risk.commands.corridor.rules import Rules
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog

_APART_SHARE_OF_SPAN = 0.025
"""A point is apart from a line if it lies further from it than this share of the span."""
_APART_SHARE_OF_LINE = 0.3
"""A line is distinct if this share of it is apart from each earlier line."""
_SURCHARGES = (0.15, 0.5, 2.0)
_LATTICE_EXCESS = 1.03
"""A lattice path can be this much longer than the smooth line that it stands for."""
_DETOUR_WORTH_HALVING = 1.005
_FIELD_STEP_KM = 0.1
_FIELD_STEP_AMONG_ZONES_KM = 0.04
_FIELD_MARGIN_KM = 0.5
_MOST_FIELD_NODES = 500_000
_BLUR_STEPS = 0.7


def propose(surface: RiskSurface, rules: Rules, count: int, log: RunLog) -> list[Floats]:
    """Return up to `count` lines that keep to all the rules, cheapest first, in degrees."""
    # The arrays are too small to share out among threads.
    with threadpool_limits(1):
        search = _Search(surface, rules)
        step = msg("Seeking alignments")
        log.progress(step, 0, count)
        lines = [search.best()]
        if count > 2:
            # The same search with half the extra length shows what that length buys.
            shorter = search.shorter_than(lines[0])
            if shorter is not None and is_distinct(shorter, lines, rules):
                lines.append(shorter)
        while len(lines) < count:
            another = search.away_from(lines)
            if another is None:
                break
            log.progress(step, len(lines), count)
            lines.append(another)
    return [rules.as_written(line) for line in sorted(lines, key=search.price_of)]


def is_distinct(line: Floats, others: list[Floats], rules: Rules) -> bool:
    """Say whether enough of a line lies apart from each of the others, on the plane."""
    points = spaced(line, rules.vertex_step_km)
    apart_km = _APART_SHARE_OF_SPAN * rules.plane.span_km
    for other in others:
        distance_km, _ = KDTree(other).query(points)
        if np.mean(distance_km > apart_km) < _APART_SHARE_OF_LINE:
            return False
    return True


class _Search:
    """All the lines here are on the plane. A method returns None if it finds no such line."""

    def __init__(self, surface: RiskSurface, rules: Rules) -> None:
        self._surface = surface
        self._rules = rules
        self._lattice = SearchLattice(rules)
        self._apart_km = _APART_SHARE_OF_SPAN * rules.plane.span_km
        shortest_path = self._lattice.shortest()
        if shortest_path is None:
            cause = msg(
                "no path keeps within the detour: areas to avoid, or without data, bar the way"
            )
            remedy = msg("Raise `max_detour`, or leave a gap between the areas.")
            raise InputError(cause, remedy, place="max_detour")
        self._shortest_path = shortest_path
        self._shortest_km = path_length_km(shortest_path)
        self._price = _price_field(surface, rules)

    def price_of(self, line: Floats) -> float:
        """Price a line on the cells themselves, which the search sees blurred."""
        points = spaced(line, self._rules.vertex_step_km / 2)
        middles = self._rules.plane.lon_lat((points[:-1] + points[1:]) / 2)
        price_per_km = self._surface.price_at(middles)
        return float(np.nanmean(price_per_km) * length_of(line))

    def best(self) -> Floats:
        """Return the cheapest line, or stop the run if no line keeps to the rules."""
        rules = self._rules
        longest_path_km = _LATTICE_EXCESS * rules.max_length_km + 2 * self._lattice.step_km
        if self._shortest_km >= longest_path_km:
            raise self._no_line()
        cheapest = self._cheapest(self._price, rules)
        straight = spaced(rules.ends, rules.vertex_step_km)
        trials = [cheapest]
        if not rules.broken_by(rules.as_written(straight)):
            trials.append(straight)
        if cheapest is None:
            trials.append(_within_rules(self._shortest_path, self._price, rules))
        lines = [line for line in trials if line is not None]
        if not lines:
            raise self._no_line()
        return min(lines, key=self.price_of)

    def shorter_than(self, line: Floats) -> Floats | None:
        """Return the cheapest line that adds half as much to the shortest path as this one."""
        halfway_km = (self._shortest_km + length_of(line)) / 2
        if halfway_km < _DETOUR_WORTH_HALVING * self._shortest_km:
            return None
        return self._cheapest(self._price, replace(self._rules, max_length_km=halfway_km))

    def away_from(self, earlier: list[Floats]) -> Floats | None:
        """Return the cheapest new line, under a rising surcharge near the earlier ones."""
        nearness = self._nearness_to(earlier)
        for surcharge in _SURCHARGES:
            price = replace(self._price, values=self._price.values * (1 + surcharge * nearness))
            line = self._cheapest(price, self._rules)
            if line is not None and is_distinct(line, earlier, self._rules):
                return line
        return None

    def _nearness_to(self, lines: list[Floats]) -> Floats:
        """Return a value for each node of the price: 1 on the lines, and soon 0 once apart."""
        points = np.vstack([spaced(line, self._apart_km / 4) for line in lines])
        reach_km = 3 * self._apart_km
        distance_km, _ = KDTree(points).query(self._price.nodes, distance_upper_bound=reach_km)
        nearness = np.exp(-((distance_km / (1.3 * self._apart_km)) ** 4))
        return np.asarray(nearness.reshape(self._price.values.shape))

    def _cheapest(self, price: Field, rules: Rules) -> Floats | None:
        path = self._lattice.cheapest(price, rules.max_length_km)
        return None if path is None else _within_rules(path, price, rules)

    def _no_line(self) -> InputError:
        rules = self._rules
        if self._shortest_km > rules.max_length_km:
            cause = msg(
                "no path keeps within the detour: "
                "the shortest way is about {ratio:.2f} times the straight line",
                ratio=self._shortest_km / rules.plane.span_km,
            )
            remedy = msg("Raise `max_detour`, or ease `via` and `avoid`.")
            return InputError(cause, remedy, place="max_detour")
        cause = msg(
            "no line was found that keeps within the detour on curves of {radius_m:g} m or more",
            radius_m=rules.min_radius_km * 1000,
        )
        remedy = msg("Lower `min_radius_m`, raise `max_detour`, or ease `via` and `avoid`.")
        return InputError(cause, remedy)


def _within_rules(path: list[Floats], price: Field, rules: Rules) -> Floats | None:
    """Smooth a lattice path until it keeps to the rules. The first stage is never taken."""
    for line in islice(smoothed(path, price, rules), 1, None):
        if not rules.broken_by(rules.as_written(line)):
            return line
    return None


def _price_field(surface: RiskSurface, rules: Rules) -> Field:
    """Put the prices on the plane, with a mean of 1, and blurred just enough to have a slope."""
    half_axes_km = rules.plane.half_axes_km(rules.max_length_km) + _FIELD_MARGIN_KM
    finest_km = _FIELD_STEP_KM if surface.zone_charge is None else _FIELD_STEP_AMONG_ZONES_KM
    step_km = max(finest_km, math.sqrt(4 * half_axes_km.prod() / _MOST_FIELD_NODES))
    shape = 2 * np.ceil(half_axes_km / step_km).astype(int) + 1
    nodes = Field(np.empty(shape), step_km).nodes
    prices = surface.price_at(rules.plane.lon_lat(nodes), step_km).reshape(shape)
    if mean_price := np.nanmean(prices):
        prices = prices / mean_price
    else:
        # Where nothing is ever damaged, length alone decides.
        prices = prices + 1
    prices = np.nan_to_num(prices, nan=float(np.nanmax(prices)))
    return Field(prices, step_km).blurred(_BLUR_STEPS * step_km)
