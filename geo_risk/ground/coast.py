"""This module measures the distance to the sea on the ground data."""

import numpy as np
import scipy

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError, MissingDataError
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg
from geo_risk.ground import mesh
from geo_risk.ground.base import Ground
from geo_risk.ground.fill import shore
from geo_risk.ground.grid import GroundGrid, bounds_around

INLAND_KM = 20.0
"""Places further from the sea count as this far."""
_NEAREST_KM = 0.05
"""Places nearer to the sea, or on it, count as this far."""
_HALF_CELL_KM = 0.125


def coast_km(ground: Ground, lon: Floats, lat: Floats) -> Floats:
    """Return the km from each point to the sea, unless a missing mesh could hold a nearer coast."""
    distance_km, missing = nearest_sea(ground, lon, lat)
    if missing and ground.look_further():
        distance_km, missing = nearest_sea(ground, lon, lat)
    if missing:
        cause = msg(
            "the sea may be nearest in mesh {meshes}, which the ground data lacks", meshes=missing
        )
        remedy = msg(
            "Run `geo-risk fetch` on the routes, add that mesh from J-SHIS, "
            "or give the distance with `coast_km`."
        )
        raise MissingDataError(cause, remedy, place="year")
    return distance_km


def nearest_sea(ground: Ground, lon: Floats, lat: Floats) -> tuple[Floats, list[int]]:
    """Return the km to the sea that the data shows, and the missing meshes that come nearer."""
    grid = ground.sea(bounds_around(lon, lat, INLAND_KM))
    if grid is None:
        cause = msg("this ground data does not show the sea")
        raise InputError(cause, msg("Give the distance to it with `coast_km`."))
    points_xyz = cartesian_km(lon, lat)
    sea_rim = _rim(grid, grid.amplification == 0)
    distance_km = _distance_km(sea_rim, points_xyz)
    distance_km[_is_at_sea(grid, lon, lat)] = _NEAREST_KM

    unknown_rim = _rim(grid, np.isnan(grid.amplification))
    meshes = mesh.mesh_of(*mesh.cell_at(*unknown_rim.T))
    missing = [
        int(code)
        for code in np.unique(meshes)
        if (_distance_km(unknown_rim[meshes == code], points_xyz) < distance_km).any()
    ]
    return distance_km, missing


def _is_at_sea(grid: GroundGrid, lon: Floats, lat: Floats) -> Bools:
    lon_step, _, west, _, lat_step, north = grid.transform
    height, width = grid.amplification.shape
    rows = np.array((lat - north) / lat_step, int).clip(0, height - 1)
    columns = np.array((lon - west) / lon_step, int).clip(0, width - 1)
    return np.asarray(grid.amplification[rows, columns] == 0)


def _rim(grid: GroundGrid, inside: Bools) -> Floats:
    """Return the longitude and latitude of an area's outer cells. Only those can be nearest."""
    rows, columns = np.nonzero(shore(np.where(inside, 1.0, np.nan)))
    lon_step, _, west, _, lat_step, north = grid.transform
    lon = west + (columns + 0.5) * lon_step
    lat = north + (rows + 0.5) * lat_step
    return np.column_stack([lon, lat])


def _distance_km(cells: Floats, points_xyz: Floats) -> Floats:
    """Return the km from each point to the edge of the nearest of some cells."""
    tree = scipy.spatial.KDTree(cartesian_km(*cells.T))
    to_centre_km, _ = tree.query(points_xyz, distance_upper_bound=INLAND_KM + _HALF_CELL_KM)
    return np.asarray((to_centre_km - _HALF_CELL_KM).clip(_NEAREST_KM, INLAND_KM))
