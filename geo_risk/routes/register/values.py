"""This module reads replacement values, in whichever unit of yen a register gives them."""

import re
from collections.abc import Sequence

from geo_risk.common import limits
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import warn
from geo_risk.common.text import parse_number, plain, qualifiers_of, states_nothing
from geo_risk.files.tables.rows import Row, check_totals
from geo_risk.routes.structures.mixes import is_blank

YEN_PER_UNIT = {
    "十億円": 1e9,
    "億円": 1e8,
    "千万円": 1e7,
    "百万円": 1e6,
    "万円": 1e4,
    "千円": 1e3,
    "円": 1.0,
    "billion jpy": 1e9,
    "billion yen": 1e9,
    "million jpy": 1e6,
    "million yen": 1e6,
    "thousand jpy": 1e3,
    "thousand yen": 1e3,
    "mjpy": 1e6,
    "jpy": 1.0,
    "yen": 1.0,
}
"""The longer of two units that end alike comes first."""
UNKNOWN_WORDS = ("不明", "未定", "未評価", "未算定", "未調査", "調査中", "unknown", "n/a", "?")
_UNIT = re.compile("|".join(unit.replace(" ", "[ _]?") for unit in YEN_PER_UNIT))
_HARMLESS = re.compile(
    r"単位|units?|\bin\b|税抜き?|税込み?|概算|約|[rh]?\d[\d./]*年?度?|時点|[\s:,、-]"
)
_REMARK = re.compile(rf"(?:単位|units?)\W*(?:[^\n]*?[^\w\n]|金額は?)?({_UNIT.pattern})")
_THOUSANDS = re.compile(r"(?<=\d)[, ](?=\d{3}(?!\d))")
_YEN_SIGNS = ("¥", "\\")
"""Shift_JIS has the yen sign in the place of the backslash."""
_JAPANESE_GROUP = re.compile(r"(\d+(?:\.\d+)?)(兆|十億|億|千万|百万|万|千|)")
_YEN_PER_GROUP = {"兆": 1e12} | {
    unit.removesuffix("円"): yen for unit, yen in YEN_PER_UNIT.items() if unit.endswith("円")
}


def values_of(rows: Sequence[Row], unit: str) -> list[float | None]:
    """Return each row's value in the library's unit, or None where it states none."""
    reader = _ValueReader(unit)
    values = [reader.value(row) for row in rows]
    check_totals(rows, "value", reader.counted_once)
    if reader.has_bare_numbers:
        warning = msg(
            "{file}: no unit is given for {header!r}, so it is taken to be {unit}. To change that, "
            "add one to the header, as in 再調達価額(千円).",
            file=rows[0].file,
            header=next(row.headers["value"] for row in rows if "value" in row.headers),
            unit=term(unit),
        )
        warn(Code.INPUT_INTERPRETED, warning)
    return values


class _ValueReader:
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._yen_by_table: dict[int, float | None] = {}
        self.has_bare_numbers = False

    def counted_once(self, row: Row) -> float:
        """Return what a row adds to the table's total. A merged cell counts in its first row."""
        return 0.0 if row.is_merged("value") else self.value(row) or 0.0

    def value(self, row: Row) -> float | None:
        text = plain(row.text("value")).casefold()
        if states_nothing(text) or is_blank(row.text("value")) or text in UNKNOWN_WORDS:
            return None
        text = _THOUSANDS.sub("", text.removeprefix("約"))
        # A spreadsheet's currency format writes the sign whatever unit the column is in.
        has_yen_sign = text.startswith(_YEN_SIGNS)
        text = text[1:] if has_yen_sign else text
        number = parse_number(text)
        if number is None:
            value = self._in_own_unit(_yen_of_cell(text, row), row)
        elif yen := self._yen_of_column(row) or (1.0 if has_yen_sign else None):
            value = self._in_own_unit(number * yen, row)
        else:
            self.has_bare_numbers |= self._unit.casefold() not in row.headers["value"].casefold()
            value = number
        if value < 0:
            cause = msg("{value:g} is not above 0", value=value)
            raise row.error(cause, msg("Check the number and its unit."), "value")
        try:
            # Nothing is rebuilt for nothing, so a 0 stands for a value that is not known.
            return limits.require_sane(value) or None
        except InputError as error:
            raise row.error(error.cause, msg("Check the number and its unit."), "value") from None

    def _in_own_unit(self, yen: float, row: Row) -> float:
        if yen_per_unit := YEN_PER_UNIT.get(self._unit.casefold()):
            return yen / yen_per_unit
        cause = msg("the value is in yen, and the library's costs in {unit}", unit=self._unit)
        raise row.error(cause, msg("Give the values in the library's unit."), "value")

    def _yen_of_column(self, row: Row) -> float | None:
        """Return the yen that 1 stands for, or None if the column is in the library's unit."""
        if id(row.table) not in self._yen_by_table:
            self._yen_by_table[id(row.table)] = self._look_for_unit(row)
        return self._yen_by_table[id(row.table)]

    def _look_for_unit(self, row: Row) -> float | None:
        """Look in the header, then in the group above it, and then in the table's titles."""
        header = plain(row.headers["value"]).casefold()
        own_unit = self._unit.casefold()
        for qualifier in qualifiers_of(header):
            if _HARMLESS.sub("", _UNIT.sub("", qualifier.replace(own_unit, ""))):
                remedy = msg("Use one of: {names}.", names=["千円", "百万円", "億円", self._unit])
                row.unknown_qualifier("value", qualifier, remedy)
        group = plain(row.table.groups.get("value", "")).casefold()
        remarks = "\n".join(row.table.remarks).casefold()
        found = _UNIT.findall(header) or _UNIT.findall(group) or _REMARK.findall(remarks)
        if found:
            row.table.account.used("units", [f"value: {found[0]}"])
            return _yen_per(found[0])
        return None


def _yen_per(unit: str) -> float:
    squeezed = re.sub("[ _]", "", unit)
    return next(yen for name, yen in YEN_PER_UNIT.items() if name.replace(" ", "") == squeezed)


def _yen_of_cell(text: str, row: Row) -> float:
    """Read an amount that has its own unit, such as 1億2000万円 or 3 million JPY."""
    digits = re.sub(r"\s", "", text).removesuffix("円")
    groups = _JAPANESE_GROUP.findall(digits)
    is_japanese = (
        text.endswith(("円", "万", "億", "兆")) and "".join(map("".join, groups)) == digits
    )
    sizes = [_YEN_PER_GROUP[group] for _, group in groups]
    if groups and is_japanese and sizes == sorted(set(sizes), reverse=True):
        return sum(float(number) * size for (number, _), size in zip(groups, sizes, strict=True))
    if match := re.fullmatch(rf"(.*\d)\s*({_UNIT.pattern})", text):
        number = parse_number(match[1])
        if number is not None:
            return number * _yen_per(match[2])
    cause = msg("{text!r} is no amount of money", text=row.text("value"))
    remedy = msg("Write a number, or 12億円. If it is not known, leave the cell empty.")
    raise row.error(cause, remedy, "value")
