"""These records hold what `corridor` finds. Its page and its tables read them as they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from geo_risk.commands.corridor.avoidance import Avoidance
from geo_risk.commands.corridor.rules import Rules, curvatures
from geo_risk.common.arrays import Floats
from geo_risk.common.records import Unwritten
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.findings import RouteRisk

STRAIGHT = "Straight line"
_STRAIGHT_RADIUS_KM = 100.0
"""A line with no tighter curve than this counts as straight."""


@dataclass(frozen=True, kw_only=True)
class Alignment(RouteRisk):
    """An Alignment is a proposed line or the straight one, with its geometry and its rank."""

    admissible: bool
    breaks: list[str]
    """These are the names of the rules that the line breaks."""
    detour: float
    min_radius_m: float | None
    """This is None for a line that is straight."""
    bridge_km: float
    ael_saved: float | None
    """This is measured against the straight line, and is None if that could not be assessed."""
    rank: int

    @classmethod
    def all_of(cls, evaluation: Evaluation, rules: Rules, avoidance: Avoidance) -> list[Self]:
        """Return the evaluation's routes in their own order. Those that break a rule rank last."""
        routes = evaluation.routes
        lines = {name: route.lon_lat for name, route in evaluation.layout.routes.items()}
        breaks = {route.name: rules.broken_by(lines[route.name]) for route in routes}

        def standing(route: RouteRisk) -> tuple[bool, float]:
            return bool(breaks[route.name]), route.ael + avoidance.charge(route)

        best_first = [route.name for route in sorted(routes, key=standing)]
        straight = next((route for route in routes if route.name == STRAIGHT), None)
        return [
            cls(
                **vars(route),
                admissible=not breaks[route.name],
                breaks=breaks[route.name],
                detour=route.length_km / rules.plane.span_km,
                min_radius_m=_min_radius_m(rules.plane.xy(lines[route.name])),
                bridge_km=_over_water_km(evaluation.segments, route.name),
                ael_saved=None if straight is None else straight.ael - route.ael,
                rank=best_first.index(route.name) + 1,
            )
            for route in routes
        ]


@dataclass(frozen=True, kw_only=True)
class Search:
    """This says what the search was asked for, and which line came out best."""

    best: str
    straight_km: float
    via: list[list[float]]
    """Each point is a longitude and a latitude."""
    avoided: list[str]
    """These are the kinds of ground failure that the search steered clear of."""
    max_detour: float
    min_radius_m: float


@dataclass(frozen=True)
class CorridorFindings:
    corridor: Search
    alignments: Unwritten[Sequence[Alignment]]
    """summary.json has these as its routes, with the candidates before the straight line."""

    @property
    def best_first(self) -> list[Alignment]:
        return sorted(self.alignments, key=lambda alignment: alignment.rank)

    @property
    def straight(self) -> Alignment | None:
        """Return the straight line, or None if it leaves the data."""
        return next((line for line in self.alignments if line.name == STRAIGHT), None)


def _min_radius_m(xy: Floats) -> float | None:
    sharpest_per_km = curvatures(xy).max(initial=0)
    if sharpest_per_km * _STRAIGHT_RADIUS_KM > 1:
        return float(1000 / sharpest_per_km)
    return None


def _over_water_km(segments: pd.DataFrame, route: str) -> float:
    over_water = segments[(segments["route"] == route) & segments["ground_filled"]]
    return float(over_water["length_m"].sum() / 1000)
