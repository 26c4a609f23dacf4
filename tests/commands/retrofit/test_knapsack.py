import itertools
import os

import highspy
import numpy as np
import pytest
from pytest import approx

from geo_risk.commands.retrofit.search import knapsack as knapsack_module
from geo_risk.commands.retrofit.search.knapsack import Knapsack


def brute_force(group, cost, benefit, budget):
    choices_by_group = [[None, *np.flatnonzero(group == number)] for number in set(group)]
    picks = itertools.product(*choices_by_group)
    plans = ([item for item in pick if item is not None] for pick in picks)
    return max(benefit[plan].sum() for plan in plans if cost[plan].sum() <= budget)


def knapsack(cost, benefit, group=None):
    return Knapsack(
        np.array(group or range(len(cost))), np.array(cost, float), np.array(benefit, float)
    )


@pytest.mark.parametrize("seed", range(30))
def test_equals_brute_force_in_any_unit(seed):
    random = np.random.default_rng(seed)
    group = random.integers(0, 6, 11)
    cost = random.integers(1, 5 if seed % 3 else 200, 11)
    benefit = cost * random.uniform(0.95, 1.05, 11) if seed % 2 else random.normal(3, 3, 11)
    budget = int(random.integers(0, cost.sum() * 0.6))
    unit = (1, 1e6, 1e-3)[seed // 10]
    choice = Knapsack(group, cost * unit, benefit * unit * 1e-4).best(round(budget * unit, 9))
    assert benefit[choice.items].sum() == approx(
        brute_force(group, cost, benefit, budget), rel=1e-8
    )
    assert len(set(group[choice.items])) == len(choice.items)
    assert choice.spent == approx(cost[choice.items].sum() * unit)
    assert cost[choice.items].sum() <= budget
    assert choice.gap == 0


def test_the_best_value_is_not_always_in_the_best_plan():
    assert knapsack([6, 5, 5], [7, 5, 5]).best(10).items.tolist() == [1, 2]


def test_a_budget_is_met_exactly_and_never_exceeded_by_a_hair():
    assert knapsack([0.1, 0.2, 0.25], [1, 2, 2.6]).best(0.3).spent == 0.3
    costs = [300, 300.0001, 299.9998, 300.0003]
    for budget, count in (
        (599.9997, 1),
        (599.99979999999, 1),
        (599.9998, 2),
        (900, 3),
        (899.9998, 2),
    ):
        choice = knapsack(costs, [5, 6, 4, 7]).best(budget)
        assert (len(choice.items), choice.spent <= budget) == (count, True)


def test_a_long_line_equals_dynamic_programming():
    random = np.random.default_rng(1)
    budget = 9001
    cost = np.tile([28, 52, 71], 1000)
    benefit = np.outer(random.lognormal(0, 0.5, 1000), [4, 5, 5.5]).ravel()
    best = np.zeros(budget + 1)
    for costs, benefits in zip(cost.reshape(-1, 3), benefit.reshape(-1, 3), strict=True):
        earlier = best.copy()
        for price, gain in zip(costs, benefits, strict=True):
            best[price:] = np.maximum(best[price:], earlier[:-price] + gain)
    choice = Knapsack(np.arange(3000) // 3, cost * 1.0, benefit).best(budget)
    assert benefit[choice.items].sum() == approx(best[-1], rel=1e-8)


def test_each_point_of_the_frontier_is_an_optimum():
    random = np.random.default_rng(2)
    group = np.arange(12) // 3
    cost = random.integers(1, 30, 12) * 1.0
    benefit = random.normal(5, 4, 12)
    spending, saved = Knapsack(group, cost, benefit).frontier()
    assert saved == approx([brute_force(group, cost, benefit, budget) for budget in spending])
    assert saved[-1] == approx(benefit.reshape(4, 3).max(axis=1).clip(0).sum())


@pytest.mark.parametrize("answer", [lambda c: None, np.ones_like], ids=["gives up", "overspends"])
def test_a_failing_solver_leaves_an_affordable_plan(monkeypatch, answer):
    monkeypatch.setattr(knapsack_module, "maximised", lambda worth, *_: (answer(worth), np.inf))
    choice = knapsack([6, 5, 5], [7, 5, 5]).best(10)
    assert (choice.items.tolist(), choice.gap) == ([0], approx(1 - 7 / 11))


def test_the_solver_prints_nothing_and_leaves_the_output_of_its_host_alone(monkeypatch, capfd):
    solve = highspy.Highs.run

    def beside_a_host(solver):
        os.write(1, b"host")
        return solve(solver)

    monkeypatch.setattr(highspy.Highs, "run", beside_a_host)
    assert knapsack([6, 5, 5], [7, 5, 5]).best(10).items.tolist() == [1, 2]
    assert set(capfd.readouterr().out.replace("host", "!")) == {"!"}
