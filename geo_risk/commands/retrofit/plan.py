"""Which work packages to order, and how."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.knapsack import Knapsack
from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.cut import line_numbers

_MOST_CURVE_POINTS = 200
_LEAST_SHARE = 1e-9


@dataclass(frozen=True)
class RetrofitMeasure:
    """One option on one structure."""

    option: str
    structure: str
    becomes: str
    cost_per_100m: float


@dataclass(frozen=True)
class Plan:
    candidates: pd.DataFrame
    """A row for each measure on each work package that has its structure."""
    works: pd.DataFrame
    """The chosen candidates, ranked by benefit-cost ratio."""
    curve: pd.DataFrame
    spent: float
    gap: float
    break_even_budget: float
    """Up to here, each further sum spent saves more than itself."""

    @classmethod
    def within(cls, budget: float, candidates: pd.DataFrame, annuity: float) -> Self:
        group = candidates.groupby(["stretch", "structure"]).ngroup().to_numpy()
        yearly = candidates["ael_saved"] + candidates.get("closure_saved", 0)
        knapsack = Knapsack(group, candidates["cost"].to_numpy(), yearly.to_numpy())
        cost, benefit = np.array([*map(knapsack.money, knapsack.ticks)]), yearly * annuity
        candidates = candidates.assign(
            cost=cost, benefit=benefit, benefit_cost_ratio=benefit / cost
        )
        choice = knapsack.best(budget)
        works = candidates.iloc[choice.items].sort_values(
            "benefit_cost_ratio", ascending=False, kind="stable"
        )
        works.insert(0, "rank", np.arange(len(works)) + 1)

        spending, saved = knapsack.frontier()
        break_even = int(np.argmax(saved * annuity - spending))
        evenly = np.searchsorted(spending, np.linspace(0, spending[-1], _MOST_CURVE_POINTS))
        near = np.searchsorted(spending, budget) + np.array([-1, 0])
        kept = np.unique(np.concatenate([evenly, near, [break_even]]).clip(0, len(spending) - 1))
        what = "saved_with_closure" if "closure_saved" in candidates else "ael_saved"
        curve = pd.DataFrame(
            {"budget": spending[kept], what: saved[kept], "benefit": saved[kept] * annuity}
        )
        return cls(
            candidates,
            works.reset_index(drop=True),
            curve,
            choice.spent,
            choice.gap,
            float(spending[break_even]),
        )


def number_packages(segments: pd.DataFrame, segments_each: int) -> Ints:
    """Each segment's work package, counted through all the lines. A remnant under half of one joins the one before."""
    line = line_numbers(segments)
    within = segments.groupby(line).cumcount() // segments_each
    length_m = segments["length_m"].groupby([line, within]).transform("sum")
    remnant = (within > 0) & (length_m < length_m.groupby(line).transform("first") / 2 - 1e-3)
    return np.asarray(segments.groupby([line, within - remnant]).ngroup() + 1)


def candidates_of(
    segments: pd.DataFrame, measures: Sequence[RetrofitMeasure], ael_if: Mapping[str, Floats]
) -> pd.DataFrame:
    """`ael_if` holds each segment's AEL if it were wholly of one structure. `segments` has a `stretch` column."""
    tables = []
    for measure in measures:
        share = segments[f"share_{measure.structure}"]
        parts = segments.filter(["stretch", "route", "start_km", "end_km", "lon", "lat"]).assign(
            structure_m=share * segments["length_m"],
            ael_before=share * ael_if[measure.structure],
            ael_saved=share * (ael_if[measure.structure] - ael_if[measure.becomes]),
        )
        if "station_km" in segments:
            station = segments["station_km"]
            parts = parts.assign(
                start_station_km=station, end_station_km=station + segments["length_m"] / 1000
            )
        parts = parts[share > _LEAST_SHARE]
        groups = parts.groupby("stretch")
        rules = {"route": "first"} | {
            name: "first" if name.startswith("start") else "last"
            for name in parts.filter(regex="_km$")
        }
        middles = parts[groups.cumcount() == groups["route"].transform("size") // 2].set_index(
            "stretch"
        )
        table = groups.agg(rules).assign(
            lon=middles["lon"],
            lat=middles["lat"],
            structure=measure.structure,
            option=measure.option,
            becomes=measure.becomes,
        )
        table = table.join(groups[["structure_m", "ael_before", "ael_saved"]].sum())
        tables.append(table.assign(cost=table["structure_m"] / 100 * measure.cost_per_100m))
    return pd.concat(tables).sort_index(kind="stable").reset_index()


def _works_by_segment(
    segments: pd.DataFrame, works: pd.DataFrame
) -> Iterable[tuple[str, str, str, Floats, Floats]]:
    """For each measure taken: its option, structure and outcome, and each segment's treated share and cost."""
    for (option, structure, becomes), rows in works.groupby(["option", "structure", "becomes"]):
        price = (
            segments["stretch"]
            .map((rows["cost"] / rows["structure_m"]).set_axis(rows["stretch"]))
            .fillna(0)
        )
        share = segments[f"share_{structure}"] * (price > 0)
        yield (
            option,
            structure,
            becomes,
            share.to_numpy(),
            (price * share * segments["length_m"]).to_numpy(),
        )


def strengthened(segments: pd.DataFrame, works: pd.DataFrame) -> pd.DataFrame:
    """The segments with the shares that they have after the works."""
    after = segments.copy()
    for _, structure, becomes, share, _ in _works_by_segment(segments, works):
        after[f"share_{structure}"] = (after[f"share_{structure}"] - share).clip(lower=0)
        after[f"share_{becomes}"] = after.get(f"share_{becomes}", 0) + share
    return after


def work_columns(segments: pd.DataFrame, works: pd.DataFrame) -> dict[str, object]:
    """What is done on each segment. `main_option` is the one on which most is spent there."""
    costs: dict[str, Floats] = {"": np.zeros(len(segments))}
    for option, *_, cost in _works_by_segment(segments, works):
        costs[option] = costs.get(option, 0) + cost
    table, names = np.column_stack([*costs.values()]), np.array([*costs])
    return {
        "options": [", ".join(names[row > 0]) for row in table],
        "main_option": names[table.argmax(axis=1)],
        "cost": table.sum(axis=1),
    }


def joined(works: pd.DataFrame) -> pd.DataFrame:
    """The works along the line, with neighbours of one kind as one row."""
    kind = ["route", "structure", "option"]
    rows = works.sort_values([*kind, "stretch"])
    apart = (rows[kind] != rows[kind].shift()).any(axis=1) | (
        rows["start_km"] - rows["end_km"].shift() > 1e-6
    )
    rules = (
        dict.fromkeys([*kind, "stretch", "lon", "lat", *rows.filter(regex="^start_")], "first")
        | dict.fromkeys(rows.filter(regex="^end_"), "last")
        | dict.fromkeys(["structure_m", "cost", "ael_saved", "benefit"], "sum")
    )
    table = (
        rows.groupby(apart.cumsum()).agg(rules).sort_values(["stretch", "start_km"], kind="stable")
    )
    return table.assign(benefit_cost_ratio=table["benefit"] / table["cost"])
