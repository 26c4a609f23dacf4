"""A completed route has the stations of the existing lines that it runs on, and of its ends."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import shapely

from geo_risk.routes.along.places import Place
from geo_risk.routes.parts import feet_on, part_of
from geo_risk.routes.route import Route
from geo_risk.routes.stations.places import Places, station_key
from geo_risk.routes.stations.sections import Station, stations_in_order

_JUNCTION_M = 400.0
"""A station that lies this far from the track that is taken, as behind a junction, still counts."""


def without_passed_over(
    route: Route, stations: Sequence[Station], places: pd.DataFrame
) -> list[Station]:
    """Drop the stations that lie on the part of the own line that the route does not take.

    A station that names the line counts from afar, and would be moved onto the route.
    """
    if places.empty or not route.left_out:
        return list(stations)
    lon_lat = places[["lon", "lat"]].to_numpy()
    points = shapely.points(lon_lat)
    from_left_out = shapely.distance(shapely.MultiLineString(route.left_out), points)
    is_nearer_left_out = from_left_out < shapely.distance(shapely.LineString(route.lon_lat), points)
    is_off_route = is_nearer_left_out & (feet_on(route, lon_lat).aside_m > _JUNCTION_M)
    passed_over = set(places["name"][is_off_route]) - set(places["name"][~is_off_route])
    return [station for station in stations if station.name not in passed_over]


def with_existing_stations(
    route: Route, own: Sequence[Station], existing: Sequence[Places], ends: Sequence[Place]
) -> list[Station]:
    """Return the route's own stations together with those that its completion brings."""
    rows = [(station.name, station.km * 1000, 0.0) for station in own]
    for span in route.along or ():
        # Under its line's name, the part takes that line's platforms and not its neighbours'.
        part = replace(part_of(route, span.start_m, span.end_m), name=span.line)
        for places in existing:
            table = places.on(part)
            table = table[table["aside"] <= _JUNCTION_M]
            rows += zip(table["name"], table["along"] + span.start_m, table["aside"], strict=True)

    known_keys = {station_key(name) for name, _, _ in rows}
    for place in ends:
        if place.is_station and station_key(place.text) not in known_keys:
            along_m = 0.0 if place.keyword == "start" else route.length_m
            aside_m = float(feet_on(route, place.lon_lat).aside_m.min())
            rows.append((place.text, along_m, aside_m))
    if not rows:
        return []
    return stations_in_order(route, pd.DataFrame(rows, columns=["name", "along", "aside"]))
