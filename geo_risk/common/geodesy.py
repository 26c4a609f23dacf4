"""Lengths on the GRS80 ellipsoid, and positions on the sphere that earthquake distances use."""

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
    """Geodesic distance from the first vertex to each vertex of a line."""
    return np.concatenate([[0.0], np.cumsum(GRS80.line_lengths(lon_lat[:, 0], lon_lat[:, 1]))])


def cartesian_km(lon: ArrayLike, lat: ArrayLike, depth_km: ArrayLike = 0.0) -> Floats:
    """Earth-centred coordinates, with x, y and z on the last axis."""
    east, north = np.radians(np.asarray(lon, float)), np.radians(np.asarray(lat, float))
    radius = EARTH_RADIUS_KM - np.asarray(depth_km, float)
    ring = radius * np.cos(north)
    return np.stack(
        np.broadcast_arrays(ring * np.cos(east), ring * np.sin(east), radius * np.sin(north)), -1
    )


def lon_lat_of(xyz: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(xyz, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def heading(lon: ArrayLike, lat: ArrayLike, azimuth: ArrayLike) -> Floats:
    """The horizontal unit vector that points along an azimuth, in Earth-centred coordinates."""
    up = unit(cartesian_km(lon, lat))
    east = unit(np.cross([0.0, 0.0, 1.0], up))
    angle = np.radians(np.asarray(azimuth, float))[..., None]
    return np.asarray(np.sin(angle) * east + np.cos(angle) * np.cross(up, east))


def travel(
    lon: ArrayLike, lat: ArrayLike, azimuth: ArrayLike, distance_km: ArrayLike
) -> tuple[Floats, Floats]:
    """Where a great circle leads."""
    arc = np.asarray(distance_km, float)[..., None] / EARTH_RADIUS_KM
    return lon_lat_of(
        unit(cartesian_km(lon, lat)) * np.cos(arc) + heading(lon, lat, azimuth) * np.sin(arc)
    )


def neighbourhoods(
    xyz: Floats, is_small: Callable[[Ints], bool], rows: Ints | None = None
) -> Iterator[Ints]:
    """The rows of places that lie together. A group is halved across its longest side until it is small enough."""
    rows = np.arange(len(xyz)) if rows is None else rows
    if len(rows) == 1 or is_small(rows):
        yield rows
        return
    along = xyz[rows, np.ptp(xyz[rows], axis=0).argmax()]
    for half in np.array_split(rows[along.argsort(kind="stable")], 2):
        yield from neighbourhoods(xyz, is_small, half)
