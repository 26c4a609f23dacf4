"""This module interpolates the hazard from distant small ruptures.

That hazard is smooth, so a few sites of a group give it for all the others.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints, compiled
from geo_risk.shaking.models.interface import GroundMotionModel, Sites
from geo_risk.sources.model import Ruptures

_LEAST_GAP_KM = 55.0
_GAP_IN_RADII = 3.0
_DEGREE = 5
_TOLERANCE = 2e-4
_FEWEST_RUPTURES = 10_000
"""With fewer ruptures there is little to save, and the edges of single ones may show."""
_FELT_AT_REACH = 7.0
"""From this magnitude on, the step at the greatest distance matters, and is kept where it is."""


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
