"""Expected loss under finished hazard curves."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from geo_risk.common.messages import msg
from geo_risk.common.runlog import applied
from geo_risk.loss.expected import join
from geo_risk.loss.level_losses import LevelLosses, SegmentRisk
from geo_risk.shaking.official.curves import PublishedHazard
from geo_risk.study.exposure.ageing import SurfaceRates
from geo_risk.study.exposure.exposure import Assets


def published_risk(assets: Assets, path: Path) -> tuple[Assets, dict[str, SegmentRisk], tuple[str, ...]]:
    """The assets as they stand under that hazard, each route's risk, and the names of the source groups."""
    settings, log = assets.run.settings, assets.run.log
    applied("probability_case")
    hazard = PublishedHazard.at(path, *assets.points, settings.probability_case, max(settings.return_periods), log)
    assets, parts = assets.after_repairs(_surface_rates(assets, hazard)), dict[str, list[SegmentRisk]]()
    for name, rows, strip in assets.all_strips():
        rates, curves = hazard.of(rows)
        losses = LevelLosses.on(
            curves.levels, assets.damage, replace(strip, anchor_rows=np.arange(len(strip.segments)))
        )
        parts.setdefault(name, []).append(losses.risk(rates, curves, settings.return_periods))
        log.progress(msg("Expected loss"), rows.stop, len(assets.segments))
    return assets, {name: join(risks) for name, risks in parts.items()}, hazard.groups


def _surface_rates(assets: Assets, hazard: PublishedHazard) -> Iterator[SurfaceRates]:
    for _, rows, strip in assets.all_strips():
        rates, curves = hazard.of(rows)
        yield curves.levels.nodes + np.log(strip.amplification)[:, None], rates.sum(axis=0)
