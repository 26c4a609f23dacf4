"""This module goes from weighted cases to an exceedance curve, and back.

A case stands at the middle of its own rate. So cases that were given a curve's values give that
curve again.
"""

import numpy as np

from geo_risk.common.arrays import Floats, Ints, stable_order
from geo_risk.loss.closure.curves import ClosureCurve, Closures
from geo_risk.loss.curves import LossCurve

_DAYS = np.geomspace(1e-4, 1e6, 1000)
"""A continuous closure curve is tabulated at these days."""


def curve_of_cases(losses: Floats, rates: Floats) -> LossCurve:
    """Return the exceedance curve of cases that have one loss and one rate each."""
    rows = np.flatnonzero(losses > 0)
    if not rows.size:
        return LossCurve(np.zeros(2), np.zeros(2))
    rows = rows[stable_order(losses[rows])]
    ordered = losses[rows].astype(float)
    whole_rate = rates[rows].sum()
    loss = np.concatenate([[0, ordered[0]], ordered, ordered[-1:]])
    rate = np.concatenate([[whole_rate, whole_rate], _rates_above(rates[rows]), [0]])
    return LossCurve(loss, rate)


def held_to(curve: LossCurve, rising: Ints, rates: Floats) -> Floats:
    """Give each case the value that the curve has at the case's rank.

    `rising` lists the cases from the least to the greatest. Those that it leaves out get 0.
    """
    values = np.zeros(len(rates))
    exceeded = _rates_above(rates[rising])
    values[rising] = np.interp(exceeded, curve.rate[::-1], curve.loss[::-1], right=0.0)
    return values


def curve_of_days(closures: Closures) -> LossCurve:
    """Return a closure curve of either kind as a curve whose losses are days."""
    if isinstance(closures, ClosureCurve):
        step_rates = -np.diff(closures.rate, append=0).astype(float)
        return LossCurve.from_events(closures.days, step_rates.clip(0))
    return LossCurve(_DAYS, closures.rate_from(_DAYS))


def _rates_above(rates: Floats) -> Floats:
    """Return the rate of all the later cases, and half of each case's own."""
    return np.asarray(rates[::-1].cumsum()[::-1] - rates / 2)
