"""This module spreads a knapsack's items over years, each of which has the same budget.

It finds the greatest benefit, where an item's benefit is discounted from the year in which it is
finished. An item that costs more than a year's budget takes the fewest years in a row that can pay
for it, in equal instalments. What a year leaves unspent lapses.

A slot is an item with the year in which it starts. Years are counted from 0 here.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csc_array, csr_array, vstack

from geo_risk.commands.retrofit.search.knapsack import Knapsack
from geo_risk.commands.retrofit.search.solver import EXACT_GAP, LinearLimit, maximised
from geo_risk.common.arrays import Floats, Ints

_LEAST_RATE = 1e-6
"""Where nothing is discounted, this still puts the best works first."""
_BLURS = (1e-2, 1e-3, 1e-4)
"""In the search for prices, slots within about this share of their worth count as ties."""
_MOST_PRICINGS = 60
_MOST_PASSES = 2
_PLACES = (1, 2, 3)
_MOST_RIVALS = 1200
_FEW_SLOTS = 100
_FULL_SEARCH = (EXACT_GAP, 20_000)
_QUICK_SEARCH = (1e-3, 50)
"""A search ends at this gap, or after so many nodes. Time is no limit, so that a replay agrees."""
_MARGINS = (0, 1e-5)
"""If the solver's tolerance lets a year exceed its budget, budgets are drawn in by this share."""
_SOLVER_SCALE = 1e3
"""The solver's tolerances are absolute, so it is given budgets and benefits of about this size."""


class _Pricing(NamedTuple):
    """This is what follows from a price on each year's money."""

    best_of_group: Floats
    """This is the greatest worth in each group, net of the money that it takes."""
    shortfall: Floats
    """Each slot's net worth is so much less than the best of its group."""
    bound: float
    """No choice within the budgets is worth more."""


@dataclass(frozen=True)
class Timetable:
    items: Ints
    first_year: Ints
    last_year: Ints
    spent_by_year: Floats
    spent: float
    gap: float
    """No other timetable is better by more than this share of its benefit. An optimum has 0."""


def best_timetable(
    knapsack: Knapsack, per_year: float, years: int, total: float, discount_rate: float
) -> Timetable:
    """Choose items and their years, to spend at most `per_year` a year and `total` in all."""
    year_room = knapsack.ticks_within(per_year)
    room = np.array([*[year_room] * years, knapsack.ticks_within(total)])
    discount = (1 + max(discount_rate, _LEAST_RATE)) ** -np.arange(years, dtype=float)
    # The solver's tolerances are absolute, so the scale must not depend on the unit of money.
    weights = discount * _SOLVER_SCALE / (knapsack.benefit.max(initial=0) or 1)
    slots = _Slots.of(knapsack, room, weights)
    taken = slots.item[:0]
    gap = 0.0
    if len(slots.item):
        taken, bound = slots.best(_first_prices(knapsack, room, weights))
        gap = float(1 - slots.worth[taken].sum() / bound)
    taken = np.sort(taken)
    spent_ticks = slots.spending(taken)
    return Timetable(
        items=slots.item[taken],
        first_year=slots.first_year[taken],
        last_year=slots.last_year[taken],
        spent_by_year=np.array([knapsack.money(ticks) for ticks in spent_ticks[:years]]),
        spent=knapsack.money(spent_ticks[years]),
        gap=gap if gap > 10 * EXACT_GAP else 0.0,
    )


