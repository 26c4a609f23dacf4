"""These are the settings of `corrosion`."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from geo_risk.study.settings.one_structure import (
    NO_RETURN_PERIODS,
    OneStructureSettings,
)
from geo_risk.study.settings.option import ONE_OR_MANY, Option


class CorrosionSettings(OneStructureSettings):
    command = "corrosion"
    heading = "Input"
    unused: ClassVar = NO_RETURN_PERIODS

    records: Annotated[
        tuple[Path, ...],
        ONE_OR_MANY,
        Option("--record FILE", "A ground motion: K-NET ASCII or CSV.", repeatable=True),
    ] = ()
    target_probability: Annotated[
        float | None,
        Option("--target P", "Report the year in which this probability of failure is exceeded."),
    ] = Field(default=None, gt=0, lt=1)
