"""Riders a day on each section, from a table of pairs of stations."""

from collections.abc import Iterator
from pathlib import Path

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
from geo_risk.routes.stations.rides import flows_of, label_of

_TABLE = Wanted(
    {
        "from_station": ("from station", "from", "origin", "発駅", "起点駅", "起点", "自駅", "自", "区間自"),
        "to_station": ("to station", "to", "destination", "着駅", "終点駅", "終点", "至駅", "至", "区間至"),
        "section": ("section", "区間", "駅間", "区間名"),
        "passengers": Yearly((
            "passengers", "both", "riders", "total", "passengers per day", "daily passengers", "上下計", "合計",
            "通過人員", "輸送人員", "断面輸送量", "輸送密度", "平均通過人員", "利用者数",
        )),
        "down": ("down", "down per day", "下り"),
        "up": ("up", "up per day", "上り"),
        "route": LINE_HEADERS,
        "operator": OPERATOR_HEADERS,
    },
    ("from_station|section", "to_station|section", "passengers|down", "passengers|up"),
)  # fmt: skip


def passengers_by_section(
    path: Path, sections: pd.DataFrame, encoding: str | None, log: RunLog
) -> Floats:
    """NaN where the table has none."""
    rows, line = read_table(path, _TABLE, encoding), ("", "")
    log.used("passengers", path)
    by_line: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        line = (
            (row.text("operator"), row.text("route")) if row.text("route") else line
        )  # a blank continues the line
        by_line.setdefault(line, []).append(row)
    flows, matched, taken = np.full(len(sections), np.nan), set[int](), set[tuple[str, str]]()
    main_lines = sections.query("branch == 0") if "branch" in sections else sections
    for name, own in main_lines.groupby("route", sort=False):
        for line, flow, lines in _lines_over(str(name), own, by_line, log):
            flows[own.index] = np.where(np.isnan(flows[own.index]), flow, flows[own.index])
            matched |= lines
            taken.add(line)
    if not matched:
        remedy = msg(
            "Give the routes' stations with `stations`, under the names that this table uses."
        )
        raise InputError(msg("no row names two stations of a route"), remedy, file=path)
    if unmatched := [
        row for line in by_line if line in taken for row in by_line[line] if row.line not in matched
    ]:
        pairs = listing(map(label_of, unmatched), 12)
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg("{file}: these rows match no section: {names}.", file=path.name, names=pairs),
        )
    if others := len(by_line) - len(taken):
        account_of(path).found("rows", [msg("those of {count:,} other lines", count=others)])
    return flows


def _lines_over(
    route: str, sections: pd.DataFrame, by_line: dict[tuple[str, str], list[Row]], log: RunLog
) -> Iterator[tuple[tuple[str, str], Floats, set[int]]]:
    """The line of the route's name, and then whichever covers most of what is left. Lines are never added up."""
    names = [*map(station_key, [*sections["from_station"], sections["to_station"].iloc[-1]])]
    found = {line: flows_of(rows, names, log) for line, rows in by_line.items()}
    left, guessed = np.ones(len(sections), bool), []
    while True:
        gains = {line: int((left & ~np.isnan(flow)).sum()) for line, (flow, _) in found.items()}
        best = max(
            found, key=lambda line: (line_fit(route, *line) * bool(gains[line]), gains[line])
        )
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
        log.warn(Code.RIDERS_ASSUMED, text)
