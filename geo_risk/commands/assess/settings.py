"""These are the settings of `assess`."""

from geo_risk.study.settings.hazard import CurveSettings, GroundFailureSettings
from geo_risk.study.settings.loss import AgeingSettings, RiskSettings


class AssessSettings(RiskSettings, CurveSettings, AgeingSettings, GroundFailureSettings):
    command = "assess"
