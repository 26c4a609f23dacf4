"""This module puts a route's stations in order, and makes the sections between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.records import IfKnown
from geo_risk.routes.cut import PART_COLUMNS, line_slices, points_at
from geo_risk.routes.network.graph import STEP_M, metres_of
from geo_risk.routes.route import Route, Stretch
from geo_risk.routes.stations.places import station_key

_ONE_STATION_M = 120
"""Two stations that lie closer together than this are one, whatever their names."""
_SAME_NAME_M = 1000
"""Platforms of one name that lie closer together than this are one station."""
_TERMINUS_M = 500
"""The track may run on this far past a terminus."""
_RING_GAP_M = 50
"""The ends of a ring lie closer together than this."""
_SHORTEST_LOOP_M = 1000
_JUNCTION_M = 200
"""A station that lies this close to the junction of a loop stands at it."""
_OVERHANG_KM = 0.2
"""A stretch may reach this far past a station, and still be said to end there."""


@dataclass(frozen=True)
class Station:
    """A Station is a named place on a route, `km` from the start of the route or of its piece."""

    name: str
    km: float
    lon: float
    lat: float
    branch: IfKnown[int] = None
    piece: IfKnown[str] = None
    """A station on a separate piece has that piece's number and name."""
    tsunami_depth: IfKnown[str] = None
    landslide_zone: IfKnown[str] = None
    """These name the zone in which it stands, if the run has a map of such zones."""


class _Platform(NamedTuple):
    name: str
    along_m: float
    aside_m: float


class _Boundary(NamedTuple):
    """A boundary is where a section starts or ends. Its name is blank if no station is there."""

    name: str
    km: float


def stations_in_order(route: Route, places: pd.DataFrame) -> list[Station]:
    """Return the stations that these places make, in order along the route.

    Platforms of one name are one station. Of two names at one place, the nearer to the line counts.
    """
    groups = _platforms_by_station(places)
    groups.sort(key=lambda platforms: min(platform.aside_m for platform in platforms))
    name_at: dict[float, str] = {}
    for platforms in groups:
        along_m = float(np.mean([platform.along_m for platform in platforms]))
        if all(abs(along_m - other_m) > _ONE_STATION_M for other_m in name_at):
            name_at[along_m] = platforms[0].name
    distances_m = sorted(name_at)
    points = points_at(route, np.array(distances_m)).round(6).tolist()
    return [
        Station(name_at[along_m], round(along_m / 1000, 3), lon, lat)
        for along_m, (lon, lat) in zip(distances_m, points, strict=True)
    ]


def _platforms_by_station(places: pd.DataFrame) -> list[list[_Platform]]:
    groups: list[list[_Platform]] = []
    in_order = places.sort_values("along")[["name", "along", "aside"]]
    for cells in in_order.itertuples(index=False):
        platform = _Platform(*cells)
        for group in groups[-4:]:
            has_same_name = station_key(group[0].name) == station_key(platform.name)
            if has_same_name and platform.along_m - group[-1].along_m < _SAME_NAME_M:
                group.append(platform)
                break
        else:
            groups.append([platform])
    return groups


def stations_on(branch: int, stations: Sequence[Station] | None) -> list[Station]:
    """Return those of a route's stations that are on this branch. The route itself is 0."""
    return [station for station in stations or () if (station.branch or 0) == branch]


def is_ring(route: Route) -> bool:
    """Return whether a route of some length ends where it starts."""
    gap_m = np.linalg.norm(np.diff(metres_of(route.lon_lat[[0, -1]]), axis=0))
    return bool(gap_m < _RING_GAP_M < route.length_m / 20)


def sections_of(routes: Sequence[Route], stations: Mapping[str, Sequence[Station]]) -> pd.DataFrame:
    """Return the sections, which cover every route and branch from end to end.

    An end without a station has no name.
    """
    rows = []
    for route in routes:
        for branch, line in enumerate(route.lines):
            labels = (route.name, branch, line.piece)
            line_stations = stations_on(branch, stations.get(route.name))
            for start, end in pairwise(_boundaries(line, line_stations)):
                rows.append((*labels, start.name, end.name, start.km, end.km))
    columns = ["route", "branch", "piece", "from_station", "to_station", "start_km", "end_km"]
    table = pd.DataFrame(rows, columns=columns)
    unused = [column for column in PART_COLUMNS if not table[column].astype(bool).any()]
    return table.drop(columns=unused)


def _boundaries(route: Route, stations: Sequence[Station]) -> list[_Boundary]:
    """Return the boundaries of a route's sections, from its start to its end.

    The track runs on a little past a terminus, and that counts with the terminus's section.
    """
    inner = [_Boundary(station.name, station.km) for station in stations]
    length_km = route.length_m / 1000
    reach_km = min(_TERMINUS_M / 1000, length_km / 4)
    first_name = ""
    last_name = ""
    if inner and inner[0].km <= reach_km:
        first_name = inner.pop(0).name
    if inner and inner[-1].km >= length_km - reach_km:
        last_name = inner.pop().name
    if inner and is_ring(route):
        if first_name or last_name:
            first_name = first_name or last_name
            last_name = last_name or first_name
        else:
            # The ring starts between two stations, so its ends lie in the same section.
            first_name = inner[-1].name
            last_name = inner[0].name
    boundaries = [_Boundary(first_name, 0.0), *inner, _Boundary(last_name, length_km)]
    if not inner or is_ring(route):
        return boundaries
    boundaries = _with_loop_closed(boundaries, route)
    return _with_loop_closed(boundaries[::-1], route)[::-1]


