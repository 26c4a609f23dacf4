"""A route has the stations of the file `stations`, or else those in its own input."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import geopandas as gpd
import pandas as pd

from geo_risk.common.account import Account
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.read_routes import Input
from geo_risk.routes.route import Route, Stationing
from geo_risk.routes.stations.files import (
    StationFile,
    check_chainages,
    fitted_to_points,
    n02_stations_beside,
    read_stations,
)
from geo_risk.routes.stations.own import OwnStations, within_reach
from geo_risk.routes.stations.places import Places, are_survey_points, station_key
from geo_risk.routes.stations.sections import Station, stations_in_order
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings

_MOST_NAMED_STATIONS = 40


class _RoutePart(NamedTuple):
    """This stands for a route, whose branch is 0, or for one of its separate pieces."""

    route: str
    branch: int


@dataclass(frozen=True)
class StationSources:
    """These are the files in which a run looks for stations, besides the routes' own inputs."""

    given: StationFile | None
    """This is the file that `stations` names."""
    beside: list[gpd.GeoDataFrame]
    """These are N02's files of stations, which lie beside its files of lines."""

    @classmethod
    def of(cls, route_paths: Sequence[Path], run: Run[CommandSettings]) -> Self:
        settings = run.group(LineSettings)
        given = None
        if settings.stations:
            given = read_stations(settings.stations, run.reading, run.log)
            # N02's stations are read all the same if they can show the direction of chainages.
            if given.features is not None or settings.keep_direction:
                return cls(given=given, beside=[])
        beside = [n02_stations_beside(path, route_paths, run.log) for path in route_paths]
        return cls(given=given, beside=[features for features in beside if features is not None])

    @property
    def features(self) -> list[gpd.GeoDataFrame]:
        """Return the stations that have a position, since `start` and `end` may name them."""
        if self.given and self.given.features is not None:
            return [self.given.features]
        return self.beside

    def located(self, route: Route, inputs: Sequence[Input]) -> list[Station]:
        """Return a route's stations that have a position. Any doubts are left to `along`."""
        lines = _lines_of([route])
        if places := self.given and _named_places(self.given):
            by_line = {key: stations_in_order(line, places.on(line)) for key, line in lines.items()}
        else:
            by_line = self._from_inputs(lines, inputs, RunLog())
        return _by_route(by_line).get(route.name, [])

    def posted_m(self, route: Route, is_alone: bool) -> dict[str, float]:
        """Return how far along a route the given chainages put each station, by its key."""
        if self.given is None:
            return {}
        if self.given.features is None:
            table = self.given.posted_on(route, is_alone, RunLog())
            return dict(zip(table["name"].map(station_key), table["along"], strict=True))
        stationing = route.stationing or Stationing()
        return {
            station_key(name): stationing.distances_of(chainage_m)[0]
            for name, chainage_m in self.given.posted_m.items()
        }

    def along(
        self, routes: Sequence[Route], inputs: Sequence[Input], log: RunLog
    ) -> dict[str, list[Station]]:
        """Return the stations in order, by the name of each route that has any.

        Those of a route's separate pieces follow its own.
        """
        lines = _lines_of(routes)
        by_line = {}
        if self.given:
            by_line = _from_given_file(self.given, lines, inputs, self.beside, log)
        lacking = {key: line for key, line in lines.items() if key not in by_line}
        if lacking:
            by_line |= self._from_inputs(lacking, inputs, log)
        return _by_route(by_line)

    def _from_inputs(
        self, lines: Mapping[_RoutePart, Route], inputs: Sequence[Input], log: RunLog
    ) -> dict[_RoutePart, list[Station]]:
        all_own = [OwnStations.of(source.features) for source in inputs]
        input_places = []
        for source, claimed in zip(inputs, all_own, strict=True):
            _warn_of_stations_without_line(claimed, source, log)
            places = Places.of(claimed.other_features, source.account, all_are_stations=False)
            input_places.append(places)
        all_places = input_places + [
            Places.of(features, Account(""), all_are_stations=True) for features in self.beside
        ]
        # A single named point is taken for a station only if the user has given stations.
        fewest = 1 if self.given else 2

        by_line = {}
        claimed_names: dict[str, list[str]] = defaultdict(list)
        for key, line in lines.items():
            if stations_and_names := _own_stations(line, all_own, input_places):
                stations, names = stations_and_names
                claimed_names[key.route] += names
            else:
                tables = _stops_on(line, all_places)
                stations = stations_in_order(line, pd.concat(tables)) if tables else []
                if len(stations) < fewest:
                    continue
            if stations:
                by_line[key] = stations
        for route_name, names in claimed_names.items():
            _warn_of_lost_stations(route_name, names, by_line, log)
        for key, line in lines.items():
            if line.left_out_branches_m and not key.branch:
                _warn_of_stations_on_branches(line, all_places, by_line, log)
        return by_line


