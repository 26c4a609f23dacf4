"""The named places of a file, and which of them are a route's own stations."""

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
from geo_risk.routes.features.select import N02_STATION, closed, find_field
from geo_risk.routes.route import Route
from geo_risk.routes.structures.mixes import is_blank

NAME_HEADERS = (
    N02_STATION, "S12_001", "N05_011", "駅名", "station", "station name", "stop name", "停留場名", "駅", "name", "名称",
    "地点名",
)  # fmt: skip
LINE_HEADERS = (
    "N02_003", "S12_003", "N05_002", "路線名", "路線", "線名", "line", "line name", "route", "route name",
    "line cd", "line code", "line id", "路線コード",
)  # fmt: skip
OPERATOR_HEADERS = (
    "N02_004",
    "S12_002",
    "N05_003",
    "operator",
    "運営会社",
    "事業者名",
    "事業者",
    "会社名",
    "company",
)
_NAMED_REACH_M, _POINT_REACH_M, _PLATFORM_REACH_M, _END_REACH_M = 1500, 200, 60, 400
_PARALLEL_COSINE, _CLOSEST_STOPS_M = 0.85, 150
_NO_NAME = re.compile(r"(no|p|pt|point|wpt?|ip|kp|bp|ep)?[\W_]*[\d+.km]*", re.IGNORECASE)


def station_key(name: str) -> str:
    """Spellings of one station's name agree in this."""
    return re.sub("(駅|停留[場所]|電停|station)$", "", key_of(name)).translate(
        str.maketrans("ヶがガヵの之", "ケケケカノノ", "・〈〉")
    )


def line_fit(route: str, operator: str, line: str) -> int:
    """2 if a route bears this operator's and this line's name, 1 if the line's alone, and else 0."""
    own, company, name = (key_of(text).removesuffix("line") for text in (route, operator, line))
    if not name:
        return 0
    if company and own == company + name:
        return 2
    words = [key_of(word) for word in route.split()]
    return int(own == name or (len(name) > 2 and (own.endswith(name) or words[-1:] == [name])))


@dataclass(frozen=True)
class Places:
    """A row for each: name, operator, line, lon, lat, and the ends of its platform if it has one."""

    table: pd.DataFrame
    tracks: Sequence[shapely.Geometry] = ()
    """The lines in the same file, to one of which each place belongs."""

    @classmethod
    def of(cls, features: gpd.GeoDataFrame, account: Account, all_are_stations: bool) -> Self:
        shapes = features.geometry.to_numpy()
        size = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
        is_place = size >= 0 if all_are_stations else size == 0
        if N02_STATION in features:
            is_place |= (size >= 0) & features[N02_STATION].notna().to_numpy()
        if not (is_closed := closed(features)).all():
            is_place, size = is_place & ~is_closed, np.where(is_closed, -1, size)
        own = features[is_place]
        fields = {
            role: _field(own, role, headers) if len(own) else None
            for role, headers in (
                ("station", NAME_HEADERS),
                ("route", LINE_HEADERS),
                ("operator", OPERATOR_HEADERS),
            )
        }
        name, line, operator = (
            ["" if is_blank(cell) else printable(str(cell)) for cell in own[field]]
            if field
            else [""] * len(own)
            for field in fields.values()
        )
        account.used("columns", filter(None, fields.values()) if fields["station"] else ())
        centres = shapely.centroid(shapes[is_place])
        points, owner = shapely.get_coordinates(shapes[is_place], return_index=True)
        first, last = (
            np.searchsorted(owner, np.arange(len(own)), side) for side in ("left", "right")
        )
        east, north = ((points[last - 1] - points[first]) * (size[is_place] == 1)[:, None]).T
        columns = {"name": name, "operator": operator, "line": line, "east": east, "north": north}
        table = pd.DataFrame(
            columns | {"lon": shapely.get_x(centres), "lat": shapely.get_y(centres)}
        )
        is_named = [
            bool(text) and (all_are_stations or not _NO_NAME.fullmatch(text)) for text in name
        ]
        return cls(table[np.array(is_named, bool)], shapes[(size == 1) & ~is_place])

    def on(self, route: Route) -> pd.DataFrame:
        """The route's own, with the metres `along` it and `aside`."""
        margin = _NAMED_REACH_M / 50_000
        (west, south), (east, north) = (
            route.lon_lat.min(axis=0) - margin,
            route.lon_lat.max(axis=0) + margin,
        )
        near = self.table[
            self.table["lon"].between(west, east) & self.table["lat"].between(south, north)
        ]
        if near.empty:
            return near.assign(along=0.0, aside=0.0)
        near = beside(route, near)
        near = near[near["aside"] <= _NAMED_REACH_M]
        fit = np.array(
            [
                line_fit(route.name, *pair)
                for pair in zip(near["operator"], near["line"], strict=True)
            ],
            int,
        )
        named = near[(fit == fit.max(initial=0)) & (fit > 0)]
        # A service may run on beyond the line that it is named after.
        beyond = ~near["along"].between(named["along"].min() - 1000, named["along"].max() + 1000)
        return pd.concat(
            [named, self._by_place(near[beyond & ~near.index.isin(named.index)], route)]
        )

    def _by_place(self, near: pd.DataFrame, route: Route) -> pd.DataFrame:
        is_platform = near["cosine"].notna()
        reach_m = np.where(is_platform, _PLATFORM_REACH_M, _POINT_REACH_M)
        past_end = (near["along"] < 1) | (near["along"] > route.length_m - 1)
        own = near[
            (near["aside"] <= np.where(past_end, _END_REACH_M, reach_m))
            & ~(near["cosine"] < _PARALLEL_COSINE)
        ]
        # A line that only crosses has one station here, and its others elsewhere.
        here = own.groupby(["operator", "line"])["name"].transform("nunique")
        elsewhere = np.array(
            [
                self._stations_of_line[pair]
                for pair in zip(own["operator"], own["line"], strict=True)
            ],
            int,
        )
        crosses = (own["line"] != "") & (here == 1) & (elsewhere > 1) & (here.max() > 1)
        own = own[
            ~(crosses | _amid_main_line(own, here, leaves=(own["line"] != "") & (elsewhere > here)))
        ]
        return own[~self._nearer_another_track(own)]

    def _nearer_another_track(self, places: pd.DataFrame) -> Bools:
        if places.empty or not len(self.tracks):
            return np.zeros(len(places), bool)
        points = shapely.points(places[["lon", "lat"]].to_numpy())
        nearest_m = (
            self._tree.query_nearest(points, return_distance=True, all_matches=False)[1]
            * KM_PER_DEGREE
            * 1000
        )
        return np.asarray(places["aside"] > 2 * nearest_m + 30)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.tracks)

    @cached_property
    def _stations_of_line(self) -> dict[tuple[str, str], int]:
        return dict(self.table.groupby(["operator", "line"])["name"].nunique())


