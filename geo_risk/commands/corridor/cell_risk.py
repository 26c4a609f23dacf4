"""This module runs the loss engine over every 250 m cell of an area."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Self

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt, map_coordinates

from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.folders import SKETCH
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.common.limits import Limit
from geo_risk.common.messages import Message, msg
from geo_risk.common.runner.parallel import Runner
from geo_risk.ground import mesh
from geo_risk.ground.base import MAX_FILL_KM, Ground
from geo_risk.ground.grid import Bounds, GridWindow
from geo_risk.ground.landforms import landform_grid, terrains_of
from geo_risk.ground.meshed import MeshedGround
from geo_risk.ground.sketch_extent import sketch_extent
from geo_risk.loss.exposure import Strip
from geo_risk.loss.level_losses import LevelLosses
from geo_risk.shaking.ground_motion import GroundMotion
from geo_risk.shaking.hazard import HazardCurves
from geo_risk.shaking.models.interface import Sites
from geo_risk.study.exposure.equipment import with_equipment
from geo_risk.study.exposure.variants import Variant, by_traits, damage_of
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import Library

_CELLS = Limit(
    5_000_000,
    msg("cells in the risk surface"),
    msg("Lower `max_detour`, or plan the line in parts."),
)
_ANCHOR_STEP_CELLS = 8
_MOST_ANCHORS = 1600
_BLOCK_SIDE_ANCHORS = 6
_LN_AMPLIFICATION_STEP = 0.02
_FILL_REACH_KM = 0.9 * MAX_FILL_KM
"""This stays short of what a route may fill, since distances on the grid are rough."""
_SOFTEST_QUANTILE = 0.99
_MOSTLY = 0.5
_LENGTHS_PER_KM = 10
"""The engine counts structures in lengths of 100 m."""


@dataclass(frozen=True)
class _Anchors:
    """Bedrock motion is smooth, so it is computed at anchors and interpolated, as along a route.

    A table of AEL per km has three axes: the anchors' rows, their columns, and `ln_levels`.
    """

    lon: Floats
    lat: Floats
    ln_levels: Floats
    """These are even steps of ln amplification, which span those of the cells."""
    is_known: Bools
    cell_positions: Floats
    """This holds the fractional row and column of each known cell among the anchors."""

    @classmethod
    def over(
        cls, lon: Floats, lat: Floats, is_known: Bools, ln_amplification: Floats, most: int
    ) -> Self:
        """`lon` and `lat` are the grid's axes, and `ln_amplification` is of the known cells."""
        step_cells = max(_ANCHOR_STEP_CELLS, math.sqrt(is_known.size / most))
        counts = np.array([math.ceil((size - 1) / step_cells) + 1 for size in is_known.shape])
        row_count, column_count = counts
        anchor_lon, anchor_lat = np.meshgrid(
            np.linspace(lon[0], lon[-1], column_count), np.linspace(lat[0], lat[-1], row_count)
        )
        ln_levels = np.arange(
            ln_amplification.min(),
            ln_amplification.max() + 2 * _LN_AMPLIFICATION_STEP,
            _LN_AMPLIFICATION_STEP,
        )
        anchors_per_cell = (counts - 1) / (np.array(is_known.shape) - 1)
        cell_positions = np.array(np.nonzero(is_known)) * anchors_per_cell[:, None]
        return cls(anchor_lon, anchor_lat, ln_levels, is_known, cell_positions)

    def at_cells(self, table: Floats, ln_amplification: Floats, cells: Bools) -> Floats:
        """Interpolate a table onto some of the known cells, and leave NaN in all the others."""
        level = (ln_amplification - self.ln_levels[0]) / _LN_AMPLIFICATION_STEP
        coordinates = np.array([*self.cell_positions, level])[:, cells[self.is_known]]
        grid = np.full(self.is_known.shape, np.nan)
        grid[cells] = map_coordinates(table, coordinates, order=1, mode="nearest")
        return grid