def _with_loop_closed(boundaries: list[_Boundary], route: Route) -> list[_Boundary]:
    """Return the boundaries with the station of a loop's junction at both of its passes.

    This looks at the end of the route that comes first among them. If that end lies on the route
    itself, it closes a loop, and the rest is a tail. A station's point is put at only one pass.
    """
    end = boundaries[0]
    junction_km = _junction_km(route, end.km)
    if junction_km is None:
        return boundaries

    def beyond_junction_m(boundary: _Boundary) -> float:
        return 1000 * (abs(boundary.km - end.km) - abs(junction_km - end.km))

    on_loop = [boundary for boundary in boundaries if beyond_junction_m(boundary) < -_JUNCTION_M]
    on_tail = boundaries[len(on_loop) :]
    if len(on_loop) < 3 or not on_tail:
        return boundaries
    if not end.name:
        # As on a ring, an end between two stations lies in the section that leads to the next.
        return [end._replace(name=on_tail[0].name), *boundaries[1:]]
    is_passed_once = all(station_key(other.name) != station_key(end.name) for other in on_tail)
    if is_passed_once and beyond_junction_m(on_tail[0]) > _JUNCTION_M:
        return [*on_loop, _Boundary(end.name, round(junction_km, 3)), *on_tail]
    return boundaries


def _junction_km(route: Route, end_km: float) -> float | None:
    """Return where an end of a route meets the route again, or None if it does not."""
    along_m = np.arange(0, route.length_m, STEP_M)
    along_m = along_m[np.abs(along_m - end_km * 1000) > _SHORTEST_LOOP_M]
    if not len(along_m):
        return None
    end = metres_of(points_at(route, np.array([end_km * 1000])))
    apart_m = np.linalg.norm(metres_of(points_at(route, along_m)) - end, axis=1)
    return float(along_m[apart_m.argmin()] / 1000) if apart_m.min() < _RING_GAP_M else None


def branches_of(table: pd.DataFrame) -> Ints:
    """Return the branch of each row. A table has that column only if some route has a branch."""
    return np.asarray(table.get("branch", np.zeros(len(table), int)))


def shares_of_segments(sections: pd.DataFrame, segments: pd.DataFrame) -> "scipy.sparse.csr_array":
    """Return the share of each segment that lies in each section, as sections x segments."""
    key_columns = segments.filter(["route", "branch"]).columns.intersection(sections.columns)
    sections_by_line = {
        key if isinstance(key, tuple) else (key,): rows
        for key, rows in sections.groupby(list(key_columns)).indices.items()
    }
    shares = []
    section_rows = []
    segment_rows = []
    for rows in line_slices(segments):
        line = segments.iloc[rows]
        line_sections = sections_by_line[tuple(line[key_columns].iloc[0])]
        section_starts_km = sections["start_km"].to_numpy()[line_sections]
        cuts_km = np.append(line["start_km"], line["end_km"].iloc[-1])
        # Each piece between two of these bounds lies in one segment and in one section.
        bounds_km = np.union1d(cuts_km, section_starts_km)
        segment = np.searchsorted(cuts_km, bounds_km[:-1], "right") - 1
        section = np.searchsorted(section_starts_km, bounds_km[:-1], "right") - 1
        shares.append(np.diff(bounds_km) / np.diff(cuts_km)[segment])
        section_rows.append(line_sections[section])
        segment_rows.append(rows.start + segment)
    positions = (np.concatenate(section_rows), np.concatenate(segment_rows))
    shape = (len(sections), len(segments))
    return scipy.sparse.csr_array((np.concatenate(shares), positions), shape=shape)


def with_stations_around(stretch: Stretch, sections: pd.DataFrame) -> Stretch:
    """Name the stations between which a stretch lies, given the sections of its line."""
    ends_km = np.array([[stretch.start_km], [stretch.end_km]])
    [from_station], [to_station] = stations_around(ends_km[0], ends_km[1], sections)
    return replace(stretch, from_station=from_station, to_station=to_station)


def stations_around(
    starts_km: Floats, ends_km: Floats, sections: pd.DataFrame
) -> tuple[list[str], list[str]]:
    """Return the station before each of some stretches of one line, and the one after each."""
    slack_km = np.minimum(_OVERHANG_KM, (ends_km - starts_km) / 2)
    inner_km = [starts_km + slack_km, ends_km - slack_km]
    first_rows, last_rows = np.searchsorted(sections["start_km"].to_numpy(), inner_km).clip(1) - 1
    before = sections["from_station"].to_numpy()[first_rows]
    after = sections["to_station"].to_numpy()[last_rows]
    return before.tolist(), after.tolist()
