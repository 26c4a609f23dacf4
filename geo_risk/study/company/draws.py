"""This module draws the days that a route is closed, with the closure model's whole scatter."""

import zlib
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.loss.closure.models import ClosureModel, InspectionAndRepair
from geo_risk.loss.closure.scatter import Scatter

_RANDOM_STREAM = int.from_bytes(b"company")
"""This sets these draws apart from the other draws of the same seed."""
_SIGMAS_ABOVE = np.linspace(8, -12, 4001)
"""A scatter is inverted on these steps, along which its chance rises from 0 to 1."""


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
    if not isinstance(model, InspectionAndRepair):
        chance_of_closure = -np.expm1(-sums.max(axis=0, initial=0))
        return DrawnClosures(model.drawn_days(sums, uniform), chance_of_closure / uniform)

    chances, ln_medians = model.parts(sums)
    chances_so_far = chances.cumsum(axis=0)
    kinds = (uniform[:, None] > chances_so_far).sum(axis=1)
    draws, cases = np.nonzero(kinds < len(chances))
    kind = kinds[draws, cases]

    # Where a number lies within its kind's chance is uniform again, and so gives the scatter.
    to_end_of_kind = chances_so_far[kind, cases] - uniform[draws, cases]
    chance_of_longer = 1 - to_end_of_kind / chances[kind, cases]
    deviations = model.sigmas[kind] * _sigmas_above(model.scatter, chance_of_longer)
    days = np.zeros(uniform.shape)
    days[draws, cases] = np.exp(ln_medians[kind, cases] + deviations)
    return DrawnClosures(days, chances_so_far[-1] / uniform)


def _sigmas_above(scatter: Scatter, chances: Floats) -> Floats:
    """Return by how many sigmas ln days exceeds its median with each of these chances."""
    return np.asarray(np.interp(chances, scatter.beyond(_SIGMAS_ABOVE), _SIGMAS_ABOVE))
