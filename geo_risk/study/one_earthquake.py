"""This module finds what one earthquake does to a route, from predicted or recorded shaking."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geo_risk.common import intensity
from geo_risk.common.arrays import Floats
from geo_risk.common.records import Inline
from geo_risk.common.text import slug
from geo_risk.loss import tables
from geo_risk.loss.hot_spots import HotSpot, worst_stretches
from geo_risk.loss.one_earthquake import LEVELS, ShakenLengths, averaged, scattered
from geo_risk.shaking.models.interface import Sites
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.study.closure import days_closed
from geo_risk.study.closure.days_closed import EarthquakeClosure, Riders
from geo_risk.study.closure.revenue import RouteRevenue
from geo_risk.study.exposure.exposure import Assets, Expected, Exposure
from geo_risk.study.exposure.variants import note_standing
from geo_risk.study.findings import RouteFindings
from geo_risk.study.ground_failure.along_routes import LiquefactionInEarthquake

_PLACES_AT_ONCE = 256
_CHANCE_STREAM = 4
"""This number keeps the draws of damage apart from the other random numbers of the same seed."""
_BY_STRUCTURE = "loss_mean_structure_"


@dataclass(frozen=True)
class EarthquakeDamage:
    """This gives a route's shaking, damage and repair cost in one earthquake."""

    loss_mean: float
    loss_std: float
    loss_p5: float
    loss_p10: float
    loss_p50: float
    loss_p90: float
    loss_p95: float
    pgv_max: float
    intensity_max: float
    loss_by_structure: dict[str, float]
    damage_counts: dict[str, float]
    worst_stretches: Sequence[HotSpot]


@dataclass(frozen=True, kw_only=True)
class RouteInEarthquake(RouteFindings):
    """This is all that a scenario finds for one route."""

    damage: Inline[EarthquakeDamage]
    closure: Inline[EarthquakeClosure]
    revenue: Inline[RouteRevenue | None]
    riders: Inline[Riders | None]
    liquefaction: Inline[LiquefactionInEarthquake]

    @property
    def passenger_days(self) -> float | None:
        return self.riders.passenger_days if self.riders else None


@dataclass(frozen=True)
class Outcome:
    """An Outcome holds one route's figures, with the samples that they come from."""

    segments: pd.DataFrame
    damage: EarthquakeDamage
    closure: EarthquakeClosure
    losses: Floats
    """This is the route's loss under each residual field."""
    shaken: ShakenLengths
    shaking: SurfaceShaking
    residuals: Floats
    """This has a row for each segment and a column for each field."""


def recorded_outcome(
    assets: Assets, route: pd.DataFrame, shaking: SurfaceShaking, shallow: bool
) -> Outcome:
    """Return the outcome under shaking that is known at each of the route's segments."""
    name = route["route"].iloc[0]
    fields = assets.residual_fields()
    xyz = Sites(route["lon"].to_numpy(), route["lat"].to_numpy()).xyz
    blocks = [xyz[start : start + _PLACES_AT_ONCE] for start in range(0, len(xyz), _PLACES_AT_ONCE)]
    residuals = fields.along(xyz, fields.normal_over(blocks, assets.run.runner))
    amounts = assets.amounts(route)
    cost_factors = assets.cost_factors(route)
    shaken = ShakenLengths.of(shaking, residuals, amounts, cost_factors)
    loss_per_100m, reached = averaged(shaking, fields.truncation_sigmas, assets.damage)
    pgv = np.exp(shaking.ln_pgv)
    table = route.assign(pgv=pgv, sigma_ln=shaking.sigma, intensity=intensity.of_pgv(pgv, shallow))
    mean_losses = loss_per_100m * assets.priced(route)
    table = table.assign(**_damage_columns(assets, route, reached, mean_losses))
    if _takes_chance(assets):
        losses = _with_chance(assets, shaken, name)
    else:
        losses = shaken.mean_losses(assets.damage).sum(axis=1)
    curve = None
    if model := days_closed.model_for(assets, amounts.sum(axis=0), name):
        weights = np.full(fields.samples, 1 / fields.samples)
        # Closure follows the damage, whatever it costs.
        lengths = shaken if cost_factors is None else ShakenLengths.of(shaking, residuals, amounts)
        curve = model.curve(lengths.sums(model.tables(LEVELS.nodes)), weights)
    damage = _damage(assets, table, reached, losses)
    closure = days_closed.in_one_earthquake(curve, days_closed.record_of(assets, route))
    return Outcome(table, damage, closure, losses, shaken, shaking, residuals)


def predicted_outcome(exposure: Exposure, expected: Expected) -> Outcome:
    """Return the outcome of the exposure's only rupture, through the engine that serves many."""
    route = expected.segments
    name = route["route"].iloc[0]
    ground_motion = exposure.ground_motion
    rupture = ground_motion.sources.ruptures
    sampler = exposure.sampler(expected.strips)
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
    # The rupture's rate is 1, so its AEL is its mean loss.
    mean_losses = expected.per_segment.ael_by_structure
    table = table.assign(**_damage_columns(exposure, route, reached, mean_losses))
    residuals = np.concatenate(sampler.residuals)
    amounts = exposure.amounts(route)
    shaken = ShakenLengths.of(shaking, residuals, amounts, exposure.cost_factors(route))
    if _takes_chance(exposure):
        losses = _with_chance(exposure, shaken, name)
    else:
        losses = sampler.losses(np.zeros(1, np.int32))[0].astype(float)
    curve = days_closed.over_ruptures(exposure, sampler, expected.events, name)
    damage = _damage(exposure, table, reached, losses)
    closure = days_closed.in_one_earthquake(curve, days_closed.record_of(exposure, route))
    return Outcome(table, damage, closure, losses, shaken, shaking, residuals)


