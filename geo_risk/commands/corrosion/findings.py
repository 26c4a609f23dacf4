"""These records hold what `corrosion` finds. A "sound" pier is one that does not corrode."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from geo_risk.common.arrays import Floats
from geo_risk.common.records import Unwritten
from geo_risk.vulnerability.corrosion.fragility import Fragility
from geo_risk.vulnerability.corrosion.lifetime import Lifetime

Varied: TypeAlias = Literal["cover_mm", "water_cement"]


@dataclass(frozen=True, kw_only=True)
class PierVariant:
    """A PierVariant is the pier at a site with another cover, or another water-cement ratio."""

    site: str
    varied: Varied
    value: float
    probability_50y: float
    target_year: int | None


@dataclass(frozen=True)
class HazardCurve:
    """A HazardCurve gives the probability that each level is exceeded."""

    levels: Floats
    probability: Floats


@dataclass(frozen=True, kw_only=True)
class PierAtSite:
    name: str
    coast_km: float
    airborne_chloride: float
    probability_50y: float
    target_year: int | None
    """In this year the probability of failure exceeds the target. It is None if it never does."""
    probability_50y_sound: float
    probability_50y_persistent: float
    annual_probability_sound: float
    target_year_sound: int | None
    mass_loss_mean_50y: float
    mass_loss_deviation_50y: float
    lifetime: Unwritten[Lifetime]
    alternatives: Unwritten[Sequence[PierVariant]]
    seismic_hazard: Unwritten[HazardCurve]
    """This is the hazard of bedrock PGV in 50 years."""
    chloride_hazard: Unwritten[HazardCurve]


@dataclass(frozen=True, kw_only=True)
class CorrosionFindings:
    name: str
    years: int
    target_probability: float
    trials: int
    records: int
    """This is the number of the user's ground motions. It is 0 if synthetic ones were used."""
    cover_mm: float
    water_cement: float
    rupture_governs_from_percent: float
    library_entry: str
    routes: tuple[()] = ()
    """Every summary has this key."""
    sites: Sequence[PierAtSite]
    fragility: Sequence[Fragility]
