"""Liquefaction and fault crossings, as they join a run's segments, summary and notes."""

from dataclasses import dataclass, fields
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.ground.base import Ground
from geo_risk.ground.landforms import NOT_KNOWN, landforms_at
from geo_risk.shaking import liquefaction
from geo_risk.shaking.models.interface import Sites
from geo_risk.sources.geometry.traces import TracedFault, model_faults, read_traces
from geo_risk.sources.model import SourceModel
from geo_risk.study.ground_failure.fault_crossings import MATCH_DEGREES, MATCH_KM, FaultCrossings
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.ground_failure import GroundFailureSettings


@dataclass(frozen=True)
class GroundFailure:
    """Of one route. None is not known, which is not the same as none."""

    liquefaction_prone_km: float | None
    liquefaction_expected_km: float | None
    liquefaction_30y_max: float | None
    liquefaction_unknown_km: float | None
    fault_crossings: float | None = None
    fault_crossings_unrated: float | None = None
    fault_offset_rate: float | None = None

    @classmethod
    def of(cls, route: pd.DataFrame, crossings: FaultCrossings | None) -> Self:
        crossed = crossings.of_route(route["route"].iloc[0]) if crossings else {}
        return cls(**liquefaction_of_route(route, "liquefaction_30y"), **crossed)


ROUTE_COLUMNS = tuple(field.name for field in fields(GroundFailure))
_YEARS = 30
_MARGIN_KM = 100.0


def with_landforms(
    segments: gpd.GeoDataFrame, ground: Ground, run: Run[CommandSettings]
) -> gpd.GeoDataFrame:
    codes = landforms_at(ground, segments["lon"].to_numpy(), segments["lat"].to_numpy())
    if (codes != NOT_KNOWN).any():
        for text in liquefaction.assumptions():
            run.log.assume(msg("Liquefaction: {reason}", reason=term(text)))
    return segments.assign(**liquefaction.landform_columns(codes))


def in_30_years(annual_rate: Floats) -> Floats:
    return np.asarray(-np.expm1(-_YEARS * annual_rate))


def liquefaction_of_route(route: pd.DataFrame, column: str) -> dict[str, float | None]:
    """Over the length whose landform is known. `column` holds the chance."""
    km, known = route["length_m"].to_numpy() / 1000, route["landform"].notna().to_numpy()
    chance, rank = (
        route[column].to_numpy()[known],
        route["liquefaction_rank"].to_numpy(float, na_value=np.nan),
    )
    figures = {
        "liquefaction_prone_km": km[rank >= liquefaction.PRONE_RANK].sum(),
        "liquefaction_expected_km": chance @ km[known],
        f"{column}_max": chance.max(initial=0),
    }
    unknown = {"liquefaction_unknown_km": float(km[~known].sum())}
    return {key: float(value) if known.any() else None for key, value in figures.items()} | unknown


def mapped_traces(run: Run[CommandSettings]) -> gpd.GeoDataFrame | None:
    path = run.group(GroundFailureSettings).fault_traces
    return read_traces(path, run.reading.crs, run.reading.encoding, run.log) if path else None


def faults_near(model: SourceModel, lon: Floats, lat: Floats) -> list[TracedFault]:
    return model_faults(model, model.ruptures.near(Sites(lon, lat).xyz, _MARGIN_KM))


def fault_crossings(
    segments: gpd.GeoDataFrame, model: SourceModel | None, run: Run[CommandSettings]
) -> FaultCrossings | None:
    """None where there are no traces to judge by, which is not the same as no crossing."""
    faults = (
        faults_near(model, segments["lon"].to_numpy(), segments["lat"].to_numpy()) if model else []
    )
    mapped, log = mapped_traces(run), run.log
    if mapped is not None:
        around = shapely.box(*segments.total_bounds).buffer(_MARGIN_KM / KM_PER_DEGREE)
        if not mapped.intersects(around).any():
            file = run.group(GroundFailureSettings).fault_traces
            log.warn(
                Code.INPUT_INCOMPLETE,
                msg(
                    "{file}: no trace lies near the routes, so fault crossings are not known.",
                    file=file,
                ),
            )
            return None
    elif not (faults or (model and model_faults(model))):
        return None
    crossings = FaultCrossings.of(segments, faults, mapped, log)
    if mapped is None:
        log.assume(
            msg(
                "Fault crossings: the traces are the source model's planes, carried up to the ground. They are rough, "
                "and can be kilometres out; `fault_traces` takes mapped ones."
            )
        )
    elif faults:
        log.assume(
            msg(
                "Fault crossings: a mapped trace is assumed to belong to the source model's nearest fault within "
                "{km:g} km and {degrees:g} degrees of its strike.",
                km=MATCH_KM,
                degrees=MATCH_DEGREES,
            )
        )
    if crossings.route_rates:
        log.assume(
            msg(
                "Fault offset: the equations of Takao et al. (2013) are taken second-hand. Strands side by side are "
                "assumed to share their fault's rate equally."
            )
        )
    return crossings
