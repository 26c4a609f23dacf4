"""A line's traits are its class, design, electrification and kind of railway.

This module knows users' words for them.
"""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Literal, TypeAlias

from geo_risk.common.messages import Message, msg
from geo_risk.common.text import key_of, qualifiers_of, spellings
from geo_risk.routes.structures.vocabulary import LineKind, ShownKind, vocabulary

DesignName: TypeAlias = Literal["pre-1995", "retrofitted", "modern"]

ASSUMED_CLASS_FIELD = "assumed_class"
"""In this attribute, a conventional line keeps the class that its place first gave it."""
ORDINARY = "ordinary"
"""A line is of this kind of railway unless something shows another."""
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
    "electrified": (
        "electrified",
        "electrification",
        "電化",
        "電化区分",
        "電化方式",
        "電化有無",
        "電化の有無",
        "電化状況",
        "電化/非電化",
        "電化・非電化",
    ),
    "railway_kind": ("railway_kind", "鉄道の種類"),
}
"""The headers under which a file may give each trait."""
CLASS_AND_DESIGN = ("line_class", "design")
"""Every library that tells lines apart has these traits. The others need tables of their own."""
ELECTRIFICATION_UNHEEDED = msg(
    "Electrification has no effect, since the library does not say which equipment needs it. "
    "Any overhead line stays in the losses. The default library leaves it out."
)
_DESIGN_WORDS = {
    "pre-1995": ("before 1995", "unretrofitted", "旧基準", "旧耐震", "未補強", "1995年以前"),
    "retrofitted": ("retrofit", "耐震補強済", "耐震補強済み", "耐震補強", "補強済", "補強済み"),
    "modern": ("post-1995", "新基準", "新耐震", "現行基準"),
}
_WITHOUT_DASHES = str.maketrans("", "", "‐–—ー・/")
_CURRENT = "(dc|ac|直流|交流)"
_VOLTAGE = re.compile(rf"{_CURRENT}?[1-9][\d,]*k?v{_CURRENT}?(\d+hz)?|{_CURRENT}[1-9][\d,]*")


@dataclass(frozen=True)
class Traits:
    """Traits say what is known of some track besides its structures. The rest is empty."""

    line_class: str = ""
    design: str = ""
    electrified: str = ""
    railway_kind: str = ""
    inferred_class: str = ""
    inferred_design: str = ""
    inferred_kind: str = ""
    subway_class: str = ""
    """The track is a subway, and so in tunnel, unless it is given another class than this."""
    is_conventional: bool = field(default=False, compare=False)
    """Such track is classed by its own place, and never by an alternative.

    It says nothing that could differ along a line, so it does not divide one.
    """
    assumed_class: str = ""
    """This is the class of conventional track, if its place has been looked up before."""


def merged(*layers: Traits) -> Traits:
    """Return traits that take each field from the first layer that has it."""
    values: dict[str, Any] = {}
    for layer in reversed(layers):
        values |= {name: value for name, value in vars(layer).items() if value}
    return Traits(**values)


