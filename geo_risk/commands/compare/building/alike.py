"""This module finds the stretches of two alternatives that match, and builds them alike."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geo_risk.common.geodesy import cartesian_km
from geo_risk.routes.cut import line_slices, middles_m_of, points_at
from geo_risk.routes.parts import feet_on
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.ranges import Range, joined, ranges_of, total_m, without
from geo_risk.routes.route import NewSpan, Route, TraitSpan
from geo_risk.routes.structures.traits import Traits
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.new_lines.new_track import built_anew

SHORTEST_M = 50.0
"""A shorter gap in the known structures, or a shorter piece of the map, is not worth telling."""
_AT_END_M = 1.0


class Manner(NamedTuple):
    """A Manner is how some new track is built. The design is empty if the library has none."""

    way: Way
    design: str


def manners_of(layout: Layout, name: str, stretches: Sequence[NewSpan]) -> list[Manner]:
    """Return the manners in which some of a route's new track is built, the longest first."""
    segments = layout.segments[layout.segments["route"] == name]
    segments = segments.iloc[line_slices(segments)[0]]
    starts_m = segments["start_km"].to_numpy() * 1000
    ends_m = segments["end_km"].to_numpy() * 1000
    middles_m = middles_m_of(segments)
    designs = np.asarray(segments.get("design", np.full(len(segments), "")))
    counts: Counter[Manner] = Counter()
    for span in stretches:
        assert span.way
        is_inside = (middles_m >= span.start_m) & (middles_m < span.end_m)
        # A segment takes the design at its middle, and a short stretch may hold no middle.
        if not is_inside.any():
            is_inside = (ends_m > span.start_m) & (starts_m < span.end_m)
        counts.update(Manner(span.way, str(design)) for design in designs[is_inside])
    return [manner for manner, _ in counts.most_common()]


def rebuilt(route: Route, ranges: Sequence[Range], manner: Manner) -> Route:
    """Return the route with these stretches of its existing track built anew in this manner."""
    # Its own new track is kept apart, or it would take the way of a stretch that it touches.
    anew = built_anew(replace(route, new=()), manner.way, ranges)
    new = sorted([*route.new, *anew.new], key=lambda span: span.start_m)
    return replace(anew, new=tuple(new), traits=_with_design(route, ranges, manner))


def to_build_alike(route: Route, other: Route) -> list[Range]:
    """Return a route's new track, and the track that does the work of another's new track."""
    new_track = ranges_of(route.new)
    counterparts = without(beside(ranges_of(other.new), other, route), new_track)
    return joined([*new_track, *filter(is_worth_telling, counterparts)])


def built_alike(layout: Layout, name: str, ranges: Sequence[Range], manner: Manner) -> Route:
    """Return a route as if nothing but this manner and the land decided these stretches of it.

    Stated structures and rail levels are choices of how to build, so they are set aside too. A
    route that is already built so is returned itself.
    """
    route = layout.routes[name]
    stated = ranges_of(span for span in route.spans if span.is_stated)
    has_choices = bool(route.rail_levels) or without(stated, ranges) != without(stated, [])
    is_all_new = not without(ranges, ranges_of(route.new))
    if is_all_new and not has_choices and manners_of(layout, name, route.new) == [manner]:
        return route
    elsewhere = tuple(
        replace(span, start_m=start_m, end_m=end_m)
        for span in route.spans
        for start_m, end_m in without(ranges_of([span]), ranges)
    )
    bare = replace(route, spans=elsewhere, new=(), rail_levels=None)
    return rebuilt(bare, ranges, manner)


def is_worth_telling(stretch: Range) -> bool:
    return total_m([stretch]) >= SHORTEST_M


def beside(stretches: Sequence[Range], route: Route, other: Route) -> list[Range]:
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


def _with_design(route: Route, ranges: Sequence[Range], manner: Manner) -> tuple[TraitSpan, ...]:
    design = Traits(design=manner.design)
    return (*route.traits, *(TraitSpan(start_m, end_m, design) for start_m, end_m in ranges))
