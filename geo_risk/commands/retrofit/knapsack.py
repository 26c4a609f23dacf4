"""The greatest benefit within a budget, taking at most one item of each group: a multiple-choice knapsack."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from geo_risk.common.arrays import Bools, Floats, Ints

_COST_DIGITS = 7
_MOST_NODES = 500
"""A limit on work, not on time, so that a replay ends on the same plan."""
_MOST_RIVALS = (200, 6000)
"""A small search first: its better plan rules out most of what the large one would have to try."""
_GAP = 1e-8
_SOLVER_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "mip_rel_gap": _GAP,
    "mip_max_nodes": _MOST_NODES,
    "presolve": "off",
    "threads": 1,
}
_CROWD, _GAP_AMONG_TIES = 300, 1e-5
"""Where hundreds of items are all but equal in value, proving the last digits would take minutes."""
_MARGINS = (0, 0, 0, 0, 0, 1e-6, 1e-5, 1e-4, 1e-3)
"""The solver's tolerance can let a plan exceed the budget. That plan is then barred; if it keeps happening, the
budget is drawn in by these shares of the dearest item."""


class Upgrade(NamedTuple):
    """From one item of a group to a dearer one. Item -1 is doing nothing."""

    before: int
    after: int
    ticks: float
    benefit: float


@dataclass(frozen=True)
class Choice:
    items: Ints
    spent: float
    gap: float
    """The most by which any other choice could be better, as a share of its benefit. 0 for a proven optimum."""


@dataclass(frozen=True)
class Knapsack:
    """Money is counted in whole ticks, so that 0.1 + 0.2 fits a budget of 0.3 and nothing more does."""

    group: Ints
    """Numbered from 0."""
    cost: Floats
    benefit: Floats

    @cached_property
    def _tick(self) -> Decimal:
        return Decimal(10) ** (math.floor(math.log10(np.median(self.cost))) + 1 - _COST_DIGITS)

    @cached_property
    def ticks(self) -> Floats:
        return np.asarray(np.maximum(np.rint(self.cost / float(self._tick)), 1))

    def money(self, ticks: float) -> float:
        return float(int(ticks) * self._tick)

    def frontier(self) -> tuple[Floats, Floats]:
        """Spending and benefit, best value first. Each point is the optimum for its own spending."""
        steps = self._steps(self.benefit > 0)
        spent = np.cumsum([0, *(step.ticks for step in steps)])
        return np.array([*map(self.money, spent)]), np.cumsum(
            [0.0, *(step.benefit for step in steps)]
        )

    def best(self, budget: float) -> Choice:
        room = float(min(int(Decimal(repr(budget)) / self._tick), int(self.ticks.sum())))
        usable = (self.benefit > 0) & (self.ticks <= room)
        items, price = self._greedy(usable, room)
        gap = 0.0
        if price:  # else every group has its best item already
            items, bound = self._improved(items, usable, room, price)
            gap = 1 - self.benefit[items].sum() / bound
        return Choice(
            np.sort(items),
            self.money(self.ticks[items].sum()),
            float(gap) if gap > 10 * _GAP else 0.0,
        )

    def _steps(self, usable: Bools) -> list[Upgrade]:
        """Along the upper convex hull of each group, by falling benefit per cost."""
        hulls: dict[int, list[Upgrade]] = {}
        ticks, benefit = [*self.ticks.tolist(), 0.0], [*self.benefit.tolist(), 0.0]
        order = np.lexsort((-self.benefit, self.ticks))
        for item in order[usable[order]].tolist():
            hull = hulls.setdefault(int(self.group[item]), [])
            while benefit[item] > benefit[last := hull[-1].after if hull else -1]:
                step = Upgrade(last, item, ticks[item] - ticks[last], benefit[item] - benefit[last])
                if not hull or step.benefit / step.ticks <= hull[-1].benefit / hull[-1].ticks:
                    hull.append(step)
                else:
                    hull.pop()
        return sorted(
            (step for hull in hulls.values() for step in hull),
            key=lambda step: -step.benefit / step.ticks,
        )

    def _greedy(self, usable: Bools, room: float) -> tuple[Ints, float]:
        """A good plan, and the benefit per tick of the first step that did not fit."""
        taken: dict[int, int] = {}
        price = 0.0
        for step in self._steps(usable):
            group = int(self.group[step.after])
            if step.ticks > room:
                price = price or step.benefit / step.ticks
            elif taken.get(group, -1) == step.before:
                taken[group], room = step.after, room - step.ticks
        return np.array([*taken.values()], int), price

    def _improved(
        self, items: Ints, usable: Bools, room: float, price: float
    ) -> tuple[Ints, float]:
        """The solver's plan, and a bound on the benefit of every plan.

        With money at its marginal price, each group has a best net benefit, and these bound the optimum. An item
        that falls further short of its group's best than a known plan does of the bound is in no better plan.
        That settles most of a long line, and leaves the solver the items near the margin.
        """
        net = np.where(usable, self.benefit - price * self.ticks, -np.inf)
        top = np.zeros(self.group.max() + 1)
        np.maximum.at(top, self.group, net)
        shortfall = top[self.group] - net
        # The best of each group falls short by 0, so the rivals follow them in this order.
        rivals = np.sort(np.append(shortfall, top))[len(top) :]
        bound = ceiling = price * room + top.sum()
        for most in _MOST_RIVALS:
            reached = self.benefit[items].sum()
            crowded = np.searchsorted(rivals, ceiling - reached) > _CROWD
            if reached >= bound * (1 - (_GAP_AMONG_TIES if crowded else 2 * _GAP)):
                break
            slack = min([ceiling - reached, *rivals[most : most + 1]]) + ceiling * 1e-12
            found, proven = self._among(shortfall <= slack, top > slack, room, ceiling)
            items = max(items, found, key=lambda plan: self.benefit[plan].sum())
            bound = min(bound, max(proven, ceiling - slack))
        return items, bound

    def _among(
        self, possible: Bools, needed: Bools, room: float, scale: float
    ) -> tuple[Ints, float]:
        """The best plan of possible items with one from every needed group, and a bound on such plans."""
        alone = np.bincount(self.group[possible], minlength=len(needed)) == 1
        settled = possible & (needed & alone)[self.group]
        fixed, core = np.flatnonzero(settled), np.flatnonzero(possible & ~settled)
        room -= self.ticks[fixed].sum()
        bound = math.inf
        barred: list[Ints] = []
        for margin in _MARGINS if core.size else ():
            picked, most = self._solve(
                core, needed, barred, room - margin * self.ticks[core].max(), scale
            )
            if picked is None:
                break
            if not margin:
                bound = self.benefit[fixed].sum() + most
            if self.ticks[picked].sum() <= room:
                return np.append(fixed, picked), bound
            barred.append(picked)
        return fixed[:0], bound

    def _solve(
        self, core: Ints, needed: Bools, barred: list[Ints], room: float, scale: float
    ) -> tuple[Ints | None, float]:
        groups, row = np.unique(self.group[core], return_inverse=True)
        # Work packages of one mix cost the same. Counting the items of each price lets the solver branch on how
        # many to buy, instead of trying every set of near-equal ones.
        prices, kind, counts = np.unique(self.ticks[core], return_inverse=True, return_counts=True)
        shared, items = np.flatnonzero(counts > 1), np.arange(len(core))
        size, ones = len(core) + len(shared), np.ones(len(core))
        one_each = csr_array((ones, (row, items)), shape=(len(groups), size))
        counted = hstack([csr_array((ones, (kind, items)))[shared], -eye_array(len(shared))])
        spending = np.append(self.ticks[core] * (counts[kind] == 1), prices[shared])
        bars = [
            (np.pad(np.isin(core, plan), (0, len(shared)))[None], -np.inf, len(plan) - 1)
            for plan in barred
        ]
        # No plan can spend what lies between two multiples of the costs' common divisor.
        divisor = math.gcd(*map(int, self.ticks[core]))
        room = room // divisor * divisor + 0.5
        # The solver's tolerances are absolute, so the scales must not depend on the unit of money.
        per_tick, per_benefit = 1e3 / self.ticks[core].max(), 1e6 / scale
        amounts, bound = _maximised(
            np.append(self.benefit[core] * per_benefit, np.zeros(len(shared))),
            np.append(ones, counts[shared]),
            [
                (one_each, needed[groups], 1),
                (counted, 0, 0),
                (spending[None] * per_tick, -np.inf, room * per_tick),
                *bars,
            ],
        )
        return (
            (None, math.inf)
            if amounts is None
            else (core[amounts[items] > 0.5], bound / per_benefit)
        )


def _maximised(
    worth: Floats, most: Floats, limits: list[tuple[Any, Any, Any]]
) -> tuple[Floats | None, float]:
    """Whole amounts from 0 to `most`, and a bound on their worth. A limit is a matrix, with its least and most product.

    The copy of HiGHS inside SciPy prints remarks whatever its options say, and they would spoil --json.
    """
    matrix = vstack([csr_array(rows, dtype=float) for rows, _, _ in limits], format="csr")
    lower, upper = (
        np.concatenate([np.full(one[0].shape[0], one[side], float) for one in limits])
        for side in (1, 2)
    )
    solver, count = highspy.Highs(), len(worth)
    for name, value in _SOLVER_OPTIONS.items():
        solver.setOptionValue(name, value)
    columns = np.arange(count, dtype=np.int32)
    solver.addVars(count, np.zeros(count), most.astype(np.float64))
    solver.changeColsCost(count, columns, -worth.astype(np.float64))
    solver.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
    solver.addRows(
        len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    solver.run()
    solution = solver.getSolution()
    return np.array(
        solution.col_value
    ) if solution.value_valid else None, -solver.getInfo().mip_dual_bound
