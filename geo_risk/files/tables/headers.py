"""This module reads the headers above a table's columns, and matches them to the roles that a
reader wants.

A role is the meaning of a column, such as "lon". Its aliases are the headers that it may have, such
as "longitude" and "経度". A place is the position of a column, counted from 0.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

from geo_risk.common.text import key_of, parse_number, plain, qualifiers_of
from geo_risk.common.years import parse_year
from geo_risk.files.choices import chosen
from geo_risk.files.tables.cells import Merged, filled_cells

Columns: TypeAlias = Mapping[str, Sequence[str]]
"""Columns give the aliases of each role, best first."""
CellTest: TypeAlias = Callable[[str], object]
"""A CellTest returns something true for a cell that looks like those of a role."""
Likeness: TypeAlias = Mapping[str, CellTest]
"""A Likeness gives a test of cells for some of the roles."""

TOKYO_DATUM = re.compile(r"旧(日本)?測地系?|旧日本|日本測地(?!系?\s*20)|tokyo|bessel|ベッセル|4301")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[kcm]?m2?|k|ft|mi|deg(rees?)?|min(utes?)?|s(ec(onds?)?)?"
    r"|[°度分秒'′\"%年円日-]|′′|gal|kn|kine"
    r"|c?m/s2?|years?|days?|[千万]円|百万円|メートル|キロ"
)
_TRAILING_UNIT = re.compile(r"(?<=\D)[(\[][^ ]{1,14}[)\]]|m2\b")
_DEGREES = r"度|deg(rees?)?|°|d"
_MINUTES = r"分|min(utes?)?|['′]|m"
_SECONDS = r"秒|sec(onds?)?|\"|′′|s"
_METRES = "m|メートル"
_WHOLE_NUMBER = re.compile(r"[+-]?\d+([.,]0+)?")
_HEMISPHERE = re.compile("[NSEW]")
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|(平成|令和|(?<![A-Z])[HR])(\d\d?|元)")
_HEADER_OF_NAMES = re.compile(r"(名|名称|name)$")
_LEAST_SHARE_ALIKE = 0.7
"""A column holds a kind of value if this share of its sampled cells look like it."""
_SAME_CHAINAGE_M = 5


class Angle(tuple[str, ...]):
    """These are the aliases of a role whose degrees, minutes and seconds may have a column each."""


class Chainage(tuple[str, ...]):
    """These are the aliases of a role whose km and m may have a column each."""


class Shaped(tuple[str, ...]):
    """These aliases have other meanings too, and count only above cells like the role's."""


class Yearly(tuple[str, ...]):
    """These are the aliases of a role that may have a column for each year. The latest counts."""


class Label(tuple[str, ...]):
    """These are the aliases of a role that only names things, so any column of names will do."""


@dataclass(frozen=True)
class Heading:
    """A Heading is all that stands above one column."""

    letter: str
    name: str
    """The name includes its unit, in brackets."""
    group: str = ""
    other_name: str = ""
    """This comes from a whole row above, such as the same headers in another language."""

    @property
    def label(self) -> str:
        return self.name or self.letter

    @cached_property
    def keys(self) -> dict[str, str]:
        """Return each key that it answers to, best first, with the header as it then reads."""
        bare = key_of(self.name)
        headers = {bare: self.name, bare.replace("の", ""): self.name}
        # A qualifier may be part of the name, as in キロ程(自).
        qualifiers = qualifiers_of(self.name)
        for qualifier in qualifiers:
            others = "".join(f"({other})" for other in qualifiers if other != qualifier)
            for key in (bare + key_of(qualifier), key_of(qualifier) + bare):
                headers.setdefault(key, key + others)
        group = key_of(self.group)
        for key in (group + bare, bare + group, key_of(self.other_name)):
            headers.setdefault(key, self.name)
        return {key: header for key, header in headers.items() if key}


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(plain(cell).casefold()))


