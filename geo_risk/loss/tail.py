"""Tail-VaR is shared among segments and earthquakes by their mean losses in events beyond VaR."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.messages import Message
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.risk import Risk
from geo_risk.loss.sampling import RUPTURES_PER_BLOCK, Sampler, representative_sample, systematic
from geo_risk.shaking.ground_motion import blocks_of

_PICKS = 2000
"""The shares of segments are computed on about so many pairs of event and field."""
_VAR_MARGIN = 0.995
"""VaR is known to half a histogram bin, so the tail starts at this fraction of it."""


@dataclass(frozen=True)
class TailShares:
    """Each array of TailShares adds up to 1, or is all 0 where nothing is ever lost."""

    by_segment: Floats
    by_event: Floats
    """Among many events, one carries its neighbours' shares too, so only sums have a meaning."""


class _BlockTail(NamedTuple):
    """A _BlockTail is what a block of events adds to the tail."""

    weights: Floats
    """Each event's weight is its rate x the sum of its losses beyond the threshold."""
    picked_ids: Ints
    """These and `picked_fields` are pairs of event and field, picked in proportion to weight."""
    picked_fields: Ints


def tail_shares(
    sampler: Sampler, events: EventLosses, risk: Risk, runner: Runner, step: Message
) -> TailShares:
    """Return the share of Tail-VaR that each segment and each event has."""
    threshold = risk.indices["mean"].var_99 * _VAR_MARGIN
    candidates, rates = _candidates(sampler, events, risk, threshold)
    blocks = [
        (events.id[candidates[rows]], rates[rows])
        for rows in blocks_of(np.arange(len(candidates)), RUPTURES_PER_BLOCK)
    ]
    tails = list(runner.map(partial(_block_tail, sampler, threshold), blocks, step))

    by_event = np.zeros(len(events.id))
    if tails:
        by_event[candidates] = np.concatenate([tail.weights for tail in tails])
    if not by_event.any():
        segment_count = sum(len(strip.segments) for strip in sampler.strips)
        return TailShares(np.zeros(segment_count), by_event)
    total_weight = by_event.sum()
    return TailShares(_segment_shares(sampler, tails, total_weight), by_event / total_weight)


def _candidates(
    sampler: Sampler, events: EventLosses, risk: Risk, threshold: float
) -> tuple[Ints, Floats]:
    """Return the rows of the events to run again, and their rates.

    They are those whose largest sampled loss exceeds the threshold, or a sample if they are many.
    """
    rows = np.flatnonzero(risk.loss_max > threshold)
    rates = sampler.ground_motion.sources.ruptures.rate[events.id[rows]]
    if not sampler.ground_motion.samples_long_tails or len(rows) <= RUPTURES_PER_BLOCK:
        return rows, rates
    likely_loss = _mean_beyond(threshold, events.mean[rows], risk.loss_std[rows])
    # Every candidate has exceeded the threshold in at least one field.
    sizes = likely_loss + threshold / sampler.fields.samples
    chosen, chosen_rates = representative_sample(rates, sizes, RUPTURES_PER_BLOCK)
    return rows[chosen], chosen_rates


def _mean_beyond(threshold: float, mean: Floats, deviation: Floats) -> Floats:
    """Return the part of each mean that lies beyond the threshold, were the losses lognormal.

    It only guides the sample.
    """
    sigma = np.sqrt(np.log1p((deviation / mean) ** 2)).clip(1e-6)
    with np.errstate(divide="ignore"):  # VaR can be 0
        return np.asarray(mean * ndtr(np.log(mean / threshold) / sigma + sigma / 2))


def _block_tail(sampler: Sampler, threshold: float, block: tuple[Ints, Floats]) -> _BlockTail:
    """Run a block of events again. The block holds their ids and their rates."""
    ids, rates = block
    field_blocks = sampler.field_blocks

    # With one block of fields, the cache makes the second pass cost nothing.
    @lru_cache(1)
    def tail_losses(number: int) -> Floats:
        losses = sampler.losses(ids, field_blocks[number])
        return np.asarray(np.multiply(losses, losses > threshold, out=losses))

    # The picks are spaced evenly along the running total of weight, which takes each event's fields
    # in turn. The first pass finds the cell of each pick: an event and a block of fields.
    loss_sums = [
        tail_losses(number).sum(axis=1, dtype=float) for number in range(len(field_blocks))
    ]
    cell_weights = rates[:, None] * np.column_stack(loss_sums)
    cell_ends = np.cumsum(cell_weights)
    targets = (np.arange(_PICKS) + 0.5) / _PICKS * cell_ends[-1]
    cells = np.searchsorted(cell_ends, targets)
    picked_rows, picked_blocks = np.divmod(cells, len(field_blocks))
    targets_in_cell = targets - np.append(0, cell_ends)[cells]

    # The second pass finds the field within each cell.
    picked_fields = np.empty(_PICKS, int)
    for number, field_block in enumerate(field_blocks):
        in_block = picked_blocks == number
        if in_block.any():
            rows = picked_rows[in_block]
            running = tail_losses(number)[rows].cumsum(axis=1, dtype=float) * rates[rows, None]
            fields_passed = (running[:, :-1] < targets_in_cell[in_block, None]).sum(axis=1)
            picked_fields[in_block] = field_block.start + fields_passed
    return _BlockTail(cell_weights.sum(axis=1), ids[picked_rows], picked_fields)


def _segment_shares(sampler: Sampler, tails: Sequence[_BlockTail], total_weight: float) -> Floats:
    """Return each segment's mean share of the loss in the picked pairs of event and field."""
    ids = []
    fields = []
    for tail in tails:
        # Every block made as many picks, so each keeps only its share of the weight.
        kept_count = round(_PICKS * tail.weights.sum() / total_weight)
        kept = systematic(np.ones(_PICKS), kept_count)
        ids.append(tail.picked_ids[kept])
        fields.append(tail.picked_fields[kept])
    losses = sampler.segment_losses(np.concatenate(ids), np.concatenate(fields))
    summed_shares = (losses / losses.sum(axis=0).clip(1e-30)).sum(axis=1, dtype=float)
    return np.asarray(summed_shares / summed_shares.sum())
