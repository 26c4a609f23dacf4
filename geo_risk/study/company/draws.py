"""This module draws the days that a route is closed, with the closure model's whole scatter."""

import zlib
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.loss.closure.models import ClosureModel

_RANDOM_STREAM = int.from_bytes(b"company")
"""This sets these draws apart from the other draws of the same seed."""
_EDGE = 1e-12
"""Chances keep this far from 0 and 1, where a scatter has no end."""


class DrawnClosures(NamedTuple):
    """Each array of DrawnClosures is draws x cases."""

    days: Floats
    nearness: Floats
    """This is the chance of any closure over the uniform draw. Above 1, the route is closed."""


def uniform_draws(seed: int, route: str, rows: int, count: int) -> Floats:
    """Return rows of uniform numbers, each with one from every one of `count` equal strata.

    Each route has numbers of its own, which do not depend on the order of the routes.
    """
    key = zlib.crc32(route.encode(errors="replace"))
    random = np.random.default_rng([seed, _RANDOM_STREAM, key])
    strata = random.permuted(np.tile(np.arange(count), (rows, 1)), axis=1)
    return np.asarray((strata + 1 - random.random(strata.shape)) / count)


def drawn_closures(model: ClosureModel, sums: Floats, uniform: Floats) -> DrawnClosures:
    """Return the closure that each uniform number gives its case. A low one gives a long closure.

    `sums` are the model's tables summed along the route, as tables x cases, and `uniform` is
    draws x cases.
    """
    line = model.line_damage(sums)
    chances = line.chances
    chances_so_far = chances.cumsum(axis=0)
    kinds = (uniform[:, None] >= chances_so_far).sum(axis=1)
    draws, cases = np.nonzero(kinds < len(chances))
    kind = kinds[draws, cases]

    # Where a number lies within its kind's chance is uniform again, and so gives the scatter.
    to_end_of_kind = chances_so_far[kind, cases] - uniform[draws, cases]
    chance_of_longer = (1 - to_end_of_kind / chances[kind, cases]).clip(_EDGE, 1 - _EDGE)
    days = np.zeros(uniform.shape)
    days[draws, cases] = line.median_days[kind, cases] * model.over_median(kind, chance_of_longer)
    return DrawnClosures(days, chances_so_far[-1] / uniform)
