"""This module gives routes the structures of the track map, wherever the user states none."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import FETCHED, NO_MAP, track_folder
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.files.gis.tiles import TileSource, opened_tiles
from geo_risk.routes.cut import gaps_of
from geo_risk.routes.ranges import Range, without
from geo_risk.routes.route import NewSpan, Route, Span
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.vocabulary import vocabulary
from geo_risk.routes.track_map.structures import (
    CREDIT,
    FILE,
    RULES,
    MappedLine,
    SavedLine,
    SavedTrack,
    mapped_in_parts,
    points_of,
    read_saved,
)
from geo_risk.routes.track_map.tiles import TRACK_TILES, ZOOM
from geo_risk.study.exposure.default_mix import is_mix_given
from geo_risk.study.exposure.line_classes import stated_class
from geo_risk.study.exposure.roads import road_ranges
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings

_MOST_TILES_NAMED = 4


def with_mapped_structures(routes: Sequence[Route], run: Run[CommandSettings]) -> list[Route]:
    """Return the routes with the map's structures in their gaps."""
    line_class = stated_class(run)
    path = _map_in_use(run)
    lines_with_gaps = [line for route in routes for line in _lines_of(route) if gaps_of(line)]
    names = run.library.trait_names
    roads_by_id = {id(line): road_ranges(line, line_class, names) for line in lines_with_gaps}
    if path != NO_MAP and any(roads_by_id.values()):
        applied("track_map")
        run.log.assume(msg("Track map: it shows railways, so a road takes nothing from it."))
    lines_with_gaps = [
        line for line in lines_with_gaps if without(gaps_of(line), roads_by_id[id(line)])
    ]
    if path == NO_MAP or is_mix_given(run) or not lines_with_gaps:
        run.record(track_map=NO_MAP)
        return list(routes)
    applied("track_map")

    matches = _matched(lines_with_gaps, path, line_class, run)
    match_by_id = {
        id(line): _off_the_roads(match, roads_by_id[id(line)])
        for line, match in zip(lines_with_gaps, matches, strict=True)
    }
    matches_by_route = {
        route.name: [match_by_id[id(line)] for line in _lines_of(route) if id(line) in match_by_id]
        for route in routes
    }
    structure_by_word = _structures_shown(matches_by_route, run)
    for name, route_matches in matches_by_route.items():
        _warn_of_tiles(name, route_matches, run.log)
    if structure_by_word:
        _tell_rules(structure_by_word, _routes_showing(structure_by_word, matches_by_route), run)

    def with_matches(line: Route) -> Route:
        match = match_by_id.get(id(line), MappedLine([]))
        spans = tuple(
            Span(start_m, end_m, {structure_by_word[word]: 1.0}, mapped=True)
            for start_m, end_m, word in match.stretches
            if word in structure_by_word
        )
        branches = tuple(with_matches(branch) for branch in line.branches)
        off_track = [NewSpan(start_m, end_m, "off_track") for start_m, end_m in match.off_track]
        new = (*line.new, *off_track)
        return replace(line, spans=spans, branches=branches, new=new).overlaid(line.spans)

    return [with_matches(route) for route in routes]


def _lines_of(route: Route) -> list[Route]:
    return [route, *route.branches]


def _off_the_roads(match: MappedLine, roads: Sequence[Range]) -> MappedLine:
    """Return what the map shows of a line, but for the stretches of it that are road."""
    if not roads:
        return match
    stretches = [
        (*part, word)
        for start_m, end_m, word in match.stretches
        for part in without([(start_m, end_m)], roads)
    ]
    off_track = tuple(without(match.off_track, roads))
    return replace(match, stretches=stretches, off_track=off_track)


def _map_in_use(run: Run[CommandSettings]) -> Path:
    path = run.group(LineSettings).track_map
    if path == NO_MAP:
        applied("track_map")
        return NO_MAP
    if path is not None and path != FETCHED:
        return path
    if (track_folder() / str(ZOOM)).is_dir():
        return track_folder()
    if path == FETCHED:
        cause = msg("no track map has been fetched")
        raise InputError(cause, msg("Run `geo-risk fetch` first."), place="track_map")
    return NO_MAP


