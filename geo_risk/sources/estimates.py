"""The tuples in which GEM's fault database gives a most likely value with its bounds."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from geo_risk.common.text import parse_number

Triple: TypeAlias = tuple[float | None, float | None, float | None]
_BLANKS = ("", "none", "nan", "null")


def parse_triple(value: object) -> Triple | None:
    """None if it cannot be read. A lone number stands for all three.

    >>> parse_triple("(1.5,,2)")
    (1.5, None, 2.0)
    """
    text = str(value).strip()
    words = [word.strip() for word in re.sub(r"^[(\[](.*)[)\]]$", r"\1", text).split(",")]
    if len(words) != 3:
        # In brackets, one comma separates two values; elsewhere it is a decimal comma.
        words = (words if text.startswith(("(", "[")) else [text]) * 3
    if len(words) != 3 or any(
        parse_number(word) is None and word.lower() not in _BLANKS for word in words
    ):
        return None
    return parse_number(words[0]), parse_number(words[1]), parse_number(words[2])


def likeliest_comes_last(triples: Iterable[Triple]) -> bool:
    """Whether a file has the 2017 order, (min, max, most likely), and not today's (most likely, min, max).

    Nothing in a file says which, and some tuples fit neither; so the tuples that fit just one order vote.
    """
    votes = 0
    for first, second, third in triples:
        if second is None:
            votes += (first is None) - (third is None)
        elif first is not None and third is not None:
            votes += (first <= third <= second) - (second <= first <= third)
    return votes > 0
