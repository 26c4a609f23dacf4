"""This module lays the structures, classes and designs of a table of chainages along a route."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, spellings, states_nothing
from geo_risk.files.tables.header_search import NoHeaderError
from geo_risk.files.tables.rows import Row
from geo_risk.routes.pieces import taken_apart
from geo_risk.routes.read_options import Reading
from geo_risk.routes.route import Route, Span, Stationing, TraitSpan
from geo_risk.routes.stations.termini import Termini
from geo_risk.routes.structures.chainage_table import (
    PlacedRow,
    RowChainages,
    chainages,
    check_figures,
    read_rows,
    year_built,
)
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.position_table import placed_by_position
from geo_risk.routes.structures.traits import (
    CLASS_AND_DESIGN,
    HEADERS,
    MODERN_FROM,
    TraitNames,
    Traits,
    merged,
)

_TOUCH_M = 0.011
"""Rows that overlap by less than this only touch."""
_LEAST_SLACK_M = 20
_SLACK_SHARE = 0.015
"""Published chainage and drawn length seldom agree, so rows may pass a route's end by this."""
_SAME_PLACE_M = 5
"""Two places with one chainage are the same place if they are this close."""


class WrittenTableError(InputError):
    """A structures.csv that geo-risk wrote does not fit a route. It may fit the completed one."""


class LaidTable(NamedTuple):
    """A LaidTable is a route with a table's structures, and what the table said of that route."""

    route: Route
    spans: list[Span]
    rows: list[PlacedRow]
    """These are the rows that were placed by their chainage, and not by their position."""


class _Listing(NamedTuple):
    """A Listing is one track's rows on one sheet. They all run one way."""

    table_id: int
    track: str


def lay_structures(
    routes: Sequence[Route],
    path: Path,
    names: StructureNames,
    with_traits: bool,
    reading: Reading,
    termini_of: Callable[[Route], Termini],
    log: RunLog,
) -> list[LaidTable]:
    """Lay the table's rows on the routes, in place of what the route file says there."""
    route_names = [route.name for route in routes]
    try:
        rows = read_rows(path, names, route_names, with_traits, reading.encoding)
    except NoHeaderError as no_chainages:
        try:
            by_route = placed_by_position(path, routes, names, reading, log)
        except NoHeaderError:
            raise no_chainages from None
        is_by_chainage = False
    else:
        by_route = _placed_by_chainage(rows, routes, termini_of, log)
        is_by_chainage = True
    log.used("structures", path)

    tables = []
    for route in routes:
        placed = sorted(by_route[route.name], key=lambda placed_row: placed_row.span.start_m)
        traits = trait_spans(placed, names.traits) if with_traits else ()
        spans = _structure_spans(placed, names, route.name, log)
        described = replace(route.overlaid(spans), traits=(*route.traits, *traits))
        tables.append(LaidTable(described, spans, placed if is_by_chainage else []))
    return tables


def _placed_by_chainage(
    rows: list[Row], routes: Sequence[Route], termini_of: Callable[[Route], Termini], log: RunLog
) -> dict[str, list[PlacedRow]]:
    by_route: dict[str, list[Row]] = {route.name: [] for route in routes}
    route_by_word: dict[str, str] = {}
    word = ""
    for row in rows:
        # A blank cell continues the one above.
        word = row.text("route") or word
        if word not in route_by_word:
            route_by_word[word] = route_of(row, word, routes)
        by_route[route_by_word[word]].append(row)
    return {route.name: placed_on(route, by_route[route.name], termini_of, log) for route in routes}


def route_of(row: Row, name: str, routes: Sequence[Route]) -> str:
    """Return the full name of the route that a row names, or raise an InputError."""
    if not name:
        routes = [route for route in routes if not route.piece]
    if not name and len(routes) > 1:
        remedy = msg("Add a 'route' column, or use `where`.")
        raise row.error(msg("there are several routes, and the row names none"), remedy)
    route_name = route_named(name, routes)
    if route_name is None:
        remedy = choices(name, [route.name for route in routes])
        raise row.error(msg("no single route is named {name!r}", name=name), remedy, "route")
    return route_name


def route_named(name: str, routes: Sequence[Route]) -> str | None:
    """Return the full name of the one route that a user's word stands for, if there is one."""
    keys: list[Callable[[str], str]] = [lambda text: spellings(text)[0], key_of]
    # N02 routes carry their operator before the line's name.
    tests: list[Callable[[str, str], bool]] = [str.__eq__, str.endswith]
    for fits, key in product(tests, keys):
        matches = [route.name for route in routes if fits(key(route.name), key(name))]
        if len(matches) == 1:
            return matches[0]
    return None


