"""This module names a place on a route: by its stations, or else by the nearest town."""

import math
import tomllib
from functools import cache
from typing import NamedTuple

from geo_risk.common.folders import builtin_layer
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.report.words import Words
from geo_risk.routes.pieces import on_its_line
from geo_risk.routes.route import Stretch

_NEAR_KM = 4
_FARTHEST_KM = 70


class _Town(NamedTuple):
    english: str
    japanese: str
    lon: float
    lat: float


def chainage(t: Words, stretch: Stretch) -> str:
    km = f"{stretch.start_km:.1f}–{stretch.end_km:.1f}"
    return t.say(on_its_line(km, stretch.branch, stretch.piece))


def section_name(stretch: Stretch) -> str:
    """Name a stretch by its stations. The name is empty if it has none."""
    if not (stretch.from_station or stretch.to_station):
        return ""
    return f"{stretch.from_station or '…'}–{stretch.to_station or '…'}"


def place_name(t: Words, stretch: Stretch, lon: float, lat: float) -> str:
    """Name a stretch for a table. The position is that of its middle."""
    return section_name(stretch) or by_town(t, lon, lat)


def place_in_words(t: Words, stretch: Stretch, lon: float, lat: float) -> str:
    """Name a stretch for a sentence, with its chainage."""
    start = stretch.from_station
    end = stretch.to_station
    km = chainage(t, stretch)
    if start and end:
        return t("between {start} and {end} (km {km})", start=start, end=end, km=km)
    if start or end:
        return t("beyond {station} (km {km})", station=start or end, km=km)
    return t("{place} (km {km})", place=by_town(t, lon, lat), km=km)


def by_town(t: Words, lon: float, lat: float) -> str:
    """Name a point by the nearest town, or by its coordinates if it is far from Japan's towns."""
    km_per_degree_east = KM_PER_DEGREE * math.cos(math.radians(lat))

    def offset_km(town: _Town) -> tuple[float, float]:
        return (lon - town.lon) * km_per_degree_east, (lat - town.lat) * KM_PER_DEGREE

    nearest = min(_towns(), key=lambda town: math.hypot(*offset_km(town)))
    east_km, north_km = offset_km(nearest)
    distance_km = math.hypot(east_km, north_km)
    if distance_km > _FARTHEST_KM:
        return t("near {town}", town=_coordinates(lon, lat))
    name = nearest.japanese if t.lang == "ja" else nearest.english
    if distance_km <= _NEAR_KM:
        return t("near {town}", town=name)
    side = _compass_point(t, east_km, north_km)
    return t("{km:.0f} km {side} of {town}", km=distance_km, side=side, town=name)


def _coordinates(lon: float, lat: float) -> str:
    north_or_south = "S" if lat < 0 else "N"
    east_or_west = "W" if lon < 0 else "E"
    return f"{abs(lat):.2f}°{north_or_south} {abs(lon):.2f}°{east_or_west}"


def _compass_point(t: Words, east_km: float, north_km: float) -> str:
    clockwise = [
        t("north"),
        t("north-east"),
        t("east"),
        t("south-east"),
        t("south"),
        t("south-west"),
        t("west"),
        t("north-west"),
    ]
    eighths_of_a_turn = round(math.atan2(east_km, north_km) * 4 / math.pi)
    return clockwise[eighths_of_a_turn]


@cache
def _towns() -> list[_Town]:
    (rows,) = tomllib.loads(builtin_layer("towns.toml").read_text("utf-8")).values()
    return [_Town(*row) for row in rows]
