"""This module completes one route: it turns it, cuts it, and continues it over existing lines."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.along.existing_lines import ExistingLines, Ways
from geo_risk.routes.along.places import Place
from geo_risk.routes.cut import line_between, points_at
from geo_risk.routes.national.network import LINE
from geo_risk.routes.network.assemble import END_REACH_M
from geo_risk.routes.network.graph import STEP_M, metres_of
from geo_risk.routes.parts import continued, feet_on, part_of, turned
from geo_risk.routes.route import Route, Stationing

_AT_PLACE_M = 300.0
"""A line that comes this near to a place has reached it. A platform may be 400 m long."""
_MEETING_M = 100.0
"""A line meets existing track where it comes this near to it."""
_CHANGE_M = 300.0
"""One existing line meets another where it comes this near to it, as at a shared station."""
_STILL_NEARING = 0.01
"""A line is still nearing the track while it gains this many metres on it with each of its own."""
_SHORTEST_OWN_M = 100.0
_GAP_WEIGHT = 3.0
"""In the choice of a direction, a metre without track counts as this many with track."""
_WORTH_TELLING_M = 5.0


class Goal(NamedTuple):
    """A Goal is an end of the completed routes, with the ways to it if existing lines pass it."""

    place: Place
    ways: Ways | None


@dataclass(frozen=True)
class _Leg:
    """A leg leads from an end of the user's own line to a goal."""

    way: Route | None = None
    gap_m: float = 0.0
    """This is the distance from the own line to the way."""
    dropped_m: float = 0.0
    """This much of the own line lies beyond the place where it meets the way."""
    goal: Goal | None = None

    @property
    def cost_m(self) -> float:
        return (self.way.length_m if self.way else 0.0) + _GAP_WEIGHT * self.gap_m


@dataclass(frozen=True)
class _Plan:
    """A plan takes the own line from `first_m` to `last_m`, which is backwards if that is less."""

    first_m: float
    last_m: float
    own_line: Route
    to_start: _Leg
    to_end: _Leg

    @property
    def cost_m(self) -> float:
        """The cheapest plan keeps most of the own line, and adds least to it."""
        return self.to_start.cost_m + self.to_end.cost_m - self.own_line.length_m


