"""This module makes rupture surfaces, and gives the shortest distance to them.

Every surface is a union of patches. A patch is a flat rectangle with a rounded rim, so one formula
serves rectangles (no rim), discs (rim only) and points (neither). Patches are rows of twelve
numbers, in Earth-centred km: centre, two axes, half length, half width, rim radius.
"""

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.common.arrays import Floats, Ints, compiled, compiled_part
from geo_risk.common.geodesy import EARTH_RADIUS_KM, cartesian_km, heading, lon_lat_of, travel, unit

CENTRE = slice(0, 3)
ALONG = slice(3, 6)
DOWN = slice(6, 9)
HALF_LENGTH = 9
HALF_WIDTH = 10
RIM = 11


def discs(
    lon: ArrayLike,
    lat: ArrayLike,
    depth_km: ArrayLike,
    strike: ArrayLike,
    dip: ArrayLike,
    radius_km: ArrayLike,
) -> Floats:
    """Return discs about their centres."""
    centre = cartesian_km(lon, lat, depth_km)
    along = heading(lon, lat, strike)
    slope = np.radians(np.asarray(dip, float))[..., None]
    down = np.cross(along, unit(centre)) * np.cos(slope) - unit(centre) * np.sin(slope)
    return as_rows(centre, along, down, 0.0, 0.0, radius_km)


def points(lon: ArrayLike, lat: ArrayLike, depth_km: ArrayLike) -> Floats:
    return discs(lon, lat, depth_km, 0.0, 0.0, 0.0)


def planes_about(
    lon: Floats,
    lat: Floats,
    depth_km: Floats,
    strike: Floats,
    dip: Floats,
    length_km: Floats,
    width_km: Floats,
) -> Floats:
    """Return rectangles about their centres. The arguments have one shape."""
    rectangles = discs(lon, lat, depth_km, strike, dip, 0.0)
    rectangles[:, HALF_LENGTH] = length_km.ravel() / 2
    rectangles[:, HALF_WIDTH] = width_km.ravel() / 2
    return rectangles


def planes(
    lon: ArrayLike,
    lat: ArrayLike,
    top_km: ArrayLike,
    length_km: ArrayLike,
    width_km: ArrayLike,
    strike: ArrayLike,
    dip: ArrayLike,
) -> Floats:
    """Return flat rectangles from their top corner at the start of strike. They dip rightwards."""
    return planes_through(*plane_corners(lon, lat, top_km, length_km, width_km, strike, dip))


def plane_corners(
    lon: ArrayLike,
    lat: ArrayLike,
    top_km: ArrayLike,
    length_km: ArrayLike,
    width_km: ArrayLike,
    strike: ArrayLike,
    dip: ArrayLike,
) -> Floats:
    """Return the corners of `planes`, in the order of `planes_through`."""
    slope = np.radians(np.asarray(dip, float))
    arc = np.multiply(width_km, np.cos(slope))[..., None] / EARTH_RADIUS_KM
    bottom_km = np.add(top_km, np.multiply(width_km, np.sin(slope)))
    # This direction is square to the strike's great circle all along it.
    right = heading(lon, lat, np.add(strike, 90))
    tops = [(lon, lat), travel(lon, lat, strike, length_km)]
    bottoms = [
        lon_lat_of(unit(cartesian_km(*top)) * np.cos(arc) + right * np.sin(arc)) for top in tops
    ]
    corners = [cartesian_km(*top, top_km) for top in tops]
    corners += [cartesian_km(*bottom, bottom_km) for bottom in bottoms]
    return np.stack(np.broadcast_arrays(*corners))


def planes_through(
    top_start: Floats, top_end: Floats, bottom_start: Floats, bottom_end: Floats
) -> Floats:
    """Return rectangles that hang from the top edges, with the corners' mean length and width."""
    along = unit(top_end - top_start)
    side = bottom_start - top_start
    down = unit(side - along * _dot(side, along)[..., None])
    length_km = _dot(top_end - top_start + bottom_end - bottom_start, along) / 2
    width_km = _dot(side + bottom_end - top_end, down) / 2
    centre = top_start + (along * length_km[..., None] + down * width_km[..., None]) / 2
    return as_rows(centre, along, down, length_km / 2, width_km / 2, 0.0)


