"""This module adds liquefaction and fault crossings to a run's segments, findings and notes."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.records import Inline, Key
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import Ground
from geo_risk.ground.landforms import NOT_KNOWN, landforms_at
from geo_risk.shaking import liquefaction
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources.geometry.traces import TracedFault, model_faults, read_traces
from geo_risk.sources.model import SourceModel
from geo_risk.study.ground_failure.fault_crossings import (
    MATCH_DEGREES,
    MATCH_KM,
    RATES,
    FaultCrossings,
)
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.hazard import GroundFailureSettings

ROUTE_COLUMNS = (
    "liquefaction_prone_km",
    "liquefaction_expected_km",
    "liquefaction_30y_max",
    "liquefaction_unknown_km",
    "fault_crossings",
    "fault_crossings_unrated",
    "fault_offset_rate",
    "tsunami_km",
    "landslide_km",
)
"""Tables of routes keep these keys of `GroundFailure` and `RouteZones`, even if not known."""
_YEARS = 30
_MARGIN_KM = 100.0


@dataclass(frozen=True)
class Liquefaction:
    """These figures cover 30 years, on the length of a route whose landform is known.

    They are None if no landform is known, which is not the same as no liquefaction.
    """

    prone_km: Annotated[float | None, Key("liquefaction_prone_km")]
    expected_km: Annotated[float | None, Key("liquefaction_expected_km")]
    highest_chance: Annotated[float | None, Key("liquefaction_30y_max")]
    unknown_km: Annotated[float, Key("liquefaction_unknown_km")]
    chance_column: ClassVar[str] = "liquefaction_30y"

    @classmethod
    def of(cls, route: pd.DataFrame) -> Self:
        length_km = route["length_m"].to_numpy() / 1000
        is_known = route["landform"].notna().to_numpy()
        unknown_km = float(length_km[~is_known].sum())
        if not is_known.any():
            return cls(None, None, None, unknown_km)
        chance = route[cls.chance_column].to_numpy()[is_known]
        rank = route["liquefaction_rank"].to_numpy(float, na_value=np.nan)
        return cls(
            prone_km=float(length_km[rank >= liquefaction.PRONE_RANK].sum()),
            expected_km=float(chance @ length_km[is_known]),
            highest_chance=float(chance.max()),
            unknown_km=unknown_km,
        )


@dataclass(frozen=True)
class LiquefactionInEarthquake(Liquefaction):
    """These are the same figures for one earthquake."""

    highest_chance: Annotated[float | None, Key("liquefaction_probability_max")]
    chance_column: ClassVar[str] = "liquefaction_probability"


@dataclass(frozen=True)
class GroundFailure:
    """This is how one route's ground may fail. Crossings are None if there are no traces."""

    liquefaction: Inline[Liquefaction]
    fault_crossings: int | None = None
    fault_crossings_unrated: int | None = None
    fault_offset_rate: float | None = None

    @classmethod
    def of(cls, route: pd.DataFrame, crossings: FaultCrossings | None) -> Self:
        if crossings is None:
            return cls(Liquefaction.of(route))
        name = route["route"].iloc[0]
        is_on_route = crossings.table["route"].to_numpy() == name
        rates = crossings.table["annual_rate"].to_numpy()[is_on_route]
        # A route that crosses nothing has a rate of 0. One with only unrated crossings has none.
        rate_if_unrated = None if len(rates) else 0.0
        return cls(
            Liquefaction.of(route),
            fault_crossings=len(rates),
            fault_crossings_unrated=int(np.isnan(rates).sum()),
            fault_offset_rate=crossings.route_rates.get(name, rate_if_unrated),
        )


