"""A flat map around two places, and values on it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import GRS80


@dataclass(frozen=True)
class Plane:
    """Azimuthal equidistant, in km. The two places lie on the x axis, so no bearing is favoured."""

    lon: float
    lat: float
    azimuth: float
    span_km: float

    @classmethod
    def between(cls, start: Floats, end: Floats) -> Self:
        azimuth, _, span_m = GRS80.inv(start[0], start[1], end[0], end[1])
        lon, lat, back = GRS80.fwd(start[0], start[1], azimuth, span_m / 2)
        return cls(lon, lat, back + 180, span_m / 1000)

    def xy(self, lon_lat: Floats) -> Floats:
        azimuth, _, distance_m = GRS80.inv(
            *self._centres(len(lon_lat)), lon_lat[:, 0], lon_lat[:, 1]
        )
        angle = np.radians(self.azimuth - azimuth)
        return np.asarray(
            np.column_stack([np.cos(angle), np.sin(angle)]) * distance_m[:, None] / 1000
        )

    def lon_lat(self, xy: Floats) -> Floats:
        azimuth = self.azimuth - np.degrees(np.arctan2(xy[:, 1], xy[:, 0]))
        return np.column_stack(GRS80.fwd(*self._centres(len(xy)), azimuth, lengths(xy) * 1000)[:2])

    def shape(self, area: shapely.Geometry) -> shapely.Geometry:
        # Edges are straight in degrees, and so bend a little on the plane.
        return shapely.make_valid(shapely.transform(shapely.segmentize(area, 0.005), self.xy))

    def reach(self, length_km: float) -> Floats:
        """The half axes of the ellipse that holds every line of this length between the two places."""
        return np.array([length_km / 2, np.sqrt(max(length_km**2 - self.span_km**2, 0)) / 2])

    def _centres(self, count: int) -> tuple[Floats, Floats]:
        return np.full(count, self.lon), np.full(count, self.lat)


@dataclass(frozen=True)
class Field:
    """Values at the nodes of a square grid that is centred on the plane's origin, indexed by x and y."""

    values: Floats
    step_km: float

    @property
    def nodes(self) -> Floats:
        return np.asarray(
            (np.indices(self.values.shape).reshape(2, -1).T - self._last / 2) * self.step_km
        )

    @property
    def _last(self) -> Floats:
        return np.array([size - 1 for size in self.values.shape], float)

    def nearest(self, xy: Floats) -> Floats:
        index = np.rint(xy / self.step_km + self._last / 2).clip(0, self._last).astype(np.intp)
        return np.asarray(self.values[index[:, 0], index[:, 1]])

    def with_slope(self, xy: Floats) -> tuple[Floats, Floats]:
        """Bilinear values, and their gradients."""
        position = (xy / self.step_km + self._last / 2).clip(0, self._last - 1e-9)
        corner = position.astype(np.intp)
        (i, j), (u, v) = corner.T, (position - corner).T
        low, high = self.values[i, j], self.values[i, j + 1]
        low_rise, high_rise = self.values[i + 1, j] - low, self.values[i + 1, j + 1] - high
        below, above = low + u * low_rise, high + u * high_rise
        slope = (
            np.column_stack([low_rise + v * (high_rise - low_rise), above - below]) / self.step_km
        )
        return below + v * (above - below), slope

    def blurred(self, width_km: float) -> Self:
        return replace(
            self, values=gaussian_filter(self.values, width_km / self.step_km, mode="nearest")
        )


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.hypot(vectors[:, 0], vectors[:, 1]))


def chainage_km(xy: Floats) -> Floats:
    return np.append(0, np.cumsum(lengths(np.diff(xy, axis=0))))


def points_along(xy: Floats, distances_km: Floats) -> Floats:
    along_km = chainage_km(xy)
    return np.column_stack([np.interp(distances_km, along_km, axis) for axis in xy.T])


def spaced(xy: Floats, step_km: float) -> Floats:
    """Evenly spaced points from end to end, at most a step apart."""
    length_km = chainage_km(xy)[-1]
    return points_along(xy, np.linspace(0, length_km, int(np.ceil(length_km / step_km)) + 1))
