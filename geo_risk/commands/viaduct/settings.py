"""These are the settings of `viaduct`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, ClassVar

from geo_risk.study.settings.one_structure import (
    NO_RETURN_PERIODS,
    NOTHING_RANDOM,
    OneStructureSettings,
)
from geo_risk.study.settings.option import POINTS, Option


class ViaductSettings(OneStructureSettings):
    command = "viaduct"
    heading = "Input"
    unused: ClassVar = NO_RETURN_PERIODS | NOTHING_RANDOM

    at: Annotated[
        tuple[tuple[float, float], ...],
        POINTS,
        Option("--at LON,LAT", "Use the hazard at this place."),
    ] = ()
    catalogue: Annotated[
        Path | None,
        Option(
            "--catalogue FILE",
            "Take that hazard from this historical catalogue, not from sources.",
            holds="table",
        ),
    ] = None

    def replaced_by(self, name: str) -> Sequence[str]:
        rivals = {
            "sources": ("catalogue",),
            "catalogue": ("sources", "ground", "vs30", "ground_values"),
        }
        return (*super().replaced_by(name), *rivals.get(name, ()))
