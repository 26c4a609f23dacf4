"""This module solves a multiple-choice knapsack.

It finds the greatest benefit within a budget, taking at most one item of each group.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from geo_risk.commands.retrofit.search.solver import EXACT_GAP, LinearLimit, maximised
from geo_risk.common.arrays import Bools, Floats, Ints

_NOTHING = -1
"""This stands for the item of a group from which nothing is taken."""
_COST_DIGITS = 7
_MOST_RIVALS = (200, 6000)
"""A small search comes first, since its better plan rules out most of the large one's trials."""
_MANY_TIES = 300
_GAP_AMONG_TIES = 1e-5
"""Where hundreds of items are all but equal in value, proving the last digits takes minutes."""
_MARGINS = (0, 0, 0, 0, 0, 1e-6, 1e-5, 1e-4, 1e-3)
"""The solver's tolerance can let a plan exceed the budget, and that plan is then barred.

If it keeps happening, the budget is drawn in by these shares of the dearest item.
"""


class _Upgrade(NamedTuple):
    """An upgrade goes from one item of a group to a dearer one, at so many more ticks."""

    before: int
    after: int
    ticks: float
    benefit: float

    @property
    def benefit_per_tick(self) -> float:
        return self.benefit / self.ticks


@dataclass(frozen=True)
class Choice:
    items: Ints
    spent: float
    gap: float
    """No other choice is better by more than this share of its benefit. An optimum has 0."""


