"""This module divides a plan's spending into the work that pays and the rest."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from geo_risk.commands.retrofit.packages import SITE
from geo_risk.commands.retrofit.plan import Plan
from geo_risk.common.records import IfKnown

_ADDED_UP = ["cost", "ael_saved", "closure_saved", "benefit"]


@dataclass(frozen=True, kw_only=True)
class WorksSum:
    """A WorksSum adds up works, or the steps from some works to dearer ones at the same sites."""

    count: int
    cost: float
    ael_saved: float
    closure_saved: IfKnown[float] = None
    benefit: float
    benefit_cost_ratio: float | None

    @classmethod
    def of(cls, works: pd.DataFrame) -> Self:
        sums = {name: float(column.sum()) for name, column in works.filter(_ADDED_UP).items()}
        ratio = sums["benefit"] / sums["cost"] if sums["cost"] else None
        return cls(count=len(works), benefit_cost_ratio=ratio, **sums)


@dataclass(frozen=True)
class Payback:
    """The first three add up to the plan. The first and `left_out` add up to `all_paying`."""

    paying: WorksSum
    """A work that pays only partly counts here as the cheaper one at its site that pays."""
    going_further: WorksSum
    """This is what the works that pay only partly add to those cheaper ones."""
    not_paying: WorksSum
    left_out: WorksSum
    all_paying: WorksSum
    """These are the works that gain most at their sites, whatever the budget."""

    @classmethod
    def of(cls, plan: Plan) -> Self:
        works = plan.works.set_index(SITE)
        verdicts = works["pays"]
        works = works.filter(_ADDED_UP)
        all_paying = plan.paying.set_index(SITE).filter(_ADDED_UP)
        further = works[verdicts == "partly"]
        cheaper = all_paying.loc[further.index]
        paying = pd.concat([works[verdicts == "yes"], cheaper])
        left_out = all_paying - paying.reindex(all_paying.index, fill_value=0)
        return cls(
            paying=WorksSum.of(paying),
            going_further=WorksSum.of(further - cheaper),
            not_paying=WorksSum.of(works[verdicts == "no"]),
            left_out=WorksSum.of(left_out[left_out["cost"] > 0]),
            all_paying=WorksSum.of(all_paying),
        )
