"""This module reads one band of a GeoTIFF, a window at a time."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from geo_risk.common import limits
from geo_risk.common.arrays import Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import LON_LAT
from geo_risk.common.messages import msg
from geo_risk.common.proj_data import rasterio_env
from geo_risk.files.disk import read_bytes, require_file
from geo_risk.files.gis.coordinate_systems import stated_crs
from geo_risk.ground import mesh, quantity

_REMEDY = msg("Export it again as a GeoTIFF of one band, with its coordinate system.")
_NAMING_TAGS = (
    "quantity",
    "long_name",
    "standard_name",
    "description",
    "units",
    "tifftag_imagedescription",
)
_METRES_IN = {
    r"m|met(er|re)s?|メートル": 1.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"(us[ _-]?(survey)?|foot)[ _-]?(ft|foot|feet|us)|ftus": 1200 / 3937,
    r"(international )?(ft|foot|feet)|フィート": 0.3048,
}
_NO_UNIT = ("", "unknown", "none", "unspecified")
NO_DATA_MARKS = (-9999, -32767, -32768, 32767, 65535)
"""Programs store these for no data without saying so. Once scaled, they could pass for heights."""
GDAL_CACHE_BYTES = 64 * 2**20
_MEANING_IN_SIDE_FILE = re.compile(rb"<(NoDataValue|Scale|Offset|SRS|GeoTransform)\b")


class GeoTiff:
    """A GeoTiff knows where one band of a file lies, and opens the file for each reading."""

    if_unreadable = _REMEDY

    def __init__(self, path: Path, crs: str | None, wanted: str | None) -> None:
        """Read the file's description.

        `crs` serves if the file has none, and the `wanted` quantity picks among several bands.
        """
        self.path = path
        self.require_readable()
        _refuse_side_files(path)
        with self.opened() as raster:
            self._band = self.choose_band(raster, wanted)
            index = self._band - 1
            self.tags: dict[str, str] = raster.tags() | raster.tags(self._band)
            names = [raster.descriptions[index], raster.units[index]]
            names += [text for tag, text in self.tags.items() if tag.lower() in _NAMING_TAGS]
            self.quantity = quantity.named_in(names)
            self.unit: str = raster.units[index] or ""
            self.shape: tuple[int, int] = raster.shape
            self.stored_as = str(raster.dtypes[index])
            self.transform = raster.transform
            self._scale = raster.scales[index]
            self._offset = raster.offsets[index]
            self._require_usable(raster, crs)
            self.uses_stated_crs = not raster.crs
            self.crs = CRS(raster.crs.to_wkt()) if raster.crs else stated_crs(crs)
            self._projection = Transformer.from_crs(LON_LAT, self.crs, always_xy=True)

    @property
    def middle(self) -> tuple[float, float]:
        height, width = self.shape
        x, y = self.transform * (width / 2, height / 2)
        lon, lat = self._projection.transform(x, y, direction="INVERSE")
        return float(lon), float(lat)

    @property
    def scaled(self) -> bool:
        return bool(self._scale != 1 or self._offset != 0)

    def stated_unit_m(self) -> float | None:
        """Return the metres in a unit of the values, as the band or the vertical axis states."""
        unit = self.unit.strip().lower()
        if unit in _NO_UNIT or self.quantity:
            vertical_axes = [axis for axis in self.crs.axis_info if axis.direction == "up"]
            return vertical_axes[0].unit_conversion_factor if vertical_axes else None
        for names, metres in _METRES_IN.items():
            if re.fullmatch(rf"({names})([ .,(].*)?", unit):
                return metres
        cause = msg("the raster's unit is {unit!r}, which is no length", unit=self.unit)
        raise InputError(cause, self.if_unreadable, file=self.path)

    def require_readable(self) -> None:
        require_file(self.path)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        """Open the file for `read`, and turn any failure into an input error."""
        # Other drivers, and the side files that they would open, can point at any file or address.
        try:
            with (
                warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
                rasterio_env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"),
                self.dataset() as raster,
            ):
                yield raster
        except (RasterioError, CRSError, ProjError, UnicodeError) as error:
            cause = msg("this is no readable GeoTIFF ({error})", error=str(error))
            raise InputError(cause, self.if_unreadable, file=self.path) from None

    def dataset(self) -> contextlib.AbstractContextManager[Any]:
        return contextlib.closing(rasterio.open(self.path.resolve(), driver="GTiff"))

    def read(self, raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """Return a window's values with scale and offset applied, and NaN for no data.

        Zero and less mark no data too, whether the file says so or not.
        """
        values = self.read_signed(raster, rows, columns)
        return np.where(values > 0, values, np.nan)

    def read_signed(
        self,
        raster: Any,
        rows: tuple[int, int],
        columns: tuple[int, int],
        no_data: Sequence[float] = (),
    ) -> Floats:
        """Read a window in which zero and less are values. Stored `no_data` values become NaN."""
        masked = raster.read(self._band, window=(rows, columns), masked=True)
        with np.errstate(all="ignore"):
            stored = masked.astype(float).filled(np.nan)
            values = stored * self._scale + self._offset
        return np.where(np.isfinite(values) & ~np.isin(stored, no_data), values, np.nan)

    def window_at(self, top: int, left: int, side: int) -> tuple[tuple[int, int], tuple[int, int]]:
        """Return the rows and columns of a square, as far as it lies on the raster."""
        height, width = self.shape
        return (top, min(top + side, height)), (left, min(left + side, width))

    def cell_at(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return the row and column of each point's cell, which may lie off the raster."""
        row, column = self.position_of(lon, lat)
        # As on the 250 m mesh, a cell's south and west edges belong to it.
        northward = np.copysign(mesh.EDGE_NUDGE, self.transform.e)
        return np.floor(row + northward), np.floor(column + mesh.EDGE_NUDGE)

    def position_of(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return each point's row and column, with the fraction of a cell.

        They are NaN where the projection does not reach.
        """
        x, y = self._projection.transform(lon, lat)
        x = np.where(np.isfinite(x), x, np.nan)
        y = np.where(np.isfinite(y), y, np.nan)
        if self.crs.is_geographic:  # some rasters count longitude from 0 to 360
            height, width = self.shape
            middle_x, _ = _apply(self.transform, width / 2, height / 2)
            x = x - np.round((x - middle_x) / 360) * 360
        column, row = _apply(~self.transform, x, y)
        return row, column

    def centre_of(self, row: Any, column: Any) -> tuple[Floats, Floats]:
        """Return the longitude and latitude of each cell's centre."""
        x, y = _apply(self.transform, column + 0.5, row + 0.5)
        lon, lat = self._projection.transform(x, y, direction="INVERSE")
        return lon, lat

    def transform_from(self, row: int, column: int) -> tuple[float, ...]:
        """Return the transform of a window that starts at this cell."""
        a, b, _, d, e, _ = self.transform[:6]
        c, f = _apply(self.transform, column, row)
        return a, b, c, d, e, f

    def choose_band(self, raster: Any, wanted: str | None) -> int:
        """Return the number of the only band, or of the only one that is named for the ground."""
        bands = [band for band, use in enumerate(raster.colorinterp, 1) if use.name != "alpha"]
        if len(bands) == 1:
            return bands[0]
        names = {band: quantity.named_in([raster.descriptions[band - 1]]) for band in bands}
        candidates = [wanted] if wanted else list(quantity.RANGES)
        for name in candidates:
            named_bands = [band for band in bands if names[band] == name]
            if len(named_bands) == 1:
                return named_bands[0]
        if wanted:
            cause = msg(
                "the raster has {count} bands, and their names do not single out {name}",
                count=len(bands),
                name=wanted,
            )
        else:
            cause = msg(
                "the raster has {count} bands, and their names do not single out the ground",
                count=len(bands),
            )
        raise InputError(cause, _REMEDY, file=self.path)

    def _require_usable(self, raster: Any, crs: str | None) -> None:
        # GDAL unpacks a whole block to give any part of it, at up to 8 bytes a cell.
        block_height, block_width = raster.block_shapes[self._band - 1]
        limits.UNPACKED_BYTES.check(8.0 * block_height * block_width, self.path)
        if "complex" in self.stored_as:
            raise InputError(msg("the raster holds complex numbers"), _REMEDY, file=self.path)
        transform = self.transform
        if transform.is_identity or transform.is_degenerate or not np.isfinite(transform).all():
            cause = msg("the raster does not say where on Earth it lies")
            raise InputError(cause, _REMEDY, file=self.path)
        if not (raster.crs or crs):
            cause = msg("the raster has no coordinate system")
            raise InputError(cause, msg("Name it with `crs`."), file=self.path)


def _apply(transform: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """Apply an affine transform to numbers or arrays."""
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f


def _refuse_side_files(path: Path) -> None:
    """Refuse a side file that changes what the values mean, since it would not be opened."""
    metadata = path.with_name(path.name + ".aux.xml")
    mask = path.with_name(path.name + ".msk")
    if metadata.is_file() and _MEANING_IN_SIDE_FILE.search(read_bytes(metadata)):
        name = metadata.name
    elif mask.is_file():
        name = mask.name
    else:
        return
    cause = msg("its position, scale or no-data is in {name}, which is not read", name=name)
    remedy = msg("Export it again, so that the GeoTIFF itself holds them.")
    raise InputError(cause, remedy, file=path)
