"""These are the settings of the commands that model one structure."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, ClassVar

from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.study.settings.base import Export, OutputSettings
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.settings.loss import SeedSettings
from geo_risk.study.settings.option import POSITIONAL, Option

NO_RETURN_PERIODS = {"return_periods": msg("this command reports no shaking by return period")}
NOTHING_RANDOM = {"seed": msg("this command draws nothing at random")}


class OneStructureSettings(HazardSettings, OutputSettings, SeedSettings):
    heading = "Input"
    formats: ClassVar[Sequence[Export]] = ("xlsx", "png", "svg")
    takes_tables: ClassVar[bool] = False

    file: Annotated[
        Path | None, Option(POSITIONAL, "The input file.", replaces=("example",), holds="table")
    ] = None
    example: Annotated[
        bool,
        Option("--example", "Run the paper's case; its input is saved too.", replaces=("file",)),
    ] = False

    def input_file(self, example: Path) -> Path:
        if self.file and self.example:
            raise InputError(msg("both a file and `example` are given"), msg("Keep one of them."))
        if not self.file and not self.example:
            remedy = msg(
                "Name an input file, or use `example=True`, which saves one to start from."
            )
            raise InputError(msg("no input is given"), remedy)
        if self.file and self.file.suffix.lower() in (".xlsx", ".csv") and not self.takes_tables:
            raise InputError(
                msg("a table cannot describe this structure"),
                msg("Give its TOML file."),
                place="file",
            )
        return self.file or example