def _amid_main_line(places: pd.DataFrame, here: pd.Series, leaves: pd.Series) -> pd.Series:
    """The stations of a line that leaves the route again, where the line with most stations has an unbroken run."""
    along = np.unique(places["along"][here == here.max()])
    if len(along) < 3:
        return leaves & False
    gaps = np.concatenate([[np.inf], np.diff(along), [np.inf]])
    return (
        leaves
        & (here < here.max())
        & (gaps[np.searchsorted(along, places["along"])] < 2.5 * np.median(gaps[1:-1]))
    )


def are_survey_points(along_m: Floats) -> bool:
    """A route's own named points may be too close together to be stops."""
    return len(along_m) > 2 and bool(np.median(np.diff(np.sort(along_m))) < _CLOSEST_STOPS_M)


def _field(features: gpd.GeoDataFrame, role: str, headers: Sequence[str]) -> str | None:
    fields = [str(field) for field in features.columns if field != features.geometry.name]
    if (place := chosen().column(role, [[field] for field in fields])) is not None:
        return fields[place]
    filled = features.loc[:, features.notna().any()]
    kinds_of_line = [
        field for field in fields if role == "route" and field.lower().endswith(("_line", " line"))
    ]
    kinds_of_name = [
        field for field in fields if role == "station" and re.match(r"name[_:]", field)
    ]
    kinds_of_name.sort(key=lambda field: not field.endswith("ja"))
    return (
        None
        if chosen().is_waived(role)
        else find_field(filled, [*headers, *kinds_of_line, *kinds_of_name])
    )


def beside(route: Route, places: pd.DataFrame) -> pd.DataFrame:
    """With the metres along the route and aside, and the cosine between a platform and the route."""
    scale = np.array([np.cos(np.radians(route.lon_lat[:, 1].mean())), 1]) * KM_PER_DEGREE * 1000
    corners, points = (
        route.lon_lat * scale,
        shapely.points(places[["lon", "lat"]].to_numpy() * scale),
    )
    line, steps = shapely.LineString(corners), np.diff(corners, axis=0)
    drawn = np.append(0, np.linalg.norm(steps, axis=1).cumsum())
    at = shapely.line_locate_point(line, points)
    track = np.column_stack(
        [np.interp(at + 100, drawn, axis) - np.interp(at - 100, drawn, axis) for axis in corners.T]
    )
    platform = places[["east", "north"]].to_numpy() * scale
    with np.errstate(invalid="ignore"):
        cosine = (
            abs((track * platform).sum(axis=1))
            / np.linalg.norm(track, axis=1)
            / np.linalg.norm(platform, axis=1)
        )
    return places.assign(
        along=np.interp(at, drawn, route.chainage_m),
        aside=shapely.distance(line, points),
        cosine=cosine,
    )
