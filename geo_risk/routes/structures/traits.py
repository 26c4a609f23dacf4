"""A line's class and design, and the words that users may write for them."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from geo_risk.common.text import key_of, qualifiers_of, spellings

LineClassName: TypeAlias = Literal["shinkansen", "urban", "regional"]
DesignName: TypeAlias = Literal["pre-1995", "retrofitted", "modern"]
AS_ALTERNATIVES = "alternatives"
"""In place of a class to assume: the routes share one."""
MODERN_FROM = 1998
"""The first year of completion that is taken to follow the codes written after Kobe."""

HEADERS = {
    "line_class": (
        "line_class",
        "railway class",
        "路線種別",
        "路線区分",
        "路線分類",
        "線区種別",
        "鉄道種別",
    ),
    "design": (
        "design",
        "seismic design",
        "design era",
        "設計基準",
        "耐震基準",
        "耐震設計",
        "設計区分",
        "設計",
    ),
}
WORDS = {
    "line_class": {
        "shinkansen": ("high speed", "新幹線"),
        "urban": (
            "metropolitan",
            "tram",
            "monorail",
            "都市鉄道",
            "都市",
            "都市部",
            "路面電車",
            "モノレール",
        ),
        "regional": ("rural", "地方鉄道", "地方", "地域鉄道", "地方交通線", "ローカル線"),
    },
    "design": {
        "pre-1995": ("before 1995", "unretrofitted", "旧基準", "旧耐震", "未補強", "1995年以前"),
        "retrofitted": ("retrofit", "耐震補強済", "耐震補強済み", "耐震補強", "補強済", "補強済み"),
        "modern": ("post-1995", "新基準", "新耐震", "現行基準"),
    },
}
_SUBWAY = ("subway", "metro", "地下鉄")
_NO_CLASS = ("conventional", "在来線")


@dataclass(frozen=True)
class Traits:
    """What is known of a length of line besides its structures. Empty where nothing is."""

    line_class: str = ""
    design: str = ""
    inferred_class: str = ""
    inferred_design: str = ""
    subway: bool = False


def _key(word: str) -> str:
    return spellings(word)[0].translate(dict.fromkeys(map(ord, "‐–—ー・/")))


_NAMES = {
    trait: {_key(word): name for name, words in names.items() for word in (name, *words)}
    for trait, names in WORDS.items()
}


def name_of(trait: str, word: str) -> str | None:
    """The class or the design that a word stands for."""
    parts = {_NAMES[trait].get(_key(part)) for part in (key_of(word), *qualifiers_of(word))}
    if parts == {"pre-1995", "retrofitted"}:
        return "retrofitted"
    return parts.pop() if len(parts) == 1 else None


def stated(trait: str, word: str) -> Traits | None:
    """What a cell says; None if it is not understood."""
    if trait == "design":
        return Traits(design=name) if (name := name_of(trait, word)) else None
    if _key(word) in _SUBWAY:
        return Traits("urban", subway=True)
    if _key(word) in _NO_CLASS:
        return Traits()
    return Traits(name) if (name := name_of(trait, word)) else None


def merged(*layers: Traits) -> Traits:
    """Each field from the first that has it."""
    columns = zip(*(vars(layer).values() for layer in layers), strict=True)
    return Traits(*(next(filter(None, values), values[0]) for values in columns))
