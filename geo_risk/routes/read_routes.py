"""This module makes named routes of the features of the input files."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import shapely

from geo_risk.common.account import Account
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code, Note
from geo_risk.common.runlog import RunLog
from geo_risk.routes import m_values
from geo_risk.routes.along.own_path import ends_that_choose_the_path
from geo_risk.routes.features import select
from geo_risk.routes.features.carried import with_stated
from geo_risk.routes.features.lines import Input as Input
from geo_risk.routes.features.lines import lines_of
from geo_risk.routes.network.assemble import END_REACH_M, Ends, Line, assemble
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import Route, Stationing
from geo_risk.routes.stations import endpoints
from geo_risk.routes.structures.km_ranges import with_ranges
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.overlay import with_overlays

_WORTH_TELLING_M = 5.0


class _Draft(NamedTuple):
    """A draft is a route that may yet be renamed, because another file has a line of its name."""

    route: Route
    file_stem: str
    notes: list[Note]


def read_routes(
    inputs: Sequence[Input],
    reading: Reading,
    names: StructureNames,
    with_branches: bool,
    with_traits: bool,
    log: RunLog,
    places: Sequence[gpd.GeoDataFrame] = (),
    completed_to: Ends | None = None,
) -> list[Route]:
    """Return one route per line name in each input.

    The stations that `start` and `end` name may be in the inputs or among `places`. Lines that
    are yet to be `completed_to` those places are not cut there, and need not pass them.
    """
    all_features = [source.features for source in inputs]
    ends = completed_to or endpoints.ends_of(reading.start, reading.end, [*all_features, *places])
    keeps_branches = with_branches and not completed_to
    drafts = []
    missed_names = []
    for source in _inputs_with_lines(inputs, bool(ends)):
        lines = lines_of(source, reading, names, with_traits, log)
        for done, line in enumerate(lines):
            log.progress(msg("Joining fragments"), done, len(lines))
            line_log = RunLog()
            if completed_to:
                ends = ends_that_choose_the_path(line, completed_to, reading.max_gap_m)
            route = _route_of(line, ends, reading, keeps_branches, source.account, line_log)
            if route is None:
                missed_names.append(line.name)
                continue
            notes = [*line_log.warnings, *line_log.assumptions]
            for note in notes:
                log.add(note)
            if line.ranges:
                route = with_ranges(route, line.ranges, names, source.file)
            drafts.append(_Draft(route, source.stem, notes))

    if not drafts:
        cause = msg("no line passes within {km:g} km of `start` and `end`", km=END_REACH_M / 1000)
        remedy = msg("Check the places: they are LON,LAT or a station's name.")
        raise InputError(cause, remedy, file=inputs[0].file)
    if missed_names:
        warning = msg(
            "Left out, as they do not pass `start` and `end`: {names}.", names=listing(missed_names)
        )
        log.warn(Code.OPTION_DECIDES, warning)
    routes = _with_distinct_names(drafts)
    _give_notes_final_names(drafts, routes, log)
    return routes


def _inputs_with_lines(inputs: Sequence[Input], ends_given: bool) -> list[Input]:
    """Leave out the files of stations, which beside files of lines only lend their names."""
    with_lines = [
        source for source in inputs if not holds_only_stations(source.features, ends_given)
    ]
    return with_lines or list(inputs)


def holds_only_stations(features: gpd.GeoDataFrame, ends_given: bool) -> bool:
    """Return whether these are N02's platforms, or points that `start` and `end` may name."""
    if select.N02_STATION in features and features[select.N02_STATION].notna().all():
        return True
    return ends_given and not (shapely.length(features.geometry.to_numpy()) > 0).any()


def _with_distinct_names(drafts: Sequence[_Draft]) -> list[Route]:
    """Keep lines of one name in several files apart, since they usually are alternatives."""
    namesakes = Counter(draft.route.name for draft in drafts)
    times_used: Counter[str] = Counter()
    routes = []
    for draft in drafts:
        name = draft.route.name
        if namesakes[name] > 1 and name != draft.file_stem:
            name = f"{name} ({draft.file_stem})"
        times_used[name] += 1
        if times_used[name] > 1:
            name = f"{name} ({times_used[name]})"
        routes.append(replace(draft.route, name=name))
    return routes


