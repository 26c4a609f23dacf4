"""The rule for points without ground data: the nearest cell that has some stands in."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg
from geo_risk.ground.base import MAX_FILL_KM, Describe

Cells: TypeAlias = tuple[Floats, Floats, Floats]
"""The longitudes and latitudes of cells' centres, and their values."""
CellsNear: TypeAlias = Callable[[Floats, Floats, float], Iterable[Cells]]
"""Gives at least the shore cells within so many km of the points."""

_TIE_KM = 1e-6
_TIE_BREAKER = np.array(
    [-1.0, -0.37, 3.0]
)  # any direction that no row or column of cells is square to


def fill(values: Floats, lon: Floats, lat: Floats, cells_near: CellsNear) -> tuple[Floats, Floats]:
    """The values with NaN replaced, and the km to each stand-in. Where none is in reach, NaN stays."""
    values, fill_km = values.copy(), np.zeros(len(values))
    # Searching close by first spares reading the neighbouring data.
    for radius_km in (0.5, 4.0, MAX_FILL_KM):
        if (wet := np.flatnonzero(np.isnan(values))).size:
            cells = list(cells_near(lon[wet], lat[wet], radius_km))
            values[wet], fill_km[wet] = _nearest(cells, cartesian_km(lon[wet], lat[wet]), radius_km)
    return values, fill_km


def require_filled(values: Floats, origin: object, describe: Describe) -> None:
    if np.isnan(values).any():
        raise InputError(
            msg("there is no ground data within {km:g} km", km=MAX_FILL_KM),
            msg(
                "Check the coordinates. Outside the data's coverage, give other `ground` data or `vs30`."
            ),
            file=origin,
            place=describe(int(np.isnan(values).argmax())),
        )


def shore(grid: Floats) -> Bools:
    """Land cells beside water or on the grid's rim: only these can be nearest to a point in water."""
    land = np.pad(~np.isnan(grid), 1)
    inland = land[:-2, 1:-1] & land[2:, 1:-1] & land[1:-1, :-2] & land[1:-1, 2:]
    return np.asarray(land[1:-1, 1:-1] & ~inland)


def _nearest(cells: list[Cells], points: Floats, radius_km: float) -> tuple[Floats, Floats]:
    from scipy.spatial import KDTree

    places = np.concatenate([np.empty((0, 3)), *(cartesian_km(lon, lat) for lon, lat, _ in cells)])
    values = np.concatenate([*(part for _, _, part in cells), [np.nan]])
    distance_km, nearest = KDTree(places).query(points, k=2, distance_upper_bound=radius_km)
    # A line along a cell edge is equally far from two cells. Which wins must not hang on the file's format.
    rank = np.append(places @ _TIE_BREAKER, -np.inf)[nearest]
    second = (distance_km[:, 1] < distance_km[:, 0] + _TIE_KM) & (rank[:, 1] > rank[:, 0])
    return values[np.where(second, nearest[:, 1], nearest[:, 0])], distance_km[:, 0]
