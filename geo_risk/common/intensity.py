"""This module converts between JMA intensity and surface PGV, by the two relations that J-SHIS
uses.

With L = log10 PGV in cm/s, they are:

- I = 2.68 + 1.72 L for subduction earthquakes, and wherever the kind of earthquake is not known;
- I = 2.002 + 2.603 L - 0.213 L^2 for shallow ones.
"""

import math
from typing import TypeVar

import numpy as np

from geo_risk.common.arrays import Floats

Level = TypeVar("Level", float, Floats)
AT_1_CM_S = 2.68
PER_LOG10_PGV = 1.72
PER_LN_PGV = PER_LOG10_PGV / math.log(10)
SI_PER_PGV = 1.18
_SHALLOW_COEFFICIENTS = (-0.213, 2.603, 2.002)
"""These are a, b and c of I = a L^2 + b L + c."""


def of_pgv(pgv_cm_s: Floats, shallow: bool) -> Floats:
    """Return the intensity of a PGV, which is never below 0."""
    log_pgv = np.log10(pgv_cm_s)
    if shallow:
        a, b, c = _SHALLOW_COEFFICIENTS
        intensity = c + b * log_pgv + a * log_pgv**2
    else:
        intensity = AT_1_CM_S + PER_LOG10_PGV * log_pgv
    return np.asarray(np.maximum(intensity, 0))


def subduction_pgv(intensity: Level) -> Level:
    """Return the PGV in cm/s of an intensity, in a subduction earthquake."""
    return 10 ** ((intensity - AT_1_CM_S) / PER_LOG10_PGV)


def shallow_pgv(intensity: Level) -> Level:
    """Return the PGV in cm/s of an intensity, in a shallow earthquake."""
    a, b, c = _SHALLOW_COEFFICIENTS
    discriminant = b**2 - 4 * a * (c - intensity)
    log_pgv: Level = (discriminant**0.5 - b) / (2 * a)
    return 10**log_pgv


def ln_pgv_of(intensity: Floats, shallow: bool) -> tuple[Floats, Floats]:
    """Return ln PGV of an intensity, and how much it grows with one unit of intensity."""
    if not shallow:
        return np.log(subduction_pgv(intensity)), np.full_like(intensity, 1 / PER_LN_PGV)
    a, b, _ = _SHALLOW_COEFFICIENTS
    pgv_cm_s = shallow_pgv(intensity)
    slope = math.log(10) / (b + 2 * a * np.log10(pgv_cm_s))
    return np.log(pgv_cm_s), slope
