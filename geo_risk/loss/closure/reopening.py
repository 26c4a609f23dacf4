"""These names have moved to `models`. This module goes once nothing imports it."""

from geo_risk.loss.closure.models import InspectionAndRepair, stops_per_km

__all__ = ["InspectionAndRepair", "stops_per_km"]
