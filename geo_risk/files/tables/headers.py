"""What stands above a table's columns, and which of them play the roles that a reader wants."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TypeAlias

from geo_risk.common.text import key_of, parse_number, plain, qualifiers_of
from geo_risk.common.years import parse_year
from geo_risk.files.choices import chosen
from geo_risk.files.tables.cells import Merged

_UNIT = re.compile(
    r"[(\[].*[)\]]|[kcm]?m2?|k|ft|mi|deg(rees?)?|min(utes?)?|s(ec(onds?)?)?|[°度分秒'′\"%年円日-]|′′|gal|kn|kine"
    r"|c?m/s2?|years?|days?|[千万]円|百万円|メートル|キロ"
)


@dataclass(frozen=True)
class Heading:
    letter: str
    name: str
    """With its unit, in brackets."""
    group: str = ""
    other_name: str = ""
    """From a whole row above, such as the same headers in another language."""

    @property
    def label(self) -> str:
        return self.name or self.letter

    @cached_property
    def keys(self) -> dict[str, str]:
        """Each name that it answers to, best first, with the header as it then reads."""
        bare, words = key_of(self.name), qualifiers_of(self.name)
        keys = {bare: self.name, bare.replace("の", ""): self.name}
        for word in words:  # a qualifier may be part of the name, as in キロ程(自)
            rest = "".join(f"({other})" for other in words if other != word)
            for opened in (bare + key_of(word), key_of(word) + bare):
                keys.setdefault(opened, opened + rest)
        for joined in (
            key_of(self.group) + bare,
            bare + key_of(self.group),
            key_of(self.other_name),
        ):
            keys.setdefault(joined, self.name)
        return {key: text for key, text in keys.items() if key}


def own_cells(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if not isinstance(cell, Merged) and (text := plain(cell))]


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(plain(cell).casefold()))


def could_continue_header(cells: Sequence[str]) -> bool:
    return not any(
        re.search(r"\d", cell) and not is_unit(cell)
        for cell in map(_without_units, own_cells(cells))
    )


def _without_units(cell: str) -> str:
    return re.sub(r"(?<=\D)[(\[][^ ]{1,14}[)\]]|m2\b", "", cell)


def headings_of(block: Sequence[Sequence[str]], letters: Sequence[str]) -> list[Heading]:
    rows = [
        [
            "" if level and isinstance(cell, Merged) else " ".join(plain(cell).split())
            for cell in cells
        ]
        + [""] * (len(letters) - len(cells))
        for level, cells in enumerate(block)
    ]
    is_whole = len(rows) > 1 and all(top or not below for top, below in zip(*rows[:2], strict=True))
    for level, row in enumerate(rows[:-1]):  # a group stands above its first column alone
        has_below = [
            any(lower[column] for lower in rows[level + 1 :]) for column in range(len(letters))
        ]
        for column in range(1, len(letters)):
            if not row[column] and has_below[column] and has_below[column - 1]:
                row[column] = row[column - 1]
    found = []
    for letter, *cells in zip(letters, *rows, strict=True):
        parts = [cell for cell in cells if cell] or [""]
        unit = parts.pop().strip("()[]") if len(parts) > 1 and is_unit(parts[-1]) else ""
        name, group = parts[-1] + f"({unit})" * bool(unit), " ".join(parts[:-1])
        found.append(Heading(letter, name, group, group * is_whole))
    return found


Columns: TypeAlias = Mapping[str, Sequence[str]]
"""For each role, the headers that may stand above it, best first."""
Likeness: TypeAlias = Mapping[str, Callable[[str], object]]
"""For some roles, whether a cell looks like one of theirs."""
TOKYO_DATUM = re.compile(r"旧(日本)?測地系?|旧日本|日本測地(?!系?\s*20)|tokyo|bessel|ベッセル|4301")
_DEGREES, _MINUTES, _SECONDS = (
    r"度|deg(rees?)?|°|d",
    r"分|min(utes?)?|['′]|m",
    r"秒|sec(onds?)?|\"|′′|s",
)


class Angle(tuple[str, ...]):
    """The headers of a role whose degrees, minutes and seconds may have a column each."""


class Chainage(tuple[str, ...]):
    """The headers of a role whose km and m may have a column each."""


class Shaped(tuple[str, ...]):
    """Headers that also have other meanings, and count only above cells that look like the role's."""


