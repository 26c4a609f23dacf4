"""These records hold what `scenario` finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from geo_risk.commands.scenario.company import CompanyInEarthquake
from geo_risk.commands.scenario.intensities import TrackByIntensity
from geo_risk.common.records import IfKnown, Inline, Unwritten
from geo_risk.routes.route import Stretch
from geo_risk.study.exposure.exposure import SamplingMethod
from geo_risk.study.exposure.shared_track import SharedTrack
from geo_risk.study.findings import GroundFill
from geo_risk.study.one_earthquake import RouteInEarthquake
from geo_risk.study.register.findings import RegisterFindings
from geo_risk.study.stand_ins import NamedStandIn


@dataclass(frozen=True)
class Earthquake:
    id: str
    name: str
    tectonic: str
    magnitude: float
    depth_km: float
    lon: float
    lat: float
    named: IfKnown[NamedStandIn] = None


@dataclass(frozen=True, kw_only=True)
class ShakingSource:
    """This describes a file of shaking. All but a planning map are records of a real earthquake.

    Only stations have figures.
    """

    format: Literal["stations", "grid", "planning_map"]
    title: str | None
    measure: IfKnown[str] = None
    stations: int | None = None
    stations_used: IfKnown[int] = None
    leave_one_out_deviation: float | None = None
    leave_one_out_over: IfKnown[str] = None
    far_from_stations_km: IfKnown[float] = None


@dataclass(frozen=True, kw_only=True)
class OtherChoice:
    """This is the loss under the other likely choice, where the depth or the kind is assumed."""

    assumed: list[str]
    """These settings were not given."""
    tectonic: str
    depth_km: float | None
    """A map of intensities needs no depth."""
    loss_mean: float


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
    other_choice: IfKnown[OtherChoice]
    company: CompanyInEarthquake
    track: TrackByIntensity
    track_by_route: Unwritten[Mapping[str, TrackByIntensity]]
    shared_track: IfKnown[SharedTrack]
    inspection: Inspection
    routes: Sequence[RouteInEarthquake]
    assets: IfKnown[RegisterFindings] = None
    ground_fill: Unwritten[GroundFill]
    least_repair: Unwritten[float]
    """This is the cost of the cheapest single repair. A smaller mean loss is trifling."""

    @property
    def is_recorded(self) -> bool:
        """Say whether the earthquake has happened, as against one that is planned for."""
        return self.shaking is not None and self.shaking.format != "planning_map"

    @property
    def has_damage(self) -> bool:
        return self.loss_mean >= self.least_repair

    def is_damaged(self, route: RouteInEarthquake) -> bool:
        """Say whether a route loses enough for its worst places to mean anything."""
        return route.damage.loss_mean >= self.least_repair
