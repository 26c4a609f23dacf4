"""Structures, classes and designs along a route from a table of chainages."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from geo_risk.common.errors import choices
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, spellings
from geo_risk.files.tables.header_search import NoHeaderError
from geo_risk.files.tables.rows import Row
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import Route, Span, Stationing, TraitSpan
from geo_risk.routes.structures.chainage_table import (
    chainages,
    check_figures,
    read_rows,
    year_built,
)
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.position_table import placed_by_position
from geo_risk.routes.structures.traits import HEADERS, MODERN_FROM, WORDS, Traits, merged, stated

_TOUCH_M = 0.011


def with_structures(
    routes: Sequence[Route],
    path: Path,
    names: StructureNames,
    with_traits: bool,
    reading: Reading,
    log: RunLog,
) -> list[Route]:
    """The table replaces what the route file says, where it has a row."""
    try:
        rows = read_rows(
            path, names, [route.name for route in routes], with_traits, reading.encoding
        )
    except NoHeaderError as no_chainages:
        try:
            by_route = placed_by_position(path, routes, names, reading, log)
        except NoHeaderError:
            raise no_chainages from None
    else:
        by_route = _placed_by_chainage(rows, routes, log)
    log.used("structures", path)
    found = []
    for route in routes:
        placed = sorted(by_route[route.name], key=lambda pair: pair[0].start_m)
        traits = _trait_spans(placed) if with_traits else ()
        found.append(
            replace(route.overlaid(_spans(placed, names, log)), traits=(*route.traits, *traits))
        )
    return found


def _placed_by_chainage(
    rows: list[Row], routes: Sequence[Route], log: RunLog
) -> dict[str, list[tuple[Span, Row]]]:
    by_route: dict[str, list[Row]] = {route.name: [] for route in routes}
    name, known = "", dict[str, str]()
    for row in rows:
        name = row.text("route") or name  # a blank cell continues the one above
        known[name] = known.get(name) or _route_of(row, name, routes)
        by_route[known[name]].append(row)
    for route in routes:
        if by_route[route.name] and route.fragments > 1:
            lon, lat = route.lon_lat[0]
            log.warn(
                Code.CHAINAGE_ORIGIN,
                msg(
                    "{route}: chainage runs from {lon:.4f},{lat:.4f}. If it starts elsewhere, use `start`.",
                    route=route.name,
                    lon=lon,
                    lat=lat,
                ),
            )
    return {route.name: _placed(route, by_route[route.name], log) for route in routes}


def _route_of(row: Row, name: str, routes: Sequence[Route]) -> str:
    if not name and len(routes) > 1:
        remedy = msg("Add a 'route' column, or use `where`.")
        raise row.error(msg("there are several routes, and the row names none"), remedy)
    # N02 routes carry their operator before the line's name.
    keys: list[Callable[[str], str]] = [lambda text: spellings(text)[0], key_of]
    tests: list[Callable[[str, str], bool]] = [str.__eq__, str.endswith]
    for fits, key in product(tests, keys):
        matches = [route.name for route in routes if fits(key(route.name), key(name))]
        if len(matches) == 1:
            return matches[0]
    remedy = choices(name, [route.name for route in routes])
    raise row.error(msg("no single route is named {name!r}", name=name), remedy, "route")


def _placed(route: Route, rows: list[Row], log: RunLog) -> list[tuple[Span, Row]]:
    """Where each row lies, as yet without its structure."""
    stationing, found = route.stationing or Stationing(), []
    # Published chainage and drawn length seldom agree to the metre.
    slack_m = max(20, 0.015 * route.length_m)
    stated_m = [*map(chainages, rows)]
    descending = _descending(rows, stated_m)
    for row, (start, end, length_m) in zip(rows, stated_m, strict=True):
        sign = (
            -1
            if _list_of(row) in descending and not (row.text("centre") and not row.text("start"))
            else 1
        )
        if sign * (end - start if end is not None else sign * length_m) <= 0:
            remedy = msg("Give every row's chainages in the same order, and a length above 0.")
            raise row.error(msg("the structure ends at or before its start"), remedy)
        start_m = _distance(row, start, stationing)
        if end is None:
            onward = math.copysign(
                length_m, sign * (stationing.at(np.array([start_m + 0.01]))[0] - start)
            )
            start_m, end_m = sorted([start_m, start_m + onward])
        else:
            start_m, end_m = sorted([start_m, _distance(row, end, stationing)])
            check_figures(row, start, end, end_m - start_m)
        if start_m < -slack_m or end_m > route.length_m + slack_m:
            first, last = stationing.at(route.chainage_m[[0, -1]]) / 1000
            raise row.error(
                msg(
                    "it lies outside {route}, which runs from km {first:g} to {last:.3f}",
                    route=route.name,
                    first=first,
                    last=last,
                ),
                msg(
                    "Bare numbers are km unless the header says (m). If chainage does not start at 0, use `start_km`."
                ),
            )
        if start_m < -1 or end_m > route.length_m + 1:
            log.warn(
                Code.INPUT_LEFT_OUT,
                msg(
                    "{file}, row {row}: the part beyond the end of {route} is left out.",
                    file=row.file,
                    row=row.line,
                    route=route.name,
                ),
            )
        built = year_built(row.text("built"))
        if row.text("built") and not built:
            log.warn(
                Code.INPUT_NOT_UNDERSTOOD,
                msg(
                    "{file}, row {row}: {text!r} is no year, so it is not used.",
                    file=row.file,
                    row=row.line,
                    text=row.text("built"),
                ),
            )
        found.append((Span(start_m, end_m, {}, built), row))
    return found


def _list_of(row: Row) -> tuple[int, str]:
    """A track's rows on one sheet run one way."""
    return id(row.table), row.text("track")


