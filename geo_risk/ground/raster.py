"""Ground from a GeoTIFF of amplification or Vs30, in any coordinate system."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import travel
from geo_risk.common.messages import Message, msg, term
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog, applied
from geo_risk.ground import jshis, mesh, quantity, sketch
from geo_risk.ground.base import (
    BEDROCK_VS_M_S,
    Describe,
    Ground,
    GroundSample,
    UniformGround,
    amplification_from_vs30,
)
from geo_risk.ground.fill import Cells, fill, require_filled, shore
from geo_risk.ground.geotiff import GeoTiff
from geo_risk.ground.grid import GRID_CELLS, Bounds, GridWindow, GroundGrid

_TILE = 512
_ROWS_AT_ONCE = 256
_ASSUMPTION = msg(
    "Ground: the raster is assumed to amplify PGV from Vs {vs:g} m/s.", vs=BEDROCK_VS_M_S
)


class RasterGround(Ground):
    def __init__(self, path: Path, log: RunLog, crs: str | None, quantity: str | None) -> None:
        self._file, self._log = GeoTiff(path, crs, quantity), log
        self._quantity = quantity or self._file.quantity
        applied("ground_values")
        log.used("ground", path)
        # An exported grid remembers where it came from.
        if self._file.tags.get("data") == "sketch data":
            log.sketch("ground")
        for tag, note in (("credit", log.credit), ("assumed", log.assume)):
            for text in self._file.tags.get(tag, "").splitlines():
                note(_tagged_note(text))

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        own, off_edge = self._values_at(lon, lat)
        values, fill_km = fill(own, lon, lat, self._shore_near)
        require_filled(values, self._file.path, describe)
        amplification = self._amplification(values)
        if np.isnan(amplification).any():
            first = int(np.isnan(amplification).argmax())
            raise InputError(
                _impossible(values[first], str(self._quantity)),
                msg(
                    "Check `ground_values`, and the raster's scale and no-data value. Vs30 is in m/s."
                ),
                file=self._file.path,
                place=describe(first),
            )
        return GroundSample(amplification, fill_km, off_edge)

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        frame = GridWindow.covering(bounds, max_size)
        grid = frame.filled(np.nan)
        for start in range(0, len(frame.rows), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            lon, lat = np.meshgrid(*mesh.centre_of(frame.rows[rows], frame.columns))
            values, _ = self._values_at(lon.ravel(), lat.ravel())
            grid.amplification[rows] = self._amplification(values).reshape(lon.shape)
        return grid

    def middle(self) -> tuple[float, float]:
        return self._file.middle

    def grid_around(self, lon: Floats, lat: Floats, margin_km: float) -> GroundGrid:
        """The raster's own cells, since resampling would change what the points read."""
        boxes = self._boxes(lon, lat, margin_km)
        (top, left), (bottom, right) = (
            boxes[:, :2].min(axis=0).tolist(),
            (boxes[:, 2:].max(axis=0) + 1).tolist(),
        )
        GRID_CELLS.check((bottom - top) * (right - left), self._file.path)
        with self._file.opened() as raster:
            values = self._file.read(raster, (top, bottom), (left, right))
        return GroundGrid(
            self._amplification(values),
            self._file.transform_from(top, left),
            self._file.crs.to_wkt(),
        )

    def _values_at(self, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
        """Each point's own value, and which points lie off the raster."""
        height, width = self._file.shape
        row, column = self._file.cell_at(lon, lat)
        on_raster = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        points = np.flatnonzero(on_raster)
        rows, columns = row[points].astype(np.int64), column[points].astype(np.int64)
        tiles = rows // _TILE * width + columns // _TILE
        values = np.full(len(lon), np.nan)
        with self._file.opened() as raster:
            for tile in np.unique(tiles).tolist():
                here = tiles == tile
                cells = self._tile(raster, *divmod(tile, width))
                values[points[here]] = cells[rows[here] % _TILE, columns[here] % _TILE]
        return values, ~on_raster

    def _tile(self, raster: Any, down: int, across: int) -> Floats:
        (height, width), top, left = self._file.shape, down * _TILE, across * _TILE
        return self._file.read(
            raster, (top, min(top + _TILE, height)), (left, min(left + _TILE, width))
        )

    def _boxes(self, lon: Floats, lat: Floats, radius_km: float) -> Any:
        """Top, left, bottom and right cell of each circle that meets the raster."""
        # An octagon with corners 10% further out holds the circle.
        ring = travel(lon[:, None], lat[:, None], np.arange(0, 360, 45), radius_km * 1.1)
        cells = np.stack(self._file.cell_at(*ring), axis=-1)
        first, last = np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1)
        end = np.array(self._file.shape) - 1
        meets = ((last >= 0) & (first <= end)).all(axis=1)
        return np.hstack([first[meets].clip(0, end), last[meets].clip(0, end)]).astype(np.int64)

    def _shore_near(self, lon: Floats, lat: Floats, radius_km: float) -> Iterator[Cells]:
        tiles: set[tuple[int, int]] = set()
        for top, left, bottom, right in np.unique(
            self._boxes(lon, lat, radius_km) // _TILE, axis=0
        ).tolist():
            GRID_CELLS.check((bottom - top) * (right - left) * _TILE**2, self._file.path)
            tiles.update(product(range(top, bottom + 1), range(left, right + 1)))
        with self._file.opened() as raster:
            for down, across in sorted(tiles):
                values = self._tile(raster, down, across)
                rows, columns = np.nonzero(shore(values))
                east, north = self._file.centre_of(rows + down * _TILE, columns + across * _TILE)
                on_earth = np.isfinite(east + north)
                yield east[on_earth], north[on_earth], values[rows, columns][on_earth]

    def _amplification(self, values: Floats) -> Floats:
        """NaN where a value is missing or impossible."""
        if np.isnan(values).all():
            return values
        self._quantity = self._quantity or self._judge(values[~np.isnan(values)])
        values = np.where(quantity.possible(values, self._quantity), values, np.nan)
        if self._quantity == "vs30":
            return amplification_from_vs30(values)
        if "bedrock_vs_m_s" not in self._file.tags:
            self._log.assume(_ASSUMPTION)
        return values

    def _judge(self, values: Floats) -> str:
        span = msg("{lowest:g} to {highest:g}", lowest=values.min(), highest=values.max())
        found, path = (
            quantity.shown_by(values, self._file.stored_as, self._file.scaled),
            self._file.path,
        )
        if found is None:
            cause = msg(
                "neither its tags nor its values ({span}) show what the raster holds", span=span
            )
            raise InputError(
                cause,
                msg('Give `ground_values="amplification"` or `ground_values="vs30"`.'),
                file=path,
            )
        self._log.warn(
            Code.INPUT_INTERPRETED,
            msg(
                "{file} is read as vs30, by its values ({span}); `ground_values` settles it.",
                file=path.name,
                span=span,
            )
            if found == "vs30"
            else msg(
                "{file} is read as amplification, by its values ({span}); `ground_values` settles it.",
                file=path.name,
                span=span,
            ),
        )
        return found


def _impossible(value: float, name: str) -> Message:
    lowest, highest = quantity.RANGES[name]
    numbers = {"value": value, "lowest": lowest, "highest": highest}
    if name == "vs30":
        return msg(
            "{value:g} is impossible as vs30, which lies between {lowest:g} and {highest:g}",
            **numbers,
        )
    return msg(
        "{value:g} is impossible as amplification, which lies between {lowest:g} and {highest:g}",
        **numbers,
    )


def _tagged_note(text: str) -> Message:
    """Tags hold English. The notes that an export wrote there are recognised, so that they can be translated."""
    own = [jshis.CREDIT, jshis.REFERENCES, jshis.V4_REFERENCES, sketch.ASSUMPTION, _ASSUMPTION]
    own += [
        UniformGround(float(vs30)).assumption for vs30 in re.findall(r" (\d+(?:\.\d+)?) m/s", text)
    ]
    return next((note for note in own if note == text), term(text))
