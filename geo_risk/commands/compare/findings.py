"""These records hold what `compare` finds, beyond the risk of each route."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from geo_risk.common.records import IfKnown, Inline, Key
from geo_risk.routes.profile.ways import Way
from geo_risk.routes.route import Stretch
from geo_risk.study.findings import RouteRisk
from geo_risk.study.new_lines.construction import StructureCost

Index: TypeAlias = Literal["life_cycle_cost", "ael", "ael_per_km", "var_99", "tvar_99"]
Change: TypeAlias = Literal["stronger", "weaker", "occurrence", "correlation"]
Outcome: TypeAlias = Literal["clear", "too_close", "tie"]
ALL_STRUCTURES = "all"
LEAST_CHANCE = 0.6
"""A lead with a lower chance of being real is too close to tell."""
TIE = 1 + 1e-9
"""Values within this ratio are equal but for rounding."""


@dataclass(frozen=True, kw_only=True)
class CostedRoute(RouteRisk):
    """A route has costs if the user gave them. The lengths are of what is dear to build."""

    construction_cost: IfKnown[float]
    cost_by_structure: IfKnown[list[StructureCost]]
    """These add up to the construction cost, if that comes from unit costs."""
    life_cycle_cost: IfKnown[float]
    earthquake_share: IfKnown[float]
    """Earthquakes make up this share of the life-cycle cost."""
    tunnel_km: float
    viaduct_km: float
    bridge_km: float

    def known(self, index: Index) -> float | None:
        """Return the route's value of an index, or None if the run does not work it out."""
        values: dict[Index, float | None] = {
            "life_cycle_cost": self.life_cycle_cost,
            "ael": self.loss.ael,
            "ael_per_km": self.loss.ael_per_km,
            "var_99": self.loss.var_99,
            "tvar_99": self.loss.tvar_99,
        }
        return values[index]

    def value_of(self, index: Index) -> float:
        value = self.known(index)
        assert value is not None, f"this run has no {index}"
        return value


@dataclass(frozen=True, kw_only=True)
class Alternative(CostedRoute):
    rank: int
    win_probability: float | None
    """This is None if there are no errors to draw from."""
    wins: bool
    """The route is clearly the best of those that join its places, on like terms."""
    ael_on_like_terms: IfKnown[float]
    ael_difference_present_value: float


@dataclass(frozen=True)
class Rankings:
    """Each lists the routes' names from best to worst."""

    life_cycle_cost: IfKnown[list[str]]
    ael: list[str]
    ael_per_km: list[str]
    var_99: IfKnown[list[str]]
    tvar_99: IfKnown[list[str]]


@dataclass(frozen=True)
class Reversal:
    """AEL and a tail index rank these two routes differently."""

    index: Index
    lower_ael: str
    lower_index: str


@dataclass(frozen=True)
class Causes:
    """These four amounts add up to a difference in AEL."""

    length: float
    ground: float
    structure_mix: float
    hazard: float


@dataclass(frozen=True)
class Difference:
    """This is a route's AEL above that of the best route, which is the reference."""

    route: str
    reference: str
    ael_difference: float
    causes: Inline[Causes]


@dataclass(frozen=True)
class SensitivityCase:
    """This is the best route after one change of assumption."""

    change: Change
    case: str
    """This names the structure, the model of occurrence or the kind of correlation."""
    index: Index
    values: dict[str, float]
    best: str
    holds: bool
    """This is true if the route that was best before the change still is."""
    tested: bool


@dataclass(frozen=True)
class UnlikeStretch:
    """Here a route has the map's structures while another assumes them, or the other way round."""

    route: str
    stretch: Inline[Stretch]
    lon: float
    lat: float
    """This is the middle of the stretch."""
    is_assumed: Annotated[bool, Key("mix_assumed")]


@dataclass(frozen=True)
class LikeTerms:
    """This is the order if structures are assumed for all wherever one route assumes them."""

    mapped: list[str]
    assumed: list[str]
    ael: dict[str, float]
    order: list[str]
    best: str
    stretches: list[UnlikeStretch]
    built_anew: IfKnown[dict[str, list[Way]]] = None
    """These routes are taken as new, and built in these ways, where another is new."""


