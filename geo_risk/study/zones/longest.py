"""This module finds the stretches of the routes that lie in zones for the longest."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geo_risk.common.arrays import Ints
from geo_risk.ground.zones.kinds import ZoneClass
from geo_risk.report.maps.views import LineKey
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
    classes: Sequence[ZoneClass]
    """The worst comes first."""
    lon: float
    lat: float
    """This is its middle."""


class _Pieces(NamedTuple):
    """These are the pieces of one line that make a stretch."""

    inside_m: float
    line: LineKey
    numbers: Ints


def longest_stretches(layout: Layout, in_zones: RoutesInZones, count: int) -> list[StretchInZones]:
    longest = heapq.nlargest(count, _runs_inside(in_zones), key=lambda pieces: pieces.inside_m)
    return [_stretch_of(pieces, layout, in_zones) for pieces in longest]


def _runs_inside(in_zones: RoutesInZones) -> Iterator[_Pieces]:
    for key, line in in_zones.lines.items():
        inside = np.flatnonzero(line.codes >= 0)
        lengths_m = np.diff(line.bounds_m)
        breaks_m = line.bounds_m[inside[1:]] - line.bounds_m[inside[:-1] + 1]
        for numbers in np.split(inside, np.flatnonzero(breaks_m > WIDEST_BREAK_M) + 1):
            if len(numbers):
                yield _Pieces(float(lengths_m[numbers].sum()), key, numbers)


def _stretch_of(pieces: _Pieces, layout: Layout, in_zones: RoutesInZones) -> StretchInZones:
    route, branch = pieces.line
    line = layout.routes[route].lines[branch]
    crossed = in_zones.lines[pieces.line]
    start_m = float(crossed.bounds_m[pieces.numbers[0]])
    end_m = float(crossed.bounds_m[pieces.numbers[-1] + 1])
    stretch = Stretch(start_m / 1000, end_m / 1000, branch, piece=line.piece or None)
    [[lon, lat]] = points_at(line, np.array([(start_m + end_m) / 2])).tolist()
    codes = np.unique(crossed.codes[pieces.numbers])[::-1]
    return StretchInZones(
        route=route,
        stretch=layout.between_stations(route, stretch),
        inside_km=pieces.inside_m / 1000,
        classes=[in_zones.classes[code] for code in codes],
        lon=lon,
        lat=lat,
    )
