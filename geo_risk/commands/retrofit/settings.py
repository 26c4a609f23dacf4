"""These are the settings of `retrofit`."""

from typing import Annotated

from pydantic import Field

from geo_risk.common.messages import msg
from geo_risk.study.settings.loss import (
    CompanyTableSettings,
    DiscountSettings,
    RiskSettings,
)
from geo_risk.study.settings.option import Option

MOST_PROGRAMME_YEARS = 50


class RetrofitSettings(RiskSettings, DiscountSettings, CompanyTableSettings):
    command = "retrofit"
    heading = "Strengthening"
    refuses_hazard_curves = True

    budget: Annotated[
        float | None,
        Option("--budget AMOUNT", "The most to spend in all, in the library's unit."),
    ] = Field(default=None, ge=0)
    budget_per_year: Annotated[
        float | None,
        Option("--budget-per-year AMOUNT", "The most to spend in each year of a programme."),
    ] = Field(default=None, gt=0, le=1e300)
    programme_years: Annotated[
        int | None, Option("--programme-years N", "Spread the works over so many years.")
    ] = Field(default=None, ge=1, le=MOST_PROGRAMME_YEARS)
    stretch_length_m: Annotated[
        float,
        Option(
            "--stretch-length M",
            "The length of a work package.",
            idle=msg("with a register, each asset is a work package"),
        ),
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
