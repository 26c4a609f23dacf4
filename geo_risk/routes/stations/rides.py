"""Lays the rows of one line's table of riders on a route's sections."""

import re
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, warn
from geo_risk.common.text import plain
from geo_risk.files.tables.rows import Row
from geo_risk.routes.stations.places import station_key

_BETWEEN = re.compile(r"[~〜\-‐–—―→⇔↔]+|[ー・/]|から| to ")
_A_DAY = {
    **dict.fromkeys(["人", "人/日", "persons", "per day", "/day", "daily", "persons/day"], 1.0),
    "千人": 1e3,
    "千人/日": 1e3,
    "万人/日": 1e4,
    "人/年": 1 / 365,
    "千人/年": 1e3 / 365,
    "per year": 1 / 365,
}


class _Ride(NamedTuple):
    row: Row
    sections: frozenset[int]
    backward: bool


def flows_of(rows: list[Row], names: list[str], log: RunLog) -> tuple[Floats, set[int]]:
    """The riders between these stations, which are in order, and the numbers of the rows that are used.

    A row may pass stations, and then gives way to shorter ones. One for each direction makes the sum of the two.
    """
    rides = sorted(
        _rides(rows, names, log), key=lambda ride: (-len(ride.sections), _riders(ride.row))
    )
    by_direction, given = (
        np.full((2, len(names) - 1), np.nan),
        dict[tuple[frozenset[int], bool], float](),
    )
    for row, sections, backward in rides:
        if given.setdefault((sections, backward), riders := _riders(row)) != riders:
            cause = msg("another row gives this section other riders")
            raise row.error(cause, msg("Keep one row for each section."))
        by_direction[int(backward), [*sections]] = riders
    overlapping = {
        label_of(ride.row): None
        for pair in combinations(rides, 2)
        if pair[0].sections != pair[1].sections and pair[0].sections & pair[1].sections
        for ride in pair
    }
    if overlapping:
        text = msg(
            "{file}: these rows overlap: {names}. Of two in one direction, the shorter is used.",
            file=rows[0].file,
            names=listing(overlapping),
        )
        log.warn(Code.INPUT_CONTRADICTS, text)
    is_two_way = "down" in rows[0].headers or "both" in rows[0].headers.get("passengers", "")
    directions = (~np.isnan(by_direction)).sum(axis=0)
    twice = directions == 2
    if (
        twice.any()
        and not is_two_way
        and ((directions == 1).any() or (by_direction[0] == by_direction[1])[twice].all())
    ):
        text = msg(
            "{file}: these sections have a row for each direction, and the two are added up: {names}. "
            "If a row counts both directions, remove the other.",
            file=rows[0].file,
            names=listing(
                label_of(one.row)
                for one in rides
                if not one.backward and twice[[*one.sections]].any()
            ),
        )
        log.warn(Code.INPUT_INTERPRETED, text)
    total = np.fmax(*by_direction) if is_two_way else np.nansum(by_direction, axis=0)
    return np.where(directions == 0, np.nan, total), {ride.row.line for ride in rides}


def label_of(row: Row) -> str:
    return (
        f"{row.text('from_station')}–{row.text('to_station')}"
        if row.text("from_station")
        else row.text("section")
    )


def _rides(rows: list[Row], names: list[str], log: RunLog) -> list[_Ride]:
    stops = [*dict.fromkeys(names)]
    is_ring = len(stops) > 2 and all(stops) and names == [*stops, *stops][: len(names)] != stops
    places = {
        name: [at for at, other in enumerate(stops if is_ring else names) if other == name]
        for name in stops
        if name
    }
    ends = []
    for row in rows:
        pairs = [
            (a, b)
            for first, last in _ends(row)
            for a in places.get(first, [])
            for b in places.get(last, [])
            if a != b
        ]
        if pairs and any(
            plain(row.text(column)).strip("-") for column in ("passengers", "down", "up")
        ):
            start, end = min(pairs, key=lambda pair: abs(pair[0] - pair[1]))
            ends.append((row, start, end))
    if is_ring:
        return _round_a_ring(ends, len(stops), len(names) - 1, log)
    return [
        _Ride(row, frozenset(range(min(start, end), max(start, end))), start > end)
        for row, start, end in ends
    ]


def _round_a_ring(
    ends: list[tuple[Row, int, int]], stops: int, sections: int, log: RunLog
) -> list[_Ride]:
    """Rows go the one way in which they follow on from each other. If they do not, each goes the shorter way."""

    def ride(row: Row, start: int, end: int, backward: bool) -> _Ride:
        first, last = (end, start) if backward else (start, end)
        return _Ride(
            row,
            frozenset(
                at for at in range(sections) if (at - first) % stops < (last - first) % stops
            ),
            backward,
        )

    pairs = {(start, end) for _, start, end in ends}
    for backward in (False, True):
        covered = [at for pair in pairs for at in ride(ends[0][0], *pair, backward).sections]
        if len(pairs) > 2 and len(covered) == len(set(covered)):
            return [ride(*one, backward) for one in ends]
    if unclear := [
        label_of(row)
        for row, start, end in ends
        if min((end - start) % stops, (start - end) % stops) > 1
    ]:
        text = msg(
            "{file}: these rows are laid the shorter way round the ring: {names}.",
            file=ends[0][0].file,
            names=listing(unclear),
        )
        log.warn(Code.INPUT_INTERPRETED, text)
    return [ride(row, start, end, (end - start) % stops > stops / 2) for row, start, end in ends]


def _ends(row: Row) -> list[tuple[str, str]]:
    """Each way to read the row's two stations, since a name may itself hold a dash."""
    if "from_station" in row.headers and "to_station" in row.headers:
        return [(station_key(row.text("from_station")), station_key(row.text("to_station")))]
    whole = plain(row.text("section"))
    return [
        (station_key(text[: mark.start()]), station_key(text[mark.end() :]))
        for text in (whole, whole.removesuffix("間"))
        for mark in _BETWEEN.finditer(text)
    ]


def _riders(row: Row) -> float:
    total = 0.0
    for column in ["passengers"] if row.text("passengers") else ["down", "up"]:
        text = re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", plain(row.text(column)))  # riders come whole
        if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", text) and not re.search(
            "[千万]", row.headers[column]
        ):
            text = text.replace(".", "")
            warn(
                Code.INPUT_INTERPRETED,
                msg(
                    "{file}: a point before three digits is read as marking thousands of riders.",
                    file=row.file,
                ),
            )
        count = (
            replace(row, cells={column: text}).quantity(column, _A_DAY)
            if column in row.headers
            else row.number(column)
        )
        if count < 0:
            raise row.error(
                msg("{value:g} cannot be used", value=count),
                msg("Give riders a day, from 0."),
                column,
            )
        total += count
    return total
