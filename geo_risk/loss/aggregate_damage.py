"""The damage functions and fragility curves that a run applies, as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.loss.exposure import DamageFunctions

PGV_CM_S = np.linspace(0, 250, 101)
PART = "loss_structure_"
_LN_PGV = np.log(np.maximum(PGV_CM_S, 1e-5))
Kind = tuple[str, str, str]
"""A structure's name, line class and design."""


def aggregate_damage_table(
    damage: DamageFunctions, names: Sequence[str], shares: Mapping[str, Floats]
) -> pd.DataFrame:
    """Equation 5 of Omine et al. (2011). `shares` gives, by route, each function's share of the length."""
    losses = damage.at(_LN_PGV) * (PGV_CM_S > 0)
    present = np.any([*shares.values()], axis=0)
    columns = {name: np.equal(names, name) for name in np.compress(present, names)}
    tables = []
    for route, share in shares.items():
        parts = {f"{PART}{name}": share[own] @ losses[own] for name, own in columns.items()}
        tables.append(
            pd.DataFrame(
                {"route": route, "pgv": PGV_CM_S, "loss_per_100m": share @ losses, **parts}
            )
        )
    return pd.concat(tables, ignore_index=True)


def fragility_table(
    damage: DamageFunctions, kinds: Sequence[Kind], length_km: Floats
) -> pd.DataFrame:
    """Functions of one kind differ only in corrosion, and are averaged over their lengths."""
    reached, rows = damage.fragilities(_LN_PGV), []
    for kind in dict.fromkeys(kind for kind, km in zip(kinds, length_km, strict=True) if km):
        alike = [column for column, other in enumerate(kinds) if other == kind]
        mean = np.average([reached[column] for column in alike], 0, length_km[alike])
        for state, curve in zip(
            damage.structures[alike[0]].state_names, mean.T * (PGV_CM_S > 0), strict=True
        ):
            rows += [
                (*kind, length_km[alike].sum(), state, *point)
                for point in zip(PGV_CM_S, curve, strict=True)
            ]
    return pd.DataFrame(
        rows,
        columns=["structure", "line_class", "design", "length_km", "state", "pgv", "probability"],
    )
