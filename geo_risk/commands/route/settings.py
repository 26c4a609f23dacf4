"""The settings of `route`."""

from collections.abc import Sequence
from typing import ClassVar

from geo_risk.study.settings.base import Export, OutputOptions, OutputSettings
from geo_risk.study.settings.inputs import (
    LineOptions,
    LineSettings,
    StructureOptions,
    StructureSettings,
)


class RouteOptions(LineOptions, StructureOptions, OutputOptions, total=False):
    pass


class RouteSettings(LineSettings, StructureSettings, OutputSettings):
    command = "route"
    formats: ClassVar[Sequence[Export]] = ("gpkg", "parquet", "csv", "xlsx", "png", "svg")
