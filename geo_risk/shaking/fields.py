"""This module draws random fields of the ground-motion residual.

A field is a function of the seed and of the place alone. So a route meets the same fields whether
it is assessed alone or with others, and the cost grows in step with the number of segments.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.messages import msg
from geo_risk.common.runner.parallel import Runner

_BATCHES = 10
_WAVES = 128
_CONTROL_POINTS = 200


@dataclass(frozen=True)
class ResidualFields:
    """ResidualFields come in independent batches, whose spread measures the sampling error."""

    samples: int
    seed: int
    correlation: str
    between_event_share: float
    correlation_range_km: float
    truncation_sigmas: float

    @cached_property
    def batch_starts(self) -> Ints:
        """Return where each batch starts, and where the last one ends."""
        samples = self.samples
        batches = max(1, min(_BATCHES, samples // 2))
        return np.arange(batches + 1) * samples // batches

    def normal_at(self, xyz: Floats) -> Floats:
        """Return standard normal residuals, as places x fields."""
        share = self._between_share
        between = self._random("between").standard_normal(self.samples)
        if share == 1:
            return np.tile(between, (len(xyz), 1))
        within = self._waves_at(xyz) if self.correlation == "spatial" else self._noise_at(xyz)
        return np.asarray(np.sqrt(share) * between + np.sqrt(1 - share) * within)

    def normal_over(self, parts: Sequence[Floats], runner: Runner) -> Floats:
        """Return `normal_at` of all the parts in one array, working on them in parallel."""
        return np.concatenate(list(runner.map(self.normal_at, parts, msg("Residual fields"))))

    def along(self, xyz: Floats, normal: Floats) -> Floats:
        """Return the truncated residuals of one route, given `normal_at` its places.

        A route's loss follows the mean of its residuals, so that mean is stratified: each field is
        moved, by conditional simulation, until its mean lies in the stratum of its own rank. The
        distribution stays as it is, and the sampling error falls to about a third.
        """
        controls = np.unique(np.linspace(0, len(xyz) - 1, _CONTROL_POINTS).round().astype(int))
        with_controls = (self._correlation(np.linalg.norm(xyz - xyz[i], axis=1)) for i in controls)
        covariance_with_mean = sum(with_controls) / len(controls)
        variance = np.mean(np.take(covariance_with_mean, controls))
        means = normal[controls].mean(axis=0)
        stratified_means = np.empty_like(means)
        jitter = self._random("strata").random(len(means))
        for start, end in pairwise(self.batch_starts):
            strata = (np.arange(end - start) + jitter[start:end]) / (end - start)
            stratified_means[start + means[start:end].argsort()] = np.sqrt(variance) * ndtri(strata)
        normal = normal + np.outer(covariance_with_mean / variance, stratified_means - means)
        tail = ndtr(-self.truncation_sigmas)
        return np.asarray(ndtri(tail + ndtr(normal) * (1 - 2 * tail)), np.float32)

    @property
    def _between_share(self) -> float:
        return {"full": 1.0, "none": 0.0, "spatial": self.between_event_share}[self.correlation]

    def _correlation(self, distance_km: Floats) -> Floats:
        """Return the correlation at a distance. Its spatial part is Jayaram and Baker's (2009)."""
        if self.correlation == "none":
            return np.asarray(distance_km == 0, float)
        share = self._between_share
        within = (1 - share) * np.exp(-3 * distance_km / self.correlation_range_km)
        return np.asarray(share + within)

    def _random(self, purpose: str, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, int.from_bytes(purpose.encode()), *keys])

    @cached_property
    def _waves(self) -> tuple[Floats, Floats, Floats]:
        """Return wave vectors in turns per km, phases in turns, and amplitudes.

        Cauchy wave vectors give the exponential correlation, and Rayleigh amplitudes make the sum
        exactly normal at every place.
        """
        random = self._random("waves")
        shape = (self.samples, _WAVES)
        cauchy = random.standard_normal((*shape, 3)) / np.abs(random.standard_normal((*shape, 1)))
        vectors = cauchy * 3 / self.correlation_range_km / (2 * np.pi)
        amplitudes = random.rayleigh(size=shape) / np.sqrt(_WAVES)
        return vectors, random.random(shape), amplitudes.astype(np.float32)

    def _waves_at(self, xyz: Floats) -> Floats:
        values = np.empty((len(xyz), self.samples))
        for field, (vectors, phases, amplitudes) in enumerate(zip(*self._waves, strict=True)):
            turns = xyz @ vectors.T + phases
            angles = (turns - np.rint(turns)).astype(np.float32) * (2 * np.pi)
            values[:, field] = np.cos(angles) @ amplitudes
        return values

    def _noise_at(self, xyz: Floats) -> Floats:
        keys = np.rint(xyz * 1e4).astype(np.int64) % 2**32  # the place, to 10 cm
        return np.array(
            [self._random("noise", *key).standard_normal(self.samples) for key in keys.tolist()]
        )
