"""This module gives routes the structures of the track map, wherever the user states none."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import FETCHED, NO_MAP, track_folder
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.files.gis.tiles import TileSource, opened_tiles
from geo_risk.routes.cut import gaps_of
from geo_risk.routes.ranges import Range, without
from geo_risk.routes.route import NewSpan, Route, Span
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.vocabulary import vocabulary
from geo_risk.routes.track_map.empty_tiles import with_lost_tiles_damaged
from geo_risk.routes.track_map.structures import (
    CREDIT,
    FILE,
    RULES,
    STATION_RULE,
    MappedLine,
    SavedLine,
    SavedTrack,
    mapped_in_parts,
    points_of,
    read_saved,
)
from geo_risk.routes.track_map.tiles import TRACK_TILES, ZOOM
from geo_risk.study.exposure.default_mix import is_mix_given
from geo_risk.study.exposure.roads import road_ranges
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings, StructureSettings

_MOST_TILES_NAMED = 4


@dataclass
class TrackMap:
    """A TrackMap matches a run's lines to the map, and keeps every match for a replay."""

    run: Run[CommandSettings]
    line_class: str | None
    """This is the class that the user states for all the lines."""
    _asked: SavedTrack = field(default_factory=lambda: SavedTrack(tiles="", lines=[]))
    """These are the lines that this run has asked for so far."""
    _has_read_tiles: bool = False

    @cached_property
    def path(self) -> Path:
        return _map_in_use(self.run)

    @property
    def is_at_hand(self) -> bool:
        return self.path != NO_MAP

    @property
    def remedy_for_gaps(self) -> Message:
        """Say how to get the missing tiles. A fetch alone mends only the cache."""
        if self._saved:
            return msg(
                "A study keeps the map as it was. To fill this, add `track_map=fetched`, both to "
                "`geo-risk fetch --study` and to the replay."
            )
        if self.path == track_folder():
            return msg("`geo-risk fetch` gets them.")
        return msg("Add them to the map, or run `geo-risk fetch` and leave out `track_map`.")

    @cached_property
    def _saved(self) -> SavedTrack | None:
        return read_saved(self.path) if self.path.suffix.lower() == ".json" else None

    @property
    def _tiles_path(self) -> Path:
        """Return where the tiles are. A study's are needed if the routes are not its own."""
        if self._saved is None:
            return self.path
        return track_folder() if self._saved.tiles == str(FETCHED) else Path(self._saved.tiles)

    def matches(self, lines: Sequence[Route]) -> list[MappedLine]:
        """Return what the map shows along each line."""
        applied("track_map")
        earlier = [self._asked.line_of(line) for line in lines]
        known = [
            match or (self._saved.line_of(line) if self._saved else None)
            for line, match in zip(lines, earlier, strict=True)
        ]
        matches = [match for match in known if match] if all(known) else self._read(lines, known)
        for line, match, earlier_match in zip(lines, matches, earlier, strict=True):
            if earlier_match is None:
                self._asked.lines.append(SavedLine(points=points_of(line), found=match))
        return matches

    def _read(self, lines: Sequence[Route], known: Sequence[MappedLine | None]) -> list[MappedLine]:
        """Return the known matches, and take the others from the tiles."""
        high_speed_class = self.run.library.class_for["high_speed"]
        is_literal = self.run.group(StructureSettings).literal_track_map

        def is_high_speed(line: Route) -> bool:
            return high_speed_class in _classes_on(line, self.line_class)

        self._has_read_tiles = True
        applied("literal_track_map")
        is_fetched = self._tiles_path == track_folder()
        matches = []
        with _tiles_at(self._tiles_path, may_be_gone=bool(self._saved)) as source:
            for done, (line, match) in enumerate(zip(lines, known, strict=True)):
                self.run.log.progress(msg("Matching the track map"), done, len(lines))
                tiles = with_lost_tiles_damaged(source, line) if is_fetched else source
                matches.append(match or mapped_in_parts(line, tiles, is_high_speed, is_literal))
        return matches

    def keep_for_replay(self) -> None:
        """Put what the map gave in the study, once no more lines are to be matched."""
        if self._has_read_tiles:
            tiles = FETCHED if self._tiles_path == track_folder() else self._tiles_path
            saved = SavedTrack(tiles=tiles.as_posix(), lines=self._asked.lines)
            self.run.log.in_memory[FILE] = saved.text()
            self.run.record(track_map=FILE)
        elif self._asked.lines:
            self.run.log.used("track_map", self.path)
        else:
            self.run.record(track_map=NO_MAP)


def with_mapped_structures(routes: Sequence[Route], track_map: TrackMap) -> list[Route]:
    """Return the routes with the map's structures in their gaps."""
    run = track_map.run
    lines_with_gaps = [line for route in routes for line in _lines_of(route) if gaps_of(line)]
    names = run.library.trait_names
    roads_by_id = {
        id(line): road_ranges(line, track_map.line_class, names) for line in lines_with_gaps
    }
    if track_map.is_at_hand and any(roads_by_id.values()):
        applied("track_map")
        run.log.assume(msg("Track map: it shows railways, so a road takes nothing from it."))
    lines_with_gaps = [
        line for line in lines_with_gaps if without(gaps_of(line), roads_by_id[id(line)])
    ]
    if not track_map.is_at_hand or is_mix_given(run) or not lines_with_gaps:
        return list(routes)

    matches = track_map.matches(lines_with_gaps)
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
        _warn_of_tiles(name, route_matches, track_map.remedy_for_gaps, run.log)
    if structure_by_word:
        _tell_rules(structure_by_word, _routes_showing(structure_by_word, matches_by_route), run)
    for name, route_matches in matches_by_route.items():
        if any(match.stations_m for match in route_matches):
            run.log.assume(STATION_RULE, [name])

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


def _warn_of_tiles(name: str, matches: Sequence[MappedLine], remedy: Message, log: RunLog) -> None:
    if missing_m := sum(match.missing_m for match in matches):
        warning = msg(
            "{name}: the track map has no tiles under {km:.2f} km, so the structures there are "
            "assumed. {remedy}",
            name=name,
            remedy=remedy,
            km=missing_m / 1000,
        )
        log.warn(Code.TILES_MISSING, warning, routes=[name])
    if damaged_m := sum(match.damaged_m for match in matches):
        tiles = dict.fromkeys(tile for match in matches for tile in match.damaged_tiles)
        warning = msg(
            "{name}: the track map's tiles under {km:.2f} km are damaged or wrongly empty, so the "
            "structures there are assumed: {tiles}. {remedy}",
            name=name,
            remedy=remedy,
            km=damaged_m / 1000,
            tiles=listing(tiles, _MOST_TILES_NAMED),
        )
        log.warn(Code.TILES_MISSING, warning, routes=[name])
