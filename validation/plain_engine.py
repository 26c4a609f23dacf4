"""This is the loss calculation in plain NumPy: every segment, every rupture and no tables.

The tests hold the fast engine to it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import norm, truncnorm

from geo_risk import Assessment
from geo_risk.common.arrays import Floats
from geo_risk.common.runlog import RunLog
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources.load import SourceRules, load_sources


class Structure(NamedTuple):
    """A Structure has a median surface PGV and a loss per 100 m for each damage state."""

    medians: list[float]
    beta: float
    losses: list[float]


STRUCTURES = {
    "viaduct": Structure([12.373, 43.39, 109.03], 0.415, [3.675, 109.35, 109.35]),
    "bridge": Structure([60, 90, 130], 0.5, [10, 60, 200]),
    "tunnel": Structure([53.20, 100.45, 214.07], 0.5, [14, 44, 144]),
    "embankment": Structure([22.32, 85.16, 324.7], 0.5, [5.4, 17.0, 53.9]),
}
"""These are converted from the tables of Omine et al. (2011)."""

_TRUNCATION = 3
RESIDUAL = truncnorm(-_TRUNCATION, _TRUNCATION)
TAIL = (np.arange(2000) + 0.5) / 2000 * 0.01
"""The losses at these probabilities average to Tail-VaR 99."""

_REACH_KM = 300
_LN_PGV_OUT_OF_REACH = -50


def damage(structure: str, pgv: Floats) -> Floats:
    """Return the mean loss per 100 m of a structure at this surface PGV."""
    medians, beta, losses = STRUCTURES[structure]
    reached = [ndtr(np.log(pgv / median) / beta) for median in medians]
    reached.append(0)  # Nothing lies beyond the last state.
    return sum((reached[state] - reached[state + 1]) * loss for state, loss in enumerate(losses))


class Plain:
    """A Plain calculates the losses of an assessment's segments again, from its sources.

    `ln_pgv` (at the surface) and `sigma` are segments x ruptures. `rate` and `id` are those of the
    ruptures, and `xyz` is where the segments are.
    """

    def __init__(self, result: Assessment) -> None:
        self.segments = result.segments
        sites = Sites(self.segments["lon"].to_numpy(), self.segments["lat"].to_numpy())
        self.xyz = sites.xyz

        ruptures = load_sources(result.settings.sources, SourceRules(), RunLog()).ruptures
        ruptures = ruptures[ruptures.near(sites.xyz, _REACH_KM)]
        self.rate = ruptures.rate
        self.id = ruptures.id

        distance_km = ruptures.distances_km(sites.xyz)
        ln_median, self.sigma = SiMidorikawa1999().predict(ruptures, sites, distance_km)
        ln_median = np.where(distance_km <= _REACH_KM, ln_median, _LN_PGV_OUT_OF_REACH)
        self.ln_pgv = ln_median + np.log(self._column("amplification"))

    def losses(self, residual: float | Floats) -> Floats:
        """Return the losses at this residual, as segments x ruptures."""
        pgv = np.exp(self.ln_pgv + self.sigma * residual)
        per_100_m = sum(self._column(f"share_{name}") * damage(name, pgv) for name in STRUCTURES)
        return self._column("length_m") / 100 * per_100_m

    def mean_losses(self) -> Floats:
        """Return the losses averaged over the residual, as segments x ruptures."""
        nodes, weights = np.polynomial.legendre.leggauss(16)
        return sum(
            weight * RESIDUAL.pdf(residual) * self.losses(residual)
            for residual, weight in zip(_TRUNCATION * nodes, _TRUNCATION * weights, strict=True)
        )

    def rate_above(self, pgv: Floats) -> Floats:
        """Return the annual rate at which each segment exceeds its entry in `pgv`."""
        residuals = (np.log(pgv)[:, None] - self.ln_pgv) / self.sigma
        return RESIDUAL.sf(residuals) @ self.rate

    def sampled_losses(self, correlation: str, samples: int, seed: int = 1) -> Floats:
        """Return the total losses as samples x ruptures, with a fresh field for each."""
        gaps_km = np.linalg.norm(self.xyz[:, None] - self.xyz, axis=-1)
        covariances = {
            "none": gaps_km == 0,
            "full": gaps_km >= 0,
            "spatial": 0.25 + 0.75 * np.exp(-3 * gaps_km / 25.7),
        }
        eigenvalues, eigenvectors = np.linalg.eigh(covariances[correlation].astype(float))
        root = eigenvectors * np.sqrt(eigenvalues.clip(0))

        random = np.random.default_rng(seed)
        cut_tail = norm.cdf(-_TRUNCATION)
        totals = []
        for _ in range(samples):
            uniform = norm.cdf(root @ random.standard_normal(self.sigma.shape))
            residuals = norm.ppf(cut_tail + uniform * (1 - 2 * cut_tail))
            totals.append(self.losses(residuals).sum(axis=0))
        return np.array(totals)

    def _column(self, name: str) -> Floats:
        """Return a column of the segments, shaped as segments x 1."""
        return self.segments[[name]].to_numpy()


def residual_grid(count: int) -> tuple[Floats, Floats]:
    """Return evenly spaced residuals and their probabilities."""
    edges = np.linspace(-_TRUNCATION, _TRUNCATION, count + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    return middles, np.diff(RESIDUAL.cdf(edges))


def loss_at(losses: Floats, rates: Floats, probabilities: Floats) -> Floats:
    """Return the loss that is exceeded with each annual probability."""
    largest_first = np.argsort(-losses)
    exceedance = 1 - np.exp(-np.cumsum(rates[largest_first]))
    losses_then_zero = np.append(losses[largest_first], 0)
    return losses_then_zero[np.searchsorted(exceedance, probabilities)]
