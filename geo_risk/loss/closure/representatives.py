"""The ruptures that stand for all the others when closure is computed."""

import math

import numpy as np
from scipy.special import expit

from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler, representative_sample
from geo_risk.shaking.lattice import OUT_OF_REACH

_RUPTURES = 2000
_STOP_SPREAD = 0.35
"""In ln PGV. Its logistic tail is wider than the residual's, so no rupture that can stop a train is passed over."""


def representatives(
    sampler: Sampler, events: EventLosses, stop_pgv: float | None
) -> tuple[Ints, Floats]:
    """A systematic sample, and the rates with which it stands for all ruptures.

    Picks go by rate x the root of the loss, which serves short, frequent closures as well as long, rare ones. Where
    shaking alone stops trains, half go by rate x the chance of that, since such a rupture may cause no loss at all.
    """
    rates = sampler.ground_motion.sources.ruptures.rate
    sizes = np.zeros(len(rates))
    sizes[events.id] = np.sqrt(events.mean, dtype=float)
    if stop_pgv is not None:
        stops = _rough_chance_of_stop(sampler, stop_pgv)
        sizes = sizes / (sizes @ rates or 1) + stops / (stops @ rates or 1)
    ids = np.flatnonzero(sizes).astype(np.int32)
    if len(ids) <= _RUPTURES:
        return ids, rates[ids]
    ids = ids[stable_order(sizes[ids])]
    picks, their_rates = representative_sample(rates[ids], sizes[ids], _RUPTURES)
    return ids[picks], their_rates


def _rough_chance_of_stop(sampler: Sampler, stop_pgv: float) -> Floats:
    """From the shaking in the middle of each strip. It only steers the sample, which is unbiased whatever it is."""
    motion = sampler.ground_motion
    ruptures, highest = motion.sources.ruptures, np.full(len(motion.sources.ruptures), -np.inf)
    for strip in sampler.strips:
        middle = strip.anchors[[len(strip.anchors) // 2]]
        near = ruptures.near(middle.xyz, motion.max_distance_km)
        ln_median = motion.motion(ruptures[near], middle).ln_median[0]
        ln_pgv = np.where(
            ln_median > OUT_OF_REACH, ln_median + math.log(strip.amplification.max()), -np.inf
        )
        highest[near] = np.maximum(highest[near], ln_pgv)
    return np.asarray(expit((highest - math.log(stop_pgv)) / _STOP_SPREAD))
