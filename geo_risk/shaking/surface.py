"""The shaking of one earthquake at the surface, whether predicted or recorded."""

from dataclasses import dataclass

import numpy as np

from geo_risk.common.arrays import Floats, Ints

_QUADRATURE_POINTS = 48


@dataclass(frozen=True)
class SurfaceShaking:
    """Lognormal PGV in cm/s, with a value for each place."""

    ln_pgv: Floats
    sigma: Floats

    def __getitem__(self, rows: Ints) -> "SurfaceShaking":
        return SurfaceShaking(self.ln_pgv[rows], self.sigma[rows])

    def quadrature(self, truncation: float) -> tuple[Floats, Floats]:
        """Values of ln PGV at each place, and the weights that average over its truncated normal residual."""
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        weights = weights * np.exp(-((nodes * truncation) ** 2) / 2)
        return self.ln_pgv[:, None] + self.sigma[
            :, None
        ] * nodes * truncation, weights / weights.sum()
