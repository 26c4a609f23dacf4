"""This module places ruptures of a given area, which may lie anywhere on a fault."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry.sheets import Sheet
from geo_risk.sources.model import Source

_MISFIT = 0.02
_FULL_STEP_KM = 40.0
"""Ruptures longer or wider than this move in longer steps, in proportion.

Their neighbours would otherwise overlap almost wholly.
"""
_PER_BATCH = 4096
_REFINEMENTS = 3


@dataclass(frozen=True)
class Sizes:
    """Sizes are the ruptures of a source, with one entry in each array per magnitude."""

    magnitude: Floats
    rate: Floats
    area_km2: Floats
    aspect_ratio: float
    rake: float


def add_floating(
    builder: ModelBuilder, source: Source, sheet: Sheet, sizes: Sizes, spacing_km: float
) -> None:
    """Add ruptures of each size at every position on the sheet."""
    if sheet.tapers:
        _add_on_tapering(builder, source, sheet, sizes, spacing_km)
    else:
        _add_evenly(builder, source, sheet, sizes, spacing_km)


def _add_evenly(
    builder: ModelBuilder, source: Source, sheet: Sheet, sizes: Sizes, spacing_km: float
) -> None:
    """Share each magnitude's rate equally among its positions."""
    # Where the fault is too narrow or too short, a rupture keeps its area and not its aspect ratio.
    width_km = np.maximum(
        np.sqrt(sizes.area_km2 / sizes.aspect_ratio), sizes.area_km2 / sheet.length_km
    )
    width_km = np.minimum(width_km, sheet.width_km)
    length_km = np.minimum(sizes.area_km2 / width_km, sheet.length_km)
    columns = _steps(length_km, sheet.length_km - length_km, spacing_km)
    rows = _steps(width_km, sheet.width_km - width_km, spacing_km)
    builder.require_room((columns * rows).sum(), source)
    counts = (columns * rows).astype(int)
    ends = counts.cumsum()
    for start in range(0, ends[-1], _PER_BATCH):
        serial = np.arange(start, min(start + _PER_BATCH, ends[-1]))
        size = np.searchsorted(ends, serial, side="right")
        row, column = np.divmod(serial - (ends - counts)[size], columns[size])
        along = (column + 0.5) / columns[size]
        down = (row + 0.5) / rows[size]
        windows = _windows(sheet, length_km[size], width_km[size], along, down)
        rates = sizes.rate[size] / counts[size]
        _add_windows(builder, source, sheet, windows, sizes.magnitude[size], rates, sizes.rake)


def _add_on_tapering(
    builder: ModelBuilder, source: Source, sheet: Sheet, sizes: Sizes, spacing_km: float
) -> None:
    """Share each magnitude's rate among its positions, by the room that each stands for."""
    for magnitude, rate, area_km2 in zip(sizes.magnitude, sizes.rate, sizes.area_km2, strict=True):
        fit = _TaperedFit(sheet, area_km2, np.sqrt(area_km2 * sizes.aspect_ratio))
        columns = int(_steps(fit.length_km, fit.room_along_km, spacing_km))
        along = (np.arange(columns) + 0.5) / columns
        room_km = fit.place(along, np.full(columns, 0.5)).room_down * sheet.width_km
        rows = _steps(area_km2 / fit.length_km, room_km, spacing_km).astype(int)
        builder.require_room(rows.sum(), source)
        column = np.repeat(np.arange(columns), rows)
        down = (np.arange(len(column)) - (rows.cumsum() - rows)[column] + 0.5) / rows[column]
        batches = [slice(start, start + _PER_BATCH) for start in range(0, len(column), _PER_BATCH)]
        placed = [fit.place(along[column[batch]], down[batch]) for batch in batches]
        windows, room_along, room_down = map(np.concatenate, zip(*placed, strict=True))
        # A mesh has one more node than steps, so a rupture that only just fits still counts.
        nodes_along = room_along * sheet.length_km / spacing_km + 1
        nodes_down = room_down * sheet.width_km / spacing_km + 1
        rates = nodes_along * nodes_down / rows[column]
        rates *= rate / rates.sum()
        for batch in batches:
            _add_windows(
                builder, source, sheet, windows[batch], magnitude, rates[batch], sizes.rake
            )


def _add_windows(
    builder: ModelBuilder,
    source: Source,
    sheet: Sheet,
    windows: Floats,
    magnitude: ArrayLike,
    rate: Floats,
    rake: float,
) -> None:
    patches, counts = sheet.tile(windows, _MISFIT, partial(builder.require_room, source=source))
    depths_km = sheet.mid_depths_km(windows)
    builder.add_tiled(source, patches, counts, magnitude, depths_km, rate, rake=rake)


