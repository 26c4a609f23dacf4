"""This module finds where routes cross fault traces, and how often the ground there is offset."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import listing
from geo_risk.common.geodesy import KM_PER_DEGREE, LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.cut import PART_COLUMNS
from geo_risk.routes.pieces import full_name, on_its_line
from geo_risk.routes.stations.sections import branches_of
from geo_risk.shaking.fault_offset import offset_chances
from geo_risk.sources.geometry.traces import TracedFault

OFFSETS_M = (0.1, 0.5, 1.0)
RATES = ("annual_rate", "annual_rate_0_1m", "annual_rate_0_5m", "annual_rate_1m")
"""These columns hold the rate of any offset, and then the rate for each of `OFFSETS_M`."""
MATCH_KM = 5.0
"""A mapped trace is assumed to belong to the nearest fault of the model within this distance."""
MATCH_DEGREES = 45.0
"""The strikes of a mapped trace and of its fault may differ by this much."""
_SIDE_BY_SIDE_KM = 5.0
"""Strands crossed within this distance along their fault are assumed to share its slip."""
_SAME_PLACE_KM = 0.1
_SAME_TRACE_KM = 0.01
_SAME_TRACE_DEGREES = 10
_ORIGIN = shapely.Point(0, 0)
"""This is the place about which `_in_km_about` has laid out a shape."""


@dataclass
class _Crossing:
    route: str
    branch: int
    piece: str
    km: float
    lon: float
    lat: float
    angle_deg: float
    strand: int
    """This is the row of the trace that is crossed."""
    strand_by_fault: dict[int, int] = field(default_factory=dict)
    """Each fault that may break here has the strand that it would break on."""


class _PlaceOnFault(NamedTuple):
    crossing: int
    """This is the row of the crossing."""
    strand: int
    along_km: float


@dataclass(frozen=True)
class FaultCrossings:
    """FaultCrossings holds the crossings of all the routes, and the traces that they cross."""

    table: pd.DataFrame
    """The table is the content of fault_crossings.csv."""
    faults: Sequence[TracedFault]
    mapped: gpd.GeoDataFrame | None
    route_rates: dict[str, float]
    """Each route has its rate of offset anywhere along it.

    An earthquake counts once, however many crossings it breaks.
    """

    @classmethod
    def of(
        cls,
        segments: gpd.GeoDataFrame,
        faults: Sequence[TracedFault],
        mapped: gpd.GeoDataFrame | None,
        log: RunLog,
    ) -> Self:
        """Cross the mapped traces if there are any, and otherwise those of the source model."""
        fault_of_strand, strands = _strands(faults)
        on_model = _merged_by_place(_crossings(segments, strands), fault_of_strand)
        if mapped is None:
            crossings = on_model
        else:
            crossings = _mapped_crossings(segments, mapped, faults, log)
            _warn_of_unmapped(on_model, crossings, faults, log)
        rates, route_rates = _rates(crossings, faults)
        table = _table(crossings, rates, faults, mapped)
        table = table.drop(columns=[name for name in PART_COLUMNS if name not in segments])
        return cls(table, faults, mapped, route_rates)

    @property
    def traces(self) -> gpd.GeoDataFrame:
        """Return a row for each line of a trace, with its `name`."""
        return distinct(trace_table(self.faults)) if self.mapped is None else self.mapped


def trace_table(faults: Sequence[TracedFault]) -> gpd.GeoDataFrame:
    """Return a row for each strand, with its `fault` as a position in the list, and its `name`."""
    fault_of_strand, strands = _strands(faults)
    names = [faults[index].source.name for index in fault_of_strand]
    columns = {"fault": fault_of_strand, "name": names}
    return gpd.GeoDataFrame(columns, geometry=strands, crs=LON_LAT)


def distinct(traces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return each trace once. A model lists one plane under several kinds of earthquake."""
    return traces[~traces.geometry.to_wkb().duplicated()]


def _strands(faults: Sequence[TracedFault]) -> tuple[Ints, NDArray[Any]]:
    """Split the traces into single lines. Return the fault of each line, and the lines."""
    traces = np.array([fault.trace for fault in faults], object)
    strands, fault_of_strand = shapely.get_parts(traces, return_index=True)
    return fault_of_strand, strands


def _crossings(segments: gpd.GeoDataFrame, strands: NDArray[Any]) -> list[_Crossing]:
    """Return every place where a segment meets a strand, in the order of the segments."""
    lines = segments.geometry.to_numpy()
    routes = segments["route"].array
    start_km = segments["start_km"].to_numpy()
    end_km = segments["end_km"].to_numpy()
    branches = branches_of(segments)
    pieces = np.asarray(segments.get("piece", np.full(len(segments), "")), object)

    seen = set()
    by_segment: dict[int, list[_Crossing]] = defaultdict(list)
    segment_rows, strand_rows = shapely.STRtree(strands).query(lines, "intersects")
    for row, strand in zip(segment_rows.tolist(), strand_rows.tolist(), strict=True):
        for meeting in shapely.get_parts(shapely.intersection(lines[row], strands[strand])):
            if meeting.is_empty:
                continue
            lon, lat = meeting.coords[0]
            # Both segments find a crossing at their joint.
            place = (routes[row], branches[row], strand, round(lon, 7), round(lat, 7))
            if place in seen:
                continue
            seen.add(place)
            track = _in_km_about(lines[row], lon, lat)
            trace = _in_km_about(strands[strand], lon, lat)
            fraction = track.project(_ORIGIN, normalized=True)
            km = float(start_km[row] + (end_km[row] - start_km[row]) * fraction)
            angle_deg = _angle_deg(_direction(track), _direction(trace))
            line = (routes[row], int(branches[row]), pieces[row])
            crossing = _Crossing(*line, km, lon, lat, angle_deg, strand)
            by_segment[row].append(crossing)

    crossings = []
    for row in sorted(by_segment):
        crossings += sorted(by_segment[row], key=lambda crossing: crossing.km)
    return crossings


