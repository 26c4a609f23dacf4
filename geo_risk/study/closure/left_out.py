"""A company's figure sums the routes that have it. This module names those that do not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class RoutesLeftOut:
    """A list is empty if no route has the figure, since the company then has none either."""

    days: list[str]
    revenue: list[str]
    riders: list[str]

    @classmethod
    def of(
        cls,
        days: Mapping[str, float | None],
        revenue: Mapping[str, float | None],
        riders: Mapping[str, float | None],
    ) -> Self:
        """Each argument has every route's figure, or None."""
        return cls(_lacking(days), _lacking(revenue), _lacking(riders))


def _lacking(figures: Mapping[str, float | None]) -> list[str]:
    names = [name for name, figure in figures.items() if figure is None]
    return names if len(names) < len(figures) else []


def sum_of_known(figures: Mapping[str, float | None]) -> float | None:
    known = [figure for figure in figures.values() if figure is not None]
    return sum(known) if known else None