def could_continue_header(cells: Sequence[str]) -> bool:
    """Tell whether a row could be a lower row of a header, which has digits only in its units."""
    texts = (_TRAILING_UNIT.sub("", cell) for cell in filled_cells(cells))
    return not any(_has_digit(text) and not is_unit(text) for text in texts)


def headings_of(header_rows: Sequence[Sequence[str]], letters: Sequence[str]) -> list[Heading]:
    """Return the heading of each column, from a header of one or more rows."""
    rows = []
    for level, cells in enumerate(header_rows):
        texts = [_header_text(cell, level) for cell in cells]
        rows.append(texts + [""] * (len(letters) - len(cells)))
    top_names_every_column = len(rows) > 1 and all(
        top or not below for top, below in zip(rows[0], rows[1], strict=True)
    )
    _spread_groups(rows)
    return [
        _heading(letter, cells, top_names_every_column)
        for letter, *cells in zip(letters, *rows, strict=True)
    ]


def _header_text(cell: str, level: int) -> str:
    if level > 0 and isinstance(cell, Merged):
        return ""
    return " ".join(plain(cell).split())


def _spread_groups(rows: list[list[str]]) -> None:
    """Repeat the name of each group to its right, since it stands above its first column alone."""
    for level, row in enumerate(rows[:-1]):
        has_below = [any(cells) for cells in zip(*rows[level + 1 :], strict=True)]
        for place in range(1, len(row)):
            if not row[place] and has_below[place] and has_below[place - 1]:
                row[place] = row[place - 1]


def _heading(letter: str, cells: Sequence[str], group_is_a_name: bool) -> Heading:
    """Read one column's header cells, which from the top are its group, name and unit."""
    texts = [cell for cell in cells if cell] or [""]
    unit = ""
    if len(texts) > 1 and is_unit(texts[-1]):
        unit = texts.pop().strip("()[]")
    name = f"{texts[-1]}({unit})" if unit else texts[-1]
    group = " ".join(texts[:-1])
    return Heading(letter, name, group, other_name=group if group_is_a_name else "")


@dataclass(frozen=True)
class Role:
    """A Role says which columns of one table hold a quantity, and how they were found."""

    places: tuple[int, ...]
    header: str
    marks: tuple[str, ...] = ()
    """If the role has several columns, these follow their numbers, as in 12k300m."""
    is_chosen: bool = False
    is_guessed: bool = False
    twins: tuple[int, ...] = ()
    """These are the places of other columns with the same header."""

    def text(self, cells: Sequence[str]) -> str:
        """Return the role's text in a row, joined into one if it has several columns."""
        if not self.marks:
            place = self.places[0]
            return _stripped(cells[place]) if place < len(cells) else ""
        parts = [_stripped(cells[place]) if place < len(cells) else "" for place in self.places]
        if not any(parts[1:]):
            return parts[0]
        joined = ""
        for part, mark in zip(parts, self.marks, strict=False):
            number = re.sub(r"\.0+$", "", plain(part))
            if mark and not number:
                number = "0"
            joined += number + mark
        return joined


class _Parts(NamedTuple):
    """_Parts are the columns that hold a quantity between them, and what to write after each."""

    places: tuple[int, ...]
    marks: tuple[str, ...]


