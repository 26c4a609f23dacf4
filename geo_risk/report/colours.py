"""These colours stay apart under the common kinds of colour blindness."""

from collections.abc import Sequence
from itertools import cycle

from geo_risk.routes.structures.vocabulary import vocabulary

SCALE = ("#fcd53f", "#fba40a", "#ed6925", "#c73e4c", "#8c2369", "#420a68")
"""The scale grows darker from low to high, so that it also reads in grey."""

GROUND_SCALE = ("#fbfaf6", "#f0eee6", "#e3e0d4", "#d3cfc1", "#c1bcac", "#aca796")
GROUND_BREAKS = (0.8, 1.2, 1.6, 2.0, 2.4)
WATER = "#d5e6f1"

INK = "#1d2530"
PALE_INK = "#56616e"
GRID = "#e4e8ec"

ROUTE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
"""These follow Okabe and Ito."""
_SPARE_COLOURS = ("#cc79a7", "#999933", "#882255", "#88ccaa", "#332288", "#ddcc77")


def nth_colour(index: int) -> str:
    return ROUTE_COLOURS[index % len(ROUTE_COLOURS)]


def structure_colours(names: Sequence[str]) -> list[str]:
    """Return each structure's colour from layers/railway-terms.toml, or else a spare one."""
    spare_colours = cycle(_SPARE_COLOURS)
    return [vocabulary().colours.get(name) or next(spare_colours) for name in names]
