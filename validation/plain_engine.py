"""The loss calculation in plain NumPy: every segment, every rupture, no tables. The fast engine is held to it."""

import numpy as np
from scipy.special import ndtr
from scipy.stats import norm, truncnorm

from geo_risk import Assessment
from geo_risk.common.arrays import Floats
from geo_risk.common.runlog import RunLog
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.models.si_midorikawa_1999 import SiMidorikawa1999
from geo_risk.sources.load import SourceRules, load_sources

# Surface PGV medians, beta and losses per 100 m, converted from the tables of Omine et al. (2011).
STRUCTURES = {
    "viaduct": ([12.373, 43.39, 109.03], 0.415, [3.675, 109.35, 109.35]),
    "bridge": ([60, 90, 130], 0.5, [10, 60, 200]),
    "tunnel": ([53.20, 100.45, 214.07], 0.5, [14, 44, 144]),
    "embankment": ([22.32, 85.16, 324.7], 0.5, [5.4, 17.0, 53.9]),
}
RESIDUAL = truncnorm(-3, 3)


def damage(structure: str, pgv: Floats) -> Floats:
    medians, beta, losses = STRUCTURES[structure]
    reached = [ndtr(np.log(pgv / median) / beta) for median in medians] + [0]
    return sum((reached[k] - reached[k + 1]) * loss for k, loss in enumerate(losses))


class Plain:
    def __init__(self, result: Assessment) -> None:
        self.segments = result.segments
        ruptures = load_sources(result.settings.sources, SourceRules(), RunLog()).ruptures
        sites = Sites(self.segments["lon"].to_numpy(), self.segments["lat"].to_numpy())
        ruptures = ruptures[ruptures.near(sites.xyz, 300)]
        distance = ruptures.distances_km(sites.xyz)
        ln_median, self.sigma = SiMidorikawa1999().predict(ruptures, sites, distance)
        self.ln_pgv = np.where(distance <= 300, ln_median, -50) + np.log(
            self.segments[["amplification"]].to_numpy()
        )
        self.rate, self.id, self.xyz = ruptures.rate, ruptures.id, sites.xyz

    def losses(self, residual: float | Floats) -> Floats:
        """Segments x ruptures."""
        pgv = np.exp(self.ln_pgv + self.sigma * residual)
        hundreds = self.segments[["length_m"]].to_numpy() / 100
        return hundreds * sum(
            self.segments[[f"share_{name}"]].to_numpy() * damage(name, pgv) for name in STRUCTURES
        )

    def mean_losses(self) -> Floats:
        nodes, weights = np.polynomial.legendre.leggauss(16)
        return sum(
            3 * w * RESIDUAL.pdf(3 * x) * self.losses(3 * x)
            for x, w in zip(nodes, weights, strict=True)
        )

    def rate_above(self, pgv: Floats) -> Floats:
        return RESIDUAL.sf((np.log(pgv)[:, None] - self.ln_pgv) / self.sigma) @ self.rate

    def sampled_losses(self, correlation: str, samples: int, seed: int = 1) -> Floats:
        """Samples x ruptures, with a fresh field for each."""
        gaps = np.linalg.norm(self.xyz[:, None] - self.xyz, axis=-1)
        covariance = {
            "none": gaps == 0,
            "full": gaps >= 0,
            "spatial": 0.25 + 0.75 * np.exp(-3 * gaps / 25.7),
        }
        values, vectors = np.linalg.eigh(covariance[correlation].astype(float))
        root, random = vectors * np.sqrt(values.clip(0)), np.random.default_rng(seed)
        uniform = (
            norm.cdf(root @ random.standard_normal(self.sigma.shape)) for _ in range(samples)
        )
        tail = norm.cdf(-3)
        return np.array(
            [self.losses(norm.ppf(tail + u * (1 - 2 * tail))).sum(axis=0) for u in uniform]
        )


def residual_grid(count: int) -> tuple[Floats, Floats]:
    """Evenly spaced residuals and their probabilities."""
    edges = np.linspace(-3, 3, count + 1)
    return (edges[:-1] + edges[1:]) / 2, np.diff(RESIDUAL.cdf(edges))


def loss_at(losses: Floats, rates: Floats, probabilities: Floats) -> Floats:
    order = np.argsort(-losses)
    exceeded = 1 - np.exp(-np.cumsum(rates[order]))
    return np.append(losses[order], 0)[np.searchsorted(exceeded, probabilities)]


TAIL = (np.arange(2000) + 0.5) / 2000 * 0.01
"""Probabilities whose losses average to Tail-VaR 99."""
