"""PortalTiles turn the pixels of the national portal's tiles near some places into zones.

The portal leaves a place blank both where it is clear and where no map has been published. So a
blank place is taken to be clear only if its square of about 2 km shows a zone somewhere.
"""

import contextlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import shapely

from geo_risk.common.arrays import Bools, Ints
from geo_risk.common.errors import listing
from geo_risk.common.folders import zones_folder
from geo_risk.common.messages import msg
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.files.gis.tiles import (
    DamagedTileError,
    Tile,
    TileSet,
    lon_lat_at,
    mercator,
    tile_position,
)
from geo_risk.ground.zones import cell_outlines
from geo_risk.ground.zones.kinds import Peril, SlopeKind, ZoneClass
from geo_risk.ground.zones.portal_layers import (
    AREA_ZOOM,
    CREDIT,
    FETCHED_ZOOM,
    FINEST_ZOOM,
    LAYERS,
    ZONE_TILES,
    PortalLayer,
    stored_layers,
)
from geo_risk.ground.zones.portal_legend import TILE_SIDE, classed_pixels
from geo_risk.ground.zones.zone_map import Zones

_STEP_DEGREES = 0.0018
"""Pixels are read in patches, which are the tiles of the finest zoom. None is smaller than this."""
_PATCHES = 2**FINEST_ZOOM
_SQUARE_PATCHES = 2 ** (FINEST_ZOOM - FETCHED_ZOOM)
_WIDE_AREA_DEGREES2 = 0.01
"""This is about 100 square km."""
_PIXEL_M_AT_ZOOM_0 = 127_000
"""This holds in the middle of Japan."""


class _TileZones(NamedTuple):
    """_TileZones are what one layer's tile shows."""

    shapes: Sequence[shapely.Geometry]
    classes: Sequence[ZoneClass]
    squares: frozenset[tuple[int, int]]
    """These squares of 2 km have a zone, whether or not it is near the places."""
    unknown_colours: frozenset[int]
    has_coarse_class: bool


@dataclass
class _Gathered:
    """This collects what the tiles have shown so far."""

    tiles: list[_TileZones] = field(default_factory=list)
    whole_patches: list[Ints] = field(default_factory=list)
    """Every layer has been read in these."""
    damaged: list[str] = field(default_factory=list)
    zooms: set[int] = field(default_factory=set)


def holds_tiles(path: Path, peril: Peril) -> bool:
    """Say whether a folder, a zip or a PMTiles file has the portal's tiles of a peril."""
    return bool(stored_layers(path, peril))


class PortalTiles:
    def __init__(self, path: Path, peril: Peril, log: RunLog) -> None:
        self._path = path
        self._log = log
        self._stored = stored_layers(path, peril)
        if not self._stored:
            raise ZONE_TILES.none_found(path)
        # The cache marks each tile that the portal lacks. A user's copy has only the others.
        self._marks_empty_tiles = path.resolve() == zones_folder().resolve()
        layers = {stored.layer for stored in self._stored}
        is_named = layers <= set(LAYERS[peril])
        self._lacking = [layer.name for layer in LAYERS[peril] if is_named and layer not in layers]

    def zones_near(self, places: Sequence[shapely.Geometry]) -> Zones:
        points = cell_outlines.points_over(places, _STEP_DEGREES)
        positions = tile_position(mercator(points), FINEST_ZOOM)
        patches = cell_outlines.cells_around(positions, _PATCHES, _PATCHES)
        is_wide = sum(place.area for place in places) > _WIDE_AREA_DEGREES2
        gathered = _Gathered()
        with contextlib.ExitStack() as stack:
            sources = [
                (stored.layer, stack.enter_context(stored.opened())) for stored in self._stored
            ]
            zooms = {zoom for _, tiles in sources for zoom in tiles.zooms}
            for zoom in _best_first(zooms, is_wide):
                patches = self._read_zoom(zoom, patches, sources, gathered)
        self._tell(gathered)
        shapes = [shape for tile in gathered.tiles for shape in tile.shapes]
        classes = [zone_class for tile in gathered.tiles for zone_class in tile.classes]
        return Zones(shapes, classes, _mapped_area(gathered))

    def _read_zoom(
        self,
        zoom: int,
        patches: Ints,
        sources: Sequence[tuple[PortalLayer, TileSet]],
        gathered: _Gathered,
    ) -> Ints:
        """Read some patches at one zoom, and return those for which it has no tile."""
        side = 2 ** (FINEST_ZOOM - zoom)
        is_left = np.ones(len(patches), bool)
        for x, y, positions in cell_outlines.by_block(patches, side):
            tile = Tile(zoom, x, y)
            marked = cell_outlines.marked_in_block(patches[positions], side)
            states = Counter(_read_tile(tile, marked, *source, gathered) for source in sources)
            if states["absent"] == len(sources):
                continue
            is_left[positions] = False
            is_partly_fetched = self._marks_empty_tiles and (states["absent"] or self._lacking)
            if not (states["damaged"] or is_partly_fetched):
                gathered.whole_patches.append(patches[positions])
        return np.asarray(patches[is_left])

    def _tell(self, gathered: _Gathered) -> None:
        log = self._log
        if gathered.damaged:
            warning = msg(
                "{file}: these tiles are damaged, so the zones there are not known: {names}. "
                "Download them again.",
                file=self._path.name,
                names=listing(gathered.damaged, 3),
            )
            log.warn(Code.TILES_MISSING, warning)
        if not gathered.tiles:
            return
        log.credit(CREDIT)
        assumption = msg(
            "Zones: the portal's tiles are read in pixels of up to about {metres:.0f} m, by a "
            "legend that has not been checked against a real tile. A blank place is assumed to be "
            "clear if its square of about 2 km shows a zone, and is otherwise not known.",
            metres=_PIXEL_M_AT_ZOOM_0 / 2 ** min(gathered.zooms),
        )
        log.assume(assumption)
        if any(tile.has_coarse_class for tile in gathered.tiles):
            assumption = msg(
                "Zones: some prefectures use a coarser legend in the same colours. Where a tile "
                "does not show which, the classes are widened to under 0.5 m and 0.5 to 3 m."
            )
            log.assume(assumption)
        if colours := {colour for tile in gathered.tiles for colour in tile.unknown_colours}:
            warning = msg(
                "{file}: the tiles have colours that the portal's legend lacks: {colours}. They "
                "count as zones, but their class is not known.",
                file=self._path.name,
                colours=listing((f"#{colour:06X}" for colour in sorted(colours)), 4),
            )
            log.warn(Code.INPUT_NOT_UNDERSTOOD, warning)
        if self._lacking and not self._marks_empty_tiles:
            warning = msg(
                "{file} has no tiles of {names}, so zones of those kinds are not counted.",
                file=self._path.name,
                names=self._lacking,
            )
            log.warn(Code.INPUT_INCOMPLETE, warning)


