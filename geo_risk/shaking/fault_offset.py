"""The chance of offset at a place on a fault's trace, in one earthquake.

After Takao, Tsuchiyama, Annaka and Kurita (2013), Journal of Japan Association for Earthquake Engineering 13(1), 17-36.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import expit, gammaincc

from geo_risk.common.arrays import Floats

_SHARE_LINES = ((5.9, 0.5), (6.2, 0.35), (6.5, 0.2), (6.8, 0.05))
"""Four equally likely lines give the share of a rupture that breaks the surface. Each starts at this Mw and share."""
_SHARE_RISE_MW = 0.7
_SHORT_BREAK_KM, _SHORT_SHAPE, _SHORT_SCALE = 10, 1.53, 0.58
_FROM_END = np.linspace(0, 0.5, 26)
_NORMAL, _WEIGHTS = np.polynomial.hermite_e.hermegauss(32)


def surface_rupture(magnitude: float) -> float:
    """The paper's P1."""
    return float(expit(-32.03 + 4.90 * magnitude))


def offset_chances(
    magnitude: float, fault_km: float, along_km: float, offsets_m: tuple[float, ...]
) -> Floats:
    """Of any offset, and then of a net slip above each of `offsets_m`, at `along_km` from one end of the fault."""
    length = max(round(fault_km), 1)
    site = min(max(round(along_km * length / fault_km, 2), 0), length - 1e-6)
    on_long, on_short = _exceeding(magnitude, offsets_m)
    chances = np.zeros(1 + len(offsets_m))
    for break_km, start_chances in _breaks(magnitude, length):
        into_km = site - np.arange(len(start_chances))
        reached = (into_km >= 0) & (into_km < break_km)
        from_end, weights = 0.5 - abs(into_km[reached] / break_km - 0.5), start_chances[reached]
        chances[0] += weights.sum()
        if break_km < _SHORT_BREAK_KM:
            chances[1:] += weights.sum() * on_short
        else:
            chances[1:] += [weights @ np.interp(from_end, _FROM_END, curve) for curve in on_long]
    return chances * surface_rupture(magnitude)


def _breaks(magnitude: float, fault_km: int) -> Iterator[tuple[int, Floats]]:
    """For each line of shares: the length of the surface break, and the chance that it starts at each km."""
    rupture_km = min(max(math.floor(10 ** (0.5 * magnitude - 2.07)), 1), fault_km)
    for start, least in _SHARE_LINES:
        share = least + (1 - least) * min(max((magnitude - start) / _SHARE_RISE_MW, 0), 1)
        break_km = max(math.floor(share * rupture_km + 0.5), 1)
        # The rupture lies anywhere on the fault, and the break anywhere on the rupture.
        ways = np.convolve(np.ones(fault_km - rupture_km + 1), np.ones(rupture_km - break_km + 1))
        yield break_km, ways / ways.sum() / len(_SHARE_LINES)


@lru_cache(1024)
def _exceeding(magnitude: float, offsets_m: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The paper's P3: offsets x `_FROM_END` on a long break, and for each offset on a short one."""
    ratios = np.array(offsets_m)[:, None, None] / 10 ** (-4.80 + 0.69 * magnitude + 0.36 * _NORMAL)
    shape = np.append(np.exp(0.70 + 0.34 * _FROM_END), _SHORT_SHAPE)[:, None]
    scale = np.append(np.exp(-1.40 + 1.82 * _FROM_END), _SHORT_SCALE)[:, None]
    table = gammaincc(shape, ratios / scale) @ _WEIGHTS / _WEIGHTS.sum()
    return table[:, :-1], table[:, -1]
