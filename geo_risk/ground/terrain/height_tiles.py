"""This module reads heights from GSI's elevation tiles, as PNG (dem_png) or as text (dem)."""

import contextlib
import io
import re
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg
from geo_risk.files.gis.tiles import (
    DamagedTileError,
    Tile,
    TileKind,
    TileSource,
    errors_as_damage,
    mercator,
    opened_tiles,
    rows_by_tile,
    tile_position,
    unpacked,
)
from geo_risk.ground.sampling import BlockedRaster
from geo_risk.ground.terrain.heights import BLOCK_SIDE, Heights, RecentBlocks, only_possible

FETCHED_ZOOM = 12
"""At this zoom a pixel is about 31 m wide. Finer ones were found to show no more tunnels."""
HEIGHT_TILES = TileKind(
    zooms=range(19),
    suffixes=(".png", ".txt"),
    if_none=msg("this holds no elevation tiles"),
    remedy=msg(
        "Give GSI's elevation tiles as a folder or a zip of z/x/y.png files, or give one GeoTIFF."
    ),
)
CREDIT = msg(
    "Terrain: processed from the elevation tiles of the Geospatial Information Authority of Japan "
    "(GSI)."
)
_PNG_MAGIC = b"\x89PNG"
_NO_DATA = 2**23
"""This is the colour (128, 0, 0). Greater numbers stand for heights below sea level."""
_NO_DATA_IN_TEXT = re.compile(r"\be\b")
_MOST_IMPOSSIBLE_SHARE = 0.01


class _NoHeightsError(DamagedTileError):
    """A tile is whole, but holds something else than heights, such as a picture of a map."""


class _TileBlock(NamedTuple):
    metres: Floats | None = None
    is_absent: bool = False
    is_damaged: bool = False


class HeightTiles:
    """HeightTiles take each point's height from the finest zoom that has a tile there."""

    is_from_gsi = True
    uses_stated_crs = False

    def __init__(self, path: Path) -> None:
        self._path = path
        self._recent = RecentBlocks[Tile, _TileBlock]()
        with opened_tiles(path, HEIGHT_TILES) as tiles:
            self._zooms = sorted(tiles.zooms, reverse=True)
        if not self._zooms:
            raise HEIGHT_TILES.none_found(path)

    def heights_at(self, lon_lat: Floats) -> Heights:
        xy = mercator(lon_lat)
        metres = np.full(len(xy), np.nan)
        damaged = set()
        with contextlib.ExitStack() as stack:

            @cache
            def source() -> TileSource:
                return stack.enter_context(opened_tiles(self._path, HEIGHT_TILES))

            def block_of(tile: Tile) -> _TileBlock:
                block = self._recent.get(tile, lambda: self._read(source(), tile))
                if block.is_damaged:
                    damaged.add(tile)
                return block

            points = np.flatnonzero(np.isfinite(xy).all(axis=1))
            for zoom in self._zooms:
                metres[points] = _interpolated(xy[points], zoom, block_of)
                points = points[np.isnan(metres[points])]
                # Where a fine tile shows sea, a coarse one would show the land nearby.
                points = points[_lacks_tile(xy[points], zoom, block_of)]
        return Heights(metres, tuple(HEIGHT_TILES.name_of(tile) for tile in sorted(damaged)))

    def _read(self, source: TileSource, tile: Tile) -> _TileBlock:
        try:
            content = source(tile)
            return (
                _TileBlock(is_absent=True) if content is None else _TileBlock(heights_in(content))
            )
        except _NoHeightsError:
            cause = msg("the tile's values are no heights in GSI's encoding")
            place = HEIGHT_TILES.name_of(tile)
            raise InputError(cause, HEIGHT_TILES.remedy, file=self._path, place=place) from None
        except DamagedTileError:
            return _TileBlock(is_damaged=True)


def _interpolated(xy: Floats, zoom: int, block_of: Callable[[Tile], _TileBlock]) -> Floats:
    def metres_in(row: int, column: int) -> Floats | None:
        return block_of(Tile(zoom, column, row)).metres

    side = BLOCK_SIDE * 2**zoom
    column, row = (tile_position(xy, zoom) * BLOCK_SIDE).T
    return BlockedRaster((side, side), BLOCK_SIDE, metres_in).interpolated_at(row, column)


def _lacks_tile(xy: Floats, zoom: int, block_of: Callable[[Tile], _TileBlock]) -> Bools:
    lacks = np.zeros(len(xy), bool)
    for tile, rows in rows_by_tile(xy, zoom).items():
        lacks[rows] = block_of(tile).is_absent
    return lacks


# The workbench reads a folder's tiles again at every edit, since a download may have changed them.
@lru_cache(64)
def heights_in(content: bytes) -> Floats | None:
    """Return a tile's metres, with NaN for no data, or None if the tile is known to be empty."""
    if not content:
        return None
    content = unpacked(content)
    with errors_as_damage():
        values = _from_png(content) if content.startswith(_PNG_MAGIC) else _from_text(content)
    if values.shape != (BLOCK_SIDE, BLOCK_SIDE):
        raise DamagedTileError
    metres = only_possible(values)
    is_impossible = np.isnan(metres) & ~np.isnan(values)
    if is_impossible.mean() > _MOST_IMPOSSIBLE_SHARE:
        raise _NoHeightsError
    return metres.astype(np.float32)


def _from_png(content: bytes) -> Floats:
    # Only this checks the checksums, and it leaves the picture unusable.
    Image.open(io.BytesIO(content), formats=["PNG"]).verify()
    picture = Image.open(io.BytesIO(content), formats=["PNG"])
    if picture.size != (BLOCK_SIDE, BLOCK_SIDE):
        raise DamagedTileError
    red, green, blue, alpha = np.moveaxis(np.asarray(picture.convert("RGBA"), np.int32), 2, 0)
    number = 65536 * red + 256 * green + blue
    centimetres = np.where(number < _NO_DATA, number, number - 2 * _NO_DATA)
    return np.where((number == _NO_DATA) | (alpha == 0), np.nan, centimetres / 100)


def _from_text(content: bytes) -> Floats:
    lines = _NO_DATA_IN_TEXT.sub("nan", content.decode("utf-8-sig")).splitlines()
    rows = [line.split(",") for line in lines if line.strip()]
    return np.array(rows, float)
