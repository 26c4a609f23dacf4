"""This module gives the engine's results their public names, as records and as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.common.records import Unwritten
from geo_risk.common.text import slug
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.level_losses import BAND_EDGES_YEARS, SegmentRisk
from geo_risk.loss.risk import CURVE_PROBABILITIES, Indices, Risk
from geo_risk.sources.model import SourceModel

BANDS = (
    f"under_{BAND_EDGES_YEARS[0]}y",
    *(f"{shorter}_to_{longer}y" for shorter, longer in pairwise(BAND_EDGES_YEARS)),
    f"over_{BAND_EDGES_YEARS[-1]}y",
)
"""These name the bands of return period that AEL is split by, from frequent shaking to rare."""
Groups: TypeAlias = SourceModel | Sequence[str]
"""AEL is split by the groups of a source model, or by groups of which only the names are known."""
_MOST_MAIN_SOURCES = 8


@dataclass(frozen=True)
class Breakdown:
    ael_by_structure: dict[str, float]
    ael_by_source: dict[str, float]
    """The largest comes first, and those that cause no loss are left out."""
    ael_by_shaking: dict[str, float]
    """The keys are `BANDS`, in their order."""

    @classmethod
    def of(cls, risk: SegmentRisk, structures: Sequence[str], sources: Groups) -> Self:
        by_group = by_name(_group_names(sources), risk.ael_by_group.sum(axis=0).tolist())
        largest_first = sorted(by_group.items(), key=lambda item: -item[1])
        return cls(
            ael_by_structure=by_name(structures, risk.ael_by_structure.sum(axis=0).tolist()),
            ael_by_source={name: ael for name, ael in largest_first if ael},
            ael_by_shaking=by_name(BANDS, risk.ael_by_band.sum(axis=0).tolist()),
        )


@dataclass(frozen=True)
class SamplingAccount:
    ruptures: int
    ruptures_sampled: int
    unsampled_ael: float
    tvar_99_bound: float


@dataclass(frozen=True)
class LossIndices:
    """All the indices but AEL are None where no earthquakes are sampled."""

    ael: float
    ael_per_km: float
    var_99: float | None = None
    tvar_99: float | None = None
    var_99_error: float | None = None
    tvar_99_error: float | None = None
    no_residual: Indices | None = None
    p50: Indices | None = None
    p90: Indices | None = None
    aggregate: Indices | None = None
    sampling: SamplingAccount | None = None

    @classmethod
    def sampled(cls, risk: Risk, length_km: float) -> Self:
        mean = risk.indices["mean"]
        account = SamplingAccount(
            ruptures=len(risk.loss_std),
            ruptures_sampled=int(np.isfinite(risk.loss_std).sum()),
            unsampled_ael=risk.unsampled_ael,
            tvar_99_bound=risk.tvar_99_bound,
        )
        return cls(
            ael=mean.ael,
            ael_per_km=mean.ael / length_km,
            var_99=mean.var_99,
            tvar_99=mean.tvar_99,
            var_99_error=mean.var_99_error,
            tvar_99_error=mean.tvar_99_error,
            no_residual=risk.indices["no_residual"],
            p50=risk.indices["p50"],
            p90=risk.indices["p90"],
            aggregate=risk.indices["aggregate"],
            sampling=account,
        )

    @classmethod
    def expected(cls, risk: SegmentRisk, length_km: float) -> Self:
        ael = float(risk.ael.sum())
        return cls(ael, ael / length_km)


@dataclass(frozen=True)
class RiskCurves:
    """Each curve holds the loss at `CURVE_PROBABILITIES`."""

    no_residual: Floats
    mean: Floats
    p50: Floats
    p90: Floats
    aggregate: Floats

    @classmethod
    def of(cls, risk: Risk) -> Self:
        return cls(**risk.curves)


@dataclass(frozen=True)
class ByOccurrence:
    ael_poisson: float
    ael_renewal: float
    ael_renewal_is_poisson: bool
    start_year: Unwritten[int | None]
    """Renewal is that of the 30 years from this year, if the source model says when."""

    @classmethod
    def of(cls, risk: SegmentRisk, occurrence: str, start_year: int | None) -> Self:
        """`occurrence` is the model that the risk was worked out under."""
        ael = float(risk.ael.sum())
        other_ael = float(risk.ael_other_occurrence.sum())
        if occurrence == "poisson":
            return cls(ael, other_ael, ael == other_ael, start_year)
        return cls(other_ael, ael, ael == other_ael, start_year)


@dataclass(frozen=True)
class MainSource:
    """A source's magnitude and loss are means over its ruptures, weighted by their AEL."""

    id: str
    name: str
    magnitude: float
    loss: float
    ael_share: float
    tvar_99_share: float


