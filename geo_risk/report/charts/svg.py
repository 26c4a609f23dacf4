"""This module writes SVG elements, and estimates the room that their text takes.

Text and attributes are escaped, so users' names stay text.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from html import escape
from unicodedata import east_asian_width

from geo_risk.common.text import printable, without_controls

FONT_PX = 12
LINE_PX = 15
_WIDE_LETTERS = "MWmw%@"
_NARROW_LETTERS = " .,:()Iijlftr"
_UNBROKEN = re.compile(r"（[^（）]*）|[!-\u2e7f]+ ?|.")
"""This matches what stays on one line: Japanese brackets, a Western word, or any one character."""


def tag(name: str, /, *children: str, **attributes: object) -> str:
    """Return an element that holds other elements. An attribute of None is left out.

    >>> tag("path", d="M0 0h9", stroke_width=2, class_=None)
    '<path d="M0 0h9" stroke-width="2"></path>'
    """
    stated = [_attribute(key, str(value)) for key, value in attributes.items() if value is not None]
    return f"<{name}{''.join(stated)}>{''.join(children)}</{name}>"


@lru_cache(1024, typed=True)
def text(words: str, name: str = "text", /, **attributes: object) -> str:
    """Return an element that holds words."""
    return tag(name, escape(without_controls(printable(words)), quote=False), **attributes)


def is_wide(letter: str) -> bool:
    """Return whether a letter is full-width, as Japanese ones are."""
    return east_asian_width(letter) in "WF"


def width_of(words: str) -> int:
    """Return a width in pixels. It is on the generous side, since the viewer picks the font."""
    return sum(_letter_px(letter) for letter in words)


def wrapped(words: str, room: float) -> list[str]:
    """Break words into lines that are at most `room` pixels wide.

    Lines break at spaces, in Japanese outside brackets, and anywhere in a word too long for a line.

    >>> wrapped("Philippine Sea plate", 100), wrapped("南海トラフの地震", 60)
    (['Philippine Sea', 'plate'], ['南海トラフ', 'の地震'])
    """
    if width_of(words) <= room:
        return [words]
    pieces: list[str] = []
    for piece in _UNBROKEN.findall(printable(words)):
        if width_of(piece) > room:
            pieces.extend(list(piece))
        else:
            pieces.append(piece)
    rows = rows_of([width_of(piece) for piece in pieces], room)
    return ["".join(pieces[index] for index in row).strip() for row in rows]


def rows_of(widths: Iterable[float], room: float) -> Iterator[list[int]]:
    """Fill rows in turn, and yield the indices of the things on each."""
    row: list[int] = []
    used = 0.0
    for index, width in enumerate(widths):
        if row and used + width > room:
            yield row
            row = []
            used = 0.0
        row.append(index)
        used += width
    if row:
        yield row


@lru_cache(1024)  # a network's profiles repeat the same few
def _attribute(key: str, value: str) -> str:
    name = key.rstrip("_").replace("_", "-")
    return f' {name}="{escape(without_controls(value))}"'


def _letter_px(letter: str) -> int:
    if is_wide(letter) or letter in _WIDE_LETTERS:
        return FONT_PX
    return 4 if letter in _NARROW_LETTERS else 8
