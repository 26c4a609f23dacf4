"""This module holds one earthquake's shaking at the surface, whether predicted or recorded."""

from dataclasses import dataclass

import numpy as np

from geo_risk.common.arrays import Floats, Ints

_QUADRATURE_POINTS = 48


@dataclass(frozen=True)
class SurfaceShaking:
    """A SurfaceShaking is a lognormal PGV in cm/s for each place."""

    ln_pgv: Floats
    sigma: Floats

    def __getitem__(self, rows: Ints) -> "SurfaceShaking":
        return SurfaceShaking(self.ln_pgv[rows], self.sigma[rows])

    def quadrature(self, truncation: float) -> tuple[Floats, Floats]:
        """Return values of ln PGV at each place, and weights that average over its residual.

        The residual is normal, and cut at `truncation` sigmas.
        """
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        weights = weights * np.exp(-((nodes * truncation) ** 2) / 2)
        ln_pgv = self.ln_pgv[:, None] + self.sigma[:, None] * nodes * truncation
        return ln_pgv, weights / weights.sum()
