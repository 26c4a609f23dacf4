"""This module checks the lengths that features state against the lines that they draw.

The lines are always used. A length that disagrees shows a missing piece or a wrong scale.
"""

import re
from collections import defaultdict
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.common.account import Account
from geo_risk.common.errors import listing
from geo_risk.common.geodesy import GRS80, KM_PER_DEGREE
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.common.text import key_of, plain, qualifiers_of
from geo_risk.routes.features import select
from geo_risk.routes.features.columns import attributes_of
from geo_risk.routes.network.graph import SIDE_BY_SIDE_M
from geo_risk.routes.structures.chainage_table import parse_metres

_METRES_PER_UNIT = {
    **dict.fromkeys(["km", "キロ", "キロメートル", "粁"], 1000.0),
    **dict.fromkeys(["kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "メートル"], 1.0),
    **dict.fromkeys(["mi", "mile", "miles", "マイル"], 1609.344),
    **dict.fromkeys(["ft", "feet"], 0.3048),
    **dict.fromkeys(["yd", "yards"], 0.9144),
    "cm": 0.01,
    "mm": 0.001,
}
_UNIT = "|".join(sorted(_METRES_PER_UNIT, key=len, reverse=True))
_LENGTH_FIELD = re.compile(
    r"(?:total|route|line|section|segment|seg|路線|線路|区間|営業|総|全体|実|計画|建設|整備)?"
    rf"(?:length|leng|len|distance|dist|延長|長さ|距離|全長|(?<=路線|区間)長|(?=km|キロ|mile))"
    rf"(?:in)?(?P<unit>{_UNIT})?"
)
"""This leaves out the length of a tunnel or a platform on the line. It also leaves out
Shape_Length, which a GIS works out from the line itself, in the units of its coordinates."""
_NUMBER_AND_UNIT = re.compile(rf"約?\s*(?P<number>.*?\d)\s*(?P<unit>{_UNIT})?")
# A stated length agrees within these metres plus this share, besides its own rounding. A drawn line
# cuts corners, and runs on past its termini.
_SLACK_M = 50
_SLACK_SHARE = 0.05
_MOST_LISTED = 5


class _Stated(NamedTuple):
    """This is a length as a cell states it."""

    length_m: float
    rounding_m: float

    def lies_between(self, shortest_m: float, longest_m: float) -> bool:
        slack_m = _SLACK_M + _SLACK_SHARE * self.length_m + self.rounding_m
        return shortest_m - slack_m <= self.length_m <= longest_m + slack_m


def check_lengths(track: gpd.GeoDataFrame, file: str, account: Account, log: RunLog) -> None:
    """Warn of each attribute of length that disagrees with the lines.

    `track` has a row for each part of a feature, under the feature's index.
    """
    matches = {field: _LENGTH_FIELD.fullmatch(key_of(field)) for field in attributes_of(track)}
    length_fields = {field: match["unit"] for field, match in matches.items() if match}
    if not length_fields or select.is_own_output(track):
        return
    lines = _Lines(track)
    for field, unit_at_end in length_fields.items():
        column = track.loc[~track.index.duplicated(), field]
        cells = {index: select.text_of(cell) for index, cell in column.items()}
        # Without a unit, the one that fits best is taken, so a warning is true in any.
        readings = [_read(cells, unit_m) for unit_m in _units_m(field, unit_at_end)]
        stated = min(readings, key=lines.misfit)
        if not stated:
            continue
        if wrong := lines.disagreeing(stated):
            warning = msg(
                "{file}: the attribute {field!r} disagrees with the lines as they are drawn: "
                "{features}. The drawn lines are used. Check that no piece is missing, and the "
                "attribute's unit.",
                file=file,
                field=field,
                features=listing(wrong, _MOST_LISTED),
            )
            log.warn(Code.INPUT_CONTRADICTS, warning)
        else:
            account.used("columns", [field])


class _Lines:
    """_Lines holds the parts of each feature and their length, by the feature's index."""

    def __init__(self, track: gpd.GeoDataFrame) -> None:
        self._parts = track.geometry
        self._lengths_m: dict[int, float] = defaultdict(float)
        for index, part in track.geometry.items():
            self._lengths_m[index] += GRS80.geometry_length(part)

    def misfit(self, stated: dict[int, _Stated]) -> float:
        """Return how far off a reading is as a rule, as the logarithm of a factor."""
        misfits: list[float] = []
        for length, indices in _by_length(stated).items():
            drawn_m = [self._lengths_m[index] for index in indices]
            as_total = abs(np.log(length.length_m / sum(drawn_m)))
            as_pieces = np.abs(np.log(length.length_m / np.array(drawn_m)))
            misfits += np.minimum(as_pieces, as_total).tolist()
        return float(np.median(misfits)) if misfits else 0.0

    def disagreeing(self, stated: dict[int, _Stated]) -> list[Message]:
        """Describe the features whose length fits neither them nor all that state the same."""
        wrong = []
        for length, indices in _by_length(stated).items():
            astray = [index for index in indices if not self._fits(length, [index])]
            # Each piece of a line may carry the length of the whole.
            if not astray or self._fits(length, indices):
                continue
            total_m = sum(self._lengths_m[index] for index in indices)
            longest_m = max(self._lengths_m[index] for index in indices)
            is_total = length.length_m**2 > total_m * longest_m
            for group in [indices] if is_total else [[index] for index in astray]:
                description = msg(
                    "feature {numbers} ({stated:.2f} km stated, {drawn:.2f} km drawn)",
                    numbers=listing((index + 1 for index in group), 3),
                    stated=length.length_m / 1000,
                    drawn=sum(self._lengths_m[index] for index in group) / 1000,
                )
                wrong.append(description)
        return wrong

    def _fits(self, length: _Stated, indices: list[int]) -> bool:
        """Tell whether a length is that of some features, whose second track may count or not."""
        drawn_m = sum(self._lengths_m[index] for index in indices)
        if length.lies_between(drawn_m, drawn_m):
            return True
        if not drawn_m / 4 < length.length_m < drawn_m:
            return False
        return length.lies_between(_corridor_m(self._parts.loc[indices]), drawn_m)


def _corridor_m(parts: gpd.GeoSeries) -> float:
    """Return the length of some lines, counting once those that run side by side."""
    mean_lat = shapely.get_coordinates(parts)[:, 1].mean()
    metres_per_degree = np.array([np.cos(np.radians(mean_lat)), 1]) * KM_PER_DEGREE * 1000
    lines = shapely.transform(
        shapely.MultiLineString(list(parts)), lambda xy: xy * metres_per_degree
    )
    return float(lines.buffer(SIDE_BY_SIDE_M / 2, quad_segs=2).length / 2)


def _by_length(stated: dict[int, _Stated]) -> dict[_Stated, list[int]]:
    indices = defaultdict(list)
    for index, length in stated.items():
        indices[length].append(index)
    return indices


def _units_m(field: str, unit_at_end: str | None) -> list[float]:
    """Return the metres in the unit that a field names, or else in each that it may have."""
    for word in (*qualifiers_of(field.casefold()), unit_at_end):
        if word in _METRES_PER_UNIT:
            return [_METRES_PER_UNIT[word]]
    return [1.0, 1000.0]


def _read(cells: dict[int, str], unit_m: float) -> dict[int, _Stated]:
    """Return the lengths above 0. A cell's own unit replaces that of its field."""
    stated = {}
    for index, cell in cells.items():
        match = _NUMBER_AND_UNIT.fullmatch(plain(cell).casefold())
        if not match:
            continue
        cell_unit_m = _METRES_PER_UNIT.get(match["unit"], unit_m)
        # A length as it stands on a post, such as 12k300m, is read whole.
        length_m = parse_metres(cell, unit_m) or parse_metres(match["number"], cell_unit_m)
        if length_m and length_m > 0:
            decimals = re.sub(r"^\d*\.?", "", match["number"]).rstrip("0")
            stated[index] = _Stated(length_m, rounding_m=cell_unit_m / 10 ** len(decimals) / 2)
    return stated
