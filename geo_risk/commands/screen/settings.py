"""These are the settings of `screen`."""

from typing import Annotated, Literal

from geo_risk.study.settings.hazard import CurveSettings, GroundFailureSettings
from geo_risk.study.settings.inputs import LineSettings
from geo_risk.study.settings.loss import (
    ExposureSettings,
    PassengerSettings,
)
from geo_risk.study.settings.option import Option

Ranking = Literal["ael", "ael_per_km", "passenger_days"]


class ScreenSettings(
    LineSettings, ExposureSettings, PassengerSettings, CurveSettings, GroundFailureSettings
):
    command = "screen"
    heading = "Ranking"
    interpolates_distant = True

    rank_by: Annotated[
        Ranking, Option("--rank-by INDEX", "Rank the lines by ael, ael_per_km or passenger_days.")
    ] = "ael"
