"""This module carries the input's own columns to the segments.

Each segment takes the values of the feature that it lies on. A column keeps its name, unless that
could be taken for one of ours, either by a program or when the segments are read as a route.
"""

import math
import re
from collections.abc import Mapping, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import GRS80, KM_PER_DEGREE
from geo_risk.common.text import key_of
from geo_risk.report.output.fields import (
    GEOPACKAGE_COLUMNS,
    INPUT_PREFIX,
    distinct_names,
    of_one_type,
)
from geo_risk.routes import pieces
from geo_risk.routes.cut import columns_of, line_slices, middles_m_of, rows_under, table_of
from geo_risk.routes.features import building, select
from geo_risk.routes.features.columns import attributes_of
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M
from geo_risk.routes.network.ways import WAYS_FIELD
from geo_risk.routes.route import Route
from geo_risk.routes.stations import own
from geo_risk.routes.structures.km_ranges import RANGES_FIELD
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.traits import ASSUMED_CLASS_FIELD, HEADERS

OF_SEGMENTS = re.compile(
    r"(share|ael|loss|p|pbv|pgv|intensity|tvar|mass_loss|liquefaction)_.*"
    r"|route|segment|branch|piece|(start|end|station|coast|distance|nearest_station|ground_fill)_km"
    r"|lon|lat|(length|ground|rail)_m|(mix|electrified)_assumed|structure_source|main_structure"
    r"|line_class|design|electrified|railway_kind|build|amplification|ground_filled|landform"
    r"|tsunami_(km|depth)|landslide_(km|zone)"
    r"|ael|pbv|pgv|intensity|sigma_ln|stretch|options|main_option|cost|data|geometry",
    re.IGNORECASE,
)
"""These are the columns that some command gives to segments, and the families that code picks."""
_OF_OUR_ROUTE_FILES = (
    RANGES_FIELD,
    ASSUMED_CLASS_FIELD,
    building.BUILD_FIELD,
    building.DRAWN_FIELD,
    building.LEVELS_FIELD,
    building.MOVED_FIELD,
    own.OWNER_FIELD,
    pieces.OWNER_FIELD,
)
"""These attributes are geo-risk's own, and the segments already hold what they say."""
_READ_KEYS = {
    key_of(name)
    for name in (
        *(header for headers in HEADERS.values() for header in headers),
        *_OF_OUR_ROUTE_FILES,
        select.N02_STATION,
        "建設方式",
        "railway",
        "route_type",
    )
}
_LONGEST_EDGE_M = 1000.0
"""On a longer edge, the geodesic that a route follows leaves the straight line in degrees."""
_NO_FEATURE = -1


def input_columns(segments: gpd.GeoDataFrame, routes: Mapping[str, Route]) -> pd.DataFrame:
    """Return the columns to add to the segments, under their index."""
    tables = []
    feature_of_segment = np.full(len(segments), _NO_FEATURE)
    feature_count = 0
    places = segments[["lon", "lat"]].to_numpy()
    middles_m = middles_m_of(segments)
    for features, lines in _lines_by_features(segments, routes):
        fields = _fields_to_carry(features, segments)
        if not fields:
            continue
        all_rows = np.concatenate([np.arange(rows.start, rows.stop) for _, rows in lines])
        under = _features_under(places[all_rows], features)
        feature_of_segment[all_rows] = np.where(under == _NO_FEATURE, under, under + feature_count)
        for line, rows in lines:
            for span in line.along or ():
                added_rows = rows_under(span.start_m, span.end_m, middles_m, rows)
                feature_of_segment[added_rows] = _NO_FEATURE
        tables.append(pd.DataFrame(features[fields]).astype(object))
        feature_count += len(features)
    if not tables:
        return pd.DataFrame(index=segments.index)

    used, among_used = np.unique(feature_of_segment, return_inverse=True)
    attributes = pd.concat(tables, ignore_index=True).reindex(used).dropna(axis=1, how="all")
    typed = {name: of_one_type(column) for name, column in attributes.items()}
    carried = pd.DataFrame(typed, index=attributes.index).take(among_used).set_axis(segments.index)
    return _safely_named(carried, segments)


