"""This module reads the columns of a table of structures, and the chainages of its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.common.years import parse_year
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Chainage, Columns, Shaped
from geo_risk.files.tables.rows import Row, check_totals
from geo_risk.files.tables.table import read_table
from geo_risk.routes.route import Span
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames
from geo_risk.routes.structures.traits import HEADERS


def with_units(*words: str) -> Chainage:
    """Return the headers that these words make, alone or with a unit of chainage."""
    units = ("", " km", " m", " chainage", "キロ程", "キロ", "km程", "kp", "距離標")
    return Chainage(word + unit for word in words for unit in units)


COLUMNS = {
    "start": with_units(
        "start", "from", "begin", "chainage from", "chainage start",
        "起点", "始点", "開始", "起点方", "自",
    ),
    "end": with_units("end", "to", "chainage to", "chainage end", "終点", "終了", "終点方", "至"),
    "centre": with_units("centre", "center", "中心", "中央"),
    "range": Shaped(("chainage", "range", "キロ程", "区間", "位置")),
    "length": with_units("length", "延長", "長さ", "橋長"),
    "structure": (*STRUCTURE_FIELDS, "type", "kind", "種別", "種類", "区分"),
    "built": (
        "built", "year built", "year",
        "竣工年", "建設年", "完成年", "竣工年月", "竣工年度", "架設年", "架設年次",
    ),
    "route": ("route", "line", "route name", "line name", "路線名", "路線", "線名"),
    "structure_source": ("structure_source",),
    "track": ("track", "direction", "線別", "上下", "上下別", "上下線", "上下区分", "方向"),
}  # fmt: skip
_POSTED = re.compile(r"(-?)(\d+)(?:km?(\d{1,3}(?:[.,]\d+)?)(?:m(\d*))?|\+(\d{3}(?:[.,]\d+)?)m?)")
"""This matches chainage as it stands on a post: 12k300m, 12k300m50 or 12+300."""
_KP = re.compile(r"(?i)^kp|kp$")
_RANGE = re.compile(r"(.*?\d[km]*)\s*(?:[~〜–—→-]|から|to)\s*(-?\d.*)")
_METRES_PER_UNIT = {
    **dict.fromkeys(["km", "k", "kp", "キロ", "キロメートル", "kilometres", "kilometers"], 1000.0),
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "メートル"], 1.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **dict.fromkeys(["ft", "feet"], 0.3048),
    "yd": 0.9144,
    "cm": 0.01,
    "mm": 0.001,
}
_EARLIEST_YEAR = 1800
_LENGTH_SLACK_SHARE = 0.01


class RowChainages(NamedTuple):
    """The chainages that a row states. It has no end if it gives a start and a length."""

    start_m: float
    end_m: float | None
    length_m: float


class PlacedRow(NamedTuple):
    """This is a row of a table, with the span of its route that it describes."""

    span: Span
    row: Row


@dataclass(frozen=True)
class _Sheets:
    """This tells what a workbook's sheets are for, by their names and their rows."""

    names: StructureNames
    route_keys: set[str]

    def structure_of(self, sheet: str) -> str | None:
        word = re.sub(r"(一覧|台帳|リスト|調書)表?$|(?<=[a-z])s$", "", plain(sheet))
        return self.names.known(word)

    def names_a_route(self, sheet: str) -> bool:
        return key_of(sheet) in self.route_keys

    def belong_together(self, earlier: Sequence[Row], later: Sequence[Row]) -> bool:
        """Say whether each sheet is for a structure or a route of its own."""
        are_for_structures = all(
            self.structure_of(rows[0].table.sheet) for rows in (later, earlier)
        )
        if are_for_structures and not self._structures_in(earlier) & self._structures_in(later):
            return True
        earlier_routes = self._routes_in(earlier)
        later_routes = self._routes_in(later)
        return bool(earlier_routes and later_routes and not earlier_routes & later_routes)

    def _structures_in(self, rows: Sequence[Row]) -> set[str | None]:
        return {
            self.names.known(row.text("structure")) or self.structure_of(row.table.sheet)
            for row in rows
        }

    def _routes_in(self, rows: Sequence[Row]) -> set[str]:
        stated = {row.text("route") for row in rows} - {""}
        return stated or {row.table.sheet for row in rows if self.names_a_route(row.table.sheet)}


