"""This module samples event losses: every rupture under every residual field.

For one anchor and one field, the loss of the segments around the anchor depends on the rupture only
through its median and sigma. So that loss is tabulated once, and a rupture costs a look-up per
anchor and field instead of a damage evaluation per segment and field.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled, compiled_part
from geo_risk.common.runner.parallel import Runner
from geo_risk.loss import histogram
from geo_risk.loss.exposure import FINE_STEP, DamageFunctions, Strip
from geo_risk.shaking.fields import ResidualFields
from geo_risk.shaking.ground_motion import BedrockMotion, GroundMotion
from geo_risk.shaking.lattice import OUT_OF_REACH, SIGMA_STEP, LatticeAxis

RUPTURES_PER_BLOCK = 8192
FIELDS_PER_BLOCK = 500
_ANCHORS_AT_ONCE = 6
_PHASES = 16
"""One step of the tabulated median holds so many fine steps of the damage table."""
_MEDIANS = LatticeAxis.covering(math.log(0.002), math.log(3000), _PHASES * FINE_STEP)
_NO_SIGMA = -9
"""This position lies off the axis of sigmas, so a rupture that is given it weighs nothing."""
_WEIGHT_DUST = 1e-3
"""A weight this close to 0 or 1 is rounded, so that rounding error does not cost a table."""
_RANDOM_STREAM = 3
"""This sets the shifts of the ruptures apart from the other draws of the same seed."""


class Moments(NamedTuple):
    """Moments sum up the sampled losses of each rupture."""

    mean: Floats
    squares: Floats
    """This is the sum of squares about the mean."""
    largest: Floats


@dataclass(frozen=True)
class SampledBlock:
    """A SampledBlock is the result of some ruptures under some of the fields."""

    bins: Ints
    """Each loss has its histogram bin here, as ruptures x fields."""
    by_batch: Floats
    """The rates are summed by loss bin and batch of fields, and add up over blocks."""
    moments: Moments


@dataclass(frozen=True)
class Sampler:
    """A Sampler computes the loss of some strips for any ruptures, under each residual field."""

    ground_motion: GroundMotion
    damage: DamageFunctions
    fields: ResidualFields
    strips: Sequence[Strip]
    residuals: Sequence[Floats]
    """Each strip has its residuals here, as segments x fields."""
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
        """Draw the residual fields along the strips, and return their sampler."""
        places = [strip.segments.xyz for strip in strips]
        normal = fields.normal_over(places, runner)
        starts = np.cumsum([len(xyz) for xyz in places[:-1]], dtype=int)
        residuals = np.split(fields.along(np.concatenate(places), normal), starts)
        return cls(ground_motion, damage, fields, strips, residuals, unsampled_ael_share)

    @cached_property
    def top_loss(self) -> float:
        """Return the most that one earthquake can cost."""
        return float(sum((strip.priced @ self.damage.top).sum() for strip in self.strips))

    @property
    def field_blocks(self) -> list[slice]:
        """Return the fields in blocks, so that memory does not grow with their number."""
        samples = self.fields.samples
        return [
            slice(first, min(first + FIELDS_PER_BLOCK, samples))
            for first in range(0, samples, FIELDS_PER_BLOCK)
        ]

    def block(self, block: tuple[Ints, slice]) -> SampledBlock:
        """Sample one block of work, which holds the ids of some ruptures and a block of fields."""
        ids, fields = block
        losses = self.losses(ids, fields)
        rates = self.ground_motion.sources.ruptures.rate[ids]
        bins = histogram.bins_of(losses, self.top_loss)
        by_batch = histogram.by_batch(bins, rates, self.fields.batch_starts, fields.start)
        return SampledBlock(bins, by_batch, Moments(*_moments(losses)))

    def shifts(self, ids: Ints, first_field: int) -> Ints:
        """Return the sample to which each rupture deals this field."""
        samples = self.fields.samples
        return np.asarray((_shifts(ids, self.fields.seed, samples) + first_field) % samples)

    def losses(self, ids: Ints, fields: slice = slice(None)) -> Floats:
        """Return the loss of all the strips together, as ruptures x fields."""
        return np.asarray(self.sums(ids, self._phased_losses[None], fields, is_money=True)[0])

    def sums(self, ids: Ints, tables: Floats, fields: slice, is_money: bool = False) -> Floats:
        """Sum tables over all the strips, and return tables x ruptures x fields.

        Each table holds anything per 100 m of each structure, and has been through `phased`.
        Tables of money take the strips' cost factors.
        """
        ruptures = self.ground_motion.sources.ruptures[ids]
        field_count = len(range(self.fields.samples)[fields])
        sums = np.zeros((len(tables), len(ids), field_count), np.float32)
        for strip, residuals in zip(self.strips, self.residuals, strict=True):
            near = ruptures.near(strip.anchors.xyz, self.ground_motion.max_distance_km)
            if near.size:
                motion = self.ground_motion.motion(ruptures[near], strip.anchors)
                amounts = strip.priced if is_money else strip.amounts
                self._add_strip(sums, tables, strip, amounts, residuals[:, fields], near, motion)
        return sums

    def segment_losses(self, ids: Ints, fields: Ints) -> Floats:
        """Return the losses in a few pairs of rupture and field, as segments x pairs."""
        distinct_ids, columns = np.unique(ids, return_inverse=True)
        ruptures = self.ground_motion.sources.ruptures[distinct_ids]
        by_strip = []
        for strip, residuals in zip(self.strips, self.residuals, strict=True):
            motion = self.ground_motion.motion(ruptures, strip.anchors)
            ln_median = strip.blend @ motion.ln_median[:, columns]
            sigma = strip.blend @ motion.sigma[:, columns]
            ln_pgv = ln_median + sigma * residuals[:, fields] + np.log(strip.amplification)[:, None]
            present = np.flatnonzero(strip.amounts.any(axis=0))
            amounts = strip.priced[:, present]
            losses = np.einsum("tsp,st->sp", self.damage.at(ln_pgv, present), amounts)
            by_strip.append(losses.astype(np.float32))
        return np.concatenate(by_strip)

    @cached_property
    def _phased_losses(self) -> Floats:
        return phased(self.damage.table)

    @cached_property
    def _sigmas(self) -> LatticeAxis:
        return LatticeAxis.covering(*self.ground_motion.model.sigma_range, 5 * SIGMA_STEP)

    def _add_strip(
        self,
        sums: Floats,
        tables: Floats,
        strip: Strip,
        amounts: Floats,
        residuals: Floats,
        near: Ints,
        motion: BedrockMotion,
    ) -> None:
        """Add one strip to the sums of the ruptures `near`, which shake its anchors by `motion`."""
        median_at = _MEDIANS.position(motion.ln_median)
        sigma_at = self._sigmas.position(motion.sigma)
        sigma_at[motion.ln_median <= OUT_OF_REACH] = _NO_SIGMA
        sigma_steps = self._sigmas.nodes / FINE_STEP
        # This is where each segment falls in the damage table when the median is at node 0.
        lowest_ln_pgv = np.log(strip.amplification) + _MEDIANS.start
        site_at = (lowest_ln_pgv - self.damage.axis.start) / FINE_STEP

        blend = strip.blend
        for first in range(0, len(strip.anchors), _ANCHORS_AT_ONCE):
            group = slice(first, first + _ANCHORS_AT_ONCE)
            # These pair each anchor of the group with every segment that it weighs on.
            anchors, segments = np.nonzero(blend.T[group])
            weights = blend[segments, first + anchors, None]
            weighted = (amounts[segments] * weights).astype(np.float32)
            starts = np.searchsorted(anchors, np.arange(anchors[-1] + 2))
            for table_sums, table in zip(sums, tables, strict=True):
                _add_anchors(
                    table_sums,
                    near,
                    median_at[group],
                    sigma_at[group],
                    sigma_steps,
                    starts,
                    np.tensordot(weighted, table, 1),
                    site_at[segments],
                    residuals[segments],
                )


def phased(tables: Floats) -> Floats:
    """Split the last axis of fine tables into phases x steps.

    The values at successive medians then lie next to each other in memory.
    """
    usable_size = tables.shape[-1] // _PHASES * _PHASES
    trimmed = tables[..., :usable_size].astype(np.float32)
    trimmed[trimmed < 1e-20] = 0  # subnormal numbers are slow
    by_step = trimmed.reshape(*tables.shape[:-1], -1, _PHASES)
    return np.ascontiguousarray(by_step.swapaxes(-1, -2))


def systematic(weights: Floats, count: int) -> Ints:
    """Return so many evenly spaced picks, in proportion to the weights."""
    running = np.cumsum(weights)
    targets = (np.arange(count) + 0.5) / max(count, 1) * running[-1]
    return np.asarray(np.searchsorted(running, targets))


def representative_sample(rates: Floats, sizes: Floats, count: int) -> tuple[Ints, Floats]:
    """Return a systematic sample of events, and the rates with which it stands for all of them.

    Events are picked in proportion to rate x size.
    """
    weights = rates * sizes
    picks, times_picked = np.unique(systematic(weights, count), return_counts=True)
    return picks, times_picked * weights.sum() / count / sizes[picks]


def _shifts(ids: Ints, seed: int, samples: int) -> Ints:
    """Return how far each rupture turns the ring of fields before they are dealt to the samples.

    Without a shift, one sample would give every rupture the same field. The shift is SplitMix64 of
    the seed and the id.
    """
    key = np.random.SeedSequence([seed, _RANDOM_STREAM]).generate_state(1, np.uint64)
    mixed = key + ids.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    mixed = mixed ^ (mixed >> np.uint64(31))
    return np.asarray(mixed % np.uint64(samples), np.int64)


@compiled
def _moments(losses: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the fields of Moments, from losses as ruptures x fields."""
    means = np.empty(len(losses))
    sums_of_squares = np.empty(len(losses))
    largest = np.empty(len(losses))
    for rupture in range(len(losses)):
        row = losses[rupture]
        total = 0.0
        for loss in row:
            total += loss
        squares = 0.0
        # The bits of the losses sort as the losses do.
        largest_bits = np.int32(0)
        for field in range(len(row)):
            squares += (row[field] - total / len(row)) ** 2
            largest_bits = max(largest_bits, np.float32(row[field]).view(np.int32))
        means[rupture] = total / len(row)
        sums_of_squares[rupture] = squares
        largest[rupture] = np.int32(largest_bits).view(np.float32)
    return means, sums_of_squares, largest


