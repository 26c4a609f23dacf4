"""This module lays a run's routes over the zones, and answers for any stretch or place on them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.ground.zones.coastline import is_near_sea
from geo_risk.ground.zones.kinds import PERILS, Peril, ZoneClass
from geo_risk.ground.zones.zone_map import Zones
from geo_risk.report.maps.views import LineKey
from geo_risk.routes.cut import line_slices
from geo_risk.routes.route import Route
from geo_risk.routes.stations.sections import Station, branches_of
from geo_risk.study.run.run import Run
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.zones.crossing import CLEAR, NOT_KNOWN, LineInZones, ZoneIndex, shape_of
from geo_risk.study.zones.findings import ClassLength, InZones, RouteZones
from geo_risk.study.zones.maps import zones_near
from geo_risk.study.zones.track import TrackInZones, track_in_zones
from geo_risk.vulnerability.structure import Structure

CLASS_COLUMNS: Mapping[Peril, str] = {"tsunami": "tsunami_depth", "landslide": "landslide_zone"}
OUTSIDE = "outside"
UNKNOWN = "not known"
_LEAST_UNSTATED_M = 1.0


@dataclass(frozen=True)
class RoutesInZones:
    """RoutesInZones are all the lines of a run, laid over the zones of one peril."""

    peril: Peril
    zones: Zones
    classes: Sequence[ZoneClass]
    """A line's codes are positions in these."""
    lines: Mapping[LineKey, LineInZones]

    @property
    def is_mapped_anywhere(self) -> bool:
        return any((line.codes != NOT_KNOWN).any() for line in self.lines.values())

    def labels(self, codes: Ints) -> np.ndarray:
        labels = [*(zone_class.label for zone_class in self.classes), UNKNOWN, OUTSIDE]
        return np.asarray(np.array(labels, object)[codes])

    def columns(self, stretches: pd.DataFrame, owners: Ints | None = None) -> dict[str, Any]:
        """Return the km inside and the worst class of stretches, or of the owners that have them.

        A stretch counts as outside only if the map covers all of it.
        """
        if owners is None:
            owners = np.arange(len(stretches))
        count = owners.max(initial=-1) + 1
        inside_m = np.zeros(count)
        unknown_m = np.zeros(count)
        worst = np.full(count, CLEAR)
        ends_m = stretches[["start_km", "end_km"]].to_numpy(float) * 1000
        for line, rows in stretches.groupby(["route", branches_of(stretches)]).indices.items():
            found = self.lines[line].between(*ends_m[rows].T)
            np.add.at(inside_m, owners[rows], found.inside_m)
            np.add.at(unknown_m, owners[rows], found.unknown_m)
            np.maximum.at(worst, owners[rows], found.worst)
        is_unknown = (worst < 0) & (unknown_m > 0)
        return {
            f"{self.peril}_km": np.where(is_unknown, np.nan, inside_m / 1000),
            CLASS_COLUMNS[self.peril]: self.labels(np.where(is_unknown, NOT_KNOWN, worst)),
        }

    def code_at(self, route: str, station: Station) -> int:
        line = self.lines[route, station.branch or 0]
        return int(line.at(np.array([station.km * 1000]))[0])

    def of_route(
        self,
        route: Route,
        segments: pd.DataFrame,
        stations: Sequence[Station] | None,
        structures: Mapping[str, Structure],
    ) -> InZones:
        metres = Counter[int]()
        of_lines = []
        for branch, rows in enumerate(line_slices(segments)):
            crossed = self.lines[route.name, branch]
            for code, length_m in zip(crossed.codes, np.diff(crossed.bounds_m), strict=True):
                metres[code] += length_m
            line = route.lines[branch]
            of_lines.append(track_in_zones(line, crossed, segments.iloc[rows], structures))
        track = TrackInZones(*np.sum(of_lines, axis=0).tolist())
        by_class = [
            ClassLength(self.classes[code].label, float(metres[code] / 1000), self.classes[code])
            for code in sorted(metres, reverse=True)
            if code >= 0
        ]
        knows_portals = track.portals or track.unstated_m < _LEAST_UNSTATED_M
        stations_inside = sum(self.code_at(route.name, station) >= 0 for station in stations or ())
        return InZones(
            inside_km=sum((length.km for length in by_class), 0.0),
            unknown_km=float(metres[NOT_KNOWN] / 1000),
            ground_km=track.ground_m / 1000,
            raised_km=track.raised_m / 1000,
            tunnel_km=track.tunnel_m / 1000,
            other_km=track.other_m / 1000 or None,
            assumed_km=(track.unstated_m + track.profiled_m) / 1000,
            portals=round(track.portals) if knows_portals else None,
            stations=stations_inside if stations else None,
            by_class=by_class,
        )

    def stretches(self) -> Iterator[tuple[Any, ...]]:
        """Yield a row for each length of one class, and for each that the map does not cover."""
        for (route, branch), line in self.lines.items():
            labels = self.labels(line.codes)
            bounds_km: Floats = line.bounds_m / 1000
            for piece in np.flatnonzero(line.codes != CLEAR):
                start_km, end_km = bounds_km[piece : piece + 2]
                yield route, branch, start_km, end_km, end_km - start_km, self.peril, labels[piece]