def with_columns(segments: gpd.GeoDataFrame, carried: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return the segments with the carried columns after ours, and the geometry last."""
    return table_of(columns_of(segments) | columns_of(carried)).set_axis(segments.index)


def _lines_by_features(
    segments: pd.DataFrame, routes: Mapping[str, Route]
) -> list[tuple[gpd.GeoDataFrame, list[tuple[Route, slice]]]]:
    """Return each set of a user's features, with the lines that come from it and their rows.

    The many branches of a network share their route's features, which are then searched once.
    """
    groups: dict[int, tuple[gpd.GeoDataFrame, list[tuple[Route, slice]]]] = {}
    for rows in line_slices(segments):
        route = routes[segments["route"].iloc[rows.start]]
        branch = segments["branch"].iloc[rows.start] if "branch" in segments else 0
        line = route.lines[branch]
        features = route.features if line.features is None else line.features
        # The attributes of a line that was given by name are MLIT's, and only repeat that name.
        if features is not None and WAYS_FIELD not in features:
            _, lines = groups.setdefault(id(features), (features, []))
            lines.append((line, rows))
    return list(groups.values())


def _fields_to_carry(features: gpd.GeoDataFrame, segments: pd.DataFrame) -> list[str]:
    fields = [
        field
        for field in attributes_of(features)
        if field != features.geometry.name
        and field not in _OF_OUR_ROUTE_FILES
        and not (field.startswith("share_") and field in segments)
    ]
    if select.is_own_output(features) and "start_km" in features:
        # The results of an earlier run would pass for this one's.
        return [field for field in fields if not OF_SEGMENTS.fullmatch(field)]
    return fields


def _features_under(places: Floats, features: gpd.GeoDataFrame) -> Ints:
    """Return the position of the feature under each place. In a gap between features is none."""
    parts, feature_of_part = shapely.get_parts(features.geometry.to_numpy(), return_index=True)
    if len(parts) == 1:
        return np.zeros(len(places), int)
    origin = places[len(places) // 2]
    lines = shapely.transform(_as_geodesics(parts), lambda lon_lat: _in_metres(lon_lat, origin))
    points = shapely.points(_in_metres(places, origin))
    place_rows, part_rows = shapely.STRtree(lines).query_nearest(points, SIDE_BY_SIDE_M)
    # Of features that lie on each other, the file's first counts.
    under = np.full(len(places), len(features))
    np.minimum.at(under, place_rows, feature_of_part[part_rows])
    return np.where(under == len(features), _NO_FEATURE, under)


def _as_geodesics(parts: np.ndarray) -> np.ndarray:
    """Return the parts with enough points on their long edges to follow the route."""
    points, part_of_point = shapely.get_coordinates(parts, return_index=True)
    is_last = np.append(np.diff(part_of_point) != 0, True)
    next_points = np.where(is_last[:, None], points, np.roll(points, -1, axis=0))
    azimuths, _, lengths_m = GRS80.inv(*points.T, *next_points.T)
    counts = np.ceil(lengths_m / _LONGEST_EDGE_M).astype(int).clip(1)
    edges = np.repeat(np.arange(len(points)), counts)
    steps = np.arange(len(edges)) - (counts.cumsum() - counts)[edges]
    along_m = steps * (lengths_m / counts)[edges]
    start_lon, start_lat = points[edges].T
    lon, lat, _ = GRS80.fwd(start_lon, start_lat, azimuths[edges], along_m)
    _, line_of_point = np.unique(part_of_point[edges], return_inverse=True)
    geodesics = parts.copy()
    geodesics[np.unique(part_of_point)] = shapely.linestrings(lon, lat, indices=line_of_point)
    return geodesics


def _in_metres(lon_lat: Floats, origin: Floats) -> Floats:
    """Return metres east and north of the origin, also across the antimeridian."""
    degrees = (lon_lat - origin + 180) % 360 - 180
    shrinkage = math.cos(math.radians(origin[1]))
    return np.asarray(degrees * [shrinkage, 1] * KM_PER_DEGREE * 1000)


def _safely_named(carried: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """Leave out the columns that repeat one of ours, and rename those that could pass for one."""
    naming_fields = _naming_fields(list(carried))
    misleading = {*naming_fields, *_fields_that_are_read(list(carried))}
    names = {}
    for name, column in carried.items():
        twin = "route" if name in naming_fields else name
        if twin in segments and _repeats(column, segments[twin]):
            continue
        could_mislead = name in misleading or OF_SEGMENTS.fullmatch(name.strip())
        names[name] = INPUT_PREFIX + name if could_mislead else name
    final_names = distinct_names(list(names.values()), [*segments.columns, *GEOPACKAGE_COLUMNS])
    return carried[list(names)].set_axis(final_names, axis=1)


def _repeats(column: pd.Series, ours: pd.Series) -> bool:
    is_known = column.notna().to_numpy()
    return bool(column[is_known].tolist() == ours[is_known].tolist())


def _naming_fields(fields: Sequence[str]) -> list[str]:
    """Return the fields by which a reader would name the lines, in place of `route`."""
    naming: list[str] = []
    while found := select.name_fields(_layer_with(fields, without=naming), None, None):
        naming += found
    return naming


def _fields_that_are_read(fields: Sequence[str]) -> list[str]:
    """Return the fields that a reader would set against our columns, or drop segments by."""
    read = [field for field in fields if key_of(field) in _READ_KEYS]
    read += StructureNames.fields_among(fields)
    while found := select.last_year_field(_layer_with(fields, without=read)):
        read.append(found)
    return read


def _layer_with(fields: Sequence[str], without: Sequence[str]) -> gpd.GeoDataFrame:
    """Return an empty layer with these fields. `segment` would make it pass for our output."""
    columns = [field for field in fields if field not in (*without, "segment")]
    return gpd.GeoDataFrame(columns=columns, geometry=[])
