"""This module gives the loss of a return period a range, from the errors that give AEL its own.

The error of the hazard multiplies the rate of every earthquake. The errors of the damage functions
and of an assumed mix multiply every loss, by the factor by which they move AEL.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.loss.curves import LossCurve
from geo_risk.loss.uncertainty import ael_draws
from geo_risk.study.findings import RouteRisk
from geo_risk.vulnerability.lines import Fit


@dataclass(frozen=True)
class ModelErrors:
    """Each array has a factor for every draw of the errors."""

    on_rates: Floats
    on_losses: Floats

    @classmethod
    def of(cls, routes: Sequence[RouteRisk], fit: Fit | None) -> Self | None:
        """Return the errors of the routes together, or None if the library states none for them."""
        ael = sum(route.ael for route in routes)
        if fit is None or not ael or all(route.ael_draws is None for route in routes):
            return None
        on_rates = _hazard_factors(fit)
        drawn_ael = np.zeros(len(on_rates))
        for route in routes:
            drawn_ael += route.ael_draws.values if route.ael_draws else route.ael * on_rates
        return cls(on_rates, drawn_ael / on_rates / ael)

    def range_at(self, curve: LossCurve, probability: float) -> tuple[float, float]:
        """Return the 5th and 95th percentiles of the loss with this annual probability."""
        rates_on_curve = -np.log1p(-probability) / self.on_rates
        losses = np.interp(rates_on_curve, curve.rate[::-1], curve.loss[::-1], right=0.0)
        low, high = np.percentile(losses * self.on_losses, (5, 95)).tolist()
        return low, high


def _hazard_factors(fit: Fit) -> Floats:
    """An AEL of 1, in a family that no fitted factor moves, has the hazard's error alone."""
    no_family = [("", "")]
    return ael_draws(fit, no_family, np.ones(1), np.ones((1, 2)), assumed_share=0).with_known_mix
