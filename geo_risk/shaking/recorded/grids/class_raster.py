"""This module reads a GeoTIFF of JMA classes, such as JMA's estimated intensity (推計震度分布)."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import rasterio

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError, listing
from geo_risk.common.intensity import ln_pgv_of
from geo_risk.common.limits import Limit
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import Describe
from geo_risk.ground.geotiff import GeoTiff
from geo_risk.shaking.recorded.classes import CLASSES, MIDPOINTS
from geo_risk.shaking.recorded.grids import gaps
from geo_risk.shaking.recorded.packing import Content
from geo_risk.shaking.surface import SurfaceShaking

CELLS = Limit(250_000_000, msg("cells"), msg("Clip the file to the area that you need."))
_CODES = {4: "4", 5: "5-", 6: "5+", 7: "6-", 8: "6+", 9: "7"}
_MAP_SD = 0.25
_BLANK_INTENSITY = 3.0
_BLANK_SD = 0.75
_FILL_KM = 1.0
_DOUBT_KM = 10.0
_CELLS_AT_ONCE = 4_000_000
_REMEDY = msg("Give one band with 4 to 9 for the classes 4, 5-, 5+, 6-, 6+ and 7, and 0 elsewhere.")


def _intensity_and_sd(code: int) -> tuple[float, float]:
    if code not in _CODES:
        return _BLANK_INTENSITY, _BLANK_SD
    level = CLASSES[_CODES[code]]
    return level.intensity, np.sqrt(level.variance + _MAP_SD**2)


_LEVELS = np.array([_intensity_and_sd(code) for code in range(max(_CODES) + 1)])


class ClassRaster:
    """A ClassRaster is a map of shaking whose cells hold the codes of JMA classes."""

    title = ""
    shallow = False
    """This says whether the classes are those of a crustal earthquake."""

    def __init__(self, content: Content, crs: str | None) -> None:
        self._file = _HeldGeoTiff(content, crs)
        self._codes = _codes_of(self._file)

    def at(self, lon: Floats, lat: Floats, describe: Describe, log: RunLog) -> SurfaceShaking:
        rows, columns, off, off_km = self._cells_at(lon, lat, describe)
        codes = self._codes[rows, columns]
        blank = np.flatnonzero(codes == 0)
        if len(blank):
            edge_cells = self._file.centre_of(rows[blank], columns[blank])
            places = np.where(off[blank], edge_cells, (lon[blank], lat[blank]))
            near_rows, near_columns, km = gaps.nearest_cell(
                self._codes > 0, self._file.centre_of, *places
            )
            nearest = self._codes[near_rows, near_columns]
            is_filled = km <= _FILL_KM
            codes[blank] = np.where(is_filled, nearest, 0)
            # Weak shaking on land would have a belt of class 4 around it.
            is_doubtful = (km > _FILL_KM) & (km <= _DOUBT_KM) & (nearest > 4)
            _note_blanks(is_filled, blank[is_doubtful], describe, log)
        log.assume(MIDPOINTS)
        log.assume(
            msg(
                "Recorded shaking: the raster's 4 to 9 are read as the JMA classes 4, 5-, 5+, 6-, "
                "6+ and 7. The map's own error is assumed to have a standard deviation of {sd:g} "
                "in intensity.",
                sd=_MAP_SD,
            )
        )
        intensity, sd = _LEVELS[codes].T
        ln_pgv, slope = ln_pgv_of(intensity, self.shallow)
        sigma = gaps.widened(sd * slope, off, off_km, self._file.path, describe, log)
        return SurfaceShaking(ln_pgv, sigma)

    def _cells_at(
        self, lon: Floats, lat: Floats, describe: Describe
    ) -> tuple[Ints, Ints, Bools, Floats]:
        """Return each point's row and column, which points are off the raster, and how far.

        A point that is off the raster takes the nearest cell on its edge.
        """
        height, width = self._codes.shape
        row, column = self._file.cell_at(lon, lat)
        off = ~((row >= 0) & (row < height) & (column >= 0) & (column < width))
        km: Floats = np.zeros(0)
        if off.any():
            everywhere = np.ones((height, width), bool)
            row[off], column[off], km = gaps.nearest_cell(
                everywhere, self._file.centre_of, lon[off], lat[off]
            )
            gaps.require_overlap(off, km, self._file.path, describe)
        return row.astype(np.int64), column.astype(np.int64), off, km


def _note_blanks(filled: Bools, doubtful: Ints, describe: Describe, log: RunLog) -> None:
    if filled.any():
        log.assume(
            msg(
                "Recorded shaking: a place without a class, as over water, takes the nearest "
                "class within {km:g} km.",
                km=_FILL_KM,
            )
        )
    if not filled.all():
        log.assume(
            msg(
                "Recorded shaking: where the map has no class within {km:g} km (weaker than 4, or "
                "sea), intensity is assumed to be {intensity:.1f}, with a standard deviation of "
                "{sd:g}.",
                km=_FILL_KM,
                intensity=_BLANK_INTENSITY,
                sd=_BLANK_SD,
            )
        )
    if len(doubtful):
        log.warn(
            Code.RECORD_MISSING,
            msg_n(
                "{count:,} place has no class, though the nearest is 5- or more: {place}. It is "
                "taken as weakly shaken; if it is over or under water, it may have been shaken "
                "hard.",
                "{count:,} places have no class, though the nearest is 5- or more; the first is "
                "{place}. They are taken as weakly shaken; if they are over or under water, they "
                "may have been shaken hard.",
                count=len(doubtful),
                place=describe(int(doubtful[0])),
            ),
        )


def _codes_of(file: GeoTiff) -> Ints:
    """Read and check every cell, since a few cells of another quantity may pass for classes."""
    height, width = file.shape
    CELLS.check(height * width, file.path)
    codes = np.zeros((height, width), np.uint8)
    step = max(_CELLS_AT_ONCE // width, 1)
    with file.opened() as raster:
        for top in range(0, height, step):
            values = np.nan_to_num(file.read(raster, (top, min(top + step, height)), (0, width)))
            wrong = np.unique(values[~np.isin(values, [0, *_CODES])])
            if len(wrong):
                shown = listing([f"{value:g}" for value in wrong[:4]])
                cause = msg(
                    "the raster holds values such as {values}, which are no codes of JMA classes",
                    values=shown,
                )
                raise InputError(cause, _REMEDY, file=file.path)
            codes[top : top + step] = values
    if not codes.any():
        raise InputError(msg("no cell of the raster holds a JMA class"), _REMEDY, file=file.path)
    return codes


class _HeldGeoTiff(GeoTiff):
    """A _HeldGeoTiff is read from memory, since it may have come out of an archive."""

    if_unreadable = msg("Download or export it again.")

    def __init__(self, content: Content, crs: str | None) -> None:
        self._data = content.data
        super().__init__(content.path, crs, None)

    @contextlib.contextmanager
    def dataset(self) -> Iterator[Any]:
        with rasterio.MemoryFile(self._data) as memory, memory.open(driver="GTiff") as raster:
            yield raster

    def choose_band(self, raster: Any, wanted: str | None) -> int:
        bands = [band for band, use in enumerate(raster.colorinterp, 1) if use.name != "alpha"]
        if len(bands) != 1:
            raise InputError(
                msg("the raster has {count} bands", count=len(bands)), _REMEDY, file=self.path
            )
        return bands[0]