def _by_route(by_line: Mapping[_RoutePart, list[Station]]) -> dict[str, list[Station]]:
    by_route: dict[str, list[Station]] = {}
    for (name, branch), stations in sorted(by_line.items(), key=lambda item: item[0].branch):
        on_line = [replace(station, branch=branch or None) for station in stations]
        by_route.setdefault(name, []).extend(on_line)
    return by_route


def _lines_of(routes: Sequence[Route]) -> dict[_RoutePart, Route]:
    """Return each route and each separate piece, under the route's name.

    To each of them, the others are track that it leaves out, so no station is on two.
    """
    lines = {}
    for route in routes:
        parts = taken_apart(route)
        for branch, part in parts.items():
            others = [other.lon_lat for other in parts.values() if other is not part]
            lines[_RoutePart(route.name, branch)] = replace(
                part,
                name=route.name,
                left_out=(*route.left_out, *others),
                features=route.features if part.features is None else part.features,
            )
    return lines


def _own_stations(
    route: Route, all_own: Sequence[OwnStations], input_places: Sequence[Places]
) -> tuple[list[Station], list[str]] | None:
    """Return the route's stations and the names of all that claim it, or None if none does.

    Points of the same file that name no line are added by their position.
    """
    for claimed, places in zip(all_own, input_places, strict=True):
        stated = claimed.of_route(route)
        if not stated.empty:
            tables = [within_reach(route, stated), *_stops_on(route, [places])]
            return stations_in_order(route, pd.concat(tables)), stated["name"].tolist()
    return None


def _not_on(
    route_name: str, names: Sequence[str], by_line: Mapping[_RoutePart, list[Station]]
) -> list[str]:
    kept_keys = {
        station_key(station.name)
        for line, stations in by_line.items()
        if line.route == route_name
        for station in stations
    }
    return [name for name in dict.fromkeys(names) if station_key(name) not in kept_keys]


def _warn_of_stations_on_branches(
    route: Route,
    all_places: Sequence[Places],
    by_line: Mapping[_RoutePart, list[Station]],
    log: RunLog,
) -> None:
    names = [name for places in all_places for name in places.on_track_left_out(route)]
    if missed := _not_on(route.name, names, by_line):
        warning = msg(
            "{route}: these stations lie on track that is left out: {names}.",
            route=route.name,
            names=listing(missed, _MOST_NAMED_STATIONS),
        )
        log.warn(Code.TRACK_LEFT_OUT, warning, routes=[route.name])


def _warn_of_lost_stations(
    route_name: str, names: Sequence[str], by_line: Mapping[_RoutePart, list[Station]], log: RunLog
) -> None:
    if lost := _not_on(route_name, names, by_line):
        warning = msg(
            "{route}: these stations are no longer on the line, and are left out: {names}.",
            route=route_name,
            names=listing(lost, _MOST_NAMED_STATIONS),
        )
        log.warn(Code.STATIONS_OFF_LINE, warning, routes=[route_name])


