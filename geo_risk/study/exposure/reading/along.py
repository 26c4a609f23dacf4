"""This module reads the lines that `along` names, and completes a run's routes over them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.account import Account
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.report.output import gis
from geo_risk.routes.along.completion import Completion, Goal
from geo_risk.routes.along.existing_lines import ExistingLines
from geo_risk.routes.along.places import Place, PlaceFinder
from geo_risk.routes.along.stations import with_existing_stations, without_passed_over
from geo_risk.routes.features import select
from geo_risk.routes.features.lines import Input, lines_of
from geo_risk.routes.formats.by_format import read_route_file
from geo_risk.routes.national.by_name import railways_named
from geo_risk.routes.national.network import CREDIT, LINE, NetworkMissingError, fetched_network
from geo_risk.routes.network.assemble import Ends, Line, assemble
from geo_risk.routes.network.graph import Fragment
from geo_risk.routes.parts import part_of
from geo_risk.routes.pieces import with_pieces_left_out
from geo_risk.routes.read_options import Reading
from geo_risk.routes.read_routes import holds_only_stations
from geo_risk.routes.route import Route
from geo_risk.routes.stations.places import Places
from geo_risk.routes.stations.sections import Station
from geo_risk.routes.structures.chainage import WrittenTableError
from geo_risk.routes.structures.km_ranges import with_ranges
from geo_risk.routes.structures.traits import TraitNames, Traits, merged
from geo_risk.study.exposure.cities import class_by_place
from geo_risk.study.exposure.default_mix import structure_names
from geo_risk.study.exposure.line_classes import has_classes
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings


@dataclass(frozen=True)
class Along:
    """Along holds the existing lines and the places to which they complete a run's routes."""

    completion: Completion
    places: Mapping[str, Place]
    """The keys are `start` and `end`, or one of the two."""
    stations: Sequence[Places]
    classes: Mapping[str, Sequence[str]]
    """These are the classes of each existing line, by its name."""

    @classmethod
    def read(
        cls,
        inputs: Sequence[Input],
        station_files: Sequence[gpd.GeoDataFrame],
        run: Run[CommandSettings],
    ) -> Self | None:
        """Read the existing lines and find the places, or return None without `along`."""
        settings = run.group(LineSettings)
        if not settings.along:
            return None
        if not (settings.start or settings.end):
            cause = msg("there is no place to complete the routes to")
            raise InputError(cause, msg("Give `start`, `end` or both."), place="along")

        paths = [item for item in settings.along if isinstance(item, Path)]
        sources = [_read_file(path, run) for path in paths]
        names = [item for item in settings.along if isinstance(item, str)]
        national = _national_lines(names, run)
        existing = [*(source.features for source in sources), *national]
        places = _places(existing, inputs, station_files, run)
        for place in places.values():
            if place.national_platforms is not None:
                national.append(place.national_platforms)
        if national:
            paths.append(_saved_with_study(national, paths, run.log))
            sources.append(_read_file(paths[-1], run))
        run.record(along=tuple(paths))
        if any(LINE in source.features for source in sources):
            run.log.credit(CREDIT)

        lines = _existing_lines(sources, run)
        stations = [_stations_in(source) for source in sources]
        platforms = pd.concat([of_file.table for of_file in stations], ignore_index=True)
        applied("max_gap_m")
        network = ExistingLines(lines, platforms, settings.max_gap_m)
        goals = {key: Goal(place, network.ways_to(place.lon_lat)) for key, place in places.items()}
        completion = Completion(network, goals.get("start"), goals.get("end"), settings.max_gap_m)
        return cls(completion, places, stations, {line.name: _classes_of(line) for line in lines})

    @property
    def ends(self) -> Ends:
        return Ends(**{keyword: place.lon_lat for keyword, place in self.places.items()})

    def completed(
        self, routes: list[Route], with_table: Callable[[list[Route]], list[Route]], log: RunLog
    ) -> list[Route]:
        """Return the routes as they run from `start` to `end`, with the table of structures.

        The table describes the user's own lines, unless it is a completed run's structures.csv.
        """
        routes = _without_pieces(routes, log)
        warning_count = len(log.warnings)
        try:
            described = with_table(routes)
        except WrittenTableError:
            del log.warnings[warning_count:]
            return with_table(self._completed(routes, log))
        return self._completed(described, log)

    def _completed(self, routes: Sequence[Route], log: RunLog) -> list[Route]:
        completed = [self.completion.of(route, log) for route in routes]
        for route in completed:
            for line in dict.fromkeys(span.line for span in route.along or ()):
                if classes := self.classes[line]:
                    assumption = msg(
                        "Line class: the existing track of {line} keeps its own, which is taken to "
                        "be {names}. `line_class` sets only that of the routes' own track.",
                        line=line,
                        names=[term(name) for name in classes],
                    )
                    log.assume(assumption, [route.name], Code.CLASS_ASSUMED)
        return completed

    def with_stations(
        self, routes: Sequence[Route], own: Mapping[str, list[Station]], inputs: Sequence[Input]
    ) -> dict[str, list[Station]]:
        """Return each route's own stations with those of the existing lines and of the ends."""
        ends = list(self.places.values())
        own_places = pd.concat([_stations_in(source).table for source in inputs])
        by_route = {}
        for route in routes:
            # Its two ends alone would name every place on a route alike, where a town tells more.
            if not (route.along or route.name in own):
                continue
            stations = own.get(route.name, [])
            is_its_own = own_places["name"].isin([station.name for station in stations])
            stations = without_passed_over(route, stations, own_places[is_its_own])
            stations = with_existing_stations(route, stations, self.stations, ends)
            if len(stations) > 1 or (stations and route.name in own):
                by_route[route.name] = stations
        return by_route