@dataclass(frozen=True)
class LayoutZones:
    """LayoutZones have the perils of which the run has a map, and know the coast without one."""

    perils: Sequence[RoutesInZones] = ()
    near_sea_km: Mapping[str, float] = field(default_factory=dict)
    structures: Mapping[str, Structure] = field(default_factory=dict)
    segments: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """These are each route's segments as it was laid out, before any works renamed structures."""

    @classmethod
    def of(cls, routes: Sequence[Route], segments: pd.DataFrame, run: Run[CommandSettings]) -> Self:
        lines = {
            (route.name, branch): line
            for route in routes
            for branch, line in enumerate(route.lines)
        }
        shapes = [shape_of(line) for line in lines.values()]
        perils = []
        for peril in PERILS:
            if zones := zones_near(run, peril, shapes):
                index = ZoneIndex.of(zones)
                crossed = {key: index.crossed_by(line) for key, line in lines.items()}
                perils.append(RoutesInZones(peril, zones, index.classes, crossed))
        by_route = dict(list(segments.groupby("route", sort=False))) if perils else {}
        return cls(perils, _near_sea_km(segments), run.library.structures, by_route)

    def columns(self, stretches: pd.DataFrame, owners: Ints | None = None) -> dict[str, Any]:
        """Return the columns that segments, sections and assets get."""
        columns: dict[str, Any] = {}
        for in_zones in self.perils:
            columns |= in_zones.columns(stretches, owners)
        return columns

    @property
    def mapped(self) -> list[RoutesInZones]:
        """Return the perils whose map covers any of the routes. Pages show only these."""
        return [in_zones for in_zones in self.perils if in_zones.is_mapped_anywhere]

    def stretches(self) -> pd.DataFrame:
        """Return the content of zones.csv."""
        rows = [row for in_zones in self.perils for row in in_zones.stretches()]
        columns = ["route", "branch", "start_km", "end_km", "length_km", "peril", "zone"]
        table = pd.DataFrame(rows, columns=columns)
        return table if table["branch"].any() else table.drop(columns="branch")

    def with_classes(self, stations: Mapping[str, Sequence[Station]]) -> dict[str, list[Station]]:
        """Give each route's stations the class of the zone in which they stand."""
        return {
            route: [replace(station, **self._classes_at(route, station)) for station in of_route]
            for route, of_route in stations.items()
        }

    def _classes_at(self, route: str, station: Station) -> dict[str, Any]:
        classes = {}
        for in_zones in self.perils:
            [label] = in_zones.labels(np.array([in_zones.code_at(route, station)]))
            classes[CLASS_COLUMNS[in_zones.peril]] = label
        return classes

    def of_route(self, route: Route, stations: Sequence[Station] | None) -> RouteZones:
        by_peril = {}
        for in_zones in self.perils:
            segments = self.segments[route.name]
            by_peril[in_zones.peril] = in_zones.of_route(route, segments, stations, self.structures)
        tsunami = by_peril.get("tsunami")
        landslide = by_peril.get("landslide")
        return RouteZones(
            tsunami_km=tsunami.km if tsunami else None,
            landslide_km=landslide.km if landslide else None,
            near_sea_km=self.near_sea_km.get(route.name, 0.0),
            tsunami=tsunami,
            landslide=landslide,
        )


def _near_sea_km(segments: pd.DataFrame) -> dict[str, float]:
    is_near: Bools = is_near_sea(segments[["lon", "lat"]].to_numpy())
    near_m = segments["length_m"][is_near].groupby(segments["route"][is_near]).sum()
    return {str(route): length_m / 1000 for route, length_m in near_m.items()}
