"""This module carries new track and rail levels from features to the route that is made of them.

The route may run against a feature, or take only a part of it, so they are matched by place.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.cut import points_at
from geo_risk.routes.network.graph import STEP_M
from geo_risk.routes.parts import feet_on, joined_levels, part_of, turned
from geo_risk.routes.profile.ways import Build
from geo_risk.routes.route import NewSpan, Route

_ON_THE_LINE_M = 1.0


class _Shared(NamedTuple):
    """This is a length of a route that runs over a feature."""

    start_m: float
    end_m: float
    first_m: float
    """This is how far along the feature it starts."""
    direction: int
    """This is 1 where the route runs with the feature, and -1 where it runs against it."""

    def along_feature_m(self, distance_m: float) -> float:
        return self.first_m + self.direction * (distance_m - self.start_m)


def with_stated(route: Route, features: Sequence[Route], log: RunLog) -> Route:
    """Return the route and its branches with what their features state of how they are built."""
    if not features:
        return route
    return _carried_onto(route, features, _common_build(route.name, features, log))


def _common_build(name: str, features: Sequence[Route], log: RunLog) -> Build | None:
    builds = {feature.build for feature in features if feature.build}
    if len(builds) > 1:
        warning = msg(
            "{route}: its features give different ways of building, so none of them is used. "
            "Give a line one way, and state its tunnels and viaducts as structures.",
            route=name,
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[name])
    return builds.pop() if len(builds) == 1 else None


def _carried_onto(route: Route, features: Sequence[Route], build: Build | None) -> Route:
    branches = tuple(_carried_onto(branch, features, build) for branch in route.branches)
    route = replace(route, build=build, branches=branches)
    if len(features) == 1 and np.array_equal(route.lon_lat, features[0].lon_lat):
        return replace(route, new=features[0].new, rail_levels=features[0].rail_levels)

    is_all_drawn = all(feature.new and feature.new[0].reason == "drawn" for feature in features)
    new = []
    levels = []
    for feature in features:
        if not feature.rail_levels and (is_all_drawn or not feature.new):
            continue
        for shared in _shared_lengths(route, feature):
            part = _part_under(shared, feature)
            for span in part.new:
                start_m = shared.start_m + span.start_m
                new.append(replace(span, start_m=start_m, end_m=shared.start_m + span.end_m))
            if part.rail_levels:
                levels.append(part.rail_levels.shifted(shared.start_m))
    if is_all_drawn:
        new = [NewSpan(0.0, route.length_m, "drawn")]
    joined = joined_levels(levels)
    rail_levels = joined and joined.fitted(route.length_m)
    return replace(route, new=_in_order(new, route.length_m), rail_levels=rail_levels)


def _shared_lengths(route: Route, feature: Route) -> list[_Shared]:
    """Return the lengths over which the route keeps pace with the feature, in either direction."""
    tips_m = feet_on(route, feature.lon_lat[[0, -1]]).along_m
    along_m = np.unique([*np.arange(0, route.length_m, STEP_M), *tips_m, route.length_m])
    feet = feet_on(feature, points_at(route, along_m))
    is_on = feet.aside_m <= _ON_THE_LINE_M
    advances_m = np.diff(feet.along_m)
    keeps_pace = np.abs(np.abs(advances_m) - np.diff(along_m)) <= _ON_THE_LINE_M

    lengths: list[_Shared] = []
    for step in np.flatnonzero(is_on[:-1] & is_on[1:] & keeps_pace & (advances_m != 0)):
        start_m, end_m = along_m[step : step + 2].tolist()
        direction = 1 if advances_m[step] > 0 else -1
        shared = _Shared(start_m, end_m, float(feet.along_m[step]), direction)
        if lengths and _leads_on(lengths[-1], shared):
            lengths[-1] = lengths[-1]._replace(end_m=end_m)
        else:
            lengths.append(shared)
    return [shared for shared in lengths if shared.end_m - shared.start_m > _ON_THE_LINE_M]


def _leads_on(earlier: _Shared, later: _Shared) -> bool:
    """Return whether two lengths are one. A few steps go astray where a loop crosses itself."""
    is_near = later.start_m - earlier.end_m <= 4 * STEP_M
    slip_m = abs(earlier.along_feature_m(later.start_m) - later.first_m)
    return is_near and earlier.direction == later.direction and slip_m <= _ON_THE_LINE_M


def _part_under(shared: _Shared, feature: Route) -> Route:
    """Return the part of the feature under a shared length, in the route's direction."""
    start_m = shared.first_m
    if shared.direction < 0:
        feature = turned(feature)
        start_m = feature.length_m - start_m
    return part_of(feature, start_m, start_m + shared.end_m - shared.start_m)


def _in_order(spans: Sequence[NewSpan], length_m: float) -> tuple[NewSpan, ...]:
    """Return the spans in order and without overlaps. Those of one reason that meet are joined."""
    ordered: list[NewSpan] = []
    for span in sorted(spans, key=lambda span: span.start_m):
        reached_m = ordered[-1].end_m if ordered else 0.0
        end_m = min(span.end_m, length_m)
        if end_m <= reached_m:
            continue
        meets_last = bool(ordered) and span.start_m <= reached_m + _ON_THE_LINE_M
        if meets_last and ordered[-1].reason == span.reason:
            ordered[-1] = replace(ordered[-1], end_m=end_m)
        else:
            ordered.append(replace(span, start_m=max(span.start_m, reached_m), end_m=end_m))
    return tuple(ordered)
