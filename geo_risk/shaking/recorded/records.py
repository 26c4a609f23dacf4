"""A file of recorded shaking holds either stations or a grid, as this module defines them."""

import re
from dataclasses import dataclass
from typing import Protocol

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import plain
from geo_risk.ground.base import Describe
from geo_risk.shaking.surface import SurfaceShaking

_CM_PER_LENGTH = {"cm": 1.0, "m": 100.0, "mm": 0.1}
_PER_SECOND = ("/s", "/sec", "/秒", "s", "sec", "ps", "s1")
UNITS = {
    length + per_second: cm for length, cm in _CM_PER_LENGTH.items() for per_second in _PER_SECOND
} | {"kine": 1.0, "カイン": 1.0}
"""This gives the worth in cm/s of each spelling, without its separators."""
MOST_CM_S = 1000.0
"""This is several times the largest PGV on record."""


@dataclass(frozen=True)
class Stations:
    """Stations hold the shaking at the surface, with one value for each site."""

    lon: Floats
    lat: Floats
    intensity: Floats
    """This is JMA instrumental intensity.

    PGV and SI are converted by I = 2.68 + 1.72 log10 PGV alone, and SI = 1.18 PGV.
    """
    variance: Floats
    """A value's own variance is 0 if measured, and for a class its width squared over 12."""
    at_least: Bools
    """This is true where the value is only a lower bound."""
    measure: str
    """The file gave "intensity", "class", "pgv" or "si"."""
    title: str = ""
    """The title is what the file says of the earthquake, if anything."""


class ShakingGrid(Protocol):
    """A ShakingGrid is a map of shaking at the surface, which is not to be amplified again."""

    title: str

    def at(self, lon: Floats, lat: Floats, describe: Describe, log: RunLog) -> SurfaceShaking: ...


def cm_s_per(unit: str) -> float | None:
    return UNITS.get(re.sub(r"[\s_^·.-]", "", plain(unit).casefold()))
