"""A route: one centre line, and what is known along it."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.geodesy import chainage_m
from geo_risk.routes.structures.traits import Traits

STATIONING_FIELD = "_stationing"


@dataclass(frozen=True)
class Span:
    """A length of known structures, in metres from the start of its route."""

    start_m: float
    end_m: float
    mix: dict[str, float]
    built: float | None = None
    mapped: bool = False
    """It comes from the track map, and not from the user."""


@dataclass(frozen=True)
class TraitSpan:
    start_m: float
    end_m: float
    traits: Traits


@dataclass(frozen=True)
class Stationing:
    """The chainage that drawings and tables use, which may start anywhere and jump at station equations."""

    marks: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    """Distance from the route's start, and the chainage that runs on from there, in metres."""
    rates: tuple[float, ...] = ()
    """Metres of chainage to a metre of route from each mark on, negative where it decreases. Without them, 1."""

    def at(self, distance_m: Floats) -> Floats:
        distances, stations, rates = self._columns
        mark = np.searchsorted(distances, distance_m, side="right").clip(1) - 1
        return np.asarray(stations[mark] + (distance_m - distances[mark]) * rates[mark])

    def distances_of(self, station_m: float) -> list[float]:
        """Where a chainage lies: in two places if an equation steps back over it, at the equation if it jumps it."""
        starts, stations, rates = self._columns
        distances, ends = starts + (station_m - stations) / rates, np.append(starts[1:], np.inf)
        within = (distances >= starts - 1e-6) & (distances <= ends + 1e-6)
        if within.any():
            return [float(distance) for distance in distances[within]]
        backs = stations[:-1] + np.diff(starts) * rates[:-1]
        jumps = starts[1:][(station_m - backs) * (station_m - stations[1:]) < 0]
        return [
            float(jumps[0] if len(jumps) else distances[0] if distances[0] < starts[0] else -np.inf)
        ]

    @cached_property
    def _columns(self) -> tuple[Floats, Floats, Floats]:
        distances, stations = np.array(self.marks, float).T
        return distances, stations, np.array(self.rates or [1.0] * len(self.marks))


@dataclass(frozen=True)
class Route:
    name: str
    lon_lat: Floats
    spans: tuple[Span, ...] = ()
    stationing: Stationing | None = None
    left_out: tuple[Floats, ...] = ()
    """Lines of the same name that are not on the route."""
    left_out_m: float = 0.0
    bridged_m: float = 0.0
    """Gaps between fragments that the route crosses in a straight line."""
    fragments: int = 1
    branches: tuple["Route", ...] = ()
    """The rest of the line, where a whole network is wanted."""
    traits: tuple[TraitSpan, ...] = ()
    """Where they overlap, what a later one knows replaces what an earlier one does."""
    features: gpd.GeoDataFrame | None = field(default=None, compare=False, repr=False)
    """Those of the input that it was made of."""

    @cached_property
    def chainage_m(self) -> Floats:
        return chainage_m(self.lon_lat)

    @property
    def length_m(self) -> float:
        return float(self.chainage_m[-1])

    def overlaid(self, spans: Sequence[Span]) -> Self:
        """With these spans, which are in order, and what they leave uncovered of its own."""
        edges = [
            float("-inf"),
            *(edge for span in spans for edge in (span.start_m, span.end_m)),
            float("inf"),
        ]
        starts, ends, kept = edges[::2], edges[1::2], []
        for old in self.spans:
            for gap in range(bisect_right(ends, old.start_m), bisect_right(starts, old.end_m)):
                start_m, end_m = max(old.start_m, starts[gap]), min(old.end_m, ends[gap])
                kept += [Span(start_m, end_m, old.mix, mapped=old.mapped)] * bool(start_m < end_m)
        return replace(self, spans=tuple(sorted([*kept, *spans], key=lambda span: span.start_m)))