@dataclass(frozen=True)
class Completion:
    """A Completion makes routes run from `start` to `end`. One of the two may be left open."""

    lines: ExistingLines
    start: Goal | None
    end: Goal | None
    max_gap_m: float

    def of(self, route: Route, log: RunLog) -> Route:
        """Return the completed route. Its chainage is still that of the user's own line."""
        own_line = replace(route, stationing=route.stationing or Stationing(), along=())
        plans = [self._plan(own_line, *bounds_m) for bounds_m in self._bounds_to_try(own_line)]
        possible = [plan for plan in plans if plan]
        if not possible:
            cause = msg("no part of {route} leads from `start` to `end`", route=route.name)
            remedy = msg("Check the places, or leave this line out with `where`.")
            raise InputError(cause, remedy, place="along")
        plan = min(possible, key=lambda plan: plan.cost_m)
        self._require_joined(turned(plan.own_line), plan.to_start)
        self._require_joined(plan.own_line, plan.to_end)

        completed = plan.own_line
        if plan.to_start.way:
            completed = turned(continued(turned(completed), plan.to_start.way))
        if plan.to_end.way:
            completed = continued(completed, plan.to_end.way)
        keeps_origin = plan.first_m == 0 and not plan.to_start.way
        if keeps_origin and not route.stationing:
            completed = replace(completed, stationing=None)
        self._tell(completed, route, plan, log)
        return _with_rest_left_out(completed, route, plan)

    def _bounds_to_try(self, own_line: Route) -> list[tuple[float, float]]:
        """Return where on the own line the route may begin and finish, in either direction."""
        start_m = self._passing_m(own_line, self.start)
        end_m = self._passing_m(own_line, self.end)
        if start_m is not None and end_m is not None:
            return [(start_m, end_m)]
        if start_m is not None:
            return [(start_m, tip_m) for tip_m in _tips_from(start_m, own_line)]
        if end_m is not None:
            return [(tip_m, end_m) for tip_m in _tips_from(end_m, own_line)]
        return [(0.0, own_line.length_m), (own_line.length_m, 0.0)]

    def _passing_m(self, own_line: Route, goal: Goal | None) -> float | None:
        """Return where the own line passes a goal, or None if existing lines must lead there."""
        if goal is None:
            return None
        feet = feet_on(own_line, goal.place.lon_lat)
        aside_m = float(feet.aside_m.min())
        if aside_m <= END_REACH_M:
            along_m = float(feet.along_m[feet.aside_m.argmin()])
            tip_m = 0.0 if along_m < own_line.length_m / 2 else own_line.length_m
            return tip_m if abs(along_m - tip_m) < _WORTH_TELLING_M else along_m
        if goal.ways is None:
            cause = msg(
                "{place} is {own_km:.1f} km from {route} and {km:.1f} km from {lines}, so neither "
                "reaches it",
                place=goal.place.text,
                own_km=aside_m / 1000,
                route=own_line.name,
                km=self.lines.distance_m(goal.place.lon_lat) / 1000,
                lines=listing(self.lines.names),
            )
            remedy = msg("Add a line that passes it with another `along`, or check the place.")
            raise InputError(cause, remedy, place=goal.place.keyword)
        return None

    def _plan(self, own_line: Route, first_m: float, last_m: float) -> _Plan | None:
        """Return the plan for this part of the own line, or None if nothing is left of it."""
        if abs(last_m - first_m) < min(_SHORTEST_OWN_M, own_line.length_m):
            return None
        part = part_of(own_line, *sorted([first_m, last_m]))
        direction = 1 if first_m < last_m else -1
        if direction < 0:
            part = turned(part)

        to_end = self._leg(part, self.end)
        if to_end is None:
            return None
        part = part_of(part, 0.0, part.length_m - to_end.dropped_m)
        to_start = self._leg(turned(part), self.start)
        if to_start is None:
            return None
        part = part_of(part, to_start.dropped_m, part.length_m)
        first_m += direction * to_start.dropped_m
        last_m -= direction * to_end.dropped_m
        return _Plan(first_m, last_m, part, to_start, to_end)

    def _leg(self, own_line: Route, goal: Goal | None) -> _Leg | None:
        """Return the leg from the end of a line, or None if that leads back past its start."""
        if goal is None or goal.ways is None:
            return _Leg()
        tip = own_line.lon_lat[-1]
        short_by_m = _distance_m(tip, goal.place.lon_lat)
        if short_by_m <= _AT_PLACE_M:
            return _Leg()
        if short_by_m <= END_REACH_M:
            return _last_stretch(tip, short_by_m, goal.ways, goal)

        kept_m = own_line.length_m
        is_existing = own_line.features is not None and LINE in own_line.features
        if is_existing and goal.ways.distances_m(tip[None])[0] > self._longest_gap_m:
            # An existing line ends wherever it happens to, and not where the user wants to change.
            kept_m = _last_change_m(own_line, goal.ways)
        way = goal.ways.way_from(_point_at(own_line, kept_m))
        meeting_m = _first_meeting_m(own_line, way) if way else None
        if meeting_m is not None and meeting_m < kept_m - _MEETING_M:
            kept_m = meeting_m
            way = goal.ways.way_from(_point_at(own_line, kept_m))
        if kept_m < min(_SHORTEST_OWN_M, own_line.length_m):
            return None
        joint = way.lon_lat[:1] if way else goal.place.lon_lat
        gap_m = _distance_m(_point_at(own_line, kept_m), joint)
        return _Leg(way, gap_m, own_line.length_m - kept_m, goal)

    @property
    def _longest_gap_m(self) -> float:
        return max(END_REACH_M, self.max_gap_m)

    def _require_joined(self, own_line: Route, leg: _Leg) -> None:
        """Refuse a leg that starts too far from the end of the own line."""
        if leg.goal is None or (leg.way and leg.gap_m <= self._longest_gap_m):
            return
        lon, lat = own_line.lon_lat[-1]
        facts = {"route": own_line.name, "lon": lon, "lat": lat, "km": leg.gap_m / 1000}
        facts |= {"lines": listing(self.lines.names), "place": leg.goal.place.text}
        if self.lines.distance_m(own_line.lon_lat[-1:]) < leg.gap_m - END_REACH_M:
            cause = msg(
                "{route} ends at {lon:.4f},{lat:.4f}, and from there {lines} do not lead to "
                "{place}: the nearest track that does is {km:.1f} km away",
                **facts,
            )
            remedy = msg("Add the line between them with another `along`.")
        else:
            cause = msg(
                "{route} ends at {lon:.4f},{lat:.4f}, which is {km:.1f} km from {lines}, so it "
                "cannot go on to {place}",
                **facts,
            )
            remedy = msg(
                "Draw it up to that line, add a line that it meets with another `along`, or raise "
                "`max_gap_m` to cross the gap in a straight line."
            )
        raise InputError(cause, remedy, place="along")

    def _tell(self, completed: Route, route: Route, plan: _Plan, log: RunLog) -> None:
        names = [route.name]
        if completed.along:
            additions = [
                msg(
                    "{km:.1f} km of {line} (km {first:.1f} to {last:.1f})",
                    km=(span.end_m - span.start_m) / 1000,
                    line=span.line,
                    first=span.start_m / 1000,
                    last=span.end_m / 1000,
                )
                for span in completed.along
            ]
            text = msg(
                "{route} is completed over existing track: {additions}.",
                route=route.name,
                additions=additions,
            )
            log.warn(Code.ROUTE_COMPLETED, text, names)
        for leg in (plan.to_start, plan.to_end):
            _tell_of_leg(route.name, leg, log)

        dropped_m = plan.to_start.dropped_m + plan.to_end.dropped_m
        outside_m = route.length_m - plan.own_line.length_m - dropped_m
        if outside_m > _WORTH_TELLING_M:
            text = msg(
                "{route}: {km:.2f} km lie outside `start` and `end`, and are left out.",
                route=route.name,
                km=outside_m / 1000,
            )
            log.warn(Code.OPTION_DECIDES, text, names)
        for goal, tip in ((self.start, completed.lon_lat[0]), (self.end, completed.lon_lat[-1])):
            short_by_m = _distance_m(tip, goal.place.lon_lat) if goal else 0.0
            if goal and short_by_m > _AT_PLACE_M:
                text = msg(
                    "{route} comes no nearer to {place} than {km:.1f} km.",
                    route=route.name,
                    place=goal.place.text,
                    km=short_by_m / 1000,
                )
                log.warn(Code.ROUTE_DOUBTFUL, text, names)


