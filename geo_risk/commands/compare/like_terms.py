"""This module puts alternatives on like terms.

An assumed mix can flatter a line beside one whose real structures are known. So wherever one
alternative assumes its structures, the others give up those of the map and assume theirs too.
Beside new track, they are taken as new, and are built in the same manner.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from geo_risk.commands.compare.building.alike import (
    SHORTEST_M,
    Manner,
    beside,
    is_worth_telling,
    manners_of,
    rebuilt,
)
from geo_risk.commands.compare.findings import LikeTerms, UnlikeStretch
from geo_risk.routes.cut import gaps_of, points_at
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.ranges import Range, joined, ranges_of, total_m, without
from geo_risk.routes.route import Route, Stretch
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.new_lines.new_track import built_anew


class _Gap(NamedTuple):
    """A _Gap is a stretch whose structures are assumed. It has a manner if it is new."""

    stretch: Range
    manner: Manner | None


@dataclass(frozen=True)
class Levelling:
    """A Levelling is what some alternatives give up to be on like terms."""

    routes: list[Route]
    """These are the alternatives without those structures."""
    set_aside: dict[str, list[Range]]
    """On these stretches, each route gives up the structures of the map."""
    assumed: dict[str, list[Range]]
    """Each route assumes its structures on these stretches, where another has the map's."""

    def share_set_aside(self, route: Route) -> float:
        return total_m(self.set_aside[route.name]) / route.length_m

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
            built_anew=self._ways_added(layout) or None,
        )

    def _ways_added(self, layout: Layout) -> dict[str, list[Way]]:
        ways = {}
        for route in self.routes:
            added = [span for span in route.new if span not in layout.routes[route.name].new]
            if added:
                ways[route.name] = list(dict.fromkeys(span.way for span in added if span.way))
        return ways


def _unlike_stretch(layout: Layout, name: str, stretch: Range, is_assumed: bool) -> UnlikeStretch:
    start_m, end_m = stretch
    [(lon, lat)] = points_at(layout.routes[name], np.array([(start_m + end_m) / 2])).tolist()
    named = layout.between_stations(name, Stretch(start_m / 1000, end_m / 1000))
    return UnlikeStretch(name, named, lon, lat, is_assumed)


def levelled(layout: Layout, names: Sequence[str]) -> Levelling | None:
    """Return what these alternatives must give up, or None if they are on like terms."""
    routes = [layout.routes[name] for name in names]
    gaps_by_route = {name: _gaps(layout, name) for name in names}
    set_aside: dict[str, list[Range]] = {name: [] for name in names}
    assumed: dict[str, list[Range]] = {name: [] for name in names}
    counterparts: dict[str, list[_Gap]] = {name: [] for name in names}
    for route, other in permutations(routes, 2):
        gaps = gaps_by_route[route.name]
        stretches = [gap.stretch for gap in gaps]
        for gap, counterpart in zip(gaps, beside(stretches, route, other), strict=True):
            mapped = _mapped_within(other, counterpart)
            if total_m(mapped) >= SHORTEST_M:
                set_aside[other.name] += mapped
                assumed[route.name].append(gap.stretch)
                counterparts[other.name].append(_Gap(counterpart, gap.manner))
    if not any(set_aside.values()):
        return None
    set_aside = {name: joined(ranges) for name, ranges in set_aside.items()}
    assumed = {name: joined(ranges) for name, ranges in assumed.items()}
    alike = [_giving_up(route, set_aside[route.name], counterparts[route.name]) for route in routes]
    return Levelling(alike, set_aside, assumed)


def _gaps(layout: Layout, name: str) -> list[_Gap]:
    route = layout.routes[name]
    unknown = gaps_of(route)
    known = without([(0.0, route.length_m)], unknown)
    gaps = [_Gap(stretch, None) for stretch in without(unknown, ranges_of(route.new))]
    for span in route.new:
        for start_m, end_m in without(ranges_of([span]), known):
            part = replace(span, start_m=start_m, end_m=end_m)
            gaps.append(_Gap((start_m, end_m), manners_of(layout, name, [part])[0]))
    return [gap for gap in gaps if is_worth_telling(gap.stretch)]


def _mapped_within(route: Route, stretch: Range) -> list[Range]:
    start_m, end_m = stretch
    return [
        (max(span.start_m, start_m), min(span.end_m, end_m))
        for span in route.spans
        if span.mapped and span.start_m < end_m and span.end_m > start_m
    ]


def _giving_up(route: Route, mapped: Sequence[Range], counterparts: Sequence[_Gap]) -> Route:
    """Return the route without these mapped structures, and new where it lies beside new track."""
    if not mapped:
        return route
    route = replace(built_anew(route, None, mapped), new=route.new)
    stated = ranges_of(span for span in route.spans if span.is_stated)
    # Beside new lines of several manners, the order of the lines must not decide which is taken.
    for manner in sorted({gap.manner for gap in counterparts if gap.manner}):
        wanted = [gap.stretch for gap in counterparts if gap.manner == manner]
        route = rebuilt(route, without(wanted, [*stated, *ranges_of(route.new)]), manner)
    return route
