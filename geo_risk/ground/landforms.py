"""The landform of each 250 m cell, as J-SHIS's JCODE."""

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
LAND_CODES, WATER_CODES = range(1, 23), (0, 23, 24)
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
"""The landforms on which railways are built alike. Cells without data are water too."""
_TERRAIN_OF_CODE = np.array(
    [next((name for name, own in TERRAINS.items() if code in own), "") for code in range(23)],
    object,
)


@dataclass(frozen=True)
class LandformGrid:
    codes: Ints
    """Rows from north to south; NOT_KNOWN over water and where the data has none."""
    transform: tuple[float, ...]
    """As in `GroundGrid`, in longitude and latitude."""
    bounds: Bounds


def landforms_at(ground: Ground, lon: Floats, lat: Floats) -> Ints:
    """Water takes the class of the nearest bank. A raster and uniform ground have no landforms."""
    return _codes_and_water(ground, lon, lat)[0]


def terrains_at(ground: Ground, lon: Floats, lat: Floats) -> NDArray[Any]:
    """A name of `TERRAINS` for each place, or an empty one where the landform is not known."""
    codes, is_water = _codes_and_water(ground, lon, lat)
    return np.where(is_water & (codes != NOT_KNOWN), "water", terrains_of(codes))


def terrains_of(codes: Ints) -> NDArray[Any]:
    return np.asarray(_TERRAIN_OF_CODE[codes])


def _codes_and_water(ground: Ground, lon: Floats, lat: Floats) -> tuple[Ints, Bools]:
    codes, is_water = np.full(len(lon), NOT_KNOWN), np.zeros(len(lon), bool)
    if isinstance(ground, MeshedGround):
        meshes = mesh.mesh_of(*mesh.cell_at(lon, lat))
        land = mesh.LAND_MESHES.intersection(np.unique(meshes).tolist())
        covered = ~np.isin(
            meshes, list(land - ground.grids(land).keys())
        )  # a missing mesh is no water
        found, fill_km = _Landforms(ground).look_up(lon[covered], lat[covered])
        codes[covered], is_water[covered] = np.nan_to_num(found, nan=NOT_KNOWN), fill_km > 0
    return codes, is_water


def landform_grid(ground: Ground, bounds: Bounds, max_size: int | None = None) -> LandformGrid:
    """Thinned if need be to at most `max_size` cells a side."""
    if isinstance(ground, MeshedGround):
        grid = _Landforms(ground).grid(bounds, max_size)
    else:
        grid = GridWindow.covering(bounds, max_size).filled(np.nan)
    return LandformGrid(
        np.nan_to_num(grid.amplification, nan=NOT_KNOWN).astype(np.int8),
        grid.transform,
        grid.bounds,
    )


def as_cells(codes: Floats, amplification: Floats) -> Floats:
    """A file's codes as a mesh keeps them: NaN over water, and NOT_KNOWN on land of no listed class."""
    water = np.isin(codes, WATER_CODES) | np.isnan(amplification)
    return np.where(water, np.nan, np.where(np.isin(codes, LAND_CODES), codes, NOT_KNOWN)).astype(
        np.float16
    )


class _Landforms(MeshedGround):
    """The same meshes with codes for values, so that water is filled by the same rule as amplification."""

    def __init__(self, ground: MeshedGround) -> None:
        super().__init__(ground.origin)
        self._ground = ground

    def read_meshes(self, codes: Collection[int]) -> dict[int, Floats]:
        return {code: self._ground.landform_meshes[code] for code in self._ground.grids(codes)}
