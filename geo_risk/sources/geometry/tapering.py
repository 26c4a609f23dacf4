"""Where ruptures lie on a fault whose width or length varies.

By OpenQuake's convention a rupture's top corner is equally likely at every mesh node from which it fits.
So where the fault is narrow, and leaves little room down dip, it breaks less often. And ruptures too large for
the fault's last end all hang from its top edge, since OpenQuake looks no deeper for them; models are built with that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_risk.common.arrays import Floats
from geo_risk.sources.geometry.sheets import Sheet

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
