import itertools
import math

import numpy as np
import pytest
from pytest import approx

from geo_risk.commands.retrofit.search import schedule
from geo_risk.commands.retrofit.search.knapsack import Knapsack
from geo_risk.commands.retrofit.search.schedule import best_timetable
from tests.commands.retrofit.brute_force import best_present_value


def case(seed, count=8, groups=5):
    random = np.random.default_rng(seed)
    group = random.integers(0, groups, count)
    # Twelve divides into whole instalments over any of these years.
    cost = 12 * random.integers(1, 6 if seed % 3 else 40, count)
    if seed % 2:
        benefit = cost * random.uniform(0.95, 1.05, count)
    else:
        benefit = random.normal(3, 2, count)
    years = int(random.integers(1, 5))
    per_year = int(cost.mean() * random.uniform(0.5, 2))
    total = per_year * years if seed % 4 else int(per_year * years * 0.7)
    return group, cost, benefit, per_year, years, total, (0.04, 0.3, 0, 0.04, 0.1)[seed % 5]


def checked_value(timetable, group, cost, benefit, per_year, years, total, rate):
    """Return what a timetable is worth, after checking that it keeps to the rules."""
    spending = np.zeros(years)
    rows = zip(timetable.items, timetable.first_year, timetable.last_year, strict=True)
    for item, first, last in rows:
        assert last - first + 1 == math.ceil(cost[item] / per_year)
        assert 0 <= first <= last < years
        spending[first : last + 1] += cost[item] / (last - first + 1)
    assert len(set(group[timetable.items])) == len(timetable.items)
    assert spending.max() <= per_year * (1 + 1e-6)
    assert spending.sum() <= total * (1 + 1e-6)
    return (benefit[timetable.items] / (1 + rate) ** timetable.last_year).sum(), spending


@pytest.mark.parametrize("seed", range(120))
def test_equals_brute_force_in_any_unit(seed):
    group, cost, benefit, per_year, years, total, rate = terms = case(seed)
    unit = (1, 1e6, 1e-3)[seed // 40]
    knapsack = Knapsack(group, cost * unit, benefit * unit * 1e-4)
    budgets = round(per_year * unit, 9), years, round(total * unit, 9)
    timetable = best_timetable(knapsack, *budgets, rate)
    value, spending = checked_value(timetable, *terms)
    assert value == approx(best_present_value(*terms), rel=1e-8 if rate else 1e-5)
    assert timetable.spent_by_year == approx(spending * unit)
    assert timetable.spent == approx(spending.sum() * unit)
    assert timetable.gap == 0


@pytest.mark.parametrize("seed", range(40))
def test_a_search_that_is_cut_short_owns_up_to_all_that_it_misses(seed, monkeypatch):
    monkeypatch.setattr(schedule, "_MOST_RIVALS", 2)
    group, cost, benefit, *budgets = terms = case(seed)
    timetable = best_timetable(Knapsack(group, cost * 1.0, benefit), *budgets)
    value, _ = checked_value(timetable, *terms)
    assert value >= best_present_value(*terms) * (1 - timetable.gap - 1e-5)


def timetable_of(cost, benefit, per_year, years, rate=0.04):
    knapsack = Knapsack(np.arange(len(cost)), np.array(cost, float), np.array(benefit, float))
    return best_timetable(knapsack, per_year, years, per_year * years, rate)


def test_the_best_first_year_need_not_begin_the_best_programme():
    # The two small works fill one year, but then each later year has room for only one work.
    timetable = timetable_of([4, 4, 6, 6], [5, 5, 4, 4], per_year=10, years=2)
    assert timetable.spent_by_year.tolist() == [10, 10]


def test_unspent_money_lapses():
    assert timetable_of([6, 6, 6], [3, 2, 1], per_year=10, years=2).items.tolist() == [0, 1]


def test_a_dear_work_takes_years_in_a_row():
    timetable = timetable_of([25, 1], [100, 1], per_year=10, years=3)
    assert timetable.first_year.tolist() == [0, 0]
    assert timetable.last_year.tolist() == [2, 0]
    assert timetable.spent_by_year == approx([25 / 3 + 1, 25 / 3, 25 / 3], rel=1e-5)


def test_without_discounting_the_best_works_still_come_first():
    timetable = timetable_of([10, 10, 10], [1, 3, 2], per_year=10, years=5, rate=0)
    assert timetable.last_year.tolist() == [2, 0, 1]


@pytest.mark.parametrize("per_year", [0, 1, 1e300])
def test_extreme_budgets(per_year):
    timetable = timetable_of([6, 5], [1, 1], per_year, years=3)
    assert timetable.spent_by_year.tolist() == [11 if per_year > 1 else 0, 0, 0]


def test_no_year_is_exceeded_by_a_hair():
    for costs in itertools.permutations([300, 300.0001, 299.9998, 300.0003]):
        timetable = timetable_of(costs, [4, 3, 2, 1], per_year=600, years=2)
        assert timetable.spent_by_year.max() <= 600


def test_thousands_of_candidates_get_the_same_nearly_best_timetable_twice():
    random = np.random.default_rng(1)
    length = random.lognormal(0, 0.8, 3000)
    group = np.repeat(np.arange(3000), 2)
    cost = np.outer(length, [40, 75]).ravel()
    benefit = np.outer(length * random.lognormal(0, 0.7, 3000), [2, 2.7]).ravel()
    budgets = 8000, 8, 64_000, 0.04
    first, second = (best_timetable(Knapsack(group, cost, benefit), *budgets) for _ in range(2))
    checked_value(first, group, cost, benefit, *budgets)
    assert first.gap < 1e-3
    assert first.items.tolist() == second.items.tolist()
    assert first.last_year.tolist() == second.last_year.tolist()
