"""These tables show the damage functions and fragility curves that a run applies."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.loss.exposure import DamageFunctions

PGV_CM_S = np.linspace(0, 250, 101)
PART = "loss_structure_"
"""This prefix and a structure's name make the column that holds its part of the loss."""
_LN_PGV = np.log(np.maximum(PGV_CM_S, 1e-5))
_IS_SHAKEN = PGV_CM_S > 0
Kind = tuple[str, str, str]
"""A Kind is a structure's name, line class and design."""


def aggregate_damage_table(
    damage: DamageFunctions, names: Sequence[str], shares: Mapping[str, Floats]
) -> pd.DataFrame:
    """Return each route's aggregate damage function, by equation 5 of Omine et al. (2011).

    `names` gives the structure of each damage function. `shares` gives, by route, each function's
    share of the length.
    """
    losses = damage.at(_LN_PGV) * _IS_SHAKEN
    is_present = np.any(list(shares.values()), axis=0)
    functions_by_name = {name: np.equal(names, name) for name in np.compress(is_present, names)}
    tables = []
    for route, share in shares.items():
        columns = {"route": route, "pgv": PGV_CM_S, "loss_per_100m": share @ losses}
        for name, functions in functions_by_name.items():
            columns[f"{PART}{name}"] = share[functions] @ losses[functions]
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def fragility_table(
    damage: DamageFunctions, kinds: Sequence[Kind], length_km: Floats
) -> pd.DataFrame:
    """Return the fragility curves of each kind of structure that has any length.

    Functions of one kind differ only in corrosion, and are averaged over their lengths.
    """
    fragilities = damage.fragilities(_LN_PGV)
    present_kinds = dict.fromkeys(kind for kind, km in zip(kinds, length_km, strict=True) if km)
    rows = []
    for kind in present_kinds:
        functions = [function for function, other in enumerate(kinds) if other == kind]
        curves = [fragilities[function] for function in functions]
        mean_curves = np.average(curves, axis=0, weights=length_km[functions]).T * _IS_SHAKEN
        total_km = length_km[functions].sum()
        states = damage.structures[functions[0]].state_names
        for state, curve in zip(states, mean_curves, strict=True):
            for pgv, probability in zip(PGV_CM_S, curve, strict=True):
                rows.append((*kind, total_km, state, pgv, probability))
    columns = ["structure", "line_class", "design", "length_km", "state", "pgv", "probability"]
    return pd.DataFrame(rows, columns=columns)
