"""Liquefaction and fault crossings."""

from pathlib import Path
from typing import Annotated, TypedDict

from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.option import AreasLike, Option


class GroundFailureOptions(TypedDict, total=False):
    fault_traces: "AreasLike | None"


class GroundFailureSettings(CommandSettings):
    """Of every command that reports how often the ground fails."""

    heading = "Earthquakes and ground"

    fault_traces: Annotated[
        Path | None,
        Option(
            "--fault-traces FILE",
            "Mapped fault traces, in place of the source model's rough ones.",
            holds="features",
        ),
    ] = None
