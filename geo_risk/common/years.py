"""This module reads years as people write them, in Western or Japanese form."""

import re
from typing import NamedTuple

from geo_risk.common.text import plain


class _Era(NamedTuple):
    name: str
    letter: str
    first_year: int
    most_years: int


_ERAS = (
    _Era("明治", "M", 1868, 45),
    _Era("大正", "T", 1912, 15),
    _Era("昭和", "S", 1926, 64),
    _Era("平成", "H", 1989, 31),
    _Era("令和", "R", 2019, 99),
)
_ERA_BY_SPELLING = {
    spelling: era for era in _ERAS for spelling in (era.name, era.name[0], era.letter)
}
_YEAR_OF_ERA = re.compile(
    rf"({'|'.join(_ERA_BY_SPELLING)})[.\s]*(元|\d{{1,2}})(?!\d)\s*([-/.年(]|$)"
)
_YEAR_WITH_THOUSANDS = re.compile(r"^([12])[,. ](\d{3})$")
_YEAR_ALONE = re.compile(r"(-?\d{1,4})(?:[.,]\d+|\s*年度?)?(?:\s*\(.*\)年?)?")
_DATE_WITH_YEAR_FIRST = re.compile(
    r"(\d{3,4})(?:[-/.年]\s?\d{1,2}(?!\d)|(?:0[1-9]|1[0-2])(?:[0-3]\d)?(?!\d))"
)
_DATE_WITH_YEAR_LAST = re.compile(r"\w{1,9}(?:[-/. ]+\w{1,9})?[-/., ]+(\d{4})(?!\d)")
_LATEST_YEAR = 2300


def parse_year(text: str) -> int | None:
    """Read a year, or the year of a date in any order: the day and the month do not matter.

    >>> [parse_year(text) for text in ("昭和39年", "S47.3", "平成元年度", "S70")]
    [1964, 1972, 1989, None]
    >>> [parse_year(text) for text in ("1985/3/1", "3 May 1985")]
    [1985, 1985]
    """
    text = plain(text).removeprefix("'")
    text = _YEAR_WITH_THOUSANDS.sub(r"\1\2", text)  # a spreadsheet may show 1985 as 1,985
    if match := _YEAR_OF_ERA.match(text.upper()):
        era = _ERA_BY_SPELLING[match[1]]
        year_of_era = 1 if match[2] == "元" else int(match[2])
        if not 1 <= year_of_era <= era.most_years:
            return None
        return era.first_year + year_of_era - 1
    match = (
        _YEAR_ALONE.fullmatch(text)
        or _DATE_WITH_YEAR_FIRST.match(text)
        or _DATE_WITH_YEAR_LAST.match(text)
    )
    if not match:
        return None
    year = int(match[1])
    return year if year <= _LATEST_YEAR else None
