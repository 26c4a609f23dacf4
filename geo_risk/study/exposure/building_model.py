"""The building model that a run's settings name."""

from pathlib import Path

from geo_risk.common.messages import msg, term
from geo_risk.common.runlog import RunLog, applied
from geo_risk.vulnerability.building_model import BuildingModel, read_building_model

_DEAREST_PER_M2 = 3.0
"""Million JPY: ten times the paper's cost of rebuilding."""


def own_building_model(path: Path, log: RunLog) -> BuildingModel:
    model = read_building_model(path)
    applied("building_model")
    log.used("building model", path)
    for key, reason in model.assumptions.items():
        log.assume(msg("Buildings, {key}: {reason}", key=term(key), reason=term(reason)))
    if (cost := model.costs_per_m2[-1]) > _DEAREST_PER_M2:
        log.warn(
            msg(
                "{file}: repairs are priced at up to {cost:g} million JPY per m2. The paper's 30 (10,000 JPY) is 0.3.",
                file=path,
                cost=cost,
            )
        )
    return model
