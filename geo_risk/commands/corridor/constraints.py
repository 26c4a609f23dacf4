"""What is asked of a corridor, checked before any long work."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from geo_risk.commands.corridor.plane import Plane
from geo_risk.commands.corridor.rules import Rules
from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import Message, msg, setting
from geo_risk.common.notes import Code
from geo_risk.files.gis.coordinate_systems import off_the_globe
from geo_risk.ground.grid import Bounds
from geo_risk.routes.areas import read_areas
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.study.run.run import Run

_LEAST_SPAN_M, _MOST_SPAN_KM, _SAME_PLACE_M = 250.0, 1000.0, 10.0
_MARGIN_KM = 1.0


@dataclass(frozen=True)
class Constraints:
    stops: Floats
    """Longitude and latitude of the start, the via points and the end."""
    avoid: shapely.Geometry
    plane: Plane
    max_length_km: float
    min_radius_km: float

    @classmethod
    def read(cls, run: Run[CorridorSettings]) -> Self:
        settings = run.settings
        for lon, lat in settings.via:
            if not (abs(lon) <= 180 and abs(lat) <= 90):
                raise off_the_globe(lon, lat, None, "via")
        stops = np.array(
            [_place(settings.start, "start"), *settings.via, _place(settings.end, "end")]
        )
        plane = Plane.between(stops[0], stops[-1])
        avoid = (
            read_areas(settings.avoid, run.reading, run.log)
            if settings.avoid
            else shapely.Polygon()
        )
        constraints = cls(
            stops, avoid, plane, settings.max_detour * plane.span_km, settings.min_radius_m / 1000
        )
        constraints._check_distances()
        if (inside := shapely.intersects_xy(avoid, *stops.T)).any():
            cause = msg(
                "{stop} lies inside an area to avoid",
                stop=constraints.describe(int(inside.argmax())),
            )
            raise InputError(
                cause, msg("Move the place, or cut the area back from it."), file=settings.avoid
            )
        if settings.avoid and not avoid.intersects(shapely.box(*constraints.bounds)):
            run.log.warn(
                Code.INPUT_INCOMPLETE,
                msg(
                    "{file}: no area lies within reach of the line, so none has any effect.",
                    file=settings.avoid,
                ),
            )
        return constraints

    def describe(self, row: int) -> Message:
        name = "start" if row == 0 else "end" if row == len(self.stops) - 1 else "via"
        return setting(name, f"{self.stops[row, 0]:.4f},{self.stops[row, 1]:.4f}")

    @property
    def bounds(self) -> Bounds:
        """Around all that a line within the detour can reach."""
        angles = np.linspace(0, 2 * np.pi, 180)
        rim = np.column_stack([np.cos(angles), np.sin(angles)]) * self.plane.reach(
            self.max_length_km
        )
        ring = shapely.get_coordinates(shapely.LineString(rim).buffer(_MARGIN_KM))
        west, south, east, north = shapely.MultiPoint(self.plane.lon_lat(ring)).bounds
        if east - west > 180:
            cause = msg("the corridor would cross the 180th meridian or a pole")
            raise InputError(cause, msg("Plan each side on its own."))
        return west, south, east, north

    def rules_on(self, surface: RiskSurface) -> Rules:
        if (outside := np.isnan(surface.look_up(surface.price, self.stops))).any():
            cause = msg("this lies outside the ground data or the source model")
            remedy = msg("Check that longitude comes first, or give data for the region.")
            raise InputError(cause, remedy, place=self.describe(int(outside.argmax())))
        closed = shapely.union(
            self.avoid.intersection(shapely.box(*surface.bounds)), surface.unknown()
        )
        stops = self.plane.xy(self.stops)
        return Rules(
            self.plane, stops, self.plane.shape(closed), self.max_length_km, self.min_radius_km
        )

    def _check_distances(self) -> None:
        span_km, along_m = self.plane.span_km, chainage_m(self.stops)
        if span_km * 1000 < _LEAST_SPAN_M:
            cause = (
                msg("`start` and `end` are only {metres:.0f} m apart", metres=span_km * 1000)
                if span_km * 1000 >= 1
                else msg("`start` and `end` are the same place")
            )
            raise InputError(
                cause, msg("Give places at least {metres:g} m apart.", metres=_LEAST_SPAN_M)
            )
        if span_km > _MOST_SPAN_KM:
            cause = msg(
                "`start` and `end` are {km:,.0f} km apart, and the most is {most:,.0f}",
                km=span_km,
                most=_MOST_SPAN_KM,
            )
            raise InputError(
                cause, msg("Check that longitude comes first in both, or plan the line in parts.")
            )
        if (repeated := np.diff(along_m) < _SAME_PLACE_M).any():
            row = int(repeated.argmax())
            cause = msg(
                "{first} and {second} are the same place",
                first=self.describe(row),
                second=self.describe(row + 1),
            )
            raise InputError(cause, msg("Drop the via."))
        if along_m[-1] / 1000 > self.max_length_km + 1e-6:
            cause = msg(
                "no path keeps within the detour: the via points alone make it {ratio:g} times the straight line",
                ratio=math.ceil(along_m[-1] / 10 / span_km) / 100,
            )
            raise InputError(
                cause, msg("Raise `max_detour`, or check the points and their order."), place="via"
            )


def _place(text: str | None, name: str) -> tuple[float, float]:
    if text is None or (point := parse_point(text, name)) is None:
        cause = (
            msg("no place is given")
            if text is None
            else msg("{text!r} is not two numbers", text=text)
        )
        raise InputError(cause, msg("Write LON,LAT, as in 139.70,35.66."), place=name)
    return point
