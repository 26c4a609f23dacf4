"""A service that runs across several lines, as one route."""

from itertools import combinations

import geopandas as gpd
import pandas as pd
import shapely

from geo_risk.routes.features.select import INDEX_FIELD
from geo_risk.routes.national.network import LINE, OPERATOR, STATION
from geo_risk.routes.stations.endpoints import parse_point
from geo_risk.routes.stations.places import station_key

_NEAR_DEGREES, _SAME_STATION_DEGREES = 0.005, 0.004


def joined_between(features: gpd.GeoDataFrame, start: str, end: str) -> gpd.GeoDataFrame:
    """Lines that each pass both places stay apart, as alternatives. Otherwise they become one network."""
    lines = [own for _, own in features.groupby([OPERATOR, LINE])]
    if len(lines) == 1 or all(
        _passes(own, start, "start") and _passes(own, end, "end") for own in lines
    ):
        return features
    links = [link for first, second in combinations(lines, 2) for link in _links(first, second)]
    joined = gpd.GeoDataFrame(pd.concat([features, *links], ignore_index=True), crs=features.crs)
    joined.loc[joined[STATION].notna(), LINE] = (
        None  # or a line's only station on the service would pass for a crossing
    )
    return joined.assign(**{INDEX_FIELD: f"{start}–{end}"})


def _passes(line: gpd.GeoDataFrame, place: str, keyword: str) -> bool:
    if point := parse_point(place, keyword):
        return bool(
            shapely.dwithin(line.geometry.to_numpy(), shapely.Point(point), _NEAR_DEGREES).any()
        )
    return station_key(place) in {*line[STATION].dropna().map(station_key)}


def _links(first: gpd.GeoDataFrame, second: gpd.GeoDataFrame) -> list[gpd.GeoDataFrame]:
    """Lines meet at the stations that they share, also where their tracks lie apart."""
    links = []
    for name in {*first[STATION].dropna()} & {*second[STATION].dropna()}:
        here, there = (own[own[STATION] == name].iloc[:1] for own in (first, second))
        link = shapely.shortest_line(here.geometry.iloc[0], there.geometry.iloc[0])
        if 0 < link.length < _SAME_STATION_DEGREES:
            links.append(here.assign(**{STATION: None}).set_geometry([link], crs=here.crs))
    return sorted(links, key=lambda link: link.geometry.iloc[0].bounds)
