"""Reads one band of a GeoTIFF, a window at a time."""

import contextlib
import re
import warnings
from collections.abc import Iterator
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
from geo_risk.files.disk import read_bytes, require_file
from geo_risk.files.gis.coordinate_systems import stated_crs
from geo_risk.ground import quantity

_REMEDY = msg("Export it again as a GeoTIFF of one band, with its coordinate system.")
_NAMING_TAGS = (
    "quantity",
    "long_name",
    "standard_name",
    "description",
    "units",
    "tifftag_imagedescription",
)


class GeoTiff:
    _if_unreadable = _REMEDY

    def __init__(self, path: Path, crs: str | None, wanted: str | None) -> None:
        """`crs` serves if the file has none, and the `wanted` quantity picks among several bands."""
        require_file(path)
        _refuse_side_files(path)
        self.path = path
        with self.opened() as raster:
            self._band = self._choose_band(raster, wanted)
            at = self._band - 1
            self.tags: dict[str, str] = raster.tags() | raster.tags(self._band)
            naming = [text for key, text in self.tags.items() if key.lower() in _NAMING_TAGS]
            self.quantity = quantity.named_in([raster.descriptions[at], raster.units[at], *naming])
            self.shape: tuple[int, int] = raster.shape
            self.stored_as, self.transform = str(raster.dtypes[at]), raster.transform
            self._scale, self._offset = raster.scales[at], raster.offsets[at]
            # GDAL unpacks a whole block to give any part of it.
            limits.UNPACKED_BYTES.check(
                8.0 * raster.block_shapes[at][0] * raster.block_shapes[at][1], path
            )
            if "complex" in self.stored_as:
                raise InputError(msg("the raster holds complex numbers"), _REMEDY, file=path)
            if (
                self.transform.is_identity
                or self.transform.is_degenerate
                or not np.isfinite(self.transform).all()
            ):
                raise InputError(
                    msg("the raster does not say where on Earth it lies"), _REMEDY, file=path
                )
            if not (raster.crs or crs):
                raise InputError(
                    msg("the raster has no coordinate system"),
                    msg("Name it with `crs`."),
                    file=path,
                )
            self.crs = CRS(raster.crs.to_wkt()) if raster.crs else stated_crs(crs)
            self._projection = Transformer.from_crs(LON_LAT, self.crs, always_xy=True)

    @property
    def middle(self) -> tuple[float, float]:
        x, y = self.transform * (self.shape[1] / 2, self.shape[0] / 2)
        lon, lat = self._projection.transform(x, y, direction="INVERSE")
        return float(lon), float(lat)

    @property
    def scaled(self) -> bool:
        return bool(self._scale != 1 or self._offset != 0)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        # Other drivers, and the side files that they would open, can point at any file or address.
        try:
            with (
                warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
                rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"),
                self._dataset() as raster,
            ):
                yield raster
        except (RasterioError, CRSError, ProjError, UnicodeError) as error:
            cause = msg("this is no readable GeoTIFF ({error})", error=str(error))
            raise InputError(cause, self._if_unreadable, file=self.path) from None

    def _dataset(self) -> contextlib.AbstractContextManager[Any]:
        return contextlib.closing(rasterio.open(self.path.resolve(), driver="GTiff"))

    def read(self, raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
        """Values with scale and offset applied. Zero and less mark no data too, declared or not."""
        stored = raster.read(self._band, window=(rows, columns), masked=True)
        with np.errstate(all="ignore"):
            values = stored.astype(float).filled(np.nan) * self._scale + self._offset
        return np.where(np.isfinite(values) & (values > 0), values, np.nan)

    def cell_at(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Row and column, which may lie off the raster; NaN where the projection does not reach."""
        x, y = (
            np.where(np.isfinite(part), part, np.nan)
            for part in self._projection.transform(lon, lat)
        )
        if self.crs.is_geographic:  # some rasters count longitude from 0 to 360
            middle, _ = self._apply(self.transform, self.shape[1] / 2, self.shape[0] / 2)
            x = x - np.round((x - middle) / 360) * 360
        column, row = self._apply(~self.transform, x, y)
        # As on the 250 m mesh, a cell's south and west edges belong to it.
        return np.floor(row + np.copysign(1e-7, self.transform.e)), np.floor(column + 1e-7)

    def centre_of(self, row: Any, column: Any) -> tuple[Floats, Floats]:
        x, y = self._apply(self.transform, column + 0.5, row + 0.5)
        lon, lat = self._projection.transform(x, y, direction="INVERSE")
        return lon, lat

    def transform_from(self, row: int, column: int) -> tuple[float, ...]:
        """The transform of a window that starts at this cell."""
        a, b, _, d, e, _ = self.transform[:6]
        c, f = self._apply(self.transform, column, row)
        return a, b, c, d, e, f

    @staticmethod
    def _apply(transform: Any, x: Any, y: Any) -> tuple[Any, Any]:
        a, b, c, d, e, f = transform[:6]
        return a * x + b * y + c, d * x + e * y + f

    def _choose_band(self, raster: Any, wanted: str | None) -> int:
        bands = [band for band, use in enumerate(raster.colorinterp, 1) if use.name != "alpha"]
        if len(bands) == 1:
            return bands[0]
        names = {band: quantity.named_in([raster.descriptions[band - 1]]) for band in bands}
        for name in [wanted] if wanted else quantity.RANGES:
            if len(named := [band for band in bands if names[band] == name]) == 1:
                return named[0]
        count = len(bands)
        cause = (
            msg(
                "the raster has {count} bands, and their names do not single out {name}",
                count=count,
                name=wanted,
            )
            if wanted
            else msg(
                "the raster has {count} bands, and their names do not single out the ground",
                count=count,
            )
        )
        raise InputError(cause, _REMEDY, file=self.path)


def _refuse_side_files(path: Path) -> None:
    """Side files are not opened, so one that changes what the values mean must not pass unseen."""
    notes, mask = (path.with_name(path.name + suffix) for suffix in (".aux.xml", ".msk"))
    matters = notes.is_file() and re.search(
        rb"<(NoDataValue|Scale|Offset|SRS|GeoTransform)\b", read_bytes(notes)
    )
    if matters or mask.is_file():
        name = (notes if matters else mask).name
        cause = msg("its position, scale or no-data is in {name}, which is not read", name=name)
        raise InputError(
            cause, msg("Export it again, so that the GeoTIFF itself holds them."), file=path
        )
