"""Gives routes the structures of the track map, wherever the user states none."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geo_risk.common.errors import InputError, listing
from geo_risk.common.folders import FETCHED, NO_MAP, track_folder
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.routes.cut import gaps_of
from geo_risk.routes.route import Route, Span
from geo_risk.routes.track_map.structures import (
    CREDIT,
    FILE,
    RULES,
    STRUCTURES,
    MappedLine,
    SavedLine,
    SavedTrack,
    mapped_line,
    points_of,
    read_saved,
)
from geo_risk.routes.track_map.tiles import ZOOM, TileSource, opened_tiles
from geo_risk.study.exposure.default_mix import structure_names
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.inputs import LineSettings, StructureSettings


def with_mapped_structures(routes: Sequence[Route], run: Run[CommandSettings]) -> list[Route]:
    path, settings = _map_in_use(run), run.group(StructureSettings)
    open_parts = [part for route in routes for part in (route, *route.branches) if gaps_of(part)]
    if path == NO_MAP or settings.mix is not None or settings.totals is not None or not open_parts:
        run.record(track_map=NO_MAP)
        return list(routes)
    applied("track_map")
    found = dict(zip(map(id, open_parts), _matched(open_parts, path, run), strict=True))
    mixes = _mixes({name for line in found.values() for *_, name in line.stretches}, run)

    def mapped(part: Route) -> Route:
        stretches = found[id(part)].stretches if id(part) in found else []
        spans = tuple(
            Span(start, end, mixes[name], mapped=True)
            for start, end, name in stretches
            if name in mixes
        )
        return replace(part, spans=spans, branches=tuple(map(mapped, part.branches))).overlaid(
            part.spans
        )

    for route in routes:
        _warn_of_tiles(
            route.name,
            [found[id(part)] for part in (route, *route.branches) if id(part) in found],
            run.log,
        )
    if mixes:
        run.log.credit(CREDIT)
        for rule in RULES:
            run.log.assume(rule)
    return [*map(mapped, routes)]


def without_mapped_structures(route: Route) -> Route:
    return replace(route, spans=tuple(span for span in route.spans if not span.mapped))


def _map_in_use(run: Run[CommandSettings]) -> Path:
    path = run.group(LineSettings).track_map
    if path == NO_MAP:
        applied("track_map")
        return NO_MAP
    if path not in (None, FETCHED):
        return path or NO_MAP
    if (track_folder() / str(ZOOM)).is_dir():
        return track_folder()
    if path == FETCHED:
        raise InputError(
            msg("no track map has been fetched"),
            msg("Run `geo-risk fetch` first."),
            place="track_map",
        )
    return NO_MAP


def _matched(parts: Sequence[Route], path: Path, run: Run[CommandSettings]) -> list[MappedLine]:
    earlier = read_saved(path) if path.suffix.lower() == ".json" else None
    known = [earlier.line_of(part) if earlier else None for part in parts]
    if all(known):
        run.log.used("track_map", path)
        return [line for line in known if line]
    if earlier:  # the routes are not those of the study
        path = track_folder() if earlier.tiles == str(FETCHED) else Path(earlier.tiles)
    lines, stated_class = [], run.group(StructureSettings).line_class
    with _tiles_at(path, bool(earlier)) as source:
        for done, (part, line) in enumerate(zip(parts, known, strict=True)):
            run.log.progress(msg("Matching the track map"), done, len(parts))
            classes = {
                span.traits.line_class or stated_class or span.traits.inferred_class
                for span in part.traits
            }
            lines.append(
                line or mapped_line(part, source, "shinkansen" in (classes or {str(stated_class)}))
            )
    kept = [
        SavedLine(points=points_of(part), found=line)
        for part, line in zip(parts, lines, strict=True)
    ]
    tiles = FETCHED if path == track_folder() else path
    run.log.in_memory[FILE] = SavedTrack(tiles=tiles.as_posix(), lines=kept).text()
    run.record(track_map=FILE)
    return lines


def _tiles_at(path: Path, may_be_gone: bool) -> contextlib.AbstractContextManager[TileSource]:
    return (
        contextlib.nullcontext(lambda _: None)
        if may_be_gone and not path.exists()
        else opened_tiles(path)
    )


def _mixes(wanted: set[str], run: Run[CommandSettings]) -> dict[str, dict[str, float]]:
    """A library may make do with one kind of tunnel, and with one of raised track."""
    names, like = structure_names(run), {"bored_tunnel": "tunnel", "bridge": "viaduct"}
    known = {
        name: names.known(name) or names.known(like.get(name, name))
        for name in STRUCTURES
        if name in wanted
    }
    if lacking := [name for name, own in known.items() if not own]:
        text = msg(
            "The library has no {names}, so where the track map shows one, the default mix is assumed.",
            names=lacking,
        )
        run.log.warn(Code.LIBRARY_LACKS, text)
    return {name: {own: 1.0} for name, own in known.items() if own}


def _warn_of_tiles(name: str, lines: Sequence[MappedLine], log: RunLog) -> None:
    if missing_m := sum(line.missing_m for line in lines):
        text = msg(
            "{name}: the track map has no tiles under {km:.2f} km, so the structures there are assumed. "
            "`geo-risk fetch` gets them.",
            name=name,
            km=missing_m / 1000,
        )
        log.warn(Code.TILES_MISSING, text)
    if damaged_m := sum(line.damaged_m for line in lines):
        text = msg(
            "{name}: the track map's tiles under {km:.2f} km are damaged, so the structures there are assumed: "
            "{tiles}. `geo-risk fetch` gets them again.",
            name=name,
            km=damaged_m / 1000,
            tiles=listing(dict.fromkeys(tile for line in lines for tile in line.damaged_tiles), 4),
        )
        log.warn(Code.TILES_MISSING, text)