def _descending(
    rows: list[Row], stated_m: list[tuple[float, float | None, float]]
) -> set[tuple[int, str]]:
    """The lists in which chainage falls. With lengths alone, that shows where each row ends at the next one's start."""
    votes: Counter[tuple[int, str]] = Counter()
    for row, (start, end, length_m), following in zip(
        rows, stated_m, [*(one[0] for one in stated_m[1:]), math.inf], strict=False
    ):
        if end is None:
            votes[_list_of(row)] += (abs(start - length_m - following) < 1) - (
                abs(start - following) > 1 > abs(start + length_m - following)
            )
        else:
            votes[_list_of(row)] += (end < start) - (end > start)
    # One falling row may be a slip, unless it is a track's own.
    return {
        (sheet, track) for (sheet, track), count in votes.items() if count > (0 if track else 1)
    }


def _spans(placed: list[tuple[Span, Row]], names: StructureNames, log: RunLog) -> list[Span]:
    """The rows of one track may not overlap. Those of the up and the down line may."""
    by_track: dict[str, list[tuple[Span, Row]]] = {}
    for span, row in placed:
        if row.text("structure") or (
            "structure" in row.headers and not any(map(row.text, HEADERS))
        ):
            mix = {names.find(row.text("structure"), row.file, row.place): 1.0}
            by_track.setdefault(key_of(row.text("track")), []).append((replace(span, mix=mix), row))
    tracks = []
    for found in by_track.values():
        for earlier, later in pairwise(found):
            _refuse_overlap(
                earlier,
                later,
                msg("Give each metre one structure, or tell the tracks apart in a column 'track'."),
            )
        starts = [span.start_m for span, _ in found[1:]] + [float("inf")]
        tracks.append(
            [
                replace(span, end_m=min(span.end_m, next_m))
                for (span, _), next_m in zip(found, starts, strict=False)
            ]
        )
    if len(tracks) < 2:
        return tracks[0] if tracks else []
    spans = _side_by_side(tracks)
    if differing_m := sum(span.end_m - span.start_m for span in spans if len(span.mix) > 1):
        text = msg(
            "{file}: on {metres:g} m the tracks have different structures, which take equal shares there.",
            file=placed[0][1].file,
            metres=round(differing_m, 1),
        )
        log.warn(Code.INPUT_INTERPRETED, text)
    return spans


def _side_by_side(tracks: list[list[Span]]) -> list[Span]:
    edges = sorted(
        {edge for track in tracks for span in track for edge in (span.start_m, span.end_m)}
    )
    covering: list[list[Span]] = [[] for _ in edges[1:]]
    for span in (span for track in tracks for span in track):
        for part in covering[
            bisect_right(edges, span.start_m) - 1 : bisect_right(edges, span.end_m) - 1
        ]:
            part.append(span)
    return [
        Span(
            start_m,
            end_m,
            {
                name: count / len(spans)
                for name, count in Counter(name for span in spans for name in span.mix).items()
            },
            min((span.built for span in spans if span.built), default=None),
        )
        for (start_m, end_m), spans in zip(pairwise(edges), covering, strict=True)
        if spans
    ]


def _trait_spans(placed: list[tuple[Span, Row]]) -> list[TraitSpan]:
    """Rows may overlap, as a line's class does its bridges, as long as they do not disagree."""
    found = []
    farthest: dict[str, tuple[str, Span, Row]] = {}
    for span, row in placed:
        layers = [Traits(inferred_design="modern" if (span.built or 0) >= MODERN_FROM else "")]
        for trait in filter(row.text, HEADERS):
            layers.append(_stated(row, trait))
            if name := getattr(layers[-1], trait):
                other, reach, above = farthest.get(trait, (name, span, row))
                if other != name:
                    _refuse_overlap(
                        (reach, above),
                        (span, row),
                        msg("Give each metre one class and one design."),
                    )
                if span.end_m >= reach.end_m:
                    farthest[trait] = name, span, row
        found.append(TraitSpan(span.start_m, span.end_m, merged(*layers)))
    return found


def _stated(row: Row, trait: str) -> Traits:
    text = row.text(trait)
    if traits := stated(trait, text):
        return traits
    cause = (
        msg("{text!r} is no design", text=text)
        if trait == "design"
        else msg("{text!r} is no line class", text=text)
    )
    raise row.error(cause, msg("Use one of: {names}.", names=list(WORDS[trait])), trait)


def _refuse_overlap(first: tuple[Span, Row], second: tuple[Span, Row], remedy: Message) -> None:
    (earlier, above), (later, row) = first, second
    if later.start_m < earlier.end_m - _TOUCH_M:
        overlap_m = min(earlier.end_m, later.end_m) - later.start_m
        raise row.error(
            msg("it overlaps row {row} by {metres:g} m", row=above.line, metres=overlap_m), remedy
        )


def _distance(row: Row, station_m: float, stationing: Stationing) -> float:
    first, *others = stationing.distances_of(station_m)
    if any(other - first > 5 for other in others):
        cause = msg("a station equation makes chainage {km:g} occur twice", km=station_m / 1000)
        raise row.error(
            cause,
            msg(
                "Move the boundary off that part of the line, or give the length in place of the end."
            ),
        )
    return first
