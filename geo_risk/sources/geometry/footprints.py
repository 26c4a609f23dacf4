"""The Joyner-Boore distance: from a site to the ground that lies above a rupture."""

import numpy as np

from geo_risk.common.arrays import Floats, Ints, compiled, ranges
from geo_risk.common.geodesy import EARTH_RADIUS_KM, unit
from geo_risk.sources.geometry.patches import ALONG, CENTRE, DOWN, HALF_LENGTH, HALF_WIDTH, RIM

_CORNERS = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]], np.float32)


def footprint_distances(patches: Floats, first: Ints, count: Ints, sites: Floats) -> Floats:
    """Km from each site (rows) to each footprint (columns), where a surface is `count` patches from `first`."""
    starts = np.cumsum(count) - count
    used = patches[ranges(first, count)]
    to_patches = _to_outlines(_outlines(used), sites)
    return (
        to_patches if len(used) == len(first) else np.minimum.reduceat(to_patches, starts, axis=1)
    )


def _outlines(patches: Floats) -> Floats:
    """A column per patch: two axes of the plane that touches the globe above it, x and y of four corners, a rim."""
    centre, along, down = patches[:, CENTRE], patches[:, ALONG], patches[:, DOWN]
    up = unit(centre)
    # `along` may plunge, on a steep surface with an uneven top; then `down` is the more level of the two.
    level = np.where(np.abs(_dot(along, up)) < 0.9, along.T, down.T).T
    y_axis = unit(np.cross(up, level))
    x_axis = np.cross(y_axis, up)
    # A dipping disc casts an ellipse, for which a line with a rounded rim of the same two widths stands.
    rim_km = patches[:, RIM] * np.abs(_dot(down, y_axis))
    a = _CORNERS[0, :, None] * (patches[:, HALF_LENGTH] + patches[:, RIM] - rim_km)
    b = _CORNERS[1, :, None] * patches[:, HALF_WIDTH]
    x, y, z = (a * _dot(along, axis) + b * _dot(down, axis) for axis in (x_axis, y_axis, up))
    to_ground = EARTH_RADIUS_KM / np.sqrt(x**2 + y**2 + (z + _dot(centre, up)) ** 2)
    return np.ascontiguousarray(
        np.vstack([x_axis.T, y_axis.T, x * to_ground, y * to_ground, rim_km]), np.float32
    )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b))


@compiled
def _to_outlines(p: Floats, sites: Floats) -> Floats:
    zero, one, tiny = np.float32(0), np.float32(1), np.float32(1e-12)
    distances = np.empty((len(sites), p.shape[1]), np.float32)
    for site in range(len(sites)):
        site_x, site_y, site_z = sites[site, 0], sites[site, 1], sites[site, 2]
        for i in range(p.shape[1]):
            x = site_x * p[0, i] + site_y * p[1, i] + site_z * p[2, i]
            y = site_x * p[3, i] + site_y * p[4, i] + site_z * p[5, i]
            nearest, turns = np.float32(1e12), zero
            for corner in range(4):
                following = (corner + 1) % 4
                edge_x, edge_y = (
                    p[6 + following, i] - p[6 + corner, i],
                    p[10 + following, i] - p[10 + corner, i],
                )
                dx, dy = x - p[6 + corner, i], y - p[10 + corner, i]
                share = min(
                    max(
                        (dx * edge_x + dy * edge_y) / (edge_x * edge_x + edge_y * edge_y + tiny),
                        zero,
                    ),
                    one,
                )
                nearest = min(nearest, (dx - share * edge_x) ** 2 + (dy - share * edge_y) ** 2)
                turns += np.sign(edge_x * dy - edge_y * dx)
            # Inside is on one side of every edge. Rounding can say so of a sliver, so the site must be near it too.
            width = abs(p[6, i] - p[9, i]) + abs(p[10, i] - p[13, i])
            inside = (abs(turns) == 4) & (nearest <= width * width)
            distances[site, i] = zero if inside else max(np.sqrt(nearest) - p[14, i], zero)
    return distances