def _give_notes_final_names(drafts: Sequence[_Draft], routes: Sequence[Route], log: RunLog) -> None:
    """Make the notes that were logged about the drafts name the routes that those became."""
    route_names: dict[Note, list[str]] = defaultdict(list)
    for draft, route in zip(drafts, routes, strict=True):
        for note in draft.notes:
            route_names[note].append(route.name)
    for notes in (log.warnings, log.assumptions):
        for position, note in enumerate(notes):
            if note in route_names:
                notes[position] = Note(note.code, note, route_names[note])


def _route_of(
    line: Line, ends: Ends, reading: Reading, with_branches: bool, account: Account, log: RunLog
) -> Route | None:
    """Return the line's route with its chainage, or None if the line does not pass the ends."""
    route = assemble(line, ends, reading.max_gap_m, with_branches, log)
    if route is None:
        return None
    route = with_overlays(replace(route, features=line.features), line.overlays)
    route = with_stated(route, line.stated, log)
    if route.left_out_m > _WORTH_TELLING_M:
        # What `start` and `end` cut off was asked for, so it does not qualify the answer.
        code = Code.OPTION_DECIDES if ends else Code.TRACK_LEFT_OUT
        log.warn(code, _left_out_warning(route, ends, with_branches), routes=[route.name])
    if route.bridged_m > SIDE_BY_SIDE_M:
        warning = msg(
            "{route}: {metres:.0f} m of gaps between fragments are crossed in straight lines.",
            route=route.name,
            metres=route.bridged_m,
        )
        log.warn(Code.ROUTE_DOUBTFUL, warning, routes=[route.name])

    if reading.start_km is not None:
        first_mark = (0.0, reading.start_km * 1000)
        return replace(route, stationing=Stationing((first_mark,)))
    if line.measured:
        return _with_chainage_of_m_values(route, line, account, log)
    if line.stationing and (ends or route.left_out_m):
        warning = msg(
            "{route}: the alignment's stations are dropped, so chainage starts at 0; "
            "see `start_km`.",
            route=route.name,
        )
        log.warn(Code.OPTION_DECIDES, warning, routes=[route.name])
        return route
    return replace(route, stationing=line.stationing)


def _with_chainage_of_m_values(route: Route, line: Line, account: Account, log: RunLog) -> Route:
    stationing_and_unit = m_values.stationing_of(route, line.measured)
    if stationing_and_unit is None:
        warning = msg(
            "{route}: its M values do not keep pace with its length in m, km, feet or miles, and "
            "are ignored. Chainage starts at 0; see `start_km`.",
            route=route.name,
        )
        log.warn(Code.CHAINAGE_ORIGIN, warning, routes=[route.name])
        return route
    stationing, unit = stationing_and_unit
    account.used("units", ["M", f"M ({unit})"])
    first_km, last_km = stationing.at(route.chainage_m[[0, -1]]) / 1000
    assumption = msg(
        "{route}: its M values are taken for chainage in {unit}, from km {first:.3f} to "
        "{last:.3f}.",
        route=route.name,
        unit=unit,
        first=first_km,
        last=last_km,
    )
    log.assume(assumption, routes=[route.name])
    return replace(route, stationing=stationing)


def _left_out_warning(route: Route, ends: Ends, with_branches: bool) -> Message:
    left_out_km = route.left_out_m / 1000
    if ends:
        return msg(
            "{route}: {km:.2f} km lie outside `start` and `end`, and are left out.",
            route=route.name,
            km=left_out_km,
        )
    branches_m = route.left_out_branches_m
    if with_branches or (branches_m is not None and branches_m < _WORTH_TELLING_M):
        return msg(
            "{route}: {km:.2f} km of second tracks and duplicates are left out.",
            route=route.name,
            km=left_out_km,
        )
    if branches_m is not None and route.left_out_m - branches_m < _WORTH_TELLING_M:
        return msg(
            "{route}: {km:.2f} km of branches and bypasses are left out. `start` and `end` choose "
            "another path.",
            route=route.name,
            km=left_out_km,
        )
    if branches_m is not None:
        branches_km = branches_m / 1000
        return msg(
            "{route}: {branches_km:.2f} km of branches and bypasses and {second_km:.2f} km of "
            "second tracks are left out. `start` and `end` choose another path.",
            route=route.name,
            branches_km=branches_km,
            second_km=left_out_km - branches_km,
        )
    return msg(
        "{route}: {km:.2f} km are second tracks, branches, duplicates or loose pieces, and are "
        "left out. `start` and `end` choose another path.",
        route=route.name,
        km=left_out_km,
    )
