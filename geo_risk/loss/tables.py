"""The engine's results under their public names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import lon_lat_of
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
Groups: TypeAlias = SourceModel | Sequence[str]
"""A source model, or just the names of the groups that AEL is split by."""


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
        columns |= {f"{prefix}_{name}": part for name, part in by_name(names, values.T).items()}
    return columns


@dataclass(frozen=True)
class Breakdown:
    ael_by_structure: dict[str, float]
    ael_by_source: dict[str, float]
    ael_by_shaking: dict[str, float]

    @classmethod
    def of(cls, risk: SegmentRisk, structures: Sequence[str], sources: Groups) -> Self:
        by_group = by_name(_group_names(sources), risk.ael_by_group.sum(axis=0).tolist())
        return cls(
            by_name(structures, risk.ael_by_structure.sum(axis=0).tolist()),
            {name: ael for name, ael in sorted(by_group.items(), key=lambda item: -item[1]) if ael},
            by_name(BANDS, risk.ael_by_band.sum(axis=0).tolist()),
        )


@dataclass(frozen=True)
class SamplingAccount:
    ruptures: int
    ruptures_sampled: int
    unsampled_ael: float
    tvar_99_bound: float


@dataclass(frozen=True)
class LossIndices:
    """All but AEL are None where no earthquakes are sampled."""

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
        mean, no_residual, p50, p90, aggregate = (
            risk.indices[kind] for kind in ("mean", "no_residual", "p50", "p90", "aggregate")
        )
        counts = len(risk.loss_std), int(np.isfinite(risk.loss_std).sum())
        return cls(
            mean.ael, mean.ael / length_km, mean.var_99, mean.tvar_99, mean.var_99_error, mean.tvar_99_error,
            no_residual, p50, p90, aggregate, SamplingAccount(*counts, risk.unsampled_ael, risk.tvar_99_bound),
        )  # fmt: skip

    @classmethod
    def expected(cls, risk: SegmentRisk, length_km: float) -> Self:
        return cls(ael := float(risk.ael.sum()), ael / length_km)


@dataclass(frozen=True)
class ByOccurrence:
    ael_poisson: float
    ael_renewal: float
    ael_renewal_is_poisson: bool

    @classmethod
    def of(cls, risk: SegmentRisk, occurrence: str) -> Self:
        own, other = float(risk.ael.sum()), float(risk.ael_other_occurrence.sum())
        return cls(*((own, other) if occurrence == "poisson" else (other, own)), own == other)


def main_sources(
    model: SourceModel, events: EventLosses, tail_share: Floats, most: int = 8
) -> list[dict[str, Any]]:
    """The sources with the largest shares of AEL or of Tail-VaR. Magnitude and loss are means weighted by AEL."""
    ruptures = model.ruptures
    ael, source = ruptures.rate[events.id] * events.mean, ruptures.source[events.id]
    total, tail, magnitude, loss = (
        np.bincount(source, weights, len(model.sources))
        for weights in (ael, tail_share, ael * ruptures.magnitude[events.id], ael * events.mean)
    )
    share = total / (total.sum() or 1)
    return [
        {
            "id": model.sources[i].id,
            "name": model.sources[i].name,
            "magnitude": float(magnitude[i] / total[i]),
            "loss": float(loss[i] / total[i]),
            "ael_share": float(share[i]),
            "tvar_99_share": float(tail[i]),
        }
        for i in np.argsort(-np.maximum(share, tail), kind="stable")[:most]
        if total[i]
    ]


def curve_table(risks: Mapping[str, Risk]) -> pd.DataFrame:
    parts = [
        _curve(name, loss, curve=kind)
        for name, risk in risks.items()
        for kind, loss in risk.curves.items()
    ]
    return pd.concat(parts, ignore_index=True)


def sample_curve_table(risks: Mapping[str, Risk]) -> pd.DataFrame:
    parts = [
        _curve(name, loss, sample=i)
        for name, risk in risks.items()
        for i, loss in enumerate(risk.sample_curves, 1)
    ]
    return pd.concat(parts, ignore_index=True)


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


def _curve(route: str, loss: Floats, **label: object) -> pd.DataFrame:
    odds = {
        "annual_probability": CURVE_PROBABILITIES,
        "return_period_years": 1 / CURVE_PROBABILITIES,
    }
    return pd.DataFrame({"route": route, **label, **odds, "loss": loss})


def _group_names(sources: Groups) -> Sequence[str]:
    return [group.name for group in sources.groups] if isinstance(sources, SourceModel) else sources


def by_name(names: Sequence[str], parts: Any) -> dict[str, Any]:
    """Parts that share a name are added up."""
    sums: dict[str, Any] = {}
    for name, part in zip(names, parts, strict=True):
        sums[name] = sums.get(name, 0) + part
    return sums
