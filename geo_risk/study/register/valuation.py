"""This module holds the rule by which an asset's value sets its repair costs.

An asset's worst damage costs its whole value, and milder damage the same share of that as in the
library. So its loss is in proportion to its value, and never above it.
"""

import numpy as np
import pandas as pd

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import listing
from geo_risk.common.messages import msg, msg_n, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.routes.register.values import YEN_PER_UNIT
from geo_risk.vulnerability.library import Library
from geo_risk.vulnerability.structure import Structure

_SHARE_IF_WORST = {"slight": 0.1, "moderate": 0.3}
"""A structure whose states stop at one of these is never destroyed. The shares are assumed.

They are those of the box culvert of Omine et al. (2011), rounded.
"""
_LIKELY_YEN_PER_M = (5e4, 2e8)
"""Railway structures cost about 0.3 to 30 million JPY a metre. Far beyond that, a unit is wrong."""


def worst_share(structure: Structure) -> float:
    """Return the share of an asset's value that the worst state of its structure costs."""
    names = structure.state_names
    return _SHARE_IF_WORST.get(names[-1], 1.0) if names else 1.0


def library_values(
    table: pd.DataFrame, parts: pd.DataFrame, segments: pd.DataFrame, library: Library
) -> Floats:
    """Return the value of each asset under which the rule gives the library's own costs."""
    value_per_100m = {
        name: library.structures[name].top_loss_per_100m / worst_share(library.structures[name])
        for name in table["structure"].unique()
    }
    class_factors = np.ones(len(segments))
    if "line_class" in segments:
        classes = segments["line_class"]
        factors = {name: library.traits(name, "")[0].cost_factor for name in classes.unique()}
        class_factors = classes.map(factors).to_numpy(float)
    weighted_100m = class_factors * segments["length_m"].to_numpy() / 100
    amounts = np.bincount(parts["asset"], parts["share"] * weighted_100m[parts["segment"]])
    return np.asarray(amounts * table["structure"].map(value_per_100m).to_numpy(float))


def with_assumed_values(table: pd.DataFrame, library: Library, log: RunLog) -> Floats:
    """Return the values. A missing one is its length at the rate of the assets most like it."""
    valued = table.dropna(subset="value")
    _tell_of_rule(valued, library, log)
    _warn_of_unit(valued, library.unit, log)
    values = table["value"]
    valued_m = table["length_m"].where(values.notna(), 0)
    everything = np.zeros(len(table))
    for alike in ([table["route"], table["structure"]], table["structure"], everything):
        total_value = table["value"].groupby(alike).transform("sum")
        total_m = valued_m.groupby(alike).transform("sum")
        values = values.fillna(table["length_m"] * total_value / total_m.where(total_m > 0))

    assumed = table[table["value_assumed"]]
    if len(assumed):
        warning = msg_n(
            "{count:,} asset has no value, and is assumed to be worth as much per metre as the "
            "register's others of its kind: {names}.",
            "{count:,} assets have no value, and are assumed to be worth as much per metre as the "
            "register's others of their kind: {names}.",
            count=len(assumed),
            names=listing(assumed["asset_id"]),
        )
        log.warn(Code.VALUES_ASSUMED, warning, routes=assumed["route"].unique())
    return np.asarray(values)


def _tell_of_rule(valued: pd.DataFrame, library: Library, log: RunLog) -> None:
    assumption = msg(
        "Values: an asset's worst damage is assumed to cost its whole replacement value, and "
        "milder damage the same share of that as in the library."
    )
    log.assume(assumption)
    for name in valued["structure"].unique():
        share = worst_share(library.structures[name])
        if share < 1:
            assumption = msg(
                "Values: the library has no major damage for {name}, and its worst is assumed to "
                "cost {share:.0%} of the value.",
                name=term(name),
                share=share,
            )
            log.assume(assumption)


def _warn_of_unit(valued: pd.DataFrame, unit: str, log: RunLog) -> None:
    yen_per_unit = YEN_PER_UNIT.get(unit.casefold())
    if yen_per_unit is None:
        return
    per_m = float((valued["value"] / valued["length_m"]).median())
    least_yen, most_yen = _LIKELY_YEN_PER_M
    if not least_yen <= per_m * yen_per_unit <= most_yen:
        warning = msg(
            "The register's values come to about {amount:,.3g} million JPY a metre, where railway "
            "structures cost some 0.3 to 30. Check the unit in the header of that column.",
            amount=per_m * yen_per_unit / 1e6,
        )
        log.warn(Code.VALUES_DOUBTFUL, warning)
