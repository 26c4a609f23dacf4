"""Picks features with `where`, and names the line that each belongs to."""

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
"""Holds the names that a GeoDataFrame's index gave, also in the file that is saved for a replay."""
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
"""GTFS's route types of buses, boats, aircraft, aerial lifts and taxis."""


def find_field(features: gpd.GeoDataFrame, names: Iterable[str]) -> str | None:
    fields = [field for field in features.columns if field != features.geometry.name]
    matches = (
        f
        for name in names
        for f in sorted(fields, key=lambda field: field != name)
        if key_of(str(f)) == key_of(name)
    )
    return next(matches, None)


def where(features: gpd.GeoDataFrame, conditions: Sequence[str], file: object) -> gpd.GeoDataFrame:
    """Values of one field are alternatives; different fields must all hold."""
    wanted: dict[str, list[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            cause = msg("{condition!r} is no condition", condition=condition)
            raise InputError(cause, msg("Write FIELD=VALUE."), place="where")
        wanted.setdefault(_required_field(features, name, file, "where"), []).append(plain(value))
    chosen = np.ones(len(features), bool)
    for field, values in wanted.items():
        texts = [[*map(plain, texts_of(cell))] or [""] for cell in features[field]]
        known = dict.fromkeys(text for own in texts for text in own)
        for value in set(values) - known.keys():
            remedy = choices(value, filter(None, known))
            cause = msg("no feature has {field} = {value!r}", field=field, value=value)
            raise InputError(cause, remedy, file=file, place=setting("where"))
        chosen &= np.array([any(text in values for text in own) for own in texts], bool)
    if wanted and not chosen.any():
        cause = msg("no feature meets all the conditions")
        raise InputError(cause, msg("Drop one of them."), file=file, place=setting("where"))
    return those(features, chosen)


def those(features: gpd.GeoDataFrame, chosen: Bools) -> gpd.GeoDataFrame:
    """Most tests pass every feature, and then nothing is copied."""
    return features if chosen.all() else features[chosen]


def where_fields(features: gpd.GeoDataFrame, conditions: Sequence[str]) -> list[str]:
    return [
        field
        for condition in conditions
        if (field := find_field(features, [condition.partition("=")[0]]))
    ]


def is_osm(features: gpd.GeoDataFrame) -> bool:
    return any(field in features for field in _OSM_FIELDS)


def is_own_output(features: gpd.GeoDataFrame) -> bool:
    return "segment" in features and "route" in features


def not_track(lines: gpd.GeoDataFrame) -> Bools:
    """The platforms and buildings that OpenStreetMap also tags as railway, and N02's platforms among its track."""
    found = np.zeros(len(lines), bool)
    if (
        N02_STATION in lines
        and not (platforms := ~lines[N02_STATION].map(is_blank).to_numpy(bool)).all()
    ):
        found |= platforms
    return found | _tagged(lines, _NOT_TRACK)


def gone_or_unbuilt(lines: gpd.GeoDataFrame, conditions: Sequence[str]) -> Bools:
    """Only beside working track, and if not asked for. A file of nothing else is about them."""
    found = _tagged(lines, _NO_TRACK_NOW)
    if not found.any() or {"railway", "highway"}.intersection(where_fields(lines, conditions)):
        return np.zeros(len(lines), bool)
    is_working = ~(found | _tagged(lines, ("disused", "construction", "")))
    return found & is_working.any()


def last_year_field(features: gpd.GeoDataFrame) -> str | None:
    return find_field(features, _LAST_YEAR)


def closed(features: gpd.GeoDataFrame) -> Bools:
    """MLIT's time series hold every line that ever was. Those still open have 9999 as their last year."""
    field, now = last_year_field(features), datetime.date.today().year
    years = (
        [parse_year(text_of(cell)) or 0 for cell in features[field]]
        if field
        else [0] * len(features)
    )
    return np.array([1800 < year <= now for year in years], bool)


def no_railway(lines: gpd.GeoDataFrame) -> Bools:
    kinds = (
        lines["route_type"].map(text_of)
        if "route_type" in lines and "route_id" in lines
        else [""] * len(lines)
    )
    return np.array([bool(_NO_RAILWAY.fullmatch(kind)) for kind in kinds], bool)


def _tagged(lines: gpd.GeoDataFrame, kinds: Sequence[str]) -> Bools:
    return (
        np.asarray(lines["railway"].map(text_of).isin(kinds))
        if "railway" in lines
        else np.zeros(len(lines), bool)
    )


def with_index_as_names(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A named index names the routes. One of numbers does so only if it is no row number, and no field has names."""
    index, plain_rows = features.index, features.reset_index(drop=True)
    levels = {name: index.get_level_values(name) for name in index.names if name is not None}
    naming = [values for values in levels.values() if not pd.api.types.is_numeric_dtype(values)]
    if (
        len(levels) == 1
        and key_of(str(index.name)) not in _ROW_NUMBERS
        and not name_fields(features, None, None)
    ):
        naming = [*levels.values()]
    if not naming or (len(levels) > 1 and is_osm(features)):
        return plain_rows
    columns = {
        str(name): values.to_numpy() for name, values in levels.items() if name not in features
    }
    names = [" ".join(filter(None, map(text_of, cells))) for cells in zip(*naming, strict=True)]
    return plain_rows.assign(**columns, **{INDEX_FIELD: names})


def name_fields(features: gpd.GeoDataFrame, name_field: str | None, file: object) -> list[str]:
    """The fields that `line_names` reads."""
    if name_field:
        return [_required_field(features, name_field, file, "name_field")]
    own_output = ("route",) if "segment" in features else ()
    fields = (find_field(features, [name]) for name in (*_NAME_FIELDS, _N02_LINE, *own_output))
    return _operator_and_line(features) or [field for field in fields if field]


def line_names(features: gpd.GeoDataFrame, name_field: str | None, file: object) -> pd.Series:
    """Each feature's line name; empty where it has none."""
    if not name_field and (fields := _operator_and_line(features)):
        return (_one_name(features, fields[0]) + " " + _one_name(features, fields[1])).str.strip()
    names = pd.Series("", index=features.index, dtype=object)
    for field in name_fields(features, name_field, file):
        names = names.where(names != "", _one_name(features, field))
    return names


def _operator_and_line(features: gpd.GeoDataFrame) -> list[str]:
    pairs = (
        [field for name in pair if (field := find_field(features, [name]))]
        for pair in _OPERATOR_AND_LINE
    )
    return next((fields for fields in pairs if len(fields) == 2), [])


def _one_name(features: gpd.GeoDataFrame, field: str) -> pd.Series:
    """Of a list of names, that of the features at its ends; failing those, the most common in the file."""
    listed = [texts_of(cell) or [""] for cell in features[field]]
    names = [own[0] for own in listed]
    if any(len(own) > 1 for own in listed):
        counts, at_end = Counter(name for own in listed for name in own), defaultdict(set)
        points = (shapely.get_coordinates(shape).round(6) for shape in features.geometry)
        ends = [[*map(tuple, own[:1]), *map(tuple, own[-1:])] for own in points]
        for own, places in zip(listed, ends, strict=True):
            for place in places if len(own) == 1 else ():
                at_end[place].add(own[0])
        names = [
            max(
                own, key=lambda name: (sum(name in at_end[place] for place in places), counts[name])
            )
            for own, places in zip(listed, ends, strict=True)
        ]
    return pd.Series(names, index=features.index, dtype=object)


def _required_field(features: gpd.GeoDataFrame, name: str, file: object, keyword: str) -> str:
    field = find_field(features, [name])
    if field is None:
        known = [str(field) for field in features.columns if field != features.geometry.name]
        remedy = (
            choices(name, known)
            if known
            else msg("The features have no fields; leave the option out.")
        )
        raise InputError(
            msg("there is no field {name!r}", name=name), remedy, file=file, place=setting(keyword)
        )
    return field


def texts_of(cell: Any) -> list[str]:
    """The values of a cell: none if it is blank, and several if it is a list or Python's way to write one.

    >>> texts_of("['Amber Road', nan, 'Agate Bridge']"), texts_of("[old] Amber Road"), texts_of(7.0)
    (['Amber Road', 'Agate Bridge'], ['[old] Amber Road'], ['7'])
    """
    if isinstance(cell, str) and cell.startswith("[") and _LIST.fullmatch(cell):
        cell = [
            _unquoted(item)
            for item in re.findall(_ITEM, cell)
            if item not in ("nan", "None", "null")
        ]
    values = (
        cell
        if isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim)
        else [cell]
    )
    return [text for value in values if not is_blank(value) and (text := _spelled(value))]


def text_of(cell: Any) -> str:
    return ", ".join(sorted(texts_of(cell)))


def _unquoted(item: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            return str(ast.literal_eval(item))
    except (SyntaxError, ValueError):
        return item.strip("'\"")


def _spelled(value: Any) -> str:
    return (
        str(int(value))
        if isinstance(value, float) and value.is_integer()
        else printable(str(value))
    )
