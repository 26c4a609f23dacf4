"""Lines and operators by their names, as people write them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from geo_risk.common.errors import InputError, listing
from geo_risk.common.messages import Message, msg
from geo_risk.common.text import plain

_JR = re.compile(r"(.+)旅客鉄道")
_COMPANY = re.compile(r"(電気鉄道|電気軌道|高速鉄道|都市モノレール|電鉄|鉄道|鐵道|軌道|交通)$")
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
_MOST_LISTED = 12
_LEGAL_LINES = msg(
    "The national data has lines as the law names them, and not services: there is no 京浜東北線, for example. "
    "For a service, name each line that it runs on, and give `start` and `end`."
)


class LineName(NamedTuple):
    operator: str
    line: str

    def __str__(self) -> str:
        return f"{self.operator} {self.line}"


def name_key(text: str) -> str:
    return plain(text).casefold().translate(_SAME_LETTERS)


def operator_keys(operator: str) -> set[str]:
    words = {operator, _COMPANY.sub("", operator), *_NICKNAMES.get(operator, ())}
    if company := _JR.fullmatch(operator):
        words = {operator, "JR", f"JR{company[1]}"}
    if operator.endswith("市"):
        words |= {operator + ending for ending in ("営", "営地下鉄", "地下鉄", "交通局", "電")} | {
            f"{operator[:-1]}地下鉄"
        }
    return {*map(name_key, words)} - {""}


def _line_keys(name: LineName) -> set[str]:
    """5号線東西線 and 1号線(御堂筋線) are known by either part."""
    parts = re.fullmatch(r"(\d+号線)[(]?(.+?)[)]?", plain(name.line))
    return {
        *map(
            name_key, (name.line, *(parts.groups() if parts else ()), _BRANDS.get(name, name.line))
        )
    }


def _loose_keys(key: str) -> set[str]:
    """東海道本線 is 東海道線 in the data, and people also drop the ending."""
    stem = re.sub("本?線$", "", key)
    return {stem, f"{stem}線", f"{stem}本線"} if stem else set()


class Catalogue:
    def __init__(self, lines: Iterable[LineName]) -> None:
        self.lines = sorted(lines)
        self._exact, self._loose, self._of_operator = (
            defaultdict[str, list[LineName]](list) for _ in range(3)
        )
        self._keys: dict[LineName, list[str]] = {}
        for name in self.lines:
            operators, own = operator_keys(name.operator), _line_keys(name)
            exact = {operator + key for operator in ("", *operators) for key in own}
            loose = {
                operator + one
                for operator in ("", *operators)
                for key in own
                for one in _loose_keys(key)
            }
            self._keys[name] = [*exact]
            for table, keys in (
                (self._exact, exact),
                (self._loose, loose),
                (self._of_operator, operators),
            ):
                for key in keys:
                    table[key].append(name)

    def of_operator(self, text: str) -> list[LineName]:
        key = name_key(text)
        lines = self._of_operator.get(key, [])
        lines = [name for name in lines if name_key(name.operator) == key] or lines
        operators = sorted({name.operator for name in lines})
        if len(operators) > 1:
            cause = msg("{name!r} may be any of several operators", name=text)
            raise InputError(
                cause,
                msg("Use one of: {names}.", names=listing(operators, _MOST_LISTED)),
                place="operator",
            )
        if not lines:
            near = get_close_matches(key, self._of_operator, 5, 0.4)
            remedy = _suggestion(name.operator for one in near for name in self._of_operator[one])
            raise InputError(
                msg("the national data has no operator {name!r}", name=text),
                remedy,
                place="operator",
            )
        return lines

    def find(self, text: str, among: Sequence[LineName] = ()) -> LineName:
        found = [name for name in self.named(text) if not among or name in among]
        if len(found) > 1:
            remedy = msg("Use one of: {names}.", names=listing(found, 60))
            raise InputError(
                msg("{name!r} may be any of {count} lines", name=text, count=len(found)),
                remedy,
                place="line",
            )
        if not found:
            near = _suggestion(
                str(name)
                for name in (self.search(text) or self.nearest(text))
                if not among or name in among
            )
            remedy = msg("{first} {second}", first=near, second=_LEGAL_LINES)
            raise InputError(
                msg("the national data has no line {name!r}", name=text), remedy, place="line"
            )
        return found[0]

    def named(self, text: str) -> list[LineName]:
        """All that the text may mean. An operator's name, as in 小田急線, means any of its lines."""
        key = name_key(text)
        return (
            self._exact.get(key)
            or self._loose.get(key)
            or self._of_operator.get(key.removesuffix("線"), [])
        )

    def search(self, text: str) -> list[LineName]:
        """Those that it names, and then those that it is a part of."""
        key = name_key(text)
        partly = (
            name for name, keys in self._keys.items() if key and any(key in one for one in keys)
        )
        return [*dict.fromkeys([*self.named(text), *partly])]

    def nearest(self, text: str) -> list[LineName]:
        near = get_close_matches(name_key(text), self._exact, 8, 0.5)
        return [*dict.fromkeys(name for key in near for name in self._exact[key])][:5]


def _suggestion(names: Iterable[str]) -> Message:
    near = [*dict.fromkeys(names)]
    return (
        msg("The nearest names are: {names}.", names=listing(near, 5))
        if near
        else msg("Check the name.")
    )
