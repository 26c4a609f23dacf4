"""The search works on a flat map around its two places. This module has the map and its fields."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import GRS80

_LONGEST_EDGE_DEG = 0.005


@dataclass(frozen=True)
class Plane:
    """A Plane is an azimuthal equidistant map in km, centred between two places.

    The places lie on the x axis, so that no bearing is favoured.
    """

    lon: float
    lat: float
    azimuth: float
    """This is the bearing of the x axis, in degrees."""
    span_km: float

    @classmethod
    def between(cls, start: Floats, end: Floats) -> Self:
        start_lon, start_lat = start
        end_lon, end_lat = end
        azimuth, _, span_m = GRS80.inv(start_lon, start_lat, end_lon, end_lat)
        lon, lat, back_azimuth = GRS80.fwd(start_lon, start_lat, azimuth, span_m / 2)
        return cls(lon, lat, back_azimuth + 180, span_m / 1000)

    def xy(self, lon_lat: Floats) -> Floats:
        centre_lon, centre_lat = self._centres(len(lon_lat))
        azimuth, _, distance_m = GRS80.inv(centre_lon, centre_lat, lon_lat[:, 0], lon_lat[:, 1])
        angle = np.radians(self.azimuth - azimuth)
        directions = np.column_stack([np.cos(angle), np.sin(angle)])
        return np.asarray(directions * distance_m[:, None] / 1000)

    def lon_lat(self, xy: Floats) -> Floats:
        centre_lon, centre_lat = self._centres(len(xy))
        azimuth = self.azimuth - np.degrees(np.arctan2(xy[:, 1], xy[:, 0]))
        lon, lat, _ = GRS80.fwd(centre_lon, centre_lat, azimuth, lengths(xy) * 1000)
        return np.column_stack([lon, lat])

    def shape(self, area: shapely.Geometry) -> shapely.Geometry:
        """Put an area that is in longitude and latitude on the plane."""
        # Edges are straight in degrees, and so bend a little on the plane.
        in_short_edges = shapely.segmentize(area, _LONGEST_EDGE_DEG)
        return shapely.make_valid(shapely.transform(in_short_edges, self.xy))

    def half_axes_km(self, length_km: float) -> Floats:
        """Return the half axes of the ellipse that holds every line of this length between both."""
        width_km = np.sqrt(max(length_km**2 - self.span_km**2, 0))
        return np.array([length_km / 2, width_km / 2])

    def _centres(self, count: int) -> tuple[Floats, Floats]:
        return np.full(count, self.lon), np.full(count, self.lat)


@dataclass(frozen=True)
class Field:
    """A Field has values at the nodes of a square grid that is centred on the plane's origin."""

    values: Floats
    """They are indexed by x and then by y."""
    step_km: float

    @property
    def nodes(self) -> Floats:
        indices = np.indices(self.values.shape).reshape(2, -1).T
        return np.asarray((indices - self._last_index / 2) * self.step_km)

    def nearest(self, xy: Floats) -> Floats:
        index = np.rint(self._index_at(xy)).clip(0, self._last_index).astype(np.intp)
        return np.asarray(self.values[index[:, 0], index[:, 1]])

    def with_slope(self, xy: Floats) -> tuple[Floats, Floats]:
        """Return the bilinear values at some points, and their gradients."""
        position = self._index_at(xy).clip(0, self._last_index - 1e-9)
        corner = position.astype(np.intp)
        i, j = corner.T
        u, v = (position - corner).T
        lower_left = self.values[i, j]
        upper_left = self.values[i, j + 1]
        lower_rise = self.values[i + 1, j] - lower_left
        upper_rise = self.values[i + 1, j + 1] - upper_left
        below = lower_left + u * lower_rise
        above = upper_left + u * upper_rise
        rise_in_x = lower_rise + v * (upper_rise - lower_rise)
        rise_in_y = above - below
        return below + v * rise_in_y, np.column_stack([rise_in_x, rise_in_y]) / self.step_km

    def blurred(self, width_km: float) -> Self:
        values = gaussian_filter(self.values, width_km / self.step_km, mode="nearest")
        return replace(self, values=values)

    @property
    def _last_index(self) -> Floats:
        return np.array([size - 1 for size in self.values.shape], float)

    def _index_at(self, xy: Floats) -> Floats:
        return xy / self.step_km + self._last_index / 2


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.hypot(vectors[:, 0], vectors[:, 1]))


def length_of(xy: Floats) -> np.float64:
    """Return the length of a line in km, as a NumPy float, which every Python sums alike."""
    return np.float64(_chainage_km(xy)[-1])


def points_along(xy: Floats, distances_km: Floats) -> Floats:
    along_km = _chainage_km(xy)
    return np.column_stack([np.interp(distances_km, along_km, axis) for axis in xy.T])


def spaced(xy: Floats, step_km: float) -> Floats:
    """Return evenly spaced points from end to end of a line, at most a step apart."""
    length_km = length_of(xy)
    step_count = int(np.ceil(length_km / step_km))
    return points_along(xy, np.linspace(0, length_km, step_count + 1))


def _chainage_km(xy: Floats) -> Floats:
    return np.append(0, np.cumsum(lengths(np.diff(xy, axis=0))))
