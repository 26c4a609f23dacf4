"""A route's stations in order, and the sections between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import scipy

from geo_risk.routes.cut import line_slices, points_at
from geo_risk.routes.network.graph import metres_of
from geo_risk.routes.route import Route
from geo_risk.routes.stations.places import station_key

_ONE_STATION_M, _SAME_NAME_M, _TERMINUS_M, _RING_M = 120, 1000, 500, 50
_OVERHANG_KM = 0.2


@dataclass(frozen=True)
class Station:
    name: str
    km: float
    lon: float
    lat: float


def stations_in_order(route: Route, places: pd.DataFrame) -> list[Station]:
    """Platforms of one name are one station. Of two names at one place, the nearer to the line counts."""
    groups: list[list[tuple[str, float, float]]] = []
    for name, along_m, aside_m in places.sort_values("along")[
        ["name", "along", "aside"]
    ].itertuples(index=False):
        same = (one for one in groups[-4:] if station_key(one[0][0]) == station_key(name))
        if group := next((one for one in same if along_m - one[-1][1] < _SAME_NAME_M), None):
            group.append((name, along_m, aside_m))
        else:
            groups.append([(name, along_m, aside_m)])
    kept: list[tuple[float, str]] = []
    for group in sorted(groups, key=lambda one: min(aside_m for *_, aside_m in one)):
        along_m = float(np.mean([along for _, along, _ in group]))
        if all(abs(along_m - other) > _ONE_STATION_M for other, _ in kept):
            kept.append((along_m, group[0][0]))
    kept.sort()
    points = points_at(route, np.array([along_m for along_m, _ in kept])).round(6).tolist()
    return [
        Station(name, round(along_m / 1000, 3), *at)
        for (along_m, name), at in zip(kept, points, strict=True)
    ]


def is_ring(route: Route) -> bool:
    return bool(
        np.linalg.norm(np.diff(metres_of(route.lon_lat[[0, -1]]), axis=0))
        < _RING_M
        < route.length_m / 20
    )


def sections_of(routes: Sequence[Route], stations: Mapping[str, Sequence[Station]]) -> pd.DataFrame:
    """They cover every route and branch from end to end. An end without a station has no name."""
    rows = []
    for route in routes:
        for branch, part in enumerate([route, *route.branches]):
            ends = _boundaries(part, () if branch else stations.get(route.name, ()))
            rows += [
                (route.name, branch, one[0], other[0], one[1], other[1])
                for one, other in pairwise(ends)
            ]
    table = pd.DataFrame(
        rows, columns=["route", "branch", "from_station", "to_station", "start_km", "end_km"]
    )
    return table if table["branch"].any() else table.drop(columns="branch")


def _boundaries(route: Route, stations: Sequence[Station]) -> list[tuple[str, float]]:
    """The track runs on a little past a terminus, and that counts with its section."""
    marks, length_km = [(station.name, station.km) for station in stations], route.length_m / 1000
    reach_km = min(_TERMINUS_M / 1000, length_km / 4)
    first = marks.pop(0)[0] if marks and marks[0][1] <= reach_km else ""
    last = marks.pop()[0] if marks and marks[-1][1] >= length_km - reach_km else ""
    if marks and is_ring(route):
        first, last = first or last or marks[-1][0], last or first or marks[0][0]
    return [(first, 0.0), *marks, (last, length_km)]


def shares_of_segments(sections: pd.DataFrame, segments: pd.DataFrame) -> "scipy.sparse.csr_array":
    """Sections x segments: the share of each segment that lies in each section."""
    keys = segments.filter(["route", "branch"]).columns.intersection(sections.columns)
    of_line = {
        key if isinstance(key, tuple) else (key,): rows
        for key, rows in sections.groupby([*keys]).indices.items()
    }
    parts = []
    for rows in line_slices(segments):
        line = segments.iloc[rows]
        own = of_line[tuple(line[keys].iloc[0])]
        starts, cuts = (
            sections["start_km"].to_numpy()[own],
            np.append(line["start_km"], line["end_km"].iloc[-1]),
        )
        edges = np.union1d(cuts, starts)
        segment = np.searchsorted(cuts, edges[:-1], "right") - 1
        section = own[np.searchsorted(starts, edges[:-1], "right") - 1]
        parts.append((np.diff(edges) / np.diff(cuts)[segment], section, rows.start + segment))
    shares, section, segment = map(np.concatenate, zip(*parts, strict=True))
    return scipy.sparse.csr_array(
        (shares, (section, segment)), shape=(len(sections), len(segments))
    )


def stations_around(sections: pd.DataFrame, start_km: float, end_km: float) -> dict[str, str]:
    """The stations between which some part of one line lies."""
    slack_km = min(_OVERHANG_KM, (end_km - start_km) / 2)
    rows = (
        np.searchsorted(sections["start_km"], [start_km + slack_km, end_km - slack_km]).clip(1) - 1
    )
    return {
        "from_station": sections["from_station"].iloc[rows[0]],
        "to_station": sections["to_station"].iloc[rows[1]],
    }