@dataclass(frozen=True)
class _Slots:
    """These are all the slots, in the order of their groups, and then of their items and years."""

    item: Ints
    group: Ints
    """Groups are numbered anew from 0, leaving out those without a slot."""
    first_year: Ints
    last_year: Ints
    worth: Floats
    ticks: csc_array
    """This is what each slot takes from each limit, as limits x slots."""
    room: Floats
    """The limits are each year's budget, that of all the years, and the places for large works."""

    @classmethod
    def of(cls, knapsack: Knapsack, room: Floats, weights: Floats) -> Self:
        """`weights` says what a unit of benefit is worth, by the year in which it begins."""
        years = len(room) - 1
        items = _worth_trying(knapsack, min(room[:-1].sum(), room[-1]))
        item_years = np.ceil(knapsack.ticks[items] / room[0]).astype(int)
        start_counts = years - item_years + 1
        item = np.repeat(items, start_counts)
        duration = np.repeat(item_years, start_counts)
        first_year = _counted_up(start_counts)
        last_year = first_year + duration - 1
        worth = knapsack.benefit[item] * weights[last_year]
        _, group = np.unique(knapsack.group[item], return_inverse=True)
        ticks = _instalments(knapsack.ticks[item], first_year, duration, years)
        places, most_places = _places_of_large(ticks[:years], room[0])
        ticks = vstack([ticks, places], format="csc")
        ticks.sort_indices()
        return cls(item, group, first_year, last_year, worth, ticks, np.append(room, most_places))

    def spending(self, slots: Ints) -> Floats:
        return np.asarray(self.ticks[:, slots].sum(axis=1))

    def best(self, first_prices: Floats) -> tuple[Ints, float]:
        """Return the slots to take, and a bound on the worth of every choice.

        With each year's money at its marginal price, a group has a best net worth, and these bound
        the optimum. A slot that falls further short of its group's best than a known choice does of
        the bound is in no better choice. The solver gets the slots that fall least short.
        """
        pricing = self._at(self._marginal_prices(first_prices))
        taken = self._filled(self._weightiest_first(pricing), pricing)
        slack = pricing.bound - self.worth[taken].sum()
        if slack <= pricing.bound * EXACT_GAP:
            return taken, pricing.bound

        is_taken = np.isin(np.arange(len(self.item)), taken)
        # A rival is another slot, or leaving a group out, which falls short by the group's best.
        shortfall = np.where(is_taken, pricing.best_of_group[self.group], pricing.shortfall)
        if len(shortfall) > _MOST_RIVALS:
            slack = min(slack, np.partition(shortfall, _MOST_RIVALS)[_MOST_RIVALS])
        # Rounding must not rule out a slot that lies on the edge.
        slack += pricing.bound * 1e-12
        rivals = np.argsort(shortfall, kind="stable")[: _MOST_RIVALS + 1]
        rivals = rivals[shortfall[rivals] <= slack]
        is_contested = np.isin(self.group[taken], self.group[rivals])
        solved, solved_bound = self._best_among(rivals, taken[is_contested], taken[~is_contested])
        if self.worth[solved].sum() > self.worth[taken].sum():
            taken = self._filled(solved, pricing)
        return taken, min(pricing.bound, max(solved_bound, pricing.bound - slack))

    @cached_property
    def _group_starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.group, prepend=-1))

    def _best_by_group(self, net_worth: Floats) -> Floats:
        """Return each group's greatest net worth. Taking nothing is worth 0."""
        return np.asarray(np.maximum(np.maximum.reduceat(net_worth, self._group_starts), 0))

    def _at(self, prices: Floats) -> _Pricing:
        net_worth = self.worth - prices @ self.ticks
        best_of_group = self._best_by_group(net_worth)
        bound = float(prices @ self.room + best_of_group.sum())
        return _Pricing(best_of_group, best_of_group[self.group] - net_worth, bound)

    def _marginal_prices(self, first_prices: Floats) -> Floats:
        """Return about the prices that give the lowest bound.

        The bound has corners, so the search follows a smooth one, which is made ever sharper.
        """
        size = np.maximum.reduceat(self.worth, self._group_starts)
        unit = self.worth.max() / self.room
        shares = csr_array(self.ticks * unit[:, None])

        def smooth_bound(scaled_prices: Floats, blur: Floats) -> tuple[float, Floats]:
            net_worth = self.worth - scaled_prices @ shares
            best = self._best_by_group(net_worth)
            odds = np.exp(np.maximum((net_worth - best[self.group]) / blur[self.group], -50))
            all_odds = np.add.reduceat(odds, self._group_starts) + np.exp(-best / blur)
            bound = scaled_prices @ (self.room * unit) + (best + blur * np.log(all_odds)).sum()
            return bound, self.room * unit - shares @ (odds / all_odds[self.group])

        scaled_prices = np.pad(first_prices, (0, len(unit) - len(first_prices))) / unit
        for blur in _BLURS:
            scaled_prices = minimize(
                smooth_bound,
                scaled_prices,
                args=(size * blur,),
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(0, np.inf),
                options={"maxfun": _MOST_PRICINGS, "maxcor": 30},
            ).x
        return np.asarray(scaled_prices * unit)

    def _filled(self, first_choices: Ints, pricing: _Pricing) -> Ints:
        """Take what fits of the first choices, and then any slot that fits and is worth more."""
        worth = self.worth.tolist()
        groups = self.group.tolist()
        first_years = self.first_year.tolist()
        first_instalments = self.ticks.data[self.ticks.indptr[:-1]].tolist()
        slot_by_group: dict[int, int] = {}
        left = self.room.copy()

        def take(slot: int) -> bool:
            held = slot_by_group.get(groups[slot])
            if held is not None and worth[slot] <= worth[held]:
                return False
            # This quick test turns most of the slots away.
            is_year_freed = held is not None and first_years[held] <= first_years[slot]
            if first_instalments[slot] > left[first_years[slot]] and not is_year_freed:
                return False
            change = self._needs(slot) - (0 if held is None else self._needs(held))
            if (change > left).any():
                return False
            left[:] -= change
            slot_by_group[groups[slot]] = slot
            return True

        for slot in first_choices.tolist():
            if groups[slot] not in slot_by_group:
                take(slot)
        order = np.argsort(pricing.shortfall / self.worth, kind="stable").tolist()
        for _ in range(_MOST_PASSES):
            if not sum(map(take, order)):
                break
        return np.array(sorted(slot_by_group.values()), int)

    def _needs(self, slot: int) -> Floats:
        entries = slice(*self.ticks.indptr[slot : slot + 2])
        needs = np.zeros(len(self.room))
        needs[self.ticks.indices[entries]] = self.ticks.data[entries]
        return needs

    def _weightiest_first(self, pricing: _Pricing) -> Ints:
        """Order the slots that are worth their money, so that small works fill what large leave."""
        group_worth = pricing.best_of_group[self.group]
        order = np.lexsort((pricing.shortfall, self.group, -group_worth))
        return order[(pricing.shortfall < group_worth)[order]]

    def _best_among(self, rivals: Ints, contested: Ints, settled: Ints) -> tuple[Ints, float]:
        """Return the best choice that keeps the settled slots, and a bound on all such choices.

        The choice is empty if the solver finds none that keeps within the budgets.
        """
        slots = np.union1d(rivals, contested)
        settled_worth = self.worth[settled].sum()
        if not len(slots):
            return settled, settled_worth
        room = self.room - self.spending(settled)
        search = _QUICK_SEARCH if len(slots) > _FEW_SLOTS else _FULL_SEARCH
        start = np.isin(slots, contested).astype(float)
        bounds = []
        for margin in _MARGINS:
            limits = self._limits(slots, room + 0.5 - margin * self.room)
            amounts, bound = maximised(
                self.worth[slots], np.ones(len(slots)), limits, *search, start=start
            )
            bounds.append(settled_worth + bound)
            if amounts is None:
                break
            picked = slots[amounts > 0.5]
            if (self.spending(picked) <= room).all():
                return np.append(settled, picked), bounds[0]
        return slots[:0], bounds[0]

    def _limits(self, slots: Ints, room: Floats) -> list[LinearLimit]:
        scale = _SOLVER_SCALE / self.room
        spending = csr_array(self.ticks[:, slots] * scale[:, None])
        _, group_row = np.unique(self.group[slots], return_inverse=True)
        taken_of_group = csr_array((np.ones(len(slots)), (group_row, np.arange(len(slots)))))
        return [
            LinearLimit(spending, least=-np.inf, most=room * scale),
            LinearLimit(taken_of_group, least=-np.inf, most=1),
        ]


