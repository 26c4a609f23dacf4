"""This module reads ground from a GeoTIFF of amplification or Vs30, in any coordinate system."""

import re
from collections.abc import Iterator
from functools import partial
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
from geo_risk.ground.sampling import BlockedRaster

_TILE_SIDE = 512
"""The raster is read in squares of this many cells a side."""
_ROWS_AT_ONCE = 256
_ASSUMPTION = msg(
    "Ground: the raster is assumed to amplify PGV from Vs {vs:g} m/s.", vs=BEDROCK_VS_M_S
)


class RasterGround(Ground):
    """A RasterGround reads only those tiles of its GeoTIFF that are needed."""

    def __init__(self, path: Path, log: RunLog, crs: str | None, quantity: str | None) -> None:
        self._file = GeoTiff(path, crs, quantity)
        self._log = log
        self._quantity = quantity or self._file.quantity
        applied("ground_values")
        log.used("ground", path)
        # An exported grid remembers where it came from.
        tags = self._file.tags
        if tags.get("data") == "sketch data":
            log.sketch("ground")
        for credit in tags.get("credit", "").splitlines():
            log.credit(_message_of_tag(credit), Code.GROUND_CREDIT)
        for assumption in tags.get("assumed", "").splitlines():
            log.assume(_message_of_tag(assumption), code=Code.GROUND_ASSUMED)

    def sample(self, lon: Floats, lat: Floats, describe: Describe) -> GroundSample:
        unfilled, off_edge = self._values_at(lon, lat)
        values, fill_km = fill(unfilled, lon, lat, self._shore_near)
        require_filled(values, self._file.path, describe)
        amplification = self._amplification(values)
        if np.isnan(amplification).any():
            first = int(np.isnan(amplification).argmax())
            cause = _why_impossible(values[first], str(self._quantity))
            remedy = msg(
                "Check `ground_values`, and the raster's scale and no-data value. Vs30 is in m/s."
            )
            raise InputError(cause, remedy, file=self._file.path, place=describe(first))
        return GroundSample(amplification, fill_km, off_edge)

    def grid(self, bounds: Bounds, max_size: int | None = None) -> GroundGrid:
        window = GridWindow.covering(bounds, max_size)
        grid = window.filled(np.nan)
        for start in range(0, len(window.rows), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            lon, lat = np.meshgrid(*mesh.centre_of(window.rows[rows], window.columns))
            values, _ = self._values_at(lon.ravel(), lat.ravel())
            grid.amplification[rows] = self._amplification(values).reshape(lon.shape)
        return grid

    def middle(self) -> tuple[float, float]:
        return self._file.middle

    def grid_around(self, lon: Floats, lat: Floats, margin_km: float) -> GroundGrid:
        """Return the raster's own cells, since resampling would change what the points read."""
        boxes = self._boxes_around(lon, lat, margin_km)
        top, left = boxes[:, :2].min(axis=0).tolist()
        bottom, right = (boxes[:, 2:].max(axis=0) + 1).tolist()
        GRID_CELLS.check((bottom - top) * (right - left), self._file.path)
        with self._file.opened() as raster:
            values = self._file.read(raster, (top, bottom), (left, right))
        transform = self._file.transform_from(top, left)
        return GroundGrid(self._amplification(values), transform, self._file.crs.to_wkt())

    def _values_at(self, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
        """Return the value of each point's own cell, and which points lie off the raster."""
        row, column = self._file.cell_at(lon, lat)
        with self._file.opened() as raster:
            cells = BlockedRaster(self._file.shape, _TILE_SIDE, partial(self._read_tile, raster))
            return cells.values_at(row, column), ~cells.holds(row, column)

    def _read_tile(self, raster: Any, tile_row: int, tile_column: int) -> Floats:
        window = self._file.window_at(tile_row * _TILE_SIDE, tile_column * _TILE_SIDE, _TILE_SIDE)
        return self._file.read(raster, *window)

    def _boxes_around(self, lon: Floats, lat: Floats, radius_km: float) -> Any:
        """Return the top, left, bottom and right cell of each circle that meets the raster."""
        # An octagon with corners 10% further out holds the circle.
        octagons = travel(lon[:, None], lat[:, None], np.arange(0, 360, 45), radius_km * 1.1)
        corner_cells = np.stack(self._file.cell_at(*octagons), axis=-1)
        top_left = np.fmin.reduce(corner_cells, axis=1)
        bottom_right = np.fmax.reduce(corner_cells, axis=1)
        last_cell = np.array(self._file.shape) - 1
        meets = ((bottom_right >= 0) & (top_left <= last_cell)).all(axis=1)
        top_left = top_left[meets].clip(0, last_cell)
        bottom_right = bottom_right[meets].clip(0, last_cell)
        return np.hstack([top_left, bottom_right]).astype(np.int64)

    def _shore_near(self, lon: Floats, lat: Floats, radius_km: float) -> Iterator[Cells]:
        """Yield the shore cells of each tile that comes within a radius of the points."""
        tile_boxes = np.unique(self._boxes_around(lon, lat, radius_km) // _TILE_SIDE, axis=0)
        tiles: set[tuple[int, int]] = set()
        for top, left, bottom, right in tile_boxes.tolist():
            GRID_CELLS.check((bottom - top) * (right - left) * _TILE_SIDE**2, self._file.path)
            tiles.update(product(range(top, bottom + 1), range(left, right + 1)))
        with self._file.opened() as raster:
            for tile_row, tile_column in sorted(tiles):
                values = self._read_tile(raster, tile_row, tile_column)
                rows, columns = np.nonzero(shore(values))
                shore_lon, shore_lat = self._file.centre_of(
                    rows + tile_row * _TILE_SIDE, columns + tile_column * _TILE_SIDE
                )
                shore_values = values[rows, columns]
                on_earth = np.isfinite(shore_lon + shore_lat)
                yield Cells(shore_lon[on_earth], shore_lat[on_earth], shore_values[on_earth])

    def _amplification(self, values: Floats) -> Floats:
        """Convert the raster's values. The result is NaN where one is missing or impossible."""
        if np.isnan(values).all():
            return values
        if not self._quantity:
            self._quantity = self._guess_quantity(values[~np.isnan(values)])
        values = np.where(quantity.possible(values, self._quantity), values, np.nan)
        if self._quantity == "vs30":
            return amplification_from_vs30(values)
        if "bedrock_vs_m_s" not in self._file.tags:
            self._log.assume(_ASSUMPTION, code=Code.GROUND_ASSUMED)
        return values

    def _guess_quantity(self, values: Floats) -> str:
        """Judge by its values what the raster holds, and tell the user."""
        path = self._file.path
        span = msg("{lowest:g} to {highest:g}", lowest=values.min(), highest=values.max())
        guess = quantity.shown_by(values, self._file.stored_as, self._file.scaled)
        if guess is None:
            cause = msg(
                "neither its tags nor its values ({span}) show what the raster holds", span=span
            )
            remedy = msg('Give `ground_values="amplification"` or `ground_values="vs30"`.')
            raise InputError(cause, remedy, file=path)
        if guess == "vs30":
            warning = msg(
                "{file} is read as vs30, by its values ({span}); `ground_values` settles it.",
                file=path.name,
                span=span,
            )
        else:
            warning = msg(
                "{file} is read as amplification, by its values ({span}); "
                "`ground_values` settles it.",
                file=path.name,
                span=span,
            )
        self._log.warn(Code.OPTION_DECIDES, warning)
        return guess


def _why_impossible(value: float, name: str) -> Message:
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


def _message_of_tag(text: str) -> Message:
    """Recognise a note that an export wrote in a tag, in English, so that it can be translated."""
    known = [jshis.CREDIT, jshis.REFERENCES, jshis.V4_REFERENCES, sketch.ASSUMPTION, _ASSUMPTION]
    for vs30_m_s in re.findall(r" (\d+(?:\.\d+)?) m/s", text):
        known.append(UniformGround(float(vs30_m_s)).assumption)
    return next((message for message in known if message == text), term(text))
