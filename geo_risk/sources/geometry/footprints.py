"""This module gives the Joyner-Boore distance, from a site to the ground above a rupture."""

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled, ranges
from geo_risk.common.geodesy import EARTH_RADIUS_KM, unit
from geo_risk.sources.geometry.patches import ALONG, CENTRE, DOWN, HALF_LENGTH, HALF_WIDTH, RIM

_CORNERS = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]], np.float32)
# An outline starts with its two axes, and has these rows after them.
_CORNER_X = 6
_CORNER_Y = 10
_RIM_KM = 14


def footprint_distances(patches: Floats, first: Ints, count: Ints, sites: Floats) -> Floats:
    """Return the km from each site (rows) to each surface's footprint (columns).

    A surface is `count` patches from `first`.
    """
    starts = np.cumsum(count) - count
    used = patches[ranges(first, count)]
    to_patches = _to_outlines(_outlines(used), sites)
    if len(used) == len(first):
        return to_patches
    return np.minimum.reduceat(to_patches, starts, axis=1)


def _outlines(patches: Floats) -> Floats:
    """Return the outline of each patch on the ground, as a column.

    A column holds two axes of the plane that touches the globe above the patch, the x and the y of
    four corners, and a rim.
    """
    centre = patches[:, CENTRE]
    along = patches[:, ALONG]
    down = patches[:, DOWN]
    up = unit(centre)
    # `along` may plunge, on a steep surface with an uneven top. Then `down` is the more level.
    level = np.where(np.abs(_dot(along, up)) < 0.9, along.T, down.T).T
    y_axis = unit(np.cross(up, level))
    x_axis = np.cross(y_axis, up)
    # A dipping disc casts an ellipse. A line with a rounded rim, as long and as wide, stands in.
    rim_km = patches[:, RIM] * np.abs(_dot(down, y_axis))
    along_km = _CORNERS[0, :, None] * (patches[:, HALF_LENGTH] + patches[:, RIM] - rim_km)
    down_km = _CORNERS[1, :, None] * patches[:, HALF_WIDTH]
    x, y, z = (
        along_km * _dot(along, axis) + down_km * _dot(down, axis) for axis in (x_axis, y_axis, up)
    )
    to_ground = EARTH_RADIUS_KM / np.sqrt(x**2 + y**2 + (z + _dot(centre, up)) ** 2)
    return np.ascontiguousarray(
        np.vstack([x_axis.T, y_axis.T, x * to_ground, y * to_ground, rim_km]), np.float32
    )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b))


@compiled
def _to_outlines(outlines: Floats, sites: Floats) -> Floats:
    zero = np.float32(0)
    whole_edge = np.float32(1)
    tiny = np.float32(1e-12)
    distances = np.empty((len(sites), outlines.shape[1]), np.float32)
    for site in range(len(sites)):
        site_x = sites[site, 0]
        site_y = sites[site, 1]
        site_z = sites[site, 2]
        for i in range(outlines.shape[1]):
            x = site_x * outlines[0, i] + site_y * outlines[1, i] + site_z * outlines[2, i]
            y = site_x * outlines[3, i] + site_y * outlines[4, i] + site_z * outlines[5, i]
            nearest = np.float32(1e12)
            turns = zero
            for corner in range(4):
                following = (corner + 1) % 4
                edge_x = outlines[_CORNER_X + following, i] - outlines[_CORNER_X + corner, i]
                edge_y = outlines[_CORNER_Y + following, i] - outlines[_CORNER_Y + corner, i]
                dx = x - outlines[_CORNER_X + corner, i]
                dy = y - outlines[_CORNER_Y + corner, i]
                edge_squared = edge_x * edge_x + edge_y * edge_y + tiny
                share = min(max((dx * edge_x + dy * edge_y) / edge_squared, zero), whole_edge)
                nearest = min(nearest, (dx - share * edge_x) ** 2 + (dy - share * edge_y) ** 2)
                turns += np.sign(edge_x * dy - edge_y * dx)
            # A site is inside if it is on one side of every edge. Rounding can say so of a
            # sliver, so the site must be near it too.
            width_x = abs(outlines[_CORNER_X, i] - outlines[_CORNER_X + 3, i])
            width_y = abs(outlines[_CORNER_Y, i] - outlines[_CORNER_Y + 3, i])
            width = width_x + width_y
            inside = (abs(turns) == 4) & (nearest <= width * width)
            distances[site, i] = (
                zero if inside else max(np.sqrt(nearest) - outlines[_RIM_KM, i], zero)
            )
    return distances
