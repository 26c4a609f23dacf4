"""This module defines a route: one centre line, and what is known along it."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import geopandas as gpd
import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m
from geo_risk.common.records import IfKnown
from geo_risk.routes.profile.ways import Build, Way
from geo_risk.routes.register.asset import ListedAsset
from geo_risk.routes.structures.traits import Traits

STATIONING_FIELD = "_stationing"
PROFILE_FIELD = "_profile"
"""In this field a reader gives RailLevels, whose distances are shares of the feature's length."""
LEVEL_LIMIT_M = 6000.0
"""No railway lies this far above or below the sea."""
_END_SLACK_M = 2.0
NewReason: TypeAlias = Literal["drawn", "proposed", "build", "off_track", "moved"]
"""This says why some track is taken as new."""


@dataclass(frozen=True)
class Span:
    """A Span is a length of known structures, in metres from the start of its route."""

    start_m: float
    end_m: float
    mix: dict[str, float]
    built: float | None = None
    mapped: bool = False
    """The span comes from the track map, and not from the user."""
    profiled: bool = False
    """The span follows from the rail's height over the terrain."""
    assets: tuple[ListedAsset, ...] = ()
    """These assets of a register lie here. Several take equal shares."""

    @property
    def is_stated(self) -> bool:
        return not (self.mapped or self.profiled)


@dataclass(frozen=True)
class NewSpan:
    """A NewSpan is a length that is yet to be built, in metres from the start of its route."""

    start_m: float
    end_m: float
    reason: NewReason
    way: Way | None = None
    """This is how it crosses flat land. Without one, it takes the usual way of its class."""


@dataclass(frozen=True)
class RailLevels:
    """RailLevels are a vertical alignment, which is straight from each point to the next."""

    distances_m: tuple[float, ...]
    """These rise, and are measured from the start of the route. They need not cover all of it."""
    levels_m: tuple[float, ...]
    """A NaN marks a gap between two parts that have levels."""

    @classmethod
    def through(cls, distances_m: Floats, levels_m: Floats) -> Self:
        return cls(tuple(distances_m.tolist()), tuple(levels_m.tolist()))

    def at(self, distances_m: Floats) -> Floats:
        """Return the rail's level at each distance, or NaN beyond the first or the last point."""
        levels_m = np.interp(distances_m, self.distances_m, self.levels_m, np.nan, np.nan)
        return np.asarray(levels_m)

    def between(self, start_m: float, end_m: float) -> Self | None:
        """Return the levels between two distances, or None if there are none."""
        if start_m >= self.distances_m[-1] or end_m <= self.distances_m[0]:
            return None
        distances_m = np.unique(np.clip(self.distances_m, start_m, end_m))
        levels_m = self.at(distances_m)
        known = np.flatnonzero(~np.isnan(levels_m))
        if len(known) < 2:
            return None
        kept = slice(known[0], known[-1] + 1)
        return self.through(distances_m[kept], levels_m[kept])

    def fitted(self, length_m: float) -> Self | None:
        """Return the levels on a route of this length. Those that nearly reach an end reach it."""
        distances_m = np.array(self.distances_m)
        if 0 < distances_m[0] < _END_SLACK_M:
            distances_m[0] = 0.0
        if 0 < length_m - distances_m[-1] < _END_SLACK_M:
            distances_m[-1] = length_m
        return self.through(distances_m, np.array(self.levels_m)).between(0.0, length_m)

    def shifted(self, by_m: float) -> Self:
        return self.through(np.add(self.distances_m, by_m), np.array(self.levels_m))


@dataclass(frozen=True)
class TraitSpan:
    """A TraitSpan is a length of one class and design, in metres from the start of its route."""

    start_m: float
    end_m: float
    traits: Traits


@dataclass(frozen=True)
class AlongSpan:
    """An AlongSpan is a length of an existing line that completes a route, in metres along that."""

    start_m: float
    end_m: float
    line: str


