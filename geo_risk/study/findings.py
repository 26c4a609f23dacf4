"""These records hold what a run finds for its routes. Pages and tables read them as they are."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Self

import numpy as np
import pandas as pd

from geo_risk.common.records import IfKnown, Inline, Key, Unwritten
from geo_risk.loss.hot_spots import HotSpot, Interval
from geo_risk.loss.tables import Breakdown, ByOccurrence, LossIndices, MainSource, RiskCurves
from geo_risk.loss.uncertainty import AelDraws
from geo_risk.routes.route import Stretch
from geo_risk.study.closure.days_closed import AnnualClosure, AnnualExceedance, Riders
from geo_risk.study.closure.left_out import RoutesLeftOut
from geo_risk.study.closure.portfolio_marks import PortfolioMarks
from geo_risk.study.closure.revenue import RouteRevenue
from geo_risk.study.exposure.buildings import RouteBuilding
from geo_risk.study.exposure.exposure import SamplingMethod
from geo_risk.study.exposure.layout import RouteDescription
from geo_risk.study.exposure.shared_track import SharedTrack
from geo_risk.study.ground_failure.along_routes import GroundFailure
from geo_risk.study.missing_earthquakes import MissingEarthquakes
from geo_risk.study.register.findings import RegisterFindings
from geo_risk.study.shaking_record import ShakingRecord


@dataclass(frozen=True, kw_only=True)
class RouteFindings:
    """Every command's record of a route starts with this, and is one of the summary's `routes`."""

    description: Inline[RouteDescription]

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def length_km(self) -> float:
        return self.description.length_km

    @property
    def mix_is_mostly_assumed(self) -> bool:
        """If so, nothing can be said of the route's real structures. A profile is not a mix."""
        return self.description.mix_assumed - self._profile_share > 0.5

    @property
    def structures_are_mostly_assumed(self) -> bool:
        """This counts the structures that follow from a profile, as well as an assumed mix."""
        return self.description.mix_assumed > 0.5

    @property
    def is_mostly_profiled(self) -> bool:
        """Say whether a profile gives most of the structures that are assumed."""
        return self._profile_share > self.description.mix_assumed / 2

    @property
    def is_mostly_new(self) -> bool:
        return self.description.new_km > self.length_km / 2

    @property
    def _profile_share(self) -> float:
        return self.description.profile_km / self.length_km

    @property
    def passenger_days(self) -> float | None:
        """Return the passenger-days that closure costs, where the run works them out."""
        return None


@dataclass(frozen=True)
class AelRange:
    """The range comes from the errors of the library's fit, of an assumed mix and of the hazard."""

    ael_p5: float | None = None
    ael_p95: float | None = None

    @classmethod
    def of(cls, draws: Sequence[AelDraws | None]) -> Self:
        """Return the range of some routes together, given each route's AEL under the same draws."""
        known = [route_draws.values for route_draws in draws if route_draws is not None]
        if not known:
            return cls()
        low, high = np.percentile(np.sum(known, axis=0), (5, 95)).tolist()
        return cls(low, high)


@dataclass(frozen=True)
class VarRange:
    """The errors that give AEL its range give this one to the 100-year loss."""

    var_99_p5: float
    var_99_p95: float


@dataclass(frozen=True)
class LossAlongLine:
    """These are the segments' AEL per km. They leave out the buildings that a route's AEL holds."""

    lowest: float
    mean: float
    highest: float

    @classmethod
    def of(cls, segments: pd.DataFrame) -> Self:
        per_km = segments["ael_per_km"].to_numpy()
        mean = np.average(per_km, weights=segments["length_m"].to_numpy())
        return cls(per_km.min(), mean, per_km.max())


@dataclass(frozen=True, kw_only=True)
class RouteRisk(RouteFindings):
    """A RouteRisk is a route's risk in a year. A part is None if it is not worked out."""

    loss: Inline[LossIndices]
    ael_range: Inline[AelRange]
    var_range: Inline[VarRange | None] = None
    occurrence: Inline[ByOccurrence | None] = None
    closure: Inline[AnnualClosure | None] = None
    revenue: Inline[RouteRevenue | None] = None
    riders: Inline[Riders | None] = None
    breakdown: Inline[Breakdown]
    ael_assumed_electrified: IfKnown[float] = None
    """This part of the AEL is that of overhead line where electrification is only assumed."""
    ground_failure: Inline[GroundFailure | None] = None
    shaking_record: Annotated[IfKnown[ShakingRecord], Key("model_over_record")] = None
    missing_earthquakes: IfKnown[list[MissingEarthquakes]] = None
    main_sources: IfKnown[list[MainSource]] = None
    worst_stretches: Sequence[HotSpot] = ()
    intervals: Annotated[IfKnown[list[Interval]], Key("stretches")] = None
    ael_draws: Unwritten[AelDraws | None]
    along_line: Unwritten[LossAlongLine | None] = None
    curves: Unwritten[RiskCurves | None] = None

    @property
    def ael(self) -> float:
        return self.loss.ael

    @property
    def passenger_days(self) -> float | None:
        return self.riders.passenger_days if self.riders else None

    def ael_under_other(self, occurrence: str) -> float:
        """Return the AEL under the other model of occurrence than this. Hazard curves have one."""
        if self.occurrence is None:
            return self.ael
        if occurrence == "poisson":
            return self.occurrence.ael_renewal or self.ael
        return self.occurrence.ael_poisson or self.ael


