"""This module says what a ground-motion model is given, and what it must answer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import cartesian_km
from geo_risk.shaking.models import arcs
from geo_risk.sources.model import Ruptures, Tectonic


@dataclass(frozen=True)
class Sites:
    """Sites are places on the ground, which remember their distances to the island arcs."""

    lon: Floats
    lat: Floats

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, rows: Ints | list[int]) -> "Sites":
        """Return some of the sites, with all that has been worked out for them."""
        subset = Sites(self.lon[rows], self.lat[rows])
        vars(subset).update({name: values[rows] for name, values in vars(self).items()})
        return subset

    @cached_property
    def xyz(self) -> Floats:
        return cartesian_km(self.lon, self.lat)

    @cached_property
    def trench_km(self) -> Floats:
        return abs(arcs.signed_distance_km(self.xyz, arcs.TRENCH))

    @cached_property
    def volcanic_front_km(self) -> Floats:
        return arcs.signed_distance_km(self.xyz, arcs.VOLCANIC_FRONT)

    @cached_property
    def pacific_front_km(self) -> Floats:
        return arcs.signed_distance_km(self.xyz, arcs.PACIFIC_FRONT)


class GroundMotionModel(Protocol):
    """A GroundMotionModel predicts bedrock PGV. `MOTION_MODELS` in study/hazard.py lists them."""

    @property
    def sigma_range(self) -> tuple[float, float]:
        """Return the least and the greatest sigma that `predict` can give."""

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        """Return ln of the median bedrock PGV and its sigma, as sites x ruptures."""

    def site_terms_km(self, sites: Sites) -> Floats:
        """Return what a deep earthquake's median depends on besides distance, as sites x terms.

        The terms may bend or jump.
        """


@dataclass(frozen=True)
class ByTectonic:
    """ByTectonic uses one model for crustal earthquakes, and another for the rest."""

    crustal: GroundMotionModel
    subduction: GroundMotionModel

    @property
    def sigma_range(self) -> tuple[float, float]:
        sigmas = (*self.crustal.sigma_range, *self.subduction.sigma_range)
        return min(sigmas), max(sigmas)

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        crustal = ruptures.tectonic == Tectonic.CRUSTAL
        if crustal.all():
            return self.crustal.predict(ruptures, sites, distance_km)
        if not crustal.any():
            return self.subduction.predict(ruptures, sites, distance_km)
        ln_median = np.empty_like(distance_km)
        sigma = np.empty_like(distance_km)
        for model, is_served in ((self.crustal, crustal), (self.subduction, ~crustal)):
            columns = np.flatnonzero(is_served)
            prediction = model.predict(ruptures[columns], sites, distance_km[:, columns])
            ln_median[:, columns], sigma[:, columns] = prediction
        return ln_median, sigma

    def site_terms_km(self, sites: Sites) -> Floats:
        return self.subduction.site_terms_km(sites)
