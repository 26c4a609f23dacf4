"""A Plan says which work packages to order, and with which measures.

The tables of segments here have a `stretch` column, which numbers their work packages.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.knapsack import Knapsack
from geo_risk.commands.retrofit.measures import LEAST_SHARE, RetrofitMeasure
from geo_risk.common.arrays import Floats, Ints
from geo_risk.routes.cut import PART_COLUMNS, line_numbers

_MOST_CURVE_POINTS = 200
_ROUNDING_M = 1e-3
_ROUNDING_KM = 1e-6
_OF_LINE = ("route", *PART_COLUMNS)


@dataclass(frozen=True)
class Plan:
    candidates: pd.DataFrame
    """This has a row for each measure on each work package that has its structure."""
    works: pd.DataFrame
    """These are the chosen candidates, ranked by benefit-cost ratio."""
    curve: pd.DataFrame
    """This is the benefit of the best use of each budget."""
    spent: float
    gap: float
    """No other plan saves more than this share more."""
    break_even_budget: float
    """Up to this budget, each further sum that is spent saves more than itself."""

    @classmethod
    def within(cls, budget: float, candidates: pd.DataFrame, annuity: float) -> Self:
        """Choose among the candidates. `annuity` turns a yearly saving into its present value."""
        # A structure of a work package takes at most one measure.
        group = candidates.groupby(["stretch", "structure"]).ngroup().to_numpy()
        saved_a_year = candidates["ael_saved"] + candidates.get("closure_saved", 0)
        knapsack = Knapsack(group, candidates["cost"].to_numpy(), saved_a_year.to_numpy())
        cost = knapsack.rounded_cost
        benefit = saved_a_year * annuity
        candidates = candidates.assign(
            cost=cost, benefit=benefit, benefit_cost_ratio=benefit / cost
        )
        choice = knapsack.best(budget)
        works = _ranked(candidates.iloc[choice.items])

        spending, saved = knapsack.frontier()
        break_even = int(np.argmax(saved * annuity - spending))
        points = _curve_points(spending, budget, break_even)
        saved_column = "saved_with_closure" if "closure_saved" in candidates else "ael_saved"
        curve = {
            "budget": spending[points],
            saved_column: saved[points],
            "benefit": saved[points] * annuity,
        }
        return cls(
            candidates=candidates,
            works=works,
            curve=pd.DataFrame(curve),
            spent=choice.spent,
            gap=choice.gap,
            break_even_budget=float(spending[break_even]),
        )

    @property
    def cheapest_work(self) -> float | None:
        """Return the least cost of any candidate that lowers the loss, or None if none does."""
        costs = self.candidates["cost"][self.candidates["ael_saved"] > 0]
        return float(costs.min()) if len(costs) else None

    def has_the_works_of(self, other: Self) -> bool:
        columns = ["stretch", "structure", "option"]
        works = set(self.works[columns].itertuples(index=False))
        other_works = set(other.works[columns].itertuples(index=False))
        return works == other_works


class _Treatment(NamedTuple):
    """A treatment is a measure that the plan takes, with its share and cost on each segment."""

    option: str
    structure: str
    becomes: str
    share: Floats
    cost: Floats


def number_packages(segments: pd.DataFrame, segments_per_package: int) -> Ints:
    """Return each segment's work package, counted from 1 through all the lines.

    A remnant of under half a package joins the one before it.
    """
    line = line_numbers(segments)
    package_on_line = segments.groupby(line).cumcount() // segments_per_package
    package_m = segments["length_m"].groupby([line, package_on_line]).transform("sum")
    full_package_m = package_m.groupby(line).transform("first")
    is_remnant = (package_on_line > 0) & (package_m < full_package_m / 2 - _ROUNDING_M)
    return np.asarray(segments.groupby([line, package_on_line - is_remnant]).ngroup() + 1)


def candidates_of(
    segments: pd.DataFrame, measures: Sequence[RetrofitMeasure], ael_if_wholly: Mapping[str, Floats]
) -> pd.DataFrame:
    """`ael_if_wholly` holds each segment's AEL if it were wholly of one structure."""
    tables = [_candidates_with(measure, segments, ael_if_wholly) for measure in measures]
    return pd.concat(tables).sort_index(kind="stable").reset_index()


def strengthened(segments: pd.DataFrame, works: pd.DataFrame) -> pd.DataFrame:
    """Return the segments with the shares that they have after the works."""
    after = segments.copy()
    for treatment in _treatments(segments, works):
        old_column = f"share_{treatment.structure}"
        new_column = f"share_{treatment.becomes}"
        after[old_column] = (after[old_column] - treatment.share).clip(lower=0)
        after[new_column] = after.get(new_column, 0) + treatment.share
    return after