def _first_prices(knapsack: Knapsack, room: Floats, weights: Floats) -> Floats:
    """Guess the price of a tick under each limit, as if the years were filled best value first.

    A tick more in one year brings the marginal work of each later year forward by a year.
    """
    spending, benefit = knapsack.frontier()
    spent_ticks = spending / knapsack.money(1)
    benefit_per_tick = np.append(np.diff(benefit) / np.diff(spent_ticks), 0)
    spent_by_then = np.minimum(np.cumsum(room[:-1]), room[-1])
    marginal = benefit_per_tick[np.searchsorted(spent_ticks[1:], spent_by_then, side="right")]
    gain_of_a_year = weights - np.append(weights[1:], 0)
    prices = np.cumsum((marginal * gain_of_a_year)[::-1])[::-1]
    if room[-1] < room[:-1].sum():
        price_of_total = prices[np.argmax(spent_by_then == room[-1])]
        return np.append(np.maximum(prices - price_of_total, 0), price_of_total)
    return np.append(prices, 0)


def _worth_trying(knapsack: Knapsack, most_ticks: float) -> Ints:
    """Return the items that save something and can be paid for, by group and then by cost."""
    order = np.lexsort((knapsack.ticks, knapsack.group))
    is_usable = (knapsack.benefit > 0) & (knapsack.ticks <= most_ticks)
    return order[is_usable[order]]


def _counted_up(counts: Ints) -> Ints:
    """Count from 0 up to each count in turn.

    >>> _counted_up(np.array([2, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _instalments(ticks: Floats, first_year: Ints, duration: Ints, years: int) -> csc_array:
    """Return what each slot takes from each year, with its whole cost in a last row."""
    slots = np.arange(len(ticks))
    slot = np.repeat(slots, duration)
    nth_year = _counted_up(duration)
    instalment, remainder = np.divmod(ticks[slot], duration[slot])
    values = np.append(instalment + (nth_year < remainder), ticks)
    rows = np.append(first_year[slot] + nth_year, np.full(len(slots), years))
    return csc_array((values, (rows, np.append(slot, slots))), shape=(years + 1, len(slots)))


def _places_of_large(instalments: csc_array, year_room: float) -> tuple[csc_array, Floats]:
    """Return further limits for each year, as what each slot takes of them and what they allow.

    A year has place for only one instalment of over half its budget, two of over a third, and so
    on. This rules out no choice, but it tightens the bound, which takes fractions of works.
    """
    limits = []
    for places in _PLACES:
        taken = instalments.copy()
        taken.data = (taken.data * (places + 1) - 1) // year_room
        taken.eliminate_zeros()
        limits.append(taken)
    return vstack(limits, format="csc"), np.repeat(_PLACES, instalments.shape[0]).astype(float)