class Yearly(tuple[str, ...]):
    """The headers of a role that may have a column for each year instead, of which the latest counts."""


class Label(tuple[str, ...]):
    """The headers of a role that only names things, so that any column of names will do."""


@dataclass(frozen=True)
class Role:
    places: tuple[int, ...]
    header: str
    marks: tuple[str, ...] = ()
    """What follows each part, if it has several columns."""
    is_chosen: bool = False
    is_guessed: bool = False
    twins: tuple[int, ...] = ()
    """Other columns of the same header."""

    def text(self, cells: Sequence[str]) -> str:
        parts = [_stripped(cells[place]) if place < len(cells) else "" for place in self.places]
        if not self.marks or not any(parts[1:]):
            return parts[0]
        numbers = [re.sub(r"\.0+$", "", plain(part)) for part in parts]
        return "".join(
            (part or "0" * bool(mark)) + mark
            for part, mark in zip(numbers, self.marks, strict=False)
        )


@dataclass
class Matching:
    headings: Sequence[Heading]
    sample: Sequence[Sequence[str]]
    """The first rows below them."""
    roles: dict[str, Role] = field(default_factory=dict)

    def values(self, place: int) -> list[str]:
        return [
            text for cells in self.sample if place < len(cells) and (text := plain(cells[place]))
        ]

    @property
    def free(self) -> list[int]:
        taken = {place for role in self.roles.values() for place in role.places}
        return [place for place in range(len(self.headings)) if place not in taken]

    def match(self, columns: Columns, like: Likeness) -> None:
        names = [[one.name, f"{one.group} {one.name}"] for one in self.headings]
        headed = {name.upper() for name, _ in names}
        names = [
            [*own, *{one.letter} - headed] for own, one in zip(names, self.headings, strict=True)
        ]
        for role in columns:
            if (place := chosen().column(role, names)) is not None:
                self._take(role, columns[role], [place], self.headings[place].name, is_chosen=True)
        by_key = dict[str, list[int]]()
        for place in self.free:
            for key in self.headings[place].keys:
                by_key.setdefault(key, []).append(place)
        for role, aliases in columns.items():
            free = {place for key in _keys(tuple(aliases)) for place in by_key.get(key, ())} & {
                *self.free
            }
            free = {
                place
                for place in free
                if not isinstance(aliases, Shaped) or self.holds(place, like[role])
            }
            key = next(
                (key for key in _keys(tuple(aliases)) if not free.isdisjoint(by_key.get(key, ()))),
                "",
            )
            if key and role not in self.roles and not chosen().is_waived(role):
                self._take(
                    role, aliases, [place for place in by_key[key] if place in free], key=key
                )

    def guess(
        self, role: str, aliases: Sequence[str], like: Callable[[str], object] | None
    ) -> None:
        """Take the only column whose header holds one of the role's, or whose cells are the role's."""
        if role in self.roles or chosen().is_waived(role):
            return
        if isinstance(aliases, Label):
            places = [
                p for p in self.free if re.search(r"(名|名称|name)$", key_of(self.headings[p].name))
            ][:1]
        elif isinstance(aliases, Yearly):
            years = {
                p: _year_in(self.headings[p].name) for p in self.free if self.holds(p, _has_digit)
            }
            places = [p for p, year in years.items() if year and year == max(years.values())]
        elif isinstance(aliases, Angle | Chainage):
            places = [
                p for p in self.free if self.resembles(p, aliases) and self.holds(p, _has_digit)
            ]
        else:
            places = [p for p in self.free if like and self.holds(p, like)]
        if places:
            self._take(
                role,
                aliases,
                places,
                self.headings[places[0]].name,
                is_guessed=not isinstance(aliases, Label),
            )
            if self.roles[role].twins:
                del self.roles[role]

    def resembles(self, place: int, aliases: Sequence[str]) -> bool:
        heading = self.headings[place]
        words = re.findall("[a-z]{3,}", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading.name).casefold())
        whole = plain(heading.name).replace("の", "")
        return any(
            key in words if key.isascii() else len(key) > 1 and key in whole
            for key in _keys(tuple(aliases))
        )

    def holds(self, place: int, like: Callable[[str], object]) -> bool:
        values = self.values(place)
        return bool(values) and sum(map(bool, map(like, values))) >= 0.7 * len(values)

    def _take(
        self,
        role: str,
        aliases: Sequence[str],
        places: list[int],
        header: str = "",
        key: str = "",
        **how: bool,
    ) -> None:
        if isinstance(aliases, Angle):
            places = [place for place in places if not self._is_on_tokyo_datum(place)] or places
        first = places[0]
        parts, marks = self._parts(first, aliases)
        header = header or self.headings[first].keys.get(key, "")
        twins = [
            place
            for place in places[1:]
            if place not in parts and self._differ(first, place, aliases)
        ]
        self.roles[role] = Role(parts, header, marks, twins=tuple(twins), **how)

    def _is_on_tokyo_datum(self, place: int) -> bool:
        return bool(
            TOKYO_DATUM.search(
                f"{self.headings[place].group} {self.headings[place].name}".casefold()
            )
        )

    def _differ(self, first: int, other: int, aliases: Sequence[str]) -> bool:
        """One quantity is often given twice, in two units."""
        units = [{*qualifiers_of(self.headings[place].name.casefold())} for place in (first, other)]
        if (
            isinstance(aliases, Chainage)
            and units[0] | units[1] == {"km", "m"}
            and units[0] != units[1]
        ):
            km, metres = (first, other) if "km" in units[0] else (other, first)
            pairs = zip(
                *(map(parse_number, self.values(place)) for place in (km, metres)), strict=False
            )
            return any(
                one is None or two is None or abs(one * 1000 - two) > 5 for one, two in pairs
            )
        return bool(self.values(other)) and not isinstance(aliases, Label)

    def _parts(self, first: int, aliases: Sequence[str]) -> tuple[tuple[int, ...], tuple[str, ...]]:
        """The columns that hold a quantity between them, and what to write after each."""
        count, marks = 1, list[str]()
        is_whole = self.holds(first, lambda text: re.fullmatch(r"[+-]?\d+([.,]0+)?", text))
        if (
            isinstance(aliases, Chainage)
            and is_whole
            and self._is_part(first, first + 1, "m|メートル", 1000)
        ):
            count, marks = 2, ["k", "m"]
        elif isinstance(aliases, Angle):
            if is_whole and self._is_part(first, first + 1, _MINUTES, 60):
                count = 2 + self._is_part(first, first + 2, _SECONDS, 60)
            marks = ["°", "′", "″"][:count]
            if first + count < len(self.headings) and self.holds(
                first + count, re.compile("[NSEW]").fullmatch
            ):
                count, marks = count + 1, [*marks, ""]
        return tuple(range(first, first + count)), tuple(marks) if count > 1 else ()

    def _is_part(self, first: int, place: int, unit: str, below: float) -> bool:
        """Whether a column is headed by nothing but this unit, beside the first one's name."""
        if place >= len(self.headings):
            return False
        stem = re.sub(rf"({_DEGREES}|km?|キロ)$", "", key_of(self.headings[first].name))
        rest = re.sub(r"[\s_.#()\[\]-]", "", self.headings[place].name.casefold())
        if not re.fullmatch(f"({re.escape(stem)}({_DEGREES})?)?({unit})|", rest):
            return False
        # An M that stands alone is a magnitude, unless it is one of D, M and S.
        if (
            rest == "m"
            and below == 60
            and key_of(self.headings[min(place + 1, len(self.headings) - 1)].name) != "s"
        ):
            return False
        return self.holds(
            place,
            lambda text: (
                0 <= (number if (number := parse_number(text)) is not None else -1) < below
            ),
        )


@cache
def _keys(aliases: tuple[str, ...]) -> list[str]:
    return [*map(key_of, aliases)]


def _stripped(cell: str) -> str:
    return cell if isinstance(cell, Merged) else cell.strip()


def _has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))


def _year_in(header: str) -> int:
    """0 if it names none."""
    found = re.search(
        r"(?<!\d)(19|20)\d\d(?!\d)|(平成|令和|(?<![A-Z])[HR])(\d\d?|元)", plain(header)
    )
    return (parse_year(found[0] + "年") or 0) if found else 0
