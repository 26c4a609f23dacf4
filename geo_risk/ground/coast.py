"""Distance to the sea, measured on the ground data."""

import numpy as np
import scipy

from geo_risk.common.arrays import Bools, Floats
from geo_risk.common.errors import InputError
from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.messages import msg
from geo_risk.ground import mesh
from geo_risk.ground.base import Ground
from geo_risk.ground.fill import shore
from geo_risk.ground.grid import GroundGrid

INLAND_KM = 20.0
"""Places further from the sea count as this far."""
_HALF_CELL_KM, _NEAREST_KM = 0.125, 0.05


def coast_km(ground: Ground, lon: Floats, lat: Floats) -> Floats:
    distance_km, missing = nearest_sea(ground, lon, lat)
    if missing:
        raise InputError(
            msg(
                "the sea may be nearest in mesh {meshes}, which the ground data lacks",
                meshes=missing,
            ),
            msg(
                "Run `geo-risk fetch` on the routes, add that mesh from J-SHIS, or give the distance with `coast_km`."
            ),
            place="year",
        )
    return distance_km


def nearest_sea(ground: Ground, lon: Floats, lat: Floats) -> tuple[Floats, list[int]]:
    """The km to the sea that the data shows, and the missing meshes that come nearer than that."""
    north, east = mesh.degrees_of(INLAND_KM, lat)
    grid = ground.sea(
        (np.min(lon - east), np.min(lat - north), np.max(lon + east), np.max(lat + north))
    )
    if grid is None:
        raise InputError(
            msg("this ground data does not show the sea"),
            msg("Give the distance to it with `coast_km`."),
        )
    places, unknown = cartesian_km(lon, lat), _rim(grid, np.isnan(grid.amplification))
    distance_km = _distance_km(_rim(grid, grid.amplification == 0), places)
    width, _, west, _, height, top = grid.transform
    own = np.array([(lat - top) / height, (lon - west) / width], int).clip(
        0, np.array(grid.amplification.shape)[:, None] - 1
    )
    distance_km[grid.amplification[*own] == 0] = _NEAREST_KM
    codes = mesh.mesh_of(*mesh.cell_at(*unknown.T))
    missing = [
        int(code)
        for code in np.unique(codes)
        if (_distance_km(unknown[codes == code], places) < distance_km).any()
    ]
    return distance_km, missing


def _rim(grid: GroundGrid, inside: Bools) -> Floats:
    """Longitude and latitude of the outer cells of an area: only those can be nearest."""
    rows, columns = np.nonzero(shore(np.where(inside, 1.0, np.nan)))
    width, _, west, _, height, top = grid.transform
    return np.column_stack([west + (columns + 0.5) * width, top + (rows + 0.5) * height])


def _distance_km(cells: Floats, places: Floats) -> Floats:
    tree = scipy.spatial.KDTree(cartesian_km(*cells.T))
    found = tree.query(places, distance_upper_bound=INLAND_KM + _HALF_CELL_KM)[0]
    return np.asarray((found - _HALF_CELL_KM).clip(_NEAREST_KM, INLAND_KM))
