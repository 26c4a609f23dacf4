"""The hazard from distant small ruptures is smooth, so a few sites of a group give it for all the others."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Bools, Floats, Ints, compiled
from geo_risk.shaking.models.interface import GroundMotionModel, Sites
from geo_risk.sources.model import Ruptures

_LEAST_GAP_KM, _GAP_IN_RADII = 55.0, 3.0
_DEGREE, _TOLERANCE = 5, 2e-4
_FEWEST_RUPTURES = 10_000
"""With fewer, there is little to save, and each one's own edges may show."""
_FELT_AT_REACH = 7.0
"""From this magnitude on, the step at the greatest distance matters, and is kept where it is."""


@dataclass(frozen=True)
class DistantRuptures:
    chosen: Bools
    """Among the ruptures that were offered."""
    nodes: Sites
    weights: Floats
    """Sites x nodes. They reproduce every polynomial of the place that can matter at that distance."""

    @classmethod
    def among(
        cls, ruptures: Ruptures, ids: Ints, sites: Sites, model: GroundMotionModel, reach_km: float
    ) -> Self | None:
        """None where interpolation would not pay."""
        if len(ids) < _FEWEST_RUPTURES:
            return None
        middle = sites.xyz.mean(axis=0)
        radius_km = float(np.linalg.norm(sites.xyz - middle, axis=1).max())
        from_km = radius_km + max(_LEAST_GAP_KM, _GAP_IN_RADII * radius_km)
        shapes = ruptures.centre, ruptures.extent_km, ruptures.patch_count, ruptures.magnitude
        chosen, within_reach = _distant(
            ids, *shapes, middle.astype(np.float32), from_km, reach_km - radius_km
        )
        if within_reach < _FEWEST_RUPTURES:
            return None
        across = np.linalg.svd(middle[None])[2][1:]
        arcs_km = model.site_terms_km(sites)
        rows, weights = _skeleton(
            (sites.xyz - middle) @ across.T / from_km, (arcs_km - arcs_km.mean(axis=0)) / from_km
        )
        return cls(chosen, sites[rows], weights) if 2 * len(rows) <= len(sites) else None


def _skeleton(xy: Floats, others: Floats) -> tuple[list[int], Floats]:
    """Each node is the site whose powers of x and y, and other terms, the nodes so far explain least."""
    x, y = (axis[:, None] ** np.arange(_DEGREE + 1) for axis in xy.T)
    of_x, of_y = np.nonzero(np.add.outer(*[np.arange(_DEGREE + 1)] * 2) <= _DEGREE)
    powers = np.hstack(
        [x[:, of_x] * y[:, of_y], others, others**2, others * xy[:, :1], others * xy[:, 1:]]
    )
    left, rows = powers.copy(), []
    while (sizes := np.einsum("sp,sp->s", left, left)).max() > _TOLERANCE**2:
        rows.append(row := int(sizes.argmax()))
        left -= np.outer(left @ left[row] / sizes[row], left[row])
    return rows, np.linalg.lstsq(powers[rows].T, powers.T)[0].T


@compiled
def _distant(
    ids: Ints,
    centres: Floats,
    extents_km: Floats,
    patch_counts: Ints,
    magnitudes: Floats,
    middle: Floats,
    from_km: float,
    sure_reach_km: float,
) -> tuple[Bools, int]:
    chosen, within_reach = np.empty(len(ids), np.bool_), 0
    for at in range(len(ids)):
        i = np.uint64(ids[at])
        x, y, z = centres[i, 0] - middle[0], centres[i, 1] - middle[1], centres[i, 2] - middle[2]
        km = np.sqrt(x * x + y * y + z * z)
        is_reached = km <= sure_reach_km
        is_smooth = (patch_counts[i] == 1) & (is_reached | (magnitudes[i] < _FELT_AT_REACH))
        chosen[at] = is_smooth & (km - extents_km[i] > from_km)
        within_reach += chosen[at] & is_reached
    return chosen, within_reach