def _best_first(zooms: set[int], is_wide: bool) -> list[int]:
    """Put the finest first, but for a wide area the coarsest that is fine enough."""
    if is_wide:
        return sorted(zooms, key=lambda zoom: (zoom < AREA_ZOOM, abs(zoom - AREA_ZOOM)))
    return sorted(zooms, reverse=True)


def _read_tile(
    tile: Tile, marked: bytes, layer: PortalLayer, tiles: TileSet, gathered: _Gathered
) -> Literal["absent", "damaged", "read"]:
    try:
        content = tiles(tile) if tile.zoom in tiles.zooms else None
        if content:
            gathered.tiles.append(_zones_in(content, tile, marked, layer.slope_kind))
            gathered.zooms.add(tile.zoom)
    except DamagedTileError:
        gathered.damaged.append(f"{layer.name}/{ZONE_TILES.name_of(tile)}".lstrip("/"))
        return "damaged"
    return "absent" if content is None else "read"


# The workbench asks again at every edit, when most of a line lies where it did.
@lru_cache(2048)
def _zones_in(content: bytes, tile: Tile, marked: bytes, kind: SlopeKind | None) -> _TileZones:
    pixels = classed_pixels(content, kind)
    near = pixels.codes * cell_outlines.enlarged(marked, TILE_SIDE)
    polygons, codes = cell_outlines.outlines(near, (tile.x * TILE_SIDE, tile.y * TILE_SIDE))
    shapes = shapely.transform(polygons, lambda xy: lon_lat_at(xy / TILE_SIDE, tile.zoom))
    return _TileZones(
        shapes=list(shapes),
        classes=[pixels.classes[code - 1] for code in codes],
        squares=_squares_with_zones(pixels.codes > 0, tile),
        unknown_colours=frozenset(np.unique(pixels.colours[near == len(pixels.classes)]).tolist()),
        has_coarse_class=pixels.has_coarse_class,
    )


def _squares_with_zones(is_zone: Bools, tile: Tile) -> frozenset[tuple[int, int]]:
    count = 2 ** max(FETCHED_ZOOM - tile.zoom, 0)
    has_zone = is_zone.reshape(count, TILE_SIDE // count, count, -1).any(axis=(1, 3))
    west = tile.x * 2**FETCHED_ZOOM >> tile.zoom
    north = tile.y * 2**FETCHED_ZOOM >> tile.zoom
    return frozenset((west + x, north + y) for y, x in np.argwhere(has_zone).tolist())


def _mapped_area(gathered: _Gathered) -> shapely.Geometry:
    patches = np.concatenate([np.empty((0, 2), np.int64), *gathered.whole_patches])
    keys = [x * _PATCHES + y for tile in gathered.tiles for x, y in tile.squares]
    x, y = (patches // _SQUARE_PATCHES).T
    area = cell_outlines.area_of_cells(patches[np.isin(x * _PATCHES + y, keys)])
    return shapely.transform(area, lambda xy: lon_lat_at(xy, FINEST_ZOOM))
