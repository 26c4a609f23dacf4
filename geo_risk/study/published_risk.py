"""Expected loss under finished hazard curves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.folders import FETCHED, SKETCH
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import applied
from geo_risk.ground.sketch_extent import sketch_extent
from geo_risk.loss.expected import join
from geo_risk.loss.exposure import Strip
from geo_risk.loss.level_losses import LevelLosses, SegmentRisk
from geo_risk.shaking.official.curves import PublishedHazard
from geo_risk.shaking.official.fetched import curves_folder, meshes_without_curves
from geo_risk.study.exposure.ageing import SurfaceRates
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.hazard import fetched_or_sketch
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import CurveSettings
from geo_risk.study.settings.loss import ExposureSettings


def curves_in_use(segments: pd.DataFrame, run: Run[ExposureSettings]) -> Path | None:
    """Those that the settings name. Fetched curves also stand in when there is no source model but the sketch."""
    settings, fetched = run.settings, curves_folder().resolve()
    if not isinstance(settings, CurveSettings):
        return None
    if settings.hazard_curves == FETCHED and not fetched.is_dir():
        remedy = msg("Run `geo-risk fetch` with `curves=True` first.")
        raise InputError(msg("no hazard curves have been fetched"), remedy, place="hazard_curves")
    if settings.hazard_curves not in (None, FETCHED):
        return settings.hazard_curves
    if not settings.hazard_curves:
        lon, lat = segments["lon"].to_numpy(), segments["lat"].to_numpy()
        if settings.sources or fetched_or_sketch("sources") != SKETCH or not fetched.is_dir():
            return None
        if (
            meshes_without_curves(lon, lat)
            and shapely.intersects_xy(sketch_extent(), lon, lat).all()
        ):
            return None
        run.log.warn(
            Code.HAZARD_CURVES_ONLY,
            msg(
                "No source model has been fetched, so J-SHIS's official hazard curves are used. "
                "They give the annual expected loss alone."
            ),
        )
    run.record(hazard_curves=fetched)
    return fetched


def published_risk(
    assets: Assets, path: Path
) -> tuple[Assets, dict[str, SegmentRisk], PublishedHazard]:
    """The assets as they stand under that hazard, each route's risk, and the hazard."""
    settings, log = assets.run.settings, assets.run.log
    applied("probability_case")
    hazard = PublishedHazard.at(
        path, *assets.points, settings.probability_case, max(settings.return_periods), log
    )
    assets, parts = (
        assets.after_repairs(_surface_rates(assets, hazard)),
        dict[str, list[SegmentRisk]](),
    )
    for name, rows, strip in assets.all_strips():
        rates, curves = hazard.of(rows)
        losses = LevelLosses.on(
            curves.levels, assets.damage, replace(strip, anchor_rows=np.arange(len(strip.segments)))
        )
        parts.setdefault(name, []).append(losses.risk(rates, curves, settings.return_periods))
        log.progress(msg("Expected loss"), rows.stop, len(assets.segments))
    return assets, {name: join(risks) for name, risks in parts.items()}, hazard


def of_variants(
    assets: Assets, hazard: PublishedHazard, rows: slice, variants: Sequence[Strip]
) -> Floats:
    """As `ExpectedLoss.of_variants`."""
    rates, curves = hazard.of(rows)
    strips = (replace(one, anchor_rows=np.arange(len(one.segments))) for one in variants)
    losses = (LevelLosses.on(curves.levels, assets.damage, strip) for strip in strips)
    return np.array(
        [
            loss.ael_by_structure(rates.sum(axis=0, keepdims=True))[..., 0].sum(axis=0)
            for loss in losses
        ]
    )


def _surface_rates(assets: Assets, hazard: PublishedHazard) -> Iterator[SurfaceRates]:
    for _, rows, strip in assets.all_strips():
        rates, curves = hazard.of(rows)
        yield curves.levels.nodes + np.log(strip.amplification)[:, None], rates.sum(axis=0)
