"""JMA intensity and surface PGV, by the two relations that J-SHIS uses. With L = log10 PGV in cm/s, they are:

- I = 2.68 + 1.72 L for subduction earthquakes, and wherever the kind of earthquake is not known;
- I = 2.002 + 2.603 L - 0.213 L^2 for shallow ones.
"""

import math
from typing import TypeVar

import numpy as np

from geo_risk.common.arrays import Floats

Level = TypeVar("Level", float, Floats)
AT_1_CM_S, PER_LOG10_PGV = 2.68, 1.72
PER_LN_PGV = PER_LOG10_PGV / math.log(10)
SI_PER_PGV = 1.18
_SHALLOW = 2.002, 2.603, -0.213


def of_pgv(pgv_cm_s: Floats, shallow: bool) -> Floats:
    level, (c, b, a) = np.log10(pgv_cm_s), _SHALLOW
    return np.asarray(
        np.maximum(
            c + b * level + a * level**2 if shallow else AT_1_CM_S + PER_LOG10_PGV * level, 0
        )
    )


def subduction_pgv(intensity: Level) -> Level:
    return 10 ** ((intensity - AT_1_CM_S) / PER_LOG10_PGV)


def shallow_pgv(intensity: Level) -> Level:
    c, b, a = _SHALLOW
    return 10 ** (((b**2 - 4 * a * (c - intensity)) ** 0.5 - b) / (2 * a))  # type: ignore[no-any-return]


def ln_pgv_of(intensity: Floats, shallow: bool) -> tuple[Floats, Floats]:
    """And how much it grows with one unit of intensity."""
    if not shallow:
        return np.log(subduction_pgv(intensity)), np.full_like(intensity, 1 / PER_LN_PGV)
    pgv, (_, b, a) = shallow_pgv(intensity), _SHALLOW
    return np.log(pgv), math.log(10) / (b + 2 * a * np.log10(pgv))
