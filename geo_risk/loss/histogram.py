"""Histograms of rate by loss, from 2^-24 of the top loss up to it.

A bin is the exponent and the first seven mantissa bits of loss / top loss as a float32. That gives
128 bins to an octave, each under 0.8% wide, without taking a logarithm.
"""

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled

BINS = 24 * 128
_DROPPED_BITS = 16
_SAMPLES_AT_ONCE = 32
"""Few enough for their histograms to stay in the processor's cache."""
_FIRST = (127 << 7) - BINS
EDGES = (
    ((np.arange(BINS + 1, dtype=np.int32) + _FIRST) << _DROPPED_BITS).view(np.float32).astype(float)
)
"""As fractions of the top loss."""


def count_once(losses: Floats, top_loss: float, rates: Floats) -> Floats:
    """The histogram of ruptures that have one loss each."""
    return by_batch(bins_of(losses.astype(np.float32)[:, None], top_loss), rates, np.arange(2))[
        :, 0
    ]


def bins_of(losses: Floats, top_loss: float) -> Ints:
    """From losses as ruptures x fields. Bins count from 1 here, and 0 is below the first."""
    return _bins_of(losses, np.float32(1 / top_loss if top_loss else 0))


def by_batch(bins: Ints, rates: Floats, batch_starts: Ints, first_field: int = 0) -> Floats:
    """Bins x batches of fields. The fields may be only some, from this one on."""
    counts = np.zeros((len(batch_starts) - 1, BINS + 1))
    _add_by_batch(counts, bins, rates, (batch_starts - first_field).clip(0, bins.shape[1]))
    return np.asarray(counts[:, 1:].T / np.diff(batch_starts))


@compiled
def _bins_of(losses: Floats, scale: np.float32) -> Ints:
    bins = np.empty(losses.shape, np.uint16)
    for rupture in range(len(losses)):
        own, row = losses[rupture], bins[rupture]
        for field in range(len(own)):
            bits = np.float32(own[field] * scale).view(np.int32)
            row[field] = min(max((bits >> _DROPPED_BITS) - _FIRST + 1, 0), BINS)
    return bins


@compiled
def _add_by_batch(counts: Floats, bins: Ints, rates: Floats, starts: Ints) -> None:
    for rupture in range(len(rates)):
        own, rate = bins[rupture], rates[rupture]
        for batch in range(len(counts)):
            for field in range(starts[batch], starts[batch + 1]):
                counts[np.uint64(batch), own[np.uint64(field)]] += rate


@compiled
def add_by_sample(counts: Floats, bins: Ints, rates: Floats, shifts: Ints) -> None:
    """To samples x bins from 1. A rupture deals its fields to the samples from its shift on, round the ring."""
    samples, fields = len(counts), bins.shape[1]
    for first in range(0, samples, _SAMPLES_AT_ONCE):
        last = min(first + _SAMPLES_AT_ONCE, samples)
        for rupture in range(len(rates)):
            own, rate, shift = bins[rupture], rates[rupture], shifts[rupture]
            for start in (shift, shift - samples):
                for sample in range(max(first, start), min(last, start + fields)):
                    counts[np.uint64(sample), own[np.uint64(sample - start)]] += rate
