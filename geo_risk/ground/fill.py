"""This module fills in for points without ground data: the nearest cell that has some stands in."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg
from geo_risk.ground.base import MAX_FILL_KM, Describe

_SEARCH_RADII_KM = (0.5, 4.0, MAX_FILL_KM)
"""Searching close by first spares reading the neighbouring data."""
_TIE_KM = 1e-6
_TIE_BREAKER = np.array([-1.0, -0.37, 3.0])
"""This is any direction that no row or column of cells is square to."""


class Cells(NamedTuple):
    """Cells are given by their centres and their values."""

    lon: Floats
    lat: Floats
    values: Floats


CellsNear: TypeAlias = Callable[[Floats, Floats, float], Iterable[Cells]]
"""A CellsNear gives at least the shore cells within so many km of some points."""


def fill(values: Floats, lon: Floats, lat: Floats, cells_near: CellsNear) -> tuple[Floats, Floats]:
    """Return the values with NaN replaced, and the km to each cell that stands in.

    Where no cell is in reach, the value stays NaN.
    """
    values = values.copy()
    fill_km = np.zeros(len(values))
    for radius_km in _SEARCH_RADII_KM:
        blank = np.flatnonzero(np.isnan(values))
        if not blank.size:
            break
        candidates = list(cells_near(lon[blank], lat[blank], radius_km))
        points_xyz = cartesian_km(lon[blank], lat[blank])
        values[blank], fill_km[blank] = _nearest(candidates, points_xyz, radius_km)
    return values, fill_km


def require_filled(values: Floats, origin: object, describe: Describe) -> None:
    """Refuse the first point for which `fill` has found nothing."""
    is_blank = np.isnan(values)
    if is_blank.any():
        cause = msg("there is no ground data within {km:g} km", km=MAX_FILL_KM)
        remedy = msg(
            "Check the coordinates. Outside the data's coverage, "
            "give other `ground` data or `vs30`."
        )
        raise InputError(cause, remedy, file=origin, place=describe(int(is_blank.argmax())))


def shore(grid: Floats) -> Bools:
    """Mark the land cells beside water or on the grid's rim. Only these can be nearest to water."""
    land = np.pad(~np.isnan(grid), 1)
    has_land_all_round = land[:-2, 1:-1] & land[2:, 1:-1] & land[1:-1, :-2] & land[1:-1, 2:]
    return np.asarray(land[1:-1, 1:-1] & ~has_land_all_round)


def _nearest(
    candidates: list[Cells], points_xyz: Floats, radius_km: float
) -> tuple[Floats, Floats]:
    """Return the value of the nearest cell to each point, and the km to it."""
    from scipy.spatial import KDTree

    cells_xyz = np.concatenate(
        [np.empty((0, 3)), *(cartesian_km(cells.lon, cells.lat) for cells in candidates)]
    )
    distance_km, nearest = KDTree(cells_xyz).query(points_xyz, k=2, distance_upper_bound=radius_km)
    # Where the tree finds no cell, it gives the index after the last.
    values = np.concatenate([*(cells.values for cells in candidates), [np.nan]])
    ranks = np.append(cells_xyz @ _TIE_BREAKER, -np.inf)
    # A line along a cell edge is equally far from two cells. Which of them wins must not depend on
    # the file's format.
    first, second = nearest.T
    is_tie = distance_km[:, 1] < distance_km[:, 0] + _TIE_KM
    second_wins = is_tie & (ranks[second] > ranks[first])
    return values[np.where(second_wins, second, first)], distance_km[:, 0]
