"""These histograms hold rate by loss, from 2^-24 of the top loss up to the top loss.

A bin is the exponent and the first seven mantissa bits of loss / top loss as a float32. That gives
128 bins to an octave, each under 0.8% wide, without taking a logarithm.
"""

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled

_KEPT_BITS = 7
_DROPPED_BITS = 16
"""A float32 has 23 mantissa bits, and a bin ignores the last so many."""
_EXPONENT_OF_ONE = 127
_OCTAVES = 24
BINS = _OCTAVES * 2**_KEPT_BITS
_FIRST_BIN_BITS = (_EXPONENT_OF_ONE << _KEPT_BITS) - BINS
_EDGE_BITS = (np.arange(BINS + 1, dtype=np.int32) + _FIRST_BIN_BITS) << _DROPPED_BITS
EDGES = _EDGE_BITS.view(np.float32).astype(float)
"""The edges of the bins are fractions of the top loss."""
_SAMPLES_AT_ONCE = 32
"""These are few enough for their histograms to stay in the processor's cache."""


def count_once(losses: Floats, top_loss: float, rates: Floats) -> Floats:
    """Return the histogram of ruptures that have one loss each."""
    bins = bins_of(losses.astype(np.float32)[:, None], top_loss)
    return by_batch(bins, rates, batch_starts=np.array([0, 1]))[:, 0]


def bins_of(losses: Floats, top_loss: float) -> Ints:
    """Return the bin of each loss, as ruptures x fields. Bins count from 1, and 0 is below them."""
    return _bins_of(losses, np.float32(1 / top_loss if top_loss else 0))


def by_batch(bins: Ints, rates: Floats, batch_starts: Ints, first_field: int = 0) -> Floats:
    """Return a histogram for each batch of fields, as bins x batches.

    `bins` may cover only some of the fields, from `first_field` on.
    """
    counts = np.zeros((len(batch_starts) - 1, BINS + 1))
    starts = (batch_starts - first_field).clip(0, bins.shape[1])
    _add_by_batch(counts, bins, rates, starts)
    return np.asarray(counts[:, 1:].T / np.diff(batch_starts))


@compiled
def add_by_sample(counts: Floats, bins: Ints, rates: Floats, shifts: Ints) -> None:
    """Add each rupture's rate to `counts`, which are samples x bins as `bins_of` numbers them.

    A rupture deals its fields to the samples from its shift on, and goes round to the first.
    """
    sample_count = len(counts)
    field_count = bins.shape[1]
    for first in range(0, sample_count, _SAMPLES_AT_ONCE):
        last = min(first + _SAMPLES_AT_ONCE, sample_count)
        for rupture in range(len(rates)):
            rupture_bins = bins[rupture]
            rate = rates[rupture]
            shift = shifts[rupture]
            for start in (shift, shift - sample_count):
                for sample in range(max(first, start), min(last, start + field_count)):
                    # Unsigned indices spare numba its check for negative ones.
                    field = np.uint64(sample - start)
                    counts[np.uint64(sample), rupture_bins[field]] += rate


@compiled
def _bins_of(losses: Floats, scale: np.float32) -> Ints:
    bins = np.empty(losses.shape, np.uint16)
    for rupture in range(len(losses)):
        rupture_losses = losses[rupture]
        rupture_bins = bins[rupture]
        for field in range(len(rupture_losses)):
            bits = np.float32(rupture_losses[field] * scale).view(np.int32)
            rupture_bins[field] = min(max((bits >> _DROPPED_BITS) - _FIRST_BIN_BITS + 1, 0), BINS)
    return bins


@compiled
def _add_by_batch(counts: Floats, bins: Ints, rates: Floats, starts: Ints) -> None:
    for rupture in range(len(rates)):
        rupture_bins = bins[rupture]
        rate = rates[rupture]
        for batch in range(len(counts)):
            for field in range(starts[batch], starts[batch + 1]):
                counts[np.uint64(batch), rupture_bins[np.uint64(field)]] += rate
