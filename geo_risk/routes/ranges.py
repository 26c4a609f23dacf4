"""A Range is a length of a route. This module joins ranges, and takes some from others."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias

from geo_risk.common.errors import listing
from geo_risk.common.messages import Message

Range: TypeAlias = tuple[float, float]
"""These are metres from the start of a route."""

_TOUCH_M = 1e-6
_SLIVER_M = 1.0
_SHORT_M = 99.0
_MOST_LISTED = 5


class Extent(Protocol):
    """Every kind of span is an Extent."""

    @property
    def start_m(self) -> float: ...

    @property
    def end_m(self) -> float: ...


def ranges_of(spans: Iterable[Extent]) -> list[Range]:
    return [(span.start_m, span.end_m) for span in spans]


def total_m(ranges: Iterable[Range]) -> float:
    return sum(end_m - start_m for start_m, end_m in ranges)


def joined(ranges: Iterable[Range]) -> list[Range]:
    """Return the ranges in order, with those that touch or overlap made into one.

    >>> joined([(5, 9), (0, 2), (2, 3)])
    [(0, 3), (5, 9)]
    """
    whole: list[Range] = []
    for start_m, end_m in sorted(ranges):
        if whole and start_m <= whole[-1][1] + _TOUCH_M:
            earlier_start_m, earlier_end_m = whole.pop()
            whole.append((earlier_start_m, max(earlier_end_m, end_m)))
        else:
            whole.append((start_m, end_m))
    return whole


def without(ranges: Iterable[Range], removed: Iterable[Range]) -> list[Range]:
    """Return what is left of the ranges, in order, but for slivers of up to a metre.

    >>> without([(0, 100)], [(20, 30), (60, 99.5)])
    [(0, 20), (30, 60)]
    """
    holes = joined(removed)
    left = []
    for start_m, end_m in joined(ranges):
        for hole_start_m, hole_end_m in holes:
            if hole_start_m < end_m and hole_end_m > start_m:
                left.append((start_m, hole_start_m))
                start_m = hole_end_m
        left.append((start_m, end_m))
    return [(start_m, end_m) for start_m, end_m in left if end_m - start_m > _SLIVER_M]


def in_km(ranges: Sequence[Range], decimals: int = 1) -> Message:
    """Return the first few ranges as a list for a sentence.

    >>> in_km([(1000, 2500)]), in_km([(5410, 5440)])
    ('1.0-2.5', '5.41-5.44')
    """
    if any(total_m([stretch]) < _SHORT_M for stretch in ranges[:_MOST_LISTED]):
        decimals = max(decimals, 2)
    texts = [f"{start / 1000:.{decimals}f}-{end / 1000:.{decimals}f}" for start, end in ranges]
    return listing(texts, most=_MOST_LISTED)
