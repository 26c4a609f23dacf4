"""This module lays the rows of one line's table of riders on a route's sections."""

import re
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, warn
from geo_risk.common.text import plain
from geo_risk.files.tables.rows import Row
from geo_risk.routes.stations.places import station_key

_BETWEEN = re.compile(r"[~〜\-‐–—―→⇔↔]+|[ー・/]|から| to ")
_RIDERS_A_DAY_PER_UNIT = {
    **dict.fromkeys(["人", "人/日", "persons", "per day", "/day", "daily", "persons/day"], 1.0),
    "千人": 1e3,
    "千人/日": 1e3,
    "万人/日": 1e4,
    "人/年": 1 / 365,
    "千人/年": 1e3 / 365,
    "per year": 1 / 365,
}


class Flows(NamedTuple):
    """Flows are the riders that one line's rows give to a route's sections."""

    riders: Floats
    """These are the riders a day on each section, or NaN where no row covers it."""
    row_numbers: set[int]
    """These are the numbers of the rows that are used."""


class _Trip(NamedTuple):
    """A trip is a row, with the positions of its two stations along the route."""

    row: Row
    start: int
    end: int


class _Ride(NamedTuple):
    """A ride is a row, with the sections that it covers and its direction along the route."""

    row: Row
    sections: frozenset[int]
    backward: bool


def flows_of(rows: list[Row], station_keys: list[str], log: RunLog) -> Flows:
    """Return the riders between these stations, which are in order.

    A row may pass stations, and then gives way to shorter ones. If there is a row for each
    direction, the two are added up.
    """
    rides = _rides(rows, station_keys, log)
    rides.sort(key=lambda ride: (-len(ride.sections), _riders(ride.row)))
    by_direction = _riders_by_direction(rides, len(station_keys) - 1)
    _warn_of_overlaps(rides, log)

    headers = rows[0].headers
    rows_count_both_ways = "down" in headers or "both" in headers.get("passengers", "")
    direction_count = (~np.isnan(by_direction)).sum(axis=0)
    forward, backward = by_direction
    if rows_count_both_ways:
        riders = np.fmax(forward, backward)
    else:
        riders = np.nansum(by_direction, axis=0)
        # The sum is in doubt if other sections have a single row, or if the two rows are alike.
        has_two_rows = direction_count == 2
        is_doubtful = (direction_count == 1).any() or (forward == backward)[has_two_rows].all()
        if has_two_rows.any() and is_doubtful:
            _warn_of_added_directions(rides, has_two_rows, log)
    riders[direction_count == 0] = np.nan
    return Flows(riders, {ride.row.line for ride in rides})


def label_of(row: Row) -> str:
    """Return the row's two stations, as messages name them."""
    if row.text("from_station"):
        return f"{row.text('from_station')}–{row.text('to_station')}"
    return row.text("section")


def _riders_by_direction(rides: list[_Ride], section_count: int) -> Floats:
    """Return the riders forward and backward on each section. Later rides replace earlier ones."""
    by_direction = np.full((2, section_count), np.nan)
    stated: dict[tuple[frozenset[int], bool], float] = {}
    for row, sections, backward in rides:
        riders = _riders(row)
        first_stated = stated.setdefault((sections, backward), riders)
        if first_stated != riders:
            cause = msg("another row gives this section other riders")
            raise row.error(cause, msg("Keep one row for each section."))
        by_direction[int(backward), list(sections)] = riders
    return by_direction


def _warn_of_overlaps(rides: list[_Ride], log: RunLog) -> None:
    labels = []
    for first, second in combinations(rides, 2):
        if first.sections != second.sections and first.sections & second.sections:
            labels += [label_of(first.row), label_of(second.row)]
    if labels:
        warning = msg(
            "{file}: these rows overlap: {names}. Of two in one direction, the shorter is used.",
            file=rides[0].row.file,
            names=listing(dict.fromkeys(labels)),
        )
        log.warn(Code.INPUT_CONTRADICTS, warning)


def _warn_of_added_directions(rides: list[_Ride], has_two_rows: Bools, log: RunLog) -> None:
    labels = [
        label_of(ride.row)
        for ride in rides
        if not ride.backward and has_two_rows[list(ride.sections)].any()
    ]
    warning = msg(
        "{file}: these sections have a row for each direction, and the two are added up: {names}. "
        "If a row counts both directions, remove the other.",
        file=rides[0].row.file,
        names=listing(labels),
    )
    log.warn(Code.INPUT_INTERPRETED, warning)


