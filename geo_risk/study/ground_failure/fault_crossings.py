"""Where routes cross fault traces, and how often the ground there is offset."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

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
from geo_risk.shaking.fault_offset import offset_chances
from geo_risk.sources.geometry.traces import TracedFault

OFFSETS_M = (0.1, 0.5, 1.0)
RATES = ("annual_rate", "annual_rate_0_1m", "annual_rate_0_5m", "annual_rate_1m")
MATCH_KM, MATCH_DEGREES = 5.0, 45.0
"""A mapped trace is assumed to belong to the nearest fault of the model within this distance and turn of strike."""
_SIDE_BY_SIDE_KM = 5.0
"""Strands that a route crosses within this distance along their fault are assumed to share its slip."""
_SAME_PLACE_KM = 0.1
_ONE_TRACE_KM, _ONE_TRACE_DEGREES = 0.01, 10
_COLUMN_TYPES = {"route": object, "branch": int, "fault": "string", "fault_id": "string"}


@dataclass
class _Crossing:
    route: str
    branch: int
    km: float
    lon: float
    lat: float
    angle_deg: float
    strand: int
    """The row of its trace."""
    faults: list[tuple[int, int]] = field(default_factory=list)
    """Each fault that may break here, and the strand that it would break on."""


@dataclass(frozen=True)
class FaultCrossings:
    table: pd.DataFrame
    """The content of fault_crossings.csv."""
    faults: Sequence[TracedFault]
    mapped: gpd.GeoDataFrame | None
    route_rates: dict[str, float]
    """Of offset anywhere on a route. An earthquake counts once, however many crossings it breaks."""

    @classmethod
    def of(
        cls,
        segments: gpd.GeoDataFrame,
        faults: Sequence[TracedFault],
        mapped: gpd.GeoDataFrame | None,
        log: RunLog,
    ) -> Self:
        fault_of, strands = _strands(faults)
        found = _merged(_crossings(segments, strands), fault_of)
        if mapped is not None:
            on_model, found = (
                found,
                _without_repeats(_crossings(segments, mapped.geometry.to_numpy()), log),
            )
            tree = shapely.STRtree([fault.trace for fault in faults])
            for crossing in found:
                matched = _match(crossing, mapped.geometry[crossing.strand], faults, tree)
                crossing.faults = [(fault, crossing.strand) for fault in matched]
            _warn_of_unmapped(on_model, found, faults, log)
        rates, route_rates = _rates(found, faults)
        rows = []
        for crossing, own in zip(found, rates, strict=True):
            source = _main_fault(crossing, faults).source if crossing.faults else None
            stated = None if mapped is None else mapped["name"][crossing.strand] or None
            named = {"fault": source.name if source else stated, "fault_id": source and source.id}
            rows.append(vars(crossing) | named | dict(zip(RATES, own, strict=True)))
        columns = [
            "route",
            *["branch"] * ("branch" in segments),
            "km",
            "lon",
            "lat",
            "fault",
            "fault_id",
            "angle_deg",
        ]
        table = {
            name: pd.array([row[name] for row in rows], _COLUMN_TYPES.get(name, float))
            for name in (*columns, *RATES)
        }
        trace = "source model (rough)" if mapped is None else "mapped"
        return cls(pd.DataFrame(table | {"trace": trace}), faults, mapped, route_rates)

    @property
    def traces(self) -> gpd.GeoDataFrame:
        """A row per line, with its `name`."""
        return distinct(trace_table(self.faults)) if self.mapped is None else self.mapped


def trace_table(faults: Sequence[TracedFault]) -> gpd.GeoDataFrame:
    """A row per strand, with the `name` of its fault, and the position of that `fault` in the list."""
    fault_of, lines = _strands(faults)
    columns = {"fault": fault_of, "name": [faults[index].source.name for index in fault_of]}
    return gpd.GeoDataFrame(columns, geometry=lines, crs=LON_LAT)


def _strands(faults: Sequence[TracedFault]) -> tuple[Ints, NDArray[Any]]:
    lines, fault_of = shapely.get_parts(
        np.array([fault.trace for fault in faults], object), return_index=True
    )
    return fault_of, lines


def distinct(traces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A model lists one plane under several kinds of earthquake."""
    return traces[~traces.geometry.to_wkb().duplicated()]


