"""This module finds an attribute, under no known header, that tells lines apart."""

import re
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.common.account import Account
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.messages import msg
from geo_risk.common.text import key_of
from geo_risk.routes.features.same_line import (
    MOST_ALTERNATIVES,
    PieceGroup,
    are_one_line,
    without_copies,
)
from geo_risk.routes.features.select import is_osm, text_of
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M, metres_of
from geo_risk.routes.structures.mixes import StructureNames
from geo_risk.routes.structures.traits import CLASS_AND_DESIGN

_OF_A_LINE = re.compile(
    r"(line|route|road|highway|rail(way|road)|道路|alignment|option|alternative|alt$"
    r"|variant|corridor|路線|線区|線|系統|ルート|(比較|計画|ルート)?案)"
    r"(name|nm|id|no|code|ref|名|名称|番号|コード)?"
)
_NAME_OF_A_LINE = re.compile(
    r"(?!.*(上り|下り|[単複]|[内外]回り|緩行|快速)線).+(線|自動車道|道路|街道|バイパス|鉄道)"
    r"|(国道|県道).+|(route|highway) \d+"
    r"|(?!(up|down|main|branch|single|double) ).+ (line|railway|road|highway|expressway|motorway)",
    re.IGNORECASE,
)
_KIND_OF_LINE = re.compile("新幹線|在来線|[本支側幹直曲]線|普通鉄道|(高速|一般|有料)道路")
_PROPER_NOUN = re.compile(r"(?![a-z])[^\W\d_]{4}")
_SHORTEST_M = 500.0
_LEAST_UNBROKEN_SHARE = 0.45
"""A line's longest unbroken run is at least this share of it, even if it has two tracks."""
_MOST_LINES = 200


def telling_field(
    parts: gpd.GeoDataFrame,
    fields: Sequence[str],
    named: bool,
    max_gap_m: float,
    structures: StructureNames,
    account: Account,
) -> pd.Series | None:
    """Return the values of the field that tells these parts' lines apart, if there is one.

    Both its header and the shapes must say so. If only one of them does, the field is put under
    suspicion instead. Parts that share a name are one line unless there is more to show: they must
    run between the same two places.
    """
    if len(parts) == 1:
        return None
    from_osm = is_osm(parts)
    line_fields = [
        field
        for field in fields
        if _OF_A_LINE.fullmatch(key_of(field)) and not (from_osm and field == "route")
    ]
    other_fields = [field for field in fields if field not in line_fields]
    if named and (from_osm or len(parts) > MOST_ALTERNATIVES):
        other_fields = []

    for field in (*line_fields, *other_fields):
        values = parts[field].map(text_of)
        value_count = values.nunique()
        if value_count == 1:
            continue
        if field in other_fields and (value_count > _MOST_LINES or (values == "").any()):
            continue
        groups = _groups_by(values, parts)
        are_line_names = not named and not from_osm and all(map(_names_a_line, values.unique()))
        if field in line_fields or are_line_names:
            # A field that makes such short groups only numbers the fragments.
            if np.median([group.length_m for group in groups]) < _SHORTEST_M:
                continue
            groups = without_copies(groups)
            if len(groups) == 1:
                continue
            if not named and (are_line_names or not are_one_line(groups, max_gap_m)):
                return values.rename(field)
        else:
            if not _look_like_lines(groups, with_same_ends=named):
                continue
            may_name_lines = not named and _may_be_names(field, values, structures)
            if not may_name_lines and are_one_line(without_copies(groups), max_gap_m):
                continue
        hint = msg('It seems to tell lines apart. If so, pass `name_field="{field}"`.', field=field)
        account.suspect(field, hint)
        return None
    return None


def _groups_by(values: pd.Series, parts: gpd.GeoDataFrame) -> list[PieceGroup]:
    shapes = parts.geometry.to_numpy()
    rows_by_value = values.groupby(values.to_numpy()).indices
    return [PieceGroup(shapes[rows]) for rows in rows_by_value.values()]


def _may_be_names(field: str, values: pd.Series, structures: StructureNames) -> bool:
    """Return whether a field's header or its values look like those of names.

    In any language, names are longer than codes and flags. In scripts that have capitals, they
    start with one.
    """
    if re.search("(name|名|名称)$", key_of(field)):
        return True
    for trait, headers in structures.traits.headers.items():
        if trait not in CLASS_AND_DESIGN and key_of(field) in map(key_of, headers):
            return False
    return all(
        _PROPER_NOUN.match(value)
        and not structures.known(value)
        and not any(structures.traits.name_of(trait, value) for trait in CLASS_AND_DESIGN)
        for value in values.unique()
    )


def _names_a_line(value: str) -> bool:
    return not _KIND_OF_LINE.fullmatch(value) and bool(_NAME_OF_A_LINE.fullmatch(value))


def _look_like_lines(groups: Sequence[PieceGroup], with_same_ends: bool) -> bool:
    """Return whether each group is long and mostly unbroken, and if asked, has the same ends."""
    all_ends = []
    for group in sorted(groups, key=lambda group: len(group.shapes)):
        if group.length_m < _SHORTEST_M:
            return False
        if chainage_m(group.longest_run)[-1] < _LEAST_UNBROKEN_SHARE * group.length_m:
            return False
        all_ends.append(metres_of(group.longest_run[[0, -1]]))
    if not with_same_ends:
        return True
    for ends in all_ends:
        same_way_m = np.abs(all_ends[0] - ends).max()
        other_way_m = np.abs(all_ends[0] - ends[::-1]).max()
        if min(same_way_m, other_way_m) > SIDE_BY_SIDE_M:
            return False
    return True
