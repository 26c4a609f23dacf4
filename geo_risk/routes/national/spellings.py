"""This module gives the keys under which the names of operators and lines are looked up."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from geo_risk.common.text import plain
from geo_risk.routes.national.tables import railway_names

JR = "JR"
"""This stands as the operator of a line that runs across JR's companies."""
_JR_COMPANY = re.compile(r"(.+)旅客鉄道")
_COMPANY_ENDING = re.compile(
    r"(電気鉄道|電気軌道|高速鉄道|都市モノレール|電鉄|鉄道|鐵道|軌道|交通)$"
)
_SHORTER_ENDINGS = {"電気鉄道": "電鉄", "電気軌道": "電軌"}
_CITY_ENDINGS = ("営", "営地下鉄", "地下鉄", "交通局", "電")
_NUMBERED = re.compile(r"(\d+号線)[(]?(.+?)[)]?")
_SAME_LETTERS = str.maketrans("ノ之乃ヶヵがガ鐵", "のののケケケケ鉄", " ・･-")


class LineName(NamedTuple):
    """A LineName is the operator and the name of a legal line, or of a service."""

    operator: str
    line: str

    def __str__(self) -> str:
        return f"{self.operator} {self.line}"

    @property
    def is_jr(self) -> bool:
        return self.operator == JR or bool(_JR_COMPANY.fullmatch(self.operator))

    @property
    def family(self) -> "LineName":
        """Lines of one family are JR's or one operator's, and differ at most in their numbers."""
        numbered = _NUMBERED.fullmatch(plain(self.line))
        return LineName(JR if self.is_jr else self.operator, numbered[2] if numbered else self.line)


def name_key(text: str) -> str:
    """Return the key in which the spellings of one name agree."""
    return plain(text).casefold().translate(_SAME_LETTERS)


def operator_keys(operator: str) -> set[str]:
    """Return the keys of an operator's full name, its short names and its nicknames."""
    spellings = {operator, *railway_names().operators.get(operator, ())}
    if company := _JR_COMPANY.fullmatch(operator):
        spellings.update((JR, f"{JR}{company[1]}"))
    else:
        spellings.add(_COMPANY_ENDING.sub("", operator))
        spellings.update(operator.replace(long, short) for long, short in _SHORTER_ENDINGS.items())
    if operator.endswith("市"):
        spellings.update(operator + ending for ending in _CITY_ENDINGS)
        spellings.add(operator.removesuffix("市") + "地下鉄")
    return {name_key(spelling) for spelling in spellings} - {""}


def line_keys(line: str) -> set[str]:
    """Return the keys of a line's name. One like 1号線(御堂筋線) is known by either part."""
    numbered = _NUMBERED.fullmatch(plain(line))
    spellings = [line, *(numbered.groups() if numbered else ())]
    return {name_key(spelling) for spelling in spellings}


def loose_keys(keys: Iterable[str]) -> set[str]:
    """Return the keys with each ending: 東海道本線 is 東海道線 in the data, or just 東海道."""
    stems = {re.sub("本?線$", "", key) for key in keys} - {""}
    return {stem + ending for stem in stems for ending in ("", "線", "本線")}
