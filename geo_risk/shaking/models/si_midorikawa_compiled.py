"""Si and Midorikawa (1999) as one compiled loop, for sums over every rupture.

It agrees with si_midorikawa_1999.py to float32's rounding. Sampling and studies of format 1 keep to that one: a change
in the last digit picks other events, and a stored study would then no longer replay to its own numbers.
"""

import math

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints, compiled
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import (
    CORRECTED_BELOW_KM,
    FRONT_REACH_KM,
    LN10,
    MAGNITUDE_CAP,
    VS600_TO_VS400,
    SiMidorikawa1999,
)
from geo_risk.sources.model import Correction, Ruptures, Tectonic

_INTERFACE, _SLAB = int(Tectonic.INTERFACE), int(Tectonic.SLAB)
_NORTH_EAST, _SOUTH_WEST = int(Correction.NORTH_EAST), int(Correction.SOUTH_WEST)
f32 = np.float32


class CompiledSiMidorikawa(SiMidorikawa1999):
    def predict(self, ruptures: Ruptures, sites: Sites, distance_km: Floats) -> tuple[Floats, Floats]:
        sources = ruptures.magnitude, ruptures.depth_km, ruptures.tectonic, ruptures.shallow, ruptures.correction
        places = sites.xyz, sites.trench_km, sites.volcanic_front_km
        return _predict(distance_km, *sources, ruptures.centre, *places)


@compiled
def _predict(
    distance_km: Floats,
    magnitudes: Floats,
    depth_km: Floats,
    tectonic: Ints,
    shallow: Bools,
    correction: Ints,
    centres: Floats,
    sites_xyz: Floats,
    trench_km: Floats,
    volcanic_front_km: Floats,
) -> tuple[Floats, Floats]:
    """The loops over ruptures have no branch and stay in float32, so that they run on vector registers."""
    count = len(magnitudes)
    terms = np.empty((7, count), f32)
    source_term, saturation_km, north_east_km, south_west_km = terms[0], terms[1], terms[2], terms[3]
    xs, ys, zs = terms[4], terms[5], terms[6]
    shallow_count, any_north_east, any_south_west = 0, False, False
    for i in range(count):
        magnitude = min(f32(magnitudes[i]), f32(MAGNITUDE_CAP))
        of_type = f32(-0.02) * f32(tectonic[i] == _INTERFACE) + f32(0.12) * f32(tectonic[i] == _SLAB)
        log10_pgv = f32(0.58) * magnitude + f32(0.0038) * f32(depth_km[i]) + of_type - f32(1.29)
        source_term[i] = f32(LN10) * log10_pgv + f32(math.log(VS600_TO_VS400))
        saturation_km[i] = f32(0.0028) * np.exp(f32(0.5 * LN10) * magnitude)
        extra_depth_km = max(f32(depth_km[i]) - f32(CORRECTED_BELOW_KM), f32(0))
        north_east_km[i] = extra_depth_km * f32(correction[i] == _NORTH_EAST)
        south_west_km[i] = extra_depth_km * f32(correction[i] == _SOUTH_WEST)
        xs[i], ys[i], zs[i] = centres[i, 0], centres[i, 1], centres[i, 2]
        shallow_count += shallow[i]
        any_north_east |= north_east_km[i] > 0
        any_south_west |= south_west_km[i] > 0

    ln_medians, sigmas = np.empty(distance_km.shape, f32), np.empty(distance_km.shape, f32)
    for site in range(len(sites_xyz)):
        km, ln_median, sigma = distance_km[site], ln_medians[site], sigmas[site]
        for i in range(count):
            ln_median[i] = source_term[i] - _ln(f32(km[i]) + saturation_km[i]) - f32(0.002 * LN10) * f32(km[i])
        for i in range(count if shallow_count < count else 0):
            sigma[i] = _subduction_sigma(ln_median[i])
        for i in range(count if shallow_count else 0):
            sigma[i] = _shallow_sigma(f32(km[i])) if shallow[i] else sigma[i]

        per_km = f32(LN10 * (9.905e-3 - 4.021e-5 * trench_km[site]))
        x, y, z = f32(sites_xyz[site, 0]), f32(sites_xyz[site, 1]), f32(sites_xyz[site, 2])
        for i in range(count if any_north_east else 0):
            squared_km = (x - xs[i]) * (x - xs[i]) + (y - ys[i]) * (y - ys[i]) + (z - zs[i]) * (z - zs[i])
            far = f32(1.032) * _ln(squared_km * f32(1 / 300**2) + f32(1e-9)) - f32(0.012 * LN10)
            ln_median[i] += per_km * north_east_km[i] + max(far, f32(0)) * f32(north_east_km[i] > 0)
        per_km = f32(4.28e-5 * LN10 * min(volcanic_front_km[site], FRONT_REACH_KM))
        for i in range(count if any_south_west else 0):
            ln_median[i] += per_km * south_west_km[i]
    return ln_medians, sigmas


@compiled
def _shallow_sigma(km: np.float32) -> np.float32:
    """In log10, from 0.23 within 20 km to 0.20 beyond 30 km."""
    ratio = min(max(km * f32(1 / 20), f32(1)), f32(1.5))
    return f32(0.23 * LN10) - f32(0.03 * LN10 / math.log(1.5)) * _ln(ratio)


@compiled
def _subduction_sigma(ln_median: np.float32) -> np.float32:
    """In log10, from 0.20 below 25 cm/s to 0.15 above 50 cm/s, on ground of Vs 600 m/s."""
    t = min(max(ln_median - f32(math.log(25 * VS600_TO_VS400)), f32(0)), f32(math.log(2)))
    high_terms = f32(1 / 120) + t * (f32(1 / 720) + t * (f32(1 / 5040) + t * f32(1 / 40320)))
    expm1 = t * (f32(1) + t * (f32(1 / 2) + t * (f32(1 / 6) + t * (f32(1 / 24) + t * high_terms))))
    return f32(0.20 * LN10) - f32(0.05 * LN10) * expm1


@compiled
def _ln(value: np.float32) -> np.float32:
    """To float32's precision, for a positive value. The library's logarithm takes one number at a time."""
    bits = f32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # 0x3F3504F3 is the root of 1/2
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(f32)
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    series = f32(2) + s * s * (f32(2 / 3) + s * s * (f32(2 / 5) + s * s * f32(2 / 7)))
    return f32(f32(exponent) * f32(math.log(2)) + s * series)
