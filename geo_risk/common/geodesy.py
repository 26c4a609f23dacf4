"""This module gives lengths on the GRS80 ellipsoid, and positions on the sphere of earthquake
distances.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from geo_risk.common.arrays import Floats, Ints

LON_LAT = "EPSG:4326"
GRS80 = Geod(ellps="GRS80")
EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def chainage_m(lon_lat: Floats) -> Floats:
    """Return the geodesic distance from the first vertex to each vertex of a line."""
    steps_m = GRS80.line_lengths(lon_lat[:, 0], lon_lat[:, 1])
    return np.concatenate([[0.0], np.cumsum(steps_m)])


def cartesian_km(lon: ArrayLike, lat: ArrayLike, depth_km: ArrayLike = 0.0) -> Floats:
    """Return Earth-centred coordinates, with x, y and z on the last axis."""
    lon_rad = np.radians(np.asarray(lon, float))
    lat_rad = np.radians(np.asarray(lat, float))
    radius_km = EARTH_RADIUS_KM - np.asarray(depth_km, float)
    from_axis_km = radius_km * np.cos(lat_rad)
    x = from_axis_km * np.cos(lon_rad)
    y = from_axis_km * np.sin(lon_rad)
    z = radius_km * np.sin(lat_rad)
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)


def lon_lat_of(xyz: Floats) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of Earth-centred coordinates."""
    x, y, z = np.moveaxis(xyz, -1, 0)
    lon = np.degrees(np.arctan2(y, x))
    lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return lon, lat


def unit(vectors: Floats) -> Floats:
    """Scale the vectors along the last axis to a length of 1."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def heading(lon: ArrayLike, lat: ArrayLike, azimuth: ArrayLike) -> Floats:
    """Return the horizontal unit vector along an azimuth, in Earth-centred coordinates."""
    up = unit(cartesian_km(lon, lat))
    east = unit(np.cross([0.0, 0.0, 1.0], up))
    north = np.cross(up, east)
    angle = np.radians(np.asarray(azimuth, float))[..., None]
    return np.asarray(np.sin(angle) * east + np.cos(angle) * north)


def travel(
    lon: ArrayLike, lat: ArrayLike, azimuth: ArrayLike, distance_km: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the longitude and latitude to which a great circle leads."""
    arc = np.asarray(distance_km, float)[..., None] / EARTH_RADIUS_KM
    up = unit(cartesian_km(lon, lat))
    ahead = heading(lon, lat, azimuth)
    return lon_lat_of(up * np.cos(arc) + ahead * np.sin(arc))


def neighbourhoods(
    xyz: Floats, is_small: Callable[[Ints], bool], rows: Ints | None = None
) -> Iterator[Ints]:
    """Yield the rows of places that lie together.

    A group is halved across its longest side until it is small enough.
    """
    if rows is None:
        rows = np.arange(len(xyz))
    if len(rows) == 1 or is_small(rows):
        yield rows
        return
    longest_axis = np.ptp(xyz[rows], axis=0).argmax()
    order = xyz[rows, longest_axis].argsort(kind="stable")
    for half in np.array_split(rows[order], 2):
        yield from neighbourhoods(xyz, is_small, half)
