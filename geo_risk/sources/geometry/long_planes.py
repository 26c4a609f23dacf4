"""This module cuts long planes into flat pieces that follow the curve of the Earth.

A flat plane of length L lies L^2 / 8R too deep at its middle: 0.05 km at 50 km, and 10 km at 700.
"""

from typing import NamedTuple

import numpy as np

from geo_risk.common import limits
from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import EARTH_RADIUS_KM, unit
from geo_risk.sources.geometry.patches import ALONG, CENTRE, HALF_LENGTH, HALF_WIDTH, planes_through

LONGEST_FLAT_KM = 50.0
"""A flat piece spans at most this much on the map, along strike or down dip."""
_WIDEST_ARC = np.pi / 4


class Pieces(NamedTuple):
    """Pieces are the patches that some planes were cut into."""

    patches: Floats
    counts: Ints
    """Each plane has this many of the patches, in order."""


def pieces_through(corners: Floats, file: object) -> Pieces:
    """Cut up planes with corners in the order of `planes_through`. A short one stays whole."""
    corners = corners.reshape(4, -1, 3)
    return _cut(planes_through(*corners), corners, np.arange(corners.shape[1]), file)


def pieces_about(rectangles: Floats, dip: Floats, file: object) -> Pieces:
    """Cut up rectangles that were laid about their centres, and so rise towards their ends."""
    half_size_km = rectangles[:, [HALF_LENGTH, HALF_WIDTH]].max(axis=1)
    long = np.flatnonzero(half_size_km > LONGEST_FLAT_KM / 2)
    rows = rectangles[long].astype(float)
    slope = np.radians(dip[long])[:, None]
    up = unit(rows[:, CENTRE])
    radius_km = np.linalg.norm(rows[:, CENTRE], axis=1, keepdims=True)
    half_km = rows[:, [HALF_LENGTH]], rows[:, [HALF_WIDTH]] * np.cos(slope)
    ahead, aside = (np.tan(np.minimum(km / radius_km, _WIDEST_ARC)) for km in half_km)
    along = rows[:, ALONG] * ahead
    right = np.cross(rows[:, ALONG], up) * aside
    drop_km = rows[:, [HALF_WIDTH]] * np.sin(slope)
    corners = [
        unit(up + end * along + edge * right) * (radius_km - edge * drop_km)
        for edge in (-1, 1)
        for end in (-1, 1)
    ]
    return _cut(rectangles, np.stack(corners), long, file)


def _cut(flat: Floats, corners: Floats, owners: Ints, file: object) -> Pieces:
    """Replace the long ones of the flat patches by pieces. `corners` are of those at `owners`."""
    columns = _part_count(corners[[0, 2]], corners[[1, 3]])
    rows = _part_count(corners[[0, 1]], corners[[2, 3]])
    counts = np.ones(len(flat), np.int64)
    counts[owners] = columns * rows
    if (counts == 1).all():
        return Pieces(flat, counts)
    limits.RUPTURES.check(counts.sum(), file)
    long = np.flatnonzero(columns * rows > 1)
    sizes = counts[owners[long]]
    plane = np.repeat(long, sizes)
    serial = np.arange(len(plane)) - np.repeat(sizes.cumsum() - sizes, sizes)
    row, column = np.divmod(serial, columns[plane])
    plane_corners = corners[:, plane]
    piece_corners = [
        _point_on(plane_corners, (column + end) / columns[plane], (row + edge) / rows[plane])
        for edge in (0, 1)
        for end in (0, 1)
    ]
    # Each piece spans its whole top edge, so that a plane that shortens with depth has no gaps.
    pieces = planes_through(*piece_corners)
    half_length_km = np.linalg.norm(piece_corners[1] - piece_corners[0], axis=1) / 2
    pieces[:, CENTRE] += pieces[:, ALONG] * (half_length_km - pieces[:, HALF_LENGTH])[:, None]
    pieces[:, HALF_LENGTH] = half_length_km
    patches = np.repeat(flat, counts, axis=0)
    patches[np.repeat(counts > 1, counts)] = pieces
    return Pieces(patches, counts)


def _part_count(starts: Floats, ends: Floats) -> Ints:
    """Return how many parts the longer of two opposite sides needs."""
    span_km = EARTH_RADIUS_KM * np.linalg.norm(unit(ends) - unit(starts), axis=-1).max(axis=0)
    return np.asarray(np.fmax(np.ceil(span_km / LONGEST_FLAT_KM), 1).astype(np.int64))


def _point_on(corners: Floats, along: Floats, down: Floats) -> Floats:
    """Interpolate place and depth on planes apart, which keeps a level edge level."""
    shares = [(1 - down) * (1 - along), (1 - down) * along, down * (1 - along), down * along]
    weights = np.stack(shares)[..., None]
    radii_km = np.linalg.norm(corners, axis=-1, keepdims=True)
    direction = unit((weights * corners / radii_km).sum(axis=0))
    return np.asarray(direction * (weights * radii_km).sum(axis=0))
