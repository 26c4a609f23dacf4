"""This is Si and Midorikawa's (1999) model of PGV, with J-SHIS's sigma and two corrections."""

import math

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources.model import Correction, Ruptures, Tectonic

LN10 = math.log(10)
MAGNITUDE_CAP = 8.3
VS600_TO_VS400 = 1.41
CORRECTED_BELOW_KM = 30
FRONT_REACH_KM = 75
_TYPE_TERM = np.zeros(max(Tectonic) + 1, np.float32)
_TYPE_TERM[[Tectonic.INTERFACE, Tectonic.SLAB]] = -0.02, 0.12


class SiMidorikawa1999:
    sigma_range = (0.15 * LN10, 0.23 * LN10)

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        magnitude = np.minimum(ruptures.magnitude, MAGNITUDE_CAP)
        type_term = _TYPE_TERM.take(ruptures.tectonic)
        source_term = 0.58 * magnitude + 0.0038 * ruptures.depth_km + type_term - 1.29
        saturation_km = 0.0028 * np.exp(0.5 * LN10 * magnitude)
        # These arrays are the engine's largest, so they are changed in place.
        ln_median = distance_km + saturation_km
        np.log(ln_median, out=ln_median)
        ln_median += (0.002 * LN10) * distance_km
        np.subtract(LN10 * source_term + math.log(VS600_TO_VS400), ln_median, out=ln_median)
        sigma = national_sigma(ruptures, distance_km, ln_median)

        extra_depth_km = np.maximum(ruptures.depth_km - CORRECTED_BELOW_KM, 0)
        north_east = extra_depth_km * (ruptures.correction == Correction.NORTH_EAST)
        if north_east.any():
            ln_median += _north_east_correction(north_east, ruptures, sites)
        south_west = extra_depth_km * (ruptures.correction == Correction.SOUTH_WEST)
        if south_west.any():
            front_km = np.minimum(sites.volcanic_front_km, FRONT_REACH_KM)
            ln_median += _column(4.28e-5 * LN10 * front_km) * south_west
        return ln_median, sigma

    def site_terms_km(self, sites: Sites) -> Floats:
        return np.column_stack(
            [sites.trench_km, np.minimum(sites.volcanic_front_km, FRONT_REACH_KM)]
        )


def _north_east_correction(extra_depth_km: Floats, ruptures: Ruptures, sites: Sites) -> Floats:
    correction = _column(LN10 * (9.905e-3 - 4.021e-5 * sites.trench_km)) * extra_depth_km
    middle = sites.xyz.mean(axis=0)
    places = (sites.xyz - middle).astype(np.float32)
    centres = ruptures.centre - middle.astype(np.float32)
    squared_km = places @ (-2 * centres.T)
    squared_km += _column((places**2).sum(axis=1))
    squared_km += np.einsum("ij,ij->i", centres, centres)
    far = np.flatnonzero((squared_km > 300**2) & (extra_depth_km > 0))
    far_term = 1.032 * np.log(squared_km.take(far) / 300**2) - 0.012 * LN10
    correction.reshape(-1)[far] += np.maximum(far_term, 0)
    return correction


def national_sigma(ruptures: Ruptures, distance_km: Floats, ln_median: Floats) -> Floats:
    """Return J-SHIS's sigma of ln PGV.

    It is larger close to shallow earthquakes, and smaller where subduction earthquakes shake hard.
    It is 0.20 in log10 for all but a few pairs, so only those few are worked out.
    """
    sigma = np.full(ln_median.shape, 0.20 * LN10, ln_median.dtype)
    if ruptures.shallow.any():
        close = np.flatnonzero((distance_km < 30) & ruptures.shallow)
        close_km = distance_km.take(close).clip(20)
        sigma.put(close, LN10 * (0.23 - 0.03 * np.log(close_km / 20) / math.log(1.5)))
    if not ruptures.shallow.all():
        strong = np.flatnonzero((ln_median > math.log(25 * VS600_TO_VS400)) & ~ruptures.shallow)
        pgv_600_cm_s = (np.exp(ln_median.take(strong)) / VS600_TO_VS400).clip(max=50)
        sigma.put(strong, LN10 * (0.25 - 0.002 * pgv_600_cm_s))
    return sigma


def _column(values: Floats) -> Floats:
    return values.astype(np.float32)[:, None]
