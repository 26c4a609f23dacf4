"""This module gives the chance that a 250 m cell holds any liquefaction.

It follows Matsuoka, Wakamatsu and Hashimoto (2011). Its coefficients, in layers/liquefaction.toml,
were not checked against the original paper.
"""

import math
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from geo_risk.common import intensity
from geo_risk.common.arrays import Floats, Ints, compiled
from geo_risk.common.folders import builtin_layer
from geo_risk.shaking.hazard import HazardCurves
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.surface import SurfaceShaking

NO_GROUP = 0
PRONE_RANK = 4
"""Ground of this rank or above counts as prone to liquefy."""
_LN_PGV = LatticeAxis(math.log(0.01), 0.005, 3224)


@dataclass(frozen=True)
class Landform:
    code: int
    name: str
    rank: int
    """The rank is MLIT's tendency to liquefy, from 1 to 5."""
    group: int


@cache
def _document() -> dict[str, Any]:
    return tomllib.loads(builtin_layer("liquefaction.toml").read_text(encoding="utf-8"))


def landforms() -> list[Landform]:
    return [Landform(**entry) for entry in _document()["landforms"]]


def assumptions() -> list[str]:
    return list(_document()["assumed"].values())


def landform_columns(codes: Ints) -> dict[str, Any]:
    """Return the columns of landform and rank. Both are null where the landform is not known."""
    table = _landform_table().reindex(codes)
    return {"landform": table["name"].array, "liquefaction_rank": table["rank"].array}


@cache
def _landform_table() -> pd.DataFrame:
    table = pd.DataFrame(_document()["landforms"]).set_index("code")
    return table.astype({"name": "string", "rank": "Int64"})


def groups_of(names: pd.Series) -> Ints:
    known = {entry["name"]: entry["group"] for entry in _document()["landforms"]}
    return np.array([known.get(name, NO_GROUP) for name in names.tolist()], int)


def chance_at(group: int, jma_intensity: Floats) -> Floats:
    curve = _document()["groups"][group - 1]
    return np.asarray(ndtr((jma_intensity - curve["mu"]) / curve["sigma"]))


def annual_rate(curves: HazardCurves, amplification: Floats, groups: Ints | None) -> Floats:
    """Return the annual rate of liquefaction at each site, or NaN where it has no group."""
    if groups is None:
        return np.full(len(amplification), np.nan)
    rate = np.where(groups == NO_GROUP, np.nan, 0)
    for group in set(groups.tolist()) - {NO_GROUP}:
        sites = np.flatnonzero(groups == group)
        # Neighbours share their cell, so there are few distinct amplifications.
        distinct, rows = np.unique(amplification[sites], return_inverse=True)
        ln_pgv = curves.levels.nodes + np.log(distinct)[:, None]
        for shallow, exceeded in ((True, curves.shallow), (False, curves.subduction)):
            chances = _LN_PGV.read(_chance_by_pgv(group, shallow), ln_pgv)[0]
            _add_by_parts(rate, sites, np.ascontiguousarray(exceeded), chances, rows)
    return rate


@compiled
def _add_by_parts(rate: Floats, sites: Ints, exceeded: Floats, chances: Floats, rows: Ints) -> None:
    """Each step in the chance counts as often as its level is exceeded."""
    for i in range(len(sites)):
        above = exceeded[sites[i]]
        chance = chances[rows[i]]
        total = above[0] * chance[0]
        for level in range(len(chance) - 1):
            total += above[level + 1] * (chance[level + 1] - chance[level])
        rate[sites[i]] += total


def in_one_earthquake(
    shaking: SurfaceShaking, groups: Ints, shallow: bool, truncation: float
) -> Floats:
    """Return the chance at each place, with the residual integrated, or NaN if it has no group."""
    ln_pgv, weights = shaking.quadrature(truncation)
    chance = np.full(len(groups), np.nan)
    for group in set(groups.tolist()) - {NO_GROUP}:
        in_group = groups == group
        chance[in_group] = (
            _LN_PGV.read(_chance_by_pgv(group, shallow), ln_pgv[in_group])[0] @ weights
        )
    return chance


@cache
def _chance_by_pgv(group: int, shallow: bool) -> Floats:
    return chance_at(group, intensity.of_pgv(np.exp(_LN_PGV.nodes), shallow))[None]
