"""These records hold what `finance` finds. Its page and its tables read them as they are."""

from dataclasses import dataclass
from typing import Self

from geo_risk.commands.finance.layer import Layer, LayerProbabilities
from geo_risk.commands.finance.parametric import BasisRisk, MissedSource
from geo_risk.commands.finance.position import PositionCurves, PositionIndices
from geo_risk.commands.finance.samples import Samples
from geo_risk.common.records import Inline, Unwritten


@dataclass(frozen=True, kw_only=True)
class PricedLayer:
    terms: Inline[Layer]
    loading: float
    probabilities: Inline[LayerProbabilities]
    premium: float
    rate_on_line: float
    """This is the premium over the ceded limit."""
    assumed: list[str]
    """These are the names of the terms that the user did not give."""

    @property
    def is_reached(self) -> bool:
        """Say whether any sampled loss reaches the attachment."""
        return bool(self.probabilities.attachment_probability)


@dataclass(frozen=True, kw_only=True)
class PricedCover:
    """A PricedCover is the parametric cover, with what it costs and what it leaves uncovered."""

    magnitude: float
    radius_km: float | None
    region: str | None
    """This names the file of polygons. A cover has either a region or a radius."""
    payout: float
    assumed: list[str]
    """These are the names of the terms that the user did not give."""
    trigger_rate: float
    trigger_probability: float
    expected_payout: float
    premium: float
    basis_risk: BasisRisk
    missed_sources: list[MissedSource]
    retained: PositionIndices


@dataclass(frozen=True, kw_only=True)
class LossTables:
    """This describes the Oasis tables, with the AEL that each of them adds up to."""

    events: int
    event_table_ael: float
    periods: int
    year_table_ael: float
    columns: str

    @classmethod
    def of(cls, samples: Samples, columns: str) -> Self:
        years = samples.timeline.years
        return cls(
            events=len(samples.ids),
            event_table_ael=float(samples.rates @ samples.moments.mean),
            periods=years,
            year_table_ael=float(samples.timeline_losses.sum() / years),
            columns=columns,
        )


@dataclass(frozen=True, kw_only=True)
class InsuranceCurves:
    gross: PositionCurves
    retained: PositionCurves
    ceded: PositionCurves
    parametric_retained: PositionCurves


@dataclass(frozen=True)
class CoverChoice:
    """This is a row of finance.csv: the owner's position under one cover, or under none."""

    cover: str
    premium: float
    expected_payment: float
    retained: Inline[PositionIndices]


@dataclass(frozen=True, kw_only=True)
class Insurance:
    """These are the findings of `finance`. What is ceded and retained is so under the layer."""

    insured: str
    """This is the name of the route, or of the portfolio of several."""
    ael: float
    ael_ceded: float
    ael_ceded_error: float | None
    ael_retained: float
    layer: PricedLayer
    gross: PositionIndices
    retained: PositionIndices
    parametric: PricedCover
    loss_tables: LossTables
    curves: Unwritten[InsuranceCurves]

    @property
    def choices(self) -> list[CoverChoice]:
        """Return the owner's position without cover, with the layer, and with the parametric."""
        cover = self.parametric
        return [
            CoverChoice("none", 0.0, 0.0, self.gross),
            CoverChoice("layer", self.layer.premium, self.ael_ceded, self.retained),
            CoverChoice("parametric", cover.premium, cover.expected_payout, cover.retained),
        ]
