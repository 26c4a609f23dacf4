"""This module gives the chance of offset at a place on a fault's trace, in one earthquake.

It follows Takao, Tsuchiyama, Annaka and Kurita (2013), Journal of Japan Association for Earthquake
Engineering 13(1), 17-36.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import expit, gammaincc

from geo_risk.common.arrays import Floats

_SHARE_LINES = ((5.9, 0.5), (6.2, 0.35), (6.5, 0.2), (6.8, 0.05))
"""Four equally likely lines give the share of a rupture that breaks the surface.

Each starts at this Mw and share.
"""
_SHARE_RISE_MW = 0.7
_SHORT_BREAK_KM = 10
_SHORT_SHAPE = 1.53
_SHORT_SCALE = 0.58
_FROM_END = np.linspace(0, 0.5, 26)
_NORMAL, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)


def surface_rupture(magnitude: float) -> float:
    """Return the chance that an earthquake breaks the surface, which is the paper's P1."""
    return float(expit(-32.03 + 4.90 * magnitude))


def offset_chances(
    magnitude: float, fault_km: float, along_km: float, offsets_m: tuple[float, ...]
) -> Floats:
    """Return the chance of any offset, and then of a net slip above each of `offsets_m`.

    The place is `along_km` from one end of the fault.
    """
    whole_km = max(round(fault_km), 1)
    site_km = min(max(round(along_km * whole_km / fault_km, 2), 0), whole_km - 1e-6)
    on_long, on_short = _exceeding(magnitude, offsets_m)
    chances = np.zeros(1 + len(offsets_m))
    for break_km, start_chances in _breaks(magnitude, whole_km):
        into_km = site_km - np.arange(len(start_chances))
        reached = (into_km >= 0) & (into_km < break_km)
        from_end = 0.5 - abs(into_km[reached] / break_km - 0.5)
        weights = start_chances[reached]
        chances[0] += weights.sum()
        if break_km < _SHORT_BREAK_KM:
            chances[1:] += weights.sum() * on_short
        else:
            chances[1:] += [weights @ np.interp(from_end, _FROM_END, curve) for curve in on_long]
    return chances * surface_rupture(magnitude)


def _breaks(magnitude: float, fault_km: int) -> Iterator[tuple[int, Floats]]:
    """Yield each line's length of surface break, and the chance that it starts at each km."""
    rupture_km = min(max(math.floor(10 ** (0.5 * magnitude - 2.07)), 1), fault_km)
    for start_magnitude, least_share in _SHARE_LINES:
        share = least_share + (1 - least_share) * min(
            max((magnitude - start_magnitude) / _SHARE_RISE_MW, 0), 1
        )
        break_km = max(math.floor(share * rupture_km + 0.5), 1)
        # The rupture lies anywhere on the fault, and the break anywhere on the rupture.
        ways = np.convolve(np.ones(fault_km - rupture_km + 1), np.ones(rupture_km - break_km + 1))
        yield break_km, ways / ways.sum() / len(_SHARE_LINES)


@lru_cache(1024)
def _exceeding(magnitude: float, offsets_m: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Return the paper's P3, the chance that each offset is exceeded.

    The first array is offsets x `_FROM_END` on a long break. The second is for a short break.
    """
    ratios = np.array(offsets_m)[:, None, None] / 10 ** (-4.80 + 0.69 * magnitude + 0.36 * _NORMAL)
    shape = np.append(np.exp(0.70 + 0.34 * _FROM_END), _SHORT_SHAPE)[:, None]
    scale = np.append(np.exp(-1.40 + 1.82 * _FROM_END), _SHORT_SCALE)[:, None]
    table = gammaincc(shape, ratios / scale) @ _WEIGHTS / _WEIGHTS.sum()
    return table[:, :-1], table[:, -1]
