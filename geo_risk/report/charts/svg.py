"""SVG elements, and the room that their text takes. Text and attributes are escaped, so users' names stay text."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from html import escape
from unicodedata import east_asian_width

from geo_risk.common.text import printable, without_controls

FONT_PX, LINE_PX = 12, 15


def tag(name: str, /, *children: str, **attributes: object) -> str:
    """`children` are elements. An attribute of None is left out.

    >>> tag("path", d="M0 0h9", stroke_width=2, class_=None)
    '<path d="M0 0h9" stroke-width="2"></path>'
    """
    stated = "".join(
        [_attribute(key, str(value)) for key, value in attributes.items() if value is not None]
    )
    return f"<{name}{stated}>{''.join(children)}</{name}>"


@lru_cache(1024)  # a network's profiles repeat the same few
def _attribute(key: str, value: str) -> str:
    return f' {key.rstrip("_").replace("_", "-")}="{escape(without_controls(value))}"'


@lru_cache(1024, typed=True)
def text(words: str, name: str = "text", /, **attributes: object) -> str:
    return tag(name, escape(without_controls(printable(words)), quote=False), **attributes)


def is_wide(letter: str) -> bool:
    return east_asian_width(letter) in "WF"


def width_of(words: str) -> int:
    """Pixels, on the generous side, since the viewer picks the font."""
    return sum(
        FONT_PX if is_wide(c) or c in "MWmw%@" else 4 if c in " .,:()Iijlftr" else 8 for c in words
    )


def wrapped(words: str, room: float) -> list[str]:
    """Lines break at spaces, in Japanese outside brackets, and anywhere in a word too long for a line.

    >>> wrapped("Philippine Sea plate", 100), wrapped("南海トラフの地震", 60)
    (['Philippine Sea', 'plate'], ['南海トラフ', 'の地震'])
    """
    if width_of(words) <= room:
        return [words]
    pieces = re.findall(r"（[^（）]*）|[!-\u2e7f]+ ?|.", printable(words))
    parts = [part for piece in pieces for part in (piece if width_of(piece) > room else [piece])]
    return ["".join(parts[i] for i in row).strip() for row in rows_of(map(width_of, parts), room)]


def rows_of(widths: Iterable[float], room: float) -> Iterator[list[int]]:
    """The indices of the things on each row, when rows are filled in turn."""
    row: list[int] = []
    used = 0.0
    for index, width in enumerate(widths):
        if row and used + width > room:
            yield row
            row, used = [], 0
        row.append(index)
        used += width
    if row:
        yield row
