"""These records hold what `scenario` finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from geo_risk.commands.scenario.company import CompanyInEarthquake
from geo_risk.common.records import IfKnown, Inline, Unwritten
from geo_risk.routes.route import Stretch
from geo_risk.study.exposure.exposure import SamplingMethod
from geo_risk.study.exposure.shared_track import SharedTrack
from geo_risk.study.findings import GroundFill
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.register.findings import RegisterFindings
from geo_risk.study.stand_ins import StandIn


@dataclass(frozen=True)
class Earthquake:
    id: str
    name: str
    tectonic: str
    magnitude: float
    depth_km: float
    lon: float
    lat: float
    named: IfKnown[StandIn] = None


@dataclass(frozen=True, kw_only=True)
class ShakingSource:
    """This describes a file of recorded shaking. A grid has none of the figures of stations."""

    format: Literal["stations", "grid"]
    title: str | None
    measure: IfKnown[str] = None
    stations: int | None = None
    stations_used: IfKnown[int] = None
    leave_one_out_deviation: float | None = None
    leave_one_out_over: IfKnown[str] = None
    far_from_stations_km: IfKnown[float] = None


@dataclass(frozen=True)
class InspectionLimit:
    measure: Literal["intensity", "si"]
    value: float
    pgv: float
    assumed: bool


@dataclass(frozen=True)
class LengthToInspect:
    """This is a row of inspection.csv."""

    rank: int
    route: str
    stretch: Stretch
    lon: float
    lat: float
    intensity_max: float
    si_max: float
    loss_mean: float
    exceedance_probability: float
    is_above: bool
    """This is false if the median is below the limit, but the shaking may have exceeded it."""


@dataclass(frozen=True)
class Inspection:
    stop_at: InspectionLimit
    above_km: float
    listed_km: float
    rows: int
    lengths: Unwritten[list[LengthToInspect]]
    """The most urgent comes first."""


@dataclass(frozen=True, kw_only=True)
class ScenarioFindings:
    unit: str
    method: Inline[SamplingMethod]
    earthquake: Earthquake | None
    shaking: ShakingSource | None
    loss_mean: float
    company: CompanyInEarthquake
    shared_track: IfKnown[SharedTrack]
    inspection: Inspection
    routes: Sequence[RouteInEarthquake]
    assets: IfKnown[RegisterFindings] = None
    ground_fill: Unwritten[GroundFill]
