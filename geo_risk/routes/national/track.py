"""This module finds ways from station to station on the track of the national network."""

from collections.abc import Sequence
from functools import cached_property

import geopandas as gpd
import numpy as np
import scipy
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.network.assemble import END_REACH_M
from geo_risk.routes.network.graph import Fragment, TrackGraph, metres_of
from geo_risk.routes.network.paths import Paths
from geo_risk.routes.network.ways import path_through

_AS_NEAR_M = 100.0
"""Track that is only this much farther from a platform than the nearest serves it too."""
_ASIDE_FACTOR = 2.0
"""A metre from a platform costs more than a metre of track, so that no way stops short."""


class LineTrack:
    """A LineTrack is some pieces of N02's track, as a graph."""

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

    def stops_at(self, platforms: Floats) -> Ints:
        """Return the node at each of the platforms that lie on this track."""
        gaps_m, nodes = self.graph.tree.query(metres_of(platforms))
        return np.asarray(nodes[gaps_m <= _AS_NEAR_M])

    def path_by(self, stations: Sequence[Floats]) -> Ints | None:
        """Return the shortest way by some stations in turn, or None if the track offers none."""
        candidates = [self._nodes_at(platforms) for platforms in stations]
        calls = self.paths.cheapest_calls(candidates) if all(candidates) else []
        path = path_through(calls, self.paths) if calls else np.empty(0, int)
        return path if len(path) > 1 else None

    def _nodes_at(self, platforms: Floats) -> dict[int, float]:
        """Return the nodes at which a way may call at a station, each with what that costs.

        They lie on all the tracks there, so that no way has to reverse onto that of a platform.
        """
        if not len(platforms):
            return {}
        gaps_m, _ = scipy.spatial.KDTree(metres_of(platforms)).query(self.graph.xyz)
        nodes = np.flatnonzero(gaps_m <= min(gaps_m.min() + _AS_NEAR_M, END_REACH_M))
        return dict(zip(nodes.tolist(), (_ASIDE_FACTOR * gaps_m[nodes]).tolist(), strict=True))


def centres_of(platforms: gpd.GeoDataFrame) -> Floats:
    """Return the longitude and latitude of the middle of each platform."""
    return np.asarray(shapely.get_coordinates(shapely.centroid(platforms.geometry.to_numpy())))
