"""This module finds the area in which `corridor` would search, so that its data can be fetched."""

import math
from dataclasses import dataclass

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import GRS80
from geo_risk.common.limits import MOST_SPAN_KM
from geo_risk.ground import mesh
from geo_risk.ground.grid import Bounds, bounds_around

_MARGIN_KM = 2.0
"""This holds the search's own margin, and the whole cells at its edge."""
_POINTS_ON_RIM = 180
_STEP_DEGREES = 0.02
"""Points this far apart fall into every elevation tile, which is at least 0.06 degrees high."""


@dataclass(frozen=True)
class SearchArea:
    """A SearchArea holds every line between two places that keeps within a detour."""

    start: tuple[float, float]
    end: tuple[float, float]
    max_detour: float

    @property
    def span_km(self) -> float:
        _, _, span_m = GRS80.inv(*self.start, *self.end)
        return float(span_m / 1000)

    @property
    def is_too_long(self) -> bool:
        return self.span_km > MOST_SPAN_KM

    @property
    def bounds(self) -> Bounds:
        """Return the bounds of the ellipse that has the two places as its foci."""
        azimuth, _, span_m = GRS80.inv(*self.start, *self.end)
        middle_lon, middle_lat, back_azimuth = GRS80.fwd(*self.start, azimuth, span_m / 2)
        angles = np.linspace(0, 2 * np.pi, _POINTS_ON_RIM)
        along_m = np.cos(angles) * span_m / 2 * self.max_detour
        across_m = np.sin(angles) * span_m / 2 * math.sqrt(self.max_detour**2 - 1)
        lon, lat, _ = GRS80.fwd(
            np.full(_POINTS_ON_RIM, middle_lon),
            np.full(_POINTS_ON_RIM, middle_lat),
            back_azimuth + np.degrees(np.arctan2(across_m, along_m)),
            np.hypot(along_m, across_m),
        )
        return bounds_around(lon, lat, _MARGIN_KM)

    def points_on_land(self) -> Floats:
        """Return a grid of points over the area, in those 80 km meshes that have Japanese land."""
        west, south, east, north = self.bounds
        lon, lat = np.meshgrid(_steps(west, east), _steps(south, north))
        meshes = mesh.mesh_of(*mesh.cell_at(lon, lat))
        on_land = np.isin(meshes, list(mesh.LAND_MESHES))
        return np.column_stack([lon[on_land], lat[on_land]])


def _steps(first: float, last: float) -> Floats:
    return np.linspace(first, last, math.ceil((last - first) / _STEP_DEGREES) + 1)
