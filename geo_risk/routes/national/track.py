"""This module finds ways from station to station on the track of the national network."""

from collections.abc import Sequence
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.network.assemble import END_REACH_M
from geo_risk.routes.network.graph import Fragment, TrackGraph, metres_of
from geo_risk.routes.network.paths import Paths
from geo_risk.routes.network.ways import path_through

_AS_NEAR_M = 100.0
"""A platform that is only this much farther from the track than the nearest serves as well."""


class Track:
    """A Track is some pieces of N02's track, as a graph."""

    def __init__(self, features: gpd.GeoDataFrame, max_gap_m: float) -> None:
        parts = features.explode(index_parts=False)
        self.features = parts[shapely.length(parts.geometry.to_numpy()) > 0]
        """These have a row for each fragment of the graph."""
        self._max_gap_m = max_gap_m

    @cached_property
    def graph(self) -> TrackGraph:
        fragments = [Fragment(shapely.get_coordinates(shape)) for shape in self.features.geometry]
        return TrackGraph(fragments, self._max_gap_m if len(fragments) > 1 else 0)

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.graph)

    def nodes_at(self, places: Floats) -> list[int]:
        """Return the nodes at a station, which may have several platforms, or none if it is far."""
        gaps_m, nodes = self.graph.tree.query(metres_of(places))
        reach_m = min(gaps_m.min(initial=np.inf) + _AS_NEAR_M, END_REACH_M)
        return sorted(set(nodes[gaps_m <= reach_m].tolist()))

    def stops_at(self, platforms: Floats) -> Ints:
        """Return the node at each of the platforms that lie on this track."""
        gaps_m, nodes = self.graph.tree.query(metres_of(platforms))
        return np.asarray(nodes[gaps_m <= _AS_NEAR_M])

    def path_by(self, stations: Sequence[Floats]) -> Ints | None:
        """Return the shortest way by some stations in turn, or None if the track offers none."""
        candidates = [self.nodes_at(places) for places in stations]
        if not all(candidates):
            return None
        # This holds the cost and the calls of the best way to each platform of the latest station.
        best = [(0.0, [node]) for node in candidates[0]]
        for nodes in candidates[1:]:
            onward = [(cost + self.paths.towards(calls[-1:])[0], calls) for cost, calls in best]
            best = [
                min((float(costs[node]), [*calls, node]) for costs, calls in onward)
                for node in nodes
            ]
        cost, calls = min(best)
        path = path_through(calls, self.paths) if np.isfinite(cost) else np.empty(0, int)
        return path if len(path) > 1 else None


def centres_of(platforms: gpd.GeoDataFrame) -> Floats:
    """Return the longitude and latitude of the middle of each platform."""
    return np.asarray(shapely.get_coordinates(shapely.centroid(platforms.geometry.to_numpy())))
