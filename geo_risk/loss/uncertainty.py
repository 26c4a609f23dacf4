"""How the uncertainty of a library's fitted factors, and of the hazard, moves AEL."""

from collections.abc import Sequence

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.vulnerability.lines import Fit, normal_draws

MEDIAN_STEP = 0.3
"""AEL is also computed with the ln medians this much lower and higher; a parabola in ln AEL joins the three."""
_HAZARD_SEED = 977


def ael_draws(fit: Fit, kinds: Sequence[tuple[str, str]], ael: Floats, shifted: Floats) -> Floats:
    """AEL under each draw of the factors, which is the same draw for every route.

    `kinds` holds each damage function's family and design, `ael` its AEL, and `shifted` that with weaker and stronger
    medians: functions x 2.
    """

    def errors(acts_on: str) -> Floats:
        acts = [
            [
                one.acts_on == acts_on and family in one.families and one.design in (None, design)
                for family, design in kinds
            ]
            for one in fit.factors
        ]
        return np.asarray(fit.draws() @ np.array(acts, float))

    weaker, stronger = (
        np.log(np.maximum(shifted, 1e-300) / np.maximum(ael, 1e-300)[:, None]).clip(-30, 30).T
    )
    steps = errors("median") / MEDIAN_STEP
    change = steps * (stronger - weaker) / 2 + steps**2 * np.minimum(stronger + weaker, 0) / 2
    hazard = np.exp(fit.hazard_sigma * normal_draws(1, _HAZARD_SEED)[:, 0])
    return np.asarray(np.exp(change + errors("loss")) @ ael * hazard)
