"""The lattice on which shaking is summed.

A rupture's shaking at a site is a lognormal, so two numbers describe it: ln median and sigma. Sharing
each rupture's rate among the four nearest nodes of a lattice of those two numbers turns any number of
ruptures into one small table. The residual is then integrated once per node, not once per rupture.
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
    start: float
    step: float
    size: int

    @classmethod
    def covering(cls, lowest: float, highest: float, step: float) -> Self:
        """Whole multiples of the step, with room to interpolate at `highest`."""
        first = math.floor(lowest / step + 1e-6)
        return cls(first * step, step, math.floor(highest / step + 1e-6) - first + 2)

    @cached_property
    def nodes(self) -> Floats:
        return self.start + self.step * np.arange(self.size, dtype=float)

    def position(self, values: Floats) -> Floats:
        """Values as fractional node numbers, held inside the axis."""
        return np.asarray(((values - self.start) * (1 / self.step)).clip(0, self.size - 1.001))

    def read(self, tables: Floats, values: Floats) -> Floats:
        """Each of some tables on this axis, at these values. The tables make a new first axis."""
        flat = np.ascontiguousarray(values, float).ravel()
        return _read(np.ascontiguousarray(tables), flat, self.start, self.step).reshape(
            len(tables), *np.shape(values)
        )


class MedianRates(NamedTuple):
    cells: Floats
    """Sites x sigmas x medians."""
    spans: Ints
    """For each site, the first and the last flat cell in use."""


@dataclass(frozen=True)
class MotionLattice:
    levels: LatticeAxis
    """ln PGV. Each node stands for the cell around it."""
    sigmas: LatticeAxis
    truncation: float

    @classmethod
    def spanning(cls, sigma_range: tuple[float, float], truncation: float) -> Self:
        lowest, highest = sigma_range
        margin = truncation * (highest + SIGMA_STEP)
        step = min(_LEVEL_STEP, max(lowest / 16, 0.001))  # narrow residuals need fine levels
        levels = LatticeAxis.covering(
            math.log(_MEDIANS_CM_S[0]), math.log(_MEDIANS_CM_S[1]) + margin, step
        )
        return cls(levels, LatticeAxis.covering(lowest, highest, SIGMA_STEP), truncation)

    @cached_property
    def residuals(self) -> Floats:
        """For each sigma, the probability that the residual moves a level by each number of cells."""
        reach = math.ceil(self.truncation * self.sigmas.nodes[-1] / self.levels.step)
        edges = (np.arange(-reach, reach + 2) - 0.5) * self.levels.step
        sigmas = np.maximum(self.sigmas.nodes, 1e-9)[:, None]
        weights = np.diff(
            np.vectorize(math.erf)(
                (edges / sigmas).clip(-self.truncation, self.truncation) / math.sqrt(2)
            )
        )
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
        _deposit(*table, ln_median, sigma, self._origins, rate)

    def gather(self, table: Floats, ln_median: Floats, sigma: Floats) -> Floats:
        """The reverse of `deposit`: each rupture's value in the table, summed over the sites."""
        return _gather(table, ln_median, sigma, self._origins)

    def scatter(self, table: MedianRates, rates: Floats) -> None:
        """Write the rates of the levels that occur, by site. Empties the table for its next use."""
        _scatter(*table, self.residuals, rates)

    def average(self, values: Floats) -> Floats:
        """The reverse of `scatter`: a function of the level -> its mean for each sigma and median."""
        reach = self.residuals.shape[1] // 2
        windows = sliding_window_view(
            np.pad(values, [(0, 0), (reach, reach)], mode="edge"), self.levels.size, axis=1
        )
        return np.array(
            [self.residuals @ site.copy() for site in windows]
        )  # BLAS takes no overlapping rows


@compiled
def _read(tables: Floats, values: Floats, start: float, step: float) -> Floats:
    found, top = np.empty((len(tables), len(values))), tables.shape[1] - 1.001
    for i in range(len(values)):
        position = min(max((values[i] - start) * (1 / step), 0.0), top)
        node = np.uint64(min(max(int(position), 0), tables.shape[1] - 2))
        for row in range(len(tables)):
            below, above = tables[row, node], tables[row, node + np.uint64(1)]
            found[row, i] = below + (position - node) * (above - below)
    return found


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
    """For one site: each rupture's cell in the flat table, and whether any lies between two sigmas.

    The shares are: 1 if it is in reach, and how far it lies towards the next level and the next sigma.
    """
    zero, top_level, top_sigma = (
        np.float32(0),
        np.float32(levels - 1.001),
        np.float32(sigmas - 1.001),
    )
    level_start, per_level, sigma_start, per_sigma = origins[0], origins[1], origins[2], origins[3]
    reached, up, out, between = shares[0], shares[1], shares[2], zero
    for i in range(len(ln_median)):
        level_at = min(max((ln_median[i] - level_start) * per_level, zero), top_level)
        # A sigma that rounding leaves just short of a node still lands on it.
        sigma_at = min(
            max((sigma[i] - sigma_start) * per_sigma + np.float32(1e-4), zero), top_sigma
        )
        level, row = np.floor(level_at), np.floor(sigma_at)
        cell[i] = np.int32(row * np.float32(levels) + level)
        reached[i], up[i] = np.float32(ln_median[i] > np.float32(OUT_OF_REACH)), level_at - level
        out[i] = (sigma_at - row) * np.float32(sigma_at - row > np.float32(2e-4))
        between += out[i]
    return bool(between > 0)


