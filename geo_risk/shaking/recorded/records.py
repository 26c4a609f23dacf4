"""What a file of recorded shaking holds: stations, or a grid."""

import re
from dataclasses import dataclass
from typing import Protocol

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import plain
from geo_risk.ground.base import Describe
from geo_risk.shaking.surface import SurfaceShaking


@dataclass(frozen=True)
class Stations:
    """Shaking at the surface, with one value for each site."""

    lon: Floats
    lat: Floats
    intensity: Floats
    """JMA instrumental intensity. PGV and SI are converted by I = 2.68 + 1.72 log10 PGV alone, and SI = 1.18 PGV."""
    variance: Floats
    """Of that value itself: 0 if measured, and the square of a class's width over 12."""
    at_least: Bools
    """True where the value is only a lower bound."""
    measure: str
    """What the file gave: "intensity", "class", "pgv" or "si"."""
    title: str = ""
    """What the file says of the earthquake, if anything."""


class ShakingGrid(Protocol):
    """A map of shaking at the surface, which is not to be amplified again."""

    title: str

    def at(self, lon: Floats, lat: Floats, describe: Describe, log: RunLog) -> SurfaceShaking: ...


UNITS = {
    spelling: cm_s
    for length, cm_s in (("cm", 1.0), ("m", 100.0), ("mm", 0.1))
    for spelling in (
        f"{length}{per_second}" for per_second in ("/s", "/sec", "/秒", "s", "sec", "ps", "s1")
    )
} | {"kine": 1.0, "カイン": 1.0}
"""Each spelling, without separators, and its worth in cm/s."""
MOST_CM_S = 1000.0
"""Several times the largest PGV on record."""


def cm_s_per(unit: str) -> float | None:
    return UNITS.get(re.sub(r"[\s_^·.-]", "", plain(unit).casefold()))
