"""This module tries the check of a table's direction, with tables made from OpenStreetMap."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geo_risk
from geo_risk.common.arrays import Ints
from geo_risk.routes.structures.direction import MapEvidence, TableDirection
from geo_risk.routes.structures.fit_to_map import STEP_M, roles_along
from geo_risk.routes.structures.vocabulary import Role
from validation import runs
from validation.document import finding, paragraph, table

_OSM = "track/osm-2021-kanto-rail-brunnel.geojson.gz"
_NETWORK = "routes/n02/N02-19_national.zip/N02-19_GML/UTF-8/N02-19_RailroadSection.geojson"
_PLANE = "EPSG:6677"
_ON_THE_LINE_M = 12
_LEAST_COVERED_SHARE = 0.8
"""That file has no subways, trams or monorails, and so cannot give their tables."""
_SHORTEST_LINE_KM = 5
_FEWEST_ROWS = 2
_PLANS_PER_LINE = 20


def osm_track(data: Path) -> gpd.GeoDataFrame:
    """Return OpenStreetMap's running track in Kanto, in metres."""
    track = gpd.read_file(f"/vsigzip/{data / _OSM}").to_crs(_PLANE)
    return track[track["service"].isna()]


def osm_table(segments: gpd.GeoDataFrame, track: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return a row for each bridge, tunnel or embankment that OpenStreetMap has along a line."""
    line = shapely.LineString(segments.to_crs(_PLANE).get_coordinates())
    along_m = np.arange(0, line.length - STEP_M, STEP_M)
    points = shapely.line_interpolate_point(line, along_m + STEP_M / 2)
    rows, nearest = track.sindex.nearest(points, return_all=False, max_distance=_ON_THE_LINE_M)
    steps = pd.DataFrame({"start_km": along_m / 1000, "end_km": (along_m + STEP_M) / 1000})
    steps["structure"] = None
    steps.loc[rows, "structure"] = track["brunnel"].fillna("embankment").to_numpy()[nearest]
    stretches = (steps["structure"] != steps["structure"].shift()).cumsum()
    rules = {"start_km": "first", "end_km": "last", "structure": "first"}
    return steps.groupby(stretches).agg(rules).dropna().round(3)


def blocks(data: Path) -> list[str]:
    outcomes: dict[str, Counter[TableDirection]] = defaultdict(Counter)
    of_plans: Counter[TableDirection] = Counter()
    of_right_tables: Counter[TableDirection] = Counter()
    random = np.random.default_rng(1)
    line_count = 0
    for osm, mapped, length_km in _lines(data):
        line_count += 1
        for kind, rows in _tables(osm, length_km).items():
            if len(rows) >= _FEWEST_ROWS:
                stated = _roles(rows, length_km)
                of_right_tables[_direction(stated, mapped)] += 1
                outcomes[kind][_direction(stated[::-1], mapped)] += 1
        for _ in range(_PLANS_PER_LINE):
            stated = _roles(_planned_works(length_km, random), length_km)
            of_plans[_direction(stated, mapped)] += 1

    lead = paragraph(
        "A table of structures may count from the other end of its line, and geo-risk "
        "[checks that](how-to/structures.md#which-way-a-table-runs) against the track map. "
        f"Here the tables come from OpenStreetMap, on {line_count} lines of Kanto. The limits of "
        "the check were chosen with most of these lines in view, so this is no independent test, "
        "and it may miss more elsewhere. Only the planned works were drawn afresh.",
        finding(not of_right_tables[TableDirection.BACKWARDS], "No right table is stopped."),
        "A run that passes is no proof that its table is right.",
    )
    rows_of_page = [
        *(_row(f"Backwards: {kind}", counts) for kind, counts in outcomes.items()),
        _row("The same tables, laid rightly", of_right_tables),
        _row("Random planned works", of_plans),
    ]
    return [lead, table(["Table", "Stopped", "Warned of", "Passed"], rows_of_page)]


def _lines(data: Path) -> Iterator[tuple[pd.DataFrame, Ints, float]]:
    """Yield each line's table from OpenStreetMap, its roles on the track map and its length."""
    track = osm_track(data)
    network = gpd.read_file(f"/vsizip/{data / _NETWORK}")
    area = shapely.box(*track.to_crs(network.crs).total_bounds)
    is_inside = network.within(area).groupby([network["N02_004"], network["N02_003"]])
    lines = network[is_inside.transform("all")]
    result = geo_risk.route(lines, track_map=data / runs.TRACK_MAP, terrain="none")
    mapped = result.structure_table
    for name, segments in result.segments.groupby("route"):
        length_km = float(segments["length_m"].sum() / 1000)
        if length_km < _SHORTEST_LINE_KM:
            continue
        osm = osm_table(segments, track)
        if (osm["end_km"] - osm["start_km"]).sum() >= _LEAST_COVERED_SHARE * length_km:
            yield osm, _roles(mapped[mapped["route"] == name], length_km), length_km


def _tables(osm: pd.DataFrame, length_km: float) -> dict[str, pd.DataFrame]:
    in_middle_third = (osm["start_km"] > length_km / 3) & (osm["end_km"] < 2 * length_km / 3)
    return {
        "the whole line": osm,
        "only tunnels": osm[osm["structure"] == "tunnel"],
        "only bridges": osm[osm["structure"] == "bridge"],
        "a third of the line": osm[in_middle_third],
    }


def _planned_works(length_km: float, random: np.random.Generator) -> pd.DataFrame:
    """Return from one to six viaducts and tunnels, anywhere on a line."""
    count = random.integers(1, 7)
    ends_km = np.sort(random.uniform(0, length_km, 2 * count)).reshape(count, 2)
    rows = pd.DataFrame(ends_km, columns=["start_km", "end_km"])
    return rows.assign(structure=random.choice(["viaduct", "tunnel"], count))


def _roles(rows: pd.DataFrame, length_km: float) -> Ints:
    structures = geo_risk.read_library().structures
    stretches: list[tuple[float, float, Role | None]] = [
        (start_km * 1000, end_km * 1000, structures[name].role)
        for start_km, end_km, name in rows[["start_km", "end_km", "structure"]].to_numpy()
        if name in structures
    ]
    return roles_along(stretches, length_km * 1000)


def _direction(stated: Ints, mapped: Ints) -> TableDirection:
    return MapEvidence.of(stated, mapped, is_ring=False).direction


def _row(label: str, counts: Counter[TableDirection]) -> list[object]:
    passed = counts[TableDirection.RIGHT] + counts[TableDirection.UNKNOWN]
    return [label, counts[TableDirection.BACKWARDS], counts[TableDirection.DOUBTFUL], passed]
