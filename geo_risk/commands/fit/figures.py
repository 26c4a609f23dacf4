"""This module reads the figures in a row of a ledger, with their units. NaN means no record."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

from geo_risk.commands.fit.priors import priors
from geo_risk.commands.fit.words import is_filled
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import key_of, parse_number, plain, qualifiers_of
from geo_risk.files.tables.rows import Row

COUNTS = priors().ledger.counts
"""These columns of a ledger count damage."""
SHORTEST_DAYS = priors().ledger.shortest_days
"""A shorter closure is taken to be this long."""

_HOURS_A_DAY = 24
_HOURS_PER_UNIT = {
    **dict.fromkeys(["days", "day", "d", "日", "日間", "日数"], 24.0),
    **dict.fromkeys(["hours", "hour", "hrs", "hr", "h", "時間"], 1.0),
    **dict.fromkeys(["minutes", "minute", "mins", "min", "分", "分間"], 1 / 60),
    **dict.fromkeys(["weeks", "week", "週", "週間"], 168.0),
}
_ROUNDING_DAYS = 0.051
"""Days that are rounded to one decimal lie within this of the same closure in hours."""

_YEN_PER_BILLION = 1e9
_JAPANESE_SCALES = {
    "億": 1e8, "百万": 1e6, "千": 1e3, "万": 1e4, "千万": 1e7, "十億": 1e9, "10億": 1e9,
    "100万": 1e6, "兆": 1e12,
}  # fmt: skip
_ENGLISH_SCALES = {
    "billion": 1e9, "bn": 1e9, "million": 1e6, "mn": 1e6, "m": 1e6, "100 million": 1e8,
    "thousand": 1e3, "k": 1e3,
}  # fmt: skip


def _yen_per_unit() -> dict[str, float]:
    units = {f"{scale}円": yen for scale, yen in _JAPANESE_SCALES.items()}
    units |= dict.fromkeys(["円", "yen", "jpy", "¥"], 1.0)
    for (scale, yen), currency in product(_ENGLISH_SCALES.items(), ("yen", "jpy", "¥")):
        for space in (" ", ""):
            units[f"{scale}{space}{currency}"] = yen
            units[f"{currency}{space}{scale}"] = yen
    return units | _JAPANESE_SCALES | {"billion": 1e9, "bn": 1e9, "million": 1e6}


_YEN_PER_UNIT = _yen_per_unit()
_COST_WORDS = (
    "cost", "repair cost", "restoration cost", "復旧費", "復旧費用", "復旧工事費", "復旧事業費",
    "復旧額", "修繕費", "修理費", "被害額", "被害金額", "費用",
)  # fmt: skip
_YEN_PER_UNIT_OF_HEADER = {
    key_of(word + unit): yen for word in _COST_WORDS for unit, yen in _YEN_PER_UNIT.items()
}
COST_HEADERS = ("cost_bn_yen", *_COST_WORDS, *_YEN_PER_UNIT_OF_HEADER)
"""A header may end with its unit, as cost_million_yen does."""
_UNIT_IN_REMARK = re.compile(r"(?:単位|units?)\W+([^()\[\]\n]+)")

_TERM = re.compile(r"(\d[\d.,]*)\s*([^\d\s.,][^\d]*)")
"""This is a number and its unit, of which 1日12時間 has two."""
_COUNTERS = ("本", "基", "件", "箇所", "個所", "か所", "カ所", "ヵ所", "ヶ所", "ケ所")
_COUNT_UNITS = dict.fromkeys([*_COUNTERS, "本数", "count", "number", "no.", "sites"], 1.0)
_COUNTER_WORD = re.compile(rf"(?<=\d) ?({'|'.join(_COUNTERS)})$")
_WITH_THOUSANDS = re.compile(r"[1-9]\d{0,2}([, '’]\d{3})+")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def days_in(row: Row) -> float:
    """Return the days closed. Whole days and the hours beyond them are added up."""
    stated = {
        column: _as_days(row, column) for column in ("days", "hours") if is_filled(row, column)
    }
    if not stated:
        return math.nan
    days = _together(row, stated.get("days", 0), stated.get("hours", 0))
    if days == 0 and "days" in stated:
        return priors().ledger.same_day_days
    if days == 0:
        raise _not_positive(row, "hours", days)
    return max(days, SHORTEST_DAYS)


def _as_days(row: Row, column: str) -> float:
    """Return the closure in one column. Unless it states a unit, that is the column's own name."""
    hours = _sum_of_terms(row, column, _HOURS_PER_UNIT)
    if hours is not None:
        return hours / _HOURS_A_DAY
    amount = _amount(row, column, row.text(column))
    if amount < 0:
        raise _not_positive(row, column, amount)
    unit_hours = row.unit(column, _HOURS_PER_UNIT) or _HOURS_PER_UNIT[column]
    return amount / (_HOURS_A_DAY / unit_hours)


