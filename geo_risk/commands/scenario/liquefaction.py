"""The chance of liquefaction in one earthquake."""

import geopandas as gpd
import numpy as np

from geo_risk.commands.scenario.effects import Effects
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.common.folders import SKETCH
from geo_risk.ground.base import Ground
from geo_risk.shaking.liquefaction import groups_of, in_one_earthquake
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.study.ground_failure.along_routes import with_landforms
from geo_risk.study.hazard import fetched_or_sketch, ground_of
from geo_risk.study.run.run import Run

CHANCE = "liquefaction_probability"


def with_liquefaction(
    segments: gpd.GeoDataFrame, effects: Effects, run: Run[ScenarioSettings]
) -> gpd.GeoDataFrame:
    segments = with_landforms(segments, _ground(segments, effects, run), run)
    shaking = SurfaceShaking(
        np.log(segments["pgv"].to_numpy().clip(1e-9)), segments["sigma_ln"].to_numpy()
    )
    groups, truncation = groups_of(segments["landform"]), run.settings.truncation_sigmas
    return segments.assign(
        **{CHANCE: in_one_earthquake(shaking, groups, effects.shallow, truncation)}
    )


def _ground(segments: gpd.GeoDataFrame, effects: Effects, run: Run[ScenarioSettings]) -> Ground:
    """A grid of shaking needs no ground but for its landforms, which are not worth falling back on the sketch for."""
    settings = run.settings
    if (
        "amplification" in segments
        or settings.vs30
        or not (settings.ground or fetched_or_sketch("ground") != SKETCH)
    ):
        return effects.assets.ground
    return ground_of(run)