@dataclass(frozen=True)
class Stationing:
    """A Stationing is the chainage that drawings and tables use.

    It may start anywhere, and jump at station equations.
    """

    marks: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    """Each mark is a distance from the route's start and the chainage there, both in metres."""
    rates: tuple[float, ...] = ()
    """Each rate is the metres of chainage per metre of route, from its mark on.

    It is negative where the chainage decreases. If no rates are given, all are 1.
    """

    def at(self, distance_m: Floats) -> Floats:
        """Return the chainage, in metres, at each distance from the route's start."""
        starts_m, stations_m, rates = self._columns
        mark = np.searchsorted(starts_m, distance_m, side="right").clip(1) - 1
        return np.asarray(stations_m[mark] + (distance_m - starts_m[mark]) * rates[mark])

    def distances_of(self, station_m: float) -> list[float]:
        """Return how far from the route's start a chainage lies.

        It lies in two places if an equation steps back over it, and at the equation if that jumps
        over it.
        """
        if (
            len(self.marks) == 1 and not self.rates
        ):  # the usual case, asked for every row of a table
            [(start_m, first_station_m)] = self.marks
            return [start_m + (station_m - first_station_m)]
        starts_m, stations_m, rates = self._columns
        ends_m = np.append(starts_m[1:], np.inf)
        distances_m = starts_m + (station_m - stations_m) / rates
        is_within = (distances_m >= starts_m - 1e-6) & (distances_m <= ends_m + 1e-6)
        if is_within.any():
            return [float(distance_m) for distance_m in distances_m[is_within]]

        back_stations_m = stations_m[:-1] + np.diff(starts_m) * rates[:-1]
        is_jumped = (station_m - back_stations_m) * (station_m - stations_m[1:]) < 0
        if is_jumped.any():
            return [float(starts_m[1:][is_jumped][0])]
        if distances_m[0] < starts_m[0]:
            return [float(distances_m[0])]
        return [-math.inf]

    @cached_property
    def _columns(self) -> tuple[Floats, Floats, Floats]:
        starts_m, stations_m = np.array(self.marks, float).T
        rates = np.array(self.rates) if self.rates else np.ones(len(self.marks))
        return starts_m, stations_m, rates


@dataclass(frozen=True)
class Route:
    """A Route is one centre line, with the structures, chainage and class known along it."""

    name: str
    lon_lat: Floats
    spans: tuple[Span, ...] = ()
    stationing: Stationing | None = None
    left_out: tuple[Floats, ...] = ()
    """These lines have the route's name, but are not on the route."""
    left_out_m: float = 0.0
    left_out_branches_m: float | None = None
    """For a line by name, this much of that is branches, and the rest is second track."""
    bridged_m: float = 0.0
    """This is the length of the gaps between fragments, which are crossed in straight lines."""
    fragments: int = 1
    branches: tuple["Route", ...] = ()
    """These are the line's separate pieces, and all the rest of it where a network is wanted."""
    piece: str = ""
    """A branch that is a separate piece has this name. Any other line has none."""
    traits: tuple[TraitSpan, ...] = ()
    """Where these overlap, what a later one knows replaces what an earlier one does."""
    along: tuple[AlongSpan, ...] | None = None
    """These parts were added to complete the route. It is None unless `along` is given."""
    new: tuple[NewSpan, ...] = ()
    """These parts are yet to be built. They are in order, and do not overlap."""
    rail_levels: RailLevels | None = None
    """This is the vertical alignment that the input states."""
    build: Build | None = None
    """This is the way of building that the input states."""
    features: gpd.GeoDataFrame | None = field(default=None, compare=False, repr=False)
    """These are the features of the input that the route was made of."""

    @cached_property
    def chainage_m(self) -> Floats:
        return chainage_m(self.lon_lat)

    @property
    def length_m(self) -> float:
        return float(self.chainage_m[-1])

    @property
    def lines(self) -> tuple["Route", ...]:
        """These are the route and its branches, each at the position of its number."""
        return (self, *self.branches)

    @property
    def along_km(self) -> float | None:
        """This is the length of existing track that completes the route, if `along` is given."""
        if self.along is None:
            return None
        return sum(span.end_m - span.start_m for span in self.along) / 1000

    def overlaid(self, spans: Sequence[Span]) -> Self:
        """Return the route with these spans, which are in order, laid over those that it has."""
        gap_starts_m = [-math.inf, *(span.end_m for span in spans)]
        gap_ends_m = [*(span.start_m for span in spans), math.inf]
        uncovered = []
        for old in self.spans:
            first_gap = bisect_right(gap_ends_m, old.start_m)
            last_gap = bisect_right(gap_starts_m, old.end_m)
            for gap in range(first_gap, last_gap):
                start_m = max(old.start_m, gap_starts_m[gap])
                end_m = min(old.end_m, gap_ends_m[gap])
                if start_m < end_m:
                    uncovered.append(replace(old, start_m=start_m, end_m=end_m))
        in_order = sorted([*uncovered, *spans], key=lambda span: span.start_m)
        return replace(self, spans=tuple(in_order))


@dataclass(frozen=True)
class Stretch:
    start_km: float
    end_km: float
    branch: int = 0
    """The main line is 0."""
    from_station: str = ""
    to_station: str = ""
    """A station is empty where the route has none, or where the stretch lies beyond the last."""
    piece: IfKnown[str] = None
    """This is the name of the branch, if that is a separate piece."""

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        """Read a row of a table, which has branches and stations only if some route does."""
        return cls(
            row["start_km"],
            row["end_km"],
            row.get("branch") or 0,
            row.get("from_station") or "",
            row.get("to_station") or "",
            row.get("piece") or None,
        )
