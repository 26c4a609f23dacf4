"""These records hold what `corridor` finds. Its page and its tables read them as they are."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self, TypeAlias

import pandas as pd

from geo_risk.commands.corridor.avoidance import Avoidance
from geo_risk.commands.corridor.rules import Rules, curvatures
from geo_risk.common.arrays import Floats
from geo_risk.common.notes import Code
from geo_risk.common.records import IfKnown, Unwritten
from geo_risk.ground.zones.kinds import Peril
from geo_risk.routes.profile.ways import Build
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.findings import RouteRisk

STRAIGHT = "Straight line"
_STRAIGHT_RADIUS_KM = 100.0
"""A line with no tighter curve than this counts as straight."""
RankedBy: TypeAlias = Literal["life_cycle_cost", "ael_on_like_structures", "ael"]


@dataclass(frozen=True)
class Measures:
    """Measures are the alignments' figures by name. One that is not worked out is empty."""

    ael_on_like_structures: dict[str, float] = field(default_factory=dict)
    construction_cost: dict[str, float] = field(default_factory=dict)
    life_cycle_cost: dict[str, float] = field(default_factory=dict)

    @property
    def ranked_by(self) -> RankedBy:
        if self.life_cycle_cost:
            return "life_cycle_cost"
        return "ael_on_like_structures" if self.ael_on_like_structures else "ael"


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
    tunnel_km: float
    profile_doubtful: bool
    """A warning says that nobody would build the line's profile."""
    ael_on_like_structures: IfKnown[float]
    """This is the AEL if all the land had the structures of flat land."""
    construction_cost: IfKnown[float]
    life_cycle_cost: IfKnown[float]

    @classmethod
    def all_of(
        cls, evaluation: Evaluation, rules: Rules, avoidance: Avoidance, measures: Measures
    ) -> list[Self]:
        """Return the evaluation's routes in their own order. Those that break a rule rank last."""
        routes = evaluation.routes
        run = evaluation.assets.run
        lines = {name: route.lon_lat for name, route in evaluation.layout.routes.items()}
        breaks = {route.name: rules.broken_by(lines[route.name]) for route in routes}
        doubts = [note for note in run.log.warnings if note.code is Code.PROFILE_DOUBTFUL]
        values = measures.life_cycle_cost or measures.ael_on_like_structures

        def standing(route: RouteRisk) -> tuple[bool, float]:
            value = values.get(route.name, route.ael)
            segments = evaluation.segments[evaluation.segments["route"] == route.name]
            return bool(breaks[route.name]), value + avoidance.charge(route, segments)

        def tunnel_km(route: RouteRisk) -> float:
            return run.library.lengths_of_works(route.description.mix, route.length_km).tunnel_km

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
                tunnel_km=tunnel_km(route),
                profile_doubtful=any(route.name in note.routes for note in doubts),
                ael_on_like_structures=measures.ael_on_like_structures.get(route.name),
                construction_cost=measures.construction_cost.get(route.name),
                life_cycle_cost=measures.life_cycle_cost.get(route.name),
            )
            for route in routes
        ]

    @property
    def value(self) -> float:
        """Return the figure that the line is ranked by, without the charges for ground to avoid."""
        return self.life_cycle_cost or self.ael_on_like_structures or self.ael


@dataclass(frozen=True, kw_only=True)
class Search:
    """This says what the search was asked for, and which line came out best."""

    best: str
    straight_km: float
    via: list[list[float]]
    """Each point is a longitude and a latitude."""
    avoided: list[str]
    """These are the kinds of ground failure and of zone that the search steered clear of."""
    perils_to_avoid: Unwritten[Sequence[Peril]]
    """These were asked for, whether or not their map has a zone within reach."""
    max_detour: float
    min_radius_m: float
    ranked_by: RankedBy
    build: Build
    like_structures: IfKnown[dict[str, float]]
    """These are the structures of flat land, if the lines are ranked on them."""
    years: IfKnown[int]
    discount_rate: IfKnown[float]
    """The years and the rate are known if the lines are ranked by life-cycle cost."""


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
