"""This module takes the track and the stations of a service out of the legal lines that it uses."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.national.detours import as_trains_run
from geo_risk.routes.national.names import LineName
from geo_risk.routes.national.network import NationalNetwork, platforms_in, track_in
from geo_risk.routes.national.tables import Leg
from geo_risk.routes.national.track import LineTrack, centres_of
from geo_risk.routes.network.assemble import END_REACH_M
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.network.ways import waypoint_steps

_MAX_GAP_M = 300.0
"""The tables were checked with this gap, so the user's own does not change a service."""
_PLATFORM_REACH_M = 100.0
"""A service passes the platforms of its legal lines that lie this near to it."""
_WAYPOINTS_PER_LEG = 5


class LegTrack(NamedTuple):
    """This is what some legs take from the national network."""

    features: gpd.GeoDataFrame
    """These are the track, unbroken and in the order of travel, and the platforms on it."""
    waypoints: Floats


class _Hop(NamedTuple):
    """A hop is a leg, or the way from one leg to the next over the lines of both."""

    lines: list[LineName]
    stations: Sequence[str]


def track_of_legs(legs: Sequence[Leg], network: NationalNetwork) -> LegTrack | None:
    """Return the track of some legs, or None if this edition of N02 does not lead along them."""
    hops = _hops_of(legs, network)
    if not hops:
        return None
    is_ring = hops[0].stations[0] == hops[-1].stations[-1]
    tables = []
    waypoints: list[Floats] = []
    for hop in hops:
        features = network.features_of(hop.lines)
        track = LineTrack(track_in(features), _MAX_GAP_M)
        listed = [network.platforms_named(name, hop.lines) for name in hop.stations]
        places = [centres_of(platforms) for platforms in listed]
        # Two lines' platforms are seldom abreast, so a hop carries on from where the last one ends.
        if waypoints:
            places[0] = waypoints[-1][-1:]
        closes_ring = is_ring and hop is hops[-1] and bool(waypoints)
        if closes_ring:
            places[-1] = waypoints[0][:1]
        path = track.path_by(places)
        if path is None:
            return None

        path = as_trains_run(path, track.stops_at(centres_of(platforms_in(features))), track.paths)
        points = track.graph.lon_lat[path]
        before = places[0] if waypoints else points[:1]
        after = places[-1] if closes_ring else points[-1:]
        tables.append(_track_along(path, track, before, after))
        tables.append(_near(platforms_in(features), points, _PLATFORM_REACH_M))
        tables += [_nearest(platforms, points) for platforms in listed]
        # The other legs may offer a shorter way than this one, which a few more waypoints rule out.
        spread = np.linspace(0, len(path) - 1, _WAYPOINTS_PER_LEG).astype(int)
        steps = np.union1d(spread, waypoint_steps(path, track.paths))
        waypoints.append(np.vstack([points[steps[:-1]], after]))
    features = gpd.GeoDataFrame(pd.concat(tables, ignore_index=True), crs=network.features.crs)
    return LegTrack(features.drop_duplicates(), np.vstack(waypoints))


def _hops_of(legs: Sequence[Leg], network: NationalNetwork) -> list[_Hop]:
    hops: list[_Hop] = []
    for leg in legs:
        line = network.catalogue.listed_line(leg.line)
        if line is None:
            return []
        if hops and hops[-1].stations[-1] != leg.stations[0]:
            last = hops[-1]
            hops.append(_Hop([last.lines[-1], line], [last.stations[-1], leg.stations[0]]))
        hops.append(_Hop([line], leg.stations))
    return [hop for hop in hops if len(hop.stations) > 1]


def _track_along(path: Ints, track: LineTrack, before: Floats, after: Floats) -> gpd.GeoDataFrame:
    """Return the pieces of track under a path, which lead from one point to another."""
    graph = track.graph
    edges = graph.edges_along(path)
    # A step across a gap belongs to the piece before it.
    fragments = pd.Series(graph.fragment_of_edge[edges]).where(edges >= 0).ffill().bfill()
    fragment_of_step = fragments.fillna(0).to_numpy(int)
    joints = [0, *(np.flatnonzero(np.diff(fragment_of_step)) + 1), len(edges)]
    is_kept = graph.corners_of(path)
    is_kept[joints] = True
    is_kept[np.flatnonzero(edges < 0)] = True
    is_kept[np.flatnonzero(edges < 0) + 1] = True

    lines = []
    for first, last in pairwise(joints):
        nodes = path[first : last + 1]
        lines.append(graph.lon_lat[nodes[is_kept[first : last + 1]]])
    lines[0] = np.vstack([before, lines[0]])
    lines[-1] = np.vstack([lines[-1], after])
    shapes = [shapely.remove_repeated_points(shapely.LineString(line)) for line in lines]
    pieces = track.features.iloc[fragment_of_step[joints[:-1]]]
    return pieces.set_geometry(shapes, crs=pieces.crs)


def _distances_m(platforms: gpd.GeoDataFrame, points: Floats) -> Floats:
    tree = scipy.spatial.KDTree(metres_of(points))
    return np.asarray(tree.query(metres_of(centres_of(platforms)))[0])


def _near(platforms: gpd.GeoDataFrame, points: Floats, reach_m: float) -> gpd.GeoDataFrame:
    return platforms[_distances_m(platforms, points) <= reach_m]


def _nearest(platforms: gpd.GeoDataFrame, points: Floats) -> gpd.GeoDataFrame:
    nearest_first = np.argsort(_distances_m(platforms, points))
    return _near(platforms.iloc[nearest_first[:1]], points, END_REACH_M)
