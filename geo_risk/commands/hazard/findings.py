"""These records hold what `hazard` finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from geo_risk.common.arrays import Floats
from geo_risk.common.records import IfKnown, Inline, Key, Unwritten


@dataclass(frozen=True)
class ReturnShaking:
    """This is the shaking that is exceeded once in a return period."""

    bedrock_pgv_cm_s: float
    surface_pgv_cm_s: float
    intensity: float


@dataclass(frozen=True, kw_only=True)
class SiteFindings:
    name: Annotated[str, Key("site")]
    lon: float
    lat: float
    amplification: float
    ground_filled: bool
    by_return_period: Unwritten[Mapping[int, ReturnShaking]]
    shaking_columns: Inline[Mapping[str, float]]
    """These are the same figures under the keys that summary.json gives them, such as `pgv_475`."""
    annual_rates: Unwritten[Floats]
    """This is how often the surface PGV exceeds each of the run's levels."""


@dataclass(frozen=True, kw_only=True)
class HazardFindings:
    ground: Literal["bedrock", "surface"]
    occurrence: str
    start_year: IfKnown[int]
    """Under renewal, the rates are those of the 30 years from this year."""
    return_periods: Sequence[int]
    routes: tuple[()] = ()
    """Every summary has this key."""
    sites: Sequence[SiteFindings]
    levels_cm_s: Unwritten[Floats]
