"""This module reads the named places of a file, and picks those that are a route's stations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.account import Account
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.common.text import key_of, printable
from geo_risk.files.choices import chosen
from geo_risk.routes.cut import points_at
from geo_risk.routes.features.select import N02_STATION, closed, find_field
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.route import Route
from geo_risk.routes.structures.mixes import is_blank

NAME_HEADERS = (
    N02_STATION, "S12_001", "N05_011",
    "駅名", "station", "station name", "stop name", "停留場名", "駅", "name", "名称", "地点名",
)  # fmt: skip
LINE_HEADERS = (
    "N02_003", "S12_003", "N05_002",
    "路線名", "路線", "線名", "line", "line name", "route", "route name",
    "line cd", "line code", "line id", "路線コード",
)  # fmt: skip
OPERATOR_HEADERS = (
    "N02_004", "S12_002", "N05_003",
    "operator", "運営会社", "事業者名", "事業者", "会社名", "company",
)  # fmt: skip

# A station may lie this far from its route: if it names the route's line, if it is a point, if it
# is a platform, and if it lies past an end.
_NAMED_REACH_M = 1500
POINT_REACH_M = 200
_PLATFORM_REACH_M = 60
END_REACH_M = 400
_SECOND_TRACK_M = 140
"""A station on the other track of a double line may lie this far from the route."""
_PARALLEL_COSINE = 0.85
_CLOSEST_STOPS_M = 150
_LEAST_METRES_PER_DEGREE = 50_000
_HEADING_REACH_M = 100
"""The route's heading at a place is taken from this far before it to this far after it."""
# These are shapely's dimensions, with one more for a shape that is not used.
_UNUSED = -1
_POINT = 0
_LINE = 1
_NO_NAME = re.compile(r"(no|p|pt|point|wpt?|ip|kp|bp|ep)?[\W_]*[\d+.km]*", re.IGNORECASE)
_STATION_ENDING = re.compile("(駅|停留[場所]|電停|station)$")
_SAME_LETTERS = str.maketrans("ヶがガヵの之", "ケケケカノノ", "・〈〉")


def station_key(name: str) -> str:
    """Return the key in which the spellings of one station's name agree."""
    return _STATION_ENDING.sub("", key_of(name)).translate(_SAME_LETTERS)


def line_fit(route: str, operator: str, line: str) -> int:
    """Return 2 if a route bears an operator's and a line's name, 1 if only the line's, else 0."""
    route_key = key_of(route).removesuffix("line")
    operator_key = key_of(operator).removesuffix("line")
    line_key = key_of(line).removesuffix("line")
    if not line_key:
        return 0
    if operator_key and route_key == operator_key + line_key:
        return 2
    if route_key == line_key:
        return 1
    word_keys = [key_of(word) for word in route.split()]
    ends_with_line = route_key.endswith(line_key) or word_keys[-1:] == [line_key]
    return 1 if len(line_key) > 2 and ends_with_line else 0