@compiled
def _add_anchors(
    sums: Floats,
    near: Ints,
    median_at: Floats,
    sigma_at: Floats,
    sigma_steps: Floats,
    starts: Ints,
    curves: Floats,
    site_at: Floats,
    residuals: Floats,
) -> None:
    """Add the segments around a few anchors to the rows `near` of `sums` (ruptures x fields).

    Several anchors are taken at once, so that a rupture's sums come from memory once for them all.
    `median_at` and `sigma_at` are positions on their axes, as anchors x near ruptures. The last
    three arrays have a row for each segment around each anchor, whose first rows are `starts`.
    """
    anchor_count = len(median_at)
    sigma_count = len(sigma_steps)
    weights, lowest_medians, median_counts = _sigma_weights(median_at, sigma_at, sigma_count)

    # Each pair of anchor and sigma has a run of rows in the table, one for each median it needs.
    table = np.empty((median_counts.sum(), sums.shape[1]), np.float32)
    first_rows = np.empty((anchor_count, sigma_count), np.int64)
    next_row = 0
    for anchor in range(anchor_count):
        around = slice(starts[anchor], starts[anchor + 1])
        for sigma in range(sigma_count):
            first_rows[anchor, sigma] = next_row
            count = median_counts[anchor, sigma]
            if count:
                _tabulate(
                    table[next_row : next_row + count],
                    curves[around],
                    site_at[around],
                    residuals[around],
                    sigma_steps[sigma],
                    lowest_medians[anchor, sigma],
                )
            next_row += count

    for rupture in range(len(near)):
        rupture_sums = sums[near[rupture]]
        for anchor in range(anchor_count):
            for sigma in range(sigma_count):
                weight = weights[anchor, sigma, rupture]
                if weight > 0:
                    node = int(median_at[anchor, rupture])
                    weight_above = weight * (median_at[anchor, rupture] - np.float32(node))
                    weight_below = weight - weight_above
                    row = first_rows[anchor, sigma] + node - lowest_medians[anchor, sigma]
                    below = table[row]
                    above = table[row + 1]
                    for field in range(len(rupture_sums)):
                        rupture_sums[field] += (
                            weight_below * below[field] + weight_above * above[field]
                        )