def risk_surface(
    bounds: Bounds,
    ground: Ground,
    ground_motion: GroundMotion,
    mix: StructureMix,
    run: Run[CorridorSettings],
    most_anchors: int = _MOST_ANCHORS,
    structures: Collection[str] = (),
    tunnel_shares: Callable[[RiskSurface], Floats] | None = None,
) -> RiskSurface:
    """Return the risk of an area. Each of `structures` also gets a grid of its own.

    With `tunnel_shares`, the ground of tunnels is priced as no firmer than the usual open land.
    """
    window = GridWindow.covering(bounds, None)
    _CELLS.check(len(window.rows) * len(window.columns))
    lon, lat = mesh.centre_of(window.rows, window.columns)
    transform = window.filled(np.nan).transform
    amplification, is_water = _ground_of(ground, bounds, lon, lat, run.settings)
    is_known = ~np.isnan(amplification)
    if not is_known.any():
        return RiskSurface(amplification, amplification, is_water, amplification, transform)

    ln_amplification = np.log(amplification[is_known])
    anchors = _Anchors.over(lon, lat, is_known, ln_amplification, most_anchors)
    rates = _level_rates(ground_motion, anchors, run.runner)

    @cache
    def table_of_structure(name: str) -> Floats:
        losses = _losses_per_km(ground_motion, name, mix, np.exp(anchors.ln_levels), run.library)
        return np.asarray(rates @ losses.T)

    def table_of_mix(shares: Mapping[str, float]) -> Floats:
        tables = (share * table_of_structure(name) for name, share in shares.items() if share)
        return np.asarray(sum(tables))

    land_table = table_of_mix(mix.land)
    bridge_table = table_of_mix(mix.water)
    on_land = anchors.at_cells(land_table, ln_amplification, is_known)
    on_bridge = anchors.at_cells(bridge_table, ln_amplification, is_known)
    worst_table = np.maximum(land_table, bridge_table)
    terrains = terrains_of(landform_grid(ground, bounds).codes) if mix.by_terrain else None
    for terrain, shares in mix.by_terrain.items():
        cells = is_known & (terrains == terrain)
        if cells.any():
            table = table_of_mix(shares)
            on_land[cells] = anchors.at_cells(table, ln_amplification, cells)[cells]
            worst_table = np.maximum(worst_table, table)

    # A tunnel is safe but dear, so the search must not see it unless it also sees its cost.
    land_price = on_land
    if mix.flat_land:
        flat_table = table_of_mix(mix.flat_land)
        land_price = anchors.at_cells(flat_table, ln_amplification, is_known)
        worst_table = np.maximum(worst_table, flat_table)
    by_structure = {
        name: anchors.at_cells(table_of_structure(name), ln_amplification, is_known)
        for name in structures
    }

    # Nothing is known of the bed, and neither a rocky shore nor a sturdy bridge must draw the line
    # out to sea. So water is priced as the worst structures on the softest land.
    ln_softest = np.quantile(np.log(amplification[is_known & ~is_water]), _SOFTEST_QUANTILE)
    on_water = anchors.at_cells(worst_table, np.maximum(ln_amplification, ln_softest), is_known)
    price = np.where(is_water, on_water, land_price)
    surface = RiskSurface(on_land, on_bridge, is_water, price, transform, by_structure)
    if not (tunnel_shares and mix.flat_land):
        return surface

    in_tunnel = np.where(is_water, 0.0, tunnel_shares(surface))
    is_open = is_known & ~is_water & (in_tunnel < _MOSTLY)
    ln_usual = np.median(np.log(amplification[is_open])) if is_open.any() else -np.inf
    on_usual = anchors.at_cells(flat_table, np.maximum(ln_amplification, ln_usual), is_known)
    extra = on_usual - land_price
    surcharge = np.divide(extra, land_price, out=np.zeros(extra.shape), where=land_price > 0)
    return replace(surface, price=price + in_tunnel * extra, tunnel_surcharge=surcharge)


