"""This module makes one route of a service that runs across several lines."""

from itertools import combinations

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.routes.features.select import INDEX_FIELD
from geo_risk.routes.national.network import LINE, OPERATOR, STATION
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.routes.stations.places import station_key

_NEAR_DEGREES = 0.005
_SAME_STATION_DEGREES = 0.004


def joined_between(features: gpd.GeoDataFrame, start: str, end: str) -> gpd.GeoDataFrame:
    """Return the lines as one network, unless each passes both places and so is an alternative."""
    lines = [line for _, line in features.groupby([OPERATOR, LINE])]
    if len(lines) == 1:
        return features
    if all(_passes(line, start, "start") and _passes(line, end, "end") for line in lines):
        return features
    links = [link for first, second in combinations(lines, 2) for link in _links(first, second)]
    joined = gpd.GeoDataFrame(pd.concat([features, *links], ignore_index=True), crs=features.crs)
    # With its line's name, a line's only station on the service would pass for a crossing.
    joined.loc[joined[STATION].notna(), LINE] = None
    return joined.assign(**{INDEX_FIELD: f"{start}–{end}"})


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
