"""This module holds the lattice on which shaking is summed.

A rupture's shaking at a site is a lognormal, so two numbers describe it: ln median and sigma.
Sharing each rupture's rate among the four nearest nodes of a lattice of those two numbers turns any
number of ruptures into one small table. The residual is then integrated once per node, not once per
rupture.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from geo_risk.common.arrays import Floats, Ints, compiled, compiled_part

OUT_OF_REACH = -99.0
"""ln median is put below this where a rupture is too far from a site to count."""

_MEDIANS_CM_S = (0.002, 3000.0)
_LEVEL_STEP = 0.02
# J-SHIS's most common sigmas, 0.15, 0.20 and 0.23 in log10, fall on nodes.
SIGMA_STEP = 0.005 * math.log(10)


@dataclass(frozen=True)
class LatticeAxis:
    """A LatticeAxis is a row of evenly spaced nodes."""

    start: float
    step: float
    size: int

    @classmethod
    def covering(cls, lowest: float, highest: float, step: float) -> Self:
        """Return an axis of whole multiples of the step, with room to interpolate at `highest`."""
        first = math.floor(lowest / step + 1e-6)
        return cls(first * step, step, math.floor(highest / step + 1e-6) - first + 2)

    @cached_property
    def nodes(self) -> Floats:
        return self.start + self.step * np.arange(self.size, dtype=float)

    def position(self, values: Floats) -> Floats:
        """Return values as fractional node numbers, held inside the axis."""
        return np.asarray(((values - self.start) * (1 / self.step)).clip(0, self.size - 1.001))

    def read(self, tables: Floats, values: Floats) -> Floats:
        """Interpolate each table at these values. The tables make a new first axis."""
        flat = np.ascontiguousarray(values, float).ravel()
        readings = _read(np.ascontiguousarray(tables), flat, self.start, self.step)
        return readings.reshape(len(tables), *np.shape(values))


class MedianRates(NamedTuple):
    """MedianRates are the annual rates of each pair of sigma and median, at some sites."""

    cells: Floats
    """The cells are sites x sigmas x medians."""
    spans: Ints
    """A site's span is the first and the last flat cell in use."""


@dataclass(frozen=True)
class MotionLattice:
    """A MotionLattice has an axis of ln PGV and an axis of sigma."""

    levels: LatticeAxis
    """The levels are ln PGV. Each node stands for the cell around it."""
    sigmas: LatticeAxis
    truncation: float

    @classmethod
    def spanning(cls, sigma_range: tuple[float, float], truncation: float) -> Self:
        lowest, highest = sigma_range
        margin = truncation * (highest + SIGMA_STEP)
        step = min(_LEVEL_STEP, max(lowest / 16, 0.001))  # narrow residuals need fine levels
        least_cm_s, greatest_cm_s = _MEDIANS_CM_S
        levels = LatticeAxis.covering(math.log(least_cm_s), math.log(greatest_cm_s) + margin, step)
        return cls(levels, LatticeAxis.covering(lowest, highest, SIGMA_STEP), truncation)

    @cached_property
    def residuals(self) -> Floats:
        """Return, by sigma, the chance that the residual moves a level by each number of cells."""
        reach = math.ceil(self.truncation * self.sigmas.nodes[-1] / self.levels.step)
        edges = (np.arange(-reach, reach + 2) - 0.5) * self.levels.step
        sigmas = np.maximum(self.sigmas.nodes, 1e-9)[:, None]
        deviations = (edges / sigmas).clip(-self.truncation, self.truncation)
        weights = np.diff(np.vectorize(math.erf)(deviations / math.sqrt(2)))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    @cached_property
    def _origins(self) -> Floats:
        return np.array(
            [self.levels.start, 1 / self.levels.step, self.sigmas.start, 1 / self.sigmas.step],
            np.float32,
        )

    def empty(self, sites: int) -> MedianRates:
        shape = self.sigmas.size, self.levels.size
        return MedianRates(np.zeros((sites, *shape)), np.tile([math.prod(shape), 0], (sites, 1)))

    def deposit(self, table: MedianRates, ln_median: Floats, sigma: Floats, rate: Floats) -> None:
        """Share each rupture's rate among the four nearest nodes of each site's table."""
        _deposit(*table, ln_median, sigma, self._origins, rate)

    def gather(self, table: Floats, ln_median: Floats, sigma: Floats) -> Floats:
        """Return each rupture's value in the table, summed over sites. It reverses `deposit`."""
        return _gather(table, ln_median, sigma, self._origins)

    def scatter(self, table: MedianRates, rates: Floats) -> None:
        """Write each site's rates of the levels that occur, and empty the table for reuse."""
        _scatter(*table, self.residuals, rates)

    def average(self, values: Floats) -> Floats:
        """Average a function of the level, for each sigma and median. It reverses `scatter`."""
        reach = self.residuals.shape[1] // 2
        padded = np.pad(values, [(0, 0), (reach, reach)], mode="edge")
        windows = sliding_window_view(padded, self.levels.size, axis=1)
        # The windows are copied because BLAS takes no overlapping rows.
        return np.array([self.residuals @ site.copy() for site in windows])


