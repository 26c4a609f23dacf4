"""This is the model of Morikawa and Fujiwara (2013) for PGV, as NIED applies it.

The coefficients are those tabulated for OpenQuake.
"""

import math
from collections.abc import Sequence

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import (
    CORRECTED_BELOW_KM,
    FRONT_REACH_KM,
    LN10,
    SiMidorikawa1999,
    national_sigma,
)
from geo_risk.sources.jshis.parameters import philippine_slab_zone
from geo_risk.sources.model import Correction, Ruptures, Source, Tectonic

REFERENCE_D1400_M = 300.0
"""At this depth the sediments neither add to the shaking nor take from it."""
_MAGNITUDE_CAP = 8.2
_TYPES = [Tectonic.CRUSTAL, Tectonic.INTERFACE, Tectonic.SLAB]
_PER_KM = np.zeros(max(Tectonic) + 1, np.float32)
_PER_KM[_TYPES] = -0.002654, -0.002408, -0.003451
_CONSTANT = np.zeros(max(Tectonic) + 1, np.float32)
_CONSTANT[_TYPES] = 5.6952, 5.6026, 6.0030
_GAMMA_NORTH_EAST = 4.7e-5
_GAMMA_SOUTH_WEST = 3.7e-5
_SOUTH_WEST_FROM_KM = 60
_SOUTH_WEST_TO_LON = 136.9
_SOUTH_WEST_ZONES = (4, 5)
_PHILIPPINE_TERM = -0.2643
_PHILIPPINE_TO_KM = 80


class MorikawaFujiwara2013:
    sigma_range = SiMidorikawa1999.sigma_range

    def __init__(self, sources: Sequence[Source], vs30: float, d1400_m: float) -> None:
        """`d1400_m` is the depth at which the shear-wave velocity reaches 1,400 m/s."""
        deep_sediments = 0.129142 * math.log10(max(105, d1400_m) / REFERENCE_D1400_M)
        self._site_term = deep_sediments - 0.693402 * math.log10(min(850, vs30) / 350)
        zones = [philippine_slab_zone(source) for source in sources]
        self._south_west = np.isin([zone or 0 for zone in zones], _SOUTH_WEST_ZONES)
        self._philippine = np.array([zone is not None for zone in zones]) & ~self._south_west

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        magnitude = np.minimum(ruptures.magnitude, _MAGNITUDE_CAP)
        depth_km = ruptures.depth_km
        magnitude_term = -0.0325 * (magnitude - 16) ** 2
        source_term = magnitude_term + _CONSTANT[ruptures.tectonic] + self._site_term
        is_philippine = self._philippine[ruptures.source] & (depth_km < _PHILIPPINE_TO_KM)
        source_term[is_philippine] += _PHILIPPINE_TERM
        ln_median = (LN10 * _PER_KM[ruptures.tectonic]) * distance_km
        ln_median -= np.log(distance_km + 0.002266 * 10 ** (0.5 * magnitude))
        ln_median += LN10 * source_term
        sigma = national_sigma(ruptures, distance_km, ln_median)

        north_east = ruptures.correction == Correction.NORTH_EAST
        south_west = ruptures.correction == Correction.SOUTH_WEST
        south_west |= self._south_west[ruptures.source]
        south_west &= depth_km >= _SOUTH_WEST_FROM_KM
        gammas = _GAMMA_NORTH_EAST * north_east, _GAMMA_SOUTH_WEST * south_west
        per_km = LN10 * np.array(gammas) * np.maximum(depth_km - CORRECTED_BELOW_KM, 0)
        if per_km.any():
            ln_median += self.site_terms_km(sites).astype(np.float32) @ per_km.astype(np.float32)
        return ln_median, sigma

    def site_terms_km(self, sites: Sites) -> Floats:
        north_east = sites.pacific_front_km * (sites.lat - 35.5).clip(0, 1)
        is_west = sites.lon < _SOUTH_WEST_TO_LON
        south_west = np.minimum(sites.volcanic_front_km, FRONT_REACH_KM) * is_west
        return np.column_stack([north_east, south_west])