@dataclass(frozen=True, kw_only=True)
class PortfolioClosure:
    """This is what closures cost all the routes. A figure is None if no route has it."""

    annual_days: float | None
    """This is the sum over the routes, so a day on which two are closed counts twice."""
    days_99: float | None
    """These days, like those of `closure_curve`, run until the last line reopens."""
    daily_revenue: IfKnown[float]
    indirect_ael: float | None
    indirect_var_99: float | None
    indirect_ael_by_section: IfKnown[float]
    total_ael: float | None
    """This is the repairs and the lost revenue."""
    total_var_99: float | None
    passenger_days: IfKnown[float]
    passenger_days_99: IfKnown[float]
    closure_curve: list[AnnualExceedance] | None
    left_out: RoutesLeftOut
    beyond_records: list[str]
    """These figures rest on closures that are longer than any on record."""
    marks: Unwritten[PortfolioMarks]


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    """A Portfolio is the joint risk of all the routes, which shake in the same earthquakes."""

    name: str
    length_km: float
    segments: int
    loss: Inline[LossIndices]
    ael_range: Inline[AelRange]
    var_range: Inline[VarRange | None] = None
    closure: Inline[PortfolioClosure | None] = None
    curves: Unwritten[RiskCurves]

    @property
    def ael(self) -> float:
        return self.loss.ael


@dataclass(frozen=True)
class SectionFigures:
    """This is a row of sections.csv. A figure is None where the run does not give it."""

    stretch: Stretch
    ael: float | None = None
    ael_per_km: float | None = None
    annual_days: float | None = None
    loss_mean: float | None = None
    closure_probability: float | None = None
    days_p50: float | None = None
    days_p95: float | None = None
    reopening_order: float | None = None
    last_probability: float | None = None
    passengers: float | None = None

    @classmethod
    def by_route(cls, table: pd.DataFrame) -> dict[str, list[Self]]:
        columns = [field.name for field in fields(cls) if field.name in table]
        sections = defaultdict(list)
        for row in table.to_dict("records"):
            figures = {column: row[column] for column in columns if pd.notna(row[column])}
            sections[row["route"]].append(cls(Stretch.of_row(row), **figures))
        return dict(sections)


@dataclass(frozen=True)
class GroundFill:
    """A GroundFill says how much of the routes takes its ground from a cell nearby."""

    routes_km: float
    filled_km: float
    farthest_km: float

    @classmethod
    def of(cls, segments: pd.DataFrame) -> Self:
        routes_km = segments["length_m"].sum() / 1000
        if "ground_filled" not in segments or not segments["ground_filled"].any():
            return cls(routes_km, 0.0, 0.0)
        filled = segments[segments["ground_filled"]]
        return cls(routes_km, filled["length_m"].sum() / 1000, filled["ground_fill_km"].max())


@dataclass(frozen=True)
class Ageing:
    year: int
    """This is a calendar year, or an age."""
    nearest_coast_km: Unwritten[float]
    most_mass_loss_percent: Unwritten[float]

    @classmethod
    def of(cls, year: int, segments: pd.DataFrame) -> Self:
        mass_loss = segments.filter(regex="^mass_loss_")
        return cls(year, segments["coast_km"].min(), mass_loss.max(axis=None))


@dataclass(frozen=True, kw_only=True)
class RiskFindings:
    """These are the findings of every command that assesses routes over a year's earthquakes."""

    unit: str
    occurrence: str
    start_year: IfKnown[int] = None
    """The renewal figures are those of the 30 years from this year."""
    method: Inline[SamplingMethod]
    return_periods: Sequence[int]
    ageing: Inline[Ageing | None]
    routes: Sequence[RouteRisk]
    buildings: IfKnown[list[RouteBuilding]]
    assets: IfKnown[RegisterFindings] = None
    portfolio: IfKnown[Portfolio]
    shared_track: Unwritten[SharedTrack | None]
    """summary.json has this after the command's own findings."""
    ground_fill: Unwritten[GroundFill]