def _without_pieces(routes: Sequence[Route], log: RunLog) -> list[Route]:
    """Leave out the separate pieces, which are on no way from `start` to `end`, and say so."""
    log.warnings[:] = [note for note in log.warnings if note.code is not Code.SEPARATE_PIECES]
    for route in routes:
        if route.branches:
            warning = msg(
                "{route}: {km:.2f} km of separate pieces are not on the way that `along` "
                "completes, and are left out.",
                route=route.name,
                km=sum(piece.length_m for piece in route.branches) / 1000,
            )
            log.warn(Code.TRACK_LEFT_OUT, warning, [route.name])
    return [with_pieces_left_out(route) for route in routes]


def _reading(run: Run[CommandSettings]) -> Reading:
    """Return the options for the existing lines. Those that pick and name routes do not apply."""
    return replace(run.reading, where=(), name_field=None, start_km=None)


def _read_file(path: Path, run: Run[CommandSettings]) -> Input:
    return Input(read_route_file(path, _reading(run), run.log, role="route"), str(path), path.stem)


def _stations_in(source: Input) -> Places:
    return Places.of(source.features, Account(""), all_are_stations=False)


def _national_lines(names: Sequence[str], run: Run[CommandSettings]) -> list[gpd.GeoDataFrame]:
    """Return the features of the lines that have these names, if there are any names."""
    if not names:
        return []
    network = fetched_network()
    if not network:
        cause = msg("the national railway network has not been fetched")
        raise NetworkMissingError(cause, msg("Run `geo-risk fetch` with the same `along` first."))
    try:
        railways = railways_named(names, (), network, run.reading.max_gap_m, run.log)
    except InputError as error:
        raise InputError(error.cause, error.remedy, place="along") from None
    return [railway.as_input() for railway in railways]


