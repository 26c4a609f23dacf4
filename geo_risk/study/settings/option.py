"""An Option holds what is known of a setting besides its type, bounds and default."""

import os
from collections.abc import Mapping, Sequence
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

    from geo_risk.vulnerability.library import Library
    from geo_risk.vulnerability.structure import Structure

PathLike: TypeAlias = str | os.PathLike[str]
TableLike: TypeAlias = "PathLike | pd.DataFrame"
AreasLike: TypeAlias = "PathLike | gpd.GeoDataFrame"
LibraryLike: TypeAlias = "PathLike | Library | Mapping[str, Structure]"
Shares: TypeAlias = "str | Mapping[str, float] | pd.Series"
Point: TypeAlias = "Sequence[float] | str | shapely.Point"
"""A point is a pair of longitude and latitude, the text "LON,LAT", or a shapely point."""
Points: TypeAlias = "Point | Sequence[Point] | gpd.GeoSeries | gpd.GeoDataFrame"
POSITIONAL = "FILE"


@dataclass(frozen=True)
class Option:
    usage: str
    """This is the flag and its value, as in `--budget AMOUNT`. It is empty if there is no flag."""
    help: str
    replaces: tuple[str, ...] = ()
    """A new value of this setting does away with these settings of a study."""
    idle: Message | None = None
    """This says why the setting has no effect, if the run never reports it as `applied`."""
    holds: Literal["table", "table or layer", "areas", "features", "library"] | None = None
    """Python may pass such an object in place of a path."""
    accepts: str = ""
    """This is the keyword's type, if a validator takes more than the field's own type says."""
    repeatable: bool = False
    sees_repeats: bool = False
    """Its validator gets every value of a repeated flag, so that none is lost in silence."""
    saved: bool = True
    """This is false for a setting that changes no number. A study neither keeps nor sets it."""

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
    """Read a list of NAME=AMOUNT. Anything else is left for pydantic to check."""
    if not isinstance(value, list | tuple):
        return value
    if not all("=" in str(text) for text in value):
        raise InputError(msg("a cost needs its route's name"), msg("Write NAME=AMOUNT."))
    amounts = {}
    for text in value:
        name, _, amount = str(text).rpartition("=")
        amounts[name.strip()] = amount
    return amounts


ONE_OR_MANY = BeforeValidator(_one_or_many)
POINTS = BeforeValidator(_points)
AS_TEXT = BeforeValidator(lambda value: None if value is None else str(value))
