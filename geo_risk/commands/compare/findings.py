"""These records hold what `compare` finds, beyond the risk of each route."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from geo_risk.common.records import IfKnown, Inline
from geo_risk.study.findings import RouteRisk

Index: TypeAlias = Literal["life_cycle_cost", "ael", "ael_per_km", "var_99", "tvar_99"]
Change: TypeAlias = Literal["stronger", "weaker", "occurrence", "correlation"]
ALL_STRUCTURES = "all"


@dataclass(frozen=True, kw_only=True)
class CostedRoute(RouteRisk):
    """A route has costs if the user gave them. The lengths are of what is dear to build."""

    construction_cost: IfKnown[float]
    life_cycle_cost: IfKnown[float]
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
    """This is None if the library has no fit to draw from."""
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
class LikeTerms:
    """This is the order if the routes with mapped structures assume them as the others do."""

    mapped: list[str]
    assumed: list[str]
    ael: dict[str, float]
    order: list[str]
    best: str


@dataclass(frozen=True, kw_only=True)
class Verdict:
    best: str
    best_probability: float | None
    by: Index
    years: int
    discount_rate: float
    like_terms: LikeTerms | None
    rankings: Rankings
    reversals: list[Reversal]
    differences: list[Difference]
    sensitivity: list[SensitivityCase]
    robust: bool


@dataclass(frozen=True)
class CompareFindings:
    comparison: Verdict
