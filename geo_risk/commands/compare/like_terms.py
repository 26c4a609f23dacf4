"""This module puts alternatives on like terms.

An assumed mix can flatter a line beside one whose real structures are known. So wherever one
alternative assumes its structures, the others give up those of the map and assume theirs too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from geo_risk.commands.compare.findings import LikeTerms, UnlikeStretch
from geo_risk.common.geodesy import cartesian_km
from geo_risk.routes.cut import gaps_of, points_at
from geo_risk.routes.parts import feet_on
from geo_risk.routes.route import Route, Span, Stretch
from geo_risk.study.exposure.layout import Layout

_Range = tuple[float, float]
"""These are metres from the start of a route."""

_SHORTEST_M = 50.0
"""A shorter gap in the known structures, or a shorter piece of the map, is not worth telling."""
_AT_END_M = 1.0


@dataclass(frozen=True)
class Levelling:
    """A Levelling is what some alternatives give up to be on like terms."""

    routes: list[Route]
    """These are the alternatives without those structures."""
    set_aside: dict[str, list[_Range]]
    """On these stretches, each route gives up the structures of the map."""
    assumed: dict[str, list[_Range]]
    """Each route assumes its structures on these stretches, where another has the map's."""

    def share_set_aside(self, route: Route) -> float:
        return _length_m(self.set_aside[route.name]) / route.length_m

    def told(self, layout: Layout, ael: Mapping[str, float], order: Sequence[str]) -> LikeTerms:
        """Return the record of these terms, given the losses and the order that they lead to."""
        stretches = [
            _unlike_stretch(layout, name, stretch, is_assumed)
            for is_assumed, by_route in ((True, self.assumed), (False, self.set_aside))
            for name, ranges in by_route.items()
            for stretch in ranges
        ]
        return LikeTerms(
            mapped=[name for name, ranges in self.set_aside.items() if ranges],
            assumed=[name for name, ranges in self.assumed.items() if ranges],
            ael=dict(ael),
            order=list(order),
            best=order[0],
            stretches=stretches,
        )


def _unlike_stretch(layout: Layout, name: str, stretch: _Range, is_assumed: bool) -> UnlikeStretch:
    start_m, end_m = stretch
    [(lon, lat)] = points_at(layout.routes[name], np.array([(start_m + end_m) / 2])).tolist()
    named = layout.between_stations(name, Stretch(start_m / 1000, end_m / 1000))
    return UnlikeStretch(name, named, lon, lat, is_assumed)


def levelled(routes: Sequence[Route]) -> Levelling | None:
    """Return what these alternatives must give up, or None if they are on like terms."""
    set_aside: dict[str, list[_Range]] = {route.name: [] for route in routes}
    assumed: dict[str, list[_Range]] = {route.name: [] for route in routes}
    for route, other in permutations(routes, 2):
        gaps = [gap for gap in gaps_of(route) if _length_m([gap]) >= _SHORTEST_M]
        for gap, counterpart in zip(gaps, _beside(gaps, route, other), strict=True):
            mapped = _mapped_within(other, counterpart)
            if _length_m(mapped) >= _SHORTEST_M:
                set_aside[other.name] += mapped
                assumed[route.name].append(gap)
    if not any(set_aside.values()):
        return None
    set_aside = {name: _joined(ranges) for name, ranges in set_aside.items()}
    assumed = {name: _joined(ranges) for name, ranges in assumed.items()}
    return Levelling(
        [_without(route, set_aside[route.name]) for route in routes], set_aside, assumed
    )


def _length_m(ranges: Sequence[_Range]) -> float:
    return sum(end_m - start_m for start_m, end_m in ranges)


def _beside(stretches: Sequence[_Range], route: Route, other: Route) -> list[_Range]:
    """Return the parts of another alternative that do the work of some stretches of this route."""
    if not stretches:
        return []
    along_m = np.ravel(stretches)
    beside_m = feet_on(other, points_at(route, along_m)).along_m
    # The routes' ends are the same places, even if they lie a little apart.
    start_m, end_m = (0.0, other.length_m) if _run_same_way(route, other) else (other.length_m, 0.0)
    beside_m[along_m < _AT_END_M] = start_m
    beside_m[along_m > route.length_m - _AT_END_M] = end_m
    return [(min(pair), max(pair)) for pair in beside_m.reshape(-1, 2).tolist()]


def _run_same_way(route: Route, other: Route) -> bool:
    """Compare several points along the routes, since the ends alone cannot tell for a ring."""
    shares = np.linspace(0, 1, 5)
    own_xyz, other_xyz = (
        cartesian_km(*points_at(line, shares * line.length_m).T) for line in (route, other)
    )
    same_way_km = np.linalg.norm(own_xyz - other_xyz, axis=1).sum()
    opposite_way_km = np.linalg.norm(own_xyz - other_xyz[::-1], axis=1).sum()
    return bool(same_way_km <= opposite_way_km)


def _mapped_within(route: Route, stretch: _Range) -> list[_Range]:
    start_m, end_m = stretch
    return [
        (max(span.start_m, start_m), min(span.end_m, end_m))
        for span in route.spans
        if span.mapped and span.start_m < end_m and span.end_m > start_m
    ]


def _joined(ranges: Sequence[_Range]) -> list[_Range]:
    """Return the ranges in order, with those that touch or overlap made into one."""
    joined: list[_Range] = []
    for start_m, end_m in sorted(ranges):
        if joined and start_m <= joined[-1][1] + 1e-6:
            earlier_start_m, earlier_end_m = joined.pop()
            joined.append((earlier_start_m, max(earlier_end_m, end_m)))
        else:
            joined.append((start_m, end_m))
    return joined


def _without(route: Route, ranges: Sequence[_Range]) -> Route:
    """Return the route with no mapped structures on these stretches, and all that it states."""
    blanks = [Span(start_m, end_m, {}) for start_m, end_m in ranges]
    mapped = [span for span in route.overlaid(blanks).spans if span.mapped]
    stated = [span for span in route.spans if not span.mapped]
    return replace(route, spans=tuple(sorted([*mapped, *stated], key=lambda span: span.start_m)))