@compiled_part
def _sigma_weights(
    median_at: Floats, sigma_at: Floats, sigma_count: int
) -> tuple[Floats, Ints, Ints]:
    """Share each rupture between the two tabulated sigmas around its own.

    Return the weights, as anchors x sigmas x ruptures. Also return, as anchors x sigmas, the lowest
    median that any rupture with weight there needs, and the number of medians from that one on.
    """
    anchor_count, rupture_count = median_at.shape
    weights = np.empty((anchor_count, sigma_count, rupture_count), np.float32)
    lowest_medians = np.empty((anchor_count, sigma_count), np.int64)
    median_counts = np.empty((anchor_count, sigma_count), np.int64)
    for anchor in range(anchor_count):
        for sigma in range(sigma_count):
            row = weights[anchor, sigma]
            lowest = 1 << 30
            highest = -1
            for rupture in range(rupture_count):
                weight = 1 - abs(sigma_at[anchor, rupture] - sigma)
                if weight < _WEIGHT_DUST:
                    weight = 0.0
                elif weight > 1 - _WEIGHT_DUST:
                    weight = 1.0
                row[rupture] = weight
                if row[rupture] > 0:
                    node = int(median_at[anchor, rupture])
                    lowest = min(lowest, node)
                    highest = max(highest, node + 1)
            lowest_medians[anchor, sigma] = lowest
            median_counts[anchor, sigma] = max(highest - lowest + 1, 0)
    return weights, lowest_medians, median_counts


@compiled_part
def _tabulate(
    table: Floats,
    curves: Floats,
    site_at: Floats,
    residuals: Floats,
    sigma_steps: float,
    first_median: int,
) -> None:
    """Fill `table` with the sum over the segments, as medians from the first x fields."""
    count = len(table)
    column = np.empty(count, np.float32)
    for field in range(residuals.shape[1]):
        column[:] = 0
        for segment in range(len(curves)):
            at_node_0 = int(site_at[segment] + sigma_steps * residuals[segment, field] + 0.5)
            fine_step = max(at_node_0 + first_median * _PHASES, 0)
            start = min(fine_step // _PHASES, curves.shape[2] - count)
            values = curves[segment, fine_step % _PHASES, start : start + count]
            for median in range(count):
                column[median] += values[median]
        for median in range(count):
            table[median, field] = column[median]
