"""This module joins existing lines into one network, and finds the ways over it to a place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import scipy

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import chainage_m
from geo_risk.routes.network.assemble import END_REACH_M, Line, route_along
from geo_risk.routes.network.graph import Fragment, TrackGraph, densified, metres_of
from geo_risk.routes.network.paths import Paths, path_to
from geo_risk.routes.parts import feet_on, part_of
from geo_risk.routes.route import AlongSpan, Route
from geo_risk.routes.stations.places import line_fit, station_key
from geo_risk.routes.structures.overlay import with_overlays

_SAME_STATION_M = 700.0
"""The middles of one station's platforms lie at most this far apart."""
_AS_NEAR_M = 50.0
"""Track that is only this much farther from a place than the nearest serves it as well."""
_SHORTEST_WAY_M = 1.0


class ExistingLines:
    """ExistingLines are the lines over which routes are completed, as one network."""

    def __init__(self, lines: Sequence[Line], stations: pd.DataFrame, max_gap_m: float) -> None:
        """`stations` is a table of `Places`. The lines are linked at those that they share."""
        self.names = list(dict.fromkeys(line.name for line in lines))
        named = [(line.name, fragment) for line in lines for fragment in line.fragments]
        named += _links(lines, stations)
        self._line_names = [name for name, _ in named]
        self._fragments = [fragment for _, fragment in named]
        self._overlays = [overlay for line in lines for overlay in line.overlays]
        self.graph = TrackGraph(self._fragments, max_gap_m)
        self._paths = Paths(self.graph)

    def distance_m(self, lon_lat: Floats) -> float:
        """Return how near the lines come to any of these points."""
        distances_m, _ = self.graph.tree.query(metres_of(lon_lat))
        return float(distances_m.min())

    def ways_to(self, platforms: Floats) -> "Ways | None":
        """Return the ways to a place, or None if no line passes it."""
        piece = self._paths.piece
        goals = []
        gaps_m = np.linalg.norm(self.graph.xyz - metres_of(platforms)[:, None], axis=-1)
        for number in np.unique(piece[gaps_m.min(axis=0) <= END_REACH_M]):
            piece_gaps_m = np.where(piece == number, gaps_m, np.inf)
            is_served = piece_gaps_m.min(axis=1) <= piece_gaps_m.min() + _AS_NEAR_M
            goals += piece_gaps_m.argmin(axis=1)[is_served].tolist()
        if not goals:
            return None
        costs, next_nodes = self._paths.towards(goals)
        return Ways(self, np.flatnonzero(np.isfinite(costs)), next_nodes)

    def route_on(self, path: Ints) -> Route:
        """Return the route along a path, which knows the line that each part of it is on."""
        route = with_overlays(route_along("", self.graph, path, self._fragments), self._overlays)
        edges = self.graph.edges_along(path)
        names = np.array(self._line_names, object)[self.graph.fragment_of_edge[edges]]
        # A step across a gap counts with the line before it.
        line_of_step = pd.Series(names).where(edges >= 0).ffill().bfill().fillna(self.names[0])
        firsts = np.flatnonzero(line_of_step != line_of_step.shift()).tolist()
        along_m = chainage_m(self.graph.lon_lat[path]).clip(max=route.length_m)
        spans = tuple(
            AlongSpan(float(along_m[first]), float(along_m[last]), line_of_step[first])
            for first, last in pairwise([*firsts, len(edges)])
        )
        return replace(route, along=spans)


@dataclass(frozen=True, eq=False)
class Ways:
    """Ways holds the shortest way to one place from each node that is joined to it."""

    lines: ExistingLines
    nodes: Ints
    next_nodes: Ints

    def distances_m(self, lon_lat: Floats) -> Floats:
        """Return how far each point is from the track that leads to the place."""
        distances_m, _ = self._tree.query(metres_of(lon_lat))
        return np.asarray(distances_m)

    def way_from(self, point: Floats) -> Route | None:
        """Return the way from the track nearest to a point, or None if that is at the place."""
        _, nearest = self._tree.query(metres_of(point))
        path = path_to(self.nodes[nearest], self.next_nodes)[::-1]
        if len(path) < 2:
            return None
        way = self.lines.route_on(path)
        # The nearest node may lie a few metres behind the point.
        start_m = float(feet_on(way, point[None]).along_m[0])
        if way.length_m - start_m < _SHORTEST_WAY_M:
            return None
        return part_of(way, start_m, way.length_m)

    @cached_property
    def _tree(self) -> "scipy.spatial.KDTree":
        return scipy.spatial.KDTree(self.lines.graph.xyz[self.nodes])


def _links(lines: Sequence[Line], stations: pd.DataFrame) -> list[tuple[str, Fragment]]:
    """Return the track that joins the lines at their shared stations, each with a line's name."""
    if len(lines) == 1 or stations.empty:
        return []
    nodes_by_line = [
        np.vstack([densified(fragment.lon_lat).lon_lat for fragment in line.fragments])
        for line in lines
    ]
    trees = [scipy.spatial.KDTree(metres_of(nodes)) for nodes in nodes_by_line]

    def stop_at(platform: pd.Series) -> tuple[int, Floats]:
        """Return a platform's line, by its name or else by its position, and the node there."""
        xyz = metres_of(platform[["lon", "lat"]].to_numpy(float))
        gaps_m, nodes = np.transpose([tree.query(xyz) for tree in trees])
        fits = [line_fit(line.name, platform["operator"], platform["line"]) for line in lines]
        number = int(np.lexsort([gaps_m, np.negative(fits), gaps_m > _SAME_STATION_M])[0])
        return number, nodes_by_line[number][int(nodes[number])]

    links = []
    for _, platforms in stations.groupby(stations["name"].map(station_key)):
        if len(platforms) == 1:
            continue
        stops = [stop_at(platform) for _, platform in platforms.iterrows()]
        for (number, node), (other_number, other_node) in combinations(stops, 2):
            ends = np.array([node, other_node])
            if number != other_number and 0 < chainage_m(ends)[-1] <= _SAME_STATION_M:
                line = lines[number]
                links.append((line.name, Fragment(ends, traits=line.fragments[0].traits[:1])))
    return links