@dataclass(frozen=True)
class Places:
    """Places holds the named points and platforms of one file."""

    table: pd.DataFrame
    """Each row has a name, an operator, a line, lon and lat.

    A platform also has the degrees `east` and `north` from one of its ends to the other.
    """
    tracks: Sequence[shapely.Geometry] = ()
    """These are the lines in the same file, to one of which each place belongs."""

    @classmethod
    def of(cls, features: gpd.GeoDataFrame, account: Account, all_are_stations: bool) -> Self:
        """Return the places among some features.

        Unless all are stations, only points and N02's platforms count, and only if their names are
        more than numbers.
        """
        shapes = features.geometry.to_numpy()
        dimension = np.where(shapely.is_empty(shapes), _UNUSED, shapely.get_dimensions(shapes))
        is_closed = closed(features)
        if not is_closed.all():
            dimension[is_closed] = _UNUSED
        is_usable = dimension != _UNUSED
        is_place = is_usable if all_are_stations else dimension == _POINT
        if N02_STATION in features:
            is_place = is_place | (is_usable & features[N02_STATION].notna().to_numpy())

        places = features[is_place]
        name_field = _field_for(places, "station", NAME_HEADERS)
        line_field = _field_for(places, "route", LINE_HEADERS)
        operator_field = _field_for(places, "operator", OPERATOR_HEADERS)
        fields = (name_field, line_field, operator_field) if name_field else ()
        account.used("columns", [field for field in fields if field])

        names = _texts_in(places, name_field)
        centres = shapely.centroid(shapes[is_place])
        east, north = _platform_vectors(shapes[is_place], dimension[is_place] == _LINE).T
        table = pd.DataFrame(
            {
                "name": names,
                "operator": _texts_in(places, operator_field),
                "line": _texts_in(places, line_field),
                "east": east,
                "north": north,
                "lon": shapely.get_x(centres),
                "lat": shapely.get_y(centres),
            }
        )
        is_named = [
            bool(name) and (all_are_stations or not _NO_NAME.fullmatch(name)) for name in names
        ]
        tracks = shapes[(dimension == _LINE) & ~is_place]
        return cls(table[np.array(is_named, bool)], tracks)

    def on(self, route: Route) -> pd.DataFrame:
        """Return the route's stations, with the metres `along` it and `aside`."""
        margin_degrees = _NAMED_REACH_M / _LEAST_METRES_PER_DEGREE
        west, south = route.lon_lat.min(axis=0) - margin_degrees
        east, north = route.lon_lat.max(axis=0) + margin_degrees
        is_in_box = self.table["lon"].between(west, east) & self.table["lat"].between(south, north)
        near = self.table[is_in_box]
        if near.empty:
            return near.assign(along=0.0, aside=0.0)
        near = beside(route, near)
        near = near[near["aside"] <= _NAMED_REACH_M]

        fits = np.array([line_fit(route.name, *line) for line in _lines_of(near)], int)
        by_name = near[(fits == fits.max(initial=0)) & (fits > 0)]
        is_elsewhere = _on_other_track(by_name, route)
        near = near.drop(by_name.index[is_elsewhere])
        by_name = by_name[~is_elsewhere]
        # A service may run on beyond the line that it is named after.
        first_m = by_name["along"].min() - 1000
        last_m = by_name["along"].max() + 1000
        is_beyond = ~near["along"].between(first_m, last_m) & ~near.index.isin(by_name.index)
        return pd.concat([by_name, self._by_position(near[is_beyond], route)])

    def on_track_left_out(self, route: Route) -> list[str]:
        """Return the names of the stations of the route's line that lie on what it leaves out."""
        fits = np.array([line_fit(route.name, *line) for line in _lines_of(self.table)], int)
        of_line = self.table[(fits == fits.max(initial=0)) & (fits > 0)]
        tree = shapely.STRtree([shapely.LineString(line) for line in route.left_out])
        points = shapely.points(of_line[["lon", "lat"]].to_numpy())
        reach_degrees = POINT_REACH_M / 1000 / KM_PER_DEGREE
        near, _ = tree.query(points, predicate="dwithin", distance=reach_degrees)
        return list(of_line["name"].iloc[np.unique(near)].unique())

    def _by_position(self, near: pd.DataFrame, route: Route) -> pd.DataFrame:
        """Return the places whose position shows that they are the route's stations."""
        is_platform = near["cosine"].notna()
        is_past_end = lies_past_end(near, route)
        reach_m = np.where(is_platform, _PLATFORM_REACH_M, POINT_REACH_M)
        reach_m = np.where(is_past_end, END_REACH_M, reach_m)
        lies_across = near["cosine"] < _PARALLEL_COSINE
        stations = near[(near["aside"] <= reach_m) & ~lies_across]

        # Count the stations that each place's line has on the route, and in all.
        count_here = stations.groupby(["operator", "line"])["name"].transform("nunique")
        count_in_all = np.array([self._station_counts[line] for line in _lines_of(stations)], int)
        leaves_route = (stations["line"] != "") & (count_in_all > count_here)
        # A line that only crosses has one station here, and its others elsewhere.
        only_crosses = leaves_route & (count_here == 1) & (count_here.max() > 1)
        runs_alongside = leaves_route & _amid_main_line(stations, count_here)
        stations = stations[~(only_crosses | runs_alongside)]
        return stations[~self._nearer_another_track(stations)]

    def _nearer_another_track(self, places: pd.DataFrame) -> Bools:
        if places.empty or not len(self.tracks):
            return np.zeros(len(places), bool)
        return _is_nearer_to(self._tree, places)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.tracks)

    @cached_property
    def _station_counts(self) -> dict[tuple[str, str], int]:
        return dict(self.table.groupby(["operator", "line"])["name"].nunique())


def _on_other_track(places: pd.DataFrame, route: Route) -> Bools:
    """Return True for the places that lie on a branch, or on track that the route leaves out."""
    is_aside = (places["aside"] > _SECOND_TRACK_M).to_numpy(bool)
    other_lines = [*route.left_out, *(branch.lon_lat for branch in route.branches)]
    if not (is_aside.any() and other_lines):
        return np.zeros(len(places), bool)
    tree = shapely.STRtree([shapely.LineString(line) for line in other_lines])
    # A route from a file may turn back just short of the station at which its trains reverse.
    before, after = (
        metres_of(points_at(route, (places["along"].to_numpy() + by_m).clip(0, route.length_m)))
        for by_m in (-_HEADING_REACH_M, _HEADING_REACH_M)
    )
    turns_back = np.linalg.norm(after - before, axis=1) < 0.8 * _HEADING_REACH_M
    return np.asarray(is_aside & ~turns_back & _is_nearer_to(tree, places))