@dataclass(frozen=True, kw_only=True)
class Standing:
    """A Standing is a route's place in a contest. Its figures are those on like terms."""

    route: str
    ael: float
    construction_cost: IfKnown[float]
    earthquake_share: IfKnown[float]
    value: float
    """This is the value of the index that decides."""
    margin: float
    """The value lies this far above the lowest."""
    ael_difference_present_value: float
    chance: float | None
    """This is the chance that the route is really the lowest of the contest."""

    @property
    def is_unlikely(self) -> bool:
        return self.chance is not None and self.chance < LEAST_CHANCE

    @property
    def margin_share(self) -> float:
        """Return the share of this route's value that the lowest route saves."""
        return self.margin / self.value if self.margin else 0.0


@dataclass(frozen=True)
class LeadParts:
    """A route's AEL above that of the first, which is the reference, is the sum of two parts."""

    route: str
    reference: str
    ael_difference: float
    from_route: float
    """This would be the difference if both were built in the same way and to the same design."""
    from_building: float


@dataclass(frozen=True, kw_only=True)
class WayCase:
    """This is a contest as it would come out if all its new track were built in one way."""

    way: Way
    outcome: Outcome
    winner: str | None
    standings: list[Standing]
    holds: bool
    """The route that was first still is, and has not lost a lead to a tie."""
    order_holds: bool
    """So do the places of all the others."""

    @property
    def lowest(self) -> list[str]:
        """Return the first route, or all that tie for that place."""
        limit = self.standings[0].value * TIE
        return [standing.route for standing in self.standings if standing.value <= limit]


@dataclass(frozen=True, kw_only=True)
class Contest:
    """A Contest is the verdict on some routes that all join the same places."""

    outcome: Outcome
    winner: str | None
    """This is None unless the outcome is clear."""
    standings: list[Standing]
    """They run from the lowest to the highest."""
    noise: float
    """A margin between the first two that is no larger than this means nothing."""
    like_terms: LikeTerms | None = None
    """This is None if the routes are on like terms as they are."""
    differences: Sequence[Difference] = ()
    sensitivity: Sequence[SensitivityCase] = ()
    lead_parts: IfKnown[list[LeadParts]] = None
    """There is one for each other route, if either it or the first has new track."""
    ways: IfKnown[list[WayCase]] = None
    """This is None unless the way of building can change some figure."""

    @property
    def order(self) -> list[str]:
        return [standing.route for standing in self.standings]

    def standing_of(self, route: str) -> Standing:
        return self.standings[self.order.index(route)]

    @property
    def rival(self) -> Standing:
        """Return the second route, or the likeliest other if doubt alone makes it too close."""
        if self.outcome != "too_close" or self.standings[1].margin <= self.noise:
            return self.standings[1]
        return max(self.standings[1:], key=lambda standing: standing.chance or 0)

    @property
    def is_only_noise(self) -> bool:
        """Say whether the lead is too close to tell only because it is within the noise."""
        return self.outcome == "too_close" and not self.standings[0].is_unlikely

    @property
    def tested_cases(self) -> list[SensitivityCase]:
        return [case for case in self.sensitivity if case.tested]


@dataclass(frozen=True)
class EndsApart:
    """The ends of these two routes lie the farthest from each other's."""

    first: str
    second: str
    km: float


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """`best` and the rankings order all the routes as they are. The contests say what is known."""

    outcome: Outcome | Literal["different_ends"]
    winner: str | None
    contests: list[Contest]
    ends_apart: EndsApart | None
    """This is None if all the routes join the same places."""
    best: str
    best_probability: float | None
    by: Index
    years: int
    discount_rate: float
    cost_error: IfKnown[float]
    like_terms: LikeTerms | None
    rankings: Rankings
    reversals: list[Reversal]
    differences: list[Difference]
    sensitivity: list[SensitivityCase]
    robust: bool

    @property
    def whole_contest(self) -> Contest | None:
        """Return the contest of all the routes, or None if they join different places."""
        return None if self.ends_apart else self.contests[0]


@dataclass(frozen=True)
class CompareFindings:
    comparison: Verdict
