"""What stands above a table's columns: one row, or up to three with groups above and units below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from geo_risk.common.text import key_of, plain, qualifiers_of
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
