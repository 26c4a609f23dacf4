"""The part of an assessment that needs no sampling, quick enough to follow a drawing hand."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from geo_risk.commands.registry import Settings, start_run
from geo_risk.commands.screen.settings import ScreenSettings
from geo_risk.common.runlog import RunLog
from geo_risk.report.charts.drawing import Paper, profiles
from geo_risk.report.words import Words
from geo_risk.study.evaluation import Evaluation
from geo_risk.study.exposure.layout import Layout, Lines
from geo_risk.study.page_parts import shared_blocks
from geo_risk.study.page_parts.stations import milestones_of

_PROFILE = Paper(1000, 122, stretches=True)


@dataclass(frozen=True)
class Estimate:
    summary: dict[str, Any]
    segments: gpd.GeoDataFrame
    crossings: pd.DataFrame | None
    log: RunLog

    def profiles(self, t: Words) -> dict[str, str]:
        """For each route, the page's strips of structures and AEL, as HTML."""
        panels = [
            shared_blocks.structure_panel(t, self.segments),
            shared_blocks.ael_panel(t, self.summary),
        ]
        drawn = profiles(self.segments, panels, milestones_of(t, self.summary["routes"]), _PROFILE)
        return {
            self.segments["route"].iloc[first]: "".join(s.__html__() for s in strips)
            for first, strips in drawn
        }


def estimate(routes: Lines, settings: Settings, assumed_class: str = "") -> Estimate:
    """AEL, hazard and ground failure as `assess` gives them, without risk curves, closure or riders."""
    with start_run(
        ScreenSettings, settings.model_copy(update={"passengers": None}), None, {}
    ) as run:
        evaluation = Evaluation.of(
            Layout.read(routes, run, assumed_class=assumed_class), run, sample=False
        )
        crossings = evaluation.crossings.table if evaluation.crossings else None
        return Estimate(evaluation.summary(), evaluation.segments, crossings, run.log)
