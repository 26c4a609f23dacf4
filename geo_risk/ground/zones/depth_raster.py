"""A DepthRaster reads a GeoTIFF of tsunami depths, in any coordinate system, near some places."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import GRS80, KM_PER_DEGREE
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.proj_data import rasterio_env
from geo_risk.common.runlog import RunLog
from geo_risk.files.disk import require_file_of_any_size
from geo_risk.ground.geotiff import GDAL_CACHE_BYTES, NO_DATA_MARKS, GeoTiff
from geo_risk.ground.terrain.heights import BLOCK_SIDE, RecentBlocks
from geo_risk.ground.zones import cell_outlines
from geo_risk.ground.zones.depths import DEEPEST_M
from geo_risk.ground.zones.kinds import DEPTH_BREAKS_M, Depth
from geo_risk.ground.zones.zone_map import Zones

_REMEDY = msg("Give a GeoTIFF whose one band holds the tsunami's depth in metres, with 0 if dry.")
_NAMES_OF_DEPTH = re.compile(r"depth|浸水深", re.IGNORECASE)
_DEPTHS = [Depth.of(low_m) for low_m in (0.0, *DEPTH_BREAKS_M)]
_MOST_MARKS = 5
_PATCH_M = 250
"""Cells are read in patches of about this size: those under the places, and their neighbours."""
_LONGEST_EDGE_CELLS = 16
"""An outline gets corners this often, since a projection's straight lines bend in degrees."""


class _BlockZones(NamedTuple):
    """_BlockZones are what a block of cells holds near the places."""

    shapes: Sequence[shapely.Geometry]
    depths: Sequence[Depth]
    known: Sequence[shapely.Geometry]
    """These outline the wet and the dry cells, in columns and rows."""
    wet_count: int
    impossible: Floats
    has_empty_cells: bool


