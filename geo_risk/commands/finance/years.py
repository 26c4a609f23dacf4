"""This module simulates years, and so says which earthquakes come when."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.loss.curves import LossCurve

_MINUTES_A_YEAR = 365 * 24 * 60
_YEAR_COUNTS = (100_000, 10_000, 1_000)
_MOST_OCCURRENCES = 200_000


@dataclass(frozen=True)
class Timeline:
    """Each array has an entry for every occurrence of an earthquake, in order of time."""

    years: int
    year: Ints
    """Years are counted from 0."""
    minute: Ints
    event: Ints
    """An event is a position among the rates that the timeline was drawn from."""
    field: Ints

    @classmethod
    def draw(cls, rates: Floats, mean_losses: Floats, field_count: int, seed: int) -> Self:
        """Draw as many years as make a table of modest size.

        Events are picked at even steps along their summed rates, in order of loss. So each size of
        loss comes as often as it should, and only the dates and the fields are left to chance.
        """
        random = np.random.default_rng([seed, int.from_bytes(b"years")])
        years = _year_count(rates)
        by_loss = np.argsort(mean_losses, kind="stable")
        expected_so_far = np.cumsum(rates[by_loss]) * years
        picked_so_far = np.floor(expected_so_far + random.random()).astype(np.int64)
        event = random.permutation(np.repeat(by_loss, np.diff(picked_so_far, prepend=0)))
        minutes_from_start = np.sort(random.integers(years * _MINUTES_A_YEAR, size=len(event)))
        year, minute = np.divmod(minutes_from_start, _MINUTES_A_YEAR)
        field = random.integers(field_count, size=len(event))
        return cls(years, year, minute, event, field)


def sum_before(year: Ints, amounts: Floats) -> Floats:
    """Return, for each entry, the sum of the earlier ones of its year. `year` is sorted."""
    all_earlier = np.concatenate([[0.0], np.cumsum(amounts)[:-1]])
    first_of_year = np.searchsorted(year, year)
    return np.asarray(all_earlier[: len(year)] - all_earlier[first_of_year])


def even_draws(count: int, random: np.random.Generator) -> Floats:
    """Return uniform numbers in random order, one from each of `count` equal strata."""
    return np.asarray((random.permutation(count) + 0.5) / count)


def curve_of(losses: Floats) -> LossCurve:
    """Return the curve of a loss that is given for each of many years."""
    return LossCurve(np.sort(losses), -np.log1p(-_probabilities_by_rank(len(losses))))


def summed(year: Ints, losses: Floats, year_count: int) -> Floats:
    """Return the total loss of each year."""
    return np.bincount(year, losses, year_count).astype(float)


def largest(year: Ints, losses: Floats, year_count: int) -> Floats:
    """Return the largest loss of each year, which is 0 in a year without any."""
    by_year = np.zeros(year_count)
    np.maximum.at(by_year, year, losses)
    return by_year


def factors_onto(curve: LossCurve, losses: Floats) -> Floats:
    """Return the factor that takes each year's loss to what the curve has at that year's rank."""
    on_curve = np.empty(len(losses))
    on_curve[stable_order(losses)] = curve.loss_at(_probabilities_by_rank(len(losses)))
    return np.asarray(np.divide(on_curve, losses, out=np.ones(len(losses)), where=losses > 0))


def _probabilities_by_rank(year_count: int) -> Floats:
    """Return the exceedance probability of each year, from the mildest to the worst."""
    return np.asarray((np.arange(year_count, 0, -1) - 0.5) / year_count)


def _year_count(rates: Floats) -> int:
    for years in _YEAR_COUNTS:
        if years * rates.sum() <= _MOST_OCCURRENCES:
            return years
    return _YEAR_COUNTS[-1]
