"""The priors, in layers/fit-priors.toml, are what a fit assumes before it sees a record.

That file explains each table, and gives the reason for each number.
"""

import datetime
import tomllib
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geo_risk.common.folders import builtin_layer
from geo_risk.files.documents import Strict
from geo_risk.routes.structures.traits import DesignName
from geo_risk.vulnerability.lines import DesignEra, Mix
from geo_risk.vulnerability.structure import Marked, Positive


class Reasoned(Strict):
    """A Reasoned table holds assumed numbers, and must say why they are assumed."""

    why_assumed: str = Field(min_length=1)


class AssumedNumber(Reasoned):
    value: Positive


class Ratio(Strict):
    """A Ratio names two numbers, of which the first is divided by the second."""

    of: str
    over: str


class Multiplied(Strict):
    """Multiplied says which of a library's numbers an unknown acts on."""

    acts_on: Literal["median", "loss"]
    families: tuple[str, ...]
    design: DesignName | None = None


class Unknown(Reasoned):
    """An Unknown is a positive number that is fitted, and has a lognormal prior."""

    meaning: str
    prior: Positive
    spread: Positive
    multiplies: Multiplied | None = None
    """Only an unknown that moves the annual expected loss has this."""


class LedgerRules(Reasoned):
    counts: tuple[str, ...]
    shortest_days: Positive
    same_day_days: Positive


class DesignByDate(Reasoned):
    last_day: datetime.date
    earlier: DesignName
    later: DesignName


class Likelihood(Strict):
    same_quake_correlation: AssumedNumber
    days_precision: AssumedNumber
    stray_closure_share: AssumedNumber
    longest_stray_days: AssumedNumber
    wrong_cause_odds: AssumedNumber
    stray_cost: AssumedNumber
    count_sigma: AssumedNumber
    added_count: AssumedNumber


class DamageRates(Reasoned):
    """DamageRates are published shares of damage at one intensity, which give a median."""

    intensity: Positive
    damaged_shares: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(min_length=1)


class PaperPrior(Reasoned, Marked):
    """A PaperPrior names the library that the fit starts from, and how its curves are raised."""

    library: str
    structure: str
    state: str
    intensity: Positive
    failure_loss: Positive


class AllCurves(Reasoned, Marked):
    """AllCurves holds what all structures and equipment share."""

    beta: Positive
    two_steps: Ratio


class StatePrior(Strict):
    """A StatePrior is a state of damage before any unknown multiplies it."""

    name: str
    median: str | None = None
    paper_median: str | None = None
    steps: Literal[-1, 0, 1, 2] = 0
    loss: Positive | None = None
    paper_loss: str | None = None
    days: Positive
    counts: dict[str, Positive] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_median_and_one_loss(self) -> Self:
        if (self.median is None) == (self.paper_median is None):
            raise ValueError("give either median or paper_median")
        if (self.loss is None) == (self.paper_loss is None):
            raise ValueError("give either loss or paper_loss")
        return self


class EntryPrior(Reasoned, Marked):
    """An EntryPrior is a structure or a piece of equipment before any unknown multiplies it."""

    family: str
    median_factor: str
    """This names an unknown."""
    reference_length_m: Positive
    states: tuple[StatePrior, ...]


class StructurePrior(EntryPrior):
    names: tuple[str, ...]
    """These structures of the paper's library share this prior."""
    equipment: tuple[str, ...]


class EquipmentPrior(EntryPrior):
    description: str


class LineClassPrior(Reasoned, Marked):
    mix: Mix | None = None
    median_ratios: dict[str, Ratio] = Field(default_factory=dict)
    unknown_ratios: dict[str, Ratio] = Field(default_factory=dict)
    cost_factor: Positive
    repair_factor: str
    """This names an unknown."""


class DesignPrior(DesignEra):
    unknown_factors: dict[str, str] = Field(default_factory=dict)


class ClosurePrior(Reasoned, Marked):
    scatter: Literal["lognormal", "weibull"]
    highest_exponent: Positive
    highest_inspection_exponent: Positive


class Priors(Strict):
    fitted_on: str
    unknowns: dict[str, Unknown]
    ledger: LedgerRules
    design_by_date: DesignByDate
    likelihood: Likelihood
    medians: dict[str, DamageRates]
    paper: PaperPrior
    all_curves: AllCurves
    structures: tuple[StructurePrior, ...]
    equipment: dict[str, EquipmentPrior]
    line_classes: dict[str, LineClassPrior]
    designs: dict[DesignName, DesignPrior]
    closure: ClosurePrior


@cache
def priors() -> Priors:
    text = builtin_layer("fit-priors.toml").read_text("utf-8")
    return Priors.model_validate(tomllib.loads(text))
