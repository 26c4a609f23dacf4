"""What a run's structures come to, with their line class, design, equipment and corrosion."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from geo_risk.loss.aggregate_damage import aggregate_damage_table, fragility_table
from geo_risk.study.exposure.exposure import Assets


@dataclass(frozen=True)
class AppliedDamage:
    """Of the line itself. Buildings have no length, and so no part in either table."""

    functions: pd.DataFrame
    fragility: pd.DataFrame

    @classmethod
    def of(cls, assets: Assets) -> Self:
        shares = {
            str(name): assets.amounts(route).sum(axis=0) * 100 / route["length_m"].sum()
            for name, route in assets.segments.groupby("route", sort=False)
        }
        length_km = assets.amounts(assets.segments).sum(axis=0) / 10
        return cls(
            aggregate_damage_table(assets.damage, assets.structures, shares),
            fragility_table(
                assets.damage, [variant.kind for variant in assets.variants], length_km
            ),
        )
