"""These settings say how losses along routes are computed."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.text import parse_number, plain
from geo_risk.study.settings.base import CommandSettings, Idle, OutputSettings
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.settings.inputs import (
    LineSettings,
    StructureSettings,
)
from geo_risk.study.settings.option import ONE_OR_MANY, Option, amounts_by_name

FIRST_CALENDAR_YEAR = 1800
_NOT_SPATIAL = msg('it serves only `correlation="spatial"`')


class ExposureSettings(StructureSettings, HazardSettings, OutputSettings):
    """Every command that joins segments to their hazard has these settings."""

    heading = "Calculation"

    shaking_spacing_m: Annotated[
        float,
        Option(
            "", "Bedrock motion is interpolated over this distance; 0 computes it at every segment."
        ),
    ] = Field(default=500.0, ge=0, le=5000)


class SeedSettings(CommandSettings):
    heading = "Calculation"

    seed: Annotated[int, Option("--seed N", "The random seed.")] = Field(default=0, ge=0, lt=2**63)


class SamplingSettings(SeedSettings):
    heading = "Calculation"

    samples: Annotated[int, Option("--samples N", "Residual fields per earthquake.")] = Field(
        default=500, ge=1, le=10_000
    )
    correlation: Annotated[
        Literal["spatial", "none", "full"],
        Option("--correlation spatial|none|full", "Of residuals along the line."),
    ] = "spatial"
    between_event_share: Annotated[
        float,
        Option(
            "",
            "The assumed share of the residual's variance that is between events.",
            idle=_NOT_SPATIAL,
        ),
    ] = Field(default=0.25, ge=0, le=1)
    correlation_range_km: Annotated[
        float,
        Option("", "The range of the within-event residual's correlation.", idle=_NOT_SPATIAL),
    ] = Field(default=25.7, gt=0)
    unsampled_ael_share: Annotated[
        float, Option("", "The least ruptures, which make up this share of AEL, are not sampled.")
    ] = Field(default=0.001, ge=0, le=0.05)


def _revenues(value: Any) -> Any:
    """An amount without a name is for every route."""
    texts = [value] if isinstance(value, str | int | float) else value
    if not isinstance(texts, list):
        return amounts_by_name(texts)
    return amounts_by_name([text if "=" in str(text) else f"={text}" for text in texts])


_NO_DAYS = msg("this run gives no days closed")


class ClosureSettings(CommandSettings):
    heading = "Closure"

    daily_revenue: Annotated[
        dict[str, Annotated[float, Field(ge=0)]] | None,
        BeforeValidator(_revenues),
        Option(
            "--daily-revenue [NAME=]AMOUNT",
            "Revenue lost per day closed.",
            replaces=("company_revenue",),
            repeatable=True,
            idle=_NO_DAYS,
            accepts="float | Mapping[str, float] | str | Sequence[str] | None",
        ),
    ] = None
    company_revenue: Annotated[
        float | None,
        Option(
            "--company-revenue AMOUNT",
            "Revenue a day of all the lines together, shared out by riders or else by length.",
            replaces=("daily_revenue",),
            idle=_NO_DAYS,
        ),
    ] = Field(default=None, gt=0)
    closing_state: Annotated[
        int,
        Option(
            "--closing-state N", "The mildest damage state that closes the line.", idle=_NO_DAYS
        ),
    ] = Field(default=1, ge=1, le=50)

    @property
    def has_revenue(self) -> bool:
        """Say whether a day closed has a price, on any route."""
        return bool(self.daily_revenue or self.company_revenue)


def _figure_or_file(value: Any) -> Any:
    """Read a number of riders, which may have thousands separators, or else a path."""
    without_separators = re.sub(r"(?<=\d),(?=\d{3}\b)", "", plain(str(value)))
    number = parse_number(without_separators)
    if number is None or isinstance(value, Path):
        return value if isinstance(value, int | float) else Path(value)
    if number < 0:
        raise InputError(
            msg("{value:g} cannot be used", value=number), msg("Give riders a day, from 0.")
        )
    return number


class PassengerSettings(CommandSettings):
    heading = "Closure"

    passengers: Annotated[
        float | Path | None,
        BeforeValidator(lambda value: None if value is None else _figure_or_file(value)),
        Option(
            "--passengers N|FILE",
            "Riders a day: one figure, or a table by section.",
            idle=_NO_DAYS,
            holds="table",
        ),
    ] = None


class RiskSettings(
    LineSettings, ExposureSettings, SamplingSettings, ClosureSettings, PassengerSettings
):
    """Every command that reads routes and samples their losses has these settings."""


class CompanyTableSettings(CommandSettings):
    heading = "Table of losses"

    scenarios: Annotated[
        tuple[str, ...],
        ONE_OR_MANY,
        Option(
            "--source NAME",
            "Add an earthquake such as Nankai to the table, or a source's costliest by name or id.",
            repeatable=True,
            accepts="str | Sequence[str]",
        ),
    ] = ()


BUILDING_MODEL = Option(
    "--building-model FILE",
    "Your own fragility curves and repair costs of buildings, as TOML.",
    idle=msg("this run has no buildings"),
)


class AgeingSettings(CommandSettings):
    heading = "Ageing and buildings"

    year: Annotated[
        int | None,
        Option("--year N", "Age concrete to this calendar year, or to an age of N years."),
    ] = Field(default=None, ge=0, le=2500)
    built: Annotated[
        int | None,
        Option(
            "--built YEAR",
            "When structures without a year of their own were built.",
            idle=msg("every structure that ages has a year of its own"),
        ),
    ] = Field(default=None, ge=FIRST_CALENDAR_YEAR, le=2300)
    coast_km: Annotated[
        float | None,
        Option(
            "--coast-km KM",
            "One distance to the sea. By default it is measured on the ground data.",
        ),
    ] = Field(default=None, ge=0)
    buildings: Annotated[
        Path | None,
        Option(
            "--buildings FILE",
            "Stations and depots: name, is, floor_area_m2, lon, lat.",
            holds="table",
        ),
    ] = None
    building_model: Annotated[Path | None, BUILDING_MODEL] = None

    def idle(self) -> Idle:
        yield from super().idle()
        if self.year is None:
            yield from (
                (name, msg("nothing ages without `year`")) for name in ("built", "coast_km")
            )
        elif self.year < FIRST_CALENDAR_YEAR:
            yield "built", msg("`year={age}` is an age, not a calendar year", age=self.year)


class DiscountSettings(CommandSettings):
    heading = "Costs"

    years: Annotated[int, Option("--years N", "Years of service, assumed.")] = Field(
        default=50, ge=1, le=1000
    )
    discount_rate: Annotated[float, Option("--discount-rate RATE", "Per year, assumed.")] = Field(
        default=0.04, ge=0, le=0.5
    )

    @property
    def annuity(self) -> float:
        """Return the present value of 1 a year."""
        rate = self.discount_rate
        return (1 - (1 + rate) ** -self.years) / rate if rate else self.years

    @property
    def discounting_assumption(self) -> Message:
        return msg(
            "Present values: {years} years and a discount rate of {discount_rate:.1%} are assumed.",
            years=self.years,
            discount_rate=self.discount_rate,
        )