@compiled
def _read(tables: Floats, values: Floats, start: float, step: float) -> Floats:
    readings = np.empty((len(tables), len(values)))
    top = tables.shape[1] - 1.001
    for i in range(len(values)):
        position = min(max((values[i] - start) * (1 / step), 0.0), top)
        node = np.uint64(min(max(int(position), 0), tables.shape[1] - 2))
        for row in range(len(tables)):
            below = tables[row, node]
            above = tables[row, node + np.uint64(1)]
            readings[row, i] = below + (position - node) * (above - below)
    return readings


@compiled_part
def _locate(
    ln_median: Floats,
    sigma: Floats,
    origins: Floats,
    sigmas: int,
    levels: int,
    cell: Ints,
    shares: Floats,
) -> bool:
    """Write each rupture's flat cell at one site, and return whether any lies between sigmas.

    The rows of `shares` are written too. They are 1 if the rupture is in reach, how far it lies
    towards the next level, and how far towards the next sigma.
    """
    zero = np.float32(0)
    top_level = np.float32(levels - 1.001)
    top_sigma = np.float32(sigmas - 1.001)
    level_start = origins[0]
    per_level = origins[1]
    sigma_start = origins[2]
    per_sigma = origins[3]
    reached = shares[0]
    to_next_level = shares[1]
    to_next_sigma = shares[2]
    between = zero
    for i in range(len(ln_median)):
        level_at = min(max((ln_median[i] - level_start) * per_level, zero), top_level)
        # A sigma that rounding leaves just short of a node still lands on it.
        sigma_at = min(
            max((sigma[i] - sigma_start) * per_sigma + np.float32(1e-4), zero), top_sigma
        )
        level = np.floor(level_at)
        row = np.floor(sigma_at)
        cell[i] = np.int32(row * np.float32(levels) + level)
        reached[i] = np.float32(ln_median[i] > np.float32(OUT_OF_REACH))
        to_next_level[i] = level_at - level
        to_next_sigma[i] = (sigma_at - row) * np.float32(sigma_at - row > np.float32(2e-4))
        between += to_next_sigma[i]
    return bool(between > 0)


@compiled
def _deposit(
    table: Floats, spans: Ints, ln_median: Floats, sigma: Floats, origins: Floats, rate: Floats
) -> None:
    sites, sigmas, levels = table.shape
    count = len(rate)
    cell = np.empty(count, np.uint32)
    shares = np.empty((3, count), np.float32)
    lower = np.empty(count)
    upper = np.empty(count)
    reached = shares[0]
    to_next_level = shares[1]
    to_next_sigma = shares[2]
    for site in range(sites):
        any_between = _locate(ln_median[site], sigma[site], origins, sigmas, levels, cell, shares)
        first = np.uint32(spans[site, 0])
        last = np.uint32(spans[site, 1])
        for i in range(count):
            first = min(first, cell[i])
            last = max(last, cell[i])
        spans[site, 0] = first
        spans[site, 1] = last
        for sigma_offset in range(1 + any_between):
            for i in range(count):
                sigma_share = np.float64(to_next_sigma[i])
                if not sigma_offset:
                    sigma_share = 1 - sigma_share
                row_rate = rate[i] * reached[i] * sigma_share
                upper[i] = row_rate * to_next_level[i]
                lower[i] = row_rate - upper[i]
            flat = table[site, sigma_offset:].reshape(-1)
            above = flat[1:]
            if not sigma_offset:
                for i in range(count):
                    flat[cell[i]] += lower[i]
                    above[cell[i]] += upper[i]
            else:
                for i in range(count):
                    if to_next_sigma[i] != 0:
                        flat[cell[i]] += lower[i]
                        above[cell[i]] += upper[i]


