"""The risk curves of a route are estimated from its sampled event losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.common.messages import Message, msg
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss import histogram
from geo_risk.loss.curves import TAIL_PROBABILITY, LossCurve, annual_aggregate
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import RUPTURES_PER_BLOCK, Moments, Sampler
from geo_risk.shaking.ground_motion import blocks_of

PERCENTILES = {"p50": 0.5, "p90": 0.9}
_ROUND_PROBABILITIES = {
    round(digit * 10.0**power, 12)
    for digit in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    for power in range(-5, 0)
}
CURVE_PROBABILITIES = np.array(sorted({1 / 475, 1 / 2475} | _ROUND_PROBABILITIES, reverse=True))
"""Curves are reported at these annual exceedance probabilities."""
_BINS_AT_ONCE = 256


@dataclass(frozen=True)
class Indices:
    """Indices are the figures that sum up one risk curve."""

    ael: float
    var_99: float
    tvar_99: float
    var_99_error: float | None = None
    """This is one standard error of sampling, or None if too little is sampled to tell."""
    tvar_99_error: float | None = None


@dataclass(frozen=True)
class Risk:
    """Risk holds the curves no_residual, mean (OEP), p50, p90 and aggregate (AEP) of a route."""

    curves: dict[str, Floats]
    """Each curve has its losses at `CURVE_PROBABILITIES`."""
    indices: dict[str, Indices]
    mean_curve: LossCurve
    """This is the occurrence curve (OEP) in full."""
    sample_curves: Floats
    """Each sample has its event-loss curve here, as samples x `CURVE_PROBABILITIES`."""
    loss_std: Floats
    """Each event has its standard deviation here, or NaN if it was not sampled."""
    loss_max: Floats
    """Each event has its largest sampled loss here, or NaN if it was not sampled."""
    unsampled_ael: float

    @property
    def tvar_99_bound(self) -> float:
        """Return the most by which leaving ruptures unsampled can lower Tail-VaR."""
        return self.unsampled_ael / TAIL_PROBABILITY


class _Tally(NamedTuple):
    """A _Tally is what is kept of the sampled losses."""

    by_sample: Floats
    """Each sample has a histogram of rate by loss. Its first bin is below the lowest edge."""
    by_batch: Floats
    """Each batch of fields has a histogram too, as bins x batches."""
    moments: Moments


class _StandardErrors(NamedTuple):
    var_99: float
    tvar_99: float


class _Estimate(NamedTuple):
    curve: LossCurve
    errors: _StandardErrors | None = None

    def indices(self, ael: float) -> Indices:
        if self.errors is None:
            return Indices(ael, self.curve.var_99, self.curve.tvar_99)
        return Indices(
            ael,
            self.curve.var_99,
            self.curve.tvar_99,
            var_99_error=self.errors.var_99,
            tvar_99_error=self.errors.tvar_99,
        )


def sample_risk(sampler: Sampler, events: EventLosses, runner: Runner, name: str) -> Risk:
    """Sample the losses of the events, and return the risk curves of the route with this name."""
    rates = sampler.ground_motion.sources.ruptures.rate[events.id]
    sampled, unsampled = _split_off_smallest(rates * events.mean, sampler.unsampled_ael_share)
    no_residual = _Estimate(LossCurve.from_events(events.no_residual, rates))

    # The ruptures that matter least enter every sample at their mean loss.
    baseline = histogram.count_once(events.mean[unsampled], sampler.top_loss, rates[unsampled])
    step = msg("{name}: sampling", name=name)
    tally = _tally(sampler, events, rates, sampled, baseline, runner, step)

    loss_std = np.sqrt(tally.moments.squares / sampler.fields.samples).astype(np.float32)
    loss_max = tally.moments.largest.astype(np.float32)
    loss_std[unsampled] = np.nan
    loss_max[unsampled] = np.nan

    edges = histogram.EDGES * sampler.top_loss
    exceeded = _exceedance_in_place(tally.by_sample)
    estimates = {"no_residual": no_residual} | _estimates(edges, exceeded, tally.by_batch)
    exact_ael = float(rates @ events.mean)
    curves = {}
    indices = {}
    for kind, estimate in estimates.items():
        curves[kind] = estimate.curve.loss_at(CURVE_PROBABILITIES)
        ael = exact_ael if kind in ("mean", "aggregate") else estimate.curve.ael
        indices[kind] = estimate.indices(ael)
    sample_curves = [LossCurve(edges, row).loss_at(CURVE_PROBABILITIES) for row in exceeded]
    return Risk(
        curves=curves,
        indices=indices,
        mean_curve=estimates["mean"].curve,
        sample_curves=np.array(sample_curves),
        loss_std=loss_std,
        loss_max=loss_max,
        unsampled_ael=float(rates[unsampled] @ events.mean[unsampled]),
    )


def _split_off_smallest(ael: Floats, share: float) -> tuple[Ints, Ints]:
    """Return the events to sample, and the smallest, which together hold at most a share of AEL."""
    order = stable_order(ael)
    small_count = np.searchsorted(np.cumsum(ael[order]), share * ael.sum(), side="right")
    return np.sort(order[small_count:]), np.sort(order[:small_count])


def _tally(
    sampler: Sampler,
    events: EventLosses,
    rates: Floats,
    sampled: Ints,
    baseline: Floats,
    runner: Runner,
    step: Message,
) -> _Tally:
    """Sample the events in the rows `sampled`. Every histogram starts from `baseline`."""
    fields = sampler.fields
    by_sample = np.repeat(np.append(0, baseline)[None], fields.samples, axis=0)
    by_batch = np.repeat(baseline[:, None], len(fields.batch_starts) - 1, axis=1)
    moments = Moments(*np.zeros((3, len(rates))))

    blocks = list(product(blocks_of(sampled, RUPTURES_PER_BLOCK), sampler.field_blocks))
    work = [(events.id[rows], field_block) for rows, field_block in blocks]
    results = runner.map(sampler.block, work, step)
    for result, (rows, field_block) in zip(results, blocks, strict=True):
        shifts = sampler.shifts(events.id[rows], field_block.start)
        histogram.add_by_sample(by_sample, result.bins, rates[rows], shifts)
        by_batch += result.by_batch
        _merge_moments(moments, rows, result.moments, field_block)
    return _Tally(by_sample, by_batch, moments)


def _merge_moments(moments: Moments, rows: Ints, added: Moments, field_block: slice) -> None:
    """Merge a block of fields into the moments of the fields before it, by Chan's update."""
    earlier_count = field_block.start
    added_share = 1 - earlier_count / field_block.stop
    difference = added.mean - moments.mean[rows]
    moments.mean[rows] += added_share * difference
    moments.squares[rows] += added.squares + difference**2 * added_share * earlier_count
    moments.largest[rows] = np.maximum(moments.largest[rows], added.largest)


