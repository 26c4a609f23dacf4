"""This module gives the chance of a fault's next earthquake, from the time since its last one."""

import math
from dataclasses import dataclass

PERIOD_YEARS = 30
"""Renewal rates are those of a period of this length."""


@dataclass(frozen=True)
class Recurrence:
    """The intervals between a fault's earthquakes follow a Brownian passage time (BPT)."""

    interval_years: float
    elapsed_years: float
    alpha: float
    """This is the standard deviation of the intervals, over their mean."""
    is_half_poisson: bool = False
    """The chance is then the mean of the BPT one and the Poisson one."""

    def rate(self, years_later: float = 0, period_years: float = PERIOD_YEARS) -> float:
        """Return the constant rate that gives the chance of an earthquake in a period.

        The period starts so many years later, and the fault has not broken by then.
        """
        # BPT is the inverse Gaussian distribution. Its module takes long to import.
        from scipy.stats import invgauss

        intervals = invgauss(self.alpha**2, scale=self.interval_years / self.alpha**2)
        start = self.elapsed_years + years_later
        # A long-overdue fault's chance of still waiting is too small for anything but logarithms.
        ln_quiet = float(intervals.logsf(start + period_years) - intervals.logsf(start))
        if self.is_half_poisson:
            poisson = math.expm1(-period_years / self.interval_years)
            ln_quiet = math.log1p((math.expm1(ln_quiet) + poisson) / 2)
        return abs(ln_quiet) / period_years


def chance_of(rate: float, period_years: float = PERIOD_YEARS) -> float:
    """Return the chance of at least one earthquake in a period.

    >>> round(chance_of(1 / 30), 3)
    0.632
    """
    return -math.expm1(-rate * period_years)
