"""Which segments and earthquakes make up Tail-VaR: their mean losses in the events that exceed VaR."""

from dataclasses import dataclass
from functools import lru_cache, partial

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


@dataclass(frozen=True)
class TailShares:
    """Each adds up to 1, or is all 0 where nothing is ever lost."""

    by_segment: Floats
    by_event: Floats
    """Where there are many, an event carries the shares of its neighbours too. Only their sums have a meaning."""


def tail_shares(
    sampler: Sampler, events: EventLosses, risk: Risk, runner: Runner, step: Message
) -> TailShares:
    """Only the events whose largest sampled loss exceeds VaR are run again; of very many, a sample."""
    threshold = risk.indices["mean"].var_99 * 0.995  # VaR is known to half a histogram bin
    candidates = np.flatnonzero(risk.loss_max > threshold)
    rates = sampler.ground_motion.sources.ruptures.rate[events.id[candidates]]
    if sampler.ground_motion.samples_long_tails and len(candidates) > RUPTURES_PER_BLOCK:
        likely = _mean_beyond(threshold, events.mean[candidates], risk.loss_std[candidates])
        chosen, rates = representative_sample(
            rates, likely + threshold / sampler.fields.samples, RUPTURES_PER_BLOCK
        )
        candidates = candidates[chosen]
    rows = blocks_of(np.arange(len(candidates)), RUPTURES_PER_BLOCK)
    blocks = [(events.id[candidates[some]], rates[some]) for some in rows]
    by_event, picks = np.zeros(len(events.id)), []
    parts = list(runner.map(partial(_tail_block, sampler, threshold), blocks, step))
    by_event[candidates] = np.concatenate([np.empty(0), *(weights for weights, _, _ in parts)])
    if not by_event.any():
        return TailShares(np.zeros(sum(len(strip.segments) for strip in sampler.strips)), by_event)
    for weights, ids, fields in parts:
        keep = systematic(np.ones(len(ids)), round(len(ids) * weights.sum() / by_event.sum()))
        picks.append((ids[keep], fields[keep]))
    losses = sampler.segment_losses(*map(np.concatenate, zip(*picks, strict=True)))
    by_segment = (losses / losses.sum(axis=0).clip(1e-30)).sum(axis=1, dtype=float)
    return TailShares(by_segment / by_segment.sum(), by_event / by_event.sum())


def _mean_beyond(threshold: float, mean: Floats, deviation: Floats) -> Floats:
    """The part of each mean that lies beyond the threshold, were the losses lognormal. It only guides the sample."""
    sigma = np.sqrt(np.log1p((deviation / mean) ** 2)).clip(1e-6)
    with np.errstate(divide="ignore"):  # VaR can be 0
        return np.asarray(mean * ndtr(np.log(mean / threshold) / sigma + sigma / 2))


def _tail_block(
    sampler: Sampler, threshold: float, block: tuple[Ints, Floats]
) -> tuple[Floats, Ints, Ints]:
    """Each event's weight in the tail, and pairs of event and field picked in proportion to their weight."""
    ids, rates, blocks = block[0], block[1][:, None], sampler.field_blocks

    @lru_cache(1)  # with one block of fields, the second pass costs nothing
    def tail_losses(number: int) -> Floats:
        losses = sampler.losses(ids, blocks[number])
        return np.asarray(np.multiply(losses, losses > threshold, out=losses))

    # The picks run through each event's fields in turn: first find their blocks, then their fields.
    sums = rates * np.column_stack(
        [tail_losses(number).sum(1, float) for number in range(len(blocks))]
    )
    ends = np.cumsum(sums)
    targets = (np.arange(_PICKS) + 0.5) / _PICKS * ends[-1]
    cells = np.searchsorted(ends, targets)
    (events, block_of), within = np.divmod(cells, len(blocks)), targets - np.append(0, ends)[cells]
    fields = np.empty(_PICKS, int)
    for number, some in enumerate(blocks):
        if (picked := block_of == number).any():
            running = tail_losses(number)[events[picked]].cumsum(1, float) * rates[events[picked]]
            fields[picked] = some.start + (running[:, :-1] < within[picked, None]).sum(axis=1)
    return sums.sum(axis=1), ids[events], fields