def extent_km(patches: Floats) -> Floats:
    """Return how far each patch reaches from its centre."""
    return np.asarray(np.hypot(patches[:, HALF_LENGTH], patches[:, HALF_WIDTH]) + patches[:, RIM])


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(axis=-1))


def as_rows(centre: Floats, along: Floats, down: Floats, *sizes: ArrayLike) -> Floats:
    """Pack the parts of patches into rows. `sizes` are half length, half width and rim."""
    columns = [
        *np.moveaxis(centre, -1, 0),
        *np.moveaxis(along, -1, 0),
        *np.moveaxis(down, -1, 0),
        *sizes,
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 12).astype(np.float32)


@compiled
def shortest_distances(patches: Floats, first: Ints, count: Ints, sites: Floats) -> Floats:
    """Return the km from each site (rows) to each surface (columns).

    A surface is `count` patches from `first`.
    """
    distances = np.empty((len(sites), len(first)), np.float32)
    first_patches = _as_columns(patches, first)
    are_points = _are_points(first_patches)
    for site in range(len(sites)):
        row = distances[site]
        _squared_distances(first_patches, are_points, sites[site], row)
        for i in range(len(row)):
            row[i] = np.sqrt(row[i])
    for surface in range(len(first)):
        if count[surface] == 1:
            continue
        rows = np.empty(count[surface], first.dtype)
        for patch in range(len(rows)):  # np.arange would take seconds to compile
            rows[patch] = first[surface] + patch
        surface_patches = _as_columns(patches, rows)
        are_points = _are_points(surface_patches)
        squares = np.empty(count[surface], np.float32)
        # The bits sort as the squares do, and their minimum runs on vector registers.
        bits = squares.view(np.int32)
        for site in range(len(sites)):
            _squared_distances(surface_patches, are_points, sites[site], squares)
            least = bits[0]
            for patch in range(len(bits)):
                least = min(least, bits[patch])
            distances[site, surface] = np.sqrt(np.int32(least).view(np.float32))
    return distances


@compiled_part
def _as_columns(patches: Floats, rows: Ints) -> Floats:
    """Return the patches as columns, so that a loop over them runs on vector registers."""
    columns = np.empty((12, len(rows)), np.float32)
    for i in range(len(rows)):
        row = np.uint64(rows[i])
        for number in range(12):
            columns[number, i] = patches[row, number]
    return columns


@compiled_part
def _are_points(columns: Floats) -> bool:
    size = np.float32(0)
    for i in range(columns.shape[1]):
        size += columns[HALF_LENGTH, i] + columns[HALF_WIDTH, i] + columns[RIM, i]
    return bool(size == 0)


@compiled_part
def _squared_distances(columns: Floats, are_points: bool, site: Floats, out: Floats) -> None:
    """Write the squared distance from a site to each patch.

    Rows 0 to 2 are the centres, 3 to 5 the axes along strike, and 6 to 8 those down dip.
    """
    site_x = site[0]
    site_y = site[1]
    site_z = site[2]
    zero = np.float32(0)
    if are_points:
        for i in range(len(out)):
            x = site_x - columns[0, i]
            y = site_y - columns[1, i]
            z = site_z - columns[2, i]
            out[i] = x * x + y * y + z * z
        return
    for i in range(len(out)):
        x = site_x - columns[0, i]
        y = site_y - columns[1, i]
        z = site_z - columns[2, i]
        along = x * columns[3, i] + y * columns[4, i] + z * columns[5, i]
        down = x * columns[6, i] + y * columns[7, i] + z * columns[8, i]
        x -= along * columns[3, i] + down * columns[6, i]
        y -= along * columns[4, i] + down * columns[7, i]
        z -= along * columns[5, i] + down * columns[8, i]
        past_end = max(abs(along) - columns[HALF_LENGTH, i], zero)
        past_edge = max(abs(down) - columns[HALF_WIDTH, i], zero)
        outside = max(np.sqrt(past_end * past_end + past_edge * past_edge) - columns[RIM, i], zero)
        out[i] = outside * outside + x * x + y * y + z * z