@compiled
def _gather(table: Floats, ln_median: Floats, sigma: Floats, origins: Floats) -> Floats:
    sites, sigmas, levels = table.shape
    sums = np.zeros(ln_median.shape[1])
    cell = np.empty(len(sums), np.uint32)
    shares = np.empty((3, len(sums)), np.float32)
    reached = shares[0]
    to_next_level = shares[1]
    to_next_sigma = shares[2]
    for site in range(sites):
        any_between = _locate(ln_median[site], sigma[site], origins, sigmas, levels, cell, shares)
        flat = table[site].reshape(-1)
        above = flat[1:]
        wider = flat[levels:]
        wider_above = flat[levels + 1 :]
        for i in range(len(sums)):
            value = flat[cell[i]] + to_next_level[i] * (above[cell[i]] - flat[cell[i]])
            if any_between and to_next_sigma[i] != 0:
                rise = wider_above[cell[i]] - wider[cell[i]]
                value += to_next_sigma[i] * (wider[cell[i]] + to_next_level[i] * rise - value)
            sums[i] += value * reached[i]
    return sums


@compiled
def _scatter(table: Floats, spans: Ints, residuals: Floats, rates: Floats) -> None:
    sites, sigmas, levels = table.shape
    width = residuals.shape[1]
    reach = width // 2
    padded = np.empty(levels + 2 * reach)
    spaced = np.zeros(levels + 2 * width + 4)
    for site in range(sites):
        padded[:] = 0
        for sigma in range(spans[site, 0] // levels, min(spans[site, 1] // levels + 2, sigmas)):
            row = table[site, sigma]
            weights = residuals[sigma]
            first = levels
            last = 0
            filled = 0
            for level in range(levels):
                first = min(first, level if row[level] else levels)
                last = max(last, level if row[level] else 0)
                filled += row[level] != 0
            if 4 * filled > last - first + width:
                # The weights are symmetric, so spreading the rates is the same as averaging them.
                copy = spaced[width - 1 :]
                for level in range(levels):
                    copy[level] = row[level]
                _add_averages(padded[first : last + width], spaced[first:], weights)
            else:
                for level in range(first, last + 1):
                    window = padded[level : level + width]
                    rate = row[level]
                    if rate:
                        for shift in range(width):
                            window[shift] += rate * weights[shift]
            row[first : last + 1] = 0
        site_rates = rates[site]
        inside = padded[reach:]
        for level in range(levels):
            site_rates[level] = inside[level]
        for beyond in range(reach):
            site_rates[0] += padded[beyond]
            site_rates[-1] += inside[levels + beyond]
        spans[site, 0] = sigmas * levels
        spans[site, 1] = 0


@compiled_part
def _add_averages(sums: Floats, values: Floats, weights: Floats) -> None:
    """Add to each sum the weighted window of values that starts at it.

    Taking four weights at once saves loads and stores.
    """
    whole = len(weights) // 4 * 4
    for shift in range(0, whole, 4):
        w0 = weights[shift]
        w1 = weights[shift + 1]
        w2 = weights[shift + 2]
        w3 = weights[shift + 3]
        window = values[shift:]
        if w0 + w1 + w2 + w3 == 0:
            continue
        for i in range(len(sums)):
            sums[i] += w0 * window[i] + w1 * window[i + 1] + w2 * window[i + 2] + w3 * window[i + 3]
    for shift in range(whole, len(weights)):
        weight = weights[shift]
        window = values[shift:]
        if weight == 0:
            continue
        for i in range(len(sums)):
            sums[i] += weight * window[i]
