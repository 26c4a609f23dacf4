"""This module reads heights from a GeoTIFF in any coordinate system."""

import contextlib
import re
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.messages import Message, msg
from geo_risk.common.notes import Code
from geo_risk.common.proj_data import rasterio_env
from geo_risk.common.runlog import RunLog
from geo_risk.files.disk import require_file_of_any_size
from geo_risk.ground.geotiff import GDAL_CACHE_BYTES, NO_DATA_MARKS, GeoTiff
from geo_risk.ground.sampling import BlockedRaster
from geo_risk.ground.terrain.heights import (
    BLOCK_SIDE,
    HIGHEST_M,
    Heights,
    RecentBlocks,
    only_possible,
)

_REMEDY = msg("As `terrain`, give a GeoTIFF whose one band holds heights in metres.")
_NAMES_OF_HEIGHT = re.compile(r"elev|height|altitude|\bd[etsh]m\b|標高|地盤高", re.IGNORECASE)
_MOST_MARKS = 5
"""More different values than this, above the highest land, are no marks of missing data."""
_MOST_AMPLIFICATION = 5.0
_SURVEY_WINDOWS = 5
_SURVEY_SIDE = 32


class HeightRaster(GeoTiff):
    """A HeightRaster reads only those blocks of its GeoTIFF that the points lie in."""

    if_unreadable = _REMEDY
    is_from_gsi = False

    def __init__(self, path: Path, crs: str | None, log: RunLog) -> None:
        super().__init__(path, crs, None)
        self._recent = RecentBlocks[tuple[int, int], Floats]()
        stated_unit_m = self.stated_unit_m()
        self._unit_m = stated_unit_m or 1.0
        self._require_heights(has_unit=bool(stated_unit_m))
        if not stated_unit_m:
            self._warn_of_doubts(log)

    def heights_at(self, lon_lat: Floats) -> Heights:
        with contextlib.ExitStack() as stack:

            @cache
            def raster() -> Any:
                # GDAL would otherwise keep every block that it has read.
                stack.enter_context(rasterio_env(GDAL_CACHEMAX=GDAL_CACHE_BYTES))
                return stack.enter_context(self.opened())

            def block_at(row: int, column: int) -> Floats:
                return self._recent.get((row, column), lambda: self._block(raster(), row, column))

            cells = BlockedRaster(self.shape, BLOCK_SIDE, block_at)
            return Heights(cells.interpolated_at(*self.position_of(*lon_lat.T)))

    def require_readable(self) -> None:
        require_file_of_any_size(self.path)

    def choose_band(self, raster: Any, wanted: str | None) -> int:
        """Return the number of the only band, or of the only one that is named for heights."""
        uses = {band: use.name for band, use in enumerate(raster.colorinterp, 1)}
        if {"red", "palette"} & set(uses.values()):
            raise self._error(msg("this is a picture in colours, and not a raster of heights"))
        bands = [band for band, use in uses.items() if use != "alpha"]
        named = [
            band for band in bands if _NAMES_OF_HEIGHT.search(raster.descriptions[band - 1] or "")
        ]
        for candidates in (bands, named):
            if len(candidates) == 1:
                return candidates[0]
        cause = msg(
            "the raster has {count} bands, and their names do not single out the heights",
            count=len(bands),
        )
        raise self._error(cause)

    def _block(self, raster: Any, row: int, column: int) -> Floats:
        window = self.window_at(row * BLOCK_SIDE, column * BLOCK_SIDE, BLOCK_SIDE)
        return self._metres(raster, *window).astype(np.float32)

    def _metres(self, raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        metres = self.read_signed(raster, rows, columns, NO_DATA_MARKS) * self._unit_m
        too_high = np.unique(metres[metres > HIGHEST_M])
        if len(too_high) > _MOST_MARKS:
            cause = msg(
                "values such as {value:g} cannot be heights in metres", value=np.median(too_high)
            )
            raise self._error(cause)
        return only_possible(metres)

    def _require_heights(self, has_unit: bool) -> None:
        if self.quantity:
            cause = msg("the raster says that it holds amplification or Vs30, and not heights")
            raise InputError(cause, msg("Give it as `ground` instead."), file=self.path)
        if self.stored_as == "uint8" and not (self.scaled or has_unit):
            cause = msg("the raster holds shades or classes from 0 to 255, and not heights")
            raise self._error(cause)

    def _warn_of_doubts(self, log: RunLog) -> None:
        """Warn if a raster that states no unit may hold something else than metres."""
        if self.crs.is_projected and self.crs.axis_info[0].unit_conversion_factor != 1:
            warning = msg(
                "{file} does not give its positions in metres, and states no unit for its "
                "heights. They are taken to be metres.",
                file=self.path.name,
            )
            log.warn(Code.UNIT_DOUBTFUL, warning)
        values = self._survey()
        if len(values) > 1 and values[0] > 0 and values[-1] <= _MOST_AMPLIFICATION:
            warning = msg(
                "{file} is read as heights in metres, but a sample of it spans only {lowest:.2f} "
                "to {highest:.2f}. If it holds amplification, give it as `ground` instead.",
                file=self.path.name,
                lowest=values[0],
                highest=values[-1],
            )
            log.warn(Code.UNIT_DOUBTFUL, warning)

    def _survey(self) -> Floats:
        """Return the distinct values, in order, of some small windows all over the raster."""
        shares = (np.arange(_SURVEY_WINDOWS) + 0.5) / _SURVEY_WINDOWS
        tops, lefts = np.outer(self.shape, shares).astype(int).tolist()
        with rasterio_env(GDAL_CACHEMAX=GDAL_CACHE_BYTES), self.opened() as raster:
            windows = [
                self._metres(raster, *self.window_at(top, left, _SURVEY_SIDE)).ravel()
                for top, left in product(tops, lefts)
            ]
        values = np.concatenate(windows)
        return np.unique(values[~np.isnan(values)])

    def _error(self, cause: Message) -> InputError:
        return InputError(cause, _REMEDY, file=self.path)
