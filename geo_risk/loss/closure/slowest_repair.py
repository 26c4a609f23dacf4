"""These names have moved. This module goes once nothing imports it."""

from geo_risk.loss.closure.annual import closures
from geo_risk.loss.closure.curves import Closures
from geo_risk.loss.closure.models import ClosureModel, SlowestRepair

__all__ = ["ClosureModel", "Closures", "SlowestRepair", "closures"]
