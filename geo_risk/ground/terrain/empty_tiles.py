"""This module tells an elevation tile that is rightly empty, as at sea, from one that is lost."""

import numpy as np

from geo_risk.files.gis.tiles import DamagedTileError, Tile, TileSource
from geo_risk.ground.terrain.height_tiles import heights_in

_LEAST_PIXELS_OF_LAND = 16
"""This is about 500 m of shore, which cannot end just where a tile does."""


def has_land_at_its_edge(tile: Tile, source: TileSource) -> bool:
    """Say whether the land of a tile next to this one runs into it."""
    zoom, x, y = tile
    facing_edges: dict[Tile, tuple[slice | int, slice | int]] = {
        Tile(zoom, x - 1, y): np.s_[:, -1],
        Tile(zoom, x + 1, y): np.s_[:, 0],
        Tile(zoom, x, y - 1): np.s_[-1, :],
        Tile(zoom, x, y + 1): np.s_[0, :],
    }
    for neighbour, edge in facing_edges.items():
        try:
            metres = heights_in(source(neighbour) or b"")
        except DamagedTileError:
            continue
        if metres is not None and np.isfinite(metres[edge]).sum() >= _LEAST_PIXELS_OF_LAND:
            return True
    return False
