"""These records hold what `finance` finds. Its page and its tables read them as they are."""

from dataclasses import dataclass
from itertools import takewhile
from typing import Self

from geo_risk.commands.finance.layer import Layer, LayerProbabilities
from geo_risk.commands.finance.parametric import BasisRisk, MissedSource
from geo_risk.commands.finance.position import PositionCurves, PositionIndices
from geo_risk.commands.finance.samples import Samples
from geo_risk.common.records import Inline, Unwritten
from geo_risk.study.company.table import LossRow, LossSummary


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
class SuggestedLayer:
    """This is a row of suggested_layers.csv: a layer in round figures, and what it would leave."""

    name: str
    priced: Inline[PricedLayer]
    expected_payment: float
    retained: dict[str, float | None]
    """Each row of the table of losses is here, under its return period or its source's id."""
    rows: Unwritten[list[LossRow]]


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
    is_asked_for: Unwritten[bool]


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
    retained: PositionCurves | None
    """This and `ceded` are None without a layer."""
    ceded: PositionCurves | None
    parametric_retained: PositionCurves
    lost_revenue: PositionCurves | None
    """This and `total` are None where the lost revenue is not known."""
    total: PositionCurves | None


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
    cover_revenue: bool
    """If so, `ael`, `gross` and all that is retained hold the lost revenue with the repairs."""
    waiting_days: float | None
    ael: float
    ael_ceded: float
    ael_ceded_error: float | None
    ael_retained: float
    layer: PricedLayer | None
    suggested_layers: list[SuggestedLayer]
    """There are none if the user has given a layer."""
    loss_summary: LossSummary
    gross: PositionIndices
    retained: PositionIndices
    parametric: PricedCover
    loss_tables: LossTables
    curves: Unwritten[InsuranceCurves]
    loading: Unwritten[float]
    assumed: Unwritten[list[str]]
    """These name the terms that all the layers share, and that the user did not give."""

    def reaches_beyond_records(self, layer: PricedLayer) -> bool:
        """Say whether a layer pays for lost revenue in a loss that is beyond the records.

        That is so if its top lies above the last return period whose loss is within them.
        """
        rows = [row for row in self.loss_summary.rows if row.return_period_years]
        if not (self.cover_revenue and layer.is_reached):
            return False
        if not any(row.total_is_beyond for row in rows):
            return False
        within = takewhile(lambda row: not row.total_is_beyond, rows)
        highest_within = max((row.loss for row in within), default=0.0)
        return layer.terms.attachment + layer.terms.limit > highest_within

    @property
    def choices(self) -> list[CoverChoice]:
        """Return the owner's position without cover, with the layer, and with the parametric."""
        cover = self.parametric
        choices = [CoverChoice("none", 0.0, 0.0, self.gross)]
        if self.layer:
            choices.append(CoverChoice("layer", self.layer.premium, self.ael_ceded, self.retained))
        parametric = CoverChoice("parametric", cover.premium, cover.expected_payout, cover.retained)
        return [*choices, parametric]
