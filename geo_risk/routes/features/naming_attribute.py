"""Finds an attribute, under no known header, that tells the lines of a file apart."""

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
from geo_risk.routes.structures.traits import HEADERS, name_of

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
_MOST_LINES = 200


def telling_field(
    parts: gpd.GeoDataFrame,
    fields: Sequence[str],
    named: bool,
    max_gap_m: float,
    structures: StructureNames,
    account: Account,
) -> pd.Series | None:
    """Its values, where both its header and the shapes say so. Where only one of them does, it is put under suspicion.

    Parts that share a name are one line unless there is more to show: they must run between the same two places.
    """
    if len(parts) == 1:
        return None
    osm = is_osm(parts)
    sounding = [
        field
        for field in fields
        if _OF_A_LINE.fullmatch(key_of(field)) and not (osm and field == "route")
    ]
    others = [field for field in fields if field not in sounding]
    if named and (osm or len(parts) > MOST_ALTERNATIVES):
        others = []
    for field in (*sounding, *others):
        values = parts[field].map(text_of)
        if (count := values.nunique()) == 1 or (
            field in others and (count > _MOST_LINES or (values == "").any())
        ):
            continue
        shapes = parts.geometry.to_numpy()
        groups = [
            PieceGroup(shapes[rows]) for rows in values.groupby(values.to_numpy()).indices.values()
        ]
        are_names = not named and not osm and all(map(_names_a_line, values.unique()))
        if field in sounding or are_names:
            if np.median([group.length_m for group in groups]) < _SHORTEST_M:
                continue  # it numbers the fragments
            if len(groups := without_copies(groups)) == 1:
                continue
            if not named and (are_names or not are_one_line(groups, max_gap_m)):
                return values.rename(field)
        elif not _are_lines(groups, named) or (
            (named or not _may_be_names(field, values, structures))
            and are_one_line(without_copies(groups), max_gap_m)
        ):
            continue
        account.suspect(
            field,
            msg('It seems to tell lines apart. If so, pass `name_field="{field}"`.', field=field),
        )
        return None
    return None


def _may_be_names(field: str, values: pd.Series, structures: StructureNames) -> bool:
    """In any language, names are longer than codes and flags. In scripts that have capitals, they start with one."""
    return bool(re.search("(name|名|名称)$", key_of(field))) or all(
        _PROPER_NOUN.match(text)
        and not structures.known(text)
        and not any(name_of(trait, text) for trait in HEADERS)
        for text in values.unique()
    )


def _names_a_line(text: str) -> bool:
    return not _KIND_OF_LINE.fullmatch(text) and bool(_NAME_OF_A_LINE.fullmatch(text))


def _are_lines(groups: Sequence[PieceGroup], with_same_ends: bool) -> bool:
    ends = []
    for group in sorted(groups, key=lambda group: len(group.shapes)):
        if (
            group.length_m < _SHORTEST_M
            or chainage_m(group.longest_run)[-1] < 0.45 * group.length_m
        ):
            return False
        ends.append(metres_of(group.longest_run[[0, -1]]))
    gaps_m = (min(np.abs(ends[0] - turned).max() for turned in (pair, pair[::-1])) for pair in ends)
    return not with_same_ends or all(gap_m <= SIDE_BY_SIDE_M for gap_m in gaps_m)
