"""A stock is a set of buildings that is described by its distribution of Is."""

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
_FEWEST_VALUES = 3
_KOLMOGOROV_5_PERCENT = 1.36
"""Over the root of the count, this is the largest gap that Kolmogorov's test allows.

It is lenient here, as the curve is fitted to the same values.
"""


class Stock(Strict):
    """A Stock is the content of a stock's file. docs/how-to/buildings.md explains each field."""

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
            remedy = msg("Give both lon and lat, or neither.")
            raise InputError(msg("this is only half of a position"), remedy)
        return self

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        if self.is_values:
            is_valid = not self.mean_is and not self.deviation_is
        else:
            is_valid = self.mean_is > 0 and self.deviation_is > 0
        if not is_valid:
            remedy = msg("Give both mean_is and deviation_is, or else is_values.")
            raise InputError(msg("the distribution of Is is missing, or is given twice"), remedy)
        return self

    def as_table(self) -> pd.DataFrame:
        """Return the stock as one row of the table that `read_buildings` gives."""
        row = {
            "name": printable(self.name),
            "is": self.mean_is,
            "floor_area_m2": self.floor_area_m2,
            "lon": np.nan if self.lon is None else self.lon,
            "lat": np.nan if self.lat is None else self.lat,
        }
        return pd.DataFrame([row])


@dataclass(frozen=True)
class IsSample:
    """An IsSample is the list of Is values that a stock is fitted to."""

    values: Floats
    weights: Floats
    """These are the buildings' shares of the floor area."""
    assumed_area_m2: float | None = None
    """Each building is taken to have this floor area, where the list gives none."""

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    @property
    def deviation(self) -> float:
        """Return the standard deviation over n and not n - 1, as in the paper."""
        return float(np.sqrt(self.weights @ (self.values - self.mean) ** 2))

    @property
    def largest_gap(self) -> float:
        """Return Kolmogorov's distance between the fitted and the listed share below any Is."""
        order = np.argsort(self.values)
        listed = np.append(0, self.weights[order].cumsum())
        fitted = is_share_below(self.values[order], self.mean, self.deviation)
        return float(max((listed[1:] - fitted).max(), (fitted - listed[:-1]).max()))


def read_stock(path: Path, log: RunLog) -> tuple[Stock, IsSample | None]:
    """Return a file's stock, and the values that it is fitted to if it lists any."""
    stock = validate(Stock, read_toml(path, FORMAT), path)
    log.used("buildings", path)
    for key, reason in stock.assumed.items():
        log.assume(msg("Buildings, {key}: {reason}", key=term(key), reason=term(reason)))
    if not stock.is_values:
        return stock, None
    sample = _fitted_sample(np.array(stock.is_values), np.ones(len(stock.is_values)), path, log)
    log.assume(msg("Buildings: all the listed buildings are assumed to have the same floor area."))
    fitted = stock.model_copy(update={"mean_is": sample.mean, "deviation_is": sample.deviation})
    return fitted, sample


def stock_of_table(table: pd.DataFrame, path: Path, log: RunLog) -> tuple[Stock, IsSample]:
    """Fit a stock to the rows of `read_buildings`, with or without their floor areas."""
    areas_m2 = table["floor_area_m2"].fillna(_ASSUMED_AREA_M2).to_numpy()
    sample = _fitted_sample(table["is"].to_numpy(), areas_m2, path, log)
    if table["floor_area_m2"].isna().any():
        sample = replace(sample, assumed_area_m2=_ASSUMED_AREA_M2)
        warning = msg(
            "The table has no floor areas, so each building is assumed to have {area:,g} m2.",
            area=_ASSUMED_AREA_M2,
        )
        log.warn(Code.FLOOR_AREA_ASSUMED, warning)
    if table["lon"].notna().any():
        warning = msg(
            "A fitted stock stands at no one place, so the table's positions are not used."
        )
        log.warn(Code.INPUT_LEFT_OUT, warning)
    content = {
        "name": path.stem,
        "mean_is": sample.mean,
        "deviation_is": sample.deviation,
        "floor_area_m2": float(areas_m2.sum()),
    }
    return validate(Stock, content, path), sample


def _fitted_sample(values: Floats, areas_m2: Floats, path: Path, log: RunLog) -> IsSample:
    if len(values) < _FEWEST_VALUES or not np.ptp(values):
        cause = msg("no distribution can be fitted to these values of Is")
        remedy = msg(
            "Give at least {fewest} values of Is, not all the same.", fewest=_FEWEST_VALUES
        )
        raise InputError(cause, remedy, file=path)
    sample = IsSample(values, areas_m2 / areas_m2.sum())
    assumption = msg(
        "Buildings: a mean Is of {mean:.3g} and a standard deviation of {deviation:.3g} are "
        "fitted to {count} buildings, each counted by its floor area.",
        mean=sample.mean,
        deviation=sample.deviation,
        count=len(values),
    )
    log.assume(assumption)
    if sample.largest_gap > _KOLMOGOROV_5_PERCENT * np.linalg.norm(sample.weights):
        warning = msg(
            "A lognormal fits these values of Is badly: it misplaces up to {gap:.0%} of the floor "
            "area. Assess them as a table, without `fit_stock`.",
            gap=sample.largest_gap,
        )
        log.warn(Code.FIT_DOUBTFUL, warning)
    return sample