def read_rows(
    path: Path,
    names: StructureNames,
    routes: Sequence[str],
    with_traits: bool,
    encoding: str | None,
    more_columns: Columns | None = None,
) -> list[Row]:
    """Return the table's rows, with the structure or the route that a sheet's name gives."""
    sheets = _Sheets(names, {key_of(name) for name in routes})
    trait_columns = names.traits.headers if with_traits else {}
    wanted = Wanted(
        {**COLUMNS, **trait_columns, **(more_columns or {})},
        ("start|centre|range", "end|length|range", "|".join(["structure", *trait_columns])),
        like={"structure": names.known, "built": year_built, "range": match_range},
        of_sheet={"structure": sheets.structure_of},
        joins=sheets.belong_together,
    )
    rows = [row for row in read_table(path, wanted, encoding) if not _is_own_blank(row)]
    for row in rows:
        if row.headers.get("structure") == "":
            row.cells["structure"] = sheets.structure_of(row.text("structure")) or ""
        has_route = row.text("route") or "route" in row.headers
        if not has_route and sheets.names_a_route(row.table.sheet):
            row.cells["route"] = row.table.sheet
    check_totals(rows, "length", _length_m)
    return rows


def _is_own_blank(row: Row) -> bool:
    """Say whether this is a row that our own structures.csv leaves empty, as not known."""
    states_something = any(row.text(column) for column in ("structure", *HEADERS))
    return bool(row.text("structure_source")) and not states_something


def match_range(cell: str) -> re.Match[str] | None:
    return _RANGE.fullmatch(plain(cell).casefold())


def _length_m(row: Row) -> float:
    if row.text("length"):
        return metres(row, "length")
    start_m, end_m, length_m = chainages(row)
    return length_m if end_m is None else abs(end_m - start_m)


def chainages(row: Row) -> RowChainages:
    """Return a row's chainages, from its range, its centre, its two ends, or its start."""
    if "start" not in row.headers and not row.text("centre"):
        start_m, end_m = _ends_of_range_m(row)
    elif not row.text("start") and row.text("centre"):
        centre_m = metres(row, "centre")
        length_m = metres(row, "length")
        return RowChainages(centre_m - length_m / 2, centre_m + length_m / 2, length_m)
    elif row.text("end") or "length" not in row.headers:
        start_m = metres(row, "start")
        end_m = metres(row, "end")
    else:
        return RowChainages(metres(row, "start"), None, metres(row, "length"))
    return RowChainages(start_m, end_m, abs(end_m - start_m))


def _ends_of_range_m(row: Row) -> list[float]:
    match = match_range(row.text("range"))
    if not match:
        cause = msg("{text!r} is no range of chainage", text=row.text("range"))
        remedy = msg(
            "Write 12k300m-12k500m, or head the column start or centre to say which it is."
        )
        raise row.error(cause, remedy, "range")
    return [metres(replace(row, cells={"range": end}), "range") for end in match.groups()]


def check_figures(row: Row, start_m: float, end_m: float, drawn_m: float) -> None:
    """Warn of a length or a centre that does not fit the row's two ends."""
    if not (row.text("length") or row.text("centre")):
        return
    # Chainages in km are often rounded to 10 m.
    is_rounded = all(
        re.fullmatch(r"\d+([.,]\d{1,2})?", row.text(column)) for column in ("start", "end")
    )
    slack_m = 10 if is_rounded else 1.5
    length_slack_m = max(slack_m, _LENGTH_SLACK_SHARE * drawn_m)
    _check_figure(row, "length", [drawn_m, abs(end_m - start_m)], length_slack_m)
    _check_figure(row, "centre", [(start_m + end_m) / 2], slack_m)


