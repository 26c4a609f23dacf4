"""The errors of a library's fitted factors, of an assumed mix and of the hazard give AEL a range.

Every error is a factor whose median is 1, so none of them moves one route against another.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.vulnerability.lines import Fit, normal_draws

MEDIAN_STEP = 0.3
"""AEL is also computed with the ln medians this much lower and higher.

A parabola in ln AEL joins the three values.
"""
_HAZARD_SEED = 977
_MIX_SEED = 978


@dataclass(frozen=True)
class AelDraws:
    """These are a route's AEL under each draw of the errors."""

    with_known_mix: Floats
    """These have the errors of the fit and of the hazard, which all routes share."""
    mix_sigma: float
    """This is the standard deviation of ln AEL that the route's assumed structures add."""

    def with_mix_errors(self, standard_normal: Floats) -> Floats:
        return np.asarray(self.with_known_mix * np.exp(self.mix_sigma * standard_normal))

    @property
    def values(self) -> Floats:
        """Return the draws with all the errors. They do not depend on the run's other routes."""
        return self.with_mix_errors(normal_draws(1, _MIX_SEED)[:, 0])


def ael_draws(
    fit: Fit, kinds: Sequence[tuple[str, str]], ael: Floats, shifted: Floats, assumed_share: float
) -> AelDraws:
    """Return AEL under each draw of the factors. Every route has the same draws.

    `kinds` holds each damage function's family and design, and `ael` its AEL. `shifted` holds that
    AEL with weaker and with stronger medians, as functions x 2. `assumed_share` of the whole AEL is
    that of assumed structures.
    """
    ratios = np.maximum(shifted, 1e-300) / np.maximum(ael, 1e-300)[:, None]
    weaker, stronger = np.log(ratios).clip(-30, 30).T
    steps = _ln_errors(fit, kinds, "median") / MEDIAN_STEP
    linear_term = steps * (stronger - weaker) / 2
    # The parabola may not open upwards, or far stronger medians would raise AEL again.
    quadratic_term = steps**2 * np.minimum(stronger + weaker, 0) / 2
    factors = np.exp(linear_term + quadratic_term + _ln_errors(fit, kinds, "loss"))
    hazard_factors = np.exp(fit.hazard_sigma * normal_draws(1, _HAZARD_SEED)[:, 0])
    return AelDraws(factors @ ael * hazard_factors, fit.mix_sigma * assumed_share)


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
