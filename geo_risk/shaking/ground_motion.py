"""Streams blocks of ruptures past a few sites."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled
from geo_risk.shaking.distant import DistantRuptures
from geo_risk.shaking.lattice import OUT_OF_REACH, MotionLattice
from geo_risk.shaking.models.interface import GroundMotionModel, Sites
from geo_risk.sources.model import Ruptures, SourceModel

SITES_PER_BLOCK = 50
_PAIRS_PER_BLOCK = 400_000
"""Of site and rupture. With fewer, threads wait on each other between steps. With more, arrays outgrow the cache."""
_Part: TypeAlias = tuple[Ints, Sites]
"""Some ruptures, and where they are summed."""
Map: TypeAlias = Callable[[Callable[[_Part], Floats], Sequence[_Part]], Iterable[Floats]]


@dataclass(frozen=True)
class BedrockMotion:
    """Bedrock shaking of some sites (rows) by some ruptures (columns)."""

    ruptures: Ruptures
    ln_median: Floats
    sigma: Floats


@dataclass(frozen=True)
class GroundMotion:
    sources: SourceModel
    model: GroundMotionModel
    max_distance_km: float
    truncation: float
    samples_long_tails: bool = True
    interpolates_distant: bool = False

    @cached_property
    def lattice(self) -> MotionLattice:
        return MotionLattice.spanning(self.model.sigma_range, self.truncation)

    def motion(self, ruptures: Ruptures, sites: Sites) -> BedrockMotion:
        distance_km = ruptures.distances_km(sites.xyz)
        ln_median, sigma = self.model.predict(ruptures, sites, distance_km)
        _mark_out_of_reach(ln_median, distance_km, np.float32(self.max_distance_km))
        return BedrockMotion(ruptures, ln_median, sigma)

    def level_rates(
        self, sites: Sites, watch: Callable[[BedrockMotion], None] | None = None
    ) -> Floats:
        """The annual rate of each level of bedrock PGV: source groups x sites x levels.

        `watch` sees every block on its way, so that a caller can reduce it in other ways too.
        """
        return self.rates_and_changes(sites, watch)[:-1]

    def rates_and_changes(
        self, sites: Sites, watch: Callable[[BedrockMotion], None] | None = None, each: Map = map
    ) -> Floats:
        """`level_rates`, and in one more group what the other of Poisson and renewal would add to them all.

        `each` works through the near and the distant ruptures, and may do both at once.
        """
        ruptures = self.sources.ruptures
        near = ruptures.near(sites.xyz, self.max_distance_km)
        interpolates = self.interpolates_distant and not watch
        distant = (
            DistantRuptures.among(ruptures, near, sites, self.model, self.max_distance_km)
            if interpolates
            else None
        )
        if not distant:
            return self._summed((near, sites), watch)
        rates, of_distant = each(
            self._summed, [(near[~distant.chosen], sites), (near[distant.chosen], distant.nodes)]
        )
        for own, at_nodes in zip(rates, of_distant, strict=True):
            if (levels := np.flatnonzero(at_nodes.any(axis=0))).size:
                reached = slice(levels[0], levels[-1] + 1)
                own[:, reached] += distant.weights @ at_nodes[:, reached]
        np.maximum(rates[:-1], 0, out=rates[:-1])
        return rates

    def _summed(self, part: _Part, watch: Callable[[BedrockMotion], None] | None = None) -> Floats:
        ruptures, sites = self.sources.ruptures[part[0]], part[1]
        lattice, size = self.lattice, _PAIRS_PER_BLOCK // max(len(sites), 16)
        rates = np.zeros((len(self.sources.groups) + 1, len(sites), lattice.levels.size))
        table, changes = lattice.empty(len(sites)), lattice.empty(len(sites))
        for group, (first, last) in enumerate(
            pairwise(np.searchsorted(ruptures.group, np.arange(len(rates))))
        ):
            for start in range(first, last, size):
                motion = self.motion(block := ruptures[start : min(start + size, last)], sites)
                lattice.deposit(table, motion.ln_median, motion.sigma, block.rate)
                if (block.other_rate != block.rate).any():
                    lattice.deposit(
                        changes, motion.ln_median, motion.sigma, block.other_rate - block.rate
                    )
                if watch:
                    watch(motion)
            if last > first:
                lattice.scatter(table, rates[group])
        lattice.scatter(changes, rates[-1])
        return rates


@compiled
def _mark_out_of_reach(ln_median: Floats, distance_km: Floats, reach_km: np.float32) -> None:
    for site in range(len(ln_median)):
        row, km = ln_median[site], distance_km[site]
        for i in range(len(row)):
            row[i] += np.float32(km[i] > reach_km) * np.float32(2 * OUT_OF_REACH)


def blocks_of(items: Ints, size: int) -> Iterator[Ints]:
    return (items[start : start + size] for start in range(0, len(items), size))
