"""This is the model of Boore, Stewart, Seyhan and Atkinson (2014) for crustal PGV.

It is the global form, with no basin term.
"""

import math
from dataclasses import dataclass

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources.model import Ruptures

MAGNITUDE_RANGE = (3.0, 8.5)
MAX_NORMAL_MAGNITUDE = 7.0
MAX_DISTANCE_KM = 400.0
VS30_RANGE_M_S = (150.0, 1500.0)
COMPONENT_ASSUMPTION = msg(
    "Shaking: Boore et al.'s (2014) PGV is the median over horizontal directions (RotD50), which "
    "is usually less than Si and Midorikawa's (1999), the larger of two horizontal components. "
    "Neither is converted to the other."
)
_ROCK_M_S = 760.0


@dataclass(frozen=True)
class _OnRock:
    """_OnRock holds the source and path terms, under the paper's symbols."""

    mechanisms: tuple[float, float, float, float]
    """These are e0 to e3, for unspecified, strike-slip, normal and reverse faults."""
    e4: float
    e5: float
    e6: float
    hinge: float
    c1: float
    c2: float
    c3: float
    h_km: float

    def ln_median(self, magnitude: Floats, rake: Floats, joyner_boore_km: Floats) -> Floats:
        mechanism = np.select([np.isnan(rake), _is_normal(rake), _is_normal(-rake)], [0, 2, 3], 1)
        excess = magnitude - self.hinge
        scaling = np.where(excess <= 0, self.e4 * excess + self.e5 * excess**2, self.e6 * excess)
        source = np.array(self.mechanisms, np.float32)[mechanism] + scaling
        r_km = np.sqrt(joyner_boore_km**2 + self.h_km**2)
        spreading = (self.c1 + self.c2 * (magnitude - 4.5)) * np.log(r_km)
        return np.asarray(source + spreading + self.c3 * (r_km - 1))


_PGV = _OnRock(
    mechanisms=(5.037, 5.078, 4.849, 5.033),
    e4=1.073,
    e5=-0.1536,
    e6=0.2252,
    hinge=6.2,
    c1=-1.243,
    c2=0.1489,
    c3=-0.00344,
    h_km=5.3,
)
_PGA = _OnRock(
    mechanisms=(0.4473, 0.4856, 0.2459, 0.4539),
    e4=1.431,
    e5=0.05053,
    e6=-0.1662,
    hinge=5.5,
    c1=-1.134,
    c2=0.1917,
    c3=-0.008088,
    h_km=4.5,
)


@dataclass(frozen=True)
class Boore2014:
    vs30: float

    def __post_init__(self) -> None:
        lowest, highest = VS30_RANGE_M_S
        if not lowest <= self.vs30 <= highest:
            cause = msg("Vs30 {vs30:g} is outside the model's range", vs30=self.vs30)
            remedy = msg(
                "It should lie between {lowest:g} and {highest:g}.", lowest=lowest, highest=highest
            )
            raise InputError(cause, remedy)

    @property
    def sigma_range(self) -> tuple[float, float]:
        # Sigma is least for a large earthquake nearby, and greatest for a small one far away.
        magnitudes = np.array(MAGNITUDE_RANGE[::-1])
        least, greatest = self._sigma(magnitudes, np.array([0, MAX_DISTANCE_KM]))
        return float(least), float(greatest)

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        return self.at(ruptures.magnitude, ruptures.rake, ruptures.joyner_boore_km(sites.xyz))

    def site_terms_km(self, sites: Sites) -> Floats:
        return np.empty((len(sites), 0))

    def at(self, magnitude: Floats, rake: Floats, joyner_boore_km: Floats) -> tuple[Floats, Floats]:
        """Return ln of the median PGV in cm/s, and its sigma."""
        rock_pga_g = np.exp(_PGA.ln_median(magnitude, rake, joyner_boore_km))
        linear = -0.84 * math.log(min(self.vs30, 1300) / _ROCK_M_S)
        soil = math.exp(-0.00844 * (min(self.vs30, _ROCK_M_S) - 360))
        rock = math.exp(-0.00844 * (_ROCK_M_S - 360))
        nonlinear = -0.1 * (soil - rock) * np.log(1 + rock_pga_g / 0.1)
        ln_median = _PGV.ln_median(magnitude, rake, joyner_boore_km) + linear + nonlinear
        return ln_median, self._sigma(magnitude, joyner_boore_km)

    def _sigma(self, magnitude: Floats, joyner_boore_km: Floats) -> Floats:
        large = (magnitude - 4.5).clip(0, 1)
        far = np.log(joyner_boore_km.clip(105, 272) / 105) / math.log(272 / 105)
        soft = math.log(300 / min(max(self.vs30, 225), 300)) / math.log(300 / 225)
        between = 0.401 + (0.346 - 0.401) * large
        within = 0.644 + (0.552 - 0.644) * large - 0.08 * soft + 0.082 * far
        return np.asarray(np.sqrt(between**2 + within**2))


def outside_range(ruptures: Ruptures, max_distance_km: float) -> list[Message]:
    """Return a warning for each way in which the ruptures leave the authors' stated range."""
    magnitude = ruptures.magnitude
    lowest, highest = MAGNITUDE_RANGE
    normal = magnitude[_is_normal(ruptures.rake)]
    warnings = []
    if (magnitude < lowest).any():
        warning = msg(
            "Boore et al. (2014) holds for magnitudes from {limit:g}; here it is extended to "
            "{reached:.2f}.",
            limit=lowest,
            reached=magnitude.min(),
        )
        warnings.append(warning)
    if (magnitude > highest).any():
        warning = msg(
            "Boore et al. (2014) holds for magnitudes up to {limit:g}; here it is extended to "
            "{reached:.2f}.",
            limit=highest,
            reached=magnitude.max(),
        )
        warnings.append(warning)
    if (normal > MAX_NORMAL_MAGNITUDE).any():
        warning = msg(
            "Boore et al. (2014) holds for normal faults up to magnitude {limit:g}; here it is "
            "extended to {reached:.2f}.",
            limit=MAX_NORMAL_MAGNITUDE,
            reached=normal.max(),
        )
        warnings.append(warning)
    if len(ruptures) and max_distance_km > MAX_DISTANCE_KM:
        warning = msg(
            "Boore et al. (2014) holds for distances up to {limit:g} km; here it is extended to "
            "{reached:g} km.",
            limit=MAX_DISTANCE_KM,
            reached=max_distance_km,
        )
        warnings.append(warning)
    return warnings


def _is_normal(rake: Floats) -> Bools:
    return np.asarray((rake > -150) & (rake < -30))