def _places(
    existing: Sequence[gpd.GeoDataFrame],
    inputs: Sequence[Input],
    station_files: Sequence[gpd.GeoDataFrame],
    run: Run[CommandSettings],
) -> dict[str, Place]:
    settings = run.group(LineSettings)
    with_lines = [source for source in inputs if not holds_only_stations(source.features, True)]
    own_lines = []
    for source in with_lines or inputs:
        shapes = select.where(source.features, settings.where, source.file).geometry.to_numpy()
        is_line = shapely.length(shapes) > 0
        own_lines += list(shapes[is_line] if is_line.any() else shapes)
    own_features = [*(source.features for source in inputs), *station_files]
    is_replay = run.replays("along") and not run.study_inputs.is_elsewhere
    finder = PlaceFinder(existing, own_features, own_lines, is_replay)
    texts = {"start": settings.start, "end": settings.end}
    return {keyword: finder.find(text, keyword) for keyword, text in texts.items() if text}


def _saved_with_study(
    national: Sequence[gpd.GeoDataFrame], taken: Sequence[Path], log: RunLog
) -> Path:
    """Keep what was taken from the national network as a file, which the study then names.

    So the study outlives the cache, and this run reads just what a replay will.
    """
    taken_names = {path.name for path in taken}
    names = ("along.geojson" if number == 1 else f"along-{number}.geojson" for number in count(1))
    path = Path(next(name for name in names if name not in taken_names))
    features = gpd.GeoDataFrame(pd.concat(national, ignore_index=True))
    log.in_memory[path] = gis.input_geojson(features).encode()
    return path


def _existing_lines(sources: Sequence[Input], run: Run[CommandSettings]) -> list[Line]:
    names = structure_names(run)
    with_traits = has_classes(run.library)
    with_track = [source for source in sources if not holds_only_stations(source.features, True)]
    lines = []
    for source in with_track or sources:
        for line in lines_of(source, _reading(run), names, with_traits, run.log):
            if line.ranges:
                drawn = assemble(line, Ends(), 0.0, False, run.log)
                assert drawn
                route = with_ranges(drawn, line.ranges, names, source.file)
                line = replace(line, fragments=_fragments_of(route))
            lines.append(_with_own_class(line, names.traits) if with_traits else line)
    return lines


def _fragments_of(route: Route) -> list[Fragment]:
    """Return a fragment for each part of a route that is of one structure, class and design."""
    bounds_m = [0.0, route.length_m]
    bounds_m += [end_m for span in route.spans for end_m in (span.start_m, span.end_m)]
    bounds_m += [end_m for span in route.traits for end_m in (span.start_m, span.end_m)]
    fragments = []
    for start_m, end_m in pairwise(np.unique(np.round(bounds_m, 1)).tolist()):
        middle_m = (start_m + end_m) / 2
        mixes = [span.mix for span in route.spans if span.start_m <= middle_m < span.end_m]
        layers = [span.traits for span in route.traits if span.start_m <= middle_m < span.end_m]
        lon_lat = part_of(route, start_m, end_m).lon_lat
        fragments.append(Fragment(lon_lat, mixes[0] if mixes else None, (merged(*layers[::-1]),)))
    return fragments


def _with_own_class(line: Line, names: TraitNames) -> Line:
    """State the class that the line has when it is assessed alone.

    Otherwise a conventional line would take the class of the Shinkansen that it completes.
    """
    lon, lat = np.vstack([fragment.lon_lat[1:] for fragment in line.fragments]).T
    steps_m = np.concatenate([np.diff(chainage_m(fragment.lon_lat)) for fragment in line.fragments])
    by_place = class_by_place(lon, lat, steps_m, names)

    def stated(traits: Traits) -> Traits:
        return replace(traits, line_class=traits.line_class or traits.inferred_class or by_place)

    fragments = [
        replace(fragment, traits=tuple(stated(traits) for traits in fragment.traits))
        for fragment in line.fragments
    ]
    return replace(line, fragments=fragments)


def _classes_of(line: Line) -> list[str]:
    classes = {traits.line_class for fragment in line.fragments for traits in fragment.traits}
    return sorted(classes - {""})
