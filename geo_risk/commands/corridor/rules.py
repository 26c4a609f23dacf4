"""Rules are what an alignment must keep to, in the terms that the search works in."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from geo_risk.commands.corridor.plane import Plane, lengths
from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m

_STOP_REACH_KM = 0.001
_ROUNDING_KM = 1e-5
_DECIMALS = 8
"""The GeoJSON that is written has so many decimals of a degree."""
_USUAL_VERTEX_STEP_KM = 0.05
_LONGEST_VERTEX_STEP_KM = 0.2
_LEAST_VERTICES = 20
_MOST_VERTICES = 1000


class Clearance(NamedTuple):
    distance_km: Floats
    """This is the distance to closed ground. It is negative inside, and is capped outside."""
    away: Floats
    """These unit vectors point the way in which the distance grows, and are 0 beyond the cap."""


@dataclass(frozen=True)
class Rules:
    """Places and shapes are on the plane."""

    plane: Plane
    stops: Floats
    """These are the start, the via points and the end."""
    closed: shapely.Geometry
    """These are the areas to avoid, and those without data."""
    max_length_km: float
    min_radius_km: float

    def __post_init__(self) -> None:
        shapely.prepare(self.closed)

    @property
    def ends(self) -> Floats:
        return self.stops[[0, -1]]

    @property
    def vertex_step_km(self) -> float:
        """Return the usual step, or a shorter one on a very short line and a longer on a long."""
        span_km = self.plane.span_km
        shortest_km = min(_USUAL_VERTEX_STEP_KM, span_km / _LEAST_VERTICES)
        return float(np.clip(span_km / _MOST_VERTICES, shortest_km, _LONGEST_VERTEX_STEP_KM))

    def as_written(self, xy: Floats) -> Floats:
        """Return a line in longitude and latitude, rounded as it is in the output."""
        return self.plane.lon_lat(xy).round(_DECIMALS)

    def broken_by(self, lon_lat: Floats) -> list[str]:
        """Name the rules that a line breaks, judged on the very coordinates that are written."""
        xy = self.plane.xy(lon_lat)
        line = shapely.LineString(xy)
        stops = shapely.points(self.stops)
        misses_a_stop = shapely.distance(line, stops).max() > _STOP_REACH_KM
        stops_are_in_order = (np.diff(shapely.line_locate_point(line, stops)) >= 0).all()
        length_km = chainage_m(lon_lat)[-1] / 1000
        breaks = {
            "via": misses_a_stop or not stops_are_in_order,
            "avoid": self.closed.intersects(line),
            "max_detour": length_km > self.max_length_km + _ROUNDING_KM,
            "min_radius": curvatures(xy).max(initial=0) * self.min_radius_km > 1,
        }
        return [rule for rule, is_broken in breaks.items() if is_broken]

    def clearance(self, xy: Floats, cap_km: float) -> Clearance:
        distance_km = np.full(len(xy), cap_km)
        away = np.zeros_like(xy)
        if self.closed.is_empty:
            return Clearance(distance_km, away)
        is_inside = shapely.contains_xy(self.closed, xy[:, 0], xy[:, 1])
        capped_km, _ = self._outline.query(xy, distance_upper_bound=cap_km)
        is_near = is_inside | np.isfinite(capped_km)
        to_outline_km, nearest = self._outline.query(xy[is_near])
        sign = np.where(is_inside[is_near], -1, 1)
        distance_km[is_near] = sign * to_outline_km.clip(1e-9)
        away[is_near] = (xy[is_near] - self._outline.data[nearest]) / distance_km[is_near, None]
        return Clearance(distance_km, away)

    @cached_property
    def _outline(self) -> KDTree:
        outline = shapely.segmentize(self.closed, self.vertex_step_km / 5)
        return KDTree(shapely.get_coordinates(outline))


def curvatures(xy: Floats) -> Floats:
    """Return the curvature per km at each inner vertex.

    Unlike a circle through three vertices, this also sees a line that doubles back.
    """
    steps = np.diff(xy, axis=0)
    step_km = lengths(steps).clip(1e-12)
    headings = steps / step_km[:, None]
    turns = lengths(np.diff(headings, axis=0))
    return np.asarray(turns * 2 / (step_km[:-1] + step_km[1:]))