def _steps(size_km: Floats | float, room_km: Floats | float, spacing_km: float) -> Floats:
    """Return how many positions a rupture of this size takes in this much room."""
    step_km = spacing_km * np.maximum(size_km / _FULL_STEP_KM, 1)
    return np.asarray(np.maximum(np.ceil(room_km / step_km), 1))


def _windows(
    sheet: Sheet, length_km: Floats, width_km: Floats, along: Floats, down: Floats
) -> Floats:
    """Return each rupture's window. `along` and `down` are shares of its room to move in."""
    length = length_km / sheet.length_km
    # The fault's mean width beside the rupture is used, so that it keeps its area on a taper.
    widths = (sheet.widths_km[1:] + sheet.widths_km[:-1]) / 2
    nodes = np.linspace(0, 1, len(widths) + 1)
    swept = np.concatenate([[0], widths.cumsum()]) / len(widths)
    start = along * (1 - length)
    local_km = (np.interp(start + length, nodes, swept) - np.interp(start, nodes, swept)) / length
    needed = width_km / np.maximum(local_km, 1e-6)
    length = np.minimum(length * np.maximum(needed, 1), 1)
    width = np.minimum(needed, 1)
    start = along * (1 - length)
    top = down * (1 - width)
    return np.stack([start, start + length, top, top + width], axis=1)


class _Placed(NamedTuple):
    """_Placed holds windows on a sheet, and the room that each has, as shares of the sheet."""

    windows: Floats
    room_along: Floats
    room_down: Floats


@dataclass(frozen=True)
class _TaperedFit:
    """A _TaperedFit places ruptures of one size on a fault whose width or length varies.

    By OpenQuake's convention a rupture's top corner is equally likely at every mesh node from which
    it fits. So where the fault is narrow, and leaves little room down dip, it breaks less often.
    Ruptures too large for the fault's last end all hang from its top edge, since OpenQuake looks no
    deeper for them, and models are built with that.
    """

    sheet: Sheet
    area_km2: float
    length_km: float

    @cached_property
    def room_along_km(self) -> float:
        longest_km = self.sheet.lengths_km.max()
        return float(np.clip(longest_km - self.length_km, 0, self._last_start * longest_km))

    def place(self, along: Floats, down: Floats) -> _Placed:
        """Place ruptures at these shares of their room along strike and down dip."""
        swept = self.sheet.swept_km2
        top = np.zeros_like(down)
        rows, columns = (np.linspace(0, 1, count) for count in swept.shape)
        # A rupture's share of the length depends on its depth, and the reverse.
        for _ in range(_REFINEMENTS):
            row_length_km = np.interp(top, rows, self.sheet.lengths_km).clip(1e-6)
            length = np.minimum(self.length_km / row_length_km, 1)
            room_along = np.minimum(1 - length, self._last_start)
            start = along * room_along
            # It grows longer where the whole width is too little.
            area_before_km2 = np.interp(start, columns, swept[-1])
            full_width_end = np.interp(area_before_km2 + self.area_km2, swept[-1], columns)
            end = np.maximum(start + length, full_width_end)
            above = np.stack(
                [np.interp(end, columns, row) - np.interp(start, columns, row) for row in swept]
            )
            room_down = _depth_holding(above, above[-1] - self.area_km2) * self._fits_last_end
            top = down * room_down
        row_weights = np.maximum(1 - np.abs(rows[:, None] - top) * (len(rows) - 1), 0)
        above_top = (above * row_weights).sum(axis=0)
        bottom = _depth_holding(above, above_top + self.area_km2)
        return _Placed(np.stack([start, end, top, bottom], axis=1), room_along, room_down)

    @cached_property
    def _fits_last_end(self) -> bool:
        return bool(self.length_km >= (1 - self._last_start) * self.sheet.lengths_km[0])

    @cached_property
    def _last_start(self) -> float:
        """Return the share of the length beyond which less than the rupture's area is left."""
        before = self.sheet.swept_km2[-1]
        return float(np.interp(before[-1] - self.area_km2, before, np.linspace(0, 1, len(before))))


def _depth_holding(above: Floats, area_km2: Floats) -> Floats:
    """Return the share of the width above which each strip (column of `above`) has that area."""
    row_areas_km2 = np.diff(above, axis=0).clip(1e-12)
    filled = ((area_km2 - above[:-1]) / row_areas_km2).clip(0, 1)
    return np.asarray(filled.mean(axis=0))