def _merged_by_place(crossings: list[_Crossing], fault_of_strand: Ints) -> list[_Crossing]:
    """Return one crossing for each place, with all the faults that may break there.

    A plane may break alone or with its neighbours, and each way is a source of its own.
    """
    merged: list[_Crossing] = []
    for crossing in crossings:
        if not merged or not _lies_within(_SAME_PLACE_KM, merged[-1], crossing):
            merged.append(crossing)
        fault = int(fault_of_strand[crossing.strand])
        merged[-1].strand_by_fault.setdefault(fault, crossing.strand)
    return merged


def _lies_within(distance_km: float, earlier: _Crossing, later: _Crossing) -> bool:
    is_same_line = earlier.route == later.route and earlier.branch == later.branch
    return is_same_line and later.km - earlier.km < distance_km


def _mapped_crossings(
    segments: gpd.GeoDataFrame, mapped: gpd.GeoDataFrame, faults: Sequence[TracedFault], log: RunLog
) -> list[_Crossing]:
    """Return the crossings of the mapped traces, each with the faults that its trace belongs to."""
    crossings = _without_repeats(_crossings(segments, mapped.geometry.to_numpy()), log)
    tree = shapely.STRtree([fault.trace for fault in faults])
    for crossing in crossings:
        matches = _matching_faults(crossing, mapped.geometry[crossing.strand], faults, tree)
        crossing.strand_by_fault = dict.fromkeys(matches, crossing.strand)
    return crossings


def _without_repeats(crossings: list[_Crossing], log: RunLog) -> list[_Crossing]:
    """Count a trace once if it is drawn twice, or is cut where the route crosses it."""
    kept = crossings[:1]
    for previous, crossing in pairwise(crossings):
        is_repeat = (
            previous.strand != crossing.strand
            and _lies_within(_SAME_TRACE_KM, previous, crossing)
            and abs(crossing.angle_deg - previous.angle_deg) < _SAME_TRACE_DEGREES
        )
        if is_repeat:
            warning = msg(
                "{name}: two fault traces coincide at km {km:.2f}, and count as one.",
                name=full_name(crossing.route, crossing.piece),
                km=crossing.km,
            )
            log.warn(Code.FAULT_CROSSING_DOUBTFUL, warning, routes=[crossing.route])
        else:
            kept.append(crossing)
    return kept


def _matching_faults(
    crossing: _Crossing,
    trace: shapely.LineString,
    faults: Sequence[TracedFault],
    tree: shapely.STRtree,
) -> list[int]:
    """Return the nearest fault of like strike, and every other source on the same plane."""
    lon = crossing.lon
    lat = crossing.lat
    reach_degrees = MATCH_KM / KM_PER_DEGREE / math.cos(math.radians(lat))
    search_box = shapely.Point(lon, lat).buffer(reach_degrees).envelope
    strike = _direction(_in_km_about(trace, lon, lat), MATCH_KM / 2)

    candidates = {}
    for index in sorted(tree.query(search_box).tolist()):
        strand = min(_in_km_about(faults[index].trace, lon, lat).geoms, key=_ORIGIN.distance)
        if _ORIGIN.distance(strand) <= MATCH_KM:
            turn_deg = _angle_deg(strike, _direction(strand, MATCH_KM / 2))
            if turn_deg <= MATCH_DEGREES:
                candidates[index] = strand
    if not candidates:
        return []
    nearest = min(candidates.values(), key=_ORIGIN.distance)
    place = nearest.interpolate(nearest.project(_ORIGIN))
    return [
        index for index, strand in candidates.items() if place.distance(strand) < _SAME_PLACE_KM
    ]


def _warn_of_unmapped(
    on_model: list[_Crossing], on_map: list[_Crossing], faults: Sequence[TracedFault], log: RunLog
) -> None:
    matched = {(crossing.route, fault) for crossing in on_map for fault in crossing.strand_by_fault}
    unmapped_by_route = defaultdict(list)
    for crossing in on_model:
        if not any((crossing.route, fault) in matched for fault in crossing.strand_by_fault):
            fault_name = _main_fault(crossing, faults).source.name
            km = on_its_line(f"km {crossing.km:.1f}", crossing.branch, crossing.piece)
            place = msg("{place} ({text})", place=fault_name, text=km)
            unmapped_by_route[crossing.route].append(place)
    for name, places in unmapped_by_route.items():
        warning = msg(
            "{name}: the route crosses faults of the source model where it crosses no mapped "
            "trace of theirs, so they are not listed: {faults}.",
            name=name,
            faults=listing(places),
        )
        log.warn(Code.FAULT_CROSSING_DOUBTFUL, warning, routes=[name])


