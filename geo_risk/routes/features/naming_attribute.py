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
from geo_risk.routes.features.same_line import PieceGroup, are_one_line, without_copies
from geo_risk.routes.features.select import is_osm, text_of
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M, metres_of

_OF_A_LINE = re.compile(
    r"(line|route|alignment|option|alternative|alt$|variant|corridor|路線|線区|線|系統|ルート|(比較|計画|ルート)?案)"
    r"(name|nm|id|no|code|ref|名|名称|番号|コード)?"
)
_SHORTEST_M = 500.0
_MOST_LINES, _MOST_ALTERNATIVES = 200, 12


def telling_field(
    parts: gpd.GeoDataFrame, fields: Sequence[str], named: bool, max_gap_m: float, account: Account
) -> pd.Series | None:
    """Its values, where both its header and the shapes say so. Where only one of them does, it is put under suspicion.

    Parts that share a name are one line unless there is more to show: they must run between the same two places.
    """
    if len(parts) == 1:
        return None
    osm = is_osm(parts)
    sounding = [field for field in fields if _OF_A_LINE.fullmatch(key_of(field)) and not (osm and field == "route")]
    others = [field for field in fields if field not in sounding]
    if named and (osm or len(parts) > _MOST_ALTERNATIVES):
        others = []
    for field in (*sounding, *others):
        values = parts[field].map(text_of)
        if (count := values.nunique()) == 1 or (field in others and (count > _MOST_LINES or (values == "").any())):
            continue
        shapes = parts.geometry.to_numpy()
        groups = [PieceGroup(shapes[rows]) for rows in values.groupby(values.to_numpy()).indices.values()]
        if field in sounding:
            if np.median([group.length_m for group in groups]) < _SHORTEST_M:
                continue  # it numbers the fragments
            if len(groups := without_copies(groups)) == 1:
                continue
            if not named and not are_one_line(groups, max_gap_m):
                return values.rename(field)
        elif not _are_lines(groups, named) or are_one_line(without_copies(groups), max_gap_m):
            continue
        account.suspect(field, msg('It seems to tell lines apart. If so, pass `name_field="{field}"`.', field=field))
        return None
    return None


def _are_lines(groups: Sequence[PieceGroup], with_same_ends: bool) -> bool:
    ends = []
    for group in sorted(groups, key=lambda group: len(group.shapes)):
        if group.length_m < _SHORTEST_M or chainage_m(group.longest_run)[-1] < 0.45 * group.length_m:
            return False
        ends.append(metres_of(group.longest_run[[0, -1]]))
    gaps_m = (min(np.abs(ends[0] - turned).max() for turned in (pair, pair[::-1])) for pair in ends)
    return not with_same_ends or all(gap_m <= SIDE_BY_SIDE_M for gap_m in gaps_m)
