"""A point with the attribute `station_of` is a station of the line of that name, and of no other.

So a line's stations do not depend on what else its file holds, even where lines share their track.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.common.text import printable
from geo_risk.routes.features.select import text_of
from geo_risk.routes.route import Route
from geo_risk.routes.stations.places import END_REACH_M, POINT_REACH_M, beside, lies_past_end

OWNER_FIELD = "station_of"


@dataclass(frozen=True)
class OwnStations:
    """OwnStations holds the points of one file that say whose stations they are."""

    features: gpd.GeoDataFrame
    """These are all the features of the file."""
    table: pd.DataFrame
    """Each row has a name, an owner, lon and lat, under the index of its feature."""

    @classmethod
    def of(cls, features: gpd.GeoDataFrame) -> Self:
        if OWNER_FIELD not in features or "name" not in features:
            return cls(features, pd.DataFrame(columns=["name", "owner", "lon", "lat"]))
        shapes = features.geometry.to_numpy()
        is_point = (shapely.get_dimensions(shapes) == 0) & ~shapely.is_empty(shapes)
        points = features[is_point & features[OWNER_FIELD].notna().to_numpy()]
        centres = shapely.centroid(points.geometry.to_numpy())
        columns = {
            "name": [printable(text_of(name)) for name in points["name"]],
            "owner": [text_of(owner) for owner in points[OWNER_FIELD]],
            "lon": shapely.get_x(centres),
            "lat": shapely.get_y(centres),
        }
        return cls(features, pd.DataFrame(columns, index=points.index))

    @property
    def other_features(self) -> gpd.GeoDataFrame:
        """Return the file's features without these points."""
        return self.features.drop(self.table.index) if len(self.table) else self.features

    def of_route(self, route: Route) -> pd.DataFrame:
        """Return the route's own named stations, wherever they lie."""
        stations = self.table[self.table["owner"].isin(self._names_in_file(route))]
        return stations[stations["name"] != ""]

    def without_line(self) -> list[str]:
        """Return the names of the stations whose line is not in the file."""
        if self.table.empty:
            return []
        line_names = {"", *self.other_features["name"].map(text_of)}
        return list(self.table["name"][~self.table["owner"].isin(line_names)])

    def _names_in_file(self, route: Route) -> Collection[str]:
        """Return what this file calls the route, which is nothing if it is another file's.

        The route's own name will not do, since lines of one name in several files are renamed.
        """
        if self.table.empty or route.features is None:
            return ()
        shapes = self.features.geometry
        rows = [row for row, shape in route.features.geometry.items() if shapes.get(row) is shape]
        return set(self.features["name"][rows].map(text_of)) - {""}


def within_reach(route: Route, stations: pd.DataFrame) -> pd.DataFrame:
    """Return those of some points that lie on the route, with the metres `along` and `aside`."""
    located = beside(route, stations.assign(east=0.0, north=0.0))
    is_past_end = lies_past_end(located, route)
    is_beside = located["aside"] <= POINT_REACH_M
    return located[is_beside | (is_past_end & (located["aside"] <= END_REACH_M))]
