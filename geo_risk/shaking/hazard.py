"""Hazard curves, and the shaking that they give at a return period."""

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
_shallow_pgv, _subduction_pgv = compiled_part(shallow_pgv), compiled_part(subduction_pgv)


@dataclass(frozen=True)
class HazardCurves:
    """Annual rates at which bedrock PGV exceeds the lower edge of each level: sites x levels."""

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
        return np.asarray(self.shallow[:, 0] + self.subduction[:, 0] <= 0)

    def of_site(self, row: int) -> Self:
        return replace(
            self, shallow=self.shallow[row : row + 1], subduction=self.subduction[row : row + 1]
        )

    def rate_above(self, pbv_cm_s: Floats) -> Floats:
        """Takes and gives sites x values."""
        ln_pbv = np.log(pbv_cm_s)
        return self._read(self.shallow, ln_pbv) + self._read(self.subduction, ln_pbv)

    def at_return_periods(self, years: Sequence[int], amplification: Floats) -> dict[str, Floats]:
        """Bedrock PGV, surface PGV and JMA intensity. All are 0 where no earthquake comes that often."""
        rate, site_factor = 1 / np.array(years, float), amplification[:, None]
        occurs = rate <= self.shallow[:, :1] + self.subduction[:, :1]
        curves = np.ascontiguousarray(self.shallow), np.ascontiguousarray(self.subduction)
        ln_pbv, jma = _solve(
            *curves, self.levels.start, self.levels.step, np.log(amplification), rate
        )
        pbv = np.exp(ln_pbv) * occurs
        found = {"pbv": pbv, "pgv": pbv * site_factor, "intensity": jma * occurs}
        return {
            f"{name}_{year}": values[:, i]
            for name, values in found.items()
            for i, year in enumerate(years)
        }

    def _read(self, curves: Floats, ln_pbv: Floats) -> Floats:
        position = self.levels.position(ln_pbv + self.levels.step / 2)
        cell = position.astype(int)
        flat = cell + np.arange(0, curves.size, curves.shape[1])[:, None]
        below = curves.take(flat)
        return np.asarray(below + (position - cell) * (curves.take(flat + 1) - below))


def exceedance(rates: Floats) -> Floats:
    """Rates of cells -> rates of each cell and all above it."""
    return np.ascontiguousarray(np.cumsum(rates[..., ::-1], axis=-1)[..., ::-1])


def hazard_curves(ground_motion: GroundMotion, sites: Sites, runner: Runner) -> HazardCurves:
    # Sites that lie together need the same ruptures, so they share a block.
    groups = list(neighbourhoods(sites.xyz, lambda rows: len(rows) <= 2 * SITES_PER_BLOCK))
    blocks, order = [Sites(sites.lon[i], sites.lat[i]) for i in groups], np.concatenate(groups)
    parts = list(runner.map(partial(_curves_of, ground_motion), blocks, msg("Hazard")))
    back = np.argsort(order)
    shallow = np.concatenate([part.shallow for part in parts])[back]
    return HazardCurves(
        ground_motion.lattice.levels,
        shallow,
        np.concatenate([part.subduction for part in parts])[back],
    )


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
    """By bisection, the ln bedrock PGV and the intensity that are exceeded at each rate: 2 x sites x rates."""
    found, levels = np.empty((2, len(shallow), len(rates))), shallow.shape[1]
    for site, column, is_intensity in np.ndindex(len(shallow), len(rates), 2):
        low, high = (0.0, 9.0) if is_intensity else (start, start + step * (levels - 1))
        for _ in range(_BISECTIONS):
            ln_shallow = ln_subduction = middle = (low + high) / 2
            if is_intensity:
                ln_shallow = np.log(_shallow_pgv(middle)) - ln_amplification[site]
                ln_subduction = np.log(_subduction_pgv(middle)) - ln_amplification[site]
            rate = 0.0
            for curves, ln_pbv in ((shallow, ln_shallow), (subduction, ln_subduction)):
                position = min(max((ln_pbv - start) / step + 0.5, 0.0), levels - 1.001)
                cell = int(position)
                rate += curves[site, cell] + (position - cell) * (
                    curves[site, cell + 1] - curves[site, cell]
                )
            low, high = (middle, high) if rate >= rates[column] else (low, middle)
        found[is_intensity, site, column] = low
    return found