def _matched(
    lines: Sequence[Route], path: Path, line_class: str | None, run: Run[CommandSettings]
) -> list[MappedLine]:
    """Return what the map shows along each line, and keep that for a replay."""
    saved = read_saved(path) if path.suffix.lower() == ".json" else None
    saved_matches = [saved.line_of(line) if saved else None for line in lines]
    if all(saved_matches):
        run.log.used("track_map", path)
        return [match for match in saved_matches if match]
    # The routes are not those of the study, so its tiles are needed after all.
    if saved:
        path = track_folder() if saved.tiles == str(FETCHED) else Path(saved.tiles)

    high_speed_class = run.library.class_for["high_speed"]

    def is_high_speed(line: Route) -> bool:
        return high_speed_class in _classes_on(line, line_class)

    matches = []
    with _tiles_at(path, may_be_gone=bool(saved)) as source:
        for done, (line, saved_match) in enumerate(zip(lines, saved_matches, strict=True)):
            run.log.progress(msg("Matching the track map"), done, len(lines))
            matches.append(saved_match or mapped_in_parts(line, source, is_high_speed))

    saved_lines = [
        SavedLine(points=points_of(line), found=match)
        for line, match in zip(lines, matches, strict=True)
    ]
    tiles = FETCHED if path == track_folder() else path
    run.log.in_memory[FILE] = SavedTrack(tiles=tiles.as_posix(), lines=saved_lines).text()
    run.record(track_map=FILE)
    return matches


def _classes_on(line: Route, given_class: str | None) -> set[str]:
    if not line.traits:
        return {given_class} if given_class else set()
    classes = {
        span.traits.line_class or given_class or span.traits.inferred_class for span in line.traits
    }
    return classes - {""}


def _tiles_at(path: Path, may_be_gone: bool) -> contextlib.AbstractContextManager[TileSource]:
    if may_be_gone and not path.exists():
        return contextlib.nullcontext(lambda _tile: None)
    return opened_tiles(path, TRACK_TILES)


def _structures_shown(
    matches_by_route: Mapping[str, Sequence[MappedLine]], run: Run[CommandSettings]
) -> dict[str, str]:
    """Return the library's structure for each word in the matches, and warn where it has none."""
    structure_for = dict(run.library.structure_for)
    # A library may make do with one kind of raised track.
    structure_for["over_water"] = structure_for["over_water"] or structure_for["raised"]
    structure_by_word = {}
    lacking = []
    for placement in vocabulary().usual_structures:
        word = vocabulary().word_for(placement)
        if not _routes_showing([word], matches_by_route):
            continue
        if structure_for[placement]:
            structure_by_word[word] = structure_for[placement]
        else:
            lacking.append(word)
    if lacking:
        warning = msg(
            "The library has no {names}, so where the track map shows one, "
            "the default mix is assumed.",
            names=lacking,
        )
        run.log.warn(Code.LIBRARY_LACKS, warning, _routes_showing(lacking, matches_by_route))
    return structure_by_word


def _routes_showing(
    words: Collection[str], matches_by_route: Mapping[str, Sequence[MappedLine]]
) -> list[str]:
    return [
        name
        for name, matches in matches_by_route.items()
        if any(word in words for match in matches for _, _, word in match.stretches)
    ]


def _tell_rules(
    structure_by_word: Mapping[str, str], routes: list[str], run: Run[CommandSettings]
) -> None:
    run.log.credit(CREDIT)
    for rule in RULES:
        run.log.assume(rule, routes)
    # The rules speak in the usual words, which do not explain structures of other names.
    usual_structures = _with_usual_words(run.library.structure_names)
    pairs = [
        msg("{name}: {text}", name=term(word), text=term(structure))
        for word, structure in structure_by_word.items()
        if structure not in usual_structures
    ]
    if pairs:
        assumption = msg("Track map: the library's own structures stand in ({pairs}).", pairs=pairs)
        run.log.assume(assumption, routes)


def _with_usual_words(names: StructureNames) -> set[str | None]:
    return {names.known(word) for words in vocabulary().usual_structures.values() for word in words}


def _warn_of_tiles(name: str, matches: Sequence[MappedLine], log: RunLog) -> None:
    if missing_m := sum(match.missing_m for match in matches):
        warning = msg(
            "{name}: the track map has no tiles under {km:.2f} km, so the structures there are "
            "assumed. `geo-risk fetch` gets them.",
            name=name,
            km=missing_m / 1000,
        )
        log.warn(Code.TILES_MISSING, warning, routes=[name])
    if damaged_m := sum(match.damaged_m for match in matches):
        tiles = dict.fromkeys(tile for match in matches for tile in match.damaged_tiles)
        warning = msg(
            "{name}: the track map's tiles under {km:.2f} km are damaged, so the structures there "
            "are assumed: {tiles}. `geo-risk fetch` gets them again.",
            name=name,
            km=damaged_m / 1000,
            tiles=listing(tiles, _MOST_TILES_NAMED),
        )
        log.warn(Code.TILES_MISSING, warning, routes=[name])
