"""Runs the loss engine over every 250 m cell of an area."""

import math
from collections.abc import Mapping
from functools import cache, partial

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import distance_transform_edt, map_coordinates

from geo_risk.commands.corridor.settings import CorridorSettings
from geo_risk.commands.corridor.structure_mix import StructureMix
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.folders import SKETCH
from geo_risk.common.geodesy import KM_PER_DEGREE
from geo_risk.common.limits import Limit
from geo_risk.common.messages import msg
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
from geo_risk.study.exposure.variants import Variant, by_traits, damage_of, with_equipment
from geo_risk.study.run.run import Run
from geo_risk.vulnerability.library import Library

_CELLS = Limit(
    5_000_000,
    msg("cells in the risk surface"),
    msg("Lower `max_detour`, or plan the line in parts."),
)
_ANCHOR_STEP_CELLS, _MOST_ANCHORS = 8, 1600
_BLOCK_SIDE = 6
_LN_AMPLIFICATION_STEP = 0.02
_FILL_REACH_KM = 0.9 * MAX_FILL_KM  # distances on the grid are rough
_SOFTEST_QUANTILE = 0.99


def risk_surface(
    bounds: Bounds,
    ground: Ground,
    ground_motion: GroundMotion,
    mix: StructureMix,
    run: Run[CorridorSettings],
    most_anchors: int = _MOST_ANCHORS,
) -> RiskSurface:
    frame = GridWindow.covering(bounds, None)
    _CELLS.check(len(frame.rows) * len(frame.columns))
    lon, lat = mesh.centre_of(frame.rows, frame.columns)
    amplification, water = _ground_of(ground, bounds, lon, lat, run)
    known, transform = ~np.isnan(amplification), frame.filled(np.nan).transform
    if not known.any():
        return RiskSurface(amplification, amplification, water, amplification, transform)

    # Bedrock motion is smooth, so it is computed at anchors and interpolated, as along a route.
    step = max(_ANCHOR_STEP_CELLS, math.sqrt(known.size / most_anchors))
    counts = np.array([math.ceil((size - 1) / step) + 1 for size in known.shape])
    anchors = np.meshgrid(
        np.linspace(lon[0], lon[-1], counts[1]), np.linspace(lat[0], lat[-1], counts[0])
    )
    ln_ground = np.log(amplification[known])
    levels = np.arange(
        ln_ground.min(), ln_ground.max() + 2 * _LN_AMPLIFICATION_STEP, _LN_AMPLIFICATION_STEP
    )
    rates = _level_rates(ground_motion, anchors[0], anchors[1], run)

    @cache
    def table_of(structure: str) -> Floats:
        return np.asarray(
            rates
            @ _losses_per_km(ground_motion, {structure: 1.0}, mix, np.exp(levels), run.library).T
        )

    def blend(shares: Mapping[str, float]) -> Floats:
        return np.asarray(sum(share * table_of(name) for name, share in shares.items() if share))

    on_land, on_bridge = blend(mix.land), blend(mix.water)
    place = np.array(np.nonzero(known)) * ((counts - 1) / (np.array(known.shape) - 1))[:, None]

    def at_cells(table: Floats, ln_amplification: Floats, cells: Bools = known) -> Floats:
        grid, level = (
            np.full(known.shape, np.nan),
            (ln_amplification - levels[0]) / _LN_AMPLIFICATION_STEP,
        )
        grid[cells] = map_coordinates(
            table, np.array([*place, level])[:, cells[known]], order=1, mode="nearest"
        )
        return grid

    land, bridge = at_cells(on_land, ln_ground), at_cells(on_bridge, ln_ground)
    terrains = terrains_of(landform_grid(ground, bounds).codes) if mix.by_terrain else None
    for terrain, shares in mix.by_terrain.items():
        if (cells := known & (terrains == terrain)).any():
            land[cells] = at_cells(table := blend(shares), ln_ground, cells)[cells]
            on_land = np.maximum(on_land, table)
    # Nothing is known of the bed, and a rocky shore or a sturdy bridge must not draw the line out to sea.
    softest = np.maximum(
        ln_ground, np.quantile(np.log(amplification[known & ~water]), _SOFTEST_QUANTILE)
    )
    price = np.where(water, at_cells(np.maximum(on_land, on_bridge), softest), land)
    return RiskSurface(land, bridge, water, price, transform)


