"""A closure curve says how often a line is closed for at least so many days.

Each closure model gives its own kind of curve, and both kinds answer the same questions. Over all
earthquakes a curve holds annual rates. For one earthquake it holds probabilities instead.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.loss.closure.scatter import Scatter

_YEAR_DAYS = 365.0
_ROUND_DAYS = (
    *(0.05, 0.1, 0.2, 0.3, 0.5),
    *(1, 2, 3, 5, 7),
    *(10, 15, 20, 30, 50, 70),
    *(100, 150, 200, 300, 500, 1000),
)
"""A continuous curve is reported at these days."""
_LOWEST_LN_DAYS = -30.0
_HIGHEST_LN_DAYS = 50.0
_LN_DAYS_TOLERANCE = 1e-10


@dataclass(frozen=True)
class ClosureCurve:
    """A ClosureCurve is a staircase, with a step at each length of repair."""

    days: Floats
    rate: Floats
    """This is the rate of closures that last each of `days` or longer."""

    def rate_beyond(self, days: float) -> float:
        """Return the rate of closures that last longer than so many days."""
        return float(self.rate[self.days > days].max(initial=0))

    def mean_days_beyond(self, days: float) -> float:
        """Return the part of `mean_days` that comes from closures longer than so many days."""
        rate_of_each = -np.diff(self.rate, append=0)
        return float((rate_of_each * self.days)[self.days > days].sum())

    @property
    def any_rate(self) -> float:
        """Return the rate of closures of any length."""
        return float(self.rate.max(initial=0))

    @property
    def mean_days(self) -> float:
        return float(self.rate @ np.diff(self.days, prepend=0))

    @property
    def annual_days(self) -> float:
        """Return the days closed in a year. Overlapping closures count twice, up to 365 days."""
        return min(self.mean_days, _YEAR_DAYS)

    def days_at(self, rate: float) -> float:
        """Return the longest closure that comes at least this often."""
        return float(self.days[self.rate >= rate].max(initial=0))


@dataclass(frozen=True)
class DaysMixture:
    """A DaysMixture is a continuous curve, made of kinds of closure whose days scatter."""

    weights: Floats
    """This is the rate of each kind of closure."""
    ln_medians: Floats
    sigmas: Floats
    scatter: Scatter

    def rate_from(self, days: Floats | float) -> Floats:
        """Return the rate of closures that last so many days or longer."""
        sigmas_above = (np.log(days)[..., None] - self.ln_medians) / self.sigmas
        return np.asarray(self.scatter.beyond(sigmas_above) @ self.weights)

    def rate_beyond(self, days: float) -> float:
        """Return the rate of closures that last longer than so many days."""
        return float(self.rate_from(days))

    def mean_days_beyond(self, days: float) -> float:
        """Return the part of `mean_days` that comes from closures longer than so many days."""
        sigmas_above = (math.log(days) - self.ln_medians) / self.sigmas
        shares = self.scatter.share_of_mean_beyond(sigmas_above, self.sigmas)
        return float(self.weights @ (self._means * shares))

    @property
    def _means(self) -> Floats:
        return np.asarray(np.exp(self.ln_medians) * self.scatter.mean_over_median(self.sigmas))

    @property
    def days(self) -> Floats:
        return np.array(_ROUND_DAYS, float)

    @property
    def rate(self) -> Floats:
        """Return the rate of closures that last each of `days` or longer."""
        return self.rate_from(self.days)

    @property
    def any_rate(self) -> float:
        """Return the rate of closures of any length."""
        return float(self.weights.sum())

    @property
    def mean_days(self) -> float:
        return float(self.weights @ self._means)

    @property
    def annual_days(self) -> float:
        """Return the days closed in a year. Overlapping closures count once.

        The number of closures under way on a day is Poisson, and the line is open if it is 0.
        """
        return -_YEAR_DAYS * math.expm1(-self.mean_days / _YEAR_DAYS)

    def days_at(self, rate: float) -> float:
        """Return the longest closure that comes at least this often."""
        if self.rate_from(math.exp(_LOWEST_LN_DAYS)) <= rate:
            return 0.0
        # This is a bisection, since scipy.optimize takes longer to load than all of closure takes.
        low = _LOWEST_LN_DAYS
        high = _HIGHEST_LN_DAYS
        while high - low > _LN_DAYS_TOLERANCE:
            middle = (low + high) / 2
            if self.rate_from(math.exp(middle)) > rate:
                low = middle
            else:
                high = middle
        return math.exp(low)


Closures: TypeAlias = ClosureCurve | DaysMixture
