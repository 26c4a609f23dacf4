"""Simulated years: which earthquakes come when."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.loss.curves import LossCurve

MINUTES_A_YEAR = 365 * 24 * 60
_LENGTHS = (100_000, 10_000, 1_000)
_MOST_OCCURRENCES = 200_000


@dataclass(frozen=True)
class Timeline:
    """One entry per occurrence, in order of time."""

    years: int
    year: Ints
    """From 0."""
    minute: Ints
    event: Ints
    """A position among the rates that it was drawn from."""
    field: Ints

    @classmethod
    def draw(cls, rates: Floats, mean_losses: Floats, fields: int, seed: int) -> Self:
        """As many years as make a table of modest size.

        Events are picked at even steps along their summed rates, in order of loss. So each size of loss
        comes as often as it should, and only the dates and the fields are left to chance.
        """
        random = np.random.default_rng([seed, int.from_bytes(b"years")])
        years = next((n for n in _LENGTHS if n * rates.sum() <= _MOST_OCCURRENCES), _LENGTHS[-1])
        order = np.argsort(mean_losses, kind="stable")
        reached = np.floor(np.cumsum(rates[order]) * years + random.random()).astype(np.int64)
        event = random.permutation(np.repeat(order, np.diff(reached, prepend=0)))
        year, minute = np.divmod(
            np.sort(random.integers(years * MINUTES_A_YEAR, size=len(event))), MINUTES_A_YEAR
        )
        return cls(years, year, minute, event, random.integers(fields, size=len(event)))


def sum_before(year: Ints, amounts: Floats) -> Floats:
    """For each entry, the sum of the earlier ones of its year. `year` is sorted."""
    earlier = np.concatenate([[0.0], np.cumsum(amounts)[:-1]])
    return np.asarray(earlier[: len(year)] - earlier[np.searchsorted(year, year)])


def even_draws(count: int, random: np.random.Generator) -> Floats:
    """Uniform numbers in random order, one from each of `count` equal strata."""
    return np.asarray((random.permutation(count) + 0.5) / count)


def curve_of(losses: Floats) -> LossCurve:
    """The curve of a loss that is given for each of many years."""
    exceeded = (np.arange(len(losses), 0, -1) - 0.5) / len(losses)
    return LossCurve(np.sort(losses), -np.log1p(-exceeded))
