"""This module finds lines and operators by their names, as people write them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.text import plain

_JR_COMPANY = re.compile(r"(.+)旅客鉄道")
_COMPANY_ENDING = re.compile(
    r"(電気鉄道|電気軌道|高速鉄道|都市モノレール|電鉄|鉄道|鐵道|軌道|交通)$"
)
_NICKNAMES = {
    "東京地下鉄": ("東京メトロ", "メトロ"),
    "東京都": ("都営", "都営地下鉄", "東京都交通局", "都電"),
    "東京急行電鉄": ("東急", "東急電鉄"),
    "東急電鉄": ("東京急行電鉄",),
    "京浜急行電鉄": ("京急", "京急電鉄"),
    "相模鉄道": ("相鉄",),
    "江ノ島電鉄": ("江ノ電",),
    "名古屋鉄道": ("名鉄",),
    "近畿日本鉄道": ("近鉄",),
    "西日本鉄道": ("西鉄",),
    "神戸電鉄": ("神鉄",),
    "広島電鉄": ("広電",),
    "大阪市高速電気軌道": ("大阪メトロ", "Osaka Metro", "大阪市営地下鉄"),
}
_BRANDS = {
    ("首都圏新都市鉄道", "常磐新線"): "つくばエクスプレス",
    ("東京臨海高速鉄道", "臨海副都心線"): "りんかい線",
    ("東武鉄道", "東上本線"): "東武東上線",
}
_SAME_LETTERS = str.maketrans("ノ之乃ヶヵがガ", "のののケケケケ", " ・･-")
_MOST_OPERATORS_LISTED = 12
_MOST_LINES_LISTED = 60
_MOST_SUGGESTED = 5
_CITY_ENDINGS = ("営", "営地下鉄", "地下鉄", "交通局", "電")
_LEGAL_LINES = msg(
    "The national data has lines as the law names them, and not services: there is no "
    "京浜東北線, for example. For a service, name each line that it runs on, and give `start` and "
    "`end`."
)


class LineName(NamedTuple):
    """A LineName is a line's operator and name, as the national data spells them."""

    operator: str
    line: str

    def __str__(self) -> str:
        return f"{self.operator} {self.line}"


def name_key(text: str) -> str:
    """Return the key in which the spellings of one name agree."""
    return plain(text).casefold().translate(_SAME_LETTERS)