def _tell_of_leg(name: str, leg: _Leg, log: RunLog) -> None:
    if leg.goal is None or leg.way is None:
        return
    lon, lat = leg.way.lon_lat[0]
    if leg.dropped_m:
        text = msg(
            "{route} meets the existing track to {place} at {lon:.4f},{lat:.4f}, so its "
            "{km:.2f} km beyond that are left out.",
            route=name,
            place=leg.goal.place.text,
            lon=lon,
            lat=lat,
            km=leg.dropped_m / 1000,
        )
        log.warn(Code.TRACK_LEFT_OUT, text, [name])
    if leg.gap_m > STEP_M:
        text = msg(
            "{route}: a gap of {metres:.0f} m to the existing track at {lon:.4f},{lat:.4f} is "
            "crossed in a straight line, which counts as new track.",
            route=name,
            metres=leg.gap_m,
            lon=lon,
            lat=lat,
        )
        log.warn(Code.ROUTE_DOUBTFUL, text, [name])


def _tips_from(place_m: float, own_line: Route) -> list[float]:
    """Return the ends to which a line may run from a place on it. An overhang leads nowhere."""
    tips_m = sorted([own_line.length_m, 0.0], key=lambda tip_m: -abs(tip_m - place_m))
    return tips_m if abs(tips_m[1] - place_m) > END_REACH_M else tips_m[:1]


def _last_stretch(tip: Floats, short_by_m: float, ways: Ways, goal: Goal) -> _Leg:
    """Return the leg for a line that nearly reaches its goal, if track leads straight there."""
    way = ways.way_from(tip)
    if way is None:
        return _Leg()
    gap_m = _distance_m(tip, way.lon_lat[:1])
    off_track_m = gap_m + _distance_m(way.lon_lat[-1], goal.place.lon_lat)
    if off_track_m < short_by_m / 2 and way.length_m < 2 * short_by_m:
        return _Leg(way, gap_m, goal=goal)
    return _Leg()


def _first_meeting_m(own_line: Route, way: Route) -> float | None:
    """Return where a line first meets a way: it is near it there, and comes no nearer."""
    along_m = _steps_along(own_line)
    aside_m = feet_on(way, points_at(own_line, along_m)).aside_m
    is_nearing = np.diff(aside_m) < -_STILL_NEARING * np.diff(along_m)
    meetings = np.flatnonzero((aside_m[:-1] <= _MEETING_M) & ~is_nearing)
    if not len(meetings):
        return None
    # The very place lies within a step of that one.
    near_m = (along_m[meetings[0]] + np.arange(-STEP_M, STEP_M, 0.5)).clip(0, own_line.length_m)
    aside_m = feet_on(way, points_at(own_line, near_m)).aside_m
    return float(near_m[aside_m.round(1).argmin()])


def _last_change_m(own_line: Route, ways: Ways) -> float:
    """Return where a line last passes the track that leads to a goal, or else its length."""
    along_m = _steps_along(own_line)
    aside_m = ways.distances_m(points_at(own_line, along_m))
    near = np.flatnonzero(aside_m <= _CHANGE_M)
    if not len(near):
        return own_line.length_m
    last_run = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)[-1]
    as_near = last_run[aside_m[last_run] <= aside_m[last_run].min() + STEP_M / 2]
    return float(along_m[as_near[-1]])


def _steps_along(route: Route) -> Floats:
    return np.append(np.arange(0, route.length_m, STEP_M), route.length_m)


def _point_at(route: Route, along_m: float) -> Floats:
    return np.asarray(points_at(route, np.array([along_m, along_m]))[0])


def _distance_m(point: Floats, others: Floats) -> float:
    """Return the distance from a point to the nearest of some others."""
    nearest = np.linalg.norm(metres_of(others) - metres_of(point), axis=1).argmin()
    return float(chainage_m(np.array([point, others[nearest]]))[-1])


def _with_rest_left_out(completed: Route, route: Route, plan: _Plan) -> Route:
    """Count the ends of the own line that the plan does not take among what is left out."""
    first_m, last_m = sorted([plan.first_m, plan.last_m])
    lines = [
        shapely.get_coordinates(line_between(route, start_m, end_m))
        for start_m, end_m in ((0.0, first_m), (last_m, route.length_m))
        if end_m - start_m > _WORTH_TELLING_M
    ]
    left_out_m = route.left_out_m + route.length_m - (last_m - first_m)
    return replace(completed, left_out=(*route.left_out, *lines), left_out_m=left_out_m)
