"""This module finds lines and stations in the national network, and places through GSI's search."""

import contextlib
import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple
from urllib.parse import quote

import numpy as np
import shapely

from geo_risk.commands.fetch import servers
from geo_risk.common.arrays import Floats
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.files.download import Connection, DownloadError
from geo_risk.ground.grid import Bounds
from geo_risk.routes.national.names import Catalogue, LineName, name_key
from geo_risk.routes.national.network import LINE, OPERATOR, STATION, NationalNetwork
from geo_risk.routes.national.railways import railways_at

_MOST_LINES = 36
_MOST_PLACES = 12
"""A search gives at most this many stations, or places."""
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
class StationHit(PlacedHit):
    lines: list[RailwayHit]
    """These are the lines and services there. They are listed only for a station's whole name."""


@dataclass(frozen=True)
class Search:
    """A Search has what a text matches in the national network."""

    found: list[RailwayHit | StationHit] = field(default_factory=list)
    guesses: list[RailwayHit] = field(default_factory=list)
    """If nothing is found, these are the lines that are spelled most like the text."""
    reading_count: int = 0
    """This many hits come first and have the text as their name. The others only contain it."""
    meant: int | None = None
    """This is the index of the hit that the text means, if it can mean no other."""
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


def lines_and_stations(query: str, network: NationalNetwork) -> Search:
    """Return what has the query as its name, and then the lines and stations that contain it."""
    catalogue = network.catalogue
    key = name_key(query).removesuffix("駅")
    stations = [station for station in _stations(network) if key in station.key] if key else []
    stations.sort(key=lambda station: (len(station.key), station.key))
    stations = stations[:_MOST_PLACES]
    named_stations = [_with_lines(hit, network) for name, hit in stations if name == key]
    other_stations = [StationHit(**vars(hit), lines=[]) for name, hit in stations if name != key]

    lines = [_railway_hit(name, catalogue) for name in catalogue.search(query)[:_MOST_LINES]]
    found = [*named_stations, *lines, *other_stations]
    if not found:
        return Search(guesses=[_railway_hit(name, catalogue) for name in catalogue.nearest(query)])
    reading_count = len(named_stations) + len(catalogue.named(query))
    return Search(found, reading_count=reading_count, meant=0 if reading_count == 1 else None)


def only_railway_named(query: str, network: NationalNetwork) -> LineName | None:
    """Return the line or service that the query means, unless it may also mean something else."""
    search = lines_and_stations(query, network)
    hit = None if search.meant is None else search.found[search.meant]
    return LineName(hit.of, hit.name) if isinstance(hit, RailwayHit) else None


def _railway_hit(name: LineName, catalogue: Catalogue) -> RailwayHit:
    runs_on = [str(line) for line in catalogue.legal_lines_of(name) if line != name]
    ends = catalogue.ends_of(name)
    return RailwayHit(catalogue.kind_of(name), name.line, name.operator, ends, runs_on)


def _with_lines(station: PlacedHit, network: NationalNetwork) -> StationHit:
    names = railways_at(network, station.name, *station.at)
    lines = [_railway_hit(name, network.catalogue) for name in names]
    return StationHit(**vars(station), lines=lines)


@lru_cache(1)
def _stations(network: NationalNetwork) -> list[_IndexedStation]:
    """Return the stations. Platforms of one name that lie together are one station."""
    platforms = network.platforms
    centroids = shapely.centroid(platforms.geometry.to_numpy())
    positions = shapely.get_coordinates(centroids).round(_DECIMALS).tolist()
    names = platforms[[STATION, OPERATOR]].to_numpy()
    hits: dict[tuple[str, float, float], PlacedHit] = {}
    for (name, operator), (lon, lat) in zip(names, positions, strict=True):
        name_and_area = (name, round(lon, 1), round(lat, 1))
        if name_and_area not in hits:
            hits[name_and_area] = PlacedHit("station", name, operator, [lon, lat])
    return [_IndexedStation(name_key(hit.name), hit) for hit in hits.values()]


def places(query: str) -> list[PlacedHit]:
    """Ask GSI for places. Those whose names hold the query come first, and short before long."""
    url = f"{servers.PLACES.address()}/AddressSearch?q={quote(query, safe='')}"
    with contextlib.closing(Connection(RunLog())) as connection:
        content = connection.content(url, query, pauses=0)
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
