"""This module reads the riders a day on each section from a table of pairs of stations."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, account_of
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Yearly
from geo_risk.files.tables.rows import Row
from geo_risk.files.tables.table import read_table
from geo_risk.routes.stations.places import LINE_HEADERS, OPERATOR_HEADERS, line_fit, station_key
from geo_risk.routes.stations.rides import Flows, flows_of, label_of
from geo_risk.routes.stations.sections import branches_of
from geo_risk.routes.stations.ways import StopOrder

_FROM_WORDS = (
    "from", "origin", "start", "発", "起点", "始点", "自", "区間自", "出発", "開始", "区間起点",
    "区間始点",
)  # fmt: skip
_TO_WORDS = (
    "to", "destination", "end", "着", "終点", "至", "区間至", "到着", "終了", "区間終点",
)  # fmt: skip
_STATION_ENDINGS = (" station", "駅", "駅名", " stop", "")
_FROM_HEADERS = [word + ending for ending in _STATION_ENDINGS for word in _FROM_WORDS]
_TO_HEADERS = [word + ending for ending in _STATION_ENDINGS for word in _TO_WORDS]
_RIDERS_WORDS = (
    "通過人員", "輸送人員", "断面輸送量", "輸送密度", "利用者数", "輸送量", "乗車人員", "乗客数",
    "旅客数", "利用人員", "通過人数", "乗車人数", "旅客輸送密度", "交通量", "人数", "人員",
)  # fmt: skip
_RIDERS_PREFIXES = (
    "", "平均", "断面", "駅間", "区間", "1日", "1日平均", "一日平均", "日平均",
    "1日あたり", "1日当たり",
)  # fmt: skip
_RIDERS_HEADERS = (
    "passengers", "both", "riders", "total", "passengers per day", "daily passengers",
    "上下計", "合計", "上下合計", "ridership", "daily riders", "riders per day",
    *(prefix + word for prefix in _RIDERS_PREFIXES for word in _RIDERS_WORDS),
)  # fmt: skip
_TABLE = Wanted(
    {
        "from_station": _FROM_HEADERS,
        "to_station": _TO_HEADERS,
        "section": ("section", "区間", "駅間", "区間名"),
        "passengers": Yearly(_RIDERS_HEADERS),
        "down": (
            "down",
            "down per day",
            "下り",
            "下り人員",
            "下り輸送人員",
            "輸送人員下り",
            "外回り",
        ),
        "up": ("up", "up per day", "上り", "上り人員", "上り輸送人員", "輸送人員上り", "内回り"),
        "route": LINE_HEADERS,
        "operator": OPERATOR_HEADERS,
    },
    ("from_station|section", "to_station|section", "passengers|down", "passengers|up"),
    has_wordy_rows=True,
)


class _TableLine(NamedTuple):
    """This is a line as the table names it. Either name may be blank."""

    operator: str
    name: str


def passengers_by_section(
    path: Path, sections: pd.DataFrame, encoding: str | None, log: RunLog
) -> Floats:
    """Return the riders a day on each section, or NaN where the table has none."""
    rows_by_line = _rows_by_line(read_table(path, _TABLE, encoding))
    log.used("passengers", path)
    riders = np.full(len(sections), np.nan)
    used_rows: set[int] = set()
    used_lines: set[_TableLine] = set()
    for (route_name, branch), route_sections in sections.groupby(
        ["route", branches_of(sections)], sort=False
    ):
        if branch and len(route_sections) == 1 and not route_sections["from_station"].iloc[0]:
            continue
        index = route_sections.index
        for line, flows in _lines_over(str(route_name), route_sections, rows_by_line, log).items():
            riders[index] = np.where(np.isnan(riders[index]), flows.riders, riders[index])
            used_rows |= flows.row_numbers
            used_lines.add(line)
    if not used_rows:
        remedy = msg(
            "Give the routes' stations with `stations`, under the names that this table uses."
        )
        raise InputError(msg("no row names two stations of a route"), remedy, file=path)

    unmatched = []
    for line, rows in rows_by_line.items():
        if line in used_lines:
            unmatched += [label_of(row) for row in rows if row.line not in used_rows]
    if unmatched:
        warning = msg(
            "{file}: these rows match no section: {names}.",
            file=path.name,
            names=listing(unmatched, 12),
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    if other_count := len(rows_by_line) - len(used_lines):
        account_of(path).found("rows", [msg("those of {count:,} other lines", count=other_count)])
    return riders


def filled_in(sections: pd.DataFrame) -> pd.Series:
    """Return the riders of one route's sections, where a gap takes those of its busier neighbour.

    A branch or a separate piece is no neighbour of the rest, so one without any riders stays NaN.
    """
    by_line = sections["passengers"].groupby(branches_of(sections))
    return np.fmax(by_line.ffill(), by_line.bfill())


def _rows_by_line(rows: list[Row]) -> dict[_TableLine, list[Row]]:
    """Group the rows by their line. A blank cell continues the line above."""
    rows_by_line: dict[_TableLine, list[Row]] = {}
    line = _TableLine("", "")
    for row in rows:
        if row.text("route"):
            line = _TableLine(row.text("operator"), row.text("route"))
        rows_by_line.setdefault(line, []).append(row)
    return rows_by_line


def _lines_over(
    route_name: str, sections: pd.DataFrame, rows_by_line: dict[_TableLine, list[Row]], log: RunLog
) -> dict[_TableLine, Flows]:
    """Return the lines that give a route its riders, in order of precedence.

    The line of the route's name comes first, and then whichever covers most of what is left. Lines
    are never added up.
    """
    stations = [*sections["from_station"], sections["to_station"].iloc[-1]]
    stops = StopOrder([station_key(name) for name in stations])
    flows = {line: flows_of(rows, stops, log) for line, rows in rows_by_line.items()}
    name_fit = {line: line_fit(route_name, line.operator, line.name) for line in flows}
    covers = {line: ~np.isnan(flows[line].riders) for line in flows}

    chosen = {}
    is_left = np.ones(len(sections), bool)
    while True:
        gains = {line: int((is_left & covers[line]).sum()) for line in flows}
        ranks = {line: (name_fit[line], gain) for line, gain in gains.items() if gain}
        if not ranks:
            break
        best = max(ranks, key=ranks.__getitem__)
        chosen[best] = flows[best]
        is_left &= ~covers[best]

    guessed = [" ".join(line).strip() for line in chosen if not name_fit[line]]
    if guessed and len(rows_by_line) > 1:
        warning = msg(
            "{name}: riders are taken from {lines}, by the stations' names. Other services there "
            "are not added.",
            name=route_name,
            lines=listing(guessed),
        )
        log.warn(Code.RIDERS_ASSUMED, warning, routes=[route_name])
    return chosen