def _ground_of(
    ground: Ground, bounds: Bounds, lon: Floats, lat: Floats, run: Run[CorridorSettings]
) -> tuple[Floats, Bools]:
    """Amplification as a route would get it, NaN outside the data; and which cells are water."""
    amplification = ground.grid(bounds).amplification
    cell_km = (
        KM_PER_DEGREE / mesh.ROWS_PER_DEGREE,
        KM_PER_DEGREE / mesh.COLUMNS_PER_DEGREE * np.cos(np.radians(lat[0])),
    )
    lon, lat = np.meshgrid(lon, lat)
    covered = _covered(ground, lon, lat, run)
    amplification[~covered] = np.nan
    missing = np.isnan(amplification)
    if missing.all() or not missing.any():
        return amplification, np.zeros_like(missing)
    water = missing & covered & (distance_transform_edt(missing, cell_km) < _FILL_REACH_KM)
    if water.any():
        east, north = lon[water], lat[water]
        sample = ground.sample(
            east,
            north,
            lambda row: msg("the cell at ({lon:.4f}, {lat:.4f})", lon=east[row], lat=north[row]),
        )
        off_edge = False if sample.off_edge is None else sample.off_edge
        amplification[water] = np.where(off_edge, np.nan, sample.amplification)
    return amplification, water & ~np.isnan(amplification)


def _covered(ground: Ground, lon: Floats, lat: Floats, run: Run[CorridorSettings]) -> Bools:
    """False on land whose mesh is missing, and beyond the sketch."""
    covered = np.ones(lon.shape, bool)
    if isinstance(ground, MeshedGround):
        meshes = mesh.mesh_of(*mesh.cell_at(lon, lat))
        land = mesh.LAND_MESHES.intersection(np.unique(meshes).tolist())
        covered &= ~np.isin(meshes, list(land - ground.grids(land).keys()))
    if SKETCH in (run.settings.ground, run.settings.sources):
        covered &= shapely.intersects_xy(sketch_extent(), lon, lat)
    return covered


def _level_rates(
    ground_motion: GroundMotion, lon: Floats, lat: Floats, run: Run[CorridorSettings]
) -> Floats:
    """Rows x columns x levels of bedrock PGV. Square blocks share most of their ruptures."""
    rows, columns = (range(0, size, _BLOCK_SIDE) for size in lon.shape)
    windows = [
        np.s_[row : row + _BLOCK_SIDE, column : column + _BLOCK_SIDE]
        for row in rows
        for column in columns
    ]
    blocks = [Sites(lon[window].ravel(), lat[window].ravel()) for window in windows]
    rates = np.empty((*lon.shape, ground_motion.lattice.levels.size))
    for part, window in zip(
        run.runner.map(partial(_rates_at, ground_motion), blocks, msg("Risk surface")),
        windows,
        strict=True,
    ):
        rates[window] = part.reshape(rates[window].shape)
    return rates


def _rates_at(ground_motion: GroundMotion, sites: Sites) -> Floats:
    """NaN where the source model does not reach, which is not the same as no risk."""
    rates = ground_motion.level_rates(sites)
    return np.where(
        HazardCurves.from_level_rates(ground_motion, rates).unshaken[:, None],
        np.nan,
        rates.sum(axis=0),
    )


def _losses_per_km(
    ground_motion: GroundMotion,
    shares: Mapping[str, float],
    mix: StructureMix,
    amplification: Floats,
    library: Library,
) -> Floats:
    """Amplifications x levels of bedrock PGV."""
    count = len(amplification)
    used = with_equipment(
        {name: np.full(count, share) for name, share in shares.items() if share}, library
    )
    traits = pd.DataFrame({"line_class": mix.line_class, "design": mix.design}, range(count))
    variants = by_traits(
        [Variant(name, 1.0, share) for name, share in used.items()], traits, library
    )
    amounts = np.column_stack([variant.share for variant in variants]) * 10
    strip = Strip(Sites(np.zeros(count), np.zeros(count)), amplification, amounts, np.zeros(1, int))
    return LevelLosses.on(
        ground_motion.lattice.levels, damage_of(variants, library.entries, library), strip
    ).total
