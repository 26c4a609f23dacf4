"""This module works out the loss under the other likely choice of an assumed depth and kind."""

import numpy as np

from geo_risk.commands.scenario.findings import Earthquake, OtherChoice
from geo_risk.commands.scenario.rupture import described_earthquake
from geo_risk.commands.scenario.settings import ScenarioSettings
from geo_risk.loss.one_earthquake import averaged
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.sources.earthquake import GREAT_MAGNITUDE
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.one_rupture import mean_losses, motion_of_one
from geo_risk.study.run.run import Run

_USUAL_DEPTH_KM = {"slab": 40.0, "interface": 30.0}
"""These are assumed. The Philippine Sea plate lies about so deep under Tokyo and Osaka."""
_INTERFACE_DEPTHS_KM = (15, 60)


def other_earthquake(
    earthquake: Earthquake, assets: Assets, run: Run[ScenarioSettings]
) -> OtherChoice | None:
    """Return the loss in the other likely earthquake, if the user left its depth or kind open."""
    settings = run.settings
    if settings.from_model:
        return None
    depth_is_assumed = settings.rupture is None and settings.depth_km is None
    kind = _other_kind(earthquake, depth_is_assumed, settings.tectonic)
    if kind is None:
        return None
    depth_km = _USUAL_DEPTH_KM[kind] if depth_is_assumed else earthquake.depth_km
    with run.side_calculation():
        motion = motion_of_one(described_earthquake(run, depth_km, kind), assets)
        [loss] = mean_losses(np.zeros(1, int), assets, motion, every_segment=True)
    assumed = {"depth_km": depth_is_assumed, "tectonic": settings.tectonic is None}
    return OtherChoice(
        assumed=[name for name, is_assumed in assumed.items() if is_assumed],
        tectonic=kind,
        depth_km=depth_km,
        loss_mean=float(loss),
    )


def _other_kind(earthquake: Earthquake, depth_is_assumed: bool, stated: str | None) -> str | None:
    if stated:
        return stated if depth_is_assumed and stated in _USUAL_DEPTH_KM else None
    is_great = earthquake.magnitude >= GREAT_MAGNITUDE
    if depth_is_assumed:
        return "interface" if is_great else "slab"
    if earthquake.tectonic == "interface":
        return None if is_great else "slab"
    shallowest_km, deepest_km = _INTERFACE_DEPTHS_KM
    return "interface" if shallowest_km <= earthquake.depth_km <= deepest_km else None


def as_crustal(shaking: SurfaceShaking, assets: Assets) -> OtherChoice:
    """Return the loss under the shaking that a map's intensities mean in a crustal earthquake."""
    loss_per_100m, _ = averaged(shaking, assets.run.settings.truncation_sigmas, assets.damage)
    loss = (loss_per_100m * assets.priced(assets.segments)).sum()
    return OtherChoice(
        assumed=["tectonic"], tectonic="crustal", depth_km=None, loss_mean=float(loss)
    )
