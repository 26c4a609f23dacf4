"""This module picks features with `where`, and names the line that each belongs to."""

import ast
import datetime
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Bools
from geo_risk.common.errors import InputError, choices
from geo_risk.common.messages import msg, setting
from geo_risk.common.text import key_of, plain, printable
from geo_risk.common.years import parse_year
from geo_risk.routes.structures.mixes import is_blank

N02_STATION = "N02_005"
INDEX_FIELD = "_route"
"""This field holds the names from a GeoDataFrame's index, also in the file saved for a replay."""
_ROW_NUMBERS = ("fid", "objectid", "index", "osmid")
_NAME_FIELDS = ("路線名", "name", "名称", "N06_007")
_NOT_TRACK = (
    "platform",
    "platform_edge",
    "station",
    "halt",
    "turntable",
    "roundhouse",
    "signal_box",
    "workshop",
)
_NO_TRACK_NOW = (
    "abandoned",
    "razed",
    "dismantled",
    "demolished",
    "removed",
    "historic",
    "proposed",
    "planned",
)
_OSM_FIELDS = ("railway", "highway", "other_tags", "@id", "osm_id", "osmid")
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ITEM = rf"{_QUOTED}|nan|None|null|-?\d+(?:\.\d+)?"
_LIST = re.compile(rf"\[\s*(?:(?:{_ITEM})(?:,\s*|\s+|(?=\])))*\]")
_N02_LINE = "N02_003"
_OPERATOR_AND_LINE = (("N02_004", _N02_LINE), ("N05_003", "N05_002"))
_LAST_YEAR = (
    "N05_005e",
    "N06_003",
    "廃止年",
    "廃止年度",
    "廃止年月日",
    "廃止日",
    "year closed",
    "closed year",
    "closed",
)
_NO_RAILWAY = re.compile(r"[346]|11|[278]\d\d|1[0-35]\d\d")
"""These are GTFS's route types of buses, boats, aircraft, aerial lifts and taxis."""


def find_field(features: gpd.GeoDataFrame, names: Iterable[str]) -> str | None:
    """Return the field of the first of these names that the features have, in any spelling."""
    fields = [field for field in features.columns if field != features.geometry.name]
    for name in names:
        if name in fields:
            return name
        key = key_of(name)
        matches: list[str] = [field for field in fields if key_of(str(field)) == key]
        if matches:
            return matches[0]
    return None


