"""The risk curves of a route, from its sampled event losses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.common.messages import msg
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss import histogram
from geo_risk.loss.curves import TAIL_PROBABILITY, LossCurve, annual_aggregate
from geo_risk.loss.expected import EventLosses
from geo_risk.loss.sampling import RUPTURES_PER_BLOCK, Sampler
from geo_risk.shaking.ground_motion import blocks_of

PERCENTILES = {"p50": 0.5, "p90": 0.9}
_BINS_AT_ONCE = 256
CURVE_PROBABILITIES = np.array(
    sorted(
        {1 / 475, 1 / 2475}
        | {
            round(digit * 10.0**power, 12)
            for digit in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
            for power in range(-5, 0)
        },
        reverse=True,
    )
)


@dataclass(frozen=True)
class Indices:
    ael: float
    var_99: float
    tvar_99: float
    var_99_error: float | None = None
    """One standard error of sampling; None where nothing is sampled, or too little to tell."""
    tvar_99_error: float | None = None


@dataclass(frozen=True)
class Risk:
    curves: dict[str, Floats]
    """Loss at `CURVE_PROBABILITIES`, on the curves no_residual, mean (OEP), p50, p90 and aggregate (AEP)."""
    indices: dict[str, Indices]
    mean_curve: LossCurve
    """The occurrence curve (OEP) in full."""
    sample_curves: Floats
    """The event-loss curve of each sample: samples x `CURVE_PROBABILITIES`."""
    loss_std: Floats
    """For each event; NaN where it was not sampled."""
    loss_max: Floats
    unsampled_ael: float

    @property
    def tvar_99_bound(self) -> float:
        """The most by which leaving ruptures unsampled can lower Tail-VaR."""
        return self.unsampled_ael / TAIL_PROBABILITY


def sample_risk(sampler: Sampler, events: EventLosses, runner: Runner, name: str) -> Risk:
    fields, ground_motion = sampler.fields, sampler.ground_motion
    rates = ground_motion.sources.ruptures.rate[events.id]
    sampled, rest = _split(rates * events.mean, sampler.unsampled_ael_share)
    no_residual = LossCurve.from_events(events.no_residual, rates)

    # The ruptures that matter least enter every sample at their mean loss.
    unsampled = histogram.count_once(events.mean[rest], sampler.top_loss, rates[rest])[:, None]
    by_sample = np.repeat(np.append(0, unsampled)[None], fields.samples, axis=0)
    by_batch = np.repeat(unsampled, len(fields.batch_starts) - 1, axis=1)
    mean, squares, largest = np.zeros((3, len(rates)))
    blocks = list(product(blocks_of(sampled, RUPTURES_PER_BLOCK), sampler.field_blocks))
    work = [(events.id[rows], some) for rows, some in blocks]
    for part, (rows, some) in zip(
        runner.map(sampler.block, work, msg("{name}: sampling", name=name)), blocks, strict=True
    ):
        histogram.add_by_sample(
            by_sample, part.bins, rates[rows], sampler.shifts(events.id[rows], some.start)
        )
        by_batch += part.by_batch
        share, step = (
            1 - some.start / some.stop,
            part.moments[0] - mean[rows],
        )  # Chan's update of a variance
        mean[rows] += share * step
        squares[rows] += part.moments[1] + step**2 * share * some.start
        largest[rows] = np.maximum(largest[rows], part.moments[2])
    loss_std, loss_max = np.array([np.sqrt(squares / fields.samples), largest], np.float32)
    loss_std[rest] = loss_max[rest] = np.nan

    edges, exceeded = histogram.EDGES * sampler.top_loss, by_sample
    for row in exceeded:  # in place, since this is the one table that grows with the samples
        row[:-1], row[-1] = row[:0:-1].cumsum()[::-1], 0
    estimates = _estimates(edges, exceeded, by_batch)
    curves = {"no_residual": no_residual} | {kind: curve for kind, (curve, _) in estimates.items()}
    errors = {kind: error for kind, (_, error) in estimates.items()}
    ael = float(rates @ events.mean)
    return Risk(
        curves={kind: curve.loss_at(CURVE_PROBABILITIES) for kind, curve in curves.items()},
        indices={
            kind: Indices(
                ael if kind in ("mean", "aggregate") else c.ael,
                c.var_99,
                c.tvar_99,
                *errors.get(kind, ()),
            )
            for kind, c in curves.items()
        },
        mean_curve=curves["mean"],
        sample_curves=np.array(
            [LossCurve(edges, row).loss_at(CURVE_PROBABILITIES) for row in exceeded]
        ),
        loss_std=loss_std,
        loss_max=loss_max,
        unsampled_ael=float(rates[rest] @ events.mean[rest]),
    )


def _split(ael: Floats, share: float) -> tuple[Ints, Ints]:
    """The events to sample, and the smallest ones, which together hold at most a share of AEL."""
    order = stable_order(ael)
    small = np.searchsorted(np.cumsum(ael[order]), share * ael.sum(), side="right")
    return np.sort(order[small:]), np.sort(order[:small])


def _estimates(
    edges: Floats, exceeded: Floats, by_batch: Floats
) -> dict[str, tuple[LossCurve, list[float]]]:
    """The sampled curves, each with the standard errors of its VaR and Tail-VaR."""
    mean = LossCurve(edges, exceeded.mean(axis=0))
    batches = [LossCurve.from_histogram(edges, rates) for rates in by_batch.T]
    field_error = _standard_errors(batches)
    estimates = {"mean": (mean, field_error)}
    # A quantile of loss at each rate and that quantile of rate at each loss trace the same curve.
    of_all, *of_groups = map(_percentiles, [exceeded, *np.array_split(exceeded, len(batches))])
    for row, kind in enumerate(PERCENTILES):
        dealing_error = _standard_errors([LossCurve(edges, group[row]) for group in of_groups])
        errors = [math.hypot(*pair) for pair in zip(field_error, dealing_error, strict=True)]
        estimates[kind] = LossCurve(edges, of_all[row]), errors
    aggregate, *of_batches = map(annual_aggregate, [mean, *batches])
    estimates["aggregate"] = aggregate, _standard_errors(of_batches)
    return estimates


def _percentiles(exceeded: Floats) -> Floats:
    """As `np.quantile` over the samples gives them, which is slower than sorting, and copies the whole table."""
    positions = np.array([*PERCENTILES.values()]) * (len(exceeded) - 1)
    below, above, parts = np.floor(positions).astype(int), np.ceil(positions).astype(int), []
    for first in range(0, exceeded.shape[1], _BINS_AT_ONCE):
        ordered = exceeded[:, first : first + _BINS_AT_ONCE].T.copy()
        ordered.sort()
        parts.append(
            ordered[:, below] + (positions - below) * (ordered[:, above] - ordered[:, below])
        )
    return np.concatenate(parts).T


def _standard_errors(replicates: Sequence[LossCurve]) -> list[float]:
    if len(replicates) < 2:
        return []
    values = np.array([(curve.var_99, curve.tvar_99) for curve in replicates])
    return [float(error) for error in values.std(axis=0, ddof=1) / math.sqrt(len(replicates))]
