"""These are a run's damage functions, with line class, design, equipment and corrosion applied."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.loss.aggregate_damage import aggregate_damage_table, fragility_table
from geo_risk.study.exposure.exposure import Assets


@dataclass(frozen=True)
class AppliedDamage:
    """Both tables are of the line itself. Buildings have no length, and so no part in them."""

    functions: pd.DataFrame
    """This is the content of damage_functions.csv."""
    fragility: pd.DataFrame
    """This is the content of fragility.csv."""

    def functions_by_route(self) -> dict[str, pd.DataFrame]:
        return dict(list(self.functions.groupby("route")))

    def loss_curve(self, route: str) -> tuple[Floats, Floats]:
        """Return levels of surface PGV, and the route's loss per 100 m at each."""
        rows = self.functions[self.functions["route"] == route]
        return rows["pgv"].to_numpy(), rows["loss_per_100m"].to_numpy()

    @classmethod
    def of(cls, assets: Assets) -> Self:
        shares = {
            str(name): assets.priced(route).sum(axis=0) * 100 / route["length_m"].sum()
            for name, route in assets.segments.groupby("route", sort=False)
        }
        length_km = assets.amounts(assets.segments).sum(axis=0) / 10
        kinds = [variant.kind for variant in assets.variants]
        return cls(
            functions=aggregate_damage_table(assets.damage, assets.structures, shares),
            fragility=fragility_table(assets.damage, kinds, length_km),
        )
