"""`fit` keeps no study, so its settings are no part of `geo_risk.Settings`."""

from pathlib import Path
from typing import Annotated

from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.study.settings.base import CommandSettings
from geo_risk.study.settings.option import Option

# A fit runs scenarios, so these fields bring their flags, help and bounds from there.
_OF_SCENARIO = ScenarioSettings.model_fields


class FitSettings(CommandSettings):
    command = "fit"
    heading = "Records"

    records: Annotated[
        Path, Option("FOLDER", "A folder with a ledger, its earthquakes and its sections.")
    ]
    ground: Annotated[Path | None, _OF_SCENARIO["ground"]] = None
    vs30: Annotated[float | None, _OF_SCENARIO["vs30"]] = None
    track_map: Annotated[Path | None, _OF_SCENARIO["track_map"]] = None
    station_list: Annotated[Path | None, _OF_SCENARIO["station_list"]] = None
    encoding: Annotated[str | None, _OF_SCENARIO["encoding"]] = None
    sheets: Annotated[tuple[str, ...], _OF_SCENARIO["sheets"]] = ()
    columns: Annotated[dict[str, str] | None, _OF_SCENARIO["columns"]] = None
    ignore_qualifiers: Annotated[bool, _OF_SCENARIO["ignore_qualifiers"]] = False
