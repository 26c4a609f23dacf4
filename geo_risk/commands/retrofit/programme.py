"""This module sums up a programme year by year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from geo_risk.commands.retrofit.plan import Plan
from geo_risk.commands.retrofit.search.schedule import Timetable
from geo_risk.common.records import IfKnown


@dataclass(frozen=True, kw_only=True)
class ProgrammeYear:
    """This is a row of programme.csv. A work counts in the year in which it is finished."""

    year: int
    spent: float
    """This includes the instalments of works that take several years."""
    unspent: float
    works: int
    structure_m: float
    ael_saved: float
    closure_saved: IfKnown[float]
    ael_after: float
    """This is what the works of this year and of all the earlier ones leave."""
    present_cost: float
    present_benefit: float
    """These two are discounted to the start of the programme."""


@dataclass(frozen=True)
class Programme:
    budget_per_year: float
    programme_years: int
    present_cost: float
    present_benefit: float
    """The programme is chosen to make this as great as it can be."""
    years: Sequence[ProgrammeYear]

    @classmethod
    def of(cls, plan: Plan, ael_before: float, discount_rate: float) -> Self | None:
        if not isinstance(plan.choice, Timetable):
            return None
        per_year = plan.budget.per_year
        years = []
        ael = ael_before
        for year, spent in enumerate(plan.choice.spent_by_year.tolist(), 1):
            works = plan.works[plan.works["year"] == year]
            ael_saved = float(works["ael_saved"].sum())
            closure_saved = (
                float(works["closure_saved"].sum()) if "closure_saved" in works else None
            )
            ael -= ael_saved
            discount = (1 + discount_rate) ** (1 - year)
            row = ProgrammeYear(
                year=year,
                spent=spent,
                unspent=per_year - spent,
                works=len(works),
                structure_m=float(works["structure_m"].sum()),
                ael_saved=ael_saved,
                closure_saved=closure_saved,
                ael_after=ael,
                present_cost=spent * discount,
                present_benefit=float(works["benefit"].sum()) * discount,
            )
            years.append(row)
        return cls(
            budget_per_year=per_year,
            programme_years=len(years),
            present_cost=sum(row.present_cost for row in years),
            present_benefit=sum(row.present_benefit for row in years),
            years=years,
        )
