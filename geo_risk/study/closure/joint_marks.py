"""This module says which figures of several routes together are beyond the records.

Each route is held to the record of its own class, so the whole has no record of its own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from geo_risk.study.closure.days_closed import EarthquakeClosure
from geo_risk.study.findings import RouteRisk
from geo_risk.vulnerability.longest_closures import LongestClosure, is_beyond

_NOTABLE_EXCESS = 0.05


@dataclass(frozen=True)
class SpreadMarks:
    """SpreadMarks says, for a mean and each percentile, whether it is beyond the records."""

    mean: bool = False
    p5: bool = False
    p50: bool = False
    p95: bool = False

    @classmethod
    def of_sum(cls, closures: Iterable[EarthquakeClosure]) -> Self:
        """Mark a sum of revenue or journeys where the same figure of any of its routes is."""
        routes = list(closures)
        return cls(
            mean=any(route.means_are_beyond for route in routes),
            p5=any(is_beyond(route.days_p5, route.record) for route in routes),
            p50=any(is_beyond(route.days_p50, route.record) for route in routes),
            p95=any(is_beyond(route.days_p95, route.record) for route in routes),
        )


def record_days_of(routes: Sequence[RouteRisk]) -> dict[str, float]:
    """Return the record of each route whose days closed are known."""
    return {
        route.name: route.closure.record.days
        for route in routes
        if route.closure and route.closure.record
    }


def rests_on_longer_closures(loss: float, loss_within_records: float) -> bool:
    """Say whether a loss of some return period owes much to the days beyond the records.

    The second loss has the same return period, with every closure cut off at its record.

    >>> rests_on_longer_closures(100, 90), rests_on_longer_closures(100, 99)
    (True, False)
    """
    return loss_within_records < (1 - _NOTABLE_EXCESS) * loss


def record_of_last(closures: Iterable[EarthquakeClosure]) -> LongestClosure | None:
    """Return the record for the days until all routes reopen: that of the longest closed."""
    known = [closure for closure in closures if closure.days_mean is not None]
    if not known:
        return None
    return max(known, key=lambda closure: closure.days_mean or 0).record
