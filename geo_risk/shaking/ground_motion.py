"""This module streams blocks of ruptures past a few sites, and sums their shaking."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled
from geo_risk.shaking.distant import DistantRuptures
from geo_risk.shaking.lattice import OUT_OF_REACH, MotionLattice
from geo_risk.shaking.models.interface import GroundMotionModel, Sites
from geo_risk.sources.model import Ruptures, SourceModel

SITES_PER_BLOCK = 50
_PAIRS_PER_BLOCK = 400_000
"""A block holds this many pairs of site and rupture.

With fewer, threads wait on each other between steps. With more, arrays outgrow the cache.
"""


class _Part(NamedTuple):
    """A _Part is some ruptures, and the sites at which they are summed."""

    rupture_ids: Ints
    sites: Sites


Map: TypeAlias = Callable[[Callable[[_Part], Floats], Sequence[_Part]], Iterable[Floats]]


@dataclass(frozen=True)
class BedrockMotion:
    """A BedrockMotion is the shaking of some sites (rows) by some ruptures (columns)."""

    ruptures: Ruptures
    ln_median: Floats
    sigma: Floats


@dataclass(frozen=True)
class GroundMotion:
    """A GroundMotion joins a source model to a ground-motion model."""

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
        """Return the shaking of each site by each rupture, with those out of reach marked."""
        distance_km = ruptures.distances_km(sites.xyz)
        ln_median, sigma = self.model.predict(ruptures, sites, distance_km)
        _mark_out_of_reach(ln_median, distance_km, np.float32(self.max_distance_km))
        return BedrockMotion(ruptures, ln_median, sigma)

    def level_rates(
        self, sites: Sites, watch: Callable[[BedrockMotion], None] | None = None
    ) -> Floats:
        """Return the annual rate of each level of bedrock PGV, as source groups x sites x levels.

        `watch` sees every block on its way, so that a caller can reduce it in other ways too.
        """
        return self.rates_and_changes(sites, watch)[:-1]

    def rates_and_changes(
        self,
        sites: Sites,
        watch: Callable[[BedrockMotion], None] | None = None,
        map_parts: Map = map,
    ) -> Floats:
        """Return `level_rates` with one more group, which holds the change of occurrence model.

        That group is what the other of Poisson and renewal would add to all the groups together.
        `map_parts` works through the near and the distant ruptures, and may do both at once.
        """
        ruptures = self.sources.ruptures
        in_reach = ruptures.near(sites.xyz, self.max_distance_km)
        distant = None
        if self.interpolates_distant and not watch:
            distant = DistantRuptures.among(
                ruptures, in_reach, sites, self.model, self.max_distance_km
            )
        if not distant:
            return self._summed(_Part(in_reach, sites), watch)

        near_part = _Part(in_reach[~distant.chosen], sites)
        distant_part = _Part(in_reach[distant.chosen], distant.nodes)
        rates, distant_rates = map_parts(self._summed, [near_part, distant_part])
        for at_sites, at_nodes in zip(rates, distant_rates, strict=True):
            levels = np.flatnonzero(at_nodes.any(axis=0))
            if levels.size:
                reached = slice(levels[0], levels[-1] + 1)
                at_sites[:, reached] += distant.weights @ at_nodes[:, reached]
        np.maximum(rates[:-1], 0, out=rates[:-1])
        return rates

    def _summed(self, part: _Part, watch: Callable[[BedrockMotion], None] | None = None) -> Floats:
        ruptures = self.sources.ruptures[part.rupture_ids]
        sites = part.sites
        lattice = self.lattice
        block_size = _PAIRS_PER_BLOCK // max(len(sites), 16)
        rates = np.zeros((len(self.sources.groups) + 1, len(sites), lattice.levels.size))
        table = lattice.empty(len(sites))
        changes = lattice.empty(len(sites))
        group_starts = np.searchsorted(ruptures.group, np.arange(len(rates)))
        for group, (first, last) in enumerate(pairwise(group_starts)):
            for start in range(first, last, block_size):
                block = ruptures[start : min(start + block_size, last)]
                motion = self.motion(block, sites)
                lattice.deposit(table, motion.ln_median, motion.sigma, block.rate)
                if (block.other_rate != block.rate).any():
                    rate_change = block.other_rate - block.rate
                    lattice.deposit(changes, motion.ln_median, motion.sigma, rate_change)
                if watch:
                    watch(motion)
            if last > first:
                lattice.scatter(table, rates[group])
        lattice.scatter(changes, rates[-1])
        return rates


@compiled
def _mark_out_of_reach(ln_median: Floats, distance_km: Floats, reach_km: np.float32) -> None:
    for site in range(len(ln_median)):
        row = ln_median[site]
        km = distance_km[site]
        for i in range(len(row)):
            # A product in place of a branch lets the loop run on vector registers.
            row[i] += np.float32(km[i] > reach_km) * np.float32(2 * OUT_OF_REACH)


def blocks_of(items: Ints, size: int) -> Iterator[Ints]:
    return (items[start : start + size] for start in range(0, len(items), size))
