"""This module gives each asset its part of the segments' losses, and its chance of major damage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats, Ints
from geo_risk.loss.level_losses import SegmentRisk
from geo_risk.loss.one_earthquake import averaged
from geo_risk.shaking.lattice import LatticeAxis
from geo_risk.shaking.surface import SurfaceShaking
from geo_risk.study.exposure.exposure import Assets
from geo_risk.study.ground_failure.along_routes import in_30_years
from geo_risk.study.register.findings import MAJOR
from geo_risk.study.register.register import Register

_PARTS_AT_ONCE = 2048
_NO_DAMAGE = 1e-9
_SURELY_DAMAGED = 1 - 1e-12


class SplitLoss(NamedTuple):
    """A SplitLoss is one figure of the segments, divided among all that stands on them."""

    structures: Floats
    """This is the loss of each part of an asset."""
    equipment: Floats
    """This is the loss of the equipment on each part."""
    unlisted: Floats
    """This is what is left of each segment's loss."""


@dataclass(frozen=True)
class AssetLosses:
    """AssetLosses holds the figures of a run's assets, by the names of their columns."""

    money: dict[str, SplitLoss]
    """The first is the one by which the assets are ranked."""
    others: dict[str, ArrayLike]
    """These have a value for each asset."""


def in_a_year(assets: Assets, risk: SegmentRisk, levels: LatticeAxis) -> AssetLosses:
    """Return the annual figures. `risk` has the rates of these levels of bedrock shaking."""
    splitter = _Splitter(assets)
    money = {"ael": splitter.split(risk.ael_by_structure)}
    priced = assets.priced(assets.segments)
    for years in assets.run.settings.return_periods:
        pgv = risk.at_return_periods[f"pgv_{years}"]
        per_100m = assets.damage.at(np.log(np.maximum(pgv, 1e-9))) * (pgv > 0)
        money[f"loss_{years}"] = splitter.split(per_100m.T * priced)
    ln_amplification = np.log(assets.segments["amplification"].to_numpy())
    # Most levels are too weak to damage anything, or so strong that they never come.
    on_softest_ground = assets.damage.at(levels.nodes + ln_amplification.max())
    does_damage = (on_softest_ground > _NO_DAMAGE * assets.damage.top[:, None]).any(axis=0)
    matters = does_damage & risk.level_rates.any(axis=0)
    level_rates = risk.level_rates[:, matters]
    rate = splitter.major_damage(
        ln_pgv_at=lambda rows: levels.nodes[matters] + ln_amplification[rows, None],
        weights_at=lambda rows: level_rates[rows],
    )
    return AssetLosses(money, {"p_major_30y": in_30_years(rate), "p_major_of": splitter.states})


def in_one_earthquake(
    assets: Assets, segments: pd.DataFrame, shaking_of_routes: Sequence[SurfaceShaking]
) -> AssetLosses:
    """Return the figures of a scenario, whose `segments` have their mean losses."""
    splitter = _Splitter(assets)
    shaking = SurfaceShaking(
        np.concatenate([of_route.ln_pgv for of_route in shaking_of_routes]),
        np.concatenate([of_route.sigma for of_route in shaking_of_routes]),
    )
    truncation = assets.run.settings.truncation_sigmas
    losses = averaged(shaking, truncation, assets.damage).loss_per_100m * assets.priced(segments)
    # The engine integrates on another grid, and its figures are the ones to add up to.
    for name in set(assets.structures):
        of_name = np.equal(assets.structures, name)
        total = losses[:, of_name].sum(axis=1)
        due = segments[f"loss_mean_structure_{name}"].to_numpy()
        losses[:, of_name] *= np.divide(due, total, np.ones(len(due)), where=total > 0)[:, None]

    ln_pgv, weights = shaking.quadrature(truncation)
    chance = splitter.major_damage(
        ln_pgv_at=lambda rows: ln_pgv[rows],
        weights_at=lambda rows: np.broadcast_to(weights, (len(rows), len(weights))),
    )
    others: dict[str, ArrayLike] = {
        "p_major": chance.clip(0, 1),
        "p_major_of": splitter.states,
        "pgv_max": splitter.highest(segments["pgv"].to_numpy()),
        "intensity_max": splitter.highest(segments["intensity"].to_numpy()),
    }
    return AssetLosses({"loss_mean": splitter.split(losses)}, others)