def _crossings(segments: gpd.GeoDataFrame, lines: NDArray[Any]) -> list[_Crossing]:
    """In the order of the segments."""
    pieces = segments.geometry.to_numpy()
    rows, strands = shapely.STRtree(lines).query(pieces, "intersects")
    route, start_km, end_km = (
        segments["route"].array,
        segments["start_km"].to_numpy(),
        segments["end_km"].to_numpy(),
    )
    branch = segments["branch"].to_numpy() if "branch" in segments else np.zeros(len(segments), int)
    found: dict[tuple[Any, ...], tuple[int, _Crossing]] = {}
    for row, strand in zip(rows.tolist(), strands.tolist(), strict=True):
        for meeting in shapely.get_parts(shapely.intersection(pieces[row], lines[strand])):
            if meeting.is_empty:
                continue
            lon, lat = meeting.coords[0]
            piece, trace = _about(pieces[row], lon, lat), _about(lines[strand], lon, lat)
            km = start_km[row] + (end_km[row] - start_km[row]) * piece.project(
                shapely.Point(0, 0), normalized=True
            )
            angle = _angle(_direction(piece), _direction(trace))
            crossing = _Crossing(route[row], int(branch[row]), float(km), lon, lat, angle, strand)
            # Both segments find a crossing at their joint.
            found.setdefault(
                (route[row], branch[row], strand, round(lon, 7), round(lat, 7)), (row, crossing)
            )
    return [
        crossing for _, crossing in sorted(found.values(), key=lambda pair: (pair[0], pair[1].km))
    ]


def _without_repeats(crossings: list[_Crossing], log: RunLog) -> list[_Crossing]:
    """A trace may be drawn twice, or be cut where the route crosses it."""
    kept = crossings[:1]
    for last, one in pairwise(crossings):
        is_repeat = (last.route, last.branch) == (
            one.route,
            one.branch,
        ) and last.strand != one.strand
        if (
            is_repeat
            and one.km - last.km < _ONE_TRACE_KM
            and abs(one.angle_deg - last.angle_deg) < _ONE_TRACE_DEGREES
        ):
            text = msg(
                "{name}: two fault traces coincide at km {km:.2f}, and count as one.",
                name=one.route,
                km=one.km,
            )
            log.warn(Code.FAULT_CROSSING_DOUBTFUL, text)
        else:
            kept.append(one)
    return kept


def _merged(crossings: list[_Crossing], fault_of: Ints) -> list[_Crossing]:
    """A plane may break alone or with its neighbours. Each way is a source, and together they make one crossing."""
    merged: list[_Crossing] = []
    for crossing in crossings:
        last = merged[-1] if merged else None
        if not (
            last
            and (last.route, last.branch) == (crossing.route, crossing.branch)
            and crossing.km - last.km < _SAME_PLACE_KM
        ):
            merged.append(last := crossing)
        if (fault := int(fault_of[crossing.strand])) not in dict(last.faults):
            last.faults.append((fault, crossing.strand))
    return merged


def _match(
    crossing: _Crossing,
    trace: shapely.LineString,
    faults: Sequence[TracedFault],
    tree: shapely.STRtree,
) -> list[int]:
    """The nearest fault of like strike, and every other source that breaks the same plane."""
    lon, lat, here = crossing.lon, crossing.lat, shapely.Point(0, 0)
    reach = MATCH_KM / KM_PER_DEGREE / math.cos(math.radians(lat))
    strike, near = _direction(_about(trace, lon, lat), MATCH_KM / 2), {}
    for index in sorted(tree.query(shapely.Point(lon, lat).buffer(reach).envelope).tolist()):
        strand = min(_about(faults[index].trace, lon, lat).geoms, key=here.distance)
        if (
            here.distance(strand) <= MATCH_KM
            and _angle(strike, _direction(strand, MATCH_KM / 2)) <= MATCH_DEGREES
        ):
            near[index] = strand
    if not near:
        return []
    nearest = min(near.values(), key=here.distance)
    place = nearest.interpolate(nearest.project(here))
    return [index for index, strand in near.items() if place.distance(strand) < _SAME_PLACE_KM]


