"""This module holds PGV on evenly spaced nodes of longitude and latitude, as ShakeMap does."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.limits import Limit
from geo_risk.common.messages import msg
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import Describe
from geo_risk.shaking.recorded.grids import gaps
from geo_risk.shaking.recorded.records import MOST_CM_S
from geo_risk.shaking.surface import SurfaceShaking

NODES = Limit(20_000_000, msg("nodes"), msg("Clip the file to the area that you need."))
AGAIN = msg("Download the ShakeMap again.")
_ASSUMED_SIGMA = 0.6
_MOST_SIGMA = 3.0
_ROUNDING_DEGREES = 6e-5
"""ShakeMap writes its nodes to four decimals."""


@dataclass(frozen=True)
class Frame:
    """A Frame is a north-west node, a spacing in degrees, and the numbers of rows and columns."""

    west: float
    north: float
    lon_step: float
    lat_step: float
    shape: tuple[int, int]

    @classmethod
    def checked(
        cls,
        west: float,
        north: float,
        east: float,
        south: float,
        rows: float,
        columns: float,
        file: object,
    ) -> "Frame":
        """Return the frame between these outermost nodes, or refuse an impossible one."""
        has_counts = min(rows, columns) >= 2 and rows % 1 == 0 and columns % 1 == 0
        has_latitudes = -91 <= south < north <= 91
        has_longitudes = -360 <= west < east <= min(west + 361, 540)
        if not (has_counts and has_latitudes and has_longitudes):
            cause = msg("the bounds and counts make no grid of longitude and latitude")
            raise InputError(cause, AGAIN, file=file)
        NODES.check(rows * columns, file)
        lon_step = (east - west) / (columns - 1)
        lat_step = (north - south) / (rows - 1)
        return cls(west, north, lon_step, lat_step, (int(rows), int(columns)))

    def position_of(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Return the row and column, with their fractions. A grid may cross 180 degrees."""
        half = self.lon_step * (self.shape[1] - 1) / 2
        east = (lon - self.west - half + 180) % 360 - 180 + half
        return _snapped(self.north - lat, self.lat_step), _snapped(east, self.lon_step)

    def centre_of(self, row: Ints, column: Ints) -> tuple[Floats, Floats]:
        return self.west + column * self.lon_step, self.north - row * self.lat_step


def _snapped(degrees: Floats, step: float) -> Floats:
    steps = degrees / step
    is_on_node = np.abs(steps - np.round(steps)) * step <= _ROUNDING_DEGREES
    return np.where(is_on_node, np.round(steps), steps)


class NodeGrid:
    """A NodeGrid is a map of ln PGV and its sigma."""

    def __init__(
        self, frame: Frame, ln_pgv: Floats, sigma: Floats | None, path: Path, title: str = ""
    ) -> None:
        """Rows run from the north. What is not finite is no data."""
        self.title = title
        self._frame = frame
        self._path = path
        self._known = np.isfinite(ln_pgv)
        if not self._known.any():
            raise InputError(msg("no node of the grid holds a PGV"), AGAIN, file=path)
        if ln_pgv[self._known].max() > np.log(MOST_CM_S):
            cause = msg("the grid's PGV exceeds {most:,g} cm/s", most=MOST_CM_S)
            raise InputError(cause, msg("Check its unit and its no-data value."), file=path)
        sigma = np.full(frame.shape, np.nan) if sigma is None else sigma
        if (sigma > _MOST_SIGMA).any():
            cause = msg("the standard deviation of ln PGV exceeds {most:g}", most=_MOST_SIGMA)
            raise InputError(cause, msg("Check its unit and its no-data value."), file=path)
        self._assumes_sigma = bool((self._known & ~(sigma >= 0)).any())
        sigma = np.where(sigma >= 0, sigma, _ASSUMED_SIGMA)
        self._values = np.where(self._known, [ln_pgv, sigma], 0.0)

    def at(self, lon: Floats, lat: Floats, describe: Describe, log: RunLog) -> SurfaceShaking:
        """Interpolate ln PGV bilinearly, over those of the four nodes that have a value."""
        height, width = self._frame.shape
        row, column = self._frame.position_of(lon, lat)
        off = (row < 0) | (row > height - 1) | (column < 0) | (column > width - 1)
        top = row.clip(0, height - 2).astype(np.int64)
        left = column.clip(0, width - 2).astype(np.int64)
        sums = np.zeros((2, len(lon)))
        weights = np.zeros(len(lon))
        for node_row, node_column in (
            (top, left),
            (top, left + 1),
            (top + 1, left),
            (top + 1, left + 1),
        ):
            weight = (1 - np.abs(row - node_row)) * (1 - np.abs(column - node_column))
            weight *= self._known[node_row, node_column] & ~off
            sums += weight * self._values[:, node_row, node_column]
            weights += weight
        borrowed = weights == 0
        km: Floats = np.zeros(0)
        values = sums / np.where(borrowed, 1, weights)
        if borrowed.any():
            rows, columns, km = gaps.nearest_cell(
                self._known, self._frame.centre_of, lon[borrowed], lat[borrowed]
            )
            gaps.require_overlap(off, km, self._path, describe)
            values[:, borrowed] = self._values[:, rows, columns]
        if self._assumes_sigma:
            log.assume(
                msg(
                    "Recorded shaking: where the ShakeMap gives no standard deviation of ln PGV, "
                    "{sigma:g} is assumed.",
                    sigma=_ASSUMED_SIGMA,
                )
            )
        ln_pgv, sigma = values
        return SurfaceShaking(ln_pgv, gaps.widened(sigma, borrowed, km, self._path, describe, log))


def logarithm(pgv_cm_s: Floats) -> Floats:
    """Return ln PGV, or NaN for zero and less, which mean no value and not still ground."""
    return np.log(np.where(pgv_cm_s > 0, pgv_cm_s, np.nan))