def _warn_of_stations_without_line(claimed: OwnStations, source: Input, log: RunLog) -> None:
    if names := claimed.without_line():
        warning = msg(
            "{file}: the field station_of names no line of the file, so these stations are left "
            "out: {names}.",
            file=source.file,
            names=listing(names),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)


def _stops_on(route: Route, all_places: Sequence[Places]) -> list[pd.DataFrame]:
    """Return the tables of the places on this route, except those of mere survey points."""
    return [
        table
        for table in _places_on(route, all_places)
        if not are_survey_points(table.drop_duplicates("name")["along"])
    ]


def _places_on(route: Route, all_places: Sequence[Places]) -> list[pd.DataFrame]:
    """Return a table of the places on this route, for each source that has some there."""
    tables = [places.on(route) for places in all_places if len(places.table)]
    return [table for table in tables if len(table)]


def _from_given_file(
    file: StationFile,
    lines: Mapping[_RoutePart, Route],
    inputs: Sequence[Input],
    beside: Sequence[gpd.GeoDataFrame],
    log: RunLog,
) -> dict[_RoutePart, list[Station]]:
    """Place the file's stations by their positions, or else by their chainages.

    A chainage is that of the route itself, and never that of a separate piece.
    """
    routes = {key: line for key, line in lines.items() if not key.branch}
    places = _named_places(file)
    if places:
        tables = {key: places.on(line) for key, line in lines.items()}
        input_points = []
    else:
        is_alone = len(routes) == 1
        tables = {key: file.posted_on(route, is_alone, log) for key, route in routes.items()}
        # Points of the same names in the routes' own files check those chainages.
        input_points = [
            Places.of(source.features, Account(""), all_are_stations=False) for source in inputs
        ]
        input_points += [
            Places.of(features, Account(""), all_are_stations=True) for features in beside
        ]

    file_name = file.path.name
    for key, route in routes.items():
        if file.posted_m:
            check_chainages(file.posted_m, tables[key], route, file_name, log)
        if points := _places_on(route, input_points):
            tables[key] = fitted_to_points(tables[key], pd.concat(points), route, file_name, log)

    by_line = {
        key: stations_in_order(lines[key], table) for key, table in tables.items() if len(table)
    }
    if not by_line:
        remedy = msg("Check their positions or chainages, and the names of their lines.")
        raise InputError(msg("no station lies on a route"), remedy, file=file.path)
    served = {key.route for key in by_line}
    if lacking := [key.route for key in routes if key.route not in served]:
        warning = msg("{file} has no station on {names}.", file=file_name, names=listing(lacking))
        log.warn(Code.INPUT_INCOMPLETE, warning, routes=lacking)
    _note_unused_stations(file, places, by_line, log)
    return by_line


def _named_places(file: StationFile) -> Places | None:
    """Return the file's stations with their positions, or None if it has only chainages."""
    if file.features is None:
        return None
    places = Places.of(file.features, account_of(file.path), all_are_stations=True)
    if places.table.empty:
        remedy = msg("Name its field with `columns`: station=FIELD.")
        raise InputError(msg("no feature has a name"), remedy, file=file.path)
    return places


def _note_unused_stations(
    file: StationFile,
    places: Places | None,
    by_line: Mapping[_RoutePart, list[Station]],
    log: RunLog,
) -> None:
    used_keys = {station_key(station.name) for stations in by_line.values() for station in stations}
    names = places.table["name"].unique() if places else []
    unused = [name for name in names if station_key(name) not in used_keys]
    account_of(file.path).found("features", unused)
    # A file that is mostly unused is that of a whole region, and nothing is wrong with it.
    if 0 < len(unused) <= len(used_keys):
        warning = msg(
            "{file}: these stations are not on the routes: {names}.",
            file=file.path.name,
            names=listing(unused),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