def _rates(
    crossings: list[_Crossing], faults: Sequence[TracedFault]
) -> tuple[Floats, dict[str, float]]:
    """Crossings x `RATES`, NaN where no fault matches; and the rate of each route that has any."""
    rates = np.array(
        [[0 if crossing.faults else np.nan] * len(RATES) for crossing in crossings], float
    )
    by_fault = defaultdict(list)
    for row, crossing in enumerate(crossings):
        for index, strand in crossing.faults:
            along_km = faults[index].along_km(crossing.lon, crossing.lat)
            by_fault[crossing.route, index].append((row, strand, along_km))
    route_rates: dict[str, float] = defaultdict(float)
    for (route, index), places in by_fault.items():
        whole = [*_whole_rates(faults[index], [along_km for *_, along_km in places])]
        for (row, _, along_km), own in zip(places, whole, strict=True):
            rates[row] += own / len(
                {strand for _, strand, km in places if abs(km - along_km) <= _SIDE_BY_SIDE_KM}
            )
        route_rates[route] += float(max(own[0] for own in whole))
    return rates, dict(route_rates)


def _whole_rates(fault: TracedFault, places_km: list[float]) -> Iterator[Floats]:
    for km in places_km:
        yield fault.rates @ [
            offset_chances(mw, fault.length_km, km, OFFSETS_M) for mw in fault.magnitudes.tolist()
        ]


def _main_fault(crossing: _Crossing, faults: Sequence[TracedFault]) -> TracedFault:
    """The shortest names the place best. Of equals, the first has the characteristic earthquake."""
    return min(
        (faults[index] for index, _ in sorted(crossing.faults)),
        key=lambda fault: round(fault.length_km),
    )


def _warn_of_unmapped(
    rough: list[_Crossing], mapped: list[_Crossing], faults: Sequence[TracedFault], log: RunLog
) -> None:
    matched = {(crossing.route, index) for crossing in mapped for index, _ in crossing.faults}
    lost = defaultdict(list)
    for crossing in rough:
        if not any((crossing.route, index) in matched for index, _ in crossing.faults):
            lost[crossing.route].append(
                f"{_main_fault(crossing, faults).source.name} (km {crossing.km:.1f})"
            )
    for name, places in lost.items():
        log.warn(
            Code.FAULT_CROSSING_DOUBTFUL,
            msg(
                "{name}: the route crosses faults of the source model where it crosses no mapped trace of theirs, "
                "so they are not listed: {faults}.",
                name=name,
                faults=listing(places),
            ),
        )


def _about(shape: shapely.Geometry, lon: float, lat: float) -> Any:
    """In km east and north of a place."""
    scale = KM_PER_DEGREE * np.array([math.cos(math.radians(lat)), 1])
    return shapely.transform(shape, lambda points: (points - [lon, lat]) * scale)


def _direction(line: shapely.LineString, reach_km: float = 0.005) -> complex:
    """Over so many km each way from its point nearest to the origin."""
    at = line.project(shapely.Point(0, 0))
    behind, ahead = line.interpolate(max(at - reach_km, 0)), line.interpolate(at + reach_km)
    return complex(ahead.x - behind.x, ahead.y - behind.y)


def _angle(first: complex, second: complex) -> float:
    """From 0 for parallel lines to 90 degrees."""
    turn = first * second.conjugate()
    return math.degrees(math.atan2(abs(turn.imag), abs(turn.real)))
