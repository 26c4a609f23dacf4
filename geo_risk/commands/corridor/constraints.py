"""Constraints are what is asked of a corridor. They are checked before any long work."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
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
from geo_risk.common.limits import MOST_SPAN_KM
from geo_risk.common.messages import Message, msg, setting
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.gis.coordinate_systems import off_the_globe
from geo_risk.ground.grid import Bounds
from geo_risk.ground.zones.kinds import Peril
from geo_risk.ground.zones.zone_map import Zones
from geo_risk.routes.areas import read_areas
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.study.run.run import Run
from geo_risk.study.settings.inputs import OTHER_LINES
from geo_risk.study.zones.maps import zones_near

_LEAST_SPAN_M = 250.0
_SAME_PLACE_M = 10.0
_MARGIN_KM = 1.0
_ROUNDING_KM = 1e-6
_POINTS_ON_RIM = 180


@dataclass(frozen=True)
class Constraints:
    stops: Floats
    """These are the longitude and latitude of the start, the via points and the end."""
    avoid: shapely.Geometry
    plane: Plane
    max_length_km: float
    min_radius_km: float
    zones: Mapping[Peril, Zones] = field(default_factory=dict)
    """These are the zones to avoid. Unlike the areas to avoid, a line may enter them."""

    @classmethod
    def read(cls, run: Run[CorridorSettings]) -> Self:
        settings = run.settings
        for lon, lat in settings.via:
            if not (abs(lon) <= 180 and abs(lat) <= 90):
                raise off_the_globe(lon, lat, None, "via")
        _require_one_build(run)
        start = _parse_place(settings.start, "start")
        end = _parse_place(settings.end, "end")
        stops = np.array([start, *settings.via, end])
        plane = Plane.between(stops[0], stops[-1])
        avoid = shapely.Polygon()
        if settings.avoid:
            avoid = read_areas(settings.avoid, run.reading, run.log)
        constraints = cls(
            stops=stops,
            avoid=avoid,
            plane=plane,
            max_length_km=settings.max_detour * plane.span_km,
            min_radius_km=settings.min_radius_m / 1000,
        )
        constraints._check_span()
        constraints._check_via_points()
        if settings.avoid:
            constraints._check_areas_to_avoid(settings.avoid, run.log)
        perils = settings.avoided_perils
        zones = {peril: _zones_to_avoid(peril, constraints.reach, run) for peril in perils}
        return replace(constraints, zones=zones)

    def describe(self, row: int) -> Message:
        """Name a stop for a message, as the option that gave it."""
        if row == 0:
            name = "start"
        elif row == len(self.stops) - 1:
            name = "end"
        else:
            name = "via"
        lon, lat = self.stops[row]
        return setting(name, f"{lon:.4f},{lat:.4f}")

    @property
    def reach(self) -> shapely.Polygon:
        """Return all that a line within the detour can reach, in longitude and latitude."""
        angles = np.linspace(0, 2 * np.pi, _POINTS_ON_RIM)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        ellipse = circle * self.plane.half_axes_km(self.max_length_km)
        rim = shapely.get_coordinates(shapely.LineString(ellipse).buffer(_MARGIN_KM))
        area = shapely.MultiPoint(self.plane.lon_lat(rim)).convex_hull
        west, _, east, _ = area.bounds
        if east - west > 180:
            cause = msg("the corridor would cross the 180th meridian or a pole")
            raise InputError(cause, msg("Plan each side on its own."))
        return area

    @property
    def bounds(self) -> Bounds:
        west, south, east, north = self.reach.bounds
        return west, south, east, north

    def rules_on(self, surface: RiskSurface) -> Rules:
        """Return the constraints on the plane, where the cells without data are closed too."""
        is_outside = np.isnan(surface.look_up(surface.price, self.stops))
        if is_outside.any():
            cause = msg("this lies outside the ground data or the source model")
            remedy = msg("Check that longitude comes first, or give data for the region.")
            raise InputError(cause, remedy, place=self.describe(int(is_outside.argmax())))
        avoided = self.avoid.intersection(shapely.box(*surface.bounds))
        closed = shapely.union(avoided, surface.unknown())
        return Rules(
            plane=self.plane,
            stops=self.plane.xy(self.stops),
            closed=self.plane.shape(closed),
            max_length_km=self.max_length_km,
            min_radius_km=self.min_radius_km,
        )

    def _check_span(self) -> None:
        span_km = self.plane.span_km
        span_m = span_km * 1000
        if span_m < _LEAST_SPAN_M:
            if span_m >= 1:
                cause = msg("`start` and `end` are only {metres:.0f} m apart", metres=span_m)
            else:
                cause = msg("`start` and `end` are the same place")
            remedy = msg("Give places at least {metres:g} m apart.", metres=_LEAST_SPAN_M)
            raise InputError(cause, remedy)
        if span_km > MOST_SPAN_KM:
            cause = msg(
                "`start` and `end` are {km:,.0f} km apart, and the most is {most:,.0f}",
                km=span_km,
                most=MOST_SPAN_KM,
            )
            remedy = msg("Check that longitude comes first in both, or plan the line in parts.")
            raise InputError(cause, remedy)

    def _check_via_points(self) -> None:
        along_m = chainage_m(self.stops)
        is_repeated = np.diff(along_m) < _SAME_PLACE_M
        if is_repeated.any():
            row = int(is_repeated.argmax())
            cause = msg(
                "{first} and {second} are the same place",
                first=self.describe(row),
                second=self.describe(row + 1),
            )
            raise InputError(cause, msg("Drop the via."))
        shortest_m = along_m[-1]
        if shortest_m / 1000 > self.max_length_km + _ROUNDING_KM:
            percent_of_span = math.ceil(shortest_m / 10 / self.plane.span_km)
            cause = msg(
                "no path keeps within the detour: "
                "the via points alone make it {ratio:g} times the straight line",
                ratio=percent_of_span / 100,
            )
            remedy = msg("Raise `max_detour`, or check the points and their order.")
            raise InputError(cause, remedy, place="via")

    def _check_areas_to_avoid(self, file: Path, log: RunLog) -> None:
        lon, lat = self.stops.T
        is_inside = shapely.intersects_xy(self.avoid, lon, lat)
        if is_inside.any():
            stop = self.describe(int(is_inside.argmax()))
            cause = msg("{stop} lies inside an area to avoid", stop=stop)
            raise InputError(cause, msg("Move the place, or cut the area back from it."), file=file)
        if not self.avoid.intersects(shapely.box(*self.bounds)):
            warning = msg(
                "{file}: no area lies within reach of the line, so none has any effect.", file=file
            )
            log.warn(Code.FAR_FROM_ROUTE, warning)


def _zones_to_avoid(peril: Peril, reach: shapely.Polygon, run: Run[CorridorSettings]) -> Zones:
    zones = zones_near(run, peril, [reach])
    if zones is not None:
        return zones
    if peril == "tsunami":
        cause = msg("there is no map of the tsunami zone, so it cannot be avoided")
        remedy = msg("Give a map with `tsunami`, or do without `avoid_tsunami`.")
    else:
        cause = msg("there is no map of the landslide zones, so they cannot be avoided")
        remedy = msg("Give a map with `landslide`, or do without `avoid_landslide`.")
    raise InputError(cause, remedy)


def _require_one_build(run: Run[CorridorSettings]) -> None:
    """A front end passes the builds of a whole project, so only the user's own are refused."""
    builds = run.settings.build
    if isinstance(builds, dict) and builds.keys() - {OTHER_LINES} and run.is_chosen("build"):
        cause = msg("the alignments of a corridor are all built in the same way")
        raise InputError(cause, msg("Give the way without a name."), place="build")


def _parse_place(text: str | None, option: str) -> tuple[float, float]:
    remedy = msg("Write LON,LAT, as in 139.70,35.66.")
    if text is None:
        raise InputError(msg("no place is given"), remedy, place=option)
    point = parse_point(text, option)
    if point is None:
        raise InputError(msg("{text!r} is not two numbers", text=text), remedy, place=option)
    return point
