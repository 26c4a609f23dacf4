"""These are the settings of `finance`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from geo_risk.common.messages import msg
from geo_risk.study.settings.base import Idle
from geo_risk.study.settings.loss import AgeingSettings, CompanyTableSettings, RiskSettings
from geo_risk.study.settings.option import Option


class FinanceSettings(RiskSettings, AgeingSettings, CompanyTableSettings):
    command = "finance"
    heading = "Cover"
    refuses_hazard_curves = True

    attachment: Annotated[
        float | None,
        Option(
            "--attachment AMOUNT",
            "The loss above which the layer pays. Without a layer, a few are suggested.",
        ),
    ] = Field(default=None, ge=0)
    limit: Annotated[float | None, Option("--limit AMOUNT", "The most that the layer pays.")] = (
        Field(default=None, gt=0)
    )
    basis: Annotated[
        Literal["event", "year"],
        Option("--basis event|year", "The layer applies to each earthquake, or to a year's total."),
    ] = "event"
    share: Annotated[float, Option("--share 0..1", "The part of the layer that is ceded.")] = Field(
        default=1.0, gt=0, le=1
    )
    reinstatements: Annotated[
        int | None,
        Option("--reinstatements N", "How often a year the limit is restored. By default always."),
    ] = Field(default=None, ge=0, le=1000)
    loading: Annotated[
        float | None,
        Option(
            "--loading RATIO", "Premium = expected payment x (1 + this). By default 0.5, assumed."
        ),
    ] = Field(default=None, ge=0, le=20)
    cover_revenue: Annotated[
        bool, Option("--cover-revenue", "Cover lost revenue too, after a waiting period.")
    ] = False
    waiting_days: Annotated[
        float | None,
        Option(
            "--waiting-days DAYS",
            "The first days of each line's closure, which are not covered. By default 7, assumed.",
        ),
    ] = Field(default=None, ge=0, le=3650)
    trigger_magnitude: Annotated[
        float | None,
        Option("--trigger-magnitude MW", "The parametric cover pays from this magnitude."),
    ] = Field(default=None, ge=4, le=9.9)
    trigger_region: Annotated[
        Path | None,
        Option(
            "--trigger-region FILE",
            "Polygons in which the earthquake must lie.",
            replaces=("trigger_radius_km",),
            holds="areas",
        ),
    ] = None
    trigger_radius_km: Annotated[
        float | None,
        Option(
            "--trigger-radius KM",
            "In place of polygons: this far around the routes.",
            replaces=("trigger_region",),
        ),
    ] = Field(default=None, gt=0, le=2000)
    payout: Annotated[
        float | None, Option("--payout AMOUNT", "What the parametric cover pays.")
    ] = Field(default=None, gt=0)
    ord_columns: Annotated[
        Literal["examples", "schema"],
        Option(
            "--ord-columns examples|schema",
            "The loss tables take the columns of ORD's examples or typed schema.",
        ),
    ] = "examples"

    @property
    def asks_for_parametric(self) -> bool:
        terms = (self.trigger_magnitude, self.trigger_region, self.trigger_radius_km, self.payout)
        return any(term is not None for term in terms)

    def replaced_by(self, name: str) -> Sequence[str]:
        return ("reinstatements",) if name == "basis" else super().replaced_by(name)

    def idle(self) -> Idle:
        yield from super().idle()
        if self.basis == "year":
            yield "reinstatements", msg("a layer on the year's total has one limit a year")
        if not self.cover_revenue:
            yield "waiting_days", msg("lost revenue is covered only with `cover_revenue`")
