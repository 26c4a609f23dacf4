"""These are the settings of `buildings`."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from geo_risk.common.messages import msg
from geo_risk.study.settings.loss import BUILDING_MODEL
from geo_risk.study.settings.one_structure import (
    NO_RETURN_PERIODS,
    NOTHING_RANDOM,
    OneStructureSettings,
)
from geo_risk.study.settings.option import Option


class BuildingsSettings(OneStructureSettings):
    command = "buildings"
    heading = "Input"
    takes_tables = True
    unused: ClassVar = NO_RETURN_PERIODS | NOTHING_RANDOM

    pgv: Annotated[
        float | None,
        Option("--pgv CM/S", "The surface PGV to assess. Required unless a stock's file gives it."),
    ] = Field(default=None, gt=0, le=2000)
    strengthening_cost: Annotated[
        float | None,
        Option(
            "--strengthening-cost AMOUNT",
            "Million JPY per m2 and unit of Is. By default 0.06, the paper's.",
        ),
    ] = Field(default=None, gt=0)
    paper_sum: Annotated[
        bool,
        Option("--paper-sum", "Sum a stock as the paper does, in place of the exact integral."),
    ] = False
    building_model: Annotated[Path | None, BUILDING_MODEL] = None
    fit_stock: Annotated[
        bool,
        Option(
            "--fit-stock",
            "Fit a lognormal stock to the table's Is values.",
            idle=msg("the input is a stock already, and no table"),
        ),
    ] = False
