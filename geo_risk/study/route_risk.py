"""All that an evaluation finds for one route."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.loss.tables import Breakdown, ByOccurrence, LossIndices
from geo_risk.study.closure.days_closed import AnnualClosure
from geo_risk.study.closure.sections import Riders
from geo_risk.study.exposure.layout import RouteDescription
from geo_risk.study.ground_failure.along_routes import GroundFailure
from geo_risk.study.shaking_record import ShakingRecord


@dataclass(frozen=True)
class AelRange:
    ael_p5: float | None = None
    ael_p95: float | None = None

    @classmethod
    def of(cls, draws: Sequence[Floats | None]) -> Self:
        """Of some routes together, from the uncertainty of the library's fit and of the hazard."""
        known = [one for one in draws if one is not None]
        return cls(*np.percentile(np.sum(known, axis=0), (5, 95)).tolist()) if known else cls()


@dataclass
class RouteRisk:
    """A part is None where the run does not work it out, and is then left out of summary.json."""

    description: RouteDescription
    loss: LossIndices
    ael_draws: Floats | None
    """Under each draw of the library's fitted factors."""
    breakdown: Breakdown
    shaking_record: ShakingRecord | None = None
    occurrence: ByOccurrence | None = None
    closure: AnnualClosure | None = None
    riders: Riders | None = None
    ground_failure: GroundFailure | None = None
    main_sources: list[dict[str, Any]] | None = None
    worst_stretches: list[dict[str, Any]] = field(default_factory=list)
    stretches: list[dict[str, float]] | None = None

    @property
    def name(self) -> str:
        return self.description.name

    def as_json(self) -> dict[str, Any]:
        ael_range = AelRange.of([self.ael_draws])
        parts = (
            self.loss,
            ael_range,
            self.occurrence,
            self.closure,
            self.riders,
            self.breakdown,
            self.ground_failure,
        )
        tables = {
            name: getattr(self, name) for name in ("main_sources", "worst_stretches", "stretches")
        }
        return (
            self.description.as_json()
            | {key: value for part in parts if part for key, value in asdict(part).items()}
            | ({"model_over_record": asdict(self.shaking_record)} if self.shaking_record else {})
            | {name: rows for name, rows in tables.items() if rows is not None}
        )
