"""This module finds the places to which routes are completed. Many stations share a name."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import scipy
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.routes.national.network import STATION, NetworkMissingError, fetched_network
from geo_risk.routes.network.assemble import END_REACH_M
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.stations.endpoints import ends_of, parse_point
from geo_risk.routes.stations.places import station_key

_ONE_STATION_M = 1000.0
_NO_POINTS = np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Place:
    """A Place is what `start` or `end` stands for: a point, or the platforms of one station."""

    keyword: str
    text: str
    lon_lat: Floats
    is_station: bool = True
    national_platforms: gpd.GeoDataFrame | None = None
    """These are its platforms, if only the national network has them."""


@dataclass(frozen=True)
class PlaceFinder:
    """A PlaceFinder looks among the existing lines, then the inputs, then the whole network."""

    existing: Sequence[gpd.GeoDataFrame]
    inputs: Sequence[gpd.GeoDataFrame]
    own_lines: Sequence[shapely.Geometry]
    """These are the lines that are to be completed."""
    is_replay: bool = False
    """A study has saved what it took from the network, so a newer one must add nothing to that."""

    def find(self, text: str, keyword: str) -> Place:
        """Return the place. A station at an end of a line wins over any namesake elsewhere."""
        if point := parse_point(text, keyword):
            return Place(keyword, text, np.array([point]), is_station=False)
        on_existing = _platforms_in(self.existing, text)
        known = np.vstack([on_existing, _platforms_in(self.inputs, text)])
        own_ends = _ends_of(self.own_lines)
        if _distances_m(known, own_ends).min(initial=np.inf) <= END_REACH_M:
            return Place(keyword, text, known[_of_nearest_station(known, own_ends)])

        network = None if self.is_replay and len(known) else fetched_network()
        own_points = shapely.get_coordinates(self.own_lines)
        if network:
            is_named = network.platforms[STATION].map(station_key) == station_key(text)
            platforms = network.platforms[is_named.to_numpy(bool)]
            centres = shapely.get_coordinates(shapely.centroid(platforms.geometry.to_numpy()))
            is_at_an_end = _distances_m(centres, own_ends).min(initial=np.inf) <= END_REACH_M
            if is_at_an_end or (len(centres) and not len(known)):
                near = own_ends if is_at_an_end else np.vstack([own_points, self._existing_points])
                rows = _of_nearest_station(centres, near)
                return Place(keyword, text, centres[rows], national_platforms=platforms.iloc[rows])
        if len(known):
            candidates = on_existing if len(on_existing) else known
            return Place(keyword, text, candidates[_of_nearest_station(candidates, own_points)])
        raise self._unknown(text, keyword)

    @property
    def _existing_points(self) -> Floats:
        return np.vstack([features.get_coordinates().to_numpy() for features in self.existing])

    def _unknown(self, text: str, keyword: str) -> InputError:
        cause = msg("there is no station {name!r}", name=text)
        network = fetched_network()
        if not network:
            remedy = msg(
                "Give LON,LAT, or run `geo-risk fetch` with the same options to get the stations "
                "of the national network."
            )
            return NetworkMissingError(cause, remedy, place=keyword)
        remedy = msg("Write its name as the national data does, as in 新大阪, or give LON,LAT.")
        return InputError(cause, remedy, place=keyword)


def _platforms_in(sources: Sequence[gpd.GeoDataFrame], name: str) -> Floats:
    """Return the middles of the platforms and the points that have this name."""
    try:
        platforms = ends_of(name, None, sources).start
    except InputError:
        return _NO_POINTS
    return _NO_POINTS if platforms is None else platforms


def _ends_of(lines: Sequence[shapely.Geometry]) -> Floats:
    """Return the first and the last point of each shape. Those of a point are the point itself."""
    points, shape = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    is_first = np.diff(shape, prepend=-1) != 0
    return np.asarray(points[is_first | np.roll(is_first, -1)])


def _distances_m(lon_lat: Floats, others: Floats) -> Floats:
    """Return how far each point is from the nearest of the others."""
    distances_m, _ = scipy.spatial.KDTree(metres_of(others)).query(metres_of(lon_lat))
    return np.asarray(distances_m)


def _of_nearest_station(platforms: Floats, points: Floats) -> list[int]:
    """Return the rows of the one station among namesakes that lies nearest to the points."""
    nearest = platforms[[_distances_m(platforms, points).argmin()]]
    return np.flatnonzero(_distances_m(platforms, nearest) <= _ONE_STATION_M).tolist()