@dataclass(frozen=True)
class Knapsack:
    """Money is counted in whole ticks, so that 0.1 + 0.2 fits a budget of 0.3 and no more does."""

    group: Ints
    """Groups are numbered from 0."""
    cost: Floats
    benefit: Floats

    @property
    def rounded_cost(self) -> Floats:
        """Return each item's cost as it is counted against the budget."""
        return np.array([self.money(ticks) for ticks in self.ticks])

    def frontier(self) -> tuple[Floats, Floats]:
        """Return spending and benefit, best value first. Each point is an optimum for its cost."""
        upgrades = self._upgrades(self.benefit > 0)
        spent_ticks = np.cumsum([0, *(upgrade.ticks for upgrade in upgrades)])
        spending = np.array([self.money(ticks) for ticks in spent_ticks])
        benefit = np.cumsum([0.0, *(upgrade.benefit for upgrade in upgrades)])
        return spending, benefit

    def best(self, budget: float) -> Choice:
        room = self.ticks_within(budget)
        usable = (self.benefit > 0) & (self.ticks <= room)
        items, marginal_price = self._greedy(usable, room)
        gap = 0.0
        # Without a marginal price, every group has its best item already.
        if marginal_price:
            items, bound = self._improved(items, usable, room, marginal_price)
            gap = float(1 - self.benefit[items].sum() / bound)
        spent = self.money(self.ticks[items].sum())
        return Choice(np.sort(items), spent, gap if gap > 10 * EXACT_GAP else 0.0)

    @cached_property
    def _tick(self) -> Decimal:
        median = np.median(self.cost) if len(self.cost) else 1
        digits_of_median = math.floor(math.log10(median)) + 1
        return Decimal(10) ** (digits_of_median - _COST_DIGITS)

    @cached_property
    def ticks(self) -> Floats:
        return np.asarray(np.maximum(np.rint(self.cost / float(self._tick)), 1))

    def ticks_within(self, budget: float) -> float:
        """Return the whole ticks of a budget, but no more than all the items cost together."""
        budget_ticks = int(Decimal(repr(budget)) / self._tick)
        return float(min(budget_ticks, int(self.ticks.sum())))

    def money(self, ticks: float) -> float:
        return float(int(ticks) * self._tick)

    def _upgrades(self, usable: Bools) -> list[_Upgrade]:
        """Return the steps along each group's upper convex hull, by falling benefit per cost."""
        # The last entries are those of `_NOTHING`.
        ticks = [*self.ticks.tolist(), 0.0]
        benefit = [*self.benefit.tolist(), 0.0]
        cheapest_first = np.lexsort((-self.benefit, self.ticks))
        hulls: dict[int, list[_Upgrade]] = {}
        for item in cheapest_first[usable[cheapest_first]].tolist():
            hull = hulls.setdefault(int(self.group[item]), [])
            while True:
                last = hull[-1].after if hull else _NOTHING
                if benefit[item] <= benefit[last]:
                    break
                extra_ticks = ticks[item] - ticks[last]
                upgrade = _Upgrade(last, item, extra_ticks, benefit[item] - benefit[last])
                if not hull or upgrade.benefit_per_tick <= hull[-1].benefit_per_tick:
                    hull.append(upgrade)
                    break
                hull.pop()
        upgrades = [upgrade for hull in hulls.values() for upgrade in hull]
        return sorted(upgrades, key=lambda upgrade: -upgrade.benefit_per_tick)

    def _greedy(self, usable: Bools, room: float) -> tuple[Ints, float]:
        """Return a good plan, and the benefit per tick of the first upgrade that did not fit."""
        item_by_group: dict[int, int] = {}
        marginal_price = 0.0
        for upgrade in self._upgrades(usable):
            group = int(self.group[upgrade.after])
            if upgrade.ticks > room:
                if not marginal_price:
                    marginal_price = upgrade.benefit_per_tick
            elif item_by_group.get(group, _NOTHING) == upgrade.before:
                item_by_group[group] = upgrade.after
                room -= upgrade.ticks
        return np.array(list(item_by_group.values()), int), marginal_price

    def _improved(
        self, items: Ints, usable: Bools, room: float, marginal_price: float
    ) -> tuple[Ints, float]:
        """Return the solver's plan, and a bound on the benefit of every plan.

        With money at its marginal price, each group has a best net benefit, and these bound the
        optimum. An item that falls further short of its group's best than a known plan does of the
        bound is in no better plan. That settles most of a long line, and leaves the solver the
        items near the margin.
        """
        net_benefit = np.where(usable, self.benefit - marginal_price * self.ticks, -np.inf)
        best_of_group = np.zeros(self.group.max() + 1)
        np.maximum.at(best_of_group, self.group, net_benefit)
        shortfall = best_of_group[self.group] - net_benefit
        # Taking nothing falls short by the group's best. The best of each group falls short by 0,
        # so the rivals follow them in this order.
        rival_shortfalls = np.sort(np.append(shortfall, best_of_group))[len(best_of_group) :]
        ceiling = marginal_price * room + best_of_group.sum()
        bound = ceiling
        for most_rivals in _MOST_RIVALS:
            reached = self.benefit[items].sum()
            slack = ceiling - reached
            has_many_ties = np.searchsorted(rival_shortfalls, slack) > _MANY_TIES
            accepted_gap = _GAP_AMONG_TIES if has_many_ties else 2 * EXACT_GAP
            if reached >= bound * (1 - accepted_gap):
                break
            if most_rivals < len(rival_shortfalls):
                slack = min(slack, rival_shortfalls[most_rivals])
            # Rounding must not rule out an item that lies on the edge.
            slack += ceiling * 1e-12
            possible = shortfall <= slack
            needed = best_of_group > slack
            solved_items, solved_bound = self._best_among(possible, needed, room, ceiling)
            if self.benefit[solved_items].sum() > reached:
                items = solved_items
            bound = min(bound, max(solved_bound, ceiling - slack))
        return items, bound

    def _best_among(
        self, possible: Bools, needed: Bools, room: float, ceiling: float
    ) -> tuple[Ints, float]:
        """Return the best plan of possible items with one from every needed group.

        A bound on such plans comes with it. The plan is empty if the solver finds none.
        """
        has_one_possible = np.bincount(self.group[possible], minlength=len(needed)) == 1
        is_settled = possible & (needed & has_one_possible)[self.group]
        settled = np.flatnonzero(is_settled)
        open_items = np.flatnonzero(possible & ~is_settled)
        no_plan = settled[:0]
        bound = math.inf
        if not open_items.size:
            return no_plan, bound
        room -= self.ticks[settled].sum()
        barred_plans: list[Ints] = []
        for margin in _MARGINS:
            safe_room = room - margin * self.ticks[open_items].max()
            picked, open_bound = self._solve(open_items, needed, barred_plans, safe_room, ceiling)
            if picked is None:
                break
            if not margin:
                bound = self.benefit[settled].sum() + open_bound
            if self.ticks[picked].sum() <= room:
                return np.append(settled, picked), bound
            barred_plans.append(picked)
        return no_plan, bound

    def _solve(
        self, items: Ints, needed: Bools, barred_plans: list[Ints], room: float, ceiling: float
    ) -> tuple[Ints | None, float]:
        """Put the choice among these items to the solver, and return its plan and its bound.

        There is a variable for each item, and then one that counts the items of each shared price.
        Work packages of one mix cost the same, so this lets the solver branch on how many to buy,
        instead of trying every set of near-equal ones.
        """
        ticks = self.ticks[items]
        groups, group_row = np.unique(self.group[items], return_inverse=True)
        prices, price_row, price_counts = np.unique(ticks, return_inverse=True, return_counts=True)
        shared_prices = np.flatnonzero(price_counts > 1)
        counter_count = len(shared_prices)
        item_column = np.arange(len(items))
        ones = np.ones(len(items))

        shape = (len(groups), len(items) + counter_count)
        taken_of_group = csr_array((ones, (group_row, item_column)), shape=shape)
        taken_of_price = csr_array((ones, (price_row, item_column)))[shared_prices]
        miscount = hstack([taken_of_price, -eye_array(counter_count)])
        # An item of a shared price is paid for through its counter.
        item_ticks = np.where(price_counts[price_row] == 1, ticks, 0.0)
        spending = np.append(item_ticks, prices[shared_prices])
        # No plan can spend what lies between two multiples of the costs' common divisor.
        divisor = math.gcd(*map(int, ticks))
        room = room // divisor * divisor + 0.5
        # The solver's tolerances are absolute, so the scales must not depend on the unit of money.
        cost_scale = 1e3 / ticks.max()
        benefit_scale = 1e6 / ceiling
        limits = [
            LinearLimit(taken_of_group, least=needed[groups], most=1),
            LinearLimit(miscount, least=0, most=0),
            LinearLimit(spending[None] * cost_scale, least=-np.inf, most=room * cost_scale),
        ]
        for plan in barred_plans:
            is_in_plan = np.pad(np.isin(items, plan), (0, counter_count))
            limits.append(LinearLimit(is_in_plan[None], least=-np.inf, most=len(plan) - 1))

        worth = np.append(self.benefit[items] * benefit_scale, np.zeros(counter_count))
        most_amounts = np.append(ones, price_counts[shared_prices]).astype(float)
        amounts, bound = maximised(worth, most_amounts, limits)
        if amounts is None:
            return None, math.inf
        return items[amounts[item_column] > 0.5], bound / benefit_scale
