"""These records hold what `screen` finds, beyond the risk of each line."""

from dataclasses import dataclass

from geo_risk.common.records import Inline
from geo_risk.loss.hot_spots import HotSpot
from geo_risk.study.findings import AelRange, RouteRisk


@dataclass(frozen=True, kw_only=True)
class RankedLine(RouteRisk):
    rank: int


@dataclass(frozen=True)
class Network:
    length_km: float
    ael: float
    ael_range: Inline[AelRange]


@dataclass(frozen=True)
class ScreenFindings:
    ranked_by: str
    network: Network
    hot_spots: list[HotSpot]
    """These are the worst ones. hot_spots.csv has them all."""
