"""This module joins several railways into one route between two places."""

from collections.abc import Sequence
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy
import shapely

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.features.select import INDEX_FIELD
from geo_risk.routes.national.detours import as_trains_run
from geo_risk.routes.national.network import LINE, STATION, platforms_in, track_in
from geo_risk.routes.national.railways import Railway
from geo_risk.routes.national.track import LineTrack, centres_of
from geo_risk.routes.network.assemble import path_between
from geo_risk.routes.network.graph import densified, metres_of
from geo_risk.routes.network.ways import (
    WAYS_FIELD,
    path_through,
    paths_of,
    waypoints_of,
    ways_as_text,
)
from geo_risk.routes.stations.endpoints import ends_of, parse_point
from geo_risk.routes.stations.places import station_key

_NEAR_DEGREES = 0.005
_SAME_STATION_DEGREES = 0.004
_ON_TRACK_M = 1.0
_LEAST_USE_M = 300.0
"""A route that only touches a line's platform does not use that line."""


def are_alternatives(railways: Sequence[Railway], start: str, end: str) -> bool:
    """Return whether each railway leads from the one place to the other by itself."""
    if station_key(start) == station_key(end):
        return all(np.array_equal(*railway.ways[0][[0, -1]]) for railway in railways)
    return all(
        _passes(railway.features, start, "start") and _passes(railway.features, end, "end")
        for railway in railways
    )


def joined_between(
    railways: Sequence[Railway], start: str, end: str, max_gap_m: float, log: RunLog
) -> gpd.GeoDataFrame:
    """Return the railways as one network, with a way that uses them all if there is one."""
    lines = [railway.features for railway in railways]
    links = [link for first, second in combinations(lines, 2) for link in _links(first, second)]
    joined = gpd.GeoDataFrame(pd.concat([*lines, *links], ignore_index=True), crs=lines[0].crs)
    # With its line's name, a line's only station on the service would pass for a crossing.
    joined.loc[joined[STATION].notna(), LINE] = None
    name = f"{start}–{end}"
    joined[INDEX_FIELD] = name

    track = LineTrack(track_in(joined), max_gap_m)
    own_ways = [way for railway in railways for way in railway.ways]
    ends = ends_of(start, end, [joined])
    path = path_between(name, track.paths, ends, paths_of(own_ways, track.paths))
    if path is None:
        return joined
    nodes_by_line = {str(railway.name): _nodes_of(railway, track) for railway in railways}
    path = _by_unused_lines(path, nodes_by_line, track)
    if unused := _unused(path, nodes_by_line, track):
        warning = msg(
            "{route}: the way between `start` and `end` does not use {names}. Check the lines and "
            "the two places.",
            route=name,
            names=listing(unused),
        )
        log.warn(Code.ROUTE_DOUBTFUL, warning, routes=[name])
    stops = track.stops_at(centres_of(platforms_in(joined)))
    way = waypoints_of(as_trains_run(path, stops, track.paths), track.paths)
    joined[WAYS_FIELD] = None
    joined.loc[track.features.index[0], WAYS_FIELD] = ways_as_text([way])
    return joined


def _nodes_of(railway: Railway, track: LineTrack) -> Bools:
    """Return True for the nodes that lie on a railway's own track."""
    shapes = shapely.get_parts(track_in(railway.features).geometry.to_numpy())
    points: Floats = np.vstack([densified(shapely.get_coordinates(s)).lon_lat for s in shapes])
    gaps_m, _ = scipy.spatial.KDTree(metres_of(points)).query(
        track.graph.xyz, distance_upper_bound=_ON_TRACK_M
    )
    return np.asarray(np.isfinite(gaps_m))


def _unused(path: Ints, nodes_by_line: dict[str, Bools], track: LineTrack) -> list[str]:
    steps_m = track.graph.lengths_m(np.column_stack([path[:-1], path[1:]]))
    unused = []
    for line, is_on_line in nodes_by_line.items():
        used_m = steps_m[is_on_line[path[:-1]] & is_on_line[path[1:]]].sum()
        edges = track.graph.track
        whole_m = track.graph.lengths_m(edges[is_on_line[edges].all(axis=1)]).sum()
        if used_m < min(_LEAST_USE_M, whole_m / 2):
            unused.append(line)
    return unused


def _by_unused_lines(path: Ints, nodes_by_line: dict[str, Bools], track: LineTrack) -> Ints:
    """Return a way that takes in the lines which this one passes by, wherever they lead through."""
    paths = track.paths
    calls = [int(path[0]), int(path[-1])]
    unused = _unused(path, nodes_by_line, track)
    for line in unused.copy():
        nodes = np.flatnonzero(nodes_by_line[line] & (paths.piece == paths.piece[path[0]]))
        if not len(nodes) or path[0] == path[-1]:
            continue
        farthest = int(nodes[paths.distances_m(path)[nodes].argmax()])
        trials = [[*calls[:at], farthest, *calls[at:]] for at in range(1, len(calls))]
        trial = min(trials, key=lambda nodes: paths.length_m(path_through(nodes, paths)))
        detour = path_through(trial, paths)
        # A way into a dead end comes back, and so drops out of the detour.
        never_returns = len(set(detour.tolist())) == len(detour)
        still_unused = _unused(detour, nodes_by_line, track)
        if farthest in detour and never_returns and set(still_unused) < set(unused):
            unused = still_unused
            calls = trial
            path = detour
    return path


def _passes(line: gpd.GeoDataFrame, place: str, keyword: str) -> bool:
    """Return whether a line passes a place, which is LON,LAT or the name of a station."""
    if point := parse_point(place, keyword):
        is_near = shapely.dwithin(line.geometry.to_numpy(), shapely.Point(point), _NEAR_DEGREES)
        return bool(is_near.any())
    return station_key(place) in set(line[STATION].dropna().map(station_key))


def _links(first: gpd.GeoDataFrame, second: gpd.GeoDataFrame) -> list[gpd.GeoDataFrame]:
    """Return the track that joins two lines at the stations where their platforms lie apart."""
    links = []
    shared_stations = set(first[STATION].dropna()) & set(second[STATION].dropna())
    for name in shared_stations:
        platform = first[first[STATION] == name].iloc[:1]
        other_platform = second[second[STATION] == name].iloc[:1]
        link = shapely.shortest_line(platform.geometry.iloc[0], other_platform.geometry.iloc[0])
        if 0 < link.length < _SAME_STATION_DEGREES:
            as_track = platform.assign(**{STATION: None})
            links.append(as_track.set_geometry([link], crs=platform.crs))
    return sorted(links, key=lambda link: link.geometry.iloc[0].bounds)