@dataclass
class Matching:
    """A Matching gives the columns of one table their roles."""

    headings: Sequence[Heading]
    sample: Sequence[Sequence[str]]
    """The sample is the first rows below the header."""
    roles: dict[str, Role] = field(default_factory=dict)

    @property
    def free_places(self) -> list[int]:
        """Return the places of the columns that have no role."""
        taken = {place for role in self.roles.values() for place in role.places}
        return [place for place in range(len(self.headings)) if place not in taken]

    def values(self, place: int) -> list[str]:
        """Return the texts that a column has in the sample, without the blank ones."""
        texts = (plain(cells[place]) for cells in self.sample if place < len(cells))
        return [text for text in texts if text]

    def match(self, columns: Columns, like: Likeness) -> None:
        """Take the columns that the user has chosen, and then those that an alias heads."""
        self._take_chosen(columns)
        places_by_key: dict[str, list[int]] = {}
        for place in self.free_places:
            for key in self.headings[place].keys:
                places_by_key.setdefault(key, []).append(place)
        for role, aliases in columns.items():
            for key in _keys_of(tuple(aliases)):
                places = self._still_free(places_by_key.get(key, []))
                if isinstance(aliases, Shaped):
                    places = [place for place in places if self._holds(place, like[role])]
                if places:
                    if self._is_open(role):
                        self._take(role, aliases, places, key=key)
                    break

    def guess(self, role: str, aliases: Sequence[str], like: CellTest | None) -> None:
        """Take the only column whose header holds an alias, or whose cells are like the role's."""
        if not self._is_open(role):
            return
        if places := self._likely_places(aliases, like):
            header = self.headings[places[0]].name
            self._take(role, aliases, places, header, is_guessed=not isinstance(aliases, Label))
            if self.roles[role].twins:
                del self.roles[role]

    def resembles(self, place: int, aliases: Sequence[str]) -> bool:
        """Tell whether an alias is a word of a column's header, or in Japanese any part of it."""
        header = self.headings[place].name
        camel_case_split = re.sub("(?<=[a-z])(?=[A-Z])", " ", header)
        words = re.findall("[a-z]{3,}", camel_case_split.casefold())
        japanese = plain(header).replace("の", "")
        for key in _keys_of(tuple(aliases)):
            if key.isascii():
                if key in words:
                    return True
            elif len(key) > 1 and key in japanese:
                return True
        return False

    def _is_open(self, role: str) -> bool:
        """Tell whether a role still lacks a column, and the user has not said that it has none."""
        return role not in self.roles and not chosen().is_waived(role)

    def _still_free(self, places: list[int]) -> list[int]:
        if not places:  # as for most aliases, which are spared the search
            return []
        free = set(self.free_places)
        return [place for place in places if place in free]

    def _holds(self, place: int, like: CellTest) -> bool:
        """Tell whether most of a column's cells pass a test."""
        values = self.values(place)
        alike_count = sum(1 for value in values if like(value))
        return bool(values) and alike_count >= _LEAST_SHARE_ALIKE * len(values)

    def _take_chosen(self, columns: Columns) -> None:
        """Take the columns that the user names, by header, by group and header, or by letter."""
        headers = {heading.name.upper() for heading in self.headings}
        names_of_columns = []
        for heading in self.headings:
            names = [heading.name, f"{heading.group} {heading.name}"]
            if heading.letter not in headers:
                names.append(heading.letter)
            names_of_columns.append(names)
        for role, aliases in columns.items():
            place = chosen().column(role, names_of_columns)
            if place is not None:
                self._take(role, aliases, [place], self.headings[place].name, is_chosen=True)

    def _likely_places(self, aliases: Sequence[str], like: CellTest | None) -> list[int]:
        """Return the free columns that could have a role, although no alias heads them."""
        free = self.free_places
        if isinstance(aliases, Label):
            for place in free:
                if _HEADER_OF_NAMES.search(key_of(self.headings[place].name)):
                    return [place]
            return []
        if isinstance(aliases, Yearly):
            numeric = [place for place in free if self._holds(place, _has_digit)]
            years = {place: _year_in(self.headings[place].name) for place in numeric}
            latest = max(years.values(), default=0)
            return [place for place, year in years.items() if year and year == latest]
        if isinstance(aliases, Angle | Chainage):
            resembling = [place for place in free if self.resembles(place, aliases)]
            return [place for place in resembling if self._holds(place, _has_digit)]
        return [place for place in free if like and self._holds(place, like)]

    def _take(
        self,
        role: str,
        aliases: Sequence[str],
        places: list[int],
        header: str = "",
        *,
        key: str = "",
        is_chosen: bool = False,
        is_guessed: bool = False,
    ) -> None:
        """Give a role to the first of these columns. Others that differ from it are its twins."""
        if isinstance(aliases, Angle):
            on_world_datum = [place for place in places if not self._is_on_tokyo_datum(place)]
            places = on_world_datum or places
        first, *others = places
        parts = self._parts(first, aliases)
        header = header or self.headings[first].keys.get(key, "")
        twins = tuple(
            place
            for place in others
            if place not in parts.places and self._differ(first, place, aliases)
        )
        self.roles[role] = Role(parts.places, header, parts.marks, is_chosen, is_guessed, twins)

    def _is_on_tokyo_datum(self, place: int) -> bool:
        heading = self.headings[place]
        return bool(TOKYO_DATUM.search(f"{heading.group} {heading.name}".casefold()))

    def _differ(self, first: int, other: int, aliases: Sequence[str]) -> bool:
        """Tell whether two columns of one role disagree. A chainage often comes in km and in m."""
        if isinstance(aliases, Chainage):
            first_units = set(qualifiers_of(self.headings[first].name.casefold()))
            other_units = set(qualifiers_of(self.headings[other].name.casefold()))
            if first_units | other_units == {"km", "m"} and first_units != other_units:
                if "km" in first_units:
                    return self._chainages_differ(km_place=first, m_place=other)
                return self._chainages_differ(km_place=other, m_place=first)
        return bool(self.values(other)) and not isinstance(aliases, Label)

    def _chainages_differ(self, km_place: int, m_place: int) -> bool:
        in_km = map(parse_number, self.values(km_place))
        in_m = map(parse_number, self.values(m_place))
        return any(
            km is None or metres is None or abs(km * 1000 - metres) > _SAME_CHAINAGE_M
            for km, metres in zip(in_km, in_m, strict=False)
        )

    def _parts(self, first: int, aliases: Sequence[str]) -> _Parts:
        """Find the columns, from this one on, that hold one quantity between them."""
        marks: list[str] = []
        starts_whole = self._holds(first, _WHOLE_NUMBER.fullmatch)
        if isinstance(aliases, Chainage):
            if starts_whole and self._is_part(first, first + 1, _METRES, below=1000):
                marks = ["k", "m"]
        elif isinstance(aliases, Angle):
            marks = ["°"]
            if starts_whole and self._is_part(first, first + 1, _MINUTES, below=60):
                marks.append("′")
                if self._is_part(first, first + 2, _SECONDS, below=60):
                    marks.append("″")
            following = first + len(marks)
            if following < len(self.headings) and self._holds(following, _HEMISPHERE.fullmatch):
                marks.append("")
        if len(marks) < 2:
            return _Parts((first,), ())
        return _Parts(tuple(range(first, first + len(marks))), tuple(marks))

    def _is_part(self, first: int, place: int, unit: str, below: float) -> bool:
        """Tell whether a column holds the first one's smaller unit, such as its minutes.

        Its header is blank, or is that unit with or without the first column's name.
        """
        if place >= len(self.headings):
            return False
        stem = re.sub(rf"({_DEGREES}|km?|キロ)$", "", key_of(self.headings[first].name))
        header = re.sub(r"[\s_.#()\[\]-]", "", self.headings[place].name.casefold())
        if not re.fullmatch(f"({re.escape(stem)}({_DEGREES})?)?({unit})|", header):
            return False
        # An M that stands alone is a magnitude, unless it is one of D, M and S.
        if header == "m" and below == 60:
            following = self.headings[min(place + 1, len(self.headings) - 1)]
            if key_of(following.name) != "s":
                return False

        def is_in_range(text: str) -> bool:
            number = parse_number(text)
            return number is not None and 0 <= number < below

        return self._holds(place, is_in_range)


@cache
def _keys_of(aliases: tuple[str, ...]) -> list[str]:
    return [key_of(alias) for alias in aliases]


def _stripped(cell: str) -> str:
    """Strip a cell, unless it is merged: `strip` would turn that into ordinary text."""
    return cell if isinstance(cell, Merged) else cell.strip()


def _has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


def _year_in(header: str) -> int:
    """Return the year that a header names, or 0 if it names none."""
    match = _YEAR.search(plain(header))
    if not match:
        return 0
    return parse_year(match[0] + "年") or 0
