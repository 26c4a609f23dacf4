"""A Plan says which candidates to order, and in a programme also when."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.budget import Budget
from geo_risk.commands.retrofit.packages import OF_LINE, SITE
from geo_risk.commands.retrofit.search.knapsack import Choice, Knapsack
from geo_risk.commands.retrofit.search.schedule import Timetable, best_timetable
from geo_risk.common.arrays import Floats, Ints
from geo_risk.study.settings.loss import DiscountSettings

_MOST_CURVE_POINTS = 200
_ROUNDING_KM = 1e-6


class _Frontier(NamedTuple):
    """These are the budgets that some plan spends exactly and best, with what each saves a year."""

    spending: Floats
    saved: Floats


@dataclass(frozen=True)
class Plan:
    offered: pd.DataFrame
    """This has a row for each candidate, with what it costs and saves."""
    budget: Budget
    annuity: float
    """This turns a yearly saving into its value at the time of the work."""
    choice: Choice | Timetable

    @classmethod
    def within(cls, budget: Budget, offered: pd.DataFrame, discounting: DiscountSettings) -> Self:
        knapsack = _knapsack(offered)
        choice: Choice | Timetable
        if budget.years is None:
            choice = knapsack.best(budget.total)
        else:
            rate = discounting.discount_rate
            choice = best_timetable(knapsack, budget.per_year, budget.years, budget.total, rate)
        return cls(offered, budget, discounting.annuity, choice)

    def with_closure_saved(self, closure_saved: float) -> Self:
        """Keep the works, but scale the guesses of closures so that those of the works add up."""
        guessed = self.works["closure_saved"].sum()
        if not guessed:
            return self
        scaled = self.offered["closure_saved"] * closure_saved / guessed
        return replace(self, offered=self.offered.assign(closure_saved=scaled))

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """This is candidates.csv."""
        knapsack = _knapsack(self.offered)
        cost = knapsack.rounded_cost
        benefit = knapsack.benefit * self.annuity
        table = self.offered.assign(cost=cost, benefit=benefit, benefit_cost_ratio=benefit / cost)
        return table.assign(pays=_verdicts(table), chosen=table.index.isin(self.choice.items))

    @cached_property
    def works(self) -> pd.DataFrame:
        """These are the chosen candidates, ranked by benefit-cost ratio."""
        works = self.candidates.iloc[self.choice.items].drop(columns="chosen")
        if isinstance(self.choice, Timetable):
            works.insert(0, "year", self.choice.last_year + 1)
            works.insert(1, "first_year", self.choice.first_year + 1)
        works = works.sort_index().sort_values("benefit_cost_ratio", ascending=False, kind="stable")
        works.insert(0, "rank", np.arange(len(works)) + 1)
        return works.reset_index(drop=True)

    @cached_property
    def paying(self) -> pd.DataFrame:
        """These candidates gain most at the sites where any gains. The greatest gain is first."""
        return _most_gainful(self.candidates)

    @cached_property
    def strongest(self) -> pd.DataFrame:
        """These are the candidates that save most at their sites."""
        useful = self.candidates[self.candidates["benefit"] > 0]
        return useful.sort_values(["benefit", "cost"], ascending=[False, True]).drop_duplicates(
            SITE
        )

    @cached_property
    def curve(self) -> pd.DataFrame:
        """This is the benefit of the best use of each budget, if all is spent at once."""
        spending, saved = self._frontier
        points = _curve_points(spending, self.budget.total, self._break_even)
        saved_column = "saved_with_closure" if "closure_saved" in self.offered else "ael_saved"
        columns = {"budget": spending[points], saved_column: saved[points]}
        return pd.DataFrame(columns).assign(benefit=saved[points] * self.annuity)

    @property
    def break_even_budget(self) -> float:
        """Return the budget up to which each further sum that is spent saves more than itself."""
        return float(self._frontier.spending[self._break_even])

    @property
    def cheapest(self) -> pd.DataFrame:
        """Return the cheapest candidate that lowers the loss, as a table of one row or of none."""
        return self.candidates[self.candidates["ael_saved"] > 0].nsmallest(1, "cost")

    def has_the_works_of(self, other: Self) -> bool:
        return set(self.choice.items) == set(other.choice.items)

    @cached_property
    def _frontier(self) -> _Frontier:
        return _Frontier(*_knapsack(self.offered).frontier())

    @property
    def _break_even(self) -> int:
        spending, saved = self._frontier
        return int(np.argmax(saved * self.annuity - spending))


def along_line(works: pd.DataFrame) -> pd.DataFrame:
    """Return the works in their order along the line, with neighbours of one kind as one row.

    Assets keep their own rows.
    """
    works = works.drop(columns="rank")
    if "asset_id" in works:
        return works.sort_values([*works.filter(["route", "branch"]), "start_km"], kind="stable")
    kind = [*works.filter([*OF_LINE, "year", "first_year"]), "structure", "option", "pays"]
    works = works.sort_values([*kind, "stretch"])
    is_new_kind = (works[kind] != works[kind].shift()).any(axis=1)
    follows_gap = works["start_km"] - works["end_km"].shift() > _ROUNDING_KM
    row_number = (is_new_kind | follows_gap).cumsum()

    of_first = [*kind, "becomes", "stretch", "lon", "lat", *works.filter(regex="^start_")]
    of_last = list(works.filter(regex="^end_"))
    summed = ["structure_m", "ael_before", "ael_saved", "closure_saved", "cost", "benefit"]
    rules = dict.fromkeys(of_first, "first")
    rules |= dict.fromkeys(of_last, "last")
    rules |= dict.fromkeys(works.filter(summed), "sum")
    table = works.groupby(row_number).agg(rules)
    table = table.sort_values(["stretch", "start_km"], kind="stable")
    return table.assign(benefit_cost_ratio=table["benefit"] / table["cost"])


def _knapsack(candidates: pd.DataFrame) -> Knapsack:
    group = candidates.groupby(SITE).ngroup().to_numpy()
    saved_a_year = candidates["ael_saved"] + candidates.get("closure_saved", 0)
    return Knapsack(group, candidates["cost"].to_numpy(float), saved_a_year.to_numpy(float))


def _most_gainful(candidates: pd.DataFrame) -> pd.DataFrame:
    """Return each site's candidate with the greatest benefit less cost, where that is above 0."""
    gain = (candidates["benefit"] - candidates["cost"]).to_numpy()
    order = np.lexsort((candidates["cost"], -gain))
    return candidates.iloc[order[gain[order] > 0]].drop_duplicates(SITE)


def _verdicts(candidates: pd.DataFrame) -> np.ndarray:
    """Say whether each candidate pays.

    It pays "partly" if a cheaper one at its site pays, and what it adds to that one does not.
    """
    paying = _most_gainful(candidates)
    at_site = candidates[SITE].merge(paying[[*SITE, "cost"]], how="left", on=SITE)
    goes_further = candidates["cost"].to_numpy() > at_site["cost"].to_numpy()
    repays = candidates["benefit"] > candidates["cost"]
    return np.select([goes_further, repays], ["partly", "yes"], "no")


def _curve_points(spending: Floats, budget: float, break_even: int) -> Ints:
    """Thin the frontier out evenly, but keep the points around the budget and the break-even."""
    even_steps = np.linspace(0, spending[-1], _MOST_CURVE_POINTS)
    evenly_spread = np.searchsorted(spending, even_steps)
    around_budget = np.searchsorted(spending, budget) + np.array([-1, 0])
    points = np.concatenate([evenly_spread, around_budget, [break_even]])
    return np.unique(points.clip(0, len(spending) - 1))
