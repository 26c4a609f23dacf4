"""A table of structures by chainage: its columns, and the two chainages of each row."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.common.years import parse_year
from geo_risk.files.tables.header_search import Wanted
from geo_risk.files.tables.headers import Chainage, Shaped
from geo_risk.files.tables.rows import Row, check_totals
from geo_risk.files.tables.table import read_table
from geo_risk.routes.structures.mixes import STRUCTURE_FIELDS, StructureNames
from geo_risk.routes.structures.traits import HEADERS


def with_units(*words: str) -> Chainage:
    units = ("", " km", " m", " chainage", "キロ程", "キロ", "km程", "kp", "距離標")
    return Chainage(word + unit for word in words for unit in units)


COLUMNS = {
    "start": with_units(
        "start", "from", "begin", "chainage from", "chainage start", "起点", "始点", "開始", "起点方", "自"
    ),
    "end": with_units("end", "to", "chainage to", "chainage end", "終点", "終了", "終点方", "至"),
    "centre": with_units("centre", "center", "中心", "中央"),
    "range": Shaped(("chainage", "range", "キロ程", "区間", "位置")),
    "length": with_units("length", "延長", "長さ", "橋長"),
    "structure": (*STRUCTURE_FIELDS, "type", "kind", "種別", "種類", "区分"),
    "built": ("built", "year built", "year", "竣工年",
              "建設年", "完成年", "竣工年月", "竣工年度", "架設年", "架設年次"),
    "route": ("route", "line", "route name", "line name", "路線名", "路線", "線名"),
    "structure_source": ("structure_source",),
    "track": ("track", "direction", "線別", "上下", "上下別", "上下線", "上下区分", "方向"),
}  # fmt: skip
_POSTED = re.compile(r"(-?)(\d+)(?:km?(\d{1,3}(?:[.,]\d+)?)(?:m(\d*))?|\+(\d{3}(?:[.,]\d+)?)m?)")
_RANGE = re.compile(r"(.*?\d[km]*)\s*(?:[~〜–—→-]|から|to)\s*(-?\d.*)")
_METRES = {
    **dict.fromkeys(["km", "k", "kp", "キロ", "キロメートル", "kilometres", "kilometers"], 1000.0),
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "メートル"], 1.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    "ft": 0.3048, "feet": 0.3048, "yd": 0.9144, "cm": 0.01, "mm": 0.001,
}  # fmt: skip


def read_rows(
    path: Path,
    names: StructureNames,
    routes: Sequence[str],
    with_traits: bool,
    encoding: str | None,
) -> list[Row]:
    """Sheets are read together if each is for a structure or a route of its own."""

    def structure_of(sheet: str) -> str | None:
        return names.known(re.sub(r"(一覧|台帳|リスト|調書)表?$|(?<=[a-z])s$", "", plain(sheet)))

    def routes_of(rows: Sequence[Row]) -> set[str]:
        by_sheet = {
            row.table.sheet for row in rows if key_of(row.table.sheet) in map(key_of, routes)
        }
        return {row.text("route") for row in rows} - {""} or by_sheet

    def joins(earlier: Sequence[Row], rows: Sequence[Row]) -> bool:
        kinds = [
            {names.known(row.text("structure")) or structure_of(row.table.sheet) for row in part}
            for part in (earlier, rows)
        ]
        of_own_kind = (
            structure_of(rows[0].table.sheet)
            and structure_of(earlier[0].table.sheet)
            and not kinds[0] & kinds[1]
        )
        return bool(
            of_own_kind
            or (routes_of(rows) and routes_of(earlier) and not routes_of(rows) & routes_of(earlier))
        )

    wanted = Wanted(
        {**COLUMNS, **(HEADERS if with_traits else {})},
        (
            "start|centre|range",
            "end|length|range",
            "|".join(["structure", *(HEADERS if with_traits else ())]),
        ),
        like={
            "structure": names.known,
            "built": year_built,
            "range": lambda text: _RANGE.fullmatch(plain(text).casefold()),
        },
        of_sheet={"structure": structure_of},
        joins=joins,
    )
    rows = read_table(path, wanted, encoding)
    # Our own structures.csv leaves the structure empty where it is not known.
    rows = [
        row
        for row in rows
        if not row.text("structure_source") or any(map(row.text, ("structure", *HEADERS)))
    ]
    for row in rows:
        if row.headers.get("structure") == "":
            row.cells["structure"] = structure_of(row.text("structure")) or ""
        if (
            not row.text("route")
            and "route" not in row.headers
            and key_of(row.table.sheet) in map(key_of, routes)
        ):
            row.cells["route"] = row.table.sheet
    check_totals(
        rows, "length", lambda row: metres(row, "length") if row.text("length") else _span_m(row)
    )
    return rows


def _span_m(row: Row) -> float:
    start, end, length = chainages(row)
    return length if end is None else abs(end - start)


def chainages(row: Row) -> tuple[float, float | None, float]:
    """In metres: the start, the end if the row gives it, and else the length."""
    if "start" not in row.headers and not row.text("centre"):
        if parts := _RANGE.fullmatch(plain(row.text("range")).casefold()):
            start, end = (
                metres(replace(row, cells={"range": part}), "range") for part in parts.groups()
            )
        else:
            remedy = msg(
                "Write 12k300m-12k500m, or head the column start or centre to say which it is."
            )
            raise row.error(
                msg("{text!r} is no range of chainage", text=row.text("range")), remedy, "range"
            )
    elif not row.text("start") and row.text("centre"):
        centre, length = metres(row, "centre"), metres(row, "length")
        return centre - length / 2, centre + length / 2, length
    elif row.text("end") or "length" not in row.headers:
        start, end = metres(row, "start"), metres(row, "end")
    else:
        return metres(row, "start"), None, metres(row, "length")
    return start, end, abs(end - start)


def check_figures(row: Row, start: float, end: float, drawn_m: float) -> None:
    """Warn of a length or a centre that does not fit the row's two ends."""
    stated = {}
    for column, due in (("length", (drawn_m, abs(end - start))), ("centre", ((start + end) / 2,))):
        if (
            row.text(column)
            and (value := _parsed(row, column)) is not None
            and min(abs(value - one) for one in due) > _slack_m(row, due[0] * (column == "length"))
        ):
            stated[column] = value, due[0]
    for column, (value, due_m) in stated.items():
        text = msg(
            "{file}, {place}: {header} says {stated:g} m, but the start and the end make it {due:g} m. They are used.",
            file=row.file,
            place=row.place,
            header=row.headers[column],
            stated=value,
            due=round(due_m, 2),
        )
        warn(Code.INPUT_CONTRADICTS, text)


