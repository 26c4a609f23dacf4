"""This module works out expected loss under finished hazard curves, without a source model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError, MissingDataError
from geo_risk.common.folders import FETCHED, SKETCH
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground.sketch_extent import sketch_extent
from geo_risk.loss.expected import join
from geo_risk.loss.exposure import Strip
from geo_risk.loss.level_losses import LevelLosses, SegmentRisk
from geo_risk.routes.pieces import chainages_of
from geo_risk.shaking.official.curves import PublishedHazard
from geo_risk.shaking.official.fetched import curves_folder, meshes_without_curves
from geo_risk.study.exposure.ageing import SurfaceRates
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.hazard import fetched_or_sketch
from geo_risk.study.run.run import Run
from geo_risk.study.settings.hazard import CurveSettings
from geo_risk.study.settings.loss import ExposureSettings


class PublishedRisk(NamedTuple):
    assets: Assets
    """These are the assets as they stand under the hazard, after its earlier repairs."""
    risk_by_route: dict[str, SegmentRisk]
    hazard: PublishedHazard


def curves_in_use(segments: pd.DataFrame, run: Run[ExposureSettings]) -> Path | None:
    """Return the path of the hazard curves that the run uses, or None if it uses a source model."""
    settings = run.settings
    if not isinstance(settings, CurveSettings):
        return None
    fetched = curves_folder().resolve()
    if settings.hazard_curves:
        run.study_inputs.use("hazard_curves", settings.hazard_curves)
    if settings.hazard_curves not in (None, FETCHED, fetched):
        return settings.hazard_curves
    if settings.hazard_curves:
        if not fetched.is_dir():
            cause = msg("no hazard curves have been fetched")
            remedy = msg("Run `geo-risk fetch` with `curves=True` first.")
            raise MissingDataError(cause, remedy, place="hazard_curves")
    elif fetched.is_dir() and _curves_replace_the_sketch(segments, settings):
        warning = msg(
            "No source model has been fetched, so J-SHIS's official hazard curves are used. "
            "They give the annual expected loss alone."
        )
        run.log.warn(Code.HAZARD_CURVES_ONLY, warning)
    else:
        return None
    run.record(hazard_curves=fetched)
    return fetched


def _curves_replace_the_sketch(segments: pd.DataFrame, settings: ExposureSettings) -> bool:
    """Say whether fetched curves stand in, as they do if the only source model is the sketch.

    The sketch is kept for routes that it covers and the curves do not.
    """
    if settings.sources or fetched_or_sketch("sources") != SKETCH:
        return False
    lon = segments["lon"].to_numpy()
    lat = segments["lat"].to_numpy()
    if not meshes_without_curves(lon, lat):
        return True
    return not shapely.intersects_xy(sketch_extent(), lon, lat).all()


def published_risk(assets: Assets, path: Path) -> PublishedRisk:
    """Return each route's risk under the hazard curves at this path."""
    settings = assets.run.settings
    log = assets.run.log
    applied("probability_case")
    longest_period = max(settings.return_periods)
    is_over_water = assets.segments["ground_filled"].to_numpy(bool)
    case = settings.probability_case
    read = partial(
        PublishedHazard.at, path, *assets.points, is_over_water, case, longest_period, log
    )
    try:
        hazard = read()
    except InputError:
        # The study's own curves served it, so this run has other points, as after an edit.
        if path not in log.study_files or log.study_files[path].admits_others:
            raise
        assets.run.study_inputs.admit_other_meshes()
        hazard = read()
    _warn_of_stand_ins(assets.segments.assign(stand_in_km=hazard.stand_in_km), log)
    assets = assets.after_repairs(_surface_rates(assets, hazard))
    risks_of_strips: dict[str, list[SegmentRisk]] = defaultdict(list)
    for name, rows, strip in assets.all_strips():
        rates, curves = hazard.of(rows)
        losses = LevelLosses.on(curves.levels, assets.damage, _anchored_everywhere(strip))
        keeps_rates = assets.register is not None
        risk = losses.risk(rates, curves, settings.return_periods, keeps_rates)
        risks_of_strips[name].append(risk)
        log.progress(msg("Expected loss"), rows.stop, len(assets.segments))
    risk_by_route = {name: join(risks) for name, risks in risks_of_strips.items()}
    return PublishedRisk(assets, risk_by_route, hazard)


def _warn_of_stand_ins(segments: pd.DataFrame, log: RunLog) -> None:
    for name, at_sea in segments[segments["stand_in_km"] > 0].groupby("route", sort=False):
        warning = msg(
            "{name}: there is no official hazard curve at {where}, as at sea. The nearest curve, "
            "up to {km:.1f} km away, stands in.",
            name=name,
            where=chainages_of(at_sea),
            km=at_sea["stand_in_km"].max(),
        )
        log.warn(Code.CURVES_FILLED, warning, routes=[name])


def of_variants(
    assets: Assets, hazard: PublishedHazard, rows: slice, variants: Sequence[Strip]
) -> Floats:
    """Return the AEL of a strip's variants x structures, as `ExpectedLoss.of_variants` does."""
    rates, curves = hazard.of(rows)
    total_rates = rates.sum(axis=0, keepdims=True)
    ael_of_variants = []
    for strip in variants:
        losses = LevelLosses.on(curves.levels, assets.damage, _anchored_everywhere(strip))
        ael = losses.ael_by_structure(total_rates)[..., 0]
        ael_of_variants.append(ael.sum(axis=0))
    return np.array(ael_of_variants)


def _anchored_everywhere(strip: Strip) -> Strip:
    """Each segment has a curve of its own, so nothing is interpolated between anchors."""
    return replace(strip, anchor_rows=np.arange(len(strip.segments)))


def _surface_rates(assets: Assets, hazard: PublishedHazard) -> Iterator[SurfaceRates]:
    for _, rows, strip in assets.all_strips():
        rates, curves = hazard.of(rows)
        ln_pgv = curves.levels.nodes + np.log(strip.amplification)[:, None]
        yield SurfaceRates(ln_pgv, rates.sum(axis=0))
