"""A route's annual closure curve is computed on a sample that stands for all the ruptures."""

import math
from functools import partial

import numpy as np
from scipy.special import expit

from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.common.messages import Message
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss.closure.curves import Closures
from geo_risk.loss.closure.models import ClosureModel
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import Sampler, phased, representative_sample
from geo_risk.shaking.lattice import OUT_OF_REACH

_RUPTURES = 2000
_FIELDS = 100
"""Closure is a probability, and so is smooth enough for fewer fields than the loss needs."""
_STOP_SPREAD = 0.35
"""This is the scale of the rough chance of a stop, in ln PGV.

Its logistic tail is wider than the residual's, so no rupture that can stop a train is passed over.
"""


def closures(
    model: ClosureModel, sampler: Sampler, events: EventLosses, runner: Runner, step: Message
) -> Closures:
    """Return the closure curve of a route, over all the ruptures that reach it."""
    ids, rates = representatives(sampler, events, model.stop_pgv)
    field_count = _field_count(sampler.fields.batch_starts, len(ids))
    tables = model.tables(sampler.damage.axis.nodes)
    sums = np.zeros((len(tables), len(ids) * field_count), np.float32)
    if sums.size:
        halves = np.array_split(phased(tables), min(2, len(tables)))
        sum_tables = partial(sampler.sums, ids, fields=slice(field_count))
        sums = np.concatenate(list(runner.map(sum_tables, halves, step))).reshape(sums.shape)
    return model.curve(sums, np.repeat(rates / field_count, field_count))


def representatives(
    sampler: Sampler, events: EventLosses, stop_pgv: float | None
) -> tuple[Ints, Floats]:
    """Return a systematic sample of ruptures, and the rates with which it stands for them all.

    Picks go by rate x the root of the loss, which serves short, frequent closures as well as long,
    rare ones. Where shaking alone stops trains, half go by rate x the chance of that, since such a
    rupture may cause no loss at all.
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
    picks, picked_rates = representative_sample(rates[ids], sizes[ids], _RUPTURES)
    return ids[picks], picked_rates


def _field_count(batch_starts: Ints, rupture_count: int) -> int:
    """Return how many fields to use. Batches stay whole, since each is stratified by itself."""
    available = int(batch_starts[-1])
    if rupture_count == 1:
        return available
    is_enough = batch_starts >= min(_FIELDS, available)
    return int(batch_starts[is_enough][0])


def _rough_chance_of_stop(sampler: Sampler, stop_pgv: float) -> Floats:
    """Return each rupture's chance of stopping trains, from the shaking amid each strip.

    The chance only steers the sample, which is unbiased whatever it is.
    """
    ground_motion = sampler.ground_motion
    ruptures = ground_motion.sources.ruptures
    highest_ln_pgv = np.full(len(ruptures), -np.inf)
    for strip in sampler.strips:
        middle = strip.anchors[[len(strip.anchors) // 2]]
        near = ruptures.near(middle.xyz, ground_motion.max_distance_km)
        ln_median = ground_motion.motion(ruptures[near], middle).ln_median[0]
        on_softest_ground = ln_median + math.log(strip.amplification.max())
        ln_pgv = np.where(ln_median > OUT_OF_REACH, on_softest_ground, -np.inf)
        highest_ln_pgv[near] = np.maximum(highest_ln_pgv[near], ln_pgv)
    return np.asarray(expit((highest_ln_pgv - math.log(stop_pgv)) / _STOP_SPREAD))
