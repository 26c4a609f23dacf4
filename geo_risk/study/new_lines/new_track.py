"""This module decides which parts of the routes are new, and says so."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.common.text import plain
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.profile.ways import Build, Way
from geo_risk.routes.ranges import Range, in_km, joined, ranges_of, total_m, without
from geo_risk.routes.route import NewSpan, Route, Span
from geo_risk.routes.structures.traits import MODERN_FROM
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import OTHER_LINES, StructureSettings


def with_new_track(routes: Sequence[Route], run: Run[CommandSettings]) -> list[Route]:
    """Return the routes with their new parts settled, from the evidence in `new` and the options.

    The routes must already have the structures of the track map.
    """
    builds = _builds_by_name(routes, run)
    settled = []
    for route in routes:
        by_name = builds.get(route.name)
        for_all = builds.get(OTHER_LINES)
        branches = tuple(_settled(branch, by_name, for_all) for branch in route.branches)
        route = replace(_settled(route, by_name, for_all), branches=branches)
        if by_name or for_all == "existing" or any(line.new for line in (route, *branches)):
            applied("build")
        for line in taken_apart(route).values():
            _warn_if_off_track(line, route.name, run.log)
        settled.append(route)
    return settled


def is_said_to_exist(route: Route, run: Run[CommandSettings]) -> bool:
    """Say whether the user has marked this very line as an existing one."""
    builds = run.group(StructureSettings).build
    by_name = builds.get(route.name) if isinstance(builds, dict) else None
    return (by_name or route.build) == "existing"


def built_as(route: Route, way: Way) -> Route:
    """Return the route with all its new track built in this way."""
    new = tuple(replace(span, way=way) for span in route.new)
    return replace(route, new=new, branches=tuple(built_as(line, way) for line in route.branches))


def built_anew(route: Route, way: Way | None, ranges: Iterable[Range] | None = None) -> Route:
    """Return the route as if these parts of it, or all its own track, were yet to be built.

    They lose the map's structures, and keep those that the user states.
    """
    if ranges is None:
        ranges = without([(0.0, route.length_m)], ranges_of(route.along or ()))
    anew = joined(ranges)
    blanks = [Span(start_m, end_m, {}) for start_m, end_m in anew]
    mapped = [span for span in route.overlaid(blanks).spans if span.mapped]
    stated = [span for span in route.spans if span.is_stated]
    spans = sorted([*mapped, *stated], key=lambda span: span.start_m)
    added = [NewSpan(start_m, end_m, "build", way) for start_m, end_m in anew]
    return replace(route, spans=tuple(spans), new=_as_stretches([*added, *route.new]))


def _builds_by_name(routes: Sequence[Route], run: Run[CommandSettings]) -> dict[str, Build]:
    given = run.group(StructureSettings).build
    if not isinstance(given, dict):
        return {OTHER_LINES: given} if given else {}
    names = {plain(route.name): route.name for route in routes} | {OTHER_LINES: OTHER_LINES}
    builds = {}
    for word, build in given.items():
        if plain(word) in names:
            builds[names[plain(word)]] = build
        # A front end passes the options of a whole project, and only some of its lines.
        elif run.is_chosen("build"):
            cause = msg("there is no route {name!r}", name=word)
            raise InputError(cause, choices(word, [route.name for route in routes]), place="build")
    return builds


def _settled(line: Route, by_name: Build | None, for_all: Build | None) -> Route:
    # `existing` for all lines outranks their attributes, as an older study never read those.
    build = by_name or (for_all if for_all == "existing" else line.build or for_all)
    if build == "existing":
        return replace(line, new=())
    if by_name:
        line = built_anew(line, build)

    whole = [(0.0, line.length_m)]
    evidence = list(line.new)
    if line.rail_levels:
        evidence.append(NewSpan(0.0, line.length_m, "drawn"))
    # On an edited line, the attribute only says how its moved stretches are built.
    if build and not (line.build and any(span.reason == "moved" for span in line.new)):
        evidence.append(NewSpan(0.0, line.length_m, "build"))

    old_spans = [span for span in line.spans if _shows_age(span)]
    existing = [*ranges_of(line.along or ()), *ranges_of(old_spans)]
    may_be_new = without(whole, existing)
    if is_on_the_map(line):
        # The map has small gaps on many existing lines, and no way of building makes those new.
        shown = ranges_of(span for span in line.new if span.reason != "build" or by_name)
        may_be_new = [gap for gap in may_be_new if _overlap_m(gap, shown)]
    existing = without(whole, may_be_new)
    new = [
        NewSpan(start_m, end_m, span.reason, build)
        for span in evidence
        for start_m, end_m in without(ranges_of([span]), existing)
    ]
    return replace(line, new=_as_stretches(new))


def _shows_age(span: Span) -> bool:
    return span.mapped or (span.built or MODERN_FROM) < MODERN_FROM


def is_on_the_map(line: Route) -> bool:
    """Say whether the map shows any of a line's own track, apart from what completes it."""
    mapped = ranges_of(span for span in line.spans if span.mapped)
    return bool(without(mapped, ranges_of(line.along or ())))


def _overlap_m(stretch: Range, ranges: Iterable[Range]) -> float:
    start_m, end_m = stretch
    return sum(max(0.0, min(end_m, last_m) - max(start_m, first_m)) for first_m, last_m in ranges)


def _as_stretches(spans: Sequence[NewSpan]) -> tuple[NewSpan, ...]:
    """Make one span of those that touch, since they need one profile.

    It takes its way and its reason from the first of them in the list, but the map's word last.
    """
    by_rank = sorted(spans, key=lambda span: span.reason == "off_track")
    stretches = []
    for start_m, end_m in joined(ranges_of(spans)):
        first = next(span for span in by_rank if start_m <= span.start_m <= end_m)
        stretches.append(replace(first, start_m=start_m, end_m=end_m))
    return tuple(stretches)


def _warn_if_off_track(route: Route, route_name: str, log: RunLog) -> None:
    """Warn where the map alone makes track new, since a roughly drawn old line looks the same."""
    off_track = [span for span in route.new if span.reason == "off_track"]
    in_branches = [span for line in route.branches if not line.piece for span in line.new]
    in_branches = [span for span in in_branches if span.reason == "off_track"]
    total_km = total_m(ranges_of([*off_track, *in_branches])) / 1000
    if off_track:
        warning = msg(
            "{name}: {total_km:.2f} km are off the mapped track, and are taken as new: km {where}. "
            'If the track exists, give `build="existing"`.',
            name=route.name,
            total_km=total_km,
            where=in_km(ranges_of(off_track)),
        )
    elif in_branches:
        warning = msg(
            "{name}: {total_km:.2f} km of its branches are off the mapped track, and are taken as "
            'new. If the track exists, give `build="existing"`.',
            name=route.name,
            total_km=total_km,
        )
    else:
        return
    log.warn(Code.NEW_TRACK, warning, [route_name])
