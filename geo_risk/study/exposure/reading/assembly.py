"""This module makes a run's routes of its inputs, with their stations and known structures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from geo_risk.common.errors import listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.routes.cut import gaps_of
from geo_risk.routes.pieces import (
    lines_apart,
    put_together,
    taken_apart,
    with_named_pieces,
    with_stated_pieces,
)
from geo_risk.routes.ranges import Range, in_km, ranges_of, total_m, without
from geo_risk.routes.read_routes import read_routes
from geo_risk.routes.register.laying import lay_register
from geo_risk.routes.route import Route
from geo_risk.routes.stations.sections import Station
from geo_risk.routes.structures.chainage import lay_structures
from geo_risk.study.exposure.default_mix import structure_names
from geo_risk.study.exposure.line_classes import has_classes, stated_class
from geo_risk.study.exposure.reading.along import Along
from geo_risk.study.exposure.reading.chainage_origin import ChainageOrigins, with_reversed
from geo_risk.study.exposure.reading.line_inputs import LineInputs
from geo_risk.study.exposure.reading.mapped_track import TrackMap, with_mapped_structures
from geo_risk.study.exposure.reading.stations import StationSources
from geo_risk.study.new_lines.new_track import with_new_track
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings


def assembled_routes(
    lines: LineInputs, with_branches: bool, run: Run[CommandSettings]
) -> tuple[list[Route], dict[str, list[Station]]]:
    """Join features into routes, with the structures that a table or the track map gives them.

    Their stations are returned with them.
    """
    inputs = lines.inputs
    # This opens the library, which the list of inputs has before the stations.
    names = structure_names(run)
    station_sources = StationSources.of(lines.paths, run)
    places = station_sources.features
    along = Along.read(inputs, places, run)
    with_traits = has_classes(run.library)
    completed_to = along.ends if along else None
    routes = read_routes(
        inputs, run.reading, names, with_branches, with_traits, run.log, places, completed_to
    )
    # The stations name the pieces, and `reverse` and a table of structures may use those names.
    routes = [
        with_named_pieces(route, station_sources.located(route, inputs))
        if route.branches
        else route
        for route in with_stated_pieces(routes)
    ]
    routes = with_reversed(routes, run)
    track_map = TrackMap(run, stated_class(run))
    origins = ChainageOrigins(routes, inputs, station_sources, track_map, run)

    if along:
        routes = along.completed(routes, lambda own: _with_table(own, origins, run), run.log)
    else:
        _warn_of_own_chainage(routes, run)
        routes = _with_table(routes, origins, run)
    routes = with_mapped_structures(routes, track_map)
    track_map.keep_for_replay()
    routes = with_new_track(routes, run)
    _warn_of_gaps(routes, run)

    stations = station_sources.along(routes, inputs, run.log)
    if along:
        stations = along.with_stations(routes, stations, inputs)
    return routes, _with_names_of_pieces(stations, routes)


def _with_table(
    routes: list[Route], origins: ChainageOrigins, run: Run[CommandSettings]
) -> list[Route]:
    """Lay the table of structures, and then the register over it.

    A piece has its own chainage, so its rows go by its name.
    """
    settings = run.group(LineSettings)
    if not (settings.structures or settings.assets):
        origins.tell([])
        return routes
    names = structure_names(run)
    with_traits = has_classes(run.library)
    lines = lines_apart(routes)
    library = run.library
    designed = set(filter(library.design_matters_to, library.structures))
    for path, lay in (
        (settings.structures, lay_structures),
        (settings.assets, partial(lay_register, unit=library.unit, designed=designed)),
    ):
        if path is None:
            continue
        tables = lay(lines, path, names, with_traits, run.reading, origins.termini, run.log)
        for table in tables:
            origins.check(table, path)
        origins.tell(tables)
        lines = [table.route for table in tables]
    owners = {line.name: route.name for route in routes for line in taken_apart(route).values()}
    run.log.rename_routes(owners)
    return put_together(routes, lines)


def _with_names_of_pieces(
    stations: Mapping[str, list[Station]], routes: Sequence[Route]
) -> dict[str, list[Station]]:
    lines_by_name = {route.name: route.lines for route in routes}
    return {
        name: [
            replace(station, piece=lines_by_name[name][station.branch or 0].piece or None)
            for station in of_route
        ]
        for name, of_route in stations.items()
    }


def _warn_of_own_chainage(routes: Sequence[Route], run: Run[CommandSettings]) -> None:
    """Warn that a chainage which the user gives a route does not run on over its pieces."""
    for route in routes:
        names = [line.piece for line in route.branches if line.piece]
        if route.stationing and names:
            warning = msg(
                "{name}: the given chainage does not run on over a gap. Each separate piece counts "
                "from 0: {pieces}.",
                name=route.name,
                pieces=listing(names),
            )
            run.log.warn(Code.CHAINAGE_ORIGIN, warning, routes=[route.name])


def _warn_of_gaps(routes: list[Route], run: Run[CommandSettings]) -> None:
    """Warn where structures are stated for some of the existing track, but not for all of it."""
    settings = run.group(LineSettings)
    has_table = bool(settings.structures or settings.assets)
    table_states_some = has_table and any(line.spans for route in routes for line in route.lines)
    of_tiles = [note for note in run.log.warnings if note.code is Code.TILES_MISSING]
    without_tiles = {name for note in of_tiles for name in note.routes}
    for route in routes:
        lines = taken_apart(route).values()
        spans = [span for line in lines for span in line.spans]
        if not (spans or table_states_some):
            continue
        is_on_map = any(span.mapped for span in spans) and route.name not in without_tiles
        for line in lines:
            if gaps_m := without(gaps_of(line), ranges_of(line.new)):
                warning = _gaps_in_words(line.name, gaps_m, is_on_map)
                run.log.warn(Code.MIX_FILLS_GAP, warning, routes=[route.name])


def _gaps_in_words(name: str, gaps_m: Sequence[Range], is_on_map: bool) -> Message:
    values = {"name": name, "total_km": total_m(gaps_m) / 1000, "where": in_km(gaps_m, decimals=3)}
    if is_on_map:
        return msg(
            "{name}: {total_km:.2f} km are off the mapped track, and take the default mix "
            "in place of known structures: km {where}.",
            **values,
        )
    return msg(
        "{name}: {total_km:.2f} km without a stated structure take the default mix: km {where}.",
        **values,
    )
