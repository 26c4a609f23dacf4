"""This module tells a table's distances between stations from its chainages.

A header such as "km" may stand above either, so the numbers are checked against the route.
"""

import re
from collections.abc import Sequence

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import states_nothing
from geo_risk.files.tables.rows import Row
from geo_risk.routes.route import Route, Stationing
from geo_risk.routes.stations.places import are_survey_points, station_key
from geo_risk.routes.structures import chainage_table

INTERVAL_HEADERS = chainage_table.with_units(
    "interval", "spacing", "distance from previous", "distance to next",
    "distance between stations", "駅間", "駅間距離", "区間距離", "区間", "駅間営業", "営業キロ駅間",
)  # fmt: skip
_SURELY_CHAINAGE = re.compile(r"chainage|kp|キロ程|km程|距離標|中心|累計|累積", re.IGNORECASE)
# Distances between stations add up to their route's length within these metres plus this share.
_TERMINI_M = 400
_SUM_SLACK_SHARE = 0.03
_CROWDED_SHARE = 0.75
"""Chainages that are out of order are in doubt if they span less than this share of the route."""


def distances_along(
    rows: Sequence[Row], route: Route, is_trusted: bool, log: RunLog
) -> list[float]:
    """Return the metres from the route's start to the station of each row.

    A trusted table, such as an older study's, gets a warning where another would be refused.
    """
    if "chainage" not in rows[0].headers:
        return _added_up(rows, "interval", route, log)
    if _hold_intervals(rows, route, is_trusted, log):
        warning = msg(
            "{file}: {header!r} is read as the distances between stations, since they add up to "
            "the length of {route}.",
            file=rows[0].file,
            header=rows[0].headers["chainage"],
            route=route.name,
        )
        log.warn(Code.INPUT_INTERPRETED, warning, routes=[route.name])
        return _added_up(rows, "chainage", route, log)
    stationing = route.stationing or Stationing()
    return [stationing.distances_of(chainage_table.metres(row, "chainage"))[0] for row in rows]


def _hold_intervals(rows: Sequence[Row], route: Route, is_trusted: bool, log: RunLog) -> bool:
    """Tell whether the column of chainages holds intervals, and refuse one that may hold either."""
    first_row = rows[0]
    # A station may have a row for each platform.
    stated = zip(
        (station_key(row.text("station")) for row in rows), _metres(rows, "chainage"), strict=True
    )
    values_m = np.array([metres for _, metres in dict.fromkeys(stated)])
    if "chainage" in first_row.table.chosen_roles or len(values_m) < 3 or values_m.min() < 0:
        return False

    steps_m = np.diff(values_m)
    is_in_order = (steps_m > 0).all() or (steps_m < 0).all()
    miss_as_intervals_m = abs(values_m.sum() - route.length_m)
    miss_as_chainages_m = abs(np.ptp(values_m) - route.length_m)
    # Rising numbers are nearly always chainages, so their sum must fit closely to raise a doubt.
    slack_m = _SUM_SLACK_SHARE * route.length_m + (0 if is_in_order else _TERMINI_M)
    adds_up = miss_as_intervals_m < min(slack_m, miss_as_chainages_m / 2)
    if adds_up and not is_in_order:
        return True

    header = first_row.headers["chainage"]
    is_sure = bool(_SURELY_CHAINAGE.search(header))
    if is_in_order:
        is_doubtful = adds_up and not is_sure
    else:
        is_doubtful = np.ptp(values_m) < _CROWDED_SHARE * route.length_m
        is_doubtful |= are_survey_points(values_m)
    if not is_doubtful:
        return False
    cause = msg(
        "{header!r} may hold chainages or the distances between stations: its numbers span "
        "{span:.1f} km and add up to {total:.1f} km, and {route} is {length:.1f} km long",
        header=header,
        span=np.ptp(values_m) / 1000,
        total=values_m.sum() / 1000,
        route=route.name,
        length=route.length_m / 1000,
    )
    # Distances between stations have a terminus with none.
    has_terminus = values_m[0] == 0 or values_m[-1] == 0
    if is_sure or is_trusted or not has_terminus:
        warning = msg(
            "{file}: {cause}. They are read as chainages.", file=first_row.file, cause=cause
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
        return False
    remedy = msg(
        "Head the column chainage (キロ程) if it counts from the line's start, or interval "
        "(駅間距離) if it counts from station to station."
    )
    raise InputError(cause, remedy, file=first_row.file)


def _added_up(rows: Sequence[Row], column: str, route: Route, log: RunLog) -> list[float]:
    """Return the running sum of intervals. The row without one shows which way they look."""
    intervals_m = _metres(rows, column)
    for row, interval_m in zip(rows[1:-1], intervals_m[1:-1], strict=True):
        if interval_m <= 0:
            cause = msg("{text!r} is no distance between two stations", text=row.text(column))
            raise row.error(cause, msg("Give each station one row, in order."), column)
    if intervals_m[0] == 0:
        along_m = intervals_m.cumsum()
    elif intervals_m[-1] == 0:
        along_m = intervals_m.cumsum() - intervals_m
    else:
        cause = msg("these distances between stations may be to the next or from the last")
        remedy = msg(
            "Start with the first station and 0, and give each its distance from the last."
        )
        raise rows[0].error(cause, remedy, column)

    if abs(along_m[-1] - route.length_m) > _TERMINI_M + _SUM_SLACK_SHARE * route.length_m:
        warning = msg(
            "{file}: the distances between stations add up to {total:.1f} km, but {route} is "
            "{length:.1f} km long. {name} is put at its start.",
            file=rows[0].file,
            total=along_m[-1] / 1000,
            route=route.name,
            length=route.length_m / 1000,
            name=rows[0].text("station"),
        )
        log.warn(Code.INPUT_CONTRADICTS, warning, routes=[route.name])
    return list(along_m.tolist())


def _metres(rows: Sequence[Row], column: str) -> Floats:
    """Return a column in metres. A terminus may have a dash or nothing, for no distance."""
    metres = []
    for row in rows:
        is_terminus = row is rows[0] or row is rows[-1]
        is_empty = is_terminus and states_nothing(row.text(column))
        metres.append(0.0 if is_empty else chainage_table.metres(row, column))
    return np.array(metres)
