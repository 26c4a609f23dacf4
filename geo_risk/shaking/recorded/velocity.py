"""The units in which PGV and SI are written."""

import re

from geo_risk.common.text import plain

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
