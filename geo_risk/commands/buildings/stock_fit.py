"""A lognormal stock, fitted by moments to the Is of its buildings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.vulnerability.buildings import is_share_below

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
            msg(
                "A lognormal fits these values of Is badly: it misplaces up to {gap:.0%} of the floor area. "
                "Assess them as a table, without `fit_stock`.",
                gap=sample.largest_gap,
            )
        )
    return sample
