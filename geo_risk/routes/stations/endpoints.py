"""This module finds the places that `start` and `end` name."""

import re
from collections import defaultdict
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import msg
from geo_risk.common.text import key_of, parse_number, plain
from geo_risk.files.gis.coordinate_systems import off_the_globe
from geo_risk.routes.features.select import N02_STATION
from geo_risk.routes.network.assemble import Ends
from geo_risk.routes.stations.places import station_key
from geo_risk.routes.structures.mixes import is_blank

_NAME_FIELD = re.compile(rf"^(name|station|stopname|駅|名称|地点|{key_of(N02_STATION)}$)")
_PLATFORM_DEGREES = 0.012  # about 1 km


def ends_of(start: str | None, end: str | None, sources: Sequence[gpd.GeoDataFrame]) -> Ends:
    """Return the places of `start` and `end`, each of which is LON,LAT or a station's name."""
    return Ends(_places_of(start, "start", sources), _places_of(end, "end", sources))


def parse_point(text: str, keyword: str) -> tuple[float, float] | None:
    """Return the longitude and latitude of LON,LAT, or None if the text is not two numbers."""
    lon_text, _, lat_text = plain(text).partition(",")
    lon = parse_number(lon_text)
    lat = parse_number(lat_text)
    if lon is None or lat is None:
        return None
    if abs(lon) > 180 or abs(lat) > 90:
        raise off_the_globe(lon, lat, None, keyword)
    return lon, lat


def _places_of(
    text: str | None, keyword: str, sources: Sequence[gpd.GeoDataFrame]
) -> Floats | None:
    if text is None:
        return None
    if point := parse_point(text, keyword):
        return np.array([point])
    stations = _stations_in(sources)
    places = []
    for name, station_places in stations.items():
        if station_key(name) == station_key(text):
            places += station_places
    if not places:
        if stations:
            remedy = choices(text, stations)
        else:
            remedy = msg("The data names no stations; give LON,LAT.")
        raise InputError(msg("there is no station {name!r}", name=text), remedy, place=keyword)
    return np.array(places)


def _stations_in(sources: Sequence[gpd.GeoDataFrame]) -> dict[str, list[tuple[float, float]]]:
    """Return the points, and the lines as short as a platform, under each of their names."""
    stations = defaultdict(list)
    for features in sources:
        shapes = features.geometry.to_numpy()
        is_small = ~shapely.is_empty(shapes) & (shapely.length(shapes) < _PLATFORM_DEGREES)
        centres = shapely.centroid(shapes[is_small])
        name_fields = [field for field in features.columns if _NAME_FIELD.match(key_of(str(field)))]
        for field in name_fields:
            for name, centre in zip(features[field][is_small], centres, strict=True):
                if not is_blank(name):
                    stations[str(name).strip()].append((centre.x, centre.y))
    return stations
