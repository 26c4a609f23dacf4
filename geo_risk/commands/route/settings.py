"""These are the settings of `route`."""

from collections.abc import Sequence
from typing import ClassVar

from geo_risk.study.settings.base import Export, OutputSettings
from geo_risk.study.settings.inputs import (
    LineSettings,
    StructureSettings,
)


class RouteSettings(LineSettings, StructureSettings, OutputSettings):
    command = "route"
    formats: ClassVar[Sequence[Export]] = ("gpkg", "parquet", "csv", "xlsx", "png", "svg")
