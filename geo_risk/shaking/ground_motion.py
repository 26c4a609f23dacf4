"""This module streams blocks of ruptures past a few sites, and sums their shaking.

The hazard from distant small ruptures is smooth, so a few sites of a group give it for the others.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints, compiled
from geo_risk.shaking.lattice import OUT_OF_REACH, MotionLattice
from geo_risk.shaking.models.interface import GroundMotionModel, Sites
from geo_risk.sources.model import Ruptures, SourceModel

SITES_PER_BLOCK = 50
_PAIRS_PER_BLOCK = 400_000
"""A block holds this many pairs of site and rupture.

With fewer, threads wait on each other between steps. With more, arrays outgrow the cache.
"""
_LEAST_GAP_KM = 55.0
_GAP_IN_RADII = 3.0
_DEGREE = 5
_TOLERANCE = 2e-4
_FEWEST_RUPTURES = 10_000
"""With fewer ruptures there is little to save, and the edges of single ones may show."""
_FELT_AT_REACH = 7.0
"""From this magnitude on, the step at the greatest distance matters, and is kept where it is."""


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


@dataclass(frozen=True)
class DistantRuptures:
    """DistantRuptures are summed at a few nodes only, and interpolated to the other sites."""

    chosen: Bools
    """This marks the distant ones among the ruptures that were offered."""
    nodes: Sites
    weights: Floats
    """The weights are sites x nodes, and reproduce every polynomial that matters so far away."""

    @classmethod
    def among(
        cls, ruptures: Ruptures, ids: Ints, sites: Sites, model: GroundMotionModel, reach_km: float
    ) -> Self | None:
        """Choose the distant ruptures among `ids`. Return None if interpolation would not pay."""
        if len(ids) < _FEWEST_RUPTURES:
            return None
        middle = sites.xyz.mean(axis=0)
        radius_km = float(np.linalg.norm(sites.xyz - middle, axis=1).max())
        from_km = radius_km + max(_LEAST_GAP_KM, _GAP_IN_RADII * radius_km)
        chosen, within_reach = _choose_distant(
            ids,
            ruptures.centre,
            ruptures.extent_km,
            ruptures.patch_count,
            ruptures.magnitude,
            middle.astype(np.float32),
            from_km,
            reach_km - radius_km,
        )
        if within_reach < _FEWEST_RUPTURES:
            return None
        level_axes = np.linalg.svd(middle[None]).Vh[1:]
        xy = (sites.xyz - middle) @ level_axes.T / from_km
        site_terms_km = model.site_terms_km(sites)
        site_terms = (site_terms_km - site_terms_km.mean(axis=0)) / from_km
        rows, weights = _choose_nodes(xy, site_terms)
        if 2 * len(rows) > len(sites):
            return None
        return cls(chosen, sites[rows], weights)


def _choose_nodes(xy: Floats, terms: Floats) -> tuple[list[int], Floats]:
    """Return the sites that serve as nodes, and the weights that interpolate from them.

    Each node is the site whose powers of x and y, and other terms, the nodes so far explain least.
    """
    exponents = np.arange(_DEGREE + 1)
    x, y = (axis[:, None] ** exponents for axis in xy.T)
    of_x, of_y = np.nonzero(np.add.outer(exponents, exponents) <= _DEGREE)
    basis = np.hstack(
        [x[:, of_x] * y[:, of_y], terms, terms**2, terms * xy[:, :1], terms * xy[:, 1:]]
    )
    unexplained = basis.copy()
    rows = []
    while (sizes := np.einsum("sp,sp->s", unexplained, unexplained)).max() > _TOLERANCE**2:
        row = int(sizes.argmax())
        rows.append(row)
        unexplained -= np.outer(unexplained @ unexplained[row] / sizes[row], unexplained[row])
    return rows, np.linalg.lstsq(basis[rows].T, basis.T)[0].T


@compiled
def _choose_distant(
    ids: Ints,
    centres: Floats,
    extents_km: Floats,
    patch_counts: Ints,
    magnitudes: Floats,
    middle: Floats,
    from_km: float,
    sure_reach_km: float,
) -> tuple[Bools, int]:
    """Mark the distant smooth ruptures, and count those of them that reach every site."""
    chosen = np.empty(len(ids), np.bool_)
    within_reach = 0
    for position in range(len(ids)):
        i = np.uint64(ids[position])
        x = centres[i, 0] - middle[0]
        y = centres[i, 1] - middle[1]
        z = centres[i, 2] - middle[2]
        km = np.sqrt(x * x + y * y + z * z)
        is_reached = km <= sure_reach_km
        is_smooth = (patch_counts[i] == 1) & (is_reached | (magnitudes[i] < _FELT_AT_REACH))
        chosen[position] = is_smooth & (km - extents_km[i] > from_km)
        within_reach += chosen[position] & is_reached
    return chosen, within_reach
