"""A stock of buildings, described by its distribution of Is."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import printable
from geo_risk.files.documents import Strict, read_toml, validate
from geo_risk.vulnerability.building_model import HIGHEST_IS
from geo_risk.vulnerability.buildings import LARGEST_AREA_M2, is_share_below

FORMAT = 1
_ASSUMED_AREA_M2 = 1000.0


class Stock(Strict):
    """docs/how-to/buildings.md explains each field."""

    name: str = "stock"
    mean_is: float = Field(0.0, gt=0, le=HIGHEST_IS)
    deviation_is: float = Field(0.0, gt=0, le=HIGHEST_IS)
    is_values: tuple[Annotated[float, Field(gt=0, le=HIGHEST_IS)], ...] = ()
    floor_area_m2: float = Field(gt=0, le=LARGEST_AREA_M2)
    pgv: float | None = Field(None, gt=0, le=2000)
    strengthening_cost: float | None = Field(None, gt=0)
    lon: float | None = Field(None, ge=-180, le=180)
    lat: float | None = Field(None, ge=-90, le=90)
    assumed: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.lon is None) != (self.lat is None):
            raise InputError(
                msg("this is only half of a position"), msg("Give both lon and lat, or neither.")
            )
        return self

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        if not bool(self.mean_is) == bool(self.deviation_is) != bool(self.is_values):
            remedy = msg("Give both mean_is and deviation_is, or else is_values.")
            raise InputError(msg("the distribution of Is is missing, or is given twice"), remedy)
        return self

    def as_table(self) -> pd.DataFrame:
        """One row, as `read_buildings` gives them."""
        lon, lat = np.array([self.lon, self.lat], float)
        row = {
            "name": printable(self.name),
            "is": self.mean_is,
            "floor_area_m2": self.floor_area_m2,
        }
        return pd.DataFrame([row | {"lon": lon, "lat": lat}])


_FEWEST = 3
_KOLMOGOROV_5_PERCENT = 1.36
"""Over the root of the count. It is lenient here, as the curve is fitted to the same values."""


@dataclass(frozen=True)
class IsSample:
    values: Floats
    weights: Floats
    """Shares of the floor area."""
    assumed_area_m2: float | None = None
    """Of each building, where the list gives none."""

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    @property
    def deviation(self) -> float:
        """Over n and not n - 1, as in the paper."""
        return float(np.sqrt(self.weights @ (self.values - self.mean) ** 2))

    @property
    def largest_gap(self) -> float:
        """Between the fitted and the listed share below any Is: Kolmogorov's distance."""
        order = np.argsort(self.values)
        listed = np.append(0, self.weights[order].cumsum())
        fitted = is_share_below(self.values[order], self.mean, self.deviation)
        return float(max((listed[1:] - fitted).max(), (fitted - listed[:-1]).max()))


def fitted_sample(values: Floats, areas: Floats, path: Path, log: RunLog) -> IsSample:
    if len(values) < _FEWEST or not np.ptp(values):
        remedy = msg("Give at least {fewest} values of Is, not all the same.", fewest=_FEWEST)
        raise InputError(
            msg("no distribution can be fitted to these values of Is"), remedy, file=path
        )
    sample = IsSample(values, areas / areas.sum())
    log.assume(
        msg(
            "Buildings: a mean Is of {mean:.3g} and a standard deviation of {deviation:.3g} are fitted to {count} "
            "buildings, each counted by its floor area.",
            mean=sample.mean,
            deviation=sample.deviation,
            count=len(values),
        )
    )
    if sample.largest_gap > _KOLMOGOROV_5_PERCENT * np.linalg.norm(sample.weights):
        log.warn(
            Code.FLOOR_AREA_ASSUMED,
            msg(
                "A lognormal fits these values of Is badly: it misplaces up to {gap:.0%} of the floor area. "
                "Assess them as a table, without `fit_stock`.",
                gap=sample.largest_gap,
            ),
        )
    return sample


def read_stock(path: Path, log: RunLog) -> tuple[Stock, IsSample | None]:
    """With the values that it is fitted to, if it lists any."""
    stock = validate(Stock, read_toml(path, FORMAT), path)
    log.used("buildings", path)
    for key, reason in stock.assumed.items():
        log.assume(msg("Buildings, {key}: {reason}", key=term(key), reason=term(reason)))
    if not stock.is_values:
        return stock, None
    sample = fitted_sample(np.array(stock.is_values), np.ones(len(stock.is_values)), path, log)
    log.assume(msg("Buildings: all the listed buildings are assumed to have the same floor area."))
    return stock.model_copy(
        update={"mean_is": sample.mean, "deviation_is": sample.deviation}
    ), sample


def stock_of_table(table: pd.DataFrame, path: Path, log: RunLog) -> tuple[Stock, IsSample]:
    """From the rows of `read_buildings`, with or without their floor areas."""
    areas = table["floor_area_m2"].fillna(_ASSUMED_AREA_M2).to_numpy()
    sample = fitted_sample(table["is"].to_numpy(), areas, path, log)
    if table["floor_area_m2"].isna().any():
        sample = replace(sample, assumed_area_m2=_ASSUMED_AREA_M2)
        log.warn(
            Code.INPUT_LEFT_OUT,
            msg(
                "The table has no floor areas, so each building is assumed to have {area:,g} m2.",
                area=_ASSUMED_AREA_M2,
            ),
        )
    if table["lon"].notna().any():
        log.warn(
            Code.FIT_DOUBTFUL,
            msg("A fitted stock stands at no one place, so the table's positions are not used."),
        )
    values = {
        "mean_is": sample.mean,
        "deviation_is": sample.deviation,
        "floor_area_m2": float(areas.sum()),
    }
    return validate(Stock, {"name": path.stem, **values}, path), sample
