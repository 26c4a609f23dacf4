"""These are the settings of `hazard`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field

from geo_risk.study.settings.base import Export, OutputSettings
from geo_risk.study.settings.hazard import HazardSettings
from geo_risk.study.settings.option import ONE_OR_MANY, POINTS, Option

DEFAULT_LEVELS = (
    1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 100, 125, 150, 200, 250, 300,
)  # fmt: skip


def _split(levels: Any) -> Any:
    if not isinstance(levels, list | tuple):
        return levels
    split: list[Any] = []
    for level in levels:
        split += level.split(",") if isinstance(level, str) else [level]
    return split


class SiteHazardSettings(HazardSettings, OutputSettings):
    command = "hazard"
    heading = "Places"
    refuses_hazard_curves = True
    interpolates_distant = True
    formats: ClassVar[Sequence[Export]] = ("xlsx", "png", "svg")

    at: Annotated[
        tuple[tuple[float, float], ...],
        POINTS,
        Option("--at LON,LAT", "A site.", replaces=("sites",), repeatable=True),
    ] = ()
    sites: Annotated[
        Path | None,
        Option(
            "--sites FILE",
            "A CSV or xlsx table with the columns site, lon, lat.",
            replaces=("at",),
            holds="table",
        ),
    ] = None
    levels: Annotated[
        tuple[Annotated[float, Field(ge=0.05, le=5000)], ...],
        Field(min_length=1),
        BeforeValidator(_split),
        ONE_OR_MANY,
        AfterValidator(lambda levels: tuple(sorted(set(levels)))),
        Option("--levels 1,2,5", "PGV levels in cm/s."),
    ] = DEFAULT_LEVELS