def _exceedance_in_place(by_sample: Floats) -> Floats:
    """Turn each sample's histogram into the rates at which the edges are exceeded.

    No copy is made, since this is the one table that grows with the samples.
    """
    for row in by_sample:
        largest_first = row[:0:-1]
        row[:-1] = largest_first.cumsum()[::-1]
        row[-1] = 0
    return by_sample


def _estimates(edges: Floats, exceeded: Floats, by_batch: Floats) -> dict[str, _Estimate]:
    """Return the sampled curves, each with the standard errors of its VaR and Tail-VaR."""
    mean = LossCurve(edges, exceeded.mean(axis=0))
    batches = [LossCurve.from_histogram(edges, rates) for rates in by_batch.T]
    field_errors = _standard_errors(batches)
    estimates = {"mean": _Estimate(mean, field_errors)}

    # A quantile of loss at each rate and that quantile of rate at each loss trace the same curve.
    of_all = _percentiles(exceeded)
    of_groups = [_percentiles(group) for group in np.array_split(exceeded, len(batches))]
    for row, kind in enumerate(PERCENTILES):
        # A percentile also depends on how the fields are dealt to the samples.
        dealing_errors = _standard_errors([LossCurve(edges, group[row]) for group in of_groups])
        errors = _combined(field_errors, dealing_errors)
        estimates[kind] = _Estimate(LossCurve(edges, of_all[row]), errors)

    aggregate_errors = _standard_errors([annual_aggregate(batch) for batch in batches])
    estimates["aggregate"] = _Estimate(annual_aggregate(mean), aggregate_errors)
    return estimates


def _percentiles(exceeded: Floats) -> Floats:
    """Return `PERCENTILES` over the samples, as percentiles x edges.

    `np.quantile` gives the same, but it is slower than sorting, and copies the whole table.
    """
    positions = np.array(list(PERCENTILES.values())) * (len(exceeded) - 1)
    below = np.floor(positions).astype(int)
    above = np.ceil(positions).astype(int)
    fraction = positions - below
    blocks = []
    for first in range(0, exceeded.shape[1], _BINS_AT_ONCE):
        ordered = exceeded[:, first : first + _BINS_AT_ONCE].T.copy()
        ordered.sort()
        blocks.append(ordered[:, below] + fraction * (ordered[:, above] - ordered[:, below]))
    return np.concatenate(blocks).T


def _standard_errors(replicates: Sequence[LossCurve]) -> _StandardErrors | None:
    if len(replicates) < 2:
        return None
    values = np.array([(curve.var_99, curve.tvar_99) for curve in replicates])
    var_error, tvar_error = values.std(axis=0, ddof=1) / math.sqrt(len(replicates))
    return _StandardErrors(float(var_error), float(tvar_error))


def _combined(
    first: _StandardErrors | None, second: _StandardErrors | None
) -> _StandardErrors | None:
    """Return the errors that two independent causes give together."""
    if first is None or second is None:
        return None
    return _StandardErrors(
        var_99=math.hypot(first.var_99, second.var_99),
        tvar_99=math.hypot(first.tvar_99, second.tvar_99),
    )
