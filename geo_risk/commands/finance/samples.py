"""What cover needs from the sampled losses besides their pooled curve. The sampler gives the same ones again."""

from dataclasses import dataclass
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from geo_risk.commands.finance.years import Timeline
from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.messages import msg
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss import histogram
from geo_risk.loss.curves import LossCurve
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import RUPTURES_PER_BLOCK, Sampler
from geo_risk.shaking.ground_motion import blocks_of

MOMENTS = ("chance", "mean", "std", "max")
_Block: TypeAlias = tuple[Ints, Bools, Ints, Ints]
"""Rupture ids, which of them trigger, and the rows and fields of the timeline's occurrences among them."""


@dataclass(frozen=True)
class Samples:
    paid: LossCurve
    """The losses of the earthquakes that trigger the parametric cover."""
    unpaid: LossCurve
    batches: list[LossCurve]
    """All losses, by independent batch of fields."""
    ids: Ints
    """Of the sampled ruptures, which `rates`, `moments` and the timeline's events follow."""
    rates: Floats
    moments: dict[str, Floats]
    timeline: Timeline
    timeline_losses: Floats

    @classmethod
    def of(
        cls, sampler: Sampler, events: EventLosses, sampled: Bools, triggers: Bools, runner: Runner
    ) -> Self:
        """`sampled` has an entry for each event, and `triggers` for each rupture of the model."""
        fields, all_rates = sampler.fields, sampler.ground_motion.sources.ruptures.rate
        ids, sizes = events.id[sampled], np.diff(sampler.fields.batch_starts)
        timeline = Timeline.draw(all_rates[ids], events.mean[sampled], fields.samples, fields.seed)

        counts = np.zeros((2, histogram.BINS, len(sizes)))
        for side, wanted in zip(counts, (True, False), strict=True):
            rest = ~sampled & (triggers[events.id] == wanted)
            side += histogram.count_once(
                events.mean[rest], sampler.top_loss, all_rates[events.id[rest]]
            )[:, None]

        rows = list(
            blocks_of(
                np.arange(len(ids)), max(RUPTURES_PER_BLOCK // len(sampler.field_blocks), 256)
            )
        )
        within = [np.flatnonzero(np.isin(timeline.event, block)) for block in rows]
        blocks = [
            (
                ids[block],
                triggers[ids[block]],
                timeline.event[picks] - block[0],
                timeline.field[picks],
            )
            for block, picks in zip(rows, within, strict=True)
        ]
        moments, losses = np.zeros((len(MOMENTS), len(ids))), np.zeros(len(timeline.event))
        parts = runner.map(partial(_block, sampler), blocks, msg("Loss tables"))
        for part, block, picks in zip(parts, rows, within, strict=True):
            counts += part[0]
            moments[:, block], losses[picks] = part[1:]

        curve = partial(LossCurve.from_histogram, histogram.EDGES * sampler.top_loss)
        paid, unpaid = map(curve, counts @ sizes / sizes.sum())
        batches = [curve(batch) for batch in counts.sum(axis=0).T]
        named: dict[str, Floats] = dict(zip(MOMENTS, moments, strict=True))
        return cls(paid, unpaid, batches, ids, all_rates[ids], named, timeline, losses)


def _block(sampler: Sampler, block: _Block) -> tuple[Floats, Floats, Floats]:
    ids, triggers, rows, fields = block
    losses, rates = sampler.losses(ids), sampler.ground_motion.sources.ruptures.rate[ids]
    bins, starts = histogram.bins_of(losses, sampler.top_loss), sampler.fields.batch_starts
    counts = [histogram.by_batch(bins[side], rates[side], starts) for side in (triggers, ~triggers)]
    std = losses.std(axis=1, ddof=min(1, losses.shape[1] - 1))
    moments = [(losses > 0).mean(axis=1), losses.mean(axis=1), std, losses.max(axis=1)]
    return np.array(counts), np.array(moments), losses[rows, fields]
