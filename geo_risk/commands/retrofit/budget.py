"""A Budget is one sum of money, or the same sum in each year of a programme."""

import math
from dataclasses import dataclass
from decimal import ROUND_UP, Context, Decimal
from typing import Self

from geo_risk.commands.retrofit.settings import MOST_PROGRAMME_YEARS, RetrofitSettings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg

_SHARE_DIGITS = 6


@dataclass(frozen=True)
class Budget:
    total: float
    per_year: float
    years: int | None
    """This is None unless the works are spread over a programme."""

    @classmethod
    def of(cls, settings: RetrofitSettings) -> Self:
        """Any two of the total, the yearly sum and the years give the third."""
        total = settings.budget
        per_year = settings.budget_per_year
        years = settings.programme_years
        if per_year is None:
            if total is None:
                raise _no_budget(years)
            if years is None:
                return cls(total, total, None)
            # The share is rounded up, so that the years together can spend all of the total.
            share = Context(_SHARE_DIGITS, ROUND_UP).divide(Decimal(repr(total)), years)
            return cls(total, float(share), years)
        if years is None:
            years = _years_to_spend(total, per_year)
        # In floats, three years of 0.7 would not pay for a work of 2.1.
        of_all_years = float(Decimal(repr(per_year)) * years)
        return cls(of_all_years if total is None else min(total, of_all_years), per_year, years)


def _no_budget(years: int | None) -> InputError:
    if years:
        remedy = msg("Give the most to spend in a year, as in `budget_per_year=500`.")
        return InputError(msg("no budget is given"), remedy, place="budget_per_year")
    remedy = msg("Give the most to spend, as in `budget=1000`.")
    return InputError(msg("no budget is given"), remedy, place="budget")


def _years_to_spend(total: float | None, per_year: float) -> int:
    remedy = msg("Give the number of years, as in `programme_years=10`.")
    if total is None:
        raise InputError(msg("the programme has no end"), remedy, place="programme_years")
    years = math.ceil(Decimal(repr(total)) / Decimal(repr(per_year)))
    if years > MOST_PROGRAMME_YEARS:
        cause = msg("the budget would last for more than {most} years", most=MOST_PROGRAMME_YEARS)
        raise InputError(cause, remedy, place="budget_per_year")
    return max(years, 1)