def _slack_m(row: Row, length_m: float) -> float:
    """Chainages in km are often rounded to 10 m."""
    is_rounded = all(
        re.fullmatch(r"\d+([.,]\d{1,2})?", row.text(column)) for column in ("start", "end")
    )
    return max(10 if is_rounded else 1.5, 0.01 * length_m)


def year_built(text: str) -> int | None:
    year = parse_year(text)
    return year if year and year >= 1800 else None


def parse_metres(text: str, bare_unit_m: float) -> float | None:
    """Reads 12.3, 12.3km, 300m, 12k300m, 12k300m50 and 12+300."""
    body = re.sub(r"\s", "", plain(text).casefold())
    if match := _POSTED.fullmatch(body):
        sign, km, metres, decimals, plus = match.groups()
        total = (
            int(km) * 1000 + float((metres or plus).replace(",", ".")) + float(f"0.{decimals or 0}")
        )
        return -total if sign else total
    digits = body.rstrip("km")
    unit_m = {"": bare_unit_m, "m": 1, "k": 1000, "km": 1000}.get(body[len(digits) :])
    if unit_m == 1 and re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", digits):
        digits = digits.replace(
            ",", ""
        )  # thousands of metres; nobody gives chainage to the millimetre
    number = parse_number(digits)
    return None if number is None or unit_m is None else number * unit_m


def metres(row: Row, column: str) -> float:
    value = _parsed(row, column) if column in row.headers else None
    if value is None:
        cause = msg("{text!r} is no chainage", text=row.text(column))
        raise row.error(cause, msg("Write 12.3, 12k300m or 12+300."), column)
    return value


def _parsed(row: Row, column: str) -> float | None:
    text = (
        re.sub(r"(?i)^kp|kp$", "", plain(row.text(column)))
        .replace("キロ", "k")
        .replace("メートル", "m")
    )
    if parse_metres(text, 1) == parse_metres(text, 1000) and not re.fullmatch(r"[\d,]+", text):
        return parse_metres(text, 1)  # the cell has its own unit
    by_name = 1 if column == "length" and "キロ" not in row.headers[column] else 1000
    return parse_metres(text, row.unit(column, _METRES) or _unit_in_remarks(row, column) or by_name)


def _unit_in_remarks(row: Row, column: str) -> float | None:
    """In a table of both, "unit: m" often means the lengths alone, and "unit: km" the chainages."""
    stated = re.search(
        r"(?:単位|units?)\W+(km|m)\W*$", "\n".join(row.table.remarks).casefold(), re.MULTILINE
    )
    if not stated:
        return None
    if "length" in row.headers and (stated[1] == "km") == (column == "length"):
        text = msg(
            "{file}: the table's unit, {unit}, is not applied to {header!r}. If it should be, add it to that header.",
            file=row.file,
            unit=stated[1],
            header=row.headers[column],
        )
        warn(Code.INPUT_INTERPRETED, text)
        return None
    return _METRES[stated[1]]
