"""This module supplies what stands in where a grid of shaking has no value."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from geo_risk.common.arrays import Bools, Floats, Ints
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.intensity import PER_LN_PGV
from geo_risk.common.messages import msg, msg_n
from geo_risk.common.notes import Code
from geo_risk.common.runlog import RunLog
from geo_risk.ground.base import Describe

_BORROWED_INTENSITY_SD = 0.5

CentreOf: TypeAlias = Callable[[Ints, Ints], tuple[Floats, Floats]]
"""A CentreOf gives the longitude and latitude of cells, from their rows and columns."""


def nearest_cell(
    marked: Bools, centre_of: CentreOf, lon: Floats, lat: Floats
) -> tuple[Ints, Ints, Floats]:
    """Return the row, column and km of the nearest marked cell, for points that lie in none."""
    rim = marked.copy()
    rim[1:-1, 1:-1] &= ~(
        marked[:-2, 1:-1] & marked[2:, 1:-1] & marked[1:-1, :-2] & marked[1:-1, 2:]
    )
    rows, columns = np.nonzero(rim)
    with np.errstate(invalid="ignore"):  # a projected raster may reach past the globe
        centres = np.nan_to_num(cartesian_km(*centre_of(rows, columns)), nan=1e6)
    km, nearest = KDTree(centres).query(cartesian_km(lon, lat))
    return rows[nearest], columns[nearest], km


def require_overlap(off: Bools, km: Floats, path: Path, describe: Describe) -> None:
    """Refuse a grid that misses every point. `km` is the distance of each point that is off it."""
    if off.all():
        cause = msg(
            "every place lies outside the map of shaking; the nearest is {km:,.1f} km from it",
            km=km.min(),
        )
        remedy = msg(
            "Give the map of this earthquake that covers the route, or records of stations."
        )
        raise InputError(cause, remedy, file=path, place=describe(int(km.argmin())))


def widened(
    sigma: Floats, borrowed: Bools, km: Floats, path: Path, describe: Describe, log: RunLog
) -> Floats:
    """Return sigma of ln PGV, allowing for the values that were borrowed from `km` away."""
    if not borrowed.any():
        return sigma
    log.warn(
        Code.INPUT_INCOMPLETE,
        msg_n(
            "{file} does not cover {count:,} place, which takes the nearest value, from {km:,.1f} "
            "km away: {place}.",
            "{file} does not cover {count:,} places, which take the nearest value. "
            "The farthest is {km:,.1f} km from it: {place}.",
            count=int(borrowed.sum()),
            file=path.name,
            km=km.max(),
            place=describe(int(np.flatnonzero(borrowed)[km.argmax()])),
        ),
    )
    log.assume(
        msg(
            "Recorded shaking: beyond the map, a further standard deviation of {sd:g} in "
            "intensity is assumed.",
            sd=_BORROWED_INTENSITY_SD,
        )
    )
    return np.asarray(np.hypot(sigma, borrowed * _BORROWED_INTENSITY_SD / PER_LN_PGV))
