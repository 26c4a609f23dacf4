"""These records hold what `viaduct` finds, and give its CSV tables."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.records import IfKnown, Key, Unwritten, as_rows
from geo_risk.vulnerability.viaduct.curves import RatePoints
from geo_risk.vulnerability.viaduct.repairs import DamagedMember

UNIT = "million JPY"


@dataclass(frozen=True, kw_only=True)
class EventRisk:
    """An EventRisk is a damage event of the pushover, with how often it is reached."""

    number: Annotated[int, Key("event")]
    displacement_mm: float
    cost: float
    days: float
    annual_rate: float
    damage: Sequence[DamagedMember]


@dataclass(frozen=True)
class LossFunction:
    """A LossFunction gives the cost, or the days closed, at each level of shaking."""

    mean: Floats
    variance: Floats
    density: Floats
    """This is the expected loss per year and gal."""


@dataclass(frozen=True, kw_only=True)
class ByShaking:
    """These are the curves of one direction of a design, at the levels that are shown."""

    pga_gal: Floats
    displacement_mm: Floats
    cost: LossFunction
    days: LossFunction
    reached: Floats
    """This is the probability of each event, as events x levels. Event 0 is no damage."""
    last_reached: Floats
    """This is the probability that each event is the last one reached, in the same shape."""


@dataclass(frozen=True, kw_only=True)
class DirectionFindings:
    """These are the figures of one design under shaking across the line, or along it."""

    direction: str
    ael: float
    annual_days: float
    cost_in_years: float
    days_in_years: float
    yield_gal: float
    yield_mm: float
    cost_of_largest: float
    """This is the papers' t-year expectation, which counts only the strongest shaking."""
    full_cost: float
    pga_90_cost: float | None
    """At this PGA the mean cost is 90% of the full cost. It is None if no level gets there."""
    peak_pga_cost: float
    """This PGA adds most to the expected cost."""
    days_of_largest: float
    full_days: float
    pga_90_days: float | None
    peak_pga_days: float
    events: Sequence[EventRisk]
    pushover_mm: Unwritten[Floats]
    pushover_kh: Unwritten[Floats]
    """The pushover curve is empty if only the yield point and the events are known."""
    by_shaking: Unwritten[ByShaking]

    @property
    def event_probabilities(self) -> Floats:
        """Return the probability that each event is reached in a year."""
        rates = np.array([event.annual_rate for event in self.events])
        return np.asarray(-np.expm1(-rates))


@dataclass(frozen=True, kw_only=True)
class DesignFindings:
    """A design takes the figures of its costlier direction."""

    name: str
    library_entry: str
    direction: str
    ael: float
    annual_days: float
    ael_by_strength_alone: float
    """This is the AEL that the first design would have with this design's strength."""
    directions: Sequence[DirectionFindings]

    @property
    def governing(self) -> DirectionFindings:
        return next(figures for figures in self.directions if figures.direction == self.direction)


@dataclass(frozen=True)
class HazardOrigin:
    """A HazardOrigin says where the hazard curve comes from. Each kind has some of the fields."""

    kind: Literal["sources", "catalogue", "curve", "exponential"]
    lon: IfKnown[float] = None
    lat: IfKnown[float] = None
    amplification: IfKnown[float] = None
    first_year: IfKnown[int] = None
    last_year: IfKnown[int] = None
    earthquakes: IfKnown[int] = None
    rate: IfKnown[float] = None
    scale_gal: IfKnown[float] = None


@dataclass(frozen=True, kw_only=True)
class ReturnPeriodLosses:
    """These are one design's mean losses under the shaking of each return period."""

    design: str
    direction: str
    return_period_years: Sequence[int]
    annual_probability: Floats
    pga_gal: Floats
    cost_mean: Floats
    days_mean: Floats


@dataclass(frozen=True)
class StrengthSweep:
    """A StrengthSweep is the first design's AEL at other yield seismic coefficients."""

    yield_kh: Floats
    ael: Floats


@dataclass(frozen=True)
class DesignComparison:
    losses: Sequence[ReturnPeriodLosses]
    sweep: StrengthSweep


@dataclass(frozen=True, kw_only=True)
class ViaductFindings:
    """The `ael` and `annual_days` of a viaduct are those of its first design."""

    routes: tuple[()] = ()
    """Every summary has this key."""
    name: str
    unit: str = UNIT
    ael: float
    annual_days: float
    length_m: float
    years: int
    beta: float
    hazard: HazardOrigin
    designs: Sequence[DesignFindings]
    cautions: Sequence[str]
    hazard_curve: Unwritten[RatePoints]
    hazard_points: Unwritten[RatePoints | None]
    """These are the data behind the curve, if it was given as points or fitted to a catalogue."""
    comparison: Unwritten[DesignComparison | None]
    """There is a comparison if there are several designs."""


def viaduct_tables(findings: ViaductFindings) -> dict[str, pd.DataFrame]:
    """Return the tables by the names of their files."""
    tables = {
        "pushover": _of_all_directions(findings, _pushover),
        "damage_events": _of_all_directions(findings, _damage_events),
        "fragility": _of_all_directions(findings, _fragility),
        "loss_functions": _of_all_directions(findings, _loss_functions),
    }
    if comparison := findings.comparison:
        by_design = [pd.DataFrame(asdict(losses)) for losses in comparison.losses]
        tables["design_comparison"] = pd.concat(by_design, ignore_index=True)
        tables["strength_sweep"] = pd.DataFrame(asdict(comparison.sweep))
    tables["pga_hazard"] = _rates(findings.hazard_curve)
    if findings.hazard_points:
        tables["hazard_points"] = _rates(findings.hazard_points)
    return tables


def _of_all_directions(
    findings: ViaductFindings, table_of: Callable[[DirectionFindings], pd.DataFrame]
) -> pd.DataFrame:
    tables = []
    for design in findings.designs:
        for figures in design.directions:
            table = table_of(figures)
            table.insert(0, "design", design.name)
            table.insert(1, "direction", figures.direction)
            tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _pushover(figures: DirectionFindings) -> pd.DataFrame:
    return pd.DataFrame({"displacement_mm": figures.pushover_mm, "kh": figures.pushover_kh})


def _damage_events(figures: DirectionFindings) -> pd.DataFrame:
    table = pd.DataFrame(as_rows(figures.events)).drop(columns="damage")
    table["annual_probability"] = figures.event_probabilities
    table["damage"] = [
        "; ".join(f"{damaged.member}: {damaged.level}" for damaged in event.damage)
        for event in figures.events
    ]
    return table


def _fragility(figures: DirectionFindings) -> pd.DataFrame:
    curves = figures.by_shaking
    event_count, level_count = curves.reached.shape
    columns = {
        "event": np.repeat(np.arange(event_count), level_count),
        "pga_gal": np.tile(curves.pga_gal, event_count),
        "reached": curves.reached.ravel(),
        "last_reached": curves.last_reached.ravel(),
    }
    return pd.DataFrame(columns)


def _loss_functions(figures: DirectionFindings) -> pd.DataFrame:
    curves = figures.by_shaking
    columns = {"pga_gal": curves.pga_gal, "displacement_mm": curves.displacement_mm}
    for quantity, function in (("cost", curves.cost), ("days", curves.days)):
        columns[f"{quantity}_mean"] = function.mean
        columns[f"{quantity}_variance"] = function.variance
        columns[f"{quantity}_density"] = function.density
    return pd.DataFrame(columns)


def _rates(points: RatePoints) -> pd.DataFrame:
    return pd.DataFrame({"pga_gal": points.pga_gal, "annual_rate": points.rate})