@dataclass(frozen=True)
class TraitNames:
    """The library's classes and the other traits, with the words that users may write for each."""

    class_aliases: Mapping[str, tuple[str, ...]]
    class_for: Mapping[LineKind, str]
    road_classes: tuple[str, ...] = ()
    """A line whose codes or name show it to be a road takes the first of these."""
    heeded: tuple[str, ...] = CLASS_AND_DESIGN
    """The library has a use for these traits. No others are read, so that they change nothing."""

    @property
    def headers(self) -> dict[str, tuple[str, ...]]:
        return {trait: HEADERS[trait] for trait in self.heeded}

    @property
    def classes(self) -> list[str]:
        return list(self.class_aliases)

    def words(self, trait: str) -> list[str]:
        """Return the names that this trait can have."""
        return self.classes if trait == "line_class" else list(_words_by_name(trait))

    def name_of(self, trait: str, word: str) -> str | None:
        """Return the name that a word for a trait stands for. Its qualifiers must agree."""
        if trait == "design":
            return design_named(word)
        if trait == "electrified":
            return electrification_named(word)
        if trait == "railway_kind":
            return railway_kind_named(word)
        if word in self.class_aliases:
            return word
        names = _names_in(word, self._class_by_key)
        return names.pop() if len(names) == 1 else None

    def stated(self, trait: str, word: str) -> Traits | None:
        """Return what a cell says, or None if it is not understood."""
        name = self.name_of(trait, word)
        if trait != "line_class":
            fields: dict[str, Any] = {trait: name}
            return Traits(**fields) if name else None
        if name:
            return Traits(line_class=name)
        other_words = vocabulary().other_class_words
        if _key(word) in other_words.subway and self.class_for.get("subway"):
            return Traits(line_class=self.class_for["subway"], subway_class=self.subway_class)
        if _key(word) in other_words.no_class:
            return Traits(is_conventional=True)
        return None

    def inferred(self, kind: ShownKind | None) -> Traits:
        """Return the traits of a line whose codes or name show it to be of this kind."""
        if kind is None:
            return Traits()
        if kind == "conventional":
            return Traits(is_conventional=True)
        subway_class = self.subway_class if kind == "subway" else ""
        return Traits(inferred_class=self.class_for.get(kind, ""), subway_class=subway_class)

    def assumed(self, name: str) -> Traits:
        """Return the traits of a conventional line that was assumed to be of this class.

        Another library may not class lines so, and then the line's place decides again.
        """
        is_by_place = name in (self.class_for["city"], self.class_for["countryside"])
        return Traits(is_conventional=True, assumed_class=name if is_by_place else "")

    def refusal(self, trait: str, word: str) -> tuple[Message, Message]:
        """Return the cause and the remedy of the error for a word that is not understood."""
        remedy = msg("Use one of: {names}.", names=self.words(trait))
        if trait == "design":
            return msg("{text!r} is no design", text=word), remedy
        if trait == "electrified":
            return msg("{text!r} does not say whether a line is electrified", text=word), remedy
        if trait == "railway_kind":
            return msg("{text!r} is no kind of railway", text=word), remedy
        return msg("{text!r} is no line class", text=word), remedy

    @cached_property
    def subway_class(self) -> str:
        """The wider class to which subways belong. It is empty if they have their own, or none.

        A class of their own has a mix that suits them, so they need not be put in tunnel.
        """
        name = self.class_for.get("subway", "")
        return "" if name == self.class_named_as_subway else name

    @property
    def class_named_as_subway(self) -> str | None:
        names = (self.name_of("line_class", word) for word in vocabulary().other_class_words.subway)
        return next(filter(None, names), None)

    @cached_property
    def _class_by_key(self) -> dict[str, str]:
        """A class's name ranks above the library's aliases, and those above the usual words."""
        usual_words = {name: vocabulary().usual_classes.get(name, ()) for name in self.classes}
        names = {_key(name): name for name in self.classes}
        return _by_key(usual_words) | _by_key(self.class_aliases) | names


@cache
def usual_trait_names() -> TraitNames:
    """Return the names that hold for a library without classes of its own."""
    return TraitNames(dict.fromkeys(vocabulary().usual_classes, ()), vocabulary().usual_class_for)


def design_named(word: str) -> str | None:
    """Return the design that a word stands for.

    >>> design_named("旧基準（補強済）")
    'retrofitted'
    """
    names = _names_in(word, _name_by_key("design"))
    if names == {"pre-1995", "retrofitted"}:
        return "retrofitted"
    return names.pop() if len(names) == 1 else None


def electrification_named(word: str) -> str | None:
    """Return the electrification that a word stands for, or a list such as OpenStreetMap's.

    >>> [electrification_named(word) for word in ("直流 1,500V", "電化（第三軌条）", "非電化")]
    ['yes', 'third-rail', 'no']
    >>> electrification_named("rail;contact_line")
    'yes'
    """
    names = {_one_electrification(item) for item in re.split(r";|, ", word)}
    # Track that has both has an overhead line.
    if names == {"yes", "third-rail"}:
        return "yes"
    return names.pop() if len(names) == 1 else None


def yes_or_no(value: Any) -> Any:
    """Return True and False as the words for them, and any other value as it is."""
    # NumPy's truth values equal Python's, and the command's help must not have to load NumPy.
    if isinstance(value, Hashable) and value in {True, False}:
        return "yes" if value else "no"
    return value


def _one_electrification(word: str) -> str | None:
    keys = [_key(piece) for piece in (key_of(word), *qualifiers_of(word))]
    name_by_key = _name_by_key("electrified")
    names = {"yes" if _VOLTAGE.fullmatch(key) else name_by_key.get(key) for key in keys}
    if names == {"yes", "third-rail"}:
        return "third-rail"
    return names.pop() if len(names) == 1 else None


def railway_kind_named(word: str) -> str | None:
    """Return the kind of railway that a word stands for."""
    return _name_by_key("railway_kind").get(_key(word))


def _words_by_name(trait: str) -> Mapping[Any, tuple[str, ...]]:
    """Return the names of a trait that no library can add to, with the other words for each."""
    if trait == "electrified":
        return vocabulary().electrification
    if trait == "railway_kind":
        return {kind: terms.words for kind, terms in vocabulary().railway_kinds.items()}
    return _DESIGN_WORDS


@cache
def _name_by_key(trait: str) -> dict[str, str]:
    return _by_key(_words_by_name(trait))


def _by_key(words_by_name: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    return {_key(word): name for name, words in words_by_name.items() for word in (name, *words)}


def _names_in(word: str, name_by_key: Mapping[str, str]) -> set[str | None]:
    """Return what a word and each of its qualifiers stand for, with None for an unknown one."""
    return {name_by_key.get(_key(piece)) for piece in (key_of(word), *qualifiers_of(word))}


def _key(word: str) -> str:
    return spellings(word)[0].translate(_WITHOUT_DASHES)
