"""This module draws faults as shapes on the map."""

from collections import defaultdict

import numpy as np
import shapely

from geo_risk.common.arrays import Floats, Ints
from geo_risk.common.geodesy import lon_lat_of
from geo_risk.sources.geometry import patches
from geo_risk.sources.model import Ruptures, SourceModel

_MOST_PATCHES_UNITED = 200
"""A fault with more patches is drawn as the hull of their corners."""


def fault_outlines(model: SourceModel, ids: Ints) -> dict[str, shapely.Geometry]:
    """Return the ground above each fault that has one of these ruptures.

    A trough's patterns make one shape.
    """
    ruptures = model.ruptures
    order = ids[np.argsort(ruptures.source[ids], kind="stable")]
    sources, starts = np.unique(ruptures.source[order], return_index=True)
    shapes = defaultdict(list)
    seen = set()
    for index, rows in zip(sources, np.split(order, starts[1:]), strict=False):
        source = model.sources[index]
        is_one_surface = np.ptp(ruptures.first_patch[rows]) == 0
        if is_one_surface or source.group.name.endswith("faults"):
            outline = _outline(ruptures[rows])
            if outline.wkb not in seen:  # the same fault under a second kind of earthquake
                seen.add(outline.wkb)
                is_trough = source.group.name.endswith("Trough") and len(ids) > 1
                shapes[source.group.name if is_trough else source.name].append(outline)
    return {name: shapely.union_all(parts).simplify(0.003) for name, parts in shapes.items()}


def _outline(ruptures: Ruptures) -> shapely.Geometry:
    spans = set(zip(ruptures.first_patch.tolist(), ruptures.patch_count.tolist(), strict=True))
    used = np.concatenate([np.arange(first, first + count) for first, count in spans])
    rows = ruptures.patches[np.unique(used)]
    is_point_cloud = not patches.extent_km(rows).any()
    if is_point_cloud:
        points = np.column_stack(lon_lat_of(rows[:, patches.CENTRE].astype(float)))
        hull = shapely.concave_hull(shapely.multipoints(_distinct(points.round(1))), 0.2)
        return hull.buffer(0.01, 2)
    corners = np.stack(lon_lat_of(_rims(rows.astype(float))), axis=-1)
    if len(rows) > _MOST_PATCHES_UNITED:
        points = _distinct(corners.reshape(-1, 2).round(2))
        return shapely.concave_hull(shapely.multipoints(points), 0.3)
    hulls = shapely.convex_hull(shapely.multipoints(corners))
    return shapely.union_all(shapely.buffer(hulls, 0.002, quad_segs=1))


def _distinct(points: Floats) -> Floats:
    """Return the distinct points, which sort many times quicker as complex numbers than as rows."""
    return np.unique(np.ascontiguousarray(points).view(complex)).view(float).reshape(-1, 2)


def _rims(rows: Floats) -> Floats:
    """Return 16 points around the edge of each patch."""
    angles = (np.arange(16) + 0.5) * np.pi / 8
    rim = rows[:, [patches.RIM]]
    along = np.sign(np.cos(angles)) * rows[:, [patches.HALF_LENGTH]] + np.cos(angles) * rim
    down = np.sign(np.sin(angles)) * rows[:, [patches.HALF_WIDTH]] + np.sin(angles) * rim
    offsets = (
        along[..., None] * rows[:, None, patches.ALONG]
        + down[..., None] * rows[:, None, patches.DOWN]
    )
    return np.asarray(rows[:, None, patches.CENTRE] + offsets)
