"""Ruptures of a given area, which may lie anywhere on a fault."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats
from geo_risk.sources.builder import ModelBuilder
from geo_risk.sources.geometry.sheets import Sheet
from geo_risk.sources.model import Source

_MISFIT = 0.02
_FULL_STEP_KM = 40.0
"""Ruptures longer or wider than this move in longer steps, in proportion: their neighbours overlap almost wholly."""
_PER_BATCH = 4096


@dataclass(frozen=True)
class Sizes:
    """One entry per magnitude."""

    magnitude: Floats
    rate: Floats
    area_km2: Floats
    aspect_ratio: float
    rake: float


def add_floating(
    builder: ModelBuilder, source: Source, sheet: Sheet, sizes: Sizes, spacing_km: float
) -> None:
    (_add_on_tapering if sheet.tapers else _add_evenly)(builder, source, sheet, sizes, spacing_km)


def _add_evenly(
    builder: ModelBuilder, source: Source, sheet: Sheet, sizes: Sizes, spacing_km: float
) -> None:
    """Each magnitude's rate is shared equally among its positions."""
    # A rupture keeps its area, and gives up its aspect ratio, where the fault is too narrow or too short.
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
        along, down = (column + 0.5) / columns[size], (row + 0.5) / rows[size]
        windows = _windows(sheet, length_km[size], width_km[size], along, down)
        _add(
            builder,
            source,
            sheet,
            windows,
            sizes.magnitude[size],
            sizes.rate[size] / counts[size],
            sizes.rake,
        )


def _add_on_tapering(
    builder: ModelBuilder, source: Source, sheet: Sheet, sizes: Sizes, spacing_km: float
) -> None:
    """Each position's share of the rate goes by the room that it stands for."""
    for magnitude, rate, area_km2 in zip(sizes.magnitude, sizes.rate, sizes.area_km2, strict=True):
        fit = TaperedFit(sheet, area_km2, np.sqrt(area_km2 * sizes.aspect_ratio))
        columns = int(_steps(fit.length_km, fit.room_along_km, spacing_km))
        along = (np.arange(columns) + 0.5) / columns
        room_km = fit.place(along, np.full(columns, 0.5))[2] * sheet.width_km
        rows = _steps(area_km2 / fit.length_km, room_km, spacing_km).astype(int)
        builder.require_room(rows.sum(), source)
        column = np.repeat(np.arange(columns), rows)
        down = (np.arange(len(column)) - (rows.cumsum() - rows)[column] + 0.5) / rows[column]
        batches = [slice(start, start + _PER_BATCH) for start in range(0, len(column), _PER_BATCH)]
        placed = [fit.place(along[column[batch]], down[batch]) for batch in batches]
        windows, room_along, room_down = map(np.concatenate, zip(*placed, strict=True))
        # A mesh has one more node than steps, so a rupture that only just fits still counts.
        nodes = (room_along * sheet.length_km / spacing_km + 1) * (
            room_down * sheet.width_km / spacing_km + 1
        )
        rates = nodes / rows[column]
        rates *= rate / rates.sum()
        for batch in batches:
            _add(builder, source, sheet, windows[batch], magnitude, rates[batch], sizes.rake)


def _add(
    builder: ModelBuilder,
    source: Source,
    sheet: Sheet,
    windows: Floats,
    magnitude: ArrayLike,
    rate: Floats,
    rake: float,
) -> None:
    patches, counts = sheet.tile(windows, _MISFIT, partial(builder.require_room, source=source))
    builder.add_tiled(
        source, patches, counts, magnitude, sheet.mid_depths_km(windows), rate, rake=rake
    )


def _steps(size_km: Floats | float, room_km: Floats | float, spacing_km: float) -> Floats:
    step_km = spacing_km * np.maximum(size_km / _FULL_STEP_KM, 1)
    return np.asarray(np.maximum(np.ceil(room_km / step_km), 1))


