"""This module weighs the evidence on which end of its route a table of structures counts from.

The thresholds were chosen on Kanto's lines, with tables made from OpenStreetMap.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import numpy as np

from geo_risk.common.arrays import Ints
from geo_risk.common.text import plain
from geo_risk.routes.stations.places import station_key
from geo_risk.routes.stations.sections import Station
from geo_risk.routes.structures.chainage_table import PlacedRow
from geo_risk.routes.structures.fit_to_map import STEP_M, MapFit, agreement, best_fit

# Evidence is the natural logarithm of odds, so these are about 20,000, 150, 20 and 7 to 1.
_OVERWHELMING_EVIDENCE = 10.0
_CLEAR_EVIDENCE = 5.0
_FAIR_EVIDENCE = 3.0
_SOME_EVIDENCE = 2.0
_LEAST_AGREEMENT = 0.55
_CLOSE_AGREEMENT = 0.85
_WIDE_MARGIN = 0.4
_LEAST_GAIN_BY_MOVING = 0.1
_LEAST_OFFSET_M = 300.0
_LEAST_OFFSET_SHARE = 0.015
"""Chainage and drawn length seldom agree, so a smaller offset than these is no mistake."""

_FEWEST_STEPS = 2
_STEPS_PER_EXCEPTION = 3
_BETWEEN_NAMES = re.compile(r"[~〜\-–—・/→]|\sto\s")
_AFTER_NAME = re.compile(r"(間|構内|付近)$")


class TableDirection(Enum):
    """A TableDirection is what some evidence says of a table, as it lies on its route."""

    UNKNOWN = auto()
    RIGHT = auto()
    DOUBTFUL = auto()
    BACKWARDS = auto()


@dataclass(frozen=True)
class MapEvidence:
    """MapEvidence says how a table fits the map from either end of its route."""

    as_laid: float
    """This is the agreement where the table now lies."""
    forwards: MapFit
    backwards: MapFit
    """Its offset is measured from the route's end."""
    least_offset_m: float

    @classmethod
    def of(cls, table: Ints, mapped: Ints, is_ring: bool) -> Self:
        return cls(
            as_laid=agreement(table, mapped),
            forwards=best_fit(table, mapped, is_ring),
            backwards=best_fit(table, mapped[::-1], is_ring),
            least_offset_m=max(_LEAST_OFFSET_M, _LEAST_OFFSET_SHARE * len(table) * STEP_M),
        )

    @property
    def direction(self) -> TableDirection:
        # A table of planned works fits neither way, so each way must also beat mere chance.
        if self.forwards.evidence - max(self.backwards.evidence, 0) >= _FAIR_EVIDENCE:
            return TableDirection.RIGHT
        lead = self.backwards.evidence - max(self.forwards.evidence, 0)
        margin = self.backwards.agreement - self.as_laid
        if margin <= 0:
            return TableDirection.UNKNOWN
        # The map lacks many short bridges, so it may confirm little of a table that surely fits.
        if lead >= _OVERWHELMING_EVIDENCE:
            return TableDirection.BACKWARDS
        if self.backwards.agreement < _LEAST_AGREEMENT:
            return TableDirection.DOUBTFUL if lead >= _FAIR_EVIDENCE else TableDirection.UNKNOWN
        overlaps_far_better = (
            margin >= _WIDE_MARGIN and self.backwards.agreement >= _CLOSE_AGREEMENT
        )
        if lead >= (_FAIR_EVIDENCE if overlaps_far_better else _CLEAR_EVIDENCE):
            return TableDirection.BACKWARDS
        if lead >= _SOME_EVIDENCE or (overlaps_far_better and lead >= 0):
            return TableDirection.DOUBTFUL
        return TableDirection.UNKNOWN

    @property
    def is_displaced(self) -> bool:
        """Say whether the table runs the right way, but clearly belongs elsewhere on the route."""
        fit = self.forwards
        is_clear = fit.evidence - max(self.backwards.evidence, 0) >= _CLEAR_EVIDENCE
        gains = fit.agreement - self.as_laid >= _LEAST_GAIN_BY_MOVING
        return is_clear and gains and abs(fit.offset_m) > self.least_offset_m


def direction_by_stations(
    stated_m: Mapping[str, float], located: Sequence[Station]
) -> TableDirection:
    """Compare the order in which a table has some stations with their order on the route.

    `stated_m` says how far along the route the table puts each station, by its key.
    """
    keys = [station_key(station.name) for station in located]
    steps_m = np.diff([stated_m[key] for key in keys if key in stated_m])
    rises = int((steps_m > 0).sum())
    falls = int((steps_m < 0).sum())
    if falls >= max(_FEWEST_STEPS, _STEPS_PER_EXCEPTION * rises):
        return TableDirection.BACKWARDS
    if rises >= max(_FEWEST_STEPS, _STEPS_PER_EXCEPTION * falls):
        return TableDirection.RIGHT
    return TableDirection.UNKNOWN


def stations_in_rows(placed: Sequence[PlacedRow], located: Sequence[Station]) -> dict[str, float]:
    """Return where the rows lie that name each station, alone or as in 渋谷〜代官山間."""
    known_keys = {station_key(station.name) for station in located} - {""}
    middles_m = defaultdict(list)
    for span, row in placed if known_keys else ():
        keys = {key for cell in row.by_header.values() for key in _keys_in(cell)}
        for key in keys & known_keys:
            middles_m[key].append((span.start_m + span.end_m) / 2)
    return {key: float(np.median(of_station)) for key, of_station in middles_m.items()}


def _keys_in(cell: str) -> set[str]:
    """Return every way to read a cell as stations, since a name may itself hold ・ or end in 間."""
    words = [cell, *_BETWEEN_NAMES.split(plain(cell))]
    words += [_AFTER_NAME.sub("", word) for word in words]
    return {station_key(word) for word in words}


def verdict(
    by_map: TableDirection, by_rows: TableDirection, by_station_file: TableDirection
) -> TableDirection:
    """Weigh the map, the stations that the table names, and the chainages of a file of stations.

    That file may count otherwise than the table does, so alone it only raises a doubt.
    """
    of_table = {by_map, by_rows}
    if TableDirection.BACKWARDS in of_table:
        is_contradicted = TableDirection.RIGHT in of_table
        return TableDirection.DOUBTFUL if is_contradicted else TableDirection.BACKWARDS
    if TableDirection.RIGHT in of_table:
        return TableDirection.RIGHT
    if by_station_file is TableDirection.BACKWARDS:
        is_supported = by_map is TableDirection.DOUBTFUL
        return TableDirection.BACKWARDS if is_supported else TableDirection.DOUBTFUL
    return by_map
