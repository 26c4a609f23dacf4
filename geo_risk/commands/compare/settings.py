"""These are the settings of `compare`."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import BeforeValidator, Field

from geo_risk.common.messages import msg
from geo_risk.study.settings.hazard import CurveSettings, GroundFailureSettings
from geo_risk.study.settings.loss import (
    DiscountSettings,
    RiskSettings,
)
from geo_risk.study.settings.option import Option, amounts_by_name

Costs = Mapping[str, float] | Sequence[str]
ASSUMED_COST_ERROR = 0.3


class CompareSettings(RiskSettings, CurveSettings, DiscountSettings, GroundFailureSettings):
    command = "compare"
    heading = "Costs"
    routes_are_alternatives = True

    costs: Annotated[
        dict[str, Annotated[float, Field(ge=0)]] | None,
        BeforeValidator(amounts_by_name),
        Option(
            "--cost NAME=AMOUNT",
            "A route's construction cost, in the library's unit.",
            repeatable=True,
        ),
    ] = None
    cost_per_km: Annotated[
        float | None,
        Option(
            "--cost-per-km AMOUNT",
            "The construction cost of routes that have none of their own.",
            idle=msg("every route has a cost of its own"),
        ),
    ] = Field(default=None, ge=0)
    cost_error: Annotated[
        float,
        Option(
            "--cost-error SHARE",
            "The standard deviation of each construction cost, as a share of it, assumed.",
            idle=msg("no construction cost is given"),
        ),
    ] = Field(default=ASSUMED_COST_ERROR, ge=0, le=2)
