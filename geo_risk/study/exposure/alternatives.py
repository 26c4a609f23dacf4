"""Lines that join the same two places are alternatives, and share the traits that they leave open.

Every command and the workbench's table go by these rules, so that a line has one set of figures.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
import scipy

from geo_risk.common.geodesy import cartesian_km
from geo_risk.routes.route import Route
from geo_risk.routes.structures.traits import TraitNames
from geo_risk.study.exposure.cities import class_between

SAME_PLACE_KM = 1.0
_SAME_PLACE_SHARE = 0.2
"""The ends of short lines must also be closer than this share of the shorter one's length."""


@dataclass(frozen=True)
class Outline:
    """An Outline is all that a line's alternatives need to know of it."""

    start: tuple[float, float]
    end: tuple[float, float]
    length_km: float
    own_km: dict[str, float]
    """This is the length of each class that the line has in its own right."""
    class_by_place: str
    """The rest of the line has this class if the line has no alternative."""
    electrified: str = ""
    """This is stated for most of the line's own track, unless it is empty."""
    railway_kind: str = ""
    """Most of the line's own track is of this kind in its own right, unless it is empty."""
    is_road: bool = False
    """A road shares nothing with its alternatives."""

    @classmethod
    def of(cls, route: Route, own_km: dict[str, float], class_by_place: str) -> Self:
        start, end = map(tuple, route.lon_lat[[0, -1]].tolist())
        return cls(start, end, route.length_m / 1000, own_km, class_by_place)

    @property
    def reach_km(self) -> float:
        """Return how far from this line's ends those of an alternative may lie."""
        return min(SAME_PLACE_KM, _SAME_PLACE_SHARE * self.length_km)


@dataclass(frozen=True)
class Shared:
    """A line takes these traits from its alternatives, where it has none. The rest is empty."""

    line_class: str = ""
    electrified: str = ""
    railway_kind: str = ""


NOTHING_SHARED = Shared()


def ends_apart_km(first: Outline, second: Outline) -> float:
    """Return the gap at the worse end, with the lines turned whichever way fits better."""
    lon, lat = np.array([first.start, first.end, second.start, second.end]).T
    first_ends, second_ends = cartesian_km(lon, lat).reshape(2, 2, 3)
    same_way_km = np.linalg.norm(first_ends - second_ends, axis=1).max()
    opposite_way_km = np.linalg.norm(first_ends - second_ends[::-1], axis=1).max()
    return float(min(same_way_km, opposite_way_km))


def join_same_places(first: Outline, second: Outline) -> bool:
    return ends_apart_km(first, second) <= min(first.reach_km, second.reach_km)


def alternatives_of(lines: Sequence[Outline]) -> list[list[int]]:
    """Return, for each line, the positions of the lines that join its places, itself included."""
    if not lines:
        return []
    ends = np.array([(line.start, line.end) for line in lines])
    middles = cartesian_km(ends[..., 0], ends[..., 1]).mean(axis=1)
    # Lines whose ends are close have close middles too, which spares a network most of its pairs.
    reaches_km = [line.reach_km for line in lines]
    nearby = scipy.spatial.KDTree(middles).query_ball_point(middles, reaches_km, return_sorted=True)
    return [
        [near for near in positions if lines[near] is line or join_same_places(line, lines[near])]
        for line, positions in zip(lines, nearby, strict=True)
    ]


def groups_of_alternatives(lines: Sequence[Outline]) -> list[list[int]]:
    """Return the groups of two or more lines in which every pair joins the same places.

    A line that would fit two groups is in the earlier one.
    """
    groups = []
    grouped: set[int] = set()
    alternatives = alternatives_of(lines)
    for candidates in alternatives:
        group: list[int] = []
        for candidate in candidates:
            if candidate not in grouped and set(group) <= set(alternatives[candidate]):
                group.append(candidate)
        if len(group) > 1:
            groups.append(group)
            grouped.update(group)
    return groups


def farthest_apart(lines: Sequence[Outline]) -> tuple[int, int]:
    """Return the positions of the two lines whose ends lie farthest from each other's."""
    pairs = combinations(range(len(lines)), 2)
    return max(pairs, key=lambda pair: ends_apart_km(lines[pair[0]], lines[pair[1]]))


def shared_traits(lines: Sequence[Outline], names: TraitNames) -> list[Shared]:
    """Return what each line shares with those of its alternatives that are railways."""
    shared = []
    for line, positions in zip(lines, alternatives_of(lines), strict=True):
        railways = [lines[position] for position in positions if not lines[position].is_road]
        if line.is_road or len(railways) == 1:
            shared.append(NOTHING_SHARED)
            continue
        line_class = _shared_class(railways, names)
        electrified = _agreed(railway.electrified for railway in railways)
        railway_kind = _agreed(railway.railway_kind for railway in railways)
        shared.append(Shared(line_class, electrified, railway_kind))
    return shared


def _shared_class(alternatives: Sequence[Outline], names: TraitNames) -> str:
    by_place = {line.class_by_place for line in alternatives}
    if len(by_place) == 1 and not any(line.own_km for line in alternatives):
        return by_place.pop()
    return common_class(alternatives, names)


def _agreed(values: Iterable[str]) -> str:
    """Return the one value that is given, or "" if none is, or if several are."""
    given = set(values) - {""}
    return given.pop() if len(given) == 1 else ""


def common_class(lines: Sequence[Outline], names: TraitNames) -> str:
    """Return the class that most track has in its own right, or else that between the ends."""
    length_km: Counter[str] = Counter()
    for line in lines:
        length_km.update(line.own_km)
    if length_km:
        return max(sorted(length_km), key=length_km.__getitem__)
    return class_between([np.array([line.start, line.end]) for line in lines], names)
