"""These are the settings of `retrofit`."""

from typing import Annotated

from pydantic import Field

from geo_risk.study.settings.loss import (
    DiscountSettings,
    RiskSettings,
)
from geo_risk.study.settings.option import Option


class RetrofitSettings(RiskSettings, DiscountSettings):
    command = "retrofit"
    heading = "Strengthening"
    refuses_hazard_curves = True

    budget: Annotated[
        float | None,
        Option("--budget AMOUNT", "The most to spend, in the library's unit. Required."),
    ] = Field(default=None, ge=0)
    stretch_length_m: Annotated[
        float, Option("--stretch-length M", "The length of a work package.")
    ] = Field(default=500.0, ge=1, le=1_000_000)
    count_closure: Annotated[
        bool,
        Option(
            "--count-closure", "Count the daily revenue that shorter closures save in the benefit."
        ),
    ] = False
    passenger_day_value: Annotated[
        float | None,
        Option(
            "--passenger-day-value AMOUNT",
            "Count passenger-days saved, at this value in the library's unit.",
        ),
    ] = Field(default=None, gt=0)
