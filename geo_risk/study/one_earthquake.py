"""What one earthquake does to a route, whether its shaking is predicted or recorded."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geo_risk.common import intensity
from geo_risk.common.arrays import Floats
from geo_risk.common.text import slug
from geo_risk.loss import tables
from geo_risk.loss.hot_spots import hot_spots
from geo_risk.loss.one_earthquake import LEVELS, ShakenLengths, averaged
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.study.closure import days_closed
from geo_risk.study.exposure.exposure import Assets, Expected, Exposure
from geo_risk.study.exposure.variants import note_standing
from geo_risk.study.settings.loss import SamplingSettings

_PERCENTILES = (5, 10, 50, 90, 95)
_PLACES_AT_ONCE = 256


@dataclass(frozen=True)
class Outcome:
    segments: pd.DataFrame
    entry: dict[str, Any]
    """What joins the route's entry in summary.json."""
    losses: Floats
    """Under each residual field."""
    shaken: ShakenLengths
    shaking: SurfaceShaking
    residuals: Floats
    """Segments x fields."""


def recorded_outcome(
    assets: Assets, route: pd.DataFrame, shaking: SurfaceShaking, shallow: bool
) -> Outcome:
    name, fields = route["route"].iloc[0], assets.residual_fields()
    xyz = Sites(route["lon"].to_numpy(), route["lat"].to_numpy()).xyz
    parts = [xyz[start : start + _PLACES_AT_ONCE] for start in range(0, len(xyz), _PLACES_AT_ONCE)]
    amounts = assets.amounts(route)
    residuals = fields.along(xyz, fields.normal_over(parts, assets.run.runner))
    shaken = ShakenLengths.of(shaking, residuals, amounts)
    per_100m, reached = averaged(shaking, fields.truncation_sigmas, assets.damage)
    pgv = np.exp(shaking.ln_pgv)
    table = route.assign(pgv=pgv, sigma_ln=shaking.sigma, intensity=intensity.of_pgv(pgv, shallow))
    table = table.assign(**_damage_columns(assets, route, reached, per_100m * amounts))
    losses = (
        _with_chance(assets, shaken)
        if _takes_chance(assets)
        else shaken.mean_losses(assets.damage).sum(axis=1)
    )
    curve = None
    if model := days_closed.model_for(assets, amounts.sum(axis=0)):
        curve = model.curve(
            shaken.sums(model.tables(LEVELS.nodes)), np.full(fields.samples, 1 / fields.samples)
        )
    entry = _entry(assets, table, reached, losses) | days_closed.in_one_earthquake(
        assets, curve, name
    )
    return Outcome(table, entry, losses, shaken, shaking, residuals)


def predicted_outcome(exposure: Exposure, expected: Expected) -> Outcome:
    """By the exposure's only rupture, through the engine that serves a year's many."""
    route, ground_motion, sampler = (
        expected.segments,
        exposure.ground_motion,
        exposure.sampler(expected.strips),
    )
    name, rupture = route["route"].iloc[0], ground_motion.sources.ruptures
    sites = Sites(route["lon"].to_numpy(), route["lat"].to_numpy())
    motion = ground_motion.motion(rupture, sites)
    pbv = np.exp(motion.ln_median[:, 0], dtype=float)
    pgv = pbv * route["amplification"].to_numpy()
    shaking = SurfaceShaking(np.log(pgv), motion.sigma[:, 0].astype(float))
    table = route.assign(
        distance_km=rupture.distances_km(sites.xyz)[:, 0].astype(float),
        pbv=pbv,
        pgv=pgv,
        sigma_ln=shaking.sigma,
        intensity=intensity.of_pgv(pgv, bool(rupture.shallow[0])),
    )
    _, reached = averaged(shaking, ground_motion.truncation, exposure.damage)
    table = table.assign(
        **_damage_columns(exposure, route, reached, expected.per_segment.ael_by_structure)
    )
    residuals = np.concatenate(sampler.residuals)
    shaken = ShakenLengths.of(shaking, residuals, exposure.amounts(route))
    if _takes_chance(exposure):
        losses = _with_chance(exposure, shaken)
    else:
        losses = sampler.losses(np.zeros(1, np.int32))[0].astype(float)
    curve = days_closed.over_ruptures(exposure, sampler, expected.events, name)
    entry = _entry(exposure, table, reached, losses) | days_closed.in_one_earthquake(
        exposure, curve, name
    )
    return Outcome(table, entry, losses, shaken, shaking, residuals)


