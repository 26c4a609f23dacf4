"""This module gives the landform of each 250 m cell, as J-SHIS's JCODE."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.ground import mesh
from geo_risk.ground.base import Ground
from geo_risk.ground.grid import Bounds, GridWindow
from geo_risk.ground.meshed import MeshedGround

NOT_KNOWN = 0
_LAND_CODES = range(1, 23)
WATER_CODES = (0, 23, 24)
TERRAINS = {
    "mountain": (1, 4),
    "hill": (2, 3, 5, 6),
    "terrace": (7, 8, 9),
    "valley": (10,),
    "fan": (11,),
    "lowland": (12, 13, 14, 15, 16, 17, 18),
    "reclaimed": (19, 20),
    "water": (21, 22),
}
"""A terrain is the landforms on which railways are built alike. Cells without data are water."""
_TERRAIN_BY_CODE = {code: terrain for terrain, codes in TERRAINS.items() for code in codes}
_TERRAIN_NAMES = np.array(
    [_TERRAIN_BY_CODE.get(code, "") for code in range(_LAND_CODES.stop)], object
)


@dataclass(frozen=True)
class LandformGrid:
    """A LandformGrid is a raster of landform codes."""

    codes: Ints
    """Rows run from north to south. Water and cells without a landform are NOT_KNOWN."""
    transform: tuple[float, ...]
    """The transform is like that of a `GroundGrid`, in longitude and latitude."""
    bounds: Bounds


def landforms_at(ground: Ground, lon: Floats, lat: Floats) -> Ints:
    """Return the landform code at each point. Water takes that of the nearest bank.

    A raster and uniform ground have no landforms.
    """
    codes, _ = _codes_and_water(ground, lon, lat)
    return codes


def terrains_at(ground: Ground, lon: Floats, lat: Floats) -> NDArray[Any]:
    """Return a name of `TERRAINS` for each point, or "" where the landform is not known."""
    codes, is_water = _codes_and_water(ground, lon, lat)
    return np.where(is_water & (codes != NOT_KNOWN), "water", terrains_of(codes))


def terrains_of(codes: Ints) -> NDArray[Any]:
    """Return a name of `TERRAINS` for each landform code, or "" for NOT_KNOWN."""
    return np.asarray(_TERRAIN_NAMES[codes])


def landform_grid(ground: Ground, bounds: Bounds, max_size: int | None = None) -> LandformGrid:
    """Return the landforms of an area, thinned if need be to at most `max_size` cells a side."""
    if isinstance(ground, MeshedGround):
        grid = _Landforms(ground).grid(bounds, max_size)
    else:
        grid = GridWindow.covering(bounds, max_size).filled(np.nan)
    codes = np.nan_to_num(grid.amplification, nan=NOT_KNOWN).astype(np.int8)
    return LandformGrid(codes, grid.transform, grid.bounds)


def as_cells(codes: Floats, amplification: Floats) -> Floats:
    """Return a file's landform codes as a mesh keeps them.

    They are NaN over water, and NOT_KNOWN on land of no listed class.
    """
    is_water = np.isin(codes, WATER_CODES) | np.isnan(amplification)
    land_codes = np.where(np.isin(codes, _LAND_CODES), codes, NOT_KNOWN)
    return np.where(is_water, np.nan, land_codes).astype(np.float16)


def _codes_and_water(ground: Ground, lon: Floats, lat: Floats) -> tuple[Ints, Bools]:
    """Return the landform code at each point, and which points took theirs from a bank."""
    codes = np.full(len(lon), NOT_KNOWN)
    is_water = np.zeros(len(lon), bool)
    if not isinstance(ground, MeshedGround):
        return codes, is_water
    meshes = mesh.mesh_of(*mesh.cell_at(lon, lat))
    land_meshes = mesh.LAND_MESHES.intersection(np.unique(meshes).tolist())
    # A land mesh that the data lacks is no water, so nothing stands in for it.
    missing_meshes = land_meshes - ground.grids(land_meshes).keys()
    is_covered = ~np.isin(meshes, list(missing_meshes))
    covered_codes, fill_km = _Landforms(ground).look_up(lon[is_covered], lat[is_covered])
    codes[is_covered] = np.nan_to_num(covered_codes, nan=NOT_KNOWN)
    is_water[is_covered] = fill_km > 0
    return codes, is_water


class _Landforms(MeshedGround):
    """_Landforms has codes in place of amplification, so that the same rule fills its water."""

    def __init__(self, ground: MeshedGround) -> None:
        super().__init__(ground.origin)
        self._ground = ground

    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        return {code: self._ground.landform_meshes[code] for code in self._ground.grids(codes)}