def _together(row: Row, days: float, hours_as_days: float) -> float:
    """Return the days of a closure, whose two columns are its parts or else repeat each other."""
    if not days or not hours_as_days:
        return days + hours_as_days
    if days % 1 == 0 and hours_as_days < 1:
        warning = msg(
            "{file}: where a row has whole days and under 24 hours, the two are added up.",
            file=row.file,
        )
        warn(Code.INPUT_INTERPRETED, warning)
        return days + hours_as_days
    if abs(days - hours_as_days) <= _ROUNDING_DAYS:
        return hours_as_days
    cause = msg(
        "the days, {days}, and the hours, {hours}, disagree",
        days=row.text("days"),
        hours=row.text("hours"),
    )
    raise row.error(cause, msg("Give one of them, or whole days and the hours beyond them."))


def cost_bn_yen_in(row: Row) -> float:
    """Return the cost in billion yen. It has no usual unit, so a cost without one is refused."""
    if not is_filled(row, "cost"):
        return math.nan
    yen = _sum_of_terms(row, "cost", _YEN_PER_UNIT)
    if yen is None:
        amount = _amount(row, "cost", row.text("cost"))
        if amount <= 0:
            raise _not_positive(row, "cost", amount)
        return amount * (_yen_per_unit_of_column(row) / _YEN_PER_BILLION)
    if yen == 0:
        raise _not_positive(row, "cost", yen)
    return yen / _YEN_PER_BILLION


def _yen_per_unit_of_column(row: Row) -> float:
    """Return the unit that the header gives to the costs, or else that of a title or a footnote."""
    header = row.headers["cost"]
    at_end = _YEN_PER_UNIT_OF_HEADER.get(key_of(header))
    # `Row.unit` would take the last word of cost_bn_yen for the whole unit.
    brackets = "".join(f"({qualifier})" for qualifier in qualifiers_of(header))
    in_brackets = replace(row, headers={"cost": brackets}).unit("cost", _YEN_PER_UNIT)
    stated = {at_end, in_brackets} - {None}
    if not stated:
        remarks = "\n".join(row.table.remarks).casefold()
        units = _UNIT_IN_REMARK.findall(remarks)
        stated = {_YEN_PER_UNIT.get(unit.strip()) for unit in units} - {None}
    yen_per_unit = stated.pop() if len(stated) == 1 else None
    if yen_per_unit is None:
        cause = msg("the unit of {header!r} is not clear", header=header)
        remedy = msg("Give one unit in the header, as in cost (million JPY) or 復旧費(億円).")
        raise row.error(cause, remedy, "cost")
    return yen_per_unit


def count_in(row: Row, column: str) -> float:
    """Return a count, or NaN for an empty cell and for a remark such as "25 or more".

    Counts are whole, so a comma before three digits marks thousands.
    """
    text = _COUNTER_WORD.sub("", plain(row.text(column)))
    if _WITH_THOUSANDS.fullmatch(text):
        text = re.sub(r"\D", "", text)
    elif _THOUSANDS_OR_DECIMALS.fullmatch(text):
        cause = msg("the separator in {text!r} may mark thousands or decimals", text=text)
        remedy = msg("Write it without a thousands separator, and with at most two decimals.")
        raise row.error(cause, remedy, column)
    count = parse_number(text)
    if count is None:
        return math.nan
    if count < 0:
        raise _not_positive(row, column, count)
    return count * (row.unit(column, _COUNT_UNITS) or 1)


def _sum_of_terms(row: Row, column: str, units: Mapping[str, float]) -> float | None:
    """Return the value of a cell with units of its own, such as 1億2500万円, or else None."""
    text = plain(row.text(column)).casefold()
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text) or any(unit.strip() not in units for _, unit in terms):
        return None
    return sum(_amount(row, column, number) * units[unit.strip()] for number, unit in terms)


def _amount(row: Row, column: str, number: str) -> float:
    """Read a number of a cell. Japanese has no decimal comma, so there 1,250 is not in doubt."""
    number = plain(number)
    is_japanese = not plain(row.headers[column] + row.text(column)).isascii()
    if is_japanese and _WITH_THOUSANDS.fullmatch(number):
        number = re.sub(r"\D", "", number)
    return replace(row, cells={column: number}).amount(column)


def _not_positive(row: Row, column: str, value: float) -> InputError:
    cause = msg("{value:g} is not above 0", value=value)
    return row.error(cause, msg("Write a number above 0, or leave the cell empty."), column)
