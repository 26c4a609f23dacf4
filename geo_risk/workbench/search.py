"""This module finds lines and stations in the national network, and places through GSI's search."""

import contextlib
import json
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import shapely

from geo_risk.commands.fetch import servers
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection
from geo_risk.files.download_failures import DownloadError
from geo_risk.ground.grid import Bounds
from geo_risk.routes.national.names import Catalogue, LineName
from geo_risk.routes.national.network import LINE, OPERATOR, STATION, NationalNetwork
from geo_risk.routes.national.railways import railways_at
from geo_risk.routes.national.spellings import name_key
from geo_risk.routes.network.graph import metres_of

_MOST_LINES = 36
_MOST_PLACES = 12
"""A search gives at most this many stations, or places."""
_SAME_STATION_M = 900.0
"""This is a little less than the reach of `railways_at`, so that no platform's line is missed."""
_STATIONS_BELOW_DEGREES = 0.45
"""A view shows stations if it is narrower than this."""
_SCREEN_WIDTH_PIXELS = 1500
_DECIMALS = 5
"""Degrees with this many decimals are good to about a metre."""


@dataclass(frozen=True)
class Hit:
    """A Hit is a row in the list of what a search has found."""

    kind: Literal["line", "through", "service", "station", "place"]
    name: str
    of: str
    """This is the operator. A place has none."""


@dataclass(frozen=True)
class RailwayHit(Hit):
    ends: tuple[str, str] | None
    """These are its first and last stations, if they are known without reading its track."""
    runs_on: list[str]
    """These are the legal lines of a service, or of a line across operators."""


@dataclass(frozen=True)
class PlacedHit(Hit):
    at: list[float]
    """These are the longitude and the latitude."""


@dataclass(frozen=True)
class NameSearch:
    """A NameSearch has what a text matches in the national network."""

    found: list[Hit] = field(default_factory=list)
    guesses: list[RailwayHit] = field(default_factory=list)
    """If nothing is found, these are the lines that are spelled most like the text."""
    reading_count: int = 0
    """The text may mean this many of the first hits. If that is one, Enter takes it."""
    has_network: bool = True


@dataclass(frozen=True)
class DrawnLine:
    name: str
    of: str
    """This is the operator."""
    parts: list[Floats]


@dataclass(frozen=True)
class NetworkView:
    """A NetworkView is what the map shows of the national network in some area."""

    lines: list[DrawnLine]
    stations: list[PlacedHit]


class _IndexedStation(NamedTuple):
    key: str
    hit: PlacedHit


def lines_and_stations(query: str, network: NationalNetwork) -> NameSearch:
    """Return what has the query as its name, and then the lines and stations that contain it."""
    catalogue = network.catalogue
    key = name_key(query).removesuffix("駅")
    stations = [station for station in _stations(network) if key in station.key] if key else []
    stations.sort(key=lambda station: (len(station.key), station.key))
    station_hits = [station.hit for station in stations[:_MOST_PLACES]]
    named_stations = sum(station.key == key for station in stations[:_MOST_PLACES])
    lines = [_railway_hit(name, catalogue) for name in catalogue.search(query)[:_MOST_LINES]]
    found = [*station_hits[:named_stations], *lines, *station_hits[named_stations:]]
    if not found:
        return NameSearch(
            guesses=[_railway_hit(name, catalogue) for name in catalogue.nearest(query)]
        )
    # 大阪 means the station, although it is also short for 大阪線.
    reading_count = named_stations or len(catalogue.named(query))
    return NameSearch(found, reading_count=reading_count)


def only_railway_named(query: str, network: NationalNetwork) -> LineName | None:
    """Return the line or service that the query means, unless it may also mean something else."""
    search = lines_and_stations(query, network)
    hit = search.found[0] if search.reading_count == 1 else None
    return LineName(hit.of, hit.name) if isinstance(hit, RailwayHit) else None


def lines_at(station: str, lon: float, lat: float, network: NationalNetwork) -> list[RailwayHit]:
    """Return a station's lines and services. This reads their track, so no search waits for it."""
    names = railways_at(network, station, lon, lat)
    return [_railway_hit(name, network.catalogue) for name in names]


def _railway_hit(name: LineName, catalogue: Catalogue) -> RailwayHit:
    runs_on = [str(line) for line in catalogue.legal_lines_of(name) if line != name]
    ends = catalogue.ends_of(name)
    return RailwayHit(catalogue.kind_of(name), name.line, name.operator, ends, runs_on)


@lru_cache(1)
def _stations(network: NationalNetwork) -> list[_IndexedStation]:
    """Return the stations. Platforms of one name that lie together are one station."""
    platforms = network.platforms
    centroids = shapely.centroid(platforms.geometry.to_numpy())
    positions = shapely.get_coordinates(centroids).round(_DECIMALS).tolist()
    names = platforms[[STATION, OPERATOR]].to_numpy()
    places_m = metres_of(np.reshape(positions, (-1, 2))).tolist()
    stations = []
    taken_places_m: dict[str, list[list[float]]] = defaultdict(list)
    for (name, operator), position, place_m in zip(names, positions, places_m, strict=True):
        if all(math.dist(place_m, taken) > _SAME_STATION_M for taken in taken_places_m[name]):
            taken_places_m[name].append(place_m)
            hit = PlacedHit("station", name, operator, position)
            stations.append(_IndexedStation(name_key(name), hit))
    return stations


def places(query: str) -> list[PlacedHit]:
    """Ask GSI for places. Those whose names hold the query come first, and short before long."""
    url = servers.place_address(query)
    try:
        with contextlib.closing(Connection(RunLog())) as connection:
            content = connection.content(url, query, pauses=0)
    except DownloadError as error:
        text = msg("The search failed: {cause}. {remedy}", cause=error.cause, remedy=error.remedy)
        raise DownloadError(text) from None
    hits = []
    try:
        for feature in json.loads(content):
            name = str(feature["properties"]["title"])
            position = [float(degrees) for degrees in feature["geometry"]["coordinates"][:2]]
            hits.append(PlacedHit("place", name, "", position))
    except (ValueError, TypeError, KeyError):
        raise DownloadError(msg("the server sent something that is no list of places")) from None
    hits.sort(key=lambda hit: (query not in hit.name, len(hit.name)))
    return hits[:_MOST_PLACES]


def in_view(bounds: Bounds, network: NationalNetwork | None) -> NetworkView:
    """Return the track, as coarse as a screen can show it, and in a close view the stations."""
    if not network:
        return NetworkView([], [])
    west, _, east, _ = bounds
    width_degrees = east - west
    area = shapely.box(*bounds)
    track = network.track.iloc[np.sort(network.track.sindex.query(area))]
    lines = []
    for (operator, line), sections in track.groupby([OPERATOR, LINE]):
        pieces = shapely.get_parts(sections.geometry.to_numpy())
        merged = shapely.line_merge(shapely.multilinestrings(pieces))
        coarse = shapely.simplify(merged, width_degrees / _SCREEN_WIDTH_PIXELS)
        parts = [
            shapely.get_coordinates(part).round(_DECIMALS) for part in shapely.get_parts(coarse)
        ]
        lines.append(DrawnLine(line, operator, parts))
    stations = []
    if width_degrees < _STATIONS_BELOW_DEGREES:
        stations = [hit for _, hit in _stations(network) if shapely.contains_xy(area, *hit.at)]
    return NetworkView(lines, stations)
