"""Riders a day on each section, from a table of pairs of stations."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.common.text import plain
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.stations.places import LINE_HEADERS, OPERATOR_HEADERS, line_fit, station_key

_TABLE = Wanted(
    {
        "from_station": ("from station", "from", "origin", "発駅", "起点駅", "起点", "自駅", "自", "区間自"),
        "to_station": ("to station", "to", "destination", "着駅", "終点駅", "終点", "至駅", "至", "区間至"),
        "passengers": (
            "passengers", "both", "riders", "total", "passengers per day", "daily passengers", "上下計", "合計",
            "通過人員", "輸送人員", "断面輸送量", "輸送密度", "平均通過人員", "利用者数",
        ),
        "down": ("down", "down per day", "下り"),
        "up": ("up", "up per day", "上り"),
        "route": LINE_HEADERS,
        "operator": OPERATOR_HEADERS,
    },
    ("from_station", "to_station", "passengers|down", "passengers|up"),
)  # fmt: skip
_A_DAY = {
    **dict.fromkeys(["人", "人/日", "persons", "per day", "/day", "daily", "persons/day"], 1.0),
    "千人": 1e3,
    "千人/日": 1e3,
    "万人/日": 1e4,
    "人/年": 1 / 365,
    "千人/年": 1e3 / 365,
    "per year": 1 / 365,
}


def passengers_by_section(path: Path, sections: pd.DataFrame, encoding: str | None, log: RunLog) -> Floats:
    """NaN where the table has none."""
    rows, line = read_table(path, _TABLE, encoding), ("", "")
    log.used("passengers", path)
    by_line: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        line = (row.text("operator"), row.text("route")) if row.text("route") else line  # a blank continues the line
        by_line.setdefault(line, []).append(row)
    flows, matched, taken = np.full(len(sections), np.nan), set[int](), set[tuple[str, str]]()
    main_lines = sections.query("branch == 0") if "branch" in sections else sections
    for name, own in main_lines.groupby("route", sort=False):
        for line, flow, lines in _lines_over(str(name), own, by_line, log):
            flows[own.index] = np.where(np.isnan(flows[own.index]), flow, flows[own.index])
            matched |= lines
            taken.add(line)
    if not matched:
        remedy = msg("Give the routes' stations with `stations`, under the names that this table uses.")
        raise InputError(msg("no row names two stations of a route"), remedy, file=path)
    if unmatched := [row for line in by_line if line in taken for row in by_line[line] if row.line not in matched]:
        pairs = listing((f"{row.text('from_station')}–{row.text('to_station')}" for row in unmatched), 12)
        log.warn(msg("{file}: these rows match no section: {names}.", file=path.name, names=pairs))
    if others := len(by_line) - len(taken):
        account_of(path).found("rows", [msg("those of {count:,} other lines", count=others)])
    return flows


def _lines_over(
    route: str, sections: pd.DataFrame, by_line: dict[tuple[str, str], list[Row]], log: RunLog
) -> Iterator[tuple[tuple[str, str], Floats, set[int]]]:
    """The line of the route's name, and then whichever covers most of what is left. Lines are never added up."""
    names = [*map(station_key, [*sections["from_station"], sections["to_station"].iloc[-1]])]
    places = {name: [at for at, other in enumerate(names) if other == name] for name in names if name}
    found = {line: _flows(rows, places, len(sections)) for line, rows in by_line.items()}
    left, guessed = np.ones(len(sections), bool), []
    while True:
        gains = {line: int((left & ~np.isnan(flow)).sum()) for line, (flow, _) in found.items()}
        best = max(found, key=lambda line: (line_fit(route, *line) * bool(gains[line]), gains[line]))
        if not gains[best]:
            break
        left &= np.isnan(found[best][0])
        guessed += [" ".join(best).strip()] * (len(by_line) > 1 and not line_fit(route, *best))
        yield best, *found[best]
    if guessed:
        text = msg(
            "{name}: riders are taken from {lines}, by the stations' names. Other services there are not added.",
            name=route,
            lines=listing(guessed),
        )
        log.warn(text)


def _flows(rows: list[Row], places: dict[str, list[int]], count: int) -> tuple[Floats, set[int]]:
    """A row may pass stations. One for each direction makes the sum of the two."""
    by_direction, lines = np.full((2, count), np.nan), set()
    for row in rows:
        ends = [places.get(station_key(row.text(column)), []) for column in ("from_station", "to_station")]
        pairs = [(start, end) for start in ends[0] for end in ends[1] if start != end]
        if not pairs or not any(plain(row.text(column)).strip("-") for column in ("passengers", "down", "up")):
            continue
        start, end = min(pairs, key=lambda pair: abs(pair[0] - pair[1]))
        span = by_direction[int(start > end), min(start, end) : max(start, end)]
        if abs(end - start) == 1 and not np.isnan(span).all() and span[0] != _riders(row):
            raise row.error(
                msg("an earlier row gives this section other riders"), msg("Keep one row for each section.")
            )
        span[:] = np.fmax(span, _riders(row))
        lines.add(row.line)
    is_two_way = any("down" in row.headers or "both" in row.headers.get("passengers", "") for row in rows[:1])
    total = np.fmax(*by_direction) if is_two_way else np.nansum(by_direction, axis=0)
    return np.where(np.isnan(by_direction).all(axis=0), np.nan, total), lines


def _riders(row: Row) -> float:
    total = 0.0
    for column in ["passengers"] if row.text("passengers") else ["down", "up"]:
        text = re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", plain(row.text(column)))  # riders come whole
        count = (
            replace(row, cells={column: text}).quantity(column, _A_DAY) if column in row.headers else row.number(column)
        )
        if count < 0:
            raise row.error(msg("{value:g} cannot be used", value=count), msg("Give riders a day, from 0."), column)
        total += count
    return total
