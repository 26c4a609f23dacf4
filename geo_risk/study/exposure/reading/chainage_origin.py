"""This module says where each route's chainage starts, and checks that a table starts there too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.routes.cut import points_at
from geo_risk.routes.parts import turned
from geo_risk.routes.pieces import lines_apart, put_together, taken_apart
from geo_risk.routes.read_routes import Input
from geo_risk.routes.route import Route, Stationing
from geo_risk.routes.stations.sections import Station, is_ring, stations_on
from geo_risk.routes.stations.termini import Termini
from geo_risk.routes.structures.chainage import LaidTable, route_named
from geo_risk.routes.structures.direction import (
    MapEvidence,
    TableDirection,
    direction_by_stations,
    stations_in_rows,
    verdict,
)
from geo_risk.routes.structures.fit_to_map import roles_along
from geo_risk.routes.structures.km_ranges import RANGES_FIELD
from geo_risk.routes.structures.vocabulary import Placement, Role, vocabulary
from geo_risk.study.exposure.reading.mapped_track import TrackMap
from geo_risk.study.exposure.reading.stations import StationSources
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings

_ROLE_OF_PLACEMENT: dict[Placement, Role] = {
    "ground": "earthwork",
    "raised": "raised",
    "over_water": "raised",
    "tunnel": "tunnel",
    "underground": "tunnel",
}
_AT_STATION_M = 200.0
_MOST_LEFT_OUT_M = 2000.0


def with_reversed(routes: Sequence[Route], run: Run[CommandSettings]) -> list[Route]:
    """Turn the routes that `reverse` names. Their chainage then starts at the other end."""
    names = _reversed_names(routes, run)
    if not names:
        return list(routes)
    lines = [
        replace(turned(line), stationing=line.stationing) if line.name in names else line
        for line in lines_apart(routes)
    ]
    return put_together(routes, lines)


def _reversed_names(routes: Sequence[Route], run: Run[CommandSettings]) -> set[str]:
    lines = lines_apart(routes)
    names = set()
    for word in run.group(LineSettings).reverse:
        name = route_named(word, lines)
        if name is None:
            cause = msg("no single route is named {name!r}", name=word)
            remedy = choices(word, [line.name for line in lines])
            raise InputError(cause, remedy, place="reverse")
        names.add(name)
    return names


@dataclass(frozen=True)
class ChainageOrigins:
    """ChainageOrigins tells of the routes' chainage as they are read, before `along` adds to them.

    It goes only by stations that have a position, since a chainage cannot vouch for itself.
    """

    routes: Sequence[Route]
    inputs: Sequence[Input]
    station_sources: StationSources
    track_map: TrackMap
    run: Run[CommandSettings]

    @property
    def _settings(self) -> LineSettings:
        return self.run.group(LineSettings)

    def termini(self, route: Route) -> Termini:
        return Termini.of(route, self._stations(route))

    def _stations(self, line: Route) -> list[Station]:
        if not line.piece:
            return stations_on(0, self.station_sources.located(line, self.inputs))
        [(route, branch)] = [
            (route, branch)
            for route in self.routes
            for branch, part in taken_apart(route).items()
            if part.name == line.name
        ]
        return stations_on(branch, self.station_sources.located(route, self.inputs))

    def tell(self, tables: Sequence[LaidTable]) -> None:
        """Name the ends of each route on which some chainage of the user's is laid."""
        with_rows = {table.route.name for table in tables if table.rows}
        for route in [table.route for table in tables] or self.routes:
            has_start_km = self._settings.start_km is not None and not route.piece
            if route.name in with_rows or has_start_km or self._posted_m(route):
                self._tell_of(route)

    def _posted_m(self, route: Route) -> dict[str, float]:
        if route.piece:
            return {}
        return self.station_sources.posted_m(route, is_alone=len(self.routes) == 1)

    def _tell_of(self, route: Route) -> None:
        stations = self._stations(route)
        termini = Termini.of(route, stations)
        first_km, last_km = (route.stationing or Stationing()).at(route.chainage_m[[0, -1]]) / 1000
        text = msg(
            "{route}: chainage runs from km {first:g} at {start} to km {last:g} at {end}.",
            route=route.name,
            first=round(first_km, 3),
            start=termini.start.in_words,
            last=round(last_km, 1),
            end=termini.end.in_words,
        )
        # Whoever draws a line or names its start knows its direction. Otherwise we chose it.
        is_chosen = self._settings.start or self._settings.end or self._is_reversed(route)
        if is_chosen or (route.fragments == 1 and not stations):
            self.run.log.assume(text, [route.name])
            return
        advice = msg("If yours runs the other way, {step}.", step=self._turning(route, stations, 0))
        self.run.log.warn(Code.CHAINAGE_ORIGIN, _sentences(text, advice), [route.name])

    def check(self, table: LaidTable, path: Path) -> None:
        """Stop if a table clearly counts from the other end of its route, and warn if it may."""
        route = table.route
        # A completed route takes only the structures.csv that was written for it.
        if not table.rows or route.along is not None:
            return
        applied("keep_direction")
        stations = self._stations(route)
        of_map = self._map_evidence(table)
        by_map = of_map.direction if of_map else TableDirection.UNKNOWN
        by_rows = direction_by_stations(stations_in_rows(table.rows, stations), stations)
        by_station_file = direction_by_stations(self._posted_m(route), stations)
        direction = verdict(by_map, by_rows, by_station_file)
        if direction in (TableDirection.RIGHT, TableDirection.UNKNOWN):
            if of_map and of_map.is_displaced:
                self._warn_of_offset(route, stations, of_map, path)
            return

        offset_m = 0.0
        if of_map and by_map in (TableDirection.DOUBTFUL, TableDirection.BACKWARDS):
            reason = _agreements(of_map)
            if abs(of_map.backwards.offset_m) > of_map.least_offset_m:
                offset_m = of_map.backwards.offset_m
        elif by_rows is TableDirection.BACKWARDS:
            reason = msg("the stations that it names lie in the opposite order")
        else:
            reason = msg("the chainages of the stations run the other way")
        start = Termini.of(route, stations).start.in_words
        step = self._turning(route, stations, offset_m)
        if direction is TableDirection.BACKWARDS and not self._settings.keep_direction:
            cause = msg(
                "the table runs the other way than {route}, which starts at {start}: {reason}",
                route=route.name,
                start=start,
                reason=reason,
            )
            remedy = _sentences(
                msg("To turn the route round, {step}.", step=step),
                msg("If the table is right as it lies, give `keep_direction`."),
            )
            raise InputError(cause, remedy, file=path)
        doubt = msg(
            "{file} may run the other way than {route}, which starts at {start}: {reason}.",
            file=path.name,
            route=route.name,
            start=start,
            reason=reason,
        )
        advice = msg("To turn the route round, {step}.", step=step)
        self.run.log.warn(Code.CHAINAGE_DOUBTFUL, _sentences(doubt, advice), [route.name])

    def _map_evidence(self, table: LaidTable) -> MapEvidence | None:
        route = table.route
        if not (table.spans and self.track_map.is_at_hand):
            return None
        structures = self.run.library.structures
        stated = []
        for span in table.spans:
            roles = {structures[name].role for name in span.mix}
            stated.append((span.start_m, span.end_m, roles.pop() if len(roles) == 1 else None))
        role_of_word = {
            vocabulary().word_for(placement): role for placement, role in _ROLE_OF_PLACEMENT.items()
        }
        [match] = self.track_map.matches([route])
        mapped = [(start, end, role_of_word.get(word)) for start, end, word in match.stretches]
        return MapEvidence.of(
            roles_along(stated, route.length_m), roles_along(mapped, route.length_m), is_ring(route)
        )

    def _warn_of_offset(
        self, route: Route, stations: Sequence[Station], of_map: MapEvidence, path: Path
    ) -> None:
        offset_m = of_map.forwards.offset_m
        text = msg(
            "{file} may start elsewhere than {route}, which starts at {start}: the track map "
            "agrees with {as_laid:.0%} of it as it lies, and with {moved:.0%} if it is moved by "
            "{km:.1f} km.",
            file=path.name,
            route=route.name,
            start=Termini.of(route, stations).start.in_words,
            as_laid=of_map.as_laid,
            moved=of_map.forwards.agreement,
            km=abs(offset_m) / 1000,
        )
        if is_ring(route):
            step = _starting_ring_at(route, stations, offset_m % route.length_m)
            text = _sentences(text, msg("To move it, {step}.", step=step))
        elif self._takes_start_km(route):
            step = msg("give `start_km={km:g}`", km=self._start_km(offset_m))
            text = _sentences(text, msg("To move it, {step}.", step=step))
        self.run.log.warn(Code.CHAINAGE_DOUBTFUL, text, [route.name])

    def _turning(self, route: Route, stations: Sequence[Station], offset_m: float) -> Message:
        """Say which options turn a route, and put a table this far along it from its new start."""
        if offset_m and is_ring(route):
            return _starting_ring_at(route, stations, -offset_m % route.length_m)
        termini = Termini.of(route, stations)
        cut_off_m = 0.0
        if self._is_reversed(route):
            step = msg("take it out of `reverse`")
        elif self._turns_by_its_ends(route, termini):
            assert termini.start.station
            assert termini.end.station
            cut_off_m = route.length_m - termini.end.station.km * 1000
            step = _from_and_to(termini.end.station.name, termini.start.station.name)
        else:
            step = msg("give `reverse={name}`", name=f'"{route.name}"')
        if not (offset_m and self._takes_start_km(route)):
            return step
        km = self._start_km(offset_m - cut_off_m)
        return msg("{step}, with `start_km={km:g}`", step=step, km=km)

    def _turns_by_its_ends(self, route: Route, termini: Termini) -> bool:
        """Say whether `start` and `end` would turn this route, and change nothing else."""
        first = termini.start.station
        last = termini.end.station
        if not (first and last) or termini.start.side is None or first == last:
            return False
        # Where much track is left out, the way between the ends may be another than this one.
        branches_m = route.left_out_branches_m
        is_only_way = (route.left_out_m if branches_m is None else branches_m) < _MOST_LEFT_OUT_M
        if not (is_only_way or (self._settings.start and self._settings.end)):
            return False
        has_ranges = route.features is not None and RANGES_FIELD in route.features
        is_alone = len(lines_apart(self.routes)) == 1 and not route.branches
        # A name of several words would need quotes.
        are_words = all(len(station.name.split()) == 1 for station in (first, last))
        is_plain = not (has_ranges or self._settings.along or self._has_own_chainage(route))
        return is_alone and are_words and is_plain

    def _is_reversed(self, route: Route) -> bool:
        return route.name in _reversed_names(self.routes, self.run)

    def _has_own_chainage(self, route: Route) -> bool:
        """Say whether the chainage comes with the alignment, and so stays on its ground."""
        return route.stationing is not None and self._settings.start_km is None

    def _takes_start_km(self, route: Route) -> bool:
        return not (route.piece or self._has_own_chainage(route))

    def _start_km(self, offset_m: float) -> float:
        """Return the `start_km` that moves a table this far along its route."""
        return round((self._settings.start_km or 0) - offset_m / 1000, 2)


def _agreements(of_map: MapEvidence) -> Message:
    return msg(
        "the track map agrees with {as_laid:.0%} of it as it lies, and with {turned:.0%} the other "
        "way round",
        as_laid=of_map.as_laid,
        turned=of_map.backwards.agreement,
    )


def _starting_ring_at(route: Route, stations: Sequence[Station], along_m: float) -> Message:
    """A ring that starts anew may run either way, which only the next run can tell."""
    [(lon, lat)] = points_at(route, np.array([along_m]))
    near = [station for station in stations if abs(station.km * 1000 - along_m) < _AT_STATION_M]
    place = near[0].name if near and len(near[0].name.split()) == 1 else f"{lon:.5f},{lat:.5f}"
    step = _from_and_to(place, place)
    return msg("{step}, and then `reverse` if it still runs the other way", step=step)


def _from_and_to(start: str, end: str) -> Message:
    return msg('give `start="{start}"` `end="{end}"`', start=start, end=end)


def _sentences(first: Message, second: Message) -> Message:
    return msg("{first} {second}", first=first, second=second)