@compiled
def _deposit(
    table: Floats, spans: Ints, ln_median: Floats, sigma: Floats, origins: Floats, rate: Floats
) -> None:
    sites, sigmas, levels = table.shape
    count = len(rate)
    cell, shares, lower, upper = (
        np.empty(count, np.uint32),
        np.empty((3, count), np.float32),
        np.empty(count),
        np.empty(count),
    )
    reached, up, out = shares[0], shares[1], shares[2]
    for site in range(sites):
        any_between = _locate(ln_median[site], sigma[site], origins, sigmas, levels, cell, shares)
        first, last = np.uint32(spans[site, 0]), np.uint32(spans[site, 1])
        for i in range(count):
            first, last = min(first, cell[i]), max(last, cell[i])
        spans[site, 0], spans[site, 1] = first, last
        for wider in range(1 + any_between):
            for i in range(count):
                part = (
                    rate[i] * reached[i] * (np.float64(out[i]) if wider else 1 - np.float64(out[i]))
                )
                upper[i] = part * up[i]
                lower[i] = part - upper[i]
            flat = table[site, wider:].reshape(-1)
            above = flat[1:]
            for i in range(0 if wider else count):
                flat[cell[i]] += lower[i]
                above[cell[i]] += upper[i]
            for i in range(count if wider else 0):
                if out[i] != 0:
                    flat[cell[i]] += lower[i]
                    above[cell[i]] += upper[i]


@compiled
def _gather(table: Floats, ln_median: Floats, sigma: Floats, origins: Floats) -> Floats:
    sites, sigmas, levels = table.shape
    sums = np.zeros(ln_median.shape[1])
    cell, shares = np.empty(len(sums), np.uint32), np.empty((3, len(sums)), np.float32)
    reached, up, out = shares[0], shares[1], shares[2]
    for site in range(sites):
        any_between = _locate(ln_median[site], sigma[site], origins, sigmas, levels, cell, shares)
        flat = table[site].reshape(-1)
        above, wider, wider_above = flat[1:], flat[levels:], flat[levels + 1 :]
        for i in range(len(sums)):
            value = flat[cell[i]] + up[i] * (above[cell[i]] - flat[cell[i]])
            if any_between and out[i] != 0:
                value += out[i] * (
                    wider[cell[i]] + up[i] * (wider_above[cell[i]] - wider[cell[i]]) - value
                )
            sums[i] += value * reached[i]
    return sums


@compiled
def _scatter(table: Floats, spans: Ints, residuals: Floats, rates: Floats) -> None:
    sites, sigmas, levels = table.shape
    width = residuals.shape[1]
    reach = width // 2
    padded, spaced = np.empty(levels + 2 * reach), np.zeros(levels + 2 * width + 4)
    for site in range(sites):
        padded[:] = 0
        for sigma in range(spans[site, 0] // levels, min(spans[site, 1] // levels + 2, sigmas)):
            row, weights = table[site, sigma], residuals[sigma]
            first, last, filled = levels, 0, 0
            for level in range(levels):
                first, last = (
                    min(first, level if row[level] else levels),
                    max(last, level if row[level] else 0),
                )
                filled += row[level] != 0
            if 4 * filled > last - first + width:
                # The weights are symmetric, so spreading the rates is the same as averaging them.
                copy = spaced[width - 1 :]
                for level in range(levels):
                    copy[level] = row[level]
                _add_averages(padded[first : last + width], spaced[first:], weights)
            else:
                for level in range(first, last + 1):
                    window, rate = padded[level : level + width], row[level]
                    for shift in range(width if rate else 0):
                        window[shift] += rate * weights[shift]
            row[first : last + 1] = 0
        own, inside = rates[site], padded[reach:]
        for level in range(levels):
            own[level] = inside[level]
        for beyond in range(reach):
            own[0] += padded[beyond]
            own[-1] += inside[levels + beyond]
        spans[site, 0], spans[site, 1] = sigmas * levels, 0


@compiled_part
def _add_averages(sums: Floats, values: Floats, weights: Floats) -> None:
    """Each sum gets the weighted window of values that starts at it. Four weights at once save loads and stores."""
    whole = len(weights) // 4 * 4
    for shift in range(0, whole, 4):
        w0, w1, w2, w3 = weights[shift], weights[shift + 1], weights[shift + 2], weights[shift + 3]
        window = values[shift:]
        for i in range(len(sums) if w0 + w1 + w2 + w3 else 0):
            sums[i] += w0 * window[i] + w1 * window[i + 1] + w2 * window[i + 2] + w3 * window[i + 3]
    for shift in range(whole, len(weights)):
        weight, window = weights[shift], values[shift:]
        for i in range(len(sums) if weight else 0):
            sums[i] += weight * window[i]