def _rides(rows: list[Row], station_keys: list[str], log: RunLog) -> list[_Ride]:
    """Return a ride for each row that has riders and names two of these stations."""
    stops = list(dict.fromkeys(station_keys))
    # A ring passes each of its stops, all of which have names, and then begins again.
    twice_round = stops + stops
    begins_again = station_keys != stops and station_keys == twice_round[: len(station_keys)]
    if len(stops) > 2 and all(stops) and begins_again:
        return _rides_round_ring(_trips(rows, stops), len(stops), len(station_keys) - 1, log)
    return [
        _Ride(row, frozenset(range(min(start, end), max(start, end))), backward=start > end)
        for row, start, end in _trips(rows, station_keys)
    ]


def _trips(rows: list[Row], station_keys: list[str]) -> list[_Trip]:
    """Place each row among the stations. Where a name occurs twice, the shortest trip is taken."""
    positions: dict[str, list[int]] = {}
    for position, key in enumerate(station_keys):
        if key:
            positions.setdefault(key, []).append(position)
    trips = []
    for row in rows:
        candidates = [
            _Trip(row, start, end)
            for from_key, to_key in _station_pairs(row)
            for start in positions.get(from_key, [])
            for end in positions.get(to_key, [])
            if start != end
        ]
        if candidates and _has_riders(row):
            trips.append(min(candidates, key=lambda trip: abs(trip.start - trip.end)))
    return trips


def _has_riders(row: Row) -> bool:
    return any(plain(row.text(column)).strip("-") for column in ("passengers", "down", "up"))


def _rides_round_ring(
    trips: list[_Trip], stop_count: int, section_count: int, log: RunLog
) -> list[_Ride]:
    """Lay the rows the one way round in which they follow on from each other.

    If they follow on in neither, each goes the shorter way.
    """

    def steps_forward(start: int, end: int) -> int:
        return (end - start) % stop_count

    def ride_of(trip: _Trip, backward: bool) -> _Ride:
        first = trip.end if backward else trip.start
        last = trip.start if backward else trip.end
        sections = frozenset(
            section
            for section in range(section_count)
            if steps_forward(first, section) < steps_forward(first, last)
        )
        return _Ride(trip.row, sections, backward)

    distinct_trips = {(trip.start, trip.end): trip for trip in trips}.values()
    for backward in (False, True):
        covered = [
            section for trip in distinct_trips for section in ride_of(trip, backward).sections
        ]
        if len(distinct_trips) > 2 and len(covered) == len(set(covered)):
            return [ride_of(trip, backward) for trip in trips]

    unclear = [
        label_of(row)
        for row, start, end in trips
        if min(steps_forward(start, end), steps_forward(end, start)) > 1
    ]
    if unclear:
        warning = msg(
            "{file}: these rows are laid the shorter way round the ring: {names}.",
            file=trips[0].row.file,
            names=listing(unclear),
        )
        log.warn(Code.INPUT_INTERPRETED, warning)
    return [
        ride_of(trip, backward=steps_forward(trip.start, trip.end) > stop_count / 2)
        for trip in trips
    ]


def _station_pairs(row: Row) -> list[tuple[str, str]]:
    """Return each way to read the row's two stations, since a name may itself hold a dash."""
    if "from_station" in row.headers and "to_station" in row.headers:
        return [(station_key(row.text("from_station")), station_key(row.text("to_station")))]
    section = plain(row.text("section"))
    return [
        (station_key(spelling[: dash.start()]), station_key(spelling[dash.end() :]))
        for spelling in (section, section.removesuffix("間"))
        for dash in _BETWEEN.finditer(spelling)
    ]


def _riders(row: Row) -> float:
    """Return the row's riders a day, from their own column or as the sum of down and up."""
    columns = ["passengers"] if row.text("passengers") else ["down", "up"]
    total = 0.0
    for column in columns:
        total += _riders_in(row, column)
    return total


def _riders_in(row: Row, column: str) -> float:
    # Riders come whole, so a comma, a space or a point before three digits marks thousands.
    cell = re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", plain(row.text(column)))
    has_points = re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell)
    # A column that counts in thousands or ten thousands may well hold decimals.
    if has_points and not re.search("[千万]", row.headers[column]):
        cell = cell.replace(".", "")
        warning = msg(
            "{file}: a point before three digits is read as marking thousands of riders.",
            file=row.file,
        )
        warn(Code.INPUT_INTERPRETED, warning)
    if column in row.headers:
        count = replace(row, cells={column: cell}).quantity(column, _RIDERS_A_DAY_PER_UNIT)
    else:
        count = row.number(column)
    if count < 0:
        cause = msg("{value:g} cannot be used", value=count)
        raise row.error(cause, msg("Give riders a day, from 0."), column)
    return count