def placed_on(
    route: Route, rows: list[Row], termini_of: Callable[[Route], Termini], log: RunLog
) -> list[PlacedRow]:
    """Return where each row lies, as yet without its structure."""
    stationing = route.stationing or Stationing()
    slack_m = max(_LEAST_SLACK_M, _SLACK_SHARE * route.length_m)
    row_chainages = [chainages(row) for row in rows]
    descending = _descending_listings(rows, row_chainages, is_completed=route.along is not None)
    placed = []
    for row, stated in zip(rows, row_chainages, strict=True):
        is_by_centre = row.text("centre") and not row.text("start")
        direction = -1 if _listing_of(row) in descending and not is_by_centre else 1
        start_m, end_m = _distances_m(row, stated, direction, stationing)
        if start_m < -slack_m or end_m > route.length_m + slack_m:
            raise _outside_error(row, route, stationing, termini_of(route))
        if start_m < -1 or end_m > route.length_m + 1:
            warning = msg(
                "{file}, row {row}: the part beyond the end of {route} is left out.",
                file=row.file,
                row=row.line,
                route=route.name,
            )
            log.warn(Code.INPUT_LEFT_OUT, warning, routes=[route.name])
        built = year_built(row.text("built"))
        if not (built or states_nothing(row.text("built"))):
            warning = msg(
                "{file}, row {row}: {text!r} is no year, so it is not used.",
                file=row.file,
                row=row.line,
                text=row.text("built"),
            )
            log.warn(Code.INPUT_NOT_UNDERSTOOD, warning, routes=[route.name])
        placed.append(PlacedRow(Span(start_m, end_m, {}, built), row))
    return placed


def _distances_m(
    row: Row, stated: RowChainages, direction: int, stationing: Stationing
) -> list[float]:
    """Return how far along the route a row's two ends are, the nearer first."""
    length_m = stated.length_m
    if stated.end_m is not None:
        length_m = direction * (stated.end_m - stated.start_m)
    if length_m <= 0:
        remedy = msg("Give every row's chainages in the same order, and a length above 0.")
        raise _misfit_error(row, msg("the structure ends at or before its start"), remedy)

    start_m = _distance_m(row, stated.start_m, stationing)
    if stated.end_m is None:
        # The route's own chainage may rise or fall here.
        rise_m = stationing.at(np.array([start_m + 0.01]))[0] - stated.start_m
        return sorted([start_m, start_m + math.copysign(length_m, direction * rise_m)])
    start_m, end_m = sorted([start_m, _distance_m(row, stated.end_m, stationing)])
    check_figures(row, stated.start_m, stated.end_m, end_m - start_m)
    return [start_m, end_m]


def _distance_m(row: Row, station_m: float, stationing: Stationing) -> float:
    first_m, *others_m = stationing.distances_of(station_m)
    if any(other_m - first_m > _SAME_PLACE_M for other_m in others_m):
        cause = msg("a station equation makes chainage {km:g} occur twice", km=station_m / 1000)
        remedy = msg(
            "Move the boundary off that part of the line, or give the length in place of the end."
        )
        raise row.error(cause, remedy)
    return first_m


def _outside_error(row: Row, route: Route, stationing: Stationing, termini: Termini) -> InputError:
    first_km, last_km = stationing.at(route.chainage_m[[0, -1]]) / 1000
    cause = msg(
        "it lies outside {route}, which runs from km {first:g} to {last:.3f}, between {start} and "
        "{end}",
        route=route.name,
        first=first_km,
        last=last_km,
        start=termini.start.in_words,
        end=termini.end.in_words,
    )
    remedy = msg(
        "Bare numbers are km unless the header says (m). "
        "If chainage does not start at 0, use `start_km`. If it starts at the other end, use "
        "`reverse`."
    )
    if pieces := [line.name for line in taken_apart(route).values() if line.piece]:
        of_pieces = msg(
            "A separate piece counts from 0, and its rows name it in the column 'route': {names}.",
            names=pieces,
        )
        remedy = msg("{first} {second}", first=remedy, second=of_pieces)
    return _misfit_error(row, cause, remedy)


def _misfit_error(row: Row, cause: Message, remedy: Message) -> InputError:
    error = row.error(cause, remedy)
    if "structure_source" in row.headers:
        return WrittenTableError(error.cause, error.remedy, file=error.file, place=error.place)
    return error


def _listing_of(row: Row) -> _Listing:
    return _Listing(id(row.table), row.text("track"))


def _descending_listings(
    rows: list[Row], row_chainages: list[RowChainages], is_completed: bool
) -> set[_Listing]:
    """Return the listings in which chainage falls."""
    votes: Counter[_Listing] = Counter()
    next_starts_m = [*(stated.start_m for stated in row_chainages[1:]), math.inf]
    for row, stated, next_start_m in zip(rows, row_chainages, next_starts_m, strict=False):
        if stated.end_m is None:
            # With lengths alone, a row shows its direction by ending where the next one starts.
            falls = abs(stated.start_m - stated.length_m - next_start_m) < 1
            ends_at_next = abs(stated.start_m + stated.length_m - next_start_m) < 1
            rises = ends_at_next and abs(stated.start_m - next_start_m) > 1
        else:
            falls = stated.end_m < stated.start_m
            rises = stated.end_m > stated.start_m
        votes[_listing_of(row)] += int(falls) - int(rises)
    # One falling row may be a slip, unless it is a track's own, or `along` has turned the route.
    return {
        listing
        for listing, count in votes.items()
        if count > (0 if listing.track or is_completed else 1)
    }