def _takes_chance(assets: Assets) -> bool:
    stated: bool | None = getattr(assets.run.settings, "damage_chance", None)
    return assets.run.library.damage_chance if stated is None else stated


def _with_chance(assets: Assets, shaken: ShakenLengths) -> Floats:
    """Which sites fail is chance. So is the cost of a fitted structure's damage, by a factor whose mean is 1."""
    random = np.random.default_rng([assets.run.group(SamplingSettings).seed, 4])
    count = len(shaken.amounts)
    # Stratified, and drawn first, so that every route of a run gets the same factors.
    normal = ndtri((random.permutation(count) + 0.5) / count)
    losses = shaken.drawn_losses(assets.damage, random)
    if fit := assets.run.library.fit:
        note_standing("fit", fit, assets.run.log)
        factors = np.exp(fit.cost_sigma * normal)
        losses[:, [bool(one.family) for one in assets.damage.structures]] *= (
            factors / factors.mean()
        )[:, None]
    return np.asarray(losses.sum(axis=1))


def _damage_columns(
    assets: Assets, route: pd.DataFrame, reached: list[Floats], losses: Floats
) -> dict[str, Floats]:
    """The chance of each state or worse, for each structure and for the mix; and the mean loss."""
    columns: dict[str, Floats] = {}
    shares = [variant.share[route.index] for variant in assets.variants]
    whole = tables.by_name(assets.structures, shares)
    for name, share, chances, in_mix in zip(
        assets.structures, shares, reached, assets.make_the_length, strict=True
    ):
        part = np.divide(share, whole[name], out=np.zeros(len(share)), where=share > 0)
        for state, chance in zip(
            map(slug, assets.entries[name].state_names), chances.T, strict=True
        ):
            if in_mix:
                columns[f"p_{state}"] = columns.get(f"p_{state}", 0) + share * chance
            columns[f"p_{name}_{state}"] = columns.get(f"p_{name}_{state}", 0) + part * chance
    total = losses.sum(axis=1)
    columns |= {"loss_mean": total, "loss_mean_per_km": total / route["length_m"].to_numpy() * 1000}
    return columns | {
        f"loss_mean_structure_{n}": one
        for n, one in tables.by_name(assets.structures, losses.T).items()
    }


def _entry(
    assets: Assets, table: pd.DataFrame, reached: list[Floats], losses: Floats
) -> dict[str, Any]:
    by_structure = table.filter(regex="^loss_mean_structure_").sum()
    counts: Counter[str] = Counter()
    for structure, amounts, chances in zip(
        assets.damage.structures, assets.amounts(table).T, reached, strict=True
    ):
        sites = -np.diff(amounts @ chances, append=0) * 100 / structure.reference_length_m
        for state, number in zip(structure.states, sites.tolist(), strict=False):
            counts.update({what: number * each for what, each in state.counts.items()})
    return {
        "loss_mean": float(table["loss_mean"].sum()),
        "loss_std": float(losses.std()),
        **{f"loss_p{percent}": float(np.percentile(losses, percent)) for percent in _PERCENTILES},
        "pgv_max": float(table["pgv"].max()),
        "intensity_max": float(table["intensity"].max()),
        "loss_by_structure": {
            name.removeprefix("loss_mean_structure_"): float(v) for name, v in by_structure.items()
        },
        "damage_counts": dict(counts),
        "worst_stretches": hot_spots(table, 0.2, "loss_mean")[:5],
    }