def _check_figure(row: Row, column: str, fitting_m: Sequence[float], slack_m: float) -> None:
    stated_m = _parsed_m(row, column) if row.text(column) else None
    if stated_m is None or any(abs(stated_m - due_m) <= slack_m for due_m in fitting_m):
        return
    warning = msg(
        "{file}, {place}: {header} says {stated:g} m, but the start and the end make it {due:g} m. "
        "They are used.",
        file=row.file,
        place=row.place,
        header=row.headers[column],
        stated=stated_m,
        due=round(fitting_m[0], 2),
    )
    warn(Code.INPUT_CONTRADICTS, warning)


@lru_cache(1024)
def year_built(text: str) -> int | None:
    year = parse_year(text)
    return year if year and year >= _EARLIEST_YEAR else None


def parse_metres(text: str, bare_unit_m: float) -> float | None:
    """Read 12.3, 12.3km, 300m, 12k300m, 12k300m50 or 12+300."""
    body = re.sub(r"\s", "", plain(text).casefold())
    if match := _POSTED.fullmatch(body):
        return _posted_m(match)
    digits = body.rstrip("km")
    unit_m = {"": bare_unit_m, "m": 1, "k": 1000, "km": 1000}.get(body[len(digits) :])
    # These are thousands of metres, since nobody gives chainage to the millimetre.
    if unit_m == 1 and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", digits):
        digits = digits.replace(",", "")
    number = parse_number(digits)
    return None if number is None or unit_m is None else number * unit_m


def _posted_m(match: re.Match[str]) -> float:
    sign, km, after_k, decimals, after_plus = match.groups()
    past_post_m = float((after_k or after_plus).replace(",", "."))
    total_m = int(km) * 1000 + past_post_m + float(f"0.{decimals or 0}")
    return -total_m if sign else total_m


def metres(row: Row, column: str) -> float:
    """Return a cell's chainage or length in metres, or raise an InputError."""
    value_m = _parsed_m(row, column) if column in row.headers else None
    if value_m is None:
        cause = msg("{text!r} is no chainage", text=row.text(column))
        raise row.error(cause, msg("Write 12.3, 12k300m or 12+300."), column)
    return value_m


def _parsed_m(row: Row, column: str) -> float | None:
    cell = _KP.sub("", plain(row.text(column)))
    cell = cell.replace("キロ", "k").replace("メートル", "m")
    if posted := _POSTED.fullmatch(cell):
        return _posted_m(posted)
    is_same_in_any_unit = parse_metres(cell, 1) == parse_metres(cell, 1000)
    if is_same_in_any_unit and not re.fullmatch(r"[\d,]+", cell):
        return parse_metres(cell, 1)
    usual_unit_m = 1 if column == "length" and "キロ" not in row.headers[column] else 1000
    stated_unit_m = row.unit(column, _METRES_PER_UNIT) or _unit_in_remarks_m(row, column)
    return parse_metres(cell, stated_unit_m or usual_unit_m)


def _unit_in_remarks_m(row: Row, column: str) -> float | None:
    """Return the unit that a remark above the table gives to this column, in metres."""
    remarks = "\n".join(row.table.remarks).casefold()
    match = re.search(r"(?:単位|units?)\W+(km|m)\W*$", remarks, re.MULTILINE)
    if not match:
        return None
    unit = match[1]
    # In a table of both, "unit: m" often means the lengths alone, and "unit: km" the chainages.
    usual_unit = "m" if column == "length" else "km"
    if "length" in row.headers and unit != usual_unit:
        warning = msg(
            "{file}: the table's unit, {unit}, is not applied to {header!r}. "
            "If it should be, add it to that header.",
            file=row.file,
            unit=unit,
            header=row.headers[column],
        )
        warn(Code.INPUT_INTERPRETED, warning)
        return None
    return _METRES_PER_UNIT[unit]