def _is_nearer_to(tracks: shapely.STRtree, places: pd.DataFrame) -> Bools:
    """Return True for the places that are clearly nearer to one of these than to their route."""
    points = shapely.points(places[["lon", "lat"]].to_numpy())
    _, nearest_degrees = tracks.query_nearest(points, return_distance=True, all_matches=False)
    nearest_m = nearest_degrees * KM_PER_DEGREE * 1000
    return np.asarray(places["aside"] > 2 * nearest_m + 30)


def are_survey_points(along_m: Floats) -> bool:
    """Return whether a route's own named points are too close together to be stops."""
    return len(along_m) > 2 and bool(np.median(np.diff(np.sort(along_m))) < _CLOSEST_STOPS_M)


def beside(route: Route, places: pd.DataFrame) -> pd.DataFrame:
    """Return the places with the metres `along` the route and `aside`.

    The column `cosine` is that between a platform and the route, and NaN for a point.
    """
    mean_lat = route.lon_lat[:, 1].mean()
    metres_per_degree = np.array([np.cos(np.radians(mean_lat)), 1]) * KM_PER_DEGREE * 1000
    vertices = route.lon_lat * metres_per_degree
    line = shapely.LineString(vertices)
    points = shapely.points(places[["lon", "lat"]].to_numpy() * metres_per_degree)
    # These distances are in the plane, and differ a little from the route's chainage.
    vertices_m = np.append(0, np.linalg.norm(np.diff(vertices, axis=0), axis=1).cumsum())
    places_m = shapely.line_locate_point(line, points)

    def line_at(distances_m: Floats) -> Floats:
        return np.column_stack([np.interp(distances_m, vertices_m, axis) for axis in vertices.T])

    track = line_at(places_m + _HEADING_REACH_M) - line_at(places_m - _HEADING_REACH_M)
    platform = places[["east", "north"]].to_numpy() * metres_per_degree
    dot_products = abs((track * platform).sum(axis=1))
    with np.errstate(invalid="ignore"):
        cosine = dot_products / np.linalg.norm(track, axis=1) / np.linalg.norm(platform, axis=1)
    return places.assign(
        along=np.interp(places_m, vertices_m, route.chainage_m),
        aside=shapely.distance(line, points),
        cosine=cosine,
    )


def lies_past_end(places: pd.DataFrame, route: Route) -> pd.Series:
    return (places["along"] < 1) | (places["along"] > route.length_m - 1)


def _lines_of(places: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the operator and the line of each place."""
    return list(zip(places["operator"], places["line"], strict=True))


def _amid_main_line(places: pd.DataFrame, count_here: pd.Series) -> Bools:
    """Return True for other lines' stations where the line with most has an unbroken run."""
    is_main_line = count_here == count_here.max()
    main_along_m = np.unique(places["along"][is_main_line])
    if len(main_along_m) < 3:
        return np.zeros(len(places), bool)
    spacings_m = np.diff(main_along_m)
    gaps_m = np.concatenate([[np.inf], spacings_m, [np.inf]])
    gap_around_m = gaps_m[np.searchsorted(main_along_m, places["along"])]
    return np.asarray(~is_main_line & (gap_around_m < 2.5 * np.median(spacings_m)))


def _platform_vectors(shapes: Sequence[shapely.Geometry], is_platform: Bools) -> Floats:
    """Return the degrees east and north from the start of each platform to its end, or else 0."""
    points, shape_of_point = shapely.get_coordinates(shapes, return_index=True)
    shape_numbers = np.arange(len(shapes))
    first = np.searchsorted(shape_of_point, shape_numbers, "left")
    last = np.searchsorted(shape_of_point, shape_numbers, "right") - 1
    return np.where(is_platform[:, None], points[last] - points[first], 0.0)


def _texts_in(features: gpd.GeoDataFrame, field: str | None) -> list[str]:
    if not field:
        return [""] * len(features)
    return ["" if is_blank(cell) else printable(str(cell)) for cell in features[field]]


def _field_for(features: gpd.GeoDataFrame, role: str, headers: Sequence[str]) -> str | None:
    """Return the field that the user chose for a role, or else the first with a usual header."""
    if not len(features):
        return None
    fields = [str(field) for field in features.columns if field != features.geometry.name]
    chosen_index = chosen().column(role, [[field] for field in fields])
    if chosen_index is not None:
        return fields[chosen_index]
    if chosen().is_waived(role):
        return None
    candidates = list(headers)
    if role == "route":
        candidates += [field for field in fields if field.lower().endswith(("_line", " line"))]
    elif role == "station":
        translations = [field for field in fields if re.match(r"name[_:]", field)]
        candidates += sorted(translations, key=lambda field: not field.endswith("ja"))
    filled = features.loc[:, features.notna().any()]
    return find_field(filled, candidates)
