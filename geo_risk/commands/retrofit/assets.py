"""This module says what a plan does with each of a register's assets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from geo_risk.commands.retrofit.outcome import PlanOutcome
from geo_risk.commands.retrofit.packages import reasons_to_leave
from geo_risk.commands.retrofit.plan import Plan
from geo_risk.study.register.table import AssetTable

STATUSES = ("chosen", "not chosen", "strengthened", "modern", "no option")
_OTHER_KINDS = ("equipment", "unlisted")


@dataclass(frozen=True)
class AssetGroup:
    """These are the assets of one status in the plan, or the rows of another kind in assets.csv."""

    status: str
    count: int | None
    length_km: float | None
    ael_before: float
    ael_after: float

    @classmethod
    def all_of(cls, figures: pd.DataFrame) -> Sequence[Self]:
        """Return the groups that have any rows. They add up to the routes."""
        status = figures["plan"].where(figures["kind"] == "asset", figures["kind"])
        return [
            cls(
                status=name,
                count=len(rows) if name in STATUSES else None,
                length_km=None if name == "equipment" else float(rows["length_m"].sum() / 1000),
                ael_before=float(rows["ael"].sum()),
                ael_after=float(rows["ael_after"].sum()),
            )
            for name in (*STATUSES, *_OTHER_KINDS)
            if len(rows := figures[status == name])
        ]


@dataclass(frozen=True, kw_only=True)
class AssetsWithWorks(AssetTable):
    """This is assets.csv before the works, with each asset's work and the loss that it leaves."""

    with_works: pd.DataFrame

    @classmethod
    def of(cls, outcome: PlanOutcome) -> Self | None:
        before = outcome.before.asset_table
        after = outcome.after.asset_table
        if not (before and after):
            return None
        figures = _with_works(outcome.plan, before, after)
        return cls(before.layout, before.losses, before.building_ael, with_works=figures)

    @cached_property
    def figures(self) -> pd.DataFrame:
        return self.with_works


def _with_works(plan: Plan, before: AssetTable, after: AssetTable) -> pd.DataFrame:
    register = before.layout.register
    assert register
    stretch = np.arange(len(register.table)) + 1
    reasons = reasons_to_leave(register)
    is_chosen = np.isin(stretch, plan.works["stretch"])
    is_candidate = np.isin(stretch, plan.candidates["stretch"])
    status = np.select(
        [is_chosen, is_candidate, reasons != ""], ["chosen", "not chosen", reasons], "no option"
    )
    works = plan.works.set_axis(plan.works["stretch"] - 1)
    figures = _with_all_equipment(before.figures, after.figures)
    figures["plan"] = pd.Series(status).reindex(figures.index, fill_value="")
    figures["option"] = works["option"].reindex(figures.index, fill_value="")
    if "year" in works:
        figures["year"] = works["year"].astype("Int64")
    figures["cost"] = works["cost"].reindex(figures.index, fill_value=0.0)
    ael_after = after.figures["ael"].set_axis(_keys(after.figures))
    figures["ael_after"] = ael_after.reindex(_keys(figures), fill_value=0.0).to_numpy()
    return figures


def _with_all_equipment(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Add a row for a route whose assets carry equipment only once they are rebuilt."""
    added = after[~_keys(after).isin(_keys(before))][["kind", "route"]].assign(ael=0.0)
    return pd.concat([before, added], ignore_index=True) if len(added) else before.copy()


def _keys(figures: pd.DataFrame) -> pd.MultiIndex:
    """Return what tells a row from the others, since not every row has an ID."""
    number = figures.groupby(["kind", "route"]).cumcount()
    return pd.MultiIndex.from_arrays([figures["kind"], figures["route"], number])
