"""What is known of a setting besides its type, bounds and default."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from pydantic import BeforeValidator

from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import shapely

PathLike: TypeAlias = str | os.PathLike[str]
TableLike: TypeAlias = "PathLike | pd.DataFrame"
AreasLike: TypeAlias = "PathLike | gpd.GeoDataFrame"
Point: TypeAlias = "Sequence[float] | str | shapely.Point"
"""A longitude and a latitude: a pair, the text "LON,LAT", or a shapely point."""
Points: TypeAlias = "Point | Sequence[Point] | gpd.GeoSeries | gpd.GeoDataFrame"
POSITIONAL = "FILE"


@dataclass(frozen=True)
class Option:
    usage: str
    """The flag and its value, as in `--budget AMOUNT`. Empty for a setting of Python and studies alone."""
    help: str
    replaces: tuple[str, ...] = ()
    """The settings of a study that a new value of this one does away with."""
    idle: Message | None = None
    """Why it has no effect, if the run never says that it was `applied`."""
    holds: Literal["table", "areas", "features", "library"] | None = None
    """What Python may pass in place of a path."""
    repeatable: bool = False
    saved: bool = True
    """False for what changes no number: a study neither keeps nor sets it."""

    @property
    def flag(self) -> str:
        return self.usage.partition(" ")[0]


def _one_or_many(value: Any) -> Any:
    return (value,) if isinstance(value, str | Path | int | float) else value


def _points(value: Any) -> Any:
    if isinstance(value, str):
        value = [value]
    if not isinstance(value, list | tuple):
        return value
    if len(value) == 2 and all(isinstance(part, Real) for part in value):
        return [value]
    points = [point.split(",") if isinstance(point, str) else point for point in value]
    if any(isinstance(point, list) and len(point) != 2 for point in points):
        raise InputError(
            msg("a point needs two numbers"), msg("Write LON,LAT, as in 139.77,35.68.")
        )
    return points


def amounts_by_name(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    if not all("=" in str(text) for text in value):
        raise InputError(msg("a cost needs its route's name"), msg("Write NAME=AMOUNT."))
    return {
        name.strip(): amount for name, _, amount in (str(text).rpartition("=") for text in value)
    }


ONE_OR_MANY, POINTS = BeforeValidator(_one_or_many), BeforeValidator(_points)
AS_TEXT = BeforeValidator(lambda value: None if value is None else str(value))