def _rates(
    crossings: list[_Crossing], faults: Sequence[TracedFault]
) -> tuple[Floats, dict[str, float]]:
    """Return the rates as crossings x `RATES`, and the rate of each route that has any.

    A crossing that matches no fault has rates of NaN.
    """
    rates = np.zeros((len(crossings), len(RATES)))
    places_by_route_and_fault = defaultdict(list)
    for row, crossing in enumerate(crossings):
        if not crossing.strand_by_fault:
            rates[row] = np.nan
        for fault, strand in crossing.strand_by_fault.items():
            place = _PlaceOnFault(row, strand, faults[fault].along_km(crossing.lon, crossing.lat))
            places_by_route_and_fault[crossing.route, fault].append(place)

    route_rates: dict[str, float] = defaultdict(float)
    for (route, fault), places in places_by_route_and_fault.items():
        any_offset_rates = []
        for place in places:
            offset_rates = _offset_rates(faults[fault], place.along_km)
            rates[place.crossing] += offset_rates / _strands_side_by_side(place, places)
            any_offset_rates.append(offset_rates[0])
        route_rates[route] += float(max(any_offset_rates))
    return rates, dict(route_rates)


def _offset_rates(fault: TracedFault, along_km: float) -> Floats:
    """Return `RATES` at a place along a fault, for all its strands together."""
    chances = [
        offset_chances(magnitude, fault.length_km, along_km, OFFSETS_M)
        for magnitude in fault.magnitudes.tolist()
    ]
    return np.asarray(fault.rates @ chances)


def _strands_side_by_side(place: _PlaceOnFault, places: list[_PlaceOnFault]) -> int:
    """Return the number of strands that share the slip at a place, counting its own."""
    nearby = [other for other in places if abs(other.along_km - place.along_km) <= _SIDE_BY_SIDE_KM]
    return len({other.strand for other in nearby})


def _table(
    crossings: list[_Crossing],
    rates: Floats,
    faults: Sequence[TracedFault],
    mapped: gpd.GeoDataFrame | None,
) -> pd.DataFrame:
    """Return a row for each crossing. One that matches no fault keeps the name of its trace."""
    names: list[str | None] = []
    ids: list[str | None] = []
    for crossing in crossings:
        if crossing.strand_by_fault:
            source = _main_fault(crossing, faults).source
            names.append(source.name)
            ids.append(source.id)
        else:
            mapped_name = None if mapped is None else mapped["name"][crossing.strand]
            names.append(mapped_name or None)
            ids.append(None)
    # The types are stated, so that a table without rows has them too.
    columns = {
        "route": pd.array([crossing.route for crossing in crossings], object),
        "branch": pd.array([crossing.branch for crossing in crossings], int),
        "piece": pd.array([crossing.piece for crossing in crossings], object),
        "km": pd.array([crossing.km for crossing in crossings], float),
        "lon": pd.array([crossing.lon for crossing in crossings], float),
        "lat": pd.array([crossing.lat for crossing in crossings], float),
        "fault": pd.array(names, "string"),
        "fault_id": pd.array(ids, "string"),
        "angle_deg": pd.array([crossing.angle_deg for crossing in crossings], float),
        **dict(zip(RATES, rates.T, strict=True)),
        "trace": "source model (rough)" if mapped is None else "mapped",
    }
    return pd.DataFrame(columns)


def _main_fault(crossing: _Crossing, faults: Sequence[TracedFault]) -> TracedFault:
    """Return the shortest fault at a crossing, since it names the place best.

    Of equally long faults, the first in the model has the characteristic earthquake.
    """
    in_model_order = [faults[index] for index in sorted(crossing.strand_by_fault)]
    return min(in_model_order, key=lambda fault: round(fault.length_km))


def _in_km_about(shape: shapely.Geometry, lon: float, lat: float) -> Any:
    """Return a shape in km east and north of a place."""
    km_per_degree = KM_PER_DEGREE * np.array([math.cos(math.radians(lat)), 1])
    return shapely.transform(shape, lambda points: (points - [lon, lat]) * km_per_degree)


def _direction(line: shapely.LineString, reach_km: float = 0.005) -> complex:
    """Return a line's direction over so many km each way from its point nearest to the origin."""
    nearest_km = line.project(_ORIGIN)
    behind = line.interpolate(max(nearest_km - reach_km, 0))
    ahead = line.interpolate(nearest_km + reach_km)
    return complex(ahead.x - behind.x, ahead.y - behind.y)


def _angle_deg(first: complex, second: complex) -> float:
    """Return the angle between two directions, from 0 for parallel lines to 90 degrees."""
    turn = first * second.conjugate()
    return math.degrees(math.atan2(abs(turn.imag), abs(turn.real)))
