"""This module lays the tsunami and landslide zones that are to be avoided over the search area.

A slope's zone is far smaller than a cell of the risk surface, so the grids here are finer.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy import ndimage

from geo_risk.commands.corridor.costs.like_structures import UPLANDS
from geo_risk.commands.corridor.surface import RiskSurface
from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.proj_data import rasterio_env
from geo_risk.ground.base import Ground
from geo_risk.ground.landforms import terrains_at
from geo_risk.ground.zones.coastline import is_near_sea
from geo_risk.ground.zones.kinds import Peril
from geo_risk.ground.zones.zone_map import Zones

UNMAPPED_SHARE = 0.25
"""Land that could be in a zone, and that the map does not cover, counts as this much of one."""
_MOST_PARTS_OF_SIDE = 10
_MOST_FINE_CELLS = 6_000_000
_COAST_STEP_CELLS = 4
"""The coastline is rough, so it is looked up about once a km."""


@dataclass(frozen=True)
class ZoneCover:
    """A ZoneCover says how much each place counts as a zone of one peril."""

    inside: Bools
    presumed: Floats
    """This is what counts outside the zones: the sea, and unmapped coasts or hills."""

    @classmethod
    def of(cls, peril: Peril, zones: Zones, surface: RiskSurface, ground: Ground) -> Self:
        parts = int(math.sqrt(_MOST_FINE_CELLS / surface.price.size))
        parts = min(max(parts, 1), _MOST_PARTS_OF_SIDE)
        inside = _rasterised(list(zones.shapes), surface, parts)
        is_unmapped = ~_rasterised([zones.mapped], surface, 1)
        if peril == "tsunami":
            is_coast = _is_coast(surface)
            # A map of the flooded land leaves the sea blank, which must not draw the line offshore.
            is_sea = _is_sea(surface, is_coast)
            presumed = np.where(is_sea, 1.0, UNMAPPED_SHARE * (is_unmapped & is_coast))
        else:
            presumed = UNMAPPED_SHARE * (is_unmapped & _is_upland(surface, ground))
        return cls(inside, _repeated(presumed, parts) * ~inside)

    @property
    def shares(self) -> Floats:
        return np.asarray(self.inside + self.presumed)


def _rasterised(shapes: list[shapely.Geometry], surface: RiskSurface, parts: int) -> Bools:
    """Mark what lies in some shapes, on the surface's cells with each side cut into parts."""
    from rasterio import Affine, features

    rows, columns = surface.price.shape
    grid = np.zeros((rows * parts, columns * parts), np.uint8)
    width, _, west, _, height, north = surface.transform
    transform = Affine(width / parts, 0, west, 0, height / parts, north)
    if drawn := [shape for shape in shapes if not shape.is_empty]:
        with rasterio_env():
            features.rasterize(drawn, out=grid, transform=transform)
    return grid.astype(bool)


def _repeated(grid: np.ndarray, times: int) -> np.ndarray:
    return grid.repeat(times, axis=0).repeat(times, axis=1)


def _is_coast(surface: RiskSurface) -> Bools:
    is_looked_up = np.zeros(surface.price.shape, bool)
    is_looked_up[::_COAST_STEP_CELLS, ::_COAST_STEP_CELLS] = True
    is_near = is_near_sea(surface.centres_of(is_looked_up))
    coarse_shape = is_looked_up[::_COAST_STEP_CELLS, ::_COAST_STEP_CELLS].shape
    rows, columns = surface.price.shape
    return _repeated(is_near.reshape(coarse_shape), _COAST_STEP_CELLS)[:rows, :columns]


def _is_sea(surface: RiskSurface, is_coast: Bools) -> Bools:
    """Mark the water that reaches the coast, and the cells of its shore, which are part water."""
    is_sea = ndimage.binary_propagation(surface.water & is_coast, mask=surface.water)
    return np.asarray(ndimage.binary_dilation(is_sea))


def _is_upland(surface: RiskSurface, ground: Ground) -> Bools:
    is_land = ~np.isnan(surface.price) & ~surface.water
    lon, lat = surface.centres_of(is_land).T
    is_upland = np.zeros_like(is_land)
    is_upland[is_land] = np.isin(terrains_at(ground, lon, lat), UPLANDS)
    return is_upland