def work_columns(segments: pd.DataFrame, works: pd.DataFrame) -> dict[str, object]:
    """Say what is done on each segment. `main_option` is the one on which most is spent there."""
    # The option without a name comes first, and so is the main one where nothing is spent.
    cost_by_option: dict[str, Floats] = {"": np.zeros(len(segments))}
    for treatment in _treatments(segments, works):
        cost_by_option[treatment.option] = cost_by_option.get(treatment.option, 0) + treatment.cost
    options = np.array(list(cost_by_option))
    costs = np.column_stack(list(cost_by_option.values()))
    return {
        "options": [", ".join(options[of_segment > 0]) for of_segment in costs],
        "main_option": options[costs.argmax(axis=1)],
        "cost": costs.sum(axis=1),
    }


def joined(works: pd.DataFrame) -> pd.DataFrame:
    """Return the works in their order along the line, with neighbours of one kind as one row."""
    kind = [*works.filter(_OF_LINE), "structure", "option"]
    works = works.sort_values([*kind, "stretch"])
    is_new_kind = (works[kind] != works[kind].shift()).any(axis=1)
    follows_gap = works["start_km"] - works["end_km"].shift() > _ROUNDING_KM
    row_number = (is_new_kind | follows_gap).cumsum()

    of_first = [*kind, "becomes", "stretch", "lon", "lat", *works.filter(regex="^start_")]
    of_last = list(works.filter(regex="^end_"))
    summed = ["structure_m", "ael_before", "ael_saved", "cost", "benefit"]
    rules = dict.fromkeys(of_first, "first")
    rules |= dict.fromkeys(of_last, "last")
    rules |= dict.fromkeys(summed, "sum")
    table = works.groupby(row_number).agg(rules)
    table = table.sort_values(["stretch", "start_km"], kind="stable")
    return table.assign(benefit_cost_ratio=table["benefit"] / table["cost"])


def _ranked(works: pd.DataFrame) -> pd.DataFrame:
    works = works.sort_values("benefit_cost_ratio", ascending=False, kind="stable")
    works.insert(0, "rank", np.arange(len(works)) + 1)
    return works.reset_index(drop=True)


def _curve_points(spending: Floats, budget: float, break_even: int) -> Ints:
    """Thin the frontier out evenly, but keep the points around the budget and the break-even."""
    even_steps = np.linspace(0, spending[-1], _MOST_CURVE_POINTS)
    evenly_spread = np.searchsorted(spending, even_steps)
    around_budget = np.searchsorted(spending, budget) + np.array([-1, 0])
    points = np.concatenate([evenly_spread, around_budget, [break_even]])
    return np.unique(points.clip(0, len(spending) - 1))


def _candidates_with(
    measure: RetrofitMeasure, segments: pd.DataFrame, ael_if_wholly: Mapping[str, Floats]
) -> pd.DataFrame:
    """Return a row for each work package that has the measure's structure, indexed by package."""
    share = segments[f"share_{measure.structure}"]
    ael_before = ael_if_wholly[measure.structure]
    ael_after = ael_if_wholly[measure.becomes]
    pieces = segments.filter(["stretch", *_OF_LINE, "start_km", "end_km", "lon", "lat"]).assign(
        structure_m=share * segments["length_m"],
        ael_before=share * ael_before,
        ael_saved=share * (ael_before - ael_after),
    )
    extent_rules = dict.fromkeys(segments.filter(_OF_LINE), "first")
    extent_rules |= {"start_km": "first", "end_km": "last"}
    if "station_km" in segments:
        start_km = segments["station_km"]
        end_km = start_km + segments["length_m"] / 1000
        pieces = pieces.assign(start_station_km=start_km, end_station_km=end_km)
        extent_rules |= {"start_station_km": "first", "end_station_km": "last"}
    pieces = pieces[share > LEAST_SHARE]

    packages = pieces.groupby("stretch")
    is_middle = packages.cumcount() == packages["route"].transform("size") // 2
    middles = pieces[is_middle].set_index("stretch")
    table = packages.agg(extent_rules).assign(
        lon=middles["lon"],
        lat=middles["lat"],
        structure=measure.structure,
        option=measure.option,
        becomes=measure.becomes,
    )
    table = table.join(packages[["structure_m", "ael_before", "ael_saved"]].sum())
    return table.assign(cost=table["structure_m"] / 100 * measure.cost_per_100m)


def _treatments(segments: pd.DataFrame, works: pd.DataFrame) -> Iterator[_Treatment]:
    for (option, structure, becomes), rows in works.groupby(["option", "structure", "becomes"]):
        cost_per_m_by_package = (rows["cost"] / rows["structure_m"]).set_axis(rows["stretch"])
        cost_per_m = segments["stretch"].map(cost_per_m_by_package).fillna(0)
        share = segments[f"share_{structure}"].where(cost_per_m > 0, 0.0)
        cost = cost_per_m * share * segments["length_m"]
        yield _Treatment(option, structure, becomes, share.to_numpy(), cost.to_numpy())