class Catalogue:
    """A Catalogue holds the lines of the national data, under every name that each is known by."""

    def __init__(self, lines: Iterable[LineName]) -> None:
        self.lines = sorted(lines)
        self._by_exact_key: dict[str, list[LineName]] = defaultdict(list)
        self._by_loose_key: dict[str, list[LineName]] = defaultdict(list)
        self._by_operator_key: dict[str, list[LineName]] = defaultdict(list)
        self._exact_keys: dict[LineName, list[str]] = {}
        for name in self.lines:
            self._add(name)

    def _add(self, name: LineName) -> None:
        operator_keys = _operator_keys(name.operator)
        line_keys = _line_keys(name)
        loose_line_keys = {loose_key for key in line_keys for loose_key in _loose_keys(key)}
        prefixes = ("", *operator_keys)
        exact_keys = {prefix + key for prefix in prefixes for key in line_keys}
        loose_keys = {prefix + key for prefix in prefixes for key in loose_line_keys}
        self._exact_keys[name] = list(exact_keys)
        for key in exact_keys:
            self._by_exact_key[key].append(name)
        for key in loose_keys:
            self._by_loose_key[key].append(name)
        for key in operator_keys:
            self._by_operator_key[key].append(name)

    def of_operator(self, text: str) -> list[LineName]:
        """Return the lines of the one operator that the text names."""
        key = name_key(text)
        lines = self._by_operator_key.get(key, [])
        # An operator's full name wins over another operator's short name.
        lines = [name for name in lines if name_key(name.operator) == key] or lines
        operators = sorted({name.operator for name in lines})
        if len(operators) > 1:
            cause = msg("{name!r} may be any of several operators", name=text)
            remedy = msg("Use one of: {names}.", names=listing(operators, _MOST_OPERATORS_LISTED))
            raise InputError(cause, remedy, place="operator")
        if not lines:
            near_keys = get_close_matches(key, self._by_operator_key, n=5, cutoff=0.4)
            near_lines = [name for near in near_keys for name in self._by_operator_key[near]]
            cause = msg("the national data has no operator {name!r}", name=text)
            remedy = _suggestion(name.operator for name in near_lines)
            raise InputError(cause, remedy, place="operator")
        return lines

    def find(self, text: str, among: Sequence[LineName] = ()) -> LineName:
        """Return the one line that the text names. If `among` is given, it must be one of those."""
        matches = [name for name in self.named(text) if not among or name in among]
        if len(matches) > 1:
            cause = msg("{name!r} may be any of {count} lines", name=text, count=len(matches))
            remedy = msg("Use one of: {names}.", names=listing(matches, _MOST_LINES_LISTED))
            raise InputError(cause, remedy, place="line")
        if not matches:
            similar = self.search(text) or self.nearest(text)
            suggestion = _suggestion(str(name) for name in similar if not among or name in among)
            cause = msg("the national data has no line {name!r}", name=text)
            remedy = msg("{first} {second}", first=suggestion, second=_LEGAL_LINES)
            raise InputError(cause, remedy, place="line")
        return matches[0]

    def named(self, text: str) -> list[LineName]:
        """Return all the lines that the text may mean.

        An operator's name, as in 小田急線, means any of its lines.
        """
        key = name_key(text)
        return (
            self._by_exact_key.get(key)
            or self._by_loose_key.get(key)
            or self._by_operator_key.get(key.removesuffix("線"), [])
        )

    def search(self, text: str) -> list[LineName]:
        """Return the lines that the text names, and then those whose names contain it."""
        wanted = name_key(text)
        containing = [
            name
            for name, keys in self._exact_keys.items()
            if wanted and any(wanted in key for key in keys)
        ]
        return list(dict.fromkeys([*self.named(text), *containing]))

    def nearest(self, text: str) -> list[LineName]:
        """Return the few lines whose names are spelled most like the text."""
        near_keys = get_close_matches(name_key(text), self._by_exact_key, n=8, cutoff=0.5)
        near_lines = dict.fromkeys(name for key in near_keys for name in self._by_exact_key[key])
        return list(near_lines)[:_MOST_SUGGESTED]


def _operator_keys(operator: str) -> set[str]:
    """Return the keys of an operator's full name, its short name and its nicknames."""
    if company := _JR_COMPANY.fullmatch(operator):
        spellings = {operator, "JR", f"JR{company[1]}"}
    else:
        spellings = {operator, _COMPANY_ENDING.sub("", operator), *_NICKNAMES.get(operator, ())}
    if operator.endswith("市"):
        spellings.update(operator + ending for ending in _CITY_ENDINGS)
        spellings.add(operator.removesuffix("市") + "地下鉄")
    return {name_key(spelling) for spelling in spellings} - {""}


def _line_keys(name: LineName) -> set[str]:
    """Return the keys of a line's name and brand."""
    spellings = [name.line, _BRANDS.get(name, name.line)]
    # 5号線東西線 and 1号線(御堂筋線) are known by either part.
    if numbered := re.fullmatch(r"(\d+号線)[(]?(.+?)[)]?", plain(name.line)):
        spellings += numbered.groups()
    return {name_key(spelling) for spelling in spellings}


def _loose_keys(key: str) -> set[str]:
    """Return the key with each ending: 東海道本線 is 東海道線 in the data, or just 東海道."""
    stem = re.sub("本?線$", "", key)
    return {stem, f"{stem}線", f"{stem}本線"} if stem else set()


def _suggestion(names: Iterable[str]) -> Message:
    distinct_names = list(dict.fromkeys(names))
    if not distinct_names:
        return msg("Check the name.")
    return msg("The nearest names are: {names}.", names=listing(distinct_names, _MOST_SUGGESTED))
