"""These are the settings of liquefaction and fault crossings."""

from pathlib import Path
from typing import Annotated

from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.option import Option


class GroundFailureSettings(CommandSettings):
    """Every command that reports how often the ground fails has these settings."""

    heading = "Earthquakes and ground"

    fault_traces: Annotated[
        Path | None,
        Option(
            "--fault-traces FILE",
            "Mapped fault traces, in place of the source model's rough ones.",
            holds="features",
        ),
    ] = None
