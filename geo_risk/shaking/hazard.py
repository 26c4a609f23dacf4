"""This module makes hazard curves, and reads the shaking at a return period from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from geo_risk.common.arrays import Bools, Floats, compiled, compiled_part
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import neighbourhoods
from geo_risk.common.intensity import shallow_pgv, subduction_pgv
from geo_risk.common.messages import Message, msg
from geo_risk.common.runner.parallel import Runner
from geo_risk.shaking.ground_motion import SITES_PER_BLOCK, GroundMotion
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.models.interface import Sites

_BISECTIONS = 18
_shallow_pgv = compiled_part(shallow_pgv)
_subduction_pgv = compiled_part(subduction_pgv)


@dataclass(frozen=True)
class HazardCurves:
    """HazardCurves hold the annual rates at which bedrock PGV exceeds each level's lower edge.

    The arrays are sites x levels.
    """

    levels: LatticeAxis
    shallow: Floats
    subduction: Floats

    @classmethod
    def from_level_rates(cls, ground_motion: GroundMotion, rates: Floats) -> Self:
        shallow = np.array([group.shallow for group in ground_motion.sources.groups])
        by_kind = np.tensordot([shallow, ~shallow], rates, 1)
        return cls(ground_motion.lattice.levels, *map(exceedance, by_kind))

    @property
    def unshaken(self) -> Bools:
        """Return which sites no earthquake reaches."""
        return np.asarray(self.shallow[:, 0] + self.subduction[:, 0] <= 0)

    def of_site(self, row: int) -> Self:
        return replace(
            self, shallow=self.shallow[row : row + 1], subduction=self.subduction[row : row + 1]
        )

    def rate_above(self, pbv_cm_s: Floats) -> Floats:
        """Return the annual rate above each bedrock PGV. Both are sites x values."""
        ln_pbv = np.log(pbv_cm_s)
        return self._read(self.shallow, ln_pbv) + self._read(self.subduction, ln_pbv)

    def at_return_periods(self, years: Sequence[int], amplification: Floats) -> dict[str, Floats]:
        """Return bedrock PGV, surface PGV and JMA intensity, as columns such as `pgv_475`.

        All are 0 where no earthquake comes that often.
        """
        rate = 1 / np.array(years, float)
        occurs = rate <= self.shallow[:, :1] + self.subduction[:, :1]
        ln_pbv, intensity = _solve(
            np.ascontiguousarray(self.shallow),
            np.ascontiguousarray(self.subduction),
            self.levels.start,
            self.levels.step,
            np.log(amplification),
            rate,
        )
        pbv = np.exp(ln_pbv) * occurs
        measures = {
            "pbv": pbv,
            "pgv": pbv * amplification[:, None],
            "intensity": intensity * occurs,
        }
        return {
            f"{name}_{year}": values[:, i]
            for name, values in measures.items()
            for i, year in enumerate(years)
        }

    def _read(self, curves: Floats, ln_pbv: Floats) -> Floats:
        position = self.levels.position(ln_pbv + self.levels.step / 2)
        cell = position.astype(int)
        flat = cell + np.arange(0, curves.size, curves.shape[1])[:, None]
        below = curves.take(flat)
        return np.asarray(below + (position - cell) * (curves.take(flat + 1) - below))


def exceedance(rates: Floats) -> Floats:
    """Return, for the rate of each cell, the rate of that cell and all above it."""
    return np.ascontiguousarray(np.cumsum(rates[..., ::-1], axis=-1)[..., ::-1])


def hazard_curves(ground_motion: GroundMotion, sites: Sites, runner: Runner) -> HazardCurves:
    """Return the hazard curves of the sites, in their order."""
    # Sites that lie together need the same ruptures, so they share a block.
    groups = list(neighbourhoods(sites.xyz, lambda rows: len(rows) <= 2 * SITES_PER_BLOCK))
    blocks = [Sites(sites.lon[i], sites.lat[i]) for i in groups]
    order = np.concatenate(groups)
    block_curves = list(runner.map(partial(_curves_of, ground_motion), blocks, msg("Hazard")))
    site_order = np.argsort(order)
    shallow = np.concatenate([curves.shallow for curves in block_curves])[site_order]
    subduction = np.concatenate([curves.subduction for curves in block_curves])[site_order]
    return HazardCurves(ground_motion.lattice.levels, shallow, subduction)


def _curves_of(ground_motion: GroundMotion, sites: Sites) -> HazardCurves:
    return HazardCurves.from_level_rates(ground_motion, ground_motion.level_rates(sites))


def no_sources_near(place: Message, ground_motion: GroundMotion) -> InputError:
    cause = msg(
        "the source model has no earthquake within {km:g} km, so it does not cover this place",
        km=ground_motion.max_distance_km,
    )
    return InputError(
        cause, msg("Check the coordinates, or give `sources` for the region."), place=place
    )


@compiled
def _solve(
    shallow: Floats,
    subduction: Floats,
    start: float,
    step: float,
    ln_amplification: Floats,
    rates: Floats,
) -> Floats:
    """Find by bisection the ln bedrock PGV and the intensity that are exceeded at each rate.

    The result is 2 x sites x rates.
    """
    solutions = np.empty((2, len(shallow), len(rates)))
    levels = shallow.shape[1]
    for site, column, is_intensity in np.ndindex(len(shallow), len(rates), 2):
        if is_intensity:
            low = 0.0
            high = 9.0
        else:
            low = start
            high = start + step * (levels - 1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            ln_shallow = middle
            ln_subduction = middle
            if is_intensity:
                ln_shallow = np.log(_shallow_pgv(middle)) - ln_amplification[site]
                ln_subduction = np.log(_subduction_pgv(middle)) - ln_amplification[site]
            rate = 0.0
            for curves, ln_pbv in ((shallow, ln_shallow), (subduction, ln_subduction)):
                position = min(max((ln_pbv - start) / step + 0.5, 0.0), levels - 1.001)
                cell = int(position)
                rise = curves[site, cell + 1] - curves[site, cell]
                rate += curves[site, cell] + (position - cell) * rise
            if rate >= rates[column]:
                low = middle
            else:
                high = middle
        solutions[is_intensity, site, column] = low
    return solutions
