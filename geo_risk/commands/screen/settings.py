"""The settings of `screen`."""

from typing import Annotated, Literal

from geo_risk.study.settings.ground_failure import GroundFailureOptions, GroundFailureSettings
from geo_risk.study.settings.hazard import CurveOptions, CurveSettings
from geo_risk.study.settings.inputs import LineOptions, LineSettings
from geo_risk.study.settings.loss import (
    ExposureOptions,
    ExposureSettings,
    PassengerOptions,
    PassengerSettings,
)
from geo_risk.study.settings.option import Option

Ranking = Literal["ael", "ael_per_km", "passenger_days"]


class ScreenOptions(
    LineOptions, ExposureOptions, CurveOptions, PassengerOptions, GroundFailureOptions, total=False
):
    rank_by: Ranking


class ScreenSettings(
    LineSettings, ExposureSettings, PassengerSettings, CurveSettings, GroundFailureSettings
):
    command, heading = "screen", "Ranking"
    interpolates_distant = True

    rank_by: Annotated[
        Ranking, Option("--rank-by INDEX", "Rank the lines by ael, ael_per_km or passenger_days.")
    ] = "ael"
