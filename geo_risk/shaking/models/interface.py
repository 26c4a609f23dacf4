"""What a ground-motion model is given, and what it must answer."""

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
    lon: Floats
    lat: Floats

    def __len__(self) -> int:
        return len(self.lon)

    def __getitem__(self, rows: Ints | list[int]) -> "Sites":
        """With all that has been worked out for them."""
        some = Sites(self.lon[rows], self.lat[rows])
        vars(some).update({name: values[rows] for name, values in vars(self).items()})
        return some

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
    @property
    def sigma_range(self) -> tuple[float, float]:
        """The least and the greatest sigma that `predict` can give."""

    def predict(
        self, ruptures: Ruptures, sites: Sites, distance_km: Floats
    ) -> tuple[Floats, Floats]:
        """ln of the median bedrock PGV and its sigma, for sites (rows) and ruptures (columns)."""

    def site_terms_km(self, sites: Sites) -> Floats:
        """What the median of a deep earthquake depends on besides its distance: sites x terms.

        They may bend or jump.
        """


@dataclass(frozen=True)
class ByTectonic:
    """One model for crustal earthquakes, and another for the rest."""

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
        if crustal.all() or not crustal.any():
            return (self.crustal if crustal.all() else self.subduction).predict(
                ruptures, sites, distance_km
            )
        ln_median, sigma = np.empty_like(distance_km), np.empty_like(distance_km)
        for model, which in (
            (self.crustal, np.flatnonzero(crustal)),
            (self.subduction, np.flatnonzero(~crustal)),
        ):
            ln_median[:, which], sigma[:, which] = model.predict(
                ruptures[which], sites, distance_km[:, which]
            )
        return ln_median, sigma

    def site_terms_km(self, sites: Sites) -> Floats:
        return self.subduction.site_terms_km(sites)
