"""This module names the two ends of a route, so that a reader knows where its chainage starts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.common.messages import Message, msg
from geo_risk.routes.route import Route
from geo_risk.routes.stations.sections import Station, is_ring

Side: TypeAlias = Literal["north", "south", "east", "west"]
END_NAMES: dict[Side, Message] = {
    "north": msg("the north end"),
    "south": msg("the south end"),
    "east": msg("the east end"),
    "west": msg("the west end"),
}
_TERMINUS_KM = 0.5
"""The track may run on this far past a terminus."""
_RING_SHARE = 1 / 20
"""A route has no north or west end if its ends are closer than this share of its length."""


@dataclass(frozen=True)
class Terminus:
    """A Terminus is one end of a route."""

    lon: float
    lat: float
    station: Station | None
    side: Side | None
    """This says where it lies as seen from the other end. The ends of a ring have no side."""

    @property
    def station_name(self) -> str | None:
        return self.station.name if self.station else None

    @property
    def coordinates(self) -> str:
        return f"{self.lon:.5f},{self.lat:.5f}"

    @property
    def in_words(self) -> str:
        """Return its station's name, or else its side and its coordinates."""
        if self.station:
            return self.station.name
        if self.side:
            return msg("{end} ({place})", end=END_NAMES[self.side], place=self.coordinates)
        return self.coordinates


@dataclass(frozen=True)
class Termini:
    start: Terminus
    end: Terminus

    @classmethod
    def of(cls, route: Route, stations: Sequence[Station]) -> Self:
        """Name a route's ends, given its stations in order."""
        length_km = route.length_m / 1000
        start, end = route.lon_lat[[0, -1], :2].tolist()
        first = stations[0] if stations and stations[0].km <= _TERMINUS_KM else None
        last = stations[-1] if stations and stations[-1].km >= length_km - _TERMINUS_KM else None
        start_side = _side(start, end, length_km)
        if first and last and is_ring(route):
            # A tram's next stop may be within reach too, so the nearer of the two is the end.
            first = first if first.km <= length_km - last.km else last
            last = first
        elif start_side is None:
            # A ring has the station at its ends only once.
            first = first or last
            last = last or first
        return cls(
            Terminus(start[0], start[1], first, start_side),
            Terminus(end[0], end[1], last, _side(end, start, length_km)),
        )


def _side(lon_lat: Sequence[float], other_end: Sequence[float], length_km: float) -> Side | None:
    lon, lat = lon_lat
    other_lon, other_lat = other_end
    # Both are in degrees of latitude.
    east = ((lon - other_lon + 180) % 360 - 180) * math.cos(math.radians(lat))
    north = lat - other_lat
    if math.hypot(east, north) * KM_PER_DEGREE < length_km * _RING_SHARE:
        return None
    if abs(north) >= abs(east):
        return "north" if north > 0 else "south"
    return "east" if east > 0 else "west"
