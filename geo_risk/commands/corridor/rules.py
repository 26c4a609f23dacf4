"""What an alignment must keep to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from geo_risk.commands.corridor.plane import Plane, lengths
from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m

_STOP_REACH_KM = 0.001
_ROUNDING_KM = 1e-5
_DECIMALS = 8  # as in the GeoJSON that is written


@dataclass(frozen=True)
class Rules:
    """Places and shapes are on the plane."""

    plane: Plane
    stops: Floats
    """The start, the via points and the end."""
    closed: shapely.Geometry
    """Areas to avoid, and those without data."""
    max_length_km: float
    min_radius_km: float

    def __post_init__(self) -> None:
        shapely.prepare(self.closed)

    @property
    def vertex_step_km(self) -> float:
        return float(np.clip(self.plane.span_km / 1000, min(0.05, self.plane.span_km / 20), 0.2))

    def as_written(self, xy: Floats) -> Floats:
        return self.plane.lon_lat(xy).round(_DECIMALS)

    def broken_by(self, lon_lat: Floats) -> list[str]:
        """Judged on the very coordinates that go into the output."""
        xy = self.plane.xy(lon_lat)
        line = shapely.LineString(xy)
        stops = shapely.points(self.stops)
        in_order = (np.diff(shapely.line_locate_point(line, stops)) >= 0).all()
        broken = {
            "via": shapely.distance(line, stops).max() > _STOP_REACH_KM or not in_order,
            "avoid": self.closed.intersects(line),
            "max_detour": chainage_m(lon_lat)[-1] / 1000 > self.max_length_km + _ROUNDING_KM,
            "min_radius": curvatures(xy).max(initial=0) * self.min_radius_km > 1,
        }
        return [rule for rule, is_broken in broken.items() if is_broken]

    def clearance(self, xy: Floats, within_km: float) -> tuple[Floats, Floats]:
        """The distance to closed ground, negative inside it and capped outside, and the way in which it grows."""
        distance, away = np.full(len(xy), within_km), np.zeros_like(xy)
        if not self.closed.is_empty:
            inside = shapely.contains_xy(self.closed, xy[:, 0], xy[:, 1])
            near = inside | np.isfinite(self._outline.query(xy, distance_upper_bound=within_km)[0])
            gap, nearest = self._outline.query(xy[near])
            distance[near] = np.where(inside[near], -1, 1) * gap.clip(1e-9)
            away[near] = (xy[near] - self._outline.data[nearest]) / distance[near, None]
        return distance, away

    @cached_property
    def _outline(self) -> KDTree:
        return KDTree(
            shapely.get_coordinates(shapely.segmentize(self.closed, self.vertex_step_km / 5))
        )


def curvatures(xy: Floats) -> Floats:
    """Per km, at each inner vertex. Unlike a circle through three vertices, it also sees a line that doubles back."""
    steps = np.diff(xy, axis=0)
    size = lengths(steps).clip(1e-12)
    return np.asarray(lengths(np.diff(steps / size[:, None], axis=0)) * 2 / (size[:-1] + size[1:]))