def _windows(
    sheet: Sheet, length_km: Floats, width_km: Floats, along: Floats, down: Floats
) -> Floats:
    """`along` and `down` are shares of the room that each rupture has to move in."""
    length = length_km / sheet.length_km
    # The fault's mean width beside the rupture, so that a rupture keeps its area where the fault tapers.
    widths = (sheet.widths_km[1:] + sheet.widths_km[:-1]) / 2
    nodes, swept = (
        np.linspace(0, 1, len(widths) + 1),
        np.concatenate([[0], widths.cumsum()]) / len(widths),
    )
    start = along * (1 - length)
    local_km = (np.interp(start + length, nodes, swept) - np.interp(start, nodes, swept)) / length
    needed = width_km / np.maximum(local_km, 1e-6)
    length, width = np.minimum(length * np.maximum(needed, 1), 1), np.minimum(needed, 1)
    start, top = along * (1 - length), down * (1 - width)
    return np.stack([start, start + length, top, top + width], axis=1)


# Where ruptures lie on a fault whose width or length varies.
#
# By OpenQuake's convention a rupture's top corner is equally likely at every mesh node from which it fits.
# So where the fault is narrow, and leaves little room down dip, it breaks less often. And ruptures too large for
# the fault's last end all hang from its top edge, since OpenQuake looks no deeper for them; models are built with that.

_REFINEMENTS = 3


@dataclass(frozen=True)
class TaperedFit:
    """Ruptures of one size. `along` and `down` are shares of the room that a rupture has to move in."""

    sheet: Sheet
    area_km2: float
    length_km: float

    @cached_property
    def room_along_km(self) -> float:
        longest_km = self.sheet.lengths_km.max()
        return float(np.clip(longest_km - self.length_km, 0, self._last_start * longest_km))

    def place(self, along: Floats, down: Floats) -> tuple[Floats, Floats, Floats]:
        """Windows on the sheet, and the room of each along strike and down dip, as shares of the sheet."""
        swept, top = self.sheet.swept_km2, np.zeros_like(down)
        rows, columns = (np.linspace(0, 1, count) for count in swept.shape)
        for _ in range(
            _REFINEMENTS
        ):  # its share of the length depends on its depth, and the reverse
            length = np.minimum(
                self.length_km / np.interp(top, rows, self.sheet.lengths_km).clip(1e-6), 1
            )
            room_along = np.minimum(1 - length, self._last_start)
            start = along * room_along
            # It grows longer where the whole width is too little.
            full_width_end = np.interp(
                np.interp(start, columns, swept[-1]) + self.area_km2, swept[-1], columns
            )
            end = np.maximum(start + length, full_width_end)
            above = np.stack(
                [np.interp(end, columns, row) - np.interp(start, columns, row) for row in swept]
            )
            room_down = _depth_holding(above, above[-1] - self.area_km2) * self._fits_last_end
            top = down * room_down
        above_top = (above * np.maximum(1 - np.abs(rows[:, None] - top) * (len(rows) - 1), 0)).sum(
            axis=0
        )
        bottom = _depth_holding(above, above_top + self.area_km2)
        return np.stack([start, end, top, bottom], axis=1), room_along, room_down

    @cached_property
    def _fits_last_end(self) -> bool:
        return bool(self.length_km >= (1 - self._last_start) * self.sheet.lengths_km[0])

    @cached_property
    def _last_start(self) -> float:
        """Beyond it, less than the rupture's area is left."""
        before = self.sheet.swept_km2[-1]
        return float(np.interp(before[-1] - self.area_km2, before, np.linspace(0, 1, len(before))))


def _depth_holding(above: Floats, area_km2: Floats) -> Floats:
    """The share of the width above which each strip (columns of `above`) has that area."""
    return np.asarray(
        ((area_km2 - above[:-1]) / np.diff(above, axis=0).clip(1e-12)).clip(0, 1).mean(axis=0)
    )
