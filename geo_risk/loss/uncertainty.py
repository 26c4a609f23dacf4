"""The uncertainty of a library's fitted factors, and of the hazard, gives AEL a range."""

from collections.abc import Sequence

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.vulnerability.lines import Fit, normal_draws

MEDIAN_STEP = 0.3
"""AEL is also computed with the ln medians this much lower and higher.

A parabola in ln AEL joins the three values.
"""
_HAZARD_SEED = 977


def ael_draws(fit: Fit, kinds: Sequence[tuple[str, str]], ael: Floats, shifted: Floats) -> Floats:
    """Return AEL under each draw of the factors. Every route has the same draws.

    `kinds` holds each damage function's family and design, and `ael` its AEL. `shifted` holds that
    AEL with weaker and with stronger medians, as functions x 2.
    """
    ratios = np.maximum(shifted, 1e-300) / np.maximum(ael, 1e-300)[:, None]
    weaker, stronger = np.log(ratios).clip(-30, 30).T
    steps = _ln_errors(fit, kinds, "median") / MEDIAN_STEP
    linear_term = steps * (stronger - weaker) / 2
    # The parabola may not open upwards, or far stronger medians would raise AEL again.
    quadratic_term = steps**2 * np.minimum(stronger + weaker, 0) / 2
    factors = np.exp(linear_term + quadratic_term + _ln_errors(fit, kinds, "loss"))
    hazard_factors = np.exp(fit.hazard_sigma * normal_draws(1, _HAZARD_SEED)[:, 0])
    return np.asarray(factors @ ael * hazard_factors)


def _ln_errors(fit: Fit, kinds: Sequence[tuple[str, str]], acts_on: str) -> Floats:
    """Return the errors in the ln medians or in the ln losses, as draws x functions."""
    applies = np.zeros((len(fit.factors), len(kinds)))
    for row, factor in enumerate(fit.factors):
        if factor.acts_on == acts_on:
            applies[row] = [
                family in factor.families and factor.design in (None, design)
                for family, design in kinds
            ]
    return np.asarray(fit.draws() @ applies)