def _takes_chance(assets: Assets) -> bool:
    stated: bool | None = getattr(assets.run.settings, "damage_chance", None)
    return assets.run.library.damage_chance if stated is None else stated


def _with_chance(assets: Assets, shaken: ShakenLengths, name: str) -> Floats:
    """Draw which sites fail, and a factor with a mean of 1 on the cost of fitted structures."""
    stream = [assets.sampling_settings.seed, _CHANCE_STREAM]
    random = np.random.default_rng(stream)
    count = len(shaken.amounts)
    # These are stratified, and drawn first, so that every route of a run gets the same factors.
    normal = ndtri((random.permutation(count) + 0.5) / count)
    losses = _drawn_losses(assets, shaken, normal, random)
    if (assets.segments["route"] == name).all():
        return losses
    # Every route takes the same random numbers, so that its figures depend neither on its name nor
    # on its company. But sites on different routes fail independently, so the losses are dealt to
    # the samples in the order of a second draw, which is the route's own.
    of_route = np.random.default_rng([*stream, *name.encode(errors="replace")])
    ranks = _drawn_losses(assets, shaken, normal, of_route).argsort(kind="stable").argsort()
    return np.asarray(np.sort(losses)[ranks])


def _drawn_losses(
    assets: Assets, shaken: ShakenLengths, normal: Floats, random: np.random.Generator
) -> Floats:
    """Return the route's loss under each field, whose cost factor follows from `normal`."""
    losses = shaken.drawn_losses(assets.damage, random)
    if fit := assets.run.library.fit:
        note_standing("fit", fit, assets.run.log)
        factors = np.exp(fit.cost_sigma * normal)
        is_fitted = [bool(structure.family) for structure in assets.damage.structures]
        scatter = np.where(is_fitted, (factors / factors.mean())[:, None], 1.0)
        losses = scattered(losses, scatter, shaken.ceilings(assets.damage))
    return np.asarray(losses.sum(axis=1))


def _damage_columns(
    assets: Assets, route: pd.DataFrame, reached: list[Floats], losses: Floats
) -> dict[str, Floats]:
    """Return the chance of each state or worse, by structure and for the mix, and the mean loss."""
    columns: dict[str, Floats] = {}
    shares = [variant.share[route.index] for variant in assets.variants]
    share_by_structure = tables.by_name(assets.structures, shares)
    variants = zip(assets.structures, shares, reached, assets.is_structure, strict=True)
    for name, share, chances, is_structure in variants:
        share_of_structure = np.divide(
            share, share_by_structure[name], out=np.zeros(len(share)), where=share > 0
        )
        for state, chance in zip(assets.entries[name].state_names, chances.T, strict=True):
            if is_structure:
                of_mix = f"p_{slug(state)}"
                columns[of_mix] = columns.get(of_mix, 0) + share * chance
            of_structure = f"p_{name}_{slug(state)}"
            columns[of_structure] = columns.get(of_structure, 0) + share_of_structure * chance
    columns["loss_mean"] = losses.sum(axis=1)
    columns["loss_mean_per_km"] = columns["loss_mean"] / route["length_m"].to_numpy() * 1000
    for name, loss in tables.by_name(assets.structures, losses.T).items():
        columns[_BY_STRUCTURE + name] = loss
    return columns


def _damage(
    assets: Assets, table: pd.DataFrame, reached: list[Floats], losses: Floats
) -> EarthquakeDamage:
    by_structure = table.filter(regex=f"^{_BY_STRUCTURE}").sum()
    return EarthquakeDamage(
        loss_mean=float(table["loss_mean"].sum()),
        loss_std=float(losses.std()),
        loss_p5=float(np.percentile(losses, 5)),
        loss_p10=float(np.percentile(losses, 10)),
        loss_p50=float(np.percentile(losses, 50)),
        loss_p90=float(np.percentile(losses, 90)),
        loss_p95=float(np.percentile(losses, 95)),
        pgv_max=float(table["pgv"].max()),
        intensity_max=float(table["intensity"].max()),
        loss_by_structure={
            column.removeprefix(_BY_STRUCTURE): float(loss) for column, loss in by_structure.items()
        },
        damage_counts=_damage_counts(assets, table, reached),
        worst_stretches=worst_stretches(table, "loss_mean"),
    )


def _damage_counts(assets: Assets, table: pd.DataFrame, reached: list[Floats]) -> dict[str, float]:
    """Return the expected numbers of damaged things, such as columns and poles."""
    counts: dict[str, float] = defaultdict(float)
    variants = zip(assets.damage.structures, assets.amounts(table).T, reached, strict=True)
    for structure, amounts, chances in variants:
        in_each_state = -np.diff(amounts @ chances, append=0)
        sites = in_each_state * 100 / structure.reference_length_m
        for state, site_count in zip(structure.states, sites.tolist(), strict=False):
            for thing, per_site in state.counts.items():
                counts[thing] += site_count * per_site
    return dict(counts)