def where(features: gpd.GeoDataFrame, conditions: Sequence[str], file: object) -> gpd.GeoDataFrame:
    """Return the features that meet the conditions, each of which is FIELD=VALUE.

    Values of one field are alternatives, and conditions on different fields must all hold.
    """
    wanted_by_field: dict[str, list[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            cause = msg("{condition!r} is no condition", condition=condition)
            raise InputError(cause, msg("Write FIELD=VALUE."), place="where")
        field = _required_field(features, name, file, "where")
        wanted_by_field.setdefault(field, []).append(plain(value))

    is_selected = np.ones(len(features), bool)
    for field, wanted in wanted_by_field.items():
        is_selected &= _has_any_value(features, field, wanted, file)
    if wanted_by_field and not is_selected.any():
        cause = msg("no feature meets all the conditions")
        raise InputError(cause, msg("Drop one of them."), file=file, place=setting("where"))
    return subset(features, is_selected)


def _has_any_value(
    features: gpd.GeoDataFrame, field: str, wanted: Sequence[str], file: object
) -> Bools:
    """Return True for the features with one of these values. Some feature must have each."""
    values_by_row = [[plain(value) for value in texts_of(cell)] or [""] for cell in features[field]]
    known = dict.fromkeys(value for values in values_by_row for value in values)
    unknown = [value for value in wanted if value not in known]
    if unknown:
        cause = msg("no feature has {field} = {value!r}", field=field, value=unknown[0])
        remedy = choices(unknown[0], [value for value in known if value])
        raise InputError(cause, remedy, file=file, place=setting("where"))
    return np.array([any(value in wanted for value in values) for values in values_by_row], bool)


def subset(features: gpd.GeoDataFrame, is_selected: Bools) -> gpd.GeoDataFrame:
    """Return the selected features, without a copy in the usual case that all are selected."""
    return features if is_selected.all() else features[is_selected]


def where_fields(features: gpd.GeoDataFrame, conditions: Sequence[str]) -> list[str]:
    """Return the fields that the conditions of `where` speak of."""
    fields = [find_field(features, [condition.partition("=")[0]]) for condition in conditions]
    return [field for field in fields if field]


def is_osm(features: gpd.GeoDataFrame) -> bool:
    """Return whether the features come from OpenStreetMap."""
    return any(field in features for field in _OSM_FIELDS)


def is_own_output(features: gpd.GeoDataFrame) -> bool:
    """Return whether the features are segments that an earlier run wrote."""
    return "segment" in features and "route" in features


def not_track(lines: gpd.GeoDataFrame) -> Bools:
    """Return True for platforms and buildings.

    OpenStreetMap tags them as railway too, and N02 may have platforms among its track.
    """
    is_not_track = _is_tagged(lines, _NOT_TRACK)
    if N02_STATION in lines:
        is_platform = ~lines[N02_STATION].map(is_blank).to_numpy(bool)
        if not is_platform.all():
            return np.asarray(is_not_track | is_platform)
    return is_not_track


def gone_or_unbuilt(lines: gpd.GeoDataFrame, conditions: Sequence[str]) -> Bools:
    """Return True for the abandoned and proposed ways that are to be left out.

    They stay if `where` asks for them, or if there is no working track, since a file of nothing
    else is about them.
    """
    none = np.zeros(len(lines), bool)
    is_gone = _is_tagged(lines, _NO_TRACK_NOW)
    if not is_gone.any() or {"railway", "highway"}.intersection(where_fields(lines, conditions)):
        return none
    is_working = ~(is_gone | _is_tagged(lines, ("disused", "construction", "")))
    return is_gone if is_working.any() else none


def last_year_field(features: gpd.GeoDataFrame) -> str | None:
    """Return the field that holds the year in which each line closed, if there is one."""
    return find_field(features, _LAST_YEAR)


def closed(features: gpd.GeoDataFrame) -> Bools:
    """Return True for the features whose last year has come.

    MLIT's time series hold every line that ever was. Those still open have 9999 as their last year.
    """
    field = last_year_field(features)
    if not field:
        return np.zeros(len(features), bool)
    this_year = datetime.date.today().year
    last_years = [parse_year(text_of(cell)) or 0 for cell in features[field]]
    return np.array([1800 < year <= this_year for year in last_years], bool)


def no_railway(lines: gpd.GeoDataFrame) -> Bools:
    """Return True for the routes of a GTFS feed that are of buses, boats and the like."""
    if "route_type" not in lines or "route_id" not in lines:
        return np.zeros(len(lines), bool)
    route_types = lines["route_type"].map(text_of)
    return np.array([bool(_NO_RAILWAY.fullmatch(route_type)) for route_type in route_types], bool)


def _is_tagged(lines: gpd.GeoDataFrame, railway_tags: Sequence[str]) -> Bools:
    if "railway" not in lines:
        return np.zeros(len(lines), bool)
    return np.asarray(lines["railway"].map(text_of).isin(railway_tags))


def with_index_as_names(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the features with plain row numbers, and any names from their index in INDEX_FIELD.

    A named index names the routes. One of numbers does so only if it is no row number, and no field
    has names.
    """
    index = features.index
    levels = {name: index.get_level_values(name) for name in index.names if name is not None}
    numbers_may_name = (
        len(levels) == 1
        and key_of(str(index.name)) not in _ROW_NUMBERS
        and not name_fields(features, None, None)
    )
    naming_levels = [
        values
        for values in levels.values()
        if numbers_may_name or not pd.api.types.is_numeric_dtype(values)
    ]
    renumbered = features.reset_index(drop=True)
    if not naming_levels or (len(levels) > 1 and is_osm(features)):
        return renumbered
    columns = {
        str(name): values.to_numpy() for name, values in levels.items() if name not in features
    }
    names = []
    for cells in zip(*naming_levels, strict=True):
        words = [text_of(cell) for cell in cells]
        names.append(" ".join(word for word in words if word))
    return renumbered.assign(**columns, **{INDEX_FIELD: names})


def name_fields(features: gpd.GeoDataFrame, name_field: str | None, file: object) -> list[str]:
    """Return the fields that `line_names` reads."""
    if name_field:
        return [_required_field(features, name_field, file, "name_field")]
    if operator_and_line := _operator_and_line_fields(features):
        return operator_and_line
    headers = [*_NAME_FIELDS, _N02_LINE]
    # The segments that an earlier run wrote name their line in `route`.
    if "segment" in features:
        headers.append("route")
    fields = [find_field(features, [header]) for header in headers]
    return [field for field in fields if field]


def line_names(features: gpd.GeoDataFrame, name_field: str | None, file: object) -> pd.Series:
    """Return each feature's line name, which is empty where it has none."""
    if not name_field and (fields := _operator_and_line_fields(features)):
        operator_field, line_field = fields
        operators = _names_in(features, operator_field)
        return (operators + " " + _names_in(features, line_field)).str.strip()
    names = pd.Series("", index=features.index, dtype=object)
    for field in name_fields(features, name_field, file):
        names = names.where(names != "", _names_in(features, field))
    return names


def _operator_and_line_fields(features: gpd.GeoDataFrame) -> list[str]:
    """Return MLIT's two fields that name a line together, or none."""
    for operator_header, line_header in _OPERATOR_AND_LINE:
        operator_field = find_field(features, [operator_header])
        line_field = find_field(features, [line_header])
        if operator_field and line_field:
            return [operator_field, line_field]
    return []


def _names_in(features: gpd.GeoDataFrame, field: str) -> pd.Series:
    """Return one name for each feature, also where its cell lists several."""
    names_by_row = [texts_of(cell) or [""] for cell in features[field]]
    if any(len(names) > 1 for names in names_by_row):
        chosen_names = _likeliest_names(features, names_by_row)
    else:
        chosen_names = [names[0] for names in names_by_row]
    return pd.Series(chosen_names, index=features.index, dtype=object)


def _likeliest_names(features: gpd.GeoDataFrame, names_by_row: list[list[str]]) -> list[str]:
    """Choose from each list the name of the features at its ends, or else the most common one."""
    counts = Counter(name for names in names_by_row for name in names)
    ends_by_row = [_ends_of(shape) for shape in features.geometry]
    names_at_end = defaultdict(set)
    for names, ends in zip(names_by_row, ends_by_row, strict=True):
        if len(names) == 1:
            for end in ends:
                names_at_end[end].add(names[0])

    likeliest = []
    for names, ends in zip(names_by_row, ends_by_row, strict=True):
        ranks = {}
        for name in names:
            matching_ends = sum(name in names_at_end[end] for end in ends)
            ranks[name] = (matching_ends, counts[name])
        likeliest.append(max(ranks, key=ranks.__getitem__))
    return likeliest


def _ends_of(shape: shapely.Geometry | None) -> list[tuple[float, ...]]:
    points = shapely.get_coordinates(shape).round(6)
    return [tuple(points[0]), tuple(points[-1])] if len(points) else []


def _required_field(features: gpd.GeoDataFrame, name: str, file: object, keyword: str) -> str:
    field = find_field(features, [name])
    if field is not None:
        return field
    known = [str(field) for field in features.columns if field != features.geometry.name]
    if known:
        remedy = choices(name, known)
    else:
        remedy = msg("The features have no fields; leave the option out.")
    cause = msg("there is no field {name!r}", name=name)
    raise InputError(cause, remedy, file=file, place=setting(keyword))


def texts_of(cell: Any) -> list[str]:
    """Return the values of a cell.

    A blank cell has none. A list has several, and so has Python's way to write one.

    >>> texts_of("['Amber Road', nan, 'Agate Bridge']")
    ['Amber Road', 'Agate Bridge']
    >>> texts_of("[old] Amber Road"), texts_of(7.0)
    (['[old] Amber Road'], ['7'])
    """
    values: Iterable[Any]
    if isinstance(cell, str) and cell.startswith("[") and _LIST.fullmatch(cell):
        items = re.findall(_ITEM, cell)
        values = [_unquoted(item) for item in items if item not in ("nan", "None", "null")]
    elif isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim):
        values = cell
    else:
        values = [cell]
    spellings = [_spelled(value) for value in values if not is_blank(value)]
    return [spelling for spelling in spellings if spelling]


def text_of(cell: Any) -> str:
    """Return the values of a cell as one text."""
    return ", ".join(sorted(texts_of(cell)))


def _unquoted(item: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            return str(ast.literal_eval(item))
    except (SyntaxError, ValueError):
        return item.strip("'\"")


def _spelled(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return printable(str(value))
