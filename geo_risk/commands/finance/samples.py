"""This module gathers what cover needs from the sampled losses, besides their pooled curve.

The losses are not kept after an assessment, but the sampler gives the same ones again.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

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
from geo_risk.study.company.earthquakes import JointEarthquakes
from geo_risk.study.company.ranks import curve_of_cases

_LEAST_RUPTURES_PER_BLOCK = 256


class EventMoments(NamedTuple):
    """Each array describes the sampled losses of every rupture."""

    chance_of_loss: Floats
    mean: Floats
    std: Floats
    highest: Floats

    @classmethod
    def of(cls, losses: Floats) -> Self:
        """Describe losses that are given as ruptures x samples."""
        sample_count = losses.shape[1]
        return cls(
            chance_of_loss=(losses > 0).mean(axis=1),
            mean=losses.mean(axis=1),
            std=losses.std(axis=1, ddof=min(1, sample_count - 1)),
            highest=losses.max(axis=1),
        )


@dataclass(frozen=True)
class _Block:
    """A block is some ruptures, with the timeline's occurrences of them."""

    ids: Ints
    triggers: Bools
    occurrence_rows: Ints
    """These are positions in `ids`."""
    occurrence_fields: Ints


@dataclass(frozen=True)
class _BlockLosses:
    histograms: Floats
    """The axes are the paid and the unpaid earthquakes, the bins of loss, and the batches."""
    moments: EventMoments
    occurrence_losses: Floats


@dataclass(frozen=True)
class Samples:
    paid: LossCurve
    """These are the losses of the earthquakes that trigger the parametric cover."""
    unpaid: LossCurve
    batches: list[LossCurve]
    """These are all the losses, by independent batch of fields. Joint cases have no batches."""
    ids: Ints
    """`rates`, `moments` and the timeline's events follow these ids of the sampled ruptures."""
    rates: Floats
    moments: EventMoments
    timeline: Timeline
    timeline_losses: Floats
    timeline_claims: Floats
    """This is the part of each of those losses that counts towards the layer."""

    @classmethod
    def of(
        cls, sampler: Sampler, events: EventLosses, sampled: Bools, triggers: Bools, runner: Runner
    ) -> Self:
        """`sampled` has an entry for each event, and `triggers` for each rupture of the model."""
        fields = sampler.fields
        ids = events.id[sampled]
        rates = sampler.ground_motion.sources.ruptures.rate[ids]
        timeline = Timeline.draw(rates, events.mean[sampled], fields.samples, fields.seed)

        block_size = max(RUPTURES_PER_BLOCK // len(sampler.field_blocks), _LEAST_RUPTURES_PER_BLOCK)
        rows_by_block = list(blocks_of(np.arange(len(ids)), block_size))
        occurrences_by_block = [
            np.flatnonzero(np.isin(timeline.event, rows)) for rows in rows_by_block
        ]
        blocks = [
            _Block(
                ids=ids[rows],
                triggers=triggers[ids[rows]],
                occurrence_rows=timeline.event[occurrences] - rows[0],
                occurrence_fields=timeline.field[occurrences],
            )
            for rows, occurrences in zip(rows_by_block, occurrences_by_block, strict=True)
        ]

        histograms = _unsampled_histograms(sampler, events, sampled, triggers)
        moments = np.zeros((len(EventMoments._fields), len(ids)))
        timeline_losses = np.zeros(len(timeline.event))
        results = runner.map(partial(_losses_of, sampler), blocks, msg("Loss tables"))
        for result, rows, occurrences in zip(
            results, rows_by_block, occurrences_by_block, strict=True
        ):
            histograms += result.histograms
            moments[:, rows] = result.moments
            timeline_losses[occurrences] = result.occurrence_losses

        edges = histogram.EDGES * sampler.top_loss
        batch_sizes = np.diff(fields.batch_starts)
        paid, unpaid = histograms @ batch_sizes / batch_sizes.sum()
        return cls(
            paid=LossCurve.from_histogram(edges, paid),
            unpaid=LossCurve.from_histogram(edges, unpaid),
            batches=[LossCurve.from_histogram(edges, batch) for batch in histograms.sum(axis=0).T],
            ids=ids,
            rates=rates,
            moments=EventMoments(*moments),
            timeline=timeline,
            timeline_losses=timeline_losses,
            timeline_claims=timeline_losses,
        )

    @classmethod
    def with_revenue(
        cls, cases: JointEarthquakes, claims: Floats, triggers: Bools, seed: int
    ) -> Self:
        """Gather the same from the joint cases, whose ruptures stand for all those of the model."""
        ids = np.unique(cases.event_ids)
        # These are the positions of the cases, as ruptures x outcomes.
        positions = np.argsort(cases.event_ids, kind="stable").reshape(len(ids), -1)
        rates = cases.rates[positions].sum(axis=1)
        moments = EventMoments.of(cases.total[positions])
        timeline = Timeline.draw(rates, moments.mean, positions.shape[1], seed)
        occurring = positions[timeline.event, timeline.field]
        is_paid = triggers[cases.event_ids]
        return cls(
            paid=curve_of_cases(cases.total[is_paid], cases.rates[is_paid]),
            unpaid=curve_of_cases(cases.total[~is_paid], cases.rates[~is_paid]),
            batches=[],
            ids=ids,
            rates=rates,
            moments=moments,
            timeline=timeline,
            timeline_losses=cases.total[occurring],
            timeline_claims=claims[occurring],
        )


def _unsampled_histograms(
    sampler: Sampler, events: EventLosses, sampled: Bools, triggers: Bools
) -> Floats:
    """Count the events that are not sampled, at their mean loss and alike in every batch."""
    rates = sampler.ground_motion.sources.ruptures.rate
    batch_count = len(sampler.fields.batch_starts) - 1
    histograms = np.zeros((2, histogram.BINS, batch_count))
    is_paid = triggers[events.id]
    for side, is_on_side in enumerate((is_paid, ~is_paid)):
        rows = ~sampled & is_on_side
        counts = histogram.count_once(events.mean[rows], sampler.top_loss, rates[events.id[rows]])
        histograms[side] += counts[:, None]
    return histograms


def _losses_of(sampler: Sampler, block: _Block) -> _BlockLosses:
    losses = sampler.losses(block.ids)
    rates = sampler.ground_motion.sources.ruptures.rate[block.ids]
    bins = histogram.bins_of(losses, sampler.top_loss)
    histograms = [
        histogram.by_batch(bins[rows], rates[rows], sampler.fields.batch_starts)
        for rows in (block.triggers, ~block.triggers)
    ]
    occurrence_losses = losses[block.occurrence_rows, block.occurrence_fields]
    return _BlockLosses(np.array(histograms), EventMoments.of(losses), occurrence_losses)