@dataclass(frozen=True)
class _Splitter:
    assets: Assets

    @property
    def _register(self) -> Register:
        assert self.assets.register
        return self.assets.register

    @cached_property
    def _variant_shares(self) -> Floats:
        return self._register.variant_shares(self.assets.variants, self.assets.segments)

    @cached_property
    def _structure_fractions(self) -> Floats:
        """Return the fraction of each variant's loss in a segment that is a part's own."""
        assets = self.assets
        register = self._register
        factors = register.cost_factors(assets.segments, assets.run.library)[register.part_assets]
        lengths_100m = assets.segments["length_m"].to_numpy()[register.part_segments] / 100
        of_parts = self._variant_shares * (factors * lengths_100m)[:, None]
        of_segments = assets.priced(assets.segments)[register.part_segments]
        return np.asarray(np.divide(of_parts, of_segments, of_parts, where=of_segments > 0))

    @cached_property
    def _equipment_fractions(self) -> Floats:
        """Return the fraction of each variant's loss in a segment that is equipment on a part."""
        register = self._register
        structures = self.assets.run.library.structures
        on_parts = self.assets.segments.filter(regex="^share_").iloc[register.part_segments]
        fractions = np.zeros_like(self._variant_shares)
        for name in set(self.assets.structures) & set(self.assets.run.library.equipment):
            carriers = [key for key, entry in structures.items() if name in entry.equipment]
            carried = on_parts.filter([f"share_{key}" for key in carriers]).to_numpy().sum(axis=1)
            is_carrier = register.table["structure"].isin(carriers).to_numpy()[register.part_assets]
            share = register.parts["share"].to_numpy() * is_carrier
            fraction = np.divide(share, carried, np.zeros(len(share)), where=carried > 0)
            fractions[:, np.equal(self.assets.structures, name)] = fraction[:, None]
        return fractions

    @property
    def states(self) -> list[str]:
        """Return the name of the state that counts as major damage, for each asset."""
        structures = self._register.table["structure"]
        names = {}
        for structure in structures.unique():
            states = self.assets.run.library.structures[structure].state_names
            names[structure] = states[_major_state(states)] if states else ""
        return list(structures.map(names))

    def split(self, losses: Floats) -> SplitLoss:
        """Divide losses that are given as segments x variants."""
        rows = self._register.part_segments
        structures = (self._structure_fractions * losses[rows]).sum(axis=1)
        equipment = (self._equipment_fractions * losses[rows]).sum(axis=1)
        listed = np.bincount(rows, structures + equipment, len(losses))
        return SplitLoss(structures, equipment, (losses.sum(axis=1) - listed).clip(0))

    def highest(self, of_segments: Floats) -> Floats:
        """Return the highest value under each asset."""
        register = self._register
        of_parts = pd.Series(of_segments[register.part_segments])
        return np.asarray(of_parts.groupby(register.part_assets).max())

    def major_damage(
        self, ln_pgv_at: Callable[[Ints], Floats], weights_at: Callable[[Ints], Floats]
    ) -> Floats:
        """Return the rate or the chance with which any site of each asset has major damage.

        The functions give, for some segments, cases of ln surface PGV and their rates or chances.
        An asset is short enough to be in one case throughout, and its sites fail independently.
        """
        register = self._register
        sites = self._sites()
        asset_starts = np.searchsorted(register.part_assets, np.arange(len(register.table) + 1))
        block_starts = np.unique(register.part_assets[::_PARTS_AT_ONCE])
        results = []
        for first, stop in zip(block_starts, [*block_starts[1:], len(register.table)], strict=True):
            parts = slice(asset_starts[first], asset_starts[stop])
            rows = register.part_segments[parts]
            chance = self._chance_of_site(parts, ln_pgv_at(rows))
            hazard = -np.log1p(-chance.clip(0, _SURELY_DAMAGED)) * sites[parts, None]
            starts = asset_starts[first:stop] - asset_starts[first]
            chance_of_any = -np.expm1(-np.add.reduceat(hazard, starts))
            site_counts = np.add.reduceat(sites[parts], starts)[:, None]
            weights = np.add.reduceat(weights_at(rows) * sites[parts, None], starts) / site_counts
            results.append((chance_of_any * weights).sum(axis=1))
        return np.concatenate(results)

    def _sites(self) -> Floats:
        """Return each part's number of reference lengths. No asset is less than one."""
        register = self._register
        table = register.table
        structures = self.assets.run.library.structures
        site_m = {name: entry.reference_length_m for name, entry in structures.items()}
        length_per_site_m = np.minimum(table["structure"].map(site_m), table["length_m"]).to_numpy()
        return np.asarray(register.parts["length_m"] / length_per_site_m[register.part_assets])

    def _chance_of_site(self, parts: slice, ln_pgv: Floats) -> Floats:
        """Return the chance of major damage of one site of each part. A bare curve gives NaN."""
        damage = self.assets.damage
        shares = self._variant_shares[parts]
        weights = shares / shares.sum(axis=1, keepdims=True)
        chance = np.zeros_like(ln_pgv)
        for variant in np.flatnonzero(weights.any(axis=0)).tolist():
            rows = np.flatnonzero(weights[:, variant])
            states = damage.structures[variant].state_names
            if not states:
                chance[rows] = np.nan
                continue
            curve = damage.fragility_tables[variant][:, _major_state(states)]
            reached = damage.axis.read(curve[None], ln_pgv[rows])[0]
            chance[rows] += weights[rows, variant, None] * reached
        return chance


def _major_state(states: Sequence[str]) -> int:
    """Return the state that is called major, or else the worst."""
    return states.index(MAJOR) if MAJOR in states else len(states) - 1
