"""These records hold the closures that are drawn for a route in one earthquake."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.study.closure.days_closed import EarthquakeClosure


@dataclass(frozen=True)
class ClosureSamples:
    """A route's closure is drawn several times under each residual field, as rounds x fields.

    Lost revenue and journeys follow from the same draws, and are None where they are not known.
    """

    days: Floats
    lost_revenue: Floats | None
    lost_revenue_by_section: Floats | None
    passenger_days: Floats | None
    section_days: Floats
    """These are of the first round alone, as sections x fields."""


@dataclass(frozen=True)
class SectionSpread:
    """SectionSpread has a figure for each section. None of them exceeds that of the line."""

    closure_probability: Floats
    days_p5: Floats
    days_p50: Floats
    days_p95: Floats
    last_probability: Floats
    """This is the chance of reopening last, if the line closes. Sections that tie share it."""

    @classmethod
    def of(cls, line: EarthquakeClosure, days_if_closed: Floats) -> Self:
        """Sum up draws that all close the line, which are sections x draws."""
        chance = line.closure_probability
        if not chance or not days_if_closed.size:
            zeros = np.zeros(len(days_if_closed))
            return cls(zeros, zeros, zeros, zeros, np.full(len(zeros), np.nan))
        line_days = days_if_closed.max(axis=0)

        def percentile(percent: int, of_line: float | None) -> Floats:
            if not of_line:
                return np.zeros(len(days_if_closed))
            level = max(1 - (1 - percent / 100) / chance, 0)
            of_sections = np.quantile(days_if_closed, level, axis=1, method="lower")
            # The line's own figure is exact, so it replaces the one that the draws give it.
            is_as_line = of_sections == np.quantile(line_days, level, method="lower")
            return np.where(is_as_line, of_line, np.minimum(of_sections, of_line))

        is_last = days_if_closed == line_days
        return cls(
            closure_probability=chance * (days_if_closed > 0).mean(axis=1),
            days_p5=percentile(5, line.days_p5),
            days_p50=percentile(50, line.days_p50),
            days_p95=percentile(95, line.days_p95),
            last_probability=(is_last / is_last.sum(axis=0)).mean(axis=1),
        )
