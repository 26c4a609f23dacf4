"""Colours that stay apart under the common kinds of colour blindness."""

from collections.abc import Sequence
from itertools import cycle

SCALE = ("#fcd53f", "#fba40a", "#ed6925", "#c73e4c", "#8c2369", "#420a68")
"""From low to high: ever darker, so that it also reads in grey."""

GROUND_SCALE = ("#fbfaf6", "#f0eee6", "#e3e0d4", "#d3cfc1", "#c1bcac", "#aca796")
GROUND_BREAKS = (0.8, 1.2, 1.6, 2.0, 2.4)
WATER = "#d5e6f1"

INK, PALE_INK, GRID = "#1d2530", "#56616e", "#e4e8ec"

ROUTE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
"""After Okabe and Ito."""
_OF_STRUCTURES = {
    "viaduct": "#0072b2", "bridge": "#56b4e9", "tunnel": "#d55e00", "bored_tunnel": "#4d4d4d", "embankment": "#009e73",
    "cutting": "#e69f00", "mixed": "#b5bcc4",
}  # fmt: skip
_OF_OTHER_STRUCTURES = ("#cc79a7", "#999933", "#882255", "#88ccaa", "#332288", "#ddcc77")


def nth_colour(index: int) -> str:
    return ROUTE_COLOURS[index % len(ROUTE_COLOURS)]


def structure_colours(names: Sequence[str]) -> list[str]:
    """A built-in structure has the same colour on every line. Any other takes one of those that are left."""
    others = cycle(_OF_OTHER_STRUCTURES)
    return [_OF_STRUCTURES.get(name) or next(others) for name in names]
