"""This module makes the lines and networks on which the recorded earthquakes are run."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

import geo_risk
from geo_risk.common.arrays import Floats

_NATIONAL_NETWORK = "routes/network/railroad_section_overview_simple.geojson"
_STEP_DEGREES = 0.005
_SHORTEST_LINE_DEGREES = 1e-3

# These are N02's kinds of operator.
_SHINKANSEN = 1
_JR = 2
_THIRD_SECTOR = 5

_Point: TypeAlias = tuple[float, ...]


class _Line(NamedTuple):
    name: str
    line_class: str
    geometry: shapely.LineString


@cache
def by_line_class(data: Path) -> dict[str, shapely.Geometry]:
    """Return the national network, as the lines of each class."""
    network = gpd.read_file(data / _NATIONAL_NETWORK)
    kinds = network["inst_code"].astype(int)
    classes = kinds.map(_line_class).mask(kinds == _THIRD_SECTOR, "regional")
    by_class = {}
    for line_class, pieces in network.geometry.groupby(classes):
        chains = _chained(_merged(shapely.get_parts(pieces)))
        by_class[line_class] = shapely.multilinestrings(list(chains))
    return by_class


def whole_network_name(company: str) -> str:
    """Return the name of the section that stands for all of a company's lines."""
    return f"{company} (all)"


def of_companies(data: Path, companies: list[str]) -> gpd.GeoDataFrame:
    """Return all the lines of these companies.

    The national network names no operators, so each piece takes that of the nearest station of
    its kind.
    """
    network = gpd.read_file(data / _NATIONAL_NETWORK)
    all_stations = gpd.read_file(data / "routes/n02/N02-19_Station.shp", encoding="cp932")
    lines = []
    for kind, stations in all_stations.groupby(all_stations["N02_002"].astype(int)):
        edges = _short_edges(network.geometry[network["inst_code"].astype(int) == kind])
        station_places = shapely.get_coordinates(shapely.centroid(stations.geometry.to_numpy()))
        _, nearest = KDTree(station_places).query(edges.mean(axis=1))
        operators = stations["N02_004"].to_numpy()[nearest]
        for company in companies:
            if company not in operators:
                continue
            pieces = shapely.linestrings(edges[operators == company])
            lines += [
                _Line(whole_network_name(company), _line_class(kind), chain)
                for chain in _chained(_merged(pieces))
                if chain.length > _SHORTEST_LINE_DEGREES
            ]
    return _as_frame(lines)


def tokyo_lines(data: Path, names: list[str]) -> gpd.GeoDataFrame:
    """Return the longest run of each of these lines, within Tokyo Metropolis and its edges."""
    railways = gpd.read_file(data / "routes/n02/tokyo_railway.geojson")
    operator_and_line = railways["N02_004"] + " " + railways["N02_003"]
    lines = []
    for name in names:
        pieces = gpd.GeoDataFrame(geometry=railways.geometry[operator_and_line == name])
        segments = geo_risk.route(pieces.assign(name=name), track_map="none").segments
        runs = _merged(segments.geometry.to_numpy())
        lines.append(_Line(name, "urban", max(runs, key=shapely.length)))
    return _as_frame(lines)


def _line_class(operator_kind: int) -> str:
    return {_SHINKANSEN: "shinkansen", _JR: "regional"}.get(operator_kind, "urban")


def _as_frame(lines: list[_Line]) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(pd.DataFrame(lines, columns=list(_Line._fields)), crs=4326)


def _short_edges(lines: gpd.GeoSeries) -> Floats:
    """Cut the lines into short straight edges, as edges x 2 ends x (lon, lat)."""
    dense = shapely.segmentize(shapely.get_parts(lines.to_numpy()), _STEP_DEGREES)
    points, line_numbers = shapely.get_coordinates(dense, return_index=True)
    edges = np.stack([points[:-1], points[1:]], axis=1)
    is_within_line = np.diff(line_numbers) == 0
    return edges[is_within_line]


def _merged(pieces: np.ndarray) -> list[shapely.LineString]:
    """Join the pieces into runs, each of which ends at a junction or at the end of the track."""
    return list(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces))))


def _chained(runs: list[shapely.LineString]) -> Iterator[shapely.LineString]:
    """Join the runs through their junctions, since fewer routes are quicker to assess."""
    unused = [list(run.coords) for run in runs]
    while unused:
        chain = unused.pop()
        # The chain grows at one end, and is then turned round to grow at the other.
        for _ in range(2):
            while onward := _take_run_from(chain[-1], unused):
                chain += onward[1:]
            chain.reverse()
        yield shapely.LineString(chain)


def _take_run_from(point: _Point, unused: list[list[_Point]]) -> list[_Point] | None:
    """Take the first run with an end at `point` out of `unused`, turned so that it starts there."""
    for index, run in enumerate(unused):
        if point in (run[0], run[-1]):
            del unused[index]
            return run if run[0] == point else run[::-1]
    return None
