"""This module gives the track, the stations and the way of whatever a name stands for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.routes.features.select import INDEX_FIELD
from geo_risk.routes.national.legs import track_of_legs
from geo_risk.routes.national.names import LineName
from geo_risk.routes.national.network import (
    LINE,
    OPERATOR,
    STATION,
    NationalNetwork,
    platforms_in,
    track_in,
)
from geo_risk.routes.national.tables import railway_ways
from geo_risk.routes.national.termini import as_longest_runs, paths_of_line
from geo_risk.routes.national.track import LineTrack, centres_of
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.network.ways import WAYS_FIELD, paths_of, waypoints_of, ways_as_text
from geo_risk.routes.parts import feet_on
from geo_risk.routes.route import Route

_USUAL_GAP_M = 300.0
_ON_THE_WAY_M = 200.0
_SAME_STATION_M = 1000.0
_OWN_TERMINUS_M = 500.0
_SHARED_TERMINUS_M = 150.0


@dataclass(frozen=True, eq=False)
class Railway:
    """A Railway is a legal line, a line across operators or a service."""

    name: LineName
    features: gpd.GeoDataFrame
    """These are its track and its platforms, as N02 has them."""
    ways: list[Floats]
    """These are the waypoints of its way, and then those of its separate pieces."""
    is_listed: bool
    """Its way comes from a model-compiled table."""

    @classmethod
    def of(cls, name: LineName, network: NationalNetwork, max_gap_m: float = _USUAL_GAP_M) -> Self:
        catalogue = network.catalogue
        if service := catalogue.services.get(name):
            legs = track_of_legs(service.legs, network)
            if legs is None:
                cause = msg(
                    "{edition} lacks some of the track or the stations of {name}",
                    edition=network.edition,
                    name=str(name),
                )
                remedy = msg("Name each line that it runs on, and give `start` and `end`.")
                raise InputError(cause, remedy, place="line")
            return cls(name, legs.features, [legs.waypoints], is_listed=True)

        lines = catalogue.legal_lines_of(name)
        features = _with_borrowed_track(network.features_of(lines), name, network)
        track = LineTrack(track_in(features), max_gap_m)
        listed = _listed_path(name, track, network)
        stops = track.stops_at(centres_of(platforms_in(features)))
        found = paths_of_line(track.paths, stops, listed)
        ways = [waypoints_of(path, track.paths) for path in found]
        features = _with_shared_termini(features, ways, network)
        return cls(name, features, ways, is_listed=listed is not None)

    def as_input(self) -> gpd.GeoDataFrame:
        """Return the features, marked so that they are read as one route along these ways."""
        features = self.features.reset_index(drop=True)
        is_platform = features[STATION].notna()
        # A route finds its stations by the name of their line.
        features.loc[is_platform, [OPERATOR, LINE]] = list(self.name)
        features[INDEX_FIELD] = str(self.name)
        features[WAYS_FIELD] = None
        features.loc[is_platform.idxmin(), WAYS_FIELD] = ways_as_text(self.ways)
        return features


def _listed_path(name: LineName, track: LineTrack, network: NationalNetwork) -> Ints | None:
    """Return the way that the table of termini gives, if it has one that suits this edition."""
    stations = railway_ways().ways.get(str(name))
    if not stations:
        return None
    lines = network.catalogue.legal_lines_of(name)
    platforms = [network.platforms_named(station, lines) for station in stations]
    path = track.path_by([centres_of(of_station) for of_station in platforms])
    if path is None or len(lines) > 1:
        return path
    return as_longest_runs(path, track.paths)


def _with_borrowed_track(
    features: gpd.GeoDataFrame, name: LineName, network: NationalNetwork
) -> gpd.GeoDataFrame:
    """Add the track that a line needs to reach its termini, but that N02 gives to another."""
    legs = railway_ways().borrowed.get(str(name), ())
    borrowed = [track_of_legs([leg], network) for leg in legs]
    tables = [features, *(leg.features for leg in borrowed if leg)]
    return gpd.GeoDataFrame(pd.concat(tables, ignore_index=True), crs=features.crs)


def _with_shared_termini(
    features: gpd.GeoDataFrame, ways: Sequence[Floats], network: NationalNetwork
) -> gpd.GeoDataFrame:
    """Add the platform at each end of a way, where N02 gives that only to another line."""
    tables = [features]
    for end in (end for way in ways for end in way[[0, -1]]):
        if platform_near(end, features, _OWN_TERMINUS_M).empty:
            tables.append(platform_near(end, network.features, _SHARED_TERMINUS_M))
    return gpd.GeoDataFrame(pd.concat(tables, ignore_index=True), crs=features.crs)


def platform_near(
    place: Floats, features: gpd.GeoDataFrame, reach_m: float = np.inf
) -> gpd.GeoDataFrame:
    """Return the platform that is nearest to a place, or no row if none is within reach."""
    platforms = platforms_in(features)
    distances_m = np.linalg.norm(metres_of(centres_of(platforms)) - metres_of(place), axis=1)
    nearest = np.argsort(distances_m)[:1]
    return platforms.iloc[nearest[distances_m[nearest] <= reach_m]]


@lru_cache(256)
def _placed_stations(network: NationalNetwork, name: LineName) -> pd.DataFrame:
    """Return the name and the place of each platform, in the order of `station_names`."""
    railway = Railway.of(name, network)
    platforms = platforms_in(railway.features)
    centres = centres_of(platforms)
    track = LineTrack(track_in(railway.features), _USUAL_GAP_M)
    order = np.full(len(platforms), np.inf)
    reached_m = 0.0
    for path in paths_of(railway.ways, track.paths):
        way = Route("", track.graph.lon_lat[path])
        feet = feet_on(way, centres)
        is_on_way = (feet.aside_m <= _ON_THE_WAY_M) & np.isinf(order)
        order[is_on_way] = reached_m + feet.along_m[is_on_way]
        reached_m += way.length_m
    columns = {"name": platforms[STATION].to_numpy(), "lon": centres[:, 0], "lat": centres[:, 1]}
    return pd.DataFrame(columns).iloc[np.argsort(order, kind="stable")]


def station_names(network: NationalNetwork, name: LineName) -> list[str]:
    """Return a railway's stations: those on its ways in order, and then those of its branches."""
    return list(_placed_stations(network, name)["name"].unique())


def railways_at(network: NationalNetwork, station: str, lon: float, lat: float) -> list[LineName]:
    """Return the legal lines at a station, and then the services and through lines that pass it."""
    platforms = network.platforms_named(station)
    offsets_m = metres_of(centres_of(platforms)) - metres_of(np.array([lon, lat]))
    here = platforms[np.linalg.norm(offsets_m, axis=1) <= _SAME_STATION_M]
    lines = sorted({LineName(*names) for names in here[[OPERATOR, LINE]].to_numpy()})
    catalogue = network.catalogue
    users = dict.fromkeys(name for line in lines for name in catalogue.running_on(line))
    return [*lines, *(name for name in users if _calls_at(station, name, network))]


def _calls_at(station: str, name: LineName, network: NationalNetwork) -> bool:
    if name not in network.catalogue.services:
        return True
    try:
        return station in station_names(network, name)
    except InputError:
        return False
