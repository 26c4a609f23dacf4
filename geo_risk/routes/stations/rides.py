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
from geo_risk.routes.stations.ways import SectionStep, StopOrder, Way, sections_of

_BETWEEN = re.compile(r"[~〜\-‐–—―→⇔↔]+|[ー・/]|から| to ")
_BOTH_WAYS = re.compile("both|上下")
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
    """A trip is a row, with the ways that lead between its two stations, the shortest first."""

    row: Row
    ways: tuple[Way, ...]


class _Ride(NamedTuple):
    """A ride is a row, with the way that it takes."""

    row: Row
    way: Way

    @property
    def sections(self) -> frozenset[int]:
        return sections_of(self.way)


def flows_of(rows: list[Row], stops: StopOrder, log: RunLog) -> Flows:
    """Return the riders on the sections between these stops.

    A row may pass stations, and then gives way to shorter ones. If the table has rows for each
    direction, the two are added up.
    """
    rides = _rides(_trips(rows, stops), stops, log)
    rides.sort(key=lambda ride: (-len(ride.way), _riders(ride.row)))
    if not _has_both_directions(rides):
        rides = [_Ride(row, _all_forward(way)) for row, way in rides]
    by_direction = _riders_by_direction(rides, len(stops.first_sections))[:, stops.first_sections]
    _warn_of_overlaps(rides, log)

    headers = rows[0].headers
    rows_count_both_ways = "down" in headers or _BOTH_WAYS.search(headers.get("passengers", ""))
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


def _has_both_directions(rides: list[_Ride]) -> bool:
    """Tell whether a table gives the directions apart. The rides come with the longest first.

    That one alone does not show it: it may close a ring at a place where the route is open.
    """
    if not rides:
        return False
    longest, *others = rides
    steps = {step for ride in others for step in ride.way}
    has_opposite_steps = any((section, not backward) in steps for section, backward in steps)
    return has_opposite_steps or any(
        ride.sections == longest.sections and ride.way != longest.way for ride in others
    )


def _all_forward(way: Way) -> Way:
    return frozenset(step._replace(backward=False) for step in way)


def _riders_by_direction(rides: list[_Ride], section_count: int) -> Floats:
    """Return the riders forward and backward on each section. Later rides replace earlier ones."""
    by_direction = np.full((2, section_count), np.nan)
    stated: dict[Way, float] = {}
    for row, way in rides:
        riders = _riders(row)
        if stated.setdefault(way, riders) != riders:
            cause = msg("another row gives this section other riders")
            raise row.error(cause, msg("Keep one row for each section."))
        for section, backward in way:
            by_direction[int(backward), section] = riders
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
        if any(has_two_rows[section] and not backward for section, backward in ride.way)
    ]
    warning = msg(
        "{file}: these sections have a row for each direction, and the two are added up: {names}. "
        "If a row counts both directions, remove the other.",
        file=rides[0].row.file,
        names=listing(labels),
    )
    log.warn(Code.INPUT_INTERPRETED, warning)


def _trips(rows: list[Row], stops: StopOrder) -> list[_Trip]:
    """Return a trip for each row that has riders and names two of these stops."""
    trips = []
    for row in rows:
        ways = [way for pair in _station_pairs(row) for way in stops.ways(*pair)]
        if ways and _has_riders(row):
            trips.append(_Trip(row, tuple(sorted(dict.fromkeys(ways), key=len))))
    return trips


def _has_riders(row: Row) -> bool:
    return any(plain(row.text(column)).strip("-") for column in ("passengers", "down", "up"))


def _rides(trips: list[_Trip], stops: StopOrder, log: RunLog) -> list[_Ride]:
    """Lay the rows the one way round a loop in which they follow on from each other.

    If they follow on in neither, or in both, each goes the shorter way.
    """
    if all(len(trip.ways) == 1 for trip in trips):
        return [_Ride(row, ways[0]) for row, ways in trips]
    loop = stops.loop_sections()
    readings = [_following_on(trips, loop, backward) for backward in (False, True)]
    possible = [rides for rides in readings if rides]
    if len(possible) == 1:
        return possible[0]

    unclear = [label_of(row) for row, ways in trips if len(ways) > 1 and len(ways[0]) > 1]
    if unclear and loop:
        warning = msg(
            "{file}: these rows are laid the shorter way round the ring: {names}.",
            file=trips[0].row.file,
            names=listing(unclear),
        )
        log.warn(Code.INPUT_INTERPRETED, warning)
    return [_Ride(row, ways[0]) for row, ways in trips]


def _following_on(trips: list[_Trip], loop: set[int], backward: bool) -> list[_Ride] | None:
    """Return the rides that all go one way round the loop, or None if they overlap on it."""
    wrong_steps = {SectionStep(section, not backward) for section in loop}
    rides = []
    for row, ways in trips:
        way = next((way for way in ways if way.isdisjoint(wrong_steps)), None)
        if way is None:
            return None
        rides.append(_Ride(row, way))
    distinct_ways = {ride.way for ride in rides}
    covered = [section for way in distinct_ways for section in sections_of(way) & loop]
    return rides if len(covered) == len(set(covered)) else None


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
