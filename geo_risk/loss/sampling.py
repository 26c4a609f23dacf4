"""Sampled event losses: every rupture under every residual field.

For one anchor and one field, the loss of the segments around the anchor depends on the rupture only through
its median and sigma. So that loss is tabulated once, and a rupture costs a look-up per anchor and field
instead of a damage evaluation per segment and field.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled, compiled_part
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss import histogram
from geo_risk.loss.exposure import FINE_STEP, DamageFunctions, Strip
from geo_risk.shaking.fields import ResidualFields
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.lattice import OUT_OF_REACH, SIGMA_STEP, LatticeAxis

RUPTURES_PER_BLOCK, FIELDS_PER_BLOCK = 8192, 500
_ANCHORS_AT_ONCE, _NO_SIGMA = 6, -9
_PHASES = 16
"""Fine steps of the damage table in one step of the tabulated median."""
_MEDIANS = LatticeAxis.covering(math.log(0.002), math.log(3000), _PHASES * FINE_STEP)


@dataclass(frozen=True)
class SampledBlock:
    """Some ruptures under some of the fields."""

    bins: Ints
    """Of each loss: ruptures x fields."""
    by_batch: Floats
    """Summed rates by loss bin, which add up over blocks."""
    moments: Floats
    """For each rupture: the mean loss, the sum of squares about it, and the largest."""


@dataclass(frozen=True)
class Sampler:
    ground_motion: GroundMotion
    damage: DamageFunctions
    fields: ResidualFields
    strips: Sequence[Strip]
    residuals: Sequence[Floats]
    """For each strip: segments x fields."""
    unsampled_ael_share: float

    @classmethod
    def along(
        cls,
        ground_motion: GroundMotion,
        damage: DamageFunctions,
        fields: ResidualFields,
        strips: Sequence[Strip],
        unsampled_ael_share: float,
        runner: Runner,
    ) -> Self:
        places = [strip.segments.xyz for strip in strips]
        normal = fields.normal_over(places, runner)
        starts = np.cumsum([len(xyz) for xyz in places[:-1]], dtype=int)
        residuals = np.split(fields.along(np.concatenate(places), normal), starts)
        return cls(ground_motion, damage, fields, strips, residuals, unsampled_ael_share)

    @cached_property
    def top_loss(self) -> float:
        return float(sum((strip.amounts @ self.damage.top).sum() for strip in self.strips))

    @property
    def field_blocks(self) -> list[slice]:
        """Fields are taken a few at a time, so that memory does not grow with their number."""
        samples = self.fields.samples
        return [
            slice(first, min(first + FIELDS_PER_BLOCK, samples))
            for first in range(0, samples, FIELDS_PER_BLOCK)
        ]

    def block(self, block: tuple[Ints, slice]) -> SampledBlock:
        ids, fields = block
        losses, rates = self.losses(ids, fields), self.ground_motion.sources.ruptures.rate[ids]
        bins = histogram.bins_of(losses, self.top_loss)
        return SampledBlock(
            bins,
            histogram.by_batch(bins, rates, self.fields.batch_starts, fields.start),
            _moments(losses),
        )

    def shifts(self, ids: Ints, first_field: int) -> Ints:
        """The sample to which each rupture deals this field."""
        return np.asarray(
            (_shifts(ids, self.fields.seed, self.fields.samples) + first_field)
            % self.fields.samples
        )

    def losses(self, ids: Ints, fields: slice = slice(None)) -> Floats:
        """The loss of all the strips together: ruptures x fields."""
        return np.asarray(self.sums(ids, self._phased[None], fields)[0])

    def sums(self, ids: Ints, tables: Floats, fields: slice) -> Floats:
        """Phased tables of anything per 100 m of each structure, summed over the strips: tables x ruptures x fields."""
        ruptures = self.ground_motion.sources.ruptures[ids]
        sigmas = LatticeAxis.covering(*self.ground_motion.model.sigma_range, 5 * SIGMA_STEP)
        sums = np.zeros(
            (len(tables), len(ids), len(range(self.fields.samples)[fields])), np.float32
        )
        for strip, residuals in zip(self.strips, self.residuals, strict=True):
            near = ruptures.near(strip.anchors.xyz, self.ground_motion.max_distance_km)
            if not near.size:
                continue
            motion = self.ground_motion.motion(ruptures[near], strip.anchors)
            median_at, sigma_at = _MEDIANS.position(motion.ln_median), sigmas.position(motion.sigma)
            # Where each segment's surface PGV falls in the damage table when the median is at node 0.
            site_at = (
                np.log(strip.amplification) + _MEDIANS.start - self.damage.axis.start
            ) / FINE_STEP
            sigma_at[motion.ln_median <= OUT_OF_REACH] = _NO_SIGMA
            blend, own_residuals = strip.blend, residuals[:, fields]
            for first in range(0, len(strip.anchors), _ANCHORS_AT_ONCE):
                some = slice(first, first + _ANCHORS_AT_ONCE)
                anchors, rows = np.nonzero(blend.T[some])
                amounts = (strip.amounts[rows] * blend[rows, first + anchors, None]).astype(
                    np.float32
                )
                starts = np.searchsorted(anchors, np.arange(anchors[-1] + 2))
                shaken = near, median_at[some], sigma_at[some], sigmas.nodes / FINE_STEP
                for own, table in zip(sums, tables, strict=True):
                    _add_anchors(
                        own,
                        *shaken,
                        starts,
                        np.tensordot(amounts, table, 1),
                        site_at[rows],
                        own_residuals[rows],
                    )
        return sums

    def segment_losses(self, ids: Ints, fields: Ints) -> Floats:
        """For a few pairs of rupture and field: segments x pairs."""
        distinct, column = np.unique(ids, return_inverse=True)
        ruptures, parts = self.ground_motion.sources.ruptures[distinct], []
        for strip, residuals in zip(self.strips, self.residuals, strict=True):
            motion = self.ground_motion.motion(ruptures, strip.anchors)
            ln_median, sigma = (
                strip.blend @ values[:, column] for values in (motion.ln_median, motion.sigma)
            )
            ln_pgv = ln_median + sigma * residuals[:, fields] + np.log(strip.amplification)[:, None]
            present = np.flatnonzero(strip.amounts.any(axis=0))
            losses = np.einsum(
                "tsp,st->sp", self.damage.at(ln_pgv, present), strip.amounts[:, present]
            )
            parts.append(losses.astype(np.float32))
        return np.concatenate(parts)

    @cached_property
    def _phased(self) -> Floats:
        return phased(self.damage.table)


def phased(tables: Floats) -> Floats:
    """Splits the last axis of fine tables into phases x steps, so that one median step is one element."""
    whole = tables[..., : tables.shape[-1] // _PHASES * _PHASES].astype(np.float32)
    whole[whole < 1e-20] = 0  # subnormal numbers are slow
    return np.ascontiguousarray(whole.reshape(*tables.shape[:-1], -1, _PHASES).swapaxes(-1, -2))


def systematic(weights: Floats, count: int) -> Ints:
    """Evenly spaced picks, in proportion to the weights."""
    total = np.cumsum(weights)
    return np.asarray(np.searchsorted(total, (np.arange(count) + 0.5) / max(count, 1) * total[-1]))


def representative_sample(rates: Floats, sizes: Floats, count: int) -> tuple[Ints, Floats]:
    """A systematic sample of events by rate x size, and the rates with which they stand for all of them."""
    weights = rates * sizes
    picks, times = np.unique(systematic(weights, count), return_counts=True)
    return picks, times * weights.sum() / count / sizes[picks]


def _shifts(ids: Ints, seed: int, samples: int) -> Ints:
    """How far each rupture turns the ring of fields before they are dealt to the samples.

    Without it, one sample would give every rupture the same field. SplitMix64 of the seed and the id.
    """
    key = np.random.SeedSequence([seed, 3]).generate_state(1, np.uint64)
    mixed = key + ids.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((mixed ^ (mixed >> np.uint64(31))) % np.uint64(samples), np.int64)


@compiled
def _moments(losses: Floats) -> Floats:
    moments = np.empty((3, len(losses)))
    for rupture in range(len(losses)):
        own, total, squares, largest = losses[rupture], 0.0, 0.0, np.int32(0)
        for loss in own:
            total += loss
        for field in range(len(own)):
            squares += (own[field] - total / len(own)) ** 2
            largest = max(
                largest, np.float32(own[field]).view(np.int32)
            )  # the bits sort as the losses do
        moments[0, rupture], moments[1, rupture] = total / len(own), squares
        moments[2, rupture] = np.int32(largest).view(np.float32)
    return moments


@compiled
def _add_anchors(
    losses: Floats,
    rows: Ints,
    median_at: Floats,
    sigma_at: Floats,
    sigma_steps: Floats,
    starts: Ints,
    curves: Floats,
    site_at: Floats,
    residuals: Floats,
) -> None:
    """Several at once, so that a rupture's losses come from memory once for them all.

    The last three arrays have a row for each segment around each anchor, whose first rows are `starts`.
    """
    anchors, sigmas = len(median_at), len(sigma_steps)
    weights = np.empty((anchors, sigmas, len(rows)), np.float32)
    lowest, counts = np.empty((anchors, sigmas), np.int64), np.empty((anchors, sigmas), np.int64)
    offsets, size = np.empty((anchors, sigmas), np.int64), 0
    for pair in range(anchors * sigmas):
        anchor, sigma = divmod(pair, sigmas)
        own, low, high = weights[anchor, sigma], 1 << 30, -1
        for i in range(len(rows)):
            weight = 1 - abs(sigma_at[anchor, i] - sigma)
            own[i] = (
                0 if weight < 1e-3 else 1 if weight > 1 - 1e-3 else weight
            )  # skips rounding dust
            if own[i] > 0:
                low, high = (
                    min(low, int(median_at[anchor, i])),
                    max(high, int(median_at[anchor, i]) + 1),
                )
        lowest[anchor, sigma], counts[anchor, sigma], offsets[anchor, sigma] = (
            low,
            max(high - low + 1, 0),
            size,
        )
        size += counts[anchor, sigma]
    table = np.empty((size, losses.shape[1]), np.float32)
    for pair in range(anchors * sigmas):
        anchor, sigma = divmod(pair, sigmas)
        if counts[anchor, sigma]:
            first, last, offset = starts[anchor], starts[anchor + 1], offsets[anchor, sigma]
            around = curves[first:last], site_at[first:last], residuals[first:last]
            _tabulate(
                table[offset : offset + counts[anchor, sigma]],
                *around,
                sigma_steps[sigma],
                lowest[anchor, sigma],
            )
    for i in range(len(rows)):
        sums = losses[rows[i]]
        for anchor in range(anchors):
            for sigma in range(sigmas):
                if weights[anchor, sigma, i] > 0:
                    node = int(median_at[anchor, i])
                    up = weights[anchor, sigma, i] * (median_at[anchor, i] - np.float32(node))
                    down, row = (
                        weights[anchor, sigma, i] - up,
                        offsets[anchor, sigma] + node - lowest[anchor, sigma],
                    )
                    below, above = table[row], table[row + 1]
                    for field in range(len(sums)):
                        sums[field] += down * below[field] + up * above[field]


@compiled_part
def _tabulate(
    table: Floats,
    curves: Floats,
    site_at: Floats,
    residuals: Floats,
    sigma_steps: float,
    first: int,
) -> None:
    """Fill in the segments' summed loss: medians from `first` x fields."""
    count = len(table)
    column = np.empty(count, np.float32)
    for field in range(residuals.shape[1]):
        column[:] = 0
        for segment in range(len(curves)):
            fine = max(
                int(site_at[segment] + sigma_steps * residuals[segment, field] + 0.5)
                + first * _PHASES,
                0,
            )
            start = min(fine // _PHASES, curves.shape[2] - count)
            values = curves[segment, fine % _PHASES, start : start + count]
            for median in range(count):
                column[median] += values[median]
        for median in range(count):
            table[median, field] = column[median]
