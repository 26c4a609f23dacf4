"""This module holds a rival to the closure model, in which crews grow with the damaged length.

The built-in model queues like repairs for one crew, however long the line. The rival adds a crew
for every `crew_km` of line that shook at intensity 6 lower or more, and shares the queue evenly.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize

from geo_risk.commands.fit.evidence import Evidence
from geo_risk.commands.fit.posterior import Posterior, deviations_of, values_of
from geo_risk.commands.fit.trial_library import Values
from geo_risk.common.arrays import Floats
from geo_risk.common.intensity import subduction_pgv
from geo_risk.loss.closure.models import InspectionAndRepair, LineDamage
from geo_risk.loss.exposure import DamageFunctions
from geo_risk.vulnerability.library import Library

DAMAGING_INTENSITY = 5.5
PRIOR_CREW_KM = 50.0
_PRIOR_SPREAD = 1.0
"""This and the two numbers above are assumed, and were fixed before any result was seen."""


@dataclass(frozen=True)
class GrowingCrews(InspectionAndRepair):
    """Its sums have the damaged km on top of those of the built-in model."""

    crew_km: float = math.inf

    @classmethod
    def like(cls, model: InspectionAndRepair, crew_km: float) -> Self:
        return cls(
            model.rule, model.damage, model.repair_days, model.inspected, model.length_km, crew_km
        )

    def tables(self, ln_pgv: Floats) -> Floats:
        is_damaging = np.exp(ln_pgv) >= subduction_pgv(np.array(DAMAGING_INTENSITY))
        damaged_km = np.outer(0.1 * np.array(self.inspected), is_damaging)
        return np.concatenate([damaged_km[None], super().tables(ln_pgv)])

    def line_damage(self, stacked_sums: Floats) -> LineDamage:
        line = super().line_damage(stacked_sums[1:])
        crews = 1 + stacked_sums[0] / self.crew_km
        return replace(line, repair_days=self._group_repair_days(line.sites / crews))


@dataclass(frozen=True)
class CrewEvidence(Evidence):
    """This is the same evidence, predicted by the rival."""

    crew_km: float = math.inf

    @classmethod
    def like(cls, evidence: Evidence, crew_km: float) -> Self:
        return cls(**vars(evidence), crew_km=crew_km)

    def closure_model(self, library: Library, damage: DamageFunctions) -> GrowingCrews:
        return GrowingCrews.like(super().closure_model(library, damage), self.crew_km)


class CrewFit(NamedTuple):
    """With an infinite `crew_km` there is one crew, as in the built-in model."""

    values: Values
    crew_km: float = math.inf


def fitted_crews(evidence: Evidence, left_out: Collection[str], start: CrewFit) -> CrewFit:
    """Fit `crew_km` together with all the other numbers. `start` only shortens the search."""

    def crew_km_of(deviation: float) -> float:
        return PRIOR_CREW_KM * math.exp(_PRIOR_SPREAD * deviation)

    def negative_log_posterior(deviations: Floats) -> float:
        of_crews = deviations[-1]
        posterior = Posterior(CrewEvidence.like(evidence, crew_km_of(of_crews)), left_out)
        return float(posterior.negative_log_posterior(deviations[:-1]) + of_crews**2 / 2)

    first_deviation = math.log(start.crew_km / PRIOR_CREW_KM) / _PRIOR_SPREAD
    first = np.append(deviations_of(start.values), first_deviation)
    best = minimize(negative_log_posterior, first, method="L-BFGS-B", options={"ftol": 1e-8})
    if not best.success:
        raise RuntimeError(f"The fit did not converge: {best.message}")
    return CrewFit(values_of(best.x[:-1]), crew_km_of(best.x[-1]))