def _ground_of(
    ground: Ground, bounds: Bounds, lon: Floats, lat: Floats, settings: CorridorSettings
) -> tuple[Floats, Bools]:
    """Return each cell's amplification as a route would get it, and which cells are water.

    The amplification is NaN outside the data.
    """
    amplification = ground.grid(bounds).amplification
    cell_lon, cell_lat = np.meshgrid(lon, lat)
    is_covered = _is_covered(ground, cell_lon, cell_lat, settings)
    amplification[~is_covered] = np.nan
    is_missing = np.isnan(amplification)
    if is_missing.all() or not is_missing.any():
        return amplification, np.zeros_like(is_missing)

    cell_height_km = KM_PER_DEGREE / mesh.ROWS_PER_DEGREE
    cell_width_km = KM_PER_DEGREE / mesh.COLUMNS_PER_DEGREE * np.cos(np.radians(lat[0]))
    to_land_km = distance_transform_edt(is_missing, (cell_height_km, cell_width_km))
    is_water = is_missing & is_covered & (to_land_km < _FILL_REACH_KM)
    if is_water.any():
        amplification[is_water] = _of_nearest_land(ground, cell_lon[is_water], cell_lat[is_water])
    return amplification, is_water & ~np.isnan(amplification)


def _of_nearest_land(ground: Ground, lon: Floats, lat: Floats) -> Floats:
    """Return the amplification that stands in over water, and NaN off the edge of a raster."""

    def describe(row: int) -> Message:
        return msg("the cell at ({lon:.4f}, {lat:.4f})", lon=lon[row], lat=lat[row])

    sample = ground.sample(lon, lat, describe)
    if sample.off_edge is None:
        return sample.amplification
    return np.where(sample.off_edge, np.nan, sample.amplification)


def _is_covered(ground: Ground, lon: Floats, lat: Floats, settings: CorridorSettings) -> Bools:
    """A cell is covered unless it is on land whose mesh is missing, or beyond the sketch."""
    is_covered = np.ones(lon.shape, bool)
    if isinstance(ground, MeshedGround):
        meshes = mesh.mesh_of(*mesh.cell_at(lon, lat))
        land_meshes = mesh.LAND_MESHES.intersection(np.unique(meshes).tolist())
        missing_meshes = land_meshes - ground.grids(land_meshes).keys()
        is_covered &= ~np.isin(meshes, list(missing_meshes))
    if SKETCH in (settings.ground, settings.sources):
        is_covered &= shapely.intersects_xy(sketch_extent(), lon, lat)
    return is_covered


def _level_rates(ground_motion: GroundMotion, anchors: _Anchors, runner: Runner) -> Floats:
    """Return annual rates by the anchors' rows and columns, and by level of bedrock PGV."""
    row_count, column_count = anchors.lon.shape
    # The anchors of a square block share most of their ruptures.
    side = _BLOCK_SIDE_ANCHORS
    windows = [
        np.s_[row : row + side, column : column + side]
        for row in range(0, row_count, side)
        for column in range(0, column_count, side)
    ]
    blocks = [Sites(anchors.lon[window].ravel(), anchors.lat[window].ravel()) for window in windows]
    rates = np.empty((row_count, column_count, ground_motion.lattice.levels.size))
    rates_by_block = runner.map(partial(_rates_at, ground_motion), blocks, msg("Risk surface"))
    for block_rates, window in zip(rates_by_block, windows, strict=True):
        rates[window] = block_rates.reshape(rates[window].shape)
    return rates


def _rates_at(ground_motion: GroundMotion, sites: Sites) -> Floats:
    """The rates are NaN where the source model does not reach, which is not the same as no risk."""
    rates = ground_motion.level_rates(sites)
    is_unshaken = HazardCurves.from_level_rates(ground_motion, rates).unshaken
    return np.where(is_unshaken[:, None], np.nan, rates.sum(axis=0))


def _losses_per_km(
    ground_motion: GroundMotion,
    structure: str,
    mix: StructureMix,
    amplification: Floats,
    library: Library,
) -> Floats:
    """Return the loss of a structure and its equipment, by amplification and bedrock PGV.

    The engine is given a made-up strip, which has a segment of 1 km for each amplification.
    """
    count = len(amplification)
    traits = mix.traits_of_segments(count)
    shares = with_equipment({structure: np.ones(count)}, traits, library)
    parts = [Variant(name, 1.0, share) for name, share in shares.items()]
    variants = by_traits(parts, traits, library)
    amounts = np.column_stack([variant.share for variant in variants]) * _LENGTHS_PER_KM
    sites = Sites(np.zeros(count), np.zeros(count))
    strip = Strip(sites, amplification, amounts, np.zeros(1, int))
    damage = damage_of(variants, library.entries, library)
    return LevelLosses.on(ground_motion.lattice.levels, damage, strip).total