def _structure_spans(
    placed: list[PlacedRow], names: StructureNames, route_name: str, log: RunLog
) -> list[Span]:
    """Return the spans that the rows state. Only rows of different tracks may overlap."""
    by_track: dict[str, list[PlacedRow]] = {}
    for span, row in placed:
        states_traits = any(row.text(trait) for trait in HEADERS)
        if row.text("structure") or ("structure" in row.headers and not states_traits):
            mix = {names.find(row.text("structure"), row.file, row.place): 1.0}
            track_rows = by_track.setdefault(key_of(row.text("track")), [])
            track_rows.append(PlacedRow(replace(span, mix=mix), row))
    tracks = [_spans_of_track(track_rows) for track_rows in by_track.values()]
    if len(tracks) < 2:
        return tracks[0] if tracks else []

    spans = side_by_side([span for track in tracks for span in track])
    if differing_m := sum(span.end_m - span.start_m for span in spans if len(span.mix) > 1):
        warning = msg(
            "{file}: on {metres:g} m the tracks have different structures, "
            "which take equal shares there.",
            file=placed[0].row.file,
            metres=round(differing_m, 1),
        )
        log.warn(Code.INPUT_INTERPRETED, warning, routes=[route_name])
    return spans


def _spans_of_track(placed: list[PlacedRow]) -> list[Span]:
    """Return one track's spans, each cut back to the start of the next that it touches."""
    remedy = msg("Give each metre one structure, or tell the tracks apart in a column 'track'.")
    spans = []
    for earlier, later in pairwise(placed):
        _refuse_overlap(earlier, later, remedy)
        spans.append(replace(earlier.span, end_m=min(earlier.span.end_m, later.span.start_m)))
    return [*spans, placed[-1].span]


def side_by_side(spans: list[Span]) -> list[Span]:
    """Return spans that do not overlap, in which those that did take equal shares."""
    if all(earlier.end_m <= later.start_m for earlier, later in pairwise(spans)):
        return spans
    edges_m = sorted({edge for span in spans for edge in (span.start_m, span.end_m)})
    spans_by_piece: list[list[Span]] = [[] for _ in edges_m[1:]]
    for span in spans:
        first = bisect_right(edges_m, span.start_m) - 1
        last = bisect_right(edges_m, span.end_m) - 1
        for covering in spans_by_piece[first:last]:
            covering.append(span)

    pieces = []
    for (start_m, end_m), covering in zip(pairwise(edges_m), spans_by_piece, strict=True):
        if covering:
            counts = Counter(name for span in covering for name in span.mix)
            mix = {name: count / len(covering) for name, count in counts.items()}
            built = min((span.built for span in covering if span.built), default=None)
            assets = tuple(asset for span in covering for asset in span.assets)
            pieces.append(Span(start_m, end_m, mix, built, assets=assets))
    return pieces


def trait_spans(placed: list[PlacedRow], names: TraitNames) -> list[TraitSpan]:
    """Return each row's traits. Rows may overlap, as a class does its bridges, if they agree."""
    spans = []
    # For each trait, this holds the row that reaches farthest, with the name that it gives.
    farthest: dict[str, tuple[str, PlacedRow]] = {}
    for placed_row in placed:
        span, row = placed_row
        is_modern = (span.built or 0) >= MODERN_FROM
        layers = [Traits(inferred_design="modern" if is_modern else "")]
        for trait in filter(row.text, HEADERS):
            traits = names.stated(trait, row.text(trait))
            if traits is None:
                cause, remedy = names.refusal(trait, row.text(trait))
                raise row.error(cause, remedy, trait)
            layers.append(traits)
            if name := getattr(traits, trait):
                earlier_name, earlier = farthest.get(trait, (name, placed_row))
                if earlier_name != name:
                    remedy = msg("Give each metre one class and one design.")
                    if trait not in CLASS_AND_DESIGN:
                        remedy = msg("Give each metre one electrification and one kind of railway.")
                    _refuse_overlap(earlier, placed_row, remedy)
                if span.end_m >= earlier.span.end_m:
                    farthest[trait] = (name, placed_row)
        spans.append(TraitSpan(span.start_m, span.end_m, merged(*layers)))
    return spans


def _refuse_overlap(earlier: PlacedRow, later: PlacedRow, remedy: Message) -> None:
    if later.span.start_m < earlier.span.end_m - _TOUCH_M:
        overlap_m = min(earlier.span.end_m, later.span.end_m) - later.span.start_m
        cause = msg("it overlaps row {row} by {metres:g} m", row=earlier.row.line, metres=overlap_m)
        raise later.row.error(cause, remedy)