@dataclass(frozen=True)
class FaultCrossing:
    """This is a row of fault_crossings.csv, as a page tells of it."""

    route: str
    branch: int
    piece: str
    km: float
    lon: float
    lat: float
    fault: str | None
    angle_deg: float
    annual_rates: tuple[float, ...]
    """These are the rates of any offset, and of over 0.1, 0.5 and 1 m. NaN is not known."""

    @property
    def has_rate(self) -> bool:
        return not np.isnan(self.annual_rates[0])

    @classmethod
    def all_of(cls, crossings: FaultCrossings) -> list[Self]:
        return [
            cls(
                route=row["route"],
                branch=row.get("branch", 0),
                piece=row.get("piece", ""),
                km=row["km"],
                lon=row["lon"],
                lat=row["lat"],
                fault=row["fault"] if isinstance(row["fault"], str) else None,
                angle_deg=row["angle_deg"],
                annual_rates=tuple(row[column] for column in RATES),
            )
            for row in crossings.table.to_dict("records")
        ]


def with_landforms(
    segments: gpd.GeoDataFrame, ground: Ground, run: Run[CommandSettings]
) -> gpd.GeoDataFrame:
    """Add each segment's landform, and how prone that is to liquefaction."""
    codes = landforms_at(ground, segments["lon"].to_numpy(), segments["lat"].to_numpy())
    if (codes != NOT_KNOWN).any():
        for reason in liquefaction.assumptions():
            run.log.assume(msg("Liquefaction: {reason}", reason=term(reason)))
    return segments.assign(**liquefaction.landform_columns(codes))


def in_30_years(annual_rate: Floats) -> Floats:
    """Return the chance that something of this annual rate happens within 30 years."""
    return np.asarray(-np.expm1(-_YEARS * annual_rate))


def mapped_traces(run: Run[CommandSettings]) -> gpd.GeoDataFrame | None:
    """Read the file `fault_traces`, if the run has one."""
    path = run.group(GroundFailureSettings).fault_traces
    return read_traces(path, run.reading.crs, run.reading.encoding, run.log) if path else None


def faults_near(model: SourceModel, lon: Floats, lat: Floats) -> list[TracedFault]:
    return model_faults(model, model.ruptures.near(Sites(lon, lat).xyz, _MARGIN_KM))


def fault_crossings(
    segments: gpd.GeoDataFrame, model: SourceModel | None, run: Run[CommandSettings]
) -> FaultCrossings | None:
    """Find where the routes cross faults.

    The result is None where there are no traces to judge by, which is not the same as no crossing.
    """
    faults = []
    if model:
        faults = faults_near(model, segments["lon"].to_numpy(), segments["lat"].to_numpy())
    mapped = mapped_traces(run)
    if mapped is None:
        model_has_faults = faults or (model and model_faults(model))
        if not model_has_faults:
            return None
    elif not _any_trace_near(mapped, segments):
        warning = msg(
            "{file}: no trace lies near the routes, so fault crossings are not known.",
            file=run.group(GroundFailureSettings).fault_traces,
        )
        run.log.warn(Code.INPUT_INCOMPLETE, warning)
        return None
    crossings = FaultCrossings.of(segments, faults, mapped, run.log)
    _note_assumptions(crossings, faults, mapped, run.log)
    return crossings


def _any_trace_near(traces: gpd.GeoDataFrame, segments: gpd.GeoDataFrame) -> bool:
    around = shapely.box(*segments.total_bounds).buffer(_MARGIN_KM / KM_PER_DEGREE)
    return bool(traces.intersects(around).any())


def _note_assumptions(
    crossings: FaultCrossings,
    faults: list[TracedFault],
    mapped: gpd.GeoDataFrame | None,
    log: RunLog,
) -> None:
    if mapped is None:
        assumption = msg(
            "Fault crossings: the traces are the source model's planes, carried up to the ground. "
            "They are rough, and can be kilometres out; `fault_traces` takes mapped ones."
        )
        log.assume(assumption)
    elif faults:
        assumption = msg(
            "Fault crossings: a mapped trace is assumed to belong to the source model's nearest "
            "fault within {km:g} km and {degrees:g} degrees of its strike.",
            km=MATCH_KM,
            degrees=MATCH_DEGREES,
        )
        log.assume(assumption)
    if crossings.route_rates:
        assumption = msg(
            "Fault offset: the equations of Takao et al. (2013) are taken second-hand. "
            "Strands side by side are assumed to share their fault's rate equally."
        )
        log.assume(assumption, routes=list(crossings.route_rates))
