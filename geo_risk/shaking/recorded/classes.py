"""This module holds the classes of the JMA seismic intensity scale."""

import re
from typing import NamedTuple

from geo_risk.common.messages import msg
from geo_risk.common.text import plain


class Level(NamedTuple):
    """A Level is what is known of the instrumental intensity at one place."""

    intensity: float
    variance: float = 0.0
    at_least: bool = False


# The classes 0 and 7 are open-ended; each is given the width of its neighbour.
_LIMITS = {
    "0": (-0.5, 0.5), "1": (0.5, 1.5), "2": (1.5, 2.5), "3": (2.5, 3.5), "4": (3.5, 4.5),
    "5-": (4.5, 5.0), "5+": (5.0, 5.5), "6-": (5.5, 6.0), "6+": (6.0, 6.5), "7": (6.5, 7.0),
}  # fmt: skip
NO_REPORT = "震度５弱以上未入電"
"""JMA says this of a station that has not reported, where it infers shaking of 5- or more."""
CLASSES = {
    name: Level((low + high) / 2, (high - low) ** 2 / 12) for name, (low, high) in _LIMITS.items()
}
CLASSES[NO_REPORT] = Level(4.5, at_least=True)
MIDPOINTS = msg(
    "Recorded shaking: a JMA class is taken at its midpoint, and class 7 at intensity 6.75."
)


def class_named(text: str) -> str | None:
    """Return the key in CLASSES that a text names. A bare 5 or 6 is two classes, so has none."""
    name = re.sub(r"^'|\s|震度", "", plain(text).casefold())
    if re.fullmatch(r"5(弱|-)以上(と推定|未入電|\(未入電\))?", name):
        return NO_REPORT
    name = re.sub(r"(強|-?upper|u)$", "+", name)
    name = re.sub(r"(弱|-?lower|l|[ー‐–—―])$", "-", name)
    name = re.sub(r"[.,]0+$", "", name)
    return name if name in CLASSES else None