def main_sources(model: SourceModel, events: EventLosses, tail_share: Floats) -> list[MainSource]:
    """Return the sources with the largest shares of AEL or of Tail-VaR."""
    ruptures = model.ruptures
    event_ael = ruptures.rate[events.id] * events.mean

    def by_source(values: Floats) -> Floats:
        return np.bincount(ruptures.source[events.id], values, len(model.sources)).astype(float)

    ael = by_source(event_ael)
    ael_share = ael / (ael.sum() or 1)
    tvar_share = by_source(tail_share)
    weighted_magnitude = by_source(event_ael * ruptures.magnitude[events.id])
    weighted_loss = by_source(event_ael * events.mean)
    order = np.argsort(-np.maximum(ael_share, tvar_share), kind="stable")
    return [
        MainSource(
            id=model.sources[source].id,
            name=model.sources[source].name,
            magnitude=float(weighted_magnitude[source] / ael[source]),
            loss=float(weighted_loss[source] / ael[source]),
            ael_share=float(ael_share[source]),
            tvar_99_share=float(tvar_share[source]),
        )
        for source in order[:_MOST_MAIN_SOURCES]
        if ael[source]
    ]


def segment_columns(
    risk: SegmentRisk, length_m: Floats, structures: Sequence[str], sources: Groups
) -> dict[str, Floats]:
    columns = risk.at_return_periods | {"ael": risk.ael, "ael_per_km": risk.ael / length_m * 1000}
    groups = [slug(name) for name in _group_names(sources)]
    for prefix, names, values in (
        ("ael_structure", structures, risk.ael_by_structure),
        ("ael_source", groups, risk.ael_by_group),
        ("ael_shaking", BANDS, risk.ael_by_band),
    ):
        columns |= {f"{prefix}_{name}": ael for name, ael in by_name(names, values.T).items()}
    return columns


def curve_table(risks: Mapping[str, Risk]) -> pd.DataFrame:
    curves = [
        _curve(route, losses, curve=kind)
        for route, risk in risks.items()
        for kind, losses in risk.curves.items()
    ]
    return pd.concat(curves, ignore_index=True)


def sample_curve_table(risks: Mapping[str, Risk]) -> pd.DataFrame:
    curves = [
        _curve(route, losses, sample=number)
        for route, risk in risks.items()
        for number, losses in enumerate(risk.sample_curves, 1)
    ]
    return pd.concat(curves, ignore_index=True)


def event_table(
    route: str, model: SourceModel, events: EventLosses, loss_std: Floats
) -> pd.DataFrame:
    ruptures = model.ruptures[events.id]
    lon, lat = lon_lat_of(ruptures.centre)
    labels = pd.DataFrame(
        [(source.id, source.name, source.group.name) for source in model.sources],
        columns=["source_id", "source_name", "source_group"],
        dtype="category",
    )
    columns = {
        "route": route,
        "event_id": events.id,
        **{name: label.array.take(ruptures.source) for name, label in labels.items()},
        "magnitude": ruptures.magnitude,
        "lon": lon,
        "lat": lat,
        "depth_km": ruptures.depth_km,
        "annual_rate": ruptures.rate,
        "loss_mean": events.mean,
        "loss_std": loss_std,
        "loss_no_residual": events.no_residual.astype(np.float32),
        "ael": ruptures.rate * events.mean,
    }
    return pd.DataFrame(columns)


def by_name(names: Sequence[str], amounts: Any) -> dict[str, Any]:
    """Add up the amounts, which may be numbers or arrays, that share a name."""
    sums: dict[str, Any] = {}
    for name, amount in zip(names, amounts, strict=True):
        sums[name] = sums.get(name, 0) + amount
    return sums


def _curve(route: str, losses: Floats, **label: object) -> pd.DataFrame:
    columns = {
        "route": route,
        **label,
        "annual_probability": CURVE_PROBABILITIES,
        "return_period_years": 1 / CURVE_PROBABILITIES,
        "loss": losses,
    }
    return pd.DataFrame(columns)


def _group_names(sources: Groups) -> Sequence[str]:
    if isinstance(sources, SourceModel):
        return [group.name for group in sources.groups]
    return sources
