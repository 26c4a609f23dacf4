"""This module finds the cheapest rail levels under a ruling gradient, by dynamic programming.

The rail is straight between grade points, and each grade point lies on one of evenly spaced
levels. Everything here is counted in those levels. Only a band of them is searched, which is never
wider than a fixed number, so time and memory grow in step with the length, in mountains too.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geo_risk.common.arrays import Floats, Ints, compiled

_UNREACHED = 1e300
"""This stands for infinity, which compiled loops may not use."""


class Band(NamedTuple):
    """A Band has the lowest and the highest level that each grade point may take."""

    floor: Ints
    ceiling: Ints


@dataclass(frozen=True)
class Prices:
    """Prices say what the rail costs at each sample of the ground, and what its gradients cost."""

    grade_point: Ints
    """Each sample is priced at the level of this grade point. The numbers never fall."""
    ground: Ints
    row: Ints
    """This is each sample's row in `by_height`."""
    by_height: Floats
    """The first column is for a rail at `lowest_height` over the ground, and so on upwards."""
    lowest_height: int
    by_rise: Floats
    """This is the cost of rising or falling by 0, 1, ... levels. No more is allowed."""


def highest_under(limits: Ints, most_rise: int) -> Ints:
    """Return the highest line that keeps to the gradient, and never exceeds the limits.

    >>> highest_under(np.array([9, 9, 0, 9]), 2).tolist()
    [4, 2, 0, 2]
    """
    ramp = most_rise * np.arange(len(limits))
    from_before = np.minimum.accumulate(limits - ramp) + ramp
    from_after = np.minimum.accumulate((limits + ramp)[::-1])[::-1] - ramp
    return np.asarray(np.minimum(from_before, from_after))


def lowest_over(limits: Ints, most_rise: int) -> Ints:
    """Return the lowest line that keeps to the gradient, and never falls below the limits."""
    return -highest_under(-limits, most_rise)


def cheapest_levels(band: Band, prices: Prices) -> Ints:
    """Return the level of each grade point. Both edges of the band must keep to the gradient."""
    widths = band.ceiling - band.floor + 1
    first_sample = np.searchsorted(prices.grade_point, np.arange(len(widths) + 1))
    rises = np.zeros((len(widths), widths.max()), np.int8)
    levels = np.zeros(len(widths), np.int64)
    _search(
        band.floor,
        widths,
        first_sample,
        prices.ground + prices.lowest_height,
        prices.row,
        prices.by_height,
        prices.by_rise,
        rises,
        levels,
    )
    return levels


@compiled
def _search(
    floor: Ints,
    widths: Ints,
    first_sample: Ints,
    level_of_first_column: Ints,
    row: Ints,
    by_height: Floats,
    by_rise: Floats,
    rises: NDArray[np.int8],
    levels: Ints,
) -> None:
    """Fill `rises` with the best last step to each level, and `levels` with the cheapest path."""
    most_rise = len(by_rise) - 1
    totals = np.zeros(rises.shape[1])
    for point in range(len(floor)):
        width = widths[point]
        if point > 0:
            earlier = totals
            totals = np.full(width, _UNREACHED)
            for rise in range(-most_rise, most_rise + 1):
                shift = floor[point] - floor[point - 1] - rise
                for place in range(max(0, -shift), min(width, widths[point - 1] - shift)):
                    total = earlier[place + shift] + by_rise[abs(rise)]
                    if total < totals[place]:
                        totals[place] = total
                        rises[point, place] = rise
        for sample in range(first_sample[point], first_sample[point + 1]):
            column = floor[point] - level_of_first_column[sample]
            for place in range(width):
                totals[place] += by_height[row[sample], column + place]

    level = floor[-1] + np.argmin(totals[: widths[-1]])
    for point in range(len(floor) - 1, -1, -1):
        levels[point] = level
        level -= rises[point, level - floor[point]]
