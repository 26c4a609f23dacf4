"""This module finds the stretches of the routes that lie in zones for the longest."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geo_risk.ground.zones.kinds import ZoneClass
from geo_risk.routes.cut import points_at
from geo_risk.routes.route import Stretch
from geo_risk.study.exposure.layout import Layout
from geo_risk.study.zones.along_routes import RoutesInZones

WIDEST_BREAK_M = 200
"""A stretch runs on over a break of this length, such as a river or a higher bank."""


@dataclass(frozen=True)
class StretchInZones:
    route: str
    stretch: Stretch
    inside_km: float
    worst: ZoneClass
    lon: float = 0.0
    lat: float = 0.0
    """This is its middle."""


def longest_stretches(layout: Layout, in_zones: RoutesInZones, count: int) -> list[StretchInZones]:
    longest = heapq.nlargest(count, _stretches(in_zones), key=lambda found: found.inside_km)
    return [_placed(found, layout) for found in longest]


def _stretches(in_zones: RoutesInZones) -> Iterator[StretchInZones]:
    for (route, branch), line in in_zones.lines.items():
        pieces = np.flatnonzero(line.codes >= 0)
        if not len(pieces):
            continue
        starts_m = line.bounds_m[pieces]
        ends_m = line.bounds_m[pieces + 1]
        is_break = starts_m[1:] - ends_m[:-1] > WIDEST_BREAK_M
        starts_m = starts_m[np.append(True, is_break)]
        ends_m = ends_m[np.append(is_break, True)]
        found = line.between(starts_m, ends_m)
        rows = zip(starts_m, ends_m, found.inside_m, found.worst, strict=True)
        for start_m, end_m, inside_m, worst in rows:
            stretch = Stretch(start_m / 1000, end_m / 1000, branch)
            yield StretchInZones(route, stretch, inside_m / 1000, in_zones.classes[worst])


def _placed(found: StretchInZones, layout: Layout) -> StretchInZones:
    line = layout.routes[found.route].lines[found.stretch.branch]
    stretch = replace(found.stretch, piece=line.piece or None)
    middle_m = 500 * (stretch.start_km + stretch.end_km)
    [[lon, lat]] = points_at(line, np.array([middle_m])).tolist()
    return replace(found, stretch=layout.between_stations(found.route, stretch), lon=lon, lat=lat)
