"""Years as people write them, in Western or Japanese form."""

import re

from geo_risk.common.text import plain

_ERAS = {"明治": 1868, "大正": 1912, "昭和": 1926, "平成": 1989, "令和": 2019}
_FIRST_YEARS = (
    _ERAS
    | {era[0]: year for era, year in _ERAS.items()}
    | dict(zip("MTSHR", _ERAS.values(), strict=True))
)
_LENGTHS = {1868: 45, 1912: 15, 1926: 64, 1989: 31, 2019: 99}


def parse_year(text: str) -> int | None:
    """From a year, or from a date in any order: the day and the month do not matter.

    >>> [parse_year(text) for text in ("昭和39年", "S47.3", "平成元年度", "1985/3/1", "3 May 1985", "S70")]
    [1964, 1972, 1989, 1985, 1985, None]
    """
    text = re.sub(
        r"^([12])[,. ](\d{3})$", r"\1\2", plain(text).removeprefix("'")
    )  # a spreadsheet's thousands
    if era := re.match(
        rf"({'|'.join(_FIRST_YEARS)})[.\s]*(元|\d{{1,2}})(?!\d)\s*([-/.年(]|$)", text.upper()
    ):
        first, count = _FIRST_YEARS[era[1]], 1 if era[2] == "元" else int(era[2])
        return first + count - 1 if 1 <= count <= _LENGTHS[first] else None
    found = (
        re.fullmatch(r"(-?\d{1,4})(?:[.,]\d+|\s*年度?)?(?:\s*\(.*\)年?)?", text)
        or re.match(
            r"(\d{3,4})(?:[-/.年]\s?\d{1,2}(?!\d)|(?:0[1-9]|1[0-2])(?:[0-3]\d)?(?!\d))", text
        )
        or re.match(r"\w{1,9}(?:[-/. ]+\w{1,9})?[-/., ]+(\d{4})(?!\d)", text)
    )
    return int(found[1]) if found and int(found[1]) <= 2300 else None