class DepthRaster(GeoTiff):
    if_unreadable = _REMEDY

    def __init__(self, path: Path, crs: str | None, log: RunLog) -> None:
        super().__init__(path, crs, None)
        self._log = log
        if self.quantity:
            raise self._error(msg("the raster says that it holds amplification or Vs30"))
        stated_unit_m = self.stated_unit_m()
        self._unit_m = stated_unit_m or 1.0
        self._may_hold_ranks = "int" in self.stored_as and not (stated_unit_m or self.scaled)
        self._recent = RecentBlocks[tuple[int, int, bytes], _BlockZones]()
        cell_m = self._shortest_side_m()
        self._patch_cells = min(2 ** max(round(math.log2(_PATCH_M / cell_m)), 0), BLOCK_SIDE)
        self._step_degrees = min(self._patch_cells * cell_m, _PATCH_M) / 1000 / KM_PER_DEGREE

    def zones_near(self, places: Sequence[shapely.Geometry]) -> Zones:
        row, column = self.position_of(*cell_outlines.points_over(places, self._step_degrees).T)
        height, width = (math.ceil(count / self._patch_cells) for count in self.shape)
        positions = np.column_stack([column, row]) / self._patch_cells
        patches = cell_outlines.cells_around(positions, width, height)
        side = BLOCK_SIDE // self._patch_cells
        blocks = []
        with contextlib.ExitStack() as stack:

            @cache
            def raster() -> Any:
                stack.enter_context(rasterio_env(GDAL_CACHEMAX=GDAL_CACHE_BYTES))
                return stack.enter_context(self.opened())

            for x, y, in_block in cell_outlines.by_block(patches, side):
                key = (x, y, cell_outlines.marked_in_block(patches[in_block], side))
                blocks.append(self._recent.get(key, partial(self._block, raster, *key)))
        self._tell(blocks)
        known = shapely.union_all([area for block in blocks for area in block.known])
        return Zones(
            shapes=[shape for block in blocks for shape in block.shapes],
            classes=[depth for block in blocks for depth in block.depths],
            mapped=self._in_degrees(known) if known else shapely.MultiPolygon(),
        )

    def require_readable(self) -> None:
        require_file_of_any_size(self.path)

    def choose_band(self, raster: Any, wanted: str | None) -> int:
        """Return the number of the only band, or of the only one that is named for the depth."""
        uses = {band: use.name for band, use in enumerate(raster.colorinterp, 1)}
        if {"red", "palette"} & set(uses.values()):
            raise self._error(msg("this is a picture in colours, and not a raster of depths"))
        bands = [band for band, use in uses.items() if use != "alpha"]
        named = [
            band for band in bands if _NAMES_OF_DEPTH.search(raster.descriptions[band - 1] or "")
        ]
        for candidates in (bands, named):
            if len(candidates) == 1:
                return candidates[0]
        raise self._error(msg("the raster has {count} bands", count=len(bands)))

    def _shortest_side_m(self) -> float:
        row, column = np.array(self.shape)[:, None] // 2 + np.array([[0, 1, 0], [0, 0, 1]])
        lon, lat = self.centre_of(row, column)
        _, _, sides_m = GRS80.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
        if not (sides_m > 0).all():
            raise self._error(msg("the raster does not say where on Earth it lies"))
        return float(sides_m.min())

    def _block(self, raster: Callable[[], Any], x: int, y: int, marked: bytes) -> _BlockZones:
        origin = (x * BLOCK_SIDE, y * BLOCK_SIDE)
        metres = self._metres(raster(), *self.window_at(origin[1], origin[0], BLOCK_SIDE))
        height, width = metres.shape
        is_near = cell_outlines.enlarged(marked, BLOCK_SIDE)[:height, :width]
        is_known = is_near & (metres >= 0) & (metres <= DEEPEST_M)
        is_empty = is_near & np.isnan(metres)
        is_wet = is_known & (metres > 0)
        codes = np.where(is_wet, np.searchsorted(DEPTH_BREAKS_M, metres, side="right") + 1, 0)
        polygons, polygon_codes = cell_outlines.outlines(codes, origin)
        known, _ = cell_outlines.outlines(is_known, origin)
        return _BlockZones(
            shapes=list(self._in_degrees(polygons)),
            depths=[_DEPTHS[code - 1] for code in polygon_codes],
            known=list(known),
            wet_count=int(is_wet.sum()),
            impossible=metres[is_near & ~is_known & ~is_empty],
            has_empty_cells=bool(is_empty.any()),
        )

    def _metres(self, raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """Read to the millimetre, so that a depth on the bound of a class is not rounded off it."""
        metres = self.read_signed(raster, rows, columns, NO_DATA_MARKS) * self._unit_m
        if raster.nodata == 0:  # which is how a GIS is told to leave dry land undrawn
            metres = np.nan_to_num(metres)
        # Programs also mark no data with the largest number that they can store.
        return np.where(np.abs(metres) < 1e30, metres, np.nan).round(3)

    def _in_degrees(self, shapes: Any) -> Any:
        def placed(corners: Floats) -> Floats:
            return np.column_stack(self.centre_of(corners[:, 1] - 0.5, corners[:, 0] - 0.5))

        return shapely.transform(shapely.segmentize(shapes, _LONGEST_EDGE_CELLS), placed)

    def _tell(self, blocks: Sequence[_BlockZones]) -> None:
        impossible = np.concatenate([np.empty(0), *(block.impossible for block in blocks)])
        wet_count = sum(block.wet_count for block in blocks)
        too_deep = impossible[impossible > 0]
        # A single value may be a mark for no data, but many are heights or centimetres.
        if len(too_deep) > wet_count and len(np.unique(too_deep)) > _MOST_MARKS:
            cause = msg(
                "values such as {value:g} cannot be depths in metres", value=np.median(too_deep)
            )
            raise self._error(cause)
        if len(impossible):
            warning = msg(
                "{file}: some cells hold values that are no depths in metres, such as {value:g}. "
                "The tsunami there is not known.",
                file=self.path.name,
                value=impossible[np.abs(impossible).argmax()],
            )
            self._log.warn(Code.INPUT_NOT_UNDERSTOOD, warning)
        if self._may_hold_ranks and wet_count:
            warning = msg(
                "{file} holds whole numbers and states no unit. They are read as depths in "
                "metres, and not as centimetres or the ranks of a legend.",
                file=self.path.name,
            )
            self._log.warn(Code.UNIT_DOUBTFUL, warning)
        if any(block.has_empty_cells for block in blocks):
            assumption = msg(
                "Zones: a cell of the raster with a depth of 0 is dry. Where a cell has no data, "
                "the tsunami is not known."
            )
            self._log.assume(assumption)

    def _error(self, cause: Message) -> InputError:
        return InputError(cause, _REMEDY, file=self.path)
